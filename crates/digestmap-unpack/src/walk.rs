//! Gives a visitor the members of one file. Both the scanner and the list reader walk with this, and
//! walk again for each member that is an archive.
//!
//! A file is a row of *pieces*: most often one archive, but an initramfs has several, and a
//! self-extractor has a program first. Every byte belongs to an archive, is padding, or is the subject
//! of a [`Remark`]. What a remark means is the visitor's decision.

use std::io::{self, BufRead, Read};
use std::path::Path;
use std::sync::Arc;

use digestmap_support::attributes::Attributes;

use crate::archives::zip::Zip;
use crate::archives::{ar, cpio, rpm, seven_zip, tar};
use crate::bytes::readers::{Counted, Observed, drain};
use crate::bytes::source::Source;
use crate::bytes::stored::Stored;
use crate::compression::{Compression, Decoder};
use crate::errors::{cut_off, unsupported};
use crate::limits::{Level, Memory};
use crate::member::{Entry, Input};
use crate::recognise::carrier::Carrier;
use crate::recognise::format::{Format, HEAD};
use crate::search::{self, Gap};

/// Each member counts as this many bytes more than it has, so that empty ones can make a bomb too.
const MEMBER_COST: u64 = 512;
// The kinds under which parts of a file are counted. The first is too long for a signature.
const UNKNOWN: &str = "unknown data after an archive";
const UNLISTED: &str = "unlisted zip entry";
const EMBEDDED: &str = "unreadable zip entry within other data";

/// Takes what is in a file. An error that it returns ends the walk.
pub trait Visitor {
    /// Its own errors, and the walk's.
    type Error: From<io::Error>;

    /// Takes the member at `path`. What is in a compressed file, such as `a.log.gz`, has no path.
    fn member(
        &mut self,
        path: Option<&[u8]>,
        attributes: Attributes,
        entry: Entry<'_>,
    ) -> Result<(), Self::Error>;

    /// Is told of something that is no member.
    fn remark(&mut self, remark: Remark) -> Result<(), Self::Error>;

    /// Sees a zip archive before its members, and says whether it wants them.
    fn wants_members(&mut self, _: &Zip<'_>) -> Result<bool, Self::Error> {
        Ok(true)
    }
}

/// Something in a file that is neither a member nor padding.
pub enum Remark {
    /// These bytes come before an archive or after a zip archive, as a launcher script does.
    Beside(Stored),
    /// Other bytes follow an archive, as a signature does.
    Trailing,
    /// The file is, or has in it, something of this kind that is not opened.
    Unopened(&'static str),
    /// The file is no archive, but a zip archive's member starts in its head, as in the middle part of
    /// a split archive.
    Fragment,
    /// A tar archive has no closing blocks, so it may have been cut off between two members.
    Unclosed {
        /// Whether it is in a compressed stream, which has an end of its own.
        is_compressed: bool,
    },
}

/// Walks one file.
pub struct Walker<'a, V> {
    /// Takes the members.
    pub visitor: &'a mut V,
    /// The file's own level.
    pub level: &'a Arc<Level>,
    /// The thread's account of memory.
    pub memory: &'a Memory<'a>,
    /// Where a stream is copied if it must be read out of order.
    pub temp_dir: &'a Path,
}

/// What the pieces that are being read lie in.
#[derive(Clone, Copy, Default)]
struct Within<'a> {
    is_compressed: bool,
    package: Option<&'a rpm::Files<'a>>,
}

impl<'a, V: Visitor> Walker<'a, V> {
    /// Walks `bytes`, which start in this `format`. With none, an archive is searched for. Returns
    /// whether there was one.
    pub fn stored(&mut self, format: Option<Format>, bytes: Stored) -> Result<bool, V::Error> {
        self.level.add_packed(bytes.len());
        self.start(format, Source::of_stored(bytes, 0))
    }

    /// As [`stored`](Self::stored), for a stream. It may be left unread in part.
    pub fn stream(
        &mut self,
        format: Option<Format>,
        input: &mut dyn Read,
    ) -> Result<bool, V::Error> {
        let level = self.level;
        self.start(format, Source::of_stream(Counted { input, count: |len| level.add_packed(len) }))
    }

    fn start(&mut self, format: Option<Format>, mut input: Source<'_>) -> Result<bool, V::Error> {
        if let Some(format) = format {
            return self.pieces(format, input, Within::default()).map(|()| true);
        }
        let carrier = match input.stored() {
            Some(bytes) => Carrier::of(&bytes.window(0, HEAD)?),
            None => Carrier::of(input.peek(HEAD)?),
        };
        self.search(input, carrier)
    }

    /// Walks the archive that the rest of `input` has behind other bytes. Returns whether it has one.
    fn search(&mut self, input: Source<'_>, carrier: Option<Carrier>) -> Result<bool, V::Error> {
        let (floor, most) = (input.position(), self.memory.limits().copy_len());
        let bytes = match input.stored() {
            Some(bytes) => Some(bytes.clone()),
            None => search::copy_if_promising(input, carrier, most, self.temp_dir)?,
        };
        let Some(bytes) = bytes else { return Ok(false) };
        let appended = carrier.map(|carrier| search::appended(&bytes, carrier)).transpose()?;
        let Some((start, format)) = appended.flatten() else {
            let Some(end) = self.zips(&bytes, floor, false)? else {
                if carrier.is_none()
                    && floor == 0
                    && search::stray_member(&bytes.window(0, HEAD)?).is_some()
                {
                    self.visitor.remark(Remark::Fragment)?;
                }
                return Ok(false);
            };
            return self.go_on(Source::of_stored(bytes, end), Format::Zip).map(|()| true);
        };
        self.visitor.remark(Remark::Beside(bytes.slice(floor..start)))?;
        self.pieces(format, Source::of_stored(bytes, start), Within::default()).map(|()| true)
    }

    /// Walks whatever follows a piece in the format `last`.
    fn go_on(&mut self, input: Source<'_>, last: Format) -> Result<(), V::Error> {
        let next = self.next_piece(input, last, Within::default())?;
        next.map_or(Ok(()), |(format, input)| self.pieces(format, input, Within::default()))
    }

    /// Walks the piece at `input`, which has this `format`, and all that follow it.
    fn pieces<'s>(
        &mut self,
        mut format: Format,
        mut input: Source<'s>,
        within: Within<'_>,
    ) -> Result<(), V::Error>
    where
        'a: 's,
    {
        loop {
            let Some(rest) = self.piece(format, input, within)? else { return Ok(()) };
            let Some(next) = self.next_piece(rest, format, within)? else { return Ok(()) };
            (format, input) = next;
        }
    }

    /// Walks one piece, and returns the input after it, unless that has been dealt with too.
    fn piece<'s>(
        &mut self,
        format: Format,
        mut input: Source<'s>,
        within: Within<'_>,
    ) -> Result<Option<Source<'s>>, V::Error>
    where
        'a: 's,
    {
        let (level, memory, temp_dir, start) =
            (self.level, self.memory, self.temp_dir, input.position());
        let visit = &mut |path: &[u8], attributes, entry: Entry<'_>| {
            self.member(Some(path), attributes, entry)
        };
        match format {
            Format::Tar => {
                if !tar::entries(&mut input, memory, visit)? {
                    self.visitor
                        .remark(Remark::Unclosed { is_compressed: within.is_compressed })?;
                }
            }
            Format::Cpio => cpio::entries(&mut input, within.package, memory, visit)?,
            Format::Ar => ar::entries(&mut input, memory, visit)?,
            Format::SevenZip => {
                let bytes = input.into_stored(temp_dir)?;
                let len = seven_zip::entries(bytes.slice(start..u64::MAX), level, memory, visit)?;
                input = Source::of_stored(bytes, start + len);
            }
            Format::Zip => {
                let bytes = input.into_stored(temp_dir)?;
                let end = self.zips(&bytes, start, true)?.ok_or_else(search::no_end)?;
                input = Source::of_stored(bytes, end);
            }
            Format::Unsupported(kind) => {
                self.visitor.remark(Remark::Unopened(kind))?;
                // The JVM runs a jar that is appended to an installer. A stream may be a whole disk,
                // so it is not copied to find out.
                if let Some(bytes) = input.stored() {
                    self.zips(bytes, start, false)?;
                }
                return Ok(None);
            }
            // These two hold pieces themselves. Within such a piece they count as a member, so that
            // the limit on depth applies.
            Format::Compressed(_) | Format::Rpm if within.is_compressed => {
                return self
                    .member(None, Attributes::default(), Entry::File(Input::Stream(&mut input)))
                    .map(|()| None);
            }
            Format::Compressed(compression) => {
                input = self.compressed(compression, input, within.package)?;
            }
            Format::Rpm => {
                let files = rpm::read_headers(&mut input, memory)?;
                input = match payload_format(input.peek(HEAD)?, true) {
                    Some(Format::Compressed(it)) => self.compressed(it, input, Some(&files))?,
                    Some(Format::Cpio) => {
                        cpio::entries(&mut input, Some(&files), memory, visit).map(|()| input)?
                    }
                    _ if input.peek(HEAD)?.len() < 128 => return Err(cut_off().into()),
                    _ => {
                        return Err(unsupported(
                            "the rpm package's payload is of a kind that is not read",
                        )
                        .into());
                    }
                };
            }
        }
        Ok(Some(input))
    }

    /// A compressed tar or cpio archive is one level. Any other compressed file has one member.
    fn compressed<'s>(
        &mut self,
        compression: Compression,
        mut input: Source<'s>,
        package: Option<&rpm::Files<'_>>,
    ) -> Result<Source<'s>, V::Error>
    where
        'a: 's,
    {
        let attributes = Attributes::of_unix(compression.modified(input.peek(8)?), None, None);
        let (level, mut decoder) = (self.level, Decoder::new(compression, input, self.memory)?);
        let mut decoded =
            Observed::new(&mut decoder, |bytes| level.add_decoded(bytes.len() as u64));
        let mut inner = Source::of_stream(&mut decoded);
        match payload_format(inner.peek(HEAD)?, package.is_some()) {
            Some(format @ (Format::Tar | Format::Cpio)) => {
                self.pieces(format, inner, Within { is_compressed: true, package })?
            }
            _ => self.member(None, attributes, Entry::File(Input::Stream(&mut { inner })))?,
        }
        drain(&mut decoded)?;
        drop(decoded);
        Ok(decoder.finish()?)
    }

    /// Passes over what lies between a piece in the format `last` and the next, and returns that one.
    fn next_piece<'s>(
        &mut self,
        mut input: Source<'s>,
        last: Format,
        within: Within<'_>,
    ) -> Result<Option<(Format, Source<'s>)>, V::Error> {
        if !input.skip_zeros()? {
            return Ok(None);
        } else if let Some(format) = payload_format(input.peek(HEAD)?, within.package.is_some()) {
            return Ok(Some((format, input)));
        }
        self.visitor.remark(match input.stored().filter(|_| last == Format::Zip) {
            Some(bytes) => Remark::Beside(bytes.slice(input.position()..u64::MAX)),
            None => Remark::Trailing,
        })?;
        // A signature is short, and has no archive in it. Anything else may hide members.
        let bytes = input.peek(2 * HEAD)?;
        let is_short = bytes.len() < HEAD;
        let opens = |format: &Format| !matches!(format, Format::Unsupported(_));
        let next = (1..bytes.len().min(HEAD))
            .find_map(|at| Some((at, Format::of(&bytes[at..]).filter(opens)?)));
        if next.is_some() || !is_short {
            self.visitor.remark(Remark::Unopened(UNKNOWN))?;
        }
        match next {
            Some((at, format)) => {
                input.consume(at);
                return Ok(Some((format, input)));
            }
            None if is_short || last == Format::Zip => drain(&mut input.take(HEAD as u64))?,
            None => drop(self.search(input, None)?),
        }
        Ok(None)
    }

    /// Walks the zip archives from offset `floor` on, and returns where the last one ends.
    fn zips(
        &mut self,
        bytes: &Stored,
        floor: u64,
        is_known: bool,
    ) -> Result<Option<u64>, V::Error> {
        let zips = search::zips(bytes, floor, is_known, self.level, self.memory)?;
        let Some(last) = zips.first() else { return Ok(None) };
        // An archive with other data on both sides may be a constant in a program, or a test's sample.
        let is_embedded =
            !is_known && Source::of_stored(bytes.clone(), last.extent.end).skip_zeros()?;
        let mut end = floor;
        for zip in zips.iter().rev() {
            match search::gap(bytes, end, zip)? {
                Gap::Nothing => {}
                Gap::CutOff if !is_embedded => return Err(search::no_end().into()),
                Gap::CutOff | Gap::Unlisted => self.visitor.remark(Remark::Unopened(UNLISTED))?,
                Gap::Other(gap) if end > floor && gap.len() >= HEAD as u64 => {
                    self.visitor.remark(Remark::Unopened(UNKNOWN))?
                }
                Gap::Other(gap) => self.visitor.remark(Remark::Beside(gap))?,
            }
            if self.visitor.wants_members(zip)? {
                zip.entries(&mut |path, attributes, entry| match is_embedded
                    && !self.can_read(&entry)
                {
                    true => self.visitor.remark(Remark::Unopened(EMBEDDED)),
                    false => self.member(Some(path), attributes, entry),
                })?;
            }
            end = zip.extent.end;
        }
        Ok(Some(end))
    }

    fn can_read(&self, entry: &Entry<'_>) -> bool {
        match entry {
            Entry::File(Input::Packed(packed)) => {
                packed.clone().open(self.memory).and_then(|mut bytes| drain(&mut bytes)).is_ok()
            }
            entry => !matches!(entry, Entry::Unreadable(_)),
        }
    }

    /// Counts a member against the limits, and passes it on.
    fn member(
        &mut self,
        path: Option<&[u8]>,
        attributes: Attributes,
        entry: Entry<'_>,
    ) -> Result<(), V::Error> {
        let (level, path) = (self.level, path.map(without_dot));
        level.check_depth()?;
        level.add_member_bytes(MEMBER_COST + path.map_or(0, <[u8]>::len) as u64)?;
        match entry {
            Entry::File(Input::Stream(input)) => {
                let mut input =
                    Observed::new(input, |bytes| level.add_member_bytes(bytes.len() as u64));
                self.visitor.member(path, attributes, Entry::File(Input::Stream(&mut input)))
            }
            Entry::File(Input::Stored(ref bytes)) => {
                level.add_member_bytes(bytes.len())?;
                self.visitor.member(path, attributes, entry)
            }
            Entry::HardLink(target) => {
                self.visitor.member(path, attributes, Entry::HardLink(without_dot(target)))
            }
            Entry::File(Input::Packed(_)) | Entry::Special | Entry::Unreadable(_) => {
                self.visitor.member(path, attributes, entry)
            }
        }
    }
}

/// As [`Format::of`], but an rpm package may also have a cpio format of its own.
fn payload_format(head: &[u8], is_in_package: bool) -> Option<Format> {
    if is_in_package && head.starts_with(cpio::STRIPPED) {
        Some(Format::Cpio)
    } else {
        Format::of(head)
    }
}

fn without_dot(path: &[u8]) -> &[u8] {
    path.strip_prefix(b"./").unwrap_or(path)
}
