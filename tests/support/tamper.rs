//! Makes hostile files, and tries them. The fuzzer shares this.

use digestmap::{Error, Index, Table};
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

/// Three blocks of 64 keys reach the steady loop of the portable pipeline, and the rest make a tail.
const KEYS: usize = 3 * 64 + 10;

fn exercise_typed<const N: usize>(table: &Table<'_>, digests: &[u8]) {
    let (Ok(typed), digests) = (table.typed::<N>(), digests.as_chunks::<N>().0) else { return };
    let checked = typed.checked();
    digests.iter().step_by(4).for_each(|digest| _ = (typed.get(digest), checked.get(digest)));
    let counts = [
        typed.contains_each(digests, |digest| **digest).count(),
        typed.get_each(digests, |digest| **digest).count(),
        checked.contains_each(digests, |digest| **digest).count(),
        checked.get_each(digests, |digest| **digest).count(),
    ];
    assert_eq!(counts, [KEYS; 4]);
}

/// Does all that can be done with a file. Any outcome but a panic is fine.
pub fn exercise(file: &[u8]) -> Result<(), Error> {
    let index = Index::from_bytes(file)?;
    for table in index.tables() {
        // The file's own bytes make keys of which some are present.
        let len = KEYS * table.algorithm().digest_len();
        let digests: Vec<u8> =
            table.records().flatten().chain(file.iter().cycle()).take(len).copied().collect();
        let _ = table.get_batch(&digests, &mut [None; KEYS]);
        let _ = table.checked().get_batch(&digests, &mut [None; KEYS]);
        let _ = table.checked().contains_batch(&digests, &mut [false; KEYS]);
        // A batch skips the filter if many of its keys pass, so these are all absent.
        let absent = Vec::from_iter((0..len).map(|i| (i * i / 7) as u8));
        let _ = (
            table.slot_batch(&absent, &mut [None; KEYS]),
            table.checked().slot_batch(&absent, &mut [None; KEYS]),
        );
        for typed in
            [exercise_typed::<16>, exercise_typed::<20>, exercise_typed::<32>, exercise_typed::<64>]
        {
            typed(&table, &digests);
        }
        assert_eq!(table.entries().count(), table.len());
        table.checked().entries().step_by(table.len() / 4 + 1).for_each(drop);
        [0, table.len() / 2, table.len()]
            .into_iter()
            .for_each(|slot| _ = table.checked().value_at(slot));
        digests.chunks(table.algorithm().digest_len()).for_each(|digest| _ = index.get(digest));
        (0..=table.records().count())
            .for_each(|slot| _ = (table.value_at(slot), table.label_number(slot)));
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
