//! [`OnConflict::Join`](crate::OnConflict::Join): one label for all that a key was given.

use digestmap_support::JOIN_SEPARATOR;

use crate::Error;
use crate::labels::sorted::SortedLabels;

/// The labels of these `ranks` as one. An empty label adds nothing. It fails if they take more than
/// `limit` bytes.
pub(super) fn joined(
    labels: &SortedLabels,
    ranks: impl Iterator<Item = u64>,
    limit: usize,
) -> Result<String, Error> {
    let (mut all, mut ends) = (String::new(), vec![0]);
    for rank in ranks {
        all.push_str(&String::from_utf8_lossy(&labels.text(rank)?));
        ends.push(all.len());
        if all.len() > limit {
            return Err(Error::TooManyLabels { limit: limit as u64 });
        }
    }
    let parts = ends.windows(2).flat_map(|label| all[label[0]..label[1]].split(JOIN_SEPARATOR));
    let mut parts: Vec<_> = parts.filter(|part| !part.is_empty()).collect();
    parts.sort_unstable();
    parts.dedup();
    Ok(parts.join(JOIN_SEPARATOR))
}
