//! Tables among the settings, and the units in their headings.

use std::path::PathBuf;

use serde::{Serialize, Serializer};

use super::lab::Lab;
use super::units::{Dimension, Size};
use super::values;
use super::values::Parsed;
use crate::error::{Result, bad_input};
use crate::text;

/// What a heading may have in brackets to say that it has no unit, without regard to case.
const NO_UNIT: [&str; 7] = ["", "1", "_", "a.u.", "arb.", "arb._units", "code_units"];

/// A column of numbers. Its heading is its name, and may have a unit in brackets.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Column {
    pub heading: String,
    pub values: Vec<f64>,
}

impl Column {
    /// Its name, in lower case.
    pub fn name(&self) -> String {
        text::heading(&self.heading).0
    }

    /// The unit in its heading, if that has one.
    pub fn unit(&self) -> Option<&str> {
        let (_, unit) = text::heading(&self.heading);
        (!NO_UNIT.contains(&text::fold(unit).as_str())).then_some(unit)
    }

    /// The size of its unit, which must be one of this kind. With no unit, a column is in the code's.
    pub fn unit_size(&self, dimension: Dimension) -> Result<Size> {
        let Some(unit) = self.unit() else { return Ok(Size::Own) };
        // In a heading of capitals alone, MK and MW say nothing of the case of their M.
        let is_in_capitals = self.name().len() > 1 && !self.heading.contains(char::is_lowercase);
        if is_in_capitals && let [(first, _), (second, _), ..] = &dimension.readings_in_any_case(unit)[..] {
            return Err(bad_input!(
                "its column {:?} may be in {first} or {second}; write the heading in its true case",
                self.heading
            ));
        }
        dimension.size(unit).map_err(|expected| bad_input!("its column {:?}: {expected}", self.heading))
    }

    /// Its values in the code's units. A unit is converted or refused, and never passed over.
    pub fn in_code_units(&self, dimension: Dimension, lab: Option<&Lab>) -> Result<Vec<f64>> {
        match (self.unit_size(dimension)?, lab) {
            (Size::Own, _) => Ok(self.values.clone()),
            (size, Some(lab)) => {
                Ok(self.values.iter().map(|&value| lab.reduce(dimension, value, size).unwrap_or(f64::NAN)).collect())
            }
            (_, None) => Err(bad_input!(
                "its column {:?} has a unit, which needs --species or --mass; give one, or scale the column and drop the unit",
                self.heading
            )),
        }
    }
}

/// Columns of numbers. A run's config holds the columns themselves, so that its folder stands alone.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Table {
    File(PathBuf),
    Columns(Vec<Column>),
}

impl Table {
    pub fn columns(&self) -> Result<&[Column]> {
        match self {
            Self::File(path) => Err(bad_input!("a Simulation reads no files; give {} to `run`", path.display())),
            Self::Columns(columns) => Ok(columns),
        }
    }
}

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        match self {
            Self::File(path) => path.serialize(serializer),
            Self::Columns(columns) => {
                serializer.collect_map(columns.iter().map(|column| (&column.heading, &column.values)))
            }
        }
    }
}

pub(crate) fn parse(typed: &str) -> Parsed<Table> {
    values::path(typed).map(Table::File)
}
