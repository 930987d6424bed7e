//! Finds the ramp of a trap that serves a goal best, and runs it.

mod comparison;
pub(crate) mod goal;
mod parameters;
mod search;

use std::io::Write;
use std::path::Path;

use self::comparison::Comparison;
use self::goal::{Goal, SearchRequest};
use self::parameters::RampParameters;
use self::search::{Found, search, with_ramp};
use super::engine::Engine;
use super::in_memory::InMemoryRun;
use super::single::{self, Ending};
use crate::error::{Error, Result, bad_input, require};
use crate::output::folder::{Contents, Folder};
use crate::output::record::Record;
use crate::output::recovery::Recovered;
use crate::output::{files, layout, report};
use crate::run::workload::Workload;
use crate::settings::Settings;
use crate::settings::table::Column;
use crate::simulation::problem::Problem;
use crate::timings::Stopwatch;
use crate::{messages, model, text};

/// The first line of a `ramp.csv` that may be replaced.
const RAMP_TITLE: &str = "# Found by bne-gpu optimise\n";

/// Writes a ramp as a table that `--ramp` reads.
fn write_ramp(path: &Path, columns: &[Column]) -> Result<()> {
    files::write_with(path, |file| {
        file.write_all(RAMP_TITLE.as_bytes())?;
        let mut writer = csv::Writer::from_writer(file);
        writer.write_record(columns.iter().map(|column| &column.heading))?;
        for row in 0..columns[0].values.len() {
            writer.write_record(columns.iter().map(|column| column.values[row].to_string()))?;
        }
        writer.flush()
    })
}

/// A search that has passed every check.
pub(crate) struct Optimiser {
    start: Problem,
    task: Task,
}

/// What is searched, and for what.
struct Task {
    /// The settings as they were given, with their tables read.
    settings: Settings,
    engine: Engine,
    parameters: RampParameters,
    goal: Goal,
    seed: u64,
}

impl Task {
    /// The run of the starting ramp, the best point, and the problem of its ramp.
    fn find(&self, start: Problem) -> Result<(Record, Found, Problem)> {
        let start = messages::without_lines(|| InMemoryRun::to_its_end(start, &self.engine))?;
        messages::say(format_args!(
            "search    for the most {} with at least {}, over the duration and {}",
            self.goal.quantity().1,
            self.goal.condition(),
            self.parameters.varied_names().join(", ")
        ));
        let found = search(&self.settings, &self.parameters, self.goal, self.seed)?;
        let problem = Problem::new(&with_ramp(&self.settings, self.parameters.table(&found.point, 1.0)), None)?;
        Ok((start, found, problem))
    }

    fn comparison<'a>(&'a self, start: &'a Record, found: &'a Found) -> Comparison<'a> {
        Comparison {
            settings: &self.settings,
            parameters: &self.parameters,
            goal: self.goal,
            seed: self.seed,
            found,
            start,
        }
    }
}

impl Optimiser {
    pub fn new(settings: &Settings, request: SearchRequest) -> Result<Self> {
        let no_ramp = || bad_input!("optimise finds the ramp of a trap; give --trap, or try --case evaporate");
        model::select(settings).build_for_search.ok_or_else(no_ramp)?;
        let mut settings = settings.clone();
        let engine = Engine::new(&settings, &Workload::default())?;
        crate::output::input::read_tables(&mut settings)?;
        let start = Problem::new(&settings, None)?;
        let parameters = RampParameters::new(start.model.ramp().ok_or_else(no_ramp)?.clone(), start.schedule.t_end)?;
        let goal = Goal::new(request, &start.settings)?;
        Ok(Self { start, task: Task { settings, engine, parameters, goal, seed: request.seed } })
    }

    /// Gives the best run, and writes nothing.
    #[cfg(feature = "python")]
    pub fn run_in_memory(self) -> Result<Record> {
        let Self { start, task } = self;
        let (start, found, problem) = task.find(start)?;
        let mut record = InMemoryRun::to_its_end(problem, &task.engine)?;
        task.comparison(&start, &found).add_to(&mut record.summary)?;
        Ok(record)
    }

    /// Writes the best run, in `--out` or in a new folder under `runs/` whose name starts with `name`.
    pub fn run(self, name: &str) -> Result<Ending> {
        let Self { start, task } = self;
        let out = task.settings.out.as_deref();
        if let Some(path) = out.map(|out| out.join(layout::RAMP)).filter(|path| path.exists()) {
            require!(
                files::start_of(&path).starts_with(RAMP_TITLE.as_bytes()),
                "{} is in the way, and bne-gpu did not write it; choose another --out, or move it",
                path.display()
            );
        }
        let contents = Contents::Run { table: start.description.table, start: None };
        let stem = format!("{name}-best-{}", text::name_of(&task.goal.kind));
        let folder = Folder::claim(out, &stem, task.settings.forced(), contents)?;

        let (start, found, problem) = task.find(start)?;
        write_ramp(&folder.file(layout::RAMP), &task.parameters.table(&found.point, 1.0))?;
        let Ending { mut summary, outcome } =
            single::integrate(problem, &task.engine, &folder, Recovered::default(), Stopwatch::start())?;
        if outcome.is_err() {
            return Ok(Ending { summary, outcome });
        }
        task.comparison(&start, &found).add_to(&mut summary)?;
        files::write_json(&folder.file(layout::SUMMARY), &summary)?;
        report::run::write(folder.path(), &summary)?;
        Ok(Ending { summary, outcome: if found.was_interrupted { Err(Error::Interrupted) } else { Ok(()) } })
    }
}
