//! `build --ordered`, and the commands on what it builds.

use crate::support::{Sandbox, bytes, hex, md5_lines};

fn is_ordered(sandbox: &Sandbox, name: &str) -> bool {
    sandbox.run(&format!("info --json {name}")).ok().contains(r#""ordered":true"#)
}

#[test]
fn an_update_in_place_stays_ordered_and_any_other_loss_of_order_is_told() {
    let sandbox = Sandbox::new();
    sandbox.build("index", "--ordered", md5_lines(1, 1000));
    sandbox.write("more", md5_lines(2, 500));
    sandbox.write("fewer", md5_lines(1, 100));
    let update = sandbox.run("build -q more ./index --remove fewer -o index");
    assert_eq!((update.code, &*update.err), (0, ""));
    sandbox.build("fresh", "--ordered", md5_lines(2, 500) + &md5_lines(1, 1000)[3300..]);
    assert!(is_ordered(&sandbox, "index") && sandbox.read("index") == sandbox.read("fresh"));
    assert!(sandbox.run("info index").ok().contains("1,400 keys of 16 bytes, ordered"));

    assert!(sandbox.run("build index -o copy").err.contains("built with --ordered, which is not"));
    assert!(sandbox.run("build more -o index").err.contains("to serve ranges, pass --ordered"));
    assert!(!is_ordered(&sandbox, "copy") && !is_ordered(&sandbox, "index"));

    sandbox.build("empty", "--ordered --allow-empty", "");
    assert!(is_ordered(&sandbox, "empty") && sandbox.dump("empty").is_empty());
}

#[test]
fn counters_are_refused_with_the_remedy() {
    let sandbox = Sandbox::new();
    sandbox.build("index", "", md5_lines(1, 10));
    let old = sandbox.read("index");
    sandbox.write("list", (1..70_000).map(|i| format!("{i:032x}\tx\n")).collect::<String>());
    for flags in ["", "--values label --on-conflict join"] {
        sandbox.run(&format!("build list --ordered -o index {flags}")).fails("leave out --ordered");
    }
    assert!(sandbox.read("index") == old && sandbox.names() == ["index", "list"]);
}

#[test]
fn a_sorted_dump_is_that_of_any_index() {
    let sandbox = Sandbox::new();
    let line =
        |i: usize| format!("{}\t{}\n", hex(&bytes(i as u64 / 3, [16, 20, 32][i % 3])), i % 777);
    sandbox.write("list", (0..9000).map(line).collect::<String>());
    for flags in ["", "--values count --truncate", "--values label --on-conflict join --filter"] {
        sandbox.run(&format!("build list -o plain {flags}")).ok();
        sandbox.run(&format!("build list -o ordered --ordered {flags}")).ok();
        for how in ["", "--json", "--algo sha1"] {
            let dump = |name| sandbox.run(&format!("dump --sorted {name} {how}")).ok();
            assert!(
                dump("ordered").lines().count() >= 3000 && dump("ordered") == dump("plain"),
                "{flags} {how}"
            );
        }
    }
}

#[test]
fn a_large_sorted_dump_needs_no_temporary_folder() {
    let sandbox = Sandbox::new();
    sandbox.write("keys", bytes(1, 16 * 1_200_000));
    let dump = |flags| {
        sandbox.run(&format!("build keys --format raw --algo md5 -o index {flags}")).ok();
        sandbox.run("dump --sorted index --temp-dir missing")
    };
    dump("").fails("cannot sort in missing");
    let lines = dump("--ordered").ok();
    assert!(lines.len() == 33 * 1_200_000 && lines.lines().is_sorted());
}
