//! Walks folders, and opens compressed files and archives, until it comes to what may be a list.

use std::cell::{Cell, OnceCell};
use std::fs::{self, File};
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::rc::Rc;

use digestmap_support::escape;
use digestmap_support::system::{Identity, files};

use super::content::{Content, Origin, Visitor};
use super::folder::{self, MAX_DEPTH as MAX_FOLDER_DEPTH, Names, is_litter};
use super::spool::{self, Counting};
use super::zip::Zip;
use super::{clamav, decode, tar, xlsx};
use crate::bytes::{after_last, read_once};
use crate::error::{Fault, Halt};
use crate::options::{Format, Options};

const MAX_ARCHIVE_DEPTH: usize = 4;
/// Bytes that tell what a file is: a tar file's header.
const HEAD: usize = 512;

const ENCASE: &[u8] = b"HASH\r\n\xff\0";
const SQLITE: &[u8] = b"SQLite format 3\0";
const UNSUPPORTED: [(&[u8], &str); 3] =
    [(b"7z\xbc\xaf\x27\x1c", "7-Zip"), (b"Rar!\x1a\x07", "RAR"), (b"\x04\x22\x4d\x18", "LZ4")];
const OFFICE: &str = "office document";
const DOCUMENTS: [(&[u8], &str); 2] =
    [(b"%PDF-", "PDF"), (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", OFFICE)];

pub(crate) struct Opener<'a> {
    visitor: &'a mut dyn Visitor,
    options: &'a Options,
    bytes_read: Rc<Cell<u64>>,
    excluded: Option<Identity>,
    /// The file in hand, as errors name it.
    name: String,
    /// Whether the folder that the user named has ClamAV signatures anywhere.
    has_signatures: OnceCell<bool>,
}

impl<'a> Opener<'a> {
    pub fn new(
        visitor: &'a mut dyn Visitor,
        options: &'a Options,
        bytes_read: Rc<Cell<u64>>,
    ) -> Self {
        let excluded = options.exclude.as_ref().and_then(|path| files::identity(path).ok());
        Self {
            visitor,
            options,
            bytes_read,
            excluded,
            name: String::new(),
            has_signatures: OnceCell::new(),
        }
    }

    pub fn pipe(&mut self, name: &str, input: &mut dyn Read) -> Result<(), Halt> {
        self.enter(escape::printable(name.as_bytes()).into_owned())?;
        self.counted(input, Origin { is_live: true, ..Origin::default() })
    }

    pub fn path(&mut self, path: &Path) -> Result<(), Halt> {
        self.below(path, path, 0)
    }

    fn enter(&mut self, name: String) -> Result<(), Halt> {
        self.name.clone_from(&name);
        self.visitor.enter(name)
    }

    fn below(&mut self, root: &Path, path: &Path, depth: usize) -> Result<(), Halt> {
        self.enter(escape::path(path))?;
        let exact = &*files::exact(path);
        let metadata = fs::metadata(exact)?;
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
        let beside_signatures = is_member
            && clamav::is_allow_list(name)
            && *self
                .has_signatures
                .get_or_init(|| folder::has_any(root, clamav::has_signatures, 0));
        let (path_of_file, is_live) = (metadata.is_file().then_some(exact), !metadata.is_file());
        let origin = Origin {
            name,
            path: path_of_file,
            is_member,
            is_live,
            beside_signatures,
            ..Origin::default()
        };
        self.counted(&mut File::open(exact)?, origin)
    }

    /// Reads a stream whose bytes count as progress.
    fn counted(&mut self, input: &mut dyn Read, origin: Origin<'_>) -> Result<(), Halt> {
        self.stream(&mut Counting { input, count: self.bytes_read.clone() }, origin)
    }

    fn stream(&mut self, input: &mut dyn Read, origin: Origin<'_>) -> Result<(), Halt> {
        let options = self.options;
        if origin.depth > MAX_ARCHIVE_DEPTH {
            return Err(Fault::fatal(
                "archives are nested deeper than the limit of 4",
                "unpack the outer ones",
            )
            .into());
        }
        let (head, at_end) = head_of(input, options.rows && origin.is_live)?;
        // A terminal would wait for a second end of input.
        let input = &mut Cursor::new(&head).chain(input.take(if at_end { 0 } else { u64::MAX }));
        let starts = |magic: &[u8]| head.starts_with(magic);
        let inner = Origin { path: None, is_live: false, depth: origin.depth + 1, ..origin };

        if decode::is_compressed(&head) {
            self.stream(&mut decode::unpacked(&head, input, options.unpack_memory)?, inner)
                .map_err(decode::explain_window)
        } else if starts(b"PK\x03\x04") || starts(b"PK\x05\x06") {
            let file = self.seekable(input, origin)?;
            self.zip(file, origin, inner)
        } else if tar::is_header(&head) {
            self.tar(input, inner)
        } else if starts(clamav::MAGIC)
            && head.get(..clamav::HEADER).is_some_and(|header| !header.contains(&b'\n'))
        {
            self.clamav(input, inner)
        } else if options.format == Some(Format::Raw) && !starts(&digestmap::format::MAGIC) {
            self.visitor.visit(origin, Content::Raw(input))
        } else if starts(&digestmap::format::MAGIC[..5]) {
            let copy =
                spool::private(input, options.unpack_memory.min(64 << 20), &options.temp_dir)?;
            self.visitor.visit(origin, Content::Index(copy))
        } else if starts(SQLITE) {
            // SQLite needs a name to open.
            let copy = origin
                .path
                .is_none()
                .then(|| spool::named(input, &options.temp_dir))
                .transpose()?;
            let path = copy
                .as_ref()
                .map(|copy| copy.path())
                .or(origin.path)
                .unwrap_or(Path::new(""))
                .to_owned();
            self.visitor
                .visit(origin, Content::Database { path, copy, has_log: head.get(18) == Some(&2) })
        } else if starts(ENCASE) {
            self.visitor.visit(origin, Content::EnCase(input))
        } else if let Some((_, kind)) = DOCUMENTS.iter().find(|(magic, _)| starts(magic)) {
            self.visitor.visit(origin, Content::Document(kind))
        } else if let Some((_, kind)) = UNSUPPORTED.iter().find(|(magic, _)| starts(magic)) {
            Err(Fault::fatal(
                format!("{kind} files are not read"),
                "unpack it, to a folder or into a pipe",
            )
            .into())
        } else {
            // The manifest of an unpacked database has the digests of its other files.
            let origin = Origin { in_clamav: origin.in_clamav || starts(clamav::MAGIC), ..origin };
            let (mut text, encoding) = decode::text(&head, input)?;
            self.visitor.visit(origin, Content::Text(&mut text, encoding))
        }
    }

    /// Reads one of the files of the archive called `outer`.
    fn member(
        &mut self,
        outer: &str,
        path: &[u8],
        input: &mut dyn Read,
        origin: Origin<'_>,
    ) -> Result<(), Halt> {
        let is_separator = |byte: u8| b"/\\".contains(&byte);
        if !path.split(|&byte| is_separator(byte)).any(is_litter) {
            self.enter(format!(
                "{outer}/{}",
                escape::printable(path.strip_prefix(b"./").unwrap_or(path))
            ))?;
            self.stream(
                input,
                Origin { name: after_last(path, is_separator), is_member: true, ..origin },
            )?;
            self.enter(outer.to_owned())?;
        }
        Ok(())
    }

    fn zip(&mut self, file: File, origin: Origin<'_>, inner: Origin<'_>) -> Result<(), Halt> {
        let (mut is_workbook, mut is_document, mut beside_signatures) =
            (false, false, origin.is_member);
        let zip = Zip::open(file, self.options.unpack_memory, |path| {
            is_workbook |= path == xlsx::WORKBOOK;
            is_document |= matches!(path, b"[Content_Types].xml" | b"META-INF/manifest.xml");
            beside_signatures |= clamav::has_signatures(path);
        })?;
        let (outer, options, inner) =
            (self.name.clone(), self.options, Origin { beside_signatures, ..inner });
        if is_workbook {
            return xlsx::sheets(&zip, options, &mut |path, input| {
                self.member(&outer, path, input, inner)
            });
        } else if is_document {
            return self.visitor.visit(origin, Content::Document(OFFICE));
        }
        // The bytes of a copy have been counted already.
        let count = if origin.path.is_some() { self.bytes_read.clone() } else { Rc::default() };
        zip.members(|_| true, |len| count.set(count.get() + len), &mut |path, input| {
            self.member(&outer, path, input, inner)
        })
    }

    fn tar(&mut self, input: &mut dyn Read, origin: Origin<'_>) -> Result<(), Halt> {
        // What comes later in the stream cannot be known.
        let (outer, origin) = (self.name.clone(), Origin { beside_signatures: true, ..origin });
        tar::members(input, !origin.in_clamav, &mut |path, input| {
            self.member(&outer, path, input, origin)
        })
    }

    /// A `.cvd`'s tar file is compressed, and a `.cld`'s may not be.
    fn clamav(&mut self, input: &mut dyn Read, origin: Origin<'_>) -> Result<(), Halt> {
        io::copy(&mut input.take(clamav::HEADER as u64), &mut io::sink())?;
        let (head, _) = head_of(input, false)?;
        let input = Cursor::new(&head).chain(input);
        let mut archive = decode::unpacked(&head, input, self.options.unpack_memory)?;
        self.tar(&mut archive, Origin { in_clamav: true, ..origin })
    }

    /// The file that `input` reads, or a nameless copy of it.
    fn seekable(&self, input: &mut dyn Read, origin: Origin<'_>) -> Result<File, Fault> {
        match origin.path {
            Some(path) => Ok(File::open(path)?),
            None => spool::nameless(input, &self.options.temp_dir),
        }
    }
}

/// The first bytes, and whether they are all. If `prompt`, a whole line is enough.
fn head_of(input: &mut dyn Read, prompt: bool) -> io::Result<(Vec<u8>, bool)> {
    let (mut head, mut at_end) = (Vec::new(), false);
    let is_line = |head: &[u8]| head.contains(&b'\n') && !ENCASE.starts_with(head);
    while head.len() < HEAD && !at_end && !(prompt && is_line(&head)) {
        let most = if prompt { 4096 } else { HEAD - head.len() };
        at_end = read_once(input, &mut head, most)? == 0;
    }
    Ok((head, at_end))
}
