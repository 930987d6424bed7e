//! Runs a [`Program`] on a GPU: one upload, short submissions, one download.

use std::ops::Range;

use super::buffers::{ALIGNMENT, Bound, Buffers, Transfer, decode, encode, upload};
use super::device::Gpu;
use super::program::Program;
use super::shader::Kernel;
use crate::error::Result;
use crate::interrupt;
use crate::timings::{self, Part};

/// A dispatch as it is replayed.
pub(super) struct Step {
    pub name: &'static str,
    pipeline: wgpu::ComputePipeline,
    groups: [u32; 3],
    /// Whether it writes what is kept, and so runs only until one evaluation has ended.
    is_preparation: bool,
    pub passes: usize,
    pub bytes: f64,
}

/// A program that is ready to run.
pub(crate) struct Loaded {
    scale: f64,
    pub(super) steps: Vec<Step>,
    /// The steps of each submission.
    pub submissions: Vec<Range<usize>>,
    bound: Bound,
}

/// Runs programs on one GPU. It keeps its buffers and its pipelines from one program to the next.
pub(crate) struct Runner {
    pub(super) gpu: Gpu,
    buffers: Buffers,
    kernels: Vec<Kernel>,
    pipelines: Vec<wgpu::ComputePipeline>,
    pub loaded: Option<Loaded>,
    /// The upload, in the device's precision.
    staged: Vec<u8>,
    serial: u16,
}

fn copy(encoder: &mut wgpu::CommandEncoder, Transfer { from, to, bytes }: &Transfer) {
    timings::count(|work| work.transferred_bytes += bytes);
    encoder.copy_buffer_to_buffer(from, 0, to, 0, *bytes);
}

impl Loaded {
    /// Records some steps as one compute pass.
    pub(super) fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        steps: impl Iterator<Item = usize>,
        timestamp_writes: Option<wgpu::ComputePassTimestampWrites<'_>>,
    ) {
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
        for index in steps {
            let Step { pipeline, groups: [x, y, z], bytes, .. } = &self.steps[index];
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, &self.bound.bind_group, &[(index * ALIGNMENT) as u32]);
            pass.dispatch_workgroups(*x, *y, *z);
            timings::count(|work| {
                work.dispatches += 1;
                work.bytes += bytes;
            });
        }
    }

    /// Uploads a state, and submits every dispatch.
    fn run(&self, gpu: &Gpu, state: &[u8]) -> Result<()> {
        let Bound { state: state_transfer, tables, result, cleared, .. } = &self.bound;
        upload(gpu, &state_transfer.from, state)?;
        let submissions = &self.submissions;
        let is_due = |&step: &usize| tables.is_some() || !self.steps[step].is_preparation;
        let mut running = None;
        for (index, steps) in submissions.iter().enumerate() {
            interrupt::check()?;
            let mut encoder = gpu.device.create_command_encoder(&Default::default());
            if index == 0 {
                for transfer in tables.iter().chain([state_transfer]) {
                    copy(&mut encoder, transfer);
                }
                encoder.clear_buffer(&result.from, 0, Some(*cleared));
            }
            self.record(&mut encoder, steps.clone().filter(is_due), None);
            if index + 1 == submissions.len() {
                copy(&mut encoder, result);
            }
            // One submission waits behind the running one: the device never idles, and a fault or
            // a signal is seen within two.
            let commands = encoder.finish();
            // Some drivers hold a submission back until the one before it has ended.
            let waiting = running.is_some().then(|| timings::enter(Part::Waiting));
            let submitted = gpu.queue.submit([commands]).ok_or_else(|| gpu.failure("it refused a submission"))?;
            drop(waiting);
            if let Some(earlier) = running.replace(submitted) {
                gpu.wait(Some(earlier))?;
            }
        }
        Ok(())
    }
}

impl Runner {
    pub fn new(gpu: &Gpu, program: &Program) -> Result<Self> {
        let (kernels, pipelines, staged) = Default::default();
        let mut runner =
            Self { gpu: gpu.clone(), buffers: Buffers::new(), kernels, pipelines, loaded: None, staged, serial: 0 };
        runner.load(program)?;
        Ok(runner)
    }

    /// Takes another program, and makes only the buffers and the pipelines that it lacks.
    pub fn load(&mut self, program: &Program) -> Result<()> {
        self.loaded = None;
        let gpu = &self.gpu;
        if self.kernels != program.kernels {
            self.pipelines = gpu.pipelines(&program.kernels)?;
            self.kernels.clone_from(&program.kernels);
        }
        let submissions = program.submissions(gpu.capacity().submission_work());
        let dispatches = submissions.concat();
        let bound = gpu.guard(|| self.buffers.bind(gpu, program, &dispatches))?;

        let field_bytes = program.cells * program.points * gpu.precision.bytes();
        let steps = dispatches.iter().map(|dispatch| {
            let [x, y, z] = dispatch.groups;
            Step {
                name: program.kernels[dispatch.kernel].entry,
                pipeline: self.pipelines[dispatch.kernel].clone(),
                groups: [x, y, z * program.cells].map(|count| count as u32),
                is_preparation: program.preparation.iter().any(|own| own.kernel == dispatch.kernel),
                passes: dispatch.passes,
                bytes: dispatch.traffic * (dispatch.passes * field_bytes) as f64,
            }
        });
        let ranges = submissions.iter().scan(0, |end, steps| Some(std::mem::replace(end, *end + steps.len())..*end));
        self.staged.resize(bound.state.bytes as usize, 0);
        self.loaded =
            Some(Loaded { scale: program.scale, steps: steps.collect(), submissions: ranges.collect(), bound });
        Ok(())
    }

    /// Runs the program on f over `unit`, with the one `parameter` that follows it in the upload, and writes
    /// unit² times its result to `q`. Any cells beyond those of f are empty.
    pub fn apply(&mut self, f: &[f64], unit: f64, parameter: f64, q: &mut [f64]) -> Result<()> {
        let gpu = &self.gpu;
        let loaded = self.loaded.as_mut().ok_or_else(|| gpu.failure("it has no program"))?;
        self.serial = self.serial % u16::MAX + 1;
        let precision = gpu.precision;
        let serial = f64::from(self.serial);
        let end = self.staged.len() - 2 * precision.bytes();
        encode(precision, f, 1.0 / unit, &mut self.staged);
        self.staged[f.len() * precision.bytes()..end].fill(0);
        encode(precision, &[parameter, serial], 1.0, &mut self.staged[end..]);
        gpu.guard(|| {
            loaded.run(gpu, &self.staged)?;
            let submitted = loaded.submissions.len();
            let mut receipt = [0.0; 2];
            gpu.read(&loaded.bound.result.to, |bytes| {
                decode(precision, bytes, loaded.scale * unit * unit, q);
                decode(precision, &bytes[end..], 1.0, &mut receipt);
            })?;
            if receipt == [submitted as f64, serial] {
                return Ok(());
            }
            let ran = receipt[0];
            Err(gpu.failure(format_args!("it never wrote the whole result ({ran} of {submitted} submissions ran)")))
        })?;
        loaded.bound.tables = None;
        Ok(())
    }
}
