//! One run: the loop that steps and records.

use std::cell::Cell;
use std::time::Instant;

use super::engine::Engine;
use super::local::Check;
use super::progress::Progress;
use crate::error::{Error, Result};
use crate::model::start::Samples;
use crate::output::folder::{Contents, Folder};
use crate::output::recorder::{Keep, Recorder, Recovered};
use crate::output::summary::Summary;
use crate::settings::Settings;
use crate::simulation::driver::Simulation;
use crate::simulation::problem::Problem;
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
    problem: Problem,
    engine: Engine,
}

impl Prepared {
    /// `given` stands in for the initial file.
    pub fn new(settings: &Settings, given: Option<Samples>) -> Result<Self> {
        let engine = Engine::new(settings)?;
        Ok(Self { problem: super::problem_or(settings, given)?, engine })
    }

    /// Its start, for a caller that keeps the steps itself.
    #[cfg(feature = "python")]
    pub fn begin(self) -> (Simulation, Engine) {
        let Self { mut problem, engine } = self;
        engine.record_in(&mut problem.settings);
        announce(&problem, &engine, None);
        let start = problem.start();
        (Simulation::at(problem, start), engine)
    }

    /// Runs it, in `--out` or in a new folder under `runs/` whose name starts with `name`.
    pub fn start(self, name: &str) -> Result<Ending> {
        let Self { problem, engine } = self;
        let stem = format!("{name}-{}", problem.model.label());
        let contents = Contents::Run(problem.model.table(), problem.model.outline().input.as_ref());
        let folder = Folder::claim(problem.settings.out.as_deref(), &stem, problem.settings.forced(), contents)?;
        integrate(problem, &engine, &folder, Recovered::default())
    }
}

fn announce(problem: &Problem, engine: &Engine, folder: Option<&Folder>) {
    let notes = problem.notes.iter().chain(&engine.notes).map(|note| format!("note: {note}"));
    let place =
        [engine.describe()].into_iter().chain(folder.map(|folder| format!("folder    {}", folder.path().display())));
    problem.describe().into_iter().chain(place).chain(notes).for_each(messages::say);
}

/// Sets up the operator, and judges the length of the run by its first evaluation.
pub(crate) fn connect(simulation: &mut Simulation, engine: &Engine) -> Result<()> {
    let built = Cell::new(Instant::now());
    simulation.connect(&|spec| engine.operator(spec, Check::AtStartUp).inspect(|_| built.set(Instant::now())))?;
    let problem = simulation.problem();
    let expected = built.get().elapsed().as_secs_f64() * problem.stepper.stages() as f64 * simulation.steps_left();
    if let Some(way) = problem.model.faster_way().filter(|_| expected > SLOW_SECONDS) {
        messages::say(format_args!("hint: this run will take about {}; {way}", text::duration(expected)));
    }
    Ok(())
}

/// Takes up to `steps` steps, and keeps each.
pub(crate) fn advance(simulation: &mut Simulation, keeper: &mut dyn Keep, steps: u64) -> Result<()> {
    let (mut progress, first_step) = (Progress::new(), simulation.state().step);
    let mut recorded = keeper.has_rows();
    loop {
        if !recorded {
            let row = simulation.diagnostics();
            for warning in keeper.record(simulation.problem(), simulation.state(), &row)? {
                progress.say(format!("warning: {}", warning.message));
            }
        }
        if simulation.is_finished() || simulation.state().step - first_step >= steps {
            return Ok(());
        }
        interrupt::check()?;
        simulation.step()?;
        recorded = false;
        let (problem, t, step) = (simulation.problem(), simulation.time(), simulation.state().step);
        let left = simulation.steps_left() / (step - first_step) as f64;
        progress.update(t / problem.t_end, left, || format!("t = {}, step {step}", problem.time(t)));
    }
}

/// Takes a run from its checkpoint, or from t = 0, as far as it will go.
pub(super) fn integrate(
    mut problem: Problem,
    engine: &Engine,
    folder: &Folder,
    recovered: Recovered,
) -> Result<Ending> {
    engine.record_in(&mut problem.settings);
    let (mut recorder, start) = Recorder::open(folder, &problem, recovered)?;
    announce(&problem, engine, Some(folder));

    let mut simulation = Simulation::at(problem, start);
    let outcome = connect(&mut simulation, engine).and_then(|()| advance(&mut simulation, &mut recorder, u64::MAX));
    // After a failed write the rows may lag the state, so the last checkpoint must stand.
    if let Err(error @ Error::Disk { .. }) = outcome {
        messages::note(format_args!("once there is room, go on with `bne-gpu resume {}`", folder.path().display()));
        return Err(error);
    }
    let summary = recorder.close(simulation.problem(), simulation.state(), &outcome, engine.hardware())?;
    Ok(Ending { summary, outcome })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::layout;
    use crate::output::recorder::recover;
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
        let (scratch, engine) = (tempfile::tempdir().unwrap(), Engine::new(&settings).unwrap());
        let (folder, problem) = (Folder::hold(scratch.path()).unwrap(), Problem::new(&settings, None).unwrap());
        let (device, log) = (engine.gpu().unwrap().device.clone(), folder.file(layout::DIAGNOSTICS));
        std::thread::spawn(move || {
            while std::fs::read_to_string(&log).map_or(0, |rows| rows.lines().count()) < 6 {
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
            device.destroy();
        });
        let Ending { summary, outcome } = integrate(problem, &engine, &folder, Recovered::default()).unwrap();
        assert_eq!(outcome.unwrap_err().exit_code(), 1);
        assert_eq!(summary.status, Status::Failed);

        // A step that had taken zeros for Q would leave the CPU's path by a step's worth of change.
        let state = recover(folder.path()).unwrap().checkpoint.unwrap().state;
        assert!(state.step >= 4 && state.t < 100.0);
        let mut reference = Simulation::new(&settings, &crate::Device::cpu()).unwrap();
        (0..state.step).for_each(|_| reference.step().unwrap());
        assert!(crate::physics::relative_error(&state.f, reference.field()) < 1e-5);
    }
}
