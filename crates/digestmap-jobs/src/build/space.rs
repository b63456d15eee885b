//! Warns, early in a build, that a folder seems too small for it.

use std::path::{Path, PathBuf};

use digestmap_build::Builder;
use digestmap_support::escape;
use digestmap_support::system::files::{RELEASES_SPACE, free_space, identity};
use digestmap_support::words::size;

use super::report::Inputs;

/// So many bytes of the lists show how many keys a byte holds.
const SAMPLE: u64 = 1 << 20;
/// Finding the size of a folder takes a walk, which only a longer build is worth.
const SAMPLE_OF_FOLDERS: u64 = 32 << 20;

/// The folders of a build, and the room that they had at its start.
pub(super) struct Space {
    temp: Folder,
    output: Folder,
    /// Whether they are on one file system.
    are_shared: bool,
    /// The bytes to read before judging.
    sample: u64,
    /// The keys that had been read at the last judgement.
    judged_at: u64,
}

struct Folder {
    path: PathBuf,
    free: u64,
}

impl Space {
    pub fn new(temp_dir: &Path, output_dir: &Path, lists: &[&Path]) -> Self {
        let folder =
            |path: &Path| Folder { path: path.into(), free: free_space(path).unwrap_or(u64::MAX) };
        let volume = |path| identity(path).map(|identity| identity.volume).ok();
        Self {
            temp: folder(temp_dir),
            output: folder(output_dir),
            are_shared: volume(temp_dir) == volume(output_dir),
            sample: if lists.iter().any(|list| list.is_dir()) { SAMPLE_OF_FOLDERS } else { SAMPLE },
            judged_at: 0,
        }
    }

    /// The warnings for a `builder` that has the `keys` of the first `read` bytes of `inputs`. It judges
    /// again whenever the keys have doubled, until it has warned.
    pub fn judge(
        &mut self,
        builder: &Builder,
        inputs: &Inputs<'_>,
        keys: u64,
        read: u64,
    ) -> Vec<String> {
        if read < self.sample || keys / 2 <= self.judged_at {
            return Vec::new();
        }
        let times = |bytes: u64| bytes.max(read) as f64 / read as f64;
        let (inserted, all) = inputs.known_bytes();
        let warnings = self
            .warnings(builder.forecast(times(all)).spill, builder.forecast(times(inserted)).index);
        self.judged_at = if warnings.is_empty() { keys } else { u64::MAX };
        warnings
    }

    fn warnings(&self, spill: u64, index: u64) -> Vec<String> {
        let both = if RELEASES_SPACE { spill.max(index) } else { spill + index };
        let temporary =
            if self.are_shared && spill > 0 && index <= self.output.free { both } else { spill };
        let needs = [
            (&self.temp, temporary, "for temporary files", "choose another folder with --temp-dir"),
            (
                &self.output,
                index,
                "for the index",
                "choose another output, as --temp-dir moves only the temporary files",
            ),
        ];
        let short = needs.into_iter().filter(|(folder, bytes, ..)| *bytes > folder.free);
        short
            .map(|(Folder { path, free }, bytes, purpose, remedy)| {
                format!(
                    "the folder {} has {} free, and this build may need {} there {purpose}; make room, or {remedy}",
                    escape::path(path), size(*free), size(bytes)
                )
            })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_folder_that_is_too_small_is_named() {
        let warnings = |are_shared, temp, output| {
            let folder =
                |path: &str, free: u64| Folder { path: path.into(), free: free * 1_000_000_000 };
            let space = Space {
                temp: folder("t", temp),
                output: folder("o", output),
                are_shared,
                sample: 0,
                judged_at: 0,
            };
            space.warnings(56_000_000_000, 43_000_000_000)
        };
        assert!(warnings(false, 57, 44).is_empty());
        assert_eq!(warnings(true, 57, 57).is_empty(), RELEASES_SPACE);
        assert_eq!(
            warnings(false, 50, 44),
            [
                "the folder t has 50.0 GB free, and this build may need 56.0 GB there for temporary files; \
              make room, or choose another folder with --temp-dir"
            ]
        );
        let [output] = &warnings(false, 57, 0)[..] else { panic!() };
        assert!(output.starts_with(
            "the folder o has 0 MB free, and this build may need 43.0 GB there for the index"
        ));
        assert_eq!(warnings(true, 40, 40).len(), 2);
    }
}
