//! Keys that are anything but random, and keys chosen against the hash.

use digestmap::{Algorithm, Index};
use digestmap_build::{Builder, Error, Options};

use crate::support::reference::{self, Reference};
use crate::support::{build_set, bytes};

/// Builds from the even keys, and checks both readers on all of them.
fn check<const N: usize>(keys: &[[u8; N]], filter: bool) -> Vec<u8> {
    let algorithm = Algorithm::from_digest_len(N).unwrap();
    let members: Vec<_> = keys.iter().step_by(2).copied().collect();
    let file = build_set(algorithm, members.as_flattened(), Options::default().filter(filter));
    let (index, reference) = (Index::from_bytes(&file).unwrap(), Reference::open(&file));
    index.verify().unwrap();
    let mut found = vec![false; keys.len()];
    index.table(algorithm).unwrap().contains_batch(keys.as_flattened(), &mut found).unwrap();
    assert!(found.iter().enumerate().all(|(i, &found)| found == (i % 2 == 0)));
    assert!(
        keys.iter()
            .zip(found)
            .step_by(7)
            .all(|(key, found)| reference.slot(key).is_some() == found)
    );
    file
}

/// Ways in which people's keys count up.
fn families() -> Vec<Box<dyn Fn(u128) -> [u8; 16]>> {
    let prefix = u128::from_le_bytes(bytes(1, 16).try_into().unwrap());
    let mut families: Vec<Box<dyn Fn(u128) -> [u8; 16]>> = vec![
        Box::new(|i| bytes(i as u64, 16).try_into().unwrap()),
        Box::new(|i| format!("{i:016}").into_bytes().try_into().unwrap()),
        Box::new(|i| format!("user-{i:011x}").into_bytes().try_into().unwrap()),
        Box::new(|i| (i << 64 | i).to_le_bytes()),
        Box::new(|i| ((i / 500) << 64 | (i % 500)).to_be_bytes()),
        Box::new(|i| (i * 1_000_000_007).to_le_bytes()),
    ];
    for shift in [0, 20, 44, 56, 64, 108] {
        families.push(Box::new(move |i| (i << shift).to_le_bytes()));
        families.push(Box::new(move |i| ((i << shift) ^ prefix).to_be_bytes()));
    }
    families
}

#[test]
fn counters_and_shared_prefixes_cost_no_more_than_random_keys() {
    for (number, family) in families().iter().enumerate() {
        let keys: Vec<_> = (0..300_000).map(family).collect();
        let per_key = check(&keys, false).len() as f64 / 150_000.0;
        assert!(per_key <= 16.40, "family {number} takes {per_key} bytes per key");
    }
    let long: Vec<[u8; 32]> = (0..300_000_u32)
        .map(|i| [&[7; 28][..], &i.to_be_bytes()].concat().try_into().unwrap())
        .collect();
    assert!(check(&long, false).len() as f64 / 150_000.0 <= 32.40);
}

#[test]
fn the_filter_turns_away_most_absent_keys_for_little_space() {
    for (number, family) in families().iter().enumerate() {
        let keys: Vec<_> = (0..100_000).map(family).collect();
        let file = check(&keys, true);
        let reference = Reference::open(&file);
        let absent = keys.iter().skip(1).step_by(2);
        let passed =
            absent.filter(|key| reference.passes_filter(16, reference::hash(*key))).count();
        assert!(passed <= 50_000 / 20, "family {number} lets {passed} through");
        assert!(reference.section(6, 16).len() <= 50_000 * 5 / 4);
    }
}

/// The second half cancels what the first half has made of the state.
fn colliding(count: u64) -> Vec<[u8; 16]> {
    let keys: Vec<_> = (0..count)
        .map(|i| (u128::from(reference::fold(i)) << 64 | u128::from(i)).to_le_bytes())
        .collect();
    assert!(keys.iter().all(|key| reference::hash(key) == 0));
    keys
}

#[test]
fn keys_with_one_and_the_same_hash() {
    // The last needs four-byte cells.
    for count in [2, 4, 5, 40, 1000, 160_000] {
        let mut keys = colliding(count);
        check(&keys, false);
        keys.extend(bytes(2, 16 * 70_000).as_chunks::<16>().0);
        check(&keys, true);
    }
}

#[test]
fn keys_that_all_fall_in_one_part() {
    let candidates = bytes(3, 16 * 1_600_000);
    let keys: Vec<_> = candidates
        .as_chunks::<16>()
        .0
        .iter()
        .filter(|key| reference::hash(*key) >> 61 == 5)
        .copied()
        .collect();
    assert!(keys.len() > 190_000);
    check(&keys, false);
}

#[test]
fn a_crowd_beyond_the_memory_limit_is_refused() {
    let mut builder = Builder::new(Options::default().memory(64 << 20)).unwrap();
    builder.extend(Algorithm::MD5, colliding(400_000)).unwrap();
    assert!(matches!(builder.into_bytes(), Err(Error::Crowded { .. })));
}
