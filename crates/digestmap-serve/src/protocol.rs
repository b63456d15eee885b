//! The limits and the spellings that the server and the client share.

use digestmap::Algorithm;

/// The most digests in one bulk request.
pub(crate) const MAX_BATCH: usize = 100_000;
/// The largest request body: a full batch of SHA-256 digests, with room for indentation.
pub(crate) const MAX_BODY: usize = 8 << 20;
/// Bounds the answer to a batch whose labels are long.
pub(crate) const MAX_ANSWER: usize = 64 << 20;

/// The key under which an answer gives its digest: `MD5`, `SHA-1`, `SHA-256`...
pub(crate) fn answer_key(algorithm: Algorithm) -> String {
    let name = algorithm.name().to_ascii_uppercase();
    if Algorithm::STANDARD.contains(&algorithm) { name.replace("SHA", "SHA-") } else { name }
}

/// Appends `digest` in upper case, as hashlookup writes it, between quotes.
pub(crate) fn push_hex(out: &mut Vec<u8>, digest: &[u8]) {
    let mut buffer = [0; 2 * digestmap::format::MAX_DIGEST_LEN];
    out.push(b'"');
    out.extend_from_slice(
        faster_hex::hex_encode_upper(digest, &mut buffer).map_or(&[], |hex| hex.as_bytes()),
    );
    out.push(b'"');
}

/// Fills `digest` from exactly twice as many hex digits.
pub(crate) fn read_hex(hex: &str, digest: &mut [u8]) -> bool {
    hex.len() == 2 * digest.len() && faster_hex::hex_decode(hex.as_bytes(), digest).is_ok()
}
