//! What a scan meets on a real machine: `/proc`, long paths, links, leases, disks and stalls.

use std::io::{BufRead, BufReader};
use std::os::fd::AsRawFd;

use crate::scan::local::{MD5, SHA256, tree};
use crate::support::{Sandbox, eventually, finish};

#[test]
fn a_pseudo_file_system_is_read_only_if_it_is_named() {
    let sandbox = tree();
    let run = sandbox.script(
        "ln -s /proc /sys outside; ln -s /proc/version outside/file; digestmap hash -L outside",
    );
    assert!(run.err.contains("3 on pseudo file systems"), "{run:?}");
    assert_eq!(run.ok(), format!("{SHA256}  outside/far\n"));
    assert_eq!(
        sandbox.run("hash /proc/version").ok(),
        sandbox.script("sha256sum /proc/version").ok()
    );
    assert!(sandbox.run("hash /proc/sys/kernel/random").out.contains("boot_id"));
}

#[test]
fn a_pattern_that_starts_with_a_dot_is_anchored() {
    let sandbox = Sandbox::new();
    ["build/a", "src/build/b"].iter().for_each(|name| sandbox.write(name, "abc"));
    for (paths, left) in [(".", "./src/build/b"), ("build src", "src/build/b")] {
        assert_eq!(
            sandbox.run(&format!("hash {paths} --exclude ./build")).ok(),
            format!("{SHA256}  {left}\n")
        );
    }
    assert_eq!(sandbox.run("hash . --exclude build").ok(), "");
}

#[test]
fn a_path_of_over_4096_bytes_is_read() {
    let (sandbox, name) = (Sandbox::new(), "n".repeat(200));
    // Each step moves the tree one folder down, so that no command needs the whole path.
    sandbox.script(&format!("mkdir t; printf abc > t/file; for i in $(seq 50); do mkdir u; mv t u/{name}; mv u t; done")).ok();
    let path = format!("t/{}file", format!("{name}/").repeat(50));
    for arguments in ["t", "-x -L t", &path] {
        assert_eq!(sandbox.run(&format!("hash {arguments}")).ok(), format!("{SHA256}  {path}\n"));
    }
}

#[test]
fn a_file_with_many_hard_links_is_read_once() {
    let sandbox = Sandbox::new();
    // A shell's count of bytes read includes those of the children that it has waited for.
    let bytes_read = || -> u64 {
        let script = "digestmap hash --sort t > ours; grep rchar /proc/$$/io";
        sandbox.script(script).ok().trim().rsplit(' ').next().unwrap().parse().unwrap()
    };
    // Starting the command reads bytes too: few on Linux itself, but megabytes under qemu.
    sandbox.write("t/0", "");
    let start_up = bytes_read();
    sandbox.write("t/0", vec![1; 4_000_000]);
    sandbox.script("for i in $(seq 39); do ln t/0 t/$i; done").ok();
    let read = bytes_read();
    assert!((4_000_000..start_up + 5_000_000).contains(&read), "{start_up} {read}");
    sandbox.script("LC_ALL=C; sha256sum t/* | cmp - ours").ok();
}

#[test]
#[ignore = "needs root and a loop device; .ci/run runs it where it can"]
fn a_named_disk_is_read() {
    let sandbox = Sandbox::new();
    sandbox.write("image", crate::support::bytes(1, 1 << 20));
    let script = "disk=$(losetup --find --show --read-only image) || exit; digestmap hash $disk; status=$?; losetup -d $disk; exit $status";
    assert_eq!(sandbox.script(script).ok()[..64], sandbox.script("sha256sum image").ok()[..64]);
}

#[test]
#[allow(unsafe_code)]
fn a_leased_file_is_waited_for_and_then_reported() {
    let sandbox = Sandbox::new();
    let leases = ["given", "kept"].map(|name| {
        sandbox.write(name, "abc");
        let file = std::fs::File::open(sandbox.path(name)).unwrap();
        // SAFETY: the descriptor is open. The signal that asks for a lease would end this process.
        unsafe { libc::signal(libc::SIGIO, libc::SIG_IGN) };
        // Another test's child may hold the file open for a moment, between its fork and its exec.
        // SAFETY: the descriptor is open.
        eventually(
            || unsafe { libc::fcntl(file.as_raw_fd(), libc::F_SETLEASE, libc::F_WRLCK) } == 0,
        );
        file
    });
    let child = sandbox.command("hash given kept").spawn().unwrap();
    // SAFETY: the descriptor is open.
    eventually(|| unsafe { libc::fcntl(leases[0].as_raw_fd(), libc::F_GETLEASE) } != libc::F_WRLCK);
    // SAFETY: the descriptor is open.
    unsafe { libc::fcntl(leases[0].as_raw_fd(), libc::F_SETLEASE, libc::F_UNLCK) };
    assert_eq!(
        finish(child).fails("kept: another process holds a lease").out,
        format!("{SHA256}  given\n")
    );
}

#[test]
fn a_read_that_stalls_names_its_file() {
    let sandbox = Sandbox::new();
    let mut child = sandbox.command("hash /dev/stdin").spawn().unwrap();
    let line = BufReader::new(child.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    assert_eq!(line, "digestmap: warning: still waiting to read /dev/stdin");
    assert_eq!(finish(child).code, 0);
}

#[test]
fn progress_counts_the_bytes_of_a_file_that_has_not_ended() {
    use digestmap_jobs::{ScanEvent, ScanOptions, scan};

    let sandbox = tree();
    std::fs::File::create(sandbox.path("huge")).unwrap().set_len(1 << 40).unwrap();
    let mut seen = None;
    let stopped =
        scan(&[sandbox.path("md5")], &[sandbox.path("huge")], &ScanOptions::default(), |event| {
            match event {
                ScanEvent::Progress(totals) if totals.bytes_read > 0 => {
                    seen = Some(totals.hashed);
                    std::ops::ControlFlow::Break(())
                }
                _ => std::ops::ControlFlow::Continue(()),
            }
        });
    assert!(stopped.is_err() && seen == Some(0));
}

#[test]
fn files_from_takes_what_find_prints_and_sort_orders_by_path() {
    let sandbox = Sandbox::new();
    ["t/b", "t/a/z", "t/a b", "t/new\nline", "-"]
        .iter()
        .for_each(|name| sandbox.write(name, "abc"));
    sandbox.build("index", "", MD5);
    let all = "t/a b\0t/a/z\0t/b\0t/new\nline\0";
    for find in ["find t -type f -print0", "find t -print0"] {
        assert_eq!(
            sandbox
                .script(&format!("{find} | digestmap scan index --files-from - --sort -l0"))
                .ok(),
            all
        );
    }
    sandbox.write("list", "t/b\r\n\r\n-\r\nt/a b\r\n");
    for indexes in ["index", "-i index"] {
        assert_eq!(
            sandbox.run(&format!("scan {indexes} --files-from list -l")).ok(),
            "t/b\n./-\nt/a b\n"
        );
    }
    assert_eq!(sandbox.pipe("hash --files-from - t/b", "").ok(), format!("{SHA256}  t/b\n"));
    sandbox.pipe("hash --files-from -", "gone\n").fails("gone: ");
    sandbox.run("hash --files-from - -").fails("only once");
}

#[test]
fn an_index_among_the_paths_brings_a_warning() {
    let sandbox = tree();
    let run = sandbox.script("cp md5 second; digestmap scan md5 second outside");
    assert!(
        run.err.contains("warning: second is scanned as a file; to ask it as an index, put -i"),
        "{run:?}"
    );
    assert!(!sandbox.run("scan md5 -i second outside").err.contains("warning"));
}
