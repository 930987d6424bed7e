//! Time and traffic of each kernel.

use std::time::Instant;

use serde::Serialize;
use wgpu::BufferUsages as Usage;

use super::device::Gpu;
use super::program::{Dispatch, Program, pointwise_groups};
use super::runner::Runner;
use super::shader::Shader;
use crate::error::Result;
use crate::physics::grid::Grid;

/// One kernel's part in an evaluation.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct KernelTime {
    pub kernel: &'static str,
    pub dispatches: usize,
    /// Fields passed over.
    pub passes: usize,
    /// Bytes of fields read and written, as if there were no cache.
    pub bytes: f64,
    pub seconds: f64,
}

impl Runner {
    /// Replays each dispatch alone, on the data of the last evaluation. Times come from timestamp
    /// queries where the adapter offers them, and from the host's clock elsewhere.
    pub fn time_kernels(&self) -> Result<Vec<KernelTime>> {
        let gpu = &self.gpu;
        let loaded = self.loaded.as_ref().ok_or_else(|| gpu.failure("it has no program"))?;
        gpu.guard(|| {
            let descriptor = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
            let queries = gpu.adapter.timestamps.then(|| gpu.device.create_query_set(&descriptor));
            let resolved = gpu.buffer("timestamps", 16, Usage::QUERY_RESOLVE | Usage::COPY_SRC);
            let download = gpu.buffer("timestamps", 16, Usage::MAP_READ | Usage::COPY_DST);
            let mut times: Vec<KernelTime> = Vec::new();
            for (index, step) in loaded.steps.iter().enumerate().filter(|(_, step)| step.name != "count_submission") {
                let mut encoder = gpu.device.create_command_encoder(&Default::default());
                let writes = queries.as_ref().map(|query_set| wgpu::ComputePassTimestampWrites {
                    query_set,
                    beginning_of_pass_write_index: Some(0),
                    end_of_pass_write_index: Some(1),
                });
                loaded.record(&mut encoder, index..index + 1, writes);
                let start = Instant::now();
                gpu.queue.submit([encoder.finish()]);
                gpu.wait(None)?;
                let waited = start.elapsed();
                // Metal may not have written a pass's timestamps until its command buffer has ended.
                if let Some(queries) = &queries {
                    let mut later = gpu.device.create_command_encoder(&Default::default());
                    later.resolve_query_set(queries, 0..2, &resolved, 0);
                    later.copy_buffer_to_buffer(&resolved, 0, &download, 0, 16);
                    gpu.queue.submit([later.finish()]);
                }
                let [begin, end] = gpu.read(&download, bytemuck::pod_read_unaligned::<[u64; 2]>)?;
                let seconds = match end.saturating_sub(begin) {
                    0 => waited.as_secs_f64(),
                    ticks => ticks as f64 * f64::from(gpu.queue.get_timestamp_period()) * 1e-9,
                };
                let slot = times.iter().position(|time| time.kernel == step.name).unwrap_or_else(|| {
                    times.push(KernelTime { kernel: step.name, dispatches: 0, passes: 0, bytes: 0.0, seconds: 0.0 });
                    times.len() - 1
                });
                times[slot].dispatches += 1;
                times[slot].passes += step.passes;
                times[slot].bytes += step.bytes;
                times[slot].seconds += seconds;
            }
            Ok(times)
        })
    }
}

/// A program that copies `reals` from one buffer to another, a few times.
pub(crate) fn copy_program(grid: &Grid, precision: super::precision::Precision, reals: usize) -> Program {
    let mut program = Program::new(grid, 1, Shader::new(precision), 1, 1.0);
    let kernel = program.add_kernel(&program.base.clone().with(include_str!("../../shaders/copy.wgsl")), "copy");
    let vectors = reals / 4;
    let traffic = 2.0 * reals as f64 / program.points as f64;
    let copy = |_| Dispatch {
        kernel,
        groups: pointwise_groups(vectors, 1),
        arguments: [vectors, 0, 0, 0],
        passes: 1,
        traffic,
        multiplies: 0,
    };
    program.opening = (0..4).map(copy).collect();
    program.scratch = [reals, reals, 0];
    program
}

/// Bytes a second that a plain copy kernel reads and writes, on buffers too large for a cache.
pub(crate) fn copy_bandwidth(gpu: &Gpu, grid: &Grid) -> Result<f64> {
    let reals = gpu.capacity().reals().min((128 << 20) / gpu.precision.bytes());
    let mut copier = Runner::new(gpu, &copy_program(grid, gpu.precision, reals))?;
    // The first round brings the arguments, and pays for compiling and for touching the memory.
    copier.apply(&[], 1.0, 0.0, &mut [])?;
    Ok(copier.time_kernels()?.iter().filter(|time| time.kernel == "copy").map(|time| time.bytes / time.seconds).sum())
}
