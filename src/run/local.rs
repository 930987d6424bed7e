//! The device and the threads of this process.

use serde::{Deserialize, Serialize};

use crate::collision::spec::OperatorSpec;
use crate::collision::{CollisionOperator, crosscheck};
use crate::error::{Result, bad_input, require};
use crate::gpu::device::{Device, Gpu, Precision};
use crate::gpu::{adapters, visibility};
use crate::text;

const MOST_THREADS: usize = 1024;

/// The device settings with nothing left open, as every rank follows them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Choice {
    /// `None` for the CPU.
    pub gpu: Option<Precision>,
    pub adapter: Option<String>,
    pub max_buffer_mib: Option<f64>,
    pub threads: Option<usize>,
}

/// This process's place among those on its machine.
#[derive(Clone, Copy)]
pub(crate) struct Seat {
    pub rank: usize,
    pub of: usize,
}

/// Whether operators are checked against the CPU path before use.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Check {
    AtStartUp,
    Skip,
}

/// The cores that this process may use, and no more than its share of the machine's.
fn own_cores(seat: Seat) -> usize {
    let allowed = std::thread::available_parallelism().map_or(1, usize::from);
    let listed = std::fs::read_to_string("/proc/cpuinfo")
        .map_or(0, |info| info.lines().filter(|line| line.starts_with("processor")).count());
    allowed.min(listed.max(allowed) / seat.of).max(1)
}

pub(super) struct Local {
    pub choice: Choice,
    pub device: Device,
}

impl Local {
    pub fn open(choice: Choice, seat: Seat) -> Result<Self> {
        let threads = choice.threads.unwrap_or_else(|| own_cores(seat));
        require!(
            threads <= MOST_THREADS,
            "--threads {threads} is over the limit; the nearest that works is --threads {MOST_THREADS}"
        );
        // A second engine shares the first one's pool, and only a failure to spawn has a source.
        if let Err(cause) = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()
            && std::error::Error::source(&cause).is_some()
        {
            return Err(bad_input!("cannot start {threads} threads: {cause}; lower --threads"));
        }
        let device = match choice.gpu {
            None => Device::cpu(),
            Some(precision) => {
                let cap = choice.max_buffer_mib.map(|mib| (mib * f64::from(1 << 20)) as u64);
                let adapter = adapters::choose(choice.adapter.as_deref(), seat.rank)?;
                if let Some(doubt) = visibility::doubt(adapter).filter(|_| seat.rank == 0 && choice.adapter.is_none()) {
                    text::say(format_args!("warning: {doubt}"));
                }
                Device::on(Gpu::open(adapter, precision, cap)?)
            }
        };
        Ok(Self { choice, device })
    }

    /// This process's part of an operator.
    pub fn operator(&self, spec: &OperatorSpec, check: Check) -> Result<Box<dyn CollisionOperator>> {
        if let Some(gpu) = self.device.gpu().filter(|_| check == Check::AtStartUp) {
            let parity = crosscheck::at_start_up(spec, gpu)?;
            if spec.share.index == 0 {
                text::say(format_args!("check     the GPU is within {:.1e} of the CPU path", parity.relative_error));
            }
        }
        spec.build(&self.device)
    }
}
