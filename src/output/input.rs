//! A start that comes from a file, and its copy in a run folder.

use std::io::Write;
use std::path::Path;

use super::sheet::Sheet;
use super::{array, files, folder};
use crate::error::{Result, require};
use crate::model::start::Input;
use crate::physics::grid::Grid;
use crate::physics::radial::RadialTable;

fn radial_table(sheet: &Sheet) -> Result<RadialTable> {
    let rows = sheet.columns(&["speed", "f"])?;
    require!(rows.len() >= 2, "a radial table needs at least two rows of numbers, and this has {}", rows.len());
    for (line, row) in &rows {
        for (name, value) in ["speed", "f"].iter().zip(row) {
            require!(*value >= 0.0, "line {line}: {name} is negative ({value}); set it to 0, or remove the line");
            require!(*value <= 1e30, "line {line}: {name} is {value:e}, beyond 1e30; change the units");
        }
    }
    for [(_, before), (line, row)] in rows.array_windows() {
        require!(
            row[0] > before[0],
            "line {line}: the speed {} follows {}; sort the table by rising speed, with each speed once",
            row[0],
            before[0]
        );
    }
    require!(rows.iter().any(|(_, row)| row[1] > 0.0), "the table has no mass: f is 0 on every line");
    Ok(RadialTable::new(rows.into_iter().map(|(_, row)| [row[0], row[1]]).collect()))
}

/// Reads an array or a table, telling which by the content. `name` picks from an archive.
pub(crate) fn read(path: &Path, name: Option<&str>) -> Result<Input> {
    if array::is_meant(path) {
        return array::read(path, name).map(Input::Array);
    }
    let table = Sheet::read(path).and_then(|sheet| radial_table(&sheet));
    table.map(|table| Input::Radial(table.into())).map_err(|error| error.within(path.display()))
}

/// The name of the copy in a run folder.
pub(crate) fn file_name(input: &Input) -> &'static str {
    match input {
        Input::Array(_) => folder::INITIAL,
        Input::Radial(_) => folder::INITIAL_TABLE,
    }
}

pub(super) fn write(path: &Path, input: &Input) -> Result<()> {
    match input {
        Input::Array(samples) => array::write(path, &Grid::new(samples.dim, samples.n, 1.0)?, &samples.values),
        Input::Radial(table) => files::write_with(path, |file| {
            writeln!(file, "speed,f")?;
            table.points.iter().try_for_each(|[speed, f]| writeln!(file, "{speed:e},{f:e}"))
        }),
    }
}
