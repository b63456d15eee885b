//! One row of a table, a database or an SQL dump.

use crate::bytes::trim;
use crate::formats::inline::cell;
use crate::judge::standing::Standing;
use crate::judge::words::has_hex;
use crate::judge::{Columns, Field, Judge, RowValue};

/// Judges all `len` cells of a row.
#[inline(always)]
pub(crate) fn read<'c>(
    judge: &mut Judge<'_>,
    columns: &Columns,
    len: usize,
    text_of: impl Fn(usize) -> &'c [u8],
) {
    let value = match columns.value.filter(|_| judge.options.values.is_some()) {
        Some(column) => columns.value_of(text_of(column)),
        None => RowValue::default(),
    };
    let kind = columns.kind.map(|(column, role)| {
        let text = trim(text_of(column));
        Field::of_type(role, text, &judge.name(text))
    });
    let is_other = |column: usize| columns.field(column).is_value && !has_hex(text_of(column));
    let is_other = kind.is_some_and(|kind| !kind.evidence.says_digest()) && (0..len).any(is_other);
    let mut standing = Standing::default();
    for &(column, mark) in &columns.marks {
        standing.add(mark, trim(text_of(column)), judge.options);
    }
    let has_indicator = || kind.is_some() && columns.fields.iter().any(|field| field.is_value);
    let is_withdrawn =
        !columns.marks.is_empty() && standing.is_withdrawn(has_indicator(), judge.options);
    for column in 0..len {
        let field = columns.field(column);
        let field = if is_other { field.beside_other_indicator() } else { field };
        let mut field = kind.map_or(field, |kind| field.in_row_of(kind));
        field.withdraw_if(is_withdrawn);
        cell::read(judge, text_of(column), field, &value);
    }
}
