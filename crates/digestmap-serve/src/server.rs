//! Accepts connections, within limits, until it is told to stop.

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use digestmap_support::escape;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio_io_timeout::TimeoutWriter;

use crate::budget::Budget;
use crate::current::Current;
use crate::protocol::MAX_BODY;
use crate::shared::Shared;
use crate::{metrics, routes, signals};

/// The most bytes of request line and headers.
const MAX_HEAD: usize = 64 << 10;
/// Refused connections that are being told why. Beyond this they are just closed.
const MAX_REFUSING: usize = 64;
/// Batches in hand beyond one a thread, so that some that wait for a disk do not keep out the rest.
const SPARE_BATCHES: usize = 6;
/// Single lookups that may wait for a disk at once.
const COLD_LOOKUPS: usize = 128;
/// Bytes of request bodies that are held at once. Further bulk requests wait for their turn.
const BODIES_IN_FLIGHT: usize = 16 * MAX_BODY;
const BUSY: &[u8] = b"HTTP/1.1 503 Service Unavailable\r\ncontent-type: application/json\r\n\
    retry-after: 1\r\nconnection: close\r\ncontent-length: 35\r\n\r\n{\"message\":\"too many connections\"}\n";

type ReadToken = Arc<dyn Fn() -> Result<String, String> + Send + Sync>;

/// What to serve, and how.
pub struct Config {
    /// The index, which is watched for replacement.
    pub index: PathBuf,
    /// Where to listen. Port 0 takes any free port.
    pub listen: SocketAddr,
    /// The bearer token that every request must carry.
    pub token: Option<String>,
    /// Reads the token again, at each SIGHUP.
    pub read_token: Option<ReadToken>,
    /// The `hashlookup:trust` that each known digest is given, if any.
    pub trust: Option<u8>,
    /// The most connections open at once.
    pub max_connections: usize,
    /// How long a client may idle, take over its headers or its body, or stall an answer.
    pub timeout: Duration,
    /// Threads that answer requests.
    pub threads: usize,
    /// Takes a line for the log.
    pub log: fn(&str),
}

/// Why the server could not start.
#[derive(Debug, thiserror::Error)]
pub enum ServeError {
    /// The index is missing or damaged.
    #[error("{}: {}", escape::path(.0), .1)]
    Index(PathBuf, digestmap::Error),
    /// The address is taken, or not this machine's.
    #[error("cannot listen on {0}: {1}; choose another address with --listen")]
    Listen(SocketAddr, io::Error),
    /// The system refused a thread or a signal handler.
    #[error(transparent)]
    System(#[from] io::Error),
}

/// Verifies the index and serves it. When told to stop, as by Ctrl-C, it finishes the requests in hand and
/// returns.
pub fn serve(config: Config) -> Result<(), ServeError> {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(config.threads)
        .max_blocking_threads(config.threads + SPARE_BATCHES + COLD_LOOKUPS)
        .enable_all()
        .build()?;
    let (reload, reloads) = std::sync::mpsc::sync_channel(1);
    let token = config.token.clone().map(|token| Arc::new(RwLock::new(token)));
    let (renewal, log) = (token.clone().zip(config.read_token.clone()), config.log);
    runtime.block_on(async {
        signals::on_reload(move || {
            // Reading a file may block.
            renewal.clone().map(|(token, read)| {
                std::thread::Builder::new().spawn(move || renew(&token, &read, log))
            });
            let _ = reload.try_send(());
        })
    })?;
    let current = Current::watch(config.index.clone(), reloads, config.log)
        .map_err(|error| ServeError::Index(config.index.clone(), error))?;
    let shared = Shared {
        current,
        token,
        timeout: config.timeout,
        trust: config.trust,
        room: Arc::new(Semaphore::new(BODIES_IN_FLIGHT)),
        batches: Arc::new(Semaphore::new(config.threads + SPARE_BATCHES)),
        answers: Budget::new(),
    };
    runtime.block_on(accept(&config, Arc::new(shared)))
}

fn renew(token: &RwLock<String>, read: &ReadToken, log: fn(&str)) {
    match read() {
        Ok(new) if new == *token.read().unwrap_or_else(PoisonError::into_inner) => {}
        Ok(new) => {
            *token.write().unwrap_or_else(PoisonError::into_inner) = new;
            log("switched to the new token");
        }
        Err(error) => log(&format!("keeping the old token, as its file is unusable: {error}")),
    }
}

async fn accept(config: &Config, shared: Arc<Shared>) -> Result<(), ServeError> {
    let (keys, router) = (shared.current.get().describe(), routes::router(shared.clone()));
    let mut stop = std::pin::pin!(signals::stop()?);
    let listener = TcpListener::bind(config.listen)
        .await
        .map_err(|error| ServeError::Listen(config.listen, error))?;
    (config.log)(&format!("serving {keys} on http://{}", listener.local_addr()?));

    let mut http = hyper::server::conn::http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(config.timeout)
        .max_buf_size(MAX_HEAD)
        .max_header_size(MAX_HEAD);
    // A client may close its side once it has sent its request, as `nc` does.
    http.half_close(true);
    let (open, refusing) =
        (Arc::new(Semaphore::new(config.max_connections)), Arc::new(Semaphore::new(MAX_REFUSING)));
    let shutdown = GracefulShutdown::new();
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            _ = &mut stop => break,
        };
        let Ok((stream, _)) = accepted else {
            // Out of file descriptors, as a rule. Some will come free.
            tokio::time::sleep(Duration::from_millis(50)).await;
            continue;
        };
        let Ok(place) = open.clone().try_acquire_owned() else {
            shared.current.metrics.refused_connections.inc();
            if let Ok(place) = refusing.clone().try_acquire_owned() {
                tokio::spawn(async move {
                    (tokio::time::timeout(Duration::from_secs(1), refuse(stream)).await, place)
                });
            }
            continue;
        };
        let _ = stream.set_nodelay(true);
        let mut stream = TimeoutWriter::new(stream);
        stream.set_timeout(Some(config.timeout));
        let routed = TowerToHyperService::new(router.clone());
        let shared = shared.clone();
        let service = service_fn(move |request| {
            let request = routes::fold_slashes(request);
            let (route, shared) = (metrics::route(request.uri().path()), shared.clone());
            let answered = routed.call(request);
            async move {
                let response = shared.answers.charge(answered.await?).await;
                shared.current.metrics.count_request(route, response.status());
                Ok::<_, std::convert::Infallible>(response)
            }
        });
        let connection =
            shutdown.watch(http.serve_connection(TokioIo::new(Box::pin(stream)), service));
        tokio::spawn(async move { (connection.await, place) });
    }
    drop(listener);
    (config.log)("shutting down");
    let _ = tokio::time::timeout(config.timeout, shutdown.shutdown()).await;
    Ok(())
}

async fn refuse(mut stream: TcpStream) -> io::Result<u64> {
    stream.write_all(BUSY).await?;
    stream.shutdown().await?;
    // Closing with the request unread would reset the connection and lose the answer.
    tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
}
