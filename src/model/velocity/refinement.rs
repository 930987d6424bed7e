//! How `check` coarsens and refines a velocity grid and its operator.

use super::gas::velocity_axes;
use super::samples::Samples;
use super::start::Input;
use crate::collision::spec::{MAX_DIRECTIONS, MAX_RADIAL_NODES, OperatorSpec};
use crate::error::Result;
use crate::model::refinement::{Convergence, Resolution, Variant, scale_tolerance, scaled_count};
use crate::model::velocity::{operator, start};
use crate::physics::grid::Grid;
use crate::physics::resample::resample;
use crate::settings::values::{Nodes, Radius, Switch};
use crate::settings::{Key, Settings, default};

const NODES: Resolution = Resolution { key: Key::n, convergence: Convergence::Exponential, scale: scale_nodes };
const BOX: Resolution = Resolution { key: Key::half_width, convergence: Convergence::Exponential, scale: scale_box };
const DIRECTIONS: Resolution =
    Resolution { key: Key::directions, convergence: Convergence::Exponential, scale: scale_directions };
const RADIAL_NODES: Resolution =
    Resolution { key: Key::radial_nodes, convergence: Convergence::Erratic, scale: scale_radial_nodes };
const KERNEL_TOLERANCE: Resolution = Resolution {
    key: Key::kernel_tolerance,
    convergence: Convergence::Power,
    scale: |variant, factor| scale_tolerance(&mut variant.settings.kernel_tolerance, factor, [1e-14, 0.1]),
};

/// Rules of so few directions are not coarsened, since two of them can be the same rule in effect and agree exactly.
const FEWEST_DIRECTIONS: usize = 7;

/// The settings that limit the accuracy of a run on a uniform grid. The operator's count only if there are collisions.
pub(crate) fn grid_resolutions(settings: &Settings) -> Vec<Resolution> {
    let mut resolutions = vec![NODES, BOX];
    if settings.collision_scale == Some(0.0) {
        return resolutions;
    }
    resolutions.push(DIRECTIONS);
    if settings.radial_nodes.is_some() {
        resolutions.push(RADIAL_NODES);
    }
    // A tighter split than this is lost in the other errors.
    if settings.kernel_tolerance.is_some_and(|tolerance| tolerance >= 1e-5) {
        resolutions.push(KERNEL_TOLERANCE);
    }
    resolutions
}

/// Gives a variant `n` nodes in a box that is `widening` times as wide. A start that is an array is resampled.
fn regrid(variant: &mut Variant, n: usize, widening: f64) -> Result<()> {
    let settings = &mut variant.settings;
    let mut half_width = widening * settings.half_width.unwrap_or(1.0);
    if let Some(Input::Array(samples)) = &mut variant.input {
        let before = samples.place(settings)?;
        half_width = widening * before.half_width();
        let mut centre = before.centre();
        // Between diffuse walls, v_x = 0 must stay between two nodes.
        if settings.cells.is_some() && (centre[0] / before.spacing() - 0.5).abs() < 1e-6 {
            centre[0] = half_width / n as f64;
        }
        let after = Grid::new(before.dim(), n, half_width)?.with_box(centre, half_width);
        let [from, to] = [&before, &after].map(velocity_axes);
        let values: Vec<f64> = samples.values.chunks(before.points()).flat_map(|f| resample(f, &from, &to)).collect();
        *samples = Samples { cells: samples.cells, ..Samples::new(&after, values) };
        settings.nodes = Some(Nodes::Periodic);
        settings.set_speeds(Key::centre, &centre[..after.dim()])?;
    } else {
        settings.choose_again(Key::centre);
    }
    settings.n = Some(n);
    if let Some(Radius::Length(radius)) = settings.radius
        && widening != 1.0
    {
        settings.set_speeds(Key::radius, &[widening * radius])?;
    }
    settings.set_speeds(Key::half_width, &[half_width])?;
    settings.convert()
}

fn scaled_size(settings: &Settings, factor: f64) -> (usize, f64) {
    let before = settings.n.unwrap_or(default::n);
    let after = scaled_count(before, factor, Grid::sizes(settings.dim.unwrap_or(default::dim)));
    (after, after as f64 / before as f64)
}

/// More nodes in the same box.
fn scale_nodes(variant: &mut Variant, factor: f64) -> Result<f64> {
    let (n, factor) = scaled_size(&variant.settings, factor);
    regrid(variant, n, 1.0)?;
    shorten_slab_step(&mut variant.settings, factor);
    Ok(factor)
}

/// A wider box with the same spacing. Its radius holds as many more waves, and so needs more radial nodes.
fn scale_box(variant: &mut Variant, factor: f64) -> Result<f64> {
    let (n, factor) = scaled_size(&variant.settings, factor);
    regrid(variant, n, factor)?;
    if let Some(count) = &mut variant.settings.radial_nodes {
        *count = (*count as f64 * factor).ceil() as usize;
    }
    shorten_slab_step(&mut variant.settings, factor);
    Ok(factor)
}

/// A finer or wider grid has faster nodes, for which a slab must choose its step again.
fn shorten_slab_step(settings: &mut Settings, factor: f64) {
    if factor > 1.0 && settings.cells.is_some() {
        settings.unset(Key::dt);
    }
}

/// The fineness of a rule is the number of directions along one angle.
fn scale_directions(variant: &mut Variant, factor: f64) -> Result<f64> {
    let settings = &mut variant.settings;
    let dim = settings.dim.unwrap_or(default::dim);
    let grid = Grid::new(dim, settings.n.unwrap_or(default::n), settings.half_width.unwrap_or(1.0))?;
    let spec = operator::from_settings(
        &Settings { radius: None, ..settings.clone() },
        grid,
        start::gas(settings, dim, 1.0, 1.0)?,
    )?;
    let before = spec.direction_count();
    if factor < 1.0 && before <= FEWEST_DIRECTIONS {
        return Ok(1.0);
    }
    let angles = dim as i32 - 1;
    let most = ((2.0 * before as f64 * factor.powi(angles)) as usize).max(before + 16);
    let rules =
        (1..=most.min(MAX_DIRECTIONS)).map(|directions| OperatorSpec { directions, ..spec.clone() }.direction_count());
    let after = scaled_count(before, factor.powi(angles), rules);
    settings.directions = Some(after);
    Ok((after as f64 / before as f64).powf(1.0 / f64::from(angles)))
}

/// The other run takes no shortcuts, so that their error is counted here.
fn scale_radial_nodes(variant: &mut Variant, factor: f64) -> Result<f64> {
    variant.settings.shortcuts = variant.settings.shortcuts.and(Some(Switch::Off));
    let before = variant.settings.radial_nodes.unwrap_or(1);
    let after = scaled_count(before, factor, 1..=MAX_RADIAL_NODES);
    variant.settings.radial_nodes = Some(after);
    Ok(after as f64 / before as f64)
}
