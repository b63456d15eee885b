//! Ordered tables: lookups and ranges, however the keys are spread.

use std::collections::BTreeMap;

use digestmap::{Algorithm, Error, Index, Value, ValueKind};
use digestmap_build::{Builder, Keys, Operation, Options};
use fastrand::Rng;

use crate::reader::integrity::damage;
use crate::support::reference::{Found, Reference};
use crate::support::{answer, build_set, bytes, hex, put_in_range, times_seen};

type Key = [u8; 20];
type Model = BTreeMap<Key, u64>;

/// `count` SHA-1 digests with counts. `shape` changes each, given its number.
fn model(count: usize, shape: impl Fn(&mut Key, usize)) -> Model {
    let mut keys = bytes(count as u64, 20 * count).as_chunks::<20>().0.to_vec();
    keys.iter_mut().enumerate().for_each(|(i, key)| shape(key, i));
    keys.into_iter().enumerate().map(|(i, key)| (key, times_seen(i))).collect()
}

fn build(model: &Model, options: Options) -> Result<Vec<u8>, digestmap_build::Error> {
    let mut builder = Builder::new(options.values(Some(ValueKind::Count)).ordered(true))?;
    builder.declare(Algorithm::SHA1)?;
    let keys: Vec<_> = model.keys().copied().collect();
    let counts: Vec<_> = model.values().map(|&count| Value::Count(count)).collect();
    builder.apply(
        Operation::INSERT,
        Keys::new(Algorithm::SHA1, keys.as_flattened()).values(&counts),
    )?;
    Ok(builder.into_bytes()?.0.to_vec())
}

fn under<'a>(
    model: &'a Model,
    prefix: &'a str,
) -> impl Iterator<Item = (&'a [u8], Option<Value<'a>>)> {
    let padded = format!("{prefix:0<40}");
    let least: Key =
        std::array::from_fn(|i| u8::from_str_radix(&padded[2 * i..][..2], 16).unwrap());
    let keys = model
        .range(least..)
        .take_while(move |(key, _)| prefix.is_empty() || hex(&key[..]).starts_with(prefix));
    keys.map(|(key, &count)| (&key[..], Some(Value::Count(count))))
}

/// Builds `model`, asks every kind of question of both readers, and returns the file.
fn check(model: &Model, filter: bool) -> Vec<u8> {
    let file = build(model, Options::default().filter(filter)).unwrap();
    let (index, reference) = (Index::from_bytes(&file).unwrap(), Reference::open(&file));
    index.verify().unwrap();
    let table = index.table(Algorithm::SHA1).unwrap();
    let (typed, mut rng) = (table.typed::<20>().unwrap(), Rng::with_seed(1));
    assert!(table.is_ordered() && table.len() == model.len());

    let mut asked = vec![[0; 20], [0xff; 20]];
    for key in model.keys().step_by(1 + model.len() / 5000) {
        let mut near = *key;
        near[rng.usize(..20)] ^= 1 << rng.u8(..8);
        asked.extend([*key, near]);
    }
    let mut batch = vec![None; asked.len()];
    typed.get_batch(&asked, &mut batch).unwrap();
    for (key, in_batch) in asked.iter().zip(batch) {
        let count = model.get(key).copied();
        assert_eq!([typed.get(key).unwrap(), in_batch], [count.map(Value::Count); 2]);
        assert_eq!(answer(&index, Algorithm::SHA1, key), count.map(Found::Count));
        assert_eq!(reference.get(key), count.map(Found::Count));
    }

    assert!(table.range("").unwrap().map(Result::unwrap).eq(under(model, "")));
    for (key, digits) in
        asked.iter().step_by(1 + asked.len() / 50).zip([5, 3, 6, 16, 17, 39, 40].iter().cycle())
    {
        let prefix = &hex(key)[..*digits];
        let range = table.range(&prefix.to_uppercase()).unwrap();
        assert!(range.map(Result::unwrap).eq(under(model, prefix)), "{prefix}");
        assert!(
            reference.range(20, prefix).into_iter().eq(under(model, prefix).map(|item| item.0))
        );
    }
    file
}

fn has_fences(file: &[u8]) -> bool {
    !Reference::open(file).section(13, 20).is_empty()
}

#[test]
fn digests_need_no_fences_and_counts_take_about_a_byte() {
    for (i, count) in [0, 1, 2, 63, 64, 511, 512, 513, 5000, 32_769].into_iter().enumerate() {
        assert!(!has_fences(&check(&model(count, |_, _| {}), i % 2 == 1)), "{count}");
    }
    let file = check(&model(200_000, |_, _| {}), false);
    assert!(!has_fences(&file) && file.len() as f64 <= 21.5 * 200_000.0, "{}", file.len());
}

#[test]
fn a_partial_download_is_as_small_as_a_whole_one() {
    let downloads: [fn(usize) -> usize; 5] = [
        |i| i % 100,
        |i| 0xfffff - i % 100,
        |i| if i % 100 == 0 { 0x5baa6 } else { i % 100 },
        |i| i % 100 * 10_007,
        |i| i % 0x80000,
    ];
    for range_of in downloads {
        let file = check(&model(200_000, |key, i| put_in_range(key, range_of(i))), false);
        assert!(has_fences(&file) && file.len() as f64 <= 21.5 * 200_000.0, "{}", file.len());
    }
    check(&model(466, |key, _| put_in_range(key, 0x5baa6)), true);
}

#[test]
fn keys_that_start_alike_give_a_right_index_or_an_error() {
    let counter = |key: &mut Key, i: usize| {
        *key = [&[0; 12], &i.to_be_bytes()[..]].concat().try_into().unwrap()
    };
    let proof_of_work = |key: &mut Key, _| key[..4].fill(0);
    for shape in [&counter as &dyn Fn(&mut Key, usize), &proof_of_work] {
        assert!(check(&model(20_000, shape), true).len() < 26 * 20_000);
        for memory in [64 << 20, 4 << 30] {
            let built = build(&model(70_000, shape), Options::default().memory(memory));
            assert!(matches!(built, Err(digestmap_build::Error::Uneven { .. })));
        }
    }
    // These are spread over the ranges, but not within them.
    check(&model(100_000, |key, i| key[..8].copy_from_slice(&(i as u64).to_le_bytes())), true);
    check(&model(100_000, |key, _| key[2..8].fill(0)), false);
}

#[test]
fn counts_of_every_size_stay_exact() {
    for usual in [0, 254, 255, 256, 65_535, 1 << 40] {
        let rare = [0, 254, 255, 256, 65_534, 65_535, 65_536, 1 << 32, u64::MAX - 1, u64::MAX];
        let mut model = model(3000, |_, _| {});
        for (i, count) in model.values_mut().enumerate() {
            *count = if i % 50 == 0 { rare[i / 50 % rare.len()] } else { usual };
        }
        assert!(!Reference::open(&check(&model, false)).section(15, 20).is_empty());
    }
}

#[test]
fn a_range_that_cannot_be_answered_is_an_error() {
    let key = [0xab; 32];
    let [plain, truncated] = [Options::default(), Options::default().ordered(true).truncate(true)]
        .map(|options| Index::from_bytes(build_set(Algorithm::SHA256, &key, options)).unwrap());
    assert!(matches!(plain.table(Algorithm::SHA256).unwrap().range("ab"), Err(Error::NotOrdered)));
    let table = truncated.table(Algorithm::SHA256).unwrap();
    assert!(table.range(&hex(&key[..16])).unwrap().map(Result::unwrap).eq([(&key[..16], None)]));
    for prefix in ["g", "a b", "é", &hex(&key)[..33]] {
        assert!(
            matches!(table.range(prefix), Err(Error::BadPrefix { digits: 32, .. })),
            "{prefix}"
        );
    }
}

#[test]
fn checked_lookups_and_ranges_are_right_or_fail() {
    let model = model(60_000, |key, i| put_in_range(key, i % 40));
    let (good, mut rng) = (build(&model, Options::default()).unwrap(), Rng::with_seed(1));
    let prefixes: Vec<_> = (0..41).map(|range| format!("{range:05x}")).collect();
    let right: Vec<Vec<_>> =
        prefixes.iter().map(|prefix| under(&model, prefix).collect()).collect();
    let mut would_be_wrong = 0;
    for _ in 0..80 {
        let mut file = good.clone();
        damage(&mut file, &mut rng);
        let Ok(index) = Index::from_bytes(&file) else { continue };
        let table = index.table(Algorithm::SHA1).unwrap();
        let mut is_wrong = false;
        for (prefix, right) in prefixes.iter().zip(&right) {
            let [plain, checked] = [table.range(prefix), table.checked().range(prefix)]
                .map(|range| range?.collect::<Result<Vec<_>, _>>());
            is_wrong |= plain.is_ok_and(|found| found != *right);
            assert!(checked.ok().is_none_or(|found| found == *right));
            for (key, count) in right.iter().step_by(7) {
                assert!(table.checked().get(key).ok().is_none_or(|found| found == *count));
            }
        }
        would_be_wrong += usize::from(is_wrong);
    }
    assert!(would_be_wrong >= 15, "{would_be_wrong}");
}
