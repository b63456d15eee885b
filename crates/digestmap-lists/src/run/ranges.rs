//! Checks that a download of Pwned Passwords is whole: a file for each five hex digits.

use crate::formats::lines::range::Prefix;
use crate::formats::text::Found;

const RANGES: usize = 1 << 20;

/// The official downloader's record of what it has fetched.
pub(crate) fn is_manifest(name: &[u8]) -> bool {
    matches!(name, b"sha1.index" | b"ntlm.index")
}

#[derive(Default)]
pub(crate) struct Ranges {
    /// By range, whether it has a file; empty until there is one.
    seen: Vec<bool>,
    read: usize,
    /// What some files were instead, how many, and the first.
    spoilt: Vec<(&'static str, u64, String)>,
}

impl Ranges {
    pub fn add(&mut self, Prefix(prefix): Prefix, found: Found, file: &str) {
        let number = prefix
            .iter()
            .fold(0, |number, &digit| number * 16 + char::from(digit).to_digit(16).unwrap_or(0));
        self.seen.resize(RANGES, false);
        self.seen[number as usize] = true;
        let what = match found {
            Found::Range => return self.read += 1,
            Found::Empty => "empty",
            Found::Html => "HTML, as an error page is",
            Found::Binary | Found::Other => "not a range",
        };
        match self.spoilt.iter_mut().find(|(known, ..)| *known == what) {
            Some((_, count, _)) => *count += 1,
            None => self.spoilt.push((what, 1, file.to_owned())),
        }
    }

    /// One range in a folder of other lists is no download.
    pub fn warnings(&self) -> Vec<String> {
        let files = self.seen.iter().filter(|seen| **seen).count();
        if self.read == 0 || files < 2 {
            return Vec::new();
        }
        let spoilt = self.spoilt.iter().map(|(what, count, first)| {
            format!("{first}:1: a Pwned Passwords range file is {what} ({count} in all); download it again")
        });
        let missing = self.seen.iter().position(|seen| !seen).map(|first| {
            format!(
                "{} of the {RANGES} Pwned Passwords ranges are missing, starting with {first:05X}",
                RANGES - files
            )
        });
        spoilt.chain(missing).collect()
    }
}
