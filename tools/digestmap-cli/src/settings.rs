//! Values of flags that several commands have.

/// Parses `512M`, `1.5G` and the like. Units are powers of 1024.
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

pub fn parse_memory(text: &str) -> Result<u64, String> {
    Some(parse_size(text)?)
        .filter(|&bytes| bytes >= MIN_MEMORY)
        .ok_or("the least is 128M".to_owned())
}

pub const MIN_MEMORY: u64 = 128 << 20;

/// The bearer token in `file`, or else in the environment. Never a flag: others can see those.
#[cfg(feature = "serve")]
pub fn token(file: Option<&std::path::Path>) -> anyhow::Result<Option<String>> {
    use anyhow::{Context, ensure};

    const VARIABLE: &str = "DIGESTMAP_TOKEN";
    let (source, text) = match (file, std::env::var_os(VARIABLE)) {
        (Some(file), _) => {
            let name = digestmap_support::escape::path(file);
            (name.clone(), std::fs::read(file).context(name)?)
        }
        (None, Some(text)) => (VARIABLE.to_owned(), text.into_encoded_bytes()),
        (None, None) => return Ok(None),
    };
    let token = text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&text).trim_ascii();
    let is_word = !token.is_empty() && token.iter().all(u8::is_ascii_graphic);
    ensure!(
        is_word,
        "{source}: a token is one word of ASCII; make one with `openssl rand -hex 32`"
    );
    Ok(Some(String::from_utf8_lossy(token).into_owned()))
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
