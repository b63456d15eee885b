//! `POST /bulk/ALGORITHM`, which answers for many digests at once.

use std::borrow::Cow;
use std::sync::Arc;

use axum::Extension;
use axum::extract::{Path, Request, State};
use axum::http::StatusCode;
use digestmap::Index;
use http_body_util::{BodyExt, LengthLimitError, Limited};

use crate::budget::Share;
use crate::protocol::{MAX_ANSWER, MAX_BATCH, MAX_BODY, answer_key, read_hex};
use crate::routes::{bad_digest, push_known, table};
use crate::shared::{Reply, Shared, bad_request, busy, internal, refusal};

enum Answer {
    Made(Vec<u8>),
    /// It has this many bytes, for which the budget has no room now.
    Waits(usize),
}

pub(crate) async fn bulk(
    State(shared): State<Arc<Shared>>,
    Path(name): Path<String>,
    request: Request,
) -> Result<(Extension<Arc<Share>>, Reply), Reply> {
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
    let turn = turn.map_err(|_| busy())?;
    let body =
        tokio::time::timeout(shared.timeout, Limited::new(request.into_body(), MAX_BODY).collect())
            .await;
    let body =
        body.map_err(|_| refusal(StatusCode::REQUEST_TIMEOUT, "the body came too slowly"))?;
    let body = body.map_err(|error| {
        if error.is::<LengthLimitError>() { too_large() } else { bad_request(error) }
    })?;
    let request = Arc::new((name, body.to_bytes(), turn));
    let mut share = shared.answers.empty_share();
    loop {
        // A large batch, or one in a cold file, must not hold up single lookups.
        let place = shared.batches.clone().acquire_owned().await;
        let (server, request) = (shared.clone(), request.clone());
        let answered = tokio::task::spawn_blocking(move || {
            let (_place, (name, body, _turn)) = (place, &*request);
            let answer =
                server.with_index(|index| answer_bulk(&server, index, name, body, &mut share))?;
            Ok((answer, share))
        });
        let len = match answered.await.map_err(internal)?? {
            (Answer::Made(answer), share) => {
                return Ok((Extension(share.into()), Reply(StatusCode::OK, answer)));
            }
            (Answer::Waits(len), _) => len,
        };
        share = shared.answers.wait_for(len, shared.timeout).await.ok_or_else(busy)?;
    }
}

#[derive(serde::Deserialize)]
struct Bulk<'a> {
    #[serde(borrow)]
    hashes: Vec<Hex<'a>>,
}

#[derive(serde::Deserialize)]
struct Hex<'a>(#[serde(borrow)] Cow<'a, str>);

fn answer_bulk(
    shared: &Shared,
    index: &Index,
    name: &str,
    body: &[u8],
    share: &mut Share,
) -> Result<Answer, Reply> {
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
    // Once there is no room, the rest of the answer is only measured.
    let (mut found, mut dropped) = (0, 0);
    for (digest, slot) in digests.chunks_exact(digest_len).zip(slots) {
        let Some(slot) = slot else { continue };
        if found > 0 {
            answer.push(b',');
        }
        found += 1;
        push_known(&mut answer, index, &table, &key, (digest, slot), shared.trust)?;
        if dropped + answer.len() > MAX_ANSWER {
            return Err(too_many("the answer would be over 64 MiB"));
        } else if dropped > 0 || !share.covers(answer.len()) {
            dropped += std::mem::take(&mut answer).len();
        }
    }
    if dropped > 0 {
        return Ok(Answer::Waits(dropped));
    }
    shared.current.metrics.count_digests(hashes.len(), found);
    answer.push(b']');
    Ok(Answer::Made(answer))
}
