//! The time loop: "f in, Q out", with no knowledge of the scheme or the device.

use super::conservation;
use super::diagnostics::{Diagnostics, Observer};
use super::problem::{MOST_STEPS, Pace, Problem, State};
use super::rescaling::{self, Path};
use super::settings::Settings;
use super::setup::Samples;
use super::values::Rescale;
use crate::collision::CollisionOperator;
use crate::error::{Error, Result};
use crate::fft::field::FieldFft;
use crate::gpu::device::Device;
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::physics::moments::Moments;
use crate::physics::{add_scaled, difference, max_difference, max_norm};
use crate::text;

/// ∂f/∂t from collisions.
struct Rate {
    values: Vec<f64>,
    /// The ℓ1 norm of the conservation correction, over that of f.
    correction: f64,
}

/// A gas on its way to equilibrium.
pub struct Simulation {
    problem: Problem,
    operator: Box<dyn CollisionOperator>,
    state: State,
    /// The rate at `state`. It is a function of the state alone, so a resumed run finds the same.
    rate: Rate,
    fft: FieldFft,
    observer: Observer,
    /// The ℓ1 norm and the peak of the initial state, against which a blow-up shows.
    initial_size: (f64, f64),
}

fn sum_of_moduli(field: &[f64]) -> f64 {
    field.iter().map(|value| value.abs()).sum()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

fn collide(problem: &Problem, operator: &mut dyn CollisionOperator, grid: &Grid, f: &[f64]) -> Result<Rate> {
    let mut values = vec![0.0; f.len()];
    operator.evaluate(f, &mut values)?;
    // For the same samples, Q goes as L^(d+γ).
    let widening = grid.half_width() / problem.setup.spec.grid.half_width();
    let scale = problem.collision_scale * widening.powf(grid.dim() as f64 + problem.gamma);
    values.iter_mut().for_each(|value| *value *= scale);
    conservation::remove_nyquist(grid, &mut values);
    let correction = conservation::correction(grid, f, &values);
    if problem.conserve {
        values.iter_mut().zip(&correction).for_each(|(value, correction)| *value -= correction);
    }
    Ok(Rate { values, correction: sum_of_moduli(&correction) / sum_of_moduli(f) })
}

impl Simulation {
    /// Starts from the initial state that the settings name, and evaluates Q on it. The settings
    /// for the device and the output are the command line's, and play no part here.
    ///
    /// # Errors
    /// The settings are out of range or contradict each other, or the device fails.
    pub fn new(settings: &Settings, device: &Device) -> Result<Self> {
        Self::begin(Problem::new(settings, None)?, device)
    }

    /// Starts from a field on `grid`, which takes the place of the settings' grid and initial state.
    ///
    /// # Errors
    /// As for [`Simulation::new`]; or the field has the wrong length, no mass, or a value that is
    /// not finite.
    pub fn from_field(settings: &Settings, device: &Device, grid: Grid, f: Vec<f64>) -> Result<Self> {
        grid.check_field(&f)?;
        let (half_width, centre) = (Some(grid.half_width()), Some(grid.centre()[..grid.dim()].to_vec()));
        let settings = Settings { dim: None, n: None, half_width, centre, ..settings.clone() };
        Self::begin(Problem::new(&settings, Some(Samples { dim: grid.dim(), n: grid.n(), values: f }))?, device)
    }

    fn begin(problem: Problem, device: &Device) -> Result<Self> {
        let (operator, state) = (problem.setup.spec.build(device)?, problem.start());
        Self::resume(problem, operator, state)
    }

    pub(crate) fn resume(problem: Problem, mut operator: Box<dyn CollisionOperator>, state: State) -> Result<Self> {
        let rate = collide(&problem, operator.as_mut(), &state.grid, &state.f)?;
        let sampled = &problem.setup.f;
        let initial_size =
            (sum_of_moduli(sampled) * problem.setup.spec.grid.cell_volume(), max_norm(sampled.iter().copied()));
        let (fft, observer) = (FieldFft::new(&state.grid), Observer::new(&problem, &state.grid));
        Ok(Self { problem, operator, state, rate, fft, observer, initial_size })
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.state.t
    }

    /// Whether the time is `t_end`.
    pub fn is_finished(&self) -> bool {
        self.state.t >= self.problem.t_end
    }

    /// The present box, which moves under rescaling.
    pub fn grid(&self) -> Grid {
        self.state.grid
    }

    /// The physical f on [`Simulation::grid`].
    pub fn field(&self) -> &[f64] {
        &self.state.f
    }

    /// The state that the initial mass and energy predict.
    pub fn limit(&self) -> Equilibrium {
        self.problem.limit
    }

    /// Measures the present state.
    pub fn diagnostics(&mut self) -> Diagnostics {
        self.observer.measure(&self.state, self.rate.correction, &mut self.fft)
    }

    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    fn diverged(&self, symptom: &str) -> Error {
        let remedy = match self.problem.pace {
            Pace::Fixed(_) => "lower --dt or leave it out, or raise --n",
            Pace::Adaptive(_) => "raise --n, or lower --t-end",
        };
        Error::Diverged(format!(
            "the solution diverged after t = {}: {symptom}. This is a numerical blow-up, not physics; {remedy}",
            text::number(self.state.t)
        ))
    }

    /// What is wrong with a state that has left every physical bound.
    fn symptom(&self, grid: &Grid, f: &[f64]) -> Option<&'static str> {
        let (size, peak) = (sum_of_moduli(f) * grid.cell_volume(), max_norm(f.iter().copied()));
        let blocking = self.problem.setup.spec.gas.blocking(grid.dim());
        if !size.is_finite() {
            Some("f is no longer finite")
        } else if size > 2.0 * self.initial_size.0 {
            Some("oscillations have doubled the integral of |f|")
        } else if blocking > 0.0 && peak > 2.0 * self.initial_size.1.max(1.0 / blocking) {
            Some("f has passed twice the Pauli bound")
        } else {
            None
        }
    }

    /// Where the box should be after `dt`. It moves with the moments, so conservation holds it still.
    fn next_box(&self, dt: f64) -> Option<Grid> {
        let Problem { setup, limit, rescale, conserve, .. } = &self.problem;
        if *rescale == Rescale::Off || *conserve {
            return Some(self.state.grid);
        }
        let predicted: Vec<f64> = self.state.f.iter().zip(&self.rate.values).map(|(f, rate)| f + dt * rate).collect();
        let (first, Moments { mass, velocity, energy }) = (setup.spec.grid, Moments::of(&self.state.grid, &predicted));
        let now = Equilibrium::from_energy(setup.spec.gas, first.dim(), mass, energy).ok()?;
        let growth = rescaling::stretch(*rescale, &now, velocity).ok()?
            / rescaling::stretch(*rescale, limit, setup.moments.velocity).ok()?;
        let centre = add_scaled(first.centre(), 1.0, difference(velocity, setup.moments.velocity));
        Some(first.with_box(centre, first.half_width() * growth))
    }

    /// The state at time `t`, and its error estimate if the stepper has one.
    fn attempt(&mut self, t: f64) -> Result<(State, Option<f64>)> {
        let dt = t - self.state.t;
        let to = self.next_box(dt).ok_or_else(|| self.diverged("its moments have no temperature to rescale by"))?;
        let Self { problem, operator, state, rate, fft, .. } = self;
        let path = Path { from: state.grid, to, dt };
        let first = path.rate(0.0, &state.f, rate.values.clone(), fft);
        let advanced = problem.stepper.advance(&state.f, &first, dt, |fraction, rescaled| {
            let collisions =
                collide(problem, operator.as_mut(), &path.at(fraction), &path.physical(fraction, rescaled))?;
            Ok(path.rate(fraction, rescaled, collisions.values, fft))
        })?;
        let f = path.physical(1.0, &advanced.state);
        Ok((State { step: state.step + 1, t, last_dt: dt, grid: to, f, ..*state }, advanced.error))
    }

    fn rate_at(&mut self, state: &State) -> Result<Rate> {
        collide(&self.problem, self.operator.as_mut(), &state.grid, &state.f)
    }

    /// The end of a step that aims at `t`: the final time, if only a sliver would be left.
    fn landing(&self, t: f64) -> f64 {
        if t > self.problem.t_end - 1e-6 * (t - self.state.t) { self.problem.t_end } else { t }
    }

    /// The size of the next step, unless it is rejected.
    pub(crate) fn planned_step(&self) -> f64 {
        match self.problem.pace {
            Pace::Fixed(dt) => dt,
            Pace::Adaptive(tolerance) => self.state.next_dt.unwrap_or_else(|| {
                let time_scale = max_norm(self.state.f.iter().copied()) / max_norm(self.rate.values.iter().copied());
                (0.25 * tolerance.sqrt() * time_scale).min(0.25 * self.problem.longest_step())
            }),
        }
    }

    fn adaptive_step(&mut self, tolerance: f64) -> Result<(State, Rate)> {
        let (stepper, longest) = (self.problem.stepper, self.problem.longest_step());
        let peak = max_norm(self.state.f.iter().copied());
        let mut dt = self.planned_step();
        for rejected in 0.. {
            if dt < 1e-4 * tolerance.sqrt() * longest || self.state.step >= MOST_STEPS {
                break;
            }
            let (mut next, error) = self.attempt(self.landing(self.state.t + dt))?;
            // Euler's error is half a step times the change in the rate.
            let early = if error.is_none() { Some(self.rate_at(&next)?) } else { None };
            let euler = |rate: &Rate| 0.5 * next.last_dt * max_difference(&rate.values, &self.rate.values);
            let excess = error.or(early.as_ref().map(euler)).unwrap_or(f64::NAN) / (tolerance * peak);
            let resized = next.last_dt * stepper.resize(excess);
            if excess <= 1.0 {
                let rate = early.map_or_else(|| self.rate_at(&next), Ok)?;
                // A Bose peak is stiffer than `longest` knows. Its rate shows in any step that
                // moves f by more than the noise of f32.
                let mut stable = longest;
                if max_difference(&next.f, &self.state.f) > 1e-5 * peak {
                    stable = stable.min(distance(&next.f, &self.state.f) / distance(&rate.values, &self.rate.values));
                }
                // A step cut short by the final time says nothing against the one that was planned.
                let landed = next.t == self.problem.t_end;
                next.next_dt = Some(if landed { dt } else { resized.min(stable) });
                next.rejected_steps += rejected;
                return Ok((next, rate));
            }
            dt = resized;
        }
        Err(self.diverged("the time step has collapsed"))
    }

    /// Takes one step, landing exactly on `t_end` at the last. Does nothing after that.
    ///
    /// # Errors
    /// The solution diverges, or the device fails. The state is then unchanged.
    pub fn step(&mut self) -> Result<()> {
        if self.is_finished() {
            return Ok(());
        }
        let (next, rate) = match self.problem.pace {
            Pace::Fixed(dt) => {
                // Multiples of dt, so that round-off does not pile up in t.
                let (next, _) = self.attempt(self.landing(((self.state.t / dt + 1e-6).floor() + 1.0) * dt))?;
                let rate = self.rate_at(&next)?;
                (next, rate)
            }
            Pace::Adaptive(tolerance) => self.adaptive_step(tolerance)?,
        };
        if let Some(symptom) = self.symptom(&next.grid, &next.f) {
            return Err(self.diverged(symptom));
        }
        (self.state, self.rate) = (next, rate);
        Ok(())
    }

    /// Steps to `t_end`.
    ///
    /// # Errors
    /// As for [`Simulation::step`].
    pub fn run(&mut self) -> Result<()> {
        while !self.is_finished() {
            self.step()?;
        }
        Ok(())
    }
}
