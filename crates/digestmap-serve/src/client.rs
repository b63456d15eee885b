//! Asks a server. Whatever is not a well-formed answer is an error, never "not found".

use std::collections::HashMap;
use std::io::ErrorKind;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use digestmap::Algorithm;
use digestmap_support::advice::advice;
use digestmap_support::escape::excerpt;
use digestmap_support::pipeline::side_by_side;
use digestmap_support::watched::OwnedValue;
use ureq::http::{Response, header};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Timeout};

use crate::protocol::{MAX_ANSWER, MAX_BATCH, MAX_BODY, answer_key, push_hex, read_hex};
use crate::{address, proxy};

/// The most digests in one request to CIRCL's server. Its records are large, and it reads them one
/// at a time.
const CIRCL_BATCH: usize = 500;
/// How many single lookups are in flight at once.
const CONNECTIONS: usize = 3;
/// The pause before each retry.
const RETRIES: [Duration; 3] =
    [Duration::from_millis(200), Duration::from_millis(800), Duration::from_secs(2)];

/// The longest pause that a server can ask for.
const LONGEST_PAUSE: Duration = Duration::from_secs(120);

/// Why a server gave no answer. Its text is safe to print, once any option in it has been
/// [rendered](digestmap_support::advice::render).
#[derive(Debug, thiserror::Error)]
#[error("{url}: {cause}")]
pub struct ClientError {
    url: String,
    cause: String,
    /// Whether a smaller request might be answered.
    is_too_large: bool,
}

/// What a server says of a digest that it knows.
#[derive(Clone)]
pub struct Record {
    /// Its count or label, if it has one.
    pub value: Option<OwnedValue>,
    /// Whether CIRCL's server marks the file as `KnownMalicious`.
    pub is_malicious: bool,
}

/// `None` if the server does not know the digest.
type Answer = Option<Record>;

/// A connection to a server, with time-outs and bounded retries.
pub struct Client {
    agent: Agent,
    url: String,
    token: Option<String>,
    /// The algorithm and the number of keys of each table; `None` for CIRCL's own server.
    tables: Option<Vec<(Algorithm, u64)>>,
    /// The most bytes of digests in one request. It halves whenever a request is too large or too slow.
    batch_bytes: AtomicUsize,
}

impl Client {
    /// Asks the server at `url` what it has, and gives each request `timeout` to be answered.
    pub fn connect(
        url: &str,
        token: Option<String>,
        timeout: Duration,
    ) -> Result<Self, ClientError> {
        let proxy = proxy::choose(url, |name| std::env::var(name).ok());
        // ring has no post-quantum key exchange, but the provider that has one takes minutes to compile.
        #[allow(deprecated)]
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::PlatformVerifier)
            .unversioned_rustls_crypto_provider(rustls::crypto::ring::default_provider().into());
        let config = Agent::config_builder()
            .timeout_global(Some(timeout))
            // Connecting times out before the whole request does, so that
            // a server that is out of reach is not taken for a slow one.
            .timeout_connect(Some(timeout.mul_f64(0.9)))
            .http_status_as_error(false)
            // A redirect would send the digests and the token elsewhere.
            .max_redirects(0)
            .user_agent(concat!("digestmap/", env!("CARGO_PKG_VERSION")))
            .tls_config(tls.build())
            .proxy(proxy.map_err(|cause| ClientError::new(url, cause))?);
        let mut client = Self {
            agent: config.build().into(),
            url: url.trim_end_matches('/').to_owned(),
            token,
            tables: None,
            batch_bytes: usize::MAX.into(),
        };
        client.tables = client.read_tables()?;
        Ok(client)
    }

    /// The URL, without any password, and safe to print.
    pub fn name(&self) -> String {
        address::redact(&self.url, &self.url)
    }

    /// The algorithms that the server answers for, each with whether it is worth computing unasked.
    pub fn algorithms(&self) -> Vec<(Algorithm, bool)> {
        match &self.tables {
            Some(tables) => tables.iter().map(|&(algorithm, keys)| (algorithm, keys > 0)).collect(),
            // It has no bulk route for SHA-256.
            None => {
                vec![(Algorithm::MD5, true), (Algorithm::SHA1, true), (Algorithm::SHA256, false)]
            }
        }
    }

    fn read_tables(&self) -> Result<Option<Vec<(Algorithm, u64)>>, ClientError> {
        #[derive(serde::Deserialize)]
        struct Info {
            tables: Option<Vec<TableInfo>>,
            #[serde(rename = "hashlookup-version")]
            version: Option<serde_json::Value>,
        }
        #[derive(serde::Deserialize)]
        struct TableInfo {
            algorithm: String,
            digest_bytes: usize,
            keys: u64,
        }
        let Info { tables, version } = self.call("/info", None, false)?;
        if tables.is_none() && version.is_none() {
            return Err(self
                .error("/info does not answer as a digestmap server or a hashlookup server does"));
        }
        let table = |table: TableInfo| {
            Ok((Algorithm::new(&table.algorithm, table.digest_bytes)?, table.keys))
        };
        let tables = tables
            .map(|tables| tables.into_iter().map(table).collect::<Result<_, digestmap::Error>>());
        tables.transpose().map_err(|error| self.error(error))
    }

    /// The server's answer for each of the packed `digests`.
    pub fn look_up(
        &self,
        algorithm: Algorithm,
        digests: &[u8],
    ) -> Result<Vec<Answer>, ClientError> {
        let (len, is_circl) = (algorithm.digest_len(), self.tables.is_none());
        let most = if is_circl { CIRCL_BATCH } else { MAX_BATCH.min(MAX_BODY / (2 * len + 4)) };
        let (mut answers, mut rest) = (Vec::new(), digests);
        while !rest.is_empty() {
            let count = (self.batch_bytes.load(Relaxed).min(rest.len()) / len).clamp(1, most);
            let batch = &rest[..count * len];
            let has_bulk = !is_circl || algorithm != Algorithm::SHA256;
            let (mut found, is_final) = match has_bulk.then(|| self.bulk(algorithm, batch)) {
                Some(Err(error)) if error.is_too_large && count > 1 => {
                    self.batch_bytes.fetch_min(batch.len() / 2, Relaxed);
                    continue;
                }
                Some(Err(error)) => return Err(error),
                // CIRCL's `/bulk/md5` leaves out the records that have no SHA-1.
                Some(Ok(Some(found))) => (found, !is_circl || algorithm != Algorithm::MD5),
                // CIRCL's records need not repeat the digest that they were found by.
                _ if is_circl => (vec![None; count], false),
                _ => return Err(self.error("the server answered about a digest that was not sent")),
            };
            if !is_final {
                self.ask_singly(algorithm, batch, &mut found)?;
            }
            answers.append(&mut found);
            rest = &rest[batch.len()..];
        }
        Ok(answers)
    }

    /// Makes a request for each of `digests` that has no record in `answers` yet.
    fn ask_singly(
        &self,
        algorithm: Algorithm,
        digests: &[u8],
        answers: &mut [Answer],
    ) -> Result<(), ClientError> {
        let all = digests.chunks(algorithm.digest_len()).enumerate();
        let open: Vec<_> = all.filter(|(i, _)| answers[*i].is_none()).collect();
        let shares: Vec<_> = open.chunks(open.len().div_ceil(CONNECTIONS).max(1)).collect();
        let ask = |&(i, digest): &(usize, &[u8])| Ok((i, self.single(algorithm, digest)?));
        for share in
            side_by_side(&shares, |share| share.iter().map(ask).collect::<Result<Vec<_>, _>>())
        {
            share?.into_iter().for_each(|(i, answer)| answers[i] = answer);
        }
        Ok(())
    }

    /// `None` if an object of the answer is about none of `digests`.
    fn bulk(
        &self,
        algorithm: Algorithm,
        digests: &[u8],
    ) -> Result<Option<Vec<Answer>>, ClientError> {
        let (len, key) = (algorithm.digest_len(), answer_key(algorithm));
        let mut body = b"{\"hashes\":[".to_vec();
        for digest in digests.chunks(len) {
            push_hex(&mut body, digest);
            body.push(b',');
        }
        body.pop();
        body.extend_from_slice(b"]}");

        let mut known: HashMap<_, _> = digests.chunks(len).map(|digest| (digest, None)).collect();
        let mut digest = vec![0; len];
        for object in self.call::<Vec<serde_json::Value>>(
            &format!("/bulk/{algorithm}"),
            Some(&body),
            digests.len() > len,
        )? {
            let is_digest = object[&key].as_str().is_some_and(|hex| read_hex(hex, &mut digest));
            let Some(asked) = known.get_mut(&digest[..]).filter(|_| is_digest) else {
                return Ok(None);
            };
            *asked = Some(record_of(&object));
        }
        Ok(Some(digests.chunks(len).map(|digest| known[digest].clone()).collect()))
    }

    fn single(&self, algorithm: Algorithm, digest: &[u8]) -> Result<Answer, ClientError> {
        let route = format!("/lookup/{algorithm}/{}", faster_hex::hex_string(digest));
        let object: serde_json::Map<_, _> = self.call(&route, None, false)?;
        if is_absence(&object) {
            return Ok(None);
        } else if !is_record(&object, algorithm, digest) {
            let text = excerpt(serde_json::Value::from(object).to_string().as_bytes());
            return Err(
                self.error(format_args!("{route} answered with no record of that digest: {text}"))
            );
        }
        Ok(Some(record_of(&object.into())))
    }

    fn call<T: serde::de::DeserializeOwned>(
        &self,
        route: &str,
        body: Option<&[u8]>,
        can_shrink: bool,
    ) -> Result<T, ClientError> {
        let mut pauses = RETRIES.iter();
        loop {
            let sent = self.send(route, body);
            let header = |name| Some(sent.as_ref().ok()?.headers().get(name)?.as_bytes());
            let asked_for = header(header::RETRY_AFTER).and_then(pause_in).unwrap_or_default();
            let target = header(header::LOCATION).map(excerpt);
            let cause = match sent
                .map(|response| (response.status().as_u16(), response.into_body()))
            {
                Ok((200, text)) => {
                    let unexpected = |error| {
                        self.error(format_args!(
                            "{route} does not answer as a digestmap server does: {error}"
                        ))
                    };
                    return serde_json::from_slice(&text).map_err(unexpected);
                }
                Ok((404, text))
                    if route.starts_with("/lookup")
                        && serde_json::from_slice(&text)
                            .is_ok_and(|object| is_absence(&object)) =>
                {
                    return serde_json::from_slice(&text).map_err(|error| self.error(error));
                }
                Ok((401, _)) => {
                    return Err(
                        self.error(advice("the server wants a valid token; give it with [token]"))
                    );
                }
                Ok((status @ 300..=399, _)) if target.is_some() => {
                    let target = target.map(|url| address::redact(&url, &url)).unwrap_or_default();
                    return Err(self.error(format_args!(
                        "{route} answered {status}, a redirect to {target}, which is not followed; if you trust that server, give its URL"
                    )));
                }
                Ok((status, text)) => {
                    let cause =
                        format!("{route} answered {status}: {}", excerpt(text.trim_ascii()));
                    let is_too_large = status == 413 || can_shrink && matches!(status, 408 | 504);
                    if is_too_large || !matches!(status, 408 | 429 | 500..) {
                        return Err(ClientError { is_too_large, ..self.error(cause) });
                    }
                    cause
                }
                Err(error @ (ureq::Error::BadUri(_) | ureq::Error::Http(_))) => {
                    return Err(self.error(error));
                }
                Err(error @ ureq::Error::Timeout(step))
                    if can_shrink && !matches!(step, Timeout::Resolve | Timeout::Connect) =>
                {
                    return Err(ClientError { is_too_large: true, ..self.error(error) });
                }
                // A proxy may hang up on a large body before its 413 can be read.
                Err(ureq::Error::Io(error))
                    if body.is_some_and(|body| body.len() > 16 << 10)
                        && matches!(
                            error.kind(),
                            ErrorKind::BrokenPipe
                                | ErrorKind::ConnectionReset
                                | ErrorKind::ConnectionAborted
                        ) =>
                {
                    return Err(ClientError { is_too_large: true, ..self.error(error) });
                }
                Err(error) => format!("cannot reach the server: {error}"),
            };
            match pauses.next() {
                Some(_) if asked_for > LONGEST_PAUSE => {
                    return Err(self.error(format_args!(
                        "{cause}; it asks to be tried again in {} s",
                        asked_for.as_secs()
                    )));
                }
                Some(pause) => std::thread::sleep(asked_for.max(*pause)),
                None => {
                    return Err(
                        self.error(format_args!("{cause} (tried {} times)", RETRIES.len() + 1))
                    );
                }
            }
        }
    }

    fn send(&self, route: &str, body: Option<&[u8]>) -> Result<Response<Vec<u8>>, ureq::Error> {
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
        Ok(response.map(|_| text))
    }

    fn error(&self, cause: impl ToString) -> ClientError {
        ClientError::new(&self.url, cause)
    }
}

impl ClientError {
    fn new(url: &str, cause: impl ToString) -> Self {
        Self {
            url: address::redact(url, url),
            cause: address::redact(&cause.to_string(), url),
            is_too_large: false,
        }
    }
}

/// The pause that a `Retry-After` header asks for, in seconds or as a date.
fn pause_in(header: &[u8]) -> Option<Duration> {
    let text = std::str::from_utf8(header).ok()?.trim();
    text.parse().map(Duration::from_secs).ok().or_else(|| {
        let time = jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(text).ok()?;
        time.duration_since(jiff::Timestamp::now()).try_into().ok()
    })
}

/// Whether a server says in so many words that it lacks a digest. A bare 404 may be a wrong URL's.
fn is_absence(object: &serde_json::Map<String, serde_json::Value>) -> bool {
    object
        .get("message")
        .and_then(|message| message.as_str())
        .is_some_and(|text| text.starts_with("Non existing"))
}

/// Whether `object` can be the record of `digest`, and not a proxy's error page. CIRCL's records need
/// not repeat the digest that they were found by, but each has one of the three.
fn is_record(
    object: &serde_json::Map<String, serde_json::Value>,
    algorithm: Algorithm,
    digest: &[u8],
) -> bool {
    let member = |algorithm: Algorithm| {
        let (hex, mut bytes) =
            (object.get(&answer_key(algorithm))?, vec![0; algorithm.digest_len()]);
        Some(hex.as_str().is_some_and(|hex| read_hex(hex, &mut bytes)).then_some(bytes))
    };
    let others = [Algorithm::MD5, Algorithm::SHA1, Algorithm::SHA256];
    match member(algorithm) {
        Some(own) => own.as_deref() == Some(digest),
        None => others.into_iter().any(|other| member(other).flatten().is_some()),
    }
}

/// The value is our server's `value`, or else what CIRCL's record says: that the file is malicious,
/// and its name.
fn record_of(object: &serde_json::Value) -> Record {
    let malicious =
        object["KnownMalicious"].as_str().map(|source| format!("KnownMalicious ({source})"));
    let parts: Vec<_> =
        malicious.as_deref().into_iter().chain(object["FileName"].as_str()).collect();
    let label = object["value"]
        .as_str()
        .map(str::to_owned)
        .or((!parts.is_empty()).then(|| parts.join(" ")));
    let value = object["value"].as_u64().map(OwnedValue::Count).or(label.map(OwnedValue::Label));
    Record { value, is_malicious: object.get("KnownMalicious").is_some() }
}
