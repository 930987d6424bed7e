//! What is evolved, behind one trait.
//!
//! A model holds its state as a plain vector. The steppers, the recorder, the checkpoint and the
//! report know it only through [`Model`].

mod connection;
mod conservation;
pub(crate) mod diagnostics;
pub(crate) mod findings;
mod fitting;
mod frequency;
pub(crate) mod graded;
mod resolution;
mod samples;
mod sizes;
pub(crate) mod slab;
pub(crate) mod start;
pub(crate) mod state;
mod truncation;
pub(crate) mod uniform;
pub(crate) mod warnings;

use std::borrow::Cow;
use std::sync::Arc;

use self::diagnostics::Diagnostics;
use self::findings::{Findings, Profile, Reading};
use self::start::Input;
use self::state::State;
use self::warnings::Kind;
use crate::collision::CollisionOperator;
use crate::collision::scheme::Scheme;
use crate::collision::spec::OperatorSpec;
use crate::error::Result;
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::physics::moments::Moments;
use crate::settings::values::Stepper;
use crate::settings::{Note, Settings};
use crate::text;

/// Builds an operator on whatever devices the caller has.
pub(crate) type Builder<'a> = &'a dyn Fn(&OperatorSpec) -> Result<Box<dyn CollisionOperator>>;

/// du/dt = F over one step, as an explicit stepper sees it.
pub(crate) trait Flow {
    /// F(s, u): the rate of the values u at the fraction s of the step.
    fn rate(&mut self, fraction: f64, values: &[f64]) -> Result<Vec<f64>>;

    /// About how fast each of this many values decays by itself, ν.
    fn damping(&mut self, length: usize) -> Arc<Vec<f64>> {
        vec![0.0; length].into()
    }

    /// Takes out of a change to `start` whatever the equation conserves.
    fn tidy(&self, _start: &[f64], _change: &mut [f64]) {}

    /// Takes vectors that are done with, to hold later rates.
    fn reuse(&mut self, _spare: Vec<Vec<f64>>) {}
}

impl<F: FnMut(f64, &[f64]) -> Result<Vec<f64>>> Flow for F {
    fn rate(&mut self, fraction: f64, values: &[f64]) -> Result<Vec<f64>> {
        self(fraction, values)
    }
}

/// One explicit step, given u and F at its start.
pub(crate) type Integrator<'a> = &'a dyn Fn(&[f64], &[f64], &mut dyn Flow) -> Result<Advanced>;

/// The end of an explicit step.
pub(crate) struct Advanced {
    pub state: Vec<f64>,
    /// The largest difference from the embedded method of one order less. Euler has none.
    pub error: Option<f64>,
}

/// The time derivative of a state.
pub(crate) struct Rate {
    pub values: Vec<f64>,
    /// The ℓ1 norm of the conservation correction, over that of f.
    pub correction: f64,
}

/// What is known of a run before its first step.
pub(crate) struct Outline {
    /// The velocity box at the start.
    pub grid: Grid,
    /// Of the start as the model holds it.
    pub moments: Moments,
    pub limit: Equilibrium,
    /// How often a particle of thermal speed collides.
    pub collision_rate: f64,
    /// The start, if it came from outside.
    pub input: Option<Input>,
    /// Settings that were given and have no effect.
    pub notes: Vec<Note>,
    /// Why the start may not be the gas that was asked for.
    pub doubts: Vec<String>,
    pub slab: Option<Extent>,
    /// Whether the gas tends to `limit`. Walls and potentials lead it elsewhere.
    pub settles: bool,
}

/// The cells of a slab.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Extent {
    pub cells: usize,
    pub length: f64,
}

impl Extent {
    pub fn width(self) -> f64 {
        self.length / self.cells as f64
    }

    /// The centre of a cell.
    pub fn x(self, cell: usize) -> f64 {
        (cell as f64 + 0.5) * self.width() - 0.5 * self.length
    }

    /// A cell, as a message names it.
    pub fn name(self, cell: usize) -> String {
        format!("cell {cell} (x = {})", text::number(self.x(cell)))
    }
}

impl Outline {
    /// The start as it is evolved.
    pub fn describe(&self) -> String {
        let Moments { mass, velocity, energy } = self.moments;
        // Digits below a millionth of the thermal speed are the grid's.
        let unit = 10_f64.powf((0.5 * energy.log10()).floor() - 6.0);
        let velocity = text::vector(&velocity.map(|component| (component / unit).round() * unit)[..self.grid.dim()]);
        let [mass, energy, time] =
            [mass / self.slab.map_or(1.0, |slab| slab.length), energy, 1.0 / self.collision_rate].map(text::number);
        let mean = if self.slab.is_some() { "over the slab, " } else { "" };
        let collisions =
            if self.collision_rate > 0.0 { format!("collision time {time}") } else { "no collisions".into() };
        format!("start     {mean}ρ = {mass}, u = {velocity}, e = {energy}, {collisions}")
    }

    /// That of a state's array.
    pub fn shape(&self) -> Vec<usize> {
        self.slab.map(|slab| slab.cells).into_iter().chain(vec![self.grid.n(); self.grid.dim()]).collect()
    }
}

/// The names and values in one row of a table.
pub(crate) type Row = Vec<(&'static str, f64)>;

/// Why a run is over before its final time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stop {
    BlowUp,
    Steady,
}

/// What an implicit stepper needs of a model.
pub(crate) trait Stiff {
    /// F, the time derivative of the values.
    fn slope(&mut self, values: &[f64]) -> Result<Vec<f64>>;

    /// What the error of each value is measured against.
    fn magnitudes(&self, values: &[f64]) -> Vec<f64>;

    /// Applies (1 − factor·J)⁻¹ to `residual`, where J is close to ∂F/∂values at `about`.
    fn solve(&mut self, about: &[f64], factor: f64, residual: &mut [f64]) -> Result<()>;

    /// How many of the values are still worth following. The rest are dropped.
    fn needed(&self, state: &State, tolerance: f64) -> usize;
}

/// An equation in time, with its start.
pub(crate) trait Model {
    fn outline(&self) -> &Outline;

    /// A word for the name of a default folder.
    fn label(&self) -> String;

    /// What was chosen, as labelled lines.
    fn describe(&self) -> Vec<String>;

    /// A faster way to the same result, for a run that will be slow.
    fn faster_way(&self) -> Option<&'static str> {
        None
    }

    /// The values at t = 0.
    fn start(&self) -> Vec<f64>;

    /// Whether a state from a checkpoint has this model's shape.
    fn fits(&self, state: &State) -> bool;

    /// Sets up the operator. No rate can be had before this.
    fn connect(&mut self, build: Builder<'_>) -> Result<()>;

    /// The time that a [`CollisionOperator`] has taken, if the model has one.
    fn operator_time(&self) -> Option<std::time::Duration> {
        None
    }

    /// The rate of these values in this box. It depends on nothing else, so a resumed run finds the same.
    fn rate(&mut self, grid: &Grid, values: &[f64]) -> Result<Rate>;

    /// The longest step that this stepper may take.
    fn longest_step(&self, stepper: Stepper) -> f64;

    /// The box and the values after an explicit step. A model that moves its box, or splits its
    /// equation, does so here.
    fn carry(&mut self, from: &State, rate: &Rate, _dt: f64, integrate: Integrator<'_>) -> Result<(Grid, Advanced)> {
        let advanced =
            integrate(&from.f, &rate.values, &mut |_, values: &[f64]| Ok(self.rate(&from.grid, values)?.values))?;
        Ok((from.grid, advanced))
    }

    /// The model as an implicit stepper sees it, if it can be stepped so.
    fn stiff(&mut self) -> Option<&mut dyn Stiff> {
        None
    }

    /// Adds a new state to its own trail.
    fn follow(&self, _state: &mut State) {}

    /// Whether the run is over at this state, whatever its final time.
    fn stop(&self, _state: &State) -> Option<Stop> {
        None
    }

    /// What is wrong with a state that has left every physical bound.
    fn symptom(&self, state: &State) -> Option<&'static str>;

    /// The settings that may keep a run from diverging.
    fn remedy(&self) -> &'static str;

    /// `correction` is that of the state's [`Rate`].
    fn measure(&mut self, state: &State, correction: f64) -> Diagnostics;

    /// The message of one kind of warning, if it holds at this step. `was_resolved` tells whether
    /// any earlier step was resolved, which the start of a ball is not.
    fn warning(&self, kind: Kind, state: &State, row: &Diagnostics, was_resolved: bool) -> Option<String>;

    /// f on the nodes of the state's box.
    fn field<'a>(&self, state: &'a State) -> Cow<'a, [f64]>;

    /// The name of a table that gains rows at the start, each snapshot and the end.
    fn table(&self) -> Option<&'static str> {
        None
    }

    /// Those rows.
    fn rows(&self, _state: &State) -> Vec<Row> {
        Vec::new()
    }

    /// The density along a slab, for the report's map of it in time.
    fn strip(&self, _state: &State) -> Option<Vec<f64>> {
        None
    }

    /// Whether the equation keeps the mass, each component of the momentum, and the energy.
    fn conserves(&self) -> [bool; 5] {
        [true; 5]
    }

    /// The evaluations of Q for the start and in each step, if the stepper's stages do not tell.
    fn evaluations(&self) -> Option<[u64; 2]> {
        None
    }

    /// The curve that a report draws for this moment.
    fn profile(&self, state: &State) -> Profile;

    /// What the summary says of the last state. `resolved` is the last step that was resolved.
    fn findings(&self, state: &State, profiles: &[Profile], resolved: Option<Reading>) -> Findings;
}

/// The model that the settings ask for, with every choice that it made written into them.
pub(crate) fn build(settings: &mut Settings, input: Option<Input>) -> Result<Box<dyn Model>> {
    Ok(match settings.scheme {
        _ if settings.cells.is_some() => Box::new(slab::Slab::new(settings, input)?),
        Some(Scheme::Graded) => Box::new(graded::Graded::new(settings, input)?),
        _ => Box::new(uniform::Uniform::new(settings, input)?),
    })
}

/// One kind of warning for a model, with the doubts about its start.
pub(crate) fn warning(
    model: &dyn Model,
    kind: Kind,
    state: &State,
    row: &Diagnostics,
    was_resolved: bool,
) -> Option<String> {
    let doubts = model.outline().doubts.iter().filter(|_| kind == Kind::StartMisread).cloned();
    doubts.chain(model.warning(kind, state, row, was_resolved)).reduce(|first, next| format!("{first}. Also, {next}"))
}
