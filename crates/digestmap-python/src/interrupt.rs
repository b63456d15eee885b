//! Long work that lets other threads run, and gives way to Ctrl-C.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// Taking the GIL back can cost 5 ms, so it is not done more often.
const PERIOD: Duration = Duration::from_millis(50);

/// Runs Python's signal handlers now and then.
pub struct Signals(Instant);

impl Signals {
    pub fn new() -> Self {
        Self(Instant::now())
    }

    pub fn check(&mut self) -> PyResult<()> {
        if self.0.elapsed() > PERIOD {
            Python::attach(|py| py.check_signals())?;
            self.0 = Instant::now();
        }
        Ok(())
    }
}

/// The next message; `None` if the sender has gone.
pub fn receive<T: Send>(py: Python<'_>, messages: &Receiver<T>) -> PyResult<Option<T>> {
    loop {
        py.check_signals()?;
        match py.detach(|| messages.recv_timeout(PERIOD)) {
            Err(RecvTimeoutError::Timeout) => {}
            received => return Ok(received.ok()),
        }
    }
}

/// Work on a thread of its own. It goes on if nobody waits for it.
pub struct Background<T>(Receiver<T>);

impl<T: Send + 'static> Background<T> {
    pub fn start(work: impl FnOnce() -> T + Send + 'static) -> PyResult<Self> {
        let (sender, result) = bounded(1);
        std::thread::Builder::new().stack_size(8 << 20).spawn(move || _ = sender.send(work()))?;
        Ok(Self(result))
    }

    pub fn wait(&self, py: Python<'_>) -> PyResult<T> {
        receive(py, &self.0)?.ok_or_else(|| PyRuntimeError::new_err("internal error in digestmap"))
    }

    /// Gives work that has been told to stop a moment to clear up. It may be stuck in a read.
    pub fn linger(&self, py: Python<'_>) {
        py.detach(|| _ = self.0.recv_timeout(10 * PERIOD));
    }
}
