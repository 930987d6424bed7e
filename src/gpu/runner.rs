//! Runs a [`Program`] on a GPU: one upload, short submissions, one download.

use std::ops::Range;

use rayon::prelude::*;
use wgpu::BufferUsages as Usage;

use super::device::Gpu;
use super::precision::Precision;
use super::program::{Program, RESULT_HEADER};
use crate::error::Result;
use crate::interrupt;
use crate::physics::parallel::PIECE;
use crate::simd::zip2;

/// The distance between the arguments of two dispatches: WebGPU's alignment of a dynamic offset.
const ARGUMENT_PITCH: usize = 256;

/// A dispatch as it is replayed.
pub(super) struct Step {
    pub name: &'static str,
    pipeline: wgpu::ComputePipeline,
    groups: [u32; 3],
    pub passes: usize,
    pub bytes: f64,
}

/// Every buffer is made here, at set-up.
pub(crate) struct Runner {
    pub(super) gpu: Gpu,
    scale: f64,
    pub(super) steps: Vec<Step>,
    /// The steps of each submission.
    pub submissions: Vec<Range<usize>>,
    bind_group: wgpu::BindGroup,
    upload: wgpu::Buffer,
    state: wgpu::Buffer,
    result: wgpu::Buffer,
    download: wgpu::Buffer,
    /// The upload, in the device's precision.
    staged: Vec<u8>,
    serial: u16,
}

/// Writes `scale` times the values at the start of `bytes`.
fn encode(precision: Precision, values: &[f64], scale: f64, bytes: &mut [u8]) {
    let pieces = bytes.par_chunks_mut(PIECE * precision.bytes()).zip(values.par_chunks(PIECE));
    pieces.for_each(|(bytes, values)| match precision {
        Precision::F32 => {
            zip2(bytes.as_chunks_mut().0, values, move |bytes, value| *bytes = ((scale * value) as f32).to_le_bytes())
        }
        Precision::F64 => {
            zip2(bytes.as_chunks_mut().0, values, move |bytes, value| *bytes = (scale * value).to_le_bytes())
        }
    });
}

fn decode(precision: Precision, bytes: &[u8], scale: f64, values: &mut [f64]) {
    let pieces = values.par_chunks_mut(PIECE).zip(bytes.par_chunks(PIECE * precision.bytes()));
    pieces.for_each(|(values, bytes)| match precision {
        Precision::F32 => {
            zip2(values, bytes.as_chunks().0, move |value, bytes| *value = scale * f64::from(f32::from_le_bytes(bytes)))
        }
        Precision::F64 => {
            zip2(values, bytes.as_chunks().0, move |value, bytes| *value = scale * f64::from_le_bytes(bytes))
        }
    });
}

impl Runner {
    pub fn new(gpu: &Gpu, program: Program) -> Result<Self> {
        gpu.guard(|| Self::allocate(gpu, &program))
    }

    fn allocate(gpu: &Gpu, program: &Program) -> Result<Self> {
        let real = gpu.precision.bytes();
        let points = program.cells * program.points;
        let submissions = program.submissions(gpu.capacity().submission_work());
        let dispatches = submissions.concat();
        let empty = |label: &str, bytes: usize, usage: Usage| {
            gpu.capacity().check(bytes)?;
            // A binding must hold at least one element of any type.
            let buffer = gpu.buffer(label, bytes.max(32) as u64, usage);
            gpu.check().map(|()| buffer)
        };
        let filled = |label: &str, contents: &[u8], usage: Usage| {
            empty(label, contents.len(), usage | Usage::COPY_DST)
                .inspect(|buffer| gpu.queue.write_buffer(buffer, 0, contents))
        };
        let reals = |label: &str, values: &[f64]| {
            let mut bytes = vec![0; values.len() * real];
            encode(gpu.precision, values, 1.0, &mut bytes);
            filled(label, &bytes, Usage::STORAGE)
        };
        let mut arguments = vec![[0_u32; ARGUMENT_PITCH / 4]; dispatches.len()];
        for (slot, dispatch) in arguments.iter_mut().zip(&dispatches) {
            slot[..4].copy_from_slice(&dispatch.arguments.map(|argument| argument as u32));
        }
        let exchanged = (points + 2) * real;
        let with_lanes = ((program.lanes + 1) * points + RESULT_HEADER) * real;
        let state = empty("state", exchanged, Usage::STORAGE | Usage::COPY_DST)?;
        let result = empty("result", with_lanes, Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST)?;
        let mut buffers = vec![
            filled("arguments", bytemuck::cast_slice(arguments.as_flattened()), Usage::UNIFORM)?,
            state.clone(),
            result.clone(),
            reals("phases", bytemuck::cast_slice(&program.phases))?,
            filled("records", bytemuck::cast_slice(&program.records), Usage::STORAGE)?,
            reals("tables", &program.tables)?,
        ];
        for length in program.scratch {
            buffers.push(empty("scratch", program.cells * length * real, Usage::STORAGE)?);
        }
        let entry = |(buffer, binding)| {
            let size = wgpu::BufferSize::new(if binding == 0 { 16 } else { 0 });
            wgpu::BindGroupEntry {
                binding,
                resource: wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: 0, size }),
            }
        };
        let entries: Vec<_> = buffers.iter().zip(0..).map(entry).collect();
        let bind_group = gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &gpu.bindings,
            entries: &entries,
        });
        let mut pipelines = vec![None; program.kernels.len()];
        let steps = dispatches.iter().map(|dispatch| {
            let [x, y, z] = dispatch.groups;
            let kernel = &program.kernels[dispatch.kernel];
            Step {
                name: kernel.entry,
                pipeline: pipelines[dispatch.kernel].get_or_insert_with(|| gpu.pipeline(kernel)).clone(),
                groups: [x, y, z * program.cells].map(|count| count as u32),
                passes: dispatch.passes,
                bytes: dispatch.traffic * (dispatch.passes * points * real) as f64,
            }
        });
        Ok(Self {
            gpu: gpu.clone(),
            scale: program.scale,
            steps: steps.collect(),
            submissions: submissions
                .iter()
                .scan(0, |end, steps| Some(std::mem::replace(end, *end + steps.len())..*end))
                .collect(),

            bind_group,
            upload: empty("upload", exchanged, Usage::MAP_WRITE | Usage::COPY_SRC)?,
            state,
            result,
            download: empty("download", exchanged, Usage::MAP_READ | Usage::COPY_DST)?,
            staged: vec![0; exchanged],
            serial: 0,
        })
    }

    /// Records some steps as one compute pass.
    pub(super) fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        steps: Range<usize>,
        timestamp_writes: Option<wgpu::ComputePassTimestampWrites<'_>>,
    ) {
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
        for index in steps {
            let Step { pipeline, groups: [x, y, z], .. } = &self.steps[index];
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, &self.bind_group, &[(index * ARGUMENT_PITCH) as u32]);
            pass.dispatch_workgroups(*x, *y, *z);
        }
    }

    fn run(&self) -> Result<()> {
        let gpu = &self.gpu;
        gpu.map(&self.upload, wgpu::MapMode::Write)?;
        self.upload.get_mapped_range_mut(..).map_err(|cause| gpu.failure(cause))?.copy_from_slice(&self.staged);
        self.upload.unmap();
        let mut running = None;
        for (index, steps) in self.submissions.iter().enumerate() {
            interrupt::check()?;
            let mut encoder = gpu.device.create_command_encoder(&Default::default());
            if index == 0 {
                encoder.copy_buffer_to_buffer(&self.upload, 0, &self.state, 0, self.upload.size());
                encoder.clear_buffer(&self.result, 0, None);
            }
            self.record(&mut encoder, steps.clone(), None);
            if index + 1 == self.submissions.len() {
                encoder.copy_buffer_to_buffer(&self.result, 0, &self.download, 0, self.download.size());
            }
            // One submission waits behind the running one: the device never idles, and a fault or
            // a signal is seen within two.
            let submitted =
                gpu.queue.submit([encoder.finish()]).ok_or_else(|| gpu.failure("it refused a submission"))?;
            if let Some(earlier) = running.replace(submitted) {
                gpu.wait(Some(earlier))?;
            }
        }
        Ok(())
    }

    /// Runs the program on f over `unit`, with the one `parameter` that follows it in the upload, and writes
    /// unit² times its result to `q`. Any cells beyond those of f are empty.
    pub fn apply(&mut self, f: &[f64], unit: f64, parameter: f64, q: &mut [f64]) -> Result<()> {
        self.serial = self.serial % u16::MAX + 1;
        let precision = self.gpu.precision;
        let serial = f64::from(self.serial);
        let end = self.staged.len() - 2 * precision.bytes();
        encode(precision, f, 1.0 / unit, &mut self.staged);
        self.staged[f.len() * precision.bytes()..end].fill(0);
        encode(precision, &[parameter, serial], 1.0, &mut self.staged[end..]);
        self.gpu.guard(|| {
            self.run()?;
            let mut receipt = [0.0; 2];
            self.gpu.read(&self.download, |bytes| {
                decode(precision, bytes, self.scale * unit * unit, q);
                decode(precision, &bytes[end..], 1.0, &mut receipt);
            })?;
            if receipt == [self.submissions.len() as f64, serial] {
                return Ok(());
            }
            Err(self.gpu.failure(format_args!(
                "it never wrote the whole result ({} of {} submissions ran)",
                receipt[0],
                self.submissions.len()
            )))
        })
    }
}
