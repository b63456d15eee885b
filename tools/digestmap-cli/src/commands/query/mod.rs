//! `digestmap query`: looks up digests that are given as arguments, or the rows of lists.
//!
//! - `report` selects rows and prints them.
//! - `gathered` holds rows back, so that an index that is larger than memory is read in order.
//! - `passwords` hashes each line first, for `--hash`.

mod args;
mod gathered;
mod passwords;
mod report;

use std::ffi::OsStr;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
pub use args::Args;
use digestmap::{Algorithm, text_digest};
use digestmap_jobs::internal::{
    Asked, IndexSet, Verdict, counted, digest_of_line, is_url, lists, thousands,
};
use digestmap_lists::{Batch, Options, Prepared, Report};
use digestmap_support::escape::{self, excerpt};
use digestmap_support::system::process::END_OF_INPUT;
use gathered::Gathered;

use passwords::Passwords;
use report::{Given, Reporter};

use crate::print::messages::{say, warn};
use crate::print::output::{Enough, Output, unless_cut_short};
use crate::print::summaries;
use crate::status::Status;

pub fn run(args: &Args, threads: usize) -> Result<Status> {
    // With -i, the first word is a digest if it cannot be an index.
    let is_digest = |word: &&Path| {
        !args.indexes.more.is_empty()
            && !word.exists()
            && !is_url(word)
            && digests_in(word.as_os_str(), &Options::default())
                .is_ok_and(|found| !found.is_empty())
    };
    let first_digest = args.index.as_deref().filter(is_digest).map(Path::as_os_str);
    let words: Vec<_> =
        first_digest.into_iter().chain(args.digests.iter().map(AsRef::as_ref)).collect();

    let selecting =
        args.indexes.selecting(args.index.as_deref().filter(|_| first_digest.is_none()));
    let mut indexes =
        IndexSet::open(&selecting, &args.indexes.unless, &args.indexes.connection(&selecting)?)?;
    indexes.wants_values = !(args.count || args.quiet || args.invert);
    let check = || indexes.check();
    let details = args.indexes.details || indexes.are_several();
    let mut reporter =
        Reporter { args, output: Output::checked(&check)?, details, verdicts: [0; 3] };
    let answered = answer(args, &indexes, &words, threads, &mut reporter);
    indexes.warnings().iter().for_each(warn);
    // If an index was overwritten, that is the cause of any other error too.
    let passed_over = unless_cut_short(indexes.check().and(answered))?;

    let verdicts = reporter.verdicts;
    let selected = verdicts[report::selecting(args) as usize];
    let Some(passed_over) = passed_over else { return Ok(Status::cut_short(selected > 0, false)) };
    if args.count && !args.quiet {
        unless_cut_short(Output::all(format!("{selected}\n")))?;
    }
    if !args.quiet && std::io::stderr().is_terminal() {
        let [found, absent, allowed] = [Verdict::Found, Verdict::Absent, Verdict::Allowed]
            .map(|verdict| thousands(verdicts[verdict as usize]));
        let allowed = if args.indexes.unless.is_empty() {
            String::new()
        } else {
            format!(", {allowed} allowed")
        };
        let (asked, passed_over) = (counted(verdicts.iter().sum(), "row"), thousands(passed_over));
        say(format_args!(
            "{asked} asked: {found} found, {absent} not{allowed}; {passed_over} passed over"
        ));
    }
    Ok(Status::selected(selected))
}

/// Answers `words`, then the lists. Returns the number of rows passed over.
fn answer<'a>(
    args: &'a Args,
    indexes: &'a IndexSet,
    words: &[&OsStr],
    threads: usize,
    reporter: &mut Reporter<'a>,
) -> Result<u64> {
    let implied = (words.is_empty() && args.file.is_empty()).then(|| PathBuf::from("-"));
    let files: Vec<_> = args.file.iter().chain(&implied).collect();
    if let Some(algorithm) = args.hash {
        digest_of_line(algorithm, b"").context("--hash")?;
        indexes.to_read(&[algorithm])?;
        let mut passwords = Passwords { algorithm, indexes, reporter };
        let digests = words.iter().map(|word| digest_of_line(algorithm, word.as_encoded_bytes()));
        passwords.answer(&digests.collect::<Result<Vec<_>>>()?.concat(), 1)?;
        files.iter().try_for_each(|path| passwords.file(path))?;
        return Ok(0);
    }
    let mut options = args.reading.options().resolve(threads)?;
    options.assume = indexes.to_read(&args.reading.algo)?;
    options.text_keys = options.assume == [Algorithm::TEXT];
    options.rows = true;
    let mut query = Query { args, indexes, options: &options, reporter };
    for word in words {
        let answered = query.word(word);
        answered.and(query.reporter.output.flush())?;
    }
    if implied.is_some() && std::io::stdin().is_terminal() {
        say(format_args!("reading digests from the terminal; end with {END_OF_INPUT}"));
    }
    files.iter().map(|path| query.file(path)).sum()
}

/// The digest that `word` spells in hex. It is empty if `word` is not hex.
fn from_hex(word: &OsStr) -> Vec<u8> {
    faster_hex::hex_decode_vec(word.as_encoded_bytes().trim_ascii()).unwrap_or_default()
}

/// The digests in an argument such as `sha256:D`, which is read as a line of standard input would be.
/// Like a bare digest, it is looked up whatever `--algo` says.
fn digests_in(word: &OsStr, options: &Options) -> Result<Vec<(Algorithm, Vec<u8>)>> {
    let mut plain = Options::default();
    (plain.assume, plain.threads) = (options.assume.clone(), 1);
    let mut found = Vec::new();
    digestmap_lists::read_stream("argument", word.as_encoded_bytes(), &plain, |batch| {
        for group in batch.groups() {
            let digests = group.digests().chunks(group.algorithm().digest_len());
            found.extend(digests.map(|digest| (group.algorithm(), digest.to_vec())));
        }
        anyhow::Ok(())
    })?;
    Ok(found)
}

struct Query<'a, 'r> {
    args: &'a Args,
    indexes: &'a IndexSet,
    options: &'a Options,
    reporter: &'a mut Reporter<'r>,
}

impl Query<'_, '_> {
    fn word(&mut self, word: &OsStr) -> Result<()> {
        let text = word.as_encoded_bytes();
        let digest =
            if self.options.text_keys { text_digest(text).to_vec() } else { from_hex(word) };
        // --algo says what a digest of its length is. It never makes an argument go unanswered.
        let mut known = self.options.assume.iter().copied().chain(self.indexes.algorithms());
        let algorithm = known
            .find(|known| known.digest_len() == digest.len())
            .or(Algorithm::from_digest_len(digest.len()));
        let digests = match algorithm {
            Some(algorithm) => vec![(algorithm, digest)],
            None if Path::new(word).exists() => Vec::new(),
            None => digests_in(word, self.options).unwrap_or_default(),
        };
        let &(algorithm, _) = digests.first().ok_or_else(|| match Path::new(word).exists() {
            true => anyhow!(
                "{} is a file, not a digest; to look up the digests that it lists, pass -f before it; to look up its own digest, use `digestmap scan`",
                escape::path(word.as_ref())
            ),
            false => anyhow!("\"{}\" is not a digest in hex; to look up a list's digests, pass -f", excerpt(text)),
        })?;
        let asked = digests.iter().map(|(algorithm, digests)| Asked {
            algorithm: *algorithm,
            digests,
            rows: &[0],
        });
        let answers = self.indexes.ask(asked.collect(), 1)?;
        let row =
            answers.rows().next().flatten().ok_or_else(|| self.indexes.no_table(algorithm))?;
        self.reporter.row(Given::Text(text), &row)
    }

    /// Answers the rows of a list, and returns how many it has passed over.
    fn file(&mut self, path: &Path) -> Result<u64> {
        let (name, args) = (lists::name(path), self.args);
        // Gathering delays answers, so it is not for a stream, nor for --quiet, which wants one.
        let report = match self.indexes.has_oversized() && !args.quiet && lists::is_stored(path) {
            true => self.gathering(path, &name)?,
            false => self.promptly(path, &name)?,
        };
        let is_blank = report.passed_over + report.skipped == 0 && report.left_out.is_empty();
        ensure!(
            report.digests > 0 || is_blank,
            "{name}: no digests to look up: {}",
            lists::why_empty(&report)
        );
        lists::warnings(&report).for_each(warn);
        if !args.quiet && args.reading.algo.is_empty() {
            summaries::of_left_out(&report);
        }
        let left_out = report.rows_left_out.as_ref().map_or(0, |(count, _)| *count);
        if let Some((_, place)) = &report.rows_left_out {
            warn(format_args!(
                "{place}: passed over {} whose digests were all left out; `digestmap explain` says why",
                counted(left_out, "row")
            ));
        }
        let empty = report.passed_over.saturating_sub(left_out);
        if empty > 0 && !args.quiet {
            warn(format_args!("{name}: passed over {} with no digest", counted(empty, "line")));
        }
        Ok(left_out + empty)
    }

    /// Answers each batch as it is read.
    fn promptly(&mut self, path: &Path, name: &str) -> Result<Report> {
        let (args, indexes, options) = (self.args, self.indexes, self.options);
        let (details, look) = (self.reporter.details, self.reporter.output.look);
        // The threads that parse also look up. What fails there is done again here, in its turn.
        let prepare = |batch: &Batch, prepared: &mut Prepared| {
            if indexes.is_one_index() {
                let output = Output::collecting(std::mem::take(&mut prepared.bytes), look);
                let mut reporter = Reporter { args, output, details, verdicts: [0; 3] };
                let mut query = Query { args, indexes, options, reporter: &mut reporter };
                let is_ready = query.batch(batch, name).is_ok();
                *prepared =
                    Prepared { bytes: reporter.output.buffer, counts: reporter.verdicts, is_ready };
            }
        };
        lists::read_prepared(path, options, &prepare, &mut |batch, prepared, _| {
            if prepared.is_ready {
                self.reporter.output.flush()?;
                self.reporter
                    .verdicts
                    .iter_mut()
                    .zip(prepared.counts)
                    .for_each(|(all, count)| *all += count);
                std::mem::swap(&mut self.reporter.output.buffer, &mut prepared.bytes);
            }
            let answered = if prepared.is_ready { Ok(()) } else { self.batch(batch, name) };
            answered.and(self.reporter.output.flush())
        })
    }

    /// Answers many batches at a time.
    fn gathering(&mut self, path: &Path, name: &str) -> Result<Report> {
        let (mut gathered, indexes) = (Gathered::default(), self.indexes);
        let options = self.options;
        let mut answer = |gathered: Gathered| {
            let answered = self.rows(gathered.asked(), gathered.rows(), name);
            answered.and(self.reporter.output.flush())
        };
        let report = lists::read(path, options, |batch| {
            refuse_truncated(indexes, batch, name)?;
            gathered.add(batch);
            if gathered.is_full() { answer(std::mem::take(&mut gathered)) } else { Ok(()) }
        });
        // The rows before a bad one are answered all the same.
        let rest = answer(gathered);
        match rest {
            Err(error) if !error.is::<Enough>() => Err(error),
            rest => report.and_then(|report| rest.map(|()| report)),
        }
    }

    fn batch(&mut self, batch: &Batch, name: &str) -> Result<()> {
        refuse_truncated(self.indexes, batch, name)?;
        let asked = batch.groups().map(|group| Asked {
            algorithm: group.algorithm(),
            digests: group.digests(),
            rows: group.rows(),
        });
        self.rows(asked.collect(), batch.rows(), name)
    }

    fn rows<'t>(
        &mut self,
        asked: Vec<Asked<'_>>,
        texts: impl ExactSizeIterator<Item = &'t [u8]>,
        name: &str,
    ) -> Result<()> {
        let answers = self.indexes.ask(asked.clone(), texts.len())?;
        for (number, (text, row)) in (0..).zip(texts.zip(answers.rows())) {
            let row = row.ok_or_else(|| {
                let asked = asked.iter().find(|asked| asked.rows.contains(&number));
                let error =
                    self.indexes.no_table(asked.map_or(Algorithm::TEXT, |asked| asked.algorithm));
                anyhow!("{name}: {error}; to look up only the others, pass --algo")
            })?;
            self.reporter.row(Given::Text(text), &row)?;
        }
        Ok(())
    }
}

fn refuse_truncated(indexes: &IndexSet, batch: &Batch, name: &str) -> Result<()> {
    let held = indexes.algorithms();
    ensure!(
        !batch.groups().any(|group| group.is_truncated() && held.contains(&group.algorithm())),
        "{name}: truncated digests cannot be looked up; try `build --intersect`"
    );
    Ok(())
}
