//! A setup with its rules for time stepping.

use serde::{Deserialize, Serialize};

use super::conservation;
use super::settings::Settings;
use super::setup::{Samples, Setup, power_law};
use super::values::{Rescale, Stepper, Switch};
use crate::collision::spec::Scheme;
use crate::error::{Result, require};
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::physics::initial::Shape;
use crate::physics::{relative_error, sphere_measure};
use crate::text;

pub(super) const MOST_STEPS: u64 = 10_000_000;
const DEFAULT_T_END: f64 = 5.0;

/// How the size of a step is found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pace {
    Fixed(f64),
    /// To a tolerance.
    Adaptive(f64),
}

/// All that changes in a run, and so all that a checkpoint must hold to go on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct State {
    pub step: u64,
    pub t: f64,
    /// The step that led here; zero at the start.
    pub last_dt: f64,
    /// The adaptive step to try next.
    pub next_dt: Option<f64>,
    pub rejected_steps: u64,
    pub grid: Grid,
    #[serde(skip)]
    pub f: Vec<f64>,
}

#[derive(Clone)]
pub(crate) struct Problem {
    pub setup: Setup,
    pub limit: Equilibrium,
    pub t_end: f64,
    pub pace: Pace,
    pub stepper: Stepper,
    pub conserve: bool,
    pub rescale: Rescale,
    pub collision_scale: f64,
    pub gamma: f64,
    /// c·C_Φ·|S^(d−1)|·ρ: a particle of speed v collides at about this rate times v^γ.
    frequency: f64,
}

fn check_steps(t_end: f64, dt: f64, fixed: bool) -> Result<()> {
    let most = MOST_STEPS as f64;
    require!(
        t_end / dt <= most,
        "--t-end {} takes {} steps of {}, and the limit is {MOST_STEPS}; the nearest that works is --t-end {}{}",
        text::number(t_end),
        text::number((t_end / dt).ceil()),
        text::number(dt),
        text::number(0.99999 * dt * most),
        if fixed { format!(", or --dt {}", text::number(1.00001 * t_end / most)) } else { String::new() }
    );
    Ok(())
}

impl Problem {
    pub fn new(settings: &Settings, samples: Option<Samples>) -> Result<Self> {
        // This limit needs no grid, so it comes before one is filled.
        settings.dt.map_or(Ok(()), |dt| check_steps(settings.t_end.unwrap_or(DEFAULT_T_END), dt, true))?;
        let mut setup = Setup::new(settings, samples)?;
        let (grid, moments, settings) = (setup.spec.grid, setup.moments, &mut setup.settings);
        require!(
            moments.energy > 1e-6 * grid.spacing().powi(2),
            "the initial state has no width on this grid (its energy is {:e}); raise --n or lower --half-width",
            moments.energy
        );
        let pace = match settings.dt {
            Some(dt) => {
                settings.tolerance = None;
                Pace::Fixed(dt)
            }
            None => Pace::Adaptive(*settings.tolerance.get_or_insert(1e-3)),
        };
        let (gamma, c_phi) = power_law(settings, grid.dim());
        let collision_scale = settings.collision_scale.unwrap_or(1.0);
        let problem = Self {
            limit: Equilibrium::from_energy(setup.spec.gas, grid.dim(), moments.mass, moments.energy)?,
            t_end: *settings.t_end.get_or_insert(DEFAULT_T_END),
            pace,
            stepper: *settings.stepper.get_or_insert(Stepper::Ssprk2),
            conserve: *settings.conserve.get_or_insert(Switch::On) == Switch::On,
            rescale: settings.rescale.unwrap_or(Rescale::Off),
            collision_scale,
            gamma,
            frequency: collision_scale * c_phi * sphere_measure(grid.dim()) * moments.mass,
            setup,
        };
        problem.validate().map(|()| problem)
    }

    fn validate(&self) -> Result<()> {
        super::rescaling::stretch(self.rescale, &self.limit, self.setup.moments.velocity)?;
        let Pace::Adaptive(tolerance) = self.pace else { return Ok(()) };
        require!((1e-10..=0.1).contains(&tolerance), "--tolerance must lie between 1e-10 and 0.1, not {tolerance:e}");
        check_steps(self.t_end, self.longest_step(), false)
    }

    /// The longest adaptive step. The fastest particles in the box collide the most, but hold too
    /// little mass for the error estimate to notice them before they oscillate.
    pub fn longest_step(&self) -> f64 {
        let spec = &self.setup.spec;
        let fastest = if spec.scheme == Scheme::Frames { 1.5 * spec.grid.half_width() } else { 1.2 * spec.radius };
        (self.stepper.stability() / (self.frequency * fastest.powf(self.gamma))).min(0.5 / self.typical_frequency())
    }

    /// How often a particle of thermal speed collides.
    pub fn typical_frequency(&self) -> f64 {
        self.frequency * (2.0 * self.setup.moments.energy).powf(0.5 * self.gamma)
    }

    pub fn start(&self) -> State {
        let grid = self.setup.spec.grid;
        let f = conservation::prepare(&grid, &self.setup.f);
        State { step: 0, t: 0.0, last_dt: 0.0, next_dt: None, rejected_steps: 0, grid, f }
    }

    /// max |f − exact| / max exact, where the problem has an exact solution.
    pub fn error_against_exact(&self, state: &State) -> Option<f64> {
        let Some(Shape::Bkw(cloud, start)) = &self.setup.shape else { return None };
        (self.gamma == 0.0 && !self.setup.spec.gas.is_quantum()).then(|| {
            let time = start + self.frequency * state.t;
            relative_error(&state.f, &state.grid.sample(|v| cloud.bkw(state.grid.dim(), time, v)))
        })
    }

    /// How time advances, and towards what.
    pub fn describe(&self) -> [String; 2] {
        let pace = match self.pace {
            Pace::Fixed(dt) => format!("dt = {dt}"),
            Pace::Adaptive(tolerance) => format!("adaptive to {tolerance:e}"),
        };
        let conserve = if self.conserve { "on" } else { "off" };
        let (stepper, rescale) = (text::name_of(&self.stepper), text::name_of(&self.rescale));
        let mut limit = text::tag(&self.limit.regime);
        let condensed = Some(self.limit.condensate_mass).filter(|&mass| mass > 0.0);
        for (name, value) in [("T", self.limit.temperature), ("z", self.limit.fugacity), ("m0", condensed)] {
            limit.extend(value.map(|value| format!(", {name} = {}", text::number(value))));
        }
        [
            format!("time      to t = {}, {stepper}, {pace}, conservation {conserve}, rescaling {rescale}", self.t_end),
            format!("limit     {limit}"),
        ]
    }
}
