//! The runs that a check makes, and what each tells.

use super::estimate::{Difference, Law};
use crate::error::{Error, Result};
use crate::messages;
use crate::model::findings::Outcome;
use crate::model::observer::Array;
use crate::model::refinement::{Convergence, Resolution, STEP_TOLERANCE, Variant};
use crate::output::record::{Columns, Record};
use crate::output::summary::Status;
use crate::physics::resample::resample;
use crate::physics::{max_difference, max_norm};
use crate::run::engine::Engine;
use crate::run::in_memory::InMemoryRun;
use crate::settings::Key;
use crate::settings::values::Stepper;
use crate::simulation::problem::Problem;

/// The fineness of the first coarser run, and of the second over the first.
const COARSER: f64 = 0.75;

/// The fineness of the run that is made where no coarser one can be.
const FINER: f64 = 1.25;

/// A second coarser run is spared if the first differs by less than this share of the error found so far.
const NEGLIGIBLE: f64 = 0.5;

/// The rate of convergence of a figure is taken to be at most this many times the state's.
const MAX_RATE_OVER_STATE: f64 = 1.25;

/// The columns that describe the steps and the grid, and so have no error.
const OF_THE_METHOD: [&str; 8] = ["t", "t_seconds", "step", "dt", "half_width", "centre_x", "centre_y", "centre_z"];

/// What one setting adds to the error.
pub(super) struct Source {
    pub key: Key,
    /// `None` for the step of an explicit stepper.
    pub resolution: Option<Resolution>,
    /// How the error of the last state falls with the setting's fineness.
    pub law: Law,
    /// The error that the setting adds to the last state, then to each figure, and then to each column.
    pub errors: Vec<f64>,
}

/// The results of a run, as far as they are compared.
struct Results {
    last: Array<'static>,
    outcomes: Vec<Outcome>,
    /// The last value of each column of the diagnostics that describes the gas.
    columns: Vec<(String, f64)>,
}

impl Results {
    fn of(record: &Record) -> Self {
        let Columns { names, rows } = &record.diagnostics;
        let last = names.iter().cloned().zip(rows.last().into_iter().flatten().copied());
        let columns =
            last.filter(|(name, value)| value.is_finite() && !OF_THE_METHOD.contains(&name.as_str())).collect();
        Self { last: record.last.clone(), outcomes: record.summary.presentation.outcomes.clone(), columns }
    }

    fn column(&self, name: &str) -> Option<f64> {
        self.columns.iter().find(|(own, _)| own == name).map(|&(_, value)| value)
    }
}

/// A run at another fineness of one setting.
struct Trial {
    variant: Variant,
    fineness: f64,
    results: Results,
    /// The difference from the checked run in the last state, then in each figure, and then in each column.
    differences: Vec<f64>,
}

pub(super) struct Trials<'a> {
    problem: &'a Problem,
    engine: &'a Engine,
    record: &'a Record,
    own: Results,
    /// The times of the checked run's steps, if the others are to take the same. The error of adaptive steps would
    /// otherwise differ from run to run, and pass for that of the grid.
    step_times: Option<Vec<f64>>,
    pub runs: usize,
    pub notes: Vec<String>,
}

fn figure(outcomes: &[Outcome], name: &str) -> Option<f64> {
    outcomes.iter().find(|outcome| outcome.name == name)?.value.as_f64()
}

impl<'a> Trials<'a> {
    pub fn new(problem: &'a Problem, record: &'a Record, engine: &'a Engine) -> Self {
        let is_explicit = !matches!(problem.schedule.stepper, Stepper::Bdf | Stepper::Penalised);
        let step_times = is_explicit.then(|| record.diagnostics.rows.iter().map(|row| row[0]).collect());
        let own = Results::of(record);
        Self { problem, engine, record, own, step_times, runs: 0, notes: Vec::new() }
    }

    /// The figures that get an error bar, with their values.
    pub fn figures(&self) -> Vec<(String, f64)> {
        let checked = self.own.outcomes.iter().filter(|outcome| outcome.has_error_bar);
        checked.filter_map(|outcome| Some((outcome.name.clone(), outcome.value.as_f64()?))).collect()
    }

    /// The columns of the diagnostics that get an error bar, with their last values.
    pub fn columns(&self) -> &[(String, f64)] {
        &self.own.columns
    }

    pub fn is_time(&self, name: &str) -> bool {
        self.own.outcomes.iter().any(|outcome| outcome.name == name && outcome.is_time)
    }

    /// How far two runs are apart. The first is taken to the nodes of the second, which should be the coarser.
    fn differences(&self, fine: &Results, coarse: &Results) -> Vec<f64> {
        let between = |name: &str| {
            let value = figure(&self.own.outcomes, name).unwrap_or(f64::NAN);
            // A figure that another run lacks altogether is as uncertain as it is large.
            figure(&fine.outcomes, name).zip(figure(&coarse.outcomes, name)).map_or(value.abs(), |(a, b)| (a - b).abs())
        };
        let of_state = match &self.record.summary.presentation.stands_for_state {
            Some(name) => between(name) / figure(&self.own.outcomes, name).unwrap_or(f64::NAN).abs(),
            None => {
                let resampled = resample(&fine.last.values, &fine.last.axes, &coarse.last.axes);
                max_difference(&resampled, &coarse.last.values) / max_norm(self.own.last.values.iter().copied())
            }
        };
        let mut differences = vec![of_state];
        differences.extend(self.figures().iter().map(|(name, _)| between(name)));
        for (name, value) in self.columns() {
            differences.push(fine.column(name).zip(coarse.column(name)).map_or(value.abs(), |(a, b)| (a - b).abs()));
        }
        differences
    }

    /// Runs a variant in silence, on these steps if any are given. `None` if it is refused or diverges.
    fn run(&mut self, variant: &Variant, step_times: Option<Vec<f64>>) -> Result<Option<Results>> {
        let mut settings = variant.settings.clone();
        settings.snapshot_every = None;
        let mut problem = match Problem::new(&settings, variant.input.clone()) {
            Err(Error::Input(_)) => return Ok(None),
            other => other?,
        };
        problem.settings.snapshot_times = None;
        if let Some(times) = step_times {
            problem.schedule.follow(times);
        }
        self.runs += 1;
        let record = messages::without_lines(|| InMemoryRun::to_its_end(problem, self.engine))?;
        let has_ended = record.summary.status != Status::Diverged;
        Ok(has_ended.then(|| Results::of(&record)))
    }

    /// A run that is `factor` times as fine in one setting as `from`, or as the checked run.
    fn trial(&mut self, resolution: &Resolution, from: Option<&Trial>, factor: f64) -> Result<Option<Trial>> {
        let mut variant = from.map_or_else(|| Variant::of(self.problem), |trial| trial.variant.clone());
        let step = match (resolution.scale)(&mut variant, factor) {
            Ok(1.0) | Err(Error::Input(_)) => return Ok(None),
            other => other?,
        };
        let fineness = step * from.map_or(1.0, |trial| trial.fineness);
        messages::say(format_args!("checking  {}, at {fineness:.2} of its fineness", resolution.key.flag()));
        let Some(results) = self.run(&variant, self.step_times.clone())? else { return Ok(None) };
        let differences =
            if fineness < 1.0 { self.differences(&self.own, &results) } else { self.differences(&results, &self.own) };
        Ok(Some(Trial { variant, fineness, results, differences }))
    }

    /// The error of an explicit step, from halving each. A coarser run has about the same, and costs less.
    fn step_error(&mut self, times: &[f64], cheaper: Option<&Trial>) -> Result<Source> {
        let mut halved: Vec<f64> = times.array_windows().map(|[before, after]| 0.5 * (before + after)).collect();
        halved.extend(times);
        halved.sort_by(f64::total_cmp);
        messages::say("checking  the time step, at half its length");
        let variant = cheaper.map_or_else(|| Variant::of(self.problem), |trial| trial.variant.clone());
        let Some(finer) = self.run(&variant, Some(halved))? else {
            return Err(Error::Diverged("this run diverges with shorter steps, so none of it can be trusted".into()));
        };
        let law = Law { convergence: Convergence::Power, rate: self.problem.schedule.stepper.stages() as f64 };
        let differences = self.differences(&finer, cheaper.map_or(&self.own, |trial| &trial.results));
        let errors = differences.into_iter().map(|size| law.error(&[Difference { fineness: 2.0, size }])).collect();
        let key = if self.problem.settings.dt.is_some() { Key::dt } else { Key::tolerance };
        Ok(Source { key, resolution: None, law, errors })
    }

    /// What one setting adds, from its first trial and any second one.
    fn source(resolution: Resolution, first: &Trial, second: Option<&Trial>) -> Source {
        let at =
            |trial: &Trial, quantity: usize| Difference { fineness: trial.fineness, size: trial.differences[quantity] };
        let law_of = |quantity: usize| match second {
            Some(finer) if finer.fineness > 1.0 => {
                Law::between(resolution.convergence, at(first, quantity), at(finer, quantity))
            }
            Some(second) => Law::fit(resolution.convergence, at(first, quantity), at(second, quantity)),
            None => Law::cautious(resolution.convergence),
        };
        let law = law_of(0);
        let error = |quantity: usize| {
            let own = Law { rate: law_of(quantity).rate.min(MAX_RATE_OVER_STATE * law.rate), ..law };
            own.error(&[at(second.filter(|trial| trial.fineness > 1.0).unwrap_or(first), quantity)])
        };
        let errors = (0..first.differences.len()).map(error).collect();
        Source { key: resolution.key, resolution: Some(resolution), law, errors }
    }

    /// What each setting adds to the errors.
    pub fn measure_all(&mut self) -> Result<Vec<Source>> {
        let mut resolutions = self.problem.model.resolutions(&self.problem.settings);
        if self.problem.schedule.stepper == Stepper::Bdf {
            resolutions.push(STEP_TOLERANCE);
        }

        // 1. One other run for each setting: a coarser one, or failing that a finer.
        let mut firsts = Vec::new();
        for resolution in resolutions {
            let mut trial = self.trial(&resolution, None, COARSER)?;
            if trial.is_none() {
                trial = self.trial(&resolution, None, FINER)?;
            }
            match trial {
                Some(trial) => firsts.push((resolution, trial)),
                None => self.notes.push(format!(
                    "no run with another {} could be made, so the error that it adds is not counted",
                    resolution.key.flag()
                )),
            }
        }

        // 2. The time step.
        let mut sources = Vec::new();
        if let Some(times) = self.step_times.clone().filter(|times| times.len() > 1) {
            let cheaper = firsts.first().map(|(_, trial)| trial).filter(|trial| trial.fineness < 1.0);
            sources.push(self.step_error(&times, cheaper)?);
        }

        // 3. A second run for each setting that may matter, starting with that which made the most difference.
        firsts.sort_by(|(_, a), (_, b)| b.differences[0].total_cmp(&a.differences[0]));
        for (resolution, first) in &firsts {
            let so_far = |quantity: usize| sources.iter().map(|source| source.errors[quantity]).sum::<f64>();
            // The columns are left out, since some are round-off, and would always ask for a second run.
            let deciding = &first.differences[..=self.figures().len()];
            let matters = deciding.iter().enumerate().any(|(quantity, &size)| size > NEGLIGIBLE * so_far(quantity));
            let second = match resolution.convergence {
                _ if !matters || first.fineness > 1.0 => None,
                Convergence::Erratic => self.trial(resolution, None, 1.0 / COARSER)?,
                _ => self.trial(resolution, Some(first), COARSER)?,
            };
            sources.push(Self::source(*resolution, first, second.as_ref()));
        }
        Ok(sources)
    }
}

impl Variant {
    /// The checked run itself.
    pub(in crate::run) fn of(problem: &Problem) -> Self {
        Self { settings: problem.settings.clone(), input: problem.model.outline().input.clone() }
    }
}
