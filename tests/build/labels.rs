//! Labels that do not fit in memory.

use std::collections::{BTreeMap, BTreeSet};

use digestmap::{Algorithm, Index, Value, ValueKind};
use digestmap_build::{Builder, Error, Keys, OnConflict, Operation, Options};

use crate::build::large::{LEAST, both_ways};
use crate::support::{Sandbox, bytes};

/// With these labels, enough for three generations in the least memory.
const LINES: u64 = 250_000;

fn labelled(on_conflict: OnConflict) -> Options {
    Options::default().values(Some(ValueKind::Label)).on_conflict(on_conflict)
}

/// Labels are not in the order of their numbers, and each has about 400 bytes, but for the empty one.
fn label(number: u64) -> String {
    format!("{:x}/é", number.wrapping_mul(0x9E37_79B9_7F4A_7C15))
        .repeat(20 * usize::from(number > 0))
}

/// The numbers of each line's key and label. Both may repeat, a generation or two later.
fn lines() -> impl Iterator<Item = (u64, u64)> {
    (0..LINES).map(|i| (if i % 7 == 0 { i / 3 } else { i }, if i % 5 == 0 { i / 4 } else { i }))
}

/// Gives `builder` the lines, with the even keys as MD5 and the odd ones as SHA-256.
fn insert(builder: &mut Builder, lines: impl Iterator<Item = (u64, u64)>) {
    for (number, label) in lines.map(|(key, number)| (key, label(number))) {
        let (algorithm, digest) = key(number);
        builder.insert_value(algorithm, &digest, Value::Label(&label)).unwrap();
    }
}

fn key(number: u64) -> (Algorithm, Vec<u8>) {
    let algorithm = [Algorithm::MD5, Algorithm::SHA256][number as usize % 2];
    (algorithm, bytes(number, algorithm.digest_len()))
}

fn in_least_memory(options: Options, sandbox: &Sandbox) -> Builder {
    Builder::new(options.memory(LEAST).temp_dir(sandbox.path(""))).unwrap()
}

#[test]
fn distinct_keys_with_labels_that_repeat_across_generations() {
    for ordered in [false, true] {
        let summary = both_ways(labelled(OnConflict::Error).ordered(ordered), |builder| {
            insert(builder, (0..).zip(lines().map(|(_, label)| label)));
            insert(builder, [(3, 3)].into_iter());
        });
        assert_eq!((summary.duplicates, summary.conflicts), (1, 0));
        assert!(summary.spilled > 300 * LINES);
    }
}

#[test]
fn each_rule_keeps_the_labels_that_a_map_would() {
    let mut model = BTreeMap::<u64, Vec<u64>>::new();
    lines().for_each(|(key, label)| model.entry(key).or_default().push(label));
    for rule in [OnConflict::Last, OnConflict::First, OnConflict::Join] {
        let sandbox = Sandbox::new();
        let mut builder = in_least_memory(labelled(rule), &sandbox);
        insert(&mut builder, lines());
        let (file, summary) = builder.into_bytes().unwrap();
        assert!(summary.spilled > 300 * LINES && summary.conflicts > 10_000);

        let (index, mut fresh) =
            (Index::from_bytes(file).unwrap(), Builder::new(labelled(rule)).unwrap());
        for (&number, labels) in &model {
            let kept = match rule {
                OnConflict::Last => &labels[labels.len() - 1..],
                OnConflict::First => &labels[..1],
                _ => labels,
            };
            let kept: BTreeSet<_> = kept.iter().filter(|&&n| n > 0).map(|&n| label(n)).collect();
            let ((algorithm, digest), text) = (key(number), Vec::from_iter(kept).join(" | "));
            assert_eq!(index.get(&digest).unwrap(), Some(Value::Label(&text)));
            fresh.insert_value(algorithm, &digest, Value::Label(&text)).unwrap();
        }
        // No label is stored twice, and none that lost its only key.
        assert!(index.as_bytes() == fresh.into_bytes().unwrap().0.as_ref(), "{rule:?}");
    }
}

#[test]
fn a_conflict_is_reported_with_its_labels() {
    let sandbox = Sandbox::new();
    let mut builder = in_least_memory(labelled(OnConflict::Error), &sandbox);
    insert(&mut builder, (0..LINES).map(|i| (i, i)).chain([(8, LINES)]));
    let Err(Error::Conflict { first, second, .. }) = builder.into_bytes() else { panic!() };
    assert_eq!([first, second], [label(8), label(LINES)]);
}

#[test]
fn the_labels_of_keys_that_are_removed_go_too() {
    let md5 = |numbers: std::ops::Range<u64>| Vec::from_iter(numbers.flat_map(|i| key(2 * i).1));
    for (kept, expected) in [(1000..LINES, LINES / 2 - 2000), (0..0, 0)] {
        let summary = both_ways(labelled(OnConflict::Join).filter(true), |builder| {
            insert(builder, (0..LINES).map(|i| (i, i)));
            builder.apply(Operation::REMOVE, Keys::new(Algorithm::MD5, &md5(0..2000))).unwrap();
            let intersection = builder.intersection();
            builder.apply(intersection, Keys::new(Algorithm::MD5, &md5(kept.clone()))).unwrap();
        });
        assert_eq!(summary.removed, LINES - expected);
    }
}

#[test]
fn long_labels_that_differ_only_at_their_ends() {
    both_ways(labelled(OnConflict::Last), |builder| {
        for i in 0..30 {
            let label = "x".repeat(3 << 20) + &(i * 7 % 20).to_string();
            builder.insert_value(Algorithm::MD5, &bytes(i % 25, 16), Value::Label(&label)).unwrap();
        }
        insert(builder, (100..1000).map(|i| (i, i)));
    });
}

#[test]
fn the_labels_of_one_key_must_fit() {
    let sandbox = Sandbox::new();
    let mut builder = in_least_memory(labelled(OnConflict::Last), &sandbox);
    let refused =
        builder.insert_value(Algorithm::MD5, &[1; 16], Value::Label(&"x".repeat(30 << 20)));
    assert!(matches!(refused, Err(Error::TooManyLabels { .. })));

    for (count, width) in [(LINES, 400), (4 * LINES, 1)] {
        let mut builder = in_least_memory(labelled(OnConflict::Join), &sandbox);
        for label in (0..count).map(|i| format!("{i:width$}")) {
            builder.insert_value(Algorithm::MD5, &[1; 16], Value::Label(&label)).unwrap();
        }
        assert!(matches!(builder.into_bytes(), Err(Error::TooManyLabels { .. })), "{count}");
    }
}

#[test]
#[cfg(unix)]
fn a_builder_that_has_lost_labels_writes_nothing() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("temp")).unwrap();
    let options = labelled(OnConflict::Last).memory(LEAST).temp_dir(sandbox.path("temp"));
    let (mut builder, mut failures) = (Builder::new(options).unwrap(), 0);
    insert(&mut builder, (0..LINES).map(|i| (2 * i, i)));
    // The labels have their file by now, but the first spill of another table needs a new one.
    std::fs::remove_dir(sandbox.path("temp")).unwrap();
    for i in 0..LINES {
        let inserted =
            builder.insert_value(Algorithm::SHA1, &bytes(i, 20), Value::Label(&label(i)));
        failures += usize::from(matches!(inserted, Err(Error::Spill { .. })));
    }
    std::fs::create_dir(sandbox.path("temp")).unwrap();
    assert!(failures > 1 && matches!(builder.into_bytes(), Err(Error::Spill { .. })));
}
