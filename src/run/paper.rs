//! The settings and figures of the paper's spectral-accuracy tables.

use std::f64::consts::SQRT_2;

use serde::Deserialize;

use crate::error::{Result, require};
use crate::physics::gas::Statistics;
use crate::settings::Settings;
use crate::settings::values::{Radius, Rescale, Temperature};

/// A cell as Mouton & Rey print it.
#[derive(Deserialize)]
struct Published {
    statistics: Statistics,
    dim: usize,
    hbar: f64,
    rho: f64,
    temperature: f64,
    half_width: f64,
    n: usize,
    drift: String,
    rescaled: String,
    residual: Option<f64>,
}

/// A cell to compute, and what the paper has for it.
pub(crate) struct Request {
    pub table: Option<usize>,
    pub settings: Settings,
    pub paper: Option<f64>,
}

impl Published {
    fn settings(&self) -> Settings {
        // The paper's u_b.
        let drift = match self.dim {
            2 => vec![8.0 / (3.0 * SQRT_2 + 2.0); 2],
            _ => [1.0, 1.0, SQRT_2].map(|component| 4.0 * component / (3.0 + SQRT_2)).to_vec(),
        };
        Settings {
            statistics: Some(self.statistics),
            hbar: Some(self.hbar),
            c_phi: Some(1.0),
            dim: Some(self.dim),
            n: Some(self.n),
            half_width: Some(self.half_width),
            rescale: Some(if self.rescaled == "yes" { Rescale::Paper } else { Rescale::Off }),
            rho: Some(self.rho),
            temperature: Some(Temperature::Round(self.temperature)),
            velocity: (self.drift == "ub").then_some(drift),
            radius: Some(Radius::Paper),
            ..Settings::default()
        }
    }
}

/// The cells of the paper's table of this number, or of all ten.
pub(crate) fn paper_table(number: Option<usize>) -> Result<Vec<Request>> {
    let table = include_str!("data/paper-residuals.csv");
    let cells: Vec<Published> = csv::Reader::from_reader(table.as_bytes()).deserialize().flatten().collect();
    let gas = |cell: &Published| (cell.statistics, cell.dim, cell.rho, cell.temperature);
    let tables: Vec<&[Published]> = cells.chunk_by(|a, b| gas(a) == gas(b)).collect();
    require!(number.is_none_or(|number| number <= tables.len()), "--table takes 1 to {}, or all", tables.len());
    let wanted = tables.into_iter().zip(1..).filter(|(_, table)| number.is_none_or(|number| number == *table));
    let requests = wanted.flat_map(|(cells, table)| {
        cells.iter().map(move |cell| Request { table: Some(table), settings: cell.settings(), paper: cell.residual })
    });
    Ok(requests.collect())
}
