//! Lists that are not text: packed digests, EnCase hash sets, and indexes.

use std::fs::File;
use std::io::{self, Read};

use digestmap::{Access, Algorithm, Index, Value};

use crate::error::Fault;
use crate::natural::Natural;
use crate::reader::{Halt, Reader};

pub(crate) const ENCASE_MAGIC: &[u8] = b"HASH\r\n\xff\0";
/// As in The Sleuth Kit's `encase.c`: after the header, each record is an MD5 and two more bytes.
const ENCASE_HEADER: u64 = 1152;
const ENCASE_RECORD: usize = 18;
/// Records read at a time.
const STEP: usize = 8192;

pub(crate) fn raw(reader: &mut Reader<'_, '_>, input: &mut dyn Read) -> Result<(), Halt> {
    let declared: Vec<_> = reader.options.declared().collect();
    let (([algorithm], _) | (_, [algorithm])) = (&reader.options.algorithms[..], &declared[..])
    else {
        return Err(Fault::fatal(
            "packed digests do not say how long they are",
            "name their one algorithm with --algo",
        )
        .into());
    };
    reader.format(format!("packed {algorithm}"));
    records(reader, input, *algorithm, algorithm.digest_len())
}

pub(crate) fn encase(reader: &mut Reader<'_, '_>, input: &mut dyn Read) -> Result<(), Halt> {
    reader.format("EnCase hash set".to_owned());
    if io::copy(&mut input.take(ENCASE_HEADER), &mut io::sink())? < ENCASE_HEADER {
        return Err(Fault::fatal("the EnCase header is cut short", "fetch the file again").into());
    }
    records(reader, input, Algorithm::MD5, ENCASE_RECORD)
}

fn records(
    reader: &mut Reader<'_, '_>,
    input: &mut dyn Read,
    algorithm: Algorithm,
    record_len: usize,
) -> Result<(), Halt> {
    let mut buffer = Vec::new();
    while input.take((STEP * record_len) as u64).read_to_end(&mut buffer)? > 0 {
        let records = buffer.chunks_exact(record_len);
        let spare = records.remainder().len();
        let digests = records.map(|record| Ok((&record[..algorithm.digest_len()], Natural::NONE)));
        push_all(reader, algorithm, false, digests)?;
        if spare > 0 {
            let cause = format!("the last record has {spare} of {record_len} bytes");
            return Err(
                Fault::fatal(cause, "the file is cut short, or holds another algorithm").into()
            );
        }
        buffer.clear();
    }
    Ok(())
}

fn push_all<'d>(
    reader: &mut Reader<'_, '_>,
    algorithm: Algorithm,
    truncated: bool,
    digests: impl Iterator<Item = Result<(&'d [u8], Natural<'d>), Fault>>,
) -> Result<(), Halt> {
    let (job, options) = (&mut reader.job, reader.options);
    let Some(group) = job.group(algorithm, truncated, options) else {
        job.tally.other_algorithms += digests.count() as u64;
        return Ok(());
    };
    for digest in digests {
        let (digest, value) = digest?;
        job.start_row(0..0);
        job.push_to(group, digest, &value, options)?;
    }
    reader.submit()
}

pub(crate) fn index(reader: &mut Reader<'_, '_>, file: &File) -> Result<(), Halt> {
    let fault = |error| Fault::reported(error, "");
    #[allow(unsafe_code)]
    // SAFETY: an index is replaced by renaming and never rewritten, as its documentation requires.
    let index = unsafe { Index::map_file(file, Access::Sequential) }.map_err(fault)?;
    index.verify().map_err(fault)?;
    let wanted = reader.options.values;
    let drops =
        if wanted.is_none() && index.value_kind().is_some() { ", without its values" } else { "" };
    reader.format(format!("digestmap index{drops}"));
    reader.report.has_index = true;
    let has_values = wanted.is_some() && index.value_kind().is_some();
    if has_values && index.value_kind() != wanted {
        let cause = "counts and labels cannot be combined, and this index stores the other kind";
        return Err(Fault::fatal(cause, "pass --values none to drop the values").into());
    }
    for table in index.tables() {
        let mut records = table.records().enumerate();
        for _ in 0..table.len().div_ceil(STEP) {
            let digests = records.by_ref().take(STEP).map(|(slot, record)| {
                Ok((
                    record,
                    match if has_values { table.value_at(slot).map_err(fault)? } else { None } {
                        Some(Value::Count(count)) => {
                            Natural { number: Some(count), ..Natural::NONE }
                        }
                        Some(Value::Label(label)) => Natural::field(label.as_bytes()),
                        _ => Natural::NONE,
                    },
                ))
            });
            push_all(reader, table.algorithm(), table.is_truncated(), digests)?;
            index.release();
        }
    }
    Ok(())
}
