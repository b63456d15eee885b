//! What the command shows on a terminal: colour and progress.

use crate::support::{Sandbox, expand, md5_lines};

const RED: &str = "\x1b[1m\x1b[31m";
const RESET: &str = "\x1b[0m";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("files/a", "a");
    sandbox.build("index", "", expand("<m1>\n0cc175b9c0f1b6a831c399e269772661\n"));
    sandbox.write("asked", expand("see <M1>  here\n"));
    sandbox.write("trivial", "68b329da9893e34099c7d8ad5cb9c940\n");
    sandbox
}

#[test]
fn matches_errors_and_warnings_are_coloured() {
    let sandbox = sandbox();
    for (arguments, shown) in [
        ("query index -f asked", expand(&format!("see {RED}<M1>{RESET}  here"))),
        (
            "scan index files",
            format!("{RED}0cc175b9c0f1b6a831c399e269772661{RESET}  \x1b[35mfiles/a{RESET}"),
        ),
        ("info missing", format!("{RED}digestmap:{RESET} missing")),
        ("build -q trivial -o out", format!("\x1b[33mdigestmap: warning:{RESET} 68b3")),
    ] {
        assert!(
            sandbox.on_terminal(&format!("digestmap {arguments}")).contains(&shown),
            "{arguments}"
        );
        let forced =
            sandbox.script(&format!("NO_COLOR=1 digestmap {arguments} --color always 2>&1"));
        assert!(forced.out.contains(&shown), "{forced:?}");
        for plain in ["NO_COLOR=1 digestmap", "TERM=dumb digestmap", "digestmap --color never"] {
            assert!(
                !sandbox.on_terminal(&format!("{plain} {arguments}")).contains("\x1b[3"),
                "{plain}"
            );
        }
        assert!(!sandbox.script(&format!("digestmap {arguments} 2>&1")).out.contains('\x1b'));
    }
    assert!(!sandbox.run("scan index files --json --color always").ok().contains('\x1b'));
}

#[test]
fn one_bar_stands_for_all_the_lists_of_a_build() {
    let sandbox = Sandbox::new();
    (0..3).for_each(|i| sandbox.write(&format!("folder/{i}"), md5_lines(i, 100)));
    sandbox.write("first", md5_lines(3, 100));
    // The bar is drawn again after each list's summary.
    let shown = sandbox.on_terminal("stty cols 100; digestmap build first folder -o index");
    assert!(shown.contains(" 25% ") && shown.contains("100% "), "{shown:?}");
}
