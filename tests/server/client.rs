//! A URL in place of an index, with our server and with mocks, on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;

use serde_json::json;

use crate::scan::local::{MD5, lines, tree};
use crate::server::serve::{Server, get, post};
use crate::support::{expand, finish, md5_lines};

#[test]
fn a_remote_scan_prints_what_a_local_one_does_and_needs_the_token() {
    let sandbox = tree();
    (0..2500).for_each(|i| {
        sandbox.write(
            &format!("t/many/{i}"),
            if i % 2 == 0 { "abc".to_owned() } else { i.to_string() },
        )
    });
    sandbox.write("token", "s3cret\n");
    sandbox.write("wrong", "s3cre7\n");
    let server = Server::start(&sandbox, "md5 --token-file token");
    let url = format!("http://{}/", server.address);
    for flags in ["", "-v", "--json", "-c"] {
        let remote = lines(&sandbox, &format!("{url} t {flags} --token-file token"));
        let named_as_local =
            remote.iter().map(|line| line.replace(url.trim_end_matches('/'), "md5"));
        assert_eq!(Vec::from_iter(named_as_local), lines(&sandbox, &format!("md5 t {flags}")));
    }
    let from_environment = sandbox
        .command(&format!("scan {url} outside"))
        .env("DIGESTMAP_TOKEN", "s3cret")
        .output()
        .unwrap();
    assert_eq!(from_environment.stdout, sandbox.run("scan md5 outside").bytes);
    sandbox.run(&format!("scan {url} t --token-file wrong")).fails("valid token");
    assert_eq!(
        [
            get(&server.address, "/info").0,
            get(&server.address, "/lookup/md5/<m1>").0,
            post(&server.address, "/bulk/md5", "").0
        ],
        [401; 3]
    );
    sandbox.write("blank", "");
    sandbox.run("serve md5 --listen 127.0.0.1:0 --token-file blank").fails("one word");
    sandbox.run(&format!("serve md5 --listen {}", server.address)).fails("cannot listen");
}

/// A server that gives these answers, one per connection, and then goes away.
fn mock(answers: Vec<(u16, String)>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for ((status, body), stream) in answers.into_iter().zip(listener.incoming()) {
            let mut stream = stream.unwrap();
            stream.read_exact(&mut [0]).unwrap();
            write!(
                stream,
                "HTTP/1.1 {status} X\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}",
                body.len()
            )
            .unwrap();
            let _ = stream.read_to_end(&mut Vec::new());
        }
    });
    url
}

#[test]
fn a_server_that_does_not_answer_is_never_nothing_found() {
    let sandbox = tree();
    let info =
        (200, json!({"tables": [{"algorithm": "md5", "digest_bytes": 16, "keys": 1}]}).to_string());
    let scan = |answers: &[(u16, &str)]| {
        let answers = [info.clone()]
            .into_iter()
            .chain(answers.iter().map(|(status, body)| (*status, expand(body))));
        sandbox.run(&format!("scan {} outside -l", mock(answers.collect())))
    };
    assert_eq!(
        scan(&[(503, ""), (200, &format!("[{{\"MD5\":\"{MD5}\"}}]"))]).ok(),
        "outside/far\n"
    );
    scan(&[]).fails("cannot reach the server");
    scan(&[(404, "\x1b[2J")]).fails("answered 404: \\u{1b}[2J");
    scan(&[(302, "[]")]).fails("answered 302");
    scan(&[(200, "<html>")]).fails("does not answer as a digestmap server");
    scan(&[(200, "[{\"MD5\":\"<m1>\"}]")]).fails("was not sent");

    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    sandbox
        .run(&format!("scan http://{} outside --timeout 1", silent.local_addr().unwrap()))
        .fails("tried 4 times");
}

/// A server with these records that answers as hashlookup-server does, behind a proxy that refuses
/// bodies of more than `max_body` bytes.
fn hashlookup(records: Vec<serde_json::Value>, max_body: usize) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for stream in listener.incoming() {
            let mut stream = BufReader::new(stream.unwrap());
            let head: Vec<_> = (&mut stream)
                .lines()
                .map(Result::unwrap)
                .take_while(|line| !line.is_empty())
                .collect();
            let len = head.iter().find_map(|line| line.strip_prefix("content-length: "));
            let mut body = vec![0; len.map_or(0, |len| len.parse().unwrap())];
            stream.read_exact(&mut body).unwrap();
            let route: Vec<_> = head[0].split(' ').nth(1).unwrap().split('/').collect();
            let key = if route.get(2) == Some(&"md5") { "MD5" } else { "SHA-1" };
            let asked = String::from_utf8_lossy(&body).to_uppercase() + &head[0].to_uppercase();
            let mut known = records
                .iter()
                .filter(|record| record[key].as_str().is_some_and(|hex| asked.contains(hex)));
            let (status, answer) = match route[1] {
                _ if body.len() > max_body => (413, json!("too large")),
                "info" => (200, json!({"hashlookup-version": "1.2"})),
                "bulk" => {
                    (200, known.filter(|record| record["SHA-1"].is_string()).cloned().collect())
                }
                _ => known.next().map_or((404, json!({"message": "Non existing"})), |record| {
                    (200, record.clone())
                }),
            };
            let _ = write!(
                stream.get_mut(),
                "HTTP/1.1 {status} X\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{answer}",
                answer.to_string().len()
            );
        }
    });
    url
}

#[test]
fn a_record_with_only_an_md5_is_found_and_a_malicious_one_is_never_allowed() {
    let sandbox = tree();
    let md5_only = json!({"MD5": MD5.to_uppercase()});
    let sha1_only = json!({"SHA-1": "A9993E364706816ABA3E25717850C26C9CD0D89D"});
    let malicious = json!({"MD5": MD5.to_uppercase(), "KnownMalicious": "a feed"});
    assert_eq!(
        sandbox
            .run(&format!(
                "scan {} outside t/other -l",
                hashlookup(vec![md5_only.clone()], usize::MAX)
            ))
            .ok(),
        "outside/far\n"
    );
    for (records, selected) in [
        (vec![md5_only], ""),
        (vec![malicious.clone()], "outside/far\n"),
        (vec![malicious, sha1_only], "outside/far\n"),
    ] {
        let run = sandbox
            .run(&format!("scan md5 --unless {} outside -l", hashlookup(records, usize::MAX)));
        assert!(run.code < 2 && run.out == selected, "{run:?}");
    }
}

#[test]
fn a_batch_that_a_proxy_refuses_is_halved() {
    let sandbox = tree();
    let asked: String = md5_lines(1, 300).lines().map(|line| format!("{line}00000000\n")).collect();
    let known: Vec<_> = asked.lines().step_by(7).collect();
    let records: Vec<_> = known.iter().map(|hex| json!({"SHA-1": hex.to_uppercase()})).collect();
    let query = |max_body| {
        sandbox.pipe(&format!("query {}", hashlookup(records.clone(), max_body)), &asked)
    };
    assert_eq!(query(1000).ok(), known.join("\n") + "\n");
    query(10).fails("answered 413");
}

#[test]
fn a_hashlookup_server_is_asked_for_md5_and_sha1() {
    let sandbox = tree();
    let info = json!({"nsrl-version": "2026.12.1", "stat:hashlookup_total_keys": 2, "hashlookup-version": "1.3"});

    let url = hashlookup(
        vec![json!({"SHA-1": "0".repeat(40), "MD5": MD5.to_uppercase(), "FileName": "abc.txt"})],
        usize::MAX,
    );
    let run = sandbox.run(&format!("scan {url} outside t/other --details"));
    assert!(run.err.contains("hashed with md5, sha1: 1 in the index, 1 not"), "{run:?}");
    assert_eq!(run.ok(), format!("{MD5}  outside/far\t{url}\tmd5\tabc.txt\n"));

    // It has no bulk route for SHA-256, and only its own words say that a digest is absent.
    let ask = |body: &str| {
        sandbox.run(&expand(&format!(
            "query {} <t1>",
            mock(vec![(200, info.to_string()), (404, body.to_owned())])
        )))
    };
    assert_eq!(ask(r#"{"message": "Non existing SHA-256"}"#).code, 1);
    ask("Not Found").fails("answered 404");

    // A record need not repeat the digest, but a proxy's error page is no record.
    let answer = |body: &str| {
        let url = mock(vec![(200, info.to_string()), (200, expand(body))]);
        sandbox.run(&expand(&format!("query {url} <t1>")))
    };
    for record in
        [r#"{"SHA-256": "<T1>"}"#, r#"{"MD5": "<M1>"}"#, r#"{"MD5": "", "SHA-1": "<s1>"}"#]
    {
        answer(record).ok();
    }
    for page in [
        "{}",
        r#"{"error": "upstream is down"}"#,
        r#"{"MD5": "<m1>0"}"#,
        r#"{"SHA-256": "<T2>", "MD5": "<M1>"}"#,
    ] {
        answer(page).fails("no record of that digest");
    }
}

#[test]
fn a_url_is_one_index_among_others() {
    let sandbox = tree();
    sandbox.build("local", "", expand("<m1>\n"));
    let server = Server::start(&sandbox, "md5");
    let url = format!("http://{}", server.address);
    let list = expand(&format!("{MD5}\n<m1>\n<m2>\n"));
    assert_eq!(sandbox.pipe(&format!("query {url}"), &list).ok(), format!("{MD5}\tabc\n"));
    assert_eq!(
        sandbox.pipe(&format!("query local -i {url}"), &list).ok(),
        expand(&format!("{MD5}\t{url}\tmd5\tabc\n<m1>\tlocal\tmd5\t\n"))
    );
    assert_eq!(sandbox.run(&format!("scan md5 --unless {url} t")).code, 1);
    sandbox.run(&format!("scan {url} t --unseen")).fails("needs the index itself");
    sandbox.write("token", "s3cret");
    sandbox
        .run(&format!("scan {url} -i {} t --token-file token", mock(vec![])))
        .fails("several servers");
}

#[test]
fn no_password_is_printed() {
    let sandbox = tree();
    let server = Server::start(&sandbox, "md5");
    let with_password = |url: String| url.replace("://", "://me:hunter2@");
    let failed = sandbox
        .run(&format!("scan {} t", with_password(mock(vec![(403, String::new())]))))
        .fails("403");
    let found = finish(
        sandbox
            .command(&format!(
                "scan {} outside --details",
                with_password(format!("http://{}", server.address))
            ))
            .spawn()
            .unwrap(),
    );
    assert!(
        found.out.contains(&server.address) && !format!("{failed:?}{found:?}").contains("hunter2"),
        "{failed:?}{found:?}"
    );
}
