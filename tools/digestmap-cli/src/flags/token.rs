//! The bearer token of `serve` and of its clients.

/// The bearer token in `file`, or else in the environment. It is never a flag, because other
/// users can see a process's arguments.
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
