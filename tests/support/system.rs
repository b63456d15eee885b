//! How the tests start the binary, and read what it says, on each system.

pub use this::*;

#[cfg(unix)]
mod this {
    use std::path::Path;
    use std::process::{Child, Command};

    /// A shell command, with the binary on its path. `DIGESTMAP_TEST_PATH` is a folder with a
    /// stand-in for it, such as a script that starts an emulator.
    pub fn shell(script: &str) -> Command {
        let folder = Path::new(env!("CARGO_BIN_EXE_digestmap")).parent().unwrap().display();
        let folder = std::env::var("DIGESTMAP_TEST_PATH").unwrap_or(folder.to_string());
        let mut command = Command::new("sh");
        command
            .args(["-c", script])
            .env("PATH", format!("{folder}:{}", std::env::var("PATH").unwrap()));
        command
    }

    pub fn command(arguments: &str) -> Command {
        shell(&format!("exec digestmap {arguments}"))
    }

    pub fn with_slashes(text: String, _: &Path) -> String {
        text
    }

    pub fn signal(child: &Child, name: &str) {
        assert!(shell(&format!("kill -{name} {}", child.id())).status().unwrap().success());
    }
}

#[cfg(windows)]
mod this {
    use std::path::Path;
    use std::process::Command;

    pub fn command(arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_digestmap"));
        command.args(shlex::split(arguments).unwrap());
        command
    }

    /// Puts `/` in place of the backslash after the name of any folder under `root`.
    pub fn with_slashes(mut text: String, root: &Path) -> String {
        let entries =
            text.contains('\\').then(|| root.read_dir().unwrap()).into_iter().flatten().flatten();
        for folder in entries.filter(|entry| entry.file_type().unwrap().is_dir()) {
            let name = folder.file_name().to_string_lossy().into_owned();
            for separator in [r"\\", r"\"] {
                let mut pieces = text
                    .split(&format!("{name}{separator}"))
                    .map(str::to_owned)
                    .collect::<Vec<_>>();
                for piece in pieces.iter_mut().rev().skip(1) {
                    let is_name = !piece.ends_with(|c: char| c.is_alphanumeric() || c == '\\');
                    *piece += &format!("{name}{}", if is_name { "/" } else { separator });
                }
                text = pieces.concat();
            }
            text = with_slashes(text, &folder.path());
        }
        text
    }
}
