//! The distinct labels, numbered as they arrive and renumbered for the file.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::Error;

/// Bytes that a label costs beyond its text: its end, its mark, its share of the hash table while
/// that grows, and its two numbers in a `Ranking`.
const PER_LABEL: usize = 36;

#[derive(Default)]
pub(crate) struct Labels {
    text: String,
    ends: Vec<usize>,
    used: Vec<AtomicBool>,
    numbers: HashTable<u32>,
    hasher: DefaultHashBuilder,
}

/// The labels that some key kept, in byte order, so that the file does not depend on input order.
pub(crate) struct Ranking {
    /// Arrival numbers, by rank.
    pub sorted: Vec<u32>,
    /// Ranks, by arrival number.
    pub ranks: Vec<u32>,
}

fn get<'a>(text: &'a str, ends: &[usize], number: usize) -> &'a str {
    &text[number.checked_sub(1).map_or(0, |previous| ends[previous])..ends[number]]
}

impl Labels {
    pub fn get(&self, number: u64) -> &str {
        get(&self.text, &self.ends, number as usize)
    }

    pub fn memory(&self) -> usize {
        self.text.len() + PER_LABEL * self.ends.len()
    }

    /// The label's number. All labels together may take `limit` bytes.
    pub fn intern(&mut self, label: &str, limit: usize) -> Result<u64, Error> {
        let hash = self.hasher.hash_one(label);
        if let Some(&number) = self.numbers.find(hash, |&number| self.get(number.into()) == label) {
            return Ok(number.into());
        }
        let number = u32::try_from(self.ends.len())
            .ok()
            .filter(|_| self.memory() + label.len() <= limit)
            .ok_or(Error::TooManyLabels { limit: limit as u64 })?;
        self.text.push_str(label);
        self.ends.push(self.text.len());
        self.used.push(AtomicBool::new(false));
        self.numbers.insert_unique(hash, number, |&number| {
            self.hasher.hash_one(get(&self.text, &self.ends, number as usize))
        });
        Ok(number.into())
    }

    pub fn mark_used(&self, number: u64) {
        let used = &self.used[number as usize];
        // Threads share a popular label's cache line as long as none writes to it.
        if !used.load(Relaxed) {
            used.store(true, Relaxed);
        }
    }

    /// Ranks the labels marked as used, or `all` of them.
    pub fn rank(&self, all: bool) -> Ranking {
        let used = (0..).zip(&self.used).filter(|(_, used)| all || used.load(Relaxed));
        let mut sorted: Vec<u32> = used.map(|(number, _)| number).collect();
        sorted.sort_unstable_by_key(|&number| self.get(number.into()));
        let mut ranks = vec![0; self.ends.len()];
        for (rank, &number) in (0..).zip(&sorted) {
            ranks[number as usize] = rank;
        }
        Ranking { sorted, ranks }
    }
}
