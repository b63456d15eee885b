//! Lists with a row on each line, such as md5sum writes.

pub mod accounts;
pub mod gpg;
pub mod list;
pub mod range;
pub mod shapes;
