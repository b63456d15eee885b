//! No bytes make the reader panic, hang or read out of bounds.

#![no_main]

#[allow(dead_code)]
#[path = "../../tests/support/reference.rs"]
mod reference;
#[path = "../../tests/support/tamper.rs"]
mod tamper;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let _ = tamper::exercise(file);
    // With right checksums, the bytes get past the first checks.
    if file.len() >= 40 {
        let mut file = file.to_vec();
        tamper::reseal(&mut file);
        let _ = tamper::exercise(&file);
    }
});
