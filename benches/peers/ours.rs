//! digestmap, answering from a mapped file, and the limit that memory sets on any batch.

use std::fs::File;
use std::io::Write;
use std::time::Instant;

use digestmap::{Access, CheckedTypedTable, Error, Index, TypedTable};
use digestmap_build::{Builder, Keys, Operation, Options};

use crate::contender::{Contender, Counter, Looped, Mode, Ready, Set, prefetch, stream};
use crate::key::Key;

pub const PLAIN: &str = "digestmap";
pub const ORDERED: &str = "digestmap --ordered";
pub const FILTERED: &str = "digestmap --filter";
pub const ITERATOR: &str = "digestmap, iterator";
pub const CHECKED: &str = "digestmap, checked";
pub const SMALL_PAGES: &str = "digestmap, small pages";
pub const INSERTS: &str = "digestmap, by insert";
pub const LIMITS: [&str; 2] = ["limit: one read", "limit: two reads"];

pub fn contenders<const N: usize, K: Key<N>>() -> Vec<Contender<K>> {
    vec![
        (PLAIN, |keys, threads| ready(keys, Options::default().threads(threads), Way::Typed)),
        (ITERATOR, |keys, threads| ready(keys, Options::default().threads(threads), Way::Iterator)),
        (CHECKED, |keys, threads| ready(keys, Options::default().threads(threads), Way::Checked)),
        (ORDERED, |keys, threads| {
            ready(keys, Options::default().threads(threads).ordered(true), Way::Typed)
        }),
        (FILTERED, |keys, threads| {
            ready(keys, Options::default().threads(threads).filter(true), Way::Typed)
        }),
        (SMALL_PAGES, |keys, _| {
            let (bytes, _) = builder(keys, Options::default()).into_bytes().expect("build");
            let mut file = tempfile::tempfile_in(env!("CARGO_TARGET_TMPDIR")).expect("create");
            bytes.chunks(4096).try_for_each(|page| file.write_all(page)).expect("write");
            file.sync_all().expect("sync");
            let counter = Box::new(Mapped::<N>::new(&file, Access::Random, Way::Typed));
            Ready { counter: Some(counter), build: None, bytes: Some(bytes.len()) }
        }),
        (INSERTS, |keys, threads| {
            let start = Instant::now();
            let mut builder = Builder::new(Options::default().threads(threads)).expect("options");
            keys.iter().for_each(|key| builder.insert(K::ALGORITHM, key.bytes()).expect("insert"));
            let (bytes, summary) = builder.into_bytes().expect("build");
            assert_eq!(summary.tables, [(K::ALGORITHM, keys.len() as u64)]);
            Ready { counter: None, build: Some(start.elapsed()), bytes: Some(bytes.len()) }
        }),
    ]
}

fn builder<const N: usize, K: Key<N>>(keys: &[K], options: Options) -> Builder {
    let mut builder = Builder::new(options).expect("options");
    let keys = Keys::new(K::ALGORITHM, bytemuck::cast_slice(keys));
    builder.apply(Operation::INSERT, keys).expect("insert");
    builder
}

/// The timed build ends in memory, as the peers' do. The lookups use a file built the usual way.
fn ready<const N: usize, K: Key<N>>(keys: &[K], options: Options, way: Way) -> Ready<K> {
    let start = Instant::now();
    let (bytes, _) = builder(keys, options.clone()).into_bytes().expect("build");
    let build = (way == Way::Typed).then(|| start.elapsed());
    let path = tempfile::NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR"))
        .expect("create")
        .into_temp_path();
    builder(keys, options).write(&path).expect("write");
    let counter =
        Box::new(Mapped::<N>::new(&File::open(&path).expect("open"), Access::Resident, way));
    Ready { counter: Some(counter), build, bytes: Some(bytes.len()) }
}

/// How a contender asks its index.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    Typed,
    /// As `Typed`, but its plain loop goes through `contains_each`.
    Iterator,
    /// In a file that has not been verified, so that only lookups check its pages.
    Checked,
}

struct Mapped<const N: usize>(Index, Way);

impl<const N: usize> Mapped<N> {
    fn new(file: &File, access: Access, way: Way) -> Self {
        // SAFETY: nothing else knows of the file.
        let index = unsafe { Index::map_file(file, access) }.expect("map");
        if way != Way::Checked {
            index.verify().expect("verify");
        }
        std::hint::black_box(index.as_bytes().iter().step_by(4096).max());
        Self(index, way)
    }
}

struct Typed<'a, const N: usize>(TypedTable<'a, N>);

impl<const N: usize, K: Key<N>> Set<K> for Typed<'_, N> {
    #[inline(always)]
    fn contains(&self, key: &K) -> bool {
        self.0.contains(key.bytes())
    }

    fn count_batch(&self, keys: &[K]) -> usize {
        count_in_batches(keys, |digests, found| self.0.contains_batch(digests, found))
    }
}

struct Checked<'a, const N: usize>(CheckedTypedTable<'a, N>);

impl<const N: usize, K: Key<N>> Set<K> for Checked<'_, N> {
    #[inline(always)]
    fn contains(&self, key: &K) -> bool {
        self.0.contains(key.bytes()).expect("a sound file")
    }

    fn count_batch(&self, keys: &[K]) -> usize {
        count_in_batches(keys, |digests, found| self.0.contains_batch(digests, found))
    }
}

#[inline(always)]
fn count_in_batches<const N: usize, K: Key<N>>(
    keys: &[K],
    ask: impl Fn(&[[u8; N]], &mut [bool]) -> Result<(), Error>,
) -> usize {
    let mut found = [false; 4096];
    let mut count = 0;
    for keys in keys.chunks(found.len()) {
        let found = &mut found[..keys.len()];
        ask(bytemuck::cast_slice(keys), found).expect("lengths");
        count += found.iter().map(|&found| u16::from(found)).sum::<u16>() as usize;
    }
    count
}

/// A `for` loop, as the README has it.
#[inline(never)]
fn count_each<const N: usize, K: Key<N>>(table: &TypedTable<'_, N>, keys: &[K]) -> usize {
    let mut count = 0;
    for (_, is_found) in table.contains_each(keys, |key| *key.bytes()) {
        count += usize::from(is_found);
    }
    count
}

impl<const N: usize, K: Key<N>> Counter<K> for Mapped<N> {
    fn count(&self, mode: Mode, keys: &[K]) -> usize {
        let table = self.0.table(K::ALGORITHM).and_then(|table| table.typed::<N>());
        let table = table.expect("table");
        match (self.1, mode) {
            (Way::Iterator, Mode::Single) => count_each(&table, keys),
            (Way::Checked, _) => Looped(Checked(table.checked())).count(mode, keys),
            _ => Looped(Typed(table)).count(mode, keys),
        }
    }

    fn read_at_random(&self, reads: usize, keys: &[K]) -> u128 {
        let words: &[u128] = bytemuck::cast_slice(self.0.as_bytes().as_chunks::<16>().0);
        let pilots = &self.0.as_bytes()[..self.0.len() / 3];
        let scale = |hash: u64, len: usize| ((u128::from(hash) * len as u128) >> 64) as usize;
        let mut sum = 0;
        if reads == 1 {
            let slots = keys.iter().map(|key| scale(key.prefix(), words.len()));
            stream::<128, u128>(words.as_ptr(), slots, |_, slot| sum ^= words[slot]);
        } else {
            const AHEAD: usize = 64;
            let slots = keys.iter().enumerate().map(|(i, key)| {
                let later = keys.get(i + AHEAD).unwrap_or(key);
                prefetch(pilots.as_ptr().wrapping_add(scale(later.prefix(), pilots.len())));
                scale(
                    key.prefix().rotate_left(32)
                        ^ u64::from(pilots[scale(key.prefix(), pilots.len())]) << 56,
                    words.len(),
                )
            });
            stream::<AHEAD, u128>(words.as_ptr(), slots, |_, slot| sum ^= words[slot]);
        }
        sum
    }
}
