//! Computes several digests of each of several files, side by side.
//!
//! One file's digest cannot be vectorised, because each block depends on the one before. Digests of
//! different files can: each file takes one *lane* of a vector register. No maintained crate does
//! that for MD5, SHA-1 and SHA-256, so those are written here. The other algorithms, and the tests'
//! oracles, are RustCrypto's and BLAKE3's.
//!
//! - `rounds` has the compression functions, for any number of lanes.
//! - A *kernel* is one of them compiled for a set of instructions. `kernel` picks the fastest.

mod kernel;
mod rounds;
#[cfg(target_arch = "x86_64")]
mod x86;

use digestmap::Algorithm;
pub(crate) use kernel::MAX_LANES;
use kernel::{Function, Kernel};
use rounds::State;
pub(crate) use rounds::{BLOCK, Block};
use sha2::Digest;

/// A digest that is computed one file at a time.
pub(crate) trait Plain: Send {
    fn update(&mut self, bytes: &[u8]);
    fn finish(self: Box<Self>) -> Vec<u8>;
}

#[derive(Default)]
struct RustCrypto<D>(D);

impl<D: Digest + Send> Plain for RustCrypto<D> {
    fn update(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn finish(self: Box<Self>) -> Vec<u8> {
        self.0.finalize().to_vec()
    }
}

impl Plain for blake3::Hasher {
    fn update(&mut self, bytes: &[u8]) {
        self.update(bytes);
    }

    fn finish(self: Box<Self>) -> Vec<u8> {
        self.finalize().as_bytes().to_vec()
    }
}

fn plain(algorithm: Algorithm) -> Option<Box<dyn Plain>> {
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
    plain(algorithm).is_some()
}

/// The digest of `bytes`, if [`can_compute`] holds.
pub fn digest_of(algorithm: Algorithm, bytes: &[u8]) -> Option<Vec<u8>> {
    let mut hasher = plain(algorithm)?;
    hasher.update(bytes);
    Some(hasher.finish())
}

/// The compression function and the first state of a digest that is computed in lanes.
fn in_lanes(algorithm: Algorithm) -> Option<(Function, State)> {
    const OLDER: State = [0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0, 0, 0, 0];
    const SHA224: State = [
        0xc1059ed8, 0x367cd507, 0x3070dd17, 0xf70e5939, 0xffc00b31, 0x68581511, 0x64f98fa7,
        0xbefa4fa4,
    ];
    const SHA256: State = [
        0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab,
        0x5be0cd19,
    ];
    Some(match algorithm {
        Algorithm::MD5 => (Function::Md5, OLDER),
        Algorithm::SHA1 => (Function::Sha1, OLDER),
        Algorithm::SHA224 => (Function::Sha256, SHA224),
        Algorithm::SHA256 => (Function::Sha256, SHA256),
        _ => return None,
    })
}

/// One digest of one file, under way.
pub(crate) enum Running {
    InLane(State),
    Plain(Box<dyn Plain>),
}

/// Ends the `running` digest of each of `methods`. `rest` is what follows the last whole block of a
/// file of `len` bytes.
pub(crate) fn finish_all(
    methods: &[Method],
    running: Vec<Running>,
    rest: &[u8],
    len: u64,
) -> Vec<Vec<u8>> {
    methods.iter().zip(running).map(|(method, running)| method.finish(running, rest, len)).collect()
}

/// How one algorithm is computed.
pub(crate) struct Method {
    algorithm: Algorithm,
    /// The first state, and the kernel for each number of files from 1 up.
    lanes: Option<(State, [Kernel; MAX_LANES])>,
}

impl Method {
    pub fn new(algorithm: Algorithm, sha_instructions: bool) -> Self {
        let lanes = in_lanes(algorithm).map(|(function, first)| {
            (first, Kernel::fastest(&Kernel::all(function, sha_instructions)))
        });
        Self { algorithm, lanes }
    }

    /// One for each kernel that this processor has, which uses that kernel alone.
    #[cfg(test)]
    pub fn each(algorithm: Algorithm) -> Vec<Self> {
        let Some((function, first)) = in_lanes(algorithm) else {
            return vec![Self::new(algorithm, true)];
        };
        let only = |kernel| Self { algorithm, lanes: Some((first, [kernel; MAX_LANES])) };
        Kernel::all(function, true).into_iter().map(only).collect()
    }

    /// How many files at once are worth having.
    pub fn width(&self) -> usize {
        self.lanes.as_ref().map_or(1, |(_, kernels)| kernels[MAX_LANES - 1].width)
    }

    pub fn start(&self) -> Running {
        match &self.lanes {
            Some((first, _)) => Running::InLane(*first),
            None => {
                Running::Plain(plain(self.algorithm).expect("the caller checked `can_compute`"))
            }
        }
    }

    /// Feeds up to `MAX_LANES` digests their inputs, which are equally long.
    pub fn feed<'a>(&self, files: impl Iterator<Item = (&'a mut Running, &'a [Block])>) {
        let (mut states, mut inputs, mut count) = ([[0; 8]; MAX_LANES], [&[][..]; MAX_LANES], 0);
        let mut homes = [const { None }; MAX_LANES];
        for (running, input) in files {
            match running {
                Running::Plain(hasher) => hasher.update(input.as_flattened()),
                Running::InLane(state) => {
                    (states[count], inputs[count]) = (*state, input);
                    homes[count] = Some(state);
                    count += 1;
                }
            }
        }
        if let (Some((_, kernels)), 1..) = (&self.lanes, count) {
            kernels[count - 1].feed(&mut states[..count], &inputs[..count]);
            homes.into_iter().flatten().zip(states).for_each(|(home, state)| *home = state);
        }
    }

    fn finish(&self, mut running: Running, rest: &[u8], len: u64) -> Vec<u8> {
        let (is_md5, bits) = (self.algorithm == Algorithm::MD5, len.wrapping_mul(8));
        if let Running::InLane(_) = running {
            let mut blocks = [[0; BLOCK]; 2];
            let blocks = &mut blocks[..(rest.len() + 9).div_ceil(BLOCK)];
            let (bytes, end) = (
                blocks.as_flattened_mut(),
                if is_md5 { bits.to_le_bytes() } else { bits.to_be_bytes() },
            );
            bytes[..rest.len()].copy_from_slice(rest);
            bytes[rest.len()] = 0x80;
            bytes.rchunks_mut(8).take(1).for_each(|last| last.copy_from_slice(&end));
            self.feed([(&mut running, &*blocks)].into_iter());
        }
        match running {
            Running::InLane(state) => state
                .map(if is_md5 { u32::to_le_bytes } else { u32::to_be_bytes })
                .as_flattened()[..self.algorithm.digest_len()]
                .to_vec(),
            Running::Plain(mut hasher) => {
                hasher.update(rest);
                hasher.finish()
            }
        }
    }
}
