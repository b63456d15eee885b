//! Indicators that their publisher has withdrawn: in STIX, in MISP and in ClamAV.

use super::containers::{gzip, tar};
use crate::scan::packing::md5;
use crate::support::{Sandbox, digests, expand, hex};

fn check(name: &str, text: &str, cases: &[(&str, &str)]) {
    let sandbox = Sandbox::new();
    sandbox.write(name, expand(text));
    for (flags, expected) in cases {
        sandbox.run(&format!("build {name} {flags} -o out")).ok();
        assert_eq!(sandbox.dump("out"), digests(expected), "{flags}");
    }
}

#[test]
fn stix() {
    let indicator = |before: &str, i: u8, after: &str| {
        format!(
            r#"{{{before}"type": "indicator", "pattern": "[file:hashes.MD5 = '<m{i}>']"{after}}}"#
        )
    };
    let objects = [
        indicator(r#""revoked": false, "#, 1, r#", "valid_until": "2026-03-01T00:00:01.5Z""#),
        indicator(r#""revoked": true, "#, 2, ""),
        indicator(
            "",
            3,
            &format!(r#", "description": "{}", "revoked": true"#, "x".repeat(300_000)),
        ),
        indicator(r#""indicator_types": ["unknown", "benign"], "#, 4, ""),
        indicator("", 5, r#", "valid_until": "2026-03-01T00:00:00Z""#),
        r#"{"md5": "<m6>", "signer": "A", "revoked": true, "deleted": true}"#.to_owned(),
    ];
    let cases = [
        ("", "m1 m4 m5 m6"),
        ("--active-on 2026-03-01", "m1 m6"),
        ("--take withdrawn", "m1 m2 m3 m4 m5 m6"),
    ];
    check(
        "a.json",
        &format!(r#"{{"type": "bundle", "objects": [{}]}}"#, objects.join(",\n")),
        &cases,
    );
    check("a.jsonl", &objects.join("\n"), &cases);
}

#[test]
fn misp() {
    let cases =
        [("", "m1 m3"), ("--active-on 2026-03-01", "m1"), ("--take withdrawn", "m1 m2 m3 m4")];
    let json = r#"{"Event": {"Attribute": [
        {"type": "md5", "value": "<m1>", "to_ids": true, "deleted": false},
        {"deleted": true, "type": "md5", "value": "<m2>"},
        {"type": "md5", "value": "<m3>", "to_ids": false},
        {"type": "imphash", "value": "<m9>", "deleted": true}],
      "Object": [{"Attribute": [{"type": "md5", "value": "<m4>", "deleted": false}], "name": "file", "deleted": true}]}}"#;
    check("a.json", json, &cases);
    let csv =
        "type,value,to_ids,deleted\nmd5,<m1>,1,0\nmd5,<m2>,1,1\nmd5,<m3>,0,0\nmd5,<m4>,True,True\n";
    check("a.csv", csv, &cases);
    check("disk.csv", "name,md5,deleted\na,<m1>,true\n", &[("", "m1")]);
}

#[test]
fn a_mark_that_comes_too_late_is_an_error() {
    let sandbox = Sandbox::new();
    let many = vec![r#"{"type": "md5", "value": "<m1>"}"#; 3000].join(",");
    sandbox.write("a.json", expand(&format!(r#"{{"Attribute": [{many}], "deleted": true}}"#)));
    sandbox.run("build a.json -o out").fails("marked as withdrawn");
}

#[test]
fn clamav_ignores_signatures_and_checks_its_files() {
    let sandbox = Sandbox::new();
    let signatures = expand("<m1>:1:One\n<m2>:2:Two\n<m3>:3:Three\n<m4>:4:Four\n");
    let ignored =
        format!("Two\nThree:{}\nFour:{}\n", md5(expand("<m3>:3:Three").as_bytes()), expand("<m9>"));
    let database = |signatures_in_it: &str| {
        let digest = digestmap_scan::digest_of(digestmap::Algorithm::SHA256, signatures.as_bytes());
        let info =
            format!("ClamAV-VDB:x\na.hdu:{}:{}\nDSIG:x\n", signatures.len(), hex(&digest.unwrap()));
        let files = [
            ("a.info", info.as_bytes()),
            ("a.hdu", signatures_in_it.as_bytes()),
            ("a.ign2", ignored.as_bytes()),
        ];
        [format!("{:512}", "ClamAV-VDB:x").as_bytes(), &gzip(&tar(&files))].concat()
    };
    sandbox.write("db/a.hdb", &signatures);
    sandbox.write("db/z.ign2", &ignored);
    sandbox.write("a.cvd", database(&signatures));
    for lists in ["db", "db/a.hdb db/z.ign2", "a.cvd"] {
        sandbox.run(&format!("build {lists} --strict -o out")).ok();
        assert_eq!(sandbox.dump("out"), digests("m1 m4"), "{lists}");
    }
    sandbox.pipe("build - --strict -o out", database(&signatures)).fails("taken all the same");
    sandbox
        .pipe("build - -o out", database(&signatures.replace("One", "Uno")))
        .fails("a.hdu differs");
}
