//! An isotropic start or rate as its table gives it, with the units of its headings.

use std::f64::consts::TAU;

use crate::error::{Result, bad_input, require};
use crate::physics::gas::Statistics;
use crate::physics::radial::RadialTable;
use crate::settings::lab::Lab;
use crate::settings::table::Column;
use crate::settings::units::{Dimension, Size};
use crate::settings::{Key, Settings, default};

/// The names that the first column may have.
pub(crate) const ABSCISSAE: &[&str] = &["speed", "k", "energy"];

/// The names that each of the two columns of a start may have.
pub(crate) const RADIAL_COLUMNS: [&[&str]; 2] = [ABSCISSAE, &["f", "occupancy", "n_k"]];

/// The names that each of the two columns of a source or a loss may have.
pub(crate) const RATE_COLUMNS: [&[&str]; 2] = [ABSCISSAE, &["rate"]];

/// The noise of a measured start may dip below 0 by this share of its peak.
const MAX_DIP: f64 = 0.05;

/// The two columns of a radial table. They keep their units, so that each run of a sweep converts them to its own.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RadialColumns {
    pub abscissa: Column,
    pub value: Column,
}

impl RadialColumns {
    /// Picks and checks the two columns of a start. `place` names a row, by its index, for a message.
    pub fn new(columns: &[Column], place: impl Fn(usize) -> String) -> Result<Self> {
        let table = Self::pick(columns, RADIAL_COLUMNS, MAX_DIP, place)?;
        require!(table.value.values.iter().any(|&f| f > 0.0), "the table has no mass: f is 0 on every line");
        Ok(table)
    }

    /// Picks and checks the two columns of a source or a loss. `place` names a row, by its index, for a message.
    pub fn of_rate(columns: &[Column], place: impl Fn(usize) -> String) -> Result<Self> {
        Self::pick(columns, RATE_COLUMNS, 0.0, place)
    }

    fn pick(columns: &[Column], names: [&[&str]; 2], dip: f64, place: impl Fn(usize) -> String) -> Result<Self> {
        let find = |names: &[&str]| {
            let mut found = columns.iter().filter(|column| names.contains(&column.name().as_str()));
            let only = found.next().filter(|_| found.next().is_none());
            only.cloned().ok_or_else(|| bad_input!("it needs one column named {}", names.join(" or ")))
        };
        let table = Self { abscissa: find(names[0])?, value: find(names[1])? };
        let rows = table.abscissa.values.len();
        require!(rows == table.value.values.len(), "its columns differ in length; make them as long as each other");
        require!(rows >= 2, "a radial table needs at least two rows of numbers, and this has {rows}");
        let lowest = -dip * table.value.values.iter().copied().fold(0.0, f64::max);
        for row in 0..rows {
            for (column, least) in [(&table.abscissa, 0.0), (&table.value, lowest)] {
                let value = column.values[row];
                let name = column.name();
                require!(value.abs() <= 1e30, "{}: {name} is {value:e}, beyond 1e30; change the units", place(row));
                require!(
                    value >= least,
                    "{}: {name} is negative ({value}); set it to 0, or remove the line",
                    place(row)
                );
            }
        }
        let name = table.abscissa.name();
        for (row, [before, after]) in (1..).zip(table.abscissa.values.array_windows()) {
            require!(
                after > before,
                "{}: the {name} {after} follows {before}; sort the table by rising {name}, with each {name} once",
                place(row)
            );
        }
        Ok(table)
    }

    /// The speed of each row, in the code's units.
    pub fn speeds(&self, lab: Option<&Lab>) -> Result<Vec<f64>> {
        let column = &self.abscissa;
        let name = column.name();
        require!(
            column.unit().is_some() || name == "speed" || (name == "energy" && lab.is_none()),
            "its column {name} needs a unit, as in the heading \"k (1/um)\" or \"energy (nK)\", and --species or --mass"
        );
        match name.as_str() {
            "k" => column.in_code_units(Dimension::WaveNumber, lab),
            "energy" => {
                Ok(column.in_code_units(Dimension::Temperature, lab)?.iter().map(|e| (2.0 * e).sqrt()).collect())
            }
            _ => column.in_code_units(Dimension::Speed, lab),
        }
    }

    /// The occupancy that a value of 1 stands for, unless the values are of f.
    pub fn unit_occupancy(&self, settings: &Settings) -> Result<Option<f64>> {
        let column = &self.value;
        match column.name().as_str() {
            "occupancy" => {
                require!(column.unit().is_none(), "an occupancy has no unit; drop that of {:?}", column.heading);
                Ok(Some(1.0))
            }
            "n_k" => {
                let Size::Si(size) = column.unit_size(Dimension::Volume)? else {
                    return Err(bad_input!("its column n_k needs a unit, as in the heading \"n_k (um3)\""));
                };
                let volume = settings.in_si(Key::volume);
                let volume = volume.ok_or_else(|| {
                    bad_input!("n_k counts the atoms of a whole box; give its --volume, such as 2e4um3")
                })?;
                Ok(Some(TAU.powi(3) * size / volume))
            }
            _ => Ok(None),
        }
    }

    /// The table of these values against the speeds of the rows, with any negative value raised to 0.
    pub fn with_values(&self, values: Vec<f64>, lab: Option<&Lab>) -> Result<RadialTable> {
        let speeds = self.speeds(lab)?;
        require!(speeds.is_sorted_by(|a, b| a < b), "two of its rows come to the same speed; remove one");
        Ok(RadialTable::new(speeds.into_iter().zip(values).map(|(speed, value)| [speed, value.max(0.0)]).collect()))
    }

    /// A start, as f against speed.
    pub fn in_code_units(&self, settings: &Settings, dim: usize) -> Result<RadialTable> {
        let lab = settings.lab.as_ref();
        let Some(occupancy) = self.unit_occupancy(settings)? else {
            return self.with_values(self.value.in_code_units(Dimension::PhaseSpaceDensity, lab)?, lab);
        };
        let unit = occupancy / state_volume(settings, dim)?;
        self.with_values(self.value.values.iter().map(|value| unit * value).collect(), lab)
    }
}

/// ħ^d, which times f is an occupancy.
pub(crate) fn state_volume(settings: &Settings, dim: usize) -> Result<f64> {
    let is_known = settings.hbar_ratio.is_none() && settings.statistics != Some(Statistics::Classical);
    let hbar =
        settings.lab.as_ref().and_then(|lab| lab.hbar).or(is_known.then(|| settings.hbar.unwrap_or(default::hbar)));
    let hbar =
        hbar.ok_or_else(|| bad_input!("an occupancy needs a fixed ħ; give --hbar for a quantum gas, or a column f"))?;
    Ok(hbar.powi(dim as i32))
}
