//! How many threads and how much memory this process may use, given its control group and its
//! `ulimit`. The sysinfo crate reads no `ulimit`, and is large for two numbers.

use std::fs::read_to_string;
use std::path::Path;

use crate::system::process;

/// Assumed where the system does not say.
const FALLBACK_MEMORY: u64 = 4 << 30;

/// The number of cores available.
pub fn threads() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The bytes of memory that the machine has, or the lowest limit on this process or its control group.
pub fn memory() -> u64 {
    let physical = process::physical_memory().unwrap_or(FALLBACK_MEMORY);
    if cfg!(target_os = "linux") { physical.min(limit_under(Path::new("/"))) } else { physical }
}

/// Whether a mapped file of `len` bytes can stay in memory beside everything else.
pub fn fits_in_memory(len: u64) -> bool {
    len <= memory() / 2
}

/// The lowest limit that Linux states. In a container, `meminfo` may give one.
fn limit_under(root: &Path) -> u64 {
    let read = |path: &Path| read_to_string(root.join(path)).unwrap_or_default();
    let total = read("proc/meminfo".as_ref()).lines().find_map(|line| {
        let kib = line.strip_prefix("MemTotal:")?.trim().strip_suffix(" kB")?;
        Some(kib.parse::<u64>().ok()? * 1024)
    });
    let mut least = total.unwrap_or(u64::MAX);
    for line in read("proc/self/cgroup".as_ref()).lines() {
        let (mounts, files, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            // Beyond `memory.high` a process is not killed, but all but stopped.
            [_, "", group] => (["", "unified"], &["memory.max", "memory.high"][..], group),
            [_, names, group] if names.split(',').any(|name| name == "memory") => {
                ([names, "memory"], &["memory.limit_in_bytes"][..], group)
            }
            _ => continue,
        };
        // A limit on any enclosing group binds too.
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            for (mount, file) in
                mounts.iter().flat_map(|mount| files.iter().map(move |file| (mount, file)))
            {
                let limit = read(&Path::new("sys/fs/cgroup").join(mount).join(group).join(file));
                least = least.min(limit.trim().parse().unwrap_or(u64::MAX));
            }
        }
    }
    for line in read("proc/self/limits".as_ref()).lines() {
        let limit = line.strip_prefix("Max address space").or(line.strip_prefix("Max data size"));
        let soft = limit.and_then(|limits| limits.split_whitespace().next()?.parse().ok());
        least = least.min(soft.unwrap_or(u64::MAX));
    }
    least
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_system_says_how_much_there_is() {
        assert!(
            process::physical_memory().is_some_and(|bytes| bytes >= memory() && bytes > 1 << 28)
        );
    }

    #[test]
    fn the_lowest_limit_wins() {
        let root = tempfile::tempdir().unwrap();
        let write = |path: &str, text: &str| {
            let path = root.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        };
        assert_eq!(limit_under(root.path()), u64::MAX);
        write("proc/meminfo", "MemTotal:    8388608 kB\n");
        assert_eq!(limit_under(root.path()), 8 << 30);
        write("proc/self/cgroup", "0::/outer/inner\n");
        write("sys/fs/cgroup/outer/inner/memory.max", "max\n");
        write("sys/fs/cgroup/outer/memory.max", "1000000000\n");
        assert_eq!(limit_under(root.path()), 1_000_000_000);
        write("sys/fs/cgroup/outer/inner/memory.high", "900000000\n");
        assert_eq!(limit_under(root.path()), 900_000_000);
        write("proc/self/cgroup", "4:cpu,memory:/job\n");
        write("sys/fs/cgroup/cpu,memory/job/memory.limit_in_bytes", "700000000\n");
        assert_eq!(limit_under(root.path()), 700_000_000);
        write("proc/self/cgroup", "4:memory:/docker/x\n");
        write("sys/fs/cgroup/memory/memory.limit_in_bytes", "500000000\n");
        assert_eq!(limit_under(root.path()), 500_000_000);
        write(
            "proc/self/limits",
            "Max data size  unlimited  unlimited  bytes\nMax address space  61440000  unlimited  bytes\n",
        );
        assert_eq!(limit_under(root.path()), 61_440_000);
    }
}
