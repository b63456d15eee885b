//! What one row of a table, a database or JSON lists.

use digestmap::Algorithm;

use crate::Options;
use crate::columns::Columns;
use crate::error::Fault;
use crate::fields::Cells;
use crate::job::Job;
use crate::names::{Role, role};
use crate::natural::Natural;
use crate::token::{self, Digest, is_number, trim};

impl Columns {
    /// Whether the row holds a digest outside the key columns.
    pub fn has_stray_digest(&self, cells: &Cells, options: &Options) -> bool {
        (0..cells.len()).any(|column| {
            !self.is_key(column) && token::digest(cells.get(column), None, options).is_some()
        })
    }

    /// The columns that `read` looks at.
    pub fn uses(&self, column: usize) -> bool {
        self.is_key(column)
            || self.value == Some(column)
            || self.kind.is_some_and(|(kind, _)| kind == column)
    }

    /// Adds a row's digests to `job`, and says whether it lists any. A damaged cell does not keep
    /// the row's other digests out.
    pub fn read(&self, cells: &Cells, job: &mut Job, options: &Options) -> Result<bool, Fault> {
        let value = self.value.map_or(&[][..], |column| cells.get(column));
        let mut outcome = Ok(false);
        for &(column, role) in &self.keys {
            let listed = self.key(cells, column, role, options).and_then(|key| {
                let Some((digest, name)) = key else { return Ok(false) };
                let value = if value.is_empty() {
                    Natural { label: name.into(), ..Natural::NONE }
                } else {
                    Natural::field(value)
                };
                job.push(&digest, &value, options).map(|()| true)
            });
            outcome = outcome.and_then(|before| Ok(before | listed?));
        }
        outcome
    }

    /// The key in one cell, and the file name that came joined to it.
    fn key<'a>(
        &self,
        cells: &'a Cells,
        column: usize,
        role: Role,
        options: &Options,
    ) -> Result<Option<(Digest, &'a [u8])>, Fault> {
        let (mut text, mut name) = (cells.get(column), &[][..]);
        if options.text_keys || text.is_empty() {
            return Ok((!text.is_empty()).then(|| (Digest::of_text(text), name)));
        }
        let named = match self.typed_role(cells, role, options)? {
            Role::Algorithm(algorithm) => Some(algorithm),
            Role::Foreign => return Ok(None),
            _ => None,
        };
        if role == Role::Value
            && let Some(bar) = memchr::memrchr(b'|', text)
        {
            (name, text) = (&text[..bar], &text[bar + 1..]);
        }
        if let Some(digest) = token::digest(text, named, options) {
            // Some tools fill the columns that they did not compute with zeros.
            return Ok((self.keys.len() == 1 || !digest.is_zero()).then_some((digest, name)));
        }
        let is_damaged = token::encrusted(text).is_some()
            || match (role, named) {
                (Role::Value, Some(_)) => true,
                (Role::Unknown | Role::Value, _) => token::looks_damaged(text, options),
                _ => {
                    token::is_stump(text, options)
                        || is_spreadsheet_error(text)
                        || token::holds_digest(text, options)
                        || named.is_some() && is_base64(text)
                }
            };
        if is_damaged { Err(token::diagnose(text, named)) } else { Ok(None) }
    }

    /// What a key column holds in this row, given the row's type. `Foreign` is anything to leave.
    fn typed_role(&self, cells: &Cells, own: Role, options: &Options) -> Result<Role, Fault> {
        let Some((column, kind)) = self.kind.filter(|_| !matches!(own, Role::Algorithm(_))) else {
            return Ok(own);
        };
        let text = trim(cells.get(column));
        Ok(match role(text, options) {
            Role::Algorithm(algorithm)
                if kind == Role::Type && !options.prefers(algorithm) && own == Role::Value =>
            {
                Role::Foreign
            }
            role @ (Role::Algorithm(_) | Role::Foreign | Role::Digest) => role,
            Role::AlgorithmName => Role::Foreign,
            _ if kind == Role::AlgorithmName && text == Algorithm::TEXT.name().as_bytes() => {
                Role::Algorithm(Algorithm::TEXT)
            }
            _ if own == Role::Value => Role::Foreign,
            _ if kind == Role::AlgorithmName && !text.is_empty() && !is_number(text) => {
                return Err(crate::shapes::unknown_algorithm(text));
            }
            _ => own,
        })
    }
}

fn is_spreadsheet_error(text: &[u8]) -> bool {
    matches!(trim(text), b"#NUM!" | b"#VALUE!" | b"#NAME?" | b"#REF!" | b"INF" | b"Inf" | b"inf")
}

fn is_base64(text: &[u8]) -> bool {
    text.len() >= 22
        && text.iter().all(|byte| byte.is_ascii_alphanumeric() || b"+/=".contains(byte))
}
