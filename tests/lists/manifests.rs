//! Lock files, manifests and tools' reports give their digests with the right labels. The samples are our own.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::support::{Sandbox, bytes, expand, hex, sorted};

/// A file's name, its text, and each digest that it lists with its label.
const SAMPLES: &[(&str, &str, &[&str])] = &[
    (
        "a.lock",
        "@EXPLICIT\nhttps://a.example/x/tern-1.conda#<m1>\ngit+https://a.example/tern.git#<s7>\nhttps://a.example/a.html#<m7>\n",
        &["<m1>\ttern-1.conda"],
    ),
    (
        "a.html",
        "<html>\n<a href=\"https://a.example/a.whl#sha256=<t1>\">a.whl</a>\n</html>\n",
        &["<t1>\ta.whl"],
    ),
    (
        "yarn.lock",
        "tern@1:\n  version \"1\"\n  resolved \"https://a.example/tern-1.tgz#<s1>\"\n",
        &["<s1>\ttern-1.tgz"],
    ),
    ("a.json", r#"[{"type": "file", "id": "<t1>"}, {"type": "url", "id": "<t7>"}]"#, &["<t1>\t"]),
    (
        "a.csv",
        "Name,FileId,ProgramId\na.exe,0000<s1>,0000<s7>\nb.exe,0000<s2>,0006<s8>\n",
        &["<s1>\ta.exe", "<s2>\tb.exe"],
    ),
    (
        "a.jsonl",
        "{\"name\": \"a\", \"sha1\": \"0000<s1>\"}\n{\"FileId\": \"0000<s2>\"}\n{\"FileId\": \"<m7>\"}\n",
        &["<s1>\ta", "<s2>\t"],
    ),
    ("a.hash", "#crc32\n0a1b2c3d *a\n<s1> *a\n", &["<s1>\ta"]),
    ("a", "BLAKE2sp: <t7>\nCRC32: 0A1B2C3D\nMD4: <m7>\nMD5: <m1>\n", &["<m1>\t"]),
    ("a", "MD5 (a) = <m1>\nMD4 (a) = <m7>\n", &["<m1>\ta"]),
    ("a", "SHA3-256 (a) = <t7>\nSHA256 (a) = <t1>\n", &["<t1>\ta"]),
    ("a", "<t1> Ua.txt\n<t2> UREADME\n", &["<t1>\ta.txt", "<t2>\tREADME"]),
    (
        "a",
        "<t1> Ursnif\n<t2> Ursnif\n<t3> ?a\n<t4> - b c\n",
        &["<t1>\tUrsnif", "<t2>\tUrsnif", "<t3>\ta", "<t4>\tb c"],
    ),
    ("a.csv", "name,md5\n##a.doc,<m1>\nb,<m2>\n", &["<m1>\t##a.doc", "<m2>\tb"]),
    (
        "a.csv",
        "Type,Data,Description\nfile_path,c:\\a.exe,<t1>\nip,192.0.2.1,Relay\n",
        &["<t1>\t<t1>"],
    ),
    (
        "a.json",
        r#"{"icons": [{"path": "a.png", "md5": "<m1>"}], "overlay": {"b.txt": "<m2>"}, "main_icon": {"raw_md5": "<m7>"},
        "sections": [{"name": ".text", "md5": "<m8>"}], "develop": {"tlsh": {"hashes": ["<m3>"]}}}"#,
        &["<m1>\ta.png", "<m2>\t", "<m3>\t"],
    ),
    ("a.json", r#"{"state": {"<t1>": ["a.tif", "b.tif"]}}"#, &["<t1>\ta.tif"]),
    (
        "Manifest",
        "DIST a-1.2.tar.gz 5 MD5 <m1> SHA1 <s1>\n",
        &["<m1>\ta-1.2.tar.gz", "<s1>\ta-1.2.tar.gz"],
    ),
    ("a.dat", "game (\n\trom ( name \"A (B).bin\" size 5 md5 <m1> )\n)\n", &["<m1>\tA (B).bin"]),
    (
        "a.yaml",
        "---\nsignature : x\n---\nfilename : 'a'\nmd5 : <m1>\n---\nfilename : 'b'\nmd5 : <m2>\n",
        &["<m1>\ta", "<m2>\tb"],
    ),
    (
        "a.md",
        "|Build|MD5|\n|--|--|\n|a.msi|<m1>|\n\n# More\n\n|b.zip|<m2>|\n|c.zip|<m3>|\n|d.zip|<m4>|\n",
        &["<m1>\ta.msi", "<m2>\tb.zip", "<m3>\tc.zip", "<m4>\td.zip"],
    ),
];

fn dumped(name: &str, text: &str, values: &str) -> Vec<String> {
    let sandbox = Sandbox::new();
    sandbox.write(name, text);
    let run = sandbox.run(&format!("build {name} --values {values} -o out"));
    assert_eq!(run.code, 0, "{text}{}", run.err);
    sandbox.dump("out")
}

#[test]
fn each_sample_gives_its_digests_and_labels() {
    let wrong = SAMPLES.iter().filter_map(|(name, text, expected)| {
        let found = dumped(name, &expand(text), "label");
        (found != sorted(expected.iter().map(|line| expand(line)))).then_some((text, found))
    });
    assert_eq!(Vec::from_iter(wrong), []);
}

#[test]
fn digests_in_other_spellings() {
    let [long, old, new, short] =
        [(1, 48), (2, 32), (3, 32), (4, 20)].map(|(seed, len)| bytes(seed, len));
    let [long_64, old_64, new_64, short_64] =
        [&long, &old, &new, &short].map(|it| BASE64_STANDARD.encode(it));
    let line = |digest: &[u8], label: &str| format!("{}\t{label}", hex(digest));
    let manifest = format!(
        "Manifest-Version: 1.0\r\n\r\nName: a\r\nSHA-384-Digest: {}\r\n {}\r\n\r\n",
        &long_64[..56],
        &long_64[56..]
    );
    assert_eq!(dumped("a.mf", &manifest, "label"), [line(&long, "a")]);
    let report = format!(
        "Changes\n\n  SHA256 : {} | {}\n           {} | {}\n",
        &old_64[..32],
        &new_64[..32],
        &old_64[32..],
        &new_64[32..]
    );
    assert_eq!(dumped("a.log", &report, "label"), sorted([line(&old, ""), line(&new, "")]));
    assert_eq!(
        dumped("installed", &format!("P:tern\nR:a\nZ:Q1{short_64}\n"), "none"),
        [hex(&short)]
    );
    let fours = Vec::from_iter(old.chunks(2).map(hex)).join(" ");
    assert_eq!(dumped("a", &format!("Release\nSHA256: {fours}\n"), "none"), [hex(&old)]);
    let warc = "WARC/1.1\nWARC-Payload-Digest: sha1:VGMT4NSHA2AWVOR6EVYXQUGCNSONBWE5\n";
    assert_eq!(dumped("a", warc, "none"), ["a9993e364706816aba3e25717850c26c9cd0d89d"]);
}

#[test]
fn counts_may_have_commas_between_their_thousands() {
    assert_eq!(dumped("a", &expand("<s1>:12,345,678\n"), "count"), [expand("<s1>\t12345678")]);
    for count in ["1,35", "1234,567", ",352", "1,3,5"] {
        let run = Sandbox::new()
            .pipe("build - --values count -o out", expand(&format!("<s2>:1\n<s1>:{count}\n")));
        run.fails("not a count");
    }
}
