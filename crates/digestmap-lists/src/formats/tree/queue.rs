//! The strings of a JSON or XML document that wait for their verdicts.
//!
//! A type or a label can follow the digest that it speaks of, in an object around the digest's own.
//! So a string waits until the outermost object ends, or until the queue is full.

use std::collections::VecDeque;

use crate::formats::inline::cell;
use crate::judge::{Evidence, Field, Judge, RowValue};

/// These bound the queue's memory. An object with more strings within it is a list, not a record.
const MOST_WAITING: usize = 1024;
const MOST_BYTES: usize = 1 << 20;
/// A longer buffer is not used again.
const LONGEST_KEPT: usize = 512;

/// What the key of an enclosing object says of all that is within, as `"certificate": {…}` does.
#[derive(Clone, Copy, Default)]
pub(crate) struct Enclosure {
    pub evidence: Evidence,
    /// The depth of the object that has the key, counted from 1. If the keys of that object turn out
    /// to be data, the evidence is void. 0 if the evidence comes from no key.
    pub owner: usize,
    /// Whether the key may as well head whole files, as `icons` may.
    pub may_be_files: bool,
}

/// All that is known of a string, but for its text and its label.
#[derive(Clone, Copy)]
pub(crate) struct Facts {
    pub field: Field,
    pub enclosure: Enclosure,
    pub line: u64,
    pub starts_row: bool,
    /// Whether it takes the label of the object around its own.
    pub wants_label: bool,
}

pub(crate) struct Waiting {
    text: Vec<u8>,
    pub label: Vec<u8>,
    pub facts: Facts,
}

#[derive(Default)]
pub(crate) struct Queue {
    /// Whether each object is a row of its own. In JSON Lines, each line is.
    has_rows: bool,
    waiting: VecDeque<Waiting>,
    /// How many strings have left the queue.
    pub judged: usize,
    /// The bytes of those that wait.
    bytes: usize,
    /// The buffers of those, to use again.
    spare: Vec<(Vec<u8>, Vec<u8>)>,
}

impl Queue {
    pub fn new(has_rows: bool) -> Self {
        Self { has_rows, ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    /// How many strings have ever joined the queue.
    pub fn position(&self) -> usize {
        self.judged + self.waiting.len()
    }

    /// The strings that have joined since `position`, and still wait.
    pub fn since(&mut self, position: usize) -> impl Iterator<Item = &mut Waiting> {
        self.waiting.range_mut(position.saturating_sub(self.judged)..)
    }

    pub fn push(&mut self, judge: &mut Judge<'_>, text: &[u8], label: &[u8], facts: Facts) {
        if self.waiting.len() >= MOST_WAITING || self.bytes > MOST_BYTES {
            self.release(judge, if self.bytes > MOST_BYTES { 0 } else { MOST_WAITING / 2 });
        }
        self.bytes += text.len();
        let (mut own_text, mut own_label) = self.spare.pop().unwrap_or_default();
        text.clone_into(&mut own_text);
        label.clone_into(&mut own_label);
        self.waiting.push_back(Waiting { text: own_text, label: own_label, facts });
    }

    /// Judges all but the last `kept` strings.
    pub fn release(&mut self, judge: &mut Judge<'_>, kept: usize) {
        while self.waiting.len() > kept
            && let Some(Waiting { text, label, facts }) = self.waiting.pop_front()
        {
            self.judge(judge, &text, &label, facts);
            (self.judged, self.bytes) = (self.judged + 1, self.bytes - text.len());
            self.spare.extend((text.len() + label.len() <= LONGEST_KEPT).then_some((text, label)));
        }
    }

    /// Judges a string now.
    #[inline(always)]
    pub fn judge(&self, judge: &mut Judge<'_>, text: &[u8], label: &[u8], mut facts: Facts) {
        let line = std::mem::replace(&mut judge.result.line, facts.line);
        if facts.starts_row && self.has_rows {
            judge.result.end_row();
            judge.result.row = Some(0..0);
        }
        if facts.enclosure.evidence.leaves_out() {
            facts.field = facts.field.within(facts.enclosure.evidence);
        }
        cell::read(judge, text, facts.field, &RowValue::field(label));
        judge.result.line = line;
    }
}
