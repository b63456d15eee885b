//! The project itself: the manual's commands, and the layout of the source.

mod layout;
#[cfg(unix)]
mod manual;
