//! Digests in base64 after the name of their algorithm, which may go on in indented lines. A jar's manifest
//! has them so, and AIDE puts an old and a new one side by side:
//!
//! ```text
//!   SHA256   : ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qc | LPJNul+wow4m6DsqxbninhsWHlwfp0Je
//!              tBD/YfIAFa0=                     | cwQzYpOLmCQ=
//! ```

use digestmap::Algorithm;

use crate::Reason;
use crate::bytes::{split_once, trim};
use crate::formats::chunks::LineEnd;
use crate::judge::spelling::SHORTEST_SPELLING;
use crate::judge::{Decoded, Evidence, Judge, Place, RowValue};

pub(crate) struct Wrapped {
    algorithm: Algorithm,
    words: Vec<Vec<u8>>,
    /// Where the last line ends in the text.
    pub end: usize,
}

/// The pieces of `text` between bars, if each is base64.
fn pieces(text: &[u8]) -> Option<Vec<&[u8]>> {
    let is_base64 =
        |piece: &&[u8]| piece.iter().all(|it| it.is_ascii_alphanumeric() || b"+/=".contains(it));
    text.split(|&byte| byte == b'|').map(|it| Some(trim(it)).filter(is_base64)).collect()
}

/// The digests that start on the first line of `text`. One that is whole and padded there needs no help.
pub(crate) fn parse(judge: &mut Judge<'_>, text: &[u8]) -> Option<Wrapped> {
    let mut lines = LineEnd::Any.lines(text);
    let mut end = lines.next()?.end;
    let (name, rest) = split_once(&text[..end], b':')?;
    let first = pieces(rest).filter(|all| all[0].len() >= SHORTEST_SPELLING)?;
    // Base64 is far from all hex digits, as a damaged digest in hex is.
    let others = first[0].iter().filter(|byte| !byte.is_ascii_hexdigit()).count();
    let name = Some(judge.name(trim(name))).filter(|it| it.exact && others * 3 > first[0].len())?;
    let algorithm = name.evidence(Place::Label).algorithm()?;
    Decoded::new(trim(rest), Some(algorithm), judge.options).is_none().then_some(())?;
    let mut words = Vec::from_iter(first.into_iter().map(<[u8]>::to_vec));
    while words[0].len() < algorithm.digest_len().div_ceil(3) * 4
        && let Some(line) = lines.next().filter(|line| text[line.clone()].starts_with(b" "))
        && let Some(more) = pieces(&text[line.clone()])
    {
        words.iter_mut().zip(more).for_each(|(word, piece)| word.extend_from_slice(piece));
        end = line.end;
    }
    Some(Wrapped { algorithm, words, end })
}

impl Wrapped {
    /// Judges the digests, of which a heading has given the evidence `above`.
    pub fn judge(&self, judge: &mut Judge<'_>, above: Evidence, value: &RowValue<'_>) {
        for word in &self.words {
            let evidence = above.or_nearer(Evidence::Named(self.algorithm));
            match Decoded::base64_of(word, self.algorithm) {
                Some(decoded) => judge.word(word, &decoded, evidence, value),
                None => judge.leave(word, Evidence::Guess(Reason::Base64).or_nearer(above)),
            }
        }
    }
}
