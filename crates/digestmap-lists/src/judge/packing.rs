//! Adds a digest that is taken to its batch, with its value and its row.

use digestmap::{Algorithm, ValueKind};
use digestmap_support::escape::{self, excerpt};

use super::{Judge, RowValue};
use crate::batch::Packed;
use crate::error::Fault;

impl Judge<'_> {
    /// The group for `algorithm`, if it is wanted. The next digest is to go there.
    #[inline(always)]
    pub fn group(&mut self, algorithm: Algorithm, truncated: bool) -> Option<usize> {
        let groups = &mut self.result.batch.groups;
        let known =
            groups.iter().position(|g| g.algorithm == algorithm && g.truncated == truncated);
        let group = known.or_else(|| {
            self.options.wants(algorithm).then(|| {
                groups.push(Packed::new(algorithm, truncated));
                groups.len() - 1
            })
        })?;
        if groups[group].digests.is_empty() {
            groups[group].first_line = self.result.line;
        }
        Some(group)
    }

    #[inline(always)]
    pub fn push(&mut self, group: usize, digest: &[u8], value: &RowValue<'_>) -> Result<(), Fault> {
        if self.options.values.is_some() {
            self.push_value(group, value)?;
        }
        let packed = &mut self.result.batch.groups[group];
        packed.digests.extend_from_slice(digest);
        if self.options.rows {
            let rows = &mut self.result.batch.rows;
            let row = self.result.row.take().or(rows.is_empty().then_some(0..0));
            rows.extend(row);
            // Two digests of one algorithm are two files, for which the text cannot both stand.
            if let Some(&row) = packed.rows.last().filter(|&&row| row as usize + 1 == rows.len()) {
                rows[row as usize] = 0..0;
                rows.push(0..0);
            }
            packed.rows.push(self.result.batch.rows.len() as u32 - 1);
        }
        self.result.tally.digests += 1;
        Ok(())
    }

    #[inline(always)]
    fn push_value(&mut self, group: usize, value: &RowValue<'_>) -> Result<(), Fault> {
        let packed = &mut self.result.batch.groups[group];
        if self.options.values == Some(ValueKind::Label) {
            let labels = &mut self.result.batch.labels;
            let (start, end) = value.stored.get().unwrap_or_else(|| {
                let start = labels.len();
                let mark = self.result.traits.has_mode_marks && value.label.starts_with(b"U");
                escape::append_text(labels, &value.label[usize::from(mark)..]);
                (start, labels.len())
            });
            value.stored.set(Some((start, end)));
            packed.labels.push(start..end);
            self.result.tally.unlabelled += u64::from(value.label.is_empty());
        } else {
            let text = value.count.trim_ascii();
            let known = value.number.or(self.options.default_count.filter(|_| text.is_empty()));
            packed.counts.push(known.map_or_else(|| parse_count(text), Ok)?);
        }
        Ok(())
    }
}

fn parse_count(text: &[u8]) -> Result<u64, Fault> {
    // Spreadsheets and pandas save 12 as `12.0`. But `12.000` is twelve thousand in much of Europe.
    let digits = text.strip_suffix(b".0").or(text.strip_suffix(b".00")).unwrap_or(text);
    if digits.is_empty() {
        return Err(Fault::NoCount);
    }
    // In `1,352`, each comma has three digits after it.
    let is_comma =
        |&(at, &byte): &(usize, &u8)| byte == b',' && at % 4 == 3 && at + 1 < digits.len();
    let commas = || digits.iter().rev().enumerate().filter(is_comma).count();
    let is_grouped = digits.contains(&b',')
        && commas() == digits.len() / 4
        && commas() == memchr::memchr_iter(b',', digits).count();
    let count = digits
        .iter()
        .filter(|&&byte| !is_grouped || byte != b',')
        .try_fold(0u64, |count, &digit| {
            count.checked_mul(10)?.checked_add(char::from(digit).to_digit(10)?.into())
        });
    count.ok_or_else(|| Fault::BadCount(excerpt(text)))
}
