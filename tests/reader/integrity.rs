//! However an index's file is damaged, the result is the right answer or an error.

use std::collections::BTreeSet;

use digestmap::{Algorithm, Index, Value, ValueKind};
use digestmap_build::{Builder, Options};
use fastrand::Rng;

use crate::support::reference::{Reference, int};
use crate::support::tamper::{exercise, put, reseal};
use crate::support::{Run, Sandbox, build_set, bytes, hex};

/// Enough for four parts and three stripes.
pub const KEYS: usize = 100_000;

pub fn key(i: usize) -> Vec<u8> {
    bytes(i as u64, 16)
}

fn label(i: usize) -> String {
    format!("family {}", i % 20_000)
}

/// The index of the keys from `first` on. Key 0 on is "the" index.
pub fn index(first: usize, count: usize) -> Vec<u8> {
    let mut builder =
        Builder::new(Options::default().values(Some(ValueKind::Label)).filter(true)).unwrap();
    for i in first..first + count {
        builder.insert_value(Algorithm::MD5, &key(i), Value::Label(&label(i))).unwrap();
    }
    // Our scans' files hold "0" to "49".
    for i in 0..50 * usize::from(first == 0) {
        let digest = digestmap_scan::digest_of(Algorithm::MD5, i.to_string().as_bytes()).unwrap();
        builder.insert_value(Algorithm::MD5, &digest, Value::Label(&label(i))).unwrap();
    }
    builder.into_bytes().unwrap().0.to_vec()
}

/// Where each entry of the directory is.
fn entries(file: &[u8]) -> impl Iterator<Item = u64> + use<> {
    (file.len() as u64 - 32 * int(file, 12, 4)..file.len() as u64).step_by(32)
}

/// Spoils a bit, a run of bytes or a page, in a section of any kind.
pub fn damage(file: &mut [u8], rng: &mut Rng) {
    let entry = rng.choice(entries(file).collect::<Vec<_>>()).unwrap();
    let at = (int(file, entry + 8, 8) + rng.u64(..int(file, entry + 16, 8))) as usize;
    let page = at / 4096 * 4096..(at / 4096 * 4096 + 4096).min(file.len());
    match rng.u8(..4) {
        0 => file[at] ^= 1 << rng.u8(..8),
        1 => file[at..page.end].fill_with(|| rng.u8(..)),
        2 => file[page].fill(0),
        _ => file.copy_within(4096..4096 + page.len(), page.start),
    }
}

#[test]
fn checked_lookups_are_right_or_fail() {
    let (good, mut rng) = (index(0, KEYS), Rng::with_seed(1));
    Reference::open(&good);
    let (keys, labels): (Vec<_>, Vec<_>) = (0..KEYS + 5000).map(|i| (key(i), label(i))).unzip();
    let (mut caught, mut would_be_wrong) = (0, 0);
    for _ in 0..60 {
        let mut file = good.clone();
        damage(&mut file, &mut rng);
        let Ok(index) = Index::from_bytes(&file) else { continue };
        let table = index.table(Algorithm::MD5).unwrap();
        let (mut failed, mut wrong) = (false, false);
        for (i, key) in keys.iter().enumerate().skip(rng.usize(..3)).step_by(3) {
            let right = (i < KEYS).then(|| Value::Label(&labels[i]));
            wrong |= table.get(key).is_ok_and(|value| value != right);
            match table.checked().get(key) {
                Ok(value) => assert_eq!(value, right),
                Err(_) => failed = true,
            }
        }
        let mut found = vec![false; keys.len()];
        assert!(
            table.checked().contains_batch(&keys.concat(), &mut found).is_err()
                || found.iter().enumerate().all(|(i, &found)| found == (i < KEYS))
        );
        (caught, would_be_wrong) =
            (caught + usize::from(failed), would_be_wrong + usize::from(wrong));
    }
    assert!(would_be_wrong >= 15 && caught >= would_be_wrong, "{would_be_wrong} {caught}");
}

#[test]
fn hostile_page_checksums_cause_no_panic() {
    let (good, mut rng) = (include_bytes!("../golden/v1/page-checksums.dmap"), Rng::with_seed(2));
    let entries: Vec<_> = entries(good).collect();
    let mut opened = 0;
    for _ in 0..300 {
        let (mut file, entry) = (good.to_vec(), entries[rng.usize(..entries.len())]);
        match rng.u8(..3) {
            0 => damage(&mut file, &mut rng),
            1 => put(
                &mut file,
                entry as usize + 16,
                8,
                int(good, entry + 16, 8) / rng.u64(1..4) / 4 * 4,
            ),
            _ => put(
                &mut file,
                int(good, entry + 8, 8) as usize + 4 * rng.usize(..8),
                4,
                rng.u64(..),
            ),
        }
        if int(&file, 12, 4) == entries.len() as u64 {
            reseal(&mut file);
        }
        opened += usize::from(Index::from_bytes(&file).is_ok());
        let _ = exercise(&file);
    }
    assert!(opened > 100, "{opened}");
}

#[test]
fn page_checksums_cost_little() {
    for keys in [60_000, 65_000, 130_000, 1_000_000] {
        let file = build_set(Algorithm::MD5, &bytes(1, 16 * keys), Options::default());
        let len = Reference::open(&file).section(11, 16).len();
        assert!(len > 0 && len as f64 <= 0.03 * keys as f64, "{len} bytes for {keys} keys");
    }
}

pub const COMMANDS: [&str; 9] = [
    "query index -f queries",
    "query index -f queries -v --json",
    "query index -f queries -c",
    "scan index files --details",
    "scan index files --unseen",
    "dump index",
    "dump index --sorted",
    "info index",
    "build index -q -o copy && digestmap dump copy",
];

fn run(sandbox: &Sandbox, command: &str) -> Run {
    let mut runs = command.split(" && digestmap ").map(|arguments| sandbox.run(arguments));
    let first = runs.next().unwrap();
    if first.code == 0 { runs.next().unwrap_or(first) } else { first }
}

/// A folder with the index, queries and files, the index's bytes, and each command's right lines.
pub fn prepared() -> (Sandbox, Vec<u8>, Vec<BTreeSet<String>>) {
    let (sandbox, good) = (Sandbox::new(), index(0, KEYS));
    sandbox.write("index", &good);
    sandbox.write("queries", (0..KEYS + 10_000).map(|i| hex(&key(i)) + "\n").collect::<String>());
    (0..60).for_each(|i| sandbox.write(&format!("files/{i}"), i.to_string()));
    let right =
        COMMANDS.map(|command| run(&sandbox, command).ok().lines().map(str::to_owned).collect());
    (sandbox, good, right.to_vec())
}

/// Returns whether it was an error. Even then, every line that was printed is right.
#[track_caller]
pub fn judge(command: &str, run: &Run, right: &BTreeSet<String>) -> bool {
    let wrong = run.out.lines().find(|line| !right.contains(*line));
    let is_whole = run.code == 0 && run.out.lines().count() == right.len();
    assert!(
        wrong.is_none() && (is_whole || run.code == 2 && run.err.contains("index")),
        "{command}: status {}, {wrong:?}, {}",
        run.code,
        run.err
    );
    run.code == 2
}

#[test]
fn every_command_on_a_damaged_index() {
    let ((sandbox, good, right), mut rng) = (prepared(), Rng::with_seed(3));
    let mut errors = 0;
    for (command, right) in COMMANDS.iter().zip(&right).cycle().take(5 * COMMANDS.len()) {
        let mut file = good.clone();
        damage(&mut file, &mut rng);
        sandbox.write("index", file);
        errors += usize::from(judge(command, &run(&sandbox, command), right));
    }
    assert!(errors > 20, "{errors}");
}

#[test]
fn an_index_with_no_page_checksums_is_verified_before_its_first_answer() {
    let (sandbox, mut file, right) = prepared();
    for entry in entries(&file).filter(|&entry| int(&file, entry, 2) == 11).collect::<Vec<_>>() {
        put(&mut file, entry as usize, 2, 999);
    }
    reseal(&mut file);
    sandbox.write("index", &file);
    assert!(!Index::from_bytes(&file).unwrap().has_page_checksums());
    assert!(!judge(COMMANDS[0], &sandbox.run(COMMANDS[0]), &right[0]));
    file[1 << 20..][..4096].fill(0);
    sandbox.write("index", &file);
    assert_eq!(sandbox.run(COMMANDS[0]).fails("bad checksum").out, "");
    assert_eq!(sandbox.run(&format!("query index {}", hex(&key(0)))).fails("bad checksum").out, "");
    assert!(
        Index::from_bytes(&file)
            .unwrap()
            .table(Algorithm::MD5)
            .unwrap()
            .checked()
            .contains(&key(0))
            .is_err()
    );
}

/// Reads an index as a list, and empties its file as soon as the first digests arrive.
fn read_while_cutting(
    unpack_memory: u64,
) -> (Result<digestmap_lists::Report, digestmap_lists::Error>, BTreeSet<Vec<u8>>) {
    let (sandbox, mut digests) = (Sandbox::new(), BTreeSet::new());
    sandbox.write("index", index(1, KEYS));
    let mut options = digestmap_lists::Options::default();
    (options.unpack_memory, options.threads) = (unpack_memory, 1);
    let result = digestmap_lists::read(sandbox.path("index").as_path(), &options, |batch| {
        sandbox.write("index", "");
        batch
            .groups()
            .for_each(|group| digests.extend(group.digests().chunks(16).map(<[u8]>::to_vec)));
        Ok(())
    });
    (result, digests)
}

#[test]
fn an_index_given_as_a_list_may_be_cut_short_while_it_is_read() {
    let (result, digests) = read_while_cutting(1 << 30);
    result.unwrap();
    assert!(digests == (1..=KEYS).map(key).collect());
}

/// Windows does not let a mapped file shrink.
#[cfg(unix)]
#[test]
fn an_index_too_large_to_copy_gives_an_error_and_no_wrong_digest_if_it_is_cut() {
    let (result, digests) = read_while_cutting(1 << 20);
    assert!(result.unwrap_err().to_string().contains("overwritten while it was in use"));
    assert!(!digests.is_empty() && digests.is_subset(&(1..=KEYS).map(key).collect()));
}
