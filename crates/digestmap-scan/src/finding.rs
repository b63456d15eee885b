//! What a scan is asked for, and what it reports.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::path::Path;
use std::sync::Arc;

use digestmap::Algorithm;
use digestmap_support::attributes::Attributes;
use digestmap_support::escape;
use digestmap_support::system::files;
use digestmap_unpack::Format;

use crate::find::exclude::Glob;

/// How to scan.
#[derive(Clone, Default)]
pub struct Options {
    /// The digests to compute. [`can_compute`](crate::can_compute) must hold for each.
    pub algorithms: Vec<Algorithm>,
    /// Whether to follow links inside folders. A link that is named as a path is always followed.
    pub follow_links: bool,
    /// Files and folders to leave out.
    pub exclude: Vec<Glob>,
    /// Whether to leave out folders that are not on the file system of the path that was named.
    pub one_file_system: bool,
    /// Longer files are left out.
    pub max_size: Option<u64>,
    /// Whether to hash the members of archives too.
    pub archives: bool,
    /// The factor by which the limits on archives are raised.
    pub archive_limits: u32,
    /// Leaves the processor's SHA instructions unused, to measure what others would do.
    pub no_sha_instructions: bool,
    /// Threads that walk and hash.
    pub threads: usize,
}

/// A file that was read.
#[derive(Clone)]
pub struct Hashed {
    /// Its length in bytes.
    pub len: u64,
    /// A digest for each of [`Options::algorithms`].
    pub digests: Vec<Vec<u8>>,
    /// What kind of archive it is, if it is one and [`Options::archives`] is not set.
    pub unopened: Option<Unopened>,
    /// What its file system or its archive records of it.
    pub attributes: Attributes,
}

/// Why the members of an archive were not hashed.
#[derive(Clone, Copy, PartialEq)]
pub enum Unopened {
    /// [`Options::archives`] is not set.
    NotAsked,
    /// It is of this kind, such as "RAR", which is never opened.
    Unsupported(&'static str),
}

impl From<Format> for Unopened {
    fn from(format: Format) -> Self {
        if let Format::Unsupported(kind) = format {
            Self::Unsupported(kind)
        } else {
            Self::NotAsked
        }
    }
}

/// Why a file or folder was left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Skip {
    /// It is a symbolic link, FIFO, socket or device.
    Special,
    /// It matches a pattern in `exclude`.
    Excluded,
    /// It is on another file system, and `one_file_system` is set.
    OtherFileSystem,
    /// It is longer than `max_size`.
    TooLarge,
    /// It is on a file system that the kernel makes up, such as `/proc`, and was not named.
    PseudoFileSystem,
}

/// What became of a path.
#[derive(Clone)]
pub enum Outcome {
    /// It was read to its end.
    Hashed(Hashed),
    /// It was left out, with all that is under it.
    Skipped(Skip),
    /// It could not be read.
    Unreadable(Failure),
    /// It is, or has in it, an archive of this kind, which is never opened. It is hashed all the same,
    /// and that is a finding of its own.
    Unsupported(&'static str),
    /// It is a folder that was named, and is being walked.
    Folder,
}

/// Why a path could not be read.
#[derive(Clone)]
pub struct Failure {
    /// The system's message, or ours.
    pub cause: String,
    /// Whether it is an archive, or is in one, that has passed a limit.
    pub passed_limit: bool,
    /// Whether the path is an archive whose members could not all be found. Its own bytes have a finding
    /// of their own.
    pub is_of_members: bool,
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        let passed_limit = digestmap_unpack::is_limit(&error);
        Self { cause: error.to_string(), passed_limit, is_of_members: false }
    }
}

impl From<std::io::Error> for Outcome {
    fn from(error: std::io::Error) -> Self {
        Self::Unreadable(error.into())
    }
}

/// The path of a file, or of a member of an archive, such as `app.war!/lib/a.jar!/X.class`.
#[derive(Clone, Debug)]
pub struct Name {
    /// The whole path.
    pub path: Arc<Path>,
    /// Where in `path` each `!/` that leads into an archive is. A name may have others of its own.
    joints: Vec<usize>,
}

impl Name {
    pub(crate) fn of_file(path: impl Into<Arc<Path>>) -> Self {
        Self { path: path.into(), joints: Vec::new() }
    }

    /// The name of the member `name` of this archive.
    pub(crate) fn member(&self, name: &[u8]) -> Self {
        let mut path = self.path.as_os_str().to_owned();
        let joints = self.joints.iter().copied().chain([path.len()]).collect();
        path.push("!/");
        // A path on Windows cannot hold arbitrary bytes.
        if cfg!(windows) {
            path.push(&*escape::text(name))
        } else {
            path.push(files::name_of(name))
        }
        Self { path: Path::new(&path).into(), joints }
    }

    /// The bytes of the whole path.
    pub fn as_bytes(&self) -> &[u8] {
        self.path.as_os_str().as_encoded_bytes()
    }

    /// For a member: the outermost archive's path, then each name within the one before. For a file
    /// that is in no archive, nothing.
    pub fn chain(&self) -> impl Iterator<Item = Cow<'_, OsStr>> {
        let starts = [0].into_iter().chain(self.joints.iter().map(|at| at + 2));
        let ends =
            self.joints.iter().copied().chain(self.joints.first().map(|_| self.as_bytes().len()));
        starts.zip(ends).map(|(start, end)| files::name_of(&self.as_bytes()[start..end]))
    }
}

/// What became of one file, member or named folder.
pub struct Finding {
    /// Where it is.
    pub name: Name,
    /// The number of the named path that it is, or is under.
    pub root: usize,
    /// Whether it is that named path itself.
    pub is_root: bool,
    /// What became of it.
    pub outcome: Outcome,
}

/// What has happened since the last batch.
pub struct Update {
    /// The files that are done.
    pub findings: Vec<Finding>,
    /// The bytes that have been hashed since the scan began, those of unfinished files included.
    pub bytes_hashed: u64,
    /// Paths on which a thread has now been waiting for several seconds.
    pub stalled: Vec<Arc<Path>>,
}

/// A file whose outcome is yet to be known.
#[derive(Clone)]
pub(crate) struct Place {
    pub name: Name,
    pub root: usize,
    pub is_root: bool,
}

impl Place {
    pub fn found(self, outcome: Outcome) -> Finding {
        Finding { name: self.name, root: self.root, is_root: self.is_root, outcome }
    }

    /// The place of something that is in this folder or archive.
    pub fn below(&self, name: Name) -> Self {
        Self { name, root: self.root, is_root: false }
    }
}
