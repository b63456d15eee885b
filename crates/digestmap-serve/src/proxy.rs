//! Chooses the proxy for a server's URL, by curl's rules. Unlike curl, it never uses one for this machine.

use std::net::IpAddr;

use ureq::http::Uri;
use ureq::{Proxy, ProxyProtocol};

/// The proxy for `url`, given the environment's `variable`s. One that cannot be used is an error: going round
/// it would expose the digests and the token.
pub(crate) fn choose(
    url: &str,
    variable: impl Fn(&str) -> Option<String>,
) -> Result<Option<Proxy>, String> {
    let uri = url.parse::<Uri>().map_err(|error| error.to_string())?;
    let host = uri
        .host()
        .unwrap_or_default()
        .trim_matches(['[', ']'])
        .trim_end_matches('.')
        .to_ascii_lowercase();
    let first_set = |names: &[&'static str]| {
        names.iter().find_map(|&name| {
            Some((name, variable(name).filter(|value| !value.trim().is_empty())?))
        })
    };
    // `HTTP_PROXY` does not count, because a CGI program gets it from a request's header.
    let named = first_set(match uri.scheme_str() {
        Some("https") => &["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"],
        _ => &["http_proxy", "all_proxy", "ALL_PROXY"],
    });
    let is_local =
        host == "localhost" || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback());
    let is_excepted = first_set(&["no_proxy", "NO_PROXY"]).is_some_and(|(_, list)| {
        list.to_ascii_lowercase().split([',', ' ', '\t']).any(|entry| covers(entry, &host))
    });
    let Some((name, value)) = named.filter(|_| !is_local && !is_excepted) else { return Ok(None) };
    match Proxy::new(value.trim()) {
        Ok(proxy) if matches!(proxy.protocol(), ProxyProtocol::Http | ProxyProtocol::Https) => {
            Ok(Some(proxy))
        }
        _ => Err(format!(
            "{name} names a SOCKS proxy or none that is valid, and only HTTP proxies can be used; \
             name one of those, or add the host to NO_PROXY"
        )),
    }
}

/// Whether an entry of `no_proxy` is `*`, the host, a domain that it is in, or a network that it is in.
fn covers(entry: &str, host: &str) -> bool {
    let Ok(address) = host.parse::<IpAddr>() else {
        let domain = entry.strip_prefix("*.").unwrap_or(entry).trim_matches('.');
        return entry == "*"
            || host
                .strip_suffix(domain)
                .is_some_and(|rest| rest.is_empty() || rest.ends_with('.'));
    };
    let bits = |address: IpAddr| match address {
        IpAddr::V4(address) => (32, u128::from(address.to_bits())),
        IpAddr::V6(address) => (128, address.to_bits()),
    };
    let (network, prefix) =
        entry.split_once('/').map_or((entry, None), |(network, prefix)| (network, Some(prefix)));
    let Ok((len, network)) = network.trim_matches(['[', ']']).parse().map(bits) else {
        return entry == "*";
    };
    let (own_len, address) = bits(address);
    let host_bits = prefix.map_or(Some(0), |prefix| u32::checked_sub(len, prefix.parse().ok()?));
    len == own_len
        && host_bits.is_some_and(|bits| (address ^ network).checked_shr(bits).unwrap_or(0) == 0)
}

#[cfg(test)]
mod tests {
    /// The proxy's port, or 0 for none. No connection is made.
    fn port(url: &str, variables: &str) -> Result<u16, String> {
        let variable = |name: &str| {
            let value =
                variables.split(';').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='));
            value.map(|value| value.replace('@', "127.0.0.1:"))
        };
        super::choose(url, variable).map(|proxy| proxy.map_or(0, |proxy| proxy.port()))
    }

    #[test]
    fn each_scheme_has_its_own_variables() {
        for (variables, http, https) in [
            ("https_proxy=http://@1", 0, 1),
            ("http_proxy=@1;HTTPS_PROXY=http://@2", 1, 2),
            ("HTTP_PROXY=http://@1", 0, 0),
            (
                "ALL_PROXY=http://@1;all_proxy=http://@2;http_proxy=;https_proxy=http://@3;HTTPS_PROXY=http://@4",
                2,
                3,
            ),
            ("all_proxy=socks5://@1;http_proxy=http://@2;https_proxy=http://@3", 2, 3),
        ] {
            assert_eq!(
                ["http://a.invalid", "https://a.invalid"].map(|url| port(url, variables)),
                [Ok(http), Ok(https)],
                "{variables}"
            );
        }
    }

    #[test]
    fn a_proxy_that_cannot_be_used_is_never_gone_round() {
        for value in ["socks5://@1", "socks5h://@1", "socks4://@1", "gopher://x"] {
            assert!(
                port("https://a.invalid", &format!("all_proxy={value}"))
                    .unwrap_err()
                    .contains("all_proxy")
            );
            assert_eq!(port("http://[::1]:1", &format!("all_proxy={value}")), Ok(0));
            assert_eq!(
                port("https://a.invalid", &format!("all_proxy={value};NO_PROXY=invalid")),
                Ok(0)
            );
        }
    }

    #[test]
    fn no_proxy_takes_domains_and_networks() {
        for (host, list, is_excepted) in [
            ("a.b.invalid", "x, B.invalid", true),
            ("b.invalid.", "x .b.invalid", true),
            ("a.b.invalid", "*.b.invalid", true),
            ("a.invalid", "*", true),
            ("ab.invalid", "b.invalid,,", false),
            ("192.0.2.7", "x,192.0.2.0/24", true),
            ("192.0.2.7", "192.0.2.7", true),
            ("192.0.2.7", "2.7,192.0.2.8/29,192.0.2.7/33,::/0", false),
            ("[2001:db8::1]", "2001:db8::/32", true),
        ] {
            for others in ["NO_PROXY=;no_proxy", "no_proxy=;NO_PROXY"] {
                let port =
                    port(&format!("http://{host}:80"), &format!("http_proxy=@1;{others}={list}"));
                assert_eq!(port, Ok((!is_excepted).into()), "{host} {list}");
            }
        }
    }
}
