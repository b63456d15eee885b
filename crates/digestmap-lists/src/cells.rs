//! The cells of one row.

use std::borrow::Cow;

/// The cells of one row, unquoted. A cell is copied only if unquoting changed it.
#[derive(Clone, Default)]
pub(crate) struct Cells<'a>(pub Vec<Cow<'a, [u8]>>);

impl Cells<'_> {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// A short row's missing cells are empty.
    #[inline(always)]
    pub fn get(&self, column: usize) -> &[u8] {
        self.0.get(column).map_or(&[], |cell| cell)
    }

    /// The cell in the column that `header` calls `name`.
    pub fn under(&self, header: &Cells<'_>, name: &str) -> Vec<u8> {
        self.get(header.iter().position(|it| it == name.as_bytes()).unwrap_or(usize::MAX)).to_vec()
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.0.iter().map(|cell| &**cell)
    }

    pub fn to_static(&self) -> Cells<'static> {
        Cells(self.iter().map(|cell| cell.to_vec().into()).collect())
    }
}
