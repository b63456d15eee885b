//! Office documents, which are zip archives of XML. Each sheet of a workbook becomes the text that
//! saving it with tabs would give, and all other text becomes a report.

pub mod document;
pub mod part;

mod paragraphs;
mod xlsx;
