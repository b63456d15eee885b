//! Any bytes, unpacked as a scan would: no panic, no hang, and every member is left after it is entered.

#![no_main]

use std::io;
use std::sync::Arc;

use digestmap_unpack::format::Format;
use digestmap_unpack::nested::{Sink, Unpacker};

#[derive(Default)]
struct Counter {
    depth: usize,
    members: usize,
}

/// Gives up on a large member, so that the fuzzer spends its time on parsing.
struct Impatient;

impl io::Write for Impatient {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(io::Error::other("enough"))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sink for Counter {
    type Stream = Impatient;

    fn enter(&mut self, _: &[u8]) -> bool {
        (self.depth, self.members) = (self.depth + 1, self.members + 1);
        true
    }

    fn leave(&mut self) {
        self.depth = self.depth.checked_sub(1).unwrap();
    }

    fn small(&mut self, _: Arc<Vec<u8>>) {}

    fn start(&mut self) -> Impatient {
        Impatient
    }

    fn finish(&mut self, _: Impatient) {}

    fn hard_link(&mut self, _: &[u8]) {}

    fn special(&mut self) {}

    fn unreadable(&mut self, _: io::Error) {}

    fn check(&mut self) -> io::Result<()> {
        if self.members < 1000 { Ok(()) } else { Err(io::Error::other("enough")) }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut counter = Counter::default();
    Format::is_archive(bytes);
    Unpacker::new(&mut counter, 1, &std::env::temp_dir()).stream(b"input", &mut &bytes[..]);
    assert_eq!(counter.depth, 0);
});
