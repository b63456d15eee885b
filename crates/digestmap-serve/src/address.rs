//! Shows a server's URL without its password.

use digestmap_support::escape::printable;

/// `text`, safe to print, without the user and password that `url` has.
pub(crate) fn redact(text: &str, url: &str) -> String {
    // A password may hold an unescaped `/` or `@`, so all up to the last `@` goes.
    let secret =
        url.split_once("://").and_then(|(_, rest)| rest.rsplit_once('@')).map(|(secret, _)| secret);
    let text = secret
        .filter(|secret| !secret.is_empty())
        .map_or(text.to_owned(), |secret| text.replace(&format!("{secret}@"), "***@"));
    printable(text.as_bytes()).into_owned()
}
