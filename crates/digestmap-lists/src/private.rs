//! A copy of an input that nobody else can change.

pub(crate) enum PrivateCopy {
    Memory(Vec<u8>),
    Nameless(std::fs::File),
}
