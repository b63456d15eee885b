//! Runs the `console` blocks of the README and of `docs/jobs.md`, and compares their output.

use crate::support::{Sandbox, sorted};

/// Each command of the page, with the lines shown under it. A command starts with `$ `, and goes on
/// in lines that start with `> `.
fn commands(page: &str) -> Vec<(String, Vec<&str>)> {
    let mut commands: Vec<(String, Vec<&str>)> = Vec::new();
    let blocks = page.split("```console\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    for line in blocks.flat_map(str::lines) {
        match (line.strip_prefix("$ "), line.strip_prefix("> ")) {
            (Some(command), _) => commands.push((command.to_owned(), Vec::new())),
            (_, Some(more)) => commands.last_mut().unwrap().0 += &format!("\n{more}"),
            _ => commands.last_mut().unwrap().1.push(line),
        }
    }
    commands
}

fn check(page: &str) {
    let sandbox = Sandbox::new();
    sandbox
        .script(concat!("cp -R '", env!("CARGO_MANIFEST_DIR"), "/../../examples/data/.' ."))
        .ok();
    let commands = commands(page);
    assert!(commands.len() >= 4);
    for (command, shown) in commands {
        let run = sandbox.script(&format!("exec 2>&1\n{command}"));
        // A scan's lines come in no fixed order.
        assert_eq!(sorted(run.out.lines()), sorted(shown), "{command}");
        assert!(run.code < 2, "{command}");
    }
}

#[test]
fn the_readme_shows_real_output() {
    check(include_str!("../../README.md"));
}

#[test]
fn the_jobs_show_real_output() {
    check(include_str!("../../docs/jobs.md"));
}

#[test]
fn the_baseline_survives_a_hash_that_fails_halfway() {
    let commands = commands(include_str!("../../docs/jobs.md"));
    let (recipe, _) =
        commands.iter().find(|(command, _)| command.contains("-o base.dmap")).unwrap();
    let sandbox = Sandbox::new();
    sandbox.write("srv/old", "old");
    sandbox.script(recipe).ok();
    let baseline = sandbox.read("base.dmap");
    sandbox.write("srv/new", "new");
    sandbox.script(&recipe.replacen("srv", "srv missing", 1)).fails("missing");
    assert!(sandbox.read("base.dmap") == baseline);
}
