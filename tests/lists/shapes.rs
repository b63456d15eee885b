//! Lists as people have them give exactly the right set. The samples are our own.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use crate::support::{Sandbox, bytes, digests, expand, hex, md5_lines, sorted};

/// A list, and the digests that it lists. `expand` explains the notation.
const LISTS: &[(&str, &str)] = &[
    // Lines.
    ("<m1>\n<M2>\n<m1>", "m1 m2"),
    ("####\n# Samples 0 to 131071 <m9> #\n####\n<m1>\n\n  <m2>  \n", "m1 m2"),
    (
        "SHA-1\n<S1>\nMD5\n<m1>\n\nDropped files (2024-01-05 12:30:59):\n-----\n<t1>\n20240105\n",
        "s1 m1 t1",
    ),
    ("MD5, SHA1, SHA256\n<m1>\n<s1>\n<t1>\n", "m1 s1 t1"),
    ("[md5]\n<m1>\n[sha256]\n<t1>\nSee https://example.org/file/<t9>/detail?id=<m9>\n", "m1 t1"),
    (
        "<m1>  <m9>\n<m2> *<t9>\n\\<m3>  a\\nb\n<m4>  a,<m8>\n<m5>  MD5 (x) = <m7>\n",
        "m1 m2 m3 m4 m5",
    ),
    (
        "MD5 (a) = <m9>) = <m1>\nSHA2-256(b)= <t1>\n\\SHA1 (c\\\\) = <s1>\n(stdin)= <m2>\nRSA-SHA256(d)= <t2>\n",
        "m1 t1 s1 m2 t2",
    ),
    ("     298  <m1>  /x/<m9>\n12345678901  <m2>  y\n", "m1 m2"),
    (
        "00000000000000000000000000000000000000000|md5sum\n00000000000000000000000000000000000000001|a.txt\n<M1>|0000000000000000\n<M2>|0000000000000049\n",
        "m1 m2",
    ),
    ("<m1>:68:Test.A\n<s1>:*:Test.B:73\n<t1>:12:<m9>\n", "m1 s1 t1"),
    (
        "# MD5;COMMENT\n# SHA256;COMMENT\n<m1>;dropper of <t9>\n<t1>;55;a, b\n<s1>;<m9>\n<m2>;\"x\n<m3>:label\n<m4>;y\n",
        "m1 t1 s1 m9 m2 m3 m4",
    ),
    ("<S1>:3861493\n<S2>:1\n", "s1 s2"),
    (
        "\nAlgorithm       Hash         Path\n---------       ----         ----\nSHA256          <T1>   C:\\a b\\<m9>\nSHA256          <T2>\n\n",
        "t1 t2",
    ),
    (
        "\nAlgorithm : SHA1\nHash      : <S1>\nPath      : C:\\<m9>.exe\n\nAlgorithm : SHA1\nHash      : <S2>\nPath      : C:\\b\n",
        "s1 s2",
    ),
    ("SHA256 hash of <m9>:\n<t1>\nCertUtil: -hashfile command completed successfully.\n", "t1"),
    (
        "MD5-Hash von a.exe:\n<m1>\nCertUtil: -hashfile-Befehl wurde erfolgreich ausgeführt.\nHachage MD5 de b :\n<m2>\n",
        "m1 m2",
    ),
    ("X'<M1>'\n\\x<m2>\n\\\\x<m3>\n0x<M4>\n\"<m5>\"\n'<m6>',\n=\"<m7>\"\n", "m1 m2 m3 m4 m5 m6 m7"),
    ("MD5: <m1>\nSHA-256 checksum = <t1>\nsha256:<t2>\nImphash: <m9>\nFile: a.exe\n", "m1 t1 t2"),
    ("setup.exe <t1>\nmy file.dll: <t2>\n", "t1 t2"),
    ("<m1>\n\u{feff}<m2>\u{a0}\n\x1a", "m1 m2"),
    (
        "-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\n<t1>  a.iso\n-----BEGIN PGP SIGNATURE-----\n\niQIzBAEBCAAdFiEEq83vEjRWeJCrze8SNFZ4kKvN7xIFAmWZ\n=Ab3d\n-----END PGP SIGNATURE-----\n",
        "t1",
    ),
    ("# COMMENT;SHA256\na;<m1>\nb;<t1>\nc;<t2>\n", "m1 t1 t2"),
    ("# feed\n{\"md5\": \"<m1>\", \"imphash\": \"<m9>\"}\n", "m1"),
    ("File hashes, as of May\n<m1>  a,b\n<t1>  c\n", "m1 t1"),
    // Tables with a header.
    (
        "%%%% HASHDEEP-1.0\n%%%% size,md5,sha256,filename\n## $ hashdeep a,<m8>\n##\n1,<m1>,<t1>,a,<m9>\n2,<m2>,<t2>,\"b\n3,<m3>,<t3>,c\"\n",
        "m1 t1 m2 t2 m3 t3",
    ),
    (
        "\"SHA-1\",\"MD5\",\"CRC32\",\"FileName\",\"FileSize\",\"SpecialCode\"\n\"<S1>\",\"<M1>\",\"0A0B0C0D\",\"a\"b\x1a\",1,\"\"\n\"<S2>\",\"<M2>\",\"00000000\",\"c\"\",2,\"\"\n\"<S3>\",\"<M3>\",\"1E345678\",\"<m9>\",3,\"\"\n",
        "s1 m1 s2 m2 s3 m3",
    ),
    (
        "\"SHA-1\",\"FileName\",\"FileSize\",\"MD4\",\"MD5\",\"CRC32\"\n\"<S1>\",\"x\"\",1,\"00000000000000000000000000000000\",\"<M1>\",\"0\"\n\"<S2>\",\"\"y,z\",1,\"<M9>\",\"<M2>\",\"0\"\n",
        "s1 m1 s2 m2",
    ),
    (
        "\"file_id\",\"file_name\",\"directory\",\"hash\",\"comments\"\n1,\"<m9>\",,\"<M1>\",\n2,\"<m8>\",,,\n3,\"c\",,\"<M2>\",\n",
        "m1 m2",
    ),
    (
        "V4Hash,HashSHA1,FileName,FilePath,FileSize,HashSHA256\n<M1>,<S1>,<m9>,c:\\,1,\n<M2>,,b,c:\\,2,<T1>\n<M3>,0000000000000000000000000000000000000000,c,,3,\n",
        "m1 s1 m2 t1 m3",
    ),
    (
        "####\n# Bazaar dump, full #\n#\n# \"first_seen_utc\",\"sha256_hash\",\"md5_hash\",\"file_name\",\"imphash\",\"tlsh\"\n\"2024-01-01 10:00:00\", \"<t1>\", \"<m1>\", \"<t9>\", \"<m9>\", \"T1<M8>\"\n\"2024-01-01 10:00:01\", \"<t2>\", \"<m2>\", \"a, \"b\".exe\", \"n/a\", \"n/a\"\n# Number of entries: 2",
        "t1 m1 t2 m2",
    ),
    (
        "# \"first_seen\",\"ioc_id\",\"ioc_value\",\"ioc_type\",\"threat_type\",\"reference\"\n\"2024\", \"1\", \"http://example.org/<m9>\", \"url\", \"payload\", \"None\"\n\"2024\", \"2\", \"<t1>\", \"sha256_hash\", \"payload\", \"https://example.org/<t9>/\"\n\"2024\", \"3\", \"<m1>\", \"md5_hash\", \"payload\", \"None\"\n",
        "t1 m1",
    ),
    (
        "uuid,category,type,value,comment\n1,P,filename|sha1,a.js|<s1>,\n2,P,imphash,<m9>,\n3,P,md5,<m1>,\"two\nlines <m8>\"\n4,P,authentihash,<t9>,\n5,P,filename,<m7>,\n6,P,sha3-256,<t8>,\n",
        "s1 m1",
    ),
    (
        "#TYPE Microsoft.Powershell.Utility.FileHash\n\"Algorithm\",\"Hash\",\"Path\"\n\"SHA256\",\"<T1>\",\"C:\\a\"\n\"MD5\",\"<M1>\"\n",
        "t1 m1",
    ),
    (
        "Export of 5 January;;\n;;\nName;MD5;Size\n#a#;<m1>;1,5\n;;\nb;N/A;2\nName;MD5;Size\nc;<m2>;3\nTotal;;3\n",
        "m1 m2",
    ),
    (
        "name\tsha1\tparent_md5\tattachment_sha256\n\"a\t<s1>\t<m9>\t<t1>\n\t<s2>\t\t\n",
        "s1 m9 t1 s2",
    ),
    (" id |  md5  \n----+------\n  1 | \\x<m1>\n  2 | \\x<m2>\n(2 rows)\n", "m1 m2"),
    ("| File | SHA-256 |\n|---|---|\n| <m9> | `<t1>` |\n", "t1"),
    ("md5, sha1\n<m1>, <s1>\n<m2>\n", "m1 s1 m2"),
    ("MD5  SHA1  Name\n<m1>  <s1>  a b\n<m2>  <s2>  <m9>\n", "m1 s1 m2 s2"),
    ("id,fingerprint,imphash\n1,<m1>,<m9>\n2,<m2>,<m8>\n", "m1 m2"),
    ("indicator,note\nexample.org,a\n192.0.2.1,b\n<t1>,<m9>\nexample.net,c\n", "t1"),
    (
        "%%%% size,md5,sha1,sha256,filename\n## $ hashdeep -c md5,sha1,sha256,x,y a\n1,<m1>,<s1>,<t1>,a\n",
        "m1 s1 t1",
    ),
    ("md5,checksum\n<m1>,0a1b2c3d\n", "m1"),
    ("md5,extra\n<m1>,\n<m2>,<s1>\n", "m1 m2 s1"),
    ("sha256,info\n<t1>,<m1>\n<t2>,<m2>\n", "t1 m1 t2 m2"),
    ("Observable,Since\na.example,2030\n<m1>;<s1>;<t1>,2031\n", "m1 s1 t1"),
    // Tables with none.
    ("<m1>,<m2>\n<m3>,<m4>\n", "m1 m2 m3 m4"),
    ("<m1>  <s1>  a\n<m2>  <s2>  b\n", "m1 s1 m2 s2"),
    (
        "<m1>  a\n                                  <t7>\n                     UNSUPPORTED  <t8>\n<m2>  b\n",
        "m1 m2",
    ),
    ("1,a.exe,<m1>,<t1>\n2,<m9>,<m2>,\n3,c.exe,<m3>,<t3>\n", "m1 t1 m2 m3 t3"),
    ("<m1>|<s1>\n<m2>|<s2>\n", "m1 s1 m2 s2"),
    ("md5,<m1>\nimphash,<m9>\nsha1,<s1>\ndomain,example.org\n", "m1 s1"),
    // JSON.
    ("[\"<m1>\", \"<T1>\", \"other\"]", "m1 t1"),
    (
        "{\"Event\": {\"Attribute\": [\n{\"value\": \"a|<s1>\", \"type\": \"filename|sha1\", \"comment\": \"<m9>\"},\n{\"type\": \"imphash\", \"value\": \"<m8>\"}],\n\"Object\": [{\"name\": \"pe-section\", \"Attribute\": [{\"type\": \"md5\", \"value\": \"<m7>\"}]},\n{\"name\": \"file\", \"Attribute\": [{\"type\": \"malware-sample\", \"value\": \"b|<m1>\"}]}]}}",
        "s1 m1",
    ),
    (
        "{\"md5_hash\": \"<m1>\", \"sha3_384_hash\": \"<u9>\", \"imphash\": \"<m9>\", \"file_name\": \"<t9>\"}\n\n{\"sha256\": \"<t1>\", \"md5\": null}\n",
        "m1 t1",
    ),
    (
        "{\n\"objects\": [{\"type\": \"file\", \"hashes\": {\"MD5\": \"<m1>\", \"SHA-256\": \"<t1>\"}, \"sections\": [{\"md5\": \"<m9>\"}]}]}",
        "m1 t1",
    ),
    ("{\"hashes\": [\"<m1>\", \"<m2>\"], \"id\": \"<m9>\"}", "m1 m2"),
    ("{\n\"<m1>\": \"a\",\n\"<m2>\": {\"size\": 1}}", "m1 m2"),
    ("{\"samples\": [\"<t1>\", \"<t2>\"]}", "t1 t2"),
];

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn every_shape_in_every_encoding_and_with_every_line_end() {
    let sandbox = Sandbox::new();
    let mut wrong = Vec::new();
    for (template, expected) in LISTS {
        let text = expand(template);
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let variants = [
            ("plain", text.clone().into_bytes()),
            ("CR", text.replace('\n', "\r").into_bytes()),
            ("no final newline", text.trim_end().into()),
            ("UTF-8 mark", marked.clone().into_bytes()),
            ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
            ("UTF-16BE, unmarked", utf16(&text, u16::to_be_bytes)),
        ];
        for (variant, bytes) in variants {
            let run = sandbox.pipe("build - -o out", bytes);
            if run.code != 0 || sandbox.dump("out") != digests(expected) {
                wrong.push(format!("{template:?} ({variant}): {}", run.err));
                break;
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn query_reads_every_shape_too() {
    let sandbox = Sandbox::new();
    for (template, expected) in LISTS {
        sandbox.build("index", "", digests(expected).join("\n"));
        let run = sandbox.pipe("query -v index", expand(template));
        assert_eq!((run.code, &*run.out), (1, ""), "{template:?}: {}", run.err);
    }
}

#[track_caller]
fn check(flags: &str, list: impl AsRef<[u8]>, expected: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox.build("out", flags, list);
    assert_eq!(sandbox.dump("out"), digests(expected));
    sandbox.run("info out").ok()
}

fn pairs(template: &str, separator: &str) -> String {
    let digits = expand(template);
    (0..digits.len()).step_by(2).map(|at| &digits[at..at + 2]).collect::<Vec<_>>().join(separator)
}

#[test]
fn other_spellings_of_a_digest() {
    let spelt = format!(
        "MD5(a)= {}\n{}\n{} *b\n{}\n",
        pairs("<m1>", ":"),
        pairs("<s1>", " "),
        pairs("<m2>", ":"),
        pairs("<M3>", "-")
    );
    check("", spelt, "m1 s1 m2 m3");
    let (md5, sha384) =
        (BASE64_STANDARD.encode(bytes(1601, 16)), BASE64_STANDARD.encode(bytes(4801, 48)));
    check("", format!("sha384-{sha384}\n"), "u1");
    check("--format base64", format!("{md5}\n{sha384}  name\n"), "m1 u1");
    check("--format base64", format!("name,md5\na,{md5}\n"), "m1");
    check("--format raw --algo sha1", [bytes(2001, 20), bytes(2002, 20)].concat(), "s1 s2");
    check("", expand("<m1>  two\nlines\0<m2>  <m9>\n<m8>\0"), "m1 m2");
    check("", [b"name,md5\ncaf\xe9 \x81,", expand("<m1>").as_bytes()].concat(), "m1");
    check("", [b"[{\"name\":\"caf\xe9\",\"md5\":\"", expand("<m1>\"}]").as_bytes()].concat(), "m1");

    let mut encase = b"HASH\r\n\xff\0".to_vec();
    encase.resize(1152, 1);
    encase.extend([bytes(1601, 16), vec![0; 2], bytes(1602, 16), vec![0; 2]].concat());
    encase[16..20].copy_from_slice(&2_u32.to_le_bytes());
    check("", &encase, "m1 m2");
    Sandbox::new()
        .pipe("build - -o out --skip-bad", &encase[..1152 + 18])
        .fails("it has 1 of 2 digests");
}

#[test]
fn flags_override_detection() {
    let twins = expand("before,after,sha1\n<m1>,<m2>,<s1>\n");
    check("--column After", &twins, "m2");
    check("--column 1 --column sha1", &twins, "m1 s1");
    check("--algo sha1,sha256", expand("<m1>\n<s1>\n<t1>\n"), "s1 t1");
    check("--column imphash", expand("{\"md5\":\"<m1>\",\"imphash\":\"<m2>\"}"), "m2");
    check("--format lines", expand("imphash\n<m1>\n"), "m1");
    check("--format tsv", expand("a,b\t<m1>\n"), "m1");
    assert!(
        check("--column 4 --algo ntlm", expand("root:500:<m9>:<m1>:::\n"), "m1").contains("ntlm")
    );
    assert!(check("--algo ntlm", expand("<M1>:12\n"), "m1").contains("ntlm"));
    assert!(check("", expand("NTLM\n<M1>\n"), "m1").contains("ntlm"));
    assert!(check("", expand("SHA3-256(a)= <t1>\n"), "t1").contains("sha3-256"));
    assert!(
        check("--algo sha3-256", expand("sha256,sha3_256\n<t9>,<t1>\n"), "t1").contains("sha3-256")
    );
}

#[test]
fn the_summary_says_what_was_read() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.csv",
        expand("Title\nname,md5\na,<m1>\nb,d41d8cd98f00b204e9800998ecf8427e\nc,<m2>0\n"),
    );
    sandbox.write("b.txt", expand("<m1>\n"));
    let run = sandbox.run("build a.csv b.txt -o out --skip-bad");
    for words in [
        "a.csv: 2 digests read as CSV, column \"md5\"; 2 lines passed over",
        "skipped 1 bad line, starting with a.csv:5: damaged digest",
        "b.txt: 1 digest read as one digest per line",
        "out: 2 keys (md5 2)",
        "1 duplicate, 1 bad line skipped",
        "the digest of the empty file is in the set",
    ] {
        assert!(run.err.contains(words), "{words:?} in {}", run.err);
    }
    assert_eq!(run.ok(), "");
}

/// A leading blank sends a line down the general path. The fast path decodes with whatever vector
/// code the machine has, and `hex` here is plain.
#[test]
fn the_fast_path_agrees_with_the_general_one() {
    let (sandbox, mut rng) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    let (mut fast, mut general, mut expected) = (String::new(), String::new(), Vec::new());
    for i in 0..30_000 {
        let digest = hex(&bytes(i, [16, 20, 28, 32, 48, 64][i as usize / 7 % 6]));
        let cased: String =
            digest.chars().map(|c| if rng.bool() { c.to_ascii_uppercase() } else { c }).collect();
        let rest = ["", " ", "  a b ", " *c", ":1:d", ":5", ";7;e", "|f", "\tg"][rng.usize(..9)];
        let end = ["\n", "\r\n", "\r"][rng.usize(..3)];
        fast += &format!("{cased}{rest}{end}");
        general += &format!(" {cased}{rest}{end}");
        expected.push(digest);
    }
    sandbox.build("fast", "--values label", &fast);
    sandbox.build("general", "--values label --threads 3", general);
    assert!(sandbox.read("fast") == sandbox.read("general"));
    sandbox.build("set", "", fast);
    assert!(sandbox.dump("set") == sorted(expected));
}

#[test]
fn quoted_line_ends_survive_chunk_boundaries() {
    let (sandbox, listed, quoted) = (Sandbox::new(), md5_lines(1, 20_000), md5_lines(2, 20_000));
    let rows = listed
        .lines()
        .zip(quoted.lines())
        .map(|(listed, quoted)| format!("\"see\r\nx,{quoted}\r\n\"\"\",{listed}\r\n"));
    let table = "comment,md5\r\n".to_owned() + &rows.collect::<String>();
    sandbox.build("out", "", &table);
    assert!(sandbox.dump("out") == sorted(listed.lines()));
    sandbox.pipe("build - -o out", table + "x,abc123\r\n").fails(":60002: damaged");
}

pub fn templates() -> impl Iterator<Item = &'static str> {
    LISTS.iter().map(|(template, _)| *template)
}
