//! `digestmap query`: runs the query job for each argument and list, and prints what it selects.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::io::{self, IsTerminal};
use std::ops::ControlFlow::Continue;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use digestmap_jobs::{
    Algorithm, ErrorKind, Indexes, QueryEvent, QueryOptions, Question, Select, Verdict,
};
use digestmap_support::system::process::END_OF_INPUT;
use digestmap_support::words::{counted, thousands};
use digestmap_support::{escape, inputs};

use crate::flags::{FormArgs, IndexArgs, ListArgs};
use crate::print::messages::{say, warn};
use crate::print::records::Answered;
use crate::print::summaries;
use crate::print::writer::Writer;
use crate::status::Status;

const EXAMPLE: &str = "\
Examples:
  digestmap query known.dmap d41d8cd98f00b204e9800998ecf8427e
  sha256sum *.exe | digestmap query -v known.dmap
  digestmap query malware.dmap -i case.dmap -f report.csv --json
  digestmap query pwned.dmap --hash sha1 --all";

/// Print the digests, or the lines of a list, that are in an index
///
/// A value follows its line after a tab. A row with several digests is in the index if any is.
#[derive(clap::Args)]
#[command(after_help = EXAMPLE, override_usage = "digestmap query [OPTIONS] <INDEX> [DIGEST]...")]
pub struct Args {
    /// The index to ask, or the URL of a `digestmap serve` or a hashlookup server
    #[arg(required_unless_present = "more")]
    index: Option<PathBuf>,

    /// Digests such as `D` or `sha256:D`, or text keys for an index of those [default: standard input's]
    #[arg(value_name = "DIGEST")]
    digests: Vec<OsString>,

    /// Look up the digests of this list; `-` is standard input; may be repeated
    #[arg(short, long, value_name = "LIST")]
    pub file: Vec<PathBuf>,

    /// Hash each line first, with ntlm, sha1 or another, and print its digest in its place
    ///
    /// For passwords. They are never printed, and a terminal does not echo them.
    #[arg(long, value_name = "ALGO", conflicts_with = "ListArgs")]
    hash: Option<Algorithm>,

    /// Select what is not in the index
    #[arg(short = 'v', long)]
    invert: bool,

    /// Answer every line, with `found`, `absent` or (for --unless) `allowed` and a tab before it
    #[arg(long, conflicts_with_all = ["invert", "count", "quiet"])]
    all: bool,

    /// Print only how many were selected
    #[arg(short, long, conflicts_with = "form")]
    count: bool,

    /// Print nothing, and stop at the first that is selected
    #[arg(short, long, conflicts_with = "csv")]
    quiet: bool,

    #[command(flatten)]
    form: FormArgs,

    #[command(flatten)]
    pub indexes: IndexArgs,

    #[command(flatten)]
    reading: ListArgs,
}

pub fn run(args: &Args, threads: usize) -> Result<Status> {
    // With -i, the first word is a digest if it cannot be an index.
    let first = args.index.as_deref();
    let first_digest = first.filter(|word| !args.indexes.more.is_empty() && is_digest(word));
    let words =
        first_digest.map(Path::as_os_str).into_iter().chain(args.digests.iter().map(AsRef::as_ref));
    let selecting = args.indexes.selecting(first.filter(|_| first_digest.is_none()));

    let mut options = QueryOptions::default();
    options.select = match args {
        Args { all: true, .. } => Select::All,
        Args { invert: true, .. } => Select::Absent,
        _ => Select::Found,
    };
    (options.reading, options.hash, options.threads) =
        (args.reading.options(), args.hash, Some(threads));
    (options.read_values, options.gather) = (!(args.count || args.quiet), !args.quiet);
    let mut session = Session {
        args,
        indexes: args.indexes.open(&selecting)?,
        options,
        details: args.indexes.details || selecting.len() > 1,
        writer: args.form.writer(false, &Answered::columns(args.hash.is_some()))?,
        selected: 0,
        counts: [0; 4],
        warned: BTreeSet::new(),
    };
    let answered = session.answer(&Vec::from_iter(words));
    let Session { writer, selected, counts, .. } = session;
    if writer.finish(answered)?.is_none() {
        return Ok(Status::cut_short(selected > 0, false));
    } else if args.count && !args.quiet {
        Writer::all(format!("{selected}\n"))?;
    }
    if !args.quiet && io::stderr().is_terminal() {
        let asked = counted(counts[..3].iter().sum(), "row");
        let [found, absent, allowed, passed_over] = counts.map(thousands);
        let allowed = if args.indexes.unless.is_empty() {
            String::new()
        } else {
            format!(", {allowed} allowed")
        };
        say(format_args!(
            "{asked} asked: {found} found, {absent} not{allowed}; {passed_over} passed over"
        ));
    }
    Ok(Status::selected(selected))
}

fn is_digest(word: &Path) -> bool {
    let (text, options) = (word.as_os_str().as_encoded_bytes(), Default::default());
    let read = || digestmap_lists::read_stream("", text, &options, |_| anyhow::Ok(()));
    !word.exists() && !inputs::is_url(word) && read().is_ok_and(|report| report.digests > 0)
}

struct Session<'a> {
    args: &'a Args,
    indexes: Indexes,
    options: QueryOptions,
    details: bool,
    writer: Writer<'a>,
    selected: u64,
    /// The rows that were found, absent, allowed and passed over.
    counts: [u64; 4],
    /// The warnings so far. Several arguments may bring the same one.
    warned: BTreeSet<String>,
}

impl Session<'_> {
    /// Answers `words`, and then the lists.
    fn answer(&mut self, words: &[&OsStr]) -> Result<()> {
        (0..).zip(words).try_for_each(|(before, word)| self.word(word, before))?;
        let implied = (words.is_empty() && self.args.file.is_empty()).then(|| PathBuf::from("-"));
        for path in self.args.file.iter().chain(&implied) {
            let is_typed = inputs::is_dash(path) && io::stdin().is_terminal();
            if is_typed && self.args.hash.is_some() {
                self.typed_passwords()?;
                continue;
            } else if is_typed && implied.is_some() {
                say(format_args!("reading digests from the terminal; end with {END_OF_INPUT}"));
            }
            self.ask(Question::List(path), 0)?;
        }
        Ok(())
    }

    fn word(&mut self, word: &OsStr, before: u64) -> Result<()> {
        let (text, path) = (word.as_encoded_bytes(), Path::new(word));
        let may_be_any_text =
            self.args.hash.is_some() || self.indexes.algorithms() == [Algorithm::TEXT];
        ensure!(
            may_be_any_text
                || text.iter().all(u8::is_ascii_hexdigit) && text.len() >= 32
                || !path.exists(),
            "{} is a file, not a digest; to look up the digests that it lists, pass -f before it; to look up its own digest, use `digestmap scan`",
            escape::path(path)
        );
        self.ask(Question::Key(text), before).map_err(|error| match error.kind() {
            ErrorKind::Digest => anyhow!("{error}; to look up a list's digests, pass -f"),
            _ => error.into(),
        })
    }

    fn typed_passwords(&mut self) -> Result<()> {
        // Nobody should type a password only to be told that the index cannot answer.
        digestmap_jobs::query(&self.indexes, Question::Key(b""), &self.options, |_| Continue(()))?;
        for before in 0.. {
            let line = match rpassword::prompt_password("password (none to end): ") {
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => break,
                Ok(line) if line.is_empty() => break,
                line => line.context("cannot read from the terminal")?,
            };
            self.ask(Question::Key(line.as_bytes()), before)?;
        }
        Ok(())
    }

    /// Runs the job. `before` lines have come before this question's first.
    fn ask(&mut self, question: Question<'_>, before: u64) -> Result<(), digestmap_jobs::Error> {
        let Self { args, details, ref mut writer, ref mut warned, ref mut selected, .. } = *self;
        let mut warn_once =
            |warning: &str| _ = warned.insert(warning.to_owned()).then(|| warn(warning));
        let report =
            digestmap_jobs::query(&self.indexes, question, &self.options, |event| match event {
                QueryEvent::Row(answer) => {
                    *selected += u64::from(!args.all || answer.verdict() == Verdict::Found);
                    let line_number = answer.line_number().map(|number| before + number);
                    match args {
                        Args { quiet: true, .. } => writer.enough(),
                        Args { count: true, .. } => Continue(()),
                        _ => writer.write(
                            b"",
                            &Answered { answer, line_number, has_status: args.all, details },
                        ),
                    }
                }
                QueryEvent::Warning(warning) => {
                    warn_once(warning);
                    Continue(())
                }
                _ => writer.flush(),
            })?;
        if let Some(list) =
            report.list.as_ref().filter(|_| !args.quiet && args.reading.algo.is_empty())
        {
            summaries::of_left_out(list);
        }
        report.warnings.iter().for_each(|warning| warn_once(warning));
        if let (Question::List(path), 1.., false) = (question, report.without_digest, args.quiet) {
            let lines = counted(report.without_digest, "line");
            warn(format_args!("{}: passed over {lines} with no digest", inputs::name(path)));
        }
        let counts =
            [report.found, report.absent, report.allowed, report.left_out + report.without_digest];
        self.counts.iter_mut().zip(counts).for_each(|(all, count)| *all += count);
        Ok(())
    }
}
