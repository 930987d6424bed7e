//! Chooses the device and the threads, and builds operators on them.

use std::sync::{Mutex, MutexGuard, PoisonError};

#[cfg(feature = "mpi")]
use super::cluster::{distribute, local_rank, ranks};
use super::local::{Check, Choice, Local};
use super::selection::{Machine, Offer, Selection, is_automatic};
use super::workload::{TIGHTEST_IN_F32, Workload};
use crate::collision::CollisionOperator;
use crate::collision::spec::OperatorSpec;
use crate::error::{Error, Result, require};
use crate::gpu::device::Gpu;
use crate::gpu::precision::Precision;
use crate::gpu::program::Capacity;
use crate::gpu::{adapters, choice};
use crate::model::description::Devices;
use crate::model::warnings::Warnings;
use crate::output::summary::Hardware;
use crate::settings::values::Backend;
use crate::settings::{Key, Note, Settings};
use crate::simulation::problem::Problem;
use crate::timings::{self, Part};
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
pub(crate) fn cpu_only(settings: &Settings) -> Option<String> {
    let model = model::select(settings);
    match model.devices {
        Devices::CpuOnly(reason) => Some(format!("{} runs on the CPU only: {reason}", model.subject)),
        Devices::Any => Some(format!("--scheme {}", settings.scheme?.cpu_only()?)),
    }
}

/// Whether the choice of a device will look at the adapters.
pub(super) fn may_take_a_gpu(settings: &Settings, workload: &Workload) -> bool {
    let is_wanted =
        if is_automatic(settings) { workload.is_worth_a_gpu() } else { settings.backend != Some(Backend::Cpu) };
    is_wanted && cpu_only(settings).is_none()
}

/// Refuses the devices that a model or a scheme cannot use.
pub(super) fn check_devices(settings: &Settings) -> Result<()> {
    let on_gpu = !is_automatic(settings) && settings.backend != Some(Backend::Cpu);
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

/// The devices that this process can really open.
#[derive(Default)]
struct ThisMachine {
    /// Whether a software adapter passes for hardware, as it must in a test of `auto` on a machine with no other.
    takes_software: bool,
}

impl Machine for ThisMachine {
    type Device = Local;

    fn offer(&self, adapter: Option<&str>) -> Option<Offer> {
        let best = timings::measure(Part::Device, || choice::choose(adapter, 0)).ok();
        if best.is_none_or(|best| best.software)
            && let Some(cause) = adapters::hidden_gpu()
        {
            messages::warn(cause);
        }
        best.map(|best| Offer { is_hardware: self.takes_software || !best.software, has_f64: best.f64 })
    }

    fn open(&self, choice: &Choice) -> Result<Local> {
        Local::open(choice.clone(), local_rank())
    }
}

/// Whether the plain kernels of an operator are others than those that a GPU takes first.
fn has_plain_kernels(spec: &OperatorSpec, gpu: &Gpu) -> bool {
    let plain = spec.kernels_within(&Capacity { is_plain: true, ..gpu.capacity() });
    plain.is_ok_and(|plain| spec.kernels_within(&gpu.capacity()).is_ok_and(|large| large != plain))
}

/// The whole operator, over every rank.
fn build(local: &Local, spec: &OperatorSpec, check: Check) -> Result<Box<dyn CollisionOperator>> {
    #[cfg(feature = "mpi")]
    if ranks() > 1 {
        return distribute(local, spec, check);
    }
    local.operator(spec, check)
}

pub(crate) struct Engine {
    /// It changes if a GPU fails.
    selection: Mutex<Selection<ThisMachine>>,
    /// Settings that were given and have no effect.
    pub notes: Vec<Note>,
}

impl Engine {
    /// The device that the settings name, or else the one that suits this much work.
    pub fn new(settings: &Settings, workload: &Workload) -> Result<Self> {
        Self::on(ThisMachine::default(), settings, workload)
    }

    fn on(machine: ThisMachine, settings: &Settings, workload: &Workload) -> Result<Self> {
        check_devices(settings)?;
        let selection = match cpu_only(settings) {
            Some(reason) => Selection::of_cpu(machine, settings, is_automatic(settings).then_some(reason))?,
            None => Selection::new(machine, settings, workload)?,
        };
        let mut notes = Vec::new();
        if !selection.choice.on_gpu {
            settings.clone().drop_unused(&[Key::adapter, Key::max_buffer_mib], "the run is on the CPU", &mut notes);
        }
        Ok(Self { selection: Mutex::new(selection), notes })
    }

    /// The device for one run.
    pub fn for_run(problem: &Problem) -> Result<Self> {
        Self::new(&problem.settings, &Workload::of_run(problem))
    }

    fn selection(&self) -> MutexGuard<'_, Selection<ThisMachine>> {
        self.selection.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn local(&self) -> Local {
        self.selection().device.clone()
    }

    /// The GPU of an engine that was asked for one.
    pub fn gpu(&self) -> Result<Gpu> {
        self.local()
            .device
            .gpu()
            .cloned()
            .ok_or_else(|| Error::Input("this command needs a GPU; drop --backend cpu".into()))
    }

    /// The whole operator, over every rank. Only the latest one built may be used. If a GPU fails its check, the engine may
    /// change to other kernels, or to the CPU.
    pub fn operator(&self, spec: &OperatorSpec, check: Check) -> Result<Box<dyn CollisionOperator>> {
        let local = self.local();
        if !local.choice.on_gpu || check == Check::Skip {
            return build(&local, spec, check);
        }
        let has_plain = |local: &Local| local.device.gpu().is_some_and(|gpu| has_plain_kernels(spec, gpu));
        let operator = self.selection().build(has_plain, |local| build(local, spec, check))?;
        if self.local().choice != local.choice {
            messages::say(self.describe());
        }
        Ok(operator)
    }

    /// Writes the choice into settings, so that they give the same device again.
    pub fn record_in(&self, settings: &mut Settings) {
        let Choice { on_gpu, precision, adapter, .. } = self.local().choice;
        settings.backend = Some(if on_gpu { Backend::Gpu } else { Backend::Cpu });
        // A new run from these settings may have another tolerance, and must then choose again.
        if on_gpu && settings.precision.is_none() {
            settings.derived.insert("precision".to_owned(), serde_json::json!(precision));
        }
        settings.precision = Some(precision);
        settings.adapter = adapter;
    }

    /// Adds to a run's warnings what is doubtful about its device, from the time `t` on.
    pub fn add_warnings(&self, problem: &Problem, t: f64, warnings: &mut Warnings) {
        let selection = self.selection();
        // Each of these was said when it happened.
        let failures = [&selection.device.refusals[..], &selection.failures].concat();
        if !failures.is_empty() {
            warnings.raise("gpu-failed", t, failures.join(". "));
        }
        if let Some(tolerance) = Workload::of_run(problem).beyond_f32
            && selection.choice.precision == Precision::F32
        {
            let lacks_f64 = selection.device.device.gpu().is_some_and(|gpu| !gpu.adapter.f64);
            let message = format!(
                "{flag} {:e} is beyond f32, whose round-off moves f by a few millionths of its peak. Use {}, or raise {flag} \
                 to {TIGHTEST_IN_F32:e}",
                tolerance.value,
                if lacks_f64 { "--backend cpu, since this GPU has no f64" } else { "--precision f64" },
                flag = tolerance.flag,
            );
            messages::warn(&message);
            warnings.raise("single-precision", t, message);
        }
    }

    pub fn hardware(&self) -> Hardware {
        let local = self.local();
        let gpu = local.device.gpu();
        let threads = rayon::current_num_threads();
        let software_adapter = gpu.is_some_and(|gpu| gpu.adapter.software);
        let device = match gpu {
            Some(gpu) if software_adapter => format!("{} (software adapter, on the CPU)", gpu.adapter.name),
            Some(gpu) => format!("{} ({})", gpu.adapter.name, gpu.adapter.api),
            None => format!("CPU, {threads} thread{}", if threads == 1 { "" } else { "s" }),
        };
        let backend = if gpu.is_some() { "gpu" } else { "cpu" }.to_owned();
        let precision = local.choice.precision;
        Hardware { backend, precision, device, software_adapter, threads, ranks: ranks() }
    }

    pub fn describe(&self) -> String {
        let Hardware { device, precision, ranks, .. } = self.hardware();
        let each = if ranks > 1 { format!(", on each of {ranks} ranks") } else { String::new() };
        let selection = self.selection();
        let kernels = if selection.choice.is_plain { ", plain kernels" } else { "" };
        let reason = selection.reason.as_ref().map_or(String::new(), |reason| format!(" ({reason})"));
        format!("device    {device}, {}{kernels}{each}{reason}", text::name_of(&precision))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::record::Record;
    use crate::physics::relative_error;
    use crate::run::single::Prepared;
    use crate::timings::Stopwatch;

    /// A short 3D run in a folder, on a device whose driver gets the exchange within a plane wrong.
    fn run_on_a_faulty_device(words: &str) -> Record {
        let folder = tempfile::tempdir().unwrap();
        let mut settings = Settings::case("bose3d").unwrap();
        for (key, value) in format!("n=24 t_end=0.2 {words}").split(' ').filter_map(|word| word.split_once('=')) {
            settings.set(key, value).unwrap();
        }
        settings.out = Some(folder.path().to_owned());
        let problem = Problem::new(&settings, None).unwrap();
        let spec = problem.model.operator_spec().unwrap();
        let engine =
            Engine::on(ThisMachine { takes_software: true }, &settings, &Workload::of_operator(spec, 1e5)).unwrap();
        if let Ok(gpu) = engine.gpu() {
            for kernel in spec.kernels_within(&gpu.capacity()).unwrap_or_default() {
                gpu.miscompile(&kernel, "tile[local_line * N + ", "1.01 * tile[local_line * N + ");
            }
        }
        Prepared { problem, engine, stopwatch: Stopwatch::start() }.start("run").unwrap().outcome.unwrap();
        Record::read(folder.path(), crate::run::problem).unwrap()
    }

    #[test]
    fn a_run_gets_around_a_faulty_device_and_records_where_it_went() {
        if crate::collision::gpu_tests::opted_out() {
            return;
        }
        let expected = run_on_a_faulty_device("backend=cpu");
        // No other test asks for these sizes of buffer, so none is ever lent a faulty device.
        for (words, backend, precision, remedy) in [
            ("max_buffer_mib=71", "gpu", "f32", "plain kernels"),
            ("max_buffer_mib=72 adapter=0", "gpu", "f32", "plain kernels"),
            ("max_buffer_mib=0.01", "cpu", "f64", "takes the CPU"),
        ] {
            let Record { summary, config, last, .. } = run_on_a_faulty_device(words);
            let warning = summary.warnings.iter().find(|warning| warning.kind == "gpu-failed").unwrap();
            assert!(warning.message.contains(remedy) && !warning.message.contains("--backend"), "{}", warning.message);
            assert!(
                summary.hardware.backend == backend && config["backend"] == backend && config["precision"] == precision
            );
            assert!(relative_error(&last.values, &expected.last.values) < 1e-5, "{words}");
        }
    }
}
