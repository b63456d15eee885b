//! `query`, `dump`, `info` and the help.

use std::io::{BufRead, BufReader, Write};

use serde_json::json;

use crate::support::{Sandbox, digests, expand, finish, md5_lines};

fn known() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.build("known", "--meta 'source=a=b'", expand("<m1>\n<m2>\n<t1>\n"));
    sandbox
}

#[test]
fn query_selects_as_grep_does() {
    let sandbox = known();
    let input = "<M2>  b\r\n<m3>  c\n\n<t1>\n<m1> *a";
    for (flags, code, out) in [
        ("", 0, "<M2>  b\n<t1>\n<m1> *a\n"),
        ("-v", 0, "<m3>  c\n"),
        ("-c", 0, "3\n"),
        ("-vc -f -", 0, "1\n"),
        ("-q", 0, ""),
        ("--all", 0, "found\t<M2>  b\nabsent\t<m3>  c\nfound\t<t1>\nfound\t<m1> *a\n"),
        (
            "-v --json",
            0,
            "{\"digest\":\"<m3>\",\"algorithm\":\"md5\",\"found\":false,\"line\":\"<m3>  c\"}\n",
        ),
        ("<m3> <M1>", 0, "<M1>\n"),
        ("<m3>", 1, ""),
        ("-c <m3>", 1, "0\n"),
        ("-qv <m1>", 1, ""),
        ("-f known -c", 0, "3\n"),
    ] {
        let run = sandbox.pipe(&expand(&format!("query known {flags}")), expand(input));
        assert_eq!((run.code, run.out, run.err), (code, expand(out), String::new()), "{flags}");
    }
    let run = sandbox.pipe("query known --algo sha256", expand(input));
    assert!(run.err.contains(":1: passed over 3 rows") && run.out == expand("<t1>\n"), "{run:?}");
    assert_eq!(sandbox.run("query known").code, 1);
    // A known file must not hide an unknown one on the same line.
    assert_eq!(
        sandbox
            .pipe("query -v known", expand("{\"hashes\": [\"<m1>\", \"<m3>\", \"<m2>\"]}\n"))
            .ok(),
        expand("<m3>\n")
    );
    let rows = "md5,sha1,sha256\n<m3>,<s1>,<t1>\n<m4>,<s2>,<t2>\n";
    assert_eq!(sandbox.pipe("query known", expand(rows)).ok(), expand("<m3>,<s1>,<t1>\n"));
}

#[test]
fn what_query_cannot_answer_is_never_just_absent() {
    let sandbox = known();
    sandbox.run(&expand("query known -v <s1>")).fails("no sha1 table");
    sandbox.run("query known list.txt").fails("pass -f");
    sandbox.pipe("query known", "hello\n").fails("no digests to look up");
    assert_eq!(
        sandbox.pipe("query known", expand("<m1>\n<s1>\n<m2>\n")).fails("no sha1 table").out,
        expand("<m1>\n")
    );
    assert_eq!(
        sandbox.pipe("query known", expand("<m1>\n<m2>0\n<m2>\n")).fails(":2: damaged").out,
        expand("<m1>\n")
    );
    assert_eq!(
        sandbox.pipe("query known -c --skip-bad", expand("<m1>\n<m2>0\n<m2>\n")).ok(),
        "2\n"
    );
    sandbox.build("ntlm", "--algo ntlm", expand("<m1>"));
    assert_eq!(sandbox.pipe("query ntlm -c", expand("<m1>")).ok(), "1\n");
    sandbox.pipe("query ntlm", expand("MD5 (a) = <m1>")).fails("no md5 table");
}

#[test]
fn query_keeps_order_across_chunks_and_threads() {
    let (sandbox, all) = (Sandbox::new(), md5_lines(1, 100_000));
    let thirds: String = all.lines().step_by(3).flat_map(|line| [line, "\n"]).collect();
    sandbox.build("known", "--filter", &thirds);
    sandbox.write("all", &all);
    assert!(sandbox.run("query known -f all --threads 4").ok() == thirds);
    assert!(sandbox.pipe("query known", &all).ok() == thirds);
}

/// Each line is answered while the pipe is still open; otherwise this test would hang.
#[test]
fn query_can_be_driven_line_by_line() {
    let sandbox = known();
    sandbox.build("text", "--keys text", "a\n");
    for (index, header, hit, miss) in [
        ("known", "", "<m1>\n", "<m3>  x\r\n"),
        ("known", "name,md5\n", "a,<m1>\n", "b,<m3>\n"),
        ("known", "", "{\"md5\":\"<m1>\"}\n", "{\"md5\":\"<m3>\"}\n"),
        ("text", "", "a\n", "é\n"),
        ("text", "é\n", "a\n", "b\n"),
    ] {
        let mut child = sandbox.command(&format!("query --all {index}")).spawn().unwrap();
        let (mut input, mut output) =
            (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
        input.write_all(header.as_bytes()).unwrap();
        if index == "text" && !header.is_empty() {
            assert_eq!(output.next().unwrap().unwrap(), "absent\té");
        }
        for (line, verdict) in [(hit, "found"), (miss, "absent"), (hit, "found")] {
            input.write_all(expand(line).as_bytes()).unwrap();
            assert_eq!(
                output.next().unwrap().unwrap(),
                format!("{verdict}\t{}", expand(line).trim_end())
            );
        }
        drop(input);
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = Sandbox::new();
    sandbox.write("list", md5_lines(1, 50_000));
    sandbox.run("build list -o known").ok();
    for command in ["dump known", "dump known --sorted", "query known -f list"] {
        let mut child = sandbox.command(command).spawn().unwrap();
        drop(child.stdout.take());
        let run = finish(child);
        assert_eq!((run.code, &*run.err), (0, ""), "{command}");
    }
    #[cfg(target_os = "linux")]
    sandbox.run("dump known > /dev/full").fails("cannot write");
}

#[test]
fn a_closed_pipe_hides_no_error_and_invents_no_match() {
    let sandbox = Sandbox::new();
    sandbox.write("list", md5_lines(1, 50_000));
    sandbox.write("t/a", "a");
    sandbox.build("other", "", md5_lines(2, 1));
    for (command, status) in [
        ("query other --all -f list", 2),
        ("query other -v -f list", 0),
        ("query other -c -f list", 1),
        ("scan other -v t", 0),
        ("scan other -c t", 1),
        ("scan other -v --threads 1 missing t", 2),
        ("scan other -v --sort missing t", 2),
        ("hash t", 0),
        ("hash --threads 1 missing t", 2),
        ("hash --sort missing t", 2),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = finish(sandbox.command(command).stdout(writer).spawn().unwrap());
        let said = usize::from(command.contains("missing"));
        assert_eq!((run.code, run.err.lines().count()), (status, said), "{command}: {run:?}");
    }
}

#[test]
fn a_byte_order_mark_within_a_word_list_is_named() {
    let sandbox = Sandbox::new();
    sandbox.build("known", "", md5_lines(1, 1));
    let run = sandbox.pipe("query known --hash md5", "\u{feff}a\nb\n\u{feff}c\nd\u{feff}e\n");
    let lines: Vec<_> = run.err.lines().map(|line| line.split(':').nth(3).unwrap()).collect();
    assert!(lines == ["3", "4"] && run.err.contains("byte-order mark"), "{run:?}");
}

#[test]
fn dump_info_and_verify() {
    let sandbox = known();
    assert_eq!(sandbox.dump("known"), digests("m1 m2 t1"));
    assert_eq!(
        sandbox.run("dump known --algo sha256 --json").ok(),
        expand("{\"digest\":\"<t1>\",\"algorithm\":\"sha256\"}\n")
    );
    sandbox.run("dump known --algo sha1").fails("no sha1 table");
    assert_eq!(sandbox.run("verify known").ok(), "known: ok, 3 keys\n");
    let table = |name, keys, len| json!({"algorithm": name, "keys": keys, "digest_bytes": len, "record_bytes": len, "truncated": false, "filter": false});
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(&sandbox.run("info known --json").ok()).unwrap(),
        json!({
            "format_version": 1, "bytes": sandbox.read("known").len(), "keys": 3, "values": null,
            "tables": [table("md5", 2, 16), table("sha256", 1, 32)], "meta": {"source": "a=b"},
        })
    );
}

#[test]
fn every_command_has_an_example_a_completion_and_a_man_page() {
    let sandbox = Sandbox::new();
    let (help, completions) = (sandbox.run("--help").ok(), sandbox.run("completions bash").ok());
    sandbox.run("man pages").ok();
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.len() >= 8);
    for command in commands {
        assert!(sandbox.run(&format!("{command} --help")).ok().contains("Example"), "{command}");
        assert!(
            completions.contains(command)
                && sandbox.path(&format!("pages/digestmap-{command}.1")).exists()
        );
    }
    assert!(sandbox.run("man").ok().contains(".TH digestmap"));
}

#[test]
fn an_argument_is_read_as_a_line_of_standard_input_is() {
    let sandbox = Sandbox::new();
    sandbox.build("index", "", expand("<t1>\n<m1>\n"));
    for word in ["sha256:<t1>", "SHA256=<T1>", "md5:<m1>", "0x<m1>"].map(expand) {
        assert_eq!(sandbox.pipe("query index", &word).ok(), format!("{word}\n"));
        assert_eq!(sandbox.run(&format!("query index {word}")).ok(), format!("{word}\n"));
        assert_eq!(sandbox.run(&format!("query -c -i index {word}")).ok(), "1\n");
    }
    assert_eq!(sandbox.run(&expand("query index sha256:<t2>")).code, 1);
    sandbox.run(&expand("query index sha1:<s1>")).fails("no sha1 table");
    sandbox.run(&expand("query index sha256:<m1>")).fails("sha256");
}

#[cfg(unix)]
#[test]
fn explain_gives_a_file_name_to_json_unescaped() {
    let sandbox = Sandbox::new();
    sandbox.write("a\tb\\c", expand("<m1>\n"));
    let line: serde_json::Value =
        serde_json::from_str(&sandbox.run("explain --json .").ok()).unwrap();
    assert_eq!(line["file"], "./a\tb\\c");
}

#[test]
fn the_help_of_build_is_short_and_starts_with_the_common_flags() {
    let help = Sandbox::new().run("build --help").ok();
    assert!(help.lines().count() <= 60, "{help}");
    assert!(help.find("--values").unwrap() < help.find("--force").unwrap());
}
