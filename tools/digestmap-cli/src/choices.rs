//! Options as people write them: the names that the command's flags and the Python package's
//! keywords take, and sizes.

use digestmap_jobs::{Format, KeyKind, OnConflict, Reason, Values, WarningKind};

/// One value that an option can take: its name, and the value.
pub type Choice<T> = (&'static str, T);

/// The choices of `format`.
pub const FORMATS: &[Choice<Format>] = &[
    ("lines", Format::Lines),
    ("csv", Format::Csv),
    ("tsv", Format::Tsv),
    ("json", Format::Json),
    ("raw", Format::Raw),
    ("base64", Format::Base64),
    ("text", Format::Text),
];

/// The choices of `keys`.
pub const KEYS: &[Choice<KeyKind>] = &[("digests", KeyKind::Digests), ("text", KeyKind::Text)];

/// The choices of `values`.
pub const VALUES: &[Choice<Values>] = &[
    ("none", Values::None),
    ("count", Values::Count),
    ("label", Values::Label),
    ("source", Values::Source),
    ("source+label", Values::SourceAndLabel),
];

/// The choices of `on_conflict`.
pub const CONFLICTS: &[Choice<OnConflict>] = &[
    ("last", OnConflict::Last),
    ("first", OnConflict::First),
    ("max", OnConflict::Max),
    ("sum", OnConflict::Sum),
    ("join", OnConflict::Join),
    ("error", OnConflict::Error),
];

/// The choices of `take`.
pub fn reasons() -> Vec<Choice<Reason>> {
    Reason::optional().map(|reason| (reason.name(), reason)).collect()
}

/// The choices of `tolerate`.
pub fn warning_kinds() -> Vec<Choice<WarningKind>> {
    WarningKind::all().map(|kind| (kind.name(), kind)).collect()
}

/// Parses the value of `active_on`.
pub fn parse_date(text: &str) -> Result<std::time::SystemTime, &'static str> {
    digestmap_support::attributes::parse_time(text).ok_or("expected a date such as 2026-03-01")
}

/// Returns the value of the choice called `name`.
pub fn choose<T: Copy>(choices: &[Choice<T>], name: &str) -> Result<T, String> {
    choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
        format!("invalid value {name:?} [possible values: {}]", names.join(", "))
    })
}

/// Parses `512M`, `1.5G` and the like. Units are powers of 1024, as in `sort -S`. The bytesize
/// crate takes `M` for a million.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let upper = text.trim().to_ascii_uppercase();
    let (number, unit) =
        upper.split_at(upper.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(upper.len()));
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|known| *known == unit);
    let bytes = power
        .zip(number.trim().parse::<f64>().ok())
        .map(|(power, number)| number * 1024_f64.powi(power as i32));
    match bytes {
        Some(bytes) if bytes >= 0.0 => Ok(bytes as u64),
        _ => Err("expected a size such as 512M or 4G".to_owned()),
    }
}

/// Parses a size that is large enough for a build.
pub fn parse_memory(text: &str) -> Result<u64, String> {
    Some(parse_size(text)?)
        .filter(|&bytes| bytes >= 128 << 20)
        .ok_or("the least is 128M".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes() {
        for text in ["1536M", "1.5G", "1.5 GiB", "1536mb", "1610612736"] {
            assert_eq!(parse_memory(text), Ok(1536 << 20), "{text}");
        }
        for text in ["127M", "-1G", "G", "1X", "NaN", "inf", ""] {
            assert!(parse_memory(text).is_err(), "{text}");
        }
    }
}
