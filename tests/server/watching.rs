//! What an operator sees of a server, and how it bears clients that do not read.

use std::io::Read;

use serde_json::json;

use super::serve::{Server, get, head, post, send};
use crate::support::{Sandbox, eventually, expand};

/// The whole response to a request.
fn raw(server: &Server, line: &str, headers: &str) -> String {
    let mut response = String::new();
    send(&server.address, &head(&expand(line), headers)).read_to_string(&mut response).unwrap();
    response
}

#[test]
fn health_info_and_metrics_follow_the_reloads() {
    let sandbox = Sandbox::new();
    sandbox.build("index", "", expand("<m1>\n<m2>\n<s1>\n"));
    let mut server = Server::start(&sandbox, "index");
    let at = &server.address.clone();
    let first = get(at, "/info").1;
    assert_eq!(
        first["checksum"],
        format!("{:016x}", u64::from_le_bytes(sandbox.read("index")[32..40].try_into().unwrap()))
    );
    assert_eq!(get(at, "/health"), (200, json!({"status": "ok"})));
    let statuses = ["/lookup/md5/<m1>", "/lookup/md5/<m3>", "/range/5BAA6", "/<m1>"]
        .map(|path| get(at, path).0);
    assert_eq!(statuses, [200, 404, 400, 400]);
    assert_eq!(post(at, "/bulk/md5", &expand(r#"{"hashes": ["<m1>", "<m2>", "<m3>"]}"#)).0, 200);

    sandbox.write("bad", "no index");
    std::fs::rename(sandbox.path("bad"), sandbox.path("index")).unwrap();
    server.logs("keeping the old index");
    let (status, health) = get(at, "/health");
    assert!(
        status == 200
            && health["stale"] == true
            && health["reason"].to_string().contains("wrong magic"),
        "{health}"
    );
    assert!(raw(&server, "GET /metrics", "").contains("\ndigestmap_index_stale 1\n"));
    std::fs::remove_file(sandbox.path("index")).unwrap();
    server.logs("keeping the old index");
    assert!(get(at, "/health").1["reason"].to_string().contains("os error 2"));
    assert_eq!(get(at, "/info").1, first);

    sandbox.build("index", "", expand("<m1>\n"));
    server.logs("switched to the new index: 1 keys (warning: it lacks the sha1 keys");
    assert_eq!(get(at, "/health").1, json!({"status": "ok"}));
    let second = get(at, "/info").1;
    let time = |info: &serde_json::Value| {
        info["loaded"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap()
    };
    assert!(time(&second) > time(&first) && second["checksum"] != first["checksum"]);

    let metrics = raw(&server, "GET /metrics", "");
    for line in [
        r#"requests_total{route="lookup",status="404"} 1"#,
        r#"requests_total{route="other",status="400"} 1"#,
        r#"requests_total{route="range",status="400"} 1"#,
        r#"reloads_total{result="failed"} 2"#,
        r#"reloads_total{result="ok"} 1"#,
        r#"keys{algorithm="md5"} 1"#,
        "digests_asked_total 5",
        "digests_found_total 3",
        "index_stale 0",
    ] {
        assert!(metrics.contains(&format!("\ndigestmap_{line}\n")), "{line} in {metrics}");
    }
    assert!(
        ["sha1", "5baa6", &expand("<m1>")]
            .iter()
            .all(|word| !metrics.to_lowercase().contains(word))
    );
}

#[test]
fn head_gives_the_headers_of_get() {
    let sandbox = Sandbox::new();
    sandbox.build("index", "--values count --ordered", expand("<s1>:3\n"));
    let server = Server::start(&sandbox, "index");
    let range = format!("/range/{}", &expand("<s1>")[..5]);
    for path in [
        "/health",
        "/info",
        "/lookup/sha1/<s1>",
        "/lookup/sha1/<s2>",
        &range,
        "/range/x",
        "/nothing",
    ] {
        let [get, head] = ["GET", "HEAD"].map(|verb| raw(&server, &format!("{verb} {path}"), ""));
        let lines = |text: &str| {
            crate::support::sorted(
                text.lines().filter(|line| !line.starts_with("date")).map(String::from),
            )
        };
        assert_eq!(lines(&head), lines(&get[..get.find("\r\n\r\n").unwrap() + 4]), "{path}");
    }
    assert!(raw(&server, "HEAD /metrics", "").starts_with("HTTP/1.1 200"));
}

#[test]
#[cfg(unix)]
fn sighup_reads_the_token_again_and_a_bad_file_keeps_the_old_one() {
    let sandbox = Sandbox::new();
    sandbox.build("index", "", expand("<m1>\n"));
    sandbox.write("token", "old\n");
    let mut server = Server::start(&sandbox, "index --token-file token");
    for (text, words) in [("new\n", "switched to the new token"), ("", "keeping the old token")] {
        sandbox.write("token", text);
        crate::support::system::signal(&server.child, "HUP");
        assert!(server.log.by_ref().take(3).any(|line| line.unwrap().contains(words)));
        let status = |token| {
            raw(&server, "GET /metrics", &format!("authorization: Bearer {token}\r\n"))[9..12]
                .to_owned()
        };
        assert_eq!(["old", "new", ""].map(status), ["401", "200", "401"]);
    }
    // The index is missing, so it ends after its warnings.
    let warned = |limit| {
        sandbox
            .script(&format!("ulimit -n {limit}; digestmap serve missing --max-connections 100"))
            .err
    };
    assert!(warned(99).contains("`ulimit -n` is 99") && !warned(200).contains("ulimit"));
}

/// Each answer has 21 MB, so without a budget the 16 would take 330 MB.
#[test]
fn unread_answers_take_bounded_memory_and_hold_up_only_large_ones() {
    let sandbox = Sandbox::new();
    sandbox.build("index", "--values label", expand(&format!("<m1>  {}\n", "x".repeat(2000))));
    let server = Server::start(&sandbox, "index --timeout 600");
    let body = |count| json!({"hashes": vec![expand("<m1>"); count]}).to_string();
    let request = head("POST /bulk/md5", &format!("content-length: {}\r\n", body(10_000).len()))
        + &body(10_000);
    let clients = Vec::from_iter((0..16).map(|_| send(&server.address, &request)));
    clients.iter().for_each(|client| client.set_nonblocking(true).unwrap());
    let answered = || clients.iter().filter(|client| client.peek(&mut [0]).is_ok()).count();
    eventually(|| answered() >= 6);
    assert_eq!(
        (
            post(&server.address, "/bulk/md5", &body(50)).0,
            get(&server.address, "/lookup/md5/<m1>").0
        ),
        (200, 200)
    );
    std::thread::sleep(std::time::Duration::from_millis(500));
    // Windows takes a whole answer into its own buffers.
    assert!(cfg!(windows) || answered() == 6, "{} were answered", answered());

    // All get their whole answer once they read.
    std::thread::scope(|scope| {
        for mut client in &clients {
            scope.spawn(move || {
                let mut response = Vec::new();
                client
                    .set_nonblocking(false)
                    .and_then(|()| client.read_to_end(&mut response))
                    .unwrap();
                assert!(response.starts_with(b"HTTP/1.1 200") && response.ends_with(b"x\"}]\n"));
                assert_eq!(memchr::memchr_iter(b'{', &response).count(), 10_000);
            });
        }
    });
}
