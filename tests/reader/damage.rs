//! Damaged, hostile and future files.

use digestmap::{Algorithm, Error, Index, Value, ValueKind};
use digestmap_build::{Builder, Options};

use crate::support::reference::{Reference, int};
use crate::support::tamper::{exercise, put, reseal};
use crate::support::{Sandbox, build_set, bytes, md5_lines};

/// A small file with labels, a filter and metadata.
fn sample() -> Vec<u8> {
    let options = Options::default().values(Some(ValueKind::Label)).filter(true).meta("k", "v");
    let mut builder = Builder::new(options).unwrap();
    for (i, algorithm) in (0..80).zip([Algorithm::MD5, Algorithm::SHA1].into_iter().cycle()) {
        let label = format!("label {}", i % 5);
        builder
            .insert_value(algorithm, &bytes(i, algorithm.digest_len()), Value::Label(&label))
            .unwrap();
    }
    builder.into_bytes().unwrap().0.to_vec()
}

/// A small ordered file, with fences and large counts.
fn ordered_sample() -> Vec<u8> {
    let options = Options::default().values(Some(ValueKind::Count)).ordered(true);
    let mut builder = Builder::new(options).unwrap();
    for i in 0..60 {
        let key = [&[0x5b][..], &bytes(i, 15)].concat();
        builder.insert_value(Algorithm::MD5, &key, Value::Count(i << (i % 20 / 19 * 30))).unwrap();
    }
    let file = builder.into_bytes().unwrap().0.to_vec();
    assert!((12..=15).all(|kind| !Reference::open(&file).section(kind, 16).is_empty()));
    file
}

/// With no filter and no fences, so that typed lookups take their shortest paths.
fn plain_sample(is_ordered: bool) -> Vec<u8> {
    let mut builder = Builder::new(Options::default().ordered(is_ordered)).unwrap();
    builder.extend(Algorithm::MD5, (0..130).map(|i| bytes(i, 16))).unwrap();
    builder.extend(Algorithm::SHA256, (0..3).map(|i| bytes(i, 32))).unwrap();
    let file = builder.into_bytes().unwrap().0.to_vec();
    assert!(Reference::open(&file).section(13, 16).is_empty());
    file
}

#[test]
fn every_truncation_is_named_as_one() {
    let file = sample();
    for len in 0..file.len() {
        assert!(
            matches!(Index::from_bytes(&file[..len]), Err(Error::Truncated { found, .. }) if found == len as u64)
        );
    }
    assert!(matches!(Index::from_bytes([&file[..], &[0]].concat()), Err(Error::Corrupt { .. })));
}

#[test]
fn every_flipped_bit_is_caught_with_the_right_error() {
    [sample(), ordered_sample()].into_iter().for_each(flip_every_bit);
}

fn flip_every_bit(mut file: Vec<u8>) {
    exercise(&file).unwrap();
    for bit in 0..file.len() * 8 {
        file[bit / 8] ^= 1 << (bit % 8);
        // Every lookup is tried for one bit of each byte.
        let outcome = if bit % 8 == bit / 8 % 8 {
            exercise(&file)
        } else {
            Index::from_bytes(&file).and_then(|index| index.verify())
        };
        match (bit, outcome) {
            (0..64, Err(Error::WrongMagic))
            | (65..96, Err(Error::NewerVersion { supported: 1, .. })) => {}
            (
                64 | 96..,
                Err(Error::Checksum { .. } | Error::Corrupt { reason: "padding is not zero", .. }),
            ) => {}
            (_, outcome) => panic!("bit {bit}: {outcome:?}"),
        }
        file[bit / 8] ^= 1 << (bit % 8);
    }
}

#[test]
fn hostile_files_with_good_checksums_cause_no_panic() {
    [sample(), ordered_sample(), plain_sample(false), plain_sample(true)]
        .into_iter()
        .for_each(tamper_with);
}

fn tamper_with(original: Vec<u8>) {
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut opened, mut refused) = (0, 0);
    for _ in 0..3000 {
        let mut file = original.clone();
        for _ in 0..rng.usize(1..4) {
            let value = [0, 1, 255, u64::MAX, 1 << 63, rng.u64(..300), rng.u64(..)][rng.usize(..7)];
            let len = 1 << rng.usize(..4);
            put(&mut file, rng.usize(12..original.len() - 8) / len * len, len, value);
        }
        reseal(&mut file);
        opened += usize::from(Index::from_bytes(&file).is_ok());
        refused += usize::from(exercise(&file).is_err());
    }
    assert!(opened > 750 && refused > 750, "{opened} opened, {refused} refused");
}

#[test]
fn verify_finds_records_in_the_wrong_slots() {
    let mut file = build_set(Algorithm::MD5, &bytes(1, 1600), Options::default());
    let first = Index::from_bytes(&file)
        .unwrap()
        .tables()
        .next()
        .unwrap()
        .records()
        .next()
        .unwrap()
        .to_vec();
    let at = file.windows(16).position(|record| record == first).unwrap();
    file[at..at + 32].rotate_left(16);
    reseal(&mut file);
    assert!(matches!(
        exercise(&file),
        Err(Error::Corrupt { reason: "a record is not in its slot", .. })
    ));
}

#[test]
fn an_unknown_section_is_skipped_unless_it_is_required() {
    let original = sample();
    let sections = int(&original, 12, 4);
    let (body, directory) = original.split_at(original.len() - 32 * sections as usize);
    for required in [0, 1] {
        let mut file = body.to_vec();
        file.resize(body.len().next_multiple_of(64), 0);
        let mut entry = [0; 32];
        for (at, len, value) in
            [(0, 2, 999), (2, 2, required), (8, 8, file.len() as u64), (16, 8, 6)]
        {
            put(&mut entry, at, len, value);
        }
        file.extend([b"future", directory, &entry].concat());
        put(&mut file, 12, 4, sections + 1);
        reseal(&mut file);
        match exercise(&file) {
            Ok(()) if required == 0 => {
                assert!(Index::from_bytes(file).unwrap().contains(&bytes(0, 16)).unwrap())
            }
            Err(Error::Unsupported { found: 999, .. }) if required == 1 => {}
            outcome => panic!("{outcome:?}"),
        }
    }
}

/// A sparse file of 85 GB, whose one part starts beyond slot 2^32. That it opens at all shows that
/// opening reads no records.
#[test]
#[cfg(unix)] // NTFS would fill the holes.
fn slots_and_offsets_beyond_32_bits() {
    use std::os::unix::fs::FileExt;

    use xxhash_rust::xxh3::xxh3_64;

    const SKIPPED: u64 = 5_000_000_000;
    let mut builder = Builder::new(Options::default().values(Some(ValueKind::Count))).unwrap();
    (0..200).for_each(|i| {
        builder.insert_value(Algorithm::MD5, &bytes(i, 16), Value::Count(i)).unwrap()
    });
    let small = builder.into_bytes().unwrap().0.to_vec();

    let sandbox = Sandbox::new();
    let file = std::fs::File::create(sandbox.path("huge")).unwrap();
    let mut directory = small[small.len() - 32 * int(&small, 12, 4) as usize..].to_vec();
    let mut end = 64;
    for entry in directory.chunks_mut(32) {
        let mut section = small[int(entry, 8, 8) as usize..][..int(entry, 16, 8) as usize].to_vec();
        let hole = match int(entry, 0, 2) {
            5 => 16 * SKIPPED,
            7 => SKIPPED,
            _ => 0,
        };
        match int(entry, 0, 2) {
            1 => put(&mut section, 16, 8, SKIPPED + 200),
            2 => put(&mut section, 0, 8, SKIPPED),
            _ => {}
        }
        file.write_all_at(&section, end + hole).unwrap();
        for (at, value) in [(8, end), (16, hole + section.len() as u64), (24, xxh3_64(&section))] {
            put(entry, at, 8, value);
        }
        end = (end + hole + section.len() as u64).next_multiple_of(64);
    }
    let mut header = small[..40].to_vec();
    put(&mut header, 16, 8, end + directory.len() as u64);
    put(&mut header, 24, 8, xxh3_64(&directory));
    let checksum = xxh3_64(&header[..32]);
    put(&mut header, 32, 8, checksum);
    file.write_all_at(&header, 0).and_then(|()| file.write_all_at(&directory, end)).unwrap();

    #[allow(unsafe_code)]
    // SAFETY: nothing else knows of the file.
    let index = unsafe { Index::map(sandbox.path("huge"), digestmap::Access::Random) }.unwrap();
    let table = index.table(Algorithm::MD5).unwrap();
    assert_eq!(table.len() as u64, SKIPPED + 200);
    let (digests, mut slots): (Vec<u8>, _) =
        ((0..400).flat_map(|i| bytes(i, 16)).collect(), [None; 400]);
    table.slot_batch(&digests, &mut slots).unwrap();
    for (i, slot) in (0..).zip(slots) {
        assert_eq!(slot.map(|slot| slot as u64 >= SKIPPED), (i < 200).then_some(true));
        assert_eq!(table.get(&bytes(i, 16)).unwrap(), (i < 200).then_some(Value::Count(i)));
    }
}

#[test]
fn no_command_takes_a_damaged_index_for_an_empty_one() {
    let sandbox = Sandbox::new();
    sandbox.build("good", "", md5_lines(1, 1000));
    let good = sandbox.read("good");
    let (mut flipped, mut unfilled, mut newer) = (good.clone(), good.clone(), good.clone());
    flipped[8000] ^= 1;
    unfilled[4096..].fill(0);
    newer[8] = 2;
    for (file, words) in [
        (&good[..5000], "truncated"),
        (&flipped, "bad checksum"),
        (&unfilled, "bad checksum"),
        (&newer, "newer"),
    ] {
        sandbox.write("bad", file);
        for command in [
            "verify bad",
            "info bad",
            "dump bad",
            "query bad -f good",
            "scan bad good",
            "build bad -o new --allow-empty",
        ] {
            assert_eq!(sandbox.run(command).fails(words).out, "");
        }
    }
    sandbox.write("empty", "");
    sandbox.write("list", md5_lines(1, 10));
    sandbox.run("info empty").fails("truncated");
    sandbox.run("info list").fails("not a digestmap index");
    sandbox.run("info .").fails("regular file");
    #[cfg(unix)]
    {
        sandbox.script("mkfifo fifo").ok();
        sandbox.run("info fifo").fails("regular file");
        assert!(matches!(Index::read(sandbox.path("fifo")), Err(Error::Io(_))));
    }
    assert!(matches!(Index::read(sandbox.path("empty")), Err(Error::Truncated { .. })));
}
