//! `query --hash`: lines that are hashed as they are, and never shown.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use digestmap::Algorithm;
use digestmap_jobs::internal::{Asked, IndexSet, digest_of_line};

use super::report::{Given, Reporter};
use crate::print::messages::warn;
use digestmap_jobs::internal::lists;

const BOM: &[u8] = b"\xef\xbb\xbf";
const BUFFER: usize = 256 << 10;
const MAX_LINE: usize = 1 << 20;

pub struct Passwords<'a, 'b> {
    pub algorithm: Algorithm,
    pub indexes: &'a IndexSet,
    pub reporter: &'a mut Reporter<'b>,
}

impl Passwords<'_, '_> {
    /// Answers for packed `digests`, the first of which is of line number `first`.
    pub fn answer(&mut self, digests: &[u8], first: u64) -> Result<()> {
        let (algorithm, indexes) = (self.algorithm, self.indexes);
        let rows: Vec<_> = (0..(digests.len() / algorithm.digest_len()) as u32).collect();
        let answers = indexes.ask(vec![Asked { algorithm, digests, rows: &rows }], rows.len())?;
        let answered = (first..).zip(answers.rows()).try_for_each(|(number, row)| {
            self.reporter
                .row(Given::Hidden(number), &row.ok_or_else(|| indexes.no_table(algorithm))?)
        });
        answered.and(self.reporter.output.flush())
    }

    pub fn file(&mut self, path: &Path) -> Result<()> {
        let name = lists::name(path);
        match lists::is_standard_input(path) {
            true if io::stdin().is_terminal() => self.typed(),
            true => self.lines(&name, io::stdin().lock()),
            false => self.lines(&name, File::open(path).context(name.clone())?),
        }
    }

    fn typed(&mut self) -> Result<()> {
        for number in 1.. {
            let line = match rpassword::prompt_password("password (none to end): ") {
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => break,
                Ok(line) if line.is_empty() => break,
                line => line.context("cannot read from the terminal")?,
            };
            self.answer(&digest_of_line(self.algorithm, line.as_bytes())?, number)?;
        }
        Ok(())
    }

    /// Every line counts, with its spaces, even an empty one. Only its end and a first BOM do not.
    fn lines(&mut self, name: &str, input: impl Read) -> Result<()> {
        let mut input = BufReader::with_capacity(BUFFER, input);
        let (mut line, mut digests, mut first) = (Vec::new(), Vec::new(), 1);
        for number in 1.. {
            line.clear();
            if input
                .by_ref()
                .take(MAX_LINE as u64)
                .read_until(b'\n', &mut line)
                .context(name.to_owned())?
                == 0
            {
                break;
            }
            ensure!(
                line.len() < MAX_LINE
                    && !line.contains(&0)
                    && !(number == 1
                        && [b"\xff\xfe", b"\xfe\xff"].iter().any(|mark| line.starts_with(*mark))),
                "{name}:{number}: this is not a line of plain text; unpack the file, or convert it from UTF-16 with iconv"
            );
            let text = line.strip_suffix(b"\n").unwrap_or(&line);
            let text = text.strip_suffix(b"\r").unwrap_or(text);
            let text = text.strip_prefix(BOM).filter(|_| number == 1).unwrap_or(text);
            if text.windows(BOM.len()).any(|bytes| bytes == BOM) {
                warn(format_args!(
                    "{name}:{number}: a byte-order mark is hashed as part of this line; if files were \
                     joined here, give each with its own -f"
                ));
            }
            digests.extend(
                digest_of_line(self.algorithm, text).with_context(|| format!("{name}:{number}"))?,
            );
            // Before any read that could wait: the writer may be waiting for the answer.
            if !input.buffer().contains(&b'\n') {
                self.answer(&digests, first)?;
                digests.clear();
                first = number + 1;
            }
        }
        Ok(())
    }
}
