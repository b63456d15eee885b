//! `digestmap serve`.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use clap::value_parser;
use digestmap_serve::Config;
use digestmap_support::system::process;

use crate::print::messages::{complain, warn};
use crate::{Status, flags};

const EXAMPLE: &str = "\
Example:
  digestmap serve known.dmap --listen 127.0.0.1:8080
  curl http://127.0.0.1:8080/lookup/md5/d41d8cd98f00b204e9800998ecf8427e";

/// Answer lookups over HTTP, with CIRCL hashlookup's API
///
/// When the index file is replaced, or on SIGHUP, the new one is verified and then served. SIGHUP
/// also reads --token-file again.
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// The index to serve
    index: PathBuf,

    /// The address and port to listen on
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080", value_parser = parse_address)]
    listen: SocketAddr,

    /// Require the bearer token in this file [default: $DIGESTMAP_TOKEN, if set]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,

    /// The most connections open at once
    #[arg(long, value_name = "N", default_value_t = 512, value_parser = value_parser!(u32).range(1..=1_000_000))]
    max_connections: u32,

    /// How long a client may idle, take over its headers or its body, or stall an answer
    #[arg(long, value_name = "SECONDS", default_value_t = 10, value_parser = value_parser!(u16).range(1..))]
    timeout: u16,

    /// Give every known digest this `hashlookup:trust`, from 0 to 100; only for a list of good files
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(..=100))]
    trust: Option<u8>,
}

fn parse_address(text: &str) -> Result<SocketAddr, &'static str> {
    let first = text.to_socket_addrs().ok().and_then(|mut addresses| addresses.next());
    first.ok_or("expected an address and a port, such as 127.0.0.1:8080 or [::1]:8080")
}

/// Whether anyone who can reach this machine could ask.
fn is_exposed(listen: SocketAddr, has_token: bool) -> bool {
    !has_token && !listen.ip().to_canonical().is_loopback()
}

pub fn run(args: Args, threads: usize) -> Result<Status> {
    let token = flags::token(args.token_file.as_deref())?;
    if is_exposed(args.listen, token.is_some()) {
        warn(format_args!(
            "anyone who can reach {} can query the index; set a token with --token-file or DIGESTMAP_TOKEN",
            args.listen
        ));
    }
    let most_files = process::max_open_files();
    if most_files < args.max_connections as usize {
        warn(format_args!(
            "`ulimit -n` is {most_files}, so connections will stall before --max-connections {} is reached; raise the one or lower the other",
            args.max_connections
        ));
    }
    let read_token = |file: PathBuf| {
        move || {
            flags::token(Some(&file))
                .map(Option::unwrap_or_default)
                .map_err(|error| format!("{error:#}"))
        }
    };
    digestmap_serve::serve(Config {
        read_token: args.token_file.map(|file| Arc::new(read_token(file)) as _),
        index: args.index,
        listen: args.listen,
        token,
        max_connections: args.max_connections as usize,
        timeout: Duration::from_secs(args.timeout.into()),
        threads,
        trust: args.trust,
        log: |line| complain(line),
    })?;
    Ok(Status::Success)
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_loopback_or_a_token_spares_the_warning() {
        let exposed =
            |address: &str, has_token| super::is_exposed(address.parse().unwrap(), has_token);
        assert!(exposed("0.0.0.0:80", false) && exposed("[::]:80", false));
        assert!(
            !exposed("0.0.0.0:80", true)
                && !exposed("127.0.0.2:80", false)
                && !exposed("[::1]:80", false)
        );
    }
}
