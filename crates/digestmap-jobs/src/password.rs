//! The digest of a line, such as a password.

use anyhow::{Context, Result};
use digestmap::Algorithm;
use md4::{Digest, Md4};

/// Hashes `line` as it is, but for NTLM, which is MD4 of the text in UTF-16. No error repeats it.
pub fn digest_of_line(algorithm: Algorithm, line: &[u8]) -> Result<Vec<u8>> {
    if algorithm == Algorithm::NTLM {
        let text = str::from_utf8(line)
            .ok()
            .context("NTLM is a hash of text, and this is not UTF-8; convert it with iconv")?;
        return Ok(Md4::digest(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>())
            .to_vec());
    }
    digestmap_scan::digest_of(algorithm, line).with_context(|| format!("{algorithm} cannot be computed; choose ntlm, md5, sha1, sha224, sha256, sha384, sha512 or blake3"))
}
