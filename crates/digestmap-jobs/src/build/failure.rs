//! Gives the builder's errors a kind and a remedy.

use digestmap::Algorithm;
use digestmap_build::Error;
use digestmap_support::advice::{advice, as_marked};

use crate::ErrorKind::{Conflict, Memory, Options, Other, Write};
use crate::error::cancelled;

pub(crate) fn with_remedy(error: Error) -> anyhow::Error {
    let (kind, remedy) = match &error {
        Error::Stopped => return cancelled(),
        Error::Output { .. } => return Write.error(error.to_string()),
        Error::Options { .. } | Error::KeyLength { .. } | Error::Values => {
            return Options.error(error.to_string());
        }
        Error::Spill { .. } => (Write, "make room there, or choose another [temp_dir]"),
        Error::Memory { .. } => {
            (Memory, "lower [memory], or raise the limit that `ulimit -v` shows")
        }
        Error::TooManyLabels { enough: Some(enough), .. } => {
            // The list reader takes an eighth of the limit at most, and the program a little.
            let option = as_marked(&format!("memory {}M", (enough >> 20) * 8 / 7 + 32));
            return Memory.error(format!(
                "{error}; pass {option}, {}",
                advice("or keep fewer with [max_labels]")
            ));
        }
        Error::TooManyLabels { .. } | Error::Crowded { .. } => (Memory, "raise [memory]"),
        Error::Uneven { .. } => (
            Conflict,
            "leave out [ordered] (an index that is rebuilt in place stays ordered, so write it elsewhere)",
        ),
        Error::MixedTruncation { .. } => (Conflict, "pass [truncate] to truncate them all"),
        Error::Conflict { .. } | Error::SumOverflow { .. } => {
            (Conflict, "choose another rule with [on_conflict]")
        }
        Error::Incompatible { held, found, .. } if [held, found].contains(&&Algorithm::TEXT) => {
            (Conflict, "build two indexes")
        }
        Error::Incompatible { held, found, .. } => {
            let declared = if Algorithm::STANDARD.contains(held) { found } else { held };
            let option = as_marked(&format!("algorithms {declared}"));
            return Conflict.error(format!(
                "{error}; build two indexes, or if a list's unnamed digests are {declared}, pass {option}"
            ));
        }
        _ => return Other.error(error.to_string()),
    };
    kind.error(format!("{error}; {}", advice(remedy)))
}
