//! Archives behind other bytes, with other bytes after them, or with headers that mislead. Each is
//! read from a file and from a pipe, with a small member and with one too large for memory.

use std::io::{Cursor, Write};

use super::packing::*;
use crate::lists::containers::{bzip2, gzip, tar, xz, zip};
use crate::support::{Run, Sandbox, bytes};

/// Has `check` look at each run, given the line that the member `x` must have.
fn each_way(archives: impl Fn(&[u8]) -> Vec<Vec<u8>>, check: impl Fn(&Run, &str) -> bool) {
    let sandbox = Sandbox::new();
    for content in [bytes(1, 50_000), bytes(2, 1_100_000)] {
        for (number, archive) in archives(&content).iter().enumerate() {
            let from_pipe = sandbox.pipe("hash --archives --algo md5", archive);
            for (run, name) in [(hash(&sandbox, archive, ""), "a"), (from_pipe, "-")] {
                let line = format!("{}  {name}!/x", md5(&content));
                let (len, Run { code, out, err, .. }) = (content.len(), &run);
                assert!(check(&run, &line), "archive {number} of {len}: {code}\n{out}{err}");
            }
        }
    }
}

fn all_are_found(archives: impl Fn(&[u8]) -> Vec<Vec<u8>>) {
    each_way(archives, |run, line| run.code == 0 && run.out.contains(line) && run.err.is_empty());
}

/// A zip archive whose offsets count `prefix`.
fn zip_after(prefix: &[u8], content: &[u8]) -> Vec<u8> {
    let mut out = Cursor::new(prefix.to_vec());
    out.set_position(prefix.len() as u64);
    let mut archive = zip::ZipWriter::new(out);
    archive.start_file("x", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(content).unwrap();
    archive.finish().unwrap().into_inner()
}

/// The same archive with the records of the 64-bit extension.
fn with_64_bits(archive: &[u8]) -> Vec<u8> {
    let (body, end) = archive.split_at(archive.len() - 22);
    let wide = |at: usize, len: usize| [&end[at..at + len], &[0; 8][len..]].concat();
    let fields = [wide(8, 2), wide(10, 2), wide(12, 4), wide(16, 4)].concat();
    let record = [&b"PK\x06\x06\x2c\0\0\0\0\0\0\0\x2d\0\x2d\0"[..], &[0; 8], &fields].concat();
    let at = (body.len() as u64).to_le_bytes();
    [body, &record, b"PK\x06\x07\0\0\0\0", &at, b"\x01\0\0\0", &end[..16], &[0xff; 4], &[0; 2]]
        .concat()
}

/// An entry with no name and no data, as Android's build tools leave.
fn filler() -> Vec<u8> {
    [&b"PK\x03\x04"[..], &[0; 24], &[102, 0], &[0; 102]].concat()
}

fn header(kind: u8, name: &str, len: usize, target: &str) -> Vec<u8> {
    let mut header = tar::Header::new_ustar();
    header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
    header.as_old_mut().linkname[..target.len()].copy_from_slice(target.as_bytes());
    header.set_entry_type(tar::EntryType::new(kind));
    header.set_size(len as u64);
    header.set_cksum();
    header.as_bytes().to_vec()
}

fn member(kind: u8, name: &str, bytes: &[u8]) -> Vec<u8> {
    let padding = vec![0; bytes.len().wrapping_neg() % 512];
    [&header(kind, name, bytes.len(), ""), bytes, &padding].concat()
}

fn closed(members: &[Vec<u8>]) -> Vec<u8> {
    [members.concat(), vec![0; 1024]].concat()
}

#[test]
fn an_archive_is_found_behind_other_bytes() {
    all_are_found(|content| {
        let (files, picture) = ([("x", content)], [&b"GIF89a"[..], &[7; 200_000]].concat());
        let (zipped, batch) = (zip(&files), "@ECHO off\r\n".repeat(9000));
        let script = b"#!/bin/sh\ntail -n +3 $0 | tar xz; exit\n";
        vec![
            zip_after(&filler(), content),
            zip_after(&picture, content),
            [&picture[..], &zipped].concat(),
            [&picture[..], &zipped, b"a signature"].concat(),
            [batch.as_bytes(), &zipped].concat(),
            [&picture[..], &with_64_bits(&zipped)].concat(),
            [&script[..], &with_64_bits(&zipped)].concat(),
            [&script[..], &gzip(&tar(&files))].concat(),
            [&program()[..], b";!@Install@!UTF-8!\n", &seven_zip(&files)].concat(),
            [&program()[..], &xz(&tar(&files))].concat(),
            [b"MZ", &bytes(3, 300_000)[..], &seven_zip(&files), &bytes(4, 900)].concat(),
            zip_after(&picture, content)[100_000..].to_vec(),
        ]
    });
}

#[test]
fn an_archive_is_found_after_another_or_before_a_signature() {
    all_are_found(|content| {
        let (files, other, signature) = ([("x", content)], [("y", &b"y"[..])], bytes(3, 256));
        let mut archives = vec![
            [gzip(&cpio(&other)), zstd(&cpio(&files))].concat(),
            [cpio(&other), vec![0; 300], legacy_lz4(&cpio(&files)), vec![0; 4]].concat(),
            [legacy_lz4(&cpio(&other)), lzma(&cpio(&files)), cpio(&other)].concat(),
            [zip(&files), zip(&other)].concat(),
            [zip(&other), tar(&files)].concat(),
            [ar(&other), ar(&files)].concat(),
            [seven_zip(&other), zip(&files)].concat(),
            zstd(&member(b'0', "x", content)[..512 + content.len()]),
            [&b"\x50\x2a\x4d\x18\x04\0\0\0size"[..], &zstd(&tar(&files))].concat(),
        ];
        let one_block = [member(b'0', "x", content), vec![0; 512]].concat();
        let signed = [gzip(&one_block), bzip2(&one_block), lz4(&one_block), ar(&files), one_block];
        archives.extend(signed.map(|archive| [&archive[..], &signature].concat()));
        archives
    });
}

#[test]
fn no_header_hides_a_member() {
    all_are_found(|content| {
        let x = member(b'0', "x", content);
        let mut signed = member(b'0', "x\u{e9}", content);
        signed[148..156].fill(b' ');
        let sum: i32 = signed[..512].iter().map(|&byte| i32::from(byte as i8)).sum();
        signed[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
        let records = b"26 comment=a\n10 path=y\nb\n\n10 path=x\n";
        let mut linked = zip(&[("x", content)]);
        let directory = linked.windows(4).rposition(|mark| mark == b"PK\x01\x02").unwrap();
        (linked[directory + 5], linked[directory + 41]) = (3, 0xa1);
        vec![
            closed(&[header(b'5', "d/", x.len(), ""), x.clone()]),
            closed(&[member(b'0', "a", b"a"), header(b'1', "b", x.len(), "a"), x]),
            closed(&[member(b'1', "x", content)]),
            closed(&[signed]),
            closed(&[member(b'x', "pax", records), member(b'0', "z", content)]),
            zip(&[("x/", content)]),
            linked,
        ]
    });
}

#[test]
fn what_is_cut_off_is_an_error_wherever_it_starts() {
    let archives = |content: &[u8]| {
        let files = [("x", content)];
        let whole = [
            zip_after(&filler(), content),
            [&program()[..], &zip(&files)].concat(),
            [&b"\x50\x2a\x4d\x18\x04\0\0\0size"[..], &zstd(content)].concat(),
            legacy_lz4(content),
            [zip(&[("y", b"y")]), zip(&files)].concat(),
        ];
        let mut cut = Vec::from(whole.map(|archive| archive[..archive.len() - 10_000].to_vec()));
        // Only the mark that ends the frame is lost.
        cut.push(lz4(content).split_last_chunk::<4>().unwrap().0.to_vec());
        cut.push(closed(&[member(b'M', "x", content)]));
        cut.push(closed(&[
            member(b'g', "pax", b"24 GNU.volume.offset=99\n"),
            member(b'0', "x", content),
        ]));
        cut
    };
    each_way(archives, |run, line| run.code == 2 && !run.out.contains(&line[..32]));
}

#[test]
fn what_is_not_opened_is_counted_by_kind() {
    let (sandbox, junk) = (Sandbox::new(), bytes(1, 40_000));
    let (rar, files) = ([&b"Rar!\x1a\x07\x01\0"[..], &junk].concat(), [("x", &junk[..])]);
    sandbox.write("t/a.rar", &rar);
    sandbox.write("t/a.exe", [program(), rar.clone()].concat());
    sandbox.write("t/a.iso", [&[0; 32_768][..], b"\x01CD001\x01", &junk].concat());
    sandbox
        .write("t/a.zst", [&b"\x50\x2a\x4d\x18\0\0\0\0"[..], &zstd(&tar(&[("r", &rar)]))].concat());
    sandbox.write("t/a.jmod", [&b"JM\x01\0"[..], &zip(&files)].concat());
    sandbox.write("t/a.gif", [&junk[..], &zip(&files)].concat());
    sandbox.write("t/a.tar", [&tar(&files)[..], &junk].concat());
    sandbox.write("t/a.z02", &zip(&[("x", b"x"), ("y", &junk)])[9..30_000]);
    let said = sandbox.run("hash t").err;
    let words =
        "4 archives not opened (see --archives); 3 archives not opened (unsupported: 1 ISO, 2 RAR)";
    assert!(said.contains(words), "{said}");
    let said = sandbox.run("hash --archives t").err;
    let words = "unreadable; 6 archives not opened (unsupported: 1 ISO, 3 RAR, \
        1 fragment of a zip archive, 1 unknown data after an archive)";
    assert!(said.contains(words), "{said}");
}

#[test]
fn an_archive_among_a_programs_constants_is_no_error() {
    let (sandbox, files) = (Sandbox::new(), [("x", &b"some text"[..])]);
    let (mut constants, mut encrypted) = (program(), zip(&files));
    for (at, cut) in [(1000, &zip(&files)[..60]), (2000, &seven_zip(&files)[..40])] {
        constants[at..at + cut.len()].copy_from_slice(cut);
    }
    let run = hash(&sandbox, &constants, "");
    assert_eq!((run.code, run.out.lines().count(), &*run.err), (0, 1, ""));
    let directory = encrypted.windows(4).position(|mark| mark == b"PK\x01\x02").unwrap();
    encrypted[directory + 8] |= 1;
    let run = hash(&sandbox, &[&b"before"[..], &encrypted, b"after"].concat(), "");
    assert!(run.code == 0 && run.err.contains("1 unreadable zip entry within other"), "{run:?}");
}

#[test]
fn a_hard_link_means_the_last_member_of_that_name_before_it() {
    let link = |name, target| header(b'1', name, 0, target);
    let archive = closed(&[
        member(b'0', "a", b"old"),
        link("b", "a"),
        member(b'0', "a", b"new"),
        link("c", "a"),
        link("d", "b"),
        member(b'0', "b", b"newer"),
    ]);
    let right = listing(&[
        ("a", &archive),
        ("a!/a", b"new"),
        ("a!/a", b"old"),
        ("a!/b", b"newer"),
        ("a!/b", b"old"),
        ("a!/c", b"new"),
        ("a!/d", b"old"),
    ]);
    let out = hash(&Sandbox::new(), &archive, "").ok();
    assert_eq!(crate::support::sorted(out.lines()), crate::support::sorted(right.lines()));
}

#[test]
fn the_payload_of_rpm_6_takes_its_names_from_the_header() {
    // A folder, a file, and two names for one more file.
    let numbers = |all: &[u64], len: usize| {
        all.iter().flat_map(|it| it.to_be_bytes()[8 - len..].to_vec()).collect()
    };
    let arrays: [(u32, u32, Vec<u8>); 6] = [
        (1030, 4, numbers(&[0o40_755, 0o100_644, 0o100_644, 0o100_644], 2)),
        (1096, 4, numbers(&[1, 2, 3, 3], 4)),
        (1116, 4, numbers(&[0, 1, 1, 1], 4)),
        (1117, 4, b"bin\0a\0b\0c\0".to_vec()),
        (1118, 2, b"/usr/\0/usr/bin/\0".to_vec()),
        (5008, 4, numbers(&[4096, 5, 3, 3], 8)),
    ];
    let (mut index, mut data) = (Vec::new(), Vec::new());
    for (tag, count, bytes) in arrays {
        index.extend([tag, 0, data.len() as u32, count].map(u32::to_be_bytes).concat());
        data.extend(bytes);
    }
    let start =
        |tags: u32, len: usize| [0x8ead_e801, 0, tags, len as u32].map(u32::to_be_bytes).concat();
    let entries = ["", "first\0\0\0", "", "two\0"].iter().enumerate();
    let payload: String = entries.map(|(i, bytes)| format!("07070X{i:08x}\0\0{bytes}")).collect();
    let payload = zstd(&[payload.as_bytes(), &cpio(&[])].concat());
    let lead = [&b"\xed\xab\xee\xdb"[..], &[0; 92]].concat();
    let package = [lead, start(0, 0), start(6, data.len()), index, data, payload].concat();
    let right = [
        ("a", &package[..]),
        ("a!/usr/bin/a", b"first"),
        ("a!/usr/bin/b", b"two"),
        ("a!/usr/bin/c", b"two"),
    ];
    assert_eq!(hash(&Sandbox::new(), &package, "").ok(), listing(&right));
}
