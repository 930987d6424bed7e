//! The model of a slab, as it is set up.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::extent::Extent;
use super::start::ShockTube;
use super::step::Scratch;
use super::terms::Terms;
use crate::error::Result;
use crate::model::description::{Model, Outline};
use crate::model::refinement::{Convergence, Resolution, Variant, loose_steady_state, scaled_count};
use crate::model::velocity::connection::Connection;
use crate::model::velocity::gas::{GasOnGrid, GasOutline, velocity_axes};
use crate::model::velocity::history::{GasHistory, Profile};
use crate::model::velocity::refinement::grid_resolutions;
use crate::model::velocity::start::Input;
use crate::physics::grid::Grid;
use crate::physics::resample::resample;
use crate::settings::slab::Boundary;
use crate::settings::{Key, Settings};
use crate::text;

/// The powers of v_x, v_y and v_z in the moments up to the second.
pub(super) const LOW_POWERS: [[usize; 3]; 10] =
    [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [2, 0, 0], [0, 2, 0], [0, 0, 2], [1, 1, 0], [1, 0, 1], [0, 1, 1]];
/// The number of a cell's low moments: the moments up to the second, and the heat flux.
pub(super) const LOW_MOMENTS: usize = LOW_POWERS.len() + 1;

pub(super) struct Slab {
    pub outline: Outline,
    pub gas: GasOutline,
    pub description: Vec<String>,
    pub extent: Extent,
    pub boundaries: [Boundary; 2],
    pub initial: Arc<Vec<f64>>,
    /// The low moments of each cell at the start, once they have been needed.
    pub first_moments: OnceLock<Vec<[f64; LOW_MOMENTS]>>,
    /// The peak of a start that was smoothed afterwards.
    pub sampled_peak: Option<f64>,
    /// The highest value at the start, against which a blow-up shows.
    pub initial_peak: f64,
    pub shock_tube: Option<ShockTube>,
    /// The radius was asked for as the paper's.
    pub paper_radius: bool,
    pub steady: Option<f64>,
    /// Whether it leaps towards its steady state, and so has no true transient.
    pub mixes: bool,
    /// How far apart its two walls are, in velocity or temperature.
    pub wall_drive: f64,
    /// Where a table has more detail than the cells hold.
    pub table_warning: Option<String>,
    pub terms: Terms,
    pub connection: Connection,
    pub scratch: Scratch,
    pub history: SlabHistory,
}

/// What the run of a slab remembers of its past.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct SlabHistory {
    #[serde(flatten)]
    pub gas: GasHistory<SlabProfile>,
    /// The total energy at the start.
    pub first_energy: Option<f64>,
    /// The density along the slab at every 2^`thinned` steps.
    pub strips: Vec<Strip>,
    pub thinned: u32,
}

/// The density in some of the cells, at one time.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Strip {
    pub t: f64,
    pub density: Vec<f64>,
}

/// The gas along the slab at one time, at evenly spaced points.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SlabProfile {
    pub t: f64,
    pub first_x: f64,
    pub spacing: f64,
    pub density: Vec<f64>,
    pub fields: Vec<Fields>,
}

/// What a report draws of one point beside its density. Where there is next to no gas, these are `None`.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Fields {
    pub u_x: Option<f64>,
    pub u_y: Option<f64>,
    pub temperature: Option<f64>,
    pub fugacity: Option<f64>,
}

impl Profile for SlabProfile {
    fn time(&self) -> f64 {
        self.t
    }

    fn peak(&self) -> f64 {
        self.density.iter().copied().fold(0.0, f64::max)
    }
}

impl Slab {
    pub fn describe_cells(&self) -> String {
        let [left, right] = self.boundaries.map(|kind| text::name_of(&kind));
        let ends =
            if left == right { format!("{left} ends") } else { format!("{left} on the left and {right} on the right") };
        format!(
            "slab      {} cells over the length {}, {ends}{}, c = {}{}",
            self.extent.cells,
            text::number(self.extent.length),
            if self.terms.force.is_some() { ", in a potential" } else { "" },
            text::number(self.terms.collision_scale),
            if self.mixes { "; solving for the steady state, so t is no true time" } else { "" }
        )
    }
}

/// More cells, with a step that is as much shorter.
fn scale_cells(variant: &mut Variant, factor: f64) -> Result<f64> {
    let settings = &mut variant.settings;
    let before = Extent { cells: settings.cells.unwrap_or(1), length: settings.length.unwrap_or(1.0) };
    let most = (2.0 * factor.max(1.0) * before.cells as f64) as usize;
    let after = Extent { cells: scaled_count(before.cells, factor, 1..=most), ..before };
    if let Some(Input::Array(samples)) = &mut variant.input {
        let velocities = velocity_axes(&Grid::new(samples.dim, samples.n, 1.0)?);
        let [from, to] = [before, after].map(|extent| [vec![extent.axis()], velocities.clone()].concat());
        samples.values = resample(&samples.values, &from, &to).into();
        samples.cells = Some(after.cells);
    }
    settings.cells = Some(after.cells);
    settings.unset(Key::dt);
    Ok(after.cells as f64 / before.cells as f64)
}

impl Model for Slab {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn describe(&self) -> Vec<String> {
        let density = format!("over the slab, ρ = {}", text::number(self.gas.moments.mass / self.extent.length));
        [self.description.clone(), vec![self.describe_cells()], self.gas.describe(density)].concat()
    }

    fn resolutions(&self, settings: &Settings) -> Vec<Resolution> {
        let mut resolutions = grid_resolutions(settings);
        resolutions.push(Resolution { key: Key::cells, convergence: Convergence::Power, scale: scale_cells });
        resolutions.extend(loose_steady_state(settings));
        resolutions
    }

    fn as_gas(&self) -> Option<&dyn GasOnGrid> {
        Some(self)
    }
}
