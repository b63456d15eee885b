//! The routes. Those here follow CIRCL's hashlookup-server in paths, status codes and keys, with one
//! difference: what cannot be answered is always an error, never left out or reported as absent.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{Path, Request, State};
use axum::http::{HeaderMap, StatusCode};
use axum::routing::{any, get, post};
use digestmap::format::MAX_DIGEST_LEN;
use digestmap::{Algorithm, Index, Table};
use digestmap_support::json;
use digestmap_support::watched::OwnedValue;
use http_body_util::{BodyExt, LengthLimitError, Limited};
use serde_json::json;
use tokio::sync::Semaphore;

use crate::current::Current;
use crate::protocol::{MAX_ANSWER, MAX_BATCH, MAX_BODY, answer_key, push_hex, read_hex};
use crate::range::range;
use crate::shared::{Reply, Shared, bad_request, internal, refusal, reply};

/// Bytes of request bodies that are held at once. Further bulk requests wait for their turn.
const BODIES_IN_FLIGHT: usize = 16 * MAX_BODY;

pub(crate) fn router(
    current: Arc<Current>,
    token: Option<String>,
    timeout: Duration,
    trust: Option<u8>,
    batches: usize,
) -> Router {
    let batches = Arc::new(Semaphore::new(batches));
    let shared = Shared {
        current,
        token,
        timeout,
        trust,
        batches,
        room: Arc::new(Semaphore::new(BODIES_IN_FLIGHT)),
    };
    let malformed = async || refusal(StatusCode::BAD_REQUEST, "expected /lookup/ALGORITHM/HEX");
    Router::new()
        .route("/health", get(health))
        .route("/health/", get(health))
        .route("/info", get(info))
        .route("/info/", get(info))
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
        .with_state(Arc::new(shared))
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

fn table<'a>(index: &'a Index, name: &str) -> Result<Table<'a>, Reply> {
    let declared =
        index.tables().map(|table| table.algorithm()).find(|algorithm| algorithm.name() == name);
    let algorithm: Algorithm =
        declared.or_else(|| name.parse().ok()).ok_or_else(|| bad_request("unknown algorithm"))?;
    index.table(algorithm).map_err(bad_request)
}

fn bad_digest(table: &Table<'_>, which: &str) -> Reply {
    let algorithm = table.algorithm();
    bad_request(format_args!(
        "{which} is not {} hex digits, as {} needs",
        2 * algorithm.digest_len(),
        answer_key(algorithm)
    ))
}

/// Appends the object that says that `digest` is known.
fn push_known(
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
        if let Some(count) = loaded.missing_ranges.iter().map(|it| it.1).reduce(|a, b| a + b) {
            health["missing_ranges"] = json!(count);
        }
        Ok(reply(StatusCode::OK, &health))
    })
}

async fn info(State(shared): State<Arc<Shared>>, headers: HeaderMap) -> Result<Reply, Reply> {
    shared.authorise(&headers)?;
    shared.with_index(|index| {
        let mut info = json::describe(index);
        info["hashlookup-version"] = json!("1.2");
        info["digestmap-version"] = json!(env!("CARGO_PKG_VERSION"));
        Ok(reply(StatusCode::OK, &info))
    })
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
        match table.slot(digest).map_err(internal)? {
            Some(slot) => push_known(&mut body, index, &table, &key, (digest, slot), shared.trust)
                .map(|()| Reply(StatusCode::OK, body)),
            None => Ok(reply(
                StatusCode::NOT_FOUND,
                &json!({ "message": format!("Non existing {key}"), "query": hex }),
            )),
        }
    })
}

async fn bulk(
    State(shared): State<Arc<Shared>>,
    Path(name): Path<String>,
    request: Request,
) -> Result<Reply, Reply> {
    shared.authorise(request.headers())?;
    let too_large = || {
        refusal(
            StatusCode::PAYLOAD_TOO_LARGE,
            "the body is over the limit of 8 MiB; send smaller batches",
        )
    };
    let len = hyper::body::Body::size_hint(request.body()).exact().unwrap_or(MAX_BODY as u64);
    if len > MAX_BODY as u64 {
        return Err(too_large());
    }
    let turn =
        tokio::time::timeout(shared.timeout, shared.room.clone().acquire_many_owned(len as u32))
            .await;
    let turn = turn
        .map_err(|_| refusal(StatusCode::SERVICE_UNAVAILABLE, "the server is busy; try again"))?;
    let body =
        tokio::time::timeout(shared.timeout, Limited::new(request.into_body(), MAX_BODY).collect())
            .await;
    let body =
        body.map_err(|_| refusal(StatusCode::REQUEST_TIMEOUT, "the body came too slowly"))?;
    let body = body.map_err(|error| {
        if error.is::<LengthLimitError>() { too_large() } else { bad_request(error) }
    })?;
    // A large batch, or one in a cold file, must not hold up single lookups.
    let place = shared.batches.clone().acquire_owned().await;
    let answer = tokio::task::spawn_blocking(move || {
        let _held = (turn, place);
        shared.with_index(|index| answer_bulk(index, &name, &body.to_bytes(), shared.trust))
    });
    answer.await.map_err(internal)?
}

#[derive(serde::Deserialize)]
struct Bulk<'a> {
    #[serde(borrow)]
    hashes: Vec<Hex<'a>>,
}

#[derive(serde::Deserialize)]
struct Hex<'a>(#[serde(borrow)] Cow<'a, str>);

fn answer_bulk(index: &Index, name: &str, body: &[u8], trust: Option<u8>) -> Result<Reply, Reply> {
    let table = table(index, name)?;
    let too_many =
        |what| refusal(StatusCode::PAYLOAD_TOO_LARGE, format_args!("{what}; send smaller batches"));
    // Checked before parsing too, as a body of tiny strings would take many times its size.
    let is_crowded = body.iter().filter(|&&byte| byte == b',').count() > 2 * MAX_BATCH;
    let parsed = (!is_crowded).then(|| serde_json::from_slice::<Bulk<'_>>(body)).transpose();
    let parsed = parsed.map_err(|error| {
        bad_request(format_args!("expected {{\"hashes\": [HEX, ...]}}: {error}"))
    })?;
    let Bulk { hashes } = parsed
        .filter(|bulk| bulk.hashes.len() <= MAX_BATCH)
        .ok_or_else(|| too_many("over 100000 digests"))?;

    let digest_len = table.algorithm().digest_len();
    let mut digests = vec![0; hashes.len() * digest_len];
    for (i, (Hex(hex), digest)) in
        hashes.iter().zip(digests.chunks_exact_mut(digest_len)).enumerate()
    {
        if !read_hex(hex, digest) {
            return Err(bad_digest(&table, &format!("hashes[{i}]")));
        }
    }
    let mut slots = vec![None; hashes.len()];
    table.slot_batch(&digests, &mut slots).map_err(internal)?;
    table.request_values(&slots);

    let (key, mut answer) = (answer_key(table.algorithm()), vec![b'[']);
    for (digest, slot) in digests.chunks_exact(digest_len).zip(slots) {
        let Some(slot) = slot else { continue };
        if answer.len() > 1 {
            answer.push(b',');
        }
        push_known(&mut answer, index, &table, &key, (digest, slot), trust)?;
        if answer.len() > MAX_ANSWER {
            return Err(too_many("the answer would be over 64 MiB"));
        }
    }
    answer.push(b']');
    Ok(Reply(StatusCode::OK, answer))
}
