//! Answers a key, or the rows of a list.

use std::path::Path;

use anyhow::{Result, ensure};
use digestmap::{Algorithm, text_digest};
use digestmap_lists::{Batch, Options, Prepared, Report};
use digestmap_support::escape::excerpt;
use digestmap_support::words::counted;
use digestmap_support::{inputs, machine};

use super::gathered::Gathered;
use super::options::{QueryOptions, Question};
use super::rows::Rows;
use crate::indexes::{Answers, Asked, Indexes};
use crate::{ErrorKind, lists};

pub(super) fn answer(
    question: Question<'_>,
    options: &QueryOptions,
    rows: &mut Rows<'_>,
) -> Result<()> {
    let indexes = rows.asker.indexes;
    let mut reading = options.reading.resolve(options.threads.unwrap_or_else(machine::threads))?;
    reading.assume = indexes.to_read(&options.reading.algorithms)?;
    reading.text_keys = reading.assume == [Algorithm::TEXT];
    let mut local = indexes.all.iter().filter_map(|index| index.local());
    reading.may_have_values = local.any(|it| it.index().value_kind().is_some());
    reading.rows = true;
    let path = match question {
        Question::Key(text) => return key(text, &reading, rows),
        Question::List(path) => path,
    };
    let name = inputs::name(path);
    // Gathering delays answers, so it is not for a stream.
    let list = match indexes.has_oversized() && options.gather && lists::is_stored(path) {
        true => gathering(path, &name, &reading, rows)?,
        false => promptly(path, &name, &reading, rows)?,
    };
    let is_blank = list.passed_over + list.skipped == 0 && list.left_out.is_empty();
    ensure!(
        list.digests > 0 || is_blank,
        ErrorKind::List
            .error(format!("{name}: no digests to look up: {}", lists::why_empty(&list)))
    );
    lists::warnings(&list).try_for_each(|(_, warning)| rows.warn(warning))?;
    if let Some((count, place)) = &list.rows_left_out {
        rows.report.left_out = *count;
        rows.report.warnings.push(format!(
            "{place}: passed over {} whose digests were all left out; `digestmap explain` says why",
            counted(*count, "row")
        ));
    }
    rows.report.without_digest = list.passed_over.saturating_sub(rows.report.left_out);
    rows.report.list = Some(list);
    Ok(())
}

/// A key is looked up whatever the options say of algorithms: they only say what a digest of its length is.
fn key(text: &[u8], reading: &Options, rows: &mut Rows<'_>) -> Result<()> {
    let digest = match reading.text_keys {
        true => text_digest(text).to_vec(),
        false => faster_hex::hex_decode_vec(text.trim_ascii()).unwrap_or_default(),
    };
    let mut known = reading.assume.iter().copied().chain(rows.asker.indexes.algorithms());
    let algorithm = known.find(|known| known.digest_len() == digest.len());
    let digests = match algorithm.or(Algorithm::from_digest_len(digest.len())) {
        Some(algorithm) => vec![(algorithm, digest)],
        None => digests_in(text, reading).unwrap_or_default(),
    };
    ensure!(
        !digests.is_empty(),
        ErrorKind::Digest.error(format!("\"{}\" is not a digest in hex", excerpt(text)))
    );
    let asked = digests.iter().map(|(algorithm, digests)| Asked {
        algorithm: *algorithm,
        digests,
        rows: &[0],
    });
    let asked = Vec::from_iter(asked);
    rows.hand_on(&asked, rows.asker.ask(&asked, 1)?, |_| (text, None), "")
}

/// The digests in a key such as `sha256:D`, which is read as a line of a list would be.
fn digests_in(text: &[u8], reading: &Options) -> Result<Vec<(Algorithm, Vec<u8>)>> {
    let (mut plain, mut found) = (Options::default(), Vec::new());
    (plain.assume, plain.threads) = (reading.assume.clone(), 1);
    digestmap_lists::read_stream("argument", text, &plain, |batch| {
        for group in batch.groups() {
            let digests = group.digests().chunks(group.algorithm().digest_len());
            found.extend(digests.map(|digest| (group.algorithm(), digest.to_vec())));
        }
        anyhow::Ok(())
    })?;
    Ok(found)
}

/// Answers each batch as it is read.
fn promptly(path: &Path, name: &str, reading: &Options, rows: &mut Rows<'_>) -> Result<Report> {
    let asker = rows.asker;
    let ask = |batch: &Batch| {
        refuse_truncated(asker.indexes, batch, name)?;
        asker.ask(&asked_in(batch), batch.rows().len())
    };
    // The threads that parse also look up. What fails there is done again here, in its turn.
    let prepare = |batch: &Batch| -> Prepared {
        Some(Box::new(asker.indexes.is_one_file().then(|| ask(batch))?.ok()?))
    };
    lists::read_prepared(path, reading, &prepare, &mut |batch, prepared, _| {
        let answers = prepared.and_then(|it| it.downcast::<Answers>().ok());
        let answers = answers.map_or_else(|| ask(batch), |answers| Ok(*answers))?;
        hand_on(rows, &asked_in(batch), answers, |number| batch.row(number), name)
    })
}

/// Answers many batches at a time.
fn gathering(path: &Path, name: &str, reading: &Options, rows: &mut Rows<'_>) -> Result<Report> {
    let (mut gathered, asker) = (Gathered::default(), rows.asker);
    let mut answer = |gathered: Gathered| {
        let asked = gathered.asked();
        hand_on(
            rows,
            &asked,
            asker.ask(&asked, gathered.len())?,
            |number| gathered.row(number),
            name,
        )
    };
    let list = lists::read(path, reading, |batch| {
        refuse_truncated(asker.indexes, batch, name)?;
        gathered.add(batch);
        if gathered.is_full() { answer(std::mem::take(&mut gathered)) } else { Ok(()) }
    });
    // The rows before a bad one are answered all the same.
    if gathered.len() > 0 {
        answer(gathered)?;
    }
    list
}

fn hand_on<'t>(
    rows: &mut Rows<'_>,
    asked: &[Asked<'_>],
    answers: Answers,
    text: impl Fn(usize) -> &'t [u8],
    name: &str,
) -> Result<()> {
    let remedy = "; to look up only the others, pass [algorithms]";
    rows.hand_on(asked, answers, |number| (text(number), None), remedy).map_err(|error| {
        if ErrorKind::Unanswerable.is_kind_of(&error) {
            error.context(name.to_owned())
        } else {
            error
        }
    })
}

fn asked_in(batch: &Batch) -> Vec<Asked<'_>> {
    let groups = batch.groups();
    groups
        .map(|it| Asked { algorithm: it.algorithm(), digests: it.digests(), rows: it.rows() })
        .collect()
}

fn refuse_truncated(indexes: &Indexes, batch: &Batch, name: &str) -> Result<()> {
    let held = indexes.algorithms();
    ensure!(
        !batch.groups().any(|group| group.is_truncated() && held.contains(&group.algorithm())),
        ErrorKind::Unanswerable
            .advising("truncated digests cannot be looked up; try a build with [intersect]")
            .context(name.to_owned())
    );
    Ok(())
}
