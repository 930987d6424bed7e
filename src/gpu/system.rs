//! What the operating system knows of the cards, and wgpu does not tell.

use std::fs::read_to_string;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

/// The vendors' numbers on the PCI bus.
pub(super) const NVIDIA: u32 = 0x10de;
pub(super) const AMD: u32 = 0x1002;

/// What NVIDIA's tool lists: a line for each card, with its bus and its memory in MiB.
static NVIDIA_CARDS: LazyLock<String> = LazyLock::new(|| {
    let query = ["--query-gpu=pci.bus_id,memory.total", "--format=csv,noheader,nounits"];
    let output = Command::new("nvidia-smi").args(query).output();
    output.map_or(String::new(), |output| String::from_utf8_lossy(&output.stdout).to_lowercase())
});

/// The tool writes a bus with more leading zeros than Vulkan does.
fn listed_memory(listing: &str, bus: &str) -> Option<u64> {
    let (_, mebibytes) = listing.lines().filter_map(|line| line.split_once(',')).find(|(own, _)| own.ends_with(bus))?;
    mebibytes.trim().parse::<u64>().ok()?.checked_mul(1 << 20)
}

fn attribute(bus: &str, name: &str) -> Option<String> {
    Some(read_to_string(Path::new("/sys/bus/pci/devices").join(bus).join(name)).ok()?.trim().to_owned())
}

/// The bytes of memory on a card.
pub(super) fn card_memory(vendor: u32, bus: &str) -> Option<u64> {
    match vendor {
        _ if bus.is_empty() => None,
        NVIDIA => listed_memory(&NVIDIA_CARDS, bus),
        AMD => attribute(bus, "mem_info_vram_total")?.parse().ok(),
        _ => None,
    }
}

/// The name by which a scheduler may know a card, such as `GPU-8a2f…`.
pub(super) fn uuid(vendor: u32, bus: &str) -> Option<String> {
    if vendor == AMD {
        return Some(format!("GPU-{}", attribute(bus, "unique_id")?));
    }
    let information = read_to_string(format!("/proc/driver/nvidia/gpus/{bus}/information")).ok()?;
    information.lines().find_map(|line| Some(line.strip_prefix("GPU UUID:")?.trim().to_owned()))
}

/// Whether NVIDIA's kernel driver serves a card here, as it does in a container that has CUDA alone.
pub(super) fn has_nvidia_card() -> bool {
    Path::new("/dev/nvidiactl").exists()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_card_s_memory_is_found_by_its_bus() {
        let listing = "00000000:17:00.0, 2048\n00000000:65:00.0, 49140\n00000000:66:00.0, [n/a]\n";
        assert_eq!(listed_memory(listing, "0000:65:00.0"), Some(49140 << 20));
        assert_eq!(listed_memory(listing, "0000:66:00.0"), None);
        assert_eq!(listed_memory("nvidia-smi has failed", "0000:65:00.0"), None);
    }
}
