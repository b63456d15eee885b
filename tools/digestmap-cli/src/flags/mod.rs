//! Flags that several commands share. Each group turns into options of the jobs library.

mod choice;
mod files;
mod form;
mod indexes;
mod lists;
mod path_list;
#[cfg(feature = "serve")]
mod token;
pub mod wildcards;

pub use choice::one_of;
pub use files::{FileArgs, PathArgs};
pub use form::FormArgs;
pub use indexes::IndexArgs;
pub use lists::ListArgs;
#[cfg(feature = "serve")]
pub use token::token;
