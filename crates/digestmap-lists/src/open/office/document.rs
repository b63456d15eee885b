//! Tells office documents from other zip archives, and finds the parts that hold their text.

use digestmap_unpack::Zip;

use super::part::Visit;
use super::{paragraphs, xlsx};
use crate::Options;
use crate::error::Halt;

/// A later kind is more specific than an earlier one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum DocumentType {
    /// A presentation, a drawing or the like.
    Unread,
    Docx,
    Xlsx,
    /// ods or odt.
    OpenDocument,
}

impl DocumentType {
    /// The kind of document that a member with this `path` shows its archive to be.
    pub fn of_member(path: &[u8]) -> Option<Self> {
        match path {
            b"xl/workbook.xml" => Some(Self::Xlsx),
            b"word/document.xml" => Some(Self::Docx),
            b"META-INF/manifest.xml" => Some(Self::OpenDocument),
            b"[Content_Types].xml" => Some(Self::Unread),
            _ => None,
        }
    }
}

/// Passes on each part of the document that can hold text.
pub(crate) fn parts(
    zip: &Zip<'_>,
    kind: DocumentType,
    options: &Options,
    visit: Visit<'_>,
) -> Result<(), Halt> {
    if kind == DocumentType::Xlsx {
        xlsx::sheets(zip, options, visit)?;
    }
    let starts = "word/document word/header word/footer word/footnotes word/endnotes word/comments \
        xl/drawings/drawing xl/comments xl/threadedComments/t content.xml";
    let has_text = |path: &[u8]| {
        path.ends_with(b".xml") && starts.split(' ').any(|start| path.starts_with(start.as_bytes()))
    };
    zip.files(has_text, |path, input| paragraphs::read(path, input, &options.temp_dir, visit))
}
