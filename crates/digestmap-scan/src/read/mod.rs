//! Reading files, and the members of archives, into the hash functions.
//!
//! - `source` reads one file, and notices if it changes meanwhile.
//! - `lane` hashes several sources side by side.
//! - `members` is where the unpacker delivers an archive's members, and `member_links` gives digests
//!   to the hard links among them.
//! - `watch` lets another thread see how far the reading has come, and where it is stuck.

pub(crate) mod lane;
pub(crate) mod member_links;
pub(crate) mod members;
pub(crate) mod source;
pub(crate) mod watch;
