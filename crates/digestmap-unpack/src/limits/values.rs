//! The limits of a scan, and those of a list.

/// Real nesting, such as a jar in a war in an ear in a layer of an image, stays under 10.
const DEPTH: u64 = 32;
/// No factor raises the depth beyond this, because each level takes some stack.
const MAX_DEPTH: u64 = 1024;
const MEMORY: u64 = 96 << 20;
/// The dictionary of `7z -mx9`, and the small ones of the filters beside it.
const LARGE_WINDOW: u64 = (256 + 16) << 20;

/// How far an archive may go.
#[derive(Clone, Copy)]
pub struct Limits {
    /// How many archives may lie within each other.
    pub(super) depth: u64,
    /// An archive may unpack to this many GiB, or to this many hundred times its size if that is more.
    pub(super) expansion: Option<u64>,
    /// The memory for one thread's decompressors, directories and nested archives.
    pub(super) memory: u64,
    /// The largest window that one thread at a time may have beyond that.
    pub(super) large_window: u64,
}

impl Limits {
    /// The limits for files that nobody vouches for, each multiplied by `factor`.
    pub fn for_scan(factor: u32) -> Self {
        let factor = u64::from(factor.max(1));
        Self {
            depth: (DEPTH * factor).min(MAX_DEPTH),
            expansion: Some(factor),
            memory: MEMORY * factor,
            large_window: LARGE_WINDOW * factor,
        }
    }

    /// The limits for a list that the user has chosen, which may unpack to any size.
    pub fn for_list(memory: u64) -> Self {
        Self { depth: DEPTH, expansion: None, memory, large_window: 0 }
    }

    /// How much of a stream is copied on the chance that it ends as an archive.
    pub(crate) fn copy_len(self) -> u64 {
        self.expansion.map_or(u64::MAX, |gib| gib << 30)
    }

    /// The bytes of stack that a thread needs to unpack within these limits.
    pub fn stack_size(self) -> usize {
        (2 << 20) + (256 << 10) * self.depth as usize
    }
}
