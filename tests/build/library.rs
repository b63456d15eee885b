//! The build job, called from Rust.

use std::ops::ControlFlow::{Break, Continue};

use digestmap::{Algorithm, Index, Value};
use digestmap_jobs::{BuildEvent, BuildOptions, ErrorKind, OnConflict, Values, build};

use crate::support::{Sandbox, expand, md5_lines};

#[test]
fn the_library_builds_the_bytes_that_the_command_does() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", expand("md5,name\n<m1>,one\n<m2>,two\n<m1>,again\nabc123,bad\n"));
    sandbox.write("more/b", expand("<s1>  three\nd41d8cd98f00b204e9800998ecf8427e  empty\n"));
    sandbox.write("retired", expand("<m2>\n"));
    let mut options = BuildOptions::default();
    (options.values, options.on_conflict) = (Some(Values::Label), OnConflict::Join);
    options.reading.skip_bad = true;
    options.remove = vec![sandbox.path("retired")];
    options.meta = vec![("release".into(), "7".into())];
    let (mut progress, mut lists, mut warnings) = (Vec::new(), 0, Vec::new());
    let report = build(
        &[sandbox.path("a.csv"), sandbox.path("more")],
        sandbox.path("ours"),
        &options,
        |event| {
            match event {
                BuildEvent::Reading(reading) => {
                    progress.push((reading.bytes, reading.total_bytes()))
                }
                BuildEvent::ListRead { .. } => lists += 1,
                BuildEvent::Warning(warning) => warnings.push(warning.to_owned()),
                _ => {}
            }
            Continue(())
        },
    )
    .unwrap();
    assert_eq!(report.summary.tables, [(Algorithm::MD5, 2), (Algorithm::SHA1, 1)]);
    assert_eq!((report.keys(), report.skipped(), report.summary.removed, lists), (3, 1, 1, 3));
    assert!(warnings == report.warnings && warnings.len() == 2, "{warnings:?}");
    assert!(report.notes[0].contains("empty file"));
    let total: u64 =
        ["a.csv", "more/b", "retired"].map(|name| sandbox.read(name).len() as u64).iter().sum();
    assert!(progress.is_sorted() && progress.last() == Some(&(total, Some(total))), "{progress:?}");

    let index = Index::read(sandbox.path("ours")).unwrap();
    assert_eq!(index.get_hex(&expand("<m1>")).unwrap(), Some(Value::Label("again | one")));
    sandbox.run("build a.csv more --values label --on-conflict join --skip-bad --remove retired --meta release=7 -o theirs").ok();
    assert!(sandbox.read("ours") == sandbox.read("theirs"));
}

#[test]
fn cancelling_at_any_event_leaves_the_old_index() {
    let sandbox = Sandbox::new();
    sandbox.build("index", "", md5_lines(1, 1));
    sandbox.write("list", md5_lines(2, 70_000));
    let old = sandbox.read("index");
    for last in 0.. {
        let (mut events, mut was_writing) = (0, false);
        let built = build(
            &[sandbox.path("list")],
            sandbox.path("index"),
            &BuildOptions::default(),
            |event| {
                assert!(events <= last, "an event came after the cancellation");
                (events, was_writing) = (events + 1, matches!(event, BuildEvent::Writing { .. }));
                if events > last { Break(()) } else { Continue(()) }
            },
        );
        let Err(error) = built else {
            assert!(last > 5 && was_writing && events == last && sandbox.read("index") != old);
            return;
        };
        assert_eq!(error.kind(), ErrorKind::Cancelled, "{error}");
        assert!(sandbox.read("index") == old && sandbox.names() == ["index", "list"]);
    }
}

#[test]
fn errors_have_kinds_and_whole_messages() {
    let sandbox = Sandbox::new();
    sandbox.write("cut", md5_lines(1, 2) + &"a1".repeat(15) + "a\n");
    let mut small = BuildOptions::default();
    small.memory = Some(1);
    for (lists, options, kind, words) in [
        (&["cut"][..], BuildOptions::default(), ErrorKind::List, "cut:3"),
        (
            &["missing"],
            BuildOptions::default(),
            ErrorKind::Io(std::io::ErrorKind::NotFound),
            "missing",
        ),
        (&["cut"], small, ErrorKind::Options, "128M"),
        (&[], BuildOptions::default(), ErrorKind::Options, "no lists"),
    ] {
        let lists: Vec<_> = lists.iter().map(|name| sandbox.path(name)).collect();
        let error = build(&lists, sandbox.path("index"), &options, |_| Continue(())).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
    }
}
