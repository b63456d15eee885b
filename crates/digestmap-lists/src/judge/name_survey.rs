//! Tells names that are the user's data from names that describe their values.
//!
//! In `{"md5": D, "imphash": D}` the keys are a schema. In `{"main.rs": D, "certificate": D}` they
//! are files, and `certificate` must not be read as vocabulary. The same holds for the names in
//! `name: D` lines. One name cannot show which it is, so a survey looks at its neighbours too.

use super::{Meaning, Name, Topic};

/// Counts of the kinds of name in one object, or in one run of lines.
#[derive(Clone, Copy, Default)]
pub(crate) struct NameSurvey {
    pub total: usize,
    /// Names such as `src/lib.rs`. An object called `files` starts with one.
    files: usize,
    /// Those, and all other names that the vocabulary does not have.
    unknown: usize,
    /// Names such as `key` or `id`, which anything might be called.
    common: usize,
    /// Names such as `md5` or `file_name`, which only a schema is likely to have.
    schema: usize,
    /// Values that have the shape of the one before, and the shape of the latest.
    alike: usize,
    shape: u64,
}

impl NameSurvey {
    /// The survey of the keys of an object called `name`.
    pub fn under(name: &Name) -> Self {
        Self { files: usize::from(name.is_collection), ..Self::default() }
    }

    /// Adds a name and the `shape` of its value: the length of a string that may be a digest, any
    /// number that is the same for like objects, or 0 for all else.
    #[inline(always)]
    pub fn add(&mut self, name: &Name, shape: u64) {
        self.total += 1;
        self.alike += usize::from(shape != 0 && shape == self.shape);
        self.shape = shape;
        self.files += usize::from(name.is_file);
        match name.meaning {
            _ if name.is_file => self.unknown += 1,
            Meaning::Open => self.unknown += 1,
            // `md5` before 64 digits is what something is called.
            Meaning::Algorithm(named) if 2 * named.digest_len() as u64 != shape => self.common += 1,
            Meaning::Other(Topic::Key | Topic::Identifier | Topic::Pattern) => self.common += 1,
            Meaning::Other(Topic::FileName | Topic::NameLike | Topic::File) => self.schema += 1,
            Meaning::Other(_) => {}
            _ => self.schema += 1,
        }
    }

    /// Whether it has just seen 8, 16, 32 … names, which is when a long object is looked at early.
    pub fn is_at_checkpoint(&self) -> bool {
        self.total >= 8 && self.total.is_power_of_two()
    }

    pub fn is_mostly_unknown(&self) -> bool {
        self.unknown * 2 > self.total
    }

    /// Whether the values are alike, as rows are, and the names look like no schema.
    #[inline(always)]
    pub fn names_are_data(&self) -> bool {
        // One value in four may differ, as the first entry of an npm lock file does.
        let are_rows = (self.alike + 1) * 4 >= self.total * 3;
        let lacks_schema = self.schema == 0 && self.total > 1 && self.unknown + self.common > 0;
        are_rows && (self.files > 0 || self.is_mostly_unknown() || lacks_schema)
    }
}
