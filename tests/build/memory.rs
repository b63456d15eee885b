//! The peak memory of whole commands.

use crate::support::{Sandbox, bytes, finish, hex};

/// Runs a command to success, and returns its peak resident memory in MiB.
fn peak_memory(
    sandbox: &Sandbox,
    arguments: &str,
    feed: impl FnOnce(&mut dyn std::io::Write) + Send,
) -> u64 {
    let mut child = sandbox
        .shell(&format!("ulimit -n 32; exec > /dev/null digestmap {arguments}"))
        .spawn()
        .unwrap();
    let (input, status) = (child.stdin.take().unwrap(), format!("/proc/{}/status", child.id()));
    let mut peak = 0;
    std::thread::scope(|scope| {
        scope.spawn(|| feed(&mut std::io::BufWriter::new(input)));
        while child.try_wait().unwrap().is_none() {
            let status = std::fs::read_to_string(&status).unwrap_or_default();
            let mark = status.lines().find_map(|line| {
                line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse().ok()
            });
            peak = peak.max(mark.unwrap_or(0));
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
    });
    let run = finish(child);
    assert_eq!(run.code, i32::from(arguments.starts_with("diff")), "{run:?}");
    peak / 1024
}

#[test]
fn the_whole_process_keeps_to_the_limit() {
    let sandbox = Sandbox::new();
    let building = peak_memory(
        &sandbox,
        "build - -o index --values count --memory 128M --threads 16",
        |input| {
            let tails: Vec<_> = bytes(1, 28 * 100_000).chunks(28).map(hex).collect();
            for i in 0..6_000_000_usize {
                writeln!(input, "{:08x}{}:{i}", i / 100_000 % 50, tails[i % 100_000]).unwrap();
            }
        },
    );
    let updating =
        peak_memory(&sandbox, "build index index --intersect index -o index --memory 128M", |_| {});
    assert!(
        (64..=140).contains(&building) && (64..=140).contains(&updating),
        "{building} and {updating} MiB"
    );
    assert!(sandbox.path("index").metadata().unwrap().len() > 170_000_000);
    sandbox.write("one", format!("{:064x}:1\n", 1));
    sandbox.run("build index one -o next").ok();
    for command in
        ["diff index next --memory 128M >delta", "build index --patch delta -o index --memory 128M"]
    {
        let peak = peak_memory(&sandbox, command, |_| {});
        assert!((16..=140).contains(&peak), "{command} took {peak} MiB");
    }
    sandbox.script("cmp next index").ok();
    for command in ["verify index", "dump index"] {
        let peak = peak_memory(&sandbox, command, |_| {});
        assert!(peak < 64, "{command} took {peak} MiB");
    }
}

/// The labels take 200 MB. One line in ten repeats an earlier digest, with a label of its own.
#[test]
fn the_whole_process_keeps_to_the_limit_with_distinct_labels() {
    let (sandbox, flags) = (Sandbox::new(), "--values label --memory 128M --threads 16");
    let feed = |input: &mut dyn std::io::Write| {
        let tail = "_".repeat(192);
        for i in 0..1_000_000_u64 {
            let key = if i % 10 == 9 { i / 10 * 5 } else { i };
            writeln!(input, "{:016x}{key:016x}  {i:x}/{tail}", !key).unwrap();
        }
    };
    let peaks = [
        peak_memory(&sandbox, &format!("build - -o index {flags}"), feed),
        peak_memory(&sandbox, &format!("build index - -o index --on-conflict join {flags}"), feed),
    ];
    assert!(peaks.iter().all(|peak| (48..=140).contains(peak)), "{peaks:?} MiB");
    assert!(sandbox.path("index").metadata().unwrap().len() > 200_000_000);
    for command in ["verify index", "dump index"] {
        let peak = peak_memory(&sandbox, command, |_| {});
        assert!(peak < 64, "{command} took {peak} MiB");
    }
}

/// Every file has the same label, of 100 KB, so each command prints 200 MB or more.
#[test]
fn printing_a_long_label_many_times_takes_little_memory() {
    let sandbox = Sandbox::new();
    (0..2000).for_each(|i| sandbox.write(&format!("files/{i:044}"), ""));
    let list = sandbox.run("hash files --algo md5").ok();
    sandbox.build("index", "--values label --on-conflict join", &list);
    sandbox.write("list", list);
    let label = "x".repeat(100_000);
    let lines = String::from_iter((1..=2000).map(|i| format!("{i:032x}  {label}\n")));
    sandbox.build("others", "--values label", lines);
    for command in [
        "query index -f list",
        "query index -f list --details",
        "scan index files --json",
        "scan index files --details",
        "scan index files --all --csv",
        "scan others files --unseen",
    ] {
        let peak = peak_memory(&sandbox, command, |_| {});
        assert!((1..64).contains(&peak), "{command} took {peak} MiB");
    }
}
