//! `digestmap scan` against a local index.

use crate::support::{Sandbox, not_found, sorted};

/// The digests of "abc", from RFC 1321 and FIPS 180.
pub const MD5: &str = "900150983cd24fb0d6963f7d28e17f72";
pub const SHA256: &str = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
/// The MD5 of "a".
pub const OTHER: &str = "0cc175b9c0f1b6a831c399e269772661";

pub fn tree() -> Sandbox {
    let sandbox = Sandbox::new();
    for name in
        ["t/.hidden/one", if cfg!(unix) { "t/new\nline\\" } else { "t/new line" }, "outside/far"]
    {
        sandbox.write(name, "abc");
    }
    sandbox.write("t/other", "a");
    sandbox.write("ignoring/.ignore", "*\n");
    sandbox.write("ignoring/kept", "abc");
    #[cfg(unix)]
    sandbox
        .script("ln -s ../outside t/folder-link && ln -s other t/file-link && mkfifo t/fifo")
        .ok();
    sandbox.build("md5", "--values label", format!("{MD5}  abc"));
    sandbox
}

pub fn lines(sandbox: &Sandbox, arguments: &str) -> Vec<String> {
    sorted(sandbox.run(&format!("scan {arguments}")).ok().lines().map(str::to_owned))
}

#[test]
#[cfg(unix)]
fn links_special_files_and_line_ends_in_names() {
    let sandbox = tree();
    assert_eq!(
        lines(&sandbox, "md5 t"),
        [format!("{MD5}  t/.hidden/one"), format!("\\{MD5}  t/new\\nline\\\\")]
    );
    assert_eq!(lines(&sandbox, "md5 t -lv --follow"), ["t/file-link", "t/other"]);
    assert_eq!(lines(&sandbox, "md5 t -cL"), ["3"]);
    assert_eq!(lines(&sandbox, "md5 -l t/folder-link"), ["t/folder-link/far"]);
    assert_eq!(lines(&sandbox, "md5 -lv t/file-link"), ["t/file-link"]);
    assert_eq!(
        sorted(sandbox.run("scan md5 t -l0").ok().split_terminator('\0')),
        ["t/.hidden/one", "t/new\nline\\"]
    );
    sandbox
        .run("scan md5 t/other t/fifo")
        .fails("0 in the index, 1 not; 0 skipped")
        .fails("t/fifo: ");
    sandbox.script("ln -s . outside/loop").ok();
    assert_eq!(
        sandbox.run("scan md5 -L outside").fails("links form a loop").out,
        format!("{MD5}  outside/far\n")
    );
}

#[test]
fn what_is_selected_and_how_it_is_printed() {
    let sandbox = tree();
    assert_eq!(lines(&sandbox, "md5 t -v"), [format!("{OTHER}  t/other")]);
    assert_eq!(lines(&sandbox, "md5 t ignoring -c"), ["3"]);
    assert_eq!(sandbox.run("scan md5 outside -l0").ok(), "outside/far\0");
    let object = format!(
        r#"{{"digest":"{MD5}","algorithm":"md5","value":"abc","found":true,"path":"outside/far","#
    );
    assert!(
        matches!(&lines(&sandbox, "md5 outside --json")[..], [line] if line.starts_with(&object))
    );
    assert_eq!(sandbox.run("scan md5 t/other").code, 1);
}

#[test]
fn every_algorithm_and_only_those_needed() {
    let sandbox = tree();
    for (algorithm, digest) in [
        ("sha1", "a9993e364706816aba3e25717850c26c9cd0d89d"),
        ("sha224", "23097d223405d8228642a477bda255b32aadbce4bda0b3f7e36c9da7"),
        ("sha256 --truncate", SHA256),
        (
            "sha384",
            "cb00753f45a35e8bb5a03d699ac65007272c32ab0eded1631a8b605a43ff5bed8086072ba1e7cc2358baeca134c825a7",
        ),
        (
            "sha512",
            "ddaf35a193617abacc417349ae20413112e6fa4e89a97ea20a9eeee64b55d39a2192992a274fc1a836ba3c23a3feebbd454d4423643ce80e2a9ac94fa54ca49f",
        ),
        ("blake3", "6437b3ac38465133ffb63b75273a8db548c558465d79db03fd359c6cd5bd9d85"),
    ] {
        sandbox.build("index", &format!("--algo {algorithm}"), digest);
        assert_eq!(lines(&sandbox, "index outside"), [format!("{digest}  outside/far")]);
    }
    sandbox.build("mixed", "", format!("{OTHER}\n{SHA256}\n"));
    assert_eq!(
        lines(&sandbox, "mixed outside t/other"),
        [format!("{OTHER}  t/other"), format!("{SHA256}  outside/far")]
    );
    assert!(
        sandbox
            .run("scan mixed outside --algo md5")
            .err
            .contains("hashed with md5: 0 in the index")
    );
    sandbox.run("scan mixed outside --algo sha1").fails("no sha1 table");
}

#[test]
#[cfg(target_os = "linux")]
fn names_that_are_not_utf8_survive() {
    let sandbox = tree();
    std::fs::rename(
        sandbox.path("outside/far"),
        sandbox
            .path("outside")
            .join(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(b"\xff")),
    )
    .unwrap();
    assert_eq!(sandbox.run("scan md5 outside -l").bytes, b"outside/\xff\n");
    assert!(
        lines(&sandbox, "md5 outside --json")[0]
            .contains(r#""path":"outside/\\xff","path_hex":"6f7574736964652fff","#)
    );
}

#[test]
fn what_cannot_be_read_is_reported_and_the_scan_goes_on() {
    let sandbox = tree();
    let found = format!("{MD5}  outside/far\n");
    assert_eq!(sandbox.run("scan md5 missing outside").fails(&not_found("missing")).out, found);
    #[cfg(target_os = "linux")]
    assert_eq!(sandbox.run("scan md5 /proc/self/mem outside").fails("1 unreadable").out, found);
}

#[test]
fn an_index_that_cannot_describe_files_is_refused() {
    let sandbox = tree();
    for (flags, words) in [
        ("--algo ntlm", "passwords"),
        ("--keys text", "text keys"),
        ("--algo md4", "computes only"),
    ] {
        sandbox.build("index", flags, MD5);
        sandbox.run("scan index t").fails(words);
    }
}
