//! Sorts labels in memory.
//!
//! Each label has a `Key` that holds 11 of its bytes. Keys are sorted as numbers, which is several
//! times quicker than following each to its text. Keys that tie then get their next 11 bytes.

use std::convert::Infallible;

use digestmap_support::pipeline;

use crate::Error;
use crate::labels::texts::{FETCH, Texts};
use crate::memory::Array;

/// Bytes of a label that a key holds.
const HELD: usize = 11;
/// So few tied labels are compared directly.
const FEW: usize = 4;
/// Labels that share more than this are compared directly, which bounds the recursion.
const MAX_DEPTH: usize = 40 * HELD;
/// Fewer keys are not worth a second thread.
pub(super) const PARALLEL: usize = 1 << 15;

/// Bytes of a label, padded with zeros; a byte that counts them, or is `HELD + 1` if the label has
/// more; and the label's number.
pub(super) type Key = u128;

/// In place of a key's count, this says that its label equals the one before it.
const REPEAT: Key = 0xff << 32;

#[inline(always)]
fn key_of(texts: &Texts, number: u32, depth: usize) -> Key {
    let (bytes, len) = texts.window(number, depth);
    let held = bytes & !(u128::MAX >> (8 * len.min(HELD)));
    held | (len.min(HELD + 1) as u128) << 32 | u128::from(number)
}

pub(super) fn number(key: Key) -> u32 {
    key as u32
}

/// Whether the label of a sorted key equals the one before it.
pub(super) fn is_repeat(key: Key) -> bool {
    key & REPEAT == REPEAT
}

fn has_more(key: Key) -> bool {
    usize::from((key >> 32) as u8) > HELD
}

/// All of a key but its number.
#[inline(always)]
fn text(key: Key) -> u128 {
    key >> 32
}

/// A key for each label, in the labels' byte order.
pub(super) fn sorted_keys(texts: &Texts, threads: usize) -> Result<Array<Key>, Error> {
    let mut keys = Array::new(texts.len)?;
    let share = texts.len.div_ceil(threads).max(1);
    in_parallel(keys.chunks_mut(share).enumerate(), threads, |(i, keys)| {
        (i * share..).zip(keys).for_each(|(number, key)| *key = key_of(texts, number as u32, 0));
    });
    sort(texts, &mut keys, 0, threads);
    Ok(keys)
}

/// Sorts labels that share their first `depth` bytes, and whose keys hold the bytes after those.
fn sort(texts: &Texts, keys: &mut [Key], depth: usize, threads: usize) {
    if threads < 2 || keys.len() < PARALLEL {
        keys.sort_unstable_by_key(|&key| text(key));
        let ties = keys.chunk_by_mut(|a, b| text(*a) == text(*b));
        return ties.filter(|tied| tied.len() > 1).for_each(|tied| untie(texts, tied, depth, 1));
    }
    // More pieces than threads even out the work, as some pieces have more ties than others.
    let most = keys.len() / (4 * threads);
    let (mut pieces, mut large_ties, mut uncut) = (Vec::new(), Vec::new(), vec![keys]);
    while !uncut.is_empty() {
        let mut cuts: Vec<_> = uncut.drain(..).map(|keys| [keys, &mut [], &mut []]).collect();
        in_parallel(cuts.iter_mut(), threads, |cut| {
            *cut = around_median(std::mem::take(&mut cut[0]))
        });
        for [low, tied, high] in cuts {
            if tied.len() > most { &mut large_ties } else { &mut pieces }.push(tied);
            for side in [low, high] {
                if side.len() > most { &mut uncut } else { &mut pieces }.push(side);
            }
        }
    }
    in_parallel(pieces.into_iter(), threads, |piece| sort(texts, piece, depth, 1));
    large_ties.into_iter().for_each(|tied| untie(texts, tied, depth, threads));
}

/// Sorts labels whose keys tie.
fn untie(texts: &Texts, tied: &mut [Key], depth: usize, threads: usize) {
    let depth = depth + HELD;
    if !has_more(tied[0]) {
        tied[1..].iter_mut().for_each(|key| *key |= REPEAT);
    } else if tied.len() <= FEW || depth > MAX_DEPTH {
        let rest = |key: Key| &texts.get(number(key))[depth..];
        texts.prefetch(tied.iter().take(FEW).map(|&key| number(key)), depth);
        tied.sort_unstable_by_key(|&key| rest(key));
        for i in 1..tied.len() {
            if rest(tied[i - 1]) == rest(tied[i]) {
                tied[i] |= REPEAT;
            }
        }
    } else {
        in_parallel(tied.chunks_mut(tied.len().div_ceil(threads)), threads, |share| {
            for keys in share.chunks_mut(FETCH) {
                texts.prefetch(keys.iter().map(|&key| number(key)), depth);
                keys.iter_mut().for_each(|key| *key = key_of(texts, number(*key), depth));
            }
        });
        sort(texts, tied, depth, threads);
    }
}

/// Divides `keys` into those below, tied with and above the median of a sample of them.
fn around_median(keys: &mut [Key]) -> [&mut [Key]; 3] {
    let mut sample =
        Vec::from_iter(keys.iter().step_by(keys.len().div_ceil(255)).map(|&key| text(key)));
    sample.sort_unstable();
    let median = sample[sample.len() / 2];
    let (low, rest) = partition(keys, |key| text(key) < median);
    let (tied, high) = partition(rest, |key| text(key) == median);
    [low, tied, high]
}

/// Moves the keys that are `first` to the front, with no branch to mispredict.
fn partition(keys: &mut [Key], first: impl Fn(Key) -> bool) -> (&mut [Key], &mut [Key]) {
    let mut count = 0;
    for i in 0..keys.len() {
        let is_first = first(keys[i]);
        keys.swap(count, i);
        count += usize::from(is_first);
    }
    keys.split_at_mut(count)
}

pub(super) fn in_parallel<T: Send>(
    items: impl Iterator<Item = T>,
    threads: usize,
    f: impl Fn(T) + Sync,
) {
    if threads < 2 {
        return items.for_each(f);
    }
    let Ok(()) = pipeline::run::<_, (), Infallible>(
        threads,
        |(), item: &mut Option<T>| item.take().into_iter().for_each(&f),
        |_, _| Ok(()),
        |feed| items.map(Some).try_for_each(|item| feed.submit(item)),
    );
}
