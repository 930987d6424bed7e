//! Chooses the device and the threads, and builds operators on them.

#[cfg(feature = "mpi")]
use super::cluster::{distribute, local_rank, ranks};
use super::local::{Check, Choice, Local};
use crate::collision::CollisionOperator;
use crate::collision::spec::OperatorSpec;
use crate::error::{Error, Result, require};
use crate::gpu::device::Gpu;
use crate::gpu::precision::Precision;
use crate::gpu::{adapters, choice};
use crate::model::description::Devices;
use crate::output::summary::Hardware;
use crate::settings::values::Backend;
use crate::settings::{Note, Settings};
use crate::{messages, model, text};

#[cfg(not(feature = "mpi"))]
fn local_rank() -> super::local::LocalRank {
    super::local::LocalRank { rank: 0, count: 1 }
}

#[cfg(not(feature = "mpi"))]
fn ranks() -> usize {
    1
}

/// This must come before any work on a field, which would start a pool of the default size.
pub(crate) fn start_threads(settings: &Settings) -> Result<()> {
    super::local::start_threads(settings.threads, local_rank())
}

/// Why a run cannot be on a GPU, if it cannot.
fn cpu_only(settings: &Settings) -> Option<String> {
    let model = model::select(settings);
    match model.devices {
        Devices::CpuOnly(reason) => Some(format!("{} runs on the CPU only: {reason}", model.subject)),
        Devices::Any => Some(format!("--scheme {}", settings.scheme?.cpu_only()?)),
    }
}

/// Why `--backend auto` takes the CPU, if it does.
fn reason_for_cpu(settings: &Settings) -> Option<String> {
    if let Some(reason) = cpu_only(settings) {
        return Some(reason);
    }
    if let Some(cause) = adapters::hidden_gpu() {
        messages::warn(cause);
    }
    match choice::choose(None, 0).ok().filter(|best| !best.software) {
        None => Some("no hardware GPU was found".to_owned()),
        Some(best) if settings.precision == Some(Precision::F64) && !best.f64 => Some("the GPU has no f64".to_owned()),
        Some(_) => None,
    }
}

/// Refuses the devices that a model or a scheme cannot use.
fn check_devices(settings: &Settings, on_gpu: bool) -> Result<()> {
    let Some(reason) = cpu_only(settings) else { return Ok(()) };
    require!(!on_gpu, "{reason}; use --backend cpu");
    let model = model::select(settings);
    let is_model = matches!(model.devices, Devices::CpuOnly(_));
    require!(
        !is_model || ranks() == 1,
        "{} runs in one process, on all its threads; start it without mpirun or srun",
        model.subject
    );
    let subject = if is_model { model.subject } else { "--scheme direct" };
    require!(settings.precision != Some(Precision::F32), "{subject} is f64 only; drop --precision f32");
    Ok(())
}

pub(crate) struct Engine {
    local: Local,
    /// Why `auto` took the CPU.
    reason: Option<String>,
    /// Settings that were given and have no effect.
    pub notes: Vec<Note>,
}

impl Engine {
    pub fn new(settings: &Settings) -> Result<Self> {
        let backend = settings.backend.unwrap_or(Backend::Auto);
        if backend != Backend::Auto || settings.adapter.is_some() {
            return Self::open(settings, backend != Backend::Cpu);
        }
        let reason = match reason_for_cpu(settings) {
            Some(reason) => reason,
            None => match Self::open(settings, true) {
                Err(Error::Device(cause)) => {
                    messages::warn(format_args!("{cause}. This run takes the CPU"));
                    "the GPU would not open".to_owned()
                }
                opened => return opened,
            },
        };
        Ok(Self { reason: Some(reason), ..Self::open(settings, false)? })
    }

    fn open(settings: &Settings, on_gpu: bool) -> Result<Self> {
        check_devices(settings, on_gpu)?;
        let choice = Choice {
            on_gpu,
            precision: settings.precision.unwrap_or(if on_gpu { Precision::F32 } else { Precision::F64 }),
            adapter: settings.adapter.clone().filter(|_| on_gpu),
            max_buffer_mib: settings.max_buffer_mib,
            threads: settings.threads,
        };
        let mut notes = Vec::new();
        if !on_gpu {
            settings.clone().drop_unused(&["adapter", "max_buffer_mib"], "the run is on the CPU", &mut notes);
        }
        Ok(Self { local: Local::open(choice, local_rank())?, reason: None, notes })
    }

    /// The GPU of an engine that was asked for one.
    pub fn gpu(&self) -> Result<&Gpu> {
        self.local.device.gpu().ok_or_else(|| Error::Input("this command needs a GPU; drop --backend cpu".into()))
    }

    /// The whole operator, over every rank. Only the latest one built may be used.
    pub fn operator(&self, spec: &OperatorSpec, check: Check) -> Result<Box<dyn CollisionOperator>> {
        #[cfg(feature = "mpi")]
        if ranks() > 1 {
            return distribute(&self.local, spec, check);
        }
        self.local.operator(spec, check)
    }

    /// Writes the choice into settings, so that they give the same device again.
    pub fn record_in(&self, settings: &mut Settings) {
        settings.backend = Some(if self.local.choice.on_gpu { Backend::Gpu } else { Backend::Cpu });
        settings.precision = Some(self.local.choice.precision);
        settings.adapter.clone_from(&self.local.choice.adapter);
    }

    pub fn hardware(&self) -> Hardware {
        let gpu = self.local.device.gpu();
        let threads = rayon::current_num_threads();
        let software_adapter = gpu.is_some_and(|gpu| gpu.adapter.software);
        let device = match gpu {
            Some(gpu) if software_adapter => format!("{} (software adapter, on the CPU)", gpu.adapter.name),
            Some(gpu) => format!("{} ({})", gpu.adapter.name, gpu.adapter.api),
            None => format!("CPU, {threads} thread{}", if threads == 1 { "" } else { "s" }),
        };
        let backend = if gpu.is_some() { "gpu" } else { "cpu" }.to_owned();
        let precision = self.local.choice.precision;
        Hardware { backend, precision, device, software_adapter, threads, ranks: ranks() }
    }

    pub fn describe(&self) -> String {
        let Hardware { device, precision, ranks, .. } = self.hardware();
        let each = if ranks > 1 { format!(", on each of {ranks} ranks") } else { String::new() };
        let reason = self.reason.as_ref().map_or(String::new(), |reason| format!(" ({reason})"));
        format!("device    {device}, {}{each}{reason}", text::name_of(&precision))
    }
}
