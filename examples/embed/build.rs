//! Compiles `blocklist.csv` into an index in Cargo's output folder.

use std::ops::ControlFlow;
use std::path::Path;

use digestmap_jobs::{BuildOptions, Values, build};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=blocklist.csv");
    let index = Path::new(&std::env::var("OUT_DIR")?).join("blocklist.dmap");
    let mut options = BuildOptions::default();
    options.values = Some(Values::Label);
    let report = build(&["blocklist.csv"], index, &options, |_| ControlFlow::Continue(()))?;
    report.warnings.iter().for_each(|warning| println!("cargo::warning={warning}"));
    Ok(())
}
