//! What a query is asked.

use std::path::Path;

use digestmap::Algorithm;

use crate::indexes::Select;
use crate::lists::ListOptions;

/// What a [`query`](crate::query()) looks up.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Question<'a> {
    /// A digest in hex, or as a line of a list could have it, such as `sha256:D`. For an index of text
    /// keys it is a key, and with [`QueryOptions::hash`] it is the text to hash.
    Key(&'a [u8]),
    /// The rows of this list, which is read as a build would read it. `-` is standard input, each line of
    /// which is answered as it arrives.
    List(&'a Path),
}

/// A key may be a password, so it is not shown.
impl std::fmt::Debug for Question<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Key(_) => f.debug_tuple("Key").finish_non_exhaustive(),
            Self::List(path) => f.debug_tuple("List").field(path).finish(),
        }
    }
}

/// The settings of a [`query`](crate::query()). The defaults are those of `digestmap query`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct QueryOptions {
    /// Which rows the callback is given.
    pub select: Select,
    /// How to read a list.
    pub reading: ListOptions,
    /// Hashes the key, or each line of the list, with this algorithm first, as for passwords.
    pub hash: Option<Algorithm>,
    /// Whether matches come with their values. Turning it off saves reads in a large index.
    pub read_values: bool,
    /// Whether many rows of a file may wait to be looked up together, which is quicker in an index that is
    /// larger than memory. Turn it off if the first answer is all that you want.
    pub gather: bool,
    /// The most threads to use, the caller's included. By default, one per core.
    pub threads: Option<usize>,
}

impl Default for QueryOptions {
    fn default() -> Self {
        let (select, reading) = (Select::Found, ListOptions::default());
        Self { select, reading, hash: None, read_values: true, gather: true, threads: None }
    }
}
