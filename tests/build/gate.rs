//! Unattended builds: `--strict`, `--deny`, the warnings about failed downloads, and `--json`.

use serde_json::{Value, json};

use crate::lists::containers::gzip;
use crate::support::{Sandbox, bytes, expand, hex, md5_lines, sorted};

const PAGE: &str = "<!DOCTYPE html>\n<html><body>502 Bad Gateway. Request <m9></body></html>\n";

fn report(sandbox: &Sandbox, arguments: &str) -> (i32, Value) {
    let run = sandbox.run(&format!("build --json {arguments}"));
    (run.code, serde_json::from_str(&run.out).unwrap())
}

fn kinds(report: &Value) -> Vec<&str> {
    report["warnings"].as_array().unwrap().iter().map(|it| it["kind"].as_str().unwrap()).collect()
}

#[test]
fn a_failed_download_stops_a_strict_build_and_the_old_index_stays() {
    for (failed, kind) in [(String::new(), "empty-file"), (expand(PAGE), "web-page")] {
        let sandbox = Sandbox::new();
        sandbox.write("feeds/large.csv", md5_lines(1, 90));
        sandbox.write("feeds/small.txt", expand("# <m7>\n") + &md5_lines(2, 10));
        sandbox.write("feeds/.gitkeep", "");
        sandbox.write("feeds/about.html", "<html><body>Our feeds</body></html>");
        let (code, first) = report(&sandbox, "feeds --strict -o out");
        assert_eq!((code, &first["published"], kinds(&first).len()), (0, &json!(true), 0));
        assert_eq!(
            first["tables"],
            json!([{"algorithm": "md5", "keys": 100, "previous_keys": null}])
        );
        let small = &first["lists"][3];
        assert_eq!((&small["digests"], &small["left_out"]), (&json!(10), &json!({"comment": 1})));
        assert!(
            small["path"].as_str().unwrap().ends_with("small.txt")
                && small["format"] == "one digest per line"
        );

        let old = sandbox.read("out");
        sandbox.write("feeds/large.csv", failed);
        for tolerated in ["publish", kind, "shrink"] {
            let (code, refused) =
                report(&sandbox, &format!("feeds --strict --tolerate {tolerated} -o out"));
            assert_eq!((code, kinds(&refused)), (2, vec![kind, "shrink"]));
            assert_eq!(
                (&refused["published"], &refused["tables"][0]["previous_keys"]),
                (&json!(false), &json!(100))
            );
            assert!(sandbox.read("out") == old && sandbox.names() == ["feeds", "out"]);
        }
        sandbox.run(&format!("build feeds --strict --tolerate {kind} --max-shrink 90 -o out")).ok();
        assert!(sandbox.read("out") != old);
    }
}

#[test]
fn a_table_may_lose_half_its_keys_and_no_more() {
    let sandbox = Sandbox::new();
    for (list, flags, expected) in [
        (md5_lines(1, 50) + &expand("<s1>\n"), "", 0),
        (md5_lines(1, 49) + &expand("<s1>\n"), "", 1),
        (md5_lines(1, 99) + &expand("<s1>\n"), "--max-shrink 0", 1),
        (md5_lines(1, 100), "--max-shrink 100", 1),
    ] {
        sandbox.build("out", "", md5_lines(1, 100) + &expand("<s1>\n"));
        sandbox.write("new", list);
        let (code, report) = report(&sandbox, &format!("new {flags} -o out"));
        assert_eq!(
            (code, kinds(&report).iter().filter(|kind| **kind == "shrink").count()),
            (0, expected)
        );
    }
    sandbox.run("build new --max-shrink 101 -o out").fails("percentage");
}

#[test]
fn a_denied_key_stops_the_build_whatever_is_truncated() {
    let sandbox = Sandbox::new();
    sandbox.write("feed", expand("<t1>  Worm\n<t2>  Ours\n"));
    sandbox.write("md5s", expand("<m1>\n"));
    sandbox.write("ours", expand("<t2>\n<t3>\n"));
    sandbox.run("build ours --truncate -o short").ok();
    sandbox.run("build feed --values label --deny md5s --strict -o out").ok();
    let old = sandbox.read("out");
    for flags in
        ["--deny ours", "--deny short", "--deny ours --truncate", "--deny short --truncate"]
    {
        let run = sandbox.run(&format!("build feed --values label --deny md5s {flags} -o out"));
        assert!(
            run.fails(&expand("<t2>")[..32]).err.contains("(Ours)") && sandbox.read("out") == old
        );
    }
    assert_eq!(
        report(&sandbox, "feed --deny ours -o out").1["denied"][0]["digest"],
        expand("<t2>")
    );
    sandbox.run("build feed --deny ours --remove ours -o out").ok();
    sandbox.write("ours", "");
    sandbox.run("build feed --deny ours -o out").fails("ours: no digests");
    let (code, failed) = report(&sandbox, "missing -o out");
    assert!(code == 2 && failed["error"].as_str().unwrap().contains("missing"));
}

#[test]
fn a_sorted_list_of_counts_must_be_whole() {
    let sandbox = Sandbox::new();
    let lines =
        sorted(bytes(1, 20 * 5000).chunks(20).map(|digest| format!("{}:7\r\n", hex(digest))));
    let shuffled = Vec::from_iter(lines[..2000].iter().rev().cloned());
    let holed = [&lines[..2000], &lines[2100..]].concat();
    for (list, expected) in
        [(&lines[..], 0), (&shuffled, 0), (&lines[..4900], 1), (&lines[100..], 1), (&holed, 1)]
    {
        sandbox.write("pwned.txt", list.concat());
        assert_eq!(
            kinds(&report(&sandbox, "pwned.txt --max-shrink 100 -o out").1),
            vec!["missing-ranges"; expected]
        );
    }
}

#[test]
fn a_range_needs_digests_and_a_downloaders_files_are_passed_over() {
    let sandbox = Sandbox::new();
    let line = |count| format!("{}:{count}\r\n", &expand("<S1>")[5..]);
    sandbox.write("ranges/00000.txt", line(3));
    sandbox.write("ranges/00001.txt", line(0));
    sandbox.write("ranges/00001.meta", expand("{\"content_checksum\":\"<t1>\"}"));
    sandbox.write("ranges/00002.gz.tmp", &gzip(line(1).as_bytes())[..20]);
    let said = sandbox.run("build ranges -o out").err;
    assert!(
        said.contains("1048575 of the")
            && said.contains("with 00001")
            && said.contains("passed over 2 files"),
        "{said}"
    );
    assert_eq!(sandbox.dump("out").len(), 1);
}

#[test]
fn what_is_no_list_is_an_error_and_an_empty_list_to_remove_is_not() {
    let sandbox = Sandbox::new();
    let table = "--format csv --column sha256_hash";
    for (text, flags, words) in [
        (PAGE, table, "a web page"),
        ("upstream timed out\nrequest <m9> failed\ntry later\n", table, "not the table"),
        ("<html><body>Sign in</body></html>", "--allow-empty", "a web page"),
        ("md5,name\n<m1>,\"a\"\n<m2>,\"Emo", "", "cut off within quotes"),
        ("md5,note\n<m1>,a\n<m2>,\"one\ntwo\n", "--skip-bad", "cut off within quotes"),
    ] {
        sandbox.write("feed.csv", expand(text));
        sandbox.run(&format!("build feed.csv {flags} -o out")).fails(words);
    }
    sandbox.build("out", "", expand("md5,name\n<m1>,\"5 inch\n<m2>,\"7 inch\n"));
    assert_eq!(sandbox.dump("out").len(), 2);
    for (text, code) in [
        ("", 0),
        ("# none yet\n", 0),
        ("md5,name\n", 0),
        ("[]", 0),
        ("Not Found\n", 2),
        ("<html></html>", 2),
    ] {
        sandbox.write("retired", text);
        assert_eq!(sandbox.run("build out --remove retired --strict -o out").code, code, "{text}");
    }
}
