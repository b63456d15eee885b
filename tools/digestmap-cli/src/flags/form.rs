//! The flags that choose the form of a command's results.

use anyhow::Result;

use crate::print::writer::{Form, Writer};

#[derive(clap::Args)]
#[group(id = "form", multiple = false)]
pub struct FormArgs {
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,

    /// Print CSV, with a header
    #[arg(long)]
    csv: bool,
}

impl FormArgs {
    /// Whether records are written as fields, and not as lines.
    pub fn has_fields(&self) -> bool {
        self.json || self.csv
    }

    /// A writer whose lines end with NUL if `null` is set, and whose CSV has these `columns`.
    pub fn writer<'a>(&self, null: bool, columns: &[&str]) -> Result<Writer<'a>> {
        let form = match self {
            Self { csv: true, .. } => Form::Csv,
            Self { json: true, .. } => Form::Json,
            _ if null => Form::NulTerminated,
            _ => Form::Lines,
        };
        Writer::new(form, columns)
    }
}
