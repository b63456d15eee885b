//! All that differs between operating systems. `unix` and `windows` have the same items.

#![allow(unsafe_code)]

use std::ffi::OsString;

use crate::attributes::Attributes;

#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod this;

pub(crate) use this::guard::Guard;
pub use this::{files, process, publish};

/// What tells a file from every other, whatever its names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Identity {
    /// The file system that it is on.
    pub volume: u64,
    number: u128,
}

/// What is known of an open file. If its contents change, so does this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Status {
    /// Whether it is a regular file.
    pub is_file: bool,
    /// Its length in bytes.
    pub len: u64,
    /// What tells it from other files.
    pub identity: Identity,
    /// How many names it has.
    pub links: u64,
    /// Its times, mode and owner.
    pub attributes: Attributes,
}

/// What a name leads to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FileKind {
    /// A regular file.
    File,
    /// A folder.
    Folder,
    /// A symbolic link, or a junction.
    Link,
    /// A block device, such as a disk or a partition.
    Disk,
    /// A pipe, a socket or any other device.
    Special,
    /// Its folder does not say.
    Unknown,
}

/// A name in a folder.
pub struct Listed {
    /// The name.
    pub name: OsString,
    /// What it leads to.
    pub kind: FileKind,
    /// Files lie on a disk roughly in the order of this.
    pub order: u64,
}
