//! The Java reader gives the Rust reader's answers. These tests need a JDK, so `cargo test` shows them as
//! ignored, and `.ci/run` runs them.

use std::path::{Path, PathBuf};
use std::process::Command;

use digestmap::{Algorithm, Error, Index, Value, ValueKind};
use digestmap_build::{Builder, Options};
use fastrand::Rng;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed, xxh3_128};

use super::integrity::damage;
use crate::support::tamper::{put, reseal};
use crate::support::{Sandbox, bytes, hex, put_in_range, times_seen};

/// Questions for `Answers.java`, each with the answers that are right.
struct Exam {
    sandbox: Sandbox,
    questions: Vec<(String, Vec<String>)>,
}

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn shown<T: ToString>(result: Result<T, Error>) -> String {
    match result {
        Ok(answer) => answer.to_string(),
        Err(Error::NoTable { .. } | Error::NoTableOfLength { .. }) => "NO_TABLE".into(),
        Err(Error::NoValues) => "NO_VALUES".into(),
        Err(Error::BadAlgorithm) => "ARGUMENT".into(),
        Err(_) => "DAMAGED".into(),
    }
}

fn value(found: Result<Option<Value<'_>>, Error>) -> String {
    shown(found.map(|value| value.map_or("null".into(), |value| value.to_string())))
}

impl Exam {
    fn new() -> Self {
        Self { sandbox: Sandbox::new(), questions: Vec::new() }
    }

    fn ask(&mut self, question: String, right: impl IntoIterator<Item = String>) {
        self.questions.push((question, Vec::from_iter(right)));
    }

    /// Returns whether the file opens. Small pieces put many reads across the boundary of two.
    fn open(&mut self, file: &[u8]) -> bool {
        let number = self.questions.len();
        self.sandbox.write(&number.to_string(), file);
        let keys = Index::from_bytes(file).map(|index| index.len().to_string()).ok();
        let (access, shift) =
            (["RANDOM", "RESIDENT", "READ"][number % 3], [30, 12][number / 3 % 2]);
        self.ask(
            format!("open\t{number}\t{access}\t{shift}"),
            [keys.clone().unwrap_or("UNOPENED".into())],
        );
        keys.is_some()
    }

    /// Asks about `count` keys of each table, and as many others. With `also`, that answer is right too.
    fn look_up(&mut self, index: &Index<impl AsRef<[u8]>>, count: usize, also: Option<&str>) {
        let right = |answer: String| [answer].into_iter().chain(also.map(String::from));
        for table in index.tables() {
            let len = table.algorithm().digest_len();
            let mut digests = Vec::new();
            for (i, record) in (0..).zip(table.records().step_by(table.len() / count + 1)) {
                let mut digest = bytes(i, len);
                digests.push(digest.clone());
                digest[..record.len()].copy_from_slice(record);
                digests.push(digest.clone());
                digest[i as usize % len] ^= 1;
                digests.push(digest);
            }
            digests.push(vec![0; len]);
            let (mut found, mut values) = (Vec::new(), Vec::new());
            for digest in &digests {
                found.push(shown(index.contains(digest)));
                values.push(value(index.get(digest)));
            }
            for (verb, answers) in [("contains", found), ("get", values)] {
                for (digest, answer) in digests.iter().zip(&answers) {
                    self.ask(format!("{verb}\t{}", hex(digest)), right(answer.clone()));
                }
                let failure = answers.iter().find(|answer| answer.starts_with("NO_"));
                let all = failure.cloned().unwrap_or_else(|| format!("[{}]", answers.join(", ")));
                self.ask(format!("{verb}Each\t{}\t{len}", hex(&digests.concat())), right(all));
            }
        }
    }

    /// Fails at the first wrong answer, and returns all of them. A question with no right answer takes any.
    fn sit(self) -> Vec<String> {
        let sources = std::fs::read_dir(root().join("java/src/main/java/digestmap")).unwrap();
        let mut javac = Command::new("javac");
        javac.args(["--release", "11", "-d"]).arg(self.sandbox.path("classes"));
        javac.args(sources.map(|entry| entry.unwrap().path()));
        assert!(
            javac
                .arg(root().join("java/src/test/java/digestmap/Answers.java"))
                .status()
                .unwrap()
                .success()
        );
        self.sandbox.write(
            "questions",
            String::from_iter(self.questions.iter().map(|(question, _)| format!("{question}\n"))),
        );
        let answers = self
            .sandbox
            .script("java -Xmx64m -Djava.io.tmpdir=. -cp classes digestmap.Answers <questions")
            .ok();
        let answers = Vec::from_iter(answers.split_terminator('\n').map(String::from));
        assert_eq!(answers.len(), self.questions.len());
        for (i, (answer, (question, right))) in answers.iter().zip(&self.questions).enumerate() {
            assert!(
                right.is_empty() || right.contains(answer),
                "{i}: {question:.200} gave {answer:.200}, not {:.200}",
                right[0]
            );
        }
        answers
    }
}

/// Indexes of every layout. With 70,000 keys they have page checksums.
fn generated(keys: usize) -> impl Iterator<Item = Vec<u8>> {
    (0..24).map(move |case: usize| {
        let algorithm =
            ["md5", "sha1", "sha256", "odd:17", "sha512"][case % 5].parse::<Algorithm>().unwrap();
        let values = [None, Some(ValueKind::Count), Some(ValueKind::Label)][case % 3];
        let options = Options::default()
            .values(values)
            .ordered(case % 2 == 1)
            .filter(case / 2 % 2 == 1)
            .truncate(case % 7 == 2);
        let mut builder = Builder::new(options.meta("case", format!("é{case}"))).unwrap();
        for i in 0..keys {
            let mut digest = bytes(i as u64, algorithm.digest_len());
            if case >= 12 {
                put_in_range(&mut digest, [0, 1, 0x5baa6, 0xfffff][i % 4]);
            }
            match values {
                None => builder.insert(algorithm, &digest),
                Some(ValueKind::Count) => {
                    builder.insert_value(algorithm, &digest, Value::Count(times_seen(i)))
                }
                _ => builder.insert_value(
                    algorithm,
                    &digest,
                    Value::Label(&format!("\u{fffd}é{}", i % 9000)),
                ),
            }
            .unwrap();
        }
        builder.into_bytes().unwrap().0.to_vec()
    })
}

#[test]
#[ignore = "needs a JDK"]
fn xxh3_agrees_at_every_length_up_to_three_pages() {
    let (mut exam, text) = (Exam::new(), bytes(1, 3 * 4096 + 70));
    for (least, most, seed) in [(0, text.len(), 0), (16, 128, -77_i64)] {
        let hashes = (least..=most).map(|len| {
            let (prefix, wide) = (&text[..len], xxh3_128(&text[..len]));
            let seeded =
                if (16..=128).contains(&len) { xxh3_64_with_seed(prefix, seed as u64) } else { 0 };
            format!("{:x} {:x} {:x} {seeded:x};", xxh3_64(prefix), wide >> 64, wide as u64)
        });
        exam.ask(format!("hashes\t{}\t{least}\t{seed}", hex(&text[..most])), [hashes.collect()]);
    }
    exam.sit();
}

#[test]
#[ignore = "needs a JDK"]
fn golden_and_generated_indexes_give_the_same_answers() {
    let golden = std::fs::read_dir(root().join("tests/golden/v1")).unwrap();
    let golden = golden.map(|entry| std::fs::read(entry.unwrap().path()).unwrap());
    let mut exam = Exam::new();
    for file in golden.chain([1, 70, 70_000].into_iter().flat_map(generated)) {
        assert!(exam.open(&file));
        let index = Index::from_bytes(file).unwrap();
        exam.look_up(&index, 1500, None);
        for key in (95..105).map(|i| format!("https://example.org/{i}")) {
            exam.ask(format!("text\t{key}"), [value(index.get_text(key.as_bytes()))]);
        }
        for name in [
            "MD5",
            "SHA2-256",
            "nt_hash",
            "skein:40",
            "Odd:17",
            "md5:20",
            "sha512/256",
            "blake3",
            "what",
            "x:1",
        ] {
            exam.ask(
                format!("size\t{name}"),
                [shown(name.parse().and_then(|it| index.table(it)).map(|it| it.len()))],
            );
        }
        let notes = Vec::from_iter(index.metadata().map(|(name, note)| format!("{name}={note}")));
        exam.ask("notes".into(), [format!("{{{}}}", notes.join(", "))]);
        exam.ask("verify".into(), ["ok".into()]);
    }
    exam.sit();
}

#[test]
#[ignore = "needs a JDK"]
fn a_damaged_index_gives_the_right_answer_or_an_exception() {
    let (mut exam, mut rng) = (Exam::new(), Rng::with_seed(1));
    for good in generated(70_000).chain(generated(300)) {
        for _ in 0..if good.len() > 100_000 { 4 } else { 0 } + 1 {
            let mut file = good.clone();
            match file.len() > 100_000 {
                true => damage(&mut file, &mut rng),
                false => file[rng.usize(..good.len())] ^= 1 << rng.u8(..8),
            }
            if exam.open(&file) {
                exam.look_up(&Index::from_bytes(&good).unwrap(), 400, Some("DAMAGED"));
                exam.ask("verify".into(), [if file == good { "ok" } else { "DAMAGED" }.into()]);
            }
        }
    }
    let answers = exam.sit();
    let count = |wanted: &str| answers.iter().filter(|answer| *answer == wanted).count();
    assert!(
        count("DAMAGED") > 1000 && count("true") > 20_000,
        "{} {}",
        count("DAMAGED"),
        count("true")
    );
}

/// Any other exception ends the Java program, and so fails the test.
#[test]
#[ignore = "needs a JDK"]
fn hostile_files_open_and_verify_as_in_rust() {
    let (mut exam, mut rng) = (Exam::new(), Rng::with_seed(2));
    for good in generated(70) {
        for _ in 0..200 {
            let mut file = good.clone();
            let (len, end) = (1 << rng.usize(..4), good.len() - 8);
            let at =
                [rng.usize(12..end), rng.usize(64..400), rng.usize(end - 300..end)][rng.usize(..3)];
            put(
                &mut file,
                at / len * len,
                len,
                [0, 1, 255, u64::MAX, 1 << 63, rng.u64(..300)][rng.usize(..6)],
            );
            reseal(&mut file);
            if exam.open(&file) {
                let first = exam.questions.len();
                exam.look_up(&Index::from_bytes(&good).unwrap(), 8, None);
                exam.questions[first..].iter_mut().for_each(|(_, right)| right.clear());
                exam.ask(
                    "verify".into(),
                    [shown(Index::from_bytes(&file).unwrap().verify().map(|()| "ok"))],
                );
            }
        }
    }
    exam.sit();
}

#[test]
#[ignore = "needs a JDK, and 5 GB of disk"]
fn an_index_of_over_2_gib_is_read_with_a_small_heap() {
    let mut exam = Exam::new();
    let mut builder = Builder::new(Options::default()).unwrap();
    let mut rng = Rng::with_seed(3);
    let digests =
        std::iter::repeat_with(|| std::array::from_fn::<_, 8, _>(|_| rng.u64(..).to_le_bytes()));
    digests
        .take(34_000_000)
        .for_each(|words| builder.insert(Algorithm::SHA512, words.as_flattened()).unwrap());
    builder.write(exam.sandbox.path("large")).unwrap();
    #[allow(unsafe_code)]
    // SAFETY: nothing writes to the file.
    let index =
        unsafe { Index::map(exam.sandbox.path("large"), digestmap::Access::Random) }.unwrap();
    assert!(index.as_bytes().len() > 1 << 31);
    for access in ["RANDOM", "READ"] {
        exam.ask(format!("open\tlarge\t{access}\t30"), ["34000000".into()]);
        exam.look_up(&index, 2000, None);
    }
    drop(index);
    exam.sit();
}
