//! Flags that take one of a few names.

use crate::choices::{Choice, choose};
use clap::builder::{PossibleValuesParser, TypedValueParser};

/// The parser of a flag that takes one of `choices`. Help and shell completions list their names.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &[Choice<T>],
) -> impl TypedValueParser<Value = T> + use<T> {
    let choices = choices.to_vec();
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0))
        .try_map(move |name| choose(&choices, &name))
}
