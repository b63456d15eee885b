//! What all routes share: the index, the token and the limits, and the form of a reply.

use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use axum::body::Bytes;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use digestmap::Index;
use digestmap_support::json;
use serde_json::json;
use subtle::ConstantTimeEq;
use tokio::sync::Semaphore;

use crate::budget::Budget;
use crate::current::{Current, Loaded};

pub(crate) struct Shared {
    pub current: Arc<Current>,
    /// It can be replaced, but a server that starts with one always has one.
    pub token: Option<Arc<RwLock<String>>>,
    pub timeout: Duration,
    pub trust: Option<u8>,
    pub room: Arc<Semaphore>,
    pub batches: Arc<Semaphore>,
    pub answers: Budget,
}

impl Shared {
    pub(crate) fn authorise(&self, headers: &HeaderMap) -> Result<(), Reply> {
        let Some(token) = &self.token else { return Ok(()) };
        let token = token.read().unwrap_or_else(PoisonError::into_inner);
        let given = headers
            .get(header::AUTHORIZATION)
            .and_then(|value| value.to_str().ok()?.split_once(' '));
        match given {
            Some((scheme, given))
                if scheme.eq_ignore_ascii_case("bearer")
                    && bool::from(given.trim().as_bytes().ct_eq(token.as_bytes())) =>
            {
                Ok(())
            }
            _ => Err(refusal(StatusCode::UNAUTHORIZED, "a valid bearer token is needed")),
        }
    }

    /// Runs `answer`. If it is likely to wait for a disk, it gets a thread of its own, so that it does
    /// not hold up this thread's other connections.
    pub(crate) async fn promptly<T: Send + 'static>(
        self: Arc<Self>,
        answer: impl FnOnce(&Self) -> Result<T, Reply> + Send + 'static,
    ) -> Result<T, Reply> {
        if self.current.may_be_cold() {
            tokio::task::spawn_blocking(move || answer(&self)).await.map_err(internal)?
        } else {
            answer(&self)
        }
    }

    /// Runs `answer`, unless the file is overwritten before or meanwhile.
    pub(crate) fn with_index<T>(
        &self,
        answer: impl FnOnce(&Index) -> Result<T, Reply>,
    ) -> Result<T, Reply> {
        self.with_loaded(|loaded| answer(loaded.watched.index()))
    }

    /// As [`with_index`](Self::with_index), with what was learnt of the index when it was loaded.
    pub(crate) fn with_loaded<T>(
        &self,
        answer: impl FnOnce(&Loaded) -> Result<T, Reply>,
    ) -> Result<T, Reply> {
        let loaded = self.current.get();
        let is_intact = || loaded.watched.check().is_ok();
        let answer = is_intact().then(|| answer(&loaded)).filter(|_| is_intact());
        answer.unwrap_or_else(|| {
            Err(refusal(StatusCode::SERVICE_UNAVAILABLE, "the index file is being overwritten"))
        })
    }
}

/// A status, and a body of JSON.
pub(crate) struct Reply(pub StatusCode, pub Vec<u8>);

pub(crate) fn reply(status: StatusCode, body: &serde_json::Value) -> Reply {
    let mut text = Vec::new();
    json::push(&mut text, body);
    Reply(status, text)
}

pub(crate) fn refusal(status: StatusCode, message: impl ToString) -> Reply {
    reply(status, &json!({ "message": message.to_string() }))
}

pub(crate) fn bad_request(message: impl ToString) -> Reply {
    refusal(StatusCode::BAD_REQUEST, message)
}

pub(crate) fn busy() -> Reply {
    refusal(StatusCode::SERVICE_UNAVAILABLE, "the server is busy; try again")
}

pub(crate) fn internal(error: impl ToString) -> Reply {
    refusal(StatusCode::INTERNAL_SERVER_ERROR, error)
}

impl IntoResponse for Reply {
    fn into_response(self) -> Response {
        let Self(status, mut body) = self;
        body.push(b'\n');
        let mut response = (status, Bytes::from(body)).into_response();
        let mut set =
            |name, value| response.headers_mut().insert(name, HeaderValue::from_static(value));
        set(header::CONTENT_TYPE, "application/json");
        set(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
        if status == StatusCode::UNAUTHORIZED {
            set(header::WWW_AUTHENTICATE, "Bearer");
        } else if status == StatusCode::SERVICE_UNAVAILABLE {
            set(header::RETRY_AFTER, "1");
        }
        response
    }
}
