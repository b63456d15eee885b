//! The words within one cell or one line, and what the text right beside each says of it.

pub mod cell;
pub mod context;
pub mod heading;
