//! `diff`, and `build --patch`.

use std::collections::BTreeMap;
use std::ops::ControlFlow::Continue;

use digestmap::{Algorithm, Value, ValueKind};
use digestmap_build::{Builder, Options};
use digestmap_jobs::{BuildOptions, DiffOptions, build, diff};
use fastrand::Rng;

use crate::support::{Sandbox, bytes, expand, md5_lines};

/// Three editions of a labelled index, and the two deltas between them.
fn editions() -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, list) in [
        ("1", "<m1>  a\n<m2>  b\n<t1>  c\n"),
        ("2", "<m1>  a\n<m2>  B\n<m3>  \"q\n"),
        ("3", "<m2>  B\n<t1>  c\n"),
    ] {
        sandbox.build(
            name,
            &format!("--values label --filter --meta edition={name}"),
            expand(list),
        );
    }
    for (old, new) in [("1", "2"), ("2", "3")] {
        let run = sandbox.run(&format!("diff {old} {new}"));
        assert_eq!(run.code, 1, "{run:?}");
        sandbox.write(&format!("{old}{new}.diff"), run.bytes);
    }
    sandbox
}

#[test]
fn a_person_can_read_a_delta_and_the_status_is_diffs() {
    let sandbox = editions();
    let text = String::from_utf8(sandbox.read("12.diff")).unwrap();
    let mut md5 = [expand("~<m2>\tB"), expand("+<m3>\t\"\\\"q\"")];
    md5.sort_by_key(|line| line[1..].to_owned());
    let settings = ["# values label", "# filter", "# note [\"edition\",\"2\"]", "# table md5 16"];
    let lines = Vec::from_iter(text.lines());
    assert_eq!(
        lines[3..lines.len() - 1],
        [&settings[..], &[&md5[0], &md5[1], "# gone sha256 32", &expand("-<t1>")]].concat()
    );

    sandbox.run("build 1 --ordered --meta edition=1 -o relaid").ok();
    assert_eq!(
        sandbox
            .run("diff 1 relaid")
            .ok()
            .lines()
            .filter(|line| line.starts_with(['+', '-', '~']))
            .count(),
        0
    );
    sandbox.run("build relaid --patch 12.diff -o relaid").ok();
    assert_eq!(sandbox.read("relaid"), sandbox.read("2"));

    let mut damaged = sandbox.read("2");
    damaged[70] ^= 1;
    sandbox.write("damaged", damaged);
    assert_eq!(sandbox.run("diff 1 damaged").fails("damaged: the index is damaged").out, "");
    sandbox.run("build damaged --patch 23.diff -o new").fails("the index is damaged");
    sandbox.run("diff 1 missing").fails("missing");
}

/// Every later release must apply this delta, so never edit it.
#[test]
fn a_delta_of_version_1_applies() {
    let sandbox = Sandbox::new();
    sandbox.write("old", include_bytes!("../golden/v1/counts.dmap"));
    sandbox.pipe("build old --patch - -o new", include_bytes!("../golden/deltas/counts.diff")).ok();
    let info = sandbox.run("info --json new").ok();
    assert!(
        info.contains(r#""keys":300,"values":"count""#)
            && info.contains(r#""meta":{"edition":"2"}"#),
        "{info}"
    );
    assert_eq!(sandbox.run(&format!("query new {:032x}", 1)).ok(), format!("{:032x}\t77\n", 1));
}

#[test]
fn several_deltas_apply_in_order_and_may_be_compressed() {
    let sandbox = editions();
    sandbox.write("12.zst", zstd::encode_all(&sandbox.read("12.diff")[..], 3).unwrap());
    let with_crlf = String::from_utf8(sandbox.read("23.diff")).unwrap().replace('\n', "\r\n");
    sandbox.pipe("build 1 --patch 12.zst --patch - -o 1", with_crlf).ok();
    assert_eq!(sandbox.read("1"), sandbox.read("3"));
}

#[test]
fn a_delta_that_does_not_fit_leaves_the_old_index_whole() {
    let sandbox = editions();
    let (old, delta) = (sandbox.read("1"), sandbox.read("12.diff"));
    let packed = zstd::encode_all(&delta[..], 3).unwrap();
    sandbox.write("twice", [&delta[..], &delta].concat());
    sandbox.write("cut.zst", &packed[..packed.len() - 1]);
    sandbox.write("list", md5_lines(1, 3));
    for (arguments, words) in [
        ("1 --patch 23.diff", "is for another index"),
        ("2 --patch 12.diff", "has been patched already"),
        ("1 --patch 23.diff --patch 12.diff", "in order"),
        ("1 --patch 12.diff --patch 12.diff", "in order"),
        ("1 --patch twice", "follows the end"),
        ("1 --patch cut.zst", "fetch the delta again"),
        ("1 --patch list", "this is no delta"),
        ("1 list --patch 12.diff", "exactly one list"),
        ("1 --patch 12.diff --remove list", "--remove cannot go with --patch"),
        ("1 --patch 12.diff --strict", "the sha256 table is gone"),
        ("1 --patch 12.diff --deny 3", "it has keys of 3"),
    ] {
        sandbox.run(&format!("build {arguments} -o 1")).fails(words);
    }
    let mut options = BuildOptions::default();
    (options.patch, options.threads) = (vec![sandbox.path("bad")], Some(1));
    for at in 0..delta.len() {
        let mut flipped = delta.clone();
        flipped[at] ^= 1 << (at % 8);
        for bad in [&delta[..at], &flipped] {
            sandbox.write("bad", bad);
            assert!(
                build(&[sandbox.path("1")], sandbox.path("1"), &options, |_| Continue(())).is_err(),
                "{at}"
            );
        }
    }
    assert_eq!(sandbox.read("1"), old);
}

#[test]
fn a_delta_is_never_read_as_a_list_nor_as_an_archive() {
    let sandbox = editions();
    let delta = sandbox.read("12.diff");
    // Releases that know no deltas take whatever starts so for bzip2, and fail on it.
    assert!(
        delta.starts_with(b"BZh91AY&SY")
            && std::io::copy(&mut bzip2::read::BzDecoder::new(&delta[..]), &mut std::io::sink())
                .is_err()
    );
    sandbox.write("feeds/list", md5_lines(1, 3));
    sandbox.write("feeds/week.zst", zstd::encode_all(&delta[..], 3).unwrap());
    sandbox.write(
        "utf16",
        Vec::from_iter([0xff, 0xfe].into_iter().chain(delta.iter().flat_map(|&byte| [byte, 0]))),
    );
    for arguments in [
        "1 12.diff",
        "feeds --skip-bad",
        "utf16",
        "12.diff --format text",
        "12.diff --keys text",
        "1 --remove 12.diff",
    ] {
        sandbox
            .run(&format!("build {arguments} -o new"))
            .fails("this is a delta, not a list; give it to --patch");
    }
    assert_eq!(sandbox.run("scan 1 12.diff feeds --archives").code, 1);
}

type Model = BTreeMap<(Algorithm, usize, Vec<u8>), Option<(ValueKind, u64)>>;

/// Writes an index with random keys, tables, values, layout and notes. Editions with the same `kinds` are alike.
fn random_index(path: &std::path::Path, kinds: u64, rng: &mut Rng) -> Model {
    const LABELS: [&str; 7] = ["", "a", "\"a\"", "a\tb\r\n# end ", " é\u{202e}\\n ", "7", "n/a"];
    let mut of_kinds = Rng::with_seed(kinds);
    let values = [None, Some(ValueKind::Count), Some(ValueKind::Label)][of_kinds.usize(..3)];
    let truncate = of_kinds.bool();
    let tables = [&["md5", "sha256"][..], &["ntlm", "sha1", "odd:17"], &["text"], &["sha256"], &[]]
        [of_kinds.usize(..5)];
    let mut options = Options::default()
        .values(values)
        .truncate(truncate)
        .filter(rng.bool())
        .ordered(rng.bool())
        .threads(1);
    for _ in 0..rng.usize(..3) {
        options = options.meta(LABELS[rng.usize(1..7)], LABELS[rng.usize(..7)]);
    }
    let (mut builder, mut model) = (Builder::new(options).unwrap(), Model::new());
    for algorithm in tables.iter().map(|name| name.parse::<Algorithm>().unwrap()) {
        builder.declare(algorithm).unwrap();
        for i in 0..[0, 5, 300, 300][rng.usize(..4)] {
            let (digest, number) = (
                bytes(i, algorithm.digest_len()),
                if rng.u8(..10) == 0 { rng.u64(..7) } else { i % 7 },
            );
            match values {
                _ if rng.u8(..10) == 0 => continue,
                None => builder.insert(algorithm, &digest),
                Some(ValueKind::Count) => {
                    builder.insert_value(algorithm, &digest, Value::Count(number.wrapping_neg()))
                }
                _ => {
                    builder.insert_value(algorithm, &digest, Value::Label(LABELS[number as usize]))
                }
            }
            .unwrap();
            let len = if truncate { 16 } else { digest.len() };
            model.insert(
                (algorithm, len, digest[..len].to_vec()),
                values.map(|kind| (kind, number)),
            );
        }
    }
    builder.write(path).map(|_| model).unwrap()
}

#[test]
fn any_chain_of_deltas_gives_the_bytes_of_its_last_index() {
    let (sandbox, mut rng) = (Sandbox::new(), Rng::with_seed(1));
    for round in 0..120 {
        let mut options = BuildOptions::default();
        let mut old = random_index(&sandbox.path("0"), round, &mut rng);
        for edition in 1..=rng.usize(1..4) {
            let [before, after, delta] =
                [(edition - 1).to_string(), edition.to_string(), format!("{edition}.diff")]
                    .map(|name| sandbox.path(&name));
            let new =
                random_index(&after, if rng.u8(..4) == 0 { rng.u64(..) } else { round }, &mut rng);
            let report = diff(
                before,
                after,
                &DiffOptions::default(),
                std::fs::File::create(&delta).unwrap(),
            )
            .unwrap();
            let only_in = |one: &Model, other: &Model| {
                one.keys().filter(|key| !other.contains_key(key)).count() as u64
            };
            let changed = new
                .iter()
                .filter(|(key, value)| old.get(key).is_some_and(|old| old != *value))
                .count() as u64;
            assert_eq!(
                (report.added, report.removed, report.changed),
                (only_in(&new, &old), only_in(&old, &new), changed)
            );
            options.patch.push(delta);
            old = new;
        }
        build(&[sandbox.path("0")], sandbox.path("0"), &options, |_| Continue(())).unwrap();
        assert!(
            sandbox.read("0") == sandbox.read(&options.patch.len().to_string()),
            "round {round}"
        );
    }
}
