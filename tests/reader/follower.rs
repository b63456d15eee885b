//! A program that stays up while its index is replaced.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use digestmap::{Access, Algorithm, Error, Follower, Index, Value, ValueKind};
use digestmap_build::{Builder, Options};

use crate::support::{Sandbox, bytes};

/// Writes "index" as `build` does. Every key has the label and the note `edition`.
fn publish(sandbox: &Sandbox, edition: u64) {
    let name = edition.to_string();
    let mut builder =
        Builder::new(Options::default().values(Some(ValueKind::Label)).meta("edition", &name))
            .unwrap();
    (0..100).for_each(|i| {
        builder.insert_value(Algorithm::MD5, &bytes(i, 16), Value::Label(&name)).unwrap()
    });
    builder.write(sandbox.path("index")).unwrap();
}

fn edition(index: &Index) -> &str {
    let label = index.get(&bytes(7, 16)).unwrap().and_then(Value::as_label).unwrap();
    assert_eq!((index.note("edition"), index.note("other")), (Some(label), None));
    label
}

#[allow(unsafe_code)]
fn follow(sandbox: &Sandbox, access: Option<Access>) -> Result<Follower, Error> {
    let path = sandbox.path("index");
    // SAFETY: these tests never write into a file that is mapped.
    access.map_or_else(|| Follower::read(&path), |access| unsafe { Follower::map(&path, access) })
}

#[test]
fn only_a_sound_and_accepted_index_is_switched_to() {
    for access in [None, Some(Access::Random), Some(Access::Resident)] {
        let sandbox = Sandbox::new();
        assert!(matches!(follow(&sandbox, access), Err(Error::Io(_))));
        publish(&sandbox, 1);
        let follower = follow(&sandbox, access).unwrap();
        let first = follower.snapshot();
        let label = edition(&first);
        assert!(!follower.refresh_if(|_| panic!("nothing has changed")).unwrap());

        // A copy of the same index is nothing new, unless it is damaged.
        let mut copy = sandbox.read("index");
        for is_damaged in [false, true] {
            copy[100] ^= u8::from(is_damaged);
            sandbox.write("copy", &copy);
            std::fs::remove_file(sandbox.path("index")).unwrap();
            std::fs::rename(sandbox.path("copy"), sandbox.path("index")).unwrap();
            assert_eq!(follower.refresh_if(|_| false).ok(), (!is_damaged).then_some(false));
        }

        publish(&sandbox, 2);
        let good = sandbox.read("index");
        let mut flipped = good.clone();
        flipped[good.len() / 2] ^= 1;
        for bad in [&flipped[..], &good[..100], b""] {
            sandbox.write("index", bad);
            // The error is repeated, so that it is never taken for "nothing has changed".
            (0..2).for_each(|_| assert!(follower.refresh_if(|_| panic!("it is damaged")).is_err()));
            assert!(follow(&sandbox, access).is_err());
        }
        std::fs::remove_file(sandbox.path("index")).unwrap();
        assert!(matches!(follower.refresh(), Err(Error::Io(_))));
        sandbox.write("index", good);
        let refused = follower.refresh_if(|new| edition(new) < edition(&follower.snapshot()));
        assert!(matches!(refused, Err(Error::Refused)));
        assert_eq!(edition(&follower.snapshot()), "1");

        assert!(follower.refresh().unwrap() && !follower.refresh().unwrap());
        assert_eq!(edition(&follower.snapshot()), "2");
        drop(follower);
        assert_eq!((label, edition(&first)), ("1", "1"));
    }
}

#[test]
fn lookups_go_on_during_a_refresh_and_never_go_back() {
    let (sandbox, is_over) = (Sandbox::new(), AtomicBool::new(false));
    publish(&sandbox, 10);
    let follower = follow(&sandbox, Some(Access::Resident)).unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut latest = String::new();
            while !is_over.load(Relaxed) {
                let now = edition(&follower.snapshot()).to_owned();
                assert!(now >= std::mem::replace(&mut latest, now.clone()));
                follower.refresh().ok();
            }
        });
        for next in 11..30 {
            publish(&sandbox, next);
            // This would never return if a snapshot had to wait for the refresh.
            let accept =
                |_: &Index| scope.spawn(|| follower.snapshot().len()).join().unwrap() == 100;
            let refreshed =
                follower.refresh_if(accept).map(|_| edition(&follower.snapshot()).to_owned());
            is_over
                .store(next == 29 || refreshed.as_ref().ok() != Some(&next.to_string()), Relaxed);
            assert_eq!(refreshed.unwrap(), next.to_string());
        }
    });
}

#[test]
fn one_type_holds_an_index_from_anywhere() {
    let sandbox = Sandbox::new();
    publish(&sandbox, 1);
    let indexes: [Index; 3] = [
        Index::read(sandbox.path("index")).unwrap(),
        Index::new(sandbox.read("index")).unwrap(),
        Index::new(include_bytes!("../golden/v1/counts.dmap")).unwrap(),
    ];
    for index in &indexes {
        index.advise(Access::Random);
        index.release();
        index.verify().unwrap();
    }
    assert_eq!(indexes.each_ref().map(Index::len), [100, 100, 300]);
    assert!(matches!(Index::new(Vec::new()), Err(Error::Truncated { .. })));
}
