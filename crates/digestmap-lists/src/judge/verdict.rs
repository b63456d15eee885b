//! The verdict on a word. Every word that a format finds comes here, and nowhere else is one taken
//! or left out.

use std::ops::Range;

use digestmap::format::MAX_DIGEST_LEN;
use digestmap::{Algorithm, text_digest};
use digestmap_support::escape::excerpt;

use super::claim::Claim;
use super::damage;
use super::names::Name;
use super::natural::Natural;
use super::sheet::{Count, Policy, Sheet};
use super::spelling::{Spelt, decode_plain, is_zero};
use super::words;
use crate::batch::{Verdict, Word};
use crate::error::Fault;
use crate::options::Options;
use crate::reason::Reason;

const MAX_CACHED_NAMES: usize = 2048;

pub(crate) struct Judge<'a> {
    pub options: &'a Options,
    pub sheet: &'a mut Sheet,
}

impl Judge<'_> {
    /// What `text` means as a name.
    #[inline]
    pub fn name(&mut self, text: &[u8]) -> Name {
        match self.sheet.names.get(text) {
            Some(name) => *name,
            None => self.learn_name(text),
        }
    }

    #[cold]
    fn learn_name(&mut self, text: &[u8]) -> Name {
        let (name, names) = (Name::new(text, None, self.options), &mut self.sheet.names);
        if names.len() == MAX_CACHED_NAMES {
            names.clear();
        }
        if text.len() <= 100 {
            names.insert(text.into(), name);
        }
        name
    }

    /// Judges `word`, which spells `spelt`.
    #[inline(always)]
    pub fn word(&mut self, word: &[u8], spelt: &Spelt, claim: Claim, value: &Natural<'_>) {
        let (options, digest) = (self.options, spelt.bytes());
        let fits = |named: Algorithm| named.digest_len() == digest.len();
        let algorithm = match claim.allowed(options) {
            claim @ (Claim::Not(_) | Claim::Doubt(_)) => return self.leave(word, claim),
            Claim::Exactly(named) if fits(named) => Some(named),
            Claim::Exactly(named) => return self.fault(word, damage::diagnose(word, Some(named))),
            _ if spelt.tag.is_some() => spelt.tag,
            Claim::Misplaced => return self.fault(word, Fault::misplaced(word)),
            Claim::Named(named) if fits(named) => {
                if !options.prefers(named) && !self.sheet.policy.others {
                    return self.leave(word, Claim::Not(Reason::OtherAlgorithm));
                }
                Some(named)
            }
            claim => {
                if claim.algorithm().is_some_and(|named| options.prefers(named)) {
                    self.sheet.tally.misnamed.add(self.sheet.line);
                }
                options.algorithm_of_len(digest.len())
            }
        };
        match algorithm {
            None => self.leave(word, Claim::Doubt(Reason::OddLength)),
            Some(_)
                if is_zero(digest)
                    && !self.sheet.policy.zeros
                    && !options.takes(Reason::Placeholder) =>
            {
                self.leave(word, Claim::Not(Reason::Placeholder));
            }
            Some(algorithm) => self.take(word, algorithm, digest, value),
        }
    }

    /// Takes `word` if it is a digest of `algorithm` in plain hex, and says whether it is.
    #[inline(always)]
    pub fn take_plain(&mut self, word: &[u8], algorithm: Algorithm, value: &Natural<'_>) -> bool {
        let mut buffer = [0; MAX_DIGEST_LEN];
        digestmap::specialise!(algorithm.digest_len() => len, {
            let digest = &mut buffer[..len];
            let is_plain = decode_plain(word, digest);
            if is_plain {
                self.take(word, algorithm, digest, value);
            }
            is_plain
        })
    }

    /// Judges a long word that is mostly hex, and no digest. `is_cut` if an ellipsis follows.
    pub fn odd_word(&mut self, word: &[u8], claim: Claim, is_cut: bool) {
        let is_hex = word.iter().all(u8::is_ascii_hexdigit) && damage::is_mixed(word);
        let named = claim.algorithm().filter(|named| self.options.prefers(*named));
        if claim.denial().is_some() {
            // It has not the form of a digest, and nothing says that it should.
        } else if named.is_some() && damage::is_mixed(word)
            || !is_cut && damage::is_near_miss(word, self.options)
        {
            let shown = [word, if is_cut { b"..." } else { b"" }].concat();
            self.fault(word, damage::diagnose(&shown, named));
        } else if is_hex && word.len() <= 130 {
            self.leave(word, Claim::Doubt(Reason::OddLength));
        }
    }

    /// Judges every hex word of `text` by `claim` alone.
    #[inline]
    pub fn all_words(&mut self, text: &[u8], claim: Claim, value: &Natural<'_>) {
        let options = self.options;
        for word in words::hex_words(text, options).map(|word| &text[word]) {
            match claim.allowed(options) {
                claim @ (Claim::Not(_) | Claim::Doubt(_)) => self.leave(word, claim),
                claim => {
                    if let Some(spelt) = Spelt::from_hex(word, None, options) {
                        self.word(word, &spelt, claim, value);
                    }
                }
            }
        }
    }

    /// Takes any bytes as a text key.
    pub fn text_key(&mut self, key: &[u8], value: &Natural<'_>) {
        self.take(key, Algorithm::TEXT, &text_digest(key), value);
    }

    #[inline(always)]
    fn take(&mut self, word: &[u8], algorithm: Algorithm, digest: &[u8], value: &Natural<'_>) {
        let Some(group) = self.sheet.group(algorithm, false, self.options) else {
            return self.unwanted(word);
        };
        if self.stopped() {
            return;
        }
        match self.sheet.push(group, digest, value, self.options) {
            Ok(()) => self.record(word, || Verdict::Taken(algorithm)),
            Err(fault) => self.fault(word, fault),
        }
    }

    /// Judges the records of a binary file, each of which counts as a line.
    pub fn records<'d>(
        &mut self,
        algorithm: Algorithm,
        truncated: bool,
        records: impl Iterator<Item = Result<(&'d [u8], Natural<'d>), Fault>>,
    ) -> Result<(), Fault> {
        let group = self.sheet.group(algorithm, truncated, self.options);
        for record in records {
            let (digest, value) = record?;
            let word =
                if self.options.explain { faster_hex::hex_string(digest) } else { String::new() };
            if let Some(group) = group {
                self.sheet.row = Some(0..0);
                self.sheet.push(group, digest, &value, self.options)?;
                self.record(word.as_bytes(), || Verdict::Taken(algorithm));
            } else {
                self.unwanted(word.as_bytes());
            }
            self.sheet.line += 1;
        }
        Ok(())
    }

    fn unwanted(&mut self, word: &[u8]) {
        self.sheet.tally.other_algorithms += 1;
        self.leave(word, Claim::Not(Reason::OtherAlgorithm));
    }

    fn leave(&mut self, word: &[u8], claim: Claim) {
        let (Some(reason), is_guess) = (claim.denial(), matches!(claim, Claim::Doubt(_))) else {
            return;
        };
        let entries = &mut self.sheet.tally.left_out;
        let known = entries.iter().position(|entry| (entry.0, entry.1) == (reason, is_guess));
        let at = known.unwrap_or_else(|| {
            entries.push((reason, is_guess, Count::default()));
            entries.len() - 1
        });
        entries[at].2.add(self.sheet.line);
        self.record(word, || Verdict::LeftOut { reason, is_guess });
    }

    /// Notes a fault of `word`. Reading stops, unless bad words are to be skipped.
    #[cold]
    pub fn fault(&mut self, word: &[u8], fault: Fault) {
        self.record(word, || Verdict::Fault(fault.cause.clone()));
        let (tally, line) = (&mut self.sheet.tally, self.sheet.line);
        tally.faults += 1;
        if fault.skippable && self.options.skip_bad {
            tally.skipped += u64::from(tally.last_skipped.replace(line) != Some(line));
            tally.first_skipped.get_or_insert((line, fault));
        } else {
            tally.stop.get_or_insert((line, fault));
        }
    }

    #[inline(always)]
    fn record(&mut self, word: &[u8], verdict: impl FnOnce() -> Verdict) {
        if self.options.explain {
            let word = Word { line: self.sheet.line, text: excerpt(word), verdict: verdict() };
            self.sheet.batch.words.push(word);
        }
    }

    #[inline(always)]
    pub fn stopped(&self) -> bool {
        self.sheet.tally.stop.is_some()
    }

    /// Has `read` judge one row, whose `text` is where `query` finds it. Says whether it lists any.
    #[inline(always)]
    pub fn row(&mut self, text: Range<usize>, read: impl FnOnce(&mut Self)) -> bool {
        let listed =
            |sheet: &Sheet| sheet.tally.digests + sheet.tally.other_algorithms + sheet.tally.faults;
        let before = listed(self.sheet);
        self.sheet.row = Some(text);
        read(self);
        let lists = listed(self.sheet) > before;
        self.sheet.tally.passed_over += u64::from(!lists);
        lists
    }
}

/// Has `read` judge a file's first rows, and learns from the verdicts what the file is a list of.
pub(crate) fn learn(options: &Options, read: impl FnOnce(&mut Judge<'_>)) -> Policy {
    let trial =
        Options { skip_bad: true, values: None, rows: false, explain: false, ..options.clone() };
    let mut sheet = Sheet::default();
    read(&mut Judge { options: &trial, sheet: &mut sheet });
    let tally = &sheet.tally;
    let is_empty = tally.digests + tally.other_algorithms == 0;
    // Zero is one of a list of counters, and none of a list of real digests.
    let has_real = sheet.batch.groups().any(|group| {
        group.digests().chunks(group.algorithm().digest_len()).any(|digest| !is_zero(&digest[..8]))
    });
    let has_others = tally.left(Reason::OtherAlgorithm) > 0;
    Policy {
        zeros: !has_real && !has_others && tally.digests + tally.left(Reason::Placeholder) > 0,
        others: is_empty && has_others,
        unnamed: is_empty && !has_others,
        by_length: false,
    }
}
