//! Whether the cells of a slab hold every feature of its tables.
//!
//! A cell takes a table's value at its centre. A peak or a dip narrower than a cell is then lost if it lies between two
//! centres, and widened if it lies on one. Either way the table goes, over the width of a cell, beyond its two ends.

use super::extent::Extent;
use super::tables::Rows;
use crate::physics::max_norm;
use crate::text;

/// A feature matters from this share of its column's range.
const SHARE_OF_RANGE: f64 = 0.05;
/// To matter, a feature must also reach this share of its column's natural size, such as the temperature for a
/// potential.
const SHARE_OF_SIZE: f64 = 0.01;
/// A feature of this share of its column's natural size matters whatever the column's range is.
const ALWAYS_MATTERS: f64 = 0.5;

/// The search for enough cells ends here.
const MAX_CELLS: usize = 1 << 20;

/// One column of a table, with the least height of a feature that matters.
struct Watched<'a> {
    table: &'a Rows,
    name: &'a str,
    /// Its place among the columns after x.
    index: usize,
    threshold: f64,
}

impl<'a> Watched<'a> {
    fn new(table: &'a Rows, name: &'a str, index: usize, size: f64) -> Self {
        let values = || table.rows.iter().map(|row| row[1 + index]);
        let range = values().fold(f64::NEG_INFINITY, f64::max) - values().fold(f64::INFINITY, f64::min);
        let threshold = (SHARE_OF_RANGE * range).clamp(SHARE_OF_SIZE * size, ALWAYS_MATTERS * size);
        Self { table, name, index, threshold }
    }

    /// The place of a feature that these cells do not hold, if there is one.
    fn lost_feature(&self, extent: Extent) -> Option<f64> {
        let half = 0.5 * extent.length;
        let width = extent.width();
        for row in self.table.rows.iter().filter(|row| row[0].abs() < half) {
            let value = row[1 + self.index];
            // The stretch between two faces, and that between two centres.
            for shift in [0.0, 0.5] {
                let start = (((row[0] + half) / width - shift).floor() + shift) * width - half;
                // Its ends lie just outside it, so that a jump on one of them is no feature.
                let ends = [start - 1e-6 * width, start + width + 1e-6 * width];
                let [left, right] = ends.map(|x| self.table.at(x.clamp(-half, half))[self.index]);
                if value > left.max(right) + self.threshold || value < left.min(right) - self.threshold {
                    return Some(row[0]);
                }
            }
        }
        None
    }

    /// The cells from which on every feature is held. A count may be lucky in where its cells lie, so its neighbour must
    /// hold them too.
    fn cells_needed(&self, extent: Extent) -> usize {
        let holds = |cells: usize| self.lost_feature(Extent { cells, ..extent }).is_none();
        let mut cells = extent.cells;
        while cells < MAX_CELLS && !(holds(cells) && holds(cells + 1)) {
            cells += cells.div_ceil(4);
        }
        cells
    }
}

/// The words for the first table that has more detail than the cells. `temperature` is about that of the gas.
pub(super) fn warning(
    profile: Option<&Rows>,
    potential: Option<&Rows>,
    extent: Extent,
    temperature: f64,
) -> Option<String> {
    let mut columns = Vec::new();
    if let Some(table) = potential {
        columns.push(Watched::new(table, "potential", 0, temperature));
    }
    if let Some(table) = profile {
        let highest = |index: usize| max_norm(table.rows.iter().map(|row| row[1 + index]));
        columns.push(Watched::new(table, "rho", 0, highest(0)));
        columns.push(Watched::new(table, "temperature", 1, highest(1)));
        for (index, name) in (2..).zip(["u_x", "u_y", "u_z"]) {
            columns.push(Watched::new(table, name, index, temperature.sqrt()));
        }
    }
    let (column, x) = columns.iter().find_map(|column| Some((column, column.lost_feature(extent)?)))?;
    let needed = columns.iter().map(|column| column.cells_needed(extent)).max()?;
    Some(format!(
        "{}: near x = {} its {} has a feature narrower than a cell, which the run loses or widens. Raise --cells to \
         {needed} or more, or smooth the table",
        column.table.flag,
        text::number(x),
        column.name
    ))
}
