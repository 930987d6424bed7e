//! A model with its rules for time stepping.

use crate::error::{Result, require};
use crate::model::diagnostics::Diagnostics;
use crate::model::start::Input;
use crate::model::state::State;
use crate::model::warnings::Kind;
use crate::model::{self, Model};
use crate::settings::lab::Lab;
use crate::settings::values::Stepper;
use crate::settings::{Note, Settings};
use crate::text;

pub(super) const MOST_STEPS: u64 = 10_000_000;
const DEFAULT_T_END: f64 = 5.0;

/// The error of a fixed step, as a share of the change in f, beyond which a run warns.
const MOST_STEP_ERROR: f64 = 0.03;

/// How the size of a step is found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pace {
    Fixed(f64),
    /// To a tolerance.
    Adaptive(f64),
}

pub(crate) struct Problem {
    /// With every choice filled in, so that they give this very problem again.
    pub settings: Settings,
    pub model: Box<dyn Model>,
    pub t_end: f64,
    pub pace: Pace,
    pub stepper: Stepper,
    /// Settings that were given and have no effect.
    pub notes: Vec<Note>,
}

fn check_steps(settings: &Settings, t_end: f64, dt: f64, fixed: bool) -> Result<()> {
    let most = MOST_STEPS as f64;
    require!(
        t_end / dt <= most,
        "--t-end {} takes {} steps of {}, and the limit is {MOST_STEPS}; the nearest that works is --t-end {}{}",
        settings.typed_time(t_end),
        text::number((t_end / dt).ceil()),
        settings.typed_time(dt),
        settings.typed_time(0.99999 * dt * most),
        if fixed { format!(", or --dt {}", settings.typed_time(1.00001 * t_end / most)) } else { String::new() }
    );
    Ok(())
}

impl Problem {
    /// `input` is the start, if it comes from outside.
    pub fn new(settings: &Settings, input: Option<Input>) -> Result<Self> {
        let (mut settings, mut notes) = (settings.clone(), Vec::new());
        settings.convert()?;
        require!(
            settings.lab.as_ref().is_none_or(|lab| lab.time_s.is_some()),
            "a run of a species or a mass needs --scattering-length, such as 100a0, which sets its times"
        );
        let given = &settings.clone();
        let t_end = *settings.t_end.get_or_insert(DEFAULT_T_END);
        // This limit needs no grid, so it comes before one is filled.
        settings.dt.map_or(Ok(()), |dt| check_steps(&settings, t_end, dt, true))?;
        let mut model = model::build(&mut settings, input)?;
        require!(
            settings.stepper != Some(Stepper::Bdf) || model.stiff().is_some(),
            "--stepper bdf needs the Jacobian that only --scheme graded has; use etdrk3, ssprk2 or ssprk3"
        );
        require!(
            settings.stepper != Some(Stepper::Penalised) || settings.cells.is_some(),
            "--stepper penalised is for a slab; use etdrk3, ssprk2 or ssprk3"
        );
        settings.dt.map_or(Ok(()), |dt| check_steps(&settings, t_end, dt, given.dt.is_some()))?;
        let pace = match settings.dt {
            Some(dt) => {
                settings.void(&["tolerance"], "--dt fixes the step", &mut notes);
                Pace::Fixed(dt)
            }
            None => Pace::Adaptive(*settings.tolerance.get_or_insert(1e-3)),
        };
        let stepper =
            *settings.stepper.get_or_insert(if settings.dt.is_some() { Stepper::Ssprk2 } else { Stepper::Etdrk3 });
        if settings.snapshot_times.as_ref().is_some_and(|times| times.iter().all(|&time| time > t_end)) {
            notes.push(Note { key: "snapshot_times", reason: "they all lie past --t-end" });
        }
        notes.extend(model.outline().notes.iter().cloned());
        settings.mark_derived(given);
        let problem = Self { settings, model, t_end, pace, stepper, notes };
        problem.validate().map(|()| problem)
    }

    fn validate(&self) -> Result<()> {
        let Pace::Adaptive(tolerance) = self.pace else { return Ok(()) };
        require!((1e-10..=0.1).contains(&tolerance), "--tolerance must lie between 1e-10 and 0.1, not {tolerance:e}");
        check_steps(&self.settings, self.t_end, self.longest_step(), false)
    }

    /// The longest adaptive step.
    pub fn longest_step(&self) -> f64 {
        self.model.longest_step(self.stepper)
    }

    /// Whether a state from a checkpoint can be one of this problem's.
    pub fn fits(&self, state: &State) -> bool {
        self.model.fits(state) && super::implicit::fits(state)
    }

    /// Whether the run has nowhere to go from this state.
    pub fn is_over(&self, state: &State) -> bool {
        state.t >= self.t_end || self.model.stop(state).is_some()
    }

    pub fn snapshot_times(&self) -> &[f64] {
        self.settings.snapshot_times.as_deref().unwrap_or_default()
    }

    /// Whether a state is one to save.
    pub fn is_snapshot(&self, state: &State) -> bool {
        self.settings.snapshot_every.is_some_and(|every| state.step.is_multiple_of(every as u64))
            || self.snapshot_times().contains(&state.t)
    }

    /// The next time that a step must land on.
    pub(super) fn target(&self, now: f64) -> f64 {
        let times = self.snapshot_times();
        times.get(times.partition_point(|&time| time <= now)).map_or(self.t_end, |time| time.min(self.t_end))
    }

    pub fn start(&self) -> State {
        let evaluations = Some(self.model.evaluations().map_or(1, |counts| counts[0]));
        State { evaluations, ..State::at_start(self.model.outline().grid, self.model.start()) }
    }

    /// The end of a step from `now` that aims at `t`: the next target, if only a sliver would be left.
    pub(super) fn landing(&self, now: f64, t: f64) -> f64 {
        let target = self.target(now);
        if t > target - 1e-6 * (t - now) { target } else { t }
    }

    /// The message of one kind of warning, if it holds at this step.
    pub fn warning(&self, kind: Kind, state: &State, row: &Diagnostics, was_resolved: bool) -> Option<String> {
        if kind == Kind::Unitarity {
            return self
                .settings
                .lab
                .as_ref()
                .filter(|_| self.settings.unitary_range().is_none())?
                .beyond_s_wave(row.moments.energy);
        }
        if kind != Kind::StepTooLong {
            return model::warning(self.model.as_ref(), kind, state, row, was_resolved);
        }
        (state.step_error > MOST_STEP_ERROR).then(|| {
            let share = (0.1 * MOST_STEP_ERROR / state.step_error).powf(1.0 / self.stepper.stages() as f64);
            format!(
                "the time step is too long at t = {}: its error is about {:.0}% of the change that it makes. Lower \
                 --dt to {}, or leave it out",
                text::number(row.t),
                100.0 * state.step_error.min(1.0),
                self.settings.typed_time(format!("{:.1e}", share * state.last_dt).parse().unwrap_or_default())
            )
        })
    }

    /// A time as the user would write it.
    pub fn time(&self, t: f64) -> String {
        Lab::time(self.settings.lab.as_ref(), t)
    }

    /// What is evolved, how time advances, and towards what.
    pub fn describe(&self) -> Vec<String> {
        let pace = match self.pace {
            Pace::Fixed(dt) => format!("dt = {dt}"),
            Pace::Adaptive(tolerance) => format!("adaptive to {tolerance:e}"),
        };
        let state = &self.model.outline().limit;
        let mut limit = text::tag(&state.regime);
        let (lab, condensed) = (self.settings.lab.as_ref(), Some(state.condensate_mass).filter(|&mass| mass > 0.0));
        limit.extend(
            state
                .temperature
                .map(|own| format!(", T = {}", lab.map_or_else(|| text::number(own), |lab| lab.temperature(own)))),
        );
        for (name, value) in [("z", state.fugacity), ("m0", condensed)] {
            limit.extend(value.map(|value| format!(", {name} = {}", text::number(value))));
        }
        let mut lines: Vec<String> =
            lab.into_iter().flat_map(Lab::lines).map(|(label, line)| format!("{label:9} {line}")).collect();
        if lab.is_some() && self.model.outline().input.is_some() {
            lines.push(
                "note: the initial file is taken to be in those units, with f in units of the density over v0³".into(),
            );
        }
        lines.extend(self.model.describe());
        lines.push(self.model.outline().describe());
        let end = self.time(self.t_end);
        lines.push(format!("time      to t = {end}, {}, {pace}", text::name_of(&self.stepper)));
        lines.extend(self.model.outline().settles.then(|| format!("limit     {limit}")));
        lines
    }

    /// A state as an array.
    #[cfg(feature = "python")]
    pub fn samples(&self, state: &State) -> model::start::Samples {
        let cells = self.model.outline().slab.map(|slab| slab.cells);
        model::start::Samples { cells, ..model::start::Samples::new(&state.grid, self.model.field(state).into_owned()) }
    }

    /// A row of `diagnostics.csv`.
    pub fn columns(&self, row: &Diagnostics) -> model::Row {
        let seconds = self.settings.lab.as_ref().and_then(|lab| lab.time_s).map(|unit| ("t_seconds", unit * row.t));
        row.columns().into_iter().chain(seconds).collect()
    }
}
