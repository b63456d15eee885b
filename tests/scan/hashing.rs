//! `digestmap hash`, and the choice of files that it shares with `scan`.

use crate::scan::local::{MD5, SHA256, tree};
use crate::support::{Sandbox, not_found, sorted};

#[test]
#[cfg(target_os = "linux")]
fn it_prints_what_coreutils_does_for_named_files() {
    let sandbox = Sandbox::new();
    for (i, len) in
        [3_000_000, 0, 1, 55, 56, 64, 32_768, 1_000_001].into_iter().cycle().take(40).enumerate()
    {
        sandbox.write(&format!("t/{i}"), crate::support::bytes(i as u64, len));
    }
    ["t/new\nline", "t/back\\slash", "t/cr\r", "t/tab\t"]
        .iter()
        .for_each(|name| sandbox.write(name, name));
    for algorithm in ["md5", "sha1", "sha224", "sha256", "sha512"] {
        for (environment, flags) in
            [("", ""), ("DIGESTMAP_NO_SHA_INSTRUCTIONS=1", "--tag"), ("", "-z")]
        {
            let ours = sandbox.script(&format!(
                "echo a | {environment} digestmap hash --algo {algorithm} {flags} t/* - --threads 3"
            ));
            assert_eq!(
                ours.ok(),
                sandbox.script(&format!("echo a | {algorithm}sum {flags} t/* -")).ok()
            );
        }
    }
}

#[test]
fn several_algorithms_are_tagged_and_build_reads_them_back() {
    let sandbox = tree();
    assert_eq!(sandbox.pipe("hash", "abc").ok(), format!("{SHA256}  -\n"));
    assert_eq!(
        sandbox.run("hash outside --algo sha256,md5,md5").ok(),
        format!("SHA256 (outside/far) = {SHA256}\nMD5 (outside/far) = {MD5}\n")
    );
    for algorithms in ["sha256", "md5,sha1,sha256", "blake3"] {
        sandbox.build("index", "", sandbox.run(&format!("hash t --algo {algorithms}")).bytes);
        assert_eq!(sandbox.run("scan index t -c").ok(), "3\n", "{algorithms}");
    }
    assert_eq!(
        sandbox.run("hash missing outside").fails(&not_found("missing")).out,
        format!("{SHA256}  outside/far\n")
    );
    sandbox.run("hash t --algo ntlm").fails("not computed for files");
}

#[test]
fn what_is_left_out_is_counted() {
    let sandbox = tree();
    sandbox.write("t/cache/a", "abc");
    sandbox.write("t/big", [0; 2049]);
    sandbox.write("t/fits", [0; 2048]);
    let run = sandbox
        .run("scan md5 t -lv --exclude cache --exclude 't/o*' --exclude '*-link' --max-size 2K");
    let (special, excluded) = if cfg!(unix) { (1, 4) } else { (0, 2) };
    let counts = format!(
        "2 in the index, 1 not; {special} skipped (links and special files), {excluded} excluded, 1 too large, 0 unreadable"
    );
    assert!(run.err.contains(&counts), "{run:?}");
    assert_eq!(run.ok(), "t/fits\n");
    assert!(
        sandbox
            .pipe("hash --max-size 2", "abc")
            .err
            .contains("-: no file was read: see --max-size")
    );
    sandbox.run("hash t --exclude '['").fails("--exclude");
}

#[test]
#[cfg(target_os = "linux")]
fn another_file_system_is_left_out_on_request() {
    let sandbox = tree();
    let other = tempfile::tempdir_in("/dev/shm").unwrap();
    std::fs::write(other.path().join("file"), "").unwrap();
    std::os::unix::fs::symlink(other.path(), sandbox.path("outside/mount")).unwrap();
    let run = sandbox.run("hash -L --one-file-system outside");
    assert!(run.err.contains("1 on other file systems"), "{run:?}");
    assert_eq!(run.ok(), format!("{SHA256}  outside/far\n"));
    assert!(sandbox.run("hash -L outside").out.contains("outside/mount/"));
}

#[test]
#[cfg(target_os = "linux")]
fn access_times_are_left_alone() {
    let sandbox = tree();
    let times = "stat -c %X outside outside/far";
    let before =
        sandbox.script(&format!("touch -a -d 2001-01-01 outside outside/far; {times}")).ok();
    sandbox.run("hash outside").ok();
    assert_eq!(sandbox.script(times).ok(), before);
}

#[test]
#[cfg(unix)]
fn pipes_that_were_handed_over_are_read_and_other_barren_paths_are_named() {
    let sandbox = tree();
    for name in ["-", "/dev/stdin", "/dev/fd/0"] {
        assert_eq!(
            sandbox.pipe(&format!("scan md5 {name}"), "abc").ok(),
            format!("{MD5}  {name}\n")
        );
    }
    assert_eq!(
        sandbox.script("printf abc | digestmap scan md5 -l /dev/fd/7 7<&0 </dev/null").ok(),
        "/dev/fd/7\n"
    );
    sandbox.pipe("scan md5 - /dev/stdin", "abc").fails("can be read only once");
    std::fs::create_dir(sandbox.path("hollow")).unwrap();
    let run = sandbox
        .run("scan md5 t/fifo hollow outside /dev/null")
        .fails("t/fifo: it is a pipe")
        .fails("/dev/null: it is a pipe");
    let warned = run.err.lines().filter_map(|line| {
        line.strip_prefix("digestmap: warning: ")?.split_once(": no file was read")
    });
    assert_eq!(warned.map(|(path, _)| path).collect::<Vec<_>>(), ["hollow"]);
}

#[test]
fn each_file_of_a_wide_and_deep_tree_comes_once_with_few_descriptors() {
    let sandbox = Sandbox::new();
    let names = sorted(
        (0..1500).map(|i| format!("t/{}{i}", "d/".repeat(if i < 900 { 0 } else { i % 70 }))),
    );
    names.iter().for_each(|name| sandbox.write(name, name.repeat(40)));
    for threads in [1, 2, 100] {
        let arguments = format!("hash t --algo md5 --threads {threads}");
        #[cfg(unix)]
        let out = sandbox.script(&format!("ulimit -n 32; digestmap {arguments}")).ok();
        #[cfg(windows)]
        let out = sandbox.run(&arguments).ok().replace('\\', "/");
        assert_eq!(sorted(out.lines().map(|line| line[34..].to_owned())), names);
    }
}
