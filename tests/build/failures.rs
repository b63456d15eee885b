//! A build that fails or is killed leaves the old index whole, and nothing else behind.

#[cfg(unix)]
use std::io::Write;

use digestmap::{Access, Index};

use crate::support::{Sandbox, digests, expand, finish, md5_lines, not_found};

#[cfg(unix)]
const SPILLING: &str = "build - --format raw --algo md5 --memory 128M -o index";

/// A sandbox that holds only `index`, and that file's bytes.
fn with_old_index() -> (Sandbox, Vec<u8>) {
    let sandbox = Sandbox::new();
    sandbox.build("index", "", expand("<m1>"));
    let old = sandbox.read("index");
    (sandbox, old)
}

/// How many nameless files with something in them the process has open.
#[cfg(target_os = "linux")]
fn nameless_files(child: &std::process::Child) -> usize {
    use std::os::unix::fs::MetadataExt;
    let open =
        std::fs::read_dir(format!("/proc/{}/fd", child.id())).into_iter().flatten().flatten();
    open.filter(|fd| {
        fd.path().metadata().is_ok_and(|file| file.is_file() && file.nlink() == 0 && file.len() > 0)
    })
    .count()
}

#[test]
#[cfg(target_os = "linux")]
fn a_kill_or_an_interrupt_at_any_stage() {
    let ((sandbox, old), keys) = (with_old_index(), crate::support::bytes(1, 160_000_000));
    for name in ["KILL", "INT", "TERM"] {
        // While reading, after spilling, and while writing the index.
        for (fed, files) in [(1_600_000, 0), (keys.len(), 1), (keys.len(), 2)] {
            let mut child = sandbox.command(SPILLING).spawn().unwrap();
            let mut input = child.stdin.take().unwrap();
            input.write_all(&keys[..fed]).unwrap();
            let _open_until_the_end = (files < 2).then_some(input);
            crate::support::eventually(|| {
                nameless_files(&child) >= files || child.try_wait().unwrap().is_some()
            });
            if child.try_wait().unwrap().is_none() {
                crate::support::system::signal(&child, name);
            }
            // A shell that runs the tests in the background has them ignore interrupts.
            drop(_open_until_the_end);
            child.wait().unwrap();
            assert_eq!(sandbox.names(), ["index"]);
            if sandbox.read("index") != old {
                assert!(name == "INT" || files == 2, "{name} at stage {files} came too late");
                assert!(sandbox.run("verify index").ok().contains("00,000 keys"));
                sandbox.write("index", &old);
            }
        }
    }
}

#[test]
#[cfg(unix)]
fn a_failed_write_of_the_index_or_of_a_spill() {
    let (sandbox, old) = with_old_index();
    for (keys, words) in [(100_000, "cannot write index"), (7_000_000, "choose another --temp-dir")]
    {
        let mut child =
            sandbox.shell(&format!("ulimit -f 1000; exec digestmap {SPILLING}")).spawn().unwrap();
        let _ = child.stdin.take().unwrap().write_all(&crate::support::bytes(1, 16 * keys));
        finish(child).fails(words);
        assert_eq!(
            (sandbox.names(), sandbox.read("index")),
            (vec!["index".to_owned()], old.clone())
        );
    }
}

#[test]
fn a_bad_input_after_a_good_one() {
    let (sandbox, old) = with_old_index();
    sandbox.pipe("build - missing -o index", md5_lines(1, 10)).fails(&not_found("missing"));
    // It opens, and every read fails, even for root.
    #[cfg(target_os = "linux")]
    sandbox
        .pipe("build - /proc/self/mem -o index", md5_lines(1, 10))
        .fails("/proc/self/mem: Input/output error");
    sandbox
        .pipe(
            "build index - -o index",
            &crate::lists::containers::gzip(md5_lines(1, 1000).as_bytes())[..9000],
        )
        .fails("cut short");
    assert_eq!((sandbox.names(), sandbox.read("index")), (vec!["index".to_owned()], old));
}

#[test]
fn an_output_that_would_do_harm_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("list", md5_lines(1, 10));
    sandbox.run("build list -o ./list").fails("would replace one of the lists");
    for (output, words) in [
        (".", "not a regular file"),
        ("new/", "not a regular file"),
        ("no/such", "cannot write no/such: "),
        ("-", "standard output"),
    ] {
        sandbox.run(&format!("build list -o {output}")).fails(words);
    }
    assert_eq!(
        (sandbox.names(), sandbox.read("list")),
        (vec!["list".to_owned()], md5_lines(1, 10).into_bytes())
    );
}

#[test]
#[cfg(unix)]
fn permissions_are_ordinary_or_those_of_the_file_replaced() {
    let sandbox = Sandbox::new();
    use std::os::unix::fs::PermissionsExt;
    let mode = || sandbox.path("index").metadata().unwrap().permissions().mode() & 0o777;
    sandbox.write("list", expand("<m1>"));
    finish(
        sandbox
            .shell("umask 027; digestmap build list -o index; ln -s index link")
            .spawn()
            .unwrap(),
    )
    .ok();
    assert_eq!(mode(), 0o640);
    sandbox.build("link", "", expand("<m2>"));
    assert_eq!((mode(), sandbox.dump("index")), (0o640, digests("m2")));
    assert!(sandbox.path("link").is_symlink());
}

#[test]
fn rival_builds_and_a_reader_of_the_old_file() {
    let (sandbox, old) = with_old_index();
    #[allow(unsafe_code)]
    // SAFETY: the file is only ever renamed over, which is what this test is about.
    let mapped = unsafe { Index::map(sandbox.path("index"), Access::Random) }.unwrap();
    let mut whole = vec![old];
    for (seed, name) in [(1, "a"), (2, "b")] {
        sandbox.write(name, md5_lines(seed, 100_000));
        sandbox.run(&format!("build {name} -o {name}.dmap")).ok();
        whole.push(sandbox.read(&format!("{name}.dmap")));
    }
    for _ in 0..5 {
        let mut rivals = ["a", "b"]
            .map(|name| sandbox.command(&format!("build {name} -o index")).spawn().unwrap());
        while rivals.iter_mut().any(|rival| rival.try_wait().unwrap().is_none()) {
            // On Windows, the name is missing for a moment if a reader has the file.
            let now = std::fs::read(sandbox.path("index"));
            assert!(now.map_or(cfg!(windows), |now| whole.contains(&now)));
        }
        rivals.into_iter().for_each(|rival| _ = finish(rival).ok());
        assert!(whole[1..].contains(&sandbox.read("index")));
    }
    mapped.verify().unwrap();
    assert!(mapped.contains_hex(&expand("<m1>")).unwrap());
    drop(mapped);
    sandbox.run("build a -o index").ok();
    assert_eq!(sandbox.names(), ["a", "a.dmap", "b", "b.dmap", "index"]);
}

#[test]
fn a_file_that_is_no_index_is_replaced_only_by_force() {
    let sandbox = Sandbox::new();
    ["a.md5", "b.md5", "c.dmap"].iter().for_each(|name| sandbox.write(name, expand("<m1>")));
    sandbox.write("empty", "");
    sandbox.run("build -o a.md5 b.md5").fails("pass --force");
    assert_eq!(sandbox.read("a.md5"), expand("<m1>").as_bytes());
    for output in ["c.dmap", "empty", "empty", "a.md5 --force"] {
        sandbox.run(&format!("build b.md5 -o {output}")).ok();
    }
    assert_eq!(sandbox.dump("a.md5"), digests("m1"));
}

#[test]
#[cfg(target_os = "linux")]
fn too_little_address_space_is_an_error_and_no_abort() {
    let (sandbox, old) = with_old_index();
    sandbox.write("list", md5_lines(1, 1_000_000));
    for limit in [60_000, 70_000, 80_000, 100_000, 140_000] {
        sandbox.write("index", &old);
        let run = sandbox
            .script(&format!("ulimit -v {limit}; digestmap build list -o index --threads 8"));
        if run.code == 0 {
            assert!(sandbox.run("verify index").ok().contains("1,000,000 keys"));
        } else {
            run.fails("ulimit -v");
            assert_eq!(sandbox.read("index"), old);
        }
    }
}

#[test]
#[cfg(unix)]
fn the_group_of_the_file_replaced_is_kept() {
    use std::os::unix::fs::{MetadataExt, chown};
    let (sandbox, _) = with_old_index();
    let group = || sandbox.path("index").metadata().unwrap().gid();
    // Root may choose any group, and others one of their own. Someone with only one keeps that.
    let own = sandbox.script("id -G").ok();
    let others = own
        .split_whitespace()
        .map(|id| id.parse().unwrap())
        .chain([4321])
        .filter(|&id| id != group());
    let _ = others.into_iter().find(|&id| chown(sandbox.path("index"), None, Some(id)).is_ok());
    let before = group();
    sandbox.build("index", "", expand("<m2>"));
    assert_eq!((group(), sandbox.dump("index")), (before, digests("m2")));
}
