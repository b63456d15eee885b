//! Turns the keywords of `digestmap.build` into the options of the build job.

use std::path::PathBuf;

use digestmap::Algorithm;
use digestmap_cli::choices::{self, Choice};
use digestmap_jobs::BuildOptions;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// The keywords, as a dict in which every one is present.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Keywords {
    values: Option<String>,
    keys: Option<String>,
    algo: Vec<String>,
    on_conflict: String,
    meta: Vec<(String, String)>,
    remove: Vec<PathBuf>,
    intersect: Vec<PathBuf>,
    truncate: bool,
    filter: bool,
    ordered: bool,
    format: Option<String>,
    column: Vec<String>,
    value_column: Option<String>,
    sql: Option<String>,
    take: Vec<String>,
    skip_bad: bool,
    allow_empty: bool,
    force: bool,
    max_labels: Option<usize>,
    active_on: Option<String>,
    strict: bool,
    tolerate: Vec<String>,
    deny: Vec<PathBuf>,
    patch: Vec<PathBuf>,
    max_shrink: Option<f64>,
    memory: Option<String>,
    temp_dir: Option<PathBuf>,
    threads: Option<usize>,
}

impl Keywords {
    pub fn into_options(self) -> PyResult<BuildOptions> {
        let mut options = BuildOptions::default();
        options.values =
            self.values.map(|name| choose("values", choices::VALUES, &name)).transpose()?;
        options.keys = self.keys.map(|name| choose("keys", choices::KEYS, &name)).transpose()?;
        options.on_conflict = choose("on_conflict", choices::CONFLICTS, &self.on_conflict)?;
        options.value_column = self.value_column;
        options.meta = self.meta;
        options.remove = self.remove;
        options.intersect = self.intersect;
        options.truncate = self.truncate;
        options.filter = self.filter;
        options.ordered = self.ordered;
        options.allow_empty = self.allow_empty;
        options.force = self.force;
        options.max_labels = self.max_labels;
        options.strict = self.strict;
        let kinds = choices::warning_kinds();
        options.tolerate = split(&self.tolerate)
            .map(|name| choose("tolerate", &kinds, name))
            .collect::<PyResult<_>>()?;
        options.deny = self.deny;
        options.patch = self.patch;
        options.max_shrink = self.max_shrink;
        let memory = self.memory.as_deref().map(choices::parse_memory);
        options.memory = memory.transpose().map_err(|cause| invalid("memory", cause))?;
        options.temp_dir = self.temp_dir;
        options.threads = self.threads;

        let reading = &mut options.reading;
        let algorithms = split(&self.algo).map(|name| name.parse::<Algorithm>());
        reading.algorithms =
            algorithms.collect::<Result<_, _>>().map_err(|cause| invalid("algo", cause))?;
        reading.format =
            self.format.map(|name| choose("format", choices::FORMATS, &name)).transpose()?;
        reading.columns = self.column;
        reading.sql = self.sql;
        let reasons = choices::reasons();
        reading.take = split(&self.take)
            .map(|name| choose("take", &reasons, name))
            .collect::<PyResult<_>>()?;
        reading.skip_bad = self.skip_bad;
        let date = self.active_on.as_deref().map(choices::parse_date);
        reading.active_on = date.transpose().map_err(|cause| invalid("active_on", cause))?;
        Ok(options)
    }
}

/// As on the command line, one string may hold several names with commas between them.
fn split(names: &[String]) -> impl Iterator<Item = &str> {
    names.iter().flat_map(|names| names.split(','))
}

fn choose<T: Copy>(keyword: &str, choices: &[Choice<T>], name: &str) -> PyResult<T> {
    choices::choose(choices, name).map_err(|cause| invalid(keyword, cause))
}

fn invalid(keyword: &str, cause: impl std::fmt::Display) -> PyErr {
    PyValueError::new_err(format!("{keyword}: {cause}"))
}
