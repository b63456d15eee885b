//! Asks a server. Whatever is not a well-formed answer is an error, never "not found".

use std::collections::HashMap;
use std::time::Duration;

use digestmap::{Algorithm, Value};
use digestmap_support::escape::{excerpt, printable};
use ureq::Agent;
use ureq::http::{Response, Uri};
use ureq::tls::{RootCerts, TlsConfig};

use crate::protocol::{MAX_ANSWER, MAX_BATCH, MAX_BODY, answer_key, push_hex, read_hex};

/// The pause before each retry.
const RETRIES: [Duration; 3] =
    [Duration::from_millis(200), Duration::from_millis(800), Duration::from_secs(2)];

/// Why a server gave no answer. Its text is safe to print.
#[derive(Debug, thiserror::Error)]
#[error("{url}: {cause}")]
pub struct ClientError {
    url: String,
    cause: String,
}

/// What a server says of a digest that it knows.
#[derive(Clone, Debug)]
pub struct Answer(serde_json::Value);

impl Answer {
    /// The digest's value, if the index has values.
    pub fn value(&self) -> Option<Value<'_>> {
        self.0.as_u64().map(Value::Count).or(self.0.as_str().map(Value::Label))
    }
}

/// A connection to a server, with time-outs and bounded retries.
pub struct Client {
    agent: Agent,
    url: String,
    token: Option<String>,
}

impl Client {
    /// A client of the server at `url`, which gives each request `timeout` to be answered.
    pub fn new(url: &str, token: Option<String>, timeout: Duration) -> Self {
        let mut config = Agent::config_builder()
            .timeout_global(Some(timeout))
            .http_status_as_error(false)
            // A redirect would send the digests and the token elsewhere.
            .max_redirects(0)
            .user_agent(concat!("digestmap/", env!("CARGO_PKG_VERSION")))
            .tls_config(TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).build());
        if is_loopback(url) {
            config = config.proxy(None);
        }
        Self { agent: config.build().into(), url: url.trim_end_matches('/').to_owned(), token }
    }

    /// The algorithm and the number of keys of each table.
    pub fn tables(&self) -> Result<Vec<(Algorithm, u64)>, ClientError> {
        #[derive(serde::Deserialize)]
        struct Info {
            tables: Vec<Table>,
        }
        #[derive(serde::Deserialize)]
        struct Table {
            algorithm: String,
            digest_bytes: usize,
            keys: u64,
        }
        let Info { tables } = self.call("/info", None)?;
        let table =
            |table: Table| Ok((Algorithm::new(&table.algorithm, table.digest_bytes)?, table.keys));
        tables
            .into_iter()
            .map(table)
            .collect::<Result<_, digestmap::Error>>()
            .map_err(|error| self.error(error))
    }

    /// For each of the packed `digests`, the server's answer if it knows the digest.
    pub fn look_up(
        &self,
        algorithm: Algorithm,
        digests: &[u8],
    ) -> Result<Vec<Option<Answer>>, ClientError> {
        let (len, key) = (algorithm.digest_len(), answer_key(algorithm));
        let mut answers = Vec::new();
        for batch in digests.chunks(MAX_BATCH.min(MAX_BODY / (2 * len + 4)) * len) {
            let mut body = b"{\"hashes\":[".to_vec();
            for digest in batch.chunks(len) {
                push_hex(&mut body, digest);
                body.push(b',');
            }
            body.pop();
            body.extend_from_slice(b"]}");

            let mut known: HashMap<_, _> = batch.chunks(len).map(|digest| (digest, None)).collect();
            let mut digest = vec![0; len];
            for object in
                self.call::<Vec<serde_json::Value>>(&format!("/bulk/{algorithm}"), Some(&body))?
            {
                let is_digest = object[&key].as_str().is_some_and(|hex| read_hex(hex, &mut digest));
                let asked = known.get_mut(&digest[..]).filter(|_| is_digest);
                *asked.ok_or_else(|| {
                    self.error("the server answered about a digest that was not sent")
                })? = Some(Answer(object["value"].clone()));
            }
            answers.extend(batch.chunks(len).map(|digest| known[digest].clone()));
        }
        Ok(answers)
    }

    fn call<T: serde::de::DeserializeOwned>(
        &self,
        route: &str,
        body: Option<&[u8]>,
    ) -> Result<T, ClientError> {
        let mut pauses = RETRIES.iter();
        loop {
            let cause = match self.send(route, body) {
                Ok((200, text)) => {
                    let unexpected = |error| {
                        self.error(format_args!(
                            "{route} does not answer as a digestmap server does: {error}"
                        ))
                    };
                    return serde_json::from_slice(&text).map_err(unexpected);
                }
                Ok((401, _)) => {
                    return Err(self.error("the server wants a valid token; give it with --token-file or DIGESTMAP_TOKEN"));
                }
                Ok((status, text)) => {
                    let cause =
                        format!("{route} answered {status}: {}", excerpt(text.trim_ascii()));
                    if !matches!(status, 408 | 429 | 500..) {
                        return Err(self.error(cause));
                    }
                    cause
                }
                Err(error @ (ureq::Error::BadUri(_) | ureq::Error::Http(_))) => {
                    return Err(self.error(error));
                }
                Err(error) => format!("cannot reach the server: {error}"),
            };
            match pauses.next() {
                Some(pause) => std::thread::sleep(*pause),
                None => {
                    return Err(
                        self.error(format_args!("{cause} (tried {} times)", RETRIES.len() + 1))
                    );
                }
            }
        }
    }

    fn send(&self, route: &str, body: Option<&[u8]>) -> Result<(u16, Vec<u8>), ureq::Error> {
        let mut request = ureq::http::Request::builder().uri(format!("{}{route}", self.url));
        if let Some(token) = &self.token {
            request = request.header("authorization", format!("Bearer {token}"));
        }
        let mut response: Response<_> = match body {
            Some(body) => self.agent.run(
                request.method("POST").header("content-type", "application/json").body(body)?,
            )?,
            None => self.agent.run(request.body(())?)?,
        };
        let text = response.body_mut().with_config().limit(MAX_ANSWER as u64 + 16).read_to_vec()?;
        Ok((response.status().as_u16(), text))
    }

    fn error(&self, cause: impl ToString) -> ClientError {
        let safe = |text: &str| printable(text.as_bytes()).into_owned();
        ClientError { url: safe(&self.url), cause: safe(&cause.to_string()) }
    }
}

fn is_loopback(url: &str) -> bool {
    let Ok(uri) = url.parse::<Uri>() else { return false };
    let host = uri.host().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost"
        || host.parse::<std::net::IpAddr>().is_ok_and(|address| address.is_loopback())
}
