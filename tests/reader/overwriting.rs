//! An index that is overwritten in use gives the right answer or an error. Windows refuses the write.

use std::fs::OpenOptions;
use std::io::{Read, Write};
use std::os::unix::fs::FileExt;
use std::time::Duration;

use fastrand::Rng;

use crate::reader::integrity::{COMMANDS, KEYS, index, judge, key, prepared};
use crate::support::{Sandbox, finish};

/// Changes the file in place, in one of the ways that people do. `others` are other indexes.
fn overwrite(sandbox: &Sandbox, others: &[Vec<u8>], rng: &mut Rng) {
    let (file, other) = (
        OpenOptions::new().write(true).open(sandbox.path("index")).unwrap(),
        &others[rng.usize(..others.len())],
    );
    match rng.u8(..4) {
        0 => sandbox.write("index", other),
        1 => file.write_all_at(&other[4096..], 4096).unwrap(),
        2 => file.write_all_at(&[0; 4096], 4096 * rng.u64(1..500)).unwrap(),
        _ => file.set_len(rng.u64(..1 << 20)).unwrap(),
    }
}

fn others() -> [Vec<u8>; 2] {
    [index(1_000_000, KEYS + 50), index(1_000_000, 5000)]
}

#[test]
fn every_command_while_its_index_is_overwritten() {
    let ((sandbox, good, right), others, mut rng) = (prepared(), others(), Rng::with_seed(4));
    let mut errors = 0;
    for (command, right) in COMMANDS.iter().zip(&right).cycle().take(5 * COMMANDS.len()) {
        sandbox.write("index", &good);
        let mut child = sandbox.shell(&format!("digestmap {command}")).spawn().unwrap();
        // Once it has printed something, it has the index open. A full pipe then holds it up.
        let mut start = Vec::new();
        child.stdout.as_mut().unwrap().take(rng.u64(1..200_000)).read_to_end(&mut start).unwrap();
        let mut run = std::thread::scope(|scope| {
            let finishing = scope.spawn(|| finish(child));
            std::thread::sleep(Duration::from_micros(rng.u64(..3000)));
            overwrite(&sandbox, &others, &mut rng);
            finishing.join().unwrap()
        });
        run.out = String::from_utf8([start, run.bytes.clone()].concat()).unwrap();
        errors += usize::from(judge(command, &run, right));
    }
    assert!(errors >= 5, "{errors}");
}

#[test]
fn a_count_and_a_scan_are_withheld_if_the_index_changed_while_they_waited() {
    let ((sandbox, good, _), others, mut rng) = (prepared(), others(), Rng::with_seed(5));
    for command in
        ["query index -c", "query index -v -q", "scan index - -v"].into_iter().cycle().take(12)
    {
        sandbox.write("index", &good);
        let mut child = sandbox.command(command).spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        // More than a pipe holds, so the command is reading, and has the index open.
        let queries = &sandbox.read("queries")[..33 * KEYS];
        input.write_all(&queries[..33 * 10_000]).unwrap();
        overwrite(&sandbox, &others, &mut rng);
        let _ = input.write_all(queries);
        drop(input);
        assert_eq!(finish(child).fails("overwritten while it was in use").out, "");
    }
}

#[test]
#[cfg(feature = "serve")]
fn the_server_is_right_or_unavailable_and_never_dies() {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

    use crate::server::serve::{Server, get, post};
    use crate::support::eventually;

    let (sandbox, good, mut rng) = (Sandbox::new(), index(0, KEYS), Rng::with_seed(6));
    // These never verify, so no answer can rightly come from them.
    let others = others().map(|other| other[..other.len() - 1].to_vec());
    sandbox.write("index", &good);
    let mut server = Server::start(&sandbox, "index");
    let (at, done) = (&server.address.clone(), &AtomicBool::new(false));
    let asked = KEYS - 3000..KEYS + 1000;
    let body =
        serde_json::json!({"hashes": asked.clone().map(|i| crate::support::hex(&key(i))).collect::<Vec<_>>()})
            .to_string();
    let right = post(at, "/bulk/md5", &body);
    assert_eq!(right.1.as_array().unwrap().len(), 3000);
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                for _ in (0..20_000).take_while(|_| !done.load(Relaxed)) {
                    let answer = post(at, "/bulk/md5", &body);
                    assert!(answer.0 == 503 || answer == right, "{}", answer.0);
                }
            });
        }
        for _ in 0..6 {
            std::thread::sleep(Duration::from_micros(rng.u64(..30_000)));
            overwrite(&sandbox, &others, &mut rng);
            assert_eq!(get(at, &format!("/lookup/md5/{}", crate::support::hex(&key(1)))).0, 503);
            sandbox.write("index", &good);
            eventually(|| get(at, "/health").0 == 200);
        }
        done.store(true, Relaxed);
    });
    assert!(server.child.try_wait().unwrap().is_none());
}
