//! A server's URL: which proxy leads to it, and how to show it without its password.

use digestmap_support::escape::printable;
use ureq::http::Uri;
use ureq::{Proxy, ProxyProtocol};

/// In the order in which they are tried.
const VARIABLES: [&str; 6] =
    ["ALL_PROXY", "all_proxy", "HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy"];

/// The proxy for `url`, given the environment's `variable`s and the proxy that was `parsed` from
/// them. One that cannot be used is an error: going round it would expose the digests and the token.
pub(crate) fn proxy(
    url: &str,
    variable: impl Fn(&str) -> Option<String>,
    parsed: Option<Proxy>,
) -> Result<Option<Proxy>, String> {
    let uri = url.parse::<Uri>().map_err(|error| error.to_string())?;
    let host = uri.host().unwrap_or_default().trim_matches(['[', ']']);
    let is_loopback = host == "localhost"
        || host.parse::<std::net::IpAddr>().is_ok_and(|address| address.is_loopback());
    let set = VARIABLES
        .iter()
        .find_map(|name| Some((name, variable(name).filter(|value| !value.is_empty())?)));
    let Some((name, value)) = set.filter(|_| !is_loopback) else { return Ok(None) };
    match Proxy::new(&value).map(|proxy| proxy.protocol()) {
        _ if parsed.as_ref().is_some_and(|proxy| proxy.is_no_proxy(&uri)) => Ok(None),
        Ok(ProxyProtocol::Http | ProxyProtocol::Https) => Ok(parsed),
        _ => Err(format!(
            "{name} names a SOCKS proxy or none that is valid, and only HTTP proxies can be used; \
             name one of those, or add the host to NO_PROXY"
        )),
    }
}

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

#[cfg(test)]
mod tests {
    use super::*;

    /// No connection is made.
    #[test]
    fn a_proxy_is_used_or_refused_and_never_gone_round() {
        let through = |url: &str, value: &str, parsed: Option<Proxy>| {
            proxy(url, |name| (name == "all_proxy").then(|| value.to_owned()), parsed)
                .map(|proxy| proxy.is_some())
        };
        let remote = "https://lists.invalid";
        for value in
            ["socks5://127.0.0.1:1", "socks5h://127.0.0.1:1", "socks4://127.0.0.1:1", "gopher://x"]
        {
            assert!(
                through(remote, value, Proxy::new(value).ok()).unwrap_err().contains("all_proxy")
            );
            assert_eq!(through("http://[::1]:1", value, Proxy::new(value).ok()), Ok(false));
        }
        assert_eq!(
            through(remote, "http://127.0.0.1:1", Proxy::new("http://127.0.0.1:1").ok()),
            Ok(true)
        );
        assert_eq!(through(remote, "", None), Ok(false));
        let excepted = Proxy::builder(ProxyProtocol::Socks5).no_proxy("lists.invalid").build().ok();
        assert_eq!(through(remote, "socks5://127.0.0.1:1", excepted), Ok(false));
    }
}
