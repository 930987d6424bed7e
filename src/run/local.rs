//! The device and the threads of this process.

use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

use crate::collision::spec::OperatorSpec;
use crate::collision::{CollisionOperator, crosscheck};
use crate::error::{Error, Result, bad_input, require};
use crate::gpu::device::{Device, Gpu};
use crate::gpu::precision::Precision;
use crate::gpu::{choice, shelf, visibility};
use crate::messages;
use crate::timings::{self, Part};

const MAX_THREADS: usize = 1024;

/// The process is the command's, so its main thread may be one of the pool's. A short pass over a field
/// then starts with no thread to wake, and ends with none.
pub(super) static OWNS_PROCESS: AtomicBool = AtomicBool::new(false);

/// The device settings with nothing left open, as every rank follows them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Choice {
    pub on_gpu: bool,
    pub precision: Precision,
    /// Whether a GPU keeps to its plain kernels.
    pub is_plain: bool,
    pub adapter: Option<String>,
    pub max_buffer_mib: Option<f64>,
    pub threads: Option<usize>,
}

/// This process's place among those on its machine.
#[derive(Clone, Copy)]
pub(crate) struct LocalRank {
    pub rank: usize,
    pub count: usize,
}

/// Whether operators are checked against the CPU path before use.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Check {
    AtStartUp,
    /// With no line for the result: as one rank of several, or one run of many.
    Quietly,
    Skip,
}

/// The cores that this process may use, and no more than its share of the machine's.
fn own_cores(local_rank: LocalRank) -> usize {
    let allowed = std::thread::available_parallelism().map_or(1, usize::from);
    let listed = std::fs::read_to_string("/proc/cpuinfo")
        .map_or(0, |info| info.lines().filter(|line| line.starts_with("processor")).count());
    allowed.min(listed.max(allowed) / local_rank.count).max(1)
}

/// How many threads to have, if so many can be.
pub(crate) fn thread_count(asked: Option<usize>, local_rank: LocalRank) -> Result<usize> {
    let threads = asked.unwrap_or_else(|| own_cores(local_rank));
    require!(
        threads <= MAX_THREADS,
        "--threads {threads} is over the limit; the nearest that works is --threads {MAX_THREADS}"
    );
    Ok(threads)
}

/// Starts the process's pool, unless it has one, or this call runs in a pool of its own.
pub(super) fn start_threads(asked: Option<usize>, local_rank: LocalRank) -> Result<()> {
    let threads = thread_count(asked, local_rank)?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
    let pool = if OWNS_PROCESS.load(Ordering::Relaxed) { pool.use_current_thread() } else { pool };
    // Only a failure to spawn has a source.
    if rayon::current_thread_index().is_none()
        && let Err(cause) = pool.build_global()
        && std::error::Error::source(&cause).is_some()
    {
        return Err(bad_input!("cannot start {threads} threads: {cause}; lower --threads"));
    }
    Ok(())
}

/// Opens the adapter that was named, or else the best that will open. Each one that will not adds its warning to `refusals`.
fn open_gpu(choice: &Choice, local_rank: LocalRank, refusals: &mut Vec<String>) -> Result<Gpu> {
    let cap = choice.max_buffer_mib.map(|mib| (mib * f64::from(1 << 20)) as u64);
    let best = choice::choose(choice.adapter.as_deref(), local_rank.rank)?;
    let mut opened = shelf::open(best, choice.precision, cap);
    if choice.adapter.is_some() {
        return opened;
    }
    for next in choice::substitutes(best).filter(|next| next.f64 || choice.precision == Precision::F32) {
        let Err(Error::Device(cause)) = &opened else { break };
        let message = format!("{cause}. Trying {}", next.name);
        messages::warn(&message);
        refusals.push(message);
        opened = shelf::open(next, choice.precision, cap);
    }
    let gpu = opened?;
    if local_rank.rank == 0
        && let Some(warning) = visibility::warning(gpu.adapter)
    {
        messages::warn(warning);
    }
    Ok(gpu)
}

#[derive(Clone)]
pub(super) struct Local {
    pub choice: Choice,
    pub device: Device,
    /// The warning of each better adapter that would not open.
    pub refusals: Vec<String>,
}

impl Local {
    pub fn open(choice: Choice, local_rank: LocalRank) -> Result<Self> {
        start_threads(choice.threads, local_rank)?;
        let mut refusals = Vec::new();
        let device = match (choice.on_gpu, choice.precision) {
            (false, precision) => Device::cpu_in(precision),
            (true, _) => {
                let mut gpu = timings::measure(Part::Device, || open_gpu(&choice, local_rank, &mut refusals))?;
                gpu.is_plain = choice.is_plain;
                Device::on(gpu)
            }
        };
        Ok(Self { choice, device, refusals })
    }

    /// This process's part of an operator.
    pub fn operator(&self, spec: &OperatorSpec, check: Check) -> Result<Box<dyn CollisionOperator>> {
        if let Some(gpu) = self.device.gpu().filter(|_| check != Check::Skip) {
            let parity = crosscheck::at_start_up(spec, gpu)?;
            if check == Check::AtStartUp {
                messages::say(format_args!(
                    "check     the GPU is within {:.1e} of the CPU path",
                    parity.relative_error
                ));
            }
        }
        timings::measure(Part::Operator, || spec.build(&self.device))
    }
}
