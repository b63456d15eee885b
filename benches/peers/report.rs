//! The table, and the ratios that follow from it.

use crate::contender::Mode;
use crate::ours::{CHECKED, FILTERED, INSERTS, ITERATOR, LIMITS, ORDERED, PLAIN};

/// The timed columns after `build`: a name, a mode, and whether the keys are in the set.
pub const LOOKUPS: [(&str, Mode, bool); 5] = [
    ("hit", Mode::Single, true),
    ("miss", Mode::Single, false),
    ("dependent hit", Mode::Dependent, true),
    ("batch hit", Mode::Batch, true),
    ("batch miss", Mode::Batch, false),
];

/// Nanoseconds of wall time per key, one per round.
#[derive(Clone, Default)]
pub struct Samples(pub Vec<f64>);

impl Samples {
    fn quantile(&self, quarters: usize) -> Option<f64> {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        let at = sorted.len().checked_sub(1)? * quarters;
        let (below, above) = (sorted[at / 4], sorted[at.div_ceil(4)]);
        Some(below + (above - below) * (at % 4) as f64 / 4.0)
    }

    /// The median, and half the interquartile range as a share of it.
    fn cell(&self) -> String {
        let [Some(low), Some(median), Some(high)] =
            [1, 2, 3].map(|quarters| self.quantile(quarters))
        else {
            return String::new();
        };
        format!("{median:.1} ±{:.0}%", 50.0 * (high - low) / median)
    }

    /// The median of the rounds' ratios, from which the machine's drift has cancelled.
    fn over(&self, other: &Self) -> Option<f64> {
        Self(self.0.iter().zip(&other.0).map(|(a, b)| a / b).collect()).quantile(2)
    }
}

#[derive(Clone, Default)]
pub struct Row {
    pub name: &'static str,
    pub build: Samples,
    pub lookups: [Samples; LOOKUPS.len()],
    pub bytes_per_key: Option<f64>,
    pub huge_share: f64,
}

pub fn print_header() {
    let lookups = LOOKUPS.map(|(name, ..)| format!("{name:>13}")).join(" | ");
    println!(
        "| {:<21} | {:<22} | {:>11} | {lookups} | bytes/key | huge pages |",
        "keys, threads", "ns per key", "build"
    );
    println!("|---|---|{}", "--:|".repeat(LOOKUPS.len() + 3));
}

pub fn print_rows(case: &str, rows: &[Row]) {
    for row in rows {
        let lookups =
            row.lookups.each_ref().map(|samples| format!("{:>13}", samples.cell())).join(" | ");
        let bytes = row.bytes_per_key.map_or(String::new(), |bytes| format!("{bytes:.2}"));
        let (name, build, huge) = (row.name, row.build.cell(), 100.0 * row.huge_share.min(1.0));
        println!(
            "| {case:<21} | {name:<22} | {build:>11} | {lookups} | {bytes:>9} | {huge:>9.0}% |"
        );
    }
}

type Column = fn(&Row) -> &Samples;

/// One line of how many times digestmap's time each rival takes. It leaves out what was not run.
pub fn ratios(case: &str, rows: &[Row]) -> String {
    let [build, hit, miss, batch]: [Column; 4] =
        [|row| &row.build, |row| &row.lookups[0], |row| &row.lookups[1], |row| &row.lookups[3]];
    let named = |name: &str| rows.iter().find(|row| row.name == name);
    // The best peer whose name starts with `prefix`, in the best of its `modes`.
    let best = |prefix: &str, ours: &str, modes: &[Column]| {
        let ours = modes[0](named(ours)?);
        let peers =
            rows.iter().filter(|row| !row.name.starts_with(PLAIN) && !LIMITS.contains(&row.name));
        let rivals = peers.filter(|row| row.name.starts_with(prefix));
        let ratios = rivals.flat_map(|row| {
            modes.iter().filter_map(|mode| Some((mode(row).over(ours)?, row.name)))
        });
        ratios.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(ratio, name)| format!("{name} {ratio:.2}x"))
    };
    let list = |prefixes: &[&str], ours, modes: &[Column]| {
        let mut seen = std::collections::HashSet::new();
        let ratios = prefixes.iter().filter_map(|prefix| best(prefix, ours, modes));
        ratios.filter(|ratio| seen.insert(ratio.clone())).collect::<Vec<_>>().join(", ")
    };
    let times = |one: &Samples, other| {
        one.over(other).map_or(String::new(), |ratio| format!("{ratio:.2}x"))
    };
    let over = |column: Column, one, other| {
        named(one).zip(named(other)).map_or(String::new(), |(a, b)| times(column(a), column(b)))
    };
    let findings = [
        ("Build", list(&["", "ptr_hash", "boomphf"], PLAIN, &[build])),
        ("Hit", list(&["", "boomphf"], PLAIN, &[hit])),
        ("Hit, with the iterator", list(&["", "boomphf"], ITERATOR, &[hit])),
        ("Hit, with --ordered", list(&["", "boomphf"], ORDERED, &[hit])),
        ("Miss, with --filter", list(&["", "hashbrown"], FILTERED, &[miss])),
        ("Batch hit", list(&["", "boomphf"], PLAIN, &[batch, hit])),
        ("Batch hit, with --ordered", list(&["", "boomphf"], ORDERED, &[batch, hit])),
        ("Our build, by insert over in bulk", over(build, INSERTS, PLAIN)),
        ("Our hit, the default over --ordered", over(hit, PLAIN, ORDERED)),
        (
            "Our iterator, over a batch in the same file",
            named(ITERATOR).map_or(String::new(), |row| times(hit(row), batch(row))),
        ),
        ("Our batch hit, checked over plain", over(batch, CHECKED, PLAIN)),
        ("Our batch hit, over the two reads", over(batch, PLAIN, LIMITS[1])),
        ("Our batch hit, --filter over the default", over(batch, FILTERED, PLAIN)),
    ];
    let findings = findings.iter().filter(|(_, ratios)| !ratios.is_empty());
    let findings: String = findings.map(|(what, ratios)| format!(" {what}: {ratios}.")).collect();
    format!("- {case}.{}", if findings.is_empty() { " Nothing to compare." } else { &findings })
}
