//! The records that are about a file.

use std::io::Write;
use std::path::Path;

use anstyle::Style;
use digestmap_jobs::{Change, Difference, HashedFile, ScannedFile, Verdict};
use digestmap_support::{escape, json};

use super::digests::{Key, put_answer};
use crate::print::color;
use crate::print::fields::{Cell, Fields};
use crate::print::line::Line;
use crate::print::writer::Record;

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
        put_path(fields, self.file.path());
        if let chain @ [_, ..] = &self.file.chain()[..] {
            fields.array("chain", chain, |out, piece| {
                json::push(out, &escape::text(piece.as_encoded_bytes()))
            });
        }
    }
}

/// A file that `scan` has selected.
pub struct Scanned<'a> {
    pub file: &'a ScannedFile,
    pub paths_only: bool,
    pub details: bool,
}

impl Record for Scanned<'_> {
    fn line(&self, line: &mut Line<'_>) {
        let file = self.file;
        line.path_after(file.path(), self.details, color::PATH, |line| {
            if !self.paths_only {
                let style =
                    if file.verdict() == Verdict::Found { color::MATCH } else { Style::new() };
                line.styled(style, |line| line.hex(file.digest()));
                line.words("  ");
            }
        });
        file.matches().iter().filter(|_| self.details).for_each(|one| line.details(one));
    }

    fn fields(&self, fields: &mut Fields<'_>) {
        let (file, verdict) = (self.file, self.file.verdict());
        Key::new(file.algorithm(), file.digest(), file.value()).fields(fields);
        put_answer(
            fields,
            verdict == Verdict::Found,
            verdict,
            self.details.then(|| file.matches()),
        );
        Hashed { file: file.file(), is_tagged: false }.fields(fields);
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
        for path in [&self.path].into_iter().chain(&self.old_path) {
            line.words("\t");
            let (escaped, own) = (line.escaped(path, true), path.as_os_str().as_encoded_bytes());
            line.styled(color::PATH, |line| line.text(escaped.as_deref().unwrap_or(own)));
        }
    }

    fn fields(&self, fields: &mut Fields<'_>) {
        fields.put("status", Cell::Word(word(self.change)));
        put_path(fields, &self.path);
        self.old_path.iter().for_each(|old| fields.put("old_path", Cell::path(old)));
    }
}
