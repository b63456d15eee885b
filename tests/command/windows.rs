//! What only Windows has: its names, its locks and its links.

use std::ffi::OsString;
use std::fs::File;
use std::io::Write;
use std::os::windows::ffi::OsStringExt;
use std::os::windows::fs::OpenOptionsExt;

use crate::scan::local::{MD5, lines, tree};
use crate::support::{Sandbox, digests, expand, finish, md5_lines, sorted};

#[test]
fn paths_keep_their_backslashes_and_read_back() {
    let sandbox = tree();
    sandbox.write("d/new/name", "abc");
    let listed = sandbox.run("hash d --algo md5").bytes;
    assert_eq!(listed, format!("{MD5}  d\\new\\name\n").as_bytes());
    sandbox.build("index", "--values label", listed);
    assert_eq!(
        digestmap::Index::read(sandbox.path("index"))
            .unwrap()
            .get_hex(MD5)
            .unwrap()
            .unwrap()
            .to_string(),
        r"d\new\name"
    );
    assert_eq!(
        lines(&sandbox, r"md5 -l d t\\ --exclude 'D\NEW' --exclude *LINE"),
        ["t/.hidden/one"]
    );
    let verbatim = sandbox.path("d").canonicalize().unwrap().display().to_string();
    assert!(verbatim.starts_with(r"\\?\"));
    assert_eq!(
        sandbox.run(&format!("scan md5 -l '{verbatim}'")).bytes,
        format!("{verbatim}\\new\\name\n").as_bytes()
    );
}

#[test]
fn names_that_windows_would_change_are_read_as_they_are() {
    let sandbox = tree();
    sandbox.write("odd/a", expand("<m0>"));
    let folder = sandbox.path("odd").canonicalize().unwrap();
    let deep = vec!["x".repeat(90); 4].join("\\");
    std::fs::create_dir_all(folder.join(&deep)).unwrap();
    for (i, name) in ["a.", "a ", "nul", "é日本", &format!("{deep}\\far")].iter().enumerate() {
        std::fs::write(folder.join(name), expand(&format!("<m{}>", i + 1))).unwrap();
    }
    let hashed = sandbox.run("hash odd").ok();
    assert_eq!(
        hashed.lines().map(|line| &line[..64]).collect::<std::collections::BTreeSet<_>>().len(),
        6
    );
    sandbox.run("build odd -o index").ok();
    assert_eq!(sandbox.dump("index"), digests("m0 m1 m2 m3 m4 m5"));
}

#[test]
fn a_name_that_is_not_unicode() {
    let sandbox = tree();
    let name = OsString::from_wide(&[0x61, 0xd800]);
    std::fs::rename(sandbox.path("outside/far"), sandbox.path("outside").join(name)).unwrap();
    assert_eq!(sandbox.run("scan md5 -l outside/a*").bytes, b"outside\\a\xed\xa0\x80\n");
}

#[test]
fn wildcards_are_expanded_in_paths_alone() {
    let sandbox = tree();
    ["a.md5", "b.MD5", "c.txt"]
        .iter()
        .zip(1..)
        .for_each(|(name, i)| sandbox.write(name, expand(&format!("<m{i}>"))));
    sandbox.run("build *.md5 ?.txt --remove b.* -o index --meta a=*").ok();
    assert_eq!(sandbox.dump("index"), digests("m1 m3"));
    assert_eq!(lines(&sandbox, "md5 -l */f?r"), ["outside/far"]);
    sandbox.run("scan md5 *.exe").fails("*.exe: no file has such a name");
}

#[test]
fn locked_files_are_reported() {
    let sandbox = tree();
    sandbox.write("list", expand("<m1>"));
    let old = sandbox.read("md5");
    let held = [("t/other", 0), ("md5", 1)].map(|(name, sharing)| {
        File::options().read(true).share_mode(sharing).open(sandbox.path(name)).unwrap()
    });
    let run = sandbox.run("scan md5 -c t").fails("1 unreadable");
    assert!(run.out == "2\n" && run.err.contains("t/other: "), "{run:?}");
    sandbox.run("build list -o md5").fails("another program has locked it");
    drop(held);
    assert_eq!(sandbox.read("md5"), old);
}

#[test]
fn an_index_in_use_can_be_rebuilt_but_not_overwritten() {
    let (sandbox, listed) = (Sandbox::new(), md5_lines(1, 10_000));
    sandbox.build("index", "", &listed);
    let mut child = sandbox.command("query index -c").spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    // More than a pipe holds, so the command is reading, and has the index open.
    input.write_all(listed.as_bytes()).unwrap();
    assert!(File::options().write(true).open(sandbox.path("index")).is_err());
    sandbox.build("index", "", expand("<m1>"));
    input.write_all(listed.as_bytes()).unwrap();
    drop(input);
    assert_eq!((finish(child).ok(), sandbox.dump("index")), ("20000\n".to_owned(), digests("m1")));
    sandbox.build("index", "", expand("<m2>"));
    assert_eq!(sandbox.names(), ["index"]);
}

#[test]
fn a_killed_build_leaves_nothing() {
    let sandbox = Sandbox::new();
    let mut child =
        sandbox.command("build - --format raw --algo md5 --memory 128M -o index").spawn().unwrap();
    child.stdin.take().unwrap().write_all(&crate::support::bytes(1, 160_000_000)).unwrap();
    let is_writing = || sandbox.names().iter().any(|name| name.starts_with(".digestmap-"));
    crate::support::eventually(is_writing);
    child.kill().and_then(|()| child.wait()).unwrap();
    crate::support::eventually(|| sandbox.names().is_empty());
}

#[test]
fn junctions_are_followed_only_on_request() {
    let sandbox = tree();
    let mut link = std::process::Command::new("cmd");
    assert!(
        link.args(["/c", "mklink", "/J", r"t\junction", "outside"])
            .current_dir(sandbox.path(""))
            .status()
            .unwrap()
            .success()
    );
    assert!(sandbox.run("scan md5 t").err.contains("2 in the index, 1 not; 1 skipped"));
    assert_eq!(
        sorted(lines(&sandbox, "md5 t -lL")),
        ["t/.hidden/one", "t/junction/far", "t/new line"]
    );
}
