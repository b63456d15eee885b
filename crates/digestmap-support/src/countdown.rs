//! Counts lookups down, on any number of threads.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The lookups that remain until the whole index is read.
pub(crate) struct Countdown(AtomicU64);

impl Countdown {
    pub fn new(lookups: u64) -> Self {
        Self(AtomicU64::new(lookups + 1))
    }

    /// Returns whether these `lookups` are the ones that use it up.
    #[inline]
    pub fn spend(&self, lookups: u64) -> bool {
        let less = |left: u64| (left > 0).then(|| left.saturating_sub(lookups));
        self.0.fetch_update(Relaxed, Relaxed, less).is_ok_and(|left| left <= lookups)
    }
}

#[cfg(test)]
mod tests {
    use crate::pipeline::side_by_side;

    use super::*;

    #[test]
    fn threads_lose_no_count_and_exactly_one_uses_it_up() {
        const EACH: u64 = 200_000;
        let countdown = Countdown::new(4 * EACH - 1);
        let ends = side_by_side(&[(); 4], |()| (0..EACH).filter(|_| countdown.spend(1)).count());
        assert_eq!(ends.iter().sum::<usize>(), 1);
        assert!(!countdown.spend(0) && !countdown.spend(1));
    }
}
