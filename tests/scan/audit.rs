//! `digestmap audit`.

use crate::lists::containers::zip;
use crate::support::Sandbox;

/// Writes the files under `t`, and builds their baseline.
fn baseline(files: &[(&str, &str)], flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    files.iter().for_each(|(name, text)| sandbox.write(&format!("t/{name}"), text));
    rebuild(&sandbox, flags);
    sandbox
}

fn rebuild(sandbox: &Sandbox, flags: &str) {
    sandbox.build(
        "base",
        "--values label --on-conflict join",
        sandbox.run(&format!("hash t {flags}")).bytes,
    );
}

fn rename(sandbox: &Sandbox, from: &str, to: &str) {
    std::fs::create_dir_all(sandbox.path(to).parent().unwrap()).unwrap();
    std::fs::rename(sandbox.path(from), sandbox.path(to)).unwrap();
}

fn remove(sandbox: &Sandbox, name: &str) {
    std::fs::remove_file(sandbox.path(name)).unwrap();
}

#[track_caller]
fn differences(sandbox: &Sandbox, arguments: &str) -> String {
    let run = sandbox.run(&format!("audit base {arguments}"));
    assert_eq!(run.code, i32::from(!run.out.is_empty()), "{run:?}");
    run.out
}

#[test]
fn each_kind_of_difference_is_told_from_the_others() {
    let files = [
        ("edited", "1"),
        ("gone", "2"),
        ("kept", "3"),
        ("old", "4"),
        ("replaced", "5"),
        ("a/one", ""),
        ("a/two", ""),
        ("twin", "3"),
    ];
    let sandbox = baseline(&files, "");
    let absolute = format!("'{}'", sandbox.path("t").display());
    for spelling in ["t", "./t/", "t/a", "t t/a", &absolute] {
        assert_eq!(differences(&sandbox, spelling), "");
    }
    [("edited", "10"), ("added", "11"), ("copy", "3"), ("replaced", "3")]
        .iter()
        .for_each(|(name, text)| sandbox.write(&format!("t/{name}"), text));
    remove(&sandbox, "t/gone");
    rename(&sandbox, "t/old", "t/renamed");
    rename(&sandbox, "t/a/one", "t/z/one");
    rename(&sandbox, "t/a/two", "t/b/two");
    assert_eq!(
        differences(&sandbox, "t"),
        "new\tt/added\nmoved\tt/b/two\tt/a/two\nnew\tt/copy\nchanged\tt/edited\nmissing\tt/gone\n\
         moved\tt/renamed\tt/old\nchanged\tt/replaced\nmoved\tt/z/one\tt/a/one\n"
    );
    let json = differences(&sandbox, "t --json");
    let second: serde_json::Value = serde_json::from_str(json.lines().nth(1).unwrap()).unwrap();
    assert!(
        second["status"] == "moved"
            && second["path"].as_str().unwrap().ends_with("two")
            && second["old_path"].is_string()
    );
}

#[test]
fn what_was_not_looked_at_is_not_missing() {
    let sandbox =
        baseline(&[("a.log", "1"), ("cache/b", "2"), ("large", "333"), ("sub/c", "4")], "");
    remove(&sandbox, "t/a.log");
    let run = sandbox.run("audit base t --exclude '*.log' --exclude cache --max-size 2");
    assert!(
        run.code == 0
            && run.err.contains("1 unchanged")
            && run.err.contains("3 in the baseline not checked"),
        "{run:?}"
    );
    rename(&sandbox, "t", "elsewhere");
    assert_eq!(sandbox.run("audit base t").fails("t: ").out, "");
    assert_eq!(differences(&sandbox, "elsewhere").matches("moved").count(), 3);
}

#[test]
#[cfg(unix)]
fn an_unreadable_file_is_an_error_and_a_link_in_its_place_is_a_change() {
    let sandbox = baseline(&[("file", "1"), ("sub/a", "2")], "");
    sandbox.script("rm -r t/file t/sub; ln -s file t/file; ln -s sub t/sub").ok();
    assert_eq!(sandbox.run("audit base t --follow").fails("t/sub: ").out, "");
    assert_eq!(differences(&sandbox, "t"), "changed\tt/file\nmissing\tt/sub/a\n");
}

#[test]
#[cfg(unix)]
fn any_name_works() {
    let names = [
        "z | a",
        "a | z.txt",
        "d | e/f",
        "ends | ",
        "x |  | y",
        "tab\there",
        "new\nline",
        "back\\slash",
        "space ",
        " lead",
        "cr\r",
        "é",
        "a!/b",
        "900150983cd24fb0d6963f7d28e17f72",
    ];
    for name in names {
        let shown = format!(
            "t/{}",
            name.replace('\\', "\\\\")
                .replace('\t', "\\t")
                .replace('\n', "\\n")
                .replace('\r', "\\r")
        );
        for twin in ["other", "same"] {
            let sandbox = baseline(&[(name, "same"), ("twin", twin), ("0", "0")], "");
            assert_eq!(differences(&sandbox, "t"), "", "{name:?}");
            sandbox.write(&format!("t/{name}"), "edited");
            assert_eq!(differences(&sandbox, "t"), format!("changed\t{shown}\n"));
            // Joining drops the empty piece of these two, so a baseline cannot have them whole.
            if twin == "other" || !["ends | ", "x |  | y"].contains(&name) {
                remove(&sandbox, &format!("t/{name}"));
                assert_eq!(differences(&sandbox, "t"), format!("missing\t{shown}\n"));
                sandbox.write("t/moved", "same");
                assert_eq!(differences(&sandbox, "t"), format!("moved\tt/moved\t{shown}\n"));
            }
        }
    }
    let sandbox = baseline(&[("a", "1")], "");
    sandbox.script("printf 2 > \"t/$(printf '\\377')\"").ok();
    rebuild(&sandbox, "");
    assert_eq!(differences(&sandbox, "t"), "");
}

#[test]
fn members_of_archives_are_audited_on_request() {
    let sandbox = baseline(&[("a", "0")], "");
    sandbox.write("t/x.jar", zip(&[("A", b"1"), ("B", b"2"), ("C", b"3")]));
    rebuild(&sandbox, "--archives");
    assert_eq!(differences(&sandbox, "t -z") + &differences(&sandbox, "t"), "");
    sandbox.write("t/x.jar", zip(&[("A", b"4"), ("D", b"2")]));
    assert_eq!(
        differences(&sandbox, "t --archives"),
        "changed\tt/x.jar\nchanged\tt/x.jar!/A\nmissing\tt/x.jar!/C\nmoved\tt/x.jar!/D\tt/x.jar!/B\n"
    );
    sandbox.write("t/x.jar", &zip(&[("A", b"1")])[..40]);
    assert_eq!(sandbox.run("audit base t -z").fails("t/x.jar: ").out, "changed\tt/x.jar\n");
}

#[test]
fn an_index_without_paths_is_refused() {
    let sandbox = baseline(&[("a", "abc")], "");
    let digest = crate::scan::local::MD5;
    for (flags, rest) in [
        ("", ""),
        ("--values count", ":1"),
        ("--values label", ""),
        ("--values label", "  Emotet"),
        ("--values label", "00000000  Win32/Emotet"),
    ] {
        sandbox.build("base", flags, format!("{digest}{rest}\n"));
        assert_eq!(sandbox.run("audit base t").fails("--values label --on-conflict join").out, "");
    }
}

#[test]
fn a_copy_outside_the_audited_paths_is_not_missing() {
    let sandbox = Sandbox::new();
    ["etc/x", "srv/y", "top"].iter().for_each(|path| sandbox.write(path, "same"));
    sandbox.build(
        "base",
        "--values label --on-conflict join",
        sandbox.run("hash etc srv top").bytes,
    );
    let run = sandbox.run("audit base etc");
    assert!(
        run.err.contains("1 unchanged") && run.err.contains("2 in the baseline not"),
        "{run:?}"
    );
    assert!(run.err.contains("modes, owners and links are not compared"));
    assert_eq!(run.ok(), "");
    remove(&sandbox, "etc/x");
    assert_eq!(differences(&sandbox, "etc"), "missing\tetc/x\n");
}

#[test]
#[cfg(target_os = "linux")]
fn a_name_that_is_not_utf8_is_not_missing_for_being_left_out() {
    let sandbox = baseline(&[("a/kept", "1"), ("b/kept", "2")], "");
    sandbox.script("printf 3 > \"t/b/$(printf 'caf\\351')\"").ok();
    rebuild(&sandbox, "");
    for arguments in ["t/a", "t --exclude 'caf?'", "t --exclude b"] {
        assert_eq!(differences(&sandbox, arguments), "", "{arguments}");
    }
    sandbox.script("rm t/b/caf*").ok();
    assert_eq!(differences(&sandbox, "t"), "missing\tt/b/caf\\\\xe9\n");
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn many_similar_names_and_many_unchecked_paths_fit_in_little_time_and_memory() {
    let sandbox = Sandbox::new();
    let mut list = String::new();
    for (i, digest) in crate::support::md5_lines(1, 400_000).lines().enumerate() {
        let path = if i < 10_000 { format!("t/Report | {i}") } else { format!("t/cache/{i}") };
        list += &format!("{digest}  {path}\n");
        if i < 10_000 {
            sandbox.write(&path, "changed");
        }
    }
    sandbox.build("base", "--values label --on-conflict join", list);
    let run = sandbox.script("ulimit -d 60000; digestmap audit base t --exclude cache --threads 1");
    assert!(
        run.err.contains("10,000 changed") && run.err.contains("390,000 in the"),
        "{}",
        run.err
    );
}
