//! Rebuilding an index loses nothing: not its keys, its values, its notes or its privacy.

use crate::lists::containers::{gzip, zip};
use crate::support::{Sandbox, expand};

#[test]
fn a_list_of_text_keys_may_have_its_values_wherever_it_is_used() {
    let sandbox = Sandbox::new();
    sandbox.write("source", "a\tone\nb\ttwo\n");
    sandbox.write("retired", "b\ttwo\n");
    sandbox.run("build source --keys text --values label -o t.dmap").ok();
    let whole = sandbox.read("t.dmap");
    sandbox.run("build t.dmap --intersect source -o t.dmap").ok();
    assert!(sandbox.read("t.dmap") == whole);
    sandbox.run("build t.dmap --remove retired -o t.dmap").ok();
    assert_eq!(
        sandbox.run("query t.dmap --all -f source").ok(),
        "found\ta\tone\tone\nabsent\tb\ttwo\n"
    );
    // Here the tab is part of the key.
    sandbox.run("build source --keys text --values source -o whole.dmap").ok();
    assert_eq!(sandbox.run("query whole.dmap -c -f source").ok(), "2\n");
}

#[test]
fn an_index_keeps_its_values_however_it_arrives() {
    let sandbox = Sandbox::new();
    sandbox.build("old", "--values label --filter", expand("<m1>  one\n"));
    sandbox.write("new", expand("<m2>  two\n"));
    sandbox.run("build new old -o plain").ok();
    let old = sandbox.read("old");
    sandbox.write("old.gz", gzip(&old));
    sandbox.write("old.zip", zip(&[("a", expand("<m2>  two\n").as_bytes()), ("b", &old)]));
    sandbox.write("folder/a", sandbox.read("new"));
    sandbox.write("folder/b", &old);
    for (lists, input) in [
        ("new old.gz", &b""[..]),
        ("old.zip", b""),
        ("folder", b""),
        ("new -", &old),
        ("- new", &gzip(&old)),
    ] {
        let said = sandbox.pipe(&format!("build {lists} -o out"), input).err;
        assert!(
            sandbox.read("out") == sandbox.read("plain") && said.contains("--filter"),
            "{lists}: {said}"
        );
        assert!(said.matches("new: 1 digest").count() <= 1, "{said}");
    }
    sandbox.pipe("build - old.gz -o out", sandbox.read("new")).fails("--values");
}

#[test]
fn each_note_that_is_lost_brings_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.build("out", "--meta a=1 --meta b=2", expand("<m1>\n"));
    sandbox.run("build out --meta a=3 --strict -o out").fails("pass it again for b");
    sandbox.run("build out --meta a=3 --meta b=2 --strict -o out").ok();
}

#[test]
fn a_source_goes_before_the_label_and_no_label_replaces_none() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", expand("md5,signature\n<m1>,Worm\n<m2>,n/a\n"));
    sandbox.write("b.json", expand(r#"[{"md5": "<m1>", "signature": "N/A"}]"#));
    let dump = |flags| {
        sandbox.run(&format!("build a.csv b.json {flags} -o out")).ok();
        [1, 2].map(|i| {
            sandbox.run(&expand(&format!("query out <m{i}>"))).ok()[33..].trim().to_owned()
        })
    };
    assert_eq!(dump("--values label --on-conflict error"), ["Worm", ""]);
    assert_eq!(dump("--values source+label --on-conflict join"), ["a.csv: Worm | b.json", "a.csv"]);
}

#[test]
fn very_many_labels_for_one_key_have_a_remedy_that_works() {
    let sandbox = Sandbox::new();
    let digest = expand("<m1>");
    sandbox.write(
        "list",
        String::from_iter((0..400_000).rev().map(|i| format!("{digest}  {i:06}\n"))),
    );
    let build = |flags: &str| {
        sandbox.run(&format!("build list --values label --on-conflict join {flags} -o out"))
    };
    let said = build("--memory 128M").fails(&digest).err;
    let memory = said.split_once("pass ").unwrap().1.split_once(',').unwrap().0;
    assert!(build(memory).err.contains("the longest label has 3,599,997 bytes"));
    build("--memory 128M --max-labels 2 --strict").ok();
    assert_eq!(sandbox.dump("out"), [format!("{digest}\t000000 | 000001 | …")]);
    sandbox.run("build list --values label --max-labels 2 -o out").fails("--on-conflict join");
}

#[cfg(unix)]
#[test]
fn a_link_does_not_make_another_file_an_index() {
    let sandbox = Sandbox::new();
    sandbox.write("list", expand("<m1>\n"));
    sandbox.write("notes", "mine");
    sandbox.script("ln -s notes out.dmap && digestmap build list -o out.dmap").fails("--force");
    assert_eq!(sandbox.read("notes"), b"mine");
}

#[cfg(target_os = "linux")]
#[test]
fn a_replaced_index_does_not_gain_the_folders_access_list() {
    let sandbox = Sandbox::new();
    sandbox.build("out", "", expand("<m1>\n"));
    // A version, then a tag, permissions and an ID for: the owner, user 1234, the group, the mask, others.
    let entries = [(1_u32, 6, !0), (2, 4, 1234_u32), (4, 4, !0), (16, 4, !0), (32, 0, !0)];
    let words = [2]
        .into_iter()
        .chain(entries.into_iter().flat_map(|(tag, rights, id)| [tag | rights << 16, id]));
    let list = Vec::from_iter(words.flat_map(u32::to_le_bytes));
    let folder = sandbox.path("");
    if rustix::fs::setxattr(
        &folder,
        "system.posix_acl_default",
        &list,
        rustix::fs::XattrFlags::empty(),
    )
    .is_err()
    {
        return eprintln!("this file system has no access lists");
    }
    sandbox.run("build out -o out").ok();
    sandbox.run("build out -o new").ok();
    let has_list = |name| {
        rustix::fs::getxattr(sandbox.path(name), "system.posix_acl_access", &mut [0; 256]).is_ok()
    };
    assert_eq!((has_list("out"), has_list("new")), (false, true));
}
