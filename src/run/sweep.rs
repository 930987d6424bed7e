//! One run for each value of a setting.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::engine::{self, Engine};
use super::reopen::{earlier_ending, reopen};
use super::selection::is_automatic;
use super::single::{self, Ending};
use super::workload::Workload;
use crate::error::{Error, Result, bad_input, require};
use crate::output::folder::{Contents, Folder};
use crate::output::folder_store::localise;
use crate::output::recovery::Recovered;
use crate::output::sweep::{Member, SweepTable};
use crate::output::{files, input, layout, report};
use crate::settings::values::Initial;
use crate::settings::{FORMAT_VERSION, Key, Note, Settings, units};
use crate::simulation::problem::Problem;
use crate::timings::Stopwatch;
use crate::{interrupt, messages};

const MAX_RUNS: usize = 999;

/// A sweep as far as it went, and what stopped it.
pub(crate) struct Swept {
    pub folder: PathBuf,
    pub table: SweepTable,
    pub stopped: Result<()>,
}

impl Swept {
    pub fn brief(&self) -> Value {
        json!({"parameter": self.table.parameter, "folder": self.folder.display().to_string(), "runs": self.table.rows()})
    }
}

/// `sweep.json`.
#[derive(Serialize, Deserialize)]
struct Plan {
    format_version: usize,
    parameter: String,
    values: Vec<f64>,
    /// The unit of the swept values, if they are in a laboratory's units.
    unit: Option<String>,
    config: serde_json::Value,
}

impl Plan {
    /// A value of the parameter as its flag would take it.
    fn typed(&self, value: f64) -> String {
        units::with_unit(value, self.unit.as_deref().unwrap_or_default())
    }

    fn problem(&self, base: &Settings, value: f64) -> Result<Problem> {
        let mut settings = base.clone();
        let value = self.typed(value);
        let problem = settings.set(&self.parameter, &value).and_then(|()| super::problem(&settings));
        problem.map_err(|error| error.within(format_args!("with {} = {value}", self.parameter)))
    }

    /// Sets up each run, so that a bad value shows now and not after hours of the runs before it. Returns the last, and the
    /// device that suits them all, within what `device` asks for.
    fn check(&self, base: &Settings, device: &Settings) -> Result<(Problem, Engine)> {
        engine::check_devices(base)?;
        let mut workload = Workload::default();
        let mut last = None;
        for &value in &self.values {
            interrupt::check()?;
            workload = workload.and(Workload::of_run(last.insert(self.problem(base, value)?)));
        }
        let last = last.ok_or_else(|| bad_input!("a sweep needs at least one value"))?;
        Ok((last, Engine::new(device, &workload)?))
    }

    /// `base` with the device of the latest run that has begun, unless `changes` ask for a device. Otherwise a later final
    /// time could make `auto` take another device and precision in the middle of each run.
    fn device_so_far(&self, sweep: &Folder, base: &Settings, changes: &Settings) -> Settings {
        let config_of = |index: usize| sweep.file(&layout::member_name(index)).join(layout::CONFIG);
        let latest = (0..self.values.len()).rev().find_map(|index| Settings::as_stored(&config_of(index)).ok());
        let asks_for_a_device = changes.has(Key::backend) || changes.has(Key::adapter);
        match latest {
            Some(latest) if is_automatic(base) && !asks_for_a_device => {
                Settings { backend: latest.backend, precision: changes.precision.or(latest.precision), ..base.clone() }
            }
            _ => base.clone(),
        }
    }

    /// Takes one run to its end, from wherever it stands.
    fn member(
        &self,
        index: usize,
        sweep: &Folder,
        base: &Settings,
        changes: &Settings,
        engine: &Engine,
    ) -> Result<Ending> {
        let folder = Folder::hold(&sweep.file(&layout::member_name(index)))?;
        let value = self.values[index];
        let t_end = if self.parameter == "t_end" { Settings::default() } else { base.only(Key::t_end) };
        if let Some(ending) = earlier_ending(&folder, &t_end) {
            return Ok(ending);
        }
        messages::say(format_args!(
            "\nrun {} of {}: {} = {value}{}",
            index + 1,
            self.values.len(),
            self.parameter,
            self.unit.as_deref().unwrap_or_default()
        ));
        let stopwatch = Stopwatch::start();
        let (problem, recovered) = if folder.file(layout::CONFIG).exists() {
            reopen(&folder, &t_end.over(changes.clone())?)?
        } else {
            (self.problem(base, value)?, Recovered::default())
        };
        single::integrate(problem, engine, &folder, recovered, stopwatch)
    }

    fn finish(&self, sweep: &Folder, base: &Settings, changes: &Settings, engine: &Engine) -> Result<Swept> {
        let mut table = SweepTable { parameter: self.parameter.clone(), unit: self.unit.clone(), members: Vec::new() };
        let mut stopped = Ok(());
        for (index, &value) in self.values.iter().enumerate() {
            let Ending { summary, outcome } = self.member(index, sweep, base, changes, engine)?;
            table.members.push(Member { value, folder: layout::member_name(index), summary });
            table.write(sweep.path())?;
            match outcome {
                Err(Error::Diverged(message)) => messages::warn(message),
                other => stopped = other,
            }
            if stopped.is_err() {
                messages::note(format_args!("finish the sweep with `bne-gpu resume {}`", sweep.path().display()));
                break;
            }
        }
        report::sweep::write(sweep.path(), &table)?;
        Ok(Swept { folder: sweep.path().to_owned(), table, stopped })
    }
}

pub(super) fn resume(sweep: &Folder, changes: &Settings) -> Result<Swept> {
    let path = sweep.file(layout::SWEEP);
    let mut plan: Plan = files::read_json(&path)?;
    require!(!changes.has(Key::t_end) || plan.parameter != "t_end", "this sweep varies t_end itself; drop --t-end");
    let stored =
        Settings::from_bytes(plan.config.to_string().as_bytes()).map_err(|error| error.within(path.display()))?;
    let mut base = changes.clone().over(stored)?;
    plan.config = base.to_config();
    if let Some(Initial::File(file)) = &mut base.initial {
        *file = sweep.path().join(&*file);
    }
    let (_, engine) = plan.check(&base, &plan.device_so_far(sweep, &base, changes))?;
    files::write_json(&path, &plan)?;
    plan.finish(sweep, &base, changes, &engine)
}

/// A new sweep whose every value has passed its checks, and which has written nothing.
pub(crate) struct Prepared {
    plan: Plan,
    base: Settings,
    last: Problem,
    engine: Engine,
}

impl Prepared {
    pub fn new(base: &Settings, key: &str, values: &[f64], unit: Option<&str>) -> Result<Self> {
        let parameter = Key::meant(key)?;
        require!(values.len() <= MAX_RUNS, "a sweep has at most {MAX_RUNS} values, not {}; split it", values.len());
        require!(
            !matches!(
                parameter,
                Key::threads | Key::max_buffer_mib | Key::adapter | Key::out | Key::array | Key::initial
            ),
            "--param takes a numeric setting of the problem, not {parameter}; `bne-gpu bench` compares devices"
        );
        // The plan must hold the box that an initial file has, or has inherited.
        let mut base = base.clone();
        super::placed_input(&mut base, None)?;
        let plan = Plan {
            format_version: FORMAT_VERSION,
            parameter: parameter.to_string(),
            values: values.to_vec(),
            unit: unit.map(str::to_owned),
            config: base.to_config(),
        };
        let (last, engine) = plan.check(&base, &base)?;
        if let Some(note) = last.notes.iter().find(|note| note.key == parameter) {
            messages::warn(format_args!("the runs of this sweep will all be alike, since {note}"));
        }
        let mut member = base.clone();
        member.set(parameter.name(), &plan.typed(values[0]))?;
        for key in base.keys().filter(|&key| !member.has(key)) {
            messages::note(Note { key, reason: "the setting that the sweep varies takes its place" });
        }
        Ok(Self { plan, base, last, engine })
    }

    /// Runs it, in `--out` or in a new folder under `runs/` whose name starts with `name`.
    pub fn start(self, name: &str) -> Result<Swept> {
        let Self { mut plan, base, last, engine } = self;
        let sweep = Folder::claim(
            base.out.as_deref(),
            &format!("{name}-{}", plan.parameter),
            base.forced(),
            Contents::Sweep { start: last.model.outline().input.as_ref() },
        )?;
        plan.config = localise(&sweep, &last, &base)?.to_config();
        let copy = last.model.outline().input.as_ref().map(|input| Initial::File(sweep.file(input::file_name(input))));
        drop(last);
        files::write_json(&sweep.file(layout::SWEEP), &plan)?;
        // From here on the folder's copy of an initial file is the one that counts.
        let initial = copy.or(base.initial.clone());
        plan.finish(&sweep, &Settings { initial, ..base }, &Settings::default(), &engine)
    }
}
