//! `batch INDEX QUERIES` times checked batches of packed MD5 digests, half of which are in the index. It prints
//! the nanoseconds per key, for `benches/tools/java.py`.

#![allow(unsafe_code)]

use std::time::Instant;

use digestmap::{Access, Algorithm, Index};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let queries = std::fs::read(&arguments[1])?;
    // SAFETY: the benchmark does not write to the index again.
    let index = unsafe { Index::map(&arguments[0], Access::Resident) }?;
    let table = index.table(Algorithm::MD5)?.checked();
    let (mut times, mut found) = (Vec::new(), [false; 4096]);
    for _ in 0..15 {
        let (start, mut hits) = (Instant::now(), 0);
        for batch in queries.chunks(16 * found.len()) {
            let found = &mut found[..batch.len() / 16];
            table.contains_batch(batch, found)?;
            hits += found.iter().filter(|&&is_found| is_found).count();
        }
        times.push(start.elapsed().as_secs_f64() * 1e9 / (queries.len() / 16) as f64);
        assert_eq!(hits, queries.len() / 32);
    }
    times.sort_by(f64::total_cmp);
    println!("{:.1}", times[times.len() / 2]);
    Ok(())
}
