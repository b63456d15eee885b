//! Lists that are not text: packed digests, EnCase hash sets, and indexes.

use std::io::Read;

use digestmap::{Access, Algorithm, Index, Value};

use super::feed::Feed;
use crate::error::{Fault, Halt};
use crate::judge::natural::Natural;
use crate::options::Options;
use crate::private::PrivateCopy;

/// As the Forensics Wiki describes it: a header with the count at offset 16, then for each record
/// an MD5 and two more bytes.
const ENCASE_HEADER: usize = 1152;
const ENCASE_RECORD: usize = 18;
/// Records read at a time.
const STEP: usize = 8192;

pub(crate) fn raw(
    feed: &mut dyn Feed,
    input: &mut dyn Read,
    options: &Options,
) -> Result<(), Halt> {
    let declared: Vec<_> = options.declared().collect();
    let (([algorithm], _) | (_, [algorithm])) = (&options.algorithms[..], &declared[..]) else {
        return Err(Fault::fatal(
            "packed digests do not say how long they are",
            "name their one algorithm with --algo",
        )
        .into());
    };
    feed.recognised(format!("packed {algorithm}"));
    records(feed, input, *algorithm, algorithm.digest_len()).map(drop)
}

pub(crate) fn encase(feed: &mut dyn Feed, input: &mut dyn Read) -> Result<(), Halt> {
    feed.recognised("EnCase hash set".to_owned());
    let mut header = [0; ENCASE_HEADER];
    input.read_exact(&mut header)?;
    let expected = digestmap::format::read_le(&header[16..20]);
    match records(feed, input, Algorithm::MD5, ENCASE_RECORD)? {
        found if found < expected => Err(Fault::broken(format_args!(
            "the EnCase set is cut short: it has {found} of {expected} digests"
        ))
        .into()),
        _ => Ok(()),
    }
}

/// Returns how many there were.
fn records(
    feed: &mut dyn Feed,
    input: &mut dyn Read,
    algorithm: Algorithm,
    record_len: usize,
) -> Result<u64, Halt> {
    let (mut buffer, mut count) = (Vec::new(), 0);
    while input.take((STEP * record_len) as u64).read_to_end(&mut buffer)? > 0 {
        let records = buffer.chunks_exact(record_len);
        let spare = records.remainder().len();
        count += records.len() as u64;
        let digests = records.map(|record| Ok((&record[..algorithm.digest_len()], Natural::NONE)));
        feed.judge().records(algorithm, false, digests)?;
        feed.submit()?;
        if spare > 0 {
            let cause = format!("the last record has {spare} of {record_len} bytes");
            return Err(
                Fault::fatal(cause, "the file is cut short, or holds another algorithm").into()
            );
        }
        buffer.clear();
    }
    Ok(count)
}

/// Reads an index from a copy that nobody else can reach, as a mapped file that shrinks would kill
/// the process.
pub(crate) fn index(feed: &mut dyn Feed, copy: PrivateCopy, options: &Options) -> Result<(), Halt> {
    match copy {
        PrivateCopy::Memory(bytes) => {
            records_of(feed, &Index::from_bytes(bytes).map_err(fault)?, &|| {}, options)
        }
        PrivateCopy::Nameless(file) => {
            #[allow(unsafe_code)]
            // SAFETY: the file has no name, and we do not write to it again.
            let index = unsafe { Index::map_file(&file, Access::Sequential) }.map_err(fault)?;
            records_of(feed, &index, &|| index.release(), options)
        }
    }
}

fn fault(error: digestmap::Error) -> Fault {
    Fault::reported(error, "")
}

fn records_of(
    feed: &mut dyn Feed,
    index: &Index<impl AsRef<[u8]>>,
    release: &dyn Fn(),
    options: &Options,
) -> Result<(), Halt> {
    index.verify().map_err(fault)?;
    let wanted = options.values;
    let drops =
        if wanted.is_none() && index.value_kind().is_some() { ", without its values" } else { "" };
    feed.recognised(format!("digestmap index{drops}"));
    let has_values = wanted.is_some() && index.value_kind().is_some();
    if has_values && index.value_kind() != wanted {
        let cause = "counts and labels cannot be combined, and this index stores the other kind";
        return Err(Fault::fatal(cause, "pass --values none to drop the values").into());
    }
    for table in index.tables() {
        let mut records = table.records().enumerate();
        for _ in 0..table.len().div_ceil(STEP) {
            let digests = records.by_ref().take(STEP).map(|(slot, record)| {
                let value =
                    match if has_values { table.value_at(slot).map_err(fault)? } else { None } {
                        Some(Value::Count(count)) => {
                            Natural { number: Some(count), ..Natural::NONE }
                        }
                        Some(Value::Label(label)) => Natural::field(label.as_bytes()),
                        _ => Natural::NONE,
                    };
                Ok((record, value))
            });
            feed.judge().records(table.algorithm(), table.is_truncated(), digests)?;
            feed.submit()?;
            release();
        }
    }
    Ok(())
}
