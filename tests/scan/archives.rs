//! `--archives`: members of archives within archives, damage, and the limits. `.ci/interop` tries
//! archives that the real tools wrote.

use super::packing::*;
use crate::lists::containers::{bzip2, gzip, tar, xz, zip};
use crate::support::{Run, Sandbox, bytes};

const FORMATS: [fn(Files) -> Vec<u8>; 16] = [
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
    |files| lz4(&tar(files)),
    |files| lzma(&tar(files)),
    |files| lzip(&cpio(files)),
    |files| [&program()[..], &seven_zip(files)].concat(),
    |files| [&b"JM\x01\0"[..], &zip(files)].concat(),
];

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
        // What is cut off within its script or program is no archive.
        let start = [SCRIPT.len() * 3000, PROGRAM_LEN][usize::from(number != 1)] + 100;
        let start = if matches!(number, 1 | 14) { start } else { 0 };
        for i in 1..20 {
            sandbox
                .write(&format!("{number}/{i}"), &whole[..start + (whole.len() - start) * i / 20]);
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
    let marks: [&[u8]; 16] = [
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
        b"\x04\x22\x4d\x18",
        b"\x5d\0\0\x80\0",
        b"LZIP",
        b"\x50\x2a\x4d\x18",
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
    capped(&sandbox, "hash --archives a")
        .fails("over 8 MiB of headers; raise the limits with --archive-limits");
}

/// A 7z archive whose directory is `directory`, compressed.
fn seven_zip_with_directory(directory: &[u8]) -> Vec<u8> {
    let number = |value: usize| [&[0xff][..], &(value as u64).to_le_bytes()].concat();
    let alone = lzma(directory);
    let (settings, packed) = (&alone[..5], &alone[13..]);
    let locator = [
        &[0x17, 6, 0, 1, 9][..],
        &number(packed.len()),
        &[0, 7, 11, 1, 0, 1, 0x23, 3, 1, 1, 5],
        settings,
        &[12],
        &number(directory.len()),
        &[0, 0],
    ]
    .concat();
    let [at, len] = [packed.len(), locator.len()].map(|it| (it as u64).to_le_bytes());
    let start = [&at[..], &len, &crc(&locator)].concat();
    [&b"7z\xbc\xaf\x27\x1c\0\x04"[..], &crc(&start), &start, packed, &locator].concat()
}

#[test]
fn a_directory_counts_against_the_limit() {
    let sandbox = Sandbox::new();
    // So many folders, with no names.
    let directory = |count: usize| {
        let [files, bytes] = [count, count / 8].map(|it| (it as u64).to_le_bytes());
        let empty =
            [&[1, 5, 0xff][..], &files, &[14, 0xff], &bytes, &vec![0xff; count / 8]].concat();
        // The crate wants a byte for each file.
        [&empty[..], &[0x19, 0xff], &files, &vec![0; count], &[0, 0]].concat()
    };
    sandbox.write("few", seven_zip_with_directory(&directory(8000)));
    sandbox.write("many", seven_zip_with_directory(&directory(4_000_000)));
    capped(&sandbox, "hash --archives few").ok();
    let run = capped(&sandbox, "hash --archives many few")
        .fails("many: unpacking it takes too much memory; raise the limits with --archive-limits");
    assert_eq!(run.out.lines().count(), 2);
}

#[test]
fn one_window_may_be_as_large_as_that_of_7_zips_largest_preset() {
    let (sandbox, zeros) = (Sandbox::new(), vec![0; 140 << 20]);
    // Each frame's window fills beyond a thread's share.
    for (name, window_log) in [("t/a", 28), ("t/b", 28), ("huge", 30)] {
        let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
        encoder.window_log(window_log).unwrap();
        std::io::Write::write_all(&mut encoder, &zeros).unwrap();
        sandbox.write(name, [zstd(b"a small window first"), encoder.finish().unwrap()].concat());
    }
    let flags = "hash --archives --algo blake3 --threads 2";
    assert_eq!(sandbox.run(&format!("{flags} t")).ok().matches("!/").count(), 2);
    sandbox.run(&format!("{flags} huge")).fails("too much memory; raise the limits with");
    sandbox.run(&format!("{flags} huge --archive-limits 4")).ok();
}

#[test]
fn threads_that_share_one_archive_report_what_one_thread_does() {
    let (sandbox, mut rng) = (Sandbox::new(), fastrand::Rng::with_seed(7));
    let contents: Vec<_> = (0..600)
        .map(|i| {
            (i.to_string(), bytes(i, if i % 150 == 7 { 5_000_001 } else { rng.usize(..9000) }))
        })
        .collect();
    let files: Vec<_> = contents.iter().map(|(name, bytes)| (&name[..], &bytes[..])).collect();
    let layers = [zstd(&tar(&files[..300])), tar(&files[300..])];
    let image = tar(&[("0", &layers[0]), ("1", &layers[1])]);
    for archive in [zip(&files), tar(&files), zstd(&tar(&files)), image] {
        let alone = hash(&sandbox, &archive, "--threads 1").ok();
        assert!(files.iter().all(|(name, bytes)| {
            alone
                .lines()
                .any(|line| line.ends_with(&format!("!/{name}")) && line[..32] == md5(bytes))
        }));
        assert!(alone.starts_with(&listing(&[("a", &archive)])));
        assert!(hash(&sandbox, &archive, "--threads 4").ok() == alone);
    }
}
