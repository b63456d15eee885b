//! Answers lines that are hashed as they are, such as passwords. No event or error repeats one.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};

use anyhow::{Context, Result, ensure};
use digestmap::Algorithm;
use digestmap_support::advice::advice;
use digestmap_support::inputs;
use md4::{Digest, Md4};

use super::options::Question;
use super::rows::Rows;
use crate::ErrorKind;
use crate::indexes::Asked;

const BOM: &[u8] = b"\xef\xbb\xbf";
const BUFFER: usize = 256 << 10;
const MAX_LINE: usize = 1 << 20;

pub(super) fn answer(
    question: Question<'_>,
    algorithm: Algorithm,
    rows: &mut Rows<'_>,
) -> Result<()> {
    digest_of(algorithm, b"").context(advice("[hash]"))?;
    rows.asker.indexes.to_read(&[algorithm])?;
    match question {
        Question::Key(text) => hand_on(algorithm, &digest_of(algorithm, text)?, 1, rows),
        Question::List(path) => {
            let name = inputs::name(path);
            match inputs::is_dash(path) {
                true => lines(algorithm, &name, &mut io::stdin().lock(), rows),
                false => {
                    lines(algorithm, &name, &mut File::open(path).context(name.clone())?, rows)
                }
            }
        }
    }
}

/// Hashes `line` as it is, but for NTLM, which is MD4 of the text in UTF-16.
fn digest_of(algorithm: Algorithm, line: &[u8]) -> Result<Vec<u8>> {
    if algorithm == Algorithm::NTLM {
        let text = str::from_utf8(line).map_err(|_| {
            ErrorKind::List
                .error("NTLM is a hash of text, and this is not UTF-8; convert it with iconv")
        })?;
        return Ok(
            Md4::digest(Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes))).to_vec()
        );
    }
    digestmap_scan::digest_of(algorithm, line).ok_or_else(|| {
        ErrorKind::Options.error(format!(
            "{algorithm} cannot be computed; choose ntlm, md5, sha1, sha224, sha256, sha384, sha512 or blake3"
        ))
    })
}

/// Answers for packed `digests`, the first of which is of line number `first`.
fn hand_on(algorithm: Algorithm, digests: &[u8], first: u64, rows: &mut Rows<'_>) -> Result<()> {
    let numbers = Vec::from_iter(0..(digests.len() / algorithm.digest_len()) as u32);
    let asked = [Asked { algorithm, digests, rows: &numbers }];
    let answers = rows.asker.ask(&asked, numbers.len())?;
    rows.hand_on(&asked, answers, |number| (b"", Some(first + number as u64)), "")
}

/// Every line counts, with its spaces, even an empty one. Only its end and a first BOM do not.
fn lines(
    algorithm: Algorithm,
    name: &str,
    input: &mut dyn Read,
    rows: &mut Rows<'_>,
) -> Result<()> {
    let mut input = BufReader::with_capacity(BUFFER, input);
    let (mut line, mut digests, mut first) = (Vec::new(), Vec::new(), 1);
    for number in 1.. {
        line.clear();
        let read = input.by_ref().take(MAX_LINE as u64).read_until(b'\n', &mut line);
        if read.with_context(|| name.to_owned())? == 0 {
            break;
        }
        let is_utf16 = number == 1 && matches!(line[..], [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
        ensure!(
            line.len() < MAX_LINE && !line.contains(&0) && !is_utf16,
            ErrorKind::List.error(format!(
                "{name}:{number}: this is not a line of plain text; unpack the file, or convert it from \
                 UTF-16 with iconv"
            ))
        );
        let text = line.strip_suffix(b"\n").unwrap_or(&line);
        let text = text.strip_suffix(b"\r").unwrap_or(text);
        let text = text.strip_prefix(BOM).filter(|_| number == 1).unwrap_or(text);
        if text.windows(BOM.len()).any(|bytes| bytes == BOM) {
            rows.warn(format!(
                "{name}:{number}: a byte-order mark is hashed as part of this line; if files were joined \
                 here, ask about each on its own"
            ))?;
        }
        digests.extend(digest_of(algorithm, text).with_context(|| format!("{name}:{number}"))?);
        // Before any read that could wait: the writer may be waiting for the answer.
        if !input.buffer().contains(&b'\n') {
            hand_on(algorithm, &digests, first, rows)?;
            digests.clear();
            first = number + 1;
        }
    }
    Ok(())
}
