//! How deep an archive lies, and what it has unpacked to.
//!
//! The rule for a bomb is IPED's: small files can compress enormously, so a ratio counts only once
//! the output is large.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::values::Limits;
use crate::errors::exceeded;

const RATIO: u64 = 100;

/// One archive that is open, with those around it. The threads that read its members share it.
pub struct Level {
    limits: Limits,
    outer: Option<Arc<Level>>,
    depth: u64,
    /// The archive's size, or as much of it as has been read.
    packed: AtomicU64,
    /// The bytes that its decompressor has made, and the bytes of its members. For a compressed tar
    /// these are the same bytes, so `unpacked` is the larger number.
    decoded: AtomicU64,
    members: AtomicU64,
    unpacked: AtomicU64,
    /// The bytes that it and all archives within it have unpacked to.
    with_inner: AtomicU64,
    /// Whether it has turned out to be a bomb. Every further read within it fails.
    is_bomb: AtomicBool,
}

impl Level {
    /// The level of a file that may be an archive, and is a member of `outer`.
    pub fn new(limits: Limits, outer: Option<Arc<Self>>) -> Arc<Self> {
        let (packed, decoded, members, unpacked, with_inner, is_bomb) = Default::default();
        let depth = outer.as_ref().map_or(1, |outer| outer.depth + 1);
        Arc::new(Self {
            limits,
            outer,
            depth,
            packed,
            decoded,
            members,
            unpacked,
            with_inner,
            is_bomb,
        })
    }

    fn outwards(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |level| level.outer.as_deref())
    }

    /// Whether this archive or one around it is a bomb.
    pub fn is_in_bomb(&self) -> bool {
        self.outwards().any(|level| level.is_bomb.load(Relaxed))
    }

    /// The error for this archive, if it is a bomb.
    pub fn bomb(&self) -> Option<io::Error> {
        let factor = self.limits.expansion.filter(|_| self.is_bomb.load(Relaxed))?;
        let times = RATIO * factor;
        Some(exceeded(format_args!(
            "it unpacks to over {factor} GiB and over {times} times its size"
        )))
    }

    pub(crate) fn check_depth(&self) -> io::Result<()> {
        match self.limits.depth {
            most if self.depth > most => {
                Err(exceeded(format_args!("archives are nested more than {most} deep")))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn add_packed(&self, len: u64) {
        self.packed.fetch_add(len, Relaxed);
    }

    pub(crate) fn add_decoded(&self, len: u64) -> io::Result<()> {
        self.add(&self.decoded, len)
    }

    pub(crate) fn add_member_bytes(&self, len: u64) -> io::Result<()> {
        self.add(&self.members, len)
    }

    fn add(&self, counter: &AtomicU64, len: u64) -> io::Result<()> {
        let Some(factor) = self.limits.expansion else { return Ok(()) };
        let count = counter.fetch_add(len, Relaxed) + len;
        let more = count.saturating_sub(self.unpacked.fetch_max(count, Relaxed));
        for level in self.outwards() {
            let with_inner = level.with_inner.fetch_add(more, Relaxed) + more;
            let most = level.packed.load(Relaxed).saturating_mul(RATIO).max(1 << 30);
            // The bound on `with_inner` is looser, so that an archive outlives one bomb in it.
            if level.unpacked.load(Relaxed).max(with_inner / 2) > most.saturating_mul(factor) {
                level.is_bomb.store(true, Relaxed);
            }
            level.bomb().map_or(Ok(()), Err)?;
        }
        Ok(())
    }
}
