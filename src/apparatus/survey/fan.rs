//! Rays from the well to the rim of its basin.

use std::f64::consts::TAU;

use crate::apparatus::potential::Potential;
use crate::apparatus::terms::Term;
use crate::apparatus::terms::extent::{Extent, least_width};
use crate::physics::{Vector, add_scaled, cross, dot, summit};

/// The local terms end where their energy has fallen to this share of its value in the well.
const DARK: f64 = 2e-3;

/// The first point of a ray in units of the least width, and the factor from each point to the next.
const FIRST_POINT: f64 = 0.02;
const POINT_RATIO: f64 = 1.13;

/// The number of points of a ray that are taken together. Most rays have about fifty.
const POINTS_AT_ONCE: usize = 32;

/// How closely the rays of a fan lie.
#[derive(Clone, Copy)]
pub(crate) struct RaySpacing {
    /// The number of rays in each row about the axis.
    pub azimuths: usize,
    /// The distance between rows in v, where the cosine of the angle to the axis is tanh v.
    pub row_spacing: f64,
}

impl RaySpacing {
    /// The azimuth of a ray, from its number in the fan.
    pub(super) fn azimuth(self, index: usize) -> f64 {
        TAU * (index % self.azimuths) as f64 / self.azimuths as f64
    }
}

/// A point of a ray. Its distance is in units of the ray's own vector, and its height counts from the well.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub distance: f64,
    pub height: f64,
}

impl Point {
    /// The point at a height between this one and the next, for a potential that is about harmonic.
    fn towards(self, next: Self, height: f64) -> Self {
        let root = |height: f64| height.max(0.0).sqrt();
        let share = (root(height) - root(self.height)) / (root(next.height) - root(self.height));
        Self { distance: self.distance + share * (next.distance - self.distance), height }
    }
}

pub(super) struct Ray {
    pub vector: Vector,
    /// The points from the well to the rim.
    pub points: Vec<Point>,
}

impl Ray {
    pub fn rim(&self) -> Point {
        self.points[self.points.len() - 1]
    }
}

/// The rays that crowd about the axis of one term.
pub(super) struct Fan<'a> {
    pub spacing: RaySpacing,
    potential: &'a Potential,
    /// The extent of the fan's own term, and those of all terms.
    own: &'a Extent,
    all: &'a [Extent],
    well: Vector,
    /// The energy in the well.
    bottom: f64,
    /// The energy of the local terms at which a ray has left them. In a confining potential it never has.
    dark: f64,
    /// The distances of the first points of each ray.
    first_distances: [f64; POINTS_AT_ONCE],
}

impl<'a> Fan<'a> {
    pub fn new(
        potential: &'a Potential,
        own: &'a Extent,
        all: &'a [Extent],
        well: Vector,
        spacing: RaySpacing,
    ) -> Self {
        let is_confining = potential.terms().any(Term::is_confining);
        let dark = if is_confining { f64::INFINITY } else { DARK * potential.local_energy(well) };
        let first_distances =
            std::array::from_fn(|index| FIRST_POINT * least_width(all) * POINT_RATIO.powi(index as i32));
        Self { spacing, potential, own, all, well, bottom: potential.energy(well), dark, first_distances }
    }

    /// The directions across an elliptic term are stretched to suit it, which keeps volumes as they are.
    fn vector(&self, v: f64, azimuth: f64) -> Vector {
        let stretch = (self.own.widths[0] / self.own.widths[1]).sqrt();
        let along = self.own.axis.map(|component| v.tanh() * component);
        let sideways = add_scaled(along, stretch * azimuth.cos() / v.cosh(), self.own.across[0]);
        add_scaled(sideways, azimuth.sin() / (stretch * v.cosh()), self.own.across[1])
    }

    /// The point at a distance along a vector, where the local terms have this energy.
    fn point(&self, vector: Vector, distance: f64, local_energy: f64) -> Point {
        let background = self.potential.background_energy(add_scaled(self.well, distance, vector));
        Point { distance, height: local_energy + background - self.bottom }
    }

    fn probe(&self, vector: Vector, distance: f64) -> Point {
        self.point(vector, distance, self.potential.local_energy(add_scaled(self.well, distance, vector)))
    }

    /// The points from the well outwards, until the local terms have faded or the cut is reached.
    fn points_along(&self, vector: Vector) -> Vec<Point> {
        let mut points = Vec::with_capacity(2 * POINTS_AT_ONCE);
        points.push(Point { distance: 0.0, height: 0.0 });
        let mut earlier_energy = self.dark / DARK;
        let mut distances = self.first_distances;
        let mut energies = [0.0; POINTS_AT_ONCE];
        loop {
            self.potential.local_energies_along(self.well, vector, &distances, &mut energies);
            for (&distance, &energy) in distances.iter().zip(&energies) {
                if energy >= self.dark {
                    let share = (earlier_energy / self.dark).ln() / (earlier_energy / energy).abs().ln();
                    points.push(self.probe(vector, distance * POINT_RATIO.powf(share - 1.0)));
                    return points;
                }
                let point = self.point(vector, distance, energy);
                if point.height >= self.potential.cut {
                    points.push(points[points.len() - 1].towards(point, self.potential.cut));
                    return points;
                }
                points.push(point);
                earlier_energy = energy;
            }
            let factor = POINT_RATIO * distances[POINTS_AT_ONCE - 1] / distances[0];
            for distance in &mut distances {
                *distance *= factor;
            }
        }
    }

    /// The ray in a direction, up to its highest point.
    pub fn ray(&self, v: f64, azimuth: f64) -> Ray {
        let vector = self.vector(v, azimuth);
        let mut points = self.points_along(vector);
        let highest = (1..points.len()).max_by(|&a, &b| points[a].height.total_cmp(&points[b].height)).unwrap_or(0);
        if let Some(&[before, at, after]) = points.get(highest - 1..highest + 2) {
            let [from, middle, to] = [before, at, after].map(|point| [point.distance, point.height]);
            let top = self.probe(vector, summit(from, middle, to));
            points.truncate(if top.distance > at.distance { highest + 1 } else { highest });
            points.push(top);
        }
        Ray { vector, points }
    }

    /// The share of a direction that this fan answers for. The shares of all fans add up to 1.
    pub fn share(&self, vector: Vector) -> f64 {
        let nearness = |extent: &Extent| {
            let normal = cross(vector, extent.axis);
            (dot(normal, normal) + 1e-30).powi(-2)
        };
        nearness(self.own) / self.all.iter().map(nearness).sum::<f64>()
    }

    /// The v of each row. The last is well within the angle that the least width has from the term's length away.
    pub fn rows(&self) -> Vec<f64> {
        let slenderness = self.own.lengths[0].max(self.own.lengths[1]) / least_width(self.all);
        // The cones about the axis that no row reaches hold up to 2/margin² of a harmonic well's volume. A confining term
        // keeps that shape at every energy, and so gets the wider margin.
        let margin = if self.potential.terms().any(Term::is_confining) { 100.0 } else { 30.0 };
        let half = ((margin * slenderness).ln() / self.spacing.row_spacing).ceil() as i32;
        (-half..=half).map(|row| f64::from(row) * self.spacing.row_spacing).collect()
    }

    /// The lowest point of the rim near a ray, by a search in ever smaller steps.
    pub fn saddle_near(&self, mut v: f64, mut azimuth: f64) -> f64 {
        let mut lowest = self.ray(v, azimuth).rim().height;
        let mut step = 0.5 * self.spacing.row_spacing;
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
