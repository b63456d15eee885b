//! Makes rows of JSON as it streams by. Each object is a row, whose keys name its columns.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use crate::columns::Columns;
use crate::fields::Cells;
use crate::names::{Name, Role};
use crate::{Options, token};

/// An object with more useful keys than this is read as several rows.
const MAX_CELLS: usize = 256;
const MAX_CACHED_KEYS: usize = 4096;
/// Objects of these names, or under these keys, describe parts of files.
const PARTS: [&str; 6] =
    ["sections", "pe-section", "elf-section", "macho-section", "resource_details", "overlay"];

pub(crate) struct Walk<'a> {
    options: &'a Options,
    /// Keys that hold digests although their names do not say so.
    keys: &'a [String],
    /// Takes a row, and says whether to go on.
    emit: &'a mut dyn FnMut(&Columns, &Cells) -> bool,
    progress: &'a Cell<usize>,
    names: HashMap<String, Name>,
    /// When surveying: the lengths of the digests under each key that says nothing.
    pub survey: Option<BTreeMap<String, BTreeSet<usize>>>,
}

#[derive(Default)]
struct Row {
    names: Vec<Name>,
    cells: Cells,
    is_part: bool,
}

/// A name for what has none, or whose key is itself the digest.
const fn unnamed(role: Role, chosen: bool, value_rank: Option<usize>) -> Name {
    Name { role, chosen, value_rank, mentions_algorithm: false }
}

impl<'a> Walk<'a> {
    pub fn new(
        options: &'a Options,
        keys: &'a [String],
        emit: &'a mut dyn FnMut(&Columns, &Cells) -> bool,
        progress: &'a Cell<usize>,
    ) -> Self {
        Self { options, keys, emit, progress, names: HashMap::new(), survey: None }
    }

    pub fn values<'de, R: serde_json::de::Read<'de>>(
        &mut self,
        mut parser: serde_json::Deserializer<R>,
    ) -> serde_json::Result<()> {
        // `end` only looks ahead, and fails while another value follows.
        while let Err(error) = parser.end() {
            if error.is_io() {
                return Err(error);
            }
            let name = unnamed(Role::Digest, false, None);
            Node { walk: self, key: "", name, row: None, ignored: false }
                .deserialize(&mut parser)?;
        }
        Ok(())
    }

    fn name(&mut self, key: &str) -> Name {
        if let Some(name) = self.names.get(key) {
            return *name;
        }
        let mut name = Name::new(key.as_bytes(), None, self.options);
        if self.keys.iter().any(|known| known == key) {
            name.role = Role::Digest;
        }
        if self.names.len() < MAX_CACHED_KEYS && key.len() < 64 {
            self.names.insert(key.to_owned(), name);
        }
        name
    }

    fn finish<E: de::Error>(&mut self, row: &mut Row) -> Result<(), E> {
        let columns = Columns::by_name(&row.names, self.options);
        let goes_on = row.is_part || columns.keys.is_empty() || (self.emit)(&columns, &row.cells);
        row.names.clear();
        row.cells.clear();
        if goes_on { Ok(()) } else { Err(E::custom("stopped")) }
    }
}

/// One value, under `key`. A scalar joins `row`, or is a row by itself if it is in an array.
struct Node<'w, 'a> {
    walk: &'w mut Walk<'a>,
    key: &'w str,
    name: Name,
    row: Option<&'w mut Row>,
    ignored: bool,
}

impl<'de> DeserializeSeed<'de> for Node<'_, '_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        self.walk.progress.set(0);
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Node<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any JSON value")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        let Self { walk, key, name, row, ignored } = self;
        if ignored {
            return Ok(());
        }
        if let (Some(survey), Role::Unknown | Role::Value) = (&mut walk.survey, name.role)
            && let Some(digest) = token::digest(text.as_bytes(), None, walk.options)
        {
            survey.entry(key.to_owned()).or_default().insert(digest.algorithm.digest_len());
        }
        let mut alone = Row::default();
        let (is_alone, row) = (row.is_none(), row.unwrap_or(&mut alone));
        row.is_part |= key == "name" && PARTS[1..4].contains(&text);
        if name.chosen
            || name.value_rank.is_some()
            || !matches!(name.role, Role::Unknown | Role::Text | Role::Foreign)
        {
            row.names.push(name);
            row.cells.push(text.as_bytes());
        }
        if is_alone || row.names.len() >= MAX_CELLS { walk.finish(row) } else { Ok(()) }
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<(), E> {
        self.visit_str(&number.to_string())
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<(), E> {
        self.visit_str(&number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<(), E> {
        self.visit_str(&format!("{number:?}").replace('e', "e+"))
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<(), E> {
        self.visit_str(if value { "true" } else { "false" })
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let Self { walk, key, name, ignored, .. } = self;
        while items.next_element_seed(Node { walk, key, name, row: None, ignored })?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        let Self { walk, name: outer, row, ignored, .. } = self;
        // The members of `"hashes": {...}` belong to the object around it, which has their label.
        let mut own = Row::default();
        let is_flattened = outer.role == Role::Digest && row.is_some();
        let row = row.filter(|_| is_flattened).unwrap_or(&mut own);
        while let Some(key) = members.next_key::<String>()? {
            let ignored = ignored || row.is_part;
            let is_key = !ignored
                && outer.role == Role::Digest
                && token::looks_damaged(key.as_bytes(), walk.options);
            if is_key {
                // A map from digests to their values.
                let mut entry =
                    Row { names: vec![unnamed(Role::Digest, false, None)], ..Row::default() };
                entry.cells.push(key.as_bytes());
                let name = unnamed(Role::Text, false, Some(0));
                members.next_value_seed(Node {
                    walk,
                    key: "",
                    name,
                    row: Some(&mut entry),
                    ignored,
                })?;
                walk.finish(&mut entry)?;
            } else {
                let (name, ignored) = (walk.name(&key), ignored || PARTS.contains(&&*key));
                members.next_value_seed(Node { walk, key: &key, name, row: Some(row), ignored })?;
            }
        }
        if is_flattened { Ok(()) } else { walk.finish(row) }
    }
}
