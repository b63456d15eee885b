//! Scans a folder against several indexes, and prints each match with its index and its label.
//!
//! ```sh
//! cargo run --example scan_folder -- /mnt/evidence malware.dmap case.dmap
//! ```

use std::ops::ControlFlow;
use std::path::PathBuf;

use digestmap_jobs::{ScanEvent, ScanOptions, scan};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let (folder, indexes) = arguments.split_first().ok_or("usage: scan_folder FOLDER INDEX...")?;

    let report = scan(indexes, &[folder], &ScanOptions::default(), |event| {
        match event {
            // `{:?}` keeps control characters in a name or a label from reaching the terminal.
            ScanEvent::File(file) => {
                for one in file.matches() {
                    println!("{:?} is in {:?}: {:?}", file.path(), one.index(), one.value());
                }
            }
            ScanEvent::Unreadable { path, cause, .. } => eprintln!("{path:?}: {cause}"),
            _ => {}
        }
        ControlFlow::Continue(())
    })?;

    report.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    eprintln!("{} of {} files matched", report.found, report.files.hashed);
    if report.files.unreadable > 0 { Err("some files could not be read".into()) } else { Ok(()) }
}
