//! What `/metrics` counts. Each label's values are from a fixed list, so no digest or prefix can appear.

use axum::http::StatusCode;
use digestmap::Index;
use prometheus::core::Collector;
use prometheus::{
    IntCounter, IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry, Result, TextEncoder,
};

const ROUTES: [&str; 6] = ["lookup", "bulk", "range", "info", "health", "metrics"];

pub(crate) struct Metrics {
    /// Locked for a scrape, which sets the gauges of the index before it reads them.
    registry: std::sync::Mutex<Registry>,
    requests: IntCounterVec,
    pub refused_connections: IntCounter,
    asked: IntCounter,
    found: IntCounter,
    pub reloads: IntCounter,
    pub failed_reloads: IntCounter,
    keys: IntGaugeVec,
    is_stale: IntGauge,
}

/// What a request for `path` is counted as.
pub(crate) fn route(path: &str) -> &'static str {
    let first = path.split('/').nth(1);
    ROUTES.into_iter().find(|&route| first == Some(route)).unwrap_or("other")
}

impl Metrics {
    pub fn new() -> Result<Self> {
        fn added<C: Collector + Clone + 'static>(
            registry: &Registry,
            metric: Result<C>,
        ) -> Result<C> {
            metric.and_then(|metric| registry.register(Box::new(metric.clone())).map(|()| metric))
        }
        let registry = Registry::new_custom(Some("digestmap".to_owned()), None)?;
        let counter = |name: &str, help: &str| added(&registry, IntCounter::new(name, help));
        let counters = |name: &str, help: &str, labels| {
            added(&registry, IntCounterVec::new(Opts::new(name, help), labels))
        };
        let reloads = counters("reloads_total", "Attempts to switch to a new index.", &["result"])?;
        Ok(Self {
            requests: counters(
                "requests_total",
                "Requests that were answered.",
                &["route", "status"],
            )?,
            refused_connections: counter(
                "refused_connections_total",
                "Connections beyond --max-connections.",
            )?,
            asked: counter(
                "digests_asked_total",
                "Digests that /lookup and /bulk were asked about.",
            )?,
            found: counter("digests_found_total", "Those of them that are in the index.")?,
            reloads: reloads.with_label_values(&["ok"]),
            failed_reloads: reloads.with_label_values(&["failed"]),
            keys: added(
                &registry,
                IntGaugeVec::new(Opts::new("keys", "Keys in the index."), &["algorithm"]),
            )?,
            is_stale: added(
                &registry,
                IntGauge::new(
                    "index_stale",
                    "1 while the file at the index's path cannot be served.",
                ),
            )?,
            registry: registry.into(),
        })
    }

    pub fn count_request(&self, route: &str, status: StatusCode) {
        self.requests.with_label_values(&[route, status.as_str()]).inc();
    }

    pub fn count_digests(&self, asked: usize, found: usize) {
        self.asked.inc_by(asked as u64);
        self.found.inc_by(found as u64);
    }

    /// All metrics, in Prometheus' text format.
    pub fn text(&self, index: &Index, is_stale: bool) -> Result<String> {
        let registry = self.registry.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        self.keys.reset();
        for table in index.tables() {
            self.keys.with_label_values(&[table.algorithm().name()]).set(table.len() as i64);
        }
        self.is_stale.set(is_stale.into());
        TextEncoder::new().encode_to_string(&registry.gather())
    }
}
