//! ClamAV's databases. Only the name of a file there tells an allow list from signatures.

use std::io::Read;

use digestmap_unpack::Observed;
use sha2::{Digest, Sha256};

use crate::bytes::{has_extension, split_once};
use crate::error::Fault;

pub(crate) const MAGIC: &[u8] = b"ClamAV-VDB:";
/// A `.cvd` or `.cld` is a header of this length, padded with blanks, then a tar file.
pub(crate) const HEADER: usize = 512;

const LONGEST_INFO: usize = 1 << 20;

/// Whether it names signatures that ClamAV is to ignore.
pub(crate) fn is_ignore_list(name: &[u8]) -> bool {
    has_extension(name, &["ign2"])
}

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
    /// Both are lines of `name:size:SHA-256`.
    seen: Vec<Vec<u8>>,
    listed: Vec<Vec<u8>>,
    /// Whether nothing marks the end of the database's archive.
    pub lacks_end: bool,
}

impl Inventory {
    /// Has `read` read all of the file called `name`, and notes what it was.
    pub fn add<E>(
        &mut self,
        name: &[u8],
        input: &mut dyn Read,
        read: impl FnOnce(&mut dyn Read) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut len, mut hasher, mut info) = (0, Sha256::new(), Vec::new());
        read(&mut Observed::new(input, |bytes| {
            len += bytes.len();
            hasher.update(bytes);
            info.extend_from_slice(if len < LONGEST_INFO { bytes } else { b"" });
            Ok(())
        }))?;
        let facts = format!(":{len}:{}", faster_hex::hex_string(&hasher.finalize()));
        self.seen.push([name, facts.as_bytes()].concat());
        let lines =
            info.split(|&byte| byte == b'\n').skip(1).filter(|_| has_extension(name, &["info"]));
        let files = lines.filter(|line| line.contains(&b':') && !line.starts_with(b"DSIG:"));
        self.listed.extend(files.map(|line| line.trim_ascii().to_vec()));
        Ok(())
    }

    /// Fails if the database is cut off or damaged. With no `.info` file, only its archive's end can tell.
    pub fn check(&self) -> Result<(), Fault> {
        let cut_short = || Fault::broken("the ClamAV database is cut short");
        for listed in &self.listed {
            let (name, facts) = split_once(listed, b':').unwrap_or_default();
            let seen = self.seen.iter().find(|it| it.starts_with(&listed[..=name.len()]));
            // The oldest databases list an MD5 and no size.
            if !seen.ok_or_else(cut_short)?.eq_ignore_ascii_case(listed) && facts.contains(&b':') {
                let name = String::from_utf8_lossy(name);
                return Err(Fault::broken(format_args!(
                    "{name} differs from what the database's .info file says"
                )));
            }
        }
        if self.lacks_end && self.listed.is_empty() { Err(cut_short()) } else { Ok(()) }
    }
}
