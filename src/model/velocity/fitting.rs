//! Whether a uniform grid holds every part of the gas that was asked for.

use crate::collision::scheme::Scheme;
use crate::error::{Result, require};
use crate::physics::grid::Grid;
use crate::physics::initial::{Cloud, Shape};
use crate::physics::moments::Moments;
use crate::physics::{Vector, add_scaled, difference, max_difference, max_norm, squared_distance};
use crate::settings::{Settings, default};
use crate::text;

/// A part with less than this share of both the mass and the energy needs no room of its own.
const NEGLIGIBLE: f64 = 1e-5;
/// With nodes this many standard deviations apart, the samples of a Gaussian miss a tenth of it.
const HOPELESS: f64 = 2.5;

/// The Gaussians that matter, with their places in the mixture.
fn parts(shape: &Shape, dim: usize) -> Vec<(usize, Cloud)> {
    let Shape::Maxwellians(clouds) = shape else { return Vec::new() };
    let whole = shape.moments(dim);
    let matters = |(_, cloud): &(usize, Cloud)| {
        let energy = 0.5 * (dim as f64 * cloud.temperature + squared_distance(cloud.velocity, whole.velocity));
        cloud.rho / whole.mass * (energy / whole.energy).max(1.0) > NEGLIGIBLE
    };
    clouds.iter().copied().enumerate().filter(matters).collect()
}

fn deviation(cloud: &Cloud, dim: usize) -> f64 {
    (cloud.temperature * cloud.aspect[..dim].iter().copied().fold(f64::INFINITY, f64::min)).sqrt()
}

/// The least standard deviation of any part along any axis.
pub(crate) fn narrowest(shape: &Shape, dim: usize) -> f64 {
    parts(shape, dim).iter().map(|(_, cloud)| deviation(cloud, dim)).fold(f64::INFINITY, f64::min)
}

/// The half-width that a faint part far out needs, which the moments of the whole do not show.
pub(crate) fn least_half_width(shape: &Shape, dim: usize, centre: Vector, scheme: Scheme) -> f64 {
    let (inner, reach) = if scheme == Scheme::Frames { (0.9, 0.0) } else { (0.75, 1.0 / 0.8) };
    if let Shape::Radial(table, velocity) = shape {
        return (table.reach(dim, 1e-2) + max_difference(velocity, &centre)) / 0.75;
    }
    let parts = parts(shape, dim);
    let mut least = 0.0_f64;
    for (index, (_, a)) in parts.iter().enumerate() {
        for (_, b) in &parts[..index] {
            // Two particles end on the sphere that has their velocities at its poles.
            let gap = squared_distance(a.velocity, b.velocity).sqrt();
            let middle = add_scaled(a.velocity, 1.0, b.velocity);
            let farthest = max_norm(add_scaled(centre, -0.5, middle)) + 0.5 * gap;
            least = least.max((farthest + 3.5 * a.hottest().max(b.hottest()).sqrt()) / inner);
            least = least.max(reach * (gap + 2.5 * (a.hottest() + b.hottest()).sqrt()));
        }
    }
    least
}

/// Refuses a grid on which a part of a mixture, or an axis of a Gaussian, would be lost.
pub(crate) fn check_parts(shape: &Shape, grid: &Grid, settings: &Settings) -> Result<()> {
    let dim = grid.dim();
    let parts = parts(shape, grid.dim());
    let mixed = shape.clouds(dim).len() > 1;
    for (index, cloud) in &parts {
        let name = if mixed { format!("component {} of the mixture", index + 1) } else { "the start".into() };
        let width = deviation(cloud, dim);
        let outside = max_norm(difference(cloud.velocity, grid.centre())) + width > grid.half_width();
        require!(
            !(mixed && outside),
            "{name}, at the velocity {}, lies outside the box; give --half-width {:.3e}{} or more, or leave it out",
            text::vector(&cloud.velocity[..dim]),
            least_half_width(shape, dim, grid.centre(), settings.scheme.unwrap_or(default::scheme)),
            settings.speed_unit()
        );
        let needed = (2.0 * grid.half_width() / (0.75 * width)).ceil();
        require!(
            grid.spacing() <= HOPELESS * width,
            "{name} is too cold for this grid: at the temperature {} it is {} wide, and the nodes are {} apart. With \
             the half-width {} it needs {}",
            text::number(width * width),
            text::number(width),
            text::number(grid.spacing()),
            text::number(grid.half_width()),
            match Grid::sizes(dim).find(|&n| n as f64 >= needed) {
                Some(n) => format!("--n {n}; or lower --half-width"),
                None =>
                    format!("--n {}, which is over the limit; lower --half-width, or warm it", text::number(needed)),
            }
        );
    }
    Ok(())
}

/// The words for samples whose moments are not those of their formula.
pub(crate) fn misread(shape: &Shape, grid: &Grid, sampled: &Moments) -> Option<String> {
    let dim = grid.dim();
    let asked = shape.moments(grid.dim());
    let drift = max_difference(&sampled.velocity, &asked.velocity) / asked.energy.sqrt();
    let error = max_norm([sampled.mass / asked.mass - 1.0, sampled.energy / asked.energy - 1.0, drift]);
    // A grid always cuts the rim of a ball unevenly, and then warns that it is under-resolved.
    let allowed = if matches!(shape, Shape::Ball(_)) { 0.05 } else { 1e-3 };
    let reach = |cloud: &Cloud| max_difference(&cloud.velocity, &grid.centre()) + 4.5 * cloud.hottest().sqrt();
    let cut = max_norm(shape.clouds(dim).iter().map(reach)).max(shape.edge(dim).unwrap_or(0.0)) > grid.half_width();
    (error > allowed).then(|| {
        let [mass, energy, wanted_mass, wanted_energy] =
            [sampled.mass, sampled.energy, asked.mass, asked.energy].map(text::number);
        format!(
            "on this grid the start has ρ = {mass} and e = {energy}, where ρ = {wanted_mass} and e = {wanted_energy} \
             were asked for. Raise {}",
            if cut { "--half-width, and --n with it" } else { "--n" }
        )
    })
}
