//! The files that one thread is hashing. Each has a *lane*: a buffer, and a place in the vector
//! registers of the hash functions.

use std::io;

use crate::finding::{Finding, Hashed, Outcome, Place, Skip};
use crate::hash::{BLOCK, Method, Running};
use crate::source::Source;

/// Small enough that every lane's stays in the cache while each algorithm goes over it.
const BUFFER: usize = 32 << 10;

/// A file under way.
pub(crate) struct Lane {
    place: Place,
    source: Source,
    buffer: Vec<u8>,
    /// The bytes of `buffer` that have been read and not hashed.
    unhashed: std::ops::Range<usize>,
    len: u64,
    digests: Vec<Running>,
}

impl Lane {
    /// Reads until there is a whole block to hash, or else says how the file ended.
    fn fill(&mut self, methods: &[Method], max_size: u64) -> io::Result<Option<Outcome>> {
        while self.unhashed.len() < BLOCK {
            self.buffer.copy_within(self.unhashed.clone(), 0);
            self.unhashed = 0..self.unhashed.len();
            let read = match self.source.read(&mut self.buffer[self.unhashed.end..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                read => read?,
            };
            self.unhashed.end += read;
            self.len += read as u64;
            if self.len > max_size {
                return Ok(Some(Outcome::Skipped(Skip::TooLarge)));
            }
            if read == 0 {
                let rest = &self.buffer[self.unhashed.clone()];
                let digests = methods
                    .iter()
                    .zip(self.digests.drain(..))
                    .map(|(method, running)| method.finish(running, rest, self.len));
                return Ok(Some(Outcome::Hashed(Hashed {
                    len: self.len,
                    digests: digests.collect(),
                })));
            }
        }
        Ok(None)
    }
}

pub(crate) struct Lanes<'a> {
    methods: &'a [Method],
    max_size: u64,
    pub busy: Vec<Lane>,
    spare: Vec<Vec<u8>>,
}

impl<'a> Lanes<'a> {
    pub fn new(methods: &'a [Method], max_size: Option<u64>) -> Self {
        Self {
            methods,
            max_size: max_size.unwrap_or(u64::MAX),
            busy: Vec::new(),
            spare: Vec::new(),
        }
    }

    pub fn start(&mut self, place: Place, source: Source, findings: &mut Vec<Finding>) {
        let buffer = self.spare.pop().unwrap_or_else(|| vec![0; BUFFER]);
        let digests = self.methods.iter().map(Method::start).collect();
        self.busy.push(Lane { place, source, buffer, unhashed: 0..0, len: 0, digests });
        self.fill(self.busy.len() - 1, findings);
    }

    /// Hashes until some lane has no whole block left, then reads on. Lanes that end are freed.
    pub fn step(&mut self, findings: &mut Vec<Finding>) {
        let blocks = self.busy.iter().map(|lane| lane.unhashed.len() / BLOCK).min().unwrap_or(0);
        for (i, method) in self.methods.iter().enumerate() {
            method.feed(self.busy.iter_mut().map(|lane| {
                (&mut lane.digests[i], &lane.buffer[lane.unhashed.start..].as_chunks().0[..blocks])
            }));
        }
        for number in (0..self.busy.len()).rev() {
            self.busy[number].unhashed.start += blocks * BLOCK;
            self.fill(number, findings);
        }
    }

    fn fill(&mut self, number: usize, findings: &mut Vec<Finding>) {
        if let Some(outcome) = self.busy[number].fill(self.methods, self.max_size).transpose() {
            let lane = self.busy.swap_remove(number);
            self.spare.push(lane.buffer);
            findings.push(lane.place.found(outcome));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Cursor, Read, Write};

    use digestmap::Algorithm;

    use super::*;
    use crate::hash::{MAX_LANES, digest_of};
    use crate::source::Regular;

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

    fn place(root: usize) -> Place {
        Place { path: "".into(), root, turn: None }
    }

    fn shown(outcome: &Outcome) -> Result<&[u8], &str> {
        match outcome {
            Outcome::Hashed(hashed) => Ok(&hashed.digests[0]),
            Outcome::Unreadable(cause) => Err(cause),
            Outcome::Skipped(_) => Err("skipped"),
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
                let (methods, mut findings) = ([method], Vec::new());
                let mut lanes = Lanes::new(&methods, None);
                for (number, bytes) in files.iter().enumerate() {
                    let bytes = Cursor::new(bytes.clone());
                    let source: Source = match number % 7 {
                        0 => Box::new(bytes.chain(Broken)),
                        1 => Box::new(Trickle(bytes, rng.fork())),
                        _ => Box::new(bytes),
                    };
                    lanes.start(place(number), source, &mut findings);
                    while lanes.busy.len() == MAX_LANES {
                        lanes.step(&mut findings);
                    }
                }
                while !lanes.busy.is_empty() {
                    lanes.step(&mut findings);
                }
                assert_eq!(findings.len(), files.len());
                for Finding { root, outcome, .. } in findings {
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
    fn a_file_that_grows_is_read_to_its_end_and_one_that_shrinks_is_an_error() {
        let len = 3 * BUFFER + 5;
        for method in
            [Algorithm::MD5, Algorithm::SHA1, Algorithm::SHA256].into_iter().flat_map(|algorithm| {
                Method::each(algorithm).into_iter().map(move |method| (algorithm, method))
            })
        {
            let (algorithm, methods, mut findings) = (method.0, [method.1], Vec::new());
            let mut lanes = Lanes::new(&methods, None);
            let mut files = [0, 1, 2].map(|number| {
                let mut file = tempfile::NamedTempFile::new().unwrap();
                file.write_all(&vec![7; len]).unwrap();
                lanes.start(
                    place(number),
                    Box::new(Regular::new(file.reopen().unwrap(), len as u64)),
                    &mut findings,
                );
                file
            });
            lanes.step(&mut findings);
            files[1].write_all(&[7; 100]).unwrap();
            files[2].as_file().set_len(10).unwrap();
            while !lanes.busy.is_empty() {
                lanes.step(&mut findings);
            }
            findings.sort_by_key(|finding| finding.root);
            let [same, grown] =
                [len, len + 100].map(|len| digest_of(algorithm, &vec![7; len]).unwrap());
            let outcomes: Vec<_> = findings.iter().map(|finding| shown(&finding.outcome)).collect();
            assert_eq!(
                outcomes,
                [Ok(&same[..]), Ok(&grown[..]), Err("it shrank while it was being read")]
            );
        }
    }
}
