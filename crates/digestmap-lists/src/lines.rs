//! Parses a chunk in which each line stands alone. Plain lines take a fast path.

use digestmap::Algorithm;
use digestmap::format::MAX_DIGEST_LEN;

use crate::chunks::LineEnd;
use crate::error::Fault;
use crate::job::Job;
use crate::natural::Natural;
use crate::token::{self, Digest, is_number, split_once};
use crate::{Format, Options, shapes};

/// How the lines of one file are read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lines {
    /// For a Pwned Passwords range file, the five digits that its name adds to each line.
    pub prefix: Option<[u8; 5]>,
    /// Whether a line may end with its digest.
    pub trailing: bool,
}

impl Lines {
    pub fn parse(self, job: &mut Job, text: &[u8], line_end: LineEnd, options: &Options) {
        let may_hurry = options.format != Some(Format::Base64)
            && !options.text_keys
            && line_end == LineEnd::Any
            && memchr::memchr(0, text).is_none();
        let mut at = 0;
        while at < text.len() {
            if may_hurry && self.prefix.is_none() {
                at = plain_run(job, text, at, options);
            }
            let Some((line, next)) = line_end.line_at(text, at) else { return };
            job.start_row(line.clone());
            let line = &text[line];
            if !(line.is_empty() || !options.text_keys && token::trim(line).is_empty()) {
                let outcome = self.parse_line(job, line, options);
                if !job.end_row(outcome, options) {
                    return;
                }
            }
            job.tally.lines += 1;
            at = next;
        }
    }

    fn parse_line(self, job: &mut Job, line: &[u8], options: &Options) -> Result<bool, Fault> {
        if options.text_keys {
            let (key, value) =
                options.values.and_then(|_| split_once(line, b'\t')).unwrap_or((line, &[]));
            return job.push(&Digest::of_text(key), &Natural::field(value), options).map(|()| true);
        }
        if let Some(prefix) = self.prefix
            && let Some((digest, count)) = range_line(prefix, line, options)
        {
            // The service pads its answers with entries that have a count of 0.
            let is_padding = count.iter().all(|&digit| digit == b'0');
            return if is_padding {
                Ok(false)
            } else {
                job.push(&digest, &Natural::field(count), options).map(|()| true)
            };
        }
        let parsed = match shapes::parse(line, options) {
            parsed @ Ok(Some(_)) => parsed,
            parsed if self.trailing => shapes::trailing(line, options).unwrap_or(parsed),
            parsed => parsed,
        };
        let Some((digest, value, _)) = parsed? else { return Ok(false) };
        if self.prefix.is_some() {
            return Err(Fault::damaged(
                line,
                "a range file's lines have 35 or 27 hex digits, then a count",
            ));
        }
        job.push(&digest, &value, options).map(|()| true)
    }
}

/// The digest and the count of a line of a range file.
pub(crate) fn range_line<'a>(
    prefix: [u8; 5],
    line: &'a [u8],
    options: &Options,
) -> Option<(Digest, &'a [u8])> {
    let (suffix, count) =
        split_once(token::trim(line), b':').filter(|(_, count)| is_number(count))?;
    let algorithm = match suffix.len() {
        35 => Algorithm::SHA1,
        27 => Algorithm::NTLM,
        _ => return None,
    };
    let mut digits = [0; 40];
    digits[..5].copy_from_slice(&prefix);
    digits[5..][..suffix.len()].copy_from_slice(suffix);
    Some((token::digest(&digits[..5 + suffix.len()], Some(algorithm), options)?, count))
}

/// Takes lines from `at` on for as long as they start with equally long digests in plain hex, and
/// returns where it stopped. It gives what `shapes::parse` would.
fn plain_run(job: &mut Job, text: &[u8], mut at: usize, options: &Options) -> usize {
    let digits = text[at..]
        .iter()
        .take(2 * MAX_DIGEST_LEN)
        .take_while(|byte| byte.is_ascii_hexdigit())
        .count();
    let Some(group) =
        options.algorithm_of_len(digits / 2).and_then(|found| job.group(found, false, options))
    else {
        return at;
    };
    let mut buffer = [0; MAX_DIGEST_LEN];
    digestmap::specialise!(digits / 2 => len, {
        while let Some((&after, hex)) = text.get(at..=at + 2 * len).and_then(<[u8]>::split_last) {
            let digest = &mut buffer[..len];
            let ends_word = matches!(after, b'\n' | b'\r') || shapes::is_separator(after);
            if !ends_word || faster_hex::hex_decode(hex, digest).is_err() {
                break;
            }
            let end = at + 2 * len;
            let (rest, next) = match after {
                b'\n' => (end..end, end + 1),
                _ => LineEnd::Any.line_at(text, end).unwrap_or((end..end, end)),
            };
            job.start_row(at..rest.end);
            let pushed = match options.values {
                None => job.push_to(group, digest, &Natural::NONE, options),
                Some(_) => job.push_to(group, digest, &Natural::after_digest(&text[rest], false), options),
            };
            if pushed.is_err() {
                break;
            }
            job.tally.lines += 1;
            at = next;
        }
    });
    at
}
