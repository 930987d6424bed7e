//! What the program needs to know of a model, apart from its numerics and its measurements.

use super::equation::Equation;
use super::observer::Observer;
use super::refinement::Resolution;
use super::velocity::gas::GasOnGrid;
use super::velocity::start::Input;
use crate::error::Result;
use crate::settings::keys::RUN_KEYS;
use crate::settings::values::Stepper;
use crate::settings::{Note, Settings};

/// A kind of model, as it is known before any is set up.
pub(crate) struct Description {
    /// Its name in `config.json`.
    pub name: &'static str,
    /// What a message calls it, such as "a slab".
    pub subject: &'static str,
    /// The flag that asks for it, such as `--cells`. The default model has none.
    pub selected_by: &'static str,
    pub is_selected: fn(&Settings) -> bool,
    /// The settings that it takes, beside those of every run. Any other is refused.
    pub keys: &'static [&'static [&'static str]],
    /// The name of a table that gains rows at the start, at each snapshot and at the end.
    pub table: Option<&'static str>,
    pub devices: Devices,
    pub build: Constructor,
}

/// Sets a model up, from the settings and any start that comes from outside. It writes each choice that it makes into
/// the settings, so that they give the same model again.
pub(crate) type Constructor = fn(&mut Settings, Option<Input>) -> Result<Box<dyn Model>>;

/// Where a model can run.
#[derive(Clone, Copy)]
pub(crate) enum Devices {
    /// Wherever a collision operator can be built: the CPU, a GPU, or MPI ranks.
    Any,
    /// In one process on the CPU, in f64, for this reason.
    CpuOnly(&'static str),
}

impl Description {
    pub fn takes(&self, key: &str) -> bool {
        RUN_KEYS.contains(&key) || self.keys.iter().any(|group| group.contains(&key))
    }
}

/// What is known of one run before its first step.
#[derive(Default)]
pub(crate) struct Outline {
    /// A word for the name of a default folder.
    pub label: String,
    /// The start, if it came from outside. The run's folder keeps a copy.
    pub input: Option<Input>,
    /// Settings that were given and have no effect.
    pub notes: Vec<Note>,
    /// What may keep the run from diverging, such as "raise --n".
    pub remedy: &'static str,
    /// A faster way to the same result, for a run that will be slow.
    pub faster_way: Option<&'static str>,
}

/// A model that is set up for one run.
pub(crate) trait Model: Equation + Observer {
    fn outline(&self) -> &Outline;

    /// What was chosen, as labelled lines for the terminal.
    fn describe(&self) -> Vec<String>;

    /// The settings that limit its accuracy, beside the time step, which `check` varies by itself. The first should save
    /// the most work when it is coarsened.
    fn resolutions(&self, _settings: &Settings) -> Vec<Resolution> {
        Vec::new()
    }

    /// Makes what it would otherwise make at its first step. A run calls this while a GPU's driver is being loaded.
    fn warm_up(&mut self, _stepper: Stepper) {}

    /// The model as a gas on a velocity grid, if it is one. Only such a model serves the library's `Simulation`.
    fn as_gas(&self) -> Option<&dyn GasOnGrid> {
        None
    }
}
