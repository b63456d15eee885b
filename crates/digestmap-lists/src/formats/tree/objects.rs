//! Makes rows of JSON or XML as it streams by. Each object is a row, whose keys name its *members*.
//!
//! An object is a *record* if its keys are a schema, and a *map* if they are data, such as the paths
//! of a manifest. The keys of a map are never read as vocabulary.

use std::ops::Range;

use digestmap::ValueKind;

use super::queue::{Enclosure, Facts, Queue};
use crate::Reason;
use crate::bytes::head;
use crate::error::Fault;
use crate::judge::row_value::is_no_label;
use crate::judge::spelling::{SHORTEST_SPELLING, amcache, is_digest};
use crate::judge::standing::{Mark, Standing};
use crate::judge::words::{SHORTEST_HEX, has_hex, may_hold};
use crate::judge::{Evidence, Field, Judge, Meaning, Name, NameSurvey, Place, RowValue, Topic};

/// As deep as serde_json reads.
const MAX_DEPTH: usize = 127;
/// An object with more useful members than this, or more of their text, is read as several rows.
const MAX_MEMBERS: usize = 256;
const MAX_TEXT: usize = 256 << 10;
/// What a map's key says of a digest under it.
const MAP_KEY: Name = Name::of(Meaning::Digest, false);

#[derive(Default)]
pub(crate) struct Objects {
    /// XML is read as a report is, and the names of its elements are never data.
    is_xml: bool,
    frames: Vec<Frame>,
    /// The members of all open objects, and their text.
    members: Vec<Property>,
    text: Vec<u8>,
    queue: Queue,
}

/// An open object or array.
#[derive(Clone, Copy)]
struct Frame {
    name: Name,
    is_array: bool,
    /// Whether its members belong to the object around it, as those of `"hashes": {…}` do.
    is_merged: bool,
    /// Whether it is within a member that is named for digests, and so has no label of its own.
    is_detail: bool,
    /// Whether it has an `Attribute` member, as a MISP object has, whose `name` is its type.
    is_misp: bool,
    standing: Standing,
    /// Whether it is an array under a digest, whose label is then its first item.
    labels_key: bool,
    enclosure: Enclosure,
    keys: NameSurvey,
    /// What its first key or item is like. Objects that start alike are rows of one kind.
    shape: Option<u64>,
    /// Where its members, their text and its waiting strings start.
    members: usize,
    text: usize,
    waiting: usize,
}

struct Property {
    name: Name,
    text: Range<usize>,
    line: u64,
    /// Whether its key is `name`.
    is_title: bool,
}

impl Objects {
    pub fn new(is_xml: bool, has_rows: bool) -> Self {
        Self { is_xml, queue: Queue::new(has_rows), ..Self::default() }
    }

    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    pub fn in_array(&self) -> bool {
        self.frames.last().is_some_and(|frame| frame.is_array)
    }

    /// Leaves out all that the innermost object holds.
    pub fn leave_out(&mut self, reason: Reason) {
        if let Some(frame) = self.frames.last_mut() {
            frame.enclosure = Enclosure { evidence: Evidence::Not(reason), ..Enclosure::default() };
        }
    }

    /// Starts an object or an array, under `key` unless it is an array's item.
    pub fn open(
        &mut self,
        judge: &mut Judge<'_>,
        key: Option<&[u8]>,
        is_array: bool,
    ) -> Result<(), Fault> {
        if self.depth() == MAX_DEPTH {
            return Err(Fault::TooDeep(MAX_DEPTH));
        }
        let before = self.queue.position();
        let (name, owner) = (self.key(judge, key, b""), self.depth());
        let is_data = self.is_map(owner) && self.frames[owner - 1].keys.total > 1 && !name.chosen;
        let name = if is_data && name.says_digest() { MAP_KEY } else { name };
        let label = name.unless_file();
        // An array's key is the label of each item. A weak noun there is as likely a family's name.
        let is_label = is_array && name.evidence(Place::Heading) != Evidence::Suspect;
        let is_taken = judge.result.traits.takes_weak_names && name.is_weak_column();
        let place = if is_label && !is_taken { Place::Column } else { Place::Enclosing };
        let evidence = label.evidence(place);
        let outer = self.frames.last_mut().map(|outer| {
            outer.is_misp |= matches!(key, Some(b"Attribute"));
            outer.standing.is_misp |= outer.is_misp;
            (outer.enclosure, outer.is_detail && outer.is_array)
        });
        let (inherited, is_within_detail) = outer.unwrap_or_default();
        // Only other hashes and certificates reach beyond an array's strings into its objects.
        let reaches =
            inherited.owner == 0 || inherited.evidence.reason().is_some_and(Reason::reaches_inward);
        let inherited = if reaches { inherited } else { Enclosure::default() };
        let is_own = key.is_some() && evidence.leaves_out() && !name.chosen;
        let names_digests = key.is_some() && label.exact && label.meaning == Meaning::Digest;
        self.frames.push(Frame {
            name,
            is_array,
            is_merged: names_digests && !is_array && !self.is_xml,
            is_detail: names_digests || is_within_detail,
            is_misp: false,
            standing: Standing::default(),
            labels_key: is_array && self.queue.position() > before,
            enclosure: if is_own {
                Enclosure { evidence, owner, may_be_files: label.topic() == Some(Topic::Part) }
            } else {
                inherited
            },
            keys: NameSurvey::under(if key.is_some() { &name } else { &Name::OPEN }),
            shape: None,
            members: self.members.len(),
            text: self.text.len(),
            waiting: self.queue.position(),
        });
        Ok(())
    }

    /// What the `key` of a `value` means. An item of an array has the array's name. A key can also
    /// hold a digest itself, as in a map from digests to labels.
    #[inline(always)]
    fn key(&mut self, judge: &mut Judge<'_>, key: Option<&[u8]>, value: &[u8]) -> Name {
        let Some(frame) = self.frames.last_mut() else {
            return key.map_or(Name::DIGEST, |key| judge.name(key));
        };
        frame.shape.get_or_insert_with(|| {
            key.map_or(value.len() as u64, |key| digestmap::format::read_le(head(key, 8)))
        });
        let outer = frame.name;
        let Some(key) = key else { return outer };
        if key.len() >= SHORTEST_SPELLING && !self.is_xml && may_hold(key) {
            let field = Field::of(&outer.unless_file(), true, judge.options);
            let is_plain = field.evidence.leaves_out() && judge.options.columns.is_empty();
            let evidence = if is_plain { Evidence::Open } else { field.evidence };
            let strict = field.strict && is_digest(key, judge.options);
            self.wait(judge, key, value, Field { evidence, strict, ..field });
        }
        if key.len() >= SHORTEST_HEX && has_hex(key) { Name::OPEN } else { judge.name(key) }
    }

    /// Takes a string or a number, at the judge's line.
    #[inline(always)]
    pub fn scalar(&mut self, judge: &mut Judge<'_>, key: Option<&[u8]>, text: &[u8]) {
        let mut name = self.key(judge, key, text);
        if let Some(mark) = name.mark {
            let record = self.frames.iter_mut().rfind(|frame| !frame.is_array);
            record.into_iter().for_each(|record| record.standing.add(mark, text, judge.options));
            if mark == Mark::FileId && amcache(text).is_some() {
                name.meaning = Meaning::Digest;
            }
        }
        if let Some(frame) = self.frames.last_mut()
            && std::mem::take(&mut frame.labels_key)
        {
            self.queue
                .since(frame.waiting - 1)
                .take(1)
                .for_each(|key| text.clone_into(&mut key.label));
        }
        let (Some(key), Some(frame)) = (key, self.frames.last_mut()) else {
            // What the array's key says against its items is in the array's enclosure.
            let name =
                if name.topic().is_some() { Name { meaning: Meaning::Open, ..name } } else { name };
            let field = Field::of(&name.unless_file(), true, judge.options);
            if field.strict || may_hold(text) {
                self.wait(judge, text, b"", field);
            }
            return;
        };
        let may_hold =
            name.is_exact_digest() && matches!(text.len(), 32 | 40 | 64) || may_hold(text);
        let is_title = key == b"name";
        frame.keys.add(&name, if may_hold { text.len() as u64 } else { 0 });
        let is_useful = !matches!(name.meaning, Meaning::Open | Meaning::Other(_))
            || frame.enclosure.may_be_files
            || name.chosen
            || name.value_rank.is_some();
        if is_useful || is_title || may_hold {
            let start = self.text.len();
            self.text.extend_from_slice(text);
            let (name, line) = (name.unless_file(), judge.result.line);
            self.members.push(Property { name, text: start..self.text.len(), line, is_title });
            if self.members.len() - frame.members >= MAX_MEMBERS
                || self.text.len() - frame.text >= MAX_TEXT
            {
                let frame = *frame;
                self.forget_keys_of_map(self.depth());
                self.judge_members(judge, &frame);
            }
        }
    }

    /// Queues a string that is a row of its own.
    fn wait(&mut self, judge: &mut Judge<'_>, text: &[u8], label: &[u8], field: Field) {
        let outer = self.frames.last().map(|frame| (frame.enclosure, frame.is_detail));
        let (enclosure, is_detail) = outer.unwrap_or_default();
        let (enclosure, wants_label) =
            (self.unless_of_map(enclosure), is_detail && label.is_empty());
        let facts =
            Facts { field, enclosure, line: judge.result.line, starts_row: true, wants_label };
        self.queue.push(judge, text, label, facts);
    }

    /// Whether the open object at `depth`, counted from 1, is a map by its keys so far.
    #[inline(always)]
    fn is_map(&self, depth: usize) -> bool {
        let frame = depth.checked_sub(1).and_then(|at| self.frames.get(at));
        !self.is_xml && frame.is_some_and(|frame| !frame.is_array && frame.keys.names_are_data())
    }

    /// A collection is known for a map from the start, so its strings need not wait to find out.
    #[inline(always)]
    fn unless_of_map(&self, enclosure: Enclosure) -> Enclosure {
        let is_collection =
            self.is_map(enclosure.owner) && self.frames[enclosure.owner - 1].name.is_collection;
        if is_collection { Enclosure::default() } else { enclosure }
    }

    /// If the object at `depth` is a map, takes back all that its keys seemed to say.
    #[inline(always)]
    fn forget_keys_of_map(&mut self, depth: usize) {
        if self.is_map(depth) {
            let frame = &self.frames[depth - 1];
            for member in
                self.members[frame.members..].iter_mut().filter(|member| !member.name.chosen)
            {
                let text = &self.text[member.text.clone()];
                member.name =
                    if has_hex(text) || text.starts_with(b"sha") { MAP_KEY } else { member.name };
            }
            for inner in
                self.queue.since(frame.waiting).filter(|inner| inner.facts.enclosure.owner == depth)
            {
                inner.facts.enclosure = Enclosure::default();
            }
        }
    }

    /// Whether the innermost object has files for keys, or has a member that is a file's name.
    fn lists_files(&self, frame: &Frame) -> bool {
        self.members[frame.members..].iter().any(|member| {
            let is_name = matches!(member.name.topic(), Some(Topic::FileName | Topic::File));
            member.name.is_file
                || is_name && self.text[member.text.clone()].iter().any(|it| b"./".contains(it))
        })
    }

    /// Ends the innermost object or array.
    pub fn close(&mut self, judge: &mut Judge<'_>) {
        let is_of_files = self
            .frames
            .last()
            .is_some_and(|frame| frame.enclosure.may_be_files && self.lists_files(frame));
        self.forget_keys_of_map(self.depth());
        let Some(mut frame) = self.frames.pop() else { return };
        if is_of_files {
            frame.enclosure = Enclosure::default();
            self.queue
                .since(frame.waiting)
                .filter(|it| it.facts.enclosure.may_be_files)
                .for_each(|it| it.facts.enclosure = frame.enclosure);
        }
        let members = &self.members[frame.members..];
        let has_kind =
            || members.iter().any(|member| member.name.meaning == Meaning::AlgorithmName);
        let has_owner = self.frames.last().is_some_and(|outer| !outer.is_array);
        if !(frame.is_array || frame.is_merged && has_owner && !has_kind()) {
            self.judge_members(judge, &frame);
        }
        if let Some(owner) = self.frames.last_mut().filter(|_| has_owner) {
            owner.keys.add(&frame.name, frame.shape.unwrap_or(0));
            // A long map's first strings leave the queue before the map ends.
            if owner.keys.is_at_checkpoint() || frame.enclosure.owner == self.depth() {
                self.forget_keys_of_map(self.depth());
            }
        } else if self.frames.iter().all(|frame| frame.is_array) {
            self.queue.release(judge, 0);
        }
    }

    /// Ends all that is open, as after the last value or a fault.
    pub fn finish(&mut self, judge: &mut Judge<'_>) {
        while self.depth() > 0 {
            self.close(judge);
        }
        self.queue.release(judge, 0);
    }

    /// Gives each member of an object its field and its label, and passes it on.
    fn judge_members(&mut self, judge: &mut Judge<'_>, frame: &Frame) {
        let (own, text, options) = (&self.members[frame.members..], &self.text[..], judge.options);
        let text_of = |member: &Property| &text[member.text.clone()];
        let row_type = row_type(judge, own, text, frame.is_detail);
        // Beside a member that is named for digests, `value` is their value and no indicator.
        let has_indicator = row_type.is_some()
            && !own.iter().any(|member| member.name.is_exact_digest() && !member.text.is_empty());
        let is_indicator =
            |member: &Property| has_indicator && member.name.meaning == Meaning::Value;
        let is_other = row_type.is_some_and(|row_type| !row_type.evidence.says_digest())
            && own.iter().any(|member| is_indicator(member) && !has_hex(text_of(member)));
        let is_key = |member: &Property| {
            member.name.says_digest() || is_indicator(member) || member.name.chosen
        };
        let labels = own.iter().filter(|member| {
            member.name.value_rank.is_some()
                && (!is_key(member) || options.value_column.is_some())
                && !is_no_label(text_of(member))
        });
        let label = labels.min_by_key(|member| member.name.value_rank).map_or(&b""[..], text_of);

        // A certificate's hashes may be at any depth in its object, and so may those of a section.
        let of_type = row_type.map(|row_type| row_type.evidence);
        let of_type = of_type
            .filter(|evidence| evidence.reason() == Some(Reason::Certificate))
            .unwrap_or_default();
        let title = own.iter().find(|member| member.is_title && frame.is_misp);
        let title = title
            .map(|title| judge.name(text_of(title)))
            .filter(|name| name.exact && name.is_unmistakable());
        let of_inner = title.map_or(of_type, |title| title.evidence(Place::RowType));
        let is_withdrawn = frame.standing.is_withdrawn(own.iter().any(is_indicator), options);
        if is_withdrawn && frame.waiting < self.queue.judged {
            judge.fault(b"", Fault::WithdrawnLate);
        }
        for inner in self.queue.since(frame.waiting) {
            inner.facts.field = inner.facts.field.within(of_inner);
            inner.facts.field.withdraw_if(is_withdrawn);
            if std::mem::take(&mut inner.facts.wants_label) {
                inner.label.extend_from_slice(label);
            }
        }

        let is_outermost = self.queue.is_empty() && self.frames.iter().all(|frame| frame.is_array);
        let (enclosure, wants_label) =
            (self.unless_of_map(frame.enclosure), frame.is_detail && label.is_empty());
        let mut starts_row = true;
        let needs_lines =
            options.rows || options.explain || options.values == Some(ValueKind::Count);
        let is_plain = is_outermost
            && row_type.is_none()
            && !(is_withdrawn || enclosure.evidence.leaves_out())
            && !(needs_lines || self.is_xml || options.is_base64())
            && options.columns.is_empty()
            && options.algorithms.is_empty();
        for member in own {
            // The fast path, for `"md5": D` in a plain list of records. Its results are those of the rest.
            if let (Meaning::Algorithm(named), true) =
                (&member.name.meaning, is_plain && member.name.exact)
                && options.prefers(*named)
                && judge.take_plain(text_of(member), *named, &RowValue::field(label))
            {
                continue;
            }
            let mut field = match self.is_xml {
                true => Field::in_report(&member.name, options),
                false => Field::of(&member.name, judge.result.traits.takes_weak_names, options),
            };
            field.is_value &= has_indicator;
            // Most objects have no type, and each of these steps copies the field.
            if let Some(row_type) = row_type {
                // VirusTotal's `{"type": "file", "id": D}`.
                let says_file =
                    |it: &Property| it.name.meaning == Meaning::Type && text_of(it) == b"file";
                if member.name.mark == Some(Mark::Id)
                    && options.columns.is_empty()
                    && own.iter().any(says_file)
                {
                    field = Field::new(Evidence::Unnamed);
                } else if is_other {
                    field = field.beside_other_indicator();
                }
                field = field.in_row_of(row_type).within(of_type);
            }
            field.withdraw_if(is_withdrawn);
            if field.strict || member.name.chosen || may_hold(text_of(member)) {
                let facts = Facts { field, enclosure, line: member.line, starts_row, wants_label };
                match is_outermost {
                    true => self.queue.judge(judge, text_of(member), label, facts),
                    false => self.queue.push(judge, text_of(member), label, facts),
                }
                starts_row = false;
            }
        }
        self.members.truncate(frame.members);
        self.text.truncate(frame.text);
    }
}

/// What the `type` and `algorithm` members of an object say of its digests. If several speak, the
/// name of another hash wins, then that of an algorithm.
#[inline(always)]
fn row_type(
    judge: &mut Judge<'_>,
    members: &[Property],
    text: &[u8],
    is_detail: bool,
) -> Option<Field> {
    let is_type = |member: &&Property| {
        member.name.exact && matches!(member.name.meaning, Meaning::Type | Meaning::AlgorithmName)
    };
    let types = members.iter().filter(is_type).map(|member| {
        let text = &text[member.text.clone()];
        let field = Field::of_type(member.name.meaning, text, &judge.name(text));
        match field.evidence {
            // One of a file's several digests, as in an SBOM, is taken only if its algorithm is wanted.
            Evidence::Exactly(named) if is_detail && !judge.options.prefers(named) => {
                Field { evidence: Evidence::Named(named), ..field }
            }
            _ => field,
        }
    });
    types.max_by_key(|field| match field.evidence {
        Evidence::Not(reason) if reason.is_of_other_hashes() => 3,
        Evidence::Open => 0,
        evidence => 1 + usize::from(evidence.algorithm().is_some()),
    })
}
