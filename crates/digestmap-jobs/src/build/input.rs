//! Reads a list in such a way that the build can start again.
//!
//! An index among the lists decides the kinds of keys and values. If it is compressed, in a folder or in a
//! pipe, that is known only once it has been read in part, and all that came before must be read again.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;

use anyhow::Result;
use digestmap_lists::{Batch, Input, Options, Report};
use digestmap_support::inputs::{is_dash, name};
use digestmap_support::pipeline::Workers;
use tempfile::SpooledTempFile;

/// So much of a pipe is kept in memory.
const IN_MEMORY: usize = 4 << 20;

/// What was read of the latest pipe before its first digest, and the rest of it.
#[derive(Default)]
pub(super) struct Replay {
    saved: Option<(SpooledTempFile, Box<dyn Read>)>,
}

struct Recorder<'a> {
    input: Box<dyn Read>,
    copy: &'a std::cell::RefCell<Option<SpooledTempFile>>,
    is_at_start: bool,
}

impl Read for Recorder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (len, mut copy) = (self.input.read(buffer)?, self.copy.borrow_mut());
        // A database is no index, and is copied whole before its first digest.
        if std::mem::take(&mut self.is_at_start) && buffer[..len].starts_with(b"SQLite") {
            *copy = None;
        }
        copy.as_mut().map_or(Ok(()), |copy| copy.write_all(&buffer[..len])).map(|()| len)
    }
}

pub(super) fn is_pipe(path: &Path) -> bool {
    is_dash(path) || !(path.is_file() || path.is_dir())
}

impl Replay {
    /// Whether the list that has just been read can be read again.
    pub fn can_repeat(&self, path: &Path) -> bool {
        !is_pipe(path) || self.saved.is_some()
    }

    /// Passes the batches of the list at `path` to `sink`. A pipe is copied only if the build `may_restart`.
    pub fn read(
        &mut self,
        path: &Path,
        options: &Options,
        may_restart: bool,
        sink: &mut dyn FnMut(&Batch, &Workers) -> Result<()>,
    ) -> Result<Report> {
        if !is_pipe(path) || !may_restart && self.saved.is_none() {
            return crate::lists::read_prepared(
                path,
                options,
                &|_| None,
                &mut |batch, _, workers| sink(batch, workers),
            );
        }
        let input: Box<dyn Read> = match self.saved.take() {
            Some((mut start, rest)) => start.rewind().map(|()| Box::new(start.chain(rest)))?,
            None if is_dash(path) => Box::new(io::stdin()),
            None => Box::new(
                File::open(path).map_err(|error| anyhow::Error::from(error).context(name(path)))?,
            ),
        };
        let copy =
            may_restart.then(|| SpooledTempFile::new_in(IN_MEMORY, &options.temp_dir)).into();
        let (mut recorder, name) = (Recorder { input, copy: &copy, is_at_start: true }, name(path));
        let input = Input::Stream(&name, &mut recorder);
        let read =
            digestmap_lists::read_prepared(input, options, &|_| None, &mut |batch, _, workers| {
                sink(batch, workers).inspect(|()| _ = copy.take())
            });
        let rest = recorder.input;
        self.saved = copy.into_inner().filter(|_| read.is_err()).map(|start| (start, rest));
        read
    }
}
