//! Which names are vocabulary, and which are the user's data.

use digestmap_lists::{Error, Options, Verdict, read_stream};

use crate::support::{Sandbox, bytes, digests, expand, hex, sorted};

/// The verdict on each word of `text`: an algorithm, a reason, or "fault".
fn verdicts(text: &str) -> Vec<String> {
    let mut options = Options::default();
    (options.explain, options.skip_bad) = (true, true);
    let mut verdicts = Vec::new();
    read_stream("list", expand(text).as_bytes(), &options, |batch| {
        verdicts.extend(batch.words().iter().map(|word| match &word.verdict {
            Verdict::Taken(algorithm) => algorithm.to_string(),
            Verdict::LeftOut { reason, .. } => reason.name().to_owned(),
            _ => "fault".to_owned(),
        }));
        Ok::<(), Error>(())
    })
    .unwrap();
    verdicts
}

#[test]
fn headers_in_the_wild() {
    // A SHA-384 is a fault under a header that names another algorithm exactly.
    for (names, expected) in [
        ("MD5;md5_hash;FileHash-MD5;MD5 Hash Value;md5sum;malware-sample", "fault"),
        ("SHA-1;HashSHA1;filename|sha1;file.hash.sha1;sha1s", "fault"),
        ("sha256_hash;sha2_256;SHA 256;sha256digest", "fault"),
        ("hash;V4Hash;Checksum;file_hash;hashes;hash2;Payload Hash;PayloadHash", "sha384"),
        ("Hashes and certificates;Intel::FILE_HASH;checksumValue;password_hash;parent", "sha384"),
        ("size;sample;sum;IcedID;Key logger;Files signed with a certificate;Other", "sha384"),
        ("imphash;filename|authentihash;ja3-fingerprint-md5;vhash;RichPEHeaderHash", "not-file"),
        ("PESHA1;Import hash;pe.imphash", "not-file"),
        ("x509-fingerprint-sha1;Thumbprint (SHA-1);SHA-1 of the certificate", "certificate"),
        ("Intel::CERT_HASH", "certificate"),
        ("Cryptographic keys;Static key for strings", "key"),
        ("file_name;Original filename;name_on_disk;file", "name"),
        ("BLAKE2b-128", "unknown-algorithm"),
    ] {
        for name in names.split(';') {
            let found = verdicts(&format!("sha224\t{name}\n{}\t<u1>\n", hex(&bytes(1, 28))));
            assert_eq!(found, ["sha224", expected], "{name}");
        }
    }
}

/// What `docs/inputs.md` says of each topic, in each place.
#[test]
fn the_manual_has_the_table_of_precedence() {
    let manual = include_str!("../../docs/inputs.md");
    let table = manual.split("| the name is about |").nth(1).unwrap().split("\n\n").next().unwrap();
    let places = [
        "Notes\n\n@: <s1>\n",
        "md5\t@\n<m1>\t<s1>\n<m2>\tnone yet\n",
        "{\"type\": \"@\", \"value\": \"<s1>\"}",
        "Notes\n\n@ <s1> was seen\n",
        "Notes\n\n@\n<s1>\n",
        "{\"md5\": \"<m1>\", \"@\": {\"sha1\": \"<s1>\"}}",
    ];
    let mut checked = 0;
    for row in table.lines().skip(2) {
        let cells: Vec<_> = row.split('|').map(str::trim).collect();
        let example = cells[1].split('`').nth(1).unwrap();
        for (place, said) in places.iter().zip(&cells[2..]) {
            let is_taken = verdicts(&place.replace('@', example)).contains(&"sha1".to_owned());
            assert_eq!(is_taken, said.starts_with("take"), "{example} in {place:?}");
            checked += 1;
        }
    }
    assert!(checked >= 60);
}

const WORDS: &str = "key id token secret password cert certificate serial thumbprint imphash ja3 hmac \
    tlsh x509 wallet mutex strings sections icon name path url comment type value hash md5 sha1 sha256 \
    ntlm blake3 fingerprint signature";

/// A regular format: its start, a row, what stands between rows, and its end. `@` is a name.
const FORMATS: &[(&str, &str, &str, &str)] = &[
    ("", "D  @", "\n", "\n"),
    ("", "SHA256 (@) = D", "\n", "\n"),
    ("", "12  D  @", "\n", "\n"),
    ("", "@ D", "\n", "\n"),
    ("", "@:D", "\n", "\n"),
    ("", "@: D", "\n", "\n"),
    ("", "D;@", "\n", "\n"),
    ("", "D:12:@", "\n", "\n"),
    ("", "@,D,12", "\n", "\n"),
    ("", "D\t@", "\n", "\n"),
    ("file,sha256\n", "@,D", "\n", "\n"),
    ("%%%% HASHDEEP-1.0\n%%%% size,sha256,filename\n", "12,D,@", "\n", "\n"),
    ("| File | SHA-256 |\n|---|---|\n", "| @ | D |", "\n", "\n"),
    ("Release 2\n\nChecksums follow.\n\n", "@: D", "\n", "\n\nThat is all.\n"),
    ("", "SHA256 hash of @:\nD\nCertUtil: -hashfile command completed successfully.", "\n", "\n"),
    ("", "Algorithm : SHA256\nHash      : D\nPath      : C:\\@", "\n\n", "\n"),
    ("#mtree\n", "./@ sha256=D", "\n", "\n"),
    ("files:\n", "  @: D", "\n", "\n"),
    ("packages:\n", "  @:\n    sha256: D", "\n", "\n"),
    ("", "[[package]]\nname = \"@\"\nchecksum = \"D\"", "\n\n", "\n"),
    ("", "\"@@^1.0.0\":\n  version \"1.0.0\"\n  checksum: D", "\n\n", "\n"),
    ("{", "\"@\": \"D\"", ",\n", "}"),
    ("{\"files\": {", "\"@\": \"D\"", ",", "}, \"version\": 1}"),
    ("{\"checksums\": {", "\"@\": \"D\"", ",", "}}"),
    ("{\"dependencies\": {", "\"@\": {\"version\": \"1\", \"integrity\": \"sha256:D\"}", ",", "}}"),
    ("{\"default\": {", "\"@\": {\"hashes\": [\"sha256:D\"]}", ",", "}}"),
    ("{", "\"@\": [\"D\"]", ",\n", "}"),
    ("[", "{\"name\": \"@\", \"hashes\": [{\"alg\": \"SHA-256\", \"content\": \"D\"}]}", ",", "]"),
    ("", "{\"path\": \"@\", \"sha256\": \"D\"}", "\n", "\n"),
    ("<?xml version='1.0'?><r>", "<f name='@'><sha256>D</sha256></f>", "\n", "</r>"),
    ("", "INSERT INTO f (path, sha256) VALUES ('@', 'D');", "\n", "\n"),
    ("", "@:1001:aad3b435b51404eeaad3b435b51404ee:N:::", "\n", "\n"),
    ("", "@:N", "\n", "\n"),
];

#[test]
fn renaming_files_accounts_and_packages_changes_nothing() {
    let (words, mut rng) = (WORDS.split(' ').collect::<Vec<_>>(), fastrand::Rng::with_seed(1));
    let mut wrong = Vec::new();
    for (start, row, between, end) in FORMATS {
        for round in 0..40 {
            // Half of the rounds disguise every name, and the others give every third a bare word.
            let count = if round % 10 == 9 { 600 } else { rng.usize(3..12) };
            let len = if row.contains(":N") { 16 } else { 32 };
            let keys: Vec<_> = (0..count as u64).map(|i| bytes(i, len)).collect();

            let first = rng.usize(..words.len());
            let rows = keys.iter().enumerate().map(|(i, key)| {
                let word = words[(first + i) % words.len()];
                let name = match (round % 2, rng.usize(..4)) {
                    (0, _) if i % 3 == 2 && i < words.len() => word.to_owned(),
                    (0, _) => format!("plover{i}x"),
                    (_, 0) => format!("lib{i}/{word}"),
                    (_, 1) => format!("{word}.rs"),
                    (_, 2) => format!("src{i}/test.{word}"),
                    _ => format!("{word}-{i}.tar"),
                };
                let row =
                    row.replace(":N", ":D").replacen('@', "\0", 1).replace("CertUtil", "\x01");
                row.replace('D', &hex(key)).replace('\0', &name).replace('\x01', "CertUtil")
            });
            let text = [start, &*rows.collect::<Vec<_>>().join(between), end].concat();
            let (mut options, mut found) = (Options::default(), Vec::new());
            options.threads = 1;
            options.algorithms.extend((len == 16).then_some(digestmap::Algorithm::NTLM));
            let read = read_stream("list", text.as_bytes(), &options, |batch| {
                found.extend(
                    batch
                        .groups()
                        .flat_map(|group| group.digests().chunks(len).map(<[u8]>::to_vec)),
                );
                Ok::<(), Error>(())
            });
            if read.is_err() || sorted(found) != sorted(keys) {
                wrong.push(format!(
                    "{:?}\n{}",
                    read.map(|report| report.left_out),
                    &text[..text.len().min(1500)]
                ));
                break;
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
}

#[test]
fn a_password_dump_gives_its_nt_hashes_and_nothing_else() {
    let sandbox = Sandbox::new();
    let none = "NO PASSWORD*********************";
    for (dump, expected) in [
        (format!("a:500:{none}:<m1>:::\nimphash:501:{none}:{none}:::\nb:502::<m2>:::\nc:503:<m7>:{none}:::\n"), "m1 m2"),
        (
            "[*] Target system bootKey: 0x<m7>\n[*] Dumping cached domain logon information\nLAB.TEST/ann:$DCC2$10240#ann#<m8>\n\
             [*] $MACHINE.ACC\nLAB\\PC1$:<m9>:<m3>:::\ndpapi_machinekey:0x<s7>\ndpapi_userkey:0x<s8>\n[*] Dumping Domain Credentials\n\
             lab\\ann:1104:<m9>:<m1>:::\nlab\\cert:1105:<m9>:<m2>::: (status=Enabled)\n[*] Kerberos keys grabbed\n\
             ann:aes256-cts-hmac-sha1-96:<t7>\nann:aes128-cts-hmac-sha1-96:<m7>\nann:des-cbc-md5:0123456789abcdef\n"
                .to_owned(),
            "m1 m2 m3",
        ),
        (
            "DistinguishedName: CN=ann,DC=lab\nSamAccountName: imphash\nSecrets\n  NTHash: <m1>\n  LMHash: <m7>\n  NTHashHistory: \n    Hash 01: <m2>\n  \
             LMHashHistory: \n    Hash 01: <m7>\n  SupplementalCredentials:\n    NTLMStrongHash: <m8>\n    KerberosNew:\n      Credentials:\n        \
             AES256_CTS_HMAC_SHA1_96\n          Key: <t7>\n        AES128_CTS_HMAC_SHA1_96\n          Key: <m9>\n    WDigest:\n      Hash 01: <m7>\n      \
             Hash 02: <m8>\n      Hash 03: <m9>\n\nDistinguishedName: CN=bob,DC=lab\nSecrets\n  LMHash: \n  NTHash: <m3>\n"
                .to_owned(),
            "m1 m2 m3",
        ),
    ] {
        for flags in ["", "--algo ntlm"] {
            sandbox.build("out", flags, expand(&dump));
            assert_eq!(sandbox.dump("out"), digests(expected), "{dump}");
            assert!(sandbox.run("info out").ok().contains("ntlm"));
            assert_eq!(sandbox.pipe("query out -c", expand(&dump)).ok(), format!("{}\n", digests(expected).len()));
        }
    }
    sandbox.build("out", "--algo ntlm", expand("ann:<m1>\ncert:\nsvc_key:<m2>\nbob:<m3>\n"));
    assert_eq!(sandbox.dump("out"), digests("m1 m2 m3"));
}

#[test]
fn a_list_that_is_named_for_other_hashes_is_left_out_with_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("in/drivers.imphash", expand("<m7>\n"));
    sandbox.write("in/authentihash_samples.sha256", expand("<t7>\n"));
    sandbox.write("in/ja3_list.csv", expand("<m8>,a\n<m9>,b\n"));
    sandbox.write("in/imphash_study.csv", expand("md5,family\n<m1>,a\n"));
    sandbox.write("in/tlsh.md5sums", expand("<m2>  usr/bin/tlsh\n"));
    let said = sandbox.run("build in -q -o out").err;
    assert!(
        said.contains("left out 4 ") && said.contains("samples.sha256:1; --take not-file"),
        "{said}"
    );
    assert_eq!(sandbox.dump("out"), digests("m1 m2"));
    sandbox.run("build in/drivers.imphash -o out --take not-file").ok();
    assert_eq!(sandbox.dump("out"), digests("m7"));
}

#[test]
fn query_warns_of_each_row_that_it_does_not_ask_about() {
    let sandbox = Sandbox::new();
    sandbox.build("known", "", expand("<m1>\n"));
    for (list, line) in [
        ("Notes\nMD5: <m1>\nImphash: <m7>\nMD5: <m2>, key: <m8>\n", 3),
        ("type,value\nmd5,<m1>\nja3,<m7>\n", 3),
        ("[{\"md5\": \"<m1>\", \"imphash\": \"<m8>\"},\n{\"imphash\": \"<m7>\"}]", 2),
    ] {
        for flags in ["", "--algo md5", "-c"] {
            let said = sandbox.pipe(&format!("query known {flags}"), expand(list)).err;
            assert!(
                said.contains(&format!("input):{line}: passed over 1 row whose digests")),
                "{said}"
            );
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn on_a_terminal_query_ends_with_a_summary() {
    let sandbox = Sandbox::new();
    sandbox.build("known", "", expand("<m1>\n"));
    sandbox.write("list", expand("# of <m7>\n<m1>\n<m2>\n<m3>\n"));
    let shown = sandbox.on_terminal("digestmap query known -f list");
    assert!(shown.ends_with("3 rows asked: 1 found, 2 not; 1 passed over\r\n"), "{shown}");
    assert!(!sandbox.run("query known -f list").err.contains("asked"));
}
