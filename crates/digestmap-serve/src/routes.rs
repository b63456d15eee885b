//! The routes. Those here follow CIRCL's hashlookup-server in paths, status codes and keys, with one
//! difference: what cannot be answered is always an error, never left out or reported as absent.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Path, Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::{any, get, post};
use digestmap::format::MAX_DIGEST_LEN;
use digestmap::{Algorithm, Index, Table};
use digestmap_support::json;
use digestmap_support::watched::OwnedValue;
use serde_json::json;

use crate::bulk::bulk;
use crate::protocol::{answer_key, push_hex, read_hex};
use crate::range::range;
use crate::shared::{Reply, Shared, bad_request, internal, refusal, reply};

pub(crate) fn router(shared: Arc<Shared>) -> Router {
    let malformed = async || refusal(StatusCode::BAD_REQUEST, "expected /lookup/ALGORITHM/HEX");
    Router::new()
        .route("/health", get(health))
        .route("/health/", get(health))
        .route("/info", get(info))
        .route("/info/", get(info))
        .route("/metrics", get(metrics))
        .route("/metrics/", get(metrics))
        .route("/lookup/{algorithm}/{*hex}", get(lookup))
        .route("/lookup/{algorithm}/", get(malformed))
        .route("/lookup/{algorithm}", get(malformed))
        .route("/bulk/{algorithm}", post(bulk))
        .route("/bulk/{algorithm}/", post(bulk))
        .route("/range/{*prefix}", any(range))
        .route("/range/", any(range))
        .route("/range", any(range))
        // Clients take any 404 to mean that a digest is absent.
        .fallback(async || {
            refusal(StatusCode::BAD_REQUEST, "no such route; see /info, /lookup, /bulk and /range")
        })
        .with_state(shared)
}

/// Makes one slash of several. Clients that join a base URL to a route often send two.
pub(crate) fn fold_slashes<B>(mut request: Request<B>) -> Request<B> {
    let path = request.uri().path();
    if path.contains("//") {
        let steps = path.split('/').filter(|step| !step.is_empty()).flat_map(|step| ["/", step]);
        let query = request.uri().query().into_iter().flat_map(|query| ["?", query]);
        *request.uri_mut() = String::from_iter(steps.chain(query)).parse().unwrap_or_default();
    }
    request
}

pub(crate) fn table<'a>(index: &'a Index, name: &str) -> Result<Table<'a>, Reply> {
    let declared =
        index.tables().map(|table| table.algorithm()).find(|algorithm| algorithm.name() == name);
    let algorithm: Algorithm =
        declared.or_else(|| name.parse().ok()).ok_or_else(|| bad_request("unknown algorithm"))?;
    index.table(algorithm).map_err(bad_request)
}

pub(crate) fn bad_digest(table: &Table<'_>, which: &str) -> Reply {
    let algorithm = table.algorithm();
    bad_request(format_args!(
        "{which} is not {} hex digits, as {} needs",
        2 * algorithm.digest_len(),
        answer_key(algorithm)
    ))
}

/// Appends the object that says that `digest` is known.
pub(crate) fn push_known(
    out: &mut Vec<u8>,
    index: &Index,
    table: &Table<'_>,
    key: &str,
    (digest, slot): (&[u8], usize),
    trust: Option<u8>,
) -> Result<(), Reply> {
    out.extend_from_slice(b"{\"");
    out.extend_from_slice(key.as_bytes());
    out.extend_from_slice(b"\":");
    push_hex(out, digest);
    json::push_value(
        out,
        OwnedValue::at(index, table, slot).map_err(internal)?.as_ref().map(OwnedValue::as_value),
    );
    if let Some(trust) = trust {
        out.extend_from_slice(b",\"hashlookup:trust\":");
        json::push(out, &trust);
    }
    out.push(b'}');
    Ok(())
}

/// For a load balancer, which has no token. It tells nothing of the keys.
async fn health(State(shared): State<Arc<Shared>>) -> Result<Reply, Reply> {
    shared.with_loaded(|loaded| {
        let mut health = json!({ "status": "ok" });
        if let Some(reason) = shared.current.staleness() {
            (health["stale"], health["reason"]) = (json!(true), json!(reason));
        }
        if let Some(count) = loaded.missing_ranges.iter().map(|it| it.1).reduce(|a, b| a + b) {
            health["missing_ranges"] = json!(count);
        }
        Ok(reply(StatusCode::OK, &health))
    })
}

async fn info(State(shared): State<Arc<Shared>>, headers: HeaderMap) -> Result<Reply, Reply> {
    shared.authorise(&headers)?;
    shared.with_loaded(|loaded| {
        let mut info = json::describe(loaded.watched.index());
        info["loaded"] = json!(format!("{:.3}", loaded.time));
        info["checksum"] = json!(json::checksum(loaded.watched.index()));
        info["hashlookup-version"] = json!("1.2");
        info["digestmap-version"] = json!(env!("CARGO_PKG_VERSION"));
        Ok(reply(StatusCode::OK, &info))
    })
}

async fn metrics(
    State(shared): State<Arc<Shared>>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, Reply> {
    shared.authorise(&headers)?;
    // This reads no page of the index, so it answers even while the file is being overwritten.
    let current = &shared.current;
    let text = current.metrics.text(current.get().watched.index(), current.staleness().is_some());
    Ok((
        [(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")],
        text.map_err(internal)?,
    ))
}

async fn lookup(
    State(shared): State<Arc<Shared>>,
    Path((name, hex)): Path<(String, String)>,
    request: Request,
) -> Result<Reply, Reply> {
    shared.authorise(request.headers())?;
    shared.promptly(move |shared| answer_one(shared, &name, &hex)).await
}

fn answer_one(shared: &Shared, name: &str, hex: &str) -> Result<Reply, Reply> {
    shared.with_index(|index| {
        let (table, hex) = (table(index, name)?, hex.strip_suffix('/').unwrap_or(hex));
        let digest = &mut [0; MAX_DIGEST_LEN][..table.algorithm().digest_len()];
        if !read_hex(hex, digest) {
            return Err(bad_digest(&table, "the digest"));
        }
        let (key, mut body) = (answer_key(table.algorithm()), Vec::with_capacity(128));
        let slot = table.slot(digest).map_err(internal)?;
        shared.current.metrics.count_digests(1, usize::from(slot.is_some()));
        match slot {
            Some(slot) => push_known(&mut body, index, &table, &key, (digest, slot), shared.trust)
                .map(|()| Reply(StatusCode::OK, body)),
            None => Ok(reply(
                StatusCode::NOT_FOUND,
                &json!({ "message": format!("Non existing {key}"), "query": hex }),
            )),
        }
    })
}
