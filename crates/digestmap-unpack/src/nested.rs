//! Opens archives within archives, to any depth within the limits, and gives every member to a sink.
//!
//! A small member is read into memory, and opened from there if it is an archive. A large one streams
//! through the sink and the next decoder at once. It is copied to a nameless file only if it is a zip
//! or 7z archive, because those have their directory at the end.

use std::cell::Cell;
use std::io::{self, BufReader, Read};
use std::path::Path;
use std::sync::Arc;

use crate::compression::{Compression, skip_zeros};
use crate::format::{Format, HEAD};
use crate::limits::{Level, Limits, too_much_memory};
use crate::readers::{Counted, Observed, up_to};
use crate::spool::{self, Seekable};
use crate::zip::Zip;
use crate::{Entry, ar, cpio, drain, rpm, seven_zip, tar, unsupported, zip};

/// A member of less than this many bytes is read into memory.
const SMALL: usize = 1 << 20;
/// The dictionary that a zip or 7z member may have: that of `7z -mx9`, and the decoder's own buffers.
const DICTIONARY: u64 = 66 << 20;
/// Each member counts as this many bytes more than it has, so that empty ones can make a bomb too.
const MEMBER_COST: u64 = 512;

/// Takes the members of archives. It keeps track of the *current* member: the last one that was
/// entered and not yet left, or else the outermost file.
pub trait Sink {
    /// Takes the bytes of one large member as they come.
    type Stream: io::Write;

    /// Steps into the member `name` of the current archive. If this returns `false`, that member
    /// is not read. Either way [`leave`](Self::leave) follows.
    fn enter(&mut self, name: &[u8]) -> bool;
    /// The current member, with all that is in it, is done.
    fn leave(&mut self);
    /// These are all the bytes of the current member.
    fn small(&mut self, bytes: Arc<Vec<u8>>);
    /// The current member is large. Its bytes are written to the result, and a failed write ends it.
    fn start(&mut self) -> Self::Stream;
    /// All the bytes of the current member have been written to `stream`.
    fn finish(&mut self, stream: Self::Stream);
    /// The current member is another name for the member `target` of the same archive.
    fn hard_link(&mut self, target: &[u8]);
    /// The current member is a symbolic link, a device or a pipe.
    fn special(&mut self);
    /// The current member cannot be read, or is an archive that cannot be read to its end.
    fn unreadable(&mut self, error: io::Error);
    /// Is called before each member. An error ends the archive.
    fn check(&mut self) -> io::Result<()>;
}

/// The bytes of something that may be an archive.
enum Input<'a> {
    Seekable(Seekable),
    Stream(&'a mut dyn Read),
}

/// Opens archives for a [`Sink`].
pub struct Unpacker<'a, S> {
    sink: &'a mut S,
    limits: Limits,
    temp_dir: &'a Path,
}

/// The bytes of stack that a thread needs to unpack with the limits multiplied by `factor`.
pub fn stack_size(factor: u32) -> usize {
    (2 << 20) + (256 << 10) * Limits(factor.into()).depth() as usize
}

impl<'a, S: Sink> Unpacker<'a, S> {
    /// Every limit is multiplied by `factor`. Copies of large zip and 7z members go to `temp_dir`.
    pub fn new(sink: &'a mut S, factor: u32, temp_dir: &'a Path) -> Self {
        Self { sink, limits: Limits(factor.max(1).into()), temp_dir }
    }

    /// Gives the sink the members of the file called `name`, if it is an archive, but not the file.
    pub fn members_of(&mut self, name: &[u8], bytes: Seekable) {
        // If the head cannot be read, whoever reads the file itself reports that.
        if let Ok(head) = up_to(&mut bytes.clone(), HEAD) {
            self.open(name, &head, Input::Seekable(bytes), None);
        }
    }

    /// Gives the sink the stream called `name`, and its members if it is an archive.
    pub fn stream(&mut self, name: &[u8], input: &mut dyn Read) {
        if let Err(error) = self.read(name, input, None) {
            self.sink.unreadable(plain(error));
        }
    }

    /// Reads the current member, and opens it.
    fn read(
        &mut self,
        name: &[u8],
        input: &mut dyn Read,
        outer: Option<&Level<'_>>,
    ) -> io::Result<()> {
        let start = up_to(input, SMALL)?;
        outer.inspect(|level| level.buffered.set(start.len() as u64));
        if start.len() < SMALL {
            let bytes = Arc::new(start);
            self.sink.small(bytes.clone());
            let head = &bytes[..bytes.len().min(HEAD)];
            self.open(name, head, Input::Seekable(Seekable::of_bytes(bytes.clone())), outer);
            return Ok(());
        }
        let mut stream = self.sink.start();
        let mut input = Observed::new(start.as_slice().chain(input), |bytes| {
            io::Write::write_all(&mut stream, bytes)
        });
        self.open(name, &start[..HEAD], Input::Stream(&mut input), outer);
        drain(&mut BufReader::with_capacity(64 << 10, input))?;
        self.sink.finish(stream);
        Ok(())
    }

    /// Gives the sink the members of the current member, if it is an archive.
    fn open(&mut self, name: &[u8], head: &[u8], input: Input<'_>, outer: Option<&Level<'_>>) {
        let Some(format) = Format::of(head) else { return };
        let archive =
            Archive { name, level: Level::new(self.limits, outer), has_opened: Cell::new(false) };
        let Err(error) = self.unpack(format, head, input, &archive) else { return };
        let has_no_room = error.kind() == io::ErrorKind::StorageFull;
        if archive.level.is_bomb.get() {
            self.sink.unreadable(archive.level.bomb());
        } else if !archive.level.is_in_bomb()
            && (archive.has_opened.get() || has_no_room || format.is_convincing(head))
        {
            self.sink.unreadable(plain(error));
        }
    }

    fn unpack(
        &mut self,
        format: Format,
        head: &[u8],
        input: Input<'_>,
        archive: &Archive<'_>,
    ) -> io::Result<()> {
        let level = &archive.level;
        let bytes = match (format, input) {
            (Format::Zip | Format::MaybeZip | Format::SevenZip, Input::Seekable(bytes)) => bytes,
            (Format::Zip | Format::SevenZip, Input::Stream(input)) => {
                Seekable::of_file(spool::nameless(input, self.temp_dir)?)?
            }
            (Format::MaybeZip, Input::Stream(input)) => {
                match spool::from_mark(input, zip::MEMBER, self.temp_dir)? {
                    Some(copy) => Seekable::of_file(copy)?,
                    None => return Ok(()),
                }
            }
            (_, Input::Seekable(bytes)) => {
                level.packed.set(bytes.len());
                return self.in_order(
                    format,
                    head,
                    &mut BufReader::with_capacity(HEAD, bytes),
                    archive,
                );
            }
            (_, Input::Stream(input)) => {
                let count = |len| level.packed.set(level.packed.get() + len);
                return self.in_order(format, head, &mut Counted { input, count }, archive);
            }
        };
        level.packed.set(bytes.len());
        let dictionary = DICTIONARY * self.limits.0;
        if format == Format::SevenZip {
            level.window.set(dictionary);
            return seven_zip::entries(bytes, dictionary, &mut |name, entry| {
                self.entry(name, entry, archive)
            });
        }
        let zip = Zip::open(bytes, head, dictionary, |_| {})?;
        level.window.set(if zip.has_large_windows { dictionary } else { 0 });
        zip.entries(|_| true, |_| {}, &mut |name, entry| self.entry(name, entry, archive))
    }

    /// Unpacks a format that is read from its start to its end.
    fn in_order(
        &mut self,
        format: Format,
        head: &[u8],
        input: &mut dyn Read,
        archive: &Archive<'_>,
    ) -> io::Result<()> {
        let visit = &mut |name: &[u8], entry: Entry<'_>| self.entry(name, entry, archive);
        match format {
            Format::Compressed(compression) => self.decompress(compression, head, input, archive),
            Format::Tar => tar::entries(input, visit)?.then_some(()).ok_or_else(tar::unclosed),
            Format::Ar => ar::entries(input, visit),
            Format::Rpm => {
                rpm::skip_headers(input)?;
                let head = up_to(input, HEAD)?;
                match Format::of(&head) {
                    Some(format @ (Format::Cpio | Format::Compressed(_))) => {
                        archive.has_opened.set(true);
                        self.in_order(format, &head, &mut head.as_slice().chain(input), archive)
                    }
                    _ => {
                        Err(unsupported("the rpm package's payload is of a kind that is not read"))
                    }
                }
            }
            _ => self.cpio(input, archive),
        }
    }

    /// An initramfs is several cpio archives end to end, and the last is often compressed.
    fn cpio(&mut self, input: &mut dyn Read, archive: &Archive<'_>) -> io::Result<()> {
        let mut input = BufReader::new(input);
        let mut start = Vec::new();
        loop {
            cpio::entries(&mut start.as_slice().chain(&mut input), &mut |name, entry| {
                self.entry(name, entry, archive)
            })?;
            if !skip_zeros(&mut input)? {
                return Ok(());
            }
            // No archive is shorter than this, so the next one uses all of it.
            start = up_to(&mut input, 32)?;
            if cpio::header_len(&start).is_none() {
                let compression =
                    Compression::of(&start).filter(|_| archive.level.window.get() == 0);
                let compression = compression
                    .ok_or_else(|| unsupported("other data follows the cpio archive"))?;
                return self.decompress(
                    compression,
                    &start,
                    &mut start.as_slice().chain(input),
                    archive,
                );
            }
        }
    }

    /// A compressed tar or cpio archive is one level. Any other compressed file has one member.
    fn decompress(
        &mut self,
        compression: Compression,
        head: &[u8],
        input: &mut dyn Read,
        archive: &Archive<'_>,
    ) -> io::Result<()> {
        let (level, window) = (&archive.level, compression.window(head).max(1));
        if window > 4 * self.limits.memory() {
            return Err(too_much_memory());
        }
        level.window.set(window);
        // A stream that is joined to this one may have a larger window.
        let decoder = compression.decoder(input, (2 * window).max(self.limits.memory() / 6))?;
        let mut decoded = Observed::new(decoder, |bytes| level.add_decoded(bytes.len() as u64));
        // What came before a fault is kept, because it may hold whole members of a tar archive.
        let mut start = Vec::new();
        let read = (&mut decoded).take(HEAD as u64).read_to_end(&mut start);
        let input = &mut start.as_slice().chain(decoded);
        match Format::of(&start) {
            Some(format @ (Format::Tar | Format::Cpio)) => {
                archive.has_opened.set(true);
                self.in_order(format, &start, input, archive)
            }
            _ if start.starts_with(b"07070X") => {
                Err(unsupported("rpm's own cpio format is not read"))
            }
            _ => read.and_then(|_| {
                self.entry(without_suffix(archive.name), Entry::File(input), archive)
            }),
        }
    }

    fn entry(&mut self, name: &[u8], entry: Entry<'_>, archive: &Archive<'_>) -> io::Result<()> {
        let (level, name) = (&archive.level, without_dot(name));
        archive.has_opened.set(true);
        level.buffered.set(0);
        level.check_depth()?;
        level.add_member_bytes(MEMBER_COST + name.len() as u64)?;
        self.sink.check()?;
        let mut read = Ok(());
        match (self.sink.enter(name), entry) {
            (false, _) => {}
            (_, Entry::Special) => self.sink.special(),
            (_, Entry::HardLink(target)) => self.sink.hard_link(without_dot(target)),
            (_, Entry::File(input)) => {
                let mut input =
                    Observed::new(input, |bytes| level.add_member_bytes(bytes.len() as u64));
                read = self.read(name, &mut input, Some(level));
            }
        }
        if let (Err(error), false) = (read, level.is_in_bomb()) {
            self.sink.unreadable(plain(error));
        }
        self.sink.leave();
        if level.is_in_bomb() { Err(level.bomb()) } else { Ok(()) }
    }
}

/// An archive that is being unpacked.
struct Archive<'a> {
    name: &'a [u8],
    level: Level<'a>,
    /// Whether it has shown itself to be an archive, and not a file that only starts like one.
    has_opened: Cell<bool>,
}

/// Gives one message for a cut-off input and one for too little memory, whichever decoder failed.
fn plain(error: io::Error) -> io::Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => io::Error::new(error.kind(), "it is cut off"),
        io::ErrorKind::OutOfMemory => too_much_memory(),
        _ => error,
    }
}

fn without_dot(path: &[u8]) -> &[u8] {
    path.strip_prefix(b"./").unwrap_or(path)
}

/// The name of what is in the compressed file at `path`: `a.log` for `logs/a.log.gz`.
fn without_suffix(path: &[u8]) -> &[u8] {
    let name = path
        .rsplit(|&byte| byte == b'/' || byte == std::path::MAIN_SEPARATOR as u8)
        .next()
        .unwrap_or(path);
    let suffixes = [&b".gz"[..], b".bz2", b".xz", b".zst"];
    suffixes
        .iter()
        .find_map(|suffix| name.strip_suffix(*suffix).filter(|rest| !rest.is_empty()))
        .unwrap_or(name)
}
