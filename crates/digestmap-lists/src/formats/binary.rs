//! Lists that are not text: packed digests, EnCase hash sets, and indexes.

use std::io::Read;

use digestmap::{Access, Algorithm, Index, Value};
use digestmap_support::walk::Walk;
use digestmap_support::watched::Watched;
use digestmap_unpack::spool::Private;

use super::scheduler::Scheduler;
use crate::Options;
use crate::batch::IndexSettings;
use crate::error::{Fault, Halt};
use crate::judge::RowValue;
use crate::open::content::IndexSource;

/// As the Forensics Wiki describes it: a header with the count at offset 16, then for each record
/// an MD5 and two more bytes.
const ENCASE_HEADER: usize = 1152;
const ENCASE_RECORD: usize = 18;
/// Records read at a time.
const STEP: usize = 8192;
/// More memory would not make the labels of an index quicker to read.
const MOST_FOR_LABELS: u64 = 256 << 20;

pub(crate) struct BinaryReader<'a> {
    pub scheduler: &'a mut dyn Scheduler,
    pub options: &'a Options,
}

impl BinaryReader<'_> {
    pub fn raw(&mut self, input: &mut dyn Read) -> Result<(), Halt> {
        let declared: Vec<_> = self.options.declared().collect();
        let (([algorithm], _) | (_, [algorithm])) = (&self.options.algorithms[..], &declared[..])
        else {
            return Err(Fault::NeedsAlgorithm.into());
        };
        self.scheduler.recognised(format!("packed {algorithm}"));
        self.records(input, *algorithm, algorithm.digest_len()).map(drop)
    }

    pub fn encase(&mut self, input: &mut dyn Read) -> Result<(), Halt> {
        self.scheduler.recognised("EnCase hash set".to_owned());
        let mut header = [0; ENCASE_HEADER];
        input.read_exact(&mut header)?;
        let expected = digestmap::format::read_le(&header[16..20]);
        match self.records(input, Algorithm::MD5, ENCASE_RECORD)? {
            found if found < expected => Err(Fault::broken(format_args!(
                "the EnCase set is cut short: it has {found} of {expected} digests"
            ))
            .into()),
            _ => Ok(()),
        }
    }

    /// Reads records that each start with a digest, and returns how many there were.
    fn records(
        &mut self,
        input: &mut dyn Read,
        algorithm: Algorithm,
        record_len: usize,
    ) -> Result<u64, Halt> {
        let (mut buffer, mut count) = (Vec::new(), 0);
        while input.take((STEP * record_len) as u64).read_to_end(&mut buffer)? > 0 {
            let records = buffer.chunks_exact(record_len);
            let spare = records.remainder().len();
            count += records.len() as u64;
            let digests =
                records.map(|record| Ok((&record[..algorithm.digest_len()], RowValue::default())));
            self.scheduler.judge().records(algorithm, false, digests)?;
            self.scheduler.submit()?;
            if spare > 0 {
                return Err(Fault::PartialRecord(spare, record_len).into());
            }
            buffer.clear();
        }
        Ok(count)
    }

    pub fn index(&mut self, source: IndexSource<'_>) -> Result<(), Halt> {
        match source {
            IndexSource::File(path) => {
                let watched = Watched::open(path, Access::Sequential).map_err(fault)?;
                let check = || watched.check().map_err(fault);
                let read = self.records_of(watched.index(), &|| watched.index().release(), &check);
                check()?;
                read
            }
            IndexSource::Copy(Private::Memory(bytes)) => {
                self.records_of(&Index::from_bytes(bytes).map_err(fault)?, &|| {}, &|| Ok(()))
            }
            IndexSource::Copy(Private::Nameless(file)) => {
                #[allow(unsafe_code)]
                // SAFETY: the file has no name, and we do not write to it again.
                let index = unsafe { Index::map_file(&file, Access::Sequential) }.map_err(fault)?;
                self.records_of(&index, &|| index.release(), &|| Ok(()))
            }
        }
    }

    /// No record is handed on until `check` has said that the file did not change under it.
    fn records_of(
        &mut self,
        index: &Index<impl AsRef<[u8]>>,
        release: &dyn Fn(),
        check: &dyn Fn() -> Result<(), Fault>,
    ) -> Result<(), Halt> {
        index.verify().map_err(fault)?;
        self.scheduler.judge().result.batch.file.index.get_or_init(|| IndexSettings {
            values: index.value_kind(),
            algorithms: index.tables().map(|table| table.algorithm()).collect(),
            has_filter: index.tables().any(|table| table.has_filter()),
            is_ordered: index.tables().any(|table| table.is_ordered()),
            notes: index.metadata().map(|(key, _)| key.to_owned()).collect(),
        });
        let wanted = self.options.values;
        let drops = if wanted.is_none() && index.value_kind().is_some() {
            ", without its values"
        } else {
            ""
        };
        self.scheduler.recognised(format!("digestmap index{drops}"));
        let has_values = wanted.is_some() && index.value_kind().is_some();
        if has_values && index.value_kind() != wanted {
            return Err(Fault::OtherValues.into());
        }
        let all = index.tables().map(|table| (table.len() * table.record_len()) as u64).sum();
        let mut done = 0;
        for table in index.tables() {
            let walk = Walk::new(
                index,
                table,
                self.options.unpack_memory.min(MOST_FOR_LABELS) as usize,
                release,
            );
            let mut walk = if has_values { walk } else { walk.without_values() };

            while let Some((record, value)) = walk.step().map_err(fault)? {
                let value = match value {
                    Some(Value::Count(count)) => RowValue::number(count),
                    Some(Value::Label(label)) => RowValue::label(label.as_bytes()),
                    _ => RowValue::default(),
                };
                let digest = std::iter::once(Ok((record, value)));
                self.scheduler.judge().records(table.algorithm(), table.is_truncated(), digest)?;
                done += record.len() as u64;
                if self.scheduler.judge().result.is_full() {
                    check()?;
                    self.scheduler.progress(done, all);
                    self.scheduler.submit()?;
                }
            }
            check()?;
            self.scheduler.submit()?;
        }
        Ok(())
    }
}

fn fault(error: digestmap::Error) -> Fault {
    Fault::quoting(Fault::Reported, error)
}
