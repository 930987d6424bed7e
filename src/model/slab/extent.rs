//! The cells of a slab along x.

use serde::{Deserialize, Serialize};

use crate::physics::resample::Axis;
use crate::text;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Extent {
    pub cells: usize,
    pub length: f64,
}

impl Extent {
    pub fn width(self) -> f64 {
        self.length / self.cells as f64
    }

    /// The centre of a cell.
    pub fn x(self, cell: usize) -> f64 {
        (cell as f64 + 0.5) * self.width() - 0.5 * self.length
    }

    /// A cell, as a message names it.
    pub fn name(self, cell: usize) -> String {
        format!("cell {cell} (x = {})", text::number(self.x(cell)))
    }

    pub fn axis(self) -> Axis {
        Axis {
            name: "x".to_owned(),
            spacing: self.width(),
            nodes: (0..self.cells).map(|cell| self.x(cell)).collect(),
            is_periodic: false,
        }
    }
}
