//! Batches, whose pipelines differ with the key's length, the filter, the order, the hits and the
//! processor.

use digestmap::{Algorithm, Index, Table};
use digestmap_build::Options;
use fastrand::Rng;

use crate::support::reference::Reference;
use crate::support::{build_set, bytes};

const ALGORITHMS: [Algorithm; 5] =
    [Algorithm::MD5, Algorithm::SHA1, Algorithm::SHA224, Algorithm::SHA256, Algorithm::SHA512];

/// Calls `check` on tables of `count` keys of each kind, with their file and their packed keys.
fn for_each_table(count: usize, mut check: impl FnMut(&Table<'_>, &[u8], &[u8])) {
    for algorithm in ALGORITHMS {
        let keys = bytes(1, count * algorithm.digest_len());
        for bits in 0..8 {
            let [filter, truncate, ordered] = [1, 2, 4].map(|bit| bits & bit != 0);
            let options = Options::default().filter(filter).truncate(truncate).ordered(ordered);
            let file = build_set(algorithm, &keys, options);
            check(&Index::from_bytes(&file).unwrap().table(algorithm).unwrap(), &file, &keys);
        }
    }
}

/// Every kind of batch gives these slots.
fn assert_slots(table: &Table<'_>, asked: &[u8], right: &[Option<usize>]) {
    let case = format!("{} of {}, {} bytes", right.len(), table.algorithm(), table.record_len());
    let mut found: Vec<_> = right.iter().map(Option::is_none).collect();
    table.contains_batch(asked, &mut found).unwrap();
    assert!(found.into_iter().eq(right.iter().map(Option::is_some)), "{case}");
    let [mut plain, mut checked] = [0; 2].map(|_| vec![Some(usize::MAX); right.len()]);
    table.slot_batch(asked, &mut plain).unwrap();
    table.checked().slot_batch(asked, &mut checked).unwrap();
    assert!(plain == right && checked == right, "{case}");
    let agree = match table.algorithm().digest_len() {
        16 => iterators_agree::<16>(table, asked, right),
        20 => iterators_agree::<20>(table, asked, right),
        64 => iterators_agree::<64>(table, asked, right),
        _ => true,
    };
    assert!(agree, "{case}");
}

fn iterators_agree<const N: usize>(
    table: &Table<'_>,
    asked: &[u8],
    right: &[Option<usize>],
) -> bool {
    let (table, digests) = (table.typed::<N>().unwrap(), asked.as_chunks::<N>().0);
    let right = digests.iter().zip(right.iter().map(Option::is_some));
    let checked = table.checked().contains_each(digests, |digest| **digest);
    table.contains_each(digests, |digest| **digest).eq(right.clone())
        && checked.map(|(digest, found)| (digest, found.unwrap())).eq(right)
}

#[test]
fn any_share_of_hits_and_any_length_agree_with_the_reference_reader() {
    // Two parts, with some dozens of bumped keys.
    const KEYS: usize = 33_000;
    const ASKED: usize = 8192 + 200;
    let mut rng = Rng::with_seed(1);
    for_each_table(KEYS, |table, file, keys| {
        let (reference, len) = (Reference::open(file), table.algorithm().digest_len());
        for percent in [0, 5, 50, 100] {
            let mut asked = bytes(2 + percent, ASKED * len);
            let mut right = vec![None; ASKED];
            for (digest, right) in asked.chunks_mut(len).zip(&mut right) {
                if rng.u64(..100) < percent {
                    digest.copy_from_slice(&keys[rng.usize(..KEYS) * len..][..len]);
                    *right = Some(reference.slot(digest).unwrap() as usize);
                }
            }
            for count in [0, 1, 63, 64, 65, 128, 191, 192, 256, 1025, 8192, 8193, ASKED] {
                let first = ASKED - count;
                assert_slots(table, &asked[first * len..], &right[first..]);
            }
        }
    });
}

#[test]
fn a_digest_that_differs_in_any_one_bit_of_its_record_is_absent() {
    // With one key, nearly every digest is compared with it.
    for_each_table(1, |table, _, key| {
        let (mut asked, mut right) = (Vec::new(), Vec::new());
        for bit in 0..8 * key.len() {
            let mut other = key.to_vec();
            other[bit / 8] ^= 1 << (bit % 8);
            asked.extend([&other, key, &other].concat());
            let of_other = (bit / 8 >= table.record_len()).then_some(0);
            right.extend([of_other, Some(0), of_other]);
        }
        assert_slots(table, &asked, &right);
    });
}

#[test]
fn an_empty_table_has_none() {
    for_each_table(0, |table, _, _| {
        assert_slots(table, &vec![0; 300 * table.algorithm().digest_len()], &[None; 300]);
    });
}
