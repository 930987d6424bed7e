//! A run's diagnostics, thinned to a size that a plot can show.

use std::path::Path;

use crate::error::Result;
use crate::output::{layout, table};

const MOST_ROWS: usize = 600;

pub(crate) struct History {
    names: Vec<String>,
    rows: Vec<Vec<f64>>,
    /// What times are multiplied by.
    scale: f64,
}

impl History {
    pub fn read(run: &Path) -> Result<Self> {
        let path = run.join(layout::DIAGNOSTICS);
        Self::new(table::header(&path)?, table::rows(&path)?)
    }

    pub(super) fn scaled(self, scale: f64) -> Self {
        Self { scale, ..self }
    }

    /// Keeps every 2^k-th row and the last, in constant memory.
    pub fn new(names: Vec<String>, rows: impl Iterator<Item = Result<Vec<f64>>>) -> Result<Self> {
        let (mut kept, mut stride, mut last) = (Vec::new(), 1, None);
        for (index, row) in rows.enumerate() {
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
        Ok(Self { names, rows: kept, scale: 1.0 })
    }

    /// A column against time; nothing if the run has no such column.
    pub fn of(&self, name: &str) -> Vec<(f64, f64)> {
        let [time, column] = ["t", name].map(|wanted| self.names.iter().position(|name| name == wanted));
        self.rows.iter().filter_map(|row| Some((self.scale * row.get(time?)?, *row.get(column?)?))).collect()
    }
}
