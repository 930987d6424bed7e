//! How much memory this process can still take.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

/// The number after `label` in one of the kernel's status files.
fn field(path: impl AsRef<Path>, label: &str) -> Option<u64> {
    let text = read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The tightest limit on a process's control groups or their parents, as batch schedulers set it.
/// `groups` is its `/proc/…/cgroup`, and `root` is where they are mounted.
fn control_group_limit(groups: &str, root: &Path) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, own) = line.split_once(':')?.1.split_once(":/")?;
        // Version 2 has one tree, with no name; version 1 has a tree for each controller.
        let (tree, file) = match controllers {
            "" => ("", "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => ("memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        Path::new(own).ancestors().filter_map(|group| field(root.join(tree).join(group).join(file), "")).min()
    };
    groups.lines().filter_map(limit).min()
}

/// The ranks on this machine, which draw on the same memory.
static SHARERS: AtomicU64 = AtomicU64::new(1);

#[cfg(feature = "mpi")]
pub(crate) fn share_among(ranks: usize) {
    SHARERS.store(ranks.max(1) as u64, Ordering::Relaxed);
}

/// Address space that threads take and leave unused: glibc maps 64 MiB for each one's heap.
fn thread_reserve() -> u64 {
    (std::thread::available_parallelism().map_or(1, usize::from) as u64 + 1) * (66 << 20)
}

/// The least of this rank's share of free memory and of the control group's limit, and of what the
/// address-space cap leaves.
/// Only Linux tells; elsewhere the answer is "no limit".
pub(crate) fn available() -> u64 {
    let free = field("/proc/meminfo", "MemAvailable:").map(|kib| kib * 1024);
    let mapped = field("/proc/self/status", "VmSize:").unwrap_or(0) * 1024;
    let cap = field("/proc/self/limits", "Max address space")
        .map(|cap| cap.saturating_sub(mapped + thread_reserve().min(cap / 3)));
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let shared = [free, control_group_limit(&groups, Path::new("/sys/fs/cgroup"))].into_iter().flatten();
    shared.map(|bytes| bytes / SHARERS.load(Ordering::Relaxed)).chain(cap).min().unwrap_or(u64::MAX)
}

/// Has glibc keep freed blocks of a few MiB for the next call, which it does once it has seen one
/// large block go. Handing them back to the kernel each time takes a fifth of a `graded` run.
pub(crate) fn keep_freed_blocks() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(24 << 20)));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_counts_in_either_version_of_control_groups() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("memory/slurm/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/slurm/job/memory.limit_in_bytes", "4000\n"),
            ("memory/slurm/job/step/memory.limit_in_bytes", "5000\n"),
            ("job/memory.max", "7000\n"),
            ("job/step/memory.max", "max\n"),
        ] {
            std::fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(file), limit).unwrap();
        }
        let limit = |groups: &str| control_group_limit(groups, root.path());
        assert_eq!(limit("5:cpu,cpuacct:/job\n4:memory:/slurm/job/step\n0::/\n"), Some(4000));
        assert_eq!(limit("0::/job/step\n"), Some(7000));
        assert_eq!(limit("5:cpu:/job\n"), None);
    }
}
