//! The basin of a trap of beams: its depth, the volume below each energy, and the gap in its rim.
//!
//! Each arm is a straight line through the well, so rays from the well see the whole basin. A ray ends where its
//! potential is highest before it leaves the light, and those ends are the rim. An arm is hundreds of times longer than
//! it is wide, so each beam has its own fan of rays, which crowd towards its axis.

use std::f64::consts::TAU;

use super::light::{Light, LightBeam, Well, cross};
use crate::physics::{Vector, add_scaled, difference, dot, summit};

/// Energies are followed to this many times the depth.
pub(super) const REACH: f64 = 2.0;

/// The volume is found at this many energies, whose square roots are evenly spaced up to the reach.
pub(super) const LEVELS: usize = 40;

/// The gap is found at this many energies, evenly spaced from the depth to the reach.
pub(super) const GAP_LEVELS: usize = 16;

/// The light ends where its potential has fallen to this share of that in the well.
const DARK: f64 = 2e-3;

/// The first point of a ray in waists, and the factor from each point to the next.
const FIRST_POINT: f64 = 0.02;
const POINT_RATIO: f64 = 1.13;

/// So many points of a ray are taken together. Most rays have about fifty.
const POINTS_AT_ONCE: usize = 32;

/// How closely a trap is surveyed.
#[derive(Clone, Copy)]
pub(super) struct Detail {
    /// A fan has rays at so many azimuths, and this far apart in v, where the cosine of the angle to its axis is tanh v.
    azimuths: usize,
    row_spacing: f64,
    /// Two neighbouring surveys of a ramp differ by no more than this in the logarithm of the depth, and three times it in
    /// a volume's.
    pub max_change: f64,
}

impl Detail {
    pub const FULL: Self = Self { azimuths: 24, row_spacing: 0.3, max_change: 0.3 };
    pub const ROUGH: Self = Self { azimuths: 12, row_spacing: 0.55, max_change: 0.7 };

    fn azimuth(self, index: usize) -> f64 {
        TAU * (index % self.azimuths) as f64 / self.azimuths as f64
    }
}

/// In nanokelvin and metres.
#[derive(Clone)]
pub(super) struct Survey {
    pub well: Well,
    pub depth: f64,
    pub volumes: [f64; LEVELS],
    /// ∫ dA (ε − U) over the part of the rim that is below ε.
    pub gaps: [f64; GAP_LEVELS],
}

/// A point of a ray. Its distance is in units of the ray's own vector, and its height counts from the well.
#[derive(Clone, Copy)]
struct Point {
    distance: f64,
    height: f64,
}

struct Ray {
    vector: Vector,
    /// From the well to the rim.
    points: Vec<Point>,
}

impl Ray {
    fn rim(&self) -> Point {
        self.points[self.points.len() - 1]
    }

    /// Adds the volume that it stands for to each level. `weight` is that within a unit distance.
    fn add_volumes(&self, weight: f64, depth: f64, volumes: &mut [f64; LEVELS], from_level_on: &mut [f64; LEVELS]) {
        // In a harmonic well, the root of the height is linear in the distance.
        let scale = (LEVELS * LEVELS) as f64 / (REACH * depth);
        let level = |point: &Point| (scale * point.height.max(0.0)).sqrt();
        let mut inner_level = 0.0_f64;
        for [inner, outer] in self.points.array_windows() {
            let outer_level = level(outer);
            if inner_level.min(outer_level) >= LEVELS as f64 {
                inner_level = outer_level;
                continue;
            }
            let lowest = if inner_level <= outer_level { inner } else { outer };
            let [first, last] =
                [inner_level.min(outer_level), inner_level.max(outer_level)].map(|level| level as usize);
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
}

/// The rays about one beam.
struct Fan<'a> {
    detail: Detail,
    light: &'a Light,
    beam: &'a LightBeam,
    well: Vector,
    /// The potential in the well, and that of the light where it ends.
    bottom: f64,
    dark: f64,
    /// Those of the first points of each ray.
    first_distances: [f64; POINTS_AT_ONCE],
}

impl Fan<'_> {
    /// The directions across an elliptic beam are stretched to suit it, which keeps volumes as they are.
    fn vector(&self, v: f64, azimuth: f64) -> Vector {
        let stretch = (self.beam.waists[0] / self.beam.waists[1]).sqrt();
        let along = self.beam.axis.map(|component| v.tanh() * component);
        let sideways = add_scaled(along, stretch * azimuth.cos() / v.cosh(), self.beam.across[0]);
        add_scaled(sideways, azimuth.sin() / (stretch * v.cosh()), self.beam.across[1])
    }

    fn ray(&self, v: f64, azimuth: f64) -> Ray {
        let vector = self.vector(v, azimuth);
        let point = |distance: f64, optical: f64| {
            let altitude = self.well[2] + distance * vector[2];
            Point { distance, height: optical + self.light.weight * altitude - self.bottom }
        };
        let probe = |distance: f64| point(distance, self.light.optical(add_scaled(self.well, distance, vector)));
        let mut points = Vec::with_capacity(2 * POINTS_AT_ONCE);
        points.push(Point { distance: 0.0, height: 0.0 });
        let mut earlier_optical = self.dark / DARK;
        let mut distances = self.first_distances;
        let mut opticals = [0.0; POINTS_AT_ONCE];
        'outwards: loop {
            self.light.optical_along(self.well, vector, &distances, &mut opticals);
            for (&distance, &optical) in distances.iter().zip(&opticals) {
                if optical >= self.dark {
                    let share = (earlier_optical / self.dark).ln() / (earlier_optical / optical).abs().ln();
                    points.push(probe(distance * POINT_RATIO.powf(share - 1.0)));
                    break 'outwards;
                }
                points.push(point(distance, optical));
                earlier_optical = optical;
            }
            let factor = POINT_RATIO * distances[POINTS_AT_ONCE - 1] / distances[0];
            for distance in &mut distances {
                *distance *= factor;
            }
        }

        let highest = (1..points.len()).max_by(|&a, &b| points[a].height.total_cmp(&points[b].height)).unwrap_or(0);
        if let Some(&[before, at, after]) = points.get(highest - 1..highest + 2) {
            let [from, middle, to] = [before, at, after].map(|point| [point.distance, point.height]);
            let top = probe(summit(from, middle, to));
            points.truncate(if top.distance > at.distance { highest + 1 } else { highest });
            points.push(top);
        }
        Ray { vector, points }
    }

    /// The share of a direction that this fan answers for.
    fn share(&self, vector: Vector) -> f64 {
        let nearness = |beam: &LightBeam| {
            let normal = cross(vector, beam.axis);
            (dot(normal, normal) + 1e-30).powi(-2)
        };
        nearness(self.beam) / self.light.beams.iter().map(nearness).sum::<f64>()
    }

    /// The v of each row. The last is well within the angle that the beam's waist has from a Rayleigh length away.
    fn rows(&self) -> Vec<f64> {
        let slenderness = self.beam.rayleigh_lengths[0].max(self.beam.rayleigh_lengths[1]) / self.light.least_waist();
        let half = ((30.0 * slenderness).ln() / self.detail.row_spacing).ceil() as i32;
        (-half..=half).map(|row| f64::from(row) * self.detail.row_spacing).collect()
    }

    /// The lowest point of the rim near a ray, by a search in ever smaller steps.
    fn saddle_near(&self, mut v: f64, mut azimuth: f64) -> f64 {
        let mut lowest = self.ray(v, azimuth).rim().height;
        let mut step = 0.5 * self.detail.row_spacing;
        for _ in 0..24 {
            let before = lowest;
            for [along, around] in [[step, 0.0], [-step, 0.0], [0.0, step], [0.0, -step]] {
                let height = self.ray(v + along, azimuth + around).rim().height;
                if height < lowest {
                    lowest = height;
                    v += along;
                    azimuth += around;
                }
            }
            if lowest == before {
                step *= 0.5;
            }
        }
        lowest
    }
}

impl Survey {
    /// `None` if the beams hold no atoms.
    pub fn of(light: &Light, detail: Detail) -> Option<Self> {
        let Detail { azimuths, row_spacing, .. } = detail;
        let well = light.well()?;
        let bottom = light.potential(well.place);
        let dark = DARK * light.optical(well.place);
        let first_distances =
            std::array::from_fn(|index| FIRST_POINT * light.least_waist() * POINT_RATIO.powi(index as i32));

        // 1. The rays, and the lowest point of the rim.
        let mut fans = Vec::new();
        let mut depth = f64::INFINITY;
        for beam in &light.beams {
            let fan = Fan { detail, light, beam, well: well.place, bottom, dark, first_distances };
            let rows = fan.rows();
            let rays: Vec<Ray> =
                (0..rows.len() * azimuths).map(|at| fan.ray(rows[at / azimuths], detail.azimuth(at))).collect();
            let lowest = (0..rays.len()).min_by(|&a, &b| rays[a].rim().height.total_cmp(&rays[b].rim().height))?;
            depth = depth.min(fan.saddle_near(rows[lowest / azimuths], detail.azimuth(lowest)));
            fans.push((fan, rows, rays));
        }

        // 2. What lies below each level.
        let mut survey = Self { well, depth, volumes: [0.0; LEVELS], gaps: [0.0; GAP_LEVELS] };
        let mut from_level_on = [0.0; LEVELS];
        for (fan, rows, rays) in &fans {
            for (at, ray) in rays.iter().enumerate() {
                let solid_angle = row_spacing * TAU / azimuths as f64 / rows[at / azimuths].cosh().powi(2);
                ray.add_volumes(
                    fan.share(ray.vector) * solid_angle / 3.0,
                    depth,
                    &mut survey.volumes,
                    &mut from_level_on,
                );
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
        let azimuths = fan.detail.azimuths;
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
