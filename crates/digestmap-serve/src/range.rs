//! `GET /range/XXXXX`, the range API of Pwned Passwords.
//!
//! Its clients take a password to be good unless they find it in the reply. So a range that cannot
//! be answered is an error, and never an empty reply or a 404. A prefix tells something of a
//! password, so nothing here logs one.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use digestmap::{Algorithm, Table, Value};
use xxhash_rust::xxh3::xxh3_64;

use crate::current::Loaded;
use crate::missing::servable;
use crate::range_lines::{Lines, PREFIX_DIGITS};
use crate::shared::{Reply, Shared, internal};

const TEXT: &str = "text/plain; charset=utf-8";
const MISSING: &str =
    "This range is missing from the index. Download it, and build the index again";
/// A padded reply has this many more lines.
const PADDING: std::ops::Range<usize> = 10..210;

pub(crate) async fn range(State(shared): State<Arc<Shared>>, request: Request) -> Response {
    let mut response = answer(shared, request).await.into_response();
    let headers = response.headers_mut();
    headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
    response
}

async fn answer(shared: Arc<Shared>, request: Request) -> Result<Response, Reply> {
    let (request, _) = request.into_parts();
    // A browser sends no token with this question.
    if request.method == Method::OPTIONS {
        return Ok(preflight(shared.token.is_some()));
    }
    shared.authorise(&request.headers)?;
    if ![Method::GET, Method::HEAD].contains(&request.method) {
        let message = format!(
            "Only GET requests can be used to query ranges, but this request used the {} verb",
            request.method
        );
        let refusal = text(StatusCode::METHOD_NOT_ALLOWED, message);
        return Ok(([(header::ALLOW, "GET, HEAD, OPTIONS")], refusal).into_response());
    }
    let prefix = request.uri.path().strip_prefix("/range/").unwrap_or_default().to_owned();
    if prefix.len() != PREFIX_DIGITS {
        return Ok(text(StatusCode::BAD_REQUEST, "The hash prefix was not in a valid format"));
    }
    if !prefix.bytes().all(|digit| digit.is_ascii_hexdigit()) {
        return Ok(text(StatusCode::BAD_REQUEST, "The hash prefix was not valid hexadecimal"));
    }
    let mut parameters = request.uri.query().unwrap_or_default().split('&');
    let algorithm = match parameters.find_map(|parameter| parameter.strip_prefix("mode=")) {
        Some("ntlm") => Algorithm::NTLM,
        _ => Algorithm::SHA1,
    };
    let respond = move |loaded: &Loaded| {
        let lines = match servable(loaded.watched.index(), algorithm) {
            Ok(table) => lines(&table, &prefix)?,
            Err(fault) => return Ok(cannot_serve(algorithm, fault)),
        };
        if lines.text().is_empty() && loaded.missing_ranges.iter().any(|it| it.0 == algorithm) {
            return Ok(text(StatusCode::SERVICE_UNAVAILABLE, MISSING));
        }
        found(lines, algorithm, &request.headers)
    };
    shared.promptly(|shared| shared.with_loaded(respond)).await
}

fn preflight(has_token: bool) -> Response {
    let allowed = if has_token { "Add-Padding, Authorization" } else { "Add-Padding" };
    [
        (header::ACCESS_CONTROL_ALLOW_METHODS, "GET"),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, allowed),
        (header::ACCESS_CONTROL_MAX_AGE, "1728000"),
    ]
    .into_response()
}

fn text(status: StatusCode, body: impl Into<Bytes>) -> Response {
    let headers = [(header::CONTENT_TYPE, TEXT), (header::X_CONTENT_TYPE_OPTIONS, "nosniff")];
    (status, headers, body.into()).into_response()
}

fn cannot_serve(algorithm: Algorithm, fault: &str) -> Response {
    let message = format!(
        "Ranges of {algorithm} cannot be served, as the index {fault}. Build it from a list of \
         {algorithm} digests and counts: digestmap build LIST --values count --ordered -o INDEX"
    );
    text(StatusCode::BAD_REQUEST, message)
}

/// A line for each key under `prefix`.
fn lines(table: &Table<'_>, prefix: &str) -> Result<Lines, Reply> {
    let mut lines = Lines::new();
    for item in table.range(prefix).map_err(internal)? {
        let (digest, Some(Value::Count(count))) = item.map_err(internal)? else {
            return Err(internal("a key has no count"));
        };
        lines.push(digest, count);
    }
    Ok(lines)
}

/// The reply that has these `lines`, as the request's `headers` want it.
fn found(mut lines: Lines, algorithm: Algorithm, headers: &HeaderMap) -> Result<Response, Reply> {
    // The tag is a weak one, because it leaves the padding out.
    let tag = format!("\"{:016x}\"", xxh3_64(lines.text()));
    let about = [(header::ETAG, format!("W/{tag}")), (header::VARY, "Add-Padding".to_owned())];
    let mut held = headers.get_all(header::IF_NONE_MATCH).iter();
    if held.any(|held| held.to_str().is_ok_and(|held| held.contains(&tag))) {
        return Ok((StatusCode::NOT_MODIFIED, about).into_response());
    }
    if headers.get("add-padding").is_some_and(|it| it.as_bytes().eq_ignore_ascii_case(b"true")) {
        pad(&mut lines, algorithm.digest_len()).map_err(internal)?;
    }

    Ok((about, text(StatusCode::OK, lines.into_text())).into_response())
}

/// Adds lines with a count of 0, so that the length of a reply does not give its prefix away. Some
/// clients ignore the count, so the digests are random too.
fn pad(lines: &mut Lines, digest_len: usize) -> Result<(), getrandom::Error> {
    let count = PADDING.start + getrandom::u32()? as usize % PADDING.len();
    let mut digests = vec![0; count * digest_len];
    getrandom::fill(&mut digests)?;
    digests.chunks_exact(digest_len).for_each(|digest| lines.push(digest, 0));
    Ok(())
}
