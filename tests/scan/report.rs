//! `scan --all`, and the CSV of every command.

use std::collections::BTreeMap;
use std::io::{Cursor, Write};
use std::time::{Duration, UNIX_EPOCH};

use super::packing::md5;
use crate::lists::containers::{gzip, tar};
use crate::support::{Sandbox, expand, sorted};

const SHA1_OF_A: &str = "86f7e437faa5a7fce15d1ddcb9eaeaea377667b8";

type Row = BTreeMap<String, String>;

/// The reader refuses a row that lacks a column.
fn rows(csv: &str) -> Vec<Row> {
    csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect()
}

/// For each row, the cells of `columns`, with `;` between.
fn cells(csv: &str, columns: &str) -> Vec<String> {
    let of = |row: &Row| Vec::from_iter(columns.split(' ').map(|name| &*row[name])).join(";");
    sorted(rows(csv).iter().map(of))
}

fn case() -> Sandbox {
    let sandbox = Sandbox::new();
    ["a", "b", "c", "d.log"].iter().for_each(|name| sandbox.write(name, name));
    sandbox.write("cut.tar", &tar(&[("x", b"a")])[..1024]);
    let [a, b] = [b"a", b"b"].map(|bytes| md5(bytes));
    sandbox.build("bad", "--values label", format!("{a}  worm\n{b}  tool\n"));
    sandbox.build("more", "--values label", format!("{a}  seen\n"));
    sandbox.build("known", "", format!("{b}\n"));
    sandbox
}

const SCAN: &str =
    "scan bad -i more --unless known --all -z --exclude '*.log' a b c d.log cut.tar gone";

#[test]
fn every_path_has_one_row_and_the_rows_add_up() {
    let run = case().run(&format!("{SCAN} --digests sha1 --csv"));
    assert!(run.out.starts_with(
        "status,path,size,md5,sha1,modified,changed,created,mode,owner,index,value,reason\n"
    ));
    assert_eq!(
        cells(&run.out, "path status size index value"),
        [
            "a;found;1;bad | more;worm | seen",
            "b;allowed;1;bad | known;tool",
            "c;absent;1;;",
            "cut.tar!/;unreadable;;;",
            "cut.tar!/x;found;1;bad | more;worm | seen",
            "cut.tar;absent;1024;;",
            "d.log;skipped;;;",
            "gone;unreadable;;;",
        ]
    );
    assert!(cells(&run.out, "path sha1").contains(&format!("a;{SHA1_OF_A}")));
    assert!(rows(&run.out).iter().all(|row| row["reason"].is_empty() != row["md5"].is_empty()));
    assert_eq!(run.code, 2);
    for words in ["5 files", "2 in an index, 2 not, 1 allowed", "1 excluded, 2 unreadable"] {
        assert!(run.err.contains(words), "{}", run.err);
    }
}

#[test]
fn json_and_lines_have_the_same_records() {
    let sandbox = case();
    let [csv, json, lines] =
        ["--csv", "--json", "-l"].map(|form| sandbox.run(&format!("{SCAN} --sort {form}")).out);
    assert_eq!([json.lines().count(), lines.lines().count()], [8, 8]);
    for ((row, object), line) in rows(&csv).iter().zip(json.lines()).zip(lines.lines()) {
        let object: BTreeMap<String, serde_json::Value> = serde_json::from_str(object).unwrap();
        for (name, cell) in row.iter().filter(|(name, _)| *name != "value") {
            let text = match &object[name] {
                serde_json::Value::Null => String::new(),
                value => value.as_str().map_or(value.to_string(), str::to_owned),
            };
            assert_eq!(text.replace('\\', "/"), *cell, "{name}");
        }
        assert_eq!(
            line,
            format!("{}\t{}\t{}", row["status"], row["path"], row["reason"]).trim_end()
        );
    }
}

#[test]
fn the_status_is_that_of_a_plain_scan_and_extra_digests_are_not_looked_up() {
    let sandbox = case();
    let run = sandbox.run("scan bad --unless known --all --csv b c");
    assert_eq!((run.code, rows(&run.out).len()), (1, 2));
    let run = sandbox.run("scan bad --csv c");
    assert_eq!((run.code, run.out.lines().count()), (1, 1));
    assert_eq!(
        sandbox.run("scan bad --digests sha1 a").ok(),
        format!("{}  a\tsha1:{SHA1_OF_A}\n", md5(b"a"))
    );
    sandbox.build("both", "", expand(&format!("<m1>\n{SHA1_OF_A}\n")));
    assert_eq!(sandbox.run("scan both --algo md5 --digests sha1 a").code, 1);
    sandbox.run("scan bad --digests ntlm a").fails("--digests: ntlm is not computed");
}

#[test]
fn a_file_has_its_own_times_mode_and_owner_and_a_stream_has_none() {
    let sandbox = case();
    let file = std::fs::File::options().write(true).open(sandbox.path("a")).unwrap();
    file.set_modified(UNIX_EPOCH + Duration::from_millis(1_000_000_000_250)).unwrap();
    drop(file);
    for flags in ["", "--archives"] {
        let csv = sandbox.pipe(&format!("hash --csv {flags} a -"), "piped").ok();
        assert_eq!(cells(&csv, "path modified"), ["'-;", "a;2001-09-09T01:46:40.25Z"]);
    }
    #[cfg(unix)]
    {
        let csv = sandbox.script("chmod 4750 a && digestmap hash --csv a").ok();
        let owner = sandbox.script("id -u").ok();
        assert_eq!(cells(&csv, "mode owner"), [format!("4750;{}", owner.trim())]);
        assert!(*rows(&csv)[0]["changed"] > *"2020");
    }
}

#[test]
fn a_member_has_what_its_archive_records() {
    const TIME: u64 = 1_000_000_000;
    let mut tar = ::tar::Builder::new(Vec::new());
    let mut header = ::tar::Header::new_ustar();
    header.set_mtime(TIME);
    header.set_mode(0o755);
    header.set_uid(7);
    header.set_size(1);
    tar.append_data(&mut header, "plain", &b"a"[..]).unwrap();
    tar.append_pax_extensions([
        ("mtime", &b"-1.5"[..]),
        ("ctime", b"60.000000001"),
        ("uid", b"3000000"),
    ])
    .unwrap();
    header.set_size(2 << 20);
    tar.append_data(&mut header, "pax", &vec![1; 2 << 20][..]).unwrap();
    header.set_entry_type(::tar::EntryType::Link);
    header.set_size(0);
    header.set_uid(8);
    tar.append_link(&mut header, "link", "plain").unwrap();

    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let time = zip::DateTime::from_date_and_time(2001, 9, 9, 1, 46, 40).unwrap();
    let options = zip::write::FullFileOptions::default().last_modified_time(time);
    let mut options = options.system(zip::System::Unix).unix_permissions(0o600);
    zip.start_file("dos", options.clone()).unwrap();
    options.add_extra_field(0x5455, [1, 60, 0, 0, 0], false).unwrap();
    options.add_extra_field(0x7875, [1, 2, 0xe8, 3, 2, 0, 0], false).unwrap();
    zip.start_file("unix", options).unwrap();

    let mut gz = flate2::GzBuilder::new().mtime(TIME as u32).write(Vec::new(), Default::default());
    gz.write_all(b"a").unwrap();
    let cpio = |mode: u32, name: &str| {
        format!(
            "070707{:012}{mode:06o}{:06o}{:018}{TIME:011o}{:06o}{:011}{name}\0",
            0,
            9,
            0,
            name.len() + 1,
            0
        )
    };
    let sandbox = Sandbox::new();
    sandbox.write("tgz", gzip(&tar.into_inner().unwrap()));
    sandbox.write("zip", zip.finish().unwrap().into_inner());
    sandbox.write("f.gz", gz.finish().unwrap());
    sandbox.write(
        "ar",
        format!("!<arch>\n{:<16}{TIME:<12}{:<6}{:<6}{:<8}{:<10}`\n", "f/", 5, 6, 100_640, 0),
    );
    sandbox.write("cpio", cpio(0o100_444, "f") + &cpio(0, "TRAILER!!!"));
    let csv = sandbox.run("hash --archives --csv tgz zip f.gz ar cpio").ok();
    let mut members = cells(&csv, "path modified changed mode owner");
    members.retain(|row| row.contains('!'));
    assert_eq!(
        members,
        [
            "ar!/f;2001-09-09T01:46:40Z;;0640;5",
            "cpio!/f;2001-09-09T01:46:40Z;;0444;9",
            "f.gz!/f;2001-09-09T01:46:40Z;;;",
            "tgz!/link;2001-09-09T01:46:40Z;;0755;8",
            "tgz!/pax;1969-12-31T23:59:58.5Z;1970-01-01T00:01:00.000000001Z;0755;3000000",
            "tgz!/plain;2001-09-09T01:46:40Z;;0755;7",
            "zip!/dos;2001-09-09T01:46:40Z;;0600;",
            "zip!/unix;1970-01-01T00:01:00Z;;0600;1000",
        ]
    );
}

#[cfg(unix)]
#[test]
fn any_name_is_text_in_a_spreadsheet_and_comes_back_as_a_label() {
    let sandbox = Sandbox::new();
    let guarded = ["=cmd|' x'!A0", "+1", "-1", "@SUM(1)", "'quoted", " =1", "\tx"];
    let others = ["a,\"b\"", "a\nb\r\nc", "# 1", "%%%% x", "a;=1", "é", &expand("<m1>")];
    let names = Vec::from_iter(guarded.iter().chain(&others));
    names.iter().for_each(|name| sandbox.write(&format!("files/{name}"), name));
    sandbox.build("index", "--values label", expand(&format!("md5,name\n{},<m2>\n", md5(b"+1"))));
    for command in ["hash --algo md5", "scan ../index --all"] {
        let csv = sandbox.script(&format!("cd files && digestmap {command} --csv -- *")).ok();
        let expected = guarded.map(|name| format!("'{name}")).into_iter();
        assert_eq!(cells(&csv, "path"), sorted(expected.chain(others.map(String::from))));

        sandbox.build("again", "--values label", &csv);
        let dumped = rows(&sandbox.run("dump again --csv").ok());
        assert_eq!(dumped.len(), names.len());
        for row in dumped {
            let label = row["value"].strip_prefix('\'').unwrap_or(&row["value"]);
            assert_eq!(row["digest"], md5(label.as_bytes()), "{label:?}");
        }
    }
}

#[test]
fn every_command_that_has_rows_has_csv() {
    let (sandbox, a, c) = (case(), md5(b"a"), md5(b"c"));
    sandbox.write("list", format!("{a}  =x\n{c}\n"));
    sandbox.build("base", "--values label", format!("{a}  srv/old\n"));
    sandbox.write("srv/new", "a");
    for (command, expected) in [
        (
            "query bad --all -f list",
            format!(
                "status,digest,algorithm,index,value,line\nfound,{a},md5,bad,worm,\"{a}  =x\"\nabsent,{c},md5,,,{c}\n"
            ),
        ),
        (
            "query bad --hash md5 a",
            format!("status,digest,algorithm,index,value,line_number\nfound,{a},md5,bad,worm,1\n"),
        ),
        ("dump more", format!("digest,algorithm,value,truncated\n{a},md5,seen,\n")),
        (
            "scan more --unseen c",
            format!("digest,algorithm,value,truncated,index\n{a},md5,seen,,more\n"),
        ),
        ("audit base srv", "status,path,old_path\nmoved,srv/new,srv/old\n".into()),
        (
            "explain list --values label",
            format!(
                "file,line,word,verdict,guess,algorithm,reason,cause,value\nlist,1,{a},taken,false,md5,,,\"'=x\"\nlist,2,{c},taken,false,md5,,,\n"
            ),
        ),
    ] {
        assert_eq!(sandbox.run(&format!("{command} --csv")).out, expected);
    }
}

#[test]
fn a_row_stays_one_answer() {
    let (sandbox, a) = (case(), md5(b"a"));
    let list = format!("{a}  a\nfound\tb\0");
    assert_eq!(
        sandbox.pipe("query more --all", &list).ok(),
        format!("found\t{a}  a\\nfound\tb\tseen\n")
    );
    assert_eq!(
        sandbox.pipe("query more --details", &list).ok(),
        format!("{a}  a\\nfound\\tb\tmore\tmd5\tseen\n")
    );
    sandbox.write("list", format!("md5,note\r\n{a},\"x\r\ny\"\r\n"));
    assert_eq!(
        sandbox.run("query more --all -f list").ok(),
        format!("found\t{a},\"x\\r\\ny\"\tseen\n")
    );
}

#[test]
fn an_lm_hash_is_named_unless_it_is_blank() {
    let sandbox = Sandbox::new();
    sandbox.build("pwned", "--algo ntlm", expand("<m1>\n"));
    sandbox
        .write("dump", expand("a:1:aad3b435b51404eeaad3b435b51404ee:<m1>:::\nb:2:<m2>:<m3>:::\n"));
    let said = sandbox.run("query pwned -f dump").err;
    assert!(said.contains("left out 1 (LM hashes") && said.contains("first at dump:2"), "{said}");
    for reason in ["lm", "not-file"] {
        assert!(
            sandbox
                .run(&format!("explain dump --take {reason}"))
                .out
                .contains(&expand("<m2>\ttaken"))
        );
    }
}
