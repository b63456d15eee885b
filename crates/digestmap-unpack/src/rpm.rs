//! rpm packages: a lead, two headers, and then a compressed cpio archive. Only that archive is
//! wanted, and the rpm crate would add 13 dependencies to skip the rest.

use std::io::{self, Read};

use crate::damaged;
use crate::readers::skip;

pub(crate) const MAGIC: &[u8] = b"\xed\xab\xee\xdb";
pub(crate) const LEAD: usize = 96;
pub(crate) const HEADER_MAGIC: &[u8] = b"\x8e\xad\xe8\x01";

/// Reads up to where the archive starts.
pub(crate) fn skip_headers(input: &mut dyn Read) -> io::Result<()> {
    skip(input, LEAD as u64)?;
    // The first header, which has the signatures, is padded to a multiple of 8 bytes.
    for alignment in [8, 1] {
        let mut start = [[0; 4]; 4];
        input.read_exact(start.as_flattened_mut())?;
        if start[0] != HEADER_MAGIC {
            return Err(damaged("in the rpm package: a header is invalid"));
        }
        let [entries, data] =
            [start[2], start[3]].map(|field| u64::from(u32::from_be_bytes(field)));
        skip(input, (16 * entries + data).next_multiple_of(alignment))?;
    }
    Ok(())
}
