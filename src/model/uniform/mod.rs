//! A homogeneous gas on one uniform grid, with conservation and rescaling.

mod motion;
pub(super) mod observer;
mod rescaling;
pub(crate) mod setup;
mod warnings;

use std::borrow::Cow;
use std::sync::Arc;

use self::motion::Motion;
use self::observer::Observer;
use self::rescaling::Path;
use self::setup::Setup;
use super::connection::Connection;
use super::conservation::Keeper;
use super::diagnostics::{Diagnostics, core_radius};
use super::findings::{Condensate, Findings, Profile, Reading};
use super::frequency::Frequency;
use super::start::Input;
use super::state::State;
use super::truncation::Pairs;
use super::warnings::{Kind, Warning};
use super::{Advanced, Builder, Integrator, Model, Outline, Rate, fitting};
use crate::collision::scheme::Scheme;
use crate::collision::spec::OperatorSpec;
use crate::error::{Error, Result, require};
use crate::fft::field::FieldFft;
use crate::physics::equilibrium::{Equilibrium, Regime};
use crate::physics::grid::Grid;
use crate::physics::initial::Shape;
use crate::physics::moments::Moments;
use crate::physics::parallel::{peak, sums};
use crate::physics::{add_scaled, difference, relative_error};
use crate::settings::Settings;
use crate::settings::values::{Radius, Rescale, Stepper, Switch};
use crate::text;

pub(crate) struct Uniform {
    outline: Outline,
    pub spec: OperatorSpec,
    /// The initial state as sampled, Nyquist modes and all.
    pub sampled: Arc<Vec<f64>>,
    /// The ℓ1 norm and the peak of that, against which a blow-up shows.
    initial_size: [f64; 2],
    shape: Option<Shape>,
    description: Vec<String>,
    conserve: bool,
    /// The radius was asked for as the paper's.
    paper_radius: bool,
    /// The start is an array with a negative background, which would pass for mass near the edge.
    has_background: bool,
    rescale: Rescale,
    pub collision_scale: f64,
    frequency: Frequency,
    connection: Connection,
    keeper: Keeper,
    /// ν, on the latest box that needed it.
    damping: Option<(Grid, Arc<Vec<f64>>)>,
    /// For a box that moves.
    fft: Option<FieldFft>,
    /// Made when first needed, since a sweep sets up many models only to check them.
    observer: Option<Observer>,
}

/// The ℓ1 norm and the peak.
fn size(grid: &Grid, f: &[f64]) -> [f64; 2] {
    [sums(f, f, |f, _| [f.abs()])[0] * grid.cell_volume(), peak(f)]
}

impl Uniform {
    pub fn new(settings: &mut Settings, input: Option<Input>) -> Result<Self> {
        let setup = Setup::new(settings, input.as_ref())?;
        let description = setup.describe();
        let Setup { settings: resolved, spec, f: sampled, moments, shape, notes } = setup;
        *settings = resolved;
        let grid = spec.grid;
        crate::memory::keep_freed_blocks();
        require!(
            moments.energy > 1e-6 * grid.spacing().powi(2),
            "the initial state has no width on this grid (its energy is {:e}); raise --n or lower --half-width",
            moments.energy
        );
        let (collision_scale, rescale) =
            (settings.collision_scale.unwrap_or(1.0), settings.rescale.unwrap_or(Rescale::Off));
        let limit = Equilibrium::from_energy(spec.gas, grid.dim(), moments.mass, moments.energy)?;
        rescaling::stretch(rescale, &limit, moments.velocity)?;
        let frequency = Frequency::new(settings, grid.dim());
        let collision_rate = frequency.thermal(&moments);
        require!(
            frequency.range == 0.0 || rescale == Rescale::Off || settings.conserve != Some(Switch::Off),
            "with --conserve off a rescaled box moves, which the kernel of --unitarity on cannot follow; drop one of \
             the three"
        );
        let samples = if let Some(Input::Array(samples)) = &input { Some(samples) } else { None };
        let mut doubts = samples.map_or(Vec::new(), |samples| samples.doubts(settings, &grid));
        doubts.extend(shape.as_ref().and_then(|shape| fitting::misread(shape, &grid, &moments)));
        Ok(Self {
            paper_radius: settings.radius == Some(Radius::Paper),
            has_background: samples.is_some_and(|samples| samples.negative_background(&grid).is_some()),
            outline: Outline { grid, moments, limit, collision_rate, input, notes, doubts, slab: None, settles: true },
            spec,
            initial_size: size(&grid, &sampled),
            sampled,
            shape,
            description,
            conserve: *settings.conserve.get_or_insert(Switch::On) == Switch::On,
            rescale,
            collision_scale,
            frequency,
            connection: Connection::default(),
            keeper: Keeper::new(&grid),
            damping: None,
            fft: None,
            observer: None,
        })
    }

    /// What is doubtful about one evaluation of Q on the start as it was sampled.
    pub fn survey(&mut self) -> Vec<Warning> {
        let state = State::at_start(self.spec.grid, self.sampled.to_vec());
        let row = self.measure(&state, 0.0);
        let check = |kind| Some(Warning { kind, t: 0.0, message: super::warning(self, kind, &state, &row, false)? });
        Kind::ALL.into_iter().filter(|&kind| kind != Kind::BeyondSaturation).filter_map(check).collect()
    }

    fn blocking(&self) -> f64 {
        self.spec.gas.blocking(self.spec.grid.dim())
    }

    /// Where the box should be after `dt`. It moves with the moments, so conservation holds it still.
    fn next_box(&self, from: &State, rate: &Rate, dt: f64) -> Option<Grid> {
        if self.rescale == Rescale::Off || self.conserve {
            return Some(from.grid);
        }
        let Outline { grid: first, moments: start, limit, .. } = &self.outline;
        let predicted: Vec<f64> = from.f.iter().zip(&rate.values).map(|(f, rate)| f + dt * rate).collect();
        let Moments { mass, velocity, energy } = Moments::of(&from.grid, &predicted);
        let now = Equilibrium::from_energy(self.spec.gas, first.dim(), mass, energy).ok()?;
        let growth = rescaling::stretch(self.rescale, &now, velocity).ok()?
            / rescaling::stretch(self.rescale, limit, start.velocity).ok()?;
        let centre = add_scaled(first.centre(), 1.0, difference(velocity, start.velocity));
        Some(first.with_box(centre, first.half_width() * growth))
    }

    /// max |f − exact| / max exact, where the problem has an exact solution.
    fn error_against_exact(&self, state: &State) -> Option<f64> {
        let Some(Shape::Bkw(cloud, start)) = &self.shape else { return None };
        (self.frequency.gamma == 0.0 && cloud.is_round() && !self.spec.gas.is_quantum()).then(|| {
            let time = start + self.outline.collision_rate * state.t;
            relative_error(&state.f, &state.grid.sample(|v| cloud.bkw(state.grid.dim(), time, v)))
        })
    }
}

impl Model for Uniform {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn label(&self) -> String {
        format!("n{}", self.spec.grid.n())
    }

    fn describe(&self) -> Vec<String> {
        let mut lines = self.description.clone();
        let (rescale, conserve) = (text::name_of(&self.rescale), if self.conserve { "on" } else { "off" });
        let dropped =
            self.paper_radius.then(|| Pairs::new(&self.spec.grid, &self.sampled, self.frequency.gamma)).flatten();
        let dropped = dropped.map_or(String::new(), |pairs| {
            let [share, _] = pairs.errors(self.spec.radius, self.spec.grid.half_width());
            format!(" (the paper's, which drops {:.0}% of the energy that collisions exchange)", 100.0 * share)
        });
        lines[1] += &format!(", rescaling {rescale}");
        lines[2] += &format!("{dropped}, conservation {conserve}");
        lines
    }

    fn faster_way(&self) -> Option<&'static str> {
        let OperatorSpec { scheme, gas, kernel, grid, .. } = &self.spec;
        (*scheme != Scheme::Frames && gas.is_quantum() && kernel.constant(grid.dim()).is_some())
            .then_some("--scheme frames would be several times faster")
    }

    fn start(&self) -> Vec<f64> {
        self.keeper.prepare(&self.sampled)
    }

    fn fits(&self, state: &State) -> bool {
        [state.f.len(), state.grid.points()] == [self.sampled.len(); 2]
    }

    fn connect(&mut self, build: Builder<'_>) -> Result<()> {
        self.connection.operator = Some(build(&self.spec)?);
        Ok(())
    }

    fn operator_time(&self) -> Option<std::time::Duration> {
        Some(self.connection.spent)
    }

    fn rate(&mut self, grid: &Grid, f: &[f64]) -> Result<Rate> {
        let mut values = self.connection.collide(f)?;
        // For the same samples, Q goes as L^(d+γ).
        let widening = grid.half_width() / self.spec.grid.half_width();
        let scale = self.collision_scale * widening.powf(grid.dim() as f64 + self.frequency.gamma);
        let correction = self.keeper.balance(f, &mut values, scale, self.conserve);
        Ok(Rate { values, correction })
    }

    /// The fastest particles in the box collide the most, but hold too little mass for the error
    /// estimate to notice them before they oscillate. Only the exponential stepper damps them at any step.
    fn longest_step(&self, stepper: Stepper) -> f64 {
        let stability = match stepper {
            Stepper::Etdrk3 => return 2.0 / self.outline.collision_rate,
            Stepper::Euler => 1.0,
            _ => 1.6,
        };
        (stability / (self.outline.moments.mass * self.frequency.highest(&self.spec)))
            .min(0.5 / self.outline.collision_rate)
    }

    fn carry(&mut self, from: &State, rate: &Rate, dt: f64, integrate: Integrator<'_>) -> Result<(Grid, Advanced)> {
        let lost = || Error::Diverged("its moments have no temperature to rescale by".into());
        let path = Path { from: from.grid, to: self.next_box(from, rate, dt).ok_or_else(lost)?, dt };
        Motion::step(self, path, &from.f, &rate.values, integrate)
    }

    fn symptom(&self, state: &State) -> Option<&'static str> {
        super::warnings::symptom(size(&state.grid, &state.f), self.initial_size, self.blocking())
    }

    fn remedy(&self) -> &'static str {
        "raise --n"
    }

    fn measure(&mut self, state: &State, correction: f64) -> Diagnostics {
        let blocking = self.blocking();
        let observer = self.observer.get_or_insert_with(|| Observer::new(&self.outline, blocking));
        observer.measure(state, correction)
    }

    fn warning(&self, kind: Kind, state: &State, row: &Diagnostics, was_resolved: bool) -> Option<String> {
        warnings::check(self, kind, state, row, was_resolved)
    }

    fn field<'a>(&self, state: &'a State) -> Cow<'a, [f64]> {
        Cow::Borrowed(&state.f)
    }

    fn profile(&self, state: &State) -> Profile {
        Profile::new(state.t, &state.grid, &state.f, self.outline.moments.velocity)
    }

    fn findings(&self, state: &State, _: &[Profile], resolved: Option<Reading>) -> Findings {
        let (limit, velocity, grid) = (&self.outline.limit, self.outline.moments.velocity, &state.grid);
        let settled = limit.sample(grid, velocity);
        Findings {
            condensate: (limit.regime == Regime::Condensate).then(|| Condensate {
                predicted_mass: limit.condensate_mass,
                core_radius: core_radius(limit),
                predicted_core_mass: observer::core_mass(grid, &settled, limit, velocity),
                resolved_core_mass: resolved.map(|reading| reading.core_mass),
            }),
            error_against_exact: self.error_against_exact(state),
            limit_profile: (limit.regime != Regime::BeyondSaturation)
                .then(|| Profile::new(state.t, grid, &settled, velocity)),
            ..Findings::default()
        }
    }
}
