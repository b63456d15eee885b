//! The iterators that read ahead, whatever their items, and the one over a table's own keys.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;

use digestmap::{Algorithm, Error, Index, Value};
use digestmap_build::Options;
use fastrand::Rng;

use super::integrity::{KEYS, damage, index, key};
use crate::support::build_set;

fn digest(i: usize) -> [u8; 16] {
    key(i).try_into().unwrap()
}

fn small_set() -> Index {
    Index::new(build_set(
        Algorithm::MD5,
        &(0..10).flat_map(key).collect::<Vec<_>>(),
        Options::default(),
    ))
    .unwrap()
}

#[test]
fn items_of_any_size_come_back_in_order_on_a_small_stack() {
    #[repr(align(128))]
    struct Padded<const PAD: usize>(usize, [u8; PAD]);
    fn run<const PAD: usize>(count: usize) {
        let index = small_set();
        let table = index.table(Algorithm::MD5).unwrap().typed::<16>().unwrap();
        let items = (0..count).map(|i| Padded(i, [i as u8; PAD]));
        let mut seen = 0;
        for (item, is_found) in table.contains_each(items, |item| digest(item.0 % 20)) {
            assert_eq!((item.0, is_found), (seen, seen % 20 < 10));
            assert!(item.1 == [seen as u8; PAD]);
            seen += 1;
        }
        assert_eq!(seen, count);
        assert_eq!(
            table.contains_each([(); 5000], |()| digest(1)).filter(|found| found.1).count(),
            5000
        );
    }
    // An array of 2,048 of the largest would take 120 MB.
    [run::<0>, run::<4000>, run::<60_000>]
        .iter()
        .for_each(|run| [0, 1, 12, 13, 400].into_iter().for_each(run));
}

#[test]
fn every_item_is_dropped_once_however_the_loop_ends() {
    let (index, token) = (small_set(), Rc::new(()));
    let table = index.table(Algorithm::MD5).unwrap().typed::<16>().unwrap();
    let items = || (0..5000).map(|i| (i, token.clone()));
    for taken in [0, 1, 2048, 2049, 5000] {
        let mut each = table.contains_each(items(), |(i, _)| digest(*i));
        assert_eq!(each.by_ref().take(taken).count(), taken);
        assert_eq!(each.size_hint(), (5000 - taken, Some(5000 - taken)));
    }
    let panicking = std::panic::AssertUnwindSafe(|| {
        table
            .contains_each(
                items(),
                |(i, _)| if *i < 3000 { digest(*i) } else { panic!("on purpose") },
            )
            .count()
    });
    assert!(std::panic::catch_unwind(panicking).is_err());
    assert_eq!(Rc::strong_count(&token), 1);

    // A source is not asked again once it has ended.
    let asked = Cell::new(0);
    let source = std::iter::from_fn(|| (asked.replace(asked.get() + 1) != 3).then_some(1));
    assert_eq!((table.contains_each(source, |i| digest(*i)).count(), asked.get()), (3, 4));
    assert!(matches!(table.get_each([1], |i| digest(*i)).next(), Some((1, Err(Error::NoValues)))));
}

#[test]
fn checked_iterators_are_right_or_fail_item_by_item() {
    let (good, mut rng) = (index(0, KEYS), Rng::with_seed(2));
    let sound = Index::from_bytes(&good).unwrap();
    let sound = sound.table(Algorithm::MD5).unwrap();
    let entries = BTreeMap::from_iter(sound.entries().map(Result::unwrap));
    assert_eq!(
        (entries.len(), entries[&key(20_003)[..]]),
        (KEYS + 50, Some(Value::Label("family 3")))
    );
    assert_eq!(sound.entries().nth(77).unwrap().unwrap().1, sound.value_at(77).unwrap());

    let asked = Vec::from_iter((0..10_000).map(|_| digest(rng.usize(..2 * KEYS))));
    let right = |digest: &[u8]| entries.get(digest).copied().flatten();
    let typed = sound.typed::<16>().unwrap();
    assert!(
        typed.get_each(&asked, |it| **it).all(|(digest, value)| value.unwrap() == right(digest))
    );
    let (mut answered, mut failed) = (0, [0; 3]);
    for _ in 0..30 {
        let mut file = good.clone();
        damage(&mut file, &mut rng);
        let Ok(index) = Index::from_bytes(&file) else { continue };
        let checked = index.table(Algorithm::MD5).unwrap().checked();
        let typed = checked.typed::<16>().unwrap();
        for (digest, value) in typed.get_each(&asked, |it| **it) {
            assert!(typed.get(digest).ok().is_none_or(|value| value == right(digest)));
            value.map_or_else(|_| failed[0] += 1, |value| assert_eq!(value, right(digest)));
        }
        for (digest, found) in typed.contains_each(&asked, |it| **it) {
            answered += usize::from(found.is_ok());
            found.map_or_else(
                |_| failed[1] += 1,
                |found| assert_eq!(found, right(digest).is_some()),
            );
        }
        for (entry, right) in checked.entries().zip(sound.entries()).step_by(7) {
            entry.map_or_else(|_| failed[2] += 1, |entry| assert_eq!(entry, right.unwrap()));
        }
    }
    assert!(answered > 100_000 && failed.iter().all(|&count| count > 0), "{answered} {failed:?}");
}
