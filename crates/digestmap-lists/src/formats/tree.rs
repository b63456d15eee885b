//! Makes rows of JSON or XML as it streams by. Each object is a row, whose keys name its members.
//!
//! A type or a label can follow the digest that it speaks of, in the same object or one around it.
//! So members wait until their object ends, and their verdicts a little longer.

use std::collections::VecDeque;
use std::ops::Range;

use super::prose;
use crate::error::Fault;
use crate::judge::claim::{Claim, Field};
use crate::judge::names::{Grip, Name, Sense};
use crate::judge::natural::Natural;
use crate::judge::spelling::is_digest;
use crate::judge::verdict::Judge;
use crate::judge::words::{has_hex, may_hold};
use crate::reason::Reason;

pub(crate) const MAX_DEPTH: usize = 127;
/// An object with more useful members than this, or more of their text, is read as several rows.
const MAX_MEMBERS: usize = 256;
const MAX_TEXT: usize = 256 << 10;
/// Strings that wait for the objects around theirs to end.
const MAX_WAITING: usize = 256;

#[derive(Default)]
pub(crate) struct Tree {
    /// Whether it is read as a report is, where an unknown name is no reason for doubt.
    is_report: bool,
    /// Whether each object is a row of its own, rather than each line.
    has_rows: bool,
    frames: Vec<Frame>,
    /// Those of all open objects, and their text.
    members: Vec<Member>,
    text: Vec<u8>,
    waiting: VecDeque<Waiting>,
    /// How many have left `waiting`.
    judged: usize,
    spare: Vec<Waiting>,
}

/// An open object or array.
#[derive(Clone, Copy)]
struct Frame {
    name: Name,
    is_array: bool,
    /// Whether its members belong to the object around it, as those of `"hashes": {...}` do.
    is_merged: bool,
    /// Whether it is within a member that is named for digests, and so has no label of its own.
    is_detail: bool,
    denial: Option<Reason>,
    /// Where its members, their text and its waiting strings start.
    members: usize,
    text: usize,
    waiting: usize,
}

struct Member {
    name: Name,
    text: Range<usize>,
    line: u64,
    /// Whether it is a `name` that may say what its object is, as in MISP.
    is_title: bool,
}

struct Waiting {
    text: Vec<u8>,
    label: Vec<u8>,
    field: Field,
    line: u64,
    starts_row: bool,
    wants_label: bool,
}

impl Tree {
    pub fn new(is_report: bool, has_rows: bool) -> Self {
        Self { is_report, has_rows, ..Self::default() }
    }

    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    pub fn in_array(&self) -> bool {
        self.frames.last().is_some_and(|frame| frame.is_array)
    }

    /// The name of a value that has no key: its array's.
    #[inline(always)]
    fn name(&self, judge: &mut Judge<'_>, key: Option<&[u8]>) -> Name {
        match key {
            Some(key) if key.len() < 32 || !has_hex(key) => judge.name(key),
            Some(_) => Name::OPEN,
            None => self.frames.last().map_or(Name::DIGEST, |frame| frame.name),
        }
    }

    /// Starts an object or an array, under `key` unless it is an array's item.
    pub fn open(
        &mut self,
        judge: &mut Judge<'_>,
        key: Option<&[u8]>,
        is_array: bool,
    ) -> Result<(), Fault> {
        if self.frames.len() == MAX_DEPTH {
            return Err(Fault::fatal(
                "it is nested deeper than the limit of 127 levels",
                "check that this is a list",
            ));
        }
        self.key(judge, key, b"");
        let (name, outer) = (self.name(judge, key), self.frames.last());
        let names_digests = key.is_some() && name.exact && name.sense == Sense::Digest;
        let denial = match name.sense {
            Sense::Not(reason, Grip::Strong | Grip::Firm)
                if reason.is_inherited() && !name.chosen =>
            {
                Some(reason)
            }
            _ => None,
        };
        self.frames.push(Frame {
            name,
            is_array,
            is_merged: names_digests && !is_array && !self.is_report,
            is_detail: names_digests
                || outer.is_some_and(|outer| outer.is_detail && outer.is_array),
            denial: outer.and_then(|outer| outer.denial).or(denial),
            members: self.members.len(),
            text: self.text.len(),
            waiting: self.judged + self.waiting.len(),
        });
        Ok(())
    }

    /// A JSON key can hold a digest itself, as in a map from digests to labels.
    #[inline(always)]
    fn key(&mut self, judge: &mut Judge<'_>, key: Option<&[u8]>, value: &[u8]) {
        let Some(key) = key.filter(|key| key.len() >= 22 && !self.is_report && may_hold(key))
        else {
            return;
        };
        let outer = self.name(judge, None);
        let field = match self.field(judge, &outer, Claim::Open) {
            Field { claim, .. } if !is_digest(key, judge.options) => Field::new(claim),
            field => field,
        };
        self.wait(judge, key, value, field, judge.sheet.line, true);
    }

    /// Takes a string or a number, at the judge's line.
    #[inline(always)]
    pub fn scalar(&mut self, judge: &mut Judge<'_>, key: Option<&[u8]>, text: &[u8]) {
        self.key(judge, key, text);
        let name = self.name(judge, key);
        if key.is_none() {
            // An array of digests is a list, whatever it is called.
            let field = self.field(judge, &name, Claim::Open);
            if field.strict || may_hold(text) {
                self.wait(judge, text, b"", field, judge.sheet.line, true);
            }
            return;
        }
        let is_title = matches!(key, Some(b"name")) && is_template(text);
        let is_useful = !matches!(name.sense, Sense::Open | Sense::Not(..))
            || name.chosen
            || name.value_rank.is_some();
        if is_useful || is_title || may_hold(text) {
            let start = self.text.len();
            self.text.extend_from_slice(text);
            self.members.push(Member {
                name,
                text: start..self.text.len(),
                line: judge.sheet.line,
                is_title,
            });
            if let Some(frame) = self.frames.last().copied()
                && (self.members.len() - frame.members >= MAX_MEMBERS
                    || self.text.len() - frame.text >= MAX_TEXT)
            {
                self.settle(judge, &frame);
            }
        }
    }

    pub fn close(&mut self, judge: &mut Judge<'_>) {
        if let Some(frame) = self.frames.pop() {
            let has_owner = self.frames.last().is_some_and(|outer| !outer.is_array);
            let has_kind = || {
                self.members[frame.members..]
                    .iter()
                    .any(|member| member.name.sense == Sense::AlgorithmName)
            };
            if !(frame.is_array || frame.is_merged && has_owner && !has_kind()) {
                self.settle(judge, &frame);
            }
        }
        if self.frames.iter().all(|frame| frame.is_array) {
            self.release(judge, 0);
        }
    }

    /// Ends all that is open, as after the last value or a fault.
    pub fn finish(&mut self, judge: &mut Judge<'_>) {
        while self.depth() > 0 {
            self.close(judge);
        }
        self.release(judge, 0);
    }

    #[inline(always)]
    fn field(&self, judge: &Judge<'_>, name: &Name, unnamed: Claim) -> Field {
        let field = match self.is_report {
            true => Field::in_report(name, judge.options),
            false => Field::of(name, unnamed, judge.options),
        };
        denied(field, self.frames.last().and_then(|frame| frame.denial))
    }

    /// Gives each member of an object its claim and its label.
    fn settle(&mut self, judge: &mut Judge<'_>, frame: &Frame) {
        let (mut members, mut text) =
            (std::mem::take(&mut self.members), std::mem::take(&mut self.text));
        let (own, has_inner) =
            (&members[frame.members..], frame.waiting < self.judged + self.waiting.len());
        let Traits { kind, denial, title_denial } =
            Traits::of(judge, own, &text, frame.is_detail, has_inner);
        let unnamed =
            if judge.sheet.policy.unnamed { Claim::Open } else { Claim::Doubt(Reason::Column) };
        // Beside a member that is named for digests, `value` is their value and no indicator.
        let has_indicator = kind.is_some()
            && !own
                .iter()
                .any(|member| member.name.exact && member.name.lists() && !member.text.is_empty());
        let is_other = |member: &Member| {
            member.name.sense == Sense::Value && !has_hex(&text[member.text.clone()])
        };
        let is_other = has_indicator
            && kind.is_some_and(|kind| !kind.claim.lists())
            && own.iter().any(is_other);
        let field_of = |tree: &Self, judge: &Judge<'_>, member: &Member| {
            let field = tree.field(judge, &member.name, unnamed);
            let field = if is_other { field.beside_other_indicator() } else { field };
            let field = Field { is_value: field.is_value && has_indicator, ..field };
            denied(kind.map_or(field, |kind| field.typed(kind)), frame.denial.or(denial))
        };
        let is_key = |member: &Member| {
            member.name.lists()
                || member.name.sense == Sense::Value && has_indicator
                || member.name.chosen
        };
        let labels = own.iter().filter(|member| {
            member.name.value_rank.is_some()
                && (!is_key(member) || judge.options.value_column.is_some())
        });
        let label = labels
            .min_by_key(|member| member.name.value_rank)
            .map_or(&b""[..], |member| &text[member.text.clone()]);

        let first_inner = frame.waiting.saturating_sub(self.judged);
        for inner in self.waiting.range_mut(first_inner..) {
            inner.field = denied(inner.field, denial.or(title_denial));
            if std::mem::replace(&mut inner.wants_label, false) {
                inner.label.extend_from_slice(label);
            }
        }
        let is_outermost =
            self.waiting.is_empty() && self.frames.iter().all(|frame| frame.is_array);
        let (line, mut starts_row) = (judge.sheet.line, true);
        for member in own {
            let (field, cell) = (field_of(self, judge, member), &text[member.text.clone()]);
            if field.strict || member.name.chosen || may_hold(cell) {
                if is_outermost {
                    self.judge(judge, cell, label, field, member.line, starts_row);
                } else {
                    self.wait(judge, cell, label, field, member.line, starts_row);
                    self.waiting
                        .back_mut()
                        .into_iter()
                        .for_each(|last| last.wants_label = frame.is_detail && label.is_empty());
                }
                starts_row = false;
            }
        }
        judge.sheet.line = line;
        members.truncate(frame.members);
        text.truncate(frame.text);
        (self.members, self.text) = (members, text);
    }

    fn wait(
        &mut self,
        judge: &mut Judge<'_>,
        text: &[u8],
        label: &[u8],
        field: Field,
        line: u64,
        starts_row: bool,
    ) {
        if self.waiting.len() >= MAX_WAITING || text.len() > 4096 {
            self.release(judge, if text.len() > 4096 { 0 } else { MAX_WAITING / 2 });
        }
        let (mut own_text, mut own_label) =
            self.spare.pop().map(|old| (old.text, old.label)).unwrap_or_default();
        text.clone_into(&mut own_text);
        label.clone_into(&mut own_label);
        let wants_label =
            label.is_empty() && self.frames.last().is_some_and(|frame| frame.is_detail);
        self.waiting.push_back(Waiting {
            text: own_text,
            label: own_label,
            field,
            line,
            starts_row,
            wants_label,
        });
    }

    /// Judges all but the last `kept` of the waiting strings.
    fn release(&mut self, judge: &mut Judge<'_>, kept: usize) {
        let line = judge.sheet.line;
        while self.waiting.len() > kept
            && let Some(next) = self.waiting.pop_front()
        {
            self.judge(judge, &next.text, &next.label, next.field, next.line, next.starts_row);
            self.judged += 1;
            self.spare.extend(Some(next).filter(|next| next.text.len() + next.label.len() <= 4096));
        }
        judge.sheet.line = line;
    }

    #[inline(always)]
    fn judge(
        &self,
        judge: &mut Judge<'_>,
        text: &[u8],
        label: &[u8],
        field: Field,
        line: u64,
        starts_row: bool,
    ) {
        if starts_row && self.has_rows {
            judge.sheet.row = Some(0..0);
        }
        judge.sheet.line = line;
        prose::cell(judge, text, field, &Natural::field(label));
    }
}

#[inline(always)]
fn denied(field: Field, denial: Option<Reason>) -> Field {
    match denial {
        Some(reason) if !matches!(field.claim, Claim::Not(_)) => Field::new(Claim::Not(reason)),
        _ => field,
    }
}

/// What an object's members say of each other.
#[derive(Default)]
struct Traits {
    kind: Option<Field>,
    /// Holds for the object and all within it.
    denial: Option<Reason>,
    /// Holds for the objects within it.
    title_denial: Option<Reason>,
}

impl Traits {
    #[inline(always)]
    fn of(
        judge: &mut Judge<'_>,
        members: &[Member],
        text: &[u8],
        is_detail: bool,
        has_inner: bool,
    ) -> Self {
        let mut traits = Self::default();
        for member in members {
            let (role, text) = (member.name.sense, &text[member.text.clone()]);
            if member.is_title && has_inner {
                let name = judge.name(text);
                if let (Sense::Not(reason, Grip::Strong), true) = (name.sense, name.exact) {
                    traits.title_denial = Some(reason);
                }
            } else if matches!(role, Sense::Type | Sense::AlgorithmName) && member.name.exact {
                let mut kind = Field::of_type(role, text, &judge.name(text));
                // One of several digests of a file, as in an SBOM, is not asked for by its algorithm.
                if let (Claim::Exactly(algorithm), true) = (kind.claim, is_detail)
                    && !judge.options.prefers(algorithm)
                {
                    kind.claim = Claim::Named(algorithm);
                }
                if kind.claim == Claim::Not(Reason::Certificate) {
                    traits.denial = Some(Reason::Certificate);
                }
                let rank = |field: &Field| match field.claim {
                    Claim::Not(reason) if reason.is_inherited() => 3,
                    Claim::Open => 0,
                    claim => 1 + usize::from(claim.algorithm().is_some()),
                };
                traits.kind = traits.kind.into_iter().chain([kind]).max_by_key(rank);
            }
        }
        traits
    }
}

/// Whether `text` could name a kind of object, as MISP's `pe-section` and `x509` do, rather than a file.
fn is_template(text: &[u8]) -> bool {
    text.len() <= 4
        || text.len() <= 16 && text.iter().all(|&byte| byte.is_ascii_lowercase() || byte == b'-')
}
