//! The table, and the ratios that follow from it.

use crate::contender::Mode;
use crate::ours::{FILTERED, LIMIT, PLAIN};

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
    fn median(&self) -> Option<f64> {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        Some((sorted.get(sorted.len() / 2)? + sorted[(sorted.len() - 1) / 2]) / 2.0)
    }

    /// The median, and half the range as a share of it.
    fn cell(&self) -> String {
        let Some(median) = self.median() else { return String::new() };
        let extreme = |pick: fn(f64, f64) -> f64| self.0.iter().copied().fold(median, pick);
        format!("{median:.1} ±{:.0}%", 50.0 * (extreme(f64::max) - extreme(f64::min)) / median)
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

/// One line of how many times digestmap's time each rival takes.
pub fn ratios(case: &str, rows: &[Row]) -> String {
    type Column = fn(&Row) -> Option<f64>;
    let build: Column = |row| row.build.median();
    let hit: Column = |row| row.lookups[0].median();
    let miss: Column = |row| row.lookups[1].median();
    let best_mode: Column =
        |row| Some(row.lookups[3].median()?.min(row.lookups[0].median().unwrap_or(f64::MAX)));
    let is_peer = |row: &&Row| !row.name.starts_with(PLAIN) && row.name != LIMIT;
    let time = |name: &str, column: Column| column(rows.iter().find(|row| row.name == name)?);
    let against = |prefix: &str, ours: &str, column: Column| {
        let rivals = rows.iter().filter(is_peer).filter(|row| row.name.starts_with(prefix));
        let times = rivals.filter_map(|row| Some((column(row)?, row.name)));
        let (best, name) = times.min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(format!("{name} {:.2}x", best / time(ours, column)?))
    };
    let list = |prefixes: &[&str], ours, column| {
        let mut ratios: Vec<_> =
            prefixes.iter().filter_map(|prefix| against(prefix, ours, column)).collect();
        let mut seen = std::collections::HashSet::new();
        ratios.retain(|ratio| seen.insert(ratio.clone()));
        ratios.join(", ")
    };
    let limit =
        time(LIMIT, best_mode).zip(time(PLAIN, best_mode)).map(|(limit, ours)| limit / ours);
    format!(
        "- {case}. Build: {}. Hit: {}. Miss, with the filter: {}. Batch hit: {}{}.",
        list(&["", "ptr_hash", "boomphf"], PLAIN, build),
        list(&["", "boomphf"], PLAIN, hit),
        list(&["", "hashbrown"], FILTERED, miss),
        list(&["", "boomphf"], PLAIN, best_mode),
        limit.map_or(String::new(), |ratio| format!(", the limit {ratio:.2}x")),
    )
}
