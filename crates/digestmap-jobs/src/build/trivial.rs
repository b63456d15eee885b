//! Points out digests that many harmless files have. One of them in a list of malware makes every
//! such file match.

use digestmap::{Algorithm, Index};
use digestmap_lists::WarningKind;

use super::report::BuildReport;

/// The digest of no bytes, by algorithm.
const EMPTY_FILE: [(Algorithm, &str); 6] = [
    (Algorithm::MD5, "d41d8cd98f00b204e9800998ecf8427e"),
    (Algorithm::SHA1, "da39a3ee5e6b4b0d3255bfef95601890afd80709"),
    (Algorithm::SHA224, "d14a028c2a3a2bc9476102bb288234c415a2b01f828ea62ac5b3e42f"),
    (Algorithm::SHA256, "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"),
    (
        Algorithm::SHA384,
        "38b060a751ac96384cd9327eb1b1e36a21fdb71114be07434c0cc7bf63f6e1da274edebfe76f65fbd51ad2f14898b95b",
    ),
    (
        Algorithm::SHA512,
        "cf83e1357eefb8bdf1542850d66d8007d620e4050b5715dc83f4a921d36ce9ce47d0d13c5d85f2b0ff8318d2877eec2f63b931bd47417a81a538327af927da3e",
    ),
];

/// The digest of one line end, LF or CRLF, which `echo | md5sum` and empty downloads leave in lists.
const LONE_NEWLINE: [(Algorithm, &str); 6] = [
    (Algorithm::MD5, "68b329da9893e34099c7d8ad5cb9c940"),
    (Algorithm::MD5, "81051bcc2cf1bedf378224b0a93e2877"),
    (Algorithm::SHA1, "adc83b19e793491b1c6ea0fd8b46cd9f32e592fc"),
    (Algorithm::SHA1, "ba8ab5a0280b953aa97435ff8946cbcbb2755a27"),
    (Algorithm::SHA256, "01ba4719c80b6fe911b091a7c05124b64eeece964e09c058ef8f9805daca546b"),
    (Algorithm::SHA256, "7eb70257593da06f682a3ddda54a9d260d4fc514f645237f5ca74b08f8da61a6"),
];

/// Adds a note or a warning to `report` if `index` has such a digest.
pub(super) fn point_out(index: &Index, report: &mut BuildReport) {
    let is_listed = |(algorithm, hex): &&(Algorithm, &str)| {
        index.table(*algorithm).is_ok() && index.contains_hex(hex).unwrap_or(false)
    };
    if EMPTY_FILE.iter().any(|digest| is_listed(&digest)) {
        let note = "the digest of the empty file is in the set, so every empty file will match";
        report.notes.push(note.to_owned());
    }
    if let Some((_, hex)) = LONE_NEWLINE.iter().find(is_listed) {
        report.warn(
            WarningKind::LoneNewline,
            &format!(
                "{hex}, the digest of a lone newline, is in the set, so every such file will match"
            ),
        );
    }
}
