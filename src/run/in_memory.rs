//! A run that writes nothing, and is stepped by its caller.

use super::engine::Engine;
use super::local::Check;
use super::single;
use crate::error::{Error, Result};
use crate::output::journal::Journal;
use crate::output::memory_store::MemoryStore;
use crate::output::record::Record;
use crate::output::recorder::Recorder;
use crate::output::summary::Hardware;
use crate::simulation::driver::Driver;
use crate::simulation::problem::Problem;
use crate::timings::{Stopwatch, Timings};

pub(crate) struct InMemoryRun {
    pub driver: Driver,
    pub recorder: Recorder<MemoryStore>,
    hardware: Hardware,
    /// The timings of all its calls so far, which need not be on one thread.
    timings: Timings,
    /// Why the last step failed, if it did so.
    divergence: Option<String>,
}

impl InMemoryRun {
    /// Says what was chosen, sets up the operator and records the start.
    pub fn new(mut problem: Problem, engine: &Engine, check: Check, stopwatch: Stopwatch) -> Result<Self> {
        single::announce(&problem, engine, None);
        let mut recorder = Recorder::new(MemoryStore::default(), Journal::default());
        let operator = single::build_operator(&mut problem, engine, check)?;
        engine.add_warnings(&problem, 0.0, &mut recorder.journal.warnings);
        let mut driver = Driver::at_start(problem);
        single::connect(&mut driver, operator)?;
        single::advance(&mut driver, &mut recorder, 0)?;
        Ok(Self { driver, recorder, hardware: engine.hardware(), timings: stopwatch.timings(), divergence: None })
    }

    /// A whole run, as one of many.
    pub fn to_its_end(problem: Problem, engine: &Engine) -> Result<Record> {
        let mut run = Self::new(problem, engine, Check::Quietly, Stopwatch::start())?;
        run.advance(u64::MAX)?;
        Ok(run.to_record())
    }

    /// Takes up to this many steps. A solution that diverges is no error: it stands at its last good step.
    pub fn advance(&mut self, steps: u64) -> Result<()> {
        self.recorder.restart_clock();
        let stopwatch = Stopwatch::start();
        let outcome = single::advance(&mut self.driver, &mut self.recorder, steps);
        self.timings += stopwatch.timings();
        self.recorder.count_time();
        self.divergence = match outcome {
            Ok(()) => None,
            Err(Error::Diverged(message)) => Some(message),
            Err(other) => return Err(other),
        };
        Ok(())
    }

    #[cfg(feature = "python")]
    pub fn has_diverged(&self) -> bool {
        self.divergence.is_some()
    }

    /// The run as it stands. Before its end, it counts as interrupted.
    pub fn to_record(&self) -> Record {
        let outcome = match &self.divergence {
            Some(message) => Err(Error::Diverged(message.clone())),
            None if self.driver.is_finished() => Ok(()),
            None => Err(Error::Interrupted),
        };
        let mut record =
            self.recorder.to_record(&self.driver.problem, &self.driver.state, &outcome, self.hardware.clone());
        record.summary.timings = Some(self.timings);
        record
    }
}
