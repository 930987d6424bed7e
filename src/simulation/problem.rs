//! A model with its rules for time stepping.

use super::implicit;
use super::schedule::{MAX_STEPS, Schedule, StepSize};
use crate::error::{Result, bad_input, require};
use crate::model::description::{Description, Fidelity, Model, Refusal};
use crate::model::equation::Form;
use crate::model::equation::is_same_time;
use crate::model::observer::{Array, Row};
use crate::model::state::State;
use crate::model::velocity::measured;
use crate::model::velocity::start::Input;
use crate::model::warnings::Warnings;
use crate::settings::lab::Lab;
use crate::settings::values::Stepper;
use crate::settings::{Key, Note, Settings, default};
use crate::timings::{self, Part};
use crate::{model, text};

/// The error of a fixed step, as a share of the change in y, beyond which a run warns.
const MAX_STEP_ERROR: f64 = 0.03;

pub(crate) struct Problem {
    /// The settings with every choice filled in, so that they give this very problem again.
    pub settings: Settings,
    pub description: &'static Description,
    pub model: Box<dyn Model>,
    pub schedule: Schedule,
    /// Settings that were given and have no effect.
    pub notes: Vec<Note>,
}

/// Refuses a run that would take too many steps of `dt`. `is_given` tells whether the user chose that.
fn check_steps(settings: &Settings, t_end: f64, dt: f64, is_given: bool) -> Result<()> {
    let most = MAX_STEPS as f64;
    require!(
        t_end / dt <= most,
        "--t-end {} takes {} steps of {}, and the limit is {MAX_STEPS}; the nearest that works is --t-end {}{}",
        settings.typed_time(t_end),
        text::number((t_end / dt).ceil()),
        settings.typed_time(dt),
        settings.typed_time(0.99999 * dt * most),
        if is_given { format!(", or --dt {}", settings.typed_time(1.00001 * t_end / most)) } else { String::new() }
    );
    Ok(())
}

/// The stepper that the settings name, or else the one that suits the form of the equation.
fn choose_stepper(settings: &mut Settings, form: &Form<'_>) -> Result<Stepper> {
    let default = match form {
        Form::Stiff(_) => Stepper::Bdf,
        Form::OwnStep(_) => Stepper::Penalised,
        Form::Explicit(_) if settings.dt.is_some() => Stepper::Ssprk2,
        Form::Explicit(_) => Stepper::Etdrk3,
    };
    let stepper = *settings.stepper.get_or_insert(default);
    let owners = model::MODELS.iter().filter(|model| model.own_stepper == Some(stepper));
    let owners: Vec<&str> = owners.rev().map(|model| model.subject).collect();
    require!(
        stepper == default || owners.is_empty(),
        "--stepper {} is for {}; use etdrk3, ssprk2 or ssprk3",
        text::name_of(&stepper),
        owners.join(" or ")
    );
    require!(
        default != Stepper::Bdf || (stepper == Stepper::Bdf && settings.dt.is_none()),
        "this equation is too stiff for a fixed or an explicit step; drop --dt and --stepper, and set the accuracy \
         with --tolerance and the output times with --snapshot-times"
    );
    Ok(stepper)
}

impl Problem {
    /// `input` is the start, if it comes from outside.
    pub fn new(settings: &Settings, input: Option<Input>) -> Result<Self> {
        let mut settings = settings.clone();
        measured::convert(&mut settings, input.as_ref())?;
        Self::with_model(settings, |settings| model::build(settings, input))
    }

    /// One of the many runs of a search for a ramp. `None` if its apparatus cannot hold the gas.
    pub fn for_search(settings: &Settings, fidelity: Fidelity) -> Result<Option<Self>> {
        let mut settings = settings.clone();
        settings.convert()?;
        let description = model::select(&settings);
        let build = description.build_for_search.ok_or_else(|| bad_input!("{} has no ramp", description.subject))?;
        let mut holds = true;
        let problem = Self::with_model(settings, |settings| {
            let built = build(settings, fidelity);
            holds = !matches!(built, Err(Refusal::CannotHold(_)));
            Ok(built?)
        });
        if holds { problem.map(Some) } else { Ok(None) }
    }

    /// The problem of the model that `build` sets up. The settings must be in the code's units.
    fn with_model(mut settings: Settings, build: impl FnOnce(&mut Settings) -> Result<Box<dyn Model>>) -> Result<Self> {
        require!(
            settings.lab.as_ref().is_none_or(|lab| lab.time_s.is_some()),
            "a run of a species or a mass needs --scattering-length, such as 100a0, which sets its times"
        );
        let given = settings.clone();
        let t_end = *settings.t_end.get_or_insert(default::t_end);
        // This limit needs no grid, so it comes before one is filled.
        if let Some(dt) = given.dt {
            check_steps(&settings, t_end, dt, true)?;
        }
        let description = model::select(&settings);
        let mut model = build(&mut settings)?;
        // A model may have a default of its own.
        let t_end = settings.t_end.unwrap_or(t_end);

        let mut notes = Vec::new();
        let form = model.form();
        let stepper = choose_stepper(&mut settings, &form)?;
        let longest_step = match form {
            Form::Explicit(equation) => equation.longest_step(stepper),
            Form::Stiff(_) | Form::OwnStep(_) => f64::INFINITY,
        };
        let step_size = if let Some(dt) = settings.dt {
            check_steps(&settings, t_end, dt, given.dt.is_some())?;
            settings.drop_unused(&[Key::tolerance], "--dt fixes the step", &mut notes);
            StepSize::Fixed(dt)
        } else {
            let tolerance = *settings.tolerance.get_or_insert(default::tolerance);
            require!(
                (1e-10..=0.1).contains(&tolerance),
                "--tolerance must lie between 1e-10 and 0.1, not {tolerance:e}"
            );
            check_steps(&settings, t_end, longest_step, false)?;
            StepSize::Adaptive(tolerance)
        };

        let mut landing_times = settings.snapshot_times.clone().unwrap_or_default();
        if landing_times.iter().any(|&time| time > t_end && !is_same_time(time, t_end)) {
            notes.push(Note { key: Key::snapshot_times, reason: "a time that lies past --t-end gets no snapshot" });
        }
        // A breakpoint must be met exactly, so it takes the place of a snapshot time that rounds to it.
        landing_times.retain(|&time| !model.breakpoints().iter().any(|&breakpoint| is_same_time(time, breakpoint)));
        landing_times.extend(model.breakpoints());
        landing_times.sort_by(f64::total_cmp);

        notes.extend(model.outline().notes.iter().cloned());
        settings.mark_derived(&given);
        settings.model = Some(description.name.to_owned());
        let schedule = Schedule { t_end, step_size, stepper, longest_step, landing_times };
        Ok(Self { settings, description, model, schedule, notes })
    }

    /// Whether a state from a checkpoint can be one of this problem's.
    pub fn fits(&self, state: &State) -> bool {
        self.model.fits(state) && implicit::fits(state)
    }

    /// Whether the run has nowhere to go from this state.
    pub fn is_over(&self, state: &State) -> bool {
        state.t >= self.schedule.t_end || is_same_time(state.t, self.schedule.t_end) || self.model.stop(state).is_some()
    }

    /// Whether a state is one to save.
    pub fn is_snapshot(&self, state: &State) -> bool {
        let is_due = self.settings.snapshot_every.is_some_and(|every| state.step.is_multiple_of(every as u64));
        is_due || self.settings.snapshot_times.iter().flatten().any(|&time| is_same_time(time, state.t))
    }

    /// The state at t = 0.
    pub fn start(&self) -> State {
        let mut state = timings::measure(Part::SetUp, || self.model.start());
        // A stepper of ours evaluates the rate there before its first step.
        state.count_evaluations(u64::from(self.schedule.stepper != Stepper::Penalised));
        state
    }

    /// A state as its users get it.
    pub fn array<'a>(&self, state: &'a State) -> Array<'a> {
        Array { axes: self.model.axes(state), values: self.model.values(state) }
    }

    /// Measures a state, raises any warnings, and returns its row of `diagnostics.csv`.
    pub fn observe(&mut self, state: &State, warnings: &mut Warnings) -> Row {
        let mut row = self.model.observe(state, warnings);
        warnings.check("step-too-long", state.t, || self.long_step_warning(state));
        row.retain(|&(name, _)| name != "t");
        row.insert(0, ("t", state.t));
        for (name, value) in [("step", state.step as f64), ("dt", state.last_dt)] {
            if row.iter().all(|&(other, _)| other != name) {
                row.push((name, value));
            }
        }
        row.extend(self.seconds_column(state));
        row
    }

    /// In a laboratory, every table has the time in seconds beside the code's.
    fn seconds_column(&self, state: &State) -> Option<(&'static str, f64)> {
        Some(("t_seconds", self.settings.lab.as_ref()?.time_s? * state.t))
    }

    /// A state's rows in the model's own table.
    pub fn table_rows(&self, state: &State) -> Vec<Row> {
        let mut rows = self.model.table_rows(state);
        for row in &mut rows {
            row.extend(self.seconds_column(state));
        }
        rows
    }

    fn long_step_warning(&self, state: &State) -> Option<String> {
        (state.step_error > MAX_STEP_ERROR).then(|| {
            let order = self.schedule.stepper.stages() as f64;
            let shorter = state.last_dt * (0.1 * MAX_STEP_ERROR / state.step_error).powf(1.0 / order);
            format!(
                "the time step is too long at t = {}: its error is about {:.0}% of the change that it makes. Lower \
                 --dt to {}, or leave it out",
                text::number(state.t),
                100.0 * state.step_error.min(1.0),
                self.settings.typed_time(text::rounded(shorter, 2))
            )
        })
    }

    /// A time as the user would write it.
    pub fn time(&self, t: f64) -> String {
        Lab::time(self.settings.lab.as_ref(), t)
    }

    /// What is evolved, and how time advances.
    pub fn describe(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if let Some(lab) = &self.settings.lab {
            lines.extend(lab.lines().into_iter().map(|(label, line)| format!("{label:9} {line}")));
            let is_bare = match &self.model.outline().input {
                Some(Input::Radial(table)) => {
                    table.abscissa.unit().is_none() || (table.value.name() == "f" && table.value.unit().is_none())
                }
                other => other.is_some(),
            };
            if is_bare {
                let note = "note: what has no unit in the initial file is taken to be in those units, with f in units of \
                            the density over v0³";
                lines.push(note.to_owned());
            }
        }
        if let Some(Input::Radial(table)) = &self.model.outline().input {
            lines.extend(measured::clipping(table, &self.settings).map(|words| format!("note: {words}")));
        }
        lines.extend(self.model.describe());
        let step_size = match self.schedule.step_size {
            StepSize::Fixed(dt) => format!("dt = {dt}"),
            StepSize::Adaptive(tolerance) => format!("adaptive to {tolerance:e}"),
        };
        let stepper = text::name_of(&self.schedule.stepper);
        lines.push(format!("time      to t = {}, {stepper}, {step_size}", self.time(self.schedule.t_end)));
        lines
    }
}
