//! An isotropic start as its table gives it, with the units of its headings.

use crate::error::{Result, bad_input, require};
use crate::physics::radial::RadialTable;
use crate::settings::lab::Lab;
use crate::settings::table::Column;
use crate::settings::units::Dimension;

/// The names that the first column may have, and those of the second.
pub(crate) const RADIAL_COLUMNS: [&[&str]; 2] = [&["speed"], &["f"]];

/// It keeps its units, so that each run of a sweep converts it to its own.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RadialColumns {
    pub abscissa: Column,
    pub value: Column,
}

impl RadialColumns {
    /// Picks and checks the two columns. `place` names a row, by its index, for a message.
    pub fn new(columns: &[Column], place: impl Fn(usize) -> String) -> Result<Self> {
        let find = |names: &[&str]| {
            let found = columns.iter().find(|column| names.contains(&column.name().as_str()));
            found.cloned().ok_or_else(|| bad_input!("it needs a column named {}", names.join(" or ")))
        };
        let table = Self { abscissa: find(RADIAL_COLUMNS[0])?, value: find(RADIAL_COLUMNS[1])? };
        let rows = table.abscissa.values.len();
        require!(rows == table.value.values.len(), "its columns differ in length; make them as long as each other");
        require!(rows >= 2, "a radial table needs at least two rows of numbers, and this has {rows}");
        for row in 0..rows {
            for column in [&table.abscissa, &table.value] {
                let value = column.values[row];
                let name = column.name();
                require!(value.abs() <= 1e30, "{}: {name} is {value:e}, beyond 1e30; change the units", place(row));
                require!(value >= 0.0, "{}: {name} is negative ({value}); set it to 0, or remove the line", place(row));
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
        require!(table.value.values.iter().any(|&f| f > 0.0), "the table has no mass: f is 0 on every line");
        Ok(table)
    }

    pub fn in_code_units(&self, lab: Option<&Lab>) -> Result<RadialTable> {
        let speeds = self.abscissa.in_code_units(Dimension::Speed, lab)?;
        let values = self.value.in_code_units(Dimension::PhaseSpaceDensity, lab)?;
        Ok(RadialTable::new(speeds.into_iter().zip(values).map(<[f64; 2]>::from).collect()))
    }
}
