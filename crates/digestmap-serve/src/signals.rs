//! How each system asks a server to stop, and to reload. Both must be called within the runtime.

pub(crate) use this::{on_reload, stop};

#[cfg(unix)]
mod this {
    use tokio::signal::unix::{SignalKind, signal};

    /// Ends on SIGTERM or SIGINT.
    pub fn stop() -> std::io::Result<impl Future> {
        let (mut terminate, mut interrupt) =
            (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
        Ok(async move {
            tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
        })
    }

    /// From here on a SIGHUP calls `reload`, and does not end the process.
    pub fn on_reload(reload: impl Fn() + Send + 'static) -> std::io::Result<()> {
        let mut hangups = signal(SignalKind::hangup())?;
        tokio::spawn(async move {
            while hangups.recv().await.is_some() {
                reload();
            }
        });
        Ok(())
    }
}

#[cfg(windows)]
mod this {
    use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close, ctrl_shutdown};

    /// Ends on Ctrl-C or Ctrl-Break, or when the console closes or the system shuts down.
    pub fn stop() -> std::io::Result<impl Future> {
        let (mut a, mut b, mut c, mut d) =
            (ctrl_c()?, ctrl_break()?, ctrl_close()?, ctrl_shutdown()?);
        Ok(async move {
            tokio::select! { _ = a.recv() => {}, _ = b.recv() => {}, _ = c.recv() => {}, _ = d.recv() => {} }
        })
    }

    /// There is no such signal. `reload` lives as long as the runtime, and is never called.
    pub fn on_reload(reload: impl Fn() + Send + 'static) -> std::io::Result<()> {
        tokio::spawn(async move { (std::future::pending::<()>().await, reload) });
        Ok(())
    }
}
