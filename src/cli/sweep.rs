//! `sweep`: one run for each value of a setting.

use serde::{Deserialize, Serialize};

use super::console::{self, Console};
use super::engine::Engine;
use super::resume;
use super::run::{self, Ending};
use super::source::{self, Source};
use crate::error::{Error, Result, require};
use crate::output::folder::{self, Folder};
use crate::output::recorder::{self, Recovered};
use crate::output::{files, report, table};
use crate::simulation::problem::Problem;
use crate::simulation::settings::{FORMAT_VERSION, Settings};
use crate::simulation::values::{self, Initial};
use crate::{interrupt, text};

const MOST_RUNS: usize = 999;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The numeric setting to vary, such as hbar_ratio
    #[arg(long, visible_alias = "parameter", value_name = "KEY")]
    param: String,
    /// Its values
    #[arg(long, value_name = "A,B,…", required = true, value_delimiter = ',', value_parser = values::finite, allow_hyphen_values = true)]
    values: Vec<f64>,
    #[command(flatten)]
    source: Source,
}

/// `sweep.json`.
#[derive(Serialize, Deserialize)]
struct Plan {
    format_version: usize,
    parameter: String,
    values: Vec<f64>,
    config: serde_json::Value,
}

impl Plan {
    fn problem(&self, base: &Settings, value: f64) -> Result<Problem> {
        let mut settings = base.clone();
        let problem = settings
            .set(&self.parameter, &value.to_string())
            .and_then(|()| Problem::new(&settings, source::samples(&settings)?));
        problem.map_err(|error| error.within(format_args!("with {} = {value}", self.parameter)))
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
        let (folder, value) = (Folder::hold(&sweep.file(&folder::member_name(index)))?, self.values[index]);
        let t_end = base.t_end.filter(|_| self.parameter != "t_end");
        if let Some(ending) = resume::earlier_ending(&folder, t_end) {
            return Ok(ending);
        }
        text::say(format_args!("\nrun {} of {}: {} = {value}", index + 1, self.values.len(), self.parameter));
        let (problem, recovered) = match folder.file(folder::CONFIG).exists() {
            true => resume::reopen(&folder, &Settings { t_end, ..changes.clone() })?,
            false => (self.problem(base, value)?, Recovered::default()),
        };
        run::integrate(problem, engine, &folder, recovered)
    }

    fn finish(
        &self,
        sweep: &Folder,
        base: &Settings,
        changes: &Settings,
        engine: &Engine,
        console: Console,
    ) -> Result<()> {
        let (mut outcomes, mut stopped) = (Vec::new(), Ok(()));
        for (index, &value) in self.values.iter().enumerate() {
            let Ending { summary, outcome } = self.member(index, sweep, base, changes, engine)?;
            outcomes.push(summary.outcome(&self.parameter, value, folder::member_name(index)));
            table::write(&sweep.file(folder::SWEEP_TABLE), &outcomes)?;
            match outcome {
                Err(Error::Diverged(message)) => text::say(format_args!("warning: {message}")),
                other => stopped = other,
            }
            if stopped.is_err() {
                text::say(format_args!("note: finish the sweep with `bne-gpu resume {}`", sweep.path().display()));
                break;
            }
        }
        report::sweep::write(sweep.path(), &outcomes)?;
        let value = serde_json::json!({"parameter": self.parameter, "folder": sweep.path().display().to_string(), "runs": outcomes});
        console.result(&value, || {
            let table = console::table(&report::sweep::HEADER, outcomes.iter().map(report::sweep::cells));
            format!("{table}\nreport    {}", sweep.file(folder::REPORT).display())
        })?;
        stopped
    }
}

pub(super) fn resume(sweep: &Folder, changes: &Settings, console: Console) -> Result<()> {
    let path = sweep.file(folder::SWEEP);
    let mut plan: Plan = files::read_json(&path)?;
    require!(changes.t_end.is_none() || plan.parameter != "t_end", "this sweep varies t_end itself; drop --t-end");
    let stored =
        Settings::from_bytes(plan.config.to_string().as_bytes()).map_err(|error| error.within(path.display()))?;
    let mut base = changes.clone().over(stored)?;
    plan.config = base.to_config();
    if let Some(Initial::File(file)) = &mut base.initial {
        *file = sweep.path().join(&*file);
    }
    plan.values.iter().try_for_each(|&value| plan.problem(&base, value).map(drop))?;
    let engine = Engine::new(&base)?;
    files::write_json(&path, &plan)?;
    plan.finish(sweep, &base, changes, &engine, console)
}

pub(super) fn main(Args { param, values, source }: &Args, console: Console) -> Result<()> {
    let (base, parameter) = (source.settings()?, Settings::key(param)?);
    require!(values.len() <= MOST_RUNS, "a sweep has at most {MOST_RUNS} values, not {}; split it", values.len());
    require!(
        !matches!(parameter, "threads" | "max_buffer_mib" | "adapter" | "out" | "array" | "initial"),
        "--param takes a numeric setting of the problem, not {parameter}; `bne-gpu bench` compares devices"
    );
    let mut plan = Plan {
        format_version: FORMAT_VERSION,
        parameter: parameter.to_owned(),
        values: values.clone(),
        config: base.to_config(),
    };
    // A bad value shows now, not after hours of the runs before it.
    let mut last = None;
    for &value in values {
        last = Some(plan.problem(&base, value)?);
    }
    let engine = Engine::new(&base)?;
    interrupt::catch_signals();
    let sweep = Folder::claim(base.out.as_deref(), &format!("{}-{parameter}", source.name()), base.forced())?;
    if let Some(problem) = last {
        plan.config = recorder::localise(&sweep, &problem, &base)?.to_config();
    }
    files::write_json(&sweep.file(folder::SWEEP), &plan)?;
    // From here on the folder's copy of an initial array is the one that counts.
    let initial = base.initial_file().map(|_| Initial::File(sweep.file(folder::INITIAL))).or(base.initial.clone());
    plan.finish(&sweep, &Settings { initial, ..base }, &Settings::default(), &engine, console)
}
