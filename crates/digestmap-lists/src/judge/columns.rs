//! Judges each column of a table or a database once, by its name and its first rows.

use digestmap::{Algorithm, ValueKind};
use digestmap_support::escape::excerpt;

use super::RowValue;
use super::damage::is_blank;
use super::spelling::{amcache, is_zero};
use super::standing::Mark;
use super::words::holds_digest;
use super::{Cells, Decoded, Evidence, Field, Meaning, Name, Topic, names};
use crate::bytes::{is_number, trim};
use crate::error::Fault;
use crate::side_tables::{Labels, package_column};
use crate::{Options, Reason};

/// This many rows decide what a file's columns hold, and what its format is.
pub(crate) const SAMPLE_ROWS: usize = 1000;
/// A cell that is longer does not name a type such as `sha256_hash`.
const LONGEST_TYPE: usize = 24;

/// The columns, in this order, that mark a report of `scan --csv` or `hash --csv`.
const OF_REPORT: [&[u8]; 5] = [b"modified", b"changed", b"created", b"mode", b"owner"];

/// What each column of a table holds.
#[derive(Default)]
pub(crate) struct Columns {
    pub fields: Vec<Field>,
    /// The field of any cell beyond those.
    spare: Field,
    /// The columns where digests are expected. One that turns up in another column is taken too.
    pub keys: Vec<usize>,
    /// The column that gives each row's type, and what its header means.
    pub kind: Option<(usize, Meaning)>,
    /// The column that gives each row's label or count.
    pub value: Option<usize>,
    /// Whether this is a report of our own, in which a `'` at the start of a cell is not part of it.
    pub is_own_report: bool,
    /// The name of the value's column, if it has the numbers of NSRL's packages, and their labels.
    pub package: Option<&'static str>,
    pub labels: Labels,
    /// The columns that may withdraw a row.
    pub marks: Vec<(usize, Mark)>,
}

/// The meanings of the `width` columns under `header`.
pub(crate) fn names_of(header: &Cells<'_>, width: usize, options: &Options) -> Vec<Name> {
    // Elsewhere an `image_hash` is an executable's, but in NSRL's full schema it is a disk image's.
    let is_nsrl = header.iter().any(|name| name == b"object_id");
    let name = |i| match Name::new(header.get(i), Some(i), options) {
        name if is_nsrl && matches!(header.get(i), b"key_hash" | b"image_hash") => {
            Name { meaning: Meaning::Other(Topic::OtherHash), ..name }
        }
        name => name,
    };
    (0..width).map(name).collect()
}

/// Whether `header` has the column that the user `wanted`, or one that leads to it.
pub(crate) fn has_column(header: &Cells<'_>, wanted: &String, options: &Options) -> bool {
    let is_value = options.value_column.as_ref() == Some(wanted);
    let leads = |name| is_value && package_column(name, options).is_some();
    header.iter().any(|name| names::matches(wanted, name, None) || leads(name))
}

/// The columns whose names leave no doubt that they are for digests, or for typed indicators.
pub(crate) fn named_keys(names: &[Name], options: &Options) -> Vec<usize> {
    let having = |wanted: &dyn Fn(&Name) -> bool| {
        (0..names.len()).filter(|&i| names[i].exact && wanted(&names[i])).collect::<Vec<_>>()
    };
    let usual = having(&|name| match name.meaning {
        Meaning::Algorithm(algorithm) => options.prefers(algorithm),
        meaning => meaning == Meaning::Digest,
    });
    let is_typed = named_kind(names).is_some();
    if usual.is_empty() {
        having(&|name| name.says_digest() || name.meaning == Meaning::Value && is_typed)
    } else {
        usual
    }
}

/// The column that is named for each row's algorithm or type.
pub(crate) fn named_kind(names: &[Name]) -> Option<(usize, Meaning)> {
    [Meaning::AlgorithmName, Meaning::Type].into_iter().find_map(|meaning| {
        Some((names.iter().position(|name| name.exact && name.meaning == meaning)?, meaning))
    })
}

impl Columns {
    /// The columns of a table in a report or an SQL dump, judged by their names alone.
    pub fn in_report(names: &[Name], options: &Options) -> Self {
        let has_keys = names.iter().any(Name::says_digest);
        let field = |name: &Name| match Field::in_report(name, options) {
            _ if has_keys && name.topic() == Some(Topic::File) => Field::of(name, false, options),
            field if field.evidence == Evidence::Open && !has_keys => {
                Field { is_value: true, ..field }
            }
            field => field,
        };
        let is_key = |&i: &usize| names[i].says_digest() || names[i].meaning == Meaning::Value;
        let columns = Self {
            fields: names.iter().map(field).collect(),

            keys: (0..names.len()).filter(is_key).collect(),
            kind: named_kind(names),
            ..Self::default()
        };
        Self { value: columns.named_value(names, options), ..columns }
    }

    /// The columns of a table with this `header` (empty if it has none) and these first rows.
    pub fn choose(
        header: &Cells<'_>,
        rows: &[Cells<'_>],
        options: &Options,
    ) -> Result<Self, Fault> {
        let width = rows.iter().map(Cells::len).fold(header.len(), usize::max);
        for wanted in options.columns.iter().chain(&options.value_column) {
            let is_numbered = (0..width).any(|i| names::matches(wanted, b"", Some(i)));
            if !is_numbered && !has_column(header, wanted, options) {
                return Err(no_column(wanted, header, width));
            }
        }
        let mut names = names_of(header, width, options);
        for (i, name) in
            names.iter_mut().enumerate().filter(|(_, name)| name.mark == Some(Mark::FileId))
        {
            if rows.iter().any(|row| amcache(row.get(i)).is_some()) {
                (name.meaning, name.exact) = (Meaning::Algorithm(Algorithm::SHA1), true);
            }
        }
        let marks = names.iter().enumerate().filter_map(|(i, name)| Some((i, name.mark?)));
        let path = header.iter().position(|name| name == b"path");
        let mut columns = Self {
            fields: names.iter().map(|name| Field::of(name, false, options)).collect(),
            spare: Field::of(&Name::OPEN, false, options),
            keys: (0..width).filter(|&i| names[i].chosen).collect(),
            kind: named_kind(&names),
            is_own_report: Vec::from_iter(header.iter()).windows(5).any(|names| names == OF_REPORT),
            marks: marks.filter(|(_, mark)| matches!(mark, Mark::Deleted | Mark::ToIds)).collect(),
            ..Self::default()
        };
        if options.columns.is_empty() {
            let surveys: Vec<_> = (0..width).map(|i| Survey::of(i, rows, options)).collect();
            columns.weigh_named(&names, &surveys, options);
            if columns.is_own_report {
                columns.keep_only_algorithms(&names, path);
            } else {
                columns.weigh_unnamed(&names, &surveys, |i| count_types(i, rows, options));
            }
        }
        // Every row of a report has a path, and few have a value.
        let wants_paths = columns.is_own_report
            && options.value_column.is_none()
            && options.values == Some(ValueKind::Label);
        columns.value = path.filter(|_| wants_paths).or(columns.named_value(&names, options));
        if header.len() == 0 && columns.value.is_none() {
            columns.guess_value(rows, options);
        }
        columns.look_for_packages(header, options);
        Ok(columns)
    }

    /// If the table lacks the value column, takes the one that leads to it.
    pub fn look_for_packages(&mut self, header: &Cells<'_>, options: &Options) {
        let mut found = header
            .iter()
            .enumerate()
            .filter_map(|(i, name)| Some((i, package_column(name, options)?)));
        if self.value.is_none() {
            (self.value, self.package) = found.next().unzip();
        }
    }

    /// The value of a row whose value column has this `text`.
    #[inline(always)]
    pub fn value_of<'a>(&'a self, text: &'a [u8]) -> RowValue<'a> {
        match text {
            _ if self.package.is_some() => {
                RowValue::label(self.labels.get(text).map_or(&[], Vec::as_slice))
            }
            _ if self.is_own_report => RowValue::field(text.strip_prefix(b"'").unwrap_or(text)),
            _ => RowValue::cell(text),
        }
    }

    /// Settles the columns whose names speak of digests, and makes those the keys.
    fn weigh_named(&mut self, names: &[Name], surveys: &[Survey], options: &Options) {
        let named = named_keys(names, options);
        for (i, field) in self.fields.iter_mut().enumerate() {
            let (is_named, survey) = (named.contains(&i), &surveys[i]);
            match field.evidence {
                Evidence::Named(algorithm) if is_named => {
                    *field = Field::strict(Evidence::Exactly(algorithm))
                }
                // The table has this algorithm beside the usual ones.
                Evidence::Named(algorithm) if names[i].exact && !options.prefers(algorithm) => {
                    *field = Field::new(Evidence::Not(Reason::OtherAlgorithm));
                }
                // A `checksum` with no digests, beside a column that has some, is a CRC or the like.
                Evidence::Digest if survey.holding == 0 && survey.filled > 0 => {
                    field.strict &= surveys.iter().all(|other| other.holding == 0);
                }
                // Beside a column that is named for digests, `value` is their value and no indicator.
                _ => field.is_value &= is_named || survey.holding > 0,
            }
            if field.evidence.says_digest() || field.is_value {
                self.keys.push(i);
            }
        }
    }

    /// Makes notes of all columns but those of algorithms. A report's labels may look like digests.
    fn keep_only_algorithms(&mut self, names: &[Name], path: Option<usize>) {
        let is_other = |i: usize| !matches!(names[i].meaning, Meaning::Algorithm(_));
        self.keys.retain(|&i| !is_other(i));
        for i in (0..names.len()).filter(|&i| is_other(i)) {
            let is_path = Some(i) == path;
            self.fields[i] =
                Field::new(Evidence::Not(if is_path { Reason::Name } else { Reason::Note }));
        }
    }

    /// Adds to the keys the other columns that hold digests in the first `rows`.
    fn weigh_unnamed(
        &mut self,
        names: &[Name],
        surveys: &[Survey],
        types: impl Fn(usize) -> usize,
    ) {
        let holding = || (0..names.len()).filter(|&i| surveys[i].holding > 0);
        let is_unnamed = |&i: &usize| match self.fields[i].evidence {
            Evidence::Guess(Reason::Note) => surveys[i].is_all_digests(),
            evidence => evidence == Evidence::Unnamed,
        };
        let is_alone = !holding().any(|i| self.fields[i].evidence.says_digest());
        let mut found: Vec<_> = holding().filter(is_unnamed).collect();
        if found.is_empty() && is_alone {
            found.extend(holding().filter(|&i| names[i].is_weak_column()));
        }
        // Beside a column of digests, a few among file names or remarks do not make another one.
        if !is_alone || found.iter().any(|&i| surveys[i].is_mostly_digests()) {
            for i in found.extract_if(.., |&mut i| !surveys[i].is_mostly_digests()) {
                if surveys[i].file_names * 2 >= surveys[i].filled && !self.fields[i].is_value {
                    self.fields[i] = Field::new(Evidence::Guess(Reason::Name));
                }
            }
        }
        if let (Some(&first), None, true) = (found.first(), self.kind, is_alone) {
            let has_types = |&i: &usize| {
                matches!(names[i].meaning, Meaning::Open | Meaning::Type)
                    && types(i) * 2 > surveys[first].holding
            };
            self.kind = (0..names.len()).find(has_types).map(|i| (i, Meaning::Type));
        }
        // Where no column is called `value`, the type speaks of the first that holds digests.
        let has_value = self.fields.iter().any(|field| field.is_value);
        let typed =
            found.first().copied().filter(|_| is_alone && !has_value && self.kind.is_some());
        for i in found {
            let is_value = self.fields[i].is_value || typed == Some(i);
            let strict = is_alone
                && !is_value
                && surveys[i].digests == surveys[i].holding
                && surveys[i].is_mostly_digests();
            let evidence = if is_alone { Evidence::Open } else { Evidence::Unnamed };
            self.fields[i] = Field { evidence, strict, is_value };
            self.keys.push(i);
        }
        // In `type,data,description`, the indicator is the column after its type, whatever that is called.
        if let (Some((kind, Meaning::Type)), true) = (self.kind, self.keys.is_empty())
            && names.get(kind + 1).is_some_and(|name| name.meaning == Meaning::Open)
        {
            self.fields[kind + 1] = Field { is_value: true, ..Field::default() };
            self.keys.push(kind + 1);
        }
        self.keys.sort_unstable();
        self.keys.dedup();
    }

    #[inline(always)]
    pub fn field(&self, column: usize) -> Field {
        *self.fields.get(column).unwrap_or(&self.spare)
    }

    pub fn is_key(&self, column: usize) -> bool {
        self.keys.contains(&column)
    }

    /// Whether a column says what each row's key is.
    pub fn is_typed(&self) -> bool {
        self.kind.is_some()
            && self.keys.iter().any(|&key| self.fields[key].evidence.algorithm().is_none())
    }

    /// The column with the best name for values.
    fn named_value(&self, names: &[Name], options: &Options) -> Option<usize> {
        let usable =
            (0..names.len()).filter(|&i| options.value_column.is_some() || !self.is_key(i));
        usable.filter_map(|i| Some((names[i].value_rank?, i))).min().map(|(_, i)| i)
    }

    /// With no names to go by, the value is the only other column of the right kind.
    fn guess_value(&mut self, rows: &[Cells<'_>], options: &Options) {
        let is_numeric =
            |column| rows.iter().filter(|row| is_number(row.get(column))).count() * 2 > rows.len();
        let mut others: Vec<_> = (0..self.fields.len())
            .filter(|&i| !self.is_key(i) && self.kind.is_none_or(|(kind, _)| kind != i))
            .collect();
        if others.len() > 1 {
            others
                .retain(|&column| is_numeric(column) == (options.values == Some(ValueKind::Count)));
        }
        self.value = if let [only] = others[..] { Some(only) } else { None };
    }

    /// The keys and the values, for the summary: `columns "md5", "sha1"`.
    pub fn describe(&self, header: &Cells<'_>, options: &Options) -> String {
        let keys: Vec<_> = self.keys.iter().map(|&column| describe(header, column)).collect();
        let value = self.value.map(|i| format!(", values from {}", describe(header, i)));
        let value = value.filter(|_| options.values.is_some()).unwrap_or_default();
        match keys.len() {
            0 => "no column of digests".to_owned(),
            1 => format!("column {}{value}", keys[0]),
            _ => format!("columns {}{value}", list(keys.into_iter())),
        }
    }
}

/// How many cells of `column` name a kind of hash, as those of a type column do.
fn count_types(column: usize, rows: &[Cells<'_>], options: &Options) -> usize {
    let cells = rows.iter().map(|row| row.get(column)).filter(|cell| cell.len() <= LONGEST_TYPE);
    let names = cells.map(|cell| Name::new(cell, None, options).unless_file());
    names.filter(|name| name.exact && (name.says_digest() || name.is_unmistakable())).count()
}

/// What a column holds in a table's first rows.
#[derive(Default)]
struct Survey {
    filled: usize,
    /// Cells that are a digest.
    digests: usize,
    /// Cells that are a digest, or have one among other words.
    holding: usize,
    /// Cells that have a dot or a slash, as the names of files do.
    file_names: usize,
}

impl Survey {
    fn of(column: usize, rows: &[Cells<'_>], options: &Options) -> Self {
        let mut survey = Self::default();
        for cell in rows.iter().map(|row| row.get(column)).filter(|cell| !is_blank(cell)) {
            let digest = Decoded::new(cell, None, options);
            let is_digest = digest.as_ref().is_some_and(|digest| !is_zero(digest.bytes()));
            let is_name = cell.iter().any(|byte| b"./\\".contains(byte));
            survey.filled += 1;
            survey.file_names += usize::from(is_name);
            survey.digests += usize::from(is_digest);
            survey.holding += usize::from(
                is_digest || digest.is_none() && !is_name && holds_digest(cell, options),
            );
        }
        survey
    }

    fn is_all_digests(&self) -> bool {
        self.digests == self.filled
    }

    fn is_mostly_digests(&self) -> bool {
        self.digests * 2 > self.filled
    }
}

fn describe(header: &Cells<'_>, column: usize) -> String {
    match trim(header.get(column)) {
        [] => (column + 1).to_string(),
        name => format!("\"{}\"", excerpt(name)),
    }
}

fn no_column(wanted: &str, header: &Cells<'_>, width: usize) -> Fault {
    let known = list((0..width).map(|column| describe(header, column)));
    Fault::NoColumn { wanted: excerpt(wanted.as_bytes()), known }
}

/// The first items, with commas between, for a message.
pub(crate) fn list(items: impl Iterator<Item = String>) -> String {
    const MOST: usize = 30;
    let mut items: Vec<_> = items.take(MOST + 1).collect();
    if let Some(last) = items.get_mut(MOST) {
        *last = "...".to_owned();
    }
    items.join(", ")
}
