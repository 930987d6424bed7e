//! How much memory this process can still take.

use std::fs::read_to_string;
use std::path::Path;

/// The number after `label` in one of the kernel's status files.
fn field(path: impl AsRef<Path>, label: &str) -> Option<u64> {
    let text = read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The tightest limit on this process's control group or its parents, as batch schedulers set it.
fn control_group_limit() -> Option<u64> {
    let groups = read_to_string("/proc/self/cgroup").ok()?;
    let own = Path::new(groups.lines().find_map(|line| line.strip_prefix("0::/"))?);
    let root = Path::new("/sys/fs/cgroup");
    own.ancestors().filter_map(|group| field(root.join(group).join("memory.max"), "")).min()
}

/// Address space that threads take and leave unused: glibc maps 64 MiB for each one's heap.
fn thread_reserve() -> u64 {
    (std::thread::available_parallelism().map_or(1, usize::from) as u64 + 1) * (66 << 20)
}

/// The least of free memory, the control group's limit and what the address-space cap leaves.
/// Only Linux tells; elsewhere the answer is "no limit".
pub(crate) fn available() -> u64 {
    let free = field("/proc/meminfo", "MemAvailable:").map(|kib| kib * 1024);
    let mapped = field("/proc/self/status", "VmSize:").unwrap_or(0) * 1024;
    let cap = field("/proc/self/limits", "Max address space")
        .map(|cap| cap.saturating_sub(mapped + thread_reserve().min(cap / 3)));
    [free, cap, control_group_limit()].into_iter().flatten().min().unwrap_or(u64::MAX)
}

/// Has glibc keep freed blocks of a few MiB for the next call, which it does once it has seen one
/// large block go. Handing them back to the kernel each time takes a fifth of a `graded` run.
pub(crate) fn keep_freed_blocks() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(24 << 20)));
}
