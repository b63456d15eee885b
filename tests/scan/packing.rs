//! Writes archives for the tests, and hashes them.

use std::io::{Cursor, Write};

use digestmap::Algorithm;

use crate::lists::containers::zip;
use crate::support::{Run, Sandbox, bytes, hex, sorted};

/// A launcher has 3,000 of these lines.
pub const SCRIPT: &str = "# some padding\n";
pub const PROGRAM_LEN: usize = 60_000;

pub type Files<'a, 'b, 'c> = &'a [(&'b str, &'c [u8])];

pub fn md5(bytes: &[u8]) -> String {
    hex(&digestmap_scan::digest_of(Algorithm::MD5, bytes).unwrap())
}

pub fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

pub fn seven_zip(files: Files) -> Vec<u8> {
    let mut writer = sevenz_rust2::ArchiveWriter::new(Cursor::new(Vec::new())).unwrap();
    writer.set_content_methods(vec![
        sevenz_rust2::encoder_options::Lzma2Options::from_level(0).into(),
    ]);
    for (name, bytes) in files {
        writer
            .push_archive_entry(sevenz_rust2::ArchiveEntry::new_file(name), Some(*bytes))
            .unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// With BSD's long names.
pub fn ar(files: Files) -> Vec<u8> {
    let mut archive = b"!<arch>\n".to_vec();
    for (name, bytes) in files {
        let header = format!("#1/{:<45}{:<10}`\n{name}", name.len(), name.len() + bytes.len());
        archive.extend([header.as_bytes(), bytes].concat());
        archive.resize(archive.len().next_multiple_of(2), b'\n');
    }
    archive
}

/// In the new format. A name that starts with `linked` is one of several for the same file.
pub fn cpio(files: Files) -> Vec<u8> {
    let mut archive = Vec::new();
    for (i, (name, bytes)) in files.iter().chain([&("TRAILER!!!", &b""[..])]).enumerate() {
        let (inode, links) = if name.starts_with("linked") { (999, 2) } else { (i, 1) };
        let fields = [inode, 0o100_644, 0, 0, links, 0, bytes.len(), 0, 0, 0, 0, name.len() + 1, 0];
        let header =
            format!("070701{}{name}\0", fields.map(|field| format!("{field:08x}")).concat());
        for part in [header.as_bytes(), bytes] {
            archive.extend(part);
            archive.resize(archive.len().next_multiple_of(4), 0);
        }
    }
    archive
}

pub fn rpm(files: Files) -> Vec<u8> {
    let header = b"\x8e\xad\xe8\x01\0\0\0\0\0\0\0\0\0\0\0\x03abc";
    [&b"\xed\xab\xee\xdb"[..], &[0; 92], header, &[0; 5], header, &zstd(&cpio(files))].concat()
}

pub fn launcher(files: Files) -> Vec<u8> {
    [b"#!/bin/sh\n", SCRIPT.repeat(3000).as_bytes(), &zip(files)].concat()
}

pub fn hash(sandbox: &Sandbox, archive: &[u8], flags: &str) -> Run {
    sandbox.write("a", archive);
    sandbox.run(&format!("hash --archives --algo md5 --sort a {flags}"))
}

pub fn listing(files: Files) -> String {
    sorted(files).iter().map(|(path, bytes)| format!("{}  {path}\n", md5(bytes))).collect()
}

pub fn crc(bytes: &[u8]) -> [u8; 4] {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum().to_le_bytes()
}

pub fn lz4(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = lz4_flex::frame::FrameEncoder::new(Vec::new());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn legacy_lz4(bytes: &[u8]) -> Vec<u8> {
    let block = lz4_flex::block::compress(bytes);
    [&b"\x02\x21\x4c\x18"[..], &(block.len() as u32).to_le_bytes(), &block].concat()
}

pub fn lzma(bytes: &[u8]) -> Vec<u8> {
    let options = lzma_rust2::LzmaOptions::with_preset(0);
    let mut encoder = lzma_rust2::LzmaWriter::new_use_header(Vec::new(), &options, None).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn lzip(bytes: &[u8]) -> Vec<u8> {
    let packed = &lzma(bytes)[13..];
    let [len, whole] = [bytes.len(), packed.len() + 26].map(|it| (it as u64).to_le_bytes());
    [&b"LZIP\x01\x12"[..], packed, &crc(bytes), &len, &whole].concat()
}

/// A 64-bit ELF file whose table of sections ends where it does.
pub fn program() -> Vec<u8> {
    let mut program = [&b"\x7fELF\x02\x01\x01"[..], &[0; 57], &bytes(9, PROGRAM_LEN - 64)].concat();
    program[40..48].copy_from_slice(&(PROGRAM_LEN as u64 - 64).to_le_bytes());
    (program[58], program[60]) = (64, 1);
    program
}
