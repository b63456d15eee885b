//! Chooses the columns that hold keys and values, for tables, databases and JSON objects alike.

use std::collections::BTreeSet;

use digestmap::ValueKind;
use digestmap_support::escape::excerpt;

use crate::Options;
use crate::error::Fault;
use crate::fields::Cells;
use crate::names::{self, Name, Role, role};
use crate::token::{self, is_number, trim};

#[derive(Clone, Default)]
pub(crate) struct Columns {
    /// Each key column, and its role: `Algorithm`, `Digest` or `Value`, or `Unknown` if it was
    /// found by its content.
    pub keys: Vec<(usize, Role)>,
    /// The column that says what the key is, and its role.
    pub kind: Option<(usize, Role)>,
    pub value: Option<usize>,
}

impl Columns {
    /// The columns that their names, or the user, point to.
    pub fn by_name(names: &[Name], options: &Options) -> Self {
        let named = || names.iter().enumerate().map(|(column, name)| (column, name.role));
        let having = |wanted: &dyn Fn(Role) -> bool| {
            named().filter(|(_, role)| wanted(*role)).collect::<Vec<_>>()
        };
        let kind = [Role::AlgorithmName, Role::Type]
            .iter()
            .find_map(|kind| named().find(|(_, role)| role == kind));
        let mut keys: Vec<_> = if options.columns.is_empty() {
            having(&|role| {
                role == Role::Digest || matches!(role, Role::Algorithm(a) if options.prefers(a))
            })
        } else {
            let chosen = named().filter(|(column, _)| names[*column].chosen);
            chosen
                .map(|(column, role)| (column, chosen_role(role, kind.is_some(), options)))
                .collect()
        };
        if keys.is_empty() && options.columns.is_empty() {
            keys = having(&|role| {
                matches!(role, Role::Algorithm(_)) || role == Role::Value && kind.is_some()
            });
        }
        let mut columns = Self { keys, kind, value: None };
        columns.choose_value(names, options);
        columns
    }

    /// The columns of a table with this `header` (empty if it has none) and these first rows.
    pub fn choose(header: &Cells, rows: &[Cells], options: &Options) -> Result<Self, Fault> {
        let width = rows.iter().map(Cells::len).fold(header.len(), usize::max);
        let names: Vec<_> =
            (0..width).map(|i| Name::new(header.get(i), Some(i), options)).collect();
        for wanted in options.columns.iter().chain(&options.value_column) {
            if !(0..width).any(|i| names::matches(wanted, header.get(i), Some(i))) {
                return Err(no_column(wanted, header, width));
            }
        }
        let mut columns = Self::by_name(&names, options);
        if options.columns.is_empty() {
            columns.add_by_content(header, &names, rows, options)?;
        }
        columns.choose_value(&names, options);
        if header.len() == 0 && columns.value.is_none() {
            columns.guess_value(width, rows, options);
        }
        Ok(columns)
    }

    fn add_by_content(
        &mut self,
        header: &Cells,
        names: &[Name],
        rows: &[Cells],
        options: &Options,
    ) -> Result<(), Fault> {
        let surveys: Vec<_> =
            (0..names.len()).map(|column| Survey::of(column, rows, options)).collect();
        // A `checksum` with no digests, beside a column that has some, is a CRC or the like.
        if self.keys.iter().any(|(column, _)| surveys[*column].digests > 0) {
            self.keys.retain(|&(column, role)| {
                role != Role::Digest || surveys[column].digests > 0 || surveys[column].filled == 0
            });
        }
        // Beside named columns, one such as `attachment_sha256` counts only for a new length.
        let covered: BTreeSet<_> =
            self.keys.iter().flat_map(|(column, _)| &surveys[*column].lens).collect();
        let is_open = |column: usize| {
            let Name { role, mentions_algorithm, .. } = names[column];
            matches!(role, Role::Unknown | Role::Value)
                && (self.keys.is_empty()
                    || mentions_algorithm
                        && surveys[column].lens.iter().all(|len| !covered.contains(len)))
        };
        let mut found: Vec<_> =
            (0..names.len()).filter(|&i| is_open(i) && surveys[i].digests > 0).collect();
        if found.iter().any(|&i| surveys[i].is_mostly_digests()) {
            found.retain(|&i| surveys[i].is_mostly_digests());
        }
        let lens: Vec<_> = found.iter().flat_map(|&i| &surveys[i].lens).collect();
        if lens.iter().collect::<BTreeSet<_>>().len() < lens.len() {
            return Err(ambiguous(found.iter().map(|&column| describe(header, column))));
        }
        if self.keys.is_empty() && !found.is_empty() {
            // A column that is empty so far may hold digests further on.
            found.extend(
                (0..names.len())
                    .filter(|&i| is_open(i) && surveys[i].filled == 0 && header.len() == 0),
            );
            let is_kind = |i: &usize| {
                names[*i].role == Role::Unknown
                    && surveys[*i].algorithms > 0
                    && surveys[*i].digests == 0
            };
            let typed = |i: &usize| surveys[*i].algorithms * 2 > surveys[found[0]].digests;
            self.kind = self
                .kind
                .or((0..names.len()).find(|i| is_kind(i) && typed(i)).map(|i| (i, Role::Type)));
        }
        let role = if self.kind.is_some_and(|(column, _)| surveys[column].algorithms > 0) {
            Role::Value
        } else {
            Role::Unknown
        };
        self.keys.extend(found.into_iter().map(|column| (column, role)));
        Ok(())
    }

    /// Whether a column says what each row's key is.
    pub fn is_typed(&self) -> bool {
        self.kind.is_some() && self.keys.iter().any(|(_, role)| !matches!(role, Role::Algorithm(_)))
    }

    pub fn is_key(&self, column: usize) -> bool {
        self.keys.iter().any(|(key, _)| *key == column)
    }

    fn choose_value(&mut self, names: &[Name], options: &Options) {
        let ranked =
            names.iter().enumerate().filter_map(|(column, name)| Some((name.value_rank?, column)));
        let usable =
            ranked.filter(|(_, column)| options.value_column.is_some() || !self.is_key(*column));
        self.value = usable.min().map(|(_, column)| column);
    }

    /// With no names to go by, the value is the only other column of the right kind.
    fn guess_value(&mut self, width: usize, rows: &[Cells], options: &Options) {
        let is_numeric =
            |column| rows.iter().filter(|row| is_number(row.get(column))).count() * 2 > rows.len();
        let mut others: Vec<_> = (0..width)
            .filter(|&i| !self.is_key(i) && self.kind.is_none_or(|(kind, _)| kind != i))
            .collect();
        if others.len() > 1 {
            others
                .retain(|&column| is_numeric(column) == (options.values == Some(ValueKind::Count)));
        }
        self.value = if let [only] = others[..] { Some(only) } else { None };
    }

    /// Such as `columns "md5", "sha1"`.
    pub fn describe(&self, header: &Cells) -> String {
        let keys: Vec<_> = self.keys.iter().map(|(column, _)| describe(header, *column)).collect();
        let value = self
            .value
            .map_or(String::new(), |column| format!(", values from {}", describe(header, column)));
        format!("column{} {}{value}", if keys.len() == 1 { "" } else { "s" }, keys.join(", "))
    }
}

/// The role of a column that the user chose. A declared algorithm outranks the column's name.
fn chosen_role(role: Role, typed: bool, options: &Options) -> Role {
    match role {
        Role::Algorithm(algorithm) if options.wants(algorithm) => role,
        Role::Value if typed => role,
        _ => Role::Digest,
    }
}

/// What a column holds in a table's first rows.
#[derive(Default)]
pub(crate) struct Survey {
    filled: usize,
    pub digests: usize,
    /// Cells that name an algorithm.
    algorithms: usize,
    lens: BTreeSet<usize>,
}

impl Survey {
    pub fn of(column: usize, rows: &[Cells], options: &Options) -> Self {
        let mut survey = Self::default();
        for cell in rows.iter().map(|row| row.get(column)).filter(|cell| !is_placeholder(cell)) {
            survey.filled += 1;
            match token::digest(cell, None, options) {
                Some(digest) if digest.is_zero() => {}
                Some(digest) => {
                    survey.digests += 1;
                    survey.lens.insert(digest.algorithm.digest_len());
                }
                None if cell.len() <= 20 && cell.first().is_some_and(u8::is_ascii_alphabetic) => {
                    survey.algorithms +=
                        usize::from(matches!(role(cell, options), Role::Algorithm(_)));
                }
                None => {}
            }
        }
        survey
    }

    fn is_mostly_digests(&self) -> bool {
        self.digests * 2 > self.filled
    }
}

fn is_placeholder(cell: &[u8]) -> bool {
    ["", "-", "n/a", "null", "none", "\\n"]
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

pub(crate) fn describe(header: &Cells, column: usize) -> String {
    match trim(header.get(column)) {
        [] => (column + 1).to_string(),
        name => format!("\"{}\"", excerpt(name)),
    }
}

pub(crate) fn ambiguous(candidates: impl Iterator<Item = String>) -> Fault {
    Fault::fatal(
        format!("several columns could hold the digests: {}", list(candidates)),
        "choose with --column, once for each column that you want",
    )
}

fn no_column(wanted: &str, header: &Cells, width: usize) -> Fault {
    let known = list((0..width).map(|column| describe(header, column)));
    let cause =
        format!("there is no column \"{}\"; the columns are {known}", excerpt(wanted.as_bytes()));
    Fault::fatal(cause, "give one of those, or a number from 1")
}

pub(crate) fn list(items: impl Iterator<Item = String>) -> String {
    const MOST: usize = 30;
    let mut items: Vec<_> = items.take(MOST + 1).collect();
    if let Some(last) = items.get_mut(MOST) {
        *last = "...".to_owned();
    }
    items.join(", ")
}
