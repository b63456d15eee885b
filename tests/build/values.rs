//! Values, text keys and updates, through the command.

use crate::support::{Sandbox, digests, expand, md5_lines, sorted};

#[test]
fn each_format_has_a_natural_value() {
    let sandbox = Sandbox::new();
    for (flags, list, expected) in [
        ("count", "<M1>:18446744073709551615", "18446744073709551615"),
        ("count", "<m1>;55;comment", "55"),
        ("count", "name,md5,count\na,<m1>,7", "7"),
        ("count", "<m1>,7", "7"),
        ("count", "{\"md5\": \"<m1>\", \"count\": 9}", "9"),
        ("count --value-column size", "size,md5,count\n3,<m1>,7", "3"),
        ("label", "<m1>:68:Eicar.Test:73", "Eicar.Test"),
        ("label", "<m1>;55;a; b", "a; b"),
        ("label", "<m1>:wazuh label", "wazuh label"),
        ("label", "<m1> *dir/a b.txt", "dir/a b.txt"),
        ("label", "\\<m1>  a\\\\b\\nc", "a\\b\\nc"),
        ("label", "MD5 (a) = b) = <m1>", "a) = b"),
        ("label", "%%%% size,md5,filename\n1,<m1>,a,\"b", "a,\"b"),
        ("label", "file_name,md5,signature\na,<m1>,\"x \"\"y\"\"\"", "x \"y\""),
        ("label", "type,value\nfilename|md5,a.js|<m1>", "a.js"),
        ("label", "[{\"hashes\": {\"MD5\": \"<m1>\"}, \"name\": \"\\u001b[1m\"}]", "\\u{1b}[1m"),
        ("label", "{\"<m1>\": \"x\"}", "x"),
        ("label", "<m1>", ""),
        ("count", "md5,count\n<m1>,12.0", "12"),
        (
            "label",
            "samples:\n- name: a\n  tags:\n  - b\n  md5: <m1>\n  label: 'Wren'\n- label: Tern\n",
            "Wren",
        ),
        ("count", "samples:\n  - md5: <m1>\n    label: Wren\n    count: 12\n", "12"),
        ("label", "- label: Tern\n- label: Wren\n  hashes:\n    md5: <m1>\n", "Wren"),
        ("label", "```json\n{\n\"md5\": \"<m1>\",\n\"label\": \"Wren\"\n}\n```", "Wren"),
        ("label --value-column 3", "<m1>,a,b", "b"),
    ] {
        sandbox.build("out", &format!("--values {flags}"), expand(list));
        assert_eq!(sandbox.dump("out"), [expand("<m1>\t") + expected], "{list}");
    }
    sandbox
        .pipe("build - -o out --values count", expand("<m1>:1\n<m2>\n"))
        .fails(":2: the key has no count");
    sandbox
        .pipe("build - -o out --values count", expand("<m1>:18446744073709551616\n"))
        .fails("is not a count");
}

#[test]
fn a_record_keeps_its_label_across_chunks() {
    let (sandbox, list) = (Sandbox::new(), md5_lines(1, 20_000));
    let record = |(i, digest)| match i % 2 {
        0 => format!("- md5: {digest}\n  size: 1\n  label: n{i}\n"),
        _ => format!("- label: n{i}\n  size: 1\n  md5: {digest}\n"),
    };
    sandbox.build(
        "out",
        "--values label",
        list.lines().enumerate().map(record).collect::<String>(),
    );
    assert!(
        sandbox.dump("out")
            == sorted(list.lines().enumerate().map(|(i, digest)| format!("{digest}\tn{i}")))
    );
}

#[test]
fn the_digests_of_one_long_line_share_their_label() {
    let sandbox = Sandbox::new();
    // A copy for each digest would take 25 GB.
    for count in [20_000, 60_000] {
        sandbox.build(
            "out",
            "--values label --memory 128M",
            md5_lines(1, count).replace('\n', " was seen, and "),
        );
        assert!(sandbox.run("info out").ok().contains(&format!("keys    {},000", count / 1000)));
        assert!(sandbox.read("out").len() < 3 << 20);
    }
}

#[test]
fn explain_shows_each_value() {
    let sandbox = Sandbox::new();
    sandbox.write("a", expand("md5,count,label,imphash\n<m1>,7,\"x\ty\",<m7>\n"));
    for (flags, value) in
        [("count", "7"), ("label", "x\\ty"), ("source", "a"), ("label --value-column 2", "7")]
    {
        let expected = format!("a:2\t<m1>\ttaken\tmd5\t{value}\na:2\t<m7>\tleft-out\tnot-file\n");
        assert_eq!(sandbox.run(&format!("explain a --values {flags}")).ok(), expand(&expected));
    }
    assert!(sandbox.run("explain a --values count --json").ok().contains(",\"value\":7}"));
}

#[test]
fn labels_stay_text_everywhere() {
    let sandbox = Sandbox::new();
    let label = "\"},\t=1+1\n\\\u{9b}é";
    sandbox.build(
        "out",
        "--values label",
        serde_json::json!({"md5": expand("<m1>"), "label": label}).to_string(),
    );
    for command in ["dump out --json", "query out --json <m1>"] {
        let object: serde_json::Value =
            serde_json::from_str(&sandbox.run(&expand(command)).ok()).unwrap();
        assert_eq!(object["value"], label);
    }
    assert_eq!(
        sandbox.run(&expand("query out <M1>")).ok(),
        expand("<M1>\t\"},\\t=1+1\\n\\\\u{9b}é\n")
    );
    sandbox.build("again", "--values label", sandbox.run("dump out --json").ok());
    assert_eq!(sandbox.read("again"), sandbox.read("out"));
    sandbox.build("out", "--values label", [expand("<m1>  caf").as_bytes(), b"\xe9"].concat());
    assert_eq!(sandbox.dump("out"), [expand("<m1>\tcaf\\xe9")]);
}

#[test]
fn values_take_the_narrowest_width_and_each_label_is_stored_once() {
    let sandbox = Sandbox::new();
    let size = |flags: &str, suffix: &str| {
        sandbox.build("out", flags, md5_lines(1, 10_000).replace('\n', &format!("{suffix}\n")));
        sandbox.read("out").len()
    };
    let set = size("", "");
    let label = format!("  {}", "x".repeat(200));
    for (kind, suffix, width) in [
        ("count", ":255", 1),
        ("count", ":256", 2),
        ("count", ":16777215", 3),
        ("label", &label, 1),
    ] {
        assert_eq!((size(&format!("--values {kind}"), suffix) - set + 500) / 10_000, width);
    }
}

#[test]
fn conflicts_follow_input_order_at_any_thread_count() {
    let sandbox = Sandbox::new();
    let filler = md5_lines(1, 30_000).replace('\n', ":1\n");
    sandbox.write("a", expand("<m1>:5\n") + &filler + &expand("<m1>:9\n") + &filler);
    sandbox.write("b", expand("<m1>:2\n"));
    for (rule, expected) in [("last", 2), ("first", 5), ("max", 9), ("sum", 16)] {
        for threads in [1, 4] {
            let run = sandbox.run(&format!(
                "build a b -o out --values count --on-conflict {rule} --threads {threads}"
            ));
            assert!(run.err.contains("30,002 duplicates, 1 conflict,"), "{run:?}");
            assert_eq!(
                sandbox.run(&expand("query out <m1>")).ok(),
                expand(&format!("<m1>\t{expected}\n"))
            );
        }
    }
    sandbox
        .run("build a b -o out --values count --on-conflict error")
        .fails(&expand("<m1> has two values, \"5\" and \"9\""));
    sandbox
        .pipe(
            "build - -o out --values count --on-conflict sum",
            expand("<m1>:18446744073709551615\n<m1>:1"),
        )
        .fails("64 bits");
    sandbox.build("out", "--values count --on-conflict sum", expand("<m1>\n<m1>\n<m1>\n"));
    assert_eq!(sandbox.dump("out"), [expand("<m1>\t3")]);
}

#[test]
fn text_keys_are_taken_as_they_are() {
    let sandbox = Sandbox::new();
    sandbox.build("out", "--keys text", b"# not a comment\r\n a,b \n\n{\"x\":1}\ncaf\xe9\n");
    let run = sandbox.pipe("query out", b"a,b\n a,b \n# not a comment\ncaf\xe9\ncaf\n");
    assert_eq!(run.bytes, b" a,b \n# not a comment\ncaf\xe9\n");
    assert_eq!(sandbox.run("query out '{\"x\":1}' other").ok(), "{\"x\":1}\n");

    sandbox.build("out", "--keys text", b"user\0\x01\x1f\x02host\nuser\n");
    assert_eq!(sandbox.pipe("query out -c", b"user\0\x01\x1f\x02host\nhost\n").ok(), "1\n");

    sandbox.build(
        "out",
        "--keys text --column url --values label",
        "Feed\nid,url,threat\n1,\"http://a/x,y\",phish\n2,#b,spam\n",
    );
    assert_eq!(
        sandbox.run("query out url http://a/x,y '#b'").ok(),
        "http://a/x,y\tphish\n#b\tspam\n"
    );
    sandbox.write("gone", "#b\n");
    sandbox.run("build out --remove gone -o out").ok();
    sandbox.build("fresh", "--keys text --values label", "http://a/x,y\tphish\n");
    assert_eq!(sandbox.read("out"), sandbox.read("fresh"));
}

#[test]
fn an_update_equals_a_fresh_build() {
    let sandbox = Sandbox::new();
    let lines: Vec<_> = md5_lines(1, 50_000)
        .lines()
        .enumerate()
        .map(|(i, md5)| format!("{md5}  label {}\n", i / 100))
        .collect();
    let flags = "--filter --meta release=2";
    sandbox.build("index", "--values label --meta release=1", lines[..40_000].concat());
    sandbox.write("new", lines[30_000..].concat());
    sandbox.build("old.dmap", "", lines[..10_000].concat());
    sandbox.write("current", lines[5000..45_000].concat() + &md5_lines(2, 100));
    let run = sandbox
        .run(&format!("build index new --remove old.dmap --intersect current -o index {flags}"));
    assert!(run.err.contains("10,000 duplicates, 0 conflicts, 15,000 removed"), "{run:?}");
    sandbox.build("fresh", &format!("--values label {flags}"), lines[10_000..45_000].concat());
    assert!(sandbox.read("index") == sandbox.read("fresh"));
    assert!(sandbox.run("info index").ok().contains("meta    release=2\n"));

    let run = sandbox.run("build index --values none -o index");
    assert!(
        run.err.contains("--filter, which is not carried over")
            && run.err.contains("--meta, which")
    );
    assert!(sandbox.dump("index") == sorted(lines[10_000..45_000].iter().map(|line| &line[..32])));

    sandbox.run("build index --remove index -o index").ok();
    sandbox.build("fresh", "--allow-empty", "");
    assert_eq!(sandbox.read("index"), sandbox.read("fresh"));
}

#[test]
fn each_table_is_a_set_of_its_own() {
    let sandbox = Sandbox::new();
    sandbox.build("both", "", expand("md5,sha1\n<m1>,<s1>\n<m2>,<s2>\n"));
    sandbox.write("md5", expand("<m1>\n"));
    assert!(
        sandbox
            .run("build both --remove md5 -o out")
            .err
            .contains("md5 has no sha1 digests, so none of those is removed")
    );
    assert_eq!(sandbox.dump("out"), digests("m2 s1 s2"));
    sandbox.run("build both --intersect md5 -o out").ok();
    sandbox.run("build md5 -o fresh").ok();
    assert_eq!(sandbox.read("out"), sandbox.read("fresh"));
}

#[test]
fn what_cannot_be_combined_is_refused() {
    let sandbox = Sandbox::new();
    for (name, flags, list) in [
        ("md5", "", "<m1>"),
        ("ntlm", "--algo ntlm", "<m1>"),
        ("text", "--keys text", "a"),
        ("full", "", "<t1>"),
        ("cut", "--truncate", "<t1>\n<t2>"),
        ("counts", "--values count", "<m1>:1"),
        ("labels", "--values label", "<m1>:a"),
    ] {
        sandbox.build(name, flags, expand(list));
    }
    for (inputs, words) in [
        ("ntlm md5", "md5 keys cannot be combined with ntlm"),
        ("md5 --remove ntlm", "cannot be combined"),
        ("text full", "cannot be combined"),
        ("cut full", "pass --truncate"),
        ("full cut", "pass --truncate"),
        ("full --intersect cut", "truncated and full"),
        ("counts labels", "counts and labels"),
        ("counts md5", "no count"),
    ] {
        sandbox.run(&format!("build {inputs} -o out")).fails(words);
    }
    sandbox.run("build full cut --truncate -o out").ok();
    assert_eq!(sandbox.read("out"), sandbox.read("cut"));
    sandbox.run("build cut --remove full -o out").ok();
    assert_eq!(sandbox.run(&expand("query out <t1> <t2>")).ok(), expand("<t2>\n"));
    // Its dump must not come back as MD5.
    sandbox.pipe("build - -o out", sandbox.run("dump cut --json").ok()).fails("sha256 has 64");
}

#[test]
fn sources_are_joined_whatever_their_order_or_grouping() {
    let sandbox = Sandbox::new();
    for (name, list) in [
        ("b.txt", "<m1>\n<m2>\n<m1>\n"),
        ("a.txt", "<m1>\n<t1>\n"),
        ("more/c.txt", "<m1>\n<m2>\n<m3>\n"),
    ] {
        sandbox.write(name, expand(list));
    }
    let build = |lists: &str| {
        sandbox.run(&format!("build {lists} --values source --on-conflict join -o index")).ok();
        sandbox.read("index")
    };
    let joined = build("b.txt more a.txt");
    let expected = [
        "<m1>\ta.txt | b.txt | more/c.txt",
        "<m2>\tb.txt | more/c.txt",
        "<m3>\tmore/c.txt",
        "<t1>\ta.txt",
    ];
    assert_eq!(sandbox.dump("index"), crate::support::sorted(expected.map(expand)));
    assert!(build("a.txt b.txt more b.txt") == joined);
    build("more a.txt");
    assert!(build("index b.txt a.txt") == joined);
    sandbox.run("build a.txt --on-conflict join -o index").fails("stores no labels");
}

#[test]
fn joining_agrees_with_a_map_of_sets() {
    use std::collections::{BTreeMap, BTreeSet};
    let (sandbox, mut rng) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    let keys = crate::support::md5_lines(1, 70_000);
    let (keys, mut list, mut model): (Vec<_>, _, BTreeMap<_, BTreeSet<_>>) =
        (keys.lines().collect(), String::new(), BTreeMap::new());
    for _ in 0..200_000 {
        let (key, label) = (keys[rng.usize(..keys.len())], format!("family {}", rng.u8(..40)));
        list += &format!("{key}\t{label}\n");
        model.entry(key).or_default().insert(label);
    }
    sandbox.write("gone", keys[..1000].join("\n"));
    keys[..1000].iter().for_each(|key| drop(model.remove(key)));
    sandbox.build("index", "--values label --on-conflict join --remove gone", list);
    let expected: Vec<_> = model
        .into_iter()
        .map(|(key, labels)| format!("{key}\t{}", Vec::from_iter(labels).join(" | ")))
        .collect();
    assert!(sandbox.dump("index") == expected);
}
