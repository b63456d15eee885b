//! Builds that spill give the bytes that builds in memory do, within the limit.

use std::io::Read;

use digestmap::{Algorithm, Value, ValueKind};
use digestmap_build::{Builder, Error, Keys, OnConflict, Operation, Options, Summary};

use crate::support::{Sandbox, bytes, put_in_range, times_seen};

const LEAST: u64 = 64 << 20;
const AMPLE: u64 = 4 << 30;

/// Builds with the least memory and with plenty, checks that the files agree, and returns a summary.
fn both_ways(options: Options, fill: impl Fn(&mut Builder)) -> Summary {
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

#[test]
fn too_many_labels_are_refused() {
    let mut builder =
        Builder::new(Options::default().memory(LEAST).values(Some(ValueKind::Label))).unwrap();
    let mut insert = |i: u64| {
        builder.insert_value(Algorithm::MD5, &bytes(i, 16), Value::Label(&format!("{i:1000}")))
    };
    assert!(matches!((0..100_000).try_for_each(&mut insert), Err(Error::TooManyLabels { .. })));
}

/// Runs a command to success, and returns its peak resident memory in MiB.
#[cfg(target_os = "linux")]
fn peak_memory(
    sandbox: &Sandbox,
    arguments: &str,
    feed: impl FnOnce(&mut dyn std::io::Write) + Send,
) -> u64 {
    let mut child = sandbox
        .shell(&format!("ulimit -n 32; exec digestmap {arguments} > /dev/null"))
        .spawn()
        .unwrap();
    let (input, status) = (child.stdin.take().unwrap(), format!("/proc/{}/status", child.id()));
    let mut peak = 0;
    std::thread::scope(|scope| {
        scope.spawn(|| feed(&mut std::io::BufWriter::new(input)));
        while child.try_wait().unwrap().is_none() {
            let status = std::fs::read_to_string(&status).unwrap_or_default();
            let mark = status.lines().find_map(|line| {
                line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse().ok()
            });
            peak = peak.max(mark.unwrap_or(0));
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
    });
    crate::support::finish(child).ok();
    peak / 1024
}

#[test]
#[cfg(target_os = "linux")]
fn the_whole_process_keeps_to_the_limit() {
    let sandbox = Sandbox::new();
    let building = peak_memory(
        &sandbox,
        "build - -o index --values count --memory 128M --threads 16",
        |input| {
            let tails: Vec<_> =
                bytes(1, 28 * 100_000).chunks(28).map(crate::support::hex).collect();
            for i in 0..6_000_000_usize {
                writeln!(input, "{:08x}{}:{i}", i / 100_000 % 50, tails[i % 100_000]).unwrap();
            }
        },
    );
    let updating =
        peak_memory(&sandbox, "build index index --intersect index -o index --memory 128M", |_| {});
    assert!(
        (64..=140).contains(&building) && (64..=140).contains(&updating),
        "{building} and {updating} MiB"
    );
    assert!(sandbox.path("index").metadata().unwrap().len() > 170_000_000);
    for command in ["verify index", "dump index"] {
        let peak = peak_memory(&sandbox, command, |_| {});
        assert!(peak < 64, "{command} took {peak} MiB");
    }
}
