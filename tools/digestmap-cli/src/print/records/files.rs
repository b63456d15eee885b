//! The records that are about a file.

use std::io::Write;
use std::path::{Path, PathBuf};

use anstyle::Style;
use digestmap_jobs::{
    Algorithm, Change, Difference, HashedFile, ScanEvent, ScannedFile, Skip, Verdict,
};
use digestmap_support::{escape, json};

use super::digests::{Key, put_answer, put_indexes, status};
use crate::print::color;
use crate::print::fields::{Cell, Fields};
use crate::print::line::Line;
use crate::print::walk::with_remedy;
use crate::print::writer::Record;

/// The fields that come after a file's digests.
const ATTRIBUTES: [&str; 5] = ["modified", "changed", "created", "mode", "owner"];

fn put_path(fields: &mut Fields<'_>, path: &Path) {
    fields.put("path", Cell::path(path));
    if path.to_str().is_none() {
        // JSON cannot hold such a name, so its exact bytes go beside it.
        fields.put("path_hex", Cell::Hex(path.as_os_str().as_encoded_bytes()));
    }
}

/// A file that `hash` has read.
pub struct Hashed<'a> {
    pub file: &'a HashedFile,
    /// Whether its lines are like `SHA256 (path) = DIGEST`.
    pub is_tagged: bool,
}

impl Hashed<'_> {
    pub fn columns(algorithms: &[Algorithm]) -> Vec<&str> {
        let digests = algorithms.iter().map(|algorithm| algorithm.name());
        ["path", "size"].into_iter().chain(digests).chain(ATTRIBUTES).collect()
    }
}

impl Record for Hashed<'_> {
    fn line(&self, line: &mut Line<'_>) {
        for (number, (algorithm, digest)) in self.file.digests().enumerate() {
            line.out.extend((number > 0).then_some(line.end));
            line.path_after(self.file.path(), false, Style::new(), |line| match self.is_tagged {
                true => _ = write!(line.out, "{} (", algorithm.name().to_ascii_uppercase()),
                false => {
                    line.hex(digest);
                    line.words("  ");
                }
            });
            if self.is_tagged {
                line.words(") = ");
                line.hex(digest);
            }
        }
    }

    fn fields(&self, fields: &mut Fields<'_>) {
        let file = self.file;
        put_path(fields, file.path());
        if let chain @ [_, ..] = &file.chain()[..] {
            fields.array("chain", chain, |out, piece| {
                json::push(out, &escape::text(piece.as_encoded_bytes()))
            });
        }
        fields.put("size", Cell::Number(file.size()));
        file.digests()
            .for_each(|(algorithm, digest)| fields.put(algorithm.name(), Cell::Hex(digest)));
        let times = [file.modified(), file.changed(), file.created()].map(|it| it.map(Cell::time));
        let others = [file.mode().map(Cell::Mode), file.owner().map(|it| Cell::Number(it.into()))];
        for (name, cell) in ATTRIBUTES.into_iter().zip(times.into_iter().chain(others)) {
            fields.put(name, cell.unwrap_or(Cell::Null));
        }
    }
}

/// A file that `scan` has selected.
pub struct Scanned<'a> {
    pub file: &'a ScannedFile,
    pub has_status: bool,
    pub paths_only: bool,
    /// The digests that a line has after its path.
    pub digests: &'a [Algorithm],
    pub details: bool,
}

impl Scanned<'_> {
    pub fn columns(algorithms: &[Algorithm]) -> Vec<&str> {
        [&["status"], &Hashed::columns(algorithms)[..], &["index", "value", "reason"]].concat()
    }
}

impl Record for Scanned<'_> {
    fn line(&self, line: &mut Line<'_>) {
        let file = self.file;
        if self.has_status {
            line.words(status(file.verdict()));
            line.words("\t");
        }
        let has_fields = self.details || self.has_status || !self.digests.is_empty();
        line.path_after(file.path(), has_fields, color::PATH, |line| {
            if !self.paths_only {
                let style =
                    if file.verdict() == Verdict::Found { color::MATCH } else { Style::new() };
                line.styled(style, |line| line.hex(file.digest()));
                line.words("  ");
            }
        });
        for (algorithm, digest) in file.file().digests().filter(|it| self.digests.contains(&it.0)) {
            let _ = write!(line.out, "\t{algorithm}:");
            line.hex(digest);
        }
        file.matches().iter().filter(|_| self.details).for_each(|one| line.details(one));
    }

    fn fields(&self, fields: &mut Fields<'_>) {
        let (file, verdict) = (self.file, self.file.verdict());
        Key::new(file.algorithm(), file.digest(), file.value()).fields(fields);
        put_answer(fields, file.is_listed(), verdict, self.details.then(|| file.matches()));
        Hashed { file: file.file(), is_tagged: false }.fields(fields);
        fields.put("status", Cell::Word(status(verdict)));
        put_indexes(fields, file.matches());
        fields.put("reason", Cell::Null);
    }
}

/// A path that `scan --all` has met, and has not read.
pub struct Unread<'a> {
    status: &'static str,
    pub path: PathBuf,
    reason: String,
    /// The columns of the files that were read.
    columns: &'a [&'a str],
}

impl<'a> Unread<'a> {
    pub fn of(event: &ScanEvent<'_>, columns: &'a [&'a str]) -> Option<Self> {
        let (status, path, reason) = match *event {
            ScanEvent::Skipped { path, reason, .. } => {
                ("skipped", path.into(), name(reason).into())
            }
            ScanEvent::Unreadable { path, cause, passed_limit, is_of_members, .. } => {
                // The archive itself has a row of its own.
                let mut path = path.as_os_str().to_owned();
                path.push(if is_of_members { "!/" } else { "" });
                ("unreadable", path.into(), with_remedy(cause, passed_limit))
            }
            _ => return None,
        };
        Some(Self { status, path, reason, columns })
    }
}

fn name(reason: Skip) -> &'static str {
    match reason {
        Skip::Excluded => "excluded",
        Skip::OtherFileSystem => "on another file system",
        Skip::TooLarge => "too large",
        Skip::PseudoFileSystem => "on a pseudo file system",
        _ => "link or special file",
    }
}

impl Record for Unread<'_> {
    fn line(&self, line: &mut Line<'_>) {
        line.words(self.status);
        line.path_field(&self.path);
        line.words("\t");
        line.words(&self.reason);
    }

    fn fields(&self, fields: &mut Fields<'_>) {
        for &name in self.columns {
            match name {
                "status" => fields.put(name, Cell::Word(self.status)),
                "path" => put_path(fields, &self.path),
                "reason" => fields.put(name, Cell::Text(self.reason.as_bytes())),
                "value" => {}
                _ => fields.put(name, Cell::Null),
            }
        }
    }
}

/// The word for each change that an audit finds.
pub const CHANGES: [(Change, &str); 4] = [
    (Change::Changed, "changed"),
    (Change::New, "new"),
    (Change::Moved, "moved"),
    (Change::Missing, "missing"),
];

fn word(change: Change) -> &'static str {
    CHANGES.iter().find(|(known, _)| *known == change).map_or("changed", |(_, word)| word)
}

impl Record for Difference {
    /// Unlike `scan`'s, the line never starts with a backslash, so no name can hide from `grep ^changed`.
    fn line(&self, line: &mut Line<'_>) {
        line.styled(color::MATCH, |line| line.words(word(self.change)));
        [&self.path].into_iter().chain(&self.old_path).for_each(|path| line.path_field(path));
    }

    fn fields(&self, fields: &mut Fields<'_>) {
        fields.put("status", Cell::Word(word(self.change)));
        put_path(fields, &self.path);
        self.old_path.iter().for_each(|old| fields.put("old_path", Cell::path(old)));
    }
}
