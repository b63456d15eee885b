//! The client, with mocks on loopback that are slow, busy, have moved or are proxies.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use crate::support::{Sandbox, finish, md5_lines};

const INFO: &str = r#"{"tables": [{"algorithm": "md5", "digest_bytes": 16, "keys": 1}]}"#;

/// A server that knows no digest. `reply` is given a request's number and its count of digests, and returns a
/// status and headers, or `None` to leave the client waiting. Each request's first line, count and time are reported.
fn mock(
    reply: fn(usize, usize) -> Option<&'static str>,
) -> (String, Receiver<(String, usize, Instant)>) {
    let (listener, (seen, requests)) = (TcpListener::bind("127.0.0.1:0").unwrap(), channel());
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let mut left_waiting = Vec::new();
        for (number, stream) in listener.incoming().enumerate() {
            let mut stream = BufReader::new(stream.unwrap());
            let head = Vec::from_iter(
                (&mut stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()),
            );
            let len =
                head.iter().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
            stream.read_exact(&mut vec![0; len.unwrap_or(0)]).unwrap();
            let digests = len.unwrap_or(0) / 35;
            let _ = seen.send((head[0].clone(), digests, Instant::now()));
            let body = if digests == 0 { INFO } else { "[]" };
            match reply(number, digests) {
                Some(top) => {
                    _ = write!(
                        stream.get_mut(),
                        "HTTP/1.1 {top}\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}",
                        body.len()
                    )
                }
                None => left_waiting.push(stream),
            }
        }
    });
    (url, requests)
}

fn query(url: &str) -> crate::support::Run {
    let sandbox = Sandbox::new();
    sandbox.write("list", md5_lines(1, 40));
    sandbox.run(&format!("query {url} -f list -v -c --timeout 2"))
}

#[test]
fn a_batch_that_times_out_is_halved() {
    let (url, requests) = mock(|_, digests| match digests {
        21.. => None,
        11.. => Some("504 Gateway Timeout"),
        _ => Some("200 OK"),
    });
    assert_eq!(query(&url).ok(), "40\n");
    assert_eq!(
        Vec::from_iter(requests.try_iter().map(|request| request.1)),
        [0, 40, 20, 10, 10, 10, 10]
    );
}

#[test]
fn retry_after_is_honoured_unless_it_is_too_long() {
    let (url, requests) =
        mock(|number, _| Some(if number == 1 { "429 Busy\r\nretry-after: 1" } else { "200 OK" }));
    assert_eq!(query(&url).ok(), "40\n");
    let times = Vec::from_iter(requests.try_iter().map(|request| request.2));
    assert!(times[2] - times[1] >= Duration::from_secs(1));
    query(&mock(|_, _| Some("503 Busy\r\nretry-after: Fri, 01 Jan 2100 00:00:00 GMT")).0)
        .fails("it asks to be tried again in");
}

#[test]
fn a_redirect_shows_its_target_but_not_its_password() {
    let (url, requests) =
        mock(|_, _| Some("308 Moved\r\nlocation: https://me:secret@127.0.0.1:1/info"));
    query(&url).fails("a redirect to https://***@127.0.0.1:1/info");
    assert_eq!(requests.try_iter().count(), 1);
}

/// A proxy resolves the name, so nothing leaves this machine.
#[test]
fn a_url_goes_through_the_proxy_for_its_scheme() {
    let [(right, asked), (wrong, not_asked)] = [(); 2].map(|()| mock(|_, _| Some("403 No")));
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(&format!("query http://lists.invalid {:032x}", 1));
    command.envs([
        ("http_proxy", &right[..]),
        ("https_proxy", &wrong),
        ("all_proxy", "socks5://127.0.0.1:1"),
    ]);
    finish(command.envs([("no_proxy", ""), ("NO_PROXY", "")]).spawn().unwrap()).fails("403");
    assert!(asked.recv().unwrap().0.contains("lists.invalid") && not_asked.try_recv().is_err());
}
