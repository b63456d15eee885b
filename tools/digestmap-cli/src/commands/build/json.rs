//! The report of `build --json`.

use std::collections::BTreeSet;

use digestmap_jobs::{Algorithm, BuildReport, Error};
use digestmap_support::advice::as_flag;
use serde_json::{Map, Value, json};

use super::Args;

/// A build that failed before its index was written has an `error` and no `report`.
pub(super) fn describe(args: &Args, report: Option<&BuildReport>, error: Option<&Error>) -> Value {
    let none = BuildReport::default();
    let report = report.unwrap_or(&none);
    let roles = [
        ("insert", &args.lists),
        ("remove", &args.remove),
        ("intersect", &args.intersect),
        ("deny", &args.deny),
    ];
    let roles = roles.into_iter().flat_map(|(role, lists)| lists.iter().map(move |_| role));
    let files = report.lists.iter().zip(roles).flat_map(|(list, role)| {
        list.files.iter().map(move |file| {
            let left_out = file.left_out.iter().map(|&(reason, count)| (reason.name().into(), count.into()));
            let left_out = Map::from_iter(left_out);
            json!({"path": file.path, "role": role, "format": file.format, "digests": file.digests, "left_out": left_out})
        })
    });
    let (now, before) = (&report.summary.tables, report.previous_tables.as_ref());
    let algorithms =
        BTreeSet::from_iter(now.iter().chain(before.into_iter().flatten()).map(|it| it.0));
    let tables = algorithms.into_iter().map(|algorithm| {
        let keys = |all: &Vec<(Algorithm, u64)>| {
            all.iter().find(|it| it.0 == algorithm).map_or(0, |it| it.1)
        };
        json!({"algorithm": algorithm.name(), "keys": keys(now), "previous_keys": before.map(keys)})
    });
    let warnings = report
        .warnings_with_kinds()
        .map(|(kind, text)| json!({"kind": kind.name(), "message": text}));
    let denied = report.denied.iter().map(
        |it| json!({"algorithm": it.algorithm.name(), "digest": it.digest, "value": it.value}),
    );
    json!({
        "version": env!("CARGO_PKG_VERSION"),
        "published": report.is_published,
        "error": error.map(|error| error.describe(as_flag)),
        "lists": Value::from_iter(files),
        "tables": Value::from_iter(tables),
        "warnings": Value::from_iter(warnings),
        "denied": Value::from_iter(denied),
    })
}
