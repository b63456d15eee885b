//! The checksum of each page of a section, gathered as it is written and then put in stripes.

use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;

use digestmap::format::Section;
use digestmap::format::stripes::{self, PAGE, SUM_LEN, Stripes};
use tempfile::SpooledTempFile;

use crate::Error;

/// The checksums of a gigabyte. Those of a larger section wait on disk.
const IN_MEMORY: usize = 1 << 20;

pub(crate) struct PageSums {
    /// Where in the file the next byte goes.
    at: u64,
    /// The section's bytes in the page that `at` is in.
    partial: Vec<u8>,
    sums: BufWriter<SpooledTempFile>,
}

impl PageSums {
    pub fn new(offset: u64, temp_dir: &Path) -> Self {
        Self {
            at: offset,
            partial: Vec::new(),
            sums: BufWriter::new(SpooledTempFile::new_in(IN_MEMORY, temp_dir)),
        }
    }

    pub fn update(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while let Some((rest_of_page, later)) =
            bytes.split_at_checked((PAGE - self.at % PAGE) as usize)
        {
            if !self.partial.is_empty() {
                self.partial.extend_from_slice(rest_of_page);
            }
            let page = if self.partial.is_empty() { rest_of_page } else { &self.partial };
            self.sums.write_all(&stripes::checksum(page, self.at / PAGE))?;
            self.partial.clear();
            (self.at, bytes) = (self.at + rest_of_page.len() as u64, later);
        }
        self.partial.extend_from_slice(bytes);
        self.at += bytes.len() as u64;
        Ok(())
    }

    fn finish(&mut self) -> io::Result<BufReader<&mut SpooledTempFile>> {
        if !self.partial.is_empty() {
            self.sums.write_all(&stripes::checksum(&self.partial, self.at / PAGE))?;
        }
        self.sums.rewind()?;
        Ok(BufReader::new(self.sums.get_mut()))
    }
}

/// Passes each stripe of checksums of `table`, which is 0 for the labels, to `append`.
pub(crate) fn in_stripes(
    table: u64,
    written: &mut [(Section, PageSums)],
    temp_dir: &Path,
    mut append: impl FnMut(&[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    let kinds = if table == 0 { stripes::OF_FILE } else { stripes::OF_TABLE };
    let mut sections = vec![0..0; kinds.len()];
    let mut readers: Vec<_> = kinds.iter().map(|_| None).collect();
    for (section, sums) in written.iter_mut().filter(|(section, _)| section.table.get() == table) {
        if let Some(i) = kinds.iter().position(|&kind| kind as u64 == section.kind.get()) {
            sections[i] = section.offset.get()..section.offset.get() + section.len.get();
            readers[i] =
                Some((sums.finish().map_err(Error::spill(temp_dir))?, section.offset.get() / PAGE));
        }
    }
    let (stripes, mut cells) = (Stripes::new(sections), Vec::new());
    for stripe in 0..stripes.count {
        cells.clear();
        for (i, reader) in readers.iter_mut().enumerate() {
            let (start, pages) = (cells.len(), stripes.pages(i, stripe));
            cells.resize(start + stripes.quota(i) as usize * SUM_LEN, 0);
            if let Some((sums, next)) = reader.as_mut().filter(|_| !pages.is_empty()) {
                // Two stripes share the page in which one's share ends and the other's starts.
                let back = (*next - pages.start) as i64 * SUM_LEN as i64;
                let used = &mut cells[start..][..(pages.end - pages.start) as usize * SUM_LEN];
                sums.seek_relative(-back)
                    .and_then(|()| sums.read_exact(used))
                    .map_err(Error::spill(temp_dir))?;
                *next = pages.end;
            }
        }
        append(&cells)?;
    }
    Ok(())
}
