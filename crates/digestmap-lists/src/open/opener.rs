//! Walks folders, and has compressed files and archives opened, until it comes to what may be a list.

use std::cell::{Cell, OnceCell};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use digestmap_support::system::{Identity, files};
use digestmap_unpack as unpack;
use digestmap_unpack::{Counted, Entry, Level, Memory, Remark, Stored, Walker, Zip, drain, spool};

use tempfile::TempPath;

use super::content::{Content, DatabaseFile, IndexSource, LEFTOVER, Origin, Visitor};
use super::folder::{self, MAX_DEPTH as MAX_FOLDER_DEPTH, Names, is_leftover, is_litter};
use super::office::document::{self, DocumentType};
use super::{clamav, decode};
use crate::bytes::{after_last, read_once};
use crate::error::{Fault, Halt};
use crate::{Format, Options};

/// So many of a file's first bytes say what it is.
pub(crate) const HEAD: usize = 16 << 10;
/// Of a live stream, no more than a tar header is waited for.
const LIVE_HEAD: usize = 512;
/// A gzipped list in a tar.gz in a zip in a zip is this deep. An archive that holds itself ends here.
const MAX_ARCHIVE_DEPTH: usize = 4;

/// An index is copied into memory up to this size.
const LARGEST_INDEX_IN_MEMORY: u64 = 64 << 20;
const UNCOMPUTED: &str = "a formula has no stored value, so any digest that it computes is missing; open the workbook and save it again";

const ENCASE: &[u8] = b"HASH\r\n\xff\0";
const SQLITE: &[u8] = b"SQLite format 3\0";
/// What SQLite's write-ahead log starts with, and a journal that has yet to be rolled back.
const SQLITE_LOG: &[u8] = b"\x37\x7f\x06";
const SQLITE_JOURNAL: &[u8] = b"\xd9\xd5\x05\xf9\x20\xa1\x63\xd7";
const OFFICE: &str = "office document";
const DOCUMENTS: [(&[u8], &str); 2] =
    [(b"%PDF-", "PDF"), (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", OFFICE)];

pub(crate) struct Opener<'a> {
    visitor: &'a mut dyn Visitor,
    options: &'a Options,
    bytes_read: &'a Cell<u64>,
    memory: &'a Memory<'a>,
    excluded: Option<Identity>,
    /// The name of the current file, after those of the archives around it.
    name: Vec<u8>,
    /// Whether the folder that the user named has ClamAV signatures anywhere.
    has_signatures: OnceCell<bool>,
    /// Within an archive: copies of its databases that keep a log, and of those logs, by name. Either can
    /// come first, so they are read at the archive's end.
    held: Option<Vec<(Vec<u8>, TempPath)>>,
}

impl<'a> Opener<'a> {
    pub fn new(
        visitor: &'a mut dyn Visitor,
        options: &'a Options,
        bytes_read: &'a Cell<u64>,
        memory: &'a Memory<'a>,
    ) -> Self {
        let excluded = options.exclude.as_ref().and_then(|path| files::identity(path).ok());
        let (name, has_signatures) = Default::default();
        Self { visitor, options, bytes_read, memory, excluded, name, has_signatures, held: None }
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
        if !self.visitor.wants(origin) {
            return Ok(());
        }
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
        let format = unpack::Format::by_mark(&head);

        let has_log = starts(SQLITE) && head.get(18) == Some(&2);
        let is_log = starts(SQLITE_LOG) && origin.name.ends_with(b"-wal");

        if origin.is_member && is_leftover(origin.name) {
            self.visitor.visit(origin, Content::Document(LEFTOVER))
        } else if let Some(held) = self.held.as_mut().filter(|_| has_log || is_log) {
            held.push((
                self.name.clone(),
                spool::named(input, &options.temp_dir)?.into_temp_path(),
            ));
            Ok(())
        } else if starts(SQLITE_JOURNAL) && origin.depth > 0 {
            Err(Fault::HotJournal.into())
        } else if let Some(format) =
            format.filter(|it| !matches!(it, unpack::Format::Unsupported(_)))
        {
            self.archive(Some(format), input, &head, origin)
        } else if starts(clamav::MAGIC)
            && head.get(..clamav::HEADER).is_some_and(|header| !header.contains(&b'\n'))
        {
            self.clamav(input, origin)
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
            let copy = origin.path.is_none().then(|| spool::named(input, &options.temp_dir));
            let copies = Vec::from_iter(copy.transpose()?.map(|copy| copy.into_temp_path()));
            let path = origin.path.unwrap_or_else(|| &copies[0]).to_owned();
            self.visitor.visit(origin, Content::Database(DatabaseFile { path, copies, has_log }))
        } else if starts(ENCASE) {
            self.visitor.visit(origin, Content::EnCase(input))
        } else if let Some((_, kind)) = DOCUMENTS.iter().find(|(magic, _)| starts(magic)) {
            self.visitor.visit(origin, Content::Document(kind))
        } else if let Some(unpack::Format::Unsupported(kind)) = format {
            // Lists are published as RAR archives, and hardly as any of the other kinds.
            match origin.is_member && kind != "RAR" {
                true => self.visitor.visit(origin, Content::Document(kind)),
                false => Err(not_read(kind)),
            }
        } else if !options.text_keys
            && !prompt
            && unpack::may_have_prefix(&head, origin.path.is_some())
        {
            self.archive(None, input, &head, origin)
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
        let origin = Origin { name: after_last(path, is_separator), is_member: true, ..origin };
        if !self.visitor.wants(origin) {
            return Ok(());
        }
        let archive = self.name.clone();
        self.enter(&[&archive[..], b"/", path.strip_prefix(b"./").unwrap_or(path)].concat())?;
        read(self, origin)?;
        self.enter(&archive)
    }

    /// Reads the members of an archive, and then the databases among them that have been held back.
    fn archive(
        &mut self,
        format: Option<unpack::Format>,
        input: &mut dyn Read,
        head: &[u8],
        origin: Origin<'_>,
    ) -> Result<(), Halt> {
        let outer = self.held.replace(Vec::new());
        self.members(format, input, head, origin)?;
        let held = std::mem::replace(&mut self.held, outer).unwrap_or_default();
        let (mut logs, databases): (Vec<_>, Vec<_>) =
            held.into_iter().partition(|(name, _)| name.ends_with(b"-wal"));
        let (archive, origin) = (self.name.clone(), Origin { is_member: true, ..origin.inner() });
        for (name, copy) in databases {
            let (path, mut copies) = (copy.to_path_buf(), vec![copy]);
            for (_, log) in logs.extract_if(.., |(log, _)| log.strip_suffix(b"-wal") == Some(&name))
            {
                let mut beside = path.clone().into_os_string();
                beside.push("-wal");
                log.persist(&beside).map_err(io::Error::from)?;
                copies.push(TempPath::try_from_path(beside)?);
            }
            self.enter(&name)?;
            self.visitor
                .visit(origin, Content::Database(DatabaseFile { path, copies, has_log: true }))?;
        }
        for (name, _) in logs {
            self.enter(&name)?;
            self.visitor.visit(origin, Content::Document("SQLite log with no database"))?;
        }
        self.enter(&archive)
    }

    /// Reads the members of an archive. With no `format`, one is searched for, and if there is none,
    /// `input` is read as text.
    fn members(
        &mut self,
        format: Option<unpack::Format>,
        input: &mut dyn Read,
        head: &[u8],
        origin: Origin<'_>,
    ) -> Result<(), Halt> {
        let temp_dir = &self.options.temp_dir;
        let mut members = Members::new(self, origin);
        if format.is_some_and(unpack::Format::is_read_in_order) {
            return members.walk(|walker| walker.stream(format, input)).map(drop);
        }
        // The bytes of a copy have been counted already.
        let mut bytes = match origin.path {
            Some(path) => Stored::of_file(File::open(path)?)?.counted_in(members.uncounted.clone()),
            None => Stored::of_file(spool::nameless(input, temp_dir)?)?,
        };
        if members.walk(|walker| walker.stored(format, bytes.clone()))? {
            return Ok(());
        }
        self.text(if origin.path.is_some() { input } else { &mut bytes }, head, origin)
    }

    /// Reads a `.cvd`, whose tar archive is compressed, or a `.cld`. That may lack its closing blocks,
    /// so only its `.info` file can show that it is whole.
    fn clamav(&mut self, input: &mut dyn Read, origin: Origin<'_>) -> Result<(), Halt> {
        drain(&mut input.take(clamav::HEADER as u64))?;
        let (head, _) = head_of(input, false)?;
        let format = unpack::Format::by_mark(&head).unwrap_or(unpack::Format::Tar);
        let mut members = Members::new(self, Origin { in_clamav: true, ..origin });
        members.inventory = Some(clamav::Inventory::default());
        members.walk(|walker| walker.stream(Some(format), &mut head.chain(input)))?;
        Ok(members.inventory.map_or(Ok(()), |inventory| inventory.check())?)
    }
}

fn not_read(kind: &str) -> Halt {
    Fault::CannotUnpack(format!("{kind} files are not read")).into()
}

/// Reads the members of one archive as lists. Whatever could hide a digest is an error.
struct Members<'o, 'a> {
    opener: &'o mut Opener<'a>,
    /// The archive's own origin.
    origin: Origin<'o>,
    /// Whether it may have ClamAV signatures. What comes later in a stream cannot be known.
    may_have_signatures: bool,
    /// What has been read from the archive's file since progress was last counted.
    uncounted: Arc<AtomicU64>,
    /// What a ClamAV database has shown so far.
    inventory: Option<clamav::Inventory>,
}

impl<'o, 'a> Members<'o, 'a> {
    fn new(opener: &'o mut Opener<'a>, origin: Origin<'o>) -> Self {
        let (uncounted, inventory) = Default::default();
        Self { opener, origin, may_have_signatures: true, uncounted, inventory }
    }

    fn walk(
        &mut self,
        walk: impl FnOnce(&mut Walker<'_, Self>) -> Result<bool, Halt>,
    ) -> Result<bool, Halt> {
        let (memory, temp_dir) = (self.opener.memory, &self.opener.options.temp_dir);
        let level = &Level::new(memory.limits(), None);
        walk(&mut Walker { visitor: self, level, memory, temp_dir })
    }
}

impl unpack::Visitor for Members<'_, '_> {
    type Error = Halt;

    fn member(
        &mut self,
        path: Option<&[u8]>,
        _: unpack::Attributes,
        entry: Entry<'_>,
    ) -> Result<(), Halt> {
        let Self { opener, origin, may_have_signatures, uncounted, inventory } = self;
        let input = match entry {
            Entry::File(input) => input.into_reader(opener.memory),
            Entry::Unreadable(error) => Err(error),
            Entry::HardLink(_) | Entry::Special => return Ok(()),
        };
        let total = opener.bytes_read;
        let read = |opener: &mut Opener<'_>, origin: Origin<'_>| {
            let count = |_| total.set(total.get() + uncounted.swap(0, Relaxed));
            let input = &mut Counted { input: input?, count };
            let mut read_all = |input: &mut dyn Read| {
                opener.stream(input, origin)?;
                // A member that is passed over as binary data may be a damaged list. Its CRC tells.
                Ok(drain(input)?)
            };
            match inventory {
                Some(inventory) => inventory.add(origin.name, input, read_all),
                None => read_all(input),
            }
        };
        let beside_signatures = *may_have_signatures;
        match path {
            Some(path) => opener.member(path, Origin { beside_signatures, ..origin.inner() }, read),
            None => read(opener, origin.inner()),
        }
    }

    fn remark(&mut self, remark: Remark) -> Result<(), Halt> {
        match (remark, &mut self.inventory) {
            (Remark::Beside(bytes), _) => {
                let origin = Origin { is_member: true, ..self.origin.inner() };
                self.opener.text(&mut bytes.clone(), &bytes.window(0, HEAD)?, origin)
            }
            (Remark::Unclosed { is_compressed }, Some(inventory)) => {
                inventory.lacks_end = !is_compressed;
                Ok(())
            }
            (Remark::Unclosed { .. }, None) => Err(unpack::unclosed().into()),
            // It is read as text next, and so is counted as binary data.
            (Remark::Fragment, _) => Ok(()),
            (Remark::Trailing, _) => {
                Err(Fault::broken("cut short or damaged (other bytes follow the archive)").into())
            }
            (Remark::Unopened(kind), _) => {
                Err(Fault::CannotUnpack(format!("it has a part that is not read: {kind}")).into())
            }
        }
    }

    /// An office document is read here, as the text of its parts.
    fn wants_members(&mut self, zip: &Zip<'_>) -> Result<bool, Halt> {
        let (Self { opener, origin, .. }, mut kind, mut has_signatures) = (&mut *self, None, false);
        zip.paths(|path| {
            kind = kind.max(DocumentType::of_member(path));
            has_signatures |= clamav::has_signatures(path);
        })?;
        match kind {
            None => self.may_have_signatures = origin.is_member || has_signatures,
            Some(DocumentType::Unread) => {
                opener.visitor.visit(*origin, Content::Document(OFFICE))?
            }
            Some(kind) => document::parts(zip, kind, opener.options, &mut |part| {
                opener.member(part.name, origin.inner(), |opener, origin| {
                    part.uncomputed.inspect(|&row| opener.visitor.warn(row, UNCOMPUTED));
                    let origin = Origin { name: b"", is_document: !part.is_sheet, ..origin };
                    opener.text(&mut &part.text, b"", origin)
                })
            })?,
        }
        Ok(kind.is_none())
    }
}

/// The first bytes, and whether they are all. If `prompt`, a whole line is enough.
fn head_of(input: &mut dyn Read, prompt: bool) -> io::Result<(Vec<u8>, bool)> {
    let (mut head, mut at_end) = (Vec::with_capacity(HEAD), false);
    let is_line = |head: &[u8]| head.contains(&b'\n') && !ENCASE.starts_with(head);
    if !prompt {
        at_end = input.take(HEAD as u64).read_to_end(&mut head)? < HEAD;
    }
    while prompt && head.len() < LIVE_HEAD && !at_end && !is_line(&head) {
        at_end = read_once(input, &mut head, HEAD)? == 0;
    }
    Ok((head, at_end))
}
