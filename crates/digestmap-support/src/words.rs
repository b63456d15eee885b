//! How numbers and algorithms are written in messages.

use digestmap::Algorithm;

/// Writes 12000 as "12,000".
pub fn thousands(count: u64) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", thousands(count / 1000), count % 1000),
    }
}

/// Returns "1 key" or "12,000 keys", for the noun "key".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", thousands(count), if count == 1 { "" } else { "s" })
}

/// Writes a number of bytes as "350 MB" or "43.0 GB".
pub fn size(bytes: u64) -> String {
    match bytes as f64 / 1e6 {
        megabytes @ ..999.5 => format!("{megabytes:.0} MB"),
        megabytes => format!("{:.1} GB", megabytes / 1e3),
    }
}

/// Returns a list such as "md5, sha1".
pub fn names(algorithms: &[Algorithm]) -> String {
    algorithms.iter().map(Algorithm::name).collect::<Vec<_>>().join(", ")
}

/// Says that an index with the tables `held` cannot answer for `wanted`.
pub fn no_table(wanted: Algorithm, held: &[Algorithm]) -> String {
    let held = if held.is_empty() { "none".to_owned() } else { names(held) };
    format!(
        "the index has no {wanted} table, so it cannot answer for {wanted} digests (its tables: {held})"
    )
}

/// The label for `--values source+label`. Each part of a joined label gets the `source`.
pub fn with_source(source: &str, own: digestmap::Value<'_>) -> String {
    match own {
        digestmap::Value::Label(label) if !label.is_empty() => {
            let parts = label.split(crate::JOIN_SEPARATOR).map(|part| [source, part].join(": "));
            Vec::from_iter(parts).join(crate::JOIN_SEPARATOR)
        }
        _ => source.to_owned(),
    }
}
