//! Where an operator runs: the CPU, or an open GPU.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use rayon::prelude::*;

use super::adapters::Adapter;
use super::choice;
use super::precision::Precision;
use super::program::Capacity;
use super::shader::Kernel;
use crate::error::{Error, Result, require};
use crate::interrupt;
use crate::timings::{self, Part};

/// Some drivers read buffers of over 2 GiB as zeros, so stay well below.
const LARGEST_BUFFER: u64 = 1 << 30;
const WAIT_SLICE: Duration = Duration::from_millis(100);

/// The CPU, or an open GPU.
#[derive(Clone, Debug)]
pub struct Device {
    gpu: Option<Gpu>,
    precision: Precision,
}

impl Device {
    /// The rustfft path, in f64.
    pub fn cpu() -> Self {
        Self::cpu_in(Precision::F64)
    }

    /// The rustfft path, in either precision.
    pub fn cpu_in(precision: Precision) -> Self {
        Self { gpu: None, precision }
    }

    pub(crate) fn precision(&self) -> Precision {
        self.precision
    }

    /// Opens the adapter with this index or part of a name, or else the best one, which may be a
    /// software adapter.
    ///
    /// # Errors
    /// There is no such adapter, it lacks the precision, or it fails to open.
    pub fn open_gpu(precision: Precision, adapter: Option<&str>) -> Result<Self> {
        Gpu::open(choice::choose(adapter, 0)?, precision, None).map(Self::on)
    }

    pub(crate) fn on(gpu: Gpu) -> Self {
        Self { precision: gpu.precision, gpu: Some(gpu) }
    }

    pub(crate) fn gpu(&self) -> Option<&Gpu> {
        self.gpu.as_ref()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Gpu {
    pub adapter: &'static Adapter,
    pub precision: Precision,
    /// Whether programs keep to the plain kernels.
    pub is_plain: bool,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    /// All kernels share one layout: see `shaders/common.wgsl`.
    pub bindings: wgpu::BindGroupLayout,
    pipelines: Arc<Mutex<HashMap<Kernel, wgpu::ComputePipeline>>>,
    /// The error of each cross-check that it has passed, by a hash of what was checked.
    pub passed_checks: Arc<Mutex<HashMap<u64, f64>>>,
    /// The first error that wgpu reported. It is never cleared: no later result can be trusted.
    fault: Arc<OnceLock<String>>,
}

fn binding(index: u32) -> wgpu::BindGroupLayoutEntry {
    let ty = match index {
        0 => wgpu::BufferBindingType::Uniform,
        _ => wgpu::BufferBindingType::Storage { read_only: matches!(index, 1 | 3..=5) },
    };
    wgpu::BindGroupLayoutEntry {
        binding: index,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset: index == 0, min_binding_size: None },
        count: None,
    }
}

impl Gpu {
    /// Asks for WebGPU's portable limits, but for the adapter's own buffer size and
    /// workgroups. `buffer_cap` lowers the first.
    pub fn open(adapter: &'static Adapter, precision: Precision, buffer_cap: Option<u64>) -> Result<Self> {
        require!(
            precision == Precision::F32 || adapter.f64,
            "{} has no f64 arithmetic; use --precision f32, another --adapter (`bne-gpu devices` lists \
             them), or --backend cpu",
            adapter.name
        );
        let offered = adapter.handle.limits();
        let buffer = adapter.max_buffer_bytes.min(buffer_cap.unwrap_or(LARGEST_BUFFER)).min(LARGEST_BUFFER) / 4 * 4;
        let mut required_features = adapter.handle.features() & wgpu::Features::TIMESTAMP_QUERY;
        required_features.set(wgpu::Features::SHADER_F64, precision == Precision::F64);
        let required_limits = wgpu::Limits {
            max_storage_buffers_per_shader_stage: 8,
            max_storage_buffer_binding_size: buffer,
            max_compute_workgroup_storage_size: offered.max_compute_workgroup_storage_size,
            max_compute_invocations_per_workgroup: offered.max_compute_invocations_per_workgroup,
            max_compute_workgroup_size_x: offered.max_compute_workgroup_size_x,
            ..wgpu::Limits::default().or_worse_values_from(&offered)
        };
        let required_limits =
            wgpu::Limits { max_buffer_size: required_limits.max_buffer_size.max(buffer), ..required_limits };
        let descriptor = wgpu::DeviceDescriptor { required_features, required_limits, ..Default::default() };
        let (device, queue) = pollster::block_on(adapter.handle.request_device(&descriptor)).map_err(|cause| {
            Error::Device(format!("cannot open {}: {cause}; try another --adapter, or --backend cpu", adapter.name))
        })?;

        let fault = Arc::new(OnceLock::new());
        let on_error = Arc::clone(&fault);
        let on_loss = Arc::clone(&fault);
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            on_error.get_or_init(|| error.to_string());
        }));
        device.set_device_lost_callback(move |reason, message| {
            on_loss.get_or_init(|| format!("the device was lost ({reason:?}) {message}"));
        });
        let entries: Vec<_> = (0..=8).map(binding).collect();
        let bindings =
            device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries });
        let (pipelines, passed_checks) = Default::default();
        Ok(Self { adapter, precision, is_plain: false, device, queue, bindings, pipelines, passed_checks, fault })
    }

    /// Whether no other handle to this device is left.
    pub fn is_idle(&self) -> bool {
        Arc::strong_count(&self.pipelines) == 1
    }

    pub fn capacity(&self) -> Capacity {
        let limits = self.device.limits();
        Capacity {
            precision: self.precision,
            buffer_bytes: limits.max_storage_buffer_binding_size,
            workgroup_bytes: limits.max_compute_workgroup_storage_size as usize,
            invocations: limits.max_compute_invocations_per_workgroup.min(limits.max_compute_workgroup_size_x) as usize,
            is_plain: self.is_plain,
            cells: 1,
        }
    }

    /// A failure of this device, with the way out.
    pub fn failure(&self, cause: impl std::fmt::Display) -> Error {
        Error::Device(format!(
            "{} failed: {}; try a lower --max-buffer-mib, another --adapter, or --backend cpu",
            self.adapter.name,
            self.fault.get().cloned().unwrap_or_else(|| cause.to_string()).trim()
        ))
    }

    /// Fails if wgpu has reported any error.
    pub fn check(&self) -> Result<()> {
        self.fault.get().map_or(Ok(()), |fault| Err(self.failure(fault)))
    }

    /// Runs calls to wgpu, some of which panic on a lost device, and reports any fault as an error.
    pub fn guard<T>(&self, calls: impl FnOnce() -> Result<T>) -> Result<T> {
        let outcome = catch_unwind(AssertUnwindSafe(calls)).unwrap_or_else(|_| Err(self.failure("the driver gave up")));
        self.check().and(outcome)
    }

    /// Waits for one submission, or for all, in slices between which a signal is seen.
    pub fn wait(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<()> {
        let slice = wgpu::PollType::Wait { submission_index, timeout: Some(WAIT_SLICE) };
        loop {
            match timings::measure(Part::Waiting, || self.device.poll(slice.clone())) {
                Ok(_) => return self.check(),
                Err(wgpu::PollError::Timeout) => self.check().and_then(|()| interrupt::check())?,
                Err(cause) => return Err(self.failure(cause)),
            }
        }
    }

    /// Waits until the host may read or write a buffer.
    pub fn map(&self, buffer: &wgpu::Buffer, mode: wgpu::MapMode) -> Result<()> {
        // A failed map shows when the range is asked for.
        buffer.map_async(mode, .., |_| {});
        self.wait(None).inspect_err(|_| buffer.unmap())
    }

    /// Hands the bytes of a download buffer to `read`.
    pub fn read<T>(&self, buffer: &wgpu::Buffer, read: impl FnOnce(&[u8]) -> T) -> Result<T> {
        self.map(buffer, wgpu::MapMode::Read)?;
        let value = read(&buffer.get_mapped_range(..).map_err(|cause| self.failure(cause))?);
        buffer.unmap();
        Ok(value)
    }

    pub fn buffer(&self, label: &str, size: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        timings::count(|work| work.buffers += 1);
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some(label),
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    fn compile(&self, kernel: &Kernel) -> Result<wgpu::ComputePipeline> {
        let label = Some(kernel.entry);
        let source = wgpu::ShaderSource::Wgsl((*kernel.source).into());
        let module = self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source });
        if let Some(complaint) =
            self.check().err().and_then(|_| pollster::block_on(module.get_compilation_info()).messages.pop())
        {
            return Err(self.failure_to_compile(kernel, &complaint.message));
        }
        let layout = self.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &[Some(&self.bindings)],
            immediate_size: 0,
        });
        // Every kernel writes its workgroup memory before it reads it.
        let compilation_options =
            wgpu::PipelineCompilationOptions { zero_initialize_workgroup_memory: false, ..Default::default() };
        let pipeline = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&layout),
            module: &module,
            entry_point: label,
            compilation_options,
            cache: None,
        });
        self.fault.get().map_or(Ok(pipeline), |fault| Err(self.failure_to_compile(kernel, fault)))
    }

    fn failure_to_compile(&self, kernel: &Kernel, cause: &str) -> Error {
        Error::Device(format!(
            "{} failed while it compiled the kernel {}: {}; update its driver, try another --adapter, or use --backend cpu",
            self.adapter.name,
            kernel.entry,
            cause.trim()
        ))
    }

    /// Plays a driver that compiles a kernel as if its source had some other text.
    #[cfg(test)]
    pub fn miscompile(&self, kernel: &Kernel, sound: &str, corrupt: &str) {
        let pipeline =
            self.compile(&Kernel { source: kernel.source.replace(sound, corrupt).into(), ..*kernel }).unwrap();
        self.pipelines.lock().unwrap().insert(kernel.clone(), pipeline);
    }

    /// The pipeline of each kernel. A kernel is compiled once for the life of the device, and new ones side by side.
    pub fn pipelines(&self, kernels: &[Kernel]) -> Result<Vec<wgpu::ComputePipeline>> {
        let known = || self.pipelines.lock().unwrap_or_else(PoisonError::into_inner);
        let mut new: Vec<&Kernel> = kernels.iter().filter(|kernel| !known().contains_key(kernel)).collect();
        if !new.is_empty() {
            // The longest goes first, so that the threads end together.
            new.sort_by_key(|kernel| std::cmp::Reverse(kernel.source.len()));
            timings::count(|work| work.pipelines += new.len());
            let compile = |kernel: &Kernel| -> Result<()> {
                let pipeline = catch_unwind(AssertUnwindSafe(|| self.compile(kernel)))
                    .unwrap_or_else(|_| Err(self.failure_to_compile(kernel, "the driver gave up")))?;
                known().insert(kernel.clone(), pipeline);
                Ok(())
            };
            timings::measure(Part::Compile, || new.into_iter().par_bridge().try_for_each(compile))?;
        }
        let known = known();
        Ok(kernels.iter().map(|kernel| known[kernel].clone()).collect())
    }
}
