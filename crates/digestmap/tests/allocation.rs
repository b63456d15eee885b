//! No lookup allocates, whether it hits, misses or fails, and few single inserts do.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;

use digestmap::{Algorithm, Index, Table, TypedTable, Value, ValueKind, text_digest};
use digestmap_build::{Builder, Options};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations_in(run: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.get();
    run();
    ALLOCATIONS.get() - before
}

#[test]
fn lookups_do_not_allocate() {
    assert_eq!(allocations_in(|| drop(black_box(vec![1]))), 1);
    let keys: Vec<[u8; 16]> = (0..70_000_u32).map(|i| text_digest(&i.to_le_bytes())).collect();
    let hex = format!("{:032x}", u128::from_be_bytes(keys[0]));
    // In the smallest set most keys are bumped. The largest has page checksums.
    for (algorithm, count, filter, ordered) in [
        (Algorithm::MD5, 1000, false, false),
        (Algorithm::MD5, 20, true, false),
        (Algorithm::TEXT, 1000, true, false),
        (Algorithm::MD5, 70_000, true, false),
        (Algorithm::MD5, 70_000, false, true),
    ] {
        let mut builder = Builder::new(
            Options::default().values(Some(ValueKind::Label)).filter(filter).ordered(ordered),
        )
        .unwrap();
        keys[..count]
            .iter()
            .for_each(|key| builder.insert_value(algorithm, key, Value::Label("x")).unwrap());
        let index = Index::from_bytes(builder.into_bytes().unwrap().0).unwrap();
        assert_eq!(index.has_page_checksums(), count > 2000);
        let keys = &keys[..2000];
        let (mut found, mut slots, mut values) = ([false; 2000], [None; 2000], [None; 2000]);
        let allocations = allocations_in(|| {
            let table = index.table(algorithm).unwrap();
            let typed = table.typed::<16>().unwrap();
            for (i, key) in (0_u32..).zip(keys) {
                let _ = black_box((index.contains(key), index.get(key), index.contains(&key[1..])));
                let _ = black_box((
                    index.contains_text(&i.to_le_bytes()),
                    index.get_text(&i.to_le_bytes()),
                ));
                let _ = black_box((
                    table.slot(key),
                    table.value_at(i as usize),
                    typed.contains(key),
                    typed.get(key),
                    table.checked().get(key),
                ));
            }
            let _ = black_box((
                index.contains_hex(&hex),
                index.get_hex(&hex),
                index.contains_hex("no"),
            ));
            typed.contains_batch(keys, &mut found).unwrap();
            typed.slot_batch(keys, &mut slots).unwrap();
            typed.get_batch(keys, &mut values).unwrap();
            table.checked().get_batch(keys.as_flattened(), &mut values).unwrap();
            assert_eq!(
                (table.records().count(), table.checked().entries().count()),
                (count, count)
            );
            let hits = [
                typed.contains_each(keys, |key| **key).filter(|(_, found)| *found).count(),
                typed
                    .get_each(keys, |key| **key)
                    .filter(|(_, value)| matches!(value, Ok(Some(_))))
                    .count(),
                typed
                    .checked()
                    .get_each(keys, |key| **key)
                    .filter(|(_, value)| matches!(value, Ok(Some(_))))
                    .count(),
            ];
            assert_eq!(hits, [count.min(2000); 3]);
        });
        assert_eq!((allocations, values.iter().flatten().count()), (0, count.min(2000)));
    }
}

#[test]
fn a_range_allocates_nothing_for_each_key() {
    let mut builder = Builder::new(Options::default().ordered(true)).unwrap();
    builder
        .extend(Algorithm::MD5, (0..200_000_u32).map(|i| text_digest(&i.to_le_bytes())))
        .unwrap();
    let index = Index::from_bytes(builder.into_bytes().unwrap().0).unwrap();
    let table = index.table(Algorithm::MD5).unwrap();
    // The one buffer grows at most once for the parts after the first.
    assert!(allocations_in(|| assert_eq!(table.range("").unwrap().count(), 200_000)) <= 2);
}

#[test]
fn readers_can_be_shared_between_threads() {
    fn shareable<T: Send + Sync>() {}
    shareable::<(Index, Table<'_>, TypedTable<'_, 16>, digestmap::Range<'_>, digestmap::Error)>();
    fn unwind_safe<T: std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    shareable::<(digestmap::Follower, digestmap::CheckedTypedTable<'_, 16>, digestmap::Entries<'_>)>(
    );
    unwind_safe::<Index>();
    let mut builder = Builder::new(Options::default()).unwrap();
    builder.insert(Algorithm::MD5, &[1; 16]).unwrap();
    let index = Index::from_bytes(builder.into_bytes().unwrap().0).unwrap();
    assert!(
        std::thread::scope(|scope| scope.spawn(|| index.contains(&[1; 16])).join())
            .unwrap()
            .unwrap()
    );
}

/// The first million keys take the builder past the size at which it prepares memory ahead.
#[test]
fn single_inserts_seldom_allocate() {
    let mut builder = Builder::new(Options::default()).unwrap();
    let mut insert = |i: u128| builder.insert(Algorithm::MD5, &i.to_le_bytes()).unwrap();
    (0..1_000_000).for_each(&mut insert);
    let allocations = allocations_in(|| (1_000_000..1_100_000).for_each(insert));
    assert!(allocations < 2000, "{allocations}");
}
