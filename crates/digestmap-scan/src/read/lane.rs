//! The files that one thread is hashing. Each has a *lane*: a buffer, and a place in the vector
//! registers of the hash functions.

use std::io;
use std::sync::Arc;

use digestmap_support::system::Status;
use digestmap_unpack::{Attributes, Glance, HEAD};

use super::container::Container;
use super::source::Source;
use super::watch::Watch;
use crate::finding::{Hashed, Options, Outcome, Place, Skip, Unopened};
use crate::hash::{BLOCK, Method, Running, finish_all};

/// Small enough that every lane's stays in the cache while each algorithm goes over it, and large
/// enough that the first read shows whether the file is an archive.
const BUFFER: usize = HEAD;

/// A file or member to report, and who else must be told its outcome.
pub(crate) struct Subject {
    pub place: Place,
    pub notify: Notify,
    pub attributes: Attributes,
}

impl Subject {
    /// One that has no attributes, and that nobody else waits for.
    pub fn new(place: Place) -> Self {
        Self { place, notify: Notify::Nobody, attributes: Attributes::default() }
    }

    /// Whether it is a member of an archive that unpacks to too much.
    pub fn is_in_bomb(&self) -> bool {
        matches!(&self.notify, Notify::Archive(archive, _) if archive.level.is_in_bomb())
    }
}

pub(crate) enum Notify {
    Nobody,
    /// The other names of the file that had this status when it was opened.
    HardLinks(Status),
    /// The archive that it is a member of, and its number there.
    Archive(Arc<Container>, u64),
}

/// A file under way.
pub(crate) struct Lane {
    subject: Subject,
    source: Source,
    buffer: Vec<u8>,
    /// The bytes of `buffer` that have been read and not hashed.
    unhashed: std::ops::Range<usize>,
    len: u64,
    digests: Vec<Running>,
    glance: Glance,
    /// Whether the scan is likely to end up waiting for this file.
    pub is_urgent: bool,
}

impl Lane {
    /// The bytes that are still to be read, as far as that is known.
    pub fn left(&self) -> u64 {
        self.source.len().saturating_sub(self.len)
    }

    /// Reads until there is a whole block to hash, or else says how the file ended.
    fn fill(
        &mut self,
        methods: &[Method],
        options: &Options,
        watch: &Watch,
    ) -> io::Result<Option<Outcome>> {
        while self.unhashed.len() < BLOCK {
            self.buffer.copy_within(self.unhashed.clone(), 0);
            self.unhashed = 0..self.unhashed.len();
            watch.at(Some(&self.subject.place.name.path));
            let read = match self.source.read(&mut self.buffer[self.unhashed.end..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                read => read?,
            };
            let Some(read) = read else {
                (self.unhashed, self.len) = (0..0, 0);
                self.digests = methods.iter().map(Method::start).collect();
                continue;
            };
            if read > 0 && !options.archives {
                self.glance.add(self.len, &self.buffer[self.unhashed.end..][..read]);
            }
            watch.add_bytes(read);
            self.unhashed.end += read;
            self.len += read as u64;
            if options.max_size.is_some_and(|max| self.len > max) {
                return Ok(Some(Outcome::Skipped(Skip::TooLarge)));
            }
            if read == 0 {
                let (rest, len) = (&self.buffer[self.unhashed.clone()], self.len);
                let digests = finish_all(methods, std::mem::take(&mut self.digests), rest, len);
                let unopened = self.glance.format().map(Unopened::from);
                // A file that has been read again has new times.
                let attributes = match &self.source {
                    Source::Regular(file) => file.status.attributes,
                    _ => self.subject.attributes,
                };
                return Ok(Some(Outcome::Hashed(Hashed { len, digests, unopened, attributes })));
            }
        }
        Ok(None)
    }
}

pub(crate) struct Lanes<'a> {
    methods: &'a [Method],
    options: &'a Options,
    watch: &'a Watch,
    pub busy: Vec<Lane>,
    /// The files that have ended, for the owner to take.
    pub done: Vec<(Subject, Outcome)>,
    spare: Vec<Vec<u8>>,
}

impl<'a> Lanes<'a> {
    pub fn new(methods: &'a [Method], options: &'a Options, watch: &'a Watch) -> Self {
        Self { methods, options, watch, busy: Vec::new(), done: Vec::new(), spare: Vec::new() }
    }

    pub fn start(&mut self, subject: Subject, source: Source) {
        let buffer = self.spare.pop().unwrap_or_else(|| vec![0; BUFFER]);
        let digests = self.methods.iter().map(Method::start).collect();
        self.busy.push(Lane {
            subject,
            source,
            buffer,
            unhashed: 0..0,
            len: 0,
            digests,
            glance: Glance::default(),
            is_urgent: false,
        });
        self.fill(self.busy.len() - 1);
    }

    /// Hashes until some lane has no whole block left, then reads on. Lanes that end are freed.
    pub fn step(&mut self) {
        let blocks = self.busy.iter().map(|lane| lane.unhashed.len() / BLOCK).min().unwrap_or(0);
        for (i, method) in self.methods.iter().enumerate() {
            method.feed(self.busy.iter_mut().map(|lane| {
                (&mut lane.digests[i], &lane.buffer[lane.unhashed.start..].as_chunks().0[..blocks])
            }));
        }
        for number in (0..self.busy.len()).rev() {
            self.busy[number].unhashed.start += blocks * BLOCK;
            self.fill(number);
        }
    }

    fn fill(&mut self, number: usize) {
        if let Some(outcome) =
            self.busy[number].fill(self.methods, self.options, self.watch).transpose()
        {
            let lane = self.busy.swap_remove(number);
            self.spare.push(lane.buffer);
            self.done.push((lane.subject, outcome.unwrap_or_else(Outcome::from)));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Cursor, Read, Write};

    use digestmap::Algorithm;

    use super::*;
    use crate::finding::Name;
    use crate::hash::{MAX_LANES, digest_of};
    use crate::read::source::Regular;

    /// Gives its bytes in pieces of any size, as a pipe does, with interruptions.
    struct Trickle(Cursor<Vec<u8>>, fastrand::Rng);

    impl Read for Trickle {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            match self.1.usize(..150).min(buffer.len()) {
                0 => Err(io::ErrorKind::Interrupted.into()),
                len => self.0.read(&mut buffer[..len]),
            }
        }
    }

    struct Broken;

    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("bad sector"))
        }
    }

    fn subject(root: usize) -> Subject {
        let place = Place { name: Name::of_file(std::path::Path::new("")), root, is_root: false };
        Subject::new(place)
    }

    fn shown(outcome: &Outcome) -> Result<&[u8], &str> {
        match outcome {
            Outcome::Hashed(hashed) => Ok(&hashed.digests[0]),
            Outcome::Unreadable(failure) => Err(&failure.cause),
            _ => Err("skipped"),
        }
    }

    #[test]
    fn every_kernel_agrees_with_the_plain_hashers() {
        let mut rng = fastrand::Rng::with_seed(1);
        let around_buffers = [BUFFER, 2 * BUFFER]
            .into_iter()
            .flat_map(|end| [0, 1, 8, 9, 63, 64, 65].map(|by| [end - by, end + by]))
            .flatten();
        let mut files: Vec<Vec<u8>> = (0..=260)
            .chain(around_buffers)
            .map(|len| (0..len).map(|_| rng.u8(..)).collect())
            .collect();
        for name in ["md5", "sha1", "sha224", "sha256", "sha384", "sha512", "blake3"] {
            let algorithm: Algorithm = name.parse().unwrap();
            for (kernel, method) in Method::each(algorithm).into_iter().enumerate() {
                rng.shuffle(&mut files);
                let (methods, options, watch) = ([method], Options::default(), Watch::default());
                let mut lanes = Lanes::new(&methods, &options, &watch);
                for (number, bytes) in files.iter().enumerate() {
                    let bytes = Cursor::new(bytes.clone());
                    let source: Box<dyn Read + Send> = match number % 7 {
                        0 => Box::new(bytes.chain(Broken)),
                        1 => Box::new(Trickle(bytes, rng.fork())),
                        _ => Box::new(bytes),
                    };
                    lanes.start(subject(number), Source::Stream(source));
                    while lanes.busy.len() == MAX_LANES {
                        lanes.step();
                    }
                }
                while !lanes.busy.is_empty() {
                    lanes.step();
                }
                assert_eq!(lanes.done.len(), files.len());
                for (Subject { place: Place { root, .. }, .. }, outcome) in lanes.done {
                    let digest = digest_of(algorithm, &files[root]).unwrap();
                    let expected = if root % 7 == 0 { Err("bad sector") } else { Ok(&digest[..]) };
                    assert_eq!(
                        shown(&outcome),
                        expected,
                        "{name}, kernel {kernel}, {} bytes",
                        files[root].len()
                    );
                }
            }
        }
    }

    #[test]
    fn a_file_that_changes_is_read_again_and_one_that_keeps_changing_is_an_error() {
        let len = 3 * BUFFER + 5;
        let (methods, options, watch) =
            ([Method::new(Algorithm::MD5, true)], Options::default(), Watch::default());
        let mut lanes = Lanes::new(&methods, &options, &watch);
        let mut files = [0, 1, 2, 3, 4].map(|number| {
            let mut file = tempfile::NamedTempFile::new().unwrap();
            file.write_all(&vec![7; len]).unwrap();
            file.as_file().set_modified(std::time::UNIX_EPOCH).unwrap();
            lanes.start(
                subject(number),
                Source::Regular(Regular::new(file.reopen().unwrap()).unwrap()),
            );
            file
        });
        lanes.step();
        files[1].write_all(&[7; 100]).unwrap();
        files[2].as_file().set_len(10).unwrap();
        files[3].reopen().unwrap().write_all(&vec![8; len]).unwrap();
        while !lanes.busy.is_empty() {
            files[4].write_all(b"more").unwrap();
            lanes.step();
        }
        lanes.done.sort_by_key(|(subject, _)| subject.place.root);
        let outcomes: Vec<_> = lanes.done.iter().map(|(_, outcome)| shown(outcome)).collect();
        let right = [(7, len), (7, len + 100), (7, 10), (8, len)]
            .map(|(byte, len)| digest_of(Algorithm::MD5, &vec![byte; len]).unwrap());
        assert_eq!(outcomes[..4], right.each_ref().map(|digest| Ok(&digest[..])));
        assert_eq!(outcomes[4], Err("it kept changing while it was being read"));
    }
}
