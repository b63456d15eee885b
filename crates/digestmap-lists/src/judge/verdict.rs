//! The verdict on a word. Every word that a format finds comes here, and nowhere else is one taken
//! or left out.

use std::ops::Range;

use digestmap::format::MAX_DIGEST_LEN;
use digestmap::{Algorithm, text_digest};
use digestmap_support::advice;
use digestmap_support::escape::{self, excerpt};

use super::chunk_result::Count;
use super::spelling::{decode_plain, is_zero};
use super::{ChunkResult, Decoded, Evidence, FileTraits, Name, RowValue, damage, words};
use crate::batch::{Batch, Verdict, Word};
use crate::error::Fault;
use crate::{Options, Reason};

/// What a password dump has in place of an LM hash if the account has none, as most have not.
const BLANK_LM: &[u8] = b"aad3b435b51404eeaad3b435b51404ee";
/// A schema has far fewer names. Those beyond are data, such as the paths of a manifest.
const MAX_CACHED_NAMES: usize = 2048;
const LONGEST_CACHED_NAME: usize = 100;
/// Hex that is longer than a SHA-512 with a stray byte is data, and not worth a warning.
const LONGEST_ODD_WORD: usize = 130;

pub(crate) struct Judge<'a> {
    pub options: &'a Options,
    pub result: &'a mut ChunkResult,
}

#[inline(always)]
fn packed(text: &[u8]) -> u128 {
    text.iter().fold(text.len() as u128, |number, &byte| number << 8 | u128::from(byte))
}

impl Judge<'_> {
    /// What `text` means as a name.
    #[inline(always)]
    pub fn name(&mut self, text: &[u8]) -> Name {
        let ChunkResult { names, short_names, .. } = &*self.result;
        let known = if text.len() < 16 { short_names.get(&packed(text)) } else { names.get(text) };
        known.copied().unwrap_or_else(|| self.learn_name(text))
    }

    #[cold]
    fn learn_name(&mut self, text: &[u8]) -> Name {
        let name = Name::new(text, None, self.options);
        let ChunkResult { names, short_names, .. } = &mut *self.result;
        if names.len() + short_names.len() == MAX_CACHED_NAMES {
            names.clear();
            short_names.clear();
        }
        match text.len() {
            ..16 => short_names.insert(packed(text), name),
            16..=LONGEST_CACHED_NAME => names.insert(text.into(), name),
            _ => None,
        };
        name
    }

    /// Judges `word`, whose bytes are `decoded`.
    #[inline(always)]
    pub fn word(
        &mut self,
        word: &[u8],
        decoded: &Decoded,
        evidence: Evidence,
        value: &RowValue<'_>,
    ) {
        let (options, digest) = (self.options, decoded.bytes());
        let fits = |named: Algorithm| named.digest_len() == digest.len();
        let mut evidence = evidence.unless_overruled(options);
        if evidence == Evidence::Open
            && decoded.tag.is_none()
            && self.result.traits.is_named_for_other_hashes
        {
            evidence = Evidence::Guess(Reason::NotFile);
        } else if evidence == Evidence::Suspect {
            self.result.tally.suspect.add(self.result.line);
        }
        let algorithm = match evidence {
            evidence @ (Evidence::Not(_) | Evidence::Guess(_)) => {
                return self.leave(word, evidence);
            }
            Evidence::Exactly(named) if self.result.traits.has_twins && !options.prefers(named) => {
                return self.leave(word, Evidence::Not(Reason::OtherAlgorithm));
            }
            Evidence::Exactly(named) if fits(named) => Some(named),
            Evidence::Exactly(named) => {
                return self.fault(word, damage::diagnose(word, Some(named)));
            }
            _ if decoded.tag.is_some() => decoded.tag,
            Evidence::Misplaced => return self.fault(word, Fault::Misplaced(excerpt(word))),
            Evidence::Named(named) if fits(named) => {
                if !options.prefers(named) && !self.result.traits.takes_other_algorithms {
                    return self.leave(word, Evidence::Not(Reason::OtherAlgorithm));
                }
                Some(named)
            }
            evidence => {
                if evidence.algorithm().is_some_and(|named| options.prefers(named)) {
                    self.result.tally.misnamed.add(self.result.line);
                }
                options.algorithm_of_len(digest.len())
            }
        };
        let takes_zeros = self.result.traits.takes_zeros || options.takes(Reason::Placeholder);
        match algorithm {
            None => self.leave(word, Evidence::Guess(Reason::OddLength)),
            Some(algorithm) if takes_zeros || !is_zero(digest) => {
                self.take(word, algorithm, digest, value)
            }
            Some(_) => self.leave(word, Evidence::Not(Reason::Placeholder)),
        }
    }

    /// Takes `word` if it is a digest of `algorithm` in plain hex, and says whether it is.
    #[inline(always)]
    pub fn take_plain(&mut self, word: &[u8], algorithm: Algorithm, value: &RowValue<'_>) -> bool {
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
    pub fn odd_word(&mut self, word: &[u8], evidence: Evidence, is_cut: bool) {
        let is_hex = word.iter().all(u8::is_ascii_hexdigit) && damage::is_mixed(word);
        let named = evidence.algorithm().filter(|named| self.options.prefers(*named));
        let is_near_miss = !is_cut && damage::is_near_miss(word, self.options);
        if evidence.leaves_out() || evidence == Evidence::Unnamed && !is_near_miss {
            // The word does not have the form of a digest, and nothing says that it should.
        } else if evidence == Evidence::Unnamed {
            self.leave(word, Evidence::Guess(Reason::OddLength));
        } else if named.is_some() && damage::is_mixed(word) || is_near_miss {
            let shown = [word, if is_cut { b"..." } else { b"" }].concat();
            self.fault(word, damage::diagnose(&shown, named));
        } else if is_hex && word.len() <= LONGEST_ODD_WORD {
            self.leave(word, Evidence::Guess(Reason::OddLength));
        }
    }

    /// Judges every hex word of `text` by `evidence` alone.
    #[inline]
    pub fn all_words(&mut self, text: &[u8], evidence: Evidence, value: &RowValue<'_>) {
        let options = self.options;
        for word in words::hex_words(text, options).map(|word| &text[word]) {
            match evidence.unless_overruled(options) {
                evidence @ (Evidence::Not(_) | Evidence::Guess(_)) => self.leave(word, evidence),
                evidence => {
                    if let Some(decoded) = Decoded::from_hex(word, None, options) {
                        self.word(word, &decoded, evidence, value);
                    }
                }
            }
        }
    }

    /// Leaves out every hex word of `text`, unless `--take` overrules the `evidence`.
    pub fn leave_all(&mut self, text: &[u8], evidence: Evidence) {
        self.all_words(text, evidence, &RowValue::default());
    }

    /// Takes any bytes as a text key.
    pub fn text_key(&mut self, key: &[u8], value: &RowValue<'_>) {
        self.take(key, Algorithm::TEXT, &text_digest(key), value);
    }

    /// Takes a `line` that is a key, or else starts with the `key`. Both stand for the one row.
    pub fn either_text_key(&mut self, line: &[u8], key: &[u8]) {
        self.text_key(line, &RowValue::default());
        if let Some(group) = self.group(Algorithm::TEXT, false).filter(|_| !self.stopped()) {
            let packed = &mut self.result.batch.groups[group];
            packed.digests.extend(text_digest(key));
            packed.rows.extend(packed.rows.last().copied());
        }
    }

    #[inline(always)]
    fn take(&mut self, word: &[u8], algorithm: Algorithm, digest: &[u8], value: &RowValue<'_>) {
        let Some(group) = self.group(algorithm, false) else {
            return self.unwanted(word);
        };
        if self.stopped() {
            return;
        }
        match self.push(group, digest, value) {
            Ok(()) => self.record_taken(word, group),
            Err(fault) => self.fault(word, fault),
        }
    }

    /// Judges the records of a binary file, each of which counts as a line.
    pub fn records<'d>(
        &mut self,
        algorithm: Algorithm,
        truncated: bool,
        records: impl Iterator<Item = Result<(&'d [u8], RowValue<'d>), Fault>>,
    ) -> Result<(), Fault> {
        let group = self.group(algorithm, truncated);
        for record in records {
            let (digest, value) = record?;
            let word =
                if self.options.explain { faster_hex::hex_string(digest) } else { String::new() };
            if let Some(group) = group {
                self.result.row = Some(0..0);
                self.push(group, digest, &value)?;
                self.record_taken(word.as_bytes(), group);
            } else {
                self.unwanted(word.as_bytes());
            }
            self.result.line += 1;
        }
        Ok(())
    }

    fn unwanted(&mut self, word: &[u8]) {
        self.result.tally.other_algorithms += 1;
        self.leave(word, Evidence::Not(Reason::OtherAlgorithm));
    }

    /// Leaves `word` out, if `evidence` has a reason to.
    pub fn leave(&mut self, word: &[u8], evidence: Evidence) {
        let (Some(reason), is_guess) = (evidence.reason(), matches!(evidence, Evidence::Guess(_)))
        else {
            return;
        };
        self.result.row_has_left_out = true;
        self.record(word, || Verdict::LeftOut { reason, is_guess });
        if reason == Reason::Lm && word.eq_ignore_ascii_case(BLANK_LM) {
            return;
        }
        let entries = &mut self.result.tally.left_out;
        let known = entries.iter().position(|entry| (entry.0, entry.1) == (reason, is_guess));
        let at = known.unwrap_or_else(|| {
            entries.push((reason, is_guess, Count::default()));
            entries.len() - 1
        });
        entries[at].2.add(self.result.line);
    }

    /// Notes a fault of `word`. Reading stops, unless bad words are to be skipped.
    #[cold]
    pub fn fault(&mut self, word: &[u8], fault: Fault) {
        self.fault_that(fault.is_of_one_line(), word, fault);
    }

    /// As `fault`, where the caller knows whether reading `can_go_on`.
    pub fn fault_that(&mut self, can_go_on: bool, word: &[u8], fault: Fault) {
        self.record(word, || Verdict::Fault(advice::render(&fault.to_string(), advice::as_flag)));
        let (tally, line) = (&mut self.result.tally, self.result.line);
        tally.faults += 1;
        if can_go_on && self.options.skip_bad {
            tally.skipped += u64::from(tally.last_skipped.replace(line) != Some(line));
            tally.first_skipped.get_or_insert((line, fault));
        } else {
            tally.stop.get_or_insert((line, fault));
        }
    }

    /// Keeps the verdict on `word`, for `explain`.
    #[inline(always)]
    fn record(&mut self, word: &[u8], verdict: impl FnOnce() -> Verdict) {
        if self.options.explain {
            let (line, text, verdict) = (self.result.line, excerpt(word), verdict());
            self.result.batch.words.push(Word { line, text, verdict, label: None, count: None });
        }
    }

    /// Keeps the verdict and the value of `word`, which was the latest to go to `group`.
    #[inline(always)]
    fn record_taken(&mut self, word: &[u8], group: usize) {
        let algorithm = self.result.batch.groups[group].algorithm;
        self.record(word, || Verdict::Taken(algorithm));
        let Batch { words, groups, labels, .. } = &mut self.result.batch;
        if let Some(word) = words.last_mut() {
            word.count = groups[group].counts.last().copied();
            word.label = groups[group]
                .labels
                .last()
                .map(|label| escape::text(&labels[label.clone()]).into());
        }
    }

    #[inline(always)]
    pub fn stopped(&self) -> bool {
        self.result.tally.stop.is_some()
    }

    /// Has `read` judge the row that is at `text` in the chunk, and says whether it lists a digest.
    #[inline(always)]
    pub fn row(&mut self, text: Range<usize>, read: impl FnOnce(&mut Self)) -> bool {
        let listed = |result: &ChunkResult| {
            result.tally.digests + result.tally.other_algorithms + result.tally.faults
        };
        let before = listed(self.result);
        self.result.row = Some(text);
        read(self);
        self.result.end_row();
        let lists = listed(self.result) > before;
        self.result.tally.passed_over += u64::from(!lists);
        lists
    }
}

/// Has `read` judge some text on trial: nothing is handed on, and no bad line stops it.
pub(crate) fn dry_run<T>(
    options: &Options,
    read: impl FnOnce(&mut Judge<'_>) -> T,
) -> (T, ChunkResult) {
    let options =
        &Options { skip_bad: true, values: None, rows: false, explain: false, ..options.clone() };
    let mut result = ChunkResult::default();
    (read(&mut Judge { options, result: &mut result }), result)
}

/// Has `read` judge a file's first rows, and learns from the verdicts what the file is a list of.
pub(crate) fn learn<T>(options: &Options, read: impl FnOnce(&mut Judge<'_>) -> T) -> FileTraits {
    let (_, result) = dry_run(options, read);
    let tally = &result.tally;
    let is_empty = tally.digests + tally.other_algorithms == 0;
    // A real digest does not start with eight zero bytes, and a counter does.
    let has_real = result.batch.groups().any(|group| {
        group.digests().chunks(group.algorithm().digest_len()).any(|digest| !is_zero(&digest[..8]))
    });
    let algorithms = || result.batch.groups().map(|group| group.algorithm());
    let has_others = tally.left(Reason::OtherAlgorithm) > 0;
    FileTraits {
        takes_zeros: !has_real
            && !has_others
            && tally.digests + tally.left(Reason::Placeholder) > 0,
        takes_other_algorithms: is_empty && has_others,
        takes_weak_names: is_empty && !has_others,
        has_twins: algorithms().any(|one| {
            algorithms()
                .any(|it| it != one && it.digest_len() == one.digest_len() && options.prefers(it))
        }),
        ..FileTraits::default()
    }
}
