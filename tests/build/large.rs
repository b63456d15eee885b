//! Builds that spill give the bytes that builds in memory do.

use std::io::Read;

use digestmap::{Algorithm, Value, ValueKind};
use digestmap_build::{Builder, Keys, OnConflict, Operation, Options, Summary};

use crate::support::{Sandbox, bytes, put_in_range, times_seen};

pub const LEAST: u64 = 64 << 20;
const AMPLE: u64 = 4 << 30;

/// Builds with the least memory and with plenty, checks that the files agree, and returns a summary.
pub fn both_ways(options: Options, fill: impl Fn(&mut Builder)) -> Summary {
    let sandbox = Sandbox::new();
    let [(spilled, header), (held, same_header)] =
        [(LEAST, 1), (AMPLE, 3)].map(|(memory, threads)| {
            let mut builder = Builder::new(
                options.clone().memory(memory).threads(threads).temp_dir(sandbox.path("")),
            )
            .unwrap();
            fill(&mut builder);
            let summary = builder.write(sandbox.path("index")).unwrap();
            sandbox.run("verify index").ok();
            // Through the directory, the header has a checksum of every byte.
            let mut header = [0; 40];
            std::fs::File::open(sandbox.path("index")).unwrap().read_exact(&mut header).unwrap();
            (summary, header)
        });
    assert_eq!(header, same_header);
    assert!(spilled.spilled > 0 && held.spilled == 0);
    spilled
}

fn apply_millions(
    builder: &mut Builder,
    operation: Operation,
    seeds: impl IntoIterator<Item = u64>,
) {
    for seed in seeds {
        builder.apply(operation, Keys::new(Algorithm::MD5, &bytes(seed, 16_000_000))).unwrap();
    }
}

/// Above 2^25 entries, each hash range is split a second time.
#[test]
fn beyond_one_round_of_splitting() {
    let summary = both_ways(Options::default(), |builder| {
        apply_millions(builder, Operation::INSERT, (0..35).chain([0]));
        apply_millions(builder, Operation::REMOVE, [3]);
    });
    assert_eq!(
        (summary.tables[0].1, summary.duplicates, summary.removed),
        (34_000_000, 1_000_000, 1_000_000)
    );

    // Few keys are left, and one of them is so often repeated that its split spills too.
    let summary = both_ways(Options::default(), |builder| {
        apply_millions(builder, Operation::INSERT, 0..4);
        let same = vec![7; 16_000_000];
        (0..30).for_each(|_| {
            builder.apply(Operation::INSERT, Keys::new(Algorithm::MD5, &same)).unwrap()
        });
        let intersection = builder.intersection();
        builder
            .apply(intersection, Keys::new(Algorithm::MD5, &[bytes(1, 1600), vec![7; 16]].concat()))
            .unwrap();
    });
    assert_eq!((summary.tables[0].1, summary.duplicates), (101, 29_999_999));
}

#[test]
fn spilling_keeps_input_order_for_values() {
    let keys = bytes(1, 32 * 500_000);
    let summary = both_ways(
        Options::default()
            .values(Some(ValueKind::Count))
            .on_conflict(OnConflict::Last)
            .filter(true),
        |builder| {
            for round in 0..4 {
                let values: Vec<_> = (0..500_000).map(|i| Value::Count(i * (4 - round))).collect();
                builder
                    .apply(Operation::INSERT, Keys::new(Algorithm::SHA256, &keys).values(&values))
                    .unwrap();
                builder
                    .apply(
                        Operation::INSERT,
                        Keys::new(Algorithm::MD5, &keys[..8_000_000]).values(&values),
                    )
                    .unwrap();
            }
        },
    );
    assert_eq!(summary.conflicts, 2 * 499_999);
}

#[test]
fn ordered_keys_spill_however_they_are_spread() {
    for ranges in [1 << 20, 1500] {
        let mut keys = bytes(1, 20 * 2_200_000);
        keys.chunks_mut(20)
            .enumerate()
            .for_each(|(i, key)| put_in_range(key, i * 999_983 % ranges));
        let counts: Vec<_> = (0..2_200_000).map(|i| Value::Count(times_seen(i))).collect();
        let options = Options::default().values(Some(ValueKind::Count)).ordered(true);
        let summary = both_ways(options, |builder| {
            let insert = Keys::new(Algorithm::SHA1, &keys).values(&counts);
            builder.apply(Operation::INSERT, insert).unwrap();
            let again = Keys::new(Algorithm::SHA1, &keys[..20_000]).values(&counts[1..1001]);
            builder.apply(Operation::INSERT, again).unwrap();
            builder.apply(Operation::REMOVE, Keys::new(Algorithm::SHA1, &keys[..2000])).unwrap();
        });
        assert_eq!((summary.tables[0].1, summary.duplicates), (2_199_900, 1000));
    }
}
