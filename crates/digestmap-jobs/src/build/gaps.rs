//! Notices that a sorted list of `D:count`, such as Pwned Passwords in one file, is cut off or has a hole.
//!
//! Digests are spread evenly. So among n of them, a gap of more than (ln n + x) / n of all values has odds
//! of e^-x.

use digestmap_lists::Batch;

/// The x above. Fewer digests than this can never show a gap.
const UNLIKELY: f64 = 30.0;

/// The warnings about the files of one list.
#[derive(Default)]
pub(super) struct Gaps {
    /// `None` if the current file is not such a list.
    spread: Option<Spread>,
    file: String,
    warnings: Vec<String>,
}

/// Each digest stands as its first 64 bits.
#[derive(Default)]
struct Spread {
    count: u64,
    last: u64,
    /// The length of the widest gap, and its start.
    widest: (u64, u64),
}

impl Spread {
    /// Returns whether the digests are still in order.
    #[inline]
    fn add(&mut self, next: u64) -> bool {
        let Some(gap) = next.checked_sub(self.last) else { return false };
        if gap > self.widest.0 {
            self.widest = (gap, self.last);
        }
        (self.count, self.last) = (self.count + 1, next);
        true
    }
}

impl Gaps {
    pub fn add(&mut self, batch: &Batch) {
        if batch.file() != self.file {
            self.end_file();
            (self.file, self.spread) =
                (batch.file().to_owned(), batch.has_counts().then(Spread::default));
        }
        for group in batch.groups() {
            let digests = group.digests().chunks_exact(group.algorithm().digest_len());
            let mut starts =
                digests.filter_map(<[u8]>::first_chunk).map(|it| u64::from_be_bytes(*it));
            self.spread.take_if(|spread| !starts.all(|start| spread.add(start)));
        }
    }

    fn end_file(&mut self) {
        let Some(mut spread) = self.spread.take() else { return };
        spread.add(u64::MAX);
        let ((len, start), count) = (spread.widest, spread.count as f64);
        if len as f64 / u64::MAX as f64 * count > count.ln() + UNLIKELY {
            self.warnings.push(format!(
                "{}: the digests are sorted, and there are none between {:08X} and {:08X}; the file is cut off or has a gap, so fetch it again",
                self.file, start >> 32, (start + len) >> 32
            ));
        }
    }

    pub fn finish(mut self) -> Vec<String> {
        self.end_file();
        self.warnings
    }
}
