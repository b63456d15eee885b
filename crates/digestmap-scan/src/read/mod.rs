//! Reading files, and the members of archives, into the hash functions.
//!
//! - `source` reads one file, and notices if it changes meanwhile.
//! - `lane` hashes several sources side by side.
//! - `relay` hashes a large member as it streams by, with the help of any idle thread.
//! - `container` is an archive whose members are being hashed, and `member_links` gives digests to
//!   the hard links among them.
//! - `watch` lets another thread see how far the reading has come, and where it is stuck.

pub(crate) mod container;
pub(crate) mod lane;
pub(crate) mod member_links;
pub(crate) mod relay;
pub(crate) mod source;
pub(crate) mod watch;
