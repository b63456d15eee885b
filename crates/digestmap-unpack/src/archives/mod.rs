//! The formats that hold several files. Each module reads one archive, passes on its entries, and
//! stops where the archive ends.
//!
//! `pax` and `sparse` serve `tar`. `zip_end` and `zip_attributes` serve `zip`. `rpm` reads what
//! comes before a package's `cpio` archive.

pub(crate) mod ar;
pub(crate) mod cpio;
pub(crate) mod rpm;
pub(crate) mod seven_zip;
pub(crate) mod tar;
pub(crate) mod zip;
pub(crate) mod zip_end;

mod pax;
mod sparse;
mod zip_attributes;
