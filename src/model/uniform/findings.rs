//! What the summary and the report say of a run on a uniform grid.

use serde::Deserialize;

use super::model::Uniform;
use crate::model::charts::{HeatMap, Series, Trace, VISIBLE_SHARE};
use crate::model::findings::Findings;
use crate::model::state::State;
use crate::model::velocity::diagnostics::{core_mass, core_radius};
use crate::model::velocity::gas::GasOnGrid;
use crate::model::velocity::plots;
use crate::model::velocity::plots::VelocityProfile;
use crate::model::velocity::relaxation::{Condensate, Relaxation};
use crate::physics::equilibrium::Regime;
use crate::physics::grid::Grid;
use crate::physics::initial::Shape;
use crate::physics::relative_error;

/// A heat map has at most this many cells on a side.
const MAX_MAP_CELLS: usize = 64;

/// How a run on a uniform grid has ended.
#[derive(Deserialize)]
pub(crate) struct UniformEnding {
    #[serde(flatten)]
    pub relaxation: Relaxation,
    /// The largest difference from the exact solution of a BKW run, relative to max f.
    error_against_exact: Option<f64>,
    profiles: Vec<VelocityProfile>,
    limit_profile: Option<VelocityProfile>,
    pub slice: Option<HeatMap>,
}

impl UniformEnding {
    pub fn findings(self) -> Findings {
        let mut findings = self.relaxation.findings("the limit state");
        if let Some(error) = self.error_against_exact {
            findings.set_scalar("error_against_exact", error);
            findings.add_line("error", format!("{error:.2e} of max f, against the exact BKW solution"));
        }
        self.relaxation.add_core_mass(&mut findings);
        plots::add_profiles(&self.relaxation, &self.profiles, self.limit_profile.as_ref(), 2, &mut findings);
        if let Some(slice) = self.slice {
            findings.add_map(slice);
        }
        let correction = Trace::solid("correction", Series::column("correction"));
        plots::add_grid_histories(&self.relaxation, vec![correction], &mut findings);
        findings
    }
}

/// The plane of (v_x, v_y) that holds the most mass, as far as the gas fills it.
pub(crate) fn central_slice(grid: &Grid, f: &[f64]) -> HeatMap {
    let n = grid.n();
    let mass_at = |z: usize| f.iter().skip(z).step_by(n).sum::<f64>();
    let z = (0..n).max_by(|&a, &b| mass_at(a).total_cmp(&mass_at(b))).unwrap_or(n / 2);
    let at = |x: usize, y: usize| f[grid.position([x, y, z])];

    // A condensing peak is a few nodes, and would leave the cloud around it one colour.
    let mut heights: Vec<f64> = (0..n * n).map(|node| at(node / n, node % n)).collect();
    heights.sort_by(|a, b| b.total_cmp(a));
    let top = heights[0].min(3.0 * heights[5]);

    // The smallest square that holds the gas, with a margin.
    let mut low = [n; 2];
    let mut high = [0; 2];
    for x in 0..n {
        for y in (0..n).filter(|&y| at(x, y).abs() >= VISIBLE_SHARE * top) {
            low = [low[0].min(x), low[1].min(y)];
            high = [high[0].max(x), high[1].max(y)];
        }
    }
    let extent = (high[0].saturating_sub(low[0]).max(high[1].saturating_sub(low[1])) + 5).min(n);
    let first = [0, 1].map(|axis| (low[axis] + high[axis] + 1).saturating_sub(extent).div_ceil(2).min(n - extent));

    let stride = extent.div_ceil(MAX_MAP_CELLS);
    let side = extent.div_ceil(stride);
    let cell = stride as f64 * grid.spacing();
    let corner = [0, 1].map(|axis| grid.centre()[axis] + grid.offset(first[axis]) - 0.5 * cell);
    let column = |i: usize| (0..side).map(|j| at(first[0] + i * stride, first[1] + j * stride).min(top)).collect();
    let label = if top < heights[0] { "f, clipped" } else { "f" };
    HeatMap {
        caption: "Central slice of the last state".into(),
        labels: ["v_x", "v_y", label].map(str::to_owned),
        ranges: corner.map(|start| [start, start + cell * side as f64]),
        columns: (0..side).map(column).collect(),
    }
}

impl Uniform {
    pub(super) fn profile(&self, state: &State) -> VelocityProfile {
        VelocityProfile::of_field(state.t, &self.grid(state), &state.y, self.gas.moments.velocity)
    }

    /// max |f − exact| / max exact, where the problem has an exact solution.
    fn error_against_exact(&self, state: &State) -> Option<f64> {
        let Some(Shape::Bkw(cloud, start)) = &self.shape else { return None };
        if self.frequency.gamma != 0.0 || !cloud.is_round() || self.spec.gas.is_quantum() || self.drive.is_some() {
            return None;
        }
        let grid = self.grid(state);
        let time = start + self.gas.collision_rate * state.t;
        Some(relative_error(&state.y, &grid.sample(|v| cloud.bkw(grid.dim(), time, v))))
    }

    pub(super) fn ending(&self, state: &State) -> UniformEnding {
        let grid = self.grid(state);
        let limit = &self.gas.limit;
        let velocity = self.gas.moments.velocity;
        let settled = &self.instruments_on(grid).limit;
        let mut relaxation = Relaxation::new(&self.gas, &grid, &self.history);
        if limit.regime == Regime::Condensate && self.gas.settles {
            relaxation.condensate = Some(Condensate {
                predicted_mass: limit.condensate_mass,
                core_radius: core_radius(limit),
                predicted_core_mass: core_mass(&grid, settled, limit, velocity),
                resolved_core_mass: self.history.resolved.map(|reading| reading.core_mass),
            });
        }
        let has_limit = self.gas.settles && limit.regime != Regime::BeyondSaturation;
        UniformEnding {
            relaxation,
            error_against_exact: self.error_against_exact(state),
            profiles: self.history.profiles_to(state.t, || self.profile(state)),
            limit_profile: has_limit.then(|| VelocityProfile::of_field(state.t, &grid, settled, velocity)),
            slice: Some(central_slice(&grid, &state.y)),
        }
    }
}
