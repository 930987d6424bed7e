//! A profile or a potential along x, from the columns of a table.

use super::extent::Extent;
use crate::error::{Result, bad_input, require};
use crate::model::description::TableLayout;
use crate::settings::lab::Lab;
use crate::settings::table::{Column, Table};
use crate::settings::units::Dimension;
use crate::settings::{Key, Settings};
use crate::text::{self, number};

/// The most rows in a table. More would outgrow the config that holds them.
const MAX_ROWS: usize = 200_000;

pub(super) const PROFILE: TableLayout = TableLayout {
    key: Key::profile,
    needed: &[&["x"], &["rho"], &["temperature"]],
    optional: || vec!["u_x", "u_y", "u_z"],
    unknown_column: None,
    over_velocity: false,
};
pub(super) const POTENTIAL: TableLayout =
    TableLayout { key: Key::potential, needed: &[&["x"], &["potential"]], optional: Vec::new, ..PROFILE };

/// The values of a column in the code's units. A potential's unit is that of V/k, a temperature.
fn reduced(column: &Column, lab: Option<&Lab>) -> Result<Vec<f64>> {
    let (name, unit) = text::heading(&column.heading);
    let (dimension, example) = match name.as_str() {
        "x" => (Dimension::Length, "um"),
        "rho" => (Dimension::Density, "cm-3"),
        "temperature" | "potential" => (Dimension::Temperature, "nK"),
        _ => (Dimension::Speed, "mm/s"),
    };
    require!(
        lab.is_none() || !unit.is_empty(),
        "beside a species or a mass its column {name} needs a unit, as in the heading \"{name} ({example})\""
    );
    column.in_code_units(dimension, lab)
}

/// Rows of x and then the other columns of a layout, with 0 for any that is left out. It is linear between them.
pub(super) struct Rows {
    pub flag: String,
    pub rows: Vec<Vec<f64>>,
}

impl Rows {
    pub fn new(table: &Table, layout: TableLayout, settings: &Settings) -> Result<Self> {
        let rows = table.columns().and_then(|columns| Self::checked(columns, layout, settings.lab.as_ref()));
        Ok(Self { flag: layout.key.flag(), rows: rows.map_err(|error| error.within(layout.key.flag()))? })
    }

    fn checked(given: &[Column], layout: TableLayout, lab: Option<&Lab>) -> Result<Vec<Vec<f64>>> {
        let names = [layout.needed.concat(), (layout.optional)()].concat();
        let length = given.first().map_or(0, |column| column.values.len());
        let mut columns = vec![None; names.len()];
        for column in given {
            let name = text::heading(&column.heading).0;
            let place = names
                .iter()
                .position(|known| *known == name)
                .ok_or_else(|| bad_input!("it has a column {name:?}, and takes {}", names.join(", ")))?;
            require!(
                column.values.len() == length,
                "its columns have {length} and {} values; make them as long as each other",
                column.values.len()
            );
            require!(
                columns[place].replace(reduced(column, lab)?).is_none(),
                "it has two columns named {name}; keep one"
            );
        }
        require!(
            columns.iter().take(layout.needed.len()).all(Option::is_some),
            "it needs the columns {}",
            layout.needed.concat().join(", ")
        );
        require!((2..=MAX_ROWS).contains(&length), "it needs 2 to {MAX_ROWS} rows of numbers, and has {length}");
        let rows: Vec<Vec<f64>> = (0..length)
            .map(|row| columns.iter().map(|column| column.as_ref().map_or(0.0, |column| column[row])).collect())
            .collect();
        for (index, row) in rows.iter().enumerate() {
            let at = index + 1;
            let before = |back: usize| index.checked_sub(back).map(|earlier| rows[earlier][0]);
            require!(
                before(1).is_none_or(|x| x <= row[0]),
                "in row {at}, x = {} follows {}; sort the table by rising x",
                number(row[0]),
                number(before(1).unwrap_or(0.0))
            );
            require!(
                before(2) != Some(row[0]),
                "x = {} comes three times up to row {at}; twice is a jump, so remove one",
                number(row[0])
            );
            for (name, value) in names.iter().zip(row) {
                require!(value.abs() <= 1e30, "in row {at}, {name} is {value:e}, beyond 1e30; change the units");
                require!(
                    *value > 0.0 || !["rho", "temperature"].contains(name),
                    "in row {at}, {name} is {value}, and must be positive; for a near vacuum give a small value"
                );
            }
        }
        Ok(rows)
    }

    /// The first and the last x.
    pub fn span(&self) -> [f64; 2] {
        [self.rows[0][0], self.rows[self.rows.len() - 1][0]]
    }

    /// The other columns at the centre of each cell. One that lies on a jump takes the mean.
    pub fn at_cells(&self, extent: Extent) -> Result<Vec<Vec<f64>>> {
        let [first, last] = self.span();
        let slack = 1e-3 * extent.width();
        require!(
            first <= extent.x(0) + slack && last >= extent.x(extent.cells - 1) - slack,
            "{}: its x runs from {} to {}, and does not span the slab, from −{3} to {3}; extend it, or change --length",
            self.flag,
            number(first),
            number(last),
            number(0.5 * extent.length)
        );
        Ok((0..extent.cells).map(|cell| self.at(extent.x(cell))).collect())
    }

    /// The other columns at a place. Beyond its ends, the table is level.
    pub fn at(&self, x: f64) -> Vec<f64> {
        let [first, last] = self.span();
        let x = x.clamp(first, last);
        let below = self.rows.partition_point(|row| row[0] < x);
        let through = self.rows.partition_point(|row| row[0] <= x);
        let [left, right] =
            if through > below { [below, through - 1] } else { [below - 1, below] }.map(|row| &self.rows[row]);
        let share = if right[0] > left[0] { (x - left[0]) / (right[0] - left[0]) } else { 0.5 };
        left.iter().zip(right).skip(1).map(|(left, right)| left + share * (right - left)).collect()
    }

    /// The rows on either side, if the table is one jump between two uniform states.
    pub fn lone_jump(&self) -> Option<[&[f64]; 2]> {
        let mut changes = self.rows.array_windows().filter(|[left, right]| left[1..] != right[1..]);
        let [left, right] = changes.next()?;
        (left[0] == right[0] && changes.next().is_none()).then_some([left, right])
    }
}
