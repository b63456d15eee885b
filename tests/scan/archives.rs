//! `--archives`: members of archives within archives, damage, and the limits. `.ci/interop` tries
//! archives that the real tools wrote.

use std::io::Cursor;

use digestmap::Algorithm;

use crate::lists::containers::{bzip2, gzip, tar, xz, zip};
use crate::support::{Run, Sandbox, bytes, hex, sorted};

type Files<'a, 'b, 'c> = &'a [(&'b str, &'c [u8])];

fn md5(bytes: &[u8]) -> String {
    hex(&digestmap_scan::digest_of(Algorithm::MD5, bytes).unwrap())
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

fn seven_zip(files: Files) -> Vec<u8> {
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
fn ar(files: Files) -> Vec<u8> {
    let mut archive = b"!<arch>\n".to_vec();
    for (name, bytes) in files {
        let header = format!("#1/{:<45}{:<10}`\n{name}", name.len(), name.len() + bytes.len());
        archive.extend([header.as_bytes(), bytes].concat());
        archive.resize(archive.len().next_multiple_of(2), b'\n');
    }
    archive
}

/// In the new format. A name that starts with `linked` is one of several for the same file.
fn cpio(files: Files) -> Vec<u8> {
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

fn rpm(files: Files) -> Vec<u8> {
    let header = b"\x8e\xad\xe8\x01\0\0\0\0\0\0\0\0\0\0\0\x03abc";
    [&b"\xed\xab\xee\xdb"[..], &[0; 92], header, &[0; 5], header, &zstd(&cpio(files))].concat()
}

fn launcher(files: Files) -> Vec<u8> {
    [b"#!/bin/sh\n", "# padding\n".repeat(3000).as_bytes(), &zip(files)].concat()
}

const FORMATS: [fn(Files) -> Vec<u8>; 11] = [
    zip,
    launcher,
    tar,
    seven_zip,
    ar,
    cpio,
    rpm,
    |files| gzip(&tar(files)),
    |files| xz(&tar(files)),
    |files| bzip2(&tar(files)),
    |files| zstd(&cpio(files)),
];

fn hash(sandbox: &Sandbox, archive: &[u8], flags: &str) -> Run {
    sandbox.write("a", archive);
    sandbox.run(&format!("hash --archives --algo md5 --sort a {flags}"))
}

fn listing(files: Files) -> String {
    sorted(files).iter().map(|(path, bytes)| format!("{}  {path}\n", md5(bytes))).collect()
}

#[test]
fn every_format_nests_in_every_other() {
    let (sandbox, content) = (Sandbox::new(), bytes(1, 3000));
    let inner = FORMATS.map(|pack| pack(&[("dir/x.class", &content), ("empty", b"")]));
    let names: Vec<_> = (0..inner.len()).map(|i| format!("lib/{i}")).collect();
    let members: Vec<_> =
        names.iter().zip(&inner).map(|(name, bytes)| (&name[..], &bytes[..])).collect();
    for (number, pack) in FORMATS.iter().enumerate() {
        let outer = pack(&members);
        let mut right = vec![("a".to_owned(), &outer[..])];
        for (name, bytes) in &members {
            right.extend(
                [("", *bytes), ("!/dir/x.class", &content), ("!/empty", b"")]
                    .map(|(rest, bytes)| (format!("a!/{name}{rest}"), bytes)),
            );
        }
        let right: Vec<_> = right.iter().map(|(path, bytes)| (&path[..], *bytes)).collect();
        assert_eq!(hash(&sandbox, &outer, "").ok(), listing(&right), "format {number}");
    }
}

#[test]
fn large_members_stream_or_spool_from_a_file_and_from_a_pipe() {
    let (sandbox, large) = (Sandbox::new(), bytes(2, 1_200_000));
    let program = |files: Files| [b"\x7fELF", &bytes(3, 131_066)[..], &zip(files)].concat();
    for pack in [zip, launcher, seven_zip, program, |files: Files| gzip(&tar(files))] {
        let inner = pack(&[("large", &large)]);
        let outer = tar(&[("inner", &inner), ("after", b"x")]);
        let right = listing(&[
            ("a", &outer),
            ("a!/after", b"x"),
            ("a!/inner", &inner),
            ("a!/inner!/large", &large),
        ]);
        assert_eq!(hash(&sandbox, &outer, "").ok(), right);
        assert_eq!(
            sandbox.pipe("hash --archives --algo md5 --sort", &outer).ok(),
            right.replace("  a", "  -")
        );
    }
    assert_eq!(sandbox.names(), ["a"]);
}

#[test]
fn scan_names_members_and_counts_the_archives_that_it_does_not_open() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "t/app.war",
        zip(&[("lib/a.jar", &zip(&[("odd!/X.class", b"bad"), ("META-INF/Y", b"bad")]))]),
    );
    sandbox.write("t/a.log.gz", gzip(b"bad"));
    sandbox.write("t/plain.zip", "no archive");
    sandbox.build("index", "", md5(b"bad"));
    let closed = sandbox.run("scan index t");
    assert!(
        closed.code == 1 && closed.err.contains("2 archives not opened (see --archives)"),
        "{closed:?}"
    );
    let found = sandbox.run("scan -z -l --sort index t --exclude META-INF");
    assert!(found.err.contains("1 excluded") && !found.err.contains("not opened"), "{found:?}");
    assert_eq!(found.ok(), "t/a.log.gz!/a.log\nt/app.war!/lib/a.jar!/odd!/X.class\n");
    let line = sandbox.run("scan -z --json index t/app.war --exclude Y").ok();
    let object: serde_json::Value = serde_json::from_str(&line).unwrap();
    assert_eq!(object["chain"], serde_json::json!(["t/app.war", "lib/a.jar", "odd!/X.class"]));
    assert_eq!(sandbox.run("hash -z t/a.log.gz").ok().matches('\0').count(), 1);
}

#[test]
fn a_hard_link_has_the_digest_of_its_target() {
    let sandbox = Sandbox::new();
    let mut builder = tar::Builder::new(Vec::new());
    // There are enough members for the log of them to go to disk.
    for i in 0..6000 {
        let (mut header, text) = (tar::Header::new_gnu(), i.to_string());
        header.set_size(text.len() as u64);
        builder.append_data(&mut header, format!("./some/folder/{i}"), text.as_bytes()).unwrap();
    }
    for (kind, name, target) in [
        (b'1', "first", "./some/folder/0"),
        (b'1', "last", "some/folder/5999"),
        (b'2', "soft", "first"),
    ] {
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(tar::EntryType::new(kind));
        header.set_size(0);
        builder.append_link(&mut header, name, target).unwrap();
    }
    let run = hash(&sandbox, &builder.into_inner().unwrap(), "");
    assert!(run.err.contains("6,003 files") && run.err.contains("1 skipped"), "{}", run.err);
    assert!(run.ok().contains(&listing(&[("a!/first", b"0"), ("a!/last", b"5999")])));
    let out = hash(&sandbox, &cpio(&[("linked1", b""), ("linked2", b"both")]), "").ok();
    assert!(out.ends_with(&listing(&[("a!/linked1", b"both"), ("a!/linked2", b"both")])));
}

#[test]
fn a_member_that_cannot_be_read_is_named_and_the_scan_goes_on() {
    let (sandbox, content) = (Sandbox::new(), bytes(4, 50_000));
    let good = zip(&[("first", &content), ("second", b"fine")]);
    let directory = good.windows(4).position(|mark| mark == b"PK\x01\x02").unwrap();
    for (at, flip, cause) in
        [(2000, 1, "checksum"), (directory + 8, 1, "encrypted"), (directory + 10, 64, "method")]
    {
        let mut bad = good.clone();
        bad[at] ^= flip;
        let run = hash(&sandbox, &tar(&[("bad.zip", &bad), ("later", b"x")]), "")
            .fails("a!/bad.zip!/first: ");
        assert!(run.err.to_lowercase().contains(cause) && !run.out.contains("first"), "{run:?}");
        assert!(
            run.out.ends_with(&listing(&[("a!/bad.zip!/second", b"fine"), ("a!/later", b"x")]))
        );
    }
    let cut = gzip(&tar(&[("whole", b"x"), ("half", &content)]));
    let run = hash(&sandbox, &cut[..30_000], "").fails("a!/half: it is cut off");
    assert_eq!(run.out, listing(&[("a", &cut[..30_000]), ("a!/whole", b"x")]));
}

#[test]
fn a_cut_archive_is_an_error_and_gives_no_wrong_digest() {
    let (sandbox, content) = (Sandbox::new(), bytes(5, 70_000));
    for (number, pack) in FORMATS.iter().enumerate() {
        let whole = pack(&[("x", &content)]);
        // A launcher's script is longer than the first bytes that are looked at.
        let cuts = if number == 1 { 0..0 } else { 1..20 };
        cuts.clone()
            .for_each(|i| sandbox.write(&format!("{number}/{i}"), &whole[..whole.len() * i / 20]));
        for i in cuts {
            let run = sandbox
                .run(&format!("hash --archives --algo md5 {number}/{i}"))
                .fails(&format!("{number}/{i}"));
            assert!(
                run.out
                    .lines()
                    .filter(|line| line.contains("!/"))
                    .all(|line| line.starts_with(&md5(&content))),
                "{run:?}"
            );
        }
    }
}

#[test]
fn a_file_that_only_starts_like_an_archive_is_a_file() {
    let sandbox = Sandbox::new();
    let marks: [&[u8]; 12] = [
        b"PK\x03\x04",
        b"PK\x05\x06",
        b"\x1f\x8b\x08\0",
        b"\x1f\x8b\x08\0\0\0\0\0\0\x03\xff",
        b"BZh9",
        b"\xfd7zXZ\0",
        b"\x28\xb5\x2f\xfd",
        b"7z\xbc\xaf\x27\x1c",
        b"!<arch>\n",
        b"070701",
        b"\xed\xab\xee\xdb",
        b"#!/bin/sh\nPK\x03\x04",
    ];
    let rests = [Vec::new(), b" is how some files start".repeat(40), bytes(6, 2000), vec![0; 2000]];
    for (i, mark) in marks.iter().enumerate() {
        rests
            .iter()
            .enumerate()
            .for_each(|(j, rest)| sandbox.write(&format!("t/{i}-{j}"), [mark, &rest[..]].concat()));
    }
    let (plain, opened) = (sandbox.run("hash --sort t"), sandbox.run("hash --sort --archives t"));
    assert_eq!((&*plain.err, &*opened.err), ("", ""));
    assert_eq!(plain.ok(), opened.ok());
}

/// Runs under a cap on memory and time where a shell can set them.
fn capped(sandbox: &Sandbox, arguments: &str) -> Run {
    #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
    return sandbox
        .script(&format!("ulimit -d 250000; ulimit -t 60; digestmap {arguments} --threads 2"));
    #[cfg(not(all(target_os = "linux", target_arch = "x86_64")))]
    sandbox.run(arguments)
}

#[test]
fn forty_nested_zips_pass_the_limit_until_it_is_raised() {
    let sandbox = Sandbox::new();
    sandbox.write("a", (0..40).fold(b"core".to_vec(), |inner, _| zip(&[("z", &inner)])));
    let run = capped(&sandbox, "hash --archives a")
        .fails("nested more than 32 deep; raise the limits with --archive-limits");
    assert!(run.err.contains(&format!(" a{}: ", "!/z".repeat(32))), "{run:?}");
    let out = capped(&sandbox, "hash --algo md5 --archives --archive-limits 2 a").ok();
    assert!(out.contains(&format!("{}  a{}\n", md5(b"core"), "!/z".repeat(40))));
}

#[test]
fn no_format_runs_out_of_stack_at_the_limit() {
    let sandbox = Sandbox::new();
    for pack in FORMATS {
        let nested = (0..33).fold(b"core".to_vec(), |inner, _| pack(&[("z", &inner)]));
        hash(&sandbox, &nested, "").fails("nested more than 32 deep");
    }
}

#[test]
fn a_bomb_is_named_and_what_lies_beside_it_is_still_found() {
    let sandbox = Sandbox::new();
    // Streams that are joined are read as one, so this is 16 GiB of zeros.
    let bomb = zstd(&vec![0; 64 << 20]).repeat(256);
    sandbox.write("a", zip(&[("bomb", &bomb), ("after", b"x")]));
    let run = capped(&sandbox, "hash --archives --algo blake3 a")
        .fails("a!/bomb: it unpacks to over 1 GiB");
    assert!(
        run.err.contains("--archive-limits") && run.err.matches("digestmap: ").count() == 1,
        "{run:?}"
    );
    assert!(run.out.contains("a!/after") && !run.out.contains("bomb!/"), "{run:?}");

    // The tar crate keeps a long name in memory.
    let mut header = tar::Header::new_gnu();
    header.set_entry_type(tar::EntryType::GNULongName);
    header.set_size(900 << 20);
    header.set_cksum();
    let name = vec![b'n'; 16 << 20];
    sandbox.write("a", [zstd(header.as_bytes()), zstd(&name).repeat(60)].concat());
    capped(&sandbox, "hash --archives a").fails("over 8 MiB of headers");
}
