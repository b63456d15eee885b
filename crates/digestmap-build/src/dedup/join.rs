//! [`OnConflict::Join`](crate::OnConflict::Join): one label for all that a key was given.

use digestmap::Value;
use digestmap_support::JOIN_SEPARATOR;

use super::distinct::Rules;
use crate::{Error, Keys};

/// The last part of a label from which [`max_labels`](crate::Options::max_labels) has left some out.
const MORE: &str = "…";

/// If any of the labels has been joined before, a key for each of their parts. With one part in every label,
/// the lowest ranks are the parts that come first, so the others can be forgotten as they arrive.
pub(crate) fn parts<'a>(keys: Keys<'a>) -> Option<(Vec<u8>, Vec<Value<'a>>)> {
    let label =
        |value: &Value<'a>| if let Value::Label(label) = *value { Some(label) } else { None };
    keys.values.iter().filter_map(label).find(|label| label.contains(JOIN_SEPARATOR))?;
    let (mut packed, mut values) = (Vec::new(), Vec::new());
    for (key, value) in keys.packed.chunks_exact(keys.key_len).zip(keys.values) {
        for part in label(value)?.split(JOIN_SEPARATOR) {
            packed.extend_from_slice(key);
            values.push(Value::Label(part));
        }
    }
    Some((packed, values))
}

/// The labels of these `ranks` as one, for `key`. It fails if they take more than `limit` bytes.
pub(super) fn joined(
    key: &[u8],
    ranks: impl Iterator<Item = u64>,
    limit: usize,
    rules: &Rules<'_>,
) -> Result<String, Error> {
    let (mut all, mut ends) = (String::new(), vec![0]);
    for rank in ranks {
        all.push_str(&String::from_utf8_lossy(&rules.labels.text(rank)?));
        ends.push(all.len());
        if all.len() > limit {
            return Err(rules.too_many_labels(key, limit));
        }
    }
    let parts = ends.windows(2).flat_map(|label| all[label[0]..label[1]].split(JOIN_SEPARATOR));
    let mut parts: Vec<_> = parts.filter(|part| !part.is_empty()).collect();
    parts.sort_unstable();
    parts.dedup();
    if let Some(most) = rules.options.max_labels {
        let has_more = parts.len() > most || parts.contains(&MORE);
        parts.retain(|part| *part != MORE);
        parts.truncate(most);
        parts.extend(has_more.then_some(MORE));
    }
    Ok(parts.join(JOIN_SEPARATOR))
}
