//! A mapped file cannot shrink here, and `open_to_map` keeps writers out, so there is nothing to do.

pub(crate) struct Guard;

impl Guard {
    pub fn around<T, E>(
        open: impl FnOnce() -> Result<T, E>,
        _: fn(&T) -> &[u8],
    ) -> (Self, Result<T, E>) {
        (Self, open())
    }

    pub fn has_faulted(&self) -> bool {
        false
    }
}
