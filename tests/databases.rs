//! SQLite databases.

use crate::containers::zip;
use crate::support::{Sandbox, digests, expand};

fn database(sql: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    rusqlite::Connection::open(sandbox.path("a ?#%.db"))
        .unwrap()
        .execute_batch(&expand(sql))
        .unwrap();
    sandbox
}

const BUILD: &str = "build 'a ?#%.db' -o out";

#[test]
fn nsrl_with_file_as_a_table_or_a_view() {
    let rows = "VALUES ('<T1>', '<S1>', '<M1>', '0A0B0C0D', '<m9>'), ('<T1>', '<S1>', '<M1>', '0A0B0C0D', 'b')";
    for schema in [
        format!(
            "PRAGMA journal_mode = WAL; CREATE TABLE FILE (sha256, sha1, md5, crc32, file_name); INSERT INTO FILE {rows}; CREATE TABLE PKG (name)"
        ),
        format!(
            "CREATE TABLE METADATA (sha256, sha1, md5, crc32, file_name); INSERT INTO METADATA {rows}; CREATE VIEW FILE AS SELECT * FROM METADATA"
        ),
    ] {
        let sandbox = database(&schema);
        let before = sandbox.read("a ?#%.db");
        sandbox.run(BUILD).ok();
        assert_eq!(sandbox.dump("out"), digests("t1 s1 m1"));
        assert_eq!(sandbox.names(), ["a ?#%.db", "out"]);
        assert!(sandbox.read("a ?#%.db") == before);
        sandbox.build("out", "--algo md5 --values label", zip(&[("rds/a.db", &before)]));
        assert_eq!(sandbox.dump("out"), [expand("<m1>\tb")]);
    }
}

#[test]
fn sleuth_kit_blobs_and_names() {
    let sandbox = database(
        "CREATE TABLE db_properties (name, value); CREATE TABLE file_names (name, hash_id);
         CREATE TABLE hashes (id INTEGER PRIMARY KEY, md5 BINARY(16), sha1 BINARY(20), sha2_256 BINARY(32));
         INSERT INTO hashes (md5) VALUES (x'<m1>'); INSERT INTO file_names VALUES ('a.exe', 1)",
    );
    sandbox.run(&format!("{BUILD} --values label")).ok();
    assert_eq!(sandbox.dump("out"), [expand("<m1>\ta.exe")]);
}

#[test]
fn a_query_chooses_and_cannot_write() {
    let sandbox = database(
        "CREATE TABLE good (md5, n); CREATE TABLE bad (hash);
         INSERT INTO good VALUES ('<m1>', 1), (x'<m2>', 2), (NULL, 3), (CAST('<m3>' AS BLOB), 4);
         INSERT INTO bad VALUES ('<m4>'), (x'<m5>00'), (1.2e31)",
    );
    let before = sandbox.read("a ?#%.db");
    sandbox.run(BUILD).fails("\"good\", \"bad\"; say what to read with --sql");
    sandbox.run(&format!("{BUILD} --sql 'SELECT md5 AS x FROM good WHERE n > 1'")).ok();
    assert_eq!(sandbox.dump("out"), digests("m2 m3"));
    sandbox.run(&format!("{BUILD} --sql 'SELECT * FROM bad'")).fails(".db:2: damaged");
    assert!(
        sandbox
            .run(&format!("{BUILD} --sql 'SELECT * FROM bad' --skip-bad"))
            .err
            .contains("2 bad lines")
    );
    sandbox.run(&format!("{BUILD} --sql 'SELECT nope FROM good'")).fails("no such column");
    for query in ["DELETE FROM good RETURNING md5", "VACUUM INTO \"copy\"", "ATTACH \"copy\" AS x"]
    {
        sandbox.run(&format!("{BUILD} --sql '{query}'")).fails("selects nothing");
    }
    assert!(sandbox.read("a ?#%.db") == before && !sandbox.path("copy").exists());
}
