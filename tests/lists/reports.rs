//! Reports, rules, logs and dumps give their file digests and nothing else. The samples are our own.

use crate::support::{Sandbox, digests, expand, md5_lines};

/// A file's name, its text, and the digests that it lists. Numbers from 7 up are to be left out.
const REPORTS: &[(&str, &str, &str)] = &[
    // Running text.
    (
        "a",
        "The loader <t1> came in May.\nIt fetches (SHA256 <t2>), then <m1>, <m2> and <s1>.\n",
        "t1 t2 m1 m2 s1",
    ),
    ("a", "Notes\nMD5/SHA-1: <m1>/<s1>\n\x1b[1;31m<m2>\x1b[0m found\n", "m1 s1 m2"),
    (
        "a",
        "FILES:\n\n- <t1>  a.zip\n- <t2> - 4 bytes - b\n  -- <t3>\n1. <t4>\n* `+<t5>+`\n",
        "t1 t2 t3 t4 t5",
    ),
    ("a", "<t1> <t2> <t3>\n<t4>,<t5>,<t6>\n", "t1 t2 t3 t4 t5 t6"),
    ("a", "<m1>,<m2>,<m3>,<m4>\n", "m1 m2 m3 m4"),
    (
        "a",
        "Seen\nhxxps[:]//a[.]example/go?v=<m7>\nC:\\x\\<m8>\\a.exe\n<t9>.php\nsample_<m9>\nhttps://a.example/<t8>[<t1>]\n[<t2>](https://a.example/<t7>)\n<m7>@a.example\n",
        "t1 t2",
    ),
    (
        "a",
        "Notes\nImphash: <m7>, <m8>\nThumbprint (SHA-1): <s7>\nThe RC4 key is <m9>\nSerial number = 0x<m7>\n<m8> (imphash)\nFile name: <t7>\nMutex: <m9>\nFile: <m1>\n",
        "m1",
    ),
    (
        "a",
        "Notes\nKeylogger: <m1>\nPassword stealer: <m2>\nserver.key: <m3>\nIcedID: <m4>\nParent SHA256: <t1>\nPE hash: <m5>\nWhirlpool: <t2>\n",
        "m1 m2 m3 m4 t1 m5 t2",
    ),
    ("a", "Hi all,\n\nPlease block <m1>, <m2>, <m3> today.\n\nThanks\n", "m1 m2 m3"),
    ("a", "Checking <t1>... done\nNo errors\n", "t1"),
    (
        "a",
        "Algorithm : RIPEMD160\nHash      : <S7>\nPath      : a\n\nAlgorithm : SHA1\nHash      : <S1>\nPath      : a\n",
        "s1",
    ),
    // Headings.
    (
        "a.adoc",
        "== Samples\n=== Spy.Wren.7 (Day-Key)\n----\n<s1>: a.dll\n----\n=== Mutex stealer id\n<s2>\n",
        "s1 s2",
    ),
    (
        "a",
        "HASHES\n<m1>\n\nJA3 FINGERPRINT\n<m7>\n\nAES KEY\n<t2>\n\n<t1>\nMD5\n<m2>\n",
        "m1 t2 t1 m2",
    ),
    ("a", "<m1>\nImphash:\n<m7>\n", "m1"),
    ("a", "# Samples\n<m1>\n# JA3\n<m7>\n# More\n<m2>\n", "m1 m2"),
    ("a", "Samples\n# retired: <m7>\n<m1>  <m8>\n<m2>;of <m9>\n", "m1 m2"),
    (
        "a",
        "Hashes and certificates\n<s1>\nFiles signed with the certificate:\n<s2>\nFake wallets\n<s3>\n",
        "s1 s2 s3",
    ),
    (
        "a.md",
        "# <t1>\n## Wallets\n```\n0x<s7>\n```\n### Certificates\n\nSHA-1\n\n<s8>\n## Key logger\n<s1>\n",
        "t1 s1",
    ),
    (
        "a",
        "tiger\n<t1>\nARCHIVE PASSWORD\nfab742\nDate: 14 Oct 2025 08:15:42 -0400\n7c1d52aa-93be-4f06-8d21-5be0a4c6f913\nfe80::1ff:fe23:4567:890a\n",
        "t1",
    ),
    // Tables among text.
    (
        "a.adoc",
        "= T\n|===\n|SHA-1 |Filename |Imphash\n\n|`<s1>` |<m7> |<m8>\n|===\n|===\n|Serial |Thumbprint |Subject\n|<m9> |<s7>\n|ACME\n|===\n----\n<s2>\n----\n",
        "s1 s2",
    ),
    (
        "a",
        "| Field | Value |\n|---|---|\n| MD5 | <m1> |\n| Imphash | <m7> |\n\n| JA3 | Family |\n|--|--|\n| <m8> | a |\n\n| File | Kind |\n|-|-|\n| <t1> | a |\n",
        "m1 t1",
    ),
    ("a", "md5,name\n<m1>,<m7>\nname,sha1\n<s7>,<s1>\n", "m1 s1"),
    ("a.adoc", "|===\n|Kind |Path |SHA-1\n\n|a |/opt/a\n\nmore of it |<s1>\n|===\n", "s1"),
    // Fenced code.
    (
        "a.md",
        "MD5: <m1>\n```json\n{\"Signer\": {\"TBS\": {\"MD5\": \"<m7>\"}},\n\"sha1\": \"<s1>\"}\n```\nand <m2>\n",
        "m1 s1 m2",
    ),
    (
        "a.md",
        "```\n{\"md5\": \"<m1>\", ...}\n```\n~~~\n<f><name><m7></name><md5><m2></md5></f>\n~~~\n",
        "m1 m2",
    ),
    ("a.adoc", "----\nINSERT INTO f (name, md5) VALUES ('<m7>', '<m1>');\n----\n", "m1"),
    // YAML and YARA.
    ("a", "title: a\nhashes: [<m1>, <m2>, <m3>]\n", "m1 m2 m3"),
    (
        "a",
        "__metadata:\n  version: 8\n\n\"hmac@npm:^1.0\":\n  version: 1.0.0\n  checksum: 10c0/<u1>\n  linkType: hard\n\nsha1: <s1>\n",
        "u1 s1",
    ),
    (
        "a.yml",
        "id: 7c1d52aa-93be-4f06-8d21-5be0a4c6f913\nSamples:\n- MD5: <m1>\n  Authentihash:\n    MD5: <m7>\n    SHA1: <s7>\n  SHA1: <s1>\n  Sections:\n    .text:\n      MD5: <m8>\n  Hashes|contains:\n  - 'IMPHASH=<m9>'\n  - 'SHA256=<t1>'\n",
        "m1 s1 t1",
    ),
    (
        "a.yar",
        "rule a_<m7> {\n meta:\n  hash1 = \"<t1>\"\n  fingerprint = \"<t7>\"\n strings:\n  $a = \"<m8>\" wide\n  $b = {\n   00 11 22 33 44 55 66 77 88 99 aa bb cc dd ee ff\n  }\n condition:\n  pe.imphash() == \"<m9>\" or hash.md5(0, filesize) == \"<m1>\"\n}\n",
        "t1 m1",
    ),
    // Pairs.
    (
        "a",
        "MD5=<M1>,SHA256=<T1>,IMPHASH=<M7>\nSHA1=<S1>,IMPHASH=00000000000000000000000000000000\n",
        "m1 t1 s1",
    ),
    (
        "a",
        "#mtree\n./a/<m7> type=file md5digest=<m1> sha256digest=<t1>\n./key size=1 sha256=<t2>\n",
        "m1 t1 t2",
    ),
    ("a", "Package: a\nDescription-md5: <m7>\nMD5sum: <m1>\n", "m1"),
    ("a", "a.exe:\n\tMD5:\t<M1>\n\tPESHA1:\t<S7>\n\tPE256:\t<T7>\n\tIMP:\t<M7>\n", "m1"),
    (
        "a",
        " /etc/key <m1>\n /etc/cert <m2>\n /etc/<m7> <m3> obsolete\nb  <m4>  <s1>\n",
        "m1 m2 m3 m4 s1",
    ),
    ("a", "a\\b:1100:<m7>:<m1>:::\n$NT$<m2>:<m8>\n", "m1 m2"),
    // Cells and strings.
    (
        "a",
        "value,type,notes\n\"<t1>,<s1>\",file,of <t7>\nSHA1: <s2>,sha1,\na.example,host,serves <t2>\n<m7>,ja3,\nb.exe,md5,\n",
        "t1 s1 s2 t2",
    ),
    ("a", "Hash,Name,Dropped Hash,Other\n<t1>,<t7>,<t2>,<t3>\n", "t1 t2 t3"),
    ("a", "old,new\n<m1>,<m2>\n", "m1 m2"),
    (
        "a",
        "#fields\tindicator\tindicator_type\n<m1>\tIntel::FILE_HASH\n<s7>\tIntel::CERT_HASH\n",
        "m1",
    ),
    ("a", "<m1>\n00000000000000000000000000000000\n", "m1"),
    (
        "a",
        "{\"objects\": [{\"name\": \"<t7>\", \"pattern\": \"[file:name = '<m7>' AND file:hashes.'SHA-256' = '<t1>']\"},\n{\"pattern\": \"[x509-certificate:hashes.'SHA-1' = '<s7>']\"}, {\"pattern\": \"[url:value = 'http://a/<m8>']\"},\n{\"hashes\": {\"SHA-1\": \"<s8>\"}, \"type\": \"x509-certificate\"},]}",
        "t1",
    ),
    (
        "a",
        "{\"Hashes\": \"MD5=<M1>,IMPHASH=<M7>\", \"request\": \"<m2>\", \"score\": NaN}\n",
        "m1 m2",
    ),
    (
        "a",
        "{\"Object\": [{\"Attribute\": [{\"type\": \"md5\", \"value\": \"<m7>\"}], \"name\": \"pe-section\"},\n{\"Attribute\": [{\"type\": \"md5\", \"object_relation\": \"richpe\", \"value\": \"<m8>\"}, {\"type\": \"md5\", \"value\": \"<m1>\"}]}]}",
        "m1",
    ),
    (
        "a",
        "{\"components\": [{\"bom-ref\": \"<m7>\", \"hashes\": [{\"alg\": \"SHA-256\", \"content\": \"<t1>\"},\n{\"alg\": \"SHA3-256\", \"content\": \"<t7>\"}, {\"HashName\": \"EDK\", \"HashValue\": \"<m8>\"}]}]}",
        "t1",
    ),
    // XML.
    (
        "a",
        "<ioc xmlns='x'><I condition='is'><Content type='md5'><m1></Content></I>\n<I condition='isnot'><Content type='md5'><m7></Content></I>\n<I negate='true'><Content type='md5'><m8></Content></I></ioc>",
        "m1",
    ),
    ("a", "{\"pattern\": \"[file:hashes.MD5 = '<m1>' AND file:hashes.MD5 != '<m7>']\"}", "m1"),
    (
        "a",
        "<ioc xmlns='x' id='<m7>'>\n<I><Context search='FileItem/Md5sum'/><Content type='md5'><m1></Content></I>\n<I><Context search='FileItem/PEInfo/Sections/Section/Md5sum'/><Content type='md5'><m8></Content></I>\n<I><Context search='FileItem/FileName'/><Content type='string'><m9></Content></I></ioc>",
        "m1",
    ),
    (
        "a",
        "<?xml version='1.0'?>\n<d><!-- <m7> --><f><filename><m8></filename><hashdigest type='md5'>\n<m1>\n</hashdigest><hashdigest type='sha1'><s1></hashdigest></f>\n<Hash><Type>IMPHASH</Type><Simple_Hash_Value><m9></Simple_Hash_Value></Hash><x y='<t1>'>a &amp; <t2></x></d>",
        "m1 s1 t1 t2",
    ),
    (
        "a",
        "<html><td>MD5</td><td><m1></td>\n<td>Imphash</td><td><m7></td><a href=\"/f/<t7>\">a</a></html>\n",
        "m1",
    ),
    // SQL.
    ("a", "/* A script */\ncopy = f('it');\n// it's <m1>\n", "m1"),
    (
        "a",
        "BEGIN TRANSACTION;\nINSERT INTO FILE(sha256,md5,file_name) VALUES('<T1>','<M1>','<m7>');\nINSERT INTO FILE(sha256,md5,file_name) VALUES('<T2>','<M2>','a''); C:\\');\nDELETE FROM FILE WHERE md5='<M8>';\nCOMMIT;\n",
        "t1 m1 t2 m2",
    ),
    (
        "a",
        "-- dump <m7>\nCREATE TABLE `t` (`name` text, `h` blob);\nINSERT INTO `t` VALUES ('a\\'),(',0x<m1>),('<m8>',X'<s1>');\n",
        "m1 s1",
    ),
    (
        "a",
        "SET a = 0;\nCOPY public.t (path, md5) FROM stdin;\n<m7>\t\\\\x<m1>\nb\t\\N\n\\.\n",
        "m1",
    ),
];

#[test]
fn every_report_gives_its_file_digests_with_any_line_end() {
    let sandbox = Sandbox::new();
    let mut wrong = Vec::new();
    for (name, template, expected) in REPORTS {
        for end in ["\n", "\r\n"] {
            sandbox.write(name, expand(template).replace('\n', end));
            let run = sandbox.run(&format!("build {name} -o out"));
            if run.code != 0 || sandbox.dump("out") != digests(expected) {
                let explained = sandbox.run(&format!("explain {name}")).out;
                wrong.push(format!("{template:?}:\n{}{explained}", run.err));
                break;
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn query_finds_any_digest_of_a_line() {
    let sandbox = Sandbox::new();
    sandbox.build("known", "", expand("<m2>\n<t1>\n"));
    for line in [
        "MD5=<m1>,SHA256=<t1>",
        "MD5: <m1> SHA256: <t1>",
        "{\"Hashes\": \"MD5=<m1>,SHA256=<t1>\"}",
        "it is <m1> or <t1>",
    ] {
        let line = expand(line);
        assert_eq!(
            sandbox.pipe("query known --all", format!("{line}\n")).ok(),
            format!("found\t{line}\n")
        );
    }
    let zero = "0".repeat(32);
    assert_eq!(sandbox.pipe("query known -v", expand("<m2>\n") + &zero).ok(), zero + "\n");
}

#[test]
fn a_guess_is_a_warning_that_names_its_flag() {
    let sandbox = Sandbox::new();
    for (list, flag, line, usual, all) in [
        ("<m1>  <s1>\n<m2>  <s2>\n", "second", 1, "m1 m2", "m1 s1 m2 s2"),
        ("a.exe,<m1>\n<m2>,<m3>\nc.exe,<m4>\n", "name", 2, "m1 m3 m4", "m1 m2 m3 m4"),
        ("{\"md5\": \"<m1>\",\n\"comment\": \"of <m2>\"}", "note", 2, "m1", "m1 m2"),
        ("Files\n<m1>\nCertificates\n<m2>\n", "certificate", 4, "m1", "m1 m2"),
    ] {
        sandbox.write("list", expand(list));
        let said = sandbox.run("build -q list -o out").err;
        assert!(said.starts_with("digestmap: warning: left out"), "{said}");
        assert!(
            said.contains(&format!("first at list:{line}; --take {flag} takes them")),
            "{said}"
        );
        assert_eq!(sandbox.dump("out"), digests(usual));
        assert_eq!(sandbox.run(&format!("build -q list -o out --take {flag}")).err, "");
        assert_eq!(sandbox.dump("out"), digests(all));
    }
    sandbox.pipe("build - -o out --take column", expand("<m1>,<m2>\n")).ok();
    assert_eq!(sandbox.dump("out"), digests("m1 m2"));
}

#[test]
fn what_suggests_a_mistake_brings_a_warning() {
    let sandbox = Sandbox::new();
    let warning = |flags: &str, list: String| {
        sandbox.pipe(&format!("build -q - -o out --max-shrink 100 {flags}"), list).err
    };
    assert!(warning("", expand("<M1>:3\n<M2>:1\n")).contains("--algo ntlm"));
    assert_eq!(warning("--algo md5", expand("<M1>:3\n<M2>:1\n")), "");
    assert!(
        warning("", md5_lines(1, 100) + &expand("<s1>\n"))
            .contains(":101: 1 taken for sha1 among 100 md5")
    );
    assert_eq!(warning("", expand("<m1>\n<m2>\n<s1>\n")), "");
    assert!(
        warning("", expand("Files\n<m1>\nCryptographic keys\n<m2>\n"))
            .contains(":4: a word is taken although")
    );
    assert_eq!(sandbox.dump("out"), digests("m1 m2"));
    assert!(
        warning("", "68b329da9893e34099c7d8ad5cb9c940\n".to_owned()).contains("a lone newline")
    );
    assert!(
        warning("", expand("type,value\nsha256,<s1>\n"))
            .contains(":2: a digest has another algorithm's length")
    );
    assert_eq!(sandbox.dump("out"), digests("s1"));
}

#[test]
fn far_down_a_list_a_heading_or_a_header_stops_the_build() {
    let (sandbox, long) = (Sandbox::new(), md5_lines(1, 20_000));
    let list = format!("{long}Imphash\n{}", expand("<m7>\n"));
    sandbox.pipe("build - -o out --skip-bad", &list).fails(":20001: the heading");
    sandbox.build("out", "--format text", &list);
    assert_eq!(sandbox.dump("out").len(), 20_000);
    let table = format!("md5,name\n{}name,sha1\n", long.replace('\n', ",a\n"));
    sandbox.pipe("build - -o out", table).fails(":20002: a table with other columns");
}

#[test]
fn one_line_of_any_length_is_read_if_it_can_be_cut() {
    let (sandbox, list) = (Sandbox::new(), md5_lines(1, 70_000));
    let array = format!("{{\"md5\": [\"{}\"]}}", list.trim_end().replace('\n', "\",\""));
    for text in [array.clone(), format!("{{\"a\": 1}}\n{array}\n"), list.replace('\n', " ")] {
        sandbox.build("out", "", text);
        assert_eq!(sandbox.dump("out").len(), 70_000);
    }
}

#[test]
fn explain_gives_each_verdict_and_builds_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("a", expand("# <m7>\n<m1>  <m8>.exe\n<m2>0\n<s1>\n"));
    let run = sandbox.run("explain a");
    let lines: Vec<_> = run.out.lines().collect();
    assert_eq!(
        lines[..3],
        ["a:1\t<m7>\tleft-out\tcomment", "a:2\t<m1>\ttaken\tmd5", "a:2\t<m8>\tleft-out\tname"]
            .map(expand)
    );
    assert!(lines[3].starts_with(&expand("a:3\t<m2>0\tfault\tdamaged digest")));
    assert_eq!((lines[4], run.code), (&*expand("a:4\t<s1>\ttaken\tsha1"), 2));
    assert_eq!(sandbox.names(), ["a"]);
    let object: serde_json::Value =
        serde_json::from_str(&sandbox.pipe("explain - --json", expand("<m1>")).ok()).unwrap();
    assert_eq!(
        object,
        serde_json::json!({"file": "(standard input)", "line": 1, "word": expand("<m1>"), "verdict": "taken", "algorithm": "md5", "guess": false})
    );
    assert_eq!(sandbox.pipe("explain -", "nothing\n").code, 1);
}

#[test]
fn gpg_writes_digests_in_groups() {
    let sandbox = Sandbox::new();
    let groups = |template: &str, size: usize, per_line: usize, gap: &str| {
        let digits = expand(template);
        let groups: Vec<_> =
            (0..digits.len()).step_by(size).map(|at| &digits[at..at + size]).collect();
        groups.chunks(per_line).map(|line| line.join(" ")).collect::<Vec<_>>().join(gap)
    };
    let list = [
        expand("<m2>  plain\n"),
        format!("a.key: {}\n", groups("<U1>", 8, 6, "\n       ")),
        format!("b:   SHA1 = {}\n", groups("<S1>", 4, 5, "  ")),
        format!("b: RMD160 = {}\n", groups("<S7>", 4, 5, "  ")),
        format!("c: {}\n", groups("<M1>", 2, 8, "  ")),
        format!("a/long/name: \n{}\n", groups("<T1>", 8, 7, "\n")),
        format!("Primary key fingerprint: {}\n", groups("<S8>", 4, 5, "  ")),
    ];
    sandbox.build("out", "", list.concat());
    assert_eq!(sandbox.dump("out"), digests("m2 u1 s1 m1 t1"));
    // Far down a list, they come too late to be followed.
    sandbox.pipe("build - -o out", md5_lines(1, 20_000) + &list[2]).fails(":20001: ");
}

#[test]
fn go_sum_has_no_digest_of_a_file_and_the_error_says_so() {
    let list = format!(
        "example.org/a v1.0.0 h1:{0}\nexample.org/a v1.0.0/go.mod h1:{0}\n",
        "q".repeat(42) + "A="
    );
    Sandbox::new()
        .pipe("build - -o out", list)
        .fails("no digests found: left out 2 (not digests of whole files");
}

#[test]
fn an_embedded_image_is_no_fault() {
    let sandbox = Sandbox::new();
    for image in ["iVBORw0K+/".repeat(300_000), "A".repeat(3_000_000)] {
        sandbox.build(
            "out",
            "",
            expand(&format!(
                "MD5: <m1>\n<img src=\"data:image/png;base64,{image}\"> <m2>\nMD5: <m3>\n"
            )),
        );
        assert_eq!(sandbox.dump("out"), digests("m1 m2 m3"));
    }
}

pub fn templates() -> impl Iterator<Item = &'static str> {
    REPORTS.iter().map(|(_, template, _)| *template)
}
