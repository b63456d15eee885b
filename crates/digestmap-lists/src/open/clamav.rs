//! ClamAV's databases. Only the name of a file there tells an allow list from signatures.

use crate::bytes::{has_extension, split_once};
use crate::error::Fault;

pub(crate) const MAGIC: &[u8] = b"ClamAV-VDB:";
/// A `.cvd` or `.cld` is a header of this length, padded with blanks, then a tar file.
pub(crate) const HEADER: usize = 512;

pub(crate) fn is_allow_list(name: &[u8]) -> bool {
    has_extension(name, &["fp", "sfp"])
}

/// Whether it has signatures that are digests of whole files.
pub(crate) fn has_signatures(name: &[u8]) -> bool {
    has_extension(name, &["hdb", "hsb", "hdu", "hsu", "cvd", "cld"])
}

/// What the file has hashes of, if they only look like digests of files.
pub(crate) fn other_hashes(name: &[u8]) -> Option<&'static str> {
    const KINDS: [(&[&str], &str); 4] = [
        (&["mdb", "mdu", "msb", "msu"], "executables' sections"),
        (&["imp"], "executables' import tables"),
        (&["ndb", "ndu", "ldb", "ldu", "cbc", "ftm"], "byte patterns"),
        (&["crb"], "certificates"),
    ];
    KINDS.iter().find(|(extensions, _)| has_extension(name, extensions)).map(|(_, what)| *what)
}

/// The files that a database has, and those that its `.info` file says it should have.
#[derive(Default)]
pub(crate) struct Inventory {
    seen: Vec<Vec<u8>>,
    listed: Vec<Vec<u8>>,
    /// Whether nothing marks the end of the database's archive.
    pub lacks_end: bool,
}

impl Inventory {
    /// Notes the file called `name`, which starts with `head`.
    pub fn add(&mut self, name: &[u8], head: &[u8]) {
        self.seen.push(name.to_vec());
        let lines = head.split(|&byte| byte == b'\n').skip(1);
        let files = lines.filter_map(|line| Some(split_once(line, b':')?.0.to_vec()));
        self.listed.extend(files.filter(|file| has_extension(name, &["info"]) && file != b"DSIG"));
    }

    /// Fails if the database was cut off. With no `.info` file, only its archive's end can tell.
    pub fn check(&self) -> Result<(), Fault> {
        let is_whole = self.listed.iter().all(|name| self.seen.contains(name))
            && (!self.lacks_end || !self.listed.is_empty());
        is_whole.then_some(()).ok_or_else(|| Fault::broken("the ClamAV database is cut short"))
    }
}
