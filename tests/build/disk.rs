//! The disk that a build takes, and the warning that there is too little.

use std::ops::ControlFlow::{Break, Continue};
use std::os::unix::fs::MetadataExt;

use digestmap::{Algorithm, Value, ValueKind};
use digestmap_build::{Builder, Options};
use digestmap_jobs::{BuildEvent, BuildOptions, build};
use digestmap_support::system::files::free_space;

use crate::build::large::LEAST;
use crate::lists::containers::{gzip, zip};
use crate::support::{Sandbox, bytes, md5_lines};

/// The disk space of the files that this process has open in the sandbox's `folder`.
fn space_taken(sandbox: &Sandbox, folder: &str) -> u64 {
    let folder = sandbox.path(folder).canonicalize().unwrap();
    let open = std::fs::read_dir("/proc/self/fd").unwrap().flatten().map(|fd| fd.path());
    let within = open.filter(|fd| fd.read_link().is_ok_and(|file| file.starts_with(&folder)));
    within.flat_map(|fd| fd.metadata()).map(|file| 512 * file.blocks()).sum()
}

#[test]
fn the_spill_shrinks_as_the_index_grows() {
    for (values, keys) in [(None, 5_000_000), (Some(ValueKind::Label), 500_000)] {
        let (sandbox, label) = (Sandbox::new(), |i| format!("{i:200}"));
        std::fs::create_dir(sandbox.path("temp")).unwrap();
        let options = Options::default().memory(LEAST).temp_dir(sandbox.path("temp"));
        let mut builder = Builder::new(options.values(values)).unwrap();
        for (i, key) in bytes(1, 16 * keys).chunks(16).enumerate() {
            match values {
                None => builder.insert(Algorithm::MD5, key).unwrap(),
                _ => builder.insert_value(Algorithm::MD5, key, Value::Label(&label(i))).unwrap(),
            }
        }
        let mut taken = Vec::new();
        let mut look = || {
            taken.push(space_taken(&sandbox, "temp"));
            true
        };
        let summary = builder.write_while(&sandbox.path("index"), &mut look).unwrap();
        // The very last look comes when the temporary files are closed.
        let [.., last, _] = taken[..] else { panic!() };
        let shares = [taken.into_iter().max().unwrap(), last]
            .map(|bytes| bytes as f64 / summary.spilled as f64);
        assert!((0.9..1.15).contains(&shares[0]) && shares[1] < 0.1, "{shares:?}");
    }
}

/// Builds from the list `name` and then from `terabytes` of a file with no data, which is not reached.
/// Returns the warnings that come before the first list has been read.
fn early_warnings(sandbox: &Sandbox, name: &str, terabytes: u64) -> Vec<String> {
    let hollow = sandbox.path("hollow");
    std::fs::File::create(&hollow).unwrap().set_len(1 << 40).unwrap();
    let lists = [vec![sandbox.path(name)], vec![hollow; terabytes as usize]].concat();
    let (mut options, mut warnings) = (BuildOptions::default(), Vec::new());
    (options.memory, options.threads) = (Some(1 << 30), Some(2));
    let built = build(&lists, sandbox.path("index"), &options, |event| match event {
        BuildEvent::ListRead { .. } => Break(()),
        BuildEvent::Warning(warning) => {
            warnings.push(warning.to_owned());
            Continue(())
        }
        _ => Continue(()),
    });
    assert_eq!(built.unwrap_err().kind(), digestmap_jobs::ErrorKind::Cancelled);
    warnings
}

const KEYS: usize = 200_000;

/// The same number of keys in each kind of list whose size is known.
fn write_lists(sandbox: &Sandbox) {
    let lines = md5_lines(1, KEYS);
    sandbox.write("text", &lines);
    sandbox.write("gzip", gzip(lines.as_bytes()));
    sandbox.write("zip", zip(&[("list", lines.as_bytes())]));
    sandbox.build("old", "", &lines);
    let database = format!(
        "CREATE TABLE t AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n \
                    WHERE i < {KEYS}) SELECT printf('1%031x', i) AS md5 FROM n"
    );
    rusqlite::Connection::open(sandbox.path("database")).unwrap().execute_batch(&database).unwrap();
}

#[test]
fn lists_that_are_too_large_for_the_disk_bring_an_early_warning() {
    let sandbox = Sandbox::new();
    write_lists(&sandbox);
    let too_much = (free_space(&sandbox.path("")).unwrap() >> 38) + 1;
    for name in ["text", "gzip", "zip", "old", "database"] {
        assert_eq!(early_warnings(&sandbox, name, 0), [""; 0], "{name}");
        let warnings = early_warnings(&sandbox, name, too_much);
        let [temporary, index] = &warnings[..] else { panic!("{name}: {warnings:?}") };
        assert!(temporary.ends_with("choose another folder with --temp-dir"), "{temporary}");
        assert!(index.contains("GB there for the index"), "{index}");
    }
}

/// The forecast rests on this, and so does the progress bar.
#[test]
fn the_bytes_read_of_an_index_or_a_database_keep_pace_with_its_keys() {
    let sandbox = Sandbox::new();
    write_lists(&sandbox);
    for name in ["old", "database"] {
        let (mut options, mut steps) = (BuildOptions::default(), 0);
        options.threads = Some(2);
        let look = |event: BuildEvent<'_>| {
            if let BuildEvent::Reading(reading) = event {
                let bytes = reading.bytes as f64 / reading.total_bytes().unwrap() as f64;
                let keys = reading.keys as f64 / KEYS as f64;
                assert!(
                    (bytes - keys).abs() < 0.1,
                    "{name}: {bytes} of the bytes, {keys} of the keys"
                );
                steps += 1;
            }
            Continue(())
        };
        build(&[sandbox.path(name)], sandbox.path("index"), &options, look).unwrap();
        assert!(steps > 5, "{name}");
    }
}

#[test]
fn an_index_is_read_where_it_lies() {
    let sandbox = Sandbox::new();
    sandbox.write("keys", bytes(1, 16 * 1_000_000));
    sandbox.run("build keys --format raw --algo md5 -o old").ok();
    // In this much memory, a copy would have to go to the temporary folder.
    let mut options = BuildOptions::default();
    (options.memory, options.temp_dir) = (Some(128 << 20), Some(sandbox.path("temp")));
    std::fs::create_dir(sandbox.path("temp")).unwrap();
    let update = |meanwhile: &dyn Fn()| {
        build(&[sandbox.path("old")], sandbox.path("new"), &options, |_| {
            meanwhile();
            Continue(())
        })
    };
    update(&|| assert_eq!(space_taken(&sandbox, "temp"), 0)).unwrap();
    assert!(sandbox.read("new") == sandbox.read("old"));

    let error = update(&|| sandbox.write("old", "gone")).unwrap_err().to_string();
    assert!(error.contains("overwritten while it was in use"), "{error}");
    assert!(sandbox.run("verify new").ok().contains("1,000,000 keys"));
}
