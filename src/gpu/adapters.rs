//! The adapters that the machine has.

use std::cmp::Reverse;
use std::sync::{Mutex, PoisonError};

use serde::Serialize;
use wgpu::DeviceType;

use super::system;

/// One of the machine's adapters, as `devices` lists it.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Adapter {
    pub index: usize,
    pub name: String,
    pub api: String,
    pub kind: &'static str,
    pub driver: String,
    /// Whether the "GPU" is a program that runs on the CPU.
    pub software: bool,
    pub f64: bool,
    pub timestamps: bool,
    pub max_buffer_bytes: u64,
    #[serde(rename = "memory_bytes")]
    pub memory: CardMemory,
    /// Its PCI vendor and address.
    pub vendor: u32,
    pub bus: String,
    #[serde(skip)]
    pub handle: wgpu::Adapter,
}

/// The memory on a card. It is found when it is asked for, since NVIDIA's tool can take as long as a short run.
#[derive(Clone, Debug)]
pub(crate) struct CardMemory {
    vendor: u32,
    bus: String,
}

impl CardMemory {
    /// `None` where the system does not tell.
    pub fn bytes(&self) -> Option<u64> {
        system::card_memory(self.vendor, &self.bus)
    }
}

impl Serialize for CardMemory {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.bytes().serialize(serializer)
    }
}

/// The adapters, and the process whose Vulkan instance they belong to.
#[derive(Clone, Copy)]
struct Listing {
    process: u32,
    adapters: &'static [Adapter],
}

impl Listing {
    /// A hardware driver keeps threads and handles that do not survive a fork, and may hang if it is called after one.
    fn bars_this_process(self) -> bool {
        self.process != std::process::id() && self.adapters.iter().any(|adapter| !adapter.software)
    }
}

static LISTING: Mutex<Option<Listing>> = Mutex::new(None);

fn enumerate() -> Vec<Adapter> {
    // Validation layers are for those who ask, with WGPU_VALIDATION=1, in any build.
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    descriptor.flags = wgpu::InstanceFlags::empty();
    let instance = wgpu::Instance::new(descriptor.with_env());
    let handles = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    let mut adapters: Vec<Adapter> = handles.into_iter().map(describe).collect();
    let kinds: Vec<&str> = adapters.iter().map(|adapter| adapter.kind).collect();
    adapters.sort_by_cached_key(|adapter| {
        let has_rival = kinds.iter().filter(|&&kind| kind == adapter.kind).count() > 1;
        order(adapter.handle.get_info().device_type, has_rival.then(|| adapter.memory.bytes()).flatten())
    });
    for (index, adapter) in adapters.iter_mut().enumerate() {
        adapter.index = index;
    }
    adapters
}

/// The key that sorts the best first. Of two discrete cards, the small one usually drives the display.
fn order(kind: DeviceType, memory_bytes: Option<u64>) -> (u8, Reverse<Option<u64>>) {
    (rank(kind).0, Reverse(memory_bytes))
}

fn rank(kind: DeviceType) -> (u8, &'static str) {
    match kind {
        DeviceType::DiscreteGpu => (0, "discrete"),
        DeviceType::IntegratedGpu => (1, "integrated"),
        DeviceType::VirtualGpu => (2, "virtual"),
        DeviceType::Other => (3, "other"),
        DeviceType::Cpu => (4, "software"),
    }
}

fn describe(handle: wgpu::Adapter) -> Adapter {
    let info = handle.get_info();
    let features = handle.features();
    let limits = handle.limits();
    let bus = info.device_pci_bus_id.to_lowercase();
    Adapter {
        index: 0,
        name: info.name,
        api: format!("{:?}", info.backend),
        kind: rank(info.device_type).1,
        driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
        software: info.device_type == DeviceType::Cpu,
        f64: features.contains(wgpu::Features::SHADER_F64),
        timestamps: features.contains(wgpu::Features::TIMESTAMP_QUERY),
        max_buffer_bytes: limits.max_storage_buffer_binding_size.min(limits.max_buffer_size),
        vendor: info.vendor,
        memory: CardMemory { vendor: info.vendor, bus: bus.clone() },
        bus,
        handle,
    }
}

/// Every adapter, best first. A forked child never touches its parent's instance.
pub(crate) fn all() -> &'static [Adapter] {
    let mut listing = LISTING.lock().unwrap_or_else(PoisonError::into_inner);
    match *listing {
        Some(listing) if listing.process == std::process::id() => listing.adapters,
        Some(listing) if listing.bars_this_process() => &[],
        _ => listing.insert(Listing { process: std::process::id(), adapters: enumerate().leak() }).adapters,
    }
}

/// Why the machine's GPU is not among the adapters, if it is known to have one.
pub(crate) fn hidden_gpu() -> Option<&'static str> {
    let has_nvidia_adapter = all().iter().any(|adapter| adapter.vendor == system::NVIDIA);
    if LISTING.lock().unwrap_or_else(PoisonError::into_inner).is_some_and(Listing::bars_this_process) {
        return Some(
            "this process was forked from one that had loaded the GPU's driver, which cannot be used after a fork; start \
             workers with multiprocessing.get_context(\"spawn\")",
        );
    }
    (system::has_nvidia_card() && !has_nvidia_adapter).then_some(
        "this machine has an NVIDIA card, and its Vulkan driver is missing; install the driver's graphics libraries, or \
         start the container with NVIDIA_DRIVER_CAPABILITIES=graphics",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_discrete_card_with_the_most_memory_comes_first() {
        let best_first = [
            (DeviceType::DiscreteGpu, Some(48 << 30)),
            (DeviceType::DiscreteGpu, Some(2 << 30)),
            (DeviceType::DiscreteGpu, None),
            (DeviceType::IntegratedGpu, Some(64 << 30)),
            (DeviceType::Cpu, None),
        ];
        assert!(best_first.map(|(kind, memory)| order(kind, memory)).is_sorted_by(|a, b| a < b));
    }
}
