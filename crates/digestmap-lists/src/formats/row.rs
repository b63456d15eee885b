//! One row of a table, a database or an SQL dump.

use super::prose;
use crate::bytes::trim;
use crate::judge::claim::Field;
use crate::judge::columns::Columns;
use crate::judge::natural::Natural;
use crate::judge::verdict::Judge;
use crate::judge::words::has_hex;

/// Judges all `len` cells of a row.
#[inline(always)]
pub(crate) fn read<'c>(
    judge: &mut Judge<'_>,
    columns: &Columns,
    len: usize,
    cell: impl Fn(usize) -> &'c [u8],
) {
    let value = match columns.value.filter(|_| judge.options.values.is_some()) {
        Some(column) => Natural::field(cell(column)),
        None => Natural::NONE,
    };
    let kind = columns.kind.map(|(column, role)| {
        let text = trim(cell(column));
        Field::of_type(role, text, &judge.name(text))
    });
    let is_other = |column: usize| columns.field(column).is_value && !has_hex(cell(column));
    let is_other = kind.is_some_and(|kind| !kind.claim.lists()) && (0..len).any(is_other);
    for column in 0..len {
        let field = columns.field(column);
        let field = if is_other { field.beside_other_indicator() } else { field };
        prose::cell(judge, cell(column), kind.map_or(field, |kind| field.typed(kind)), &value);
    }
}
