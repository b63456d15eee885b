//! The limits that keep a hostile archive from taking all the time or memory there is.
//!
//! A *level* is one archive that is open, with those around it. The rule for a bomb is IPED's: small
//! files can compress enormously, so a ratio counts only once the output is large.

use std::cell::Cell;
use std::io;

/// Real nesting, such as a jar in a war in an ear in a layer of an image, stays under 10.
const DEPTH: u64 = 32;
/// No factor raises the depth beyond this, because each level takes some stack.
const MAX_DEPTH: u64 = 1024;
/// An archive may unpack to this many bytes, or to `RATIO` times its own size if that is more.
const EXPANSION: u64 = 1 << 30;
const RATIO: u64 = 100;
/// The memory for one thread's decompressors and for the nested archives that it holds.
const MEMORY: u64 = 96 << 20;

/// The limits, each multiplied by a factor that the user chose.
#[derive(Clone, Copy)]
pub(crate) struct Limits(pub u64);

impl Limits {
    pub fn depth(self) -> u64 {
        (DEPTH * self.0).min(MAX_DEPTH)
    }

    pub fn memory(self) -> u64 {
        MEMORY * self.0
    }
}

/// The error for an archive that passes a limit.
pub(crate) fn exceeded(what: impl std::fmt::Display) -> io::Error {
    io::Error::new(
        io::ErrorKind::QuotaExceeded,
        format!("{what}; raise the limits with --archive-limits"),
    )
}

pub(crate) fn too_much_memory() -> io::Error {
    exceeded("unpacking it takes too much memory")
}

pub(crate) struct Level<'a> {
    limits: Limits,
    outer: Option<&'a Level<'a>>,
    depth: u64,
    /// The archive's size, or as much of it as has been read.
    pub packed: Cell<u64>,
    /// The bytes that its decompressor has made, and the bytes of its members. For a compressed tar
    /// these are the same bytes, so only the larger number counts.
    decoded: Cell<u64>,
    members: Cell<u64>,
    /// The bytes that it and all archives within it have unpacked to.
    with_inner: Cell<u64>,
    /// The size of its decompressor's window, which takes memory only as it fills.
    pub window: Cell<u64>,
    /// The bytes of memory that hold its current member.
    pub buffered: Cell<u64>,
    /// Whether it has turned out to be a bomb. Every further read within it fails.
    pub is_bomb: Cell<bool>,
}

impl<'a> Level<'a> {
    pub fn new(limits: Limits, outer: Option<&'a Self>) -> Self {
        let (packed, decoded, members, with_inner, window, buffered, is_bomb) = Default::default();
        let depth = outer.map_or(1, |outer| outer.depth + 1);
        Self {
            limits,
            outer,
            depth,
            packed,
            decoded,
            members,
            with_inner,
            window,
            buffered,
            is_bomb,
        }
    }

    fn outwards(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |level| level.outer)
    }

    fn unpacked(&self) -> u64 {
        self.decoded.get().max(self.members.get())
    }

    pub fn check_depth(&self) -> io::Result<()> {
        match self.limits.depth() {
            most if self.depth > most => {
                Err(exceeded(format_args!("archives are nested more than {most} deep")))
            }
            _ => Ok(()),
        }
    }

    /// Whether this archive or one around it is a bomb. The bomb alone is then reported.
    pub fn is_in_bomb(&self) -> bool {
        self.outwards().any(|level| level.is_bomb.get())
    }

    pub fn add_decoded(&self, len: u64) -> io::Result<()> {
        self.add(&self.decoded, len)
    }

    pub fn add_member_bytes(&self, len: u64) -> io::Result<()> {
        self.add(&self.members, len)
    }

    fn add(&self, counter: &Cell<u64>, len: u64) -> io::Result<()> {
        let (before, mut memory) = (self.unpacked(), 0);
        counter.set(counter.get() + len);
        for level in self.outwards() {
            level.with_inner.set(level.with_inner.get() + self.unpacked() - before);
            let most = EXPANSION
                .max(level.packed.get().saturating_mul(RATIO))
                .saturating_mul(self.limits.0);
            // The second bound is looser, so that an archive outlives one bomb among its members.
            if level.unpacked() > most || level.with_inner.get() / 2 > most {
                level.is_bomb.set(true);
            }
            if level.is_bomb.get() {
                return Err(level.bomb());
            }
            memory += level.window.get().min(level.unpacked()) + level.buffered.get();
        }
        if memory > self.limits.memory() { Err(too_much_memory()) } else { Ok(()) }
    }

    pub fn bomb(&self) -> io::Error {
        let factor = self.limits.0;
        exceeded(format_args!(
            "it unpacks to over {factor} GiB and over {} times its size",
            RATIO * factor
        ))
    }
}
