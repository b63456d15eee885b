//! Random sets and maps, against `HashSet`, `HashMap`, boomphf and the reference reader.

use std::collections::{HashMap, HashSet};

use digestmap::{Algorithm, Error, Index, Value, ValueKind};
use digestmap_build::{Builder, Keys, OnConflict, Operation, Options};
use fastrand::Rng;

use crate::support::reference::{Found, Reference};
use crate::support::{answer, build_set, bytes, hex};

#[test]
fn sets_of_every_small_size_and_around_each_boundary() {
    let boundaries = [1000, 32_767, 32_768, 32_769, 65_536, 65_537];
    for (seed, count) in (0..200).chain(boundaries).enumerate() {
        let mut rng = Rng::with_seed(seed as u64);
        let algorithm = *rng.choice(Algorithm::STANDARD).unwrap();
        let len = algorithm.digest_len();
        let universe = bytes(seed as u64, (2 * count + 10) * len);
        let model: HashSet<_> = universe.chunks(len).take(count).collect();
        let options = Options::default().filter(rng.bool()).truncate(rng.bool());
        let file = build_set(algorithm, &universe[..count * len], options);

        let (index, reference) = (Index::from_bytes(&file).unwrap(), Reference::open(&file));
        index.verify().unwrap();
        let table = index.table(algorithm).unwrap();
        let records: Vec<_> = table.records().collect();
        assert_eq!((table.len(), records.len(), index.len()), (count, count, count));
        let (mut found, mut slots) = (vec![true; 2 * count + 10], vec![Some(0); 2 * count + 10]);
        table.contains_batch(&universe, &mut found).unwrap();
        table.slot_batch(&universe, &mut slots).unwrap();
        for ((key, found), slot) in universe.chunks(len).zip(found).zip(slots) {
            let expected = model.contains(key);
            assert_eq!([found, slot.is_some(), index.contains(key).unwrap()], [expected; 3]);
            assert_eq!(table.slot(key).unwrap(), slot);
            assert_eq!(reference.slot(key), slot.map(|slot| slot as u64));
            assert!(slot.is_none_or(|slot| key.starts_with(records[slot])));
        }
    }
}

#[test]
fn agrees_with_boomphf_and_a_record_array() {
    let universe = bytes(1, 16 * 100_000);
    let universe = universe.as_chunks::<16>().0;
    let keys = &universe[..50_000];
    let function = boomphf::Mphf::new(1.7, keys);
    let mut records = vec![[0; 16]; keys.len()];
    keys.iter().for_each(|key| records[function.hash(key) as usize] = *key);

    let index =
        Index::from_bytes(build_set(Algorithm::MD5, keys.as_flattened(), Options::default()))
            .unwrap();
    let table = index.table(Algorithm::MD5).unwrap().typed::<16>().unwrap();
    for key in universe {
        let expected = function.try_hash(key).is_some_and(|slot| records[slot as usize] == *key);
        assert_eq!(table.contains(key), expected);
        assert_eq!(index.contains_hex(&hex(key).to_uppercase()).unwrap(), expected);
    }
}

#[test]
fn every_byte_of_a_digest_counts_unless_it_is_truncated() {
    let key: [u8; 32] = bytes(1, 32).try_into().unwrap();
    for truncate in [false, true] {
        let index = Index::from_bytes(build_set(
            Algorithm::SHA256,
            &key,
            Options::default().truncate(truncate),
        ))
        .unwrap();
        let table = index.table(Algorithm::SHA256).unwrap().typed::<32>().unwrap();
        for at in 0..32 {
            let mut other = key;
            other[at] ^= 1;
            assert_eq!(table.contains(&other), truncate && at >= 16);
        }
    }
}

#[test]
fn order_repeats_and_threads_do_not_change_the_bytes() {
    // Enough keys for the parallel way in.
    let packed = bytes(2, 16 * 600_000);
    let expected = build_set(Algorithm::MD5, &packed, Options::default().threads(1));
    let mut keys = packed.as_chunks::<16>().0.to_vec();
    for (threads, repeats) in [(2, 0), (3, 1), (8, 200_000)] {
        keys.extend_from_within(..repeats);
        Rng::with_seed(3).shuffle(&mut keys);
        assert!(
            build_set(Algorithm::MD5, keys.as_flattened(), Options::default().threads(threads))
                == expected
        );
    }
}

#[test]
fn maps_with_conflicts_removals_and_intersections() {
    use OnConflict::{First, Last, Max, Sum};
    for seed in 0..120 {
        let mut rng = Rng::with_seed(seed);
        let size = if seed % 30 == 0 { 70_000 } else { rng.usize(1..600) };
        let universe = bytes(seed, 20 * size);
        let key = |i: usize| &universe[20 * i..][..20];
        let is_label = rng.bool();
        let rule = if is_label {
            [First, Last][rng.usize(..2)]
        } else {
            [First, Last, Max, Sum][rng.usize(..4)]
        };
        let kind = if is_label { ValueKind::Label } else { ValueKind::Count };
        let options =
            Options::default().values(Some(kind)).on_conflict(rule).threads(rng.usize(1..5));
        let found = |number: u64| {
            if is_label {
                Found::Label("é".repeat(number as usize % 3) + &number.to_string())
            } else {
                Found::Count(number)
            }
        };
        let insert = |builder: &mut Builder, i: usize, number: u64| match found(number) {
            Found::Label(label) => {
                builder.insert_value(Algorithm::SHA1, key(i), Value::Label(&label)).unwrap()
            }
            _ => builder.insert_value(Algorithm::SHA1, key(i), Value::Count(number)).unwrap(),
        };

        let mut builder = Builder::new(options.clone()).unwrap();
        builder.declare(Algorithm::SHA1).unwrap();
        let mut listed: HashMap<usize, Vec<u64>> = HashMap::new();
        let (insertions, largest) = (rng.usize(..2 * size), 1 << rng.u32(1..58));
        for _ in 0..insertions {
            let (i, number) = (rng.usize(..size), rng.u64(..largest));
            insert(&mut builder, i, number);
            listed.entry(i).or_default().push(number);
        }
        let distinct = listed.len();
        for _ in 0..rng.usize(..4) {
            let (removes, chosen) =
                (rng.bool(), (0..size).map(|_| rng.usize(..size)).collect::<Vec<_>>());
            let operation = if removes { Operation::REMOVE } else { builder.intersection() };
            let packed: Vec<u8> = chosen.iter().flat_map(|&i| key(i)).copied().collect();
            builder.apply(operation, Keys::new(Algorithm::SHA1, &packed)).unwrap();
            let chosen: HashSet<_> = chosen.into_iter().collect();
            listed.retain(|i, _| chosen.contains(i) != removes);
        }
        let settle = |numbers: &Vec<u64>| match rule {
            First => numbers[0],
            Max => *numbers.iter().max().unwrap(),
            Sum => numbers.iter().sum(),
            _ => numbers[numbers.len() - 1],
        };

        let (file, summary) = builder.into_bytes().unwrap();
        let conflicts =
            listed.values().filter(|numbers| numbers.iter().any(|n| *n != numbers[0])).count();
        let expected =
            [insertions - distinct, distinct - listed.len(), conflicts].map(|count| count as u64);
        assert_eq!(
            [summary.duplicates, summary.removed, summary.conflicts],
            expected,
            "seed {seed}"
        );
        let (index, reference) = (Index::from_bytes(&file).unwrap(), Reference::open(&file));
        index.verify().unwrap();
        let mut batch = vec![Some(Value::Count(0)); size];
        index.table(Algorithm::SHA1).unwrap().get_batch(&universe, &mut batch).unwrap();
        for (i, value) in batch.into_iter().enumerate() {
            let expected = listed.get(&i).map(settle).map(found);
            assert_eq!(answer(&index, Algorithm::SHA1, key(i)), expected, "seed {seed}");
            assert_eq!(reference.get(key(i)), expected);
            assert_eq!(index.get(key(i)).unwrap(), value);
        }

        let mut fresh = Builder::new(options).unwrap();
        fresh.declare(Algorithm::SHA1).unwrap();
        listed.iter().for_each(|(&i, numbers)| insert(&mut fresh, i, settle(numbers)));
        assert!(*fresh.into_bytes().unwrap().0 == *file, "seed {seed}");
    }
}

#[test]
fn text_keys_compare_by_content() {
    let mut rng = Rng::with_seed(4);
    let keys: Vec<Vec<u8>> = (0..4000).map(|i| bytes(i % 7, rng.usize(..600))).collect();
    let model: HashSet<_> = keys[..2000].iter().collect();
    let mut builder = Builder::new(Options::default()).unwrap();
    keys[..2000].iter().for_each(|key| builder.insert_text(key).unwrap());
    let index = Index::from_bytes(builder.into_bytes().unwrap().0).unwrap();
    assert_eq!(index.len(), model.len());
    keys.iter().for_each(|key| assert_eq!(index.contains_text(key).unwrap(), model.contains(key)));
    assert!(matches!(
        index.contains(&[0; 16]),
        Err(Error::NoTable { algorithm: Algorithm::MD5, .. })
    ));
}

#[test]
fn a_question_that_cannot_be_answered_is_an_error() {
    let index =
        Index::from_bytes(build_set(Algorithm::NTLM, &[1; 16], Options::default())).unwrap();
    let table = index.table(Algorithm::NTLM).unwrap();
    assert!(matches!(index.table(Algorithm::MD5), Err(Error::NoTable { .. })));
    assert!(matches!(
        index.contains(&[1; 20]),
        Err(Error::NoTable { algorithm: Algorithm::SHA1, .. })
    ));
    assert!(matches!(index.contains(&[]), Err(Error::NoTableOfLength { found: 0, .. })));
    assert!(matches!(index.contains_text(b"x"), Err(Error::NoTable { .. })));
    assert!(matches!(index.get(&[2; 16]), Err(Error::NoValues)));
    assert!(matches!(
        table.typed::<20>(),
        Err(Error::DigestLength { expected: 16, found: 20, .. })
    ));
    assert!(matches!(table.contains_batch(&[0; 32], &mut [false]), Err(Error::BatchLength { .. })));
    for text in ["", "0", &"g".repeat(32), &"0".repeat(33), &"é".repeat(16), &"0".repeat(130)] {
        assert!(matches!(index.contains_hex(text), Err(Error::BadHex)), "{text}");
    }
}

#[test]
fn the_builder_refuses_what_it_cannot_store() {
    use digestmap_build::Error;
    let mut builder = Builder::new(Options::default()).unwrap();
    builder.insert(Algorithm::MD5, &[0; 16]).unwrap();
    assert!(matches!(builder.insert(Algorithm::MD5, &[0; 32]), Err(Error::KeyLength { .. })));
    assert!(matches!(builder.insert(Algorithm::NTLM, &[0; 16]), Err(Error::Incompatible { .. })));
    assert!(matches!(builder.insert_text(b""), Err(Error::Incompatible { .. })));
    assert!(matches!(
        builder.insert_value(Algorithm::MD5, &[0; 16], Value::Count(1)),
        Err(Error::Values)
    ));
    for options in [
        Options::default().memory(1),
        Options::default().on_conflict(OnConflict::Sum),
        Options::default().meta("a", "\0"),
    ] {
        assert!(matches!(Builder::new(options), Err(Error::Options { .. })));
    }
}
