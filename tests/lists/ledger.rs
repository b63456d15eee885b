//! No word escapes the ledger: whatever the format, the verdicts match a plain count of hex words.

use std::collections::BTreeMap;

use digestmap_lists::{Error, Options, Report, Verdict, read_stream};

use crate::support::{bytes, expand, hex};

/// How often each run of hex digits with a digest's length occurs.
fn plain_count(text: &str) -> BTreeMap<&str, usize> {
    let mut counts = BTreeMap::new();
    let words = text.split(|c: char| !c.is_ascii_hexdigit());
    for word in words.filter(|word| [32, 40, 56, 64, 96, 128].contains(&word.len())) {
        *counts.entry(word).or_default() += 1;
    }
    counts
}

/// The report, the digests taken and, if `explain`, the text of each word. `None` if it is refused.
fn read(text: &str, explain: bool, threads: usize) -> Option<(Report, Vec<Vec<u8>>, Vec<String>)> {
    let mut options = Options::default();
    (options.skip_bad, options.explain, options.threads) = (true, explain, threads);
    let (mut digests, mut words, mut unfaulted) = (Vec::new(), Vec::new(), 0);
    let report = read_stream("list", text.as_bytes(), &options, |batch| {
        for group in batch.groups() {
            digests
                .extend(group.digests().chunks(group.algorithm().digest_len()).map(<[u8]>::to_vec));
        }
        words.extend(batch.words().iter().map(|word| word.text.clone()));
        unfaulted +=
            batch.words().iter().filter(|word| !matches!(word.verdict, Verdict::Fault(_))).count()
                as u64;
        Ok::<(), Error>(())
    });
    let report = report.ok()?;
    let left_out: u64 = report.left_out.iter().map(|entry| entry.count).sum();
    assert!(!explain || report.digests + left_out == unfaulted, "{text}");
    digests.sort();
    Some((report, digests, words))
}

/// Says whether `text` was read, rather than refused as a whole.
#[track_caller]
fn check(text: &str) -> bool {
    let Some((slow, digests, words)) = read(text, true, 1) else { return false };
    assert_eq!(plain_count(&words.join(" ")), plain_count(text), "{text}\n{words:?}");
    // Explaining takes no fast path.
    let (fast, fast_digests, _) = read(text, false, 3).unwrap();
    let ledger = |report: &Report| {
        let entries = report
            .left_out
            .iter()
            .map(|entry| ((entry.reason, entry.is_guess), (entry.count, entry.line)));
        (entries.collect::<BTreeMap<_, _>>(), report.skipped, report.passed_over)
    };
    assert_eq!(ledger(&fast), ledger(&slow), "{text}");
    assert!(fast_digests == digests, "{text}");
    true
}

fn templates() -> Vec<String> {
    crate::lists::shapes::templates()
        .chain(crate::lists::reports::templates())
        .map(expand)
        .collect()
}

#[test]
fn every_format_accounts_for_every_word() {
    for text in templates() {
        assert!(check(&text), "{text}");
    }
}

#[test]
fn so_does_any_mixture_of_their_lines() {
    let (templates, mut rng) = (templates(), fastrand::Rng::with_seed(1));
    let lines: Vec<_> = templates.iter().flat_map(|text| text.lines()).collect();
    let mut read = 0;
    for _ in 0..1500 {
        let mut mixed: Vec<_> = templates[rng.usize(..templates.len())].lines().collect();
        for _ in 0..rng.usize(1..4) {
            mixed.insert(rng.usize(..=mixed.len()), lines[rng.usize(..lines.len())]);
        }
        read += usize::from(check(&(mixed.join("\n") + "\n")));
    }
    assert!(read > 1000, "only {read} were read");
}

#[test]
fn and_a_word_that_is_put_anywhere() {
    let (templates, mut rng) = (templates(), fastrand::Rng::with_seed(2));
    let edges = ["", " ", ",", "\t", "/", "=", ":", ";", "|", "x", "#", "-", ".", "(", "\n", "\""];
    let mut read = 0;
    for seed in 0..3000 {
        let mut text = templates[rng.usize(..templates.len())].clone();
        let word = hex(&bytes(seed, [16, 20, 32][rng.usize(..3)]));
        let at = text.floor_char_boundary(rng.usize(..=text.len()));
        text.insert_str(
            at,
            &[edges[rng.usize(1..edges.len())], &word, edges[rng.usize(..edges.len())]].concat(),
        );
        read += usize::from(check(&text));
    }
    assert!(read > 2000, "only {read} were read");
}

#[test]
fn also_across_chunks() {
    let rows = |row: &str| {
        let word = |i| hex(&bytes(i, 16));
        (0..6000)
            .map(|i| row.replace('A', &word(2 * i)).replace('Z', &word(2 * i + 1)))
            .collect::<String>()
    };
    for text in [
        rows("A  x/Z\n"),
        rows("MD5 (Z) = A\n"),
        "note,md5\n".to_owned() + &rows("\"x\nZ\",A\n"),
        rows("{\"md5\":\"A\",\"name\":\"Z\"}\n"),
        format!("[{}{{}}]", rows("{\"o\":{\"md5\":\"A\"},\"name\":\"Z\"},")),
        format!("<?xml version='1.0'?><r>{}</r>", rows("<f name='Z'><md5>A</md5></f>")),
        rows("insert into t (md5, path) values ('A', 'Z');\n"),
        rows("it drops A, with imphash Z\n"),
    ] {
        assert!(check(&text));
        assert_eq!(read(&text, false, 2).unwrap().0.digests, 6000, "{}", &text[..200]);
    }
}
