//! SQL dumps.

use crate::support::{Sandbox, bytes, digests, expand, md5_lines};

const MYSQL: &str = "-- MySQL dump 10.13\n/*!40101 SET NAMES utf8mb4 */;\nCREATE TABLE `f` (\n  `id` int,\n  `h` binary(16),\n  `imphash` char(32)\n);\nLOCK TABLES `f` WRITE;\n";

#[test]
fn each_dialect_is_read() {
    let sandbox = Sandbox::new();
    let schema: String =
        (0..12_000).map(|i| format!("CREATE TABLE t{i} (\n  id int,\n  note text\n);\n")).collect();
    let wide = md5_lines(1, 9000).replace('\n', "'),('<m1>','");
    for (dump, expected) in [
        ("CREATE TABLE f (id int, -- it's, from 1\n md5 text, /* a, b */ name text);\nINSERT INTO f VALUES (1,'<m1>','<m7>');\n".to_owned(), "m1"),
        ("SET a = 0;\nCREATE FUNCTION g() AS $x$ begin /* don't */ $$; end $x$;\nCOPY f (md5, hash) FROM stdin;\n<m1>\t\\N\n\\.\n".to_owned(), "m1"),
        ("BEGIN TRANSACTION;\nINSERT INTO `f` (md5,path) VALUES ('<m1>','C:\\');\nINSERT INTO `f` (md5,path) VALUES ('<m2>','a');\nCOMMIT;\n".to_owned(), "m1 m2"),
        ("INSERT IGNORE INTO `f` (`md5`, `imphash`) VALUES ('<m1>','<m7>'),('<m2>','it\\'s');\n".to_owned(), "m1 m2"),
        ("INSERT INTO METADATA(object_id,key_hash,image_hash,md5) VALUES(1,'<T7>','<S7>','<M1>');\n".to_owned(), "m1"),
        ("INSERT INTO f (image_hash) VALUES ('<m1>')".to_owned(), "m1"),
        (schema + "CREATE TABLE f (md5 text, name text);\nINSERT INTO f VALUES ('<m1>','<m7>');\n", "m1"),
        (format!("INSERT INTO f (md5,name) VALUES ('<m1>','{}<m7>');\n", wide.repeat(4)), "m1"),
        (format!("INSERT INTO f (md5,data) VALUES ('<m1>','{}');\n", "z".repeat(3 << 20)), "m1"),
    ] {
        sandbox.build("out", "", expand(&dump));
        assert_eq!(sandbox.dump("out"), digests(expected), "{}", &dump[..dump.len().min(200)]);
    }
}

#[test]
fn binary_and_uuid_columns_hold_digests() {
    let sandbox = Sandbox::new();
    let awkward = *b"\0'\\\n\r\x1a\"\xff plain 1";
    let escaped = b"\\0\\'\\\\\\n\\r\\Z\\\"\xff plain 1";
    let rows = [
        &b"INSERT INTO `f` VALUES (1,'"[..],
        escaped,
        b"',NULL),(2,_binary 'sixteen letters.',NULL);\nUNLOCK TABLES;\n",
    ];
    sandbox.build("out", "", [MYSQL.as_bytes(), &rows.concat()].concat());
    assert_eq!(
        sandbox.dump("out"),
        [&awkward, b"sixteen letters."].map(|digest| crate::support::hex(digest))
    );

    let uuid = |seed| {
        let hex = crate::support::hex(&bytes(seed, 16));
        [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-")
    };
    let (a, b, id) = (uuid(1601), uuid(1602), uuid(1607));
    sandbox.build("out", "", format!("COPY f (id, md5, hash) FROM stdin;\n{id}\t{a}\t{b}\n\\.\n"));
    assert_eq!(sandbox.dump("out"), digests("m1 m2"));
    sandbox.build("out", "", format!("id,md5\n{id},{a}\n"));
    assert_eq!(sandbox.dump("out"), digests("m1"));
}

#[test]
fn a_dump_that_is_cut_between_rows_is_an_error() {
    let sandbox = Sandbox::new();
    for (start, rows, end) in [
        (MYSQL, "INSERT INTO `f` VALUES\n(1,0x<m1>,''),\n(2,0x<m2>,'');\n", "UNLOCK TABLES;\n"),
        (
            "BEGIN TRANSACTION;\n",
            "INSERT INTO f VALUES('<m1>');\nINSERT INTO f VALUES('<m2>');\n",
            "COMMIT;\n",
        ),
        (
            "-- Dumped by pg_dump version 15\nSET a = 0;\n",
            "INSERT INTO f VALUES ('<m1>');\nINSERT INTO f VALUES ('<m2>');\n",
            "-- PostgreSQL database dump complete\n",
        ),
    ] {
        let rows = expand(rows);
        sandbox.build("out", "", [start, &rows, end].concat());
        assert_eq!(sandbox.dump("out"), digests("m1 m2"));
        for (at, _) in rows.match_indices([')', '\n']).filter(|(at, _)| *at > 30) {
            sandbox
                .pipe("build - -o out --skip-bad", [start, &rows[..=at]].concat())
                .fails("cut short");
        }
    }
}
