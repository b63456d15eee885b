//! A plain reader written from `docs/format.md`. It shares no code with the product, and panics on
//! anything that is wrong.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

const MULTIPLIERS: [u64; 4] =
    [0x9E3779B185EBCA87, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9, 0x85EBCA77C2B2AE63];

#[derive(Clone, Debug, PartialEq)]
pub enum Found {
    Member,
    Count(u64),
    Label(String),
}

pub struct Reference<'a> {
    /// Kind, table and bytes.
    sections: Vec<(u64, u64, &'a [u8])>,
}

/// The little-endian integer of `len` bytes at `at`.
pub fn int(bytes: &[u8], at: u64, len: u64) -> u64 {
    bytes[at as usize..][..len as usize]
        .iter()
        .rev()
        .fold(0, |value, &byte| value << 8 | u64::from(byte))
}

fn scale(hash: u64, len: u64) -> u64 {
    ((u128::from(hash) * u128::from(len)) >> 64) as u64
}

pub fn fold(word: u64) -> u64 {
    word.wrapping_mul(0x9E3779B97F4A7C15) ^ scale(word, 0x9E3779B97F4A7C15)
}

pub fn hash(record: &[u8]) -> u64 {
    let mut state = 0;
    for at in (0..record.len()).step_by(8) {
        state = fold(state ^ int(record, at.min(record.len() - 8) as u64, 8));
    }
    state.wrapping_mul(0x9E3779B97F4A7C15)
}

impl<'a> Reference<'a> {
    pub fn open(file: &'a [u8]) -> Self {
        assert_eq!(&file[..8], b"\x89DMAP\r\n\x1a");
        assert_eq!(int(file, 8, 4), 1, "version");
        assert_eq!(int(file, 32, 8), xxh3_64(&file[..32]), "header checksum");
        assert_eq!(int(file, 16, 8), file.len() as u64, "length");
        let directory = &file[file.len() - 32 * int(file, 12, 4) as usize..];
        assert_eq!(int(file, 24, 8), xxh3_64(directory), "directory checksum");
        let mut sections = Vec::new();
        for entry in directory.chunks(32) {
            let (kind, flags, offset) = (int(entry, 0, 2), int(entry, 2, 2), int(entry, 8, 8));
            let bytes = &file[offset as usize..][..int(entry, 16, 8) as usize];
            assert!((1..=15).contains(&kind) || flags & 1 == 0, "unknown required section");
            assert_eq!(offset % 64, 0, "alignment");
            assert_eq!(int(entry, 24, 8), xxh3_64(bytes), "section checksum");
            sections.push((kind, int(entry, 4, 4), bytes));
        }
        let reference = Self { sections };
        for &(_, table, sums) in reference.sections.iter().filter(|section| section.0 == 11) {
            assert!(sums == reference.page_checksums(file, table as usize), "page checksums");
        }
        reference
    }

    /// What section 11 of `table` must hold.
    fn page_checksums(&self, file: &[u8], table: usize) -> Vec<u8> {
        let kinds: &[u64] = if table == 0 { &[8, 9] } else { &[2, 3, 4, 5, 6, 7, 13, 14, 15] };
        let sections = kinds.iter().map(|&kind| self.section(kind, table));
        let sections: Vec<_> = sections.filter(|section| !section.is_empty()).collect();
        let stripes = sections.iter().map(|section| section.len()).sum::<usize>().div_ceil(1 << 20);
        let mut sums = Vec::new();
        for stripe in 0..stripes {
            for section in &sections {
                let (offset, len) =
                    (section.as_ptr() as usize - file.as_ptr() as usize, section.len());
                let share =
                    (stripe * len).div_ceil(stripes)..((stripe + 1) * len).div_ceil(stripes);
                let end = sums.len() + 4 * (len.div_ceil(stripes).div_ceil(4096) + 1);
                let mut pages: Vec<_> = share.map(|byte| (offset + byte) / 4096).collect();
                pages.dedup();
                for page in pages {
                    let bytes =
                        &file[(4096 * page).max(offset)..(4096 * (page + 1)).min(offset + len)];
                    sums.extend(&(xxh3_64(bytes) ^ page as u64).to_le_bytes()[..4]);
                }
                assert!(sums.len() <= end);
                sums.resize(end, 0);
            }
        }
        sums
    }

    pub fn section(&self, kind: u64, table: usize) -> &'a [u8] {
        self.sections.iter().find(|s| (s.0, s.1) == (kind, table as u64)).map_or(&[], |s| s.2)
    }

    pub fn algorithm(&self, digest_len: usize) -> &str {
        std::str::from_utf8(&self.section(1, digest_len)[..16]).unwrap().trim_end_matches('\0')
    }

    pub fn metadata(&self) -> Vec<(&str, &str)> {
        let fields: Vec<_> =
            std::str::from_utf8(self.section(10, 0)).unwrap().split('\0').collect();
        fields.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect()
    }

    pub fn passes_filter(&self, table: usize, hash: u64) -> bool {
        let filter = self.section(6, table);
        filter.is_empty() || {
            let word = int(filter, 8 * scale(hash, filter.len() as u64 / 8), 8);
            (0..4).all(|i| word >> (16 * i + (hash >> (4 * i) & 15)) & 1 == 1)
        }
    }

    fn hash(&self, table: usize, key: &[u8]) -> u64 {
        let (prefix, fences) = (int(key, 0, 8).swap_bytes(), self.section(13, table));
        if self.section(12, table).is_empty() {
            return hash(key);
        }
        if fences.is_empty() {
            return prefix;
        }
        let part = fences.chunks(4).rposition(|fence| int(fence, 0, 4) <= prefix >> 32).unwrap();
        ((((part as u128) << 64) + u128::from(hash(key))) / (fences.len() as u128 / 4)) as u64
    }

    /// The keys that start with the hex `digits`, sorted.
    pub fn range(&self, table: usize, digits: &str) -> Vec<&'a [u8]> {
        let [descriptor, parts, records] = [1, 2, 5].map(|kind| self.section(kind, table));
        let (keys, len, count) =
            (int(descriptor, 16, 8), int(descriptor, 24, 4) as usize, parts.len() as u64 / 32);
        let [least, greatest] = ["0", "f"].map(|filler| {
            let hex = digits.to_owned() + &filler.repeat(2 * len);
            Vec::from_iter((0..len).map(|i| u8::from_str_radix(&hex[2 * i..][..2], 16).unwrap()))
        });
        let [first, last] = [&least, &greatest].map(|key| scale(self.hash(table, key), count));
        let start =
            |part| (if part < count { int(parts, 32 * part, 8) } else { keys }) as usize * len;
        let candidates = records[start(first)..start(last + 1)].chunks(len);
        let mut found: Vec<_> =
            candidates.filter(|key| (&least[..]..=&greatest[..]).contains(key)).collect();
        found.sort();
        found
    }

    fn count(&self, table: usize, slot: u64, value_len: u64) -> u64 {
        let value = |slot| int(self.section(7, table), slot * value_len, value_len);
        let large_len = self.section(12, table).first().map_or(0, |&len| len.into());
        let is_large = |slot: &u64| large_len > 0 && value(*slot) == (1 << (8 * value_len)) - 1;
        if !is_large(&slot) {
            return value(slot);
        }
        let in_block = (slot / 512 * 512..slot).filter(is_large).count() as u64;
        let rank = int(self.section(14, table), slot / 512 * 8, 8) + in_block;
        int(self.section(15, table), rank * large_len, large_len)
    }

    pub fn slot(&self, digest: &[u8]) -> Option<u64> {
        let table = digest.len();
        let [descriptor, parts, pilots, overflow, records] =
            [1, 2, 3, 4, 5].map(|kind| self.section(kind, table));
        let key = &digest[..int(descriptor, 24, 4) as usize];
        let hash = self.hash(table, key);
        if !self.passes_filter(table, hash) {
            return None;
        }
        let part = &parts[32 * scale(hash, parts.len() as u64 / 32) as usize..];
        let (start, span, cells) = (int(part, 0, 8), int(part, 8, 4), int(part, 12, 4));
        let pilot = u64::from(pilots[scale(hash, pilots.len() as u64) as usize]);
        let position = if pilot != 255 {
            let factor = if self.section(12, table).is_empty() { 1 } else { pilots.len() as u64 };
            scale(hash.wrapping_mul(factor).wrapping_mul(MULTIPLIERS[pilot as usize / 64]), span)
                + pilot % 64
        } else {
            let overflow = &overflow[int(part, 16, 8) as usize..];
            let hash = xxh3_64_with_seed(key, int(part, 24, 8));
            let pilots = cells.div_ceil(4);
            let pilot = int(overflow, 2 * scale(hash, pilots), 2);
            let cell = scale(
                (hash ^ pilot.wrapping_mul(MULTIPLIERS[0])).wrapping_mul(MULTIPLIERS[1]),
                cells,
            );
            let cell_len = if span + 64 <= 65536 { 2 } else { 4 };
            int(overflow, 2 * pilots + cell_len * cell, cell_len)
        };
        let slot = start + position;
        (slot < int(descriptor, 16, 8) && records[slot as usize * key.len()..].starts_with(key))
            .then_some(slot)
    }

    pub fn get(&self, digest: &[u8]) -> Option<Found> {
        let (slot, descriptor) = (self.slot(digest)?, self.section(1, digest.len()));
        let value_len = int(descriptor, 30, 2);
        let number = int(self.section(7, digest.len()), slot * value_len, value_len);
        Some(match int(descriptor, 28, 2) {
            0 => Found::Member,
            1 => Found::Count(self.count(digest.len(), slot, value_len)),
            2 => {
                let end = |i| int(self.section(8, 0), 8 * i, 8) as usize;
                let start = if number == 0 { 0 } else { end(number - 1) };
                Found::Label(
                    String::from_utf8(self.section(9, 0)[start..end(number)].to_vec()).unwrap(),
                )
            }
            kind => panic!("unknown value kind {kind}"),
        })
    }
}
