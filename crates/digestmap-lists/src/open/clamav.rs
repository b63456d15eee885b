//! What the names of ClamAV's files say. Only those tell an allow list from signatures.

use crate::bytes::has_extension;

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
