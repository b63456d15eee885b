//! Whether to colour, and with what. The colours of matches and paths are ripgrep's.

use std::io::IsTerminal;
use std::sync::OnceLock;

use anstyle::{AnsiColor, Style};

pub const ERROR: Style = AnsiColor::Red.on_default().bold();
pub const WARNING: Style = AnsiColor::Yellow.on_default().bold();
pub const MATCH: Style = AnsiColor::Red.on_default().bold();
pub const PATH: Style = AnsiColor::Magenta.on_default();

/// The value of `--color`.
#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub enum When {
    Never,
    #[default]
    Auto,
    Always,
}

static WHEN: OnceLock<When> = OnceLock::new();

/// Sets the choice for the rest of the process.
pub fn choose(when: When) {
    let _ = WHEN.set(when);
}

/// Whether to colour what goes to `stream`.
pub fn is_on(stream: &impl IsTerminal) -> bool {
    // A Windows console obeys colour codes only once it has been asked to.
    let obeys = || {
        anstyle_query::windows::enable_ansi_colors()
            .unwrap_or_else(anstyle_query::term_supports_color)
    };
    match WHEN.get().copied().unwrap_or_default() {
        When::Never => false,
        When::Auto => stream.is_terminal() && !anstyle_query::no_color() && obeys(),
        When::Always => {
            obeys();
            true
        }
    }
}
