//! `run`: integrate in time, and record it.

use std::time::Instant;

use super::console::{self, Console};
use super::engine::{Check, Engine};
use super::progress::Progress;
use super::source::{self, Source};
use crate::collision::spec::Scheme;
use crate::error::{Error, Result};
use crate::output::folder::{self, Folder};
use crate::output::recorder::{Recorder, Recovered};
use crate::output::summary::Summary;
use crate::simulation::driver::Simulation;
use crate::simulation::problem::{Pace, Problem};
use crate::{interrupt, text};

/// A run that is expected to take longer than this hears of `frames`.
const SLOW_SECONDS: f64 = 150.0;

/// A stretch of a run that ended with its folder in order, and what stopped it.
pub(super) struct Ending {
    pub summary: Summary,
    pub outcome: Result<()>,
}

/// Roughly how many steps are left. Adaptive steps grow towards the longest, but no faster than
/// the time itself.
fn steps_left(problem: &Problem, simulation: &Simulation) -> f64 {
    let (left, dt) = (problem.t_end - simulation.time(), simulation.planned_step());
    if matches!(problem.pace, Pace::Fixed(_)) {
        return left / dt;
    }
    let towards_longest = (dt * problem.longest_step().powi(3)).powf(0.25).min(problem.longest_step());
    left / towards_longest.min(dt * (1.0 + 0.5 * left / simulation.time()))
}

fn suggest_frames(problem: &Problem, simulation: &Simulation, evaluation_seconds: f64) {
    let spec = &problem.setup.spec;
    let expected = evaluation_seconds * problem.stepper.stages() as f64 * steps_left(problem, simulation);
    let applies =
        spec.scheme != Scheme::Frames && spec.gas.is_quantum() && spec.kernel.constant(spec.grid.dim()).is_some();
    if applies && expected > SLOW_SECONDS {
        text::say(format_args!(
            "note: this run will take about {}; --scheme frames would be several times faster",
            text::duration(expected)
        ));
    }
}

fn advance(problem: &Problem, simulation: &mut Simulation, recorder: &mut Recorder<'_>) -> Result<()> {
    let (mut progress, first_step) = (Progress::new(), simulation.state().step);
    let mut recorded = recorder.has_rows();
    loop {
        if !recorded {
            let row = simulation.diagnostics();
            for warning in recorder.record(simulation.state(), &row)? {
                progress.say(format!("warning: {}", warning.message));
            }
        }
        if simulation.is_finished() {
            return Ok(());
        }
        interrupt::check()?;
        simulation.step()?;
        recorded = false;
        let (t, step) = (simulation.time(), simulation.state().step);
        let left = steps_left(problem, simulation) / (step - first_step) as f64;
        progress.update(t / problem.t_end, left, || format!("t = {}, step {step}", text::number(t)));
    }
}

/// Takes a run from its checkpoint, or from t = 0, as far as it will go.
pub(super) fn integrate(
    mut problem: Problem,
    engine: &Engine,
    folder: &Folder,
    recovered: Recovered,
) -> Result<Ending> {
    engine.record_in(&mut problem.setup.settings);
    let (mut recorder, start) = Recorder::open(folder, &problem, recovered)?;
    let notes = problem.setup.notes.iter().map(|note| format!("note: {note}"));
    let chosen = problem.setup.describe().into_iter().chain(problem.describe());
    chosen
        .chain([engine.describe(), format!("folder    {}", folder.path().display())])
        .chain(notes)
        .for_each(text::say);

    let mut simulation = engine.operator(&problem.setup.spec, Check::AtStartUp).and_then(|operator| {
        let clock = Instant::now();
        let simulation = Simulation::resume(problem.clone(), operator, start.clone())?;
        suggest_frames(&problem, &simulation, clock.elapsed().as_secs_f64());
        Ok(simulation)
    });
    let (state, outcome) = match simulation {
        Ok(ref mut simulation) => {
            let outcome = advance(&problem, simulation, &mut recorder);
            (simulation.state(), outcome)
        }
        Err(error) => (&start, Err(error)),
    };
    // After a failed write the rows may lag the state, so the last checkpoint must stand.
    if let Err(error @ Error::Disk { .. }) = outcome {
        text::say(format_args!("note: once there is room, go on with `bne-gpu resume {}`", folder.path().display()));
        return Err(error);
    }
    Ok(Ending { summary: recorder.close(state, &outcome, engine.hardware())?, outcome })
}

/// Prints how a run ended.
pub(super) fn conclude(Ending { summary, outcome }: Ending, console: Console) -> Result<()> {
    let mut value = serde_json::json!(summary);
    // The profiles are for the report, and stay in summary.json.
    value.as_object_mut().into_iter().for_each(|fields| fields.retain(|key, _| !key.contains("profile")));
    console.result(&value, || {
        let report = ("report", std::path::Path::new(&summary.folder).join(folder::REPORT).display().to_string());
        console::labelled(summary.lines().into_iter().chain([report]))
    })?;
    if !summary.status.is_final() {
        text::say(format_args!(
            "note: the checkpoint holds t = {}; go on with `bne-gpu resume {}`",
            text::number(summary.t),
            summary.folder
        ));
    }
    outcome
}

pub(super) fn main(source: &Source, console: Console) -> Result<()> {
    let settings = source.settings()?;
    let problem = Problem::new(&settings, source::samples(&settings)?)?;
    let engine = Engine::new(&settings)?;
    interrupt::catch_signals();
    let stem = format!("{}-n{}", source.name(), problem.setup.spec.grid.n());
    let folder = Folder::claim(settings.out.as_deref(), &stem, settings.forced())?;
    conclude(integrate(problem, &engine, &folder, Recovered::default())?, console)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::recorder::recover;
    use crate::output::summary::Status;
    use crate::simulation::settings::Settings;

    #[test]
    fn a_device_destroyed_in_mid_run_gives_exit_1_and_a_checkpoint_of_real_steps() {
        if crate::gpu::tests::opted_out() {
            return;
        }
        let mut settings = Settings::case("bkw2d").unwrap();
        for (key, value) in [("n", "16"), ("half_width", "6"), ("t_end", "100"), ("backend", "gpu")] {
            settings.set(key, value).unwrap();
        }
        let (scratch, engine) = (tempfile::tempdir().unwrap(), Engine::new(&settings).unwrap());
        let (folder, problem) = (Folder::hold(scratch.path()).unwrap(), Problem::new(&settings, None).unwrap());
        let (device, log) = (engine.gpu().unwrap().device.clone(), folder.file(folder::DIAGNOSTICS));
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
        let state = recover(&folder).unwrap().checkpoint.unwrap().state;
        assert!(state.step >= 4 && state.t < 100.0);
        let mut reference = Simulation::new(&settings, &crate::Device::cpu()).unwrap();
        (0..state.step).for_each(|_| reference.step().unwrap());
        assert!(crate::physics::relative_error(&state.f, reference.field()) < 1e-5);
    }
}
