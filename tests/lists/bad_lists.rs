//! What is damaged or ambiguous stops the build, with the file, the line, the cause and a remedy.

use crate::support::{Sandbox, digests, expand, md5_lines};

/// A list, the start of the message, and what is left of it with `--skip-bad` ("-" if it fails).
const BAD: &[(&str, &str, &str)] = &[
    (
        "<m1>\n0123456789abcdef0123456789abcde\n<m2>\n",
        ":2: damaged digest \"0123456789abcdef0123456789abcde\": it has 31 hex digits",
        "m1 m2",
    ),
    ("<m1>  a\n<m2>0  b\n", ":2: damaged digest", "m1"),
    ("<m1>\n0123456789abcdeO0123456789abcdef  b\n", "character 16 is not a hex digit", "m1"),
    ("<t1>\n<m1>g0123456789abcdef0123456789abcde\n", ":2: damaged", "t1"),
    ("<m1>\n0123456789abcdef 0123456789abcdef\n", ":2: damaged", "m1"),
    ("<m1>\n\x1b[1;31m<m2>\x1b[0m\n", ":2: damaged", "m1"),
    ("a,<m1>\nb,<m3>\nc,<b><m2></b>&nbsp;\n", ":3: damaged", "m1 m3"),
    ("name,hash\na,<m1>\nb,\x1b[1;31m<m2>\x1b[0m\n", ":3: damaged", "m1"),
    ("// feed\n[\n{\"imphash\":\n\"<m1>\"\n}]", "imphash, JA3 or the like), first at list:4", "-"),
    ("<m1>\nd41d8c", ":2: damaged", "m1"),
    ("<m1>\n1.2E+31\n", ":2: damaged digest \"1.2E+31\": a spreadsheet", "m1"),
    (
        "name;md5\na;<m1>\nb;1,23457E+31\n",
        ":3: damaged digest \"1,23457E+31\": a spreadsheet",
        "m1",
    ),
    ("name,md5\na,1.2E+31\nb,<m1>\n", ":2: damaged", "m1"),
    ("name,sha256\na,<t1>\nb,<m1>\n", ":3: damaged digest", "t1"),
    ("md5,sha1\n<m1>,<s1>0\n", ":2: damaged", "m1"),
    ("name,md5\na,<m1>\nb,c,<m2>\n", ":3: a digest stands in an unexpected place", "m1"),
    ("type,value\nmd5,<m1>\nsha1,oops\n", ":3: damaged", "m1"),
    ("SHA256 (a) = <m1>\nMD5 (b) = <m2>\n", ":1: damaged digest", "m2"),
    ("SHA512   <T1>...   C:\\a\nMD5   <M1>   C:\\b\n", "it is cut off", "m1"),
    ("HMAC-MD5(a)= <m2>\n<m1>\n", "not a known digest algorithm", "m1"),
    (
        "<m1>\n<m2>\n<m3>\nthe dropper <m9> came first\n",
        ":4: a digest stands in an unexpected place",
        "m1 m2 m3",
    ),
    ("<m1>  a\n<m2>  b\0\0\0\0\0\0c\n<m3>  d\n<m4>  e\n", ":2: the line holds NUL", "m1 m2 m3 m4"),
    ("003D68EB55068C33ACE09247EE4C639306B:3\n<s1>:1\n", "must keep its five-digit name", "s1"),
    ("{\"md5\": \"<m1>\"}\n{\"md5\": \"<m2>\n", ":2: invalid JSON", "m1 m2"),
    ("[\n{\"md5\": \"<m1>\"},\n{\"md5\": \"<m2>00\"}\n]", ":3: damaged", "m1"),
    ("[\n\"<m1>\",\n\"<m2>", ":3: invalid JSON", "-"),
    ("name,md5,imphash\na,<m1>,\nb,c,<m2>,\n", ":3: a digest stands in an unexpected place", "m1"),
    ("Hash  Path\n----  ----\n<S1>... C:\\a\n<M1>    C:\\b\n", ":3: damaged digest", "m1"),
    (
        "Algorithm : SHA512\nHash      : <T1>\nPath      : C:\\a\n\nAlgorithm : MD5\nHash : <M1>\n",
        ":2: damaged digest",
        "m1",
    ),
    ("a:500:<m7>:<m1>:::\nb:501:<m7>:0123456789abcdef0123456789abcde:::\n", ":2: damaged", "m1"),
    ("size,imphash\n1,<m1>\n", "first at list:2; --take not-file takes them", "-"),
    ("<m1>:1:A\n/<m2>:2:B\n", ":2: damaged", "m1"),
    ("<m1>;a\n0123456789abcdeO0123456789abcdeO;of <m9>\n", ":2: damaged", "m1"),
    ("MD5=<m1>0,SHA256=<t1>\n", ":1: damaged", "t1"),
    ("BLAKE2b-128 (a) = <m1>\n", "not a known digest algorithm", "-"),
    // In a report, a near miss is damage.
    ("Notes\nThe loader <m1>0 drops <t1>.\n", ":2: damaged digest", "t1"),
    ("Notes\n- SHA-256: <s1>abcd1\n- <m1>\n", "sha256 has 64", "m1"),
    ("Samples\n<m1>\n<m2>\nd41d8c", ":4: damaged", "m1 m2"),
    ("<?xml version='1.0'?>\n<a><md5><m1></md5>\n<md5><m2>", ":3: the XML ends", "-"),
    ("INSERT INTO t (md5) VALUES ('<m1>'),\n('<m2>", ":2: the last SQL statement is cut", "-"),
    ("34304:<m1>:Section.A\n", "not digests of whole files", "-"),
    ("", "no digests found", "-"),
    ("<html><body>Not found</body></html>\n", "no digests found: it is a web page", "-"),
    ("\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0\x03\0>\0\x01\0", "binary data", "-"),
];

#[test]
fn each_fault_is_named_and_can_be_skipped_only_if_it_is_one_line() {
    let sandbox = Sandbox::new();
    let mut wrong = Vec::new();
    for (template, words, rest) in BAD {
        sandbox.write("list", expand(template));
        let (strict, lenient) =
            (sandbox.run("build list -o strict"), sandbox.run("build list -o out --skip-bad"));
        let is_named = strict.code == 2
            && strict.err.starts_with("digestmap: list")
            && strict.err.contains(words);
        let is_skipped = match *rest {
            "-" => lenient.code == 2,
            _ => lenient.err.contains("1 bad line skipped") && sandbox.dump("out") == digests(rest),
        };
        if !is_named || !is_skipped {
            wrong.push(format!("{template:?}:\n{}{}", strict.err, lenient.err));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(!sandbox.path("strict").exists());
}

#[test]
fn the_first_bad_line_is_reported_at_any_thread_count() {
    let sandbox = Sandbox::new();
    let list = [md5_lines(1, 70_000), md5_lines(2, 9000), String::new()]
        .join("abc123\n")
        .replace('\n', "\r\n");
    for threads in [1, 2, 8] {
        sandbox
            .pipe(&format!("build - -o out --threads {threads}"), &list)
            .fails("(standard input):70001: damaged");
    }
}

#[test]
fn clamav_files_of_other_hashes_are_refused_by_name() {
    let sandbox = Sandbox::new();
    sandbox.write("main.IMP", expand("<m1>:1351:Name\n"));
    sandbox.run("build main.IMP -o out").fails("import tables");
}

#[test]
fn limits_bring_a_quick_refusal() {
    let sandbox = Sandbox::new();
    // The input never ends, so only a refusal ends the command.
    for (start, words) in [
        ("", "limit of 1 MiB"),
        ("md5,name\nd41d8cd98f00b204e9800998ecf8427e,", ":2: a line is longer"),
        ("[\"", "limit of 16 MiB"),
    ] {
        let mut child = sandbox.command("build - -o out").spawn().unwrap();
        let mut endless = std::io::Read::chain(start.as_bytes(), std::io::repeat(b'x'));
        std::io::copy(&mut endless, &mut child.stdin.take().unwrap()).unwrap_err();
        crate::support::finish(child).fails(words);
    }
    sandbox.pipe("build - -o out", "[".repeat(100_000)).fails("nested deeper");
    sandbox.build("out", "", expand("<m1>  ") + &"n".repeat(1_000_000));
}

#[test]
fn an_empty_list_can_be_allowed_and_then_answers() {
    let sandbox = Sandbox::new();
    sandbox.build("out", "--allow-empty", "# nothing this week\n");
    assert_eq!(sandbox.dump("out"), digests(""));
    assert_eq!(sandbox.run(&expand("query out <m1> <t1>")).code, 1);
    sandbox
        .pipe("build - -o out --algo sha1", expand("<m1>\n"))
        .fails("--algo left out all 1 digest");
}

#[test]
fn wrong_flags_are_explained() {
    let sandbox = Sandbox::new();
    sandbox.write("list", expand("name,md5\na,<m1>\n"));
    for (flags, words) in [
        ("--column nope", "there is no column \"nope\"; the columns are \"name\", \"md5\""),
        ("--column 3", "there is no column"),
        ("--format raw", "--algo"),
        ("--format raw --algo sha1", "the last record has 4 of 20 bytes"),
        ("--algo crc32", "unknown algorithm"),
        ("--algo md5,ntlm", "same length"),
        ("--value-column name", "needs --values"),
        ("--values label --on-conflict sum", "counts"),
        ("--memory 1M", "128M"),
        ("--meta nothing", "KEY=VALUE"),
        ("--temp-dir missing", "not a folder"),
        ("- -", "only once"),
    ] {
        sandbox.run(&format!("build list {flags} -o out")).fails(words);
    }
}

#[test]
fn messages_cannot_act_on_a_terminal() {
    let sandbox = Sandbox::new();
    let control = if cfg!(unix) { '\x1b' } else { '\u{9b}' };
    sandbox.write(&format!("in/a{control}[2Jb"), expand("<m1>\x1b[1m\n"));
    let run = sandbox.run("build in -o out").fails(&format!("a{}[2Jb:1", control.escape_default()));
    assert!(!run.err.contains(['\x1b', control]));
}
