//! Compressed files, archives and folders.

use std::io::{Cursor, Write};

use crate::support::{Sandbox, digests, expand, md5_lines, sorted};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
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
    sandbox.pipe("build - -o out", b"\xfd7zXZ\0\0").fails("xz files are not read");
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
    sandbox.run("build in -o in/out").fails("in/photo: this is binary data");
    assert!(sandbox.run("build in -o in/out --skip-bad").err.contains("1 bad line skipped"));
    std::os::unix::fs::symlink(".", sandbox.path("in/loop")).unwrap();
    sandbox.run("build in -o in/out --skip-bad").fails("loop of links");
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
