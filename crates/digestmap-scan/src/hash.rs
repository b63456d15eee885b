//! Several digests of a file, from one reading.

use std::fs::File;
use std::io::{self, Read};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use digestmap::Algorithm;
use sha2::Digest;

/// Small enough to stay in the cache while each algorithm goes over it.
const BUFFER: usize = 128 << 10;

trait Hasher: Send {
    fn update(&mut self, bytes: &[u8]);
    /// Also starts afresh.
    fn finish(&mut self) -> Vec<u8>;
}

#[derive(Default)]
struct RustCrypto<D>(D);

impl<D: Digest + Default + Send> Hasher for RustCrypto<D> {
    fn update(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn finish(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.0).finalize().to_vec()
    }
}

impl Hasher for blake3::Hasher {
    fn update(&mut self, bytes: &[u8]) {
        self.update(bytes);
    }

    fn finish(&mut self) -> Vec<u8> {
        std::mem::take(self).finalize().as_bytes().to_vec()
    }
}

fn hasher(algorithm: Algorithm) -> Option<Box<dyn Hasher>> {
    Some(match (algorithm.name(), algorithm.digest_len()) {
        ("md5", 16) => Box::<RustCrypto<md5::Md5>>::default(),
        ("sha1", 20) => Box::<RustCrypto<sha1::Sha1>>::default(),
        ("sha224", 28) => Box::<RustCrypto<sha2::Sha224>>::default(),
        ("sha256", 32) => Box::<RustCrypto<sha2::Sha256>>::default(),
        ("sha384", 48) => Box::<RustCrypto<sha2::Sha384>>::default(),
        ("sha512", 64) => Box::<RustCrypto<sha2::Sha512>>::default(),
        ("blake3", 32) => Box::<blake3::Hasher>::default(),
        _ => return None,
    })
}

/// Whether a scan can compute `algorithm` for a file.
pub fn can_compute(algorithm: Algorithm) -> bool {
    hasher(algorithm).is_some()
}

/// One thread's hashers.
pub(crate) struct Hashers {
    hashers: Vec<Box<dyn Hasher>>,
    buffer: Vec<u8>,
}

impl Hashers {
    pub fn new(algorithms: &[Algorithm]) -> Self {
        Self {
            hashers: algorithms.iter().copied().filter_map(hasher).collect(),
            buffer: vec![0; BUFFER],
        }
    }

    /// The digests and the length of `file`, which had `len` bytes when it was opened. The file is
    /// read, not mapped: a mapped file that shrinks kills the process.
    pub fn read(
        &mut self,
        mut file: &File,
        len: u64,
        stop: &AtomicBool,
    ) -> io::Result<(Vec<Vec<u8>>, u64)> {
        let mut total = 0;
        let outcome = loop {
            match file.read(&mut self.buffer) {
                Ok(0) => break Ok(()),
                Ok(_) if stop.load(Relaxed) => break Err(io::ErrorKind::Interrupted.into()),
                Ok(read) => {
                    self.hashers.iter_mut().for_each(|hasher| hasher.update(&self.buffer[..read]));
                    total += read as u64;
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => break Err(error),
            }
        };
        let digests = self.hashers.iter_mut().map(|hasher| hasher.finish()).collect();
        outcome?;
        // Files in /sys are shorter than they claim without having changed.
        if total < len && file.metadata()?.len() != len {
            return Err(io::Error::other("it shrank while it was being read"));
        }
        Ok((digests, total))
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Seek, Write};

    use super::*;

    #[test]
    fn a_file_that_shrinks_is_reported_and_taints_no_other() {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(b"abc").unwrap();
        let (mut hashers, stop) = (Hashers::new(&[Algorithm::MD5]), AtomicBool::new(false));
        file.rewind().unwrap();
        assert!(hashers.read(&file, 1000, &stop).unwrap_err().to_string().contains("shrank"));
        file.rewind().unwrap();
        let (digests, len) = hashers.read(&file, 3, &stop).unwrap();
        // RFC 1321's test vector.
        assert_eq!(digests, [0x9001_5098_3cd2_4fb0_d696_3f7d_28e1_7f72_u128.to_be_bytes()]);
        assert_eq!(len, 3);
    }
}
