//! Gives digests to the hard links in an archive.
//!
//! A link in a tar archive names an earlier member, which has long gone by. Which members will be
//! named cannot be known, so every member's digests are logged. A long log goes to a nameless file.
//!
//! A name can stand in an archive twice, as after `tar -r`. So members are numbered, and a link means
//! the last one of that name before it.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};

use digestmap::format::read_le;
use digestmap_unpack::Attributes;
use tempfile::SpooledTempFile;

use crate::finding::{Hashed, Outcome, Skip};

/// The most bytes of a log that stay in memory.
const IN_MEMORY: usize = 256 << 10;
/// About the bytes of memory for the links that are resolved in one pass over the members.
const PASS: usize = 4 << 20;
const LINK_COST: usize = 320;

// The first byte of an outcome in the log.
const HASHED: u8 = 0;
const TOO_LARGE: u8 = 1;
const SPECIAL: u8 = 2;
const NOT_READ: u8 = 3;

#[derive(Default)]
pub(crate) struct Links {
    /// Each record is a number, a path and an outcome.
    members: Log,
    /// Each record is a number, a path, and attributes with a target, in the order of the numbers.
    links: Log,
}

/// A member's number, and its outcome as the log has it.
type Version = (u64, Vec<u8>);

struct Link {
    number: u64,
    path: Vec<u8>,
    attributes: Attributes,
    target: Vec<u8>,
    /// The last version of the target that comes before this link, and after the target's link before.
    found: Option<Version>,
}

impl Links {
    pub fn add_member(&mut self, number: u64, path: &[u8], outcome: &Outcome) {
        self.members.add(number, path, &encode(outcome));
    }

    pub fn add_link(&mut self, number: u64, path: &[u8], attributes: Attributes, target: &[u8]) {
        self.links.add(number, path, &[&attributes.to_bytes(), target].concat());
    }

    /// Gives `report` each link's path and outcome, once all the members have been added.
    pub fn resolve(self, mut report: impl FnMut(&[u8], Outcome)) -> io::Result<()> {
        let (Self { mut members, mut links }, mut waiting, mut bytes) = (self, Vec::new(), 0);
        let resolved = links.for_each(|number, path, rest| {
            let (attributes, target) = rest.split_at(Attributes::LEN);
            bytes += LINK_COST + 2 * (path.len() + target.len());
            waiting.push(Link {
                number,
                path: path.to_vec(),
                attributes: Attributes::from_bytes(attributes),
                target: target.to_vec(),
                found: None,
            });
            if bytes > PASS {
                bytes = 0;
                resolve_some(std::mem::take(&mut waiting), &mut members, &mut report)?;
            }
            Ok(())
        });
        resolved.and_then(|()| resolve_some(waiting, &mut members, &mut report)).map_err(|error| {
            io::Error::other(format!("cannot keep a temporary file for its hard links: {error}"))
        })
    }
}

fn resolve_some(
    mut links: Vec<Link>,
    members: &mut Log,
    report: &mut impl FnMut(&[u8], Outcome),
) -> io::Result<()> {
    if links.is_empty() {
        return Ok(());
    }
    let mut by_target = HashMap::<_, Vec<usize>>::new();
    for (at, link) in links.iter().enumerate() {
        by_target.entry(link.target.clone()).or_default().push(at);
    }
    members.for_each(|number, path, outcome| {
        let later = by_target
            .get(path)
            .map_or(&[][..], |all| &all[all.partition_point(|&at| links[at].number <= number)..]);
        if let Some(found) = later.first().map(|&at| &mut links[at].found) {
            *found = found.take().max(Some((number, outcome.to_vec())));
        }
        Ok(())
    })?;
    // A link can be the target of a later one.
    let mut latest = HashMap::<Vec<u8>, Option<Version>>::new();
    for Link { number, path, attributes, target, found } in links {
        let version = latest.entry(target).or_default();
        *version = version.take().max(found);
        let outcome = version.as_ref().map_or(vec![NOT_READ], |(_, outcome)| outcome.clone());
        report(&path, decode(&outcome, attributes));
        members.add(number, &path, &outcome);
        latest.insert(path, Some((number, outcome)));
    }
    Ok(())
}

/// After `HASHED` come the length, and each digest after a byte that has its length.
fn encode(outcome: &Outcome) -> Vec<u8> {
    match outcome {
        Outcome::Hashed(Hashed { len, digests, .. }) => {
            let mut bytes = Vec::with_capacity(128);
            bytes.push(HASHED);
            bytes.extend(len.to_le_bytes());
            for digest in digests {
                bytes.push(digest.len() as u8);
                bytes.extend_from_slice(digest);
            }
            bytes
        }
        Outcome::Skipped(Skip::TooLarge) => vec![TOO_LARGE],
        Outcome::Skipped(Skip::Special) => vec![SPECIAL],
        _ => vec![NOT_READ],
    }
}

fn decode(bytes: &[u8], attributes: Attributes) -> Outcome {
    match bytes {
        [HASHED, rest @ ..] => {
            let (len, mut rest) = rest.split_at(8);
            let digests = std::iter::from_fn(|| {
                let len = usize::from(*rest.split_off_first()?);
                rest.split_off(..len).map(<[u8]>::to_vec)
            });
            Outcome::Hashed(Hashed {
                len: read_le(len),
                digests: digests.collect(),
                unopened: None,
                attributes,
            })
        }
        [TOO_LARGE] => Outcome::Skipped(Skip::TooLarge),
        [SPECIAL] => Outcome::Skipped(Skip::Special),
        _ => io::Error::other("it is a hard link to a member that was not read").into(),
    }
}

/// Records of three fields, each after its length. A failure to write is kept for whoever reads.
#[derive(Default)]
struct Log(Option<io::Result<BufWriter<SpooledTempFile>>>);

impl Log {
    fn add(&mut self, number: u64, path: &[u8], rest: &[u8]) {
        let file =
            self.0.get_or_insert_with(|| Ok(BufWriter::new(SpooledTempFile::new(IN_MEMORY))));
        for field in [&number.to_le_bytes(), path, rest] {
            if let Ok(out) = file
                && let Err(error) = out
                    .write_all(&(field.len() as u32).to_le_bytes())
                    .and_then(|()| out.write_all(field))
            {
                *file = Err(error);
            }
        }
    }

    fn for_each(
        &mut self,
        mut take: impl FnMut(u64, &[u8], &[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let Some(out) = self.0.as_mut() else { return Ok(()) };
        let out = out.as_mut().map_err(|error| io::Error::other(error.to_string()))?;
        out.rewind()?;
        let (mut input, mut fields) = (BufReader::new(out.get_mut()), [const { Vec::new() }; 3]);
        // Reading stops at the end of the log, which is where the next record belongs.
        while !input.fill_buf()?.is_empty() {
            for field in &mut fields {
                let mut len = [0; 4];
                input.read_exact(&mut len)?;
                field.resize(u32::from_le_bytes(len) as usize, 0);
                input.read_exact(field)?;
            }
            take(read_le(&fields[0]), &fields[1], &fields[2])?;
        }
        Ok(())
    }
}
