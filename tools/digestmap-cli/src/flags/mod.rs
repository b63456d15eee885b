//! Flags that several commands share. Each group turns into options of the jobs library.

mod files;
mod indexes;
mod lists;
#[cfg(feature = "serve")]
mod token;
pub mod wildcards;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use digestmap_jobs::internal::choices::{Choice, choose};
pub use files::FileArgs;
pub use indexes::IndexArgs;
pub use lists::ListArgs;
#[cfg(feature = "serve")]
pub use token::token;

/// The parser of a flag that takes one of `choices`. Help and shell completions list their names.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &[Choice<T>],
) -> impl TypedValueParser<Value = T> + use<T> {
    let choices = choices.to_vec();
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0))
        .try_map(move |name| choose(&choices, &name))
}
