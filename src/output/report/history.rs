//! A run's diagnostics, thinned to a size that a plot can show.

use std::path::Path;

use crate::error::Result;
use crate::model::charts::Series;
use crate::output::{layout, migration, table};

const MAX_ROWS: usize = 600;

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
        let mut kept = Vec::new();
        let mut stride = 1;
        let mut last = None;
        for (index, row) in rows.enumerate() {
            last = Some(row?);
            if index % stride == 0 {
                kept.extend(last.take());
            }
            if kept.len() > MAX_ROWS {
                kept = kept.into_iter().step_by(2).collect();
                stride *= 2;
            }
        }
        kept.extend(last);
        Ok(Self { names, rows: kept, scale: 1.0 })
    }

    fn position(&self, name: &str) -> Option<usize> {
        let find = |wanted: &str| self.names.iter().position(|own| own == wanted);
        find(name).or_else(|| find(migration::former_column(name)?))
    }

    /// A column against time; nothing if the run has no such column.
    pub(super) fn of(&self, name: &str) -> Vec<(f64, f64)> {
        let Some((time, column)) = self.position("t").zip(self.position(name)) else { return Vec::new() };
        self.rows.iter().filter_map(|row| Some((self.scale * row.get(time)?, *row.get(column)?))).collect()
    }

    /// The points of a curve.
    pub(super) fn points(&self, series: &Series) -> Vec<(f64, f64)> {
        match series {
            Series::Column(name) => self.of(name),
            Series::Ratio { numerator, denominator, factor } => {
                let pairs = self.of(numerator).into_iter().zip(self.of(denominator));
                pairs.map(|((t, above), (_, below))| (t, factor * above / below)).collect()
            }
            Series::Against { x, y } => self.of(x).into_iter().zip(self.of(y)).map(|((_, x), (_, y))| (x, y)).collect(),
            Series::Level(value) => {
                let end = self.of("t").last().map_or(0.0, |&(t, _)| t);
                vec![(0.0, *value), (end, *value)]
            }
            Series::Points(points) => points.iter().map(|&point| point.into()).collect(),
        }
    }
}
