//! What files are checked against: an index on this machine, or a server's.

use anyhow::{Result, bail, ensure};
use digestmap::{Algorithm, Value};

use super::Args;
use crate::open::{self, ForLookups};

pub enum List {
    Local(ForLookups),
    #[cfg(feature = "serve")]
    Remote(digestmap_serve::Client),
}

/// That a digest is in the list.
pub enum Hit<'a> {
    Local(Option<Value<'a>>),
    #[cfg(feature = "serve")]
    Remote(digestmap_serve::Answer),
}

impl Hit<'_> {
    pub fn value(&self) -> Option<Value<'_>> {
        match self {
            Self::Local(value) => *value,
            #[cfg(feature = "serve")]
            Self::Remote(answer) => answer.value(),
        }
    }
}

impl List {
    pub fn open(args: &Args) -> Result<Self> {
        let is_url = |text: &&str| {
            ["http://", "https://"]
                .iter()
                .any(|scheme| text.to_ascii_lowercase().starts_with(scheme))
        };
        match args.index.to_str().filter(is_url) {
            None => ForLookups::open(&args.index).map(Self::Local),
            #[cfg(feature = "serve")]
            Some(url) => {
                let token = crate::settings::token(args.token_file.as_deref())?;
                let timeout = std::time::Duration::from_secs(args.timeout.into());
                Ok(Self::Remote(digestmap_serve::Client::new(url, token, timeout)))
            }
            #[cfg(not(feature = "serve"))]
            Some(_) => {
                bail!("this digestmap was built without the `serve` feature, so it takes no URL")
            }
        }
    }

    /// The digests to compute for each file, shortest first.
    pub fn algorithms(&self, wanted: &[Algorithm]) -> Result<Vec<Algorithm>> {
        let tables: Vec<(Algorithm, u64)> = match self {
            Self::Local(local) => {
                local.index.tables().map(|table| (table.algorithm(), table.len() as u64)).collect()
            }
            #[cfg(feature = "serve")]
            Self::Remote(client) => client.tables()?,
        };
        let mut needed = open::narrow(
            &tables.iter().map(|(algorithm, _)| *algorithm).collect::<Vec<_>>(),
            wanted,
        )?;
        // An empty table matches nothing, but some digest is needed to print.
        let is_filled = |algorithm: &Algorithm| !tables.contains(&(*algorithm, 0));
        if needed.iter().any(is_filled) {
            needed.retain(is_filled);
        } else {
            needed.truncate(1);
        }
        ensure!(!needed.is_empty(), "the index has no tables");
        if let Some(&unfit) =
            needed.iter().find(|&&algorithm| !digestmap_scan::can_compute(algorithm))
        {
            let reason = match unfit {
                Algorithm::NTLM => {
                    "holds NTLM hashes, which are of passwords, not of files".to_owned()
                }
                Algorithm::TEXT => "holds text keys, not digests of files".to_owned(),
                _ => format!(
                    "holds {unfit} digests, and a scan computes only MD5, SHA-1, SHA-2 and BLAKE3"
                ),
            };
            let remedy = if needed.len() > 1 {
                "choose its other tables with --algo"
            } else {
                "use `digestmap query`"
            };
            bail!("the index {reason}; {remedy}");
        }
        Ok(needed)
    }

    pub fn look_up(&self, algorithm: Algorithm, digests: &[u8]) -> Result<Vec<Option<Hit<'_>>>> {
        match self {
            Self::Local(local) => {
                let table = local.index.table(algorithm)?;
                let mut slots = vec![None; digests.len() / algorithm.digest_len()];
                local.expect(slots.len());
                table.slot_batch(digests, &mut slots)?;
                let hit = |slot| {
                    Ok(Hit::Local(if local.index.value_kind().is_some() {
                        table.value_at(slot)?
                    } else {
                        None
                    }))
                };
                slots.into_iter().map(|slot| slot.map(hit).transpose()).collect()
            }
            #[cfg(feature = "serve")]
            Self::Remote(client) => Ok(client
                .look_up(algorithm, digests)?
                .into_iter()
                .map(|answer| answer.map(Hit::Remote))
                .collect()),
        }
    }
}
