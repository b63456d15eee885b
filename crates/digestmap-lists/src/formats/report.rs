//! Free text: reports, Markdown, AsciiDoc, YAML, YARA and logs. Each digest is taken unless what
//! stands beside it or above it says otherwise, so the lines are read in order, on one thread.

use super::chunks::LineEnd;
use super::fields::Dialect;
use super::outline::Outline;
use super::shapes::{self, Shape, Shaped};
use super::{prose, row};
use crate::bytes::{contains, head, skip, trim};
use crate::judge::cells::Cells;
use crate::judge::claim::{Claim, Field};
use crate::judge::columns::Columns;
use crate::judge::names::{Grip, Name, Sense};
use crate::judge::natural::Natural;
use crate::judge::spelling::Spelt;
use crate::judge::verdict::Judge;
use crate::judge::{damage, words};
use crate::reason::Reason;

#[derive(Default)]
pub(crate) struct Report {
    /// Whether it is a list with titles, so that comments and names are what they are in a list.
    is_list: bool,
    outline: Outline,
    table: Option<(Dialect, Columns)>,
    /// The row above, which a rule below it would make a header.
    row_above: Vec<u8>,
    /// Whether an AsciiDoc table has just opened, so that its header comes next.
    is_opened: bool,
    /// Whether no row is open. In AsciiDoc, one can go on over several lines.
    starts_row: bool,
    /// How many lines in a row have started with a digest.
    run: usize,
}

impl Report {
    pub fn new(is_list: bool) -> Self {
        Self { is_list, ..Self::default() }
    }

    pub fn parse(&mut self, judge: &mut Judge<'_>, text: &[u8]) {
        for line in LineEnd::Any.lines(text) {
            if judge.stopped() {
                return;
            } else if trim(&text[line.clone()]).is_empty() {
                self.outline.blank_line();
                (self.run, self.starts_row) = (0, true);
            } else {
                judge.row(line.clone(), |judge| self.line(judge, &text[line]));
            }
            // A line that is too long comes in pieces, and only the last has its end.
            judge.sheet.line += 1;
        }
        judge.sheet.line -= u64::from(text.last().is_some_and(|byte| !b"\r\n".contains(byte)));
    }

    fn line(&mut self, judge: &mut Judge<'_>, line: &[u8]) {
        let (text, run) = (trim(line), std::mem::take(&mut self.run));
        let indent = line.len() - skip(line, b" \t").len();
        self.outline.enter(indent);
        // 32 letters may be base32.
        let may_hold =
            !words::all(text, judge.options).is_empty() || is_paired(text) || text.len() == 32;
        if may_hold && self.digests(judge, line, run) {
            (self.is_opened, self.starts_row) = (false, false);
            return self.outline.digest_line();
        }
        // Within a block of digests, a stump of one is no title.
        let is_hex = text.iter().all(u8::is_ascii_hexdigit) && damage::is_mixed(text);
        if run >= 2 && is_hex && self.outline.claim(judge).denial().is_none() {
            judge.fault(text, damage::diagnose(text, None));
        } else if !self.table_line(judge, text) {
            self.outline.text_line(judge, text, indent);
        }
    }

    /// Judges the words of a line, and says whether it has any.
    fn digests(&mut self, judge: &mut Judge<'_>, line: &[u8], run: usize) -> bool {
        let (text, options) = (trim(line), judge.options);
        let above = self.outline.claim(judge).allowed(options);
        if let Some((dialect, columns)) = &self.table
            && let cells = cells(*dialect, text)
            && (cells.len() == columns.fields.len()
                || self.starts_row && (2..columns.fields.len()).contains(&cells.len()))
            && words::holds_digest(text, options)
        {
            row::read(judge, columns, cells.len(), |column| cells.get(column));
            return true;
        }
        // A heading names the algorithm of some of the digests under it, and is no promise.
        let claim = match above {
            Claim::Named(algorithm) if !options.prefers(algorithm) => above,
            Claim::Named(_) | Claim::Digest => Claim::Digest,
            _ => above,
        };
        // Under a heading, two dashes are a bullet.
        if self.is_list && shapes::is_comment(text) && !text.starts_with(b"--") {
            return prose::read(
                judge,
                text,
                Field::new(Claim::Doubt(Reason::Comment)),
                &Natural::NONE,
            );
        }
        let shaped = shapes::parse(judge, line, above.algorithm());
        if let Some(shaped) = shaped.filter(|shaped| self.believes(shaped, claim)) {
            self.run =
                if matches!(shaped.shape, Shape::Bare | Shape::Leading) { run + 1 } else { 0 };
            self.shaped(judge, shaped, claim);
            return true;
        }
        // certutil's heading names a file, which may be called after a digest.
        let names_file = text.ends_with(b":")
            && text.starts_with(b"MD5") | text.starts_with(b"SHA")
            && !contains(text, b": ");
        let claim = if names_file { Claim::Not(Reason::Name) } else { claim };
        let before = judge.sheet.tally.digests + judge.sheet.tally.faults;
        let has_words = prose::read(judge, text, Field::new(claim), &prose::natural(text, judge));
        // A line of URLs or paths ends a heading's reach, as any other text does.
        has_words
            && !names_file
            && (claim.denial().is_some()
                || judge.sheet.tally.digests + judge.sheet.tally.faults > before)
    }

    /// Bytes in pairs are a hex dump, and `0x…` an address, unless something calls them a digest.
    fn believes(&self, shaped: &Shaped<'_>, claim: Claim) -> bool {
        let is_called = claim.lists() || shaped.claim.lists() || self.outline.algorithms() > 0;
        is_called
            || !(is_paired(shaped.word) && shaped.word.contains(&b' ')
                || shaped.word.starts_with(b"0x"))
    }

    fn shaped(&self, judge: &mut Judge<'_>, mut shaped: Shaped<'_>, claim: Claim) {
        let options = judge.options;
        let own = match shaped.claim {
            Claim::Open if !shaped.has_field() => super::place::remark(judge, shaped.after),
            own => own,
        };
        shaped.claim = if matches!(own, Claim::Exactly(_)) && claim.denial().is_none() {
            own
        } else {
            claim.refined(own)
        };
        let is_name =
            shaped.has_field() && Spelt::new(skip(shaped.after, b" *"), None, options).is_some();
        let is_doubtful =
            (self.is_list && shaped.has_field() || is_name) && self.outline.algorithms() < 2;
        let after = match shaped.claim {
            denied @ (Claim::Not(_) | Claim::Doubt(_)) => denied,
            _ if is_doubtful => Claim::Doubt(Reason::Second),
            _ => Claim::Open,
        };
        shaped.judge(judge, after);
    }

    /// Follows the tables' rules, headers and rows that have no digest. Says whether `text` is one.
    fn table_line(&mut self, judge: &mut Judge<'_>, text: &[u8]) -> bool {
        let (is_opened, bars) = (std::mem::take(&mut self.is_opened), Dialect::new(b'|'));
        let above = std::mem::take(&mut self.row_above);
        self.starts_row = is_opened;
        if text.starts_with(b"|===") {
            (self.table, self.is_opened) = (None, true);
        } else if !text.iter().any(u8::is_ascii_alphanumeric) {
            if text.contains(&b'-') && !above.is_empty() {
                self.table = self.header(judge, bars, &above, true);
            }
        } else if text.len() > 2000 {
            return false;
        } else if text.contains(&b'|') {
            if let header @ Some(_) = self.header(judge, bars, text, is_opened) {
                self.table = header;
            }
            self.row_above = text.to_vec();
        } else {
            let mut dialects =
                b"\t,;".iter().filter(|mark| text.contains(mark)).map(|&mark| Dialect::new(mark));
            let header = dialects.find_map(|dialect| self.header(judge, dialect, text, false));
            let is_row = |(dialect, columns): &(Dialect, Columns)| {
                dialect.delimiter != b'|' && cells(*dialect, text).len() == columns.fields.len()
            };
            self.table = header.or(self.table.take().filter(is_row));
            return false;
        }
        true
    }

    /// The columns that `text` names, if they tell anything. Unless markup `is_sure` that it is a
    /// header, one of them must be named for digests.
    fn header(
        &self,
        judge: &mut Judge<'_>,
        dialect: Dialect,
        text: &[u8],
        is_sure: bool,
    ) -> Option<(Dialect, Columns)> {
        let mentions =
            [&b"md5"[..], b"sha", b"hash"].iter().any(|word| contains(head(text, 500), word));
        (is_sure || mentions).then_some(())?;
        let header = cells(dialect, text);
        let names: Vec<_> = header
            .iter()
            .enumerate()
            .map(|(i, name)| Name::new(name, Some(i), judge.options))
            .collect();
        let tells = |name: &Name| {
            name.lists()
                || matches!(name.sense, Sense::Not(why, grip) if why.is_inherited() || grip == Grip::Strong)
        };
        let is_header = match is_sure {
            true => names.iter().any(tells),
            false => {
                names.iter().any(|name| name.exact && name.lists())
                    && header.iter().all(|cell| cell.len() <= 50)
            }
        };
        // `| SHA-256 | n/a |` is a row of a table that runs downwards.
        let is_pair = !is_sure && header.len() == 2 && damage::is_blank(header.get(1));
        (is_header && !is_pair).then(|| {
            let mut columns = Columns::in_report(&names, judge.options);
            columns
                .fields
                .iter_mut()
                .for_each(|field| field.claim = self.outline.claim_of_column(judge, field.claim));
            (dialect, columns)
        })
    }
}

/// The cells of a row, without the bars at its ends.
fn cells(dialect: Dialect, text: &[u8]) -> Cells<'_> {
    if dialect.delimiter != b'|' {
        return dialect.cells(text);
    }
    let text = text.strip_prefix(b"|").unwrap_or(text);
    Cells(
        text.strip_suffix(b"|")
            .unwrap_or(text)
            .split(|&byte| byte == b'|')
            .map(|cell| trim(cell).into())
            .collect(),
    )
}

/// Whether `text` may end with bytes written in pairs.
fn is_paired(text: &[u8]) -> bool {
    text.len() >= 47 && matches!(text, [.., a @ (b' ' | b':' | b'-'), _, _, b, _, _] if a == b)
}
