//! The adapters that the machine has.

use std::sync::LazyLock;

use serde::Serialize;
use wgpu::DeviceType;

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
    /// Its PCI vendor and address.
    pub vendor: u32,
    pub bus: String,
    #[serde(skip)]
    pub handle: wgpu::Adapter,
}

static ADAPTERS: LazyLock<Vec<Adapter>> = LazyLock::new(|| {
    // Validation layers are for those who ask, with WGPU_VALIDATION=1, in any build.
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    descriptor.flags = wgpu::InstanceFlags::empty();
    let instance = wgpu::Instance::new(descriptor.with_env());
    let mut handles = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    handles.sort_by_key(|handle| rank(handle.get_info().device_type).0);
    handles.into_iter().enumerate().map(describe).collect()
});

fn rank(kind: DeviceType) -> (u8, &'static str) {
    match kind {
        DeviceType::DiscreteGpu => (0, "discrete"),
        DeviceType::IntegratedGpu => (1, "integrated"),
        DeviceType::VirtualGpu => (2, "virtual"),
        DeviceType::Other => (3, "other"),
        DeviceType::Cpu => (4, "software"),
    }
}

fn describe((index, handle): (usize, wgpu::Adapter)) -> Adapter {
    let info = handle.get_info();
    let features = handle.features();
    let limits = handle.limits();
    Adapter {
        index,
        name: info.name,
        api: format!("{:?}", info.backend),
        kind: rank(info.device_type).1,
        driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
        software: info.device_type == DeviceType::Cpu,
        f64: features.contains(wgpu::Features::SHADER_F64),
        timestamps: features.contains(wgpu::Features::TIMESTAMP_QUERY),
        max_buffer_bytes: limits.max_storage_buffer_binding_size.min(limits.max_buffer_size),
        vendor: info.vendor,
        bus: info.device_pci_bus_id.to_lowercase(),
        handle,
    }
}

/// Every adapter, best first.
pub(crate) fn all() -> &'static [Adapter] {
    &ADAPTERS
}
