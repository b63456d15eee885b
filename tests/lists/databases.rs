//! SQLite databases.

use crate::lists::containers::{tar, zip};
use crate::support::{Sandbox, digests, expand};

fn database(sql: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    rusqlite::Connection::open(sandbox.path(NAME)).unwrap().execute_batch(&expand(sql)).unwrap();
    sandbox
}

/// With all that means something in a URI, as far as the system allows it in a name.
const NAME: &str = if cfg!(unix) { "a ?#%.db" } else { "a #%.db" };
const BUILD: &str = "build a*.db -o out";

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
        let before = sandbox.read(NAME);
        sandbox.run(BUILD).ok();
        assert_eq!(sandbox.dump("out"), digests("t1 s1 m1"));
        assert_eq!(sandbox.names(), [NAME, "out"]);
        assert!(sandbox.read(NAME) == before);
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
    let before = sandbox.read(NAME);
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
    assert!(sandbox.read(NAME) == before && !sandbox.path("copy").exists());
}

#[test]
fn a_log_is_read_and_nothing_is_left_beside_the_evidence() {
    let (live, sandbox) = (Sandbox::new(), Sandbox::new());
    let open = rusqlite::Connection::open(live.path("a.db")).unwrap();
    open.execute_batch(&expand(
        "PRAGMA journal_mode = WAL; CREATE TABLE t (md5); INSERT INTO t VALUES ('<m1>')",
    ))
    .unwrap();
    for name in ["a.db", "a.db-wal"] {
        sandbox.write(name, live.read(name));
    }
    for sandbox in [&sandbox, &live] {
        let files = || {
            sandbox
                .names()
                .into_iter()
                .filter(|name| name != "out")
                .map(|name| (sandbox.read(&name), name))
                .collect::<Vec<_>>()
        };
        let before = files();
        sandbox.run("build a.db -o out").ok();
        assert_eq!(sandbox.dump("out"), digests("m1"));
        assert!(files() == before, "{:?}", sandbox.names());
    }
}

#[test]
fn a_large_table_gives_the_same_on_any_number_of_threads() {
    for (keys, number) in [("", "i"), ("", "i * 1000003"), ("WITHOUT ROWID", "i")] {
        let sandbox = database(&format!(
            "CREATE TABLE t (id INTEGER PRIMARY KEY, md5, name) {keys};
             WITH RECURSIVE n(i) AS (SELECT -5 UNION ALL SELECT i + 1 FROM n WHERE i < 20000)
             INSERT INTO t SELECT {number}, iif(i = 15000, 'abc123', printf('1%031x', abs(i) % 9000)), i FROM n"
        ));
        for threads in [1, 3] {
            sandbox.run(&format!("{BUILD} --threads {threads}")).fails(".db:15006: damaged");
            sandbox
                .run(&format!("{BUILD}{threads} --threads {threads} --values label --skip-bad"))
                .ok();
        }
        assert_eq!(sandbox.dump("out1").len(), 9000);
        assert!(sandbox.read("out1") == sandbox.read("out3"));
    }
}

/// The database and the file beside it that has this `suffix`, while `sql` holds it open.
fn in_mid_write(sql: &str, suffix: &str) -> [Vec<u8>; 2] {
    let sandbox = database("CREATE TABLE files (md5); INSERT INTO files VALUES ('<m1>')");
    let writer = rusqlite::Connection::open(sandbox.path(NAME)).unwrap();
    writer.execute_batch(&expand(sql)).unwrap();
    [sandbox.read(NAME), sandbox.read(&format!("{NAME}{suffix}"))]
}

#[test]
fn a_log_in_an_archive_is_read_in_either_order() {
    let [main, log] =
        in_mid_write("PRAGMA journal_mode = WAL; INSERT INTO files VALUES ('<m2>')", "-wal");
    let sandbox = Sandbox::new();
    for archive in [
        zip(&[("a.db", &main), ("a.db-wal", &log)]),
        tar(&[("d/a.db-wal", &log), ("d/a.db", &main)]),
    ] {
        sandbox.pipe("build - --strict -o out", archive).ok();
        assert_eq!(
            (sandbox.dump("out"), sandbox.names()),
            (digests("m1 m2"), vec!["out".to_owned()])
        );
    }
}

#[test]
fn an_interrupted_write_has_a_remedy() {
    let rows = "WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n LIMIT 5000) SELECT '<m2>' FROM n";
    let sql = format!("PRAGMA cache_size = 1; BEGIN; INSERT INTO files {rows}");
    let ([main, journal], sandbox) = (in_mid_write(&sql, "-journal"), Sandbox::new());
    sandbox.write("a.db", &main);
    sandbox.write("a.db-journal", &journal);
    sandbox.write("a.zip", zip(&[("a.db-journal", &journal), ("a.db", &main)]));
    for list in ["a.db", "a.zip"] {
        sandbox.run(&format!("build {list} -o out")).fails("run `sqlite3");
    }
}

#[test]
fn a_write_to_a_closed_database_while_it_is_read_is_an_error() {
    let rows = "WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n LIMIT 50000) SELECT '<m2>' FROM n";
    let sandbox = database(&format!(
        "PRAGMA journal_mode = WAL; CREATE TABLE files (md5); INSERT INTO files {rows}"
    ));
    let mut writes = Some("UPDATE files SET md5 = upper(md5) WHERE rowid > 30000");
    let read = digestmap_lists::read(sandbox.path(NAME), &Default::default(), |_| {
        let write = |sql| {
            rusqlite::Connection::open(sandbox.path(NAME)).unwrap().execute_batch(sql).unwrap()
        };
        writes.take().into_iter().for_each(write);
        Ok::<_, digestmap_lists::Error>(())
    });
    assert!(read.unwrap_err().to_string().contains("written to while it was read"));
}
