//! One run: the loop that steps and records.

use std::time::Instant;

use super::engine::{self, Engine};
use super::local::Check;
use super::progress::Progress;
use super::workload::Workload;
use crate::collision::CollisionOperator;
use crate::error::{Error, Result};
use crate::gpu::adapters;
use crate::model::state::State;
use crate::model::velocity::start::Input;
use crate::output::folder::{Contents, Folder};
use crate::output::recorder::{Recorder, Store};
use crate::output::recovery::Recovered;
use crate::output::summary::Summary;
use crate::settings::Settings;
use crate::simulation::driver::Driver;
use crate::simulation::problem::Problem;
use crate::timings::{self, Part, Stopwatch};
use crate::{interrupt, messages, text};

/// A run that is expected to take longer than this hears of any faster way.
const SLOW_SECONDS: f64 = 120.0;

/// A stretch of a run that ended with its folder in order, and what stopped it.
pub(crate) struct Ending {
    pub summary: Summary,
    pub outcome: Result<()>,
}

/// A new run that has passed every check, and has written nothing.
pub(crate) struct Prepared {
    pub problem: Problem,
    pub engine: Engine,
    /// It was started before the run was set up.
    pub stopwatch: Stopwatch,
}

impl Prepared {
    /// `given` stands in for the initial file.
    pub fn new(settings: &Settings, given: Option<Input>) -> Result<Self> {
        let stopwatch = Stopwatch::start();
        engine::check_devices(settings)?;
        let mut problem = super::problem_or(settings, given)?;
        let workload = Workload::of_run(&problem);
        let engine = std::thread::scope(|scope| {
            // Loading the drivers keeps one thread busy for a while. If no thread can be had, the engine loads them.
            if engine::may_take_a_gpu(settings, &workload) {
                let _ = std::thread::Builder::new().spawn_scoped(scope, adapters::all);
                timings::measure(Part::SetUp, || problem.model.warm_up(problem.schedule.stepper));
            }
            Engine::new(settings, &workload)
        })?;
        Ok(Self { problem, engine, stopwatch })
    }

    /// Runs it, in `--out` or in a new folder under `runs/` whose name starts with `name`.
    pub fn start(self, name: &str) -> Result<Ending> {
        let Self { problem, engine, stopwatch } = self;
        let outline = problem.model.outline();
        let stem = format!("{name}-{}", outline.label);
        let contents = Contents::Run { table: problem.description.table, start: outline.input.as_ref() };
        let claim = || Folder::claim(problem.settings.out.as_deref(), &stem, problem.settings.forced(), contents);
        let folder = timings::measure(Part::Files, claim)?;
        integrate(problem, &engine, &folder, Recovered::default(), stopwatch)
    }
}

/// Says what was chosen, and which settings have no effect.
pub(super) fn announce(problem: &Problem, engine: &Engine, folder: Option<&Folder>) {
    for line in problem.describe() {
        messages::say(line);
    }
    messages::say(engine.describe());
    if let Some(folder) = folder {
        messages::say(format_args!("folder    {}", folder.path().display()));
    }
    for note in problem.notes.iter().chain(&engine.notes) {
        messages::note(note);
    }
}

/// Builds the model's operator, if it has one. That settles the device, which is then written into the settings.
pub(super) fn build_operator(
    problem: &mut Problem,
    engine: &Engine,
    check: Check,
) -> Result<Option<Box<dyn CollisionOperator>>> {
    let operator = problem.model.operator_spec().map(|spec| engine.operator(spec, check)).transpose();
    engine.record_in(&mut problem.settings);
    operator
}

/// Gives the model its operator, and judges the length of the run by its first evaluation.
pub(super) fn connect(driver: &mut Driver, operator: Option<Box<dyn CollisionOperator>>) -> Result<()> {
    let clock = Instant::now();
    driver.connect(operator)?;
    let evaluations = driver.problem.schedule.stepper.stages() as f64 * driver.steps_left();
    let expected = clock.elapsed().as_secs_f64() * evaluations;
    if let Some(way) = driver.problem.model.outline().faster_way
        && expected > SLOW_SECONDS
    {
        messages::say(format_args!("hint: this run will take about {}; {way}", text::duration(expected)));
    }
    Ok(())
}

/// Takes up to `steps` steps, and records each.
pub(super) fn advance(driver: &mut Driver, recorder: &mut Recorder<impl Store>, steps: u64) -> Result<()> {
    let mut progress = Progress::new();
    let first_step = driver.state.step;
    let mut is_recorded = recorder.store.has_rows();
    loop {
        if !is_recorded {
            for warning in recorder.record(&mut driver.problem, &driver.state)? {
                progress.say(format!("warning: {}", warning.message));
            }
        }
        if driver.is_finished() || driver.state.step - first_step >= steps {
            return Ok(());
        }
        interrupt::check()?;
        driver.step()?;
        is_recorded = false;

        let State { t, step, .. } = driver.state;
        let left = driver.steps_left() / (step - first_step) as f64;
        let position = || format!("t = {}, step {step}", driver.problem.time(t));
        progress.update(t / driver.expected_end(), left, position);
    }
}

/// Takes a run from its checkpoint, or from t = 0, as far as it will go.
pub(super) fn integrate(
    mut problem: Problem,
    engine: &Engine,
    folder: &Folder,
    recovered: Recovered,
    stopwatch: Stopwatch,
) -> Result<Ending> {
    announce(&problem, engine, Some(folder));
    let clock = Instant::now();
    // If the device fails here, the folder is still made ready, so that the run can go on elsewhere.
    let operator = build_operator(&mut problem, engine, Check::AtStartUp);
    let building = clock.elapsed();
    let (mut recorder, start) = Recorder::open(folder, &mut problem, recovered)?;
    recorder.journal.seconds += building.as_secs_f64();
    engine.add_warnings(&problem, start.t, &mut recorder.journal.warnings);

    let mut driver = Driver::new(problem, start);
    let outcome = operator
        .and_then(|operator| connect(&mut driver, operator))
        .and_then(|()| advance(&mut driver, &mut recorder, u64::MAX));
    // After a failed write the rows may lag the state, so the last checkpoint must stand.
    if let Err(error @ Error::Disk { .. }) = outcome {
        messages::note(format_args!("once there is room, go on with `bne-gpu resume {}`", folder.path().display()));
        return Err(error);
    }
    let summary = recorder.close(&driver.problem, &driver.state, &outcome, engine.hardware(), &stopwatch)?;
    Ok(Ending { summary, outcome })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::layout;
    use crate::output::recovery::recover;
    use crate::output::summary::Status;

    #[test]
    fn a_device_destroyed_in_mid_run_gives_exit_1_and_a_checkpoint_of_real_steps() {
        if crate::collision::gpu_tests::opted_out() {
            return;
        }
        let mut settings = Settings::case("bkw2d").unwrap();
        for (key, value) in [("n", "16"), ("half_width", "6"), ("t_end", "100"), ("backend", "gpu")] {
            settings.set(key, value).unwrap();
        }
        let scratch = tempfile::tempdir().unwrap();
        // No other test asks for this size of buffer, so none is ever lent the device.
        settings.max_buffer_mib = Some(77.0);
        let engine = Engine::new(&settings, &Workload::default()).unwrap();
        let folder = Folder::hold(scratch.path()).unwrap();
        let problem = Problem::new(&settings, None).unwrap();
        let device = engine.gpu().unwrap().device.clone();
        let log = folder.file(layout::DIAGNOSTICS);
        std::thread::spawn(move || {
            while std::fs::read_to_string(&log).map_or(0, |rows| rows.lines().count()) < 6 {
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
            device.destroy();
        });
        let Ending { summary, outcome } =
            integrate(problem, &engine, &folder, Recovered::default(), Stopwatch::start()).unwrap();
        assert_eq!(outcome.unwrap_err().exit_code(), 1);
        assert_eq!(summary.status, Status::Failed);

        // A step that had taken zeros for Q would leave the CPU's path by a step's worth of change.
        let state = recover(folder.path()).unwrap().checkpoint.unwrap().state;
        assert!(state.step >= 4 && state.t < 100.0);
        let mut reference = crate::Simulation::new(&settings, &crate::Device::cpu()).unwrap();
        for _ in 0..state.step {
            reference.step().unwrap();
        }
        assert!(crate::physics::relative_error(&state.y, reference.field()) < 1e-5);
    }
}
