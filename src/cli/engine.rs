//! Chooses the device and the threads, and builds operators on them.

use serde::{Deserialize, Serialize};

use crate::collision::spec::{OperatorSpec, Scheme};
use crate::collision::{CollisionOperator, crosscheck};
use crate::error::{Error, Result, bad_input, require};
use crate::gpu::adapters;
use crate::gpu::device::{Device, Gpu, Precision};
use crate::output::summary::Hardware;
use crate::simulation::settings::Settings;
use crate::simulation::values::Backend;
use crate::text;

const MOST_THREADS: usize = 1024;

/// The device settings with nothing left open, as every rank follows them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Choice {
    /// `None` for the CPU.
    pub gpu: Option<Precision>,
    adapter: Option<String>,
    max_buffer_mib: Option<f64>,
    threads: Option<usize>,
}

/// This process's place among those on its machine.
#[derive(Clone, Copy)]
pub(super) struct Seat {
    pub rank: usize,
    pub of: usize,
}

/// Whether operators are checked against the CPU path before use.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Check {
    AtStartUp,
    Skip,
}

#[cfg(feature = "mpi")]
use super::cluster::{distribute, ranks, seat};

#[cfg(not(feature = "mpi"))]
fn seat() -> Seat {
    Seat { rank: 0, of: 1 }
}

#[cfg(not(feature = "mpi"))]
fn ranks() -> usize {
    1
}

/// The cores that this process may use, and no more than its share of the machine's.
fn own_cores(seat: Seat) -> usize {
    let allowed = std::thread::available_parallelism().map_or(1, usize::from);
    let listed = std::fs::read_to_string("/proc/cpuinfo")
        .map_or(0, |info| info.lines().filter(|line| line.starts_with("processor")).count());
    allowed.min(listed.max(allowed) / seat.of).max(1)
}

/// Why `--backend auto` takes the CPU, if it does.
fn reason_for_cpu(settings: &Settings) -> Option<&'static str> {
    if settings.scheme == Some(Scheme::Direct) {
        return Some("direct runs on the CPU only");
    }
    match adapters::all().first() {
        Some(best) if !best.software => {
            (settings.precision == Some(Precision::F64) && !best.f64).then_some("the GPU has no f64")
        }
        _ => Some("no hardware GPU was found"),
    }
}

pub(super) struct Engine {
    pub choice: Choice,
    pub device: Device,
    /// Why `auto` took the CPU.
    reason: Option<&'static str>,
}

impl Engine {
    pub fn new(settings: &Settings) -> Result<Self> {
        let mut reason = None;
        let on_gpu = match settings.backend.unwrap_or(Backend::Auto) {
            Backend::Cpu => {
                require!(
                    settings.precision != Some(Precision::F32),
                    "the CPU path is f64 only; drop --precision f32, or use --backend gpu"
                );
                false
            }
            Backend::Auto if settings.adapter.is_none() => {
                reason = reason_for_cpu(settings);
                reason.is_none()
            }
            _ => true,
        };
        require!(
            !on_gpu || settings.scheme != Some(Scheme::Direct),
            "--scheme direct runs on the CPU only; use --backend cpu"
        );
        let choice = Choice {
            gpu: on_gpu.then(|| settings.precision.unwrap_or(Precision::F32)),
            adapter: settings.adapter.clone().filter(|_| on_gpu),
            max_buffer_mib: settings.max_buffer_mib,
            threads: settings.threads,
        };
        Ok(Self { reason, ..Self::open(choice)? })
    }

    pub fn open(choice: Choice) -> Result<Self> {
        let threads = choice.threads.unwrap_or_else(|| own_cores(seat()));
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
                Device::on(Gpu::open(adapters::choose(choice.adapter.as_deref(), seat().rank)?, precision, cap)?)
            }
        };
        Ok(Self { choice, device, reason: None })
    }

    /// The GPU of an engine that was asked for one.
    pub fn gpu(&self) -> Result<&Gpu> {
        self.device.gpu().ok_or_else(|| Error::Input("this command needs a GPU; drop --backend cpu".into()))
    }

    /// This process's part of an operator.
    pub fn own_operator(&self, spec: &OperatorSpec, check: Check) -> Result<Box<dyn CollisionOperator>> {
        if let Some(gpu) = self.device.gpu().filter(|_| check == Check::AtStartUp) {
            let parity = crosscheck::at_start_up(spec, gpu)?;
            if spec.share.index == 0 {
                text::say(format_args!("check     the GPU is within {:.1e} of the CPU path", parity.relative_error));
            }
        }
        spec.build(&self.device)
    }

    /// The whole operator, over every rank. Only the latest one built may be used.
    pub fn operator(&self, spec: &OperatorSpec, check: Check) -> Result<Box<dyn CollisionOperator>> {
        #[cfg(feature = "mpi")]
        if ranks() > 1 {
            return distribute(self, spec, check);
        }
        self.own_operator(spec, check)
    }

    /// Writes the choice into settings, so that they give the same device again.
    pub fn record_in(&self, settings: &mut Settings) {
        settings.backend = Some(if self.choice.gpu.is_some() { Backend::Gpu } else { Backend::Cpu });
        settings.precision = Some(self.choice.gpu.unwrap_or(Precision::F64));
        settings.adapter.clone_from(&self.choice.adapter);
    }

    pub fn hardware(&self) -> Hardware {
        let (gpu, threads) = (self.device.gpu(), rayon::current_num_threads());
        let software_adapter = gpu.is_some_and(|gpu| gpu.adapter.software);
        let device = match gpu {
            Some(gpu) if software_adapter => format!("{} (software adapter, on the CPU)", gpu.adapter.name),
            Some(gpu) => format!("{} ({})", gpu.adapter.name, gpu.adapter.api),
            None => format!("CPU, {threads} thread{}", if threads == 1 { "" } else { "s" }),
        };
        let (backend, precision) =
            (if gpu.is_some() { "gpu" } else { "cpu" }.to_owned(), self.choice.gpu.unwrap_or(Precision::F64));
        Hardware { backend, precision, device, software_adapter, threads, ranks: ranks() }
    }

    pub fn describe(&self) -> String {
        let Hardware { device, precision, ranks, .. } = self.hardware();
        let each = if ranks > 1 { format!(", on each of {ranks} ranks") } else { String::new() };
        let reason = self.reason.map_or(String::new(), |reason| format!(" ({reason})"));
        format!("device    {device}, {}{each}{reason}", text::name_of(&precision))
    }
}
