//! digestmap beside its peers, in one table. `docs/performance.md` explains the method.

#![allow(unsafe_code, reason = "mapping, prefetching, and the peers' fastest way to place records")]

mod contender;
mod functions;
mod key;
mod memory;
mod ours;
mod report;
mod tables;

use std::time::{Duration, Instant};

use clap::{Parser, ValueEnum};
use contender::{Contender, Counter};
use key::Key;
use report::{LOOKUPS, Row};

/// Lookups per thread in one measurement. Short ones let the contenders share the machine's moods.
const QUERIES: usize = 400_000;
/// Measurements before any query is asked again, by when no cache holds its record.
const WINDOWS: usize = 11;

#[derive(Clone, Copy, ValueEnum)]
enum Digest {
    Md5,
    Sha256,
}

/// Example: cargo bench -- --sizes 1M,30M --algos md5,sha256 --threads 1,2
#[derive(Parser)]
struct Args {
    /// Numbers of keys
    #[arg(long, value_delimiter = ',', default_value = "1M,30M")]
    sizes: Vec<String>,
    #[arg(long, value_delimiter = ',', default_value = "md5")]
    algos: Vec<Digest>,
    /// Numbers of threads, for building and for looking up
    #[arg(long, value_delimiter = ',', default_value = "2")]
    threads: Vec<std::num::NonZeroUsize>,
    /// Only contenders whose names hold one of these. All are in memory at once
    #[arg(long, value_delimiter = ',', default_value = "")]
    only: Vec<String>,
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    build_rounds: u32,
    #[arg(long, default_value_t = 15)]
    lookup_rounds: u32,
    /// Leave the peers' memory as the allocator gives it, instead of on huge pages as our file is
    #[arg(long)]
    plain_heap: bool,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

fn count(size: &str) -> Option<usize> {
    let units = [("K", 1000), ("M", 1_000_000), ("", 1)];
    let (digits, unit) =
        units.iter().find_map(|(suffix, unit)| Some((size.strip_suffix(suffix)?, unit)))?;
    Some(digits.parse::<usize>().ok()? * unit).filter(|&count| count >= 1000)
}

fn main() -> Result<(), String> {
    let args = Args::parse();
    if !args.plain_heap {
        memory::use_huge_pages();
    }
    report::print_header();
    let mut ratios = Vec::new();
    for size in &args.sizes {
        let count = count(size).ok_or(format!("{size} is not a size from 1K up, such as 30M"))?;
        for digest in &args.algos {
            for threads in args.threads.iter().map(|threads| threads.get()) {
                let (name, rows) = match digest {
                    Digest::Md5 => ("MD5", compare::<16, key::Md5>(&args, count, threads)),
                    Digest::Sha256 => {
                        ("SHA-256", compare::<32, key::Sha256>(&args, count, threads))
                    }
                };
                let case = format!("{size} {name}, {threads}");
                report::print_rows(&case, &rows);
                ratios.push(report::ratios(&case, &rows));
            }
        }
    }
    println!("\nTimes as multiples of digestmap's, the best peer first:\n\n{}", ratios.join("\n"));
    Ok(())
}

fn compare<const N: usize, K: Key<N>>(args: &Args, count: usize, threads: usize) -> Vec<Row> {
    let keys: Vec<K> = key::random(count, 1);
    let mut rng = fastrand::Rng::with_seed(2);
    let hits: Vec<K> = (0..WINDOWS * QUERIES * threads).map(|_| keys[rng.usize(..count)]).collect();
    let misses: Vec<K> = key::random(hits.len(), 3);

    let mut contenders =
        [ours::contenders(), functions::contenders(), tables::contenders()].concat();
    contenders.retain(|(name, _)| args.only.iter().any(|only| name.contains(only)));
    let (mut rows, counters) = build(&contenders, &keys, threads, args.build_rounds);
    drop(keys);

    let mut limits = ours::LIMITS.map(|name| Row { name, ..Row::default() });
    let mut windows = (0..WINDOWS).cycle().map(|window| window * QUERIES * threads);
    let mut next = |present: bool| {
        &(if present { &hits } else { &misses })[windows.next().unwrap_or(0)..][..QUERIES * threads]
    };
    for _ in 0..args.lookup_rounds {
        for (row, counter) in rows.iter_mut().zip(&counters) {
            let Some(counter) = counter else { continue };
            // Untimed, so that nobody pays for what the contender before left in the caches.
            counter.count(contender::Mode::Batch, next(false));
            for (column, (_, mode, present)) in LOOKUPS.into_iter().enumerate() {
                row.lookups[column].0.push(time_shares(next(present), threads, |share| {
                    let expected = if present { share.len() } else { 0 };
                    assert_eq!(
                        counter.count(mode, share),
                        expected,
                        "{} answered wrongly",
                        row.name
                    );
                }));
                if row.name == ours::PLAIN && mode == contender::Mode::Batch {
                    for (reads, limit) in (1..).zip(&mut limits) {
                        limit.huge_share = row.huge_share;
                        limit.lookups[column].0.push(time_shares(
                            next(present),
                            threads,
                            |share| {
                                std::hint::black_box(counter.read_at_random(reads, share));
                            },
                        ));
                    }
                }
            }
        }
    }
    rows.extend(
        limits
            .into_iter()
            .filter(|limit| limit.lookups.iter().any(|samples| !samples.0.is_empty())),
    );
    rows
}

/// For each contender, what answers its lookups. One that is only built has nothing.
type Counters<K> = Vec<Option<Box<dyn Counter<K>>>>;

/// Builds each contender in turn, `rounds` times over, and keeps the last of each.
fn build<K: Sync>(
    contenders: &[Contender<K>],
    keys: &[K],
    threads: usize,
    rounds: u32,
) -> (Vec<Row>, Counters<K>) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads");
    let mut rows: Vec<Row> =
        contenders.iter().map(|&(name, _)| Row { name, ..Row::default() }).collect();
    let mut counters = Vec::new();
    for round in 1..=rounds {
        for (row, (_, build)) in rows.iter_mut().zip(contenders) {
            memory::warm(3 * size_of_val(keys));
            let (heap, huge) = (memory::heap(), memory::on_huge_pages());
            let ready = pool.install(|| build(keys, threads));
            let bytes = ready.bytes.unwrap_or(memory::heap().saturating_sub(heap)) as f64;
            row.build.0.extend(ready.build.map(|time| per_key(time, keys.len())));
            row.bytes_per_key = Some(bytes / keys.len() as f64);
            row.huge_share = memory::on_huge_pages().saturating_sub(huge) as f64 / bytes;
            if round == rounds {
                counters.push(ready.counter);
            }
        }
    }
    (rows, counters)
}

/// Wall time per query, with an equal share of them on each thread.
fn time_shares<K: Sync>(queries: &[K], threads: usize, run: impl Fn(&[K]) + Sync) -> f64 {
    let (mine, others) = queries.split_at(queries.len() / threads);
    let start = Instant::now();
    std::thread::scope(|scope| {
        for share in others.chunks(mine.len()) {
            scope.spawn(|| run(share));
        }
        run(mine);
    });
    per_key(start.elapsed(), queries.len())
}

fn per_key(time: Duration, keys: usize) -> f64 {
    time.as_secs_f64() * 1e9 / keys as f64
}
