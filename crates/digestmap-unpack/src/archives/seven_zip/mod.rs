//! 7z archives. Their members are compressed together in *blocks*, which are read in order.
//!
//! The sevenz-rust2 crate does the reading. `census` first finds out how much memory that will take,
//! and `coders` decodes the blocks in Deflate64, which the crate does not.

mod census;
mod coders;

use std::io::{self, Read};

use digestmap_support::attributes::{Attributes, windows_time};
use sevenz_rust2::{Archive, ArchiveEntry, Block, BlockDecoder, EncoderMethod, Error, Password};

use crate::bytes::readers::{Exact, Observed, Verified, again, drain, has_crc, little_endian};
use crate::bytes::stored::Stored;
use crate::errors::{cut_off, damaged, too_much_memory, unsupported};
use crate::limits::{Level, Memory};
use crate::member::{Entry, Input, Visit};

/// What an archive starts with.
pub(crate) const MAGIC: &[u8] = b"7z\xbc\xaf\x27\x1c";
/// The length of the first header, which says where the directory is.
const START: u64 = 32;

/// Whether `head` has a first header with the right CRC, or the blank one that 7-Zip writes first and
/// fills in last.
pub(crate) fn has_sound_header(head: &[u8]) -> bool {
    has_crc(head, 12..32, 8)
        || head.len() > 32 && matches!(head[6..8], [0, 2..=4]) && head[8..32] == [0; 24]
}

fn explain(error: Error) -> io::Error {
    match error {
        Error::Io(error, _) => error,
        Error::UnsupportedCompressionMethod(method) if !method.contains("AES") => {
            unsupported(format_args!("7z's method {method} is not read"))
        }
        Error::UnsupportedCompressionMethod(_) | Error::PasswordRequired => {
            unsupported("it is encrypted")
        }
        Error::MaxMemLimited { .. } => too_much_memory(),
        error => damaged(format_args!("in the 7z archive: {error}")),
    }
}

/// Passes each entry of the archive that `bytes` start with to `visit`, and returns its length. If a
/// block is damaged or encrypted, its remaining members are unreadable, and the next block is read.
pub(crate) fn entries<E: From<io::Error>>(
    bytes: Stored,
    level: &Level,
    memory: &Memory<'_>,
    visit: Visit<'_, E>,
) -> Result<u64, E> {
    let head = bytes.window(0, START as usize)?;
    let field = |at| little_endian(&head, at, 8).unwrap_or(0);
    let start = START.saturating_add(field(12));
    let end = start.saturating_add(field(20));
    if !has_crc(&head, 12..32, 8) || end > bytes.len() {
        return Err(cut_off().into());
    } else if start == end {
        return Ok(end);
    }
    let _directory = census::hold_directory(&bytes, start..end, memory)?;
    let archive = Archive::read(&mut bytes.clone(), &Password::empty()).map_err(explain)?;
    for number in 0..archive.blocks.len() {
        read_block(&archive, number, &bytes, level, memory, visit)?;
    }
    for (file, block) in archive.files.iter().zip(&archive.stream_map.file_block_index) {
        if block.is_none() {
            pass_on(file, Ok(&mut io::empty()), visit)?;
        }
    }
    Ok(end)
}

fn read_block<E: From<io::Error>>(
    archive: &Archive,
    number: usize,
    bytes: &Stored,
    level: &Level,
    memory: &Memory<'_>,
    visit: Visit<'_, E>,
) -> Result<(), E> {
    let (block, password, mut source) = (&archive.blocks[number], Password::empty(), bytes.clone());
    let decoder = BlockDecoder::new(1, number, archive, &password, &mut source);
    let first = archive.stream_map.block_first_file_index[number];
    let files = &archive.files[first..first + decoder.entry_count()];
    let (mut visited, mut failure) = (0, None);
    let mut each = |file: &ArchiveEntry, input: &mut dyn Read| {
        let mut input = Observed::new(input, |bytes| level.add_decoded(bytes.len() as u64));
        visited += 1;
        failure = pass_on(file, Ok(&mut input), visit).err();
        // The next member starts where this one ends.
        if failure.is_some() { Ok(false) } else { drain(&mut input).map(|()| true) }
    };
    let decoded = memory.hold(0).and_then(|mut held| {
        let window = coders::window(block);
        held.fill_window(window, window)?;
        let is_deflate64 = |id| id == EncoderMethod::ID_DEFLATE64;
        if block.coders.iter().any(|coder| is_deflate64(coder.encoder_method_id())) {
            return decode_chain(block, packed(archive, number, bytes), files, &mut each);
        }
        decoder
            .for_each_entries(&mut |file, input| Ok(each(file, input)?))
            .map(drop)
            .map_err(explain)
    });
    failure.map_or(Ok(()), Err)?;
    let Err(error) = decoded else { return Ok(()) };
    files[visited..].iter().try_for_each(|file| pass_on(file, Err(again(&error)), visit))
}

/// The first packed stream of a block.
fn packed(archive: &Archive, block: usize, bytes: &Stored) -> Stored {
    let stream = archive.stream_map.block_first_pack_stream_index()[block];
    let field = |list: &[u64]| list.get(stream).copied().unwrap_or(0);
    let offset = archive.pack_pos().saturating_add(field(archive.stream_map.pack_stream_offsets()));
    let start = START.saturating_add(offset);
    bytes.slice(start..start.saturating_add(field(archive.pack_sizes())))
}

/// Decodes a block whose coders feed each other in turn, and gives `each` its `files`.
fn decode_chain(
    block: &Block,
    packed: Stored,
    files: &[ArchiveEntry],
    each: &mut dyn FnMut(&ArchiveEntry, &mut dyn Read) -> io::Result<bool>,
) -> io::Result<()> {
    let mut input: Box<dyn Read> = Box::new(packed);
    for (number, coder) in block.ordered_coder_iter() {
        let len = block.get_unpack_size_at_index(number);
        input = coders::decoder(coder.encoder_method_id(), coder.properties(), len, input)?;
    }
    for file in files {
        let crc = file.has_crc.then_some(file.crc as u32);
        if !each(file, &mut Verified::new(Exact((&mut input).take(file.size)), file.size, crc))? {
            break;
        }
    }
    Ok(())
}

fn pass_on<E>(
    file: &ArchiveEntry,
    input: io::Result<&mut dyn Read>,
    visit: Visit<'_, E>,
) -> Result<(), E> {
    // On Unix, the high half of the attributes is the file's mode.
    let is_link = file.windows_attributes & 0xf000_8000 == 0xa000_8000;
    let mut empty = io::empty();
    let entry = match input {
        _ if !file.has_stream && (file.is_directory || file.is_anti_item) => return Ok(()),
        _ if is_link => Entry::Special,
        _ if !file.has_stream => Entry::File(Input::Stream(&mut empty)),
        Ok(input) => Entry::File(Input::Stream(input)),
        Err(error) => Entry::Unreadable(error),
    };
    let attributes = Attributes {
        modified: windows_time(file.last_modified_date.into())
            .filter(|_| file.has_last_modified_date),
        created: windows_time(file.creation_date.into()).filter(|_| file.has_creation_date),
        mode: (file.windows_attributes & 0x8000 != 0).then_some(file.windows_attributes >> 16),
        ..Attributes::default()
    };
    visit(file.name.as_bytes(), attributes, entry)
}
