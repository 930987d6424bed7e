//! A run's diagnostics, thinned to a size that a plot can show.

use std::path::Path;

use serde::Deserialize;

use crate::error::Result;
use crate::output::{folder, table};

const MOST_ROWS: usize = 600;

/// The columns that reports draw.
#[derive(Clone, Copy, Deserialize)]
pub(super) struct Row {
    pub t: f64,
    pub entropy: f64,
    pub min_f: f64,
    pub max_f: f64,
    pub l1_to_equilibrium: f64,
    pub core_mass: f64,
    pub correction: f64,
    pub nyquist_share: f64,
    pub edge_share: f64,
}

pub(super) struct History(Vec<Row>);

impl History {
    /// Keeps every 2^k-th row and the last, in constant memory.
    pub fn read(run: &Path) -> Result<Self> {
        let (mut kept, mut stride, mut last) = (Vec::new(), 1, None);
        for (index, row) in table::rows::<Row>(&run.join(folder::DIAGNOSTICS))?.enumerate() {
            last = Some(row?);
            if index % stride == 0 {
                kept.extend(last.take());
            }
            if kept.len() > MOST_ROWS {
                kept = kept.into_iter().step_by(2).collect();
                stride *= 2;
            }
        }
        kept.extend(last);
        Ok(Self(kept))
    }

    pub fn of(&self, column: impl Fn(&Row) -> f64) -> Vec<(f64, f64)> {
        self.0.iter().map(|row| (row.t, column(row))).collect()
    }
}
