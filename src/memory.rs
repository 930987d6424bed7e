//! How much memory this process can still take.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

/// The number after `label` in one of the kernel's status files.
fn field(path: impl AsRef<Path>, label: &str) -> Option<u64> {
    let text = read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The names in one version of control groups.
struct Interface {
    /// Version 2 has one tree, with no name; version 1 has a tree for each controller.
    tree: &'static str,
    /// A group is killed at the first, and all but stopped at any second.
    limits: &'static [&'static str],
    usage: &'static str,
    /// The lines of `memory.stat` that count cached files, which the kernel gives back when it must.
    reclaimable: [&'static str; 2],
}

const VERSION_1: Interface = Interface {
    tree: "memory",
    limits: &["memory.limit_in_bytes"],
    usage: "memory.usage_in_bytes",
    reclaimable: ["total_inactive_file ", "total_active_file "],
};

const VERSION_2: Interface = Interface {
    tree: "",
    limits: &["memory.max", "memory.high"],
    usage: "memory.current",
    reclaimable: ["inactive_file ", "active_file "],
};

impl Interface {
    /// What the group in this folder may still take, if it has a limit.
    fn room(&self, group: &Path) -> Option<u64> {
        let limit = self.limits.iter().filter_map(|name| field(group.join(name), "")).min()?;
        let used = field(group.join(self.usage), "").unwrap_or(0);
        let cached: u64 = self.reclaimable.iter().filter_map(|label| field(group.join("memory.stat"), label)).sum();
        Some(limit.saturating_sub(used.saturating_sub(cached)))
    }
}

/// The least room in a process's control groups or their parents, as batch schedulers limit them.
/// `groups` is its `/proc/…/cgroup`, and `root` is where they are mounted.
fn control_group_room(groups: &str, root: &Path) -> Option<u64> {
    let room = |line: &str| {
        let (controllers, own) = line.split_once(':')?.1.split_once(":/")?;
        let interface = match controllers {
            "" => VERSION_2,
            _ if controllers.split(',').any(|name| name == "memory") => VERSION_1,
            _ => return None,
        };
        Path::new(own).ancestors().filter_map(|group| interface.room(&root.join(interface.tree).join(group))).min()
    };
    groups.lines().filter_map(room).min()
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

/// The least of this rank's share of free memory and of the control group's room, and of what the
/// address-space cap leaves.
/// Only Linux tells; elsewhere the answer is "no limit".
pub(crate) fn available() -> u64 {
    let free = field("/proc/meminfo", "MemAvailable:").map(|kib| kib * 1024);
    let mapped = field("/proc/self/status", "VmSize:").unwrap_or(0) * 1024;
    let cap = field("/proc/self/limits", "Max address space")
        .map(|cap| cap.saturating_sub(mapped + thread_reserve().min(cap / 3)));
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let shared = [free, control_group_room(&groups, Path::new("/sys/fs/cgroup"))].into_iter().flatten();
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
    fn the_least_room_counts_in_either_version_of_control_groups() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("memory/slurm/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/slurm/job/memory.limit_in_bytes", "4000\n"),
            ("memory/slurm/job/step/memory.limit_in_bytes", "5000\n"),
            ("job/memory.max", "7000\n"),
            ("job/step/memory.max", "max\n"),
            ("busy/memory.max", "7000\n"),
            ("busy/memory.high", "6000\n"),
            ("busy/memory.current", "5000\n"),
            ("busy/memory.stat", "anon 3500\ninactive_file 1000\nactive_file 500\n"),
            ("memory/busy/memory.limit_in_bytes", "7000\n"),
            ("memory/busy/memory.usage_in_bytes", "5000\n"),
            ("memory/busy/memory.stat", "inactive_file 10\ntotal_inactive_file 1000\n"),
        ] {
            std::fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(file), limit).unwrap();
        }
        let limit = |groups: &str| control_group_room(groups, root.path());
        assert_eq!(limit("5:cpu,cpuacct:/job\n4:memory:/slurm/job/step\n0::/\n"), Some(4000));
        assert_eq!(limit("0::/job/step\n"), Some(7000));
        assert_eq!(limit("0::/busy\n"), Some(2500));
        assert_eq!(limit("4:memory:/busy\n"), Some(3000));
        assert_eq!(limit("5:cpu:/job\n"), None);
    }
}
