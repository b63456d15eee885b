//! Runs the commands of `docs/jobs.md`.

use crate::scan::local::{MD5, OTHER};
use crate::support::{Sandbox, expand, sorted};

/// The shell blocks under the heading that starts with `title`.
fn blocks(title: &str) -> Vec<&'static str> {
    let section = include_str!("../../docs/jobs.md")
        .split("\n## ")
        .find(|section| section.starts_with(title))
        .unwrap();
    section.split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0).collect()
}

fn run(sandbox: &Sandbox, block: &str) {
    sandbox.script(&format!("set -e\n{block}")).ok();
}

fn lines(sandbox: &Sandbox, name: &str) -> Vec<String> {
    String::from_utf8(sandbox.read(name)).unwrap().lines().map(str::to_owned).collect()
}

#[test]
fn triage() {
    let sandbox = Sandbox::new();
    let database = rusqlite::Connection::open(sandbox.path("RDS.db")).unwrap();
    let rows = format!(
        "CREATE TABLE FILE (sha256, sha1, md5, crc32, file_name, file_size, package_id); INSERT INTO FILE VALUES ('<T1>', '<S1>', upper('{OTHER}'), 'E8B7BE43', 'a.dll', 1, 1)"
    );
    database.execute_batch(&expand(&rows)).unwrap();
    sandbox.write("bazaar.csv", expand(&format!("# \"first_seen_utc\",\"sha256_hash\",\"md5_hash\",\"signature\"\n\"2026-01-01 00:00:00\", \"<t2>\", \"{MD5}\", \"Dropper\"\n")));
    [("evidence/a.dll", "a"), ("evidence/x.exe", "abc"), ("evidence/notes", "new")]
        .iter()
        .for_each(|(name, text)| sandbox.write(name, text));
    blocks("Triage").iter().for_each(|block| run(&sandbox, block));
    assert_eq!(
        lines(&sandbox, "malware.txt"),
        [format!("{MD5}  evidence/x.exe\tmalware.dmap\tmd5\tDropper")]
    );
    assert_eq!(lines(&sandbox, "unknown.txt"), ["evidence/notes"]);
}

#[test]
fn baseline() {
    let sandbox = Sandbox::new();
    for (name, text) in
        [("kept", "1"), ("changed", "2"), ("one", "3"), ("twin", "3"), ("a.log", "4")]
    {
        sandbox.write(&format!("srv/{name}"), text);
    }
    let [before, after] = blocks("Baseline")[..] else { panic!() };
    run(&sandbox, before);
    run(&sandbox, "cd srv; echo 5 > changed; echo 6 > added; echo 7 >> a.log; rm one twin");
    run(&sandbox, after);
    assert_eq!(sorted(lines(&sandbox, "new.txt")), ["srv/added", "srv/changed"]);
    assert_eq!(
        sorted(lines(&sandbox, "gone.txt").iter().map(|line| &line[65..])),
        ["srv/changed", "srv/one | srv/twin"]
    );
}

#[test]
fn audit() {
    const LM: &str = "aad3b435b51404eeaad3b435b51404ee";
    const WEAK: &str = "8846f7eaee8fb117ad06bdd830b7586c";
    let sandbox = Sandbox::new();
    sandbox.write("pwned-ntlm.txt", expand(&format!("<M1>:3\r\n{}:52\r\n", WEAK.to_uppercase())));
    sandbox.write(
        "domain.ntds",
        expand(&format!("LAB\\admin:500:{LM}:<m2>:::\nLAB\\backup:1104:{LM}:{WEAK}:::\n")),
    );
    sandbox.write("candidates.txt", "a long and novel phrase\npassword\n");
    blocks("Audit").iter().for_each(|block| run(&sandbox, block));
    assert_eq!(lines(&sandbox, "weak.txt"), [format!("LAB\\backup:1104:{LM}:{WEAK}:::\t52")]);
    let verdicts = lines(&sandbox, "verdicts.txt");
    assert!(verdicts[0].starts_with("absent\t") && verdicts[1] == format!("found\t{WEAK}\t52"));
}
