//! The basin of a smooth potential: its depth, the volume below each energy, and the gap in its rim.
//!
//! The arms of a trap are straight lines through its well, so rays from the well see the whole basin. A ray ends at a
//! sharp cut, or where its potential is highest before it leaves the light. Those ends are the rim. An arm may be hundreds
//! of times longer than it is wide, so each elongated term has a fan of rays that crowd towards its axis.

mod fan;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;

pub(crate) use self::fan::RaySpacing;
use self::fan::{Fan, Point, Ray};
use super::potential::Potential;
use super::well::{self, Well};
use crate::physics::{Vector, add_scaled, cross, difference, dot};

/// Energies are followed to this many times the depth.
pub(crate) const REACH: f64 = 2.0;

/// The volume is found at this many energies, whose square roots are evenly spaced up to the reach.
pub(crate) const LEVELS: usize = 40;

/// The gap is found at this many energies, evenly spaced from the depth to the reach.
pub(crate) const GAP_LEVELS: usize = 16;

/// The basin about a well, in nanokelvin and metres.
#[derive(Clone)]
pub(crate) struct Survey {
    pub well: Well,
    /// The height of the lowest point of the rim above the well.
    pub depth: f64,
    /// The volume of the basin in which the potential is below each level.
    pub volumes: [f64; LEVELS],
    /// ∫ dA (ε − U) over the part of the rim that is below ε.
    pub gaps: [f64; GAP_LEVELS],
}

/// Adds the volume that a ray stands for to each level. `weight` is the volume within a unit distance. A piece that lies
/// wholly below a level, and so below all higher ones, goes into `from_level_on`.
fn add_volumes(ray: &Ray, weight: f64, depth: f64, volumes: &mut [f64; LEVELS], from_level_on: &mut [f64; LEVELS]) {
    // In a harmonic well, the root of the height is linear in the distance.
    let scale = (LEVELS * LEVELS) as f64 / (REACH * depth);
    let level = |point: &Point| (scale * point.height.max(0.0)).sqrt();
    let mut inner_level = 0.0_f64;
    for [inner, outer] in ray.points.array_windows() {
        let outer_level = level(outer);
        if inner_level.min(outer_level) >= LEVELS as f64 {
            inner_level = outer_level;
            continue;
        }
        let lowest = if inner_level <= outer_level { inner } else { outer };
        let [first, last] = [inner_level.min(outer_level), inner_level.max(outer_level)].map(|level| level as usize);
        for (index, volume) in volumes.iter_mut().enumerate().take(last).skip(first) {
            let share = ((index + 1) as f64 - inner_level) / (outer_level - inner_level);
            let crossing = inner.distance + share * (outer.distance - inner.distance);
            *volume += weight * (crossing.powi(3) - lowest.distance.powi(3)).abs();
        }
        if let Some(whole) = from_level_on.get_mut(last) {
            *whole += weight * (outer.distance.powi(3) - inner.distance.powi(3));
        }
        inner_level = outer_level;
    }
}

impl Survey {
    /// The basin of the well in the brightest light. `None` if the potential holds no atoms.
    pub fn of(potential: &Potential, spacing: RaySpacing) -> Option<Self> {
        Self::about(potential, well::find(potential)?, spacing)
    }

    /// The basin that holds the atoms whose well was at `earlier` a moment ago. They reach a brighter well only if it shares
    /// their basin. `None` if their own has opened.
    pub fn following(potential: &Potential, earlier: Vector, spacing: RaySpacing) -> Option<Self> {
        let own = well::near(potential, earlier);
        let place = own.map_or(earlier, |well| well.place);
        let brightest = Self::of(potential, spacing).filter(|survey| survey.holds(potential, place));
        brightest.or_else(|| Self::about(potential, own?, spacing))
    }

    /// Whether the straight way from the well to a place stays below the rim.
    fn holds(&self, potential: &Potential, place: Vector) -> bool {
        // A way through the lowest saddle only touches the rim, and its points fall on either side of that.
        const BELOW_RIM: f64 = 0.98;
        let barrier = well::highest_between(potential, self.well.place, place) - potential.energy(self.well.place);
        barrier < BELOW_RIM * self.depth
    }

    fn about(potential: &Potential, well: Well, spacing: RaySpacing) -> Option<Self> {
        let RaySpacing { azimuths, row_spacing } = spacing;
        let extents = potential.extents();

        // 1. The rays, and the lowest point of the rim.
        let mut fans = Vec::new();
        let mut depth = f64::INFINITY;
        for extent in &extents {
            let fan = Fan::new(potential, extent, &extents, well.place, spacing);
            let rows = fan.rows();
            let rays: Vec<Ray> =
                (0..rows.len() * azimuths).map(|at| fan.ray(rows[at / azimuths], spacing.azimuth(at))).collect();
            let lowest = (0..rays.len()).min_by(|&a, &b| rays[a].rim().height.total_cmp(&rays[b].rim().height))?;
            depth = depth.min(fan.saddle_near(rows[lowest / azimuths], spacing.azimuth(lowest)));
            fans.push((fan, rows, rays));
        }

        // 2. What lies below each level.
        let mut survey = Self { well, depth, volumes: [0.0; LEVELS], gaps: [0.0; GAP_LEVELS] };
        let mut from_level_on = [0.0; LEVELS];
        for (fan, rows, rays) in &fans {
            for (at, ray) in rays.iter().enumerate() {
                let solid_angle = row_spacing * TAU / azimuths as f64 / rows[at / azimuths].cosh().powi(2);
                let weight = fan.share(ray.vector) * solid_angle / 3.0;
                add_volumes(ray, weight, depth, &mut survey.volumes, &mut from_level_on);
            }
            survey.add_gaps(fan, rays);
        }
        let mut whole = 0.0;
        for (volume, more) in survey.volumes.iter_mut().zip(from_level_on) {
            whole += more;
            *volume += whole;
        }
        (depth > 0.0 && survey.volumes.iter().all(|volume| volume.is_normal())).then_some(survey)
    }

    /// The ends of four neighbouring rays span a piece of the rim, and each stands for a quarter of it.
    fn add_gaps(&mut self, fan: &Fan<'_>, rays: &[Ray]) {
        let azimuths = fan.spacing.azimuths;
        for at in 0..rays.len() - azimuths {
            let beside = at - at % azimuths + (at + 1) % azimuths;
            let corners = [at, beside, beside + azimuths, at + azimuths].map(|index| &rays[index]);
            if corners.iter().all(|ray| ray.rim().height >= REACH * self.depth) {
                continue;
            }
            let ends = corners.map(|ray| ray.vector.map(|component| component * ray.rim().distance));
            let normal = cross(difference(ends[2], ends[0]), difference(ends[3], ends[1]));
            let middle = corners.iter().fold([0.0; 3], |sum, ray| add_scaled(sum, 0.25, ray.vector));
            let quarter = 0.125 * dot(normal, normal).sqrt() * fan.share(middle);
            for (gap, level) in self.gaps.iter_mut().zip(1..) {
                let energy = self.depth * (1.0 + (REACH - 1.0) * f64::from(level) / GAP_LEVELS as f64);
                *gap += quarter * corners.iter().map(|ray| (energy - ray.rim().height).max(0.0)).sum::<f64>();
            }
        }
    }
}
