//! Opens what holds lists: folders, compressed files and archives. Content decides, not the name.

use std::cell::Cell;
use std::fs::{self, File, Metadata};
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::rc::Rc;

use digestmap_support::escape;
use tempfile::NamedTempFile;

use crate::chunks::read_once;
use crate::error::Fault;
use crate::folder::{Names, is_litter};
use crate::reader::{Halt, Reader};
use crate::{Format, binary, sqlite, text};

const MAX_ARCHIVE_DEPTH: usize = 4;
const MAX_FOLDER_DEPTH: usize = 32;
/// The memory that a zip file's directory takes, for each file.
const PER_ZIP_ENTRY: u64 = 512;
/// Bytes that tell what a file is. A tar file's mark comes last.
const HEAD: usize = 264;

const UNSUPPORTED: [(&[u8], &str); 5] = [
    (b"\xfd7zXZ\0", "xz"),
    (b"BZh91AY&SY", "bzip2"),
    (b"7z\xbc\xaf\x27\x1c", "7-Zip"),
    (b"Rar!\x1a\x07", "RAR"),
    (b"\x04\x22\x4d\x18", "LZ4"),
];

/// Where a stream comes from.
#[derive(Clone, Copy)]
pub(crate) struct Origin<'a> {
    /// The file's own name, without its folder.
    pub name: &'a [u8],
    /// The file that the stream is the whole of, if it is a regular one.
    pub path: Option<&'a Path>,
    /// Whether it is one of a folder's or an archive's files.
    pub is_member: bool,
    /// Whether its writer may wait for an answer before it writes more.
    pub is_live: bool,
    pub depth: usize,
}

impl Origin<'_> {
    pub const STREAM: Self =
        Self { name: &[], path: None, is_member: false, is_live: true, depth: 0 };
}

pub(crate) fn path(reader: &mut Reader<'_, '_>, path: &Path, depth: usize) -> Result<(), Halt> {
    reader.open(escape::path(path))?;
    let metadata = fs::metadata(path)?;
    if metadata.is_dir() {
        if depth == MAX_FOLDER_DEPTH {
            return Err(Fault::fatal(
                "folders are nested deeper than the limit of 32",
                "check for a loop of links",
            )
            .into());
        }
        return Names::read(path)?
            .iter()
            .try_for_each(|name| self::path(reader, &path.join(name), depth + 1));
    }
    let identity = |metadata: &Metadata| (metadata.dev(), metadata.ino());
    if depth > 0
        && (!metadata.is_file()
            || reader.excluded.as_ref().map(identity) == Some(identity(&metadata)))
    {
        return Ok(());
    }
    let origin = Origin {
        name: path.file_name().unwrap_or_default().as_encoded_bytes(),
        path: metadata.is_file().then_some(path),
        is_member: depth > 0,
        is_live: !metadata.is_file(),
        depth: 0,
    };
    counted(reader, &mut File::open(path)?, origin)
}

/// Reads a stream whose bytes count as progress.
pub(crate) fn counted(
    reader: &mut Reader<'_, '_>,
    input: &mut dyn Read,
    origin: Origin<'_>,
) -> Result<(), Halt> {
    let mut input = Counting { input, count: reader.bytes_read.clone() };
    member(reader, &mut input, origin)
}

/// As `stream`, but among other files, one that is no list can be skipped as a bad line can.
fn member(
    reader: &mut Reader<'_, '_>,
    input: &mut dyn Read,
    origin: Origin<'_>,
) -> Result<(), Halt> {
    match stream(reader, input, origin) {
        Err(Halt::Fault(fault))
            if fault.skippable && origin.is_member && reader.options.skip_bad =>
        {
            reader.row(|_| Err(fault))
        }
        result => result,
    }
}

fn stream(
    reader: &mut Reader<'_, '_>,
    input: &mut dyn Read,
    origin: Origin<'_>,
) -> Result<(), Halt> {
    let options = reader.options;
    let prompt = options.rows && origin.is_live;
    let mut head = Vec::new();
    let is_line = |head: &[u8]| head.contains(&b'\n') && !binary::ENCASE_MAGIC.starts_with(head);
    let mut at_end = false;
    while head.len() < HEAD && !at_end && !(prompt && is_line(&head)) {
        let most = if prompt { 4096 } else { HEAD - head.len() };
        at_end = read_once(input, &mut head, most)? == 0;
    }
    // A terminal would wait for a second end of input.
    let input = &mut Cursor::new(&head).chain(input.take(if at_end { 0 } else { u64::MAX }));
    let starts = |magic: &[u8]| head.starts_with(magic);

    let inner = Origin { path: None, is_live: false, depth: origin.depth + 1, ..origin };
    if origin.depth > MAX_ARCHIVE_DEPTH {
        Err(Fault::fatal("archives are nested deeper than the limit of 4", "unpack the outer ones")
            .into())
    } else if matches!(head[..], [0x1f, 0x8b, 8, 0..32, ..]) {
        stream(reader, &mut flate2::read::MultiGzDecoder::new(input), inner)
    } else if starts(b"\x28\xb5\x2f\xfd") || matches!(head[..], [0x50..0x60, 0x2a, 0x4d, 0x18, ..])
    {
        let mut decoder = zstd::Decoder::new(input)?;
        decoder.window_log_max(options.unpack_memory.max(1).ilog2().clamp(10, 31))?;
        stream(reader, &mut decoder, inner).map_err(explain_window)
    } else if starts(b"PK\x03\x04") || starts(b"PK\x05\x06") {
        let file = seekable(reader, input, origin)?;
        archive(reader, file, inner)
    } else if options.format == Some(Format::Raw) && !starts(&digestmap::format::MAGIC) {
        binary::raw(reader, input)
    } else if starts(&digestmap::format::MAGIC[..5]) {
        let file = seekable(reader, input, origin)?;
        binary::index(reader, &file)
    } else if starts(sqlite::MAGIC) {
        let database = match origin.path {
            Some(path) => sqlite::open(path, &head)?,
            // SQLite needs a name to open. The copy loses it straight afterwards.
            None => {
                let copy = spool(reader, input, |folder| NamedTempFile::new_in(folder))?;
                sqlite::open(copy.path(), &head)?
            }
        };
        sqlite::read(reader, &database)
    } else if starts(binary::ENCASE_MAGIC) {
        binary::encase(reader, input)
    } else if starts(b"%PDF-") && origin.is_member {
        reader.format("PDF, passed over".to_owned());
        Ok(())
    } else if let Some(kind) = unsupported(&head) {
        Err(Fault::fatal(
            format!("{kind} files are not read"),
            "unpack it, to a folder or into a pipe",
        )
        .into())
    } else {
        text::read(reader, origin.name, &head, input, prompt)
    }
}

fn unsupported(head: &[u8]) -> Option<&'static str> {
    let by_magic =
        UNSUPPORTED.iter().find(|(magic, _)| head.starts_with(magic)).map(|(_, kind)| *kind);
    by_magic.or((head.get(257..262) == Some(b"ustar") && head.contains(&0)).then_some("tar"))
}

fn explain_window(halt: Halt) -> Halt {
    match halt {
        Halt::Fault(fault) if fault.cause.contains("too much memory") => Fault {
            remedy: "raise --memory, or unpack it into a pipe with `zstd -dc --long=31`",
            ..fault
        }
        .into(),
        other => other,
    }
}

/// How many files a zip file says that it has, at the end of its directory.
fn entries_of(file: &mut File) -> io::Result<u64> {
    let mut tail = Vec::new();
    file.seek(io::SeekFrom::Start(file.metadata()?.len().saturating_sub(66 << 10)))?;
    file.read_to_end(&mut tail)?;
    let field = |mark: &[u8], at: usize, len: usize| {
        let record = &tail[memchr::memmem::rfind(&tail, mark)?..];
        record.get(at..at + len).map(digestmap::format::read_le)
    };
    let short = field(b"PK\x05\x06", 10, 2).unwrap_or(0);
    Ok(if short == 0xffff { field(b"PK\x06\x06", 32, 8).unwrap_or(short) } else { short })
}

fn archive(reader: &mut Reader<'_, '_>, mut file: File, origin: Origin<'_>) -> Result<(), Halt> {
    let fault =
        |error| Fault::reported(error, "fetch the archive again, or unpack it with another tool");
    let (entries, most) = (entries_of(&mut file)?, reader.options.unpack_memory / PER_ZIP_ENTRY);
    if entries > most {
        let cause =
            format!("the archive has {entries} files, and the memory limit allows for {most}");
        return Err(Fault::fatal(cause, "raise --memory, or unpack it to a folder").into());
    }
    let outer = reader.job.file.clone();
    // The bytes of a copy have been counted already.
    let count = if origin.depth == 1 { reader.bytes_read.clone() } else { Rc::default() };
    let mut archive =
        zip::ZipArchive::new(BufReader::new(Counting { input: file, count })).map_err(fault)?;
    if archive
        .index_for_name("[Content_Types].xml")
        .or(archive.index_for_name("META-INF/manifest.xml"))
        .is_some()
    {
        return Err(Fault::fatal(
            "this is a spreadsheet or another office document",
            "save it as CSV",
        )
        .into());
    }
    for position in 0..archive.len() {
        let mut entry = archive.by_index(position).map_err(fault)?;
        let path = entry.name_raw().to_vec();
        let mut names = path.split(|byte| b"/\\".contains(byte));
        if entry.is_file() && !names.clone().any(is_litter) {
            reader.open(format!("{outer}/{}", escape::printable(&path)))?;
            member(
                reader,
                &mut entry,
                Origin { name: names.next_back().unwrap_or_default(), is_member: true, ..origin },
            )?;
        }
    }
    Ok(())
}

/// The file that `input` reads, or a nameless copy of it.
fn seekable(
    reader: &Reader<'_, '_>,
    input: &mut dyn Read,
    origin: Origin<'_>,
) -> Result<File, Fault> {
    match origin.path {
        Some(path) => Ok(File::open(path)?),
        None => spool(reader, input, |folder| tempfile::tempfile_in(folder)),
    }
}

fn spool<F: io::Write + Seek>(
    reader: &Reader<'_, '_>,
    input: &mut dyn Read,
    create: fn(&Path) -> io::Result<F>,
) -> Result<F, Fault> {
    let folder = &reader.options.temp_dir;
    let no_room = |error| {
        Fault::reported(
            format_args!("cannot keep a copy in {}: {error}", folder.display()),
            "make room there, or unpack the input",
        )
    };
    let mut copy = create(folder).map_err(no_room)?;
    let mut buffer = Vec::new();
    while read_once(input, &mut buffer, 64 << 10)? > 0 {
        copy.write_all(&buffer).map_err(no_room)?;
        buffer.clear();
    }
    copy.rewind()?;
    Ok(copy)
}

struct Counting<R> {
    input: R,
    count: Rc<Cell<u64>>,
}

impl<R: Read> Read for Counting<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(buffer).inspect(|&len| self.count.set(self.count.get() + len as u64))
    }
}

impl<R: Seek> Seek for Counting<R> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.input.seek(to)
    }
}
