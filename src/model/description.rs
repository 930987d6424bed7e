//! What the program needs to know of a model, apart from its numerics and its measurements.

use super::equation::Equation;
use super::observer::Observer;
use super::refinement::Resolution;
use super::velocity::gas::GasOnGrid;
use super::velocity::start::Input;
use crate::apparatus::ramp::Ramp;
use crate::error::{Error, Result};
use crate::settings::topic::Topic;
use crate::settings::values::Stepper;
use crate::settings::{Group, Key, Note, Settings, common};

/// A kind of model, as it is known before any is set up.
pub(crate) struct Description {
    /// Its name in `config.json`.
    pub name: &'static str,
    /// What a message calls it, such as "a slab".
    pub subject: &'static str,
    /// The flag that asks for it, such as `--cells`. The default model has none.
    pub selected_by: &'static str,
    pub is_selected: fn(&Settings) -> bool,
    /// The topics of the help whose settings it takes, beside those of every run.
    pub topics: &'static [&'static Topic],
    /// The groups of settings that it passes over with a note. Any other setting is refused.
    pub ignored: &'static [Group],
    /// The columns of each table among its settings.
    pub input_tables: &'static [TableLayout],
    /// The name of a table that gains rows at the start, at each snapshot and at the end.
    pub table: Option<&'static str>,
    pub devices: Devices,
    /// The stepper that its equation needs, if no explicit one will do.
    pub own_stepper: Option<Stepper>,
    pub build: Constructor,
    /// For a model that has a ramp, sets up one of the many runs of a search.
    pub build_for_search: Option<SearchConstructor>,
}

/// The columns that a table must have, for the reader of its file.
#[derive(Clone, Copy)]
pub(crate) struct TableLayout {
    pub key: Key,
    /// For each column that it needs, the names that this column may have.
    pub needed: &'static [&'static [&'static str]],
    /// The names of its other columns.
    pub optional: fn() -> Vec<&'static str>,
    /// The error for a column that looks like one of these and is not, if such a column must not be passed over.
    pub unknown_column: Option<fn(&str) -> Error>,
    /// Whether it is a rate over velocity, which an array may give instead.
    pub over_velocity: bool,
}

/// How closely a run is resolved. The model decides what each means for its scheme.
#[derive(Clone, Copy)]
pub(crate) enum Fidelity {
    /// As the settings say.
    AsSet,
    /// Close enough to rank the best few ramps of a search.
    Fair,
    /// Close enough to steer a search, and several times faster.
    Rough,
}

/// Why a model could not be set up.
pub(crate) enum Refusal {
    /// The settings are sound, but the apparatus cannot hold the gas. To a search that is only a bad ramp.
    CannotHold(String),
    Other(Error),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::CannotHold(words) => Self::Input(words),
            Refusal::Other(error) => error,
        }
    }
}

/// Sets a model up at a fidelity, and writes each choice that it makes into the settings.
pub(crate) type SearchConstructor = fn(&mut Settings, Fidelity) -> std::result::Result<Box<dyn Model>, Refusal>;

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
    pub fn takes(&self, key: Key) -> bool {
        let is_in_topic = self.topics.iter().any(|topic| topic.settings.names(key));
        is_in_topic || common::GROUPS.contains(&key.group()) || self.ignored.contains(&key.group())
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

    /// The ramp of its apparatus, if it has one.
    fn ramp(&self) -> Option<&Ramp> {
        None
    }

    /// The model as a gas on a velocity grid, if it is one. Only such a model serves the library's `Simulation`.
    fn as_gas(&self) -> Option<&dyn GasOnGrid> {
        None
    }
}
