//! A start that comes from a file, and its copy in a run folder.

use std::collections::HashMap;
use std::path::Path;

use super::sheet::Sheet;
use super::{array, files, layout, table};
use crate::error::{Result, require};
use crate::model::description::TableLayout;
use crate::model::velocity::drive;
use crate::model::velocity::radial::{RADIAL_COLUMNS, RATE_COLUMNS, RadialColumns};
use crate::model::velocity::samples::{Origin, Samples};
use crate::model::velocity::start::Input;
use crate::physics::grid::Grid;
use crate::settings::Settings;
use crate::settings::table::{Column, Table};
use crate::{model, text};

fn radial_table(sheet: &Sheet) -> Result<RadialColumns> {
    let table = sheet.table(&RADIAL_COLUMNS, &[])?;
    RadialColumns::new(&table.columns, |row| format!("line {}", table.lines[row]))
}

/// The box of an array that lies in its run's folder, from that step's row of the diagnostics.
fn origin(path: &Path, samples: &Samples) -> Option<Origin> {
    let path = path.canonicalize().ok().filter(|path| array::is_ours(path))?;
    let name = path.file_name()?.to_str()?;
    let parent = path.parent()?;
    let step = layout::snapshot_step(name).filter(|_| parent.ends_with(layout::SNAPSHOTS));
    let run = if step.is_some() { parent.parent()? } else { Some(parent).filter(|_| name == layout::FINAL)? };
    let log = run.join(layout::DIAGNOSTICS);
    let mut rows = table::rows::<HashMap<String, f64>>(&log).ok()?.map_while(Result::ok);
    let row = match step {
        Some(step) => rows.find(|row| row.get("step") == Some(&(step as f64))),
        None => rows.last(),
    }?;
    let centre: Vec<f64> =
        ["centre_x", "centre_y", "centre_z"].iter().filter_map(|&axis| row.get(axis).copied()).collect();
    let condensed = row.get("condensate_mass").unwrap_or(&0.0) / row.get("mass")?;
    (centre.len() == samples.dim).then_some(Origin { half_width: *row.get("half_width")?, centre, condensed })
}

fn square(rows: Vec<Vec<f64>>) -> Result<Samples> {
    require!(
        rows.len() == rows[0].len(),
        "it has {} rows of {} numbers, and an array in text must be square; save a 3D one with numpy.save",
        rows.len(),
        rows[0].len()
    );
    let grid = Grid::new(2, rows.len(), 1.0).map_err(|error| error.within("resample the array"))?;
    Ok(Samples::new(&grid, rows.concat()))
}

fn read_text(path: &Path) -> Result<Input> {
    require!(
        !files::start_of(path).starts_with(b"MATLAB"),
        "it is a MATLAB file. In MATLAB, save a 2D array with writematrix(f, 'f.csv'); or convert any in Python with \
         numpy.save('f.npy', scipy.io.loadmat('f.mat')['f']), after a save with -v7"
    );
    let sheet = Sheet::read(path)?;
    let Some(rows) = sheet.matrix(&RADIAL_COLUMNS)? else { return Ok(Input::Radial(radial_table(&sheet)?.into())) };
    square(rows).map(Input::Array)
}

fn rate_columns(sheet: &Sheet) -> Result<Vec<Column>> {
    if let Some(rows) = sheet.matrix(&RATE_COLUMNS)? {
        return Ok(drive::array_columns(&square(rows)?));
    }
    let table = sheet.table(&RATE_COLUMNS, &[])?;
    RadialColumns::of_rate(&table.columns, |row| format!("line {}", table.lines[row]))?;
    Ok(table.columns)
}

fn read_columns(layout: &TableLayout, path: &Path) -> Result<Vec<Column>> {
    let sheet = Sheet::read(path)?;
    if layout.over_velocity {
        return rate_columns(&sheet);
    }
    let optional = (layout.optional)();
    let table = sheet.table(layout.needed, &optional)?;
    if let Some(unknown_column) = layout.unknown_column {
        for heading in &table.others {
            let (name, unit) = text::heading(heading);
            if !unit.is_empty() || text::nearest(&name, optional.iter().copied()).is_some() {
                return Err(unknown_column(&name));
            }
        }
    }
    Ok(table.columns)
}

/// Replaces the names of tables with their columns.
pub(crate) fn read_tables(settings: &mut Settings) -> Result<()> {
    for layout in model::input_tables() {
        let Some(table) = settings.table_mut(layout.key) else { continue };
        let Some(Table::File(path)) = table else { continue };
        let columns = if layout.over_velocity && array::is_meant(path) {
            drive::array_columns(&array::read(path, None, None)?)
        } else {
            read_columns(&layout, path).map_err(|error| error.within(path.display()))?
        };
        *table = Some(Table::Columns(columns));
    }
    Ok(())
}

/// Reads an array or a table, telling which by the content. `name` picks from an archive.
pub(crate) fn read(path: &Path, name: Option<&str>, cells: Option<usize>) -> Result<Input> {
    if array::is_meant(path) {
        return array::read(path, name, cells)
            .map(|samples| Input::Array(Samples { origin: origin(path, &samples), ..samples }));
    }
    read_text(path).map_err(|error| error.within(path.display()))
}

/// The name of the copy that a folder lacks, if it needs one.
pub(crate) fn missing_copy(folder: &Path, input: Option<&Input>) -> Option<&'static str> {
    let name = file_name(input?);
    let cells = if let Some(Input::Array(samples)) = input { samples.cells } else { None };
    (read(&folder.join(name), None, cells).ok().as_ref() != input).then_some(name)
}

/// The name of the copy in a run folder.
pub(crate) fn file_name(input: &Input) -> &'static str {
    match input {
        Input::Array(_) => layout::INITIAL,
        Input::Radial(_) => layout::INITIAL_TABLE,
    }
}

pub(super) fn write(path: &Path, input: &Input) -> Result<()> {
    match input {
        Input::Array(samples) => array::write(path, &samples.shape(), &samples.values),
        Input::Radial(table) => {
            let mut lines = vec![[table.abscissa.heading.clone(), table.value.heading.clone()]];
            for (abscissa, value) in table.abscissa.values.iter().zip(&table.value.values) {
                lines.push([format!("{abscissa:e}"), format!("{value:e}")]);
            }
            table::write(path, &lines)
        }
    }
}
