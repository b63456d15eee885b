//! Pwned Passwords' range API, on loopback.

use std::collections::BTreeSet;
use std::io::Read;

use super::serve::{Server, get, head, send};
use crate::support::{Sandbox, bytes, expand, hex, sorted, times_seen};

#[derive(Debug)]
struct Reply {
    status: u16,
    headers: String,
    body: String,
}

impl Reply {
    fn header(&self, name: &str) -> &str {
        let mut lines = self.headers.lines();
        lines.find_map(|line| line.strip_prefix(name)?.strip_prefix(": ")).unwrap_or_default()
    }
}

fn ask(server: &Server, line: &str, headers: &str) -> Reply {
    let mut reply = String::new();
    send(&server.address, &head(line, headers)).read_to_string(&mut reply).unwrap();
    let (headers, body) = reply.split_once("\r\n\r\n").unwrap();
    let reply = Reply {
        status: headers[9..12].parse().unwrap(),
        headers: headers.into(),
        body: body.into(),
    };
    assert_eq!(reply.header("access-control-allow-origin"), "*", "{line}");
    reply
}

/// A range as the service sends it, of digests that have `len` bytes.
fn range(seed: u64, len: usize) -> String {
    let digests = bytes(seed, 1900 * len);
    let line = |(i, digest)| format!("{}:{}", &hex(digest).to_uppercase()[5..], times_seen(i));
    sorted(digests.chunks(len).enumerate().map(line)).join("\r\n")
}

const RANGES: [(&str, u64); 5] =
    [("00000", 1), ("00001", 2), ("00002", 3), ("5BAA6", 4), ("FFFFF", 5)];

/// An index of a few downloaded ranges, of both SHA-1 and NTLM.
fn downloaded() -> Sandbox {
    let sandbox = Sandbox::new();
    for (prefix, seed) in RANGES {
        sandbox.write(&format!("sha1/{prefix}.txt"), range(seed, 20));
        sandbox.write(&format!("ntlm/{prefix}.txt"), range(seed, 16));
    }
    sandbox.run("build sha1 ntlm --values count --ordered -o index").ok();
    sandbox
}

#[test]
fn a_range_comes_back_as_it_was_downloaded() {
    let sandbox = downloaded();
    let server = Server::start(&sandbox, "index");
    for (prefix, seed) in RANGES {
        for (query, len) in [
            ("", 20),
            ("?mode=sha1", 20),
            ("?mode=NTLM", 20),
            ("?mode=ntlm", 16),
            ("?a=b&mode=ntlm", 16),
        ] {
            for path in [format!("/range/{prefix}"), format!("//range//{}", prefix.to_lowercase())]
            {
                let reply = ask(&server, &format!("GET {path}{query}"), "");
                assert!(reply.status == 200 && reply.body == range(seed, len), "{path}{query}");
                assert_eq!(reply.header("content-type"), "text/plain; charset=utf-8");
            }
        }
    }

    let held =
        format!("if-none-match: {}\r\n", ask(&server, "GET /range/00000", "").header("etag"));
    assert_eq!(
        ["00000", "00001"].map(|it| ask(&server, &format!("GET /range/{it}"), &held).status),
        [304, 200]
    );
}

#[test]
fn a_range_that_chance_cannot_have_left_empty_is_an_error() {
    let sandbox = downloaded();
    let mut server = Server::start(&sandbox, "index");
    assert!(server.greeting.contains("1048571 of the 1048576 ntlm ranges are missing"));
    for (path, headers) in [("12345", ""), ("12345?mode=ntlm", "Add-Padding: true\r\n")] {
        assert_eq!(ask(&server, &format!("GET /range/{path}"), headers).status, 503);
    }
    let health = |server: &Server| get(&server.address, "/health");
    assert_eq!(
        health(&server),
        (200, serde_json::json!({"status": "ok", "missing_ranges": 2_097_142}))
    );

    // The line lies at 100 keys a range.
    for (keys, status) in [(100, 503), (99, 200)] {
        sandbox.write("own/00000.txt", Vec::from_iter(range(1, 20).lines().take(keys)).join("\n"));
        sandbox.run("build own --values count --ordered -o index").ok();
        let line = server.log.next().unwrap().unwrap();
        assert_eq!(line.contains("1048575 of the 1048576 sha1 ranges"), status == 503, "{line}");
        assert_eq!(ask(&server, "GET /range/12345", "").status, status);
    }
    assert_eq!(ask(&server, "GET /range/12345", "").body, "");
    let padded = ask(&server, "GET /range/12345", "Add-Padding: true\r\n").body;
    assert!(padded.lines().count() >= 10 && padded.lines().all(|line| line.ends_with(":0")));
    assert_eq!(health(&server).1, serde_json::json!({"status": "ok"}));
}

#[test]
fn padding_is_random_lines_with_a_count_of_zero() {
    let sandbox = downloaded();
    let server = Server::start(&sandbox, "index");
    let (mut lengths, mut seen) = (BTreeSet::new(), BTreeSet::new());
    for (path, real, digits) in
        [("5BAA6", range(4, 20) + "\r\n", 35), ("5BAA6?mode=ntlm", range(4, 16) + "\r\n", 27)]
    {
        for value in ["true", "True", "TRUE"].repeat(5) {
            let reply =
                ask(&server, &format!("GET /range/{path}"), &format!("Add-Padding: {value}\r\n"));
            let padding: Vec<_> = reply.body.strip_prefix(&real).unwrap().split("\r\n").collect();
            assert!((10..=209).contains(&padding.len()));
            lengths.insert(padding.len());
            for suffix in padding.iter().map(|line| line.strip_suffix(":0").unwrap()) {
                assert!(
                    suffix.len() == digits
                        && suffix.bytes().all(|it| b"0123456789ABCDEF".contains(&it))
                );
                assert!(seen.insert(suffix.to_owned()));
            }
        }
    }
    assert!(lengths.len() > 10);
    assert!(ask(&server, "GET /range/5BAA6", "Add-Padding: false\r\n").body == range(4, 20));
}

#[test]
fn bad_requests_and_preflights_are_answered_as_the_service_does() {
    let sandbox = downloaded();
    let server = Server::start(&sandbox, "index");
    let (length, digits) =
        ("The hash prefix was not in a valid format", "The hash prefix was not valid hexadecimal");
    for (rest, message) in [
        ("", length),
        ("/", length),
        ("/5BAA", length),
        ("/5BAA61", length),
        ("/5BAA6/", length),
        ("/5BAAG", digits),
        ("/%ffab", digits),
        ("/+5BAA", digits),
    ] {
        let reply = ask(&server, &format!("GET /range{rest}"), "");
        assert_eq!((reply.status, &*reply.body), (400, message), "{rest}");
    }
    let post = ask(&server, "POST /range/5BAA6", "");
    assert!(post.status == 405 && post.body.ends_with("used the POST verb"), "{post:?}");
    let preflight = ask(&server, "OPTIONS /range/5BAA6", "");
    let allowed =
        ["methods", "headers"].map(|it| preflight.header(&format!("access-control-allow-{it}")));
    assert_eq!((preflight.status, allowed), (200, ["GET", "Add-Padding"]));
}

#[test]
fn an_index_that_cannot_answer_says_how_to_build_one_that_can() {
    let sandbox = Sandbox::new();
    let list = "<s1>:3\n<m1>:4\n";
    for (flags, list, query, fault) in [
        ("--values count", list, "", "is not ordered"),
        ("--ordered", list, "", "has no counts"),
        ("--ordered --values label", list, "", "has no counts"),
        ("--ordered --values count --truncate", list, "", "--truncate"),
        // An MD5 is as long as an NTLM hash.
        ("--ordered --values count", list, "?mode=ntlm", "has no such digests"),
        ("--ordered --values count --allow-empty", "", "", "has no such digests"),
    ] {
        sandbox.build("index", flags, expand(list));
        let server = Server::start(&sandbox, "index");
        let reply = ask(&server, &format!("GET /range/12345{query}"), "Add-Padding: true\r\n");
        assert!(reply.status == 400 && reply.body.contains(fault), "{reply:?}");
        assert!(reply.body.contains("--values count --ordered"));
    }
}

#[test]
fn tokens_and_reloading_apply_and_no_prefix_is_logged() {
    let sandbox = downloaded();
    sandbox.write("token", "secret");
    let mut server = Server::start(&sandbox, "index --token-file token");
    let (line, token) = ("GET /range/5BAA6", "authorization: Bearer secret\r\n");
    assert_eq!([ask(&server, line, "").status, ask(&server, line, token).status], [401, 200]);
    let preflight = ask(&server, "OPTIONS /range/5BAA6", "");
    assert_eq!(preflight.header("access-control-allow-headers"), "Add-Padding, Authorization");

    sandbox.write("sha1/5BAA6.txt", range(9, 20));
    sandbox.run("build sha1 --values count --ordered -o index").ok();
    server.logs("switched");
    assert!(ask(&server, line, token).body == range(9, 20));
    assert_eq!(ask(&server, "GET /range/5BAA6?mode=ntlm", token).status, 400);
    if cfg!(unix) {
        sandbox.write("index", "");
        assert_eq!(ask(&server, line, token).status, 503);
    }
    server.child.kill().unwrap();
    assert!(server.log.by_ref().all(|line| !line.unwrap().contains("5BAA6")));
}
