//! Judges each column of a table or a database once, by its name and its first rows.

use digestmap::ValueKind;
use digestmap_support::escape::excerpt;

use super::cells::Cells;
use super::claim::{Claim, Field};
use super::damage::is_blank;
use super::names::{self, Grip, Name, Sense};
use super::spelling::{Spelt, is_zero};
use super::verdict::Judge;
use super::words::holds_digest;
use crate::bytes::{is_number, trim};
use crate::error::Fault;
use crate::options::Options;
use crate::reason::Reason;

const UNNAMED: Claim = Claim::Doubt(Reason::Column);

#[derive(Clone)]
pub(crate) struct Columns {
    pub fields: Vec<Field>,
    /// For cells beyond those.
    pub spare: Field,
    /// The column that says what the key is, and its sense.
    pub kind: Option<(usize, Sense)>,
    pub value: Option<usize>,
}

pub(crate) fn names_of(header: &Cells<'_>, width: usize, options: &Options) -> Vec<Name> {
    (0..width).map(|i| Name::new(header.get(i), Some(i), options)).collect()
}

/// The columns whose names leave no doubt that they are for digests, or for typed indicators.
pub(crate) fn named_keys(names: &[Name], options: &Options) -> Vec<usize> {
    let having = |wanted: &dyn Fn(&Name) -> bool| {
        (0..names.len()).filter(|&i| names[i].exact && wanted(&names[i])).collect::<Vec<_>>()
    };
    let usual = having(&|name| match name.sense {
        Sense::Algorithm(algorithm) => options.prefers(algorithm),
        sense => sense == Sense::Digest,
    });
    let is_typed = named_kind(names).is_some();
    if usual.is_empty() {
        having(&|name| name.lists() || name.sense == Sense::Value && is_typed)
    } else {
        usual
    }
}

pub(crate) fn named_kind(names: &[Name]) -> Option<(usize, Sense)> {
    [Sense::AlgorithmName, Sense::Type].into_iter().find_map(|sense| {
        Some((names.iter().position(|name| name.exact && name.sense == sense)?, sense))
    })
}

impl Columns {
    /// For a table in a report or an SQL dump: every column is read unless its name says otherwise.
    pub fn in_report(names: &[Name], options: &Options) -> Self {
        let has_keys = names.iter().any(Name::lists);
        let field = |name: &Name| match name.sense {
            Sense::Not(Reason::Name, _) if has_keys && !name.chosen => {
                Field::new(Claim::Not(Reason::Name))
            }
            _ => Field::in_report(name, options),
        };
        let mut fields: Vec<_> = names.iter().map(field).collect();
        fields
            .iter_mut()
            .filter(|field| field.claim == Claim::Open && !has_keys)
            .for_each(|field| field.is_value = true);
        let mut columns =
            Self { fields, spare: Field::new(Claim::Open), kind: named_kind(names), value: None };
        columns.choose_value(names, options, |_, i| {
            names[i].lists() || names[i].sense == Sense::Value
        });
        columns
    }

    /// The columns of a table with this `header` (empty if it has none) and these first rows.
    pub fn choose(
        header: &Cells<'_>,
        rows: &[Cells<'_>],
        judge: &mut Judge<'_>,
    ) -> Result<Self, Fault> {
        let options = judge.options;
        let width = rows.iter().map(Cells::len).fold(header.len(), usize::max);
        for wanted in options.columns.iter().chain(&options.value_column) {
            if !(0..width).any(|i| names::matches(wanted, header.get(i), Some(i))) {
                return Err(no_column(wanted, header, width));
            }
        }
        let names = names_of(header, width, options);
        let mut columns = Self {
            fields: names.iter().map(|name| Field::of(name, UNNAMED, options)).collect(),
            spare: Field::of(&Name::OPEN, UNNAMED, options),
            kind: named_kind(&names),
            value: None,
        };
        if options.columns.is_empty() {
            columns.weigh_content(header.len() > 0, &names, rows, judge)?;
        }
        columns.choose_value(&names, options, Self::is_key);
        if header.len() == 0 && columns.value.is_none() {
            columns.guess_value(rows, options);
        }
        Ok(columns)
    }

    fn weigh_content(
        &mut self,
        has_header: bool,
        names: &[Name],
        rows: &[Cells<'_>],
        judge: &mut Judge<'_>,
    ) -> Result<(), Fault> {
        let options = judge.options;
        let all = || 0..names.len();
        let surveys: Vec<_> = all().map(|column| Survey::of(column, rows, options)).collect();
        let named = named_keys(names, options);
        let is_listed = |i: usize| names[i].lists() && surveys[i].holding > 0;
        let has_digests = all().any(is_listed) || named.iter().any(|&i| surveys[i].holding > 0);
        for (i, field) in self.fields.iter_mut().enumerate() {
            match field.claim {
                Claim::Named(algorithm) if named.contains(&i) => {
                    *field = Field::strict(Claim::Exactly(algorithm))
                }
                // An algorithm that the table has beside the usual ones.
                Claim::Named(algorithm) if names[i].exact && !options.prefers(algorithm) => {
                    *field = Field::new(Claim::Not(Reason::OtherAlgorithm));
                }
                // A `checksum` with no digests, beside a column that has some, is a CRC or the like.
                Claim::Digest
                    if has_digests && surveys[i].holding == 0 && surveys[i].filled > 0 =>
                {
                    field.strict = false
                }
                // Beside a column that is named for digests, `value` is their value and no indicator.
                _ if field.is_value && !named.contains(&i) && surveys[i].holding == 0 => {
                    field.is_value = false
                }
                _ if field.is_value && self.kind.is_some() => field.claim = Claim::Open,
                _ => {}
            }
        }
        if has_digests || named.iter().any(|&i| surveys[i].filled == 0 || !names[i].lists()) {
            return Ok(());
        }

        // No name points to the digests, so they are wherever the first rows have some.
        let is_open = |i: usize| {
            self.fields[i].claim == UNNAMED
                && names[i].sense != Sense::Not(Reason::Column, Grip::Weak)
        };
        let yields = |i: usize| matches!(names[i].sense, Sense::Not(_, Grip::Loose | Grip::Weak));
        let mut found: Vec<_> = all().filter(|&i| is_open(i) && surveys[i].holding > 0).collect();
        if found.is_empty() {
            found.extend(all().filter(|&i| yields(i) && surveys[i].holding > 0));
        }
        if !has_header && found.iter().any(|&i| surveys[i].is_mostly_digests()) {
            found.retain(|&i| surveys[i].is_mostly_digests());
            // One of two could be a name, and a digest from a name trusts the wrong file.
            if rows.iter().any(|row| has_twins(row, &found, options))
                && !options.takes(Reason::Column)
            {
                return Err(Fault::fatal(
                    format!(
                        "several columns could hold the digests: {}",
                        list(found.iter().map(|i| (i + 1).to_string()))
                    ),
                    "choose with --column, or pass --take column to take them all",
                ));
            }
        }
        let typed = |i: &usize| {
            let cells =
                rows.iter().map(|row| row.get(*i)).filter(|cell| (2..=24).contains(&cell.len()));
            let types = cells.map(|cell| judge.name(cell)).filter(|name| {
                name.exact && (name.lists() || matches!(name.sense, Sense::Not(_, Grip::Strong)))
            });
            found.first().is_some_and(|&first| types.count() * 2 > surveys[first].holding)
        };
        let could_be_kind =
            |i: &usize| matches!(names[*i].sense, Sense::Open | Sense::Type) && !found.contains(i);
        self.kind = self.kind.or(all().filter(could_be_kind).find(typed).map(|i| (i, Sense::Type)));
        // A column that is empty so far may hold digests further on.
        found.extend(all().filter(|&i| is_open(i) && surveys[i].filled == 0 && !has_header));
        for i in found {
            let strict = self.kind.is_none()
                && surveys[i].digests == surveys[i].holding
                && surveys[i].is_mostly_digests();
            self.fields[i] = Field { claim: Claim::Open, strict, is_value: self.kind.is_some() };
        }
        Ok(())
    }

    #[inline(always)]
    pub fn field(&self, column: usize) -> Field {
        *self.fields.get(column).unwrap_or(&self.spare)
    }

    pub fn is_key(&self, column: usize) -> bool {
        self.field(column).claim.denial().is_none()
    }

    pub fn keys(&self) -> impl Iterator<Item = usize> {
        (0..self.fields.len()).filter(|&column| self.is_key(column))
    }

    /// Whether a column says what each row's key is.
    pub fn is_typed(&self) -> bool {
        self.kind.is_some() && self.keys().any(|key| self.fields[key].claim.algorithm().is_none())
    }

    fn choose_value(
        &mut self,
        names: &[Name],
        options: &Options,
        is_key: impl Fn(&Self, usize) -> bool,
    ) {
        let ranked =
            names.iter().enumerate().filter_map(|(column, name)| Some((name.value_rank?, column)));
        let usable =
            ranked.filter(|(_, column)| options.value_column.is_some() || !is_key(self, *column));
        self.value = usable.min().map(|(_, column)| column);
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

    /// Such as `columns "md5", "sha1"`.
    pub fn describe(&self, header: &Cells<'_>, options: &Options) -> String {
        let keys: Vec<_> = self.keys().map(|column| describe(header, column)).collect();
        let value = self.value.filter(|_| options.values.is_some());
        let value = value
            .map_or(String::new(), |column| format!(", values from {}", describe(header, column)));
        match keys.len() {
            0 => "no column of digests".to_owned(),
            1 => format!("column {}{value}", keys[0]),
            _ => format!("columns {}{value}", list(keys.into_iter())),
        }
    }
}

/// Whether two of `columns` have digests of one length in `row`.
fn has_twins(row: &Cells<'_>, columns: &[usize], options: &Options) -> bool {
    let digests = columns.iter().filter_map(|&i| Spelt::new(row.get(i), None, options));
    let mut lens: Vec<_> =
        digests.filter(|spelt| !is_zero(spelt.bytes())).map(|spelt| spelt.bytes().len()).collect();
    lens.sort_unstable();
    lens.windows(2).any(|pair| pair[0] == pair[1])
}

/// What a column holds in a table's first rows.
#[derive(Default)]
struct Survey {
    filled: usize,
    /// Cells that are a digest.
    digests: usize,
    /// Those, and cells that have a digest among other words.
    holding: usize,
}

impl Survey {
    fn of(column: usize, rows: &[Cells<'_>], options: &Options) -> Self {
        let mut survey = Self::default();
        for cell in rows.iter().map(|row| row.get(column)).filter(|cell| !is_blank(cell)) {
            let digest = Spelt::new(cell, None, options);
            let is_digest = digest.as_ref().is_some_and(|digest| !is_zero(digest.bytes()));
            let is_name = cell.iter().any(|byte| b"./\\".contains(byte));
            survey.filled += 1;
            survey.digests += usize::from(is_digest);
            survey.holding += usize::from(
                is_digest || digest.is_none() && !is_name && holds_digest(cell, options),
            );
        }
        survey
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
