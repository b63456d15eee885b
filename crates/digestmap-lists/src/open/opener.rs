//! Walks folders, and opens compressed files and archives, until it comes to what may be a list.

use std::cell::{Cell, OnceCell};
use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::Path;

use digestmap_support::system::{Identity, files};
use digestmap_unpack::compression::Compression;
use digestmap_unpack::format::HEAD;
use digestmap_unpack::zip::{self, Zip};
use digestmap_unpack::{Counted, drain, seven_zip, spool, tar};

use super::content::{Content, IndexSource, Origin, Visitor};
use super::folder::{self, MAX_DEPTH as MAX_FOLDER_DEPTH, Names, is_litter};
use super::office::document::{self, Kind};
use super::{clamav, decode};
use crate::bytes::{after_last, read_once};
use crate::error::{Fault, Halt};
use crate::{Format, Options};

/// A gzipped list in a tar.gz in a zip is this deep. An archive that holds itself ends here.
const MAX_ARCHIVE_DEPTH: usize = 4;

/// An index is copied into memory up to this size.
const LARGEST_INDEX_IN_MEMORY: u64 = 64 << 20;
const UNCOMPUTED: &str = "a formula has no stored value, so any digest that it computes is missing; open the workbook and save it again";

const ENCASE: &[u8] = b"HASH\r\n\xff\0";
const SQLITE: &[u8] = b"SQLite format 3\0";
const UNSUPPORTED: [(&[u8], &str); 3] =
    [(seven_zip::MAGIC, "7-Zip"), (b"Rar!\x1a\x07", "RAR"), (b"\x04\x22\x4d\x18", "LZ4")];
const OFFICE: &str = "office document";
const DOCUMENTS: [(&[u8], &str); 2] =
    [(b"%PDF-", "PDF"), (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", OFFICE)];

pub(crate) struct Opener<'a> {
    visitor: &'a mut dyn Visitor,
    options: &'a Options,
    bytes_read: &'a Cell<u64>,
    excluded: Option<Identity>,
    /// The name of the current file, after those of the archives around it.
    name: Vec<u8>,
    /// Whether the folder that the user named has ClamAV signatures anywhere.
    has_signatures: OnceCell<bool>,
}

impl<'a> Opener<'a> {
    pub fn new(
        visitor: &'a mut dyn Visitor,
        options: &'a Options,
        bytes_read: &'a Cell<u64>,
    ) -> Self {
        let excluded = options.exclude.as_ref().and_then(|path| files::identity(path).ok());
        let (name, has_signatures) = Default::default();
        Self { visitor, options, bytes_read, excluded, name, has_signatures }
    }

    pub fn pipe(&mut self, name: &str, input: &mut dyn Read) -> Result<(), Halt> {
        self.enter(name.as_bytes())?;
        self.counted(input, Origin { is_live: true, ..Origin::default() })
    }

    pub fn path(&mut self, path: &Path) -> Result<(), Halt> {
        self.below(path, path, 0)
    }

    fn enter(&mut self, name: &[u8]) -> Result<(), Halt> {
        name.clone_into(&mut self.name);
        self.visitor.enter(name)
    }

    /// Reads `path`, which is `depth` folders below the `root` that the user named.
    fn below(&mut self, root: &Path, path: &Path, depth: usize) -> Result<(), Halt> {
        self.enter(path.as_os_str().as_encoded_bytes())?;
        let exact = &*files::exact(path);
        let metadata = fs::metadata(exact)?;
        if metadata.is_dir() {
            if depth == MAX_FOLDER_DEPTH {
                return Err(Fault::FoldersTooDeep(MAX_FOLDER_DEPTH).into());
            }
            return Names::read(path)?
                .iter()
                .try_for_each(|name| self.below(root, &path.join(name), depth + 1));
        }
        let is_member = depth > 0;
        if is_member
            && (!metadata.is_file()
                || self.excluded.is_some() && self.excluded == files::identity(path).ok())
        {
            return Ok(());
        }
        let name = path.file_name().unwrap_or_default().as_encoded_bytes();
        let has_signatures = || folder::has_any(root, clamav::has_signatures, 0);
        let beside_signatures = is_member
            && clamav::is_allow_list(name)
            && *self.has_signatures.get_or_init(has_signatures);
        let (path, is_live) = (metadata.is_file().then_some(exact), !metadata.is_file());
        let origin = Origin { name, path, is_member, is_live, ..Origin::default() };
        self.counted(&mut File::open(exact)?, Origin { beside_signatures, ..origin })
    }

    /// Reads a stream whose bytes count as progress.
    fn counted(&mut self, input: &mut dyn Read, origin: Origin<'_>) -> Result<(), Halt> {
        let total = self.bytes_read;
        self.stream(&mut Counted { input, count: |len| total.set(total.get() + len) }, origin)
    }

    /// Reads a stream as what its first bytes show it to be.
    fn stream(&mut self, input: &mut dyn Read, origin: Origin<'_>) -> Result<(), Halt> {
        let options = self.options;
        if origin.depth > MAX_ARCHIVE_DEPTH {
            return Err(Fault::ArchivesTooDeep(MAX_ARCHIVE_DEPTH).into());
        }
        let prompt = options.rows && origin.is_live;
        let (head, at_end) = head_of(input, prompt)?;
        // A terminal would wait for a second end of input.
        let input = &mut head.chain(input.take(if at_end { 0 } else { u64::MAX }));
        let starts = |magic: &[u8]| head.starts_with(magic);
        let inner = origin.inner();

        if let Some(compression) = Compression::of(&head) {
            let mut unpacked = compression.decoder(input, options.unpack_memory)?;
            self.stream(&mut unpacked, inner)?;
            Ok(drain(&mut unpacked)?)
        } else if zip::is_start(&head) {
            self.zip(self.seekable(input, origin)?, &head, origin)
        } else if tar::is_header(&head) {
            let is_closed = self.tar(input, inner, &mut |_, _| {})?;
            is_closed.then_some(()).ok_or_else(|| tar::unclosed().into())
        } else if starts(clamav::MAGIC)
            && head.get(..clamav::HEADER).is_some_and(|header| !header.contains(&b'\n'))
        {
            self.clamav(input, inner)
        } else if options.format == Some(Format::Raw) && !starts(&digestmap::format::MAGIC) {
            self.visitor.visit(origin, Content::Raw(input))
        } else if starts(&digestmap::format::MAGIC[..5]) {
            let most = options.unpack_memory.min(LARGEST_INDEX_IN_MEMORY);
            let copy = |input: &mut dyn Read| spool::private(input, most, &options.temp_dir);
            let source = match origin.path {
                Some(path) if path.metadata()?.len() >= most => IndexSource::File(path),
                // Not from `input`, whose bytes count as progress: here the keys are counted instead.
                Some(path) => IndexSource::Copy(copy(&mut File::open(path)?)?),
                None => IndexSource::Copy(copy(input)?),
            };
            self.visitor.visit(origin, Content::Index(source))
        } else if starts(SQLITE) {
            // SQLite needs a name to open.
            let (path, copy) = match origin.path {
                Some(path) => (path.to_owned(), None),
                None => spool::named(input, &options.temp_dir)
                    .map(|copy| (copy.path().to_owned(), Some(copy)))?,
            };
            let has_log = head.get(18) == Some(&2);
            self.visitor.visit(origin, Content::Database { path, copy, has_log })
        } else if starts(ENCASE) {
            self.visitor.visit(origin, Content::EnCase(input))
        } else if let Some((_, kind)) = DOCUMENTS.iter().find(|(magic, _)| starts(magic)) {
            self.visitor.visit(origin, Content::Document(kind))
        } else if let Some((_, kind)) = UNSUPPORTED.iter().find(|(magic, _)| starts(magic)) {
            Err(Fault::CannotUnpack(format!("{kind} files are not read")).into())
        } else if zip::may_follow(&head) && !options.text_keys && !prompt {
            self.zip(self.seekable(input, origin)?, &head, origin)
        } else {
            self.text(input, &head, origin)
        }
    }

    fn text(&mut self, input: &mut dyn Read, head: &[u8], origin: Origin<'_>) -> Result<(), Halt> {
        // The manifest of an unpacked database has the digests of its other files.
        let origin =
            Origin { in_clamav: origin.in_clamav || head.starts_with(clamav::MAGIC), ..origin };
        let (mut text, encoding) = decode::text(head, input)?;
        self.visitor.visit(origin, Content::Text(&mut text, encoding))
    }

    /// Has `read` read the member at `path` of the current archive.
    fn member(
        &mut self,
        path: &[u8],
        origin: Origin<'_>,
        read: impl FnOnce(&mut Self, Origin<'_>) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let is_separator = |byte: u8| b"/\\".contains(&byte);
        if path.split(|&byte| is_separator(byte)).any(is_litter) {
            return Ok(());
        }
        let archive = self.name.clone();
        self.enter(&[&archive[..], b"/", path.strip_prefix(b"./").unwrap_or(path)].concat())?;
        read(self, Origin { name: after_last(path, is_separator), is_member: true, ..origin })?;
        self.enter(&archive)
    }

    /// Reads a zip archive or an office document. If `file` has only a prefix such as one of those may
    /// have, it is read as text.
    fn zip(&mut self, mut file: File, head: &[u8], origin: Origin<'_>) -> Result<(), Halt> {
        let (mut kind, mut beside_signatures) = (None, origin.is_member);
        let bytes = spool::Seekable::of_file(file.try_clone()?)?;
        let zip = Zip::open(bytes, head, self.options.unpack_memory, |path| {
            kind = kind.max(Kind::of_member(path));
            beside_signatures |= clamav::has_signatures(path);
        });
        file.rewind()?;
        let (options, inner) = (self.options, Origin { beside_signatures, ..origin.inner() });
        match (zip, kind) {
            (Err(_), None) if !zip::is_start(head) => self.text(&mut file, head, origin),
            (Err(error), _) => Err(error.into()),
            (_, Some(Kind::Unread)) => self.visitor.visit(origin, Content::Document(OFFICE)),
            (Ok(zip), Some(kind)) => document::parts(&zip, kind, options, &mut |part| {
                self.member(part.name, inner, |this, origin| {
                    part.uncomputed.inspect(|&row| this.visitor.warn(row, UNCOMPUTED));
                    let origin = Origin { name: b"", is_document: !part.is_sheet, ..origin };
                    this.text(&mut &part.text, b"", origin)
                })
            }),
            (Ok(zip), None) => {
                if zip.prefix_len > 0 {
                    let prefix = &mut file.take(zip.prefix_len);
                    self.text(prefix, head, Origin { is_member: true, ..inner })?;
                }
                // The bytes of a copy have been counted already.
                let (total, is_new) = (self.bytes_read, origin.path.is_some());
                let count = |len| total.set(total.get() + if is_new { len } else { 0 });
                zip.members(|_| true, count, &mut |path, input| {
                    // A member that is passed over as binary data may be a damaged list. Its CRC tells.
                    self.member(path, inner, |this, origin| {
                        this.stream(input, origin).and_then(|()| Ok(drain(input)?))
                    })
                })
            }
        }
    }

    /// Reads a tar archive, and says whether it has its closing blocks. `look` sees each member first.
    fn tar(
        &mut self,
        input: &mut dyn Read,
        origin: Origin<'_>,
        look: &mut dyn FnMut(&[u8], &[u8]),
    ) -> Result<bool, Halt> {
        // What comes later in the stream cannot be known.
        let origin = Origin { beside_signatures: true, ..origin };
        tar::members(input, &mut |path, input| {
            self.member(path, origin, |this, origin| {
                let (head, _) = head_of(input, false)?;
                look(origin.name, &head);
                this.stream(&mut head.chain(input), origin)
            })
        })
    }

    /// Reads a `.cvd`, whose tar archive is compressed, or a `.cld`. That may lack its closing blocks,
    /// so only its `.info` file can show that it is whole.
    fn clamav(&mut self, input: &mut dyn Read, origin: Origin<'_>) -> Result<(), Halt> {
        drain(&mut input.take(clamav::HEADER as u64))?;
        let (head, _) = head_of(input, false)?;
        let mut archive: Box<dyn Read> = Box::new(head.chain(input));
        if let Some(compression) = Compression::of(&head) {
            archive = compression.decoder(archive, self.options.unpack_memory)?;
        }
        let mut inventory = clamav::Inventory::default();
        let origin = Origin { in_clamav: true, ..origin };
        let is_closed =
            self.tar(&mut archive, origin, &mut |name, head| inventory.add(name, head))?;
        Ok(inventory.check(is_closed || Compression::of(&head).is_some())?)
    }

    /// The file that `input` reads, or a nameless copy of it.
    fn seekable(&self, input: &mut dyn Read, origin: Origin<'_>) -> io::Result<File> {
        origin.path.map_or_else(|| spool::nameless(input, &self.options.temp_dir), File::open)
    }
}

/// The first bytes, and whether they are all. If `prompt`, a whole line is enough.
fn head_of(input: &mut dyn Read, prompt: bool) -> io::Result<(Vec<u8>, bool)> {
    let (mut head, mut at_end) = (Vec::with_capacity(HEAD), false);
    let is_line = |head: &[u8]| head.contains(&b'\n') && !ENCASE.starts_with(head);
    if !prompt {
        at_end = input.take(HEAD as u64).read_to_end(&mut head)? < HEAD;
    }
    while prompt && head.len() < tar::BLOCK && !at_end && !is_line(&head) {
        at_end = read_once(input, &mut head, HEAD)? == 0;
    }
    Ok((head, at_end))
}
