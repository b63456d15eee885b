//! The index that is being served, and its replacement when the file changes.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::Receiver;
use std::sync::{Arc, PoisonError, RwLock, Weak};
use std::time::Duration;

use digestmap::{Access, Algorithm, Error};
use digestmap_support::system::files::stamp;
use digestmap_support::watched::Watched;
use digestmap_support::words::names;
use digestmap_support::{escape, machine};
use jiff::Timestamp;

use crate::metrics::Metrics;
use crate::missing::{self, RANGES};

/// A change is acted on once two looks in a row agree, so that a copy in progress is left alone.
const POLL: Duration = Duration::from_millis(200);

/// An index that has been verified.
pub(crate) struct Loaded {
    pub watched: Watched,
    /// The tables in which an empty range is a missing one, and how many each lacks.
    pub missing_ranges: Vec<(Algorithm, usize)>,
    pub time: Timestamp,
}

impl Loaded {
    /// What the log says of it, such as "5 keys".
    pub fn describe(&self) -> String {
        let missing = self.missing_ranges.iter().filter(|(_, count)| *count > 0).map(|(algorithm, count)| {
            format!(" (warning: {count} of the {RANGES} {algorithm} ranges are missing, and get 503)")
        });
        format!("{} keys{}", self.watched.index().len(), String::from_iter(missing))
    }
}

/// Opens and verifies the index. Also says whether it fits in memory.
fn load(path: &Path) -> Result<(Loaded, bool), Error> {
    let fits = machine::fits_in_memory(path.metadata()?.len());
    let watched = Watched::open(path, if fits { Access::Resident } else { Access::Sequential })?;
    watched.verify()?;
    let missing_ranges = missing::count(watched.index());
    watched.check()?;
    if !fits {
        watched.index().release();
        watched.index().advise(Access::Random);
    }
    Ok((Loaded { watched, missing_ranges, time: Timestamp::now() }, fits))
}

pub(crate) struct Current {
    index: RwLock<Arc<Loaded>>,
    fits: AtomicBool,
    /// Why the file at the path is not the one that is served, if it is not.
    staleness: RwLock<Option<String>>,
    pub metrics: Metrics,
}

impl Current {
    /// Opens and verifies the index, and keeps it up to date for as long as the result lives.
    /// Each of `reloads` has it opened again at once, changed or not.
    pub fn watch(path: PathBuf, reloads: Receiver<()>, log: fn(&str)) -> Result<Arc<Self>, Error> {
        let first = stamp(&path);
        let (loaded, fits) = load(&path)?;
        let metrics = Metrics::new().map_err(std::io::Error::other)?;
        let current = Arc::new(Self {
            index: RwLock::new(Arc::new(loaded)),
            fits: fits.into(),
            staleness: None.into(),
            metrics,
        });
        let weak = Arc::downgrade(&current);
        std::thread::Builder::new().spawn(move || follow(&weak, &path, first, &reloads, log))?;
        Ok(current)
    }

    /// A request keeps the index that it started with.
    pub fn get(&self) -> Arc<Loaded> {
        self.index.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn staleness(&self) -> Option<String> {
        self.staleness.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Serves `loaded` from now on. Returns the tables with keys that the old index has, and this one lacks.
    fn switch(&self, loaded: Loaded, fits: bool) -> Vec<Algorithm> {
        let filled = |loaded: &Loaded| {
            Vec::from_iter(
                loaded
                    .watched
                    .index()
                    .tables()
                    .filter(|table| !table.is_empty())
                    .map(|table| table.algorithm()),
            )
        };
        let (mut lost, kept) = (filled(&self.get()), filled(&loaded));
        lost.retain(|algorithm| !kept.contains(algorithm));
        self.fits.store(fits, Relaxed);
        let mut slot = self.index.write().unwrap_or_else(PoisonError::into_inner);
        let old = std::mem::replace(&mut *slot, Arc::new(loaded));
        // Unmapping and deleting the old file takes time, so the lock goes first.
        drop((slot, old));
        lost
    }

    /// Whether the index is too large for memory, so that a lookup is likely to wait for a disk.
    pub fn may_be_cold(&self) -> bool {
        !self.fits.load(Relaxed)
    }
}

fn follow(
    current: &Weak<Current>,
    path: &Path,
    first: Option<[u64; 5]>,
    reloads: &Receiver<()>,
    log: fn(&str),
) {
    let (mut seen, mut is_intact) = (first, true);
    let (mut tried, mut failure) = (Some(seen), None);
    loop {
        let is_asked = reloads.recv_timeout(POLL).is_ok();
        let Some(current) = current.upgrade() else { return };
        let now = stamp(path);
        let is_steady = std::mem::replace(&mut seen, now) == now;
        // A file can be spoilt and mended between two looks, or its disk can fail and recover.
        let was_intact = std::mem::replace(&mut is_intact, current.get().watched.check().is_ok());
        tried = tried.filter(|_| is_intact || !was_intact);
        if !is_asked && (!is_steady || tried == Some(now)) {
            continue;
        }
        tried = Some(now);
        let name = escape::path(path);
        let loaded = load(path);
        // A lock, or a want of memory, can pass with no change to the file. It is reported once.
        if let Err(Error::Io(error)) = &loaded
            && error.raw_os_error().is_some()
        {
            tried = None;
            if failure.replace((now, error.kind())) == Some((now, error.kind())) && !is_asked {
                continue;
            }
        } else {
            failure = None;
        }
        *current.staleness.write().unwrap_or_else(PoisonError::into_inner) =
            loaded.as_ref().err().map(Error::to_string);
        match &loaded {
            Ok(_) => current.metrics.reloads.inc(),
            Err(_) => current.metrics.failed_reloads.inc(),
        }
        match loaded {
            Ok((loaded, fits)) => {
                let keys = loaded.describe();
                let lost = current.switch(loaded, fits);
                let warning = (!lost.is_empty()).then(|| {
                    format!(" (warning: it lacks the {} keys that the old one had)", names(&lost))
                });
                log(&format!("switched to the new {name}: {keys}{}", warning.unwrap_or_default()));
            }
            Err(error) if current.get().watched.check().is_ok() => {
                log(&format!("keeping the old index, as {name} is unusable: {error}"))
            }
            Err(error) => log(&format!(
                "{name} was overwritten in place, so lookups fail until it is replaced: {error}"
            )),
        }
    }
}
