//! `digestmap serve`, on loopback.

use std::io::{BufRead, BufReader, Lines, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::process::{Child, ChildStderr};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde_json::{Value, json};

use crate::support::{Sandbox, eventually, expand, md5_lines};

pub struct Server {
    pub child: Child,
    pub log: Lines<BufReader<ChildStderr>>,
    /// The first line of the log.
    pub greeting: String,
    pub address: String,
}

impl Server {
    pub fn start(sandbox: &Sandbox, arguments: &str) -> Self {
        let mut child =
            sandbox.command(&format!("serve {arguments} --listen 127.0.0.1:0")).spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
        let greeting = log.next().unwrap().unwrap();
        let address = greeting.split_once("http://").unwrap().1.to_owned();
        Self { child, log, greeting, address }
    }

    pub fn logs(&mut self, words: &str) {
        let line = self.log.next().unwrap().unwrap();
        assert!(line.contains(words), "expected {words:?} in {line:?}");
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

pub fn send(address: &str, text: &str) -> TcpStream {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.write_all(text.as_bytes()).unwrap();
    stream
}

fn receive(mut stream: TcpStream) -> (u16, Value) {
    let mut response = Vec::new();
    // The server may reset a connection whose request it did not read, after it has answered.
    let _ = stream.read_to_end(&mut response);
    let response = String::from_utf8(response).unwrap();
    let (head, body) = response.split_once("\r\n\r\n").unwrap();
    (head[9..12].parse().unwrap(), serde_json::from_str(body).unwrap_or_default())
}

pub fn head(line: &str, headers: &str) -> String {
    format!("{line} HTTP/1.1\r\nhost: test\r\nconnection: close\r\n{headers}\r\n")
}

pub fn get(address: &str, path: &str) -> (u16, Value) {
    receive(send(address, &head(&format!("GET {}", expand(path)), "")))
}

pub fn post(address: &str, path: &str, body: &str) -> (u16, Value) {
    receive(send(
        address,
        &(head(&format!("POST {path}"), &format!("content-length: {}\r\n", body.len())) + body),
    ))
}

fn known() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.build(
        "index",
        "--values label --meta release=1",
        expand("<m1>  <b>\"\n<m2>  two\n<t1>  three\n"),
    );
    sandbox
}

#[test]
fn the_hashlookup_routes() {
    let sandbox = known();
    let server = Server::start(&sandbox, "index");
    let at = &server.address;
    let first = json!({"MD5": expand("<M1>"), "value": "<b>\""});
    assert_eq!(get(at, "/lookup/md5/<m1>"), (200, first.clone()));
    assert_eq!(
        get(at, "/lookup/sha256/<T1>/"),
        (200, json!({"SHA-256": expand("<T1>"), "value": "three"}))
    );
    assert_eq!(
        get(at, "/lookup/md5/<m3>"),
        (404, json!({"message": "Non existing MD5", "query": expand("<m3>")}))
    );
    for path in
        ["sha1/<s1>", "md5/<t1>", "md5/xyz", "md5/", "md5", "crc/<m1>", "md5/a/b", "md5/%ff"]
    {
        assert_eq!(get(at, &format!("/lookup/{path}")).0, 400, "{path}");
    }
    let bulk = |path, body| post(at, path, &expand(body));
    assert_eq!(
        bulk("/bulk/md5", r#"{"hashes": ["<m3>", "<m1>", "<M2>"]}"#),
        (200, json!([first, {"MD5": expand("<M2>"), "value": "two"}]))
    );
    assert_eq!(bulk("/bulk/sha256", r#"{"hashes": []}"#), (200, json!([])));
    assert_eq!(bulk("/bulk/sha1", r#"{"hashes": []}"#).0, 400);
    for body in [r#"{"hashes": ["<m1>", "oops"]}"#, r#"{"hashes": [1]}"#, "{}", "", "{"] {
        assert_eq!(bulk("/bulk/md5", body).0, 400, "{body}");
    }
    let (status, info) = get(at, "/info");
    assert_eq!(
        (status, &info["keys"], &info["meta"], &info["hashlookup-version"]),
        (200, &json!(3), &json!({"release": "1"}), &json!("1.2"))
    );
}

#[test]
fn a_replacement_fails_no_request_and_a_damaged_one_is_ignored() {
    let sandbox = known();
    let mut server = Server::start(&sandbox, "index");
    let (at, done) = (server.address.clone(), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for _ in (0..20_000).take_while(|_| !done.load(Relaxed)) {
                assert_eq!(get(&at, "/lookup/md5/<m1>").0, 200);
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
        });
        sandbox.build("index", "", expand("<m1>\n<m3>\n") + &md5_lines(1, 100_000));
        server.logs("switched");
        let mut damaged = sandbox.read("index");
        damaged[800_000] ^= 1;
        sandbox.write("damaged", damaged);
        // Windows lets nothing be renamed over a mapped file, but lets that one be renamed.
        for (from, to) in
            [("index", "old"), ("damaged", "index")].into_iter().skip(cfg!(unix).into())
        {
            std::fs::rename(sandbox.path(from), sandbox.path(to)).unwrap();
        }
        server.logs("keeping the old index");
        assert_eq!([get(&at, "/lookup/md5/<m3>").0, get(&at, "/lookup/md5/<m2>").0], [200, 404]);
        sandbox.build("index", "", expand("<m1>\n<m2>\n"));
        server.logs("switched");
        done.store(true, Relaxed);
    });
    if cfg!(windows) {
        return assert!(std::fs::write(sandbox.path("index"), "").is_err());
    }
    // Overwriting in place breaks the rules, and still gives no wrong answer and no crash.
    let whole = sandbox.read("index");
    sandbox.write("index", "");
    assert_eq!(get(&at, "/lookup/md5/<m2>").0, 503);
    sandbox.write("index", whole);
    eventually(|| get(&at, "/lookup/md5/<m2>").0 == 200);
}

#[test]
fn each_limit_brings_a_refusal() {
    let sandbox = known();
    let server = Server::start(&sandbox, "index --timeout 1");
    let at = &server.address;
    assert_eq!(receive(send(at, &head("POST /bulk/md5", "content-length: 9000000\r\n"))).0, 413);
    let batch = |count| json!({"hashes": vec![expand("<m3>"); count]}).to_string();
    assert_eq!(
        [post(at, "/bulk/md5", &batch(100_000)).0, post(at, "/bulk/md5", &batch(100_001)).0],
        [200, 413]
    );
    assert_eq!(
        receive(send(at, &(head("POST /bulk/md5", "content-length: 100\r\n") + "{"))).0,
        408
    );
    for start in ["", "GET /info HT"] {
        assert!(!send(at, start).read(&mut [0]).is_ok_and(|read| read > 0));
    }

    let server = Server::start(&sandbox, "index --max-connections 2 --timeout 600");
    let idle = [send(&server.address, ""), send(&server.address, "")];
    assert_eq!(get(&server.address, "/info"), (503, json!({"message": "too many connections"})));
    drop(idle);
    eventually(|| get(&server.address, "/info").0 == 200);
}

#[test]
#[cfg(unix)]
fn sigterm_lets_the_request_in_hand_finish() {
    let sandbox = known();
    let mut server = Server::start(&sandbox, "index --timeout 600");
    let mut pending = send(
        &server.address,
        &head("POST /bulk/md5", "content-length: 13\r\nexpect: 100-continue\r\n"),
    );
    pending.read_exact(&mut [0; b"HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();
    crate::support::system::signal(&server.child, "TERM");
    server.logs("shutting down");
    pending.write_all(b"{\"hashes\":[]}").unwrap();
    assert_eq!(receive(pending), (200, json!([])));
    assert!(server.child.wait().unwrap().success());
}

#[test]
fn only_an_absent_digest_gets_a_404() {
    let sandbox = known();
    let server = Server::start(&sandbox, "index");
    let at = &server.address;
    for path in
        ["//lookup/md5/<m1>", "/lookup//md5///<m1>//", "//info", "/health", "/lookup/md5/<m1>?a=//"]
    {
        assert_eq!(get(at, path).0, 200, "{path}");
    }
    assert_eq!(get(at, "//lookup/md5/<m3>").0, 404);
    for path in [
        "/",
        "//",
        "/api/lookup/md5/<m1>",
        "/Lookup/md5/<m1>",
        "/lookup",
        "/lookup/<m1>",
        "/children/<s1>/1/0",
        "/bulk/md5",
    ] {
        assert!(matches!(get(at, path).0, 400 | 405), "{path}");
    }
}

#[test]
fn trust_is_served_only_when_it_is_given() {
    let sandbox = known();
    let trust = |flags| {
        get(&Server::start(&sandbox, flags).address, "/lookup/md5/<m1>").1["hashlookup:trust"]
            .clone()
    };
    assert_eq!([trust("index"), trust("index --trust 80")], [Value::Null, json!(80)]);
}

#[test]
#[cfg(unix)]
fn sighup_reloads_and_health_needs_no_token() {
    let sandbox = known();
    sandbox.write("token", "s3cret");
    let mut server = Server::start(&sandbox, "index --token-file token");
    crate::support::system::signal(&server.child, "HUP");
    server.logs("switched");
    assert_eq!(get(&server.address, "/health").0, 200);
    sandbox.write("index", "");
    assert_eq!(get(&server.address, "/health").0, 503);
}

#[test]
fn a_client_that_half_closes_gets_its_answer() {
    let sandbox = known();
    let server = Server::start(&sandbox, "index");
    let body = json!({"hashes": vec![expand("<m1>"); 2000]}).to_string();
    for _ in 0..20 {
        let stream = send(
            &server.address,
            &(head("POST /bulk/md5", &format!("content-length: {}\r\n", body.len())) + &body),
        );
        stream.shutdown(Shutdown::Write).unwrap();
        assert_eq!(receive(stream).1.as_array().unwrap().len(), 2000);
    }
}

#[test]
fn the_header_limit_is_exact() {
    let sandbox = known();
    let server = Server::start(&sandbox, "index");
    for (len, status) in [(65_000, 200), (66_000, 431), (100_000, 431)] {
        let request = head("GET /info", &format!("x: {}\r\n", "a".repeat(len)));
        assert_eq!(receive(send(&server.address, &request)).0, status, "{len}");
    }
}
