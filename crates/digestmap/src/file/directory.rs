//! Opens a file: checks the header and the directory, and finds each table's sections.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use xxhash_rust::xxh3::xxh3_64;

use crate::error::{corrupt, ensure};
use crate::file::disk::Disk;
use crate::file::page_checks::PageChecks;
use crate::file::sections::Damage;
use crate::format::stripes;
use crate::format::{self, Descriptor, Fence, Header, Kind, Order, Part, RANK_BLOCK, Section};
use crate::{Algorithm, Error, ValueKind};

/// Where each section of the file is. Every range lies within the file.
pub(crate) struct Directory {
    pub version: u32,
    pub sections: Vec<Section>,
    /// Shortest digests first.
    pub tables: Vec<TableLayout>,
    pub label_ends: Range<usize>,
    pub label_text: Range<usize>,
    pub label_pages: Option<PageChecks>,
    pub metadata: String,
    /// Whether every byte has passed its checksum.
    pub is_verified: AtomicBool,
    /// Why checking all of them failed, so that not every checked lookup has to find that out again.
    pub damage: OnceLock<Damage>,
    pub disk: Disk,
}

pub(crate) struct TableLayout {
    pub algorithm: Algorithm,
    pub record_len: usize,
    pub value_kind: Option<ValueKind>,
    pub value_len: usize,
    pub parts: Range<usize>,
    pub pilots: Range<usize>,
    pub overflow: Range<usize>,
    pub records: Range<usize>,
    pub filter: Range<usize>,
    pub values: Range<usize>,
    pub is_ordered: bool,
    pub fences: Range<usize>,
    /// The bytes in a large count, or 0 if the table has none.
    pub large_len: usize,
    pub large_ranks: Range<usize>,
    pub large_counts: Range<usize>,
    pub pages: Option<PageChecks>,
}

impl Directory {
    pub fn parse(file: &[u8]) -> Result<Self, Error> {
        let header = header(file)?;
        let sections = sections(file, &header)?;
        let mut tables = sections
            .iter()
            .filter(|section| section.kind.get() == Kind::Descriptor as u64)
            .map(|descriptor| TableLayout::parse(file, sections, descriptor))
            .collect::<Result<Vec<_>, _>>()?;
        tables.sort_by_key(|table| table.algorithm);
        ensure(
            tables.iter().all(|table| table.value_kind == tables[0].value_kind),
            "its tables hold different kinds of value",
        )?;
        let label_ends = locate(sections, Kind::LabelEnds, 0);
        ensure(label_ends.len().is_multiple_of(8), "the label ends have the wrong length")?;
        Ok(Self {
            version: header.version.get() as u32,
            sections: sections.to_vec(),
            tables,
            label_ends,
            label_text: locate(sections, Kind::LabelText, 0),
            label_pages: PageChecks::new(stripes::OF_FILE, |kind| locate(sections, kind, 0))?,
            metadata: metadata(file, sections)?,
            disk: Disk::default(),
            damage: OnceLock::new(),
            is_verified: AtomicBool::new(false),
        })
    }
}

fn header(file: &[u8]) -> Result<Header, Error> {
    let found = file.len() as u64;
    if !file.iter().zip(format::MAGIC).all(|(&byte, magic)| byte == magic) {
        return Err(Error::WrongMagic);
    }
    let Some(bytes) = file.get(..size_of::<Header>()) else {
        return Err(Error::Truncated { expected: size_of::<Header>() as u64, found });
    };
    let header: Header = *bytemuck::from_bytes(bytes);
    // A later version may lay out the rest differently, so the version is checked first.
    let version = header.version.get() as u32;
    if version > format::VERSION {
        return Err(Error::NewerVersion { found: version, supported: format::VERSION });
    }
    compare("header", header.checksum.get(), xxh3_64(header.checked_bytes()))?;
    ensure(version != 0, "its format version is 0")?;
    let expected = header.file_len.get();
    if found < expected {
        return Err(Error::Truncated { expected, found });
    }
    ensure(found == expected, "other bytes follow its end")?;
    Ok(header)
}

fn sections<'a>(file: &'a [u8], header: &Header) -> Result<&'a [Section], Error> {
    let count = header.sections.get();
    ensure(count <= format::MAX_SECTIONS as u64, "it has too many sections")?;
    let start = file.len().saturating_sub(count as usize * size_of::<Section>());
    ensure(start >= size_of::<Header>(), "the directory overlaps the header")?;
    compare("directory", header.directory_checksum.get(), xxh3_64(&file[start..]))?;
    let sections: &[Section] = bytemuck::cast_slice(&file[start..]);

    let mut end = size_of::<Header>() as u64;
    for (i, section) in sections.iter().enumerate() {
        let offset = section.offset.get();
        ensure(offset >= end, "its sections overlap")?;
        ensure(offset.is_multiple_of(format::ALIGNMENT), "a section is misaligned")?;
        end = offset.saturating_add(section.len.get());
        ensure(end <= start as u64, "a section lies outside the file")?;
        let identity = |section: &Section| (section.kind.get(), section.table.get());
        if section.name().is_some() {
            let repeated = sections[..i].iter().any(|other| identity(other) == identity(section));
            ensure(!repeated, "a section appears twice")?;
        } else if section.flags.get() & format::REQUIRED != 0 {
            let found = section.kind.get() as u32;
            return Err(Error::Unsupported { what: "section kind", found });
        }
    }
    Ok(sections)
}

impl TableLayout {
    fn parse(file: &[u8], sections: &[Section], section: &Section) -> Result<Self, Error> {
        ensure(section.len.get() == size_of::<Descriptor>() as u64, "a descriptor is misshapen")?;
        let descriptor: &Descriptor = bytemuck::from_bytes(checked(file, section)?);
        let digest_len = section.table.get();
        let algorithm = std::str::from_utf8(&descriptor.name)
            .ok()
            .and_then(|name| Algorithm::new(name.trim_end_matches('\0'), digest_len as usize).ok())
            .ok_or(corrupt("a table names no valid algorithm"))?;
        let value_kind = match descriptor.value_kind.get() {
            format::NO_VALUES => None,
            format::COUNT_VALUES => Some(ValueKind::Count),
            format::LABEL_VALUES => Some(ValueKind::Label),
            found => return Err(Error::Unsupported { what: "value kind", found: found as u32 }),
        };
        let order = order(file, sections, digest_len)?;
        let find = |kind| locate(sections, kind, digest_len);
        let table = Self {
            algorithm,
            record_len: descriptor.record_len.get() as usize,
            value_kind,
            value_len: descriptor.value_len.get() as usize,
            parts: find(Kind::Parts),
            pilots: find(Kind::Pilots),
            overflow: find(Kind::Overflow),
            records: find(Kind::Records),
            filter: find(Kind::Filter),
            values: find(Kind::Values),
            is_ordered: order.is_some(),
            fences: find(Kind::Fences),
            large_len: order.map_or(0, |order| order.large_len.get() as usize),
            large_ranks: find(Kind::LargeRanks),
            large_counts: find(Kind::LargeCounts),
            pages: PageChecks::new(stripes::OF_TABLE, find)?,
        };
        table.check(descriptor.keys.get())?;
        Ok(table)
    }

    fn check(&self, keys: u64) -> Result<(), Error> {
        let one_per_key = |range: &Range<usize>, each: usize| {
            keys.checked_mul(each as u64) == Some(range.len() as u64)
        };
        let record_lens = [self.algorithm.digest_len(), format::TRUNCATED_LEN];
        let value_lens = if self.value_kind.is_some() { 1..=8 } else { 0..=0 };
        ensure(
            record_lens.contains(&self.record_len)
                && value_lens.contains(&self.value_len)
                && one_per_key(&self.records, self.record_len)
                && one_per_key(&self.values, self.value_len)
                && !self.parts.is_empty()
                && self.parts.len().is_multiple_of(size_of::<Part>())
                && !self.pilots.is_empty()
                && self.filter.len().is_multiple_of(8)
                && self.has_sound_fences()
                && self.has_sound_large_counts(),
            "a table's sections do not match its descriptor",
        )
    }

    fn has_sound_fences(&self) -> bool {
        let parts = self.parts.len() / size_of::<Part>();
        self.fences.is_empty()
            || self.is_ordered
                && parts.is_power_of_two()
                && self.fences.len() == parts * size_of::<Fence>()
    }

    fn has_sound_large_counts(&self) -> bool {
        if self.large_len == 0 {
            return self.large_ranks.is_empty() && self.large_counts.is_empty();
        }
        let blocks = (self.records.len() / self.record_len).div_ceil(RANK_BLOCK);
        self.value_kind == Some(ValueKind::Count)
            && self.large_ranks.len() == 8 * blocks
            && self.large_counts.len().is_multiple_of(self.large_len)
    }
}

/// What marks a table as ordered, if it is.
fn order(file: &[u8], sections: &[Section], table: u64) -> Result<Option<Order>, Error> {
    let Some(section) = find(sections, Kind::Order, table) else { return Ok(None) };
    let misshapen = "a table's order is misshapen";
    ensure(section.len.get() == size_of::<Order>() as u64, misshapen)?;
    let order: Order = *bytemuck::from_bytes(checked(file, section)?);
    ensure(order.large_len.get() <= 8, misshapen).map(|()| Some(order))
}

fn metadata(file: &[u8], sections: &[Section]) -> Result<String, Error> {
    let Some(section) = find(sections, Kind::Metadata, 0) else { return Ok(String::new()) };
    ensure(section.len.get() <= format::MAX_METADATA_LEN as u64, "the metadata is too long")?;
    let text = std::str::from_utf8(checked(file, section)?).ok();
    text.filter(|text| text.ends_with('\0') && text.matches('\0').count().is_multiple_of(2))
        .map(str::to_owned)
        .ok_or(corrupt("the metadata is misshapen"))
}

fn find(sections: &[Section], kind: Kind, table: u64) -> Option<&Section> {
    sections.iter().find(|s| s.kind.get() == kind as u64 && s.table.get() == table)
}

/// The bytes of a section; none if it is absent.
fn locate(sections: &[Section], kind: Kind, table: u64) -> Range<usize> {
    find(sections, kind, table).map_or(0..0, range)
}

pub(crate) fn range(section: &Section) -> Range<usize> {
    let start = section.offset.get() as usize;
    start..start + section.len.get() as usize
}

fn checked<'a>(file: &'a [u8], section: &Section) -> Result<&'a [u8], Error> {
    let bytes = &file[range(section)];
    compare_section(section, xxh3_64(bytes)).map(|()| bytes)
}

pub(crate) fn compare_section(section: &Section, found: u64) -> Result<(), Error> {
    compare(section.name().unwrap_or("optional section"), section.checksum.get(), found)
}

fn compare(section: &'static str, expected: u64, found: u64) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Checksum { section, expected, found }) }
}
