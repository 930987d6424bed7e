//! What is recorded at each step, wherever it goes.

use std::time::Instant;

use super::journal::Journal;
use crate::error::Result;
use crate::model::observer::Row;
use crate::model::state::State;
use crate::model::warnings::Warning;
use crate::simulation::problem::Problem;

/// Where the steps of a run go: a folder, or memory.
pub(crate) trait Store {
    /// Whether the state that the run goes on from has its row.
    fn has_rows(&self) -> bool;

    fn add_diagnostics(&mut self, row: Row) -> Result<()>;

    /// Adds to the model's own table.
    fn add_table_rows(&mut self, rows: Vec<Row>) -> Result<()>;

    fn add_snapshot(&mut self, problem: &Problem, state: &State) -> Result<()>;

    /// Is called once all of a step has been added.
    fn end_step(&mut self, _problem: &Problem, _state: &State, _journal: &Journal) -> Result<()> {
        Ok(())
    }
}

pub(crate) struct Recorder<S> {
    pub store: S,
    pub journal: Journal,
    /// The moment up to which the journal has counted the run's time.
    clock: Instant,
}

impl<S: Store> Recorder<S> {
    pub fn new(store: S, journal: Journal) -> Self {
        Self { store, journal, clock: Instant::now() }
    }

    /// Leaves the time since the last count out of the run's.
    pub fn restart_clock(&mut self) {
        self.clock = Instant::now();
    }

    /// Adds the time since the last count to the run's.
    pub fn count_time(&mut self) {
        self.journal.seconds += self.clock.elapsed().as_secs_f64();
        self.restart_clock();
    }

    /// A state's rows in the model's table, unless that has them already.
    pub fn missing_table_rows(&self, problem: &Problem, state: &State) -> Vec<Row> {
        if self.journal.tabulated == Some(state.step) { Vec::new() } else { problem.table_rows(state) }
    }

    pub fn tabulate(&mut self, problem: &Problem, state: &State) -> Result<()> {
        let rows = self.missing_table_rows(problem, state);
        self.journal.tabulated = Some(state.step);
        self.store.add_table_rows(rows)
    }

    /// Records all that is due at this step, and returns the warnings that are new with it.
    pub fn record(&mut self, problem: &mut Problem, state: &State) -> Result<Vec<Warning>> {
        let known_warnings = self.journal.warnings.0.len();
        let row = problem.observe(state, &mut self.journal.warnings);
        self.store.add_diagnostics(row)?;
        let is_snapshot = problem.is_snapshot(state);
        if is_snapshot || state.step == 0 || problem.is_over(state) {
            self.tabulate(problem, state)?;
        }
        if is_snapshot {
            self.store.add_snapshot(problem, state)?;
        }
        self.count_time();
        self.store.end_step(problem, state, &self.journal)?;
        Ok(self.journal.warnings.0[known_warnings..].to_vec())
    }
}
