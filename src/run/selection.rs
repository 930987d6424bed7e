//! Which device a job takes, and what it takes when that one fails.

use super::local::Choice;
use super::workload::Workload;
use crate::error::{Error, Result};
use crate::gpu::precision::Precision;
use crate::messages;
use crate::settings::Settings;
use crate::settings::values::Backend;

/// What the choice needs to know of an adapter.
#[derive(Clone, Copy)]
pub(super) struct Offer {
    pub is_hardware: bool,
    pub has_f64: bool,
}

/// The devices of a machine. Tests put a mock in the place of the real ones.
pub(super) trait Machine {
    type Device;

    /// The adapter of this name, or else the best one. Asking loads the drivers, which takes time.
    fn offer(&self, adapter: Option<&str>) -> Option<Offer>;

    fn open(&self, choice: &Choice) -> Result<Self::Device>;
}

pub(super) struct Selection<M: Machine> {
    machine: M,
    pub choice: Choice,
    pub device: M::Device,
    /// The choice if the GPU fails, for a job that may take the CPU in its place.
    on_cpu: Option<Choice>,
    /// Why `auto` took the CPU.
    pub reason: Option<String>,
    /// The warning of each failure that was got around.
    pub failures: Vec<String>,
}

/// Why `--backend auto` takes the CPU, if it does.
fn reason_for_cpu(machine: &impl Machine, settings: &Settings, workload: &Workload) -> Option<&'static str> {
    if !workload.is_worth_a_gpu() {
        return Some("the job is too small to gain from a GPU");
    }
    let Some(best) = machine.offer(None).filter(|best| best.is_hardware) else {
        return Some("no hardware GPU was found");
    };
    match settings.precision {
        _ if best.has_f64 => None,
        Some(Precision::F64) => Some("the GPU has no f64"),
        None if workload.beyond_f32.is_some() => Some("the tolerance needs f64, which the GPU lacks"),
        _ => None,
    }
}

fn choice_of_gpu(machine: &impl Machine, settings: &Settings, workload: &Workload) -> Choice {
    let has_f64 = || machine.offer(settings.adapter.as_deref()).is_some_and(|offer| offer.has_f64);
    let enough = || if workload.beyond_f32.is_some() && has_f64() { Precision::F64 } else { Precision::F32 };
    Choice {
        on_gpu: true,
        precision: settings.precision.unwrap_or_else(enough),
        adapter: settings.adapter.clone(),
        ..choice_of_cpu(settings)
    }
}

fn choice_of_cpu(settings: &Settings) -> Choice {
    Choice {
        on_gpu: false,
        precision: settings.precision.unwrap_or(Precision::F64),
        is_plain: false,
        adapter: None,
        max_buffer_mib: settings.max_buffer_mib,
        threads: settings.threads,
    }
}

/// Whether the settings leave the choice between a GPU and the CPU open.
pub(crate) fn is_automatic(settings: &Settings) -> bool {
    settings.backend.is_none_or(|backend| backend == Backend::Auto) && settings.adapter.is_none()
}

impl<M: Machine> Selection<M> {
    /// The CPU. `reason` is why `auto` takes it.
    pub fn of_cpu(machine: M, settings: &Settings, reason: Option<String>) -> Result<Self> {
        let choice = choice_of_cpu(settings);
        Ok(Self { device: machine.open(&choice)?, machine, choice, on_cpu: None, reason, failures: Vec::new() })
    }

    /// The device for a job that can run on any.
    pub fn new(machine: M, settings: &Settings, workload: &Workload) -> Result<Self> {
        if settings.backend == Some(Backend::Cpu) {
            return Self::of_cpu(machine, settings, None);
        }
        let is_automatic = is_automatic(settings);
        if is_automatic && let Some(reason) = reason_for_cpu(&machine, settings, workload) {
            return Self::of_cpu(machine, settings, Some(reason.to_owned()));
        }
        let choice = choice_of_gpu(&machine, settings, workload);
        match machine.open(&choice) {
            Err(Error::Device(cause)) if is_automatic => {
                let mut selection = Self::of_cpu(machine, settings, Some("the GPU would not open".to_owned()))?;
                selection.warn(&cause, "This run takes the CPU");
                Ok(selection)
            }
            opened => {
                let on_cpu = is_automatic.then(|| choice_of_cpu(settings));
                Ok(Self { device: opened?, machine, choice, on_cpu, reason: None, failures: Vec::new() })
            }
        }
    }

    /// Says what failed, and what is done about it. The advice to use the CPU is then of no use.
    fn warn(&mut self, cause: &str, remedy: &str) {
        let advice = cause.rsplit_once(", or ").filter(|(_, last)| last.ends_with("--backend cpu"));
        let message = format!("{}. {remedy}", advice.map_or(cause, |(rest, _)| rest));
        messages::warn(&message);
        self.failures.push(message);
    }

    fn switch_to(&mut self, choice: Choice) -> Result<()> {
        self.device = self.machine.open(&choice)?;
        self.choice = choice;
        Ok(())
    }

    /// Builds something on the device. If a GPU fails at that, this warns and tries its plain kernels, and then the CPU if
    /// the job may take it. `has_plain` tells whether the device's plain kernels are others than those that failed.
    pub fn build<T>(
        &mut self,
        has_plain: impl FnOnce(&M::Device) -> bool,
        build: impl Fn(&M::Device) -> Result<T>,
    ) -> Result<T> {
        let mut built = build(&self.device);
        if let Err(Error::Device(cause)) = &built
            && self.choice.on_gpu
            && !self.choice.is_plain
            && has_plain(&self.device)
        {
            self.warn(cause, "Trying the GPU's plain kernels, which are slower");
            built = self.switch_to(Choice { is_plain: true, ..self.choice.clone() }).and_then(|()| build(&self.device));
        }
        if let Err(Error::Device(cause)) = &built
            && let Some(on_cpu) = self.on_cpu.take()
        {
            self.warn(cause, "This run takes the CPU");
            self.reason = Some("the GPU failed".to_owned());
            built = self.switch_to(on_cpu).and_then(|()| build(&self.device));
        }
        built
    }
}

#[cfg(test)]
mod tests {
    use std::cell::{Cell, RefCell};

    use super::*;
    use crate::simulation::problem::Problem;

    const CARD: Offer = Offer { is_hardware: true, has_f64: true };

    /// A machine with at most one adapter, whose devices are their choices.
    #[derive(Default)]
    struct Mock {
        offer: Option<Offer>,
        will_not_open: bool,
        was_asked: Cell<bool>,
    }

    impl Machine for Mock {
        type Device = Choice;

        fn offer(&self, _: Option<&str>) -> Option<Offer> {
            self.was_asked.set(true);
            self.offer
        }

        fn open(&self, choice: &Choice) -> Result<Choice> {
            if choice.on_gpu && self.will_not_open { Err(Error::Device("no".into())) } else { Ok(choice.clone()) }
        }
    }

    fn select(machine: Mock, case: &str, words: &str) -> Result<Selection<Mock>> {
        let mut settings = Settings::case(case)?;
        settings.dt.take_if(|_| words.contains("tolerance"));
        for (key, value) in words.split_whitespace().filter_map(|word| word.split_once('=')) {
            settings.set(key, value)?;
        }
        Selection::new(machine, &settings, &Workload::of_run(&Problem::new(&settings, None)?))
    }

    fn with(offer: Offer) -> Mock {
        Mock { offer: Some(offer), ..Mock::default() }
    }

    #[test]
    fn auto_weighs_the_work_and_the_tolerance() {
        let without_f64 = Offer { has_f64: false, ..CARD };
        let software = Offer { is_hardware: false, ..CARD };
        for (offer, case, words, on_gpu, precision) in [
            (CARD, "bose3d", "n=64", true, Precision::F32),
            (CARD, "bose3d", "n=64 threads=64", true, Precision::F32),
            (CARD, "bose3d", "n=64 t_end=0", false, Precision::F64),
            (CARD, "bose3d", "n=24", false, Precision::F64),
            (CARD, "bose3d", "n=24 symmetry=off t_end=50", true, Precision::F32),
            (CARD, "bkw2d", "", false, Precision::F64),
            (CARD, "bkw2d", "backend=gpu", true, Precision::F32),
            (CARD, "bkw2d", "adapter=0", true, Precision::F32),
            (CARD, "bkw2d", "backend=gpu tolerance=1e-9", true, Precision::F64),
            (CARD, "bose3d", "tolerance=1e-5", true, Precision::F32),
            (CARD, "bose3d", "tolerance=1e-6", true, Precision::F64),
            (CARD, "bose3d", "tolerance=1e-6 precision=f32", true, Precision::F32),
            (CARD, "bose3d", "n=64 backend=cpu", false, Precision::F64),
            (without_f64, "bose3d", "n=64", true, Precision::F32),
            (without_f64, "bose3d", "tolerance=1e-6", false, Precision::F64),
            (without_f64, "bose3d", "tolerance=1e-6 backend=gpu", true, Precision::F32),
            (without_f64, "bose3d", "n=64 precision=f64", false, Precision::F64),
            (software, "bose3d", "n=64", false, Precision::F64),
        ] {
            let Selection { device, .. } = select(with(offer), case, words).unwrap();
            assert_eq!((device.on_gpu, device.precision), (on_gpu, precision), "{case} {words}");
        }
    }

    #[test]
    fn a_small_job_loads_no_driver() {
        let selection = select(with(CARD), "bkw2d", "").unwrap();
        assert!(!selection.machine.was_asked.get() && selection.reason.unwrap().contains("too small"));
    }

    #[test]
    fn a_gpu_that_will_not_open_gives_way_to_the_cpu_only_in_auto() {
        let broken = || Mock { will_not_open: true, ..with(CARD) };
        let selection = select(broken(), "bose3d", "n=64").unwrap();
        assert!(!selection.device.on_gpu && selection.failures.len() == 1);
        assert_eq!(select(broken(), "bose3d", "backend=gpu").err().map(|error| error.exit_code()), Some(1));
    }

    #[test]
    fn a_failed_check_tries_the_plain_kernels_and_then_the_cpu() {
        for (words, has_plain, sound, tried, passes) in [
            ("", true, "large", "large", true),
            ("", true, "plain", "large plain", true),
            ("", true, "cpu", "large plain cpu", true),
            ("", false, "cpu", "large cpu", true),
            ("backend=gpu", true, "plain", "large plain", true),
            ("backend=gpu", true, "cpu", "large plain", false),
            ("adapter=0", false, "cpu", "large", false),
        ] {
            let mut selection = select(with(CARD), "bose3d", &format!("n=64 {words}")).unwrap();
            let attempts = RefCell::new(Vec::new());
            let check = |device: &Choice| {
                let on_gpu = if device.is_plain { "plain" } else { "large" };
                let name = if device.on_gpu { on_gpu } else { "cpu" };
                attempts.borrow_mut().push(name);
                if name == sound { Ok(()) } else { Err(Error::Device("it disagrees".into())) }
            };
            assert_eq!(selection.build(|_| has_plain, check).is_ok(), passes, "{words}: {tried}");
            assert_eq!(attempts.take().join(" "), tried);
            assert_eq!(selection.failures.len(), tried.matches(' ').count(), "{tried}");
            assert_eq!(selection.choice.precision == Precision::F64, tried.ends_with("cpu"), "{tried}");
            if passes {
                // The next operator of a sweep goes straight to what worked.
                selection.build(|_| has_plain, check).unwrap();
                assert_eq!(attempts.take(), [sound]);
            }
        }
    }

    #[test]
    fn an_interruption_is_no_reason_to_try_another_device() {
        let mut selection = select(with(CARD), "bose3d", "n=64").unwrap();
        let outcome: Result<()> = selection.build(|_| true, |_| Err(Error::Interrupted));
        assert!(matches!(outcome, Err(Error::Interrupted)) && selection.device.on_gpu && selection.failures.is_empty());
    }
}
