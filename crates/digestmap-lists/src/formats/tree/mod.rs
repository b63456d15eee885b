//! Nested documents. `json` and `xml` parse the syntax, and `objects` makes rows of what they find.

pub mod json;
pub mod xml;

mod objects;
mod queue;
