//! Several indexes, allow lists, unseen keys and passwords.

use serde_json::{Value, json};

use crate::scan::local::{MD5, OTHER, SHA256, lines, tree};
use crate::support::{Sandbox, expand};

/// Beside `md5`, which has "abc": `bad` has it by two algorithms, and `good` has "a".
fn lists() -> Sandbox {
    let sandbox = tree();
    sandbox.build(
        "bad",
        "--values label",
        expand(&format!("{MD5}  Evil\n{SHA256}  Fine\n<m1>  Gone\n")),
    );
    sandbox.build("good", "", OTHER);
    sandbox
}

#[test]
fn every_match_is_shown() {
    let sandbox = lists();
    let both = "bad\tmd5\tEvil\tbad\tsha256\tFine";
    assert_eq!(lines(&sandbox, "bad outside"), [format!("{SHA256}  outside/far")]);
    assert_eq!(
        lines(&sandbox, "bad outside --details"),
        [format!("{SHA256}  outside/far\t{both}")]
    );
    for indexes in ["md5 -i good -i bad", "-i md5 -i good -i bad"] {
        assert_eq!(
            lines(&sandbox, &format!("{indexes} outside t/other")),
            [
                format!("{OTHER}  t/other\tgood\tmd5\t"),
                format!("{SHA256}  outside/far\tmd5\tmd5\tabc\t{both}")
            ]
        );
        assert_eq!(
            sandbox.run(&format!("query {indexes} {MD5}")).ok(),
            format!("{MD5}\tmd5\tmd5\tabc\tbad\tmd5\tEvil\n")
        );
    }
    assert_eq!(lines(&sandbox, "md5 -i bad outside -l"), ["outside/far"]);
    let object: Value =
        serde_json::from_str(&lines(&sandbox, "good -i bad outside --json")[0]).unwrap();
    assert_eq!(
        object["matches"],
        json!([{"index": "bad", "algorithm": "md5", "value": "Evil"}, {"index": "bad", "algorithm": "sha256", "value": "Fine"}])
    );
    assert_eq!(object["value"], "Fine");
    sandbox.run("scan md5 -i bad").fails("nothing to scan");
    sandbox.run("scan mistyped -i bad outside").fails(&crate::support::not_found("mistyped"));
}

#[test]
#[cfg(unix)]
fn users_text_stays_in_its_field() {
    let sandbox = Sandbox::new();
    sandbox.write("a\tb", "abc");
    sandbox.build("'x\ty'", "--values label", json!({"md5": MD5, "name": "c\td\n"}).to_string());
    assert_eq!(
        lines(&sandbox, "'x\ty' 'a\tb' --details"),
        [format!("\\{MD5}  a\\tb\tx\\ty\tmd5\tc\\td\\n")]
    );
}

#[test]
fn an_allow_list_drops_what_it_has_by_any_algorithm() {
    let sandbox = lists();
    sandbox.build("allow", "", SHA256);
    let run = sandbox.run("scan md5 -i good --unless allow t -l");
    assert!(
        run.err.contains("hashed with md5, sha256: 1 in an index, 0 not, 2 allowed"),
        "{run:?}"
    );
    assert_eq!(run.ok(), "t/other\n");
    assert_eq!(sandbox.run("scan md5 -v --unless good t").code, 1);
    sandbox
        .run("scan md5 --unless allow t --algo md5")
        .fails("allow: --algo leaves none of its tables");
    assert_eq!(
        sandbox.run(&expand(&format!("query bad --unless md5 --all {MD5} <m1> <m2>"))).ok(),
        expand(&format!("allowed\t{MD5}\tEvil\nfound\t<m1>\tGone\nabsent\t<m2>\n"))
    );
}

#[test]
fn an_index_that_cannot_be_asked_is_named() {
    let sandbox = lists();
    let run = sandbox.pipe("query md5 -i bad", format!("{SHA256}\n{SHA256}\n"));
    assert_eq!(
        run.err,
        "digestmap: warning: md5 has no sha256 table, so it was not asked about sha256 digests\n"
    );
    assert_eq!(run.ok().lines().count(), 2);
    sandbox.run(&expand("query md5 -i bad <s1>")).fails("no index has a table for sha1");
    sandbox.build("ntlm", "--algo ntlm", MD5);
    sandbox.run(&format!("query md5 -i ntlm {MD5}")).fails("say which these are with --algo");
    assert_eq!(
        sandbox.run(&format!("query md5 -i ntlm {MD5} --algo ntlm")).ok(),
        format!("{MD5}\tntlm\tntlm\t\n")
    );
    sandbox.run("query md5 t/other").fails("pass -f").fails("digestmap scan");
}

#[test]
fn unseen_keys_come_with_their_values() {
    let sandbox = lists();
    assert_eq!(lines(&sandbox, "bad t --unseen"), [expand("<m1>\tGone")]);
    assert_eq!(lines(&sandbox, "bad t/other --unseen -c"), ["3"]);
    assert_eq!(lines(&sandbox, "bad t/other --unseen --algo sha256"), [format!("{SHA256}\tFine")]);
    assert_eq!(lines(&sandbox, "md5 -i good outside --unseen"), [format!("{OTHER}\tgood\tmd5\t")]);
    assert_eq!(
        lines(&sandbox, "bad t --unseen --json"),
        [expand(r#"{"digest":"<m1>","algorithm":"md5","value":"Gone","index":"bad"}"#)]
    );
    assert_eq!(sandbox.run("scan md5 t --unseen").code, 1);
}

#[test]
fn passwords_are_hashed_exactly_and_never_printed() {
    const PASSWORD: &str = "8846f7eaee8fb117ad06bdd830b7586c";
    const EMPTY: &str = "31d6cfe0d16ae931b73c59d7e0c089c0";
    let sandbox = lists();
    sandbox.build("pwned", "--algo ntlm --values count", format!("{PASSWORD}:52\n{EMPTY}:7\n"));
    let typed = "\u{feff}password\r\npassword \n\n# password\npassword";
    let all = sandbox.pipe("query pwned --hash ntlm --all", typed).ok();
    assert_eq!(
        all.lines().map(|line| &line[..5]).collect::<Vec<_>>(),
        ["found", "absen", "found", "absen", "found"]
    );
    assert_eq!(
        sandbox.pipe("query pwned --hash ntlm", typed).ok(),
        format!("{PASSWORD}\t52\n{EMPTY}\t7\n{PASSWORD}\t52\n")
    );
    assert!(
        sandbox
            .pipe("query bad --hash sha256 --json", "x\nabc\n")
            .ok()
            .ends_with("\"value\":\"Fine\",\"found\":true,\"line_number\":2}\n")
    );
    assert_eq!(sandbox.run("query md5 --hash md5 abc").ok(), format!("{MD5}\tabc\n"));
    sandbox.pipe("query pwned --hash md5", "abc").fails("no md5 table");
    sandbox.pipe("query pwned --hash ntlm", b"\xff\xfep\0").fails("UTF-16");
    assert!(
        !sandbox
            .pipe("query pwned --hash ntlm", b"a\nsecret\xe9\n")
            .fails("(standard input):2: NTLM")
            .err
            .contains("secret")
    );
}
