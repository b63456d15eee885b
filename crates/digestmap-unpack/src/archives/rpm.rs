//! rpm packages: a lead, two headers, and then a compressed cpio archive, the *payload*. Only that is
//! wanted, and the rpm crate would add 13 dependencies to skip the rest.
//!
//! The payload of rpm 6 leaves the names and sizes of its files to the second header.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::io::{self, Read};

use crate::bytes::readers::{Exact, big_endian, up_to};
use crate::bytes::source::Source;
use crate::errors::damaged;
use crate::limits::{Held, Memory};

pub(crate) const MAGIC: &[u8] = b"\xed\xab\xee\xdb";
pub(crate) const LEAD: usize = 96;
pub(crate) const HEADER_MAGIC: &[u8] = b"\x8e\xad\xe8\x01";

// The tags of the arrays that have an item for each file, or for each folder.
const SIZES: u64 = 1028;
const MODES: u64 = 1030;
const TIMES: u64 = 1034;
const FLAGS: u64 = 1037;
const DEVICES: u64 = 1095;
const INODES: u64 = 1096;
const FOLDER_NUMBERS: u64 = 1116;
const NAMES: u64 = 1117;
const FOLDERS: u64 = 1118;
const LONG_SIZES: u64 = 5008;
/// The flag of a file that is listed, and is not in the payload.
const GHOST: u64 = 64;
/// The bytes of memory for each name in [`Lookups`].
const NAME_COST: u64 = 64;

/// The second header, which lists the files.
pub(crate) struct Files<'a> {
    /// For each tag, 16 bytes: the tag, a type, an offset into `data` and a count.
    index: Vec<u8>,
    data: Vec<u8>,
    lookups: OnceCell<Lookups>,
    _held: Held<'a>,
}

struct Lookups {
    /// Where each name and each folder's path starts in the data.
    names: Vec<usize>,
    folders: Vec<usize>,
    /// For each device and inode, how many names it has, and the number of the last.
    links: HashMap<(u64, u64), (u64, usize)>,
}

pub(crate) struct File {
    pub path: Vec<u8>,
    pub mode: u64,
    pub modified: Option<u64>,
    pub len: u64,
    pub identity: (u64, u64),
    pub links: u64,
    /// Of several names for one file, only the last has its contents.
    pub is_last_link: bool,
}

/// Reads up to where the payload starts.
pub(crate) fn read_headers<'a>(
    input: &mut Source<'_>,
    memory: &'a Memory<'a>,
) -> io::Result<Files<'a>> {
    input.skip(LEAD as u64)?;
    // The first header, which has the signatures, is padded to a multiple of 8 bytes.
    let [index, data] = lengths(input)?;
    input.skip((index + data).next_multiple_of(8))?;
    let [index, data] = lengths(input)?;
    let mut held = memory.hold(index + data)?;
    let mut read = |len| up_to(&mut Exact(input.take(len)), len as usize);
    let (index, data) = (read(index)?, read(data)?);
    let count = |tag| array(&index, tag).map_or(0, |(_, count)| count as u64);
    held.add(NAME_COST * (count(NAMES) + count(FOLDERS)))?;
    Ok(Files { index, data, lookups: OnceCell::new(), _held: held })
}

/// The lengths of a header's index and of its data.
fn lengths(input: &mut dyn Read) -> io::Result<[u64; 2]> {
    let mut start = [[0; 4]; 4];
    input.read_exact(start.as_flattened_mut())?;
    if start[0] != HEADER_MAGIC {
        return Err(damaged("in the rpm package: a header is invalid"));
    }
    let [tags, data] = [start[2], start[3]].map(|field| u64::from(u32::from_be_bytes(field)));
    Ok([16 * tags, data])
}

/// The offset and the number of items of the array that has this `tag`.
fn array(index: &[u8], tag: u64) -> Option<(usize, usize)> {
    let entry = index.chunks_exact(16).find(|entry| big_endian(entry, 0, 4) == Some(tag))?;
    Some((big_endian(entry, 8, 4)? as usize, big_endian(entry, 12, 4)? as usize))
}

impl Files<'_> {
    /// The file that has this `number`.
    pub fn get(&self, number: usize) -> Option<File> {
        let Lookups { names, folders, links } = self.lookups.get_or_init(|| self.lookups());
        let text = |start: &usize| self.data[*start..].split(|&byte| byte == 0).next();
        let folder = text(folders.get(self.item(FOLDER_NUMBERS, 4, number)? as usize)?)?;
        let identity = self.identity(number);
        let (links, last) = identity.and_then(|it| links.get(&it)).copied().unwrap_or((1, number));
        Some(File {
            path: [folder.strip_prefix(b"/").unwrap_or(folder), text(names.get(number)?)?].concat(),
            mode: self.item(MODES, 2, number)?,
            modified: self.item(TIMES, 4, number),
            len: self.item(LONG_SIZES, 8, number).or_else(|| self.item(SIZES, 4, number))?,
            identity: identity.unwrap_or_default(),
            links,
            is_last_link: last == number,
        })
    }

    fn item(&self, tag: u64, len: usize, number: usize) -> Option<u64> {
        let (start, _) = array(&self.index, tag).filter(|&(_, count)| number < count)?;
        big_endian(&self.data, start.checked_add(number.checked_mul(len)?)?, len)
    }

    /// The device and the inode of a regular file that is in the payload.
    fn identity(&self, number: usize) -> Option<(u64, u64)> {
        let is_regular = self.item(MODES, 2, number)? >> 12 == 0o10;
        let is_ghost = self.item(FLAGS, 4, number).is_some_and(|flags| flags & GHOST != 0);
        let inode =
            self.item(INODES, 4, number).filter(|&inode| inode > 0 && is_regular && !is_ghost);
        Some((self.item(DEVICES, 4, number).unwrap_or(0), inode?))
    }

    fn lookups(&self) -> Lookups {
        let starts = |tag| {
            let (first, count) = array(&self.index, tag).unwrap_or_default();
            let next =
                |&start: &usize| Some(start + memchr::memchr(0, self.data.get(start..)?)? + 1);
            let starts = std::iter::successors(Some(first), next);
            Vec::from_iter(starts.take(count).filter(|&start| start < self.data.len()))
        };
        let (names, mut links) = (starts(NAMES), HashMap::<_, (u64, usize)>::new());
        for number in 0..names.len() {
            if let Some(file) = self.identity(number).map(|it| links.entry(it).or_default()) {
                *file = (file.0 + 1, number);
            }
        }
        Lookups { names, folders: starts(FOLDERS), links }
    }
}
