//! The scan job and its open indexes, called from Rust.

use std::ops::ControlFlow::{Break, Continue};

use digestmap_jobs::{
    Algorithm, ErrorKind, IndexOptions, Indexes, QueryOptions, Question, ScanEvent, ScanOptions,
    ScanReport, Select, Skip, query, scan,
};

use crate::support::{Sandbox, expand, hex, sorted};

const MD5_OF_A: &str = "0cc175b9c0f1b6a831c399e269772661";
const SHA1_OF_A: &str = "86f7e437faa5a7fce15d1ddcb9eaeaea377667b8";
const MD5_OF_B: &str = "92eb5ffee6ae2fec3ad71c777531578f";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    ["a", "b", "c", "d.log"].iter().for_each(|name| sandbox.write(&format!("files/{name}"), name));
    sandbox.build(
        "one",
        "--values label",
        expand(&format!("{MD5_OF_A}  short\n{MD5_OF_B}  b\n<m1>  gone\n")),
    );
    sandbox.build("two", "--values label", format!("{SHA1_OF_A}  long\n"));
    sandbox.build("allowed", "", format!("{MD5_OF_B}\n"));
    sandbox
}

/// A line for each event but progress, and the report.
fn events(sandbox: &Sandbox, options: &ScanOptions) -> (Vec<String>, ScanReport) {
    let name = |path: &std::path::Path| path.file_name().unwrap().display().to_string();
    let (indexes, paths) = (
        ["one", "two"].map(|name| sandbox.path(name)),
        ["files", "missing"].map(|name| sandbox.path(name)),
    );
    let mut lines = Vec::new();
    let report = scan(&indexes, &paths, options, |event| {
        lines.push(match event {
            ScanEvent::File(file) => {
                let indexes: Vec<_> = file.matches().iter().map(|one| name(one.index())).collect();
                format!("{} {} {:?} {indexes:?}", name(file.path()), file.algorithm(), file.value())
            }
            ScanEvent::Unseen(key) => format!("{} {}", hex(key.digest()), key.value().unwrap()),
            ScanEvent::Unreadable { path, .. } => format!("unreadable {}", name(path)),
            ScanEvent::Skipped { path, reason, .. } => format!("{reason:?} {}", name(path)),
            _ => return Continue(()),
        });
        Continue(())
    });
    (sorted(lines), report.unwrap())
}

#[test]
fn each_selection_gives_its_events_and_its_totals() {
    let (sandbox, mut options) = (sandbox(), ScanOptions::default());
    options.files.exclude = vec!["*.log".into()];
    options.unless = vec![sandbox.path("allowed")];
    let (lines, report) = events(&sandbox, &options);
    assert_eq!(
        lines,
        ["Excluded d.log", r#"a sha1 Some(Label("long")) ["one", "two"]"#, "unreadable missing"]
    );
    assert_eq!(report.algorithms, [Algorithm::MD5, Algorithm::SHA1]);
    assert_eq!((report.found, report.absent, report.allowed, report.unseen), (1, 1, 1, None));
    assert_eq!(
        (report.files.hashed, report.files.unreadable, report.files.skipped[&Skip::Excluded]),
        (3, 1, 1)
    );

    options.select = Select::Absent;
    assert_eq!(events(&sandbox, &options).0[1], "c sha1 None []");
    (options.select, options.unless) = (Select::Unseen, Vec::new());
    let (lines, report) = events(&sandbox, &options);
    assert!(lines.contains(&expand("<m1> gone")) && lines.len() == 3 && report.unseen == Some(1));
}

#[test]
fn a_scan_can_be_cancelled_and_its_errors_have_kinds() {
    let (sandbox, options, mut calls) = (sandbox(), ScanOptions::default(), 0);
    let mut stop = |_: ScanEvent<'_>| {
        calls += 1;
        Break(())
    };
    let mut kind = |index| {
        scan(&[sandbox.path(index)], &[sandbox.path("files")], &options, &mut stop)
            .unwrap_err()
            .kind()
    };
    assert_eq!(kind("one"), ErrorKind::Cancelled);
    assert_eq!(kind("files/a"), ErrorKind::Index);
    assert_eq!(kind("missing"), ErrorKind::Io(std::io::ErrorKind::NotFound));
    assert_eq!(calls, 1);
}

struct Broken;

impl std::io::Read for Broken {
    fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
        Err(std::io::Error::other("the upload was cut off"))
    }
}

#[test]
fn open_indexes_scan_many_uploads_on_many_threads() {
    let (sandbox, mut options) = (sandbox(), ScanOptions::default());
    options.files.archives = true;
    let indexes = Indexes::open(&[sandbox.path("one")], &IndexOptions::default()).unwrap();
    let scan = |upload: &mut dyn std::io::Read| {
        let mut paths = Vec::new();
        let report = indexes.scan_reader("up", upload, &options, |event| {
            if let ScanEvent::File(file) = event {
                paths.push(file.path().display().to_string());
            }
            Continue(())
        });
        (paths.concat(), report.unwrap().files.unreadable)
    };
    let archive = crate::lists::containers::tar(&[("large", &vec![1; 3 << 20]), ("x", b"b")]);
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                assert_eq!(scan(&mut &b"a"[..]), ("up".into(), 0));
                assert_eq!(scan(&mut &b"c"[..]), (String::new(), 0));
                assert_eq!(scan(&mut &archive[..]), ("up!/x".into(), 0));
                assert_eq!(scan(&mut std::io::Read::chain(&b"a"[..], Broken)), (String::new(), 1));
            });
        }
    });
}

#[cfg(unix)]
#[test]
fn open_indexes_notice_that_one_was_overwritten() {
    let (sandbox, options) = (sandbox(), ScanOptions::default());
    let indexes = Indexes::open(&[sandbox.path("one")], &IndexOptions::default()).unwrap();
    let scan = || indexes.scan(&[sandbox.path("files")], &options, |_| Continue(()));
    let ask = || {
        query(&indexes, Question::Key(MD5_OF_A.as_bytes()), &QueryOptions::default(), |_| {
            Continue(())
        })
    };
    assert_eq!((scan().unwrap().found, ask().unwrap().found), (2, 1));
    sandbox.write("one", sandbox.read("allowed"));
    for error in [scan().unwrap_err(), ask().unwrap_err()] {
        assert!(error.to_string().contains("overwritten"), "{error}");
    }
}

#[test]
fn errors_name_options_and_not_flags() {
    let sandbox = sandbox();
    let indexes = Indexes::open(&[sandbox.path("one")], &IndexOptions::default()).unwrap();
    let scan = |change: fn(&mut ScanOptions)| {
        let mut options = ScanOptions::default();
        change(&mut options);
        indexes.scan(&[sandbox.path("files")], &options, |_| Continue(())).unwrap_err()
    };
    let ask = |key: &str| {
        query(&indexes, Question::Key(key.as_bytes()), &QueryOptions::default(), |_| Continue(()))
            .unwrap_err()
    };
    for (error, kind, words) in [
        (scan(|it| it.digests = vec![Algorithm::NTLM]), ErrorKind::Options, "`digests`"),
        (scan(|it| it.files.exclude = vec!["[".into()]), ErrorKind::Options, "`exclude`"),
        (scan(|it| it.algorithms = vec![Algorithm::SHA1]), ErrorKind::Unanswerable, "sha1"),
        (ask(SHA1_OF_A), ErrorKind::Unanswerable, "sha1"),
        (ask("nonsense"), ErrorKind::Digest, "nonsense"),
    ] {
        let text = error.to_string();
        assert!(error.kind() == kind && text.contains(words) && !text.contains(" --"), "{error:?}");
    }
}
