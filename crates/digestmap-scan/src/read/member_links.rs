//! Gives digests to the hard links in an archive.
//!
//! A link in a tar archive names an earlier member, which has long gone by. Which members will be
//! named cannot be known, so every member's digests are logged. A long log goes to a nameless file.

use std::collections::HashMap;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::sync::{Arc, Mutex, PoisonError};

use tempfile::SpooledTempFile;

use crate::finding::{Hashed, Outcome, Skip};

/// The most bytes of a log that stay in memory.
const IN_MEMORY: usize = 256 << 10;

/// The members of one archive that have been hashed. Whoever finishes a member adds it.
#[derive(Clone, Default)]
pub(crate) struct SharedLog(Arc<Mutex<Option<io::Result<BufWriter<SpooledTempFile>>>>>);

/// A hard link: the whole path of its target, and its own name in the archive.
pub(crate) type Link = (Vec<u8>, Vec<u8>);

impl SharedLog {
    /// Each record is three fields, each after its length: the path, the size and the digests. A
    /// skipped member has no digests, and in place of a size, 0 if it is too large and 1 if special.
    pub fn add(&self, path: &[u8], outcome: &Outcome) {
        let (len, digests) = match outcome {
            Outcome::Hashed(hashed) => (hashed.len, hashed.digests.concat()),
            Outcome::Skipped(Skip::TooLarge) => (0, Vec::new()),
            Outcome::Skipped(Skip::Special) => (1, Vec::new()),
            _ => return,
        };
        let mut log = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let file = log.get_or_insert_with(|| Ok(BufWriter::new(SpooledTempFile::new(IN_MEMORY))));
        for field in [path, &len.to_le_bytes(), &digests] {
            if let Ok(out) = file
                && let Err(error) = out
                    .write_all(&(field.len() as u32).to_le_bytes())
                    .and_then(|()| out.write_all(field))
            {
                *file = Err(error);
            }
        }
    }

    /// The outcome of the target of each of `links`. The digests have the lengths in `lens`.
    pub fn outcomes(&self, links: &[Link], lens: &[usize]) -> Vec<Outcome> {
        let unknown =
            || Outcome::Unreadable("it is a hard link to a member that was not read".into());
        let mut targets: HashMap<_, _> =
            links.iter().map(|(target, _)| (&target[..], unknown())).collect();
        let read = self.for_each(|path, len, mut digests| {
            let Some(outcome) = targets.get_mut(path) else { return };
            *outcome = match digests.is_empty() {
                true => Outcome::Skipped(if len == 0 { Skip::TooLarge } else { Skip::Special }),
                false => {
                    let digests = lens
                        .iter()
                        .filter_map(|&len| digests.split_off(..len))
                        .map(<[u8]>::to_vec)
                        .collect();
                    Outcome::Hashed(Hashed { len, digests, is_unopened_archive: false })
                }
            };
        });
        let failure = read
            .err()
            .map(|error| Outcome::Unreadable(format!("cannot keep a temporary file: {error}")));
        links
            .iter()
            .map(|(target, _)| failure.as_ref().unwrap_or(&targets[&target[..]]).clone())
            .collect()
    }

    fn for_each(&self, mut take: impl FnMut(&[u8], u64, &[u8])) -> io::Result<()> {
        let mut log = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(out) = log.as_mut() else { return Ok(()) };
        let out = out.as_mut().map_err(|error| io::Error::other(error.to_string()))?;
        out.rewind()?;
        let (mut input, mut fields) = (BufReader::new(out.get_mut()), [const { Vec::new() }; 3]);
        // Reading stops at the end of the log, which is where the next record belongs.
        while !io::BufRead::fill_buf(&mut input)?.is_empty() {
            for field in &mut fields {
                let mut len = [0; 4];
                input.read_exact(&mut len)?;
                field.resize(u32::from_le_bytes(len) as usize, 0);
                input.read_exact(field)?;
            }
            take(&fields[0], digestmap::format::read_le(&fields[1]), &fields[2]);
        }
        Ok(())
    }
}
