//! Free text, which the manual calls a report: Markdown, AsciiDoc, YAML, YARA, logs and mail.

pub mod free_text;

mod fences;
mod outline;
mod records;
mod tables;
mod wrapped;
