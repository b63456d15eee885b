//! A Pwned Passwords range file, whose name gives the first five digits of each line's digest.

use digestmap::Algorithm;

use super::shapes;
use crate::bytes::{is_number, split_once, trim};
use crate::error::Fault;
use crate::formats::chunks::LineEnd;
use crate::judge::{Decoded, Evidence, Judge, RowValue};
use crate::{Options, Reason};

#[derive(Clone, Copy)]
pub(crate) struct Prefix(pub [u8; 5]);

impl Prefix {
    /// The five digits that a range file is named for.
    pub fn of_name(name: &[u8]) -> Option<Self> {
        let stem = name.split(|&byte| byte == b'.').next()?;
        stem.try_into().ok().filter(|_| stem.iter().all(u8::is_ascii_hexdigit)).map(Self)
    }

    /// Splits `SUFFIX:count` into the whole digest, its algorithm and the count.
    #[inline(always)]
    fn split<'a>(
        self,
        line: &'a [u8],
        digits: &mut [u8; 40],
        options: &Options,
    ) -> Option<(Decoded, Algorithm, &'a [u8])> {
        let (suffix, count) = split_once(line, b':').filter(|(_, count)| is_number(count))?;
        let algorithm = match suffix.len() {
            35 => Algorithm::SHA1,
            27 => Algorithm::NTLM,
            _ => return None,
        };
        digits[..5].copy_from_slice(&self.0);
        digits[5..][..suffix.len()].copy_from_slice(suffix);
        Some((Decoded::from_hex(&digits[..5 + suffix.len()], None, options)?, algorithm, count))
    }

    pub fn fits(self, text: &[u8], options: &Options) -> bool {
        LineEnd::Any
            .lines(text)
            .any(|line| self.split(trim(&text[line]), &mut [0; 40], options).is_some())
    }

    /// The algorithm of the digests that `text` gives, if it has more than padding.
    pub fn algorithm(self, text: &[u8], options: &Options) -> Option<Algorithm> {
        LineEnd::Any.lines(text).find_map(|line| {
            let (_, algorithm, count) = self.split(trim(&text[line]), &mut [0; 40], options)?;
            (count.iter().any(|&digit| digit != b'0') && options.wants(algorithm))
                .then_some(algorithm)
        })
    }

    pub fn parse(self, judge: &mut Judge<'_>, text: &[u8]) {
        let mut digits = [0; 40];
        for line in LineEnd::Any.lines(text) {
            let text = trim(&text[line.clone()]);
            if judge.stopped() {
                return;
            } else if let Some((decoded, algorithm, count)) =
                self.split(text, &mut digits, judge.options)
            {
                // The service pads its answers with entries that have a count of 0.
                let is_padding = count.iter().all(|&digit| digit == b'0')
                    && !judge.options.takes(Reason::Placeholder);
                let padding = Evidence::Not(Reason::Placeholder);
                let evidence = if is_padding { padding } else { Evidence::Exactly(algorithm) };
                let word = &digits[..2 * algorithm.digest_len()];
                judge.row(line, |judge| {
                    judge.word(word, &decoded, evidence, &RowValue::field(count))
                });
            } else if shapes::is_comment(text) {
                judge.row(line, |judge| judge.leave_all(text, Evidence::Not(Reason::Comment)));
            } else if !text.is_empty() {
                let why = "a range file's lines have 35 or 27 hex digits, then a count";
                judge.fault(text, Fault::damaged(text, why));
            }
            judge.result.line += 1;
        }
    }
}
