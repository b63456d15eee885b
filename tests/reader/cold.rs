//! Batches on an index that is not in the page cache, or does not fit there.

use digestmap::{Access, Algorithm, Index, Value, ValueKind};
use digestmap_build::{Builder, Keys, Operation, Options};

use crate::support::{Sandbox, bytes, hex};

/// How often this thread has stopped to start a read of its own.
fn major_faults() -> u64 {
    let stat = std::fs::read_to_string("/proc/thread-self/stat").unwrap();
    stat.rsplit_once(") ").unwrap().1.split(' ').nth(9).unwrap().parse().unwrap()
}

/// Looks keys up in an index that has just been dropped from the page cache: singly, in a batch, and
/// in a checked batch. Checks the answers, and returns the major faults of each, for a plain index,
/// one with a filter, and an ordered one.
fn faults_of_cold_lookups() -> [[u64; 3]; 3] {
    const KEYS: usize = 600_000;
    let (sandbox, keys) = (Sandbox::new(), bytes(1, 20 * KEYS));
    let labels: Vec<_> = (0..KEYS).map(|i| format!("label {i}")).collect();
    let values: Vec<_> = labels.iter().map(|label| Value::Label(label)).collect();
    let (mut asked, mut right) = (Vec::new(), Vec::new());
    for i in (0..KEYS).step_by(500) {
        asked.extend([&keys[20 * i..][..20], &bytes(2 + i as u64, 20)].concat());
        right.extend([Some(values[i]), None]);
    }
    // More of one key than a block holds, and then the others again.
    asked.extend([asked[..20].repeat(3000), asked.clone()].concat());
    right.extend([right[..1].repeat(3000), right.clone()].concat());
    [(false, false), (true, false), (false, true)].map(|(filter, ordered)| {
        let mut builder = Builder::new(
            Options::default().values(Some(ValueKind::Label)).filter(filter).ordered(ordered),
        )
        .unwrap();
        builder
            .apply(Operation::INSERT, Keys::new(Algorithm::SHA1, &keys).values(&values))
            .unwrap();
        builder.write(sandbox.path("index")).unwrap();
        [0, 1, 2].map(|way| {
            sandbox.script("dd if=index iflag=nocache count=0").ok();
            #[allow(unsafe_code)]
            // SAFETY: nothing else knows of the file.
            let index = unsafe { Index::map(sandbox.path("index"), Access::Random) }.unwrap();
            let (table, mut answers) =
                (index.table(Algorithm::SHA1).unwrap(), vec![None; right.len()]);
            let before = major_faults();
            match way {
                0 => answers = asked.chunks(20).map(|digest| table.get(digest).unwrap()).collect(),
                1 => table.get_batch(&asked, &mut answers).unwrap(),
                _ => table.checked().get_batch(&asked, &mut answers).unwrap(),
            }
            assert!(answers == right);
            major_faults() - before
        })
    })
}

#[test]
fn cold_batches_are_right() {
    faults_of_cold_lookups();
}

#[test]
#[ignore = "needs target/ on a disk whose cache can be dropped; .ci/run runs it"]
fn cold_batches_seldom_wait_for_one_page_at_a_time() {
    for [singly, plain, checked] in faults_of_cold_lookups() {
        assert!(singly >= 100, "the index stayed in memory, so nothing was measured");
        assert!(4 * plain.max(checked) < singly, "{singly} {plain} {checked}");
    }
}

#[test]
fn query_prints_the_same_when_the_index_is_too_large_for_memory() {
    const KEYS: usize = 700_000;
    let (sandbox, keys) = (Sandbox::new(), bytes(1, 64 * KEYS));
    let counts: Vec<_> = (0..KEYS as u64).map(Value::Count).collect();
    let mut builder = Builder::new(Options::default().values(Some(ValueKind::Count))).unwrap();
    builder.apply(Operation::INSERT, Keys::new(Algorithm::SHA512, &keys).values(&counts)).unwrap();
    builder.insert_value(Algorithm::MD5, &[0; 16], Value::Count(7)).unwrap();
    builder.write(sandbox.path("index")).unwrap();

    // More than is gathered at once.
    let (mut asked, mut right) = (String::new(), String::new());
    for i in (0..KEYS).step_by(15) {
        let (digest, other) = (hex(&keys[64 * i..][..64]), hex(&[(i % 2) as u8; 16]));
        asked += &format!("{digest}\n{other}\n{}\n", hex(&bytes(2 + i as u64, 64)));
        right += &format!("{digest}\t{i}\n");
        if i % 2 == 0 {
            right += &format!("{other}\t7\n");
        }
    }
    sandbox.write("asked", &asked);
    sandbox.write("damaged", asked + &"0".repeat(31) + "\n");
    let query = |rest| sandbox.script(&format!("ulimit -d 80000; digestmap query index {rest}"));
    assert!(query("-f asked").ok() == right);
    assert!(query("< asked").ok() == right);
    assert!(query("-f damaged").fails("damaged:140002").out == right);
}
