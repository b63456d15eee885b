//! The file behind a table, and the check of all its bytes.

use std::hash::Hasher;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use twox_hash::xxhash3_64::{RawHasher, SecretBuffer};

use crate::directory::{Directory, TableLayout, compare_section, range};
use crate::error::{Error, corrupt, ensure};
use crate::format::Header;
use crate::pages::Pages;

/// Bytes checked between two releases of a sequential mapping's pages.
pub(crate) const STEP: usize = 8 << 20;

#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub file: &'a [u8],
    pub directory: &'a Directory,
    pub layout: &'a TableLayout,
}

impl Source<'_> {
    /// `pages`, if any of them is left to check. If the file has none, all of it is checked now.
    #[inline]
    pub fn pending<'p>(&self, pages: Option<&'p Pages>) -> Result<Option<&'p Pages>, Error> {
        match pages {
            _ if self.directory.is_verified.load(Relaxed) => Ok(None),
            Some(pages) => Ok(Some(pages).filter(|pages| !pages.is_done())),
            None => verify_bytes(self.file, self.directory, &|| {}).map(|()| None),
        }
    }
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
        let mut checksum = RawHasher::new(SecretBuffer::default());
        for step in bytes(range)?.chunks(STEP) {
            checksum.write(step);
            release();
        }
        compare_section(section, checksum.finish())?;
    }
    padding(end..file.len().saturating_sub(size_of_val(&*directory.sections)))?;
    directory.is_verified.store(true, Relaxed);
    Ok(())
}
