//! Checks that a download of Pwned Passwords is whole: a file with digests for each five hex digits.

use digestmap::Algorithm;

use crate::formats::lines::range::Prefix;

const RANGES: usize = 1 << 20;

/// The official downloader's record of what it has fetched.
pub(crate) fn is_manifest(name: &[u8]) -> bool {
    matches!(name, b"sha1.index" | b"ntlm.index")
}

#[derive(Default)]
pub(crate) struct Ranges {
    /// For each algorithm, and by range, whether a file has given digests.
    seen: Vec<(Algorithm, Vec<bool>)>,
    /// How many files are named as ranges are.
    named: usize,
}

impl Ranges {
    /// Notes a file that is named for `prefix`, and the algorithm of its digests if it has any.
    pub fn add(&mut self, Prefix(prefix): Prefix, algorithm: Option<Algorithm>) {
        let number = prefix
            .iter()
            .fold(0, |number, &digit| number * 16 + char::from(digit).to_digit(16).unwrap_or(0));
        self.named += 1;
        let is_new = |it: &Algorithm| self.seen.iter().all(|(known, _)| known != it);
        self.seen.extend(algorithm.filter(is_new).map(|it| (it, vec![false; RANGES])));
        for (_, seen) in self.seen.iter_mut().filter(|(known, _)| Some(*known) == algorithm) {
            seen[number as usize] = true;
        }
    }

    /// One range in a folder of other lists is no download.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.seen.iter().filter(|_| self.named > 1).filter_map(|(algorithm, seen)| {
            let first = seen.iter().position(|seen| !seen)?;
            let count = seen.iter().filter(|seen| !**seen).count();
            Some(format!(
                "{count} of the {RANGES} Pwned Passwords ranges are missing, starting with {first:05X} ({algorithm})"
            ))
        })
    }
}
