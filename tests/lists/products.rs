//! NSRL's products and application types as labels.

use super::containers::zip;
use crate::support::{Sandbox, expand};

const FILES: &str = "VALUES ('<M1>', 'a', 1), ('<M1>', 'a', 2), ('<M2>', 'b', 2), ('<M3>', 'c', 9)";

fn database(sandbox: &Sandbox, name: &str, sql: &str) {
    rusqlite::Connection::open(sandbox.path(name)).unwrap().execute_batch(&expand(sql)).unwrap();
}

fn labels(sandbox: &Sandbox, lists: &str, column: &str) -> [String; 4] {
    sandbox
        .run(&format!(
            "build {lists} --values label --value-column {column} --on-conflict join -o out"
        ))
        .ok();
    let label = |i| {
        sandbox
            .run(&expand(&format!("query out <m{i}>")))
            .out
            .get(32..)
            .map(|it| it.trim().to_owned())
    };
    [1, 2, 3, 4].map(|i| label(i).unwrap_or("absent".to_owned()))
}

#[test]
fn every_edition_gives_the_same_labels() {
    let sandbox = Sandbox::new();
    database(&sandbox, "minimal.db", &format!(
        "CREATE TABLE FILE (md5, file_name, package_id); INSERT INTO FILE {FILES};
         CREATE TABLE PKG (package_id, name, application_type);
         INSERT INTO PKG VALUES (1, 'Wren OS', 'System'), (2, 'Kit', 'Utility'), (2, 'Kit', 'Hacker Tool')"));
    database(&sandbox, "full.db", &format!(
        "CREATE TABLE METADATA (md5, file_name, package_id); INSERT INTO METADATA {FILES};
         CREATE VIEW FILE AS SELECT * FROM METADATA;
         CREATE TABLE APPLICATION (application_id, package_id, name); INSERT INTO APPLICATION VALUES (2, 1, 'Wren OS'), (1, 2, 'Kit');
         CREATE TABLE APPLICATION_APPLICATION_TYPE (application_id, application_type_id);
         INSERT INTO APPLICATION_APPLICATION_TYPE VALUES (2, 1), (1, 2), (1, 3);
         CREATE TABLE APPLICATION_TYPE (application_type_id, description);
         INSERT INTO APPLICATION_TYPE VALUES (1, 'System'), (2, 'Utility'), (3, 'Hacker Tool');
         CREATE VIEW PKG AS SELECT package_id, name, '' AS application_type FROM APPLICATION WHERE 0"));
    let files = expand(
        "\"MD5\",\"FileName\",\"ProductCode\"\n\"<M1>\",\"a\",1\n\"<M1>\",\"a\",2\n\"<M2>\",\"b\",2\n\"<M3>\",\"c\",9\n",
    );
    let products = "\"ProductCode\",\"ProductName\",\"ApplicationType\"\n1,\"Wren OS\",\"System\"\n2,\"Kit\",\"Utility\"\n2,\"Kit\",\"Hacker Tool\"\n";
    sandbox.write("old/NSRLFile.txt", &files);
    sandbox.write("old/NSRLProd.txt", products);
    sandbox.write(
        "old.zip",
        zip(&[
            ("NSRLFile.txt.zip", &zip(&[("NSRLFile.txt", files.as_bytes())])),
            ("NSRLProd.txt", products.as_bytes()),
        ]),
    );
    let sums = expand("SHA256(minimal.db)= <t1>\n");
    sandbox.write(
        "rds.zip",
        zip(&[
            ("rds/minimal.db", &sandbox.read("minimal.db")),
            ("rds/readme.txt", b"This is a set of files.\nIt has, as ever, two tables.\n"),
            ("rds/schema.sql", b"CREATE TABLE FILE (md5, file_name, package_id);\n"),
            ("rds/signatures.txt", sums.as_bytes()),
        ]),
    );
    for lists in [
        "minimal.db",
        "full.db",
        "rds.zip",
        "old",
        "old.zip",
        "old/NSRLFile.txt",
        "old/NSRLFile.txt old/NSRLProd.txt",
    ] {
        assert_eq!(
            labels(&sandbox, lists, "product"),
            ["Kit | Wren OS", "Kit", "", "absent"],
            "{lists}"
        );
        let types = ["Hacker Tool | System | Utility", "Hacker Tool | Utility", "", "absent"];
        assert_eq!(labels(&sandbox, lists, "application_type"), types, "{lists}");
    }
    sandbox.write("alone/NSRLFile.txt", files);
    sandbox.run("build alone --values label --value-column product -o out").fails("NSRLProd.txt");

    // A delta may name its packages after its files, or leave them to the base.
    sandbox.write("delta.sql", expand(
        "BEGIN TRANSACTION;\nINSERT INTO FILE(md5,file_name,package_id) VALUES('<M3>','c',3),('<M4>','d',1),('<M2>','b',8);\n\
         INSERT INTO PKG(package_id,name) VALUES(3,'New');\nCOMMIT;\n"));
    assert_eq!(
        labels(&sandbox, "minimal.db delta.sql", "product"),
        ["Kit | Wren OS", "Kit", "New", "Wren OS"]
    );
}

#[test]
fn a_delta_of_the_full_edition() {
    let sandbox = Sandbox::new();
    sandbox.write("delta.sql", expand(
        "BEGIN TRANSACTION;\nINSERT INTO METADATA(object_id,file_name,extension,md5) VALUES(5,'setup','exe','<m1>');\n\
         INSERT INTO PACKAGE_OBJECT(package_id,object_id) VALUES(7,5);\n\
         INSERT INTO APPLICATION(application_id,package_id,name) VALUES(5,7,'Kit');\nCOMMIT;\n"));
    assert_eq!(labels(&sandbox, "delta.sql", "product")[0], "Kit");
    assert_eq!(labels(&sandbox, "delta.sql", "file_name")[0], "setup.exe");
}
