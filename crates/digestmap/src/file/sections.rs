//! The file that a table is in, and the check of all its sections against their checksums.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use xxhash_rust::xxh3::Xxh3Default;

use crate::error::{Error, corrupt, ensure};
use crate::file::directory::{Directory, TableLayout, compare_section, range};
use crate::file::page_checks::PageChecks;
use crate::format::Header;

/// Bytes checked between two releases of a sequential mapping's pages.
pub(crate) const STEP: usize = 8 << 20;

/// The bytes of a whole index, and where one table's sections are in them.
#[derive(Clone, Copy)]
pub(crate) struct TableFile<'a> {
    pub file: &'a [u8],
    pub directory: &'a Directory,
    pub layout: &'a TableLayout,
}

impl TableFile<'_> {
    /// Returns `pages` if some page is still unchecked, and `None` if a lookup need check nothing.
    /// A file without page checksums is checked whole by the first call.
    #[inline]
    pub fn pending<'p>(
        &self,
        pages: Option<&'p PageChecks>,
    ) -> Result<Option<&'p PageChecks>, Error> {
        match pages {
            _ if self.directory.is_verified.load(Relaxed) => Ok(None),
            Some(pages) => Ok(Some(pages).filter(|pages| !pages.is_done())),
            None => self.verify_once().map(|()| None),
        }
    }

    #[cold]
    fn verify_once(&self) -> Result<(), Error> {
        match self.directory.damage.get() {
            Some(&Damage::Checksum(section, expected, found)) => {
                Err(Error::Checksum { section, expected, found })
            }
            Some(Damage::Other(reason)) => Err(corrupt(reason)),
            None => verify_bytes(self.file, self.directory, &|| {}).inspect_err(|error| {
                let _ = self.directory.damage.set(match *error {
                    Error::Checksum { section, expected, found } => {
                        Damage::Checksum(section, expected, found)
                    }
                    Error::Corrupt { reason } => Damage::Other(reason),
                    _ => return,
                });
            }),
        }
    }
}

/// An error of `verify_bytes`, in a form that can be copied.
pub(crate) enum Damage {
    Checksum(&'static str, u64, u64),
    Other(&'static str),
}

/// Opening has checked the header and the directory. This checks all that lies between them.
#[cold]
pub(crate) fn verify_bytes(
    file: &[u8],
    directory: &Directory,
    release: &dyn Fn(),
) -> Result<(), Error> {
    let bytes = |range: Range<usize>| {
        file.get(range).ok_or(corrupt("its bytes changed after it was opened"))
    };
    let padding = |range| ensure(bytes(range)?.iter().all(|&b| b == 0), "padding is not zero");
    let mut end = size_of::<Header>();
    for section in &directory.sections {
        let range = range(section);
        padding(end..range.start)?;
        end = range.end;
        let mut checksum = Xxh3Default::new();
        for step in bytes(range)?.chunks(STEP) {
            checksum.update(step);
            release();
        }
        compare_section(section, checksum.digest())?;
    }
    padding(end..file.len().saturating_sub(size_of_val(&*directory.sections)))?;
    directory.is_verified.store(true, Relaxed);
    Ok(())
}
