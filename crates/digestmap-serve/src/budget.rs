//! Limits the memory of answers that their clients have yet to read.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::response::{IntoResponse, Response};
use http_body_util::BodyExt;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::protocol::MAX_ANSWER;
use crate::shared::busy;

/// The bytes of all answers together, beyond the free part of each.
const TOTAL: usize = 2 * MAX_ANSWER;
/// A connection has one answer at a time, and this much of it needs no share. So single lookups and ranges are
/// answered even while the budget is spent.
const FREE: usize = 256 << 10;

pub(crate) struct Budget(Arc<Semaphore>);

/// The part of the budget that one answer holds. Dropping it gives that back.
pub(crate) struct Share {
    budget: Arc<Semaphore>,
    held: Option<OwnedSemaphorePermit>,
}

impl Budget {
    pub fn new() -> Self {
        Self(Arc::new(Semaphore::new(TOTAL)))
    }

    pub fn empty_share(&self) -> Share {
        Share { budget: self.0.clone(), held: None }
    }

    /// Waits until there is room for an answer of `len` bytes, at most for `timeout`.
    pub async fn wait_for(&self, len: usize, timeout: Duration) -> Option<Share> {
        let held =
            tokio::time::timeout(timeout, self.0.clone().acquire_many_owned(len as u32)).await;
        Some(Share { held: Some(held.ok()?.ok()?), ..self.empty_share() })
    }

    /// Ties a share to the body of `response`, until that has been sent. If its route has not put one among its
    /// extensions, and there is no room, the answer is 503.
    pub async fn charge(&self, mut response: Response) -> Response {
        let len = response.body().size_hint().lower() as usize;
        if len <= FREE {
            return response;
        }
        let share = response.extensions_mut().remove::<Arc<Share>>().or_else(|| {
            let mut share = self.empty_share();
            share.covers(len.min(TOTAL)).then(|| share.into())
        });
        let (parts, body) = response.into_parts();
        match (share, body.collect().await) {
            (Some(_share), Ok(body)) => Response::from_parts(
                parts,
                Body::from(Bytes::from_owner(Charged { bytes: body.to_bytes(), _share })),
            ),
            _ => busy().into_response(),
        }
    }
}

impl Share {
    /// Grows to cover an answer of `len` bytes, unless there is no room.
    #[inline]
    pub fn covers(&mut self, len: usize) -> bool {
        let missing = len
            .saturating_sub(FREE + self.held.as_ref().map_or(0, OwnedSemaphorePermit::num_permits));
        missing == 0 || self.grow(missing.next_multiple_of(FREE))
    }

    fn grow(&mut self, len: usize) -> bool {
        let Ok(mut more) = self.budget.clone().try_acquire_many_owned(len as u32) else {
            return false;
        };
        self.held.take().into_iter().for_each(|held| more.merge(held));
        self.held = Some(more);
        true
    }
}

struct Charged {
    bytes: Bytes,
    _share: Arc<Share>,
}

impl AsRef<[u8]> for Charged {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
