//! Makes hostile files, and tries them. The fuzzer shares this.

use digestmap::{Error, Index};
use xxhash_rust::xxh3::xxh3_64;

use super::reference::int;

pub fn put(file: &mut [u8], at: usize, len: usize, value: u64) {
    file[at..at + len].copy_from_slice(&value.to_le_bytes()[..len]);
}

/// Makes the length and every checksum right again, as far as the directory allows.
pub fn reseal(file: &mut [u8]) {
    let start = file.len().saturating_sub(32 * int(file, 12, 4) as usize).max(40);
    for entry in (start..file.len() - 31).step_by(32) {
        let [offset, len] = [8, 16].map(|field| int(file, (entry + field) as u64, 8) as usize);
        if let Some(checksum) = file.get(offset..offset.saturating_add(len)).map(xxh3_64) {
            put(file, entry + 24, 8, checksum);
        }
    }
    put(file, 16, 8, file.len() as u64);
    put(file, 24, 8, xxh3_64(&file[start..]));
    put(file, 32, 8, xxh3_64(&file[..32]));
}

/// Does all that can be done with a file. Any outcome but a panic is fine.
pub fn exercise(file: &[u8]) -> Result<(), Error> {
    let index = Index::from_bytes(file)?;
    for table in index.tables() {
        // The file's own bytes make keys of which some are present.
        let len = 90 * table.algorithm().digest_len();
        let digests: Vec<u8> =
            table.records().flatten().chain(file.iter().cycle()).take(len).copied().collect();
        let _ = table.get_batch(&digests, &mut [None; 90]);
        let _ = table.checked().get_batch(&digests, &mut [None; 90]);
        let _ = table.checked().contains_batch(&digests, &mut [false; 90]);
        [0, table.len() / 2, table.len()]
            .into_iter()
            .for_each(|slot| _ = table.checked().value_at(slot));
        digests.chunks(table.algorithm().digest_len()).for_each(|digest| _ = index.get(digest));
        (0..=table.records().count()).for_each(|slot| _ = table.value_at(slot));
        let first: String = digests.iter().take(9).map(|byte| format!("{byte:02x}")).collect();
        for prefix in [0, 1, 5, 18].map(|digits| &first[..digits.min(first.len())]) {
            for range in [table.range(prefix), table.checked().range(prefix)].into_iter().flatten()
            {
                assert!(range.count() <= table.len() + 1);
            }
        }
    }
    index.metadata().for_each(drop);
    index.verify()
}
