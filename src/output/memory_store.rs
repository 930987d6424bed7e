//! Keeps the steps of a run that has no folder.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::record::{Columns, Record, Snapshot};
use super::recorder::{Recorder, Store};
use super::summary::{Hardware, Summary};
use crate::error::{Result, require};
use crate::model::observer::Row;
use crate::model::state::State;
use crate::simulation::problem::Problem;
use crate::{memory, text};

#[derive(Default)]
pub(crate) struct MemoryStore {
    pub diagnostics: Columns,
    /// The last row of the diagnostics, which other threads may read during a step.
    pub latest: Arc<Mutex<Row>>,
    table: Columns,
    snapshots: BTreeMap<u64, Snapshot>,
}

impl Store for MemoryStore {
    fn has_rows(&self) -> bool {
        !self.diagnostics.rows.is_empty()
    }

    fn add_diagnostics(&mut self, row: Row) -> Result<()> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner).clone_from(&row);
        self.diagnostics.extend(vec![row]);
        Ok(())
    }

    fn add_table_rows(&mut self, rows: Vec<Row>) -> Result<()> {
        self.table.extend(rows);
        Ok(())
    }

    fn add_snapshot(&mut self, problem: &Problem, state: &State) -> Result<()> {
        let array = problem.array(state);
        let count = self.snapshots.len() as u64;
        // Each is copied once more when it is handed over.
        let needed = (count + 4) * size_of_val(&*array.values) as u64;
        require!(
            needed <= memory::available(),
            "{count} snapshots have filled the memory, and {} more is needed; give a folder as out, or take fewer",
            text::bytes(needed)
        );
        self.snapshots.insert(state.step, Snapshot::Held(array.into_owned()));
        Ok(())
    }
}

impl Recorder<MemoryStore> {
    /// The run as it stands.
    pub fn to_record(&self, problem: &Problem, state: &State, outcome: &Result<()>, hardware: Hardware) -> Record {
        let mut table = self.store.table.clone();
        table.extend(self.missing_table_rows(problem, state));
        Record {
            summary: Summary::new(problem, state, &self.journal, outcome, hardware),
            config: problem.settings.to_config(),
            diagnostics: self.store.diagnostics.clone(),
            table: problem.description.table.map(|name| (name, table)),
            last: problem.array(state).into_owned(),
            snapshots: self.store.snapshots.clone(),
        }
    }
}
