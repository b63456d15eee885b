//! Compressed files, archives and folders.

use std::io::{Cursor, Write};

use crate::scan::packing;
use crate::support::{Sandbox, digests, expand, md5_lines, sorted};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn xz(bytes: &[u8]) -> Vec<u8> {
    let mut encoder =
        lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn content_decides_and_a_cut_or_a_flip_is_an_error() {
    let (sandbox, list) = (Sandbox::new(), md5_lines(1, 20_000));
    let (first, second) = list.as_bytes().split_at(1000);
    let zstd = |bytes| zstd::encode_all(bytes, 1).unwrap();
    for packed in [
        [gzip(first), gzip(second)].concat(),
        [zstd(first), zstd(second)].concat(),
        [xz(first), xz(second)].concat(),
        [bzip2(first), bzip2(second)].concat(),
        [packing::lz4(first), packing::lz4(second)].concat(),
        [packing::lzip(first), packing::lzip(second)].concat(),
        packing::lzma(list.as_bytes()),
        packing::seven_zip(&[("a", list.as_bytes())]),
        packing::rpm(&[("a", list.as_bytes())]),
        gzip(&tar(&[("a", list.as_bytes())])),
        zip(&[
            ("readme.txt", b"About this list\n"),
            ("__MACOSX/._a", b"\0\x05\x16\x07"),
            ("lists/a.gz", &gzip(list.as_bytes())),
        ]),
    ] {
        sandbox.write("list.txt", &packed);
        sandbox.run("build list.txt -o from-file").ok();
        sandbox.build("from-pipe", "", &packed);
        assert!(sandbox.dump("from-file") == sorted(list.lines()));
        assert!(sandbox.read("from-file") == sandbox.read("from-pipe"));
        for len in [20, packed.len() / 2, packed.len() - 1] {
            sandbox.write("list.txt", &packed[..len]);
            sandbox.run("build list.txt -o from-file --skip-bad --allow-empty").fails("list.txt");
        }
        assert!(sandbox.read("from-file") == sandbox.read("from-pipe"));
    }
    let mut flipped = gzip(list.as_bytes());
    *flipped.iter_mut().nth_back(6).unwrap() ^= 1;
    sandbox.pipe("build - -o out", flipped).fails("damaged");
}

#[test]
fn errors_name_the_member_and_what_cannot_be_read() {
    let sandbox = Sandbox::new();
    sandbox.write("a.zip", zip(&[("ok", expand("<m1>\n").as_bytes()), ("x/bad", b"\nabc123\n")]));
    sandbox.run("build a.zip -o out").fails("a.zip/x/bad:2: damaged");
    sandbox.pipe("build - -o out", zip(&[("[Content_Types].xml", b"")])).fails("save it as CSV");
    sandbox.pipe("build - -o out", b"Rar!\x1a\x07\0").fails("RAR files are not read");
    let nested = |depth| (0..depth).fold(expand("<m1>").into_bytes(), |inner, _| gzip(&inner));
    sandbox.build("out", "", nested(4));
    sandbox.pipe("build - -o out", nested(5)).fails("nested deeper");
}

#[test]
fn a_folder_is_its_files_but_not_the_output() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a", expand("<m1>\n"));
    sandbox.write("in/.hidden/b.csv", expand("x,md5\n1,<m2>\n"));
    sandbox.write("in/.DS_Store", [0; 100]);
    sandbox.write("in/empty", "");
    sandbox.run("build in -o in/out").ok();
    sandbox.write("in/a", expand("<m3>\n"));
    sandbox.run("build in -o in/out").ok();
    assert_eq!(sandbox.dump("in/out"), digests("m2 m3"));

    sandbox.write("in/photo", [1; 100]);
    sandbox.write("in/report", "%PDF-1.4");
    let said = sandbox.run("build in -o in/out").err;
    assert!(said.contains("1 file of the kind \"binary data\", starting with in/photo"), "{said}");
    assert!(said.contains("warning: passed over 1 file of the kind \"PDF\""), "{said}");
    assert_eq!(sandbox.dump("in/out"), digests("m2 m3"));
    #[cfg(unix)]
    sandbox
        .script("ln -s . in/loop; digestmap build in -o in/out --skip-bad")
        .fails("loop of links");
}

#[test]
fn range_files_take_five_digits_from_their_names() {
    let sandbox = Sandbox::new();
    for (folder, names) in [("sha1", ["<S1>", "<S2>"]), ("ntlm", ["<M1>", "<M2>"])] {
        for (count, digest) in (5..).zip(names.map(expand)) {
            let (name, rest) = digest.split_at(5);
            sandbox.write(
                &format!("{folder}/{name}.txt"),
                format!("{rest}:{count}\r\n{}:0", "A".repeat(rest.len())),
            );
        }
        assert!(
            sandbox
                .run(&format!("build {folder} -o out --values count"))
                .err
                .contains("Pwned Passwords range (2 files)")
        );
        assert_eq!(
            sandbox.dump("out"),
            sorted(
                (5..)
                    .zip(names)
                    .map(|(count, name)| format!("{}\t{count}", expand(name).to_lowercase()))
            )
        );
        assert!(sandbox.run("info out").ok().contains(folder));
    }
    // Cut to 32 digits, a line must not pass for an MD5.
    sandbox.write("ABCDE", expand("<M1>000:1\n<M2>:1\n"));
    sandbox.run("build ABCDE -o out").fails("ABCDE:2: damaged");
}

pub fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in files {
        let mut header = tar::Header::new_old();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

fn stored_zip(files: impl Iterator<Item = (String, Vec<u8>)>) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, bytes) in files {
        archive.start_file(name, stored).unwrap();
        archive.write_all(&bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_tar_file_that_is_cut_anywhere_is_an_error() {
    let (sandbox, list) = (Sandbox::new(), md5_lines(1, 40));
    let whole = tar(&[("a", list.as_bytes()), ("b", expand("<m1>\n").as_bytes())]);
    sandbox.build(
        "out",
        "",
        gzip(&[whole.clone(), tar(&[("c", expand("<m2>").as_bytes())])].concat()),
    );
    assert_eq!(sandbox.dump("out").len(), 42);
    for len in [512, 512 + 33, 2048, 2100, 2560, 3072] {
        sandbox.pipe("build - -o out --skip-bad --allow-empty", &whole[..len]).fails("cut short");
    }
}

#[test]
fn a_zip_file_loses_no_member() {
    let sandbox = Sandbox::new();
    let mut twins = stored_zip(
        [("list-1", "<m1>"), ("list-2", "<m2>")]
            .into_iter()
            .map(|(name, text)| (name.to_owned(), expand(text).into())),
    );
    while let Some(at) = twins.windows(6).position(|name| name == b"list-2") {
        twins[at + 5] = b'1';
    }
    sandbox.build("out", "", twins);
    assert_eq!(sandbox.dump("out"), digests("m1 m2"));

    // Without the 64-bit records, the count of 65,538 wraps to 2.
    let many = stored_zip((0..65_538).map(|i| {
        (i.to_string() + "x", if i % 65_537 == 0 { md5_lines(i, 1).into() } else { Vec::new() })
    }));
    let mut end = many[many.len() - 22..].to_vec();
    end[8..12].copy_from_slice(&[2, 0, 2, 0]);
    sandbox.build("out", "", [&many[..many.len() - 22 - 20 - 56], &end].concat());
    assert_eq!(sandbox.dump("out").len(), 2);

    let inner = |text: &str| zip(&[("a", expand(text).as_bytes())]);
    let outer = stored_zip(
        [("1.zip".to_owned(), inner("<m1>")), ("2.zip".to_owned(), inner("<m2>"))].into_iter(),
    );
    sandbox.build("out", "", &outer);
    assert_eq!(sandbox.dump("out"), digests("m1 m2"));
    for len in (30..outer.len()).step_by(13) {
        sandbox.pipe("build - -o out --skip-bad --allow-empty", &outer[..len]).fails("cut short");
    }
}

#[test]
fn clamav_allow_lists_never_join_signatures_unasked() {
    let sandbox = Sandbox::new();
    let files = [
        ("main.info", "ClamAV-VDB:x\nmain.hdb:<m7>\n"),
        ("main.fp", "<m2>:1:clean\n"),
        ("main.hdb", "<m1>:1:Bad\n"),
        ("main.hsb", "<t1>:*:Bad:73\n"),
        ("main.mdb", "9:<m7>:Section\n"),
    ]
    .map(|(name, text)| (name, expand(text)));
    files.iter().for_each(|(name, text)| sandbox.write(&format!("db/{name}"), text));
    let archive = tar(&files.each_ref().map(|(name, text)| (*name, text.as_bytes())));
    let header =
        format!("{:512}", expand("ClamAV-VDB:01 Jan 2026 00-00 +0000:1:3:90:<m9>:x:builder:1"));
    sandbox.write("main.cvd", [header.as_bytes(), &gzip(&archive)].concat());
    sandbox.write("main.cld", [header.as_bytes(), &archive[..archive.len() - 1024]].concat());
    for input in ["db", "main.cvd", "main.cld"] {
        let said = sandbox.run(&format!("build -q {input} -o out")).err;
        assert!(said.contains(&format!("{input}/main.fp:1; --take allow-list")), "{said}");
        assert_eq!(sandbox.dump("out"), digests("m1 t1"));
        sandbox.run(&format!("build {input} -o out --take allow-list")).ok();
        assert_eq!(sandbox.dump("out"), digests("m1 m2 t1"));
    }
    // A database that is cut between two files lacks one that its `.info` file lists.
    for kept in [&files[..2], &files[1..3]] {
        let archive =
            tar(&kept.iter().map(|(name, text)| (*name, text.as_bytes())).collect::<Vec<_>>());
        sandbox.write("cut.cld", [header.as_bytes(), &archive[..archive.len() - 1024]].concat());

        sandbox.run("build cut.cld -o out --skip-bad").fails("cut short");
    }
    sandbox.run("build db/*.hdb db/*.fp -o out").fails("--take allow-list");
    sandbox.run("build db/*.hdb db/*.fp -o out --take allow-list").ok();
    sandbox.write("good/a.fp", expand("<m2>:1:clean\n"));
    for input in ["good", "db/main.fp"] {
        sandbox.run(&format!("build {input} -o out")).ok();
        assert_eq!(sandbox.dump("out"), digests("m2"));
    }
}

#[test]
fn a_download_of_ranges_is_checked_for_holes() {
    let sandbox = Sandbox::new();
    sandbox.write("in/00000.txt", format!("{}:3\n", "1".repeat(35)));
    sandbox.write("in/00001.txt", "");
    sandbox.write("in/00003.txt", "<!DOCTYPE html>\n<html>Too many requests</html>");
    sandbox.write("in/sha1.index", expand("00000\t<m7>\n"));
    let said = sandbox.run("build -q in -o out").err;
    for words in [
        "00001.txt:1: the file is empty",
        "00003.txt:1: the file is a web page",
        "1048575 of the 1048576",
        "starting with 00001",
    ] {
        assert!(said.contains(words), "{words} in {said}");
    }
    assert_eq!(sandbox.dump("out"), [format!("00000{}", "1".repeat(35))]);
}

#[test]
fn padding_labels_and_prefixes_are_no_faults() {
    let (sandbox, list) = (Sandbox::new(), expand("<m1>\n"));
    let (tarred, zipped) = (tar(&[("a", list.as_bytes())]), zip(&[("a", list.as_bytes())]));
    let padded = |packed: Vec<u8>| [&packed[..], &[0; 10_240][packed.len()..]].concat();
    let mut label = tar::Header::new_old();
    label.set_path("volume 1").unwrap();
    label.set_entry_type(tar::EntryType::new(b'V'));
    label.as_old_mut().size = [0; 12];
    label.set_cksum();
    for (packed, expected) in [
        (padded(gzip(&tarred)), "m1"),
        (padded(bzip2(&tarred)), "m1"),
        (padded(xz(&tarred)), "m1"),
        (padded(zstd::encode_all(&tarred[..], 1).unwrap()), "m1"),
        ([label.as_bytes(), &tarred[..]].concat(), "m1"),
        ([b"PK\x07\x08", &zipped[..]].concat(), "m1"),
        ([b"MZ", &[0; 50_000][..], &zipped].concat(), "m1"),
        ([expand("#!/bin/sh\necho <m2>\n").as_bytes(), &zipped].concat(), "m1 m2"),
        (expand("#!/bin/sh\necho <m2>\n").into(), "m2"),
    ] {
        sandbox.write("list", &packed);
        sandbox.run("build list -o from-file").ok();
        sandbox.build("out", "", &packed);
        assert_eq!(
            [sandbox.dump("from-file"), sandbox.dump("out")],
            [digests(expected), digests(expected)]
        );
    }
    sandbox
        .pipe("build - -o out", [gzip(list.as_bytes()), vec![0, 0, 1]].concat())
        .fails("damaged");
}

#[test]
fn what_a_scan_forgives_can_hide_digests_and_so_stops_a_build() {
    let (sandbox, list, more) = (Sandbox::new(), expand("<m1>\n"), expand("<m2>\n"));
    let files = [("a", list.as_bytes())];
    let tarred = tar(&files);
    for packed in
        [gzip(list.as_bytes()), bzip2(&tarred), tarred.clone(), packing::seven_zip(&files)]
    {
        sandbox
            .pipe("build - -o out", [&packed, more.as_bytes()].concat())
            .fails("other bytes follow");
    }
    sandbox.pipe("build - -o out", gzip(&tarred[..1024])).fails("no closing blocks");
    sandbox.build("out", "", [&zip(&files), more.as_bytes()].concat());
    assert_eq!(sandbox.dump("out"), digests("m1 m2"));
}

#[test]
fn a_sparse_member_gets_its_holes_back() {
    // Packed digests, of which the second and the last are holes.
    let (sandbox, stored) = (Sandbox::new(), crate::support::bytes(1, 32));
    let map = format!("{:\0<512}", "2\n0\n16\n32\n16\n");
    for (records, data) in [
        ("major=1 minor=0 name=a realsize=64", [map.as_bytes(), &stored].concat()),
        ("size=64 map=0,16,32,16", stored.clone()),
        ("size=64 offset=0 numbytes=16 offset=32 numbytes=16", stored.clone()),
    ] {
        let mut archive = tar::Builder::new(Vec::new());
        let records: Vec<_> =
            records.split(' ').map(|record| format!("GNU.sparse.{record}")).collect();
        let pairs = records.iter().filter_map(|record| record.split_once('='));
        archive.append_pax_extensions(pairs.map(|(key, value)| (key, value.as_bytes()))).unwrap();
        let mut header = tar::Header::new_ustar();
        header.set_size(data.len() as u64);
        archive.append_data(&mut header, "GNUSparseFile.0/a", &data[..]).unwrap();
        let explained =
            sandbox.pipe("explain - --format raw --algo md5", archive.into_inner().unwrap()).ok();
        let words: String =
            explained.lines().map(|line| line.split('\t').nth(1).unwrap()).collect();
        assert_eq!(
            words,
            crate::support::hex(&[&stored[..16], &[0; 16], &stored[16..], &[0; 16]].concat())
        );
    }
}

#[test]
fn a_damaged_member_is_an_error_even_if_it_looks_like_binary_data() {
    let large = gzip(md5_lines(1, 40_000).as_bytes());
    let mut archive = stored_zip(
        [("a.gz".to_owned(), large), ("b".to_owned(), expand("<m1>").into())].into_iter(),
    );
    let magic = archive.windows(2).position(|bytes| bytes == b"\x1f\x8b").unwrap();
    archive[magic] ^= 1;
    Sandbox::new().pipe("build - -o out --skip-bad", archive).fails("/a.gz: cut short or damaged");
}

#[test]
fn in_a_folder_skip_bad_reads_malformed_documents_as_text() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "in/a.json",
        expand("[\n{\"md5\": \"<m1>\"\n\"imphash\": \"<m7>\"},\n{\"md5\": \"<m2>\"}]"),
    );
    sandbox.write(
        "in/b.xml",
        expand("<?xml version='1.0'?>\n<a><md5><m3></md5>\n</b>\n<md5><m4></md5>"),
    );
    sandbox.run("build in -o out").fails("a.json:3: invalid JSON");
    sandbox.run("build in/a.json -o out --skip-bad").fails("a.json:3: invalid JSON");
    let said = sandbox.run("build in -q -o out --skip-bad").err;
    assert!(said.contains("a.json:3: this is malformed") && said.contains("2 bad lines"), "{said}");
    assert_eq!(sandbox.dump("out"), digests("m1 m2 m3 m4"));
}
