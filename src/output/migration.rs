//! Reads the checkpoints, summaries and diagnostics of formats 1 and 2.
//!
//! Formats 1 and 2 knew three models, all over velocity, and gave each a part in every file. Only this file knows that.

use std::fmt::Display;
use std::path::Path;

use serde::Deserialize;
use serde_json::{Value, json};

use super::summary::Summary;
use super::{array, files, layout};
use crate::error::{Result, bad_input, require};
use crate::model::charts::{Chart, HeatMap};
use crate::model::findings::Findings;
use crate::model::graded::blow_up::Growth;
use crate::model::graded::findings::GradedEnding;
use crate::model::slab::equation::{CHANGE, EQUILIBRIA};
use crate::model::slab::extent::Extent;
use crate::model::slab::findings::SlabEnding;
use crate::model::state::State;
use crate::model::uniform::findings::{UniformEnding, central_slice};
use crate::model::uniform::rescaling;
use crate::model::velocity::gas::velocity_axes;
use crate::physics::grid::Grid;

/// The name that a column of the diagnostics had in formats 1 and 2, if it had another.
pub(super) fn former_column(name: &str) -> Option<&'static str> {
    (name == "roughness").then_some("nyquist_share")
}

/// What a state held outside its auxiliary values, which it did not have.
pub(super) struct FormerState {
    grid: Grid,
    /// The growth of f(0) before a blow-up.
    trail: Vec<[f64; 2]>,
    /// The number of cells, if the state is a slab's.
    cells: Option<usize>,
}

fn rename(object: &mut Value, from: &str, to: &str) {
    if let Some(value) = object.as_object_mut().and_then(|fields| fields.shift_remove(from)) {
        object[to] = value;
    }
}

/// Brings the header of a checkpoint of format 1 or 2 to today's format. `None` if it is of neither.
pub(super) fn upgrade_header(header: &mut Value) -> Option<FormerState> {
    let grid: Grid = serde_json::from_value(header.get("state")?.get("grid")?.clone()).ok()?;
    Grid::new(grid.dim(), grid.n(), grid.half_width()).ok()?;
    let trail = serde_json::from_value(header["state"]["trail"].take()).unwrap_or_default();
    let cells = header.get("config")?.get("cells").and_then(Value::as_u64).map(|cells| cells as usize);
    // Format 1 has one vector, a field.
    if header["length"].is_null() {
        header["length"] = grid.points().into();
    }
    // The journal held the observer's history among its own keys. A slab's profiles had the keys of a velocity profile.
    let mut history = header.get("journal")?.clone();
    if cells.is_some() {
        for profile in history.get_mut("profiles")?.as_array_mut()? {
            rename(profile, "first_velocity", "first_x");
            rename(profile, "f", "density");
        }
    }
    header["history"] = history;
    Some(FormerState { grid, trail, cells })
}

impl FormerState {
    /// Completes a state. `None` if its values are too few.
    pub fn move_into(self, state: &mut State) -> Option<()> {
        rescaling::store_box(&self.grid, &mut state.auxiliary);
        Growth(self.trail).store(&mut state.auxiliary);
        // A slab's values were f, then the multipliers of each cell's equilibrium, and last the rate of change.
        if let Some(cells) = self.cells {
            let change = state.y.pop()?;
            let length = cells.checked_mul(self.grid.points()).filter(|&length| length <= state.y.len())?;
            let equilibria = state.y.split_off(length);
            state.auxiliary.set(EQUILIBRIA, equilibria);
            state.auxiliary.set(CHANGE, vec![change]);
        }
        Some(())
    }
}

/// The charts of a summary, whose x was the time if it was labelled t.
fn charts(summary: &Value) -> serde_json::Result<Vec<Chart>> {
    let mut charts = Vec::new();
    for mut chart in summary["charts"].as_array().into_iter().flatten().filter(|chart| chart.is_object()).cloned() {
        if chart["axes"][0] != "t" {
            chart["x_label"] = chart["axes"][0].clone();
        }
        chart["y_label"] = chart["axes"][1].clone();
        chart["cropped"] = false.into();
        charts.push(serde_json::from_value(chart)?);
    }
    Ok(charts)
}

/// What today's summary would have of a run, from its own summary and its folder.
fn findings(summary: &Value, is_graded: bool, slice: impl FnOnce() -> Option<HeatMap>) -> serde_json::Result<Findings> {
    let lab = serde_json::from_value(summary["units"].clone())?;
    if summary["slab"].is_object() {
        let mut ending = SlabEnding::deserialize(summary)?;
        ending.relaxation.lab = lab;
        ending.charts = charts(summary)?;
        Ok(ending.findings())
    } else if is_graded {
        let mut ending = GradedEnding::deserialize(summary)?;
        ending.relaxation.lab = lab;
        ending.charts = charts(summary)?;
        Ok(ending.findings())
    } else {
        let mut ending = UniformEnding::deserialize(summary)?;
        ending.relaxation.lab = lab;
        ending.slice = slice();
        Ok(ending.findings())
    }
}

/// The box of a run's last state.
fn last_grid(summary: &Value, config: &Value) -> Option<Grid> {
    let components: Vec<f64> = serde_json::from_value(summary["centre"].clone()).ok()?;
    let centre = std::array::from_fn(|axis| components.get(axis).copied().unwrap_or(0.0));
    let half_width = summary["half_width"].as_f64()?;
    let grid = Grid::new(components.len(), config["n"].as_u64()? as usize, half_width).ok()?;
    Some(grid.with_box(centre, half_width))
}

fn upgrade_summary(mut summary: Value, folder: &Path) -> Result<Value> {
    let config: Value = files::read_json(&folder.join(layout::CONFIG))?;
    let damaged = |cause: &dyn Display| bad_input!("cannot read {}: {cause}", folder.join(layout::SUMMARY).display());
    let grid = last_grid(&summary, &config).ok_or_else(|| damaged(&"it does not give the last box"))?;
    let mut axes = velocity_axes(&grid);
    let slice = || {
        let last = array::read_on_axes(&folder.join(layout::FINAL), axes.clone()).ok()?;
        Some(central_slice(&grid, &last.values))
    };
    let findings = findings(&summary, config["scheme"] == "graded", slice).map_err(|cause| damaged(&cause))?;
    if let Ok(slab) = Extent::deserialize(&summary["slab"]) {
        require!(config["cells"] == slab.cells, "{}", damaged(&"its cells are not those of config.json"));
        axes.insert(0, slab.axis());
    }
    if let Some(fields) = summary.as_object_mut() {
        for key in ["profiles", "limit_profile", "charts", "maps"] {
            fields.shift_remove(key);
        }
    }
    summary["axes"] = json!(axes);
    summary["presentation"] = json!(findings.presentation);
    Ok(summary)
}

/// Reads the summary of a run folder of any format.
pub(crate) fn read_summary(folder: &Path) -> Result<Summary> {
    let path = folder.join(layout::SUMMARY);
    let mut summary: Value = files::read_json(&path)?;
    if summary["format_version"].as_u64() < Some(3) {
        summary = upgrade_summary(summary, folder)?;
    }
    serde_json::from_value(summary).map_err(|cause| bad_input!("cannot read {}: {cause}", path.display()))
}
