//! The potential of Gaussian beams and gravity, in nanokelvin over metres.

use std::f64::consts::PI;

use faer::{Mat, Side};

use crate::elementary::exp_minus;
use crate::physics::{Vector, add_scaled, difference, dot};
use crate::settings::trap::Beam;
use crate::settings::units::{BOLTZMANN, LIGHT_SPEED, NANOKELVIN, PERMITTIVITY};
use crate::simd::zip2;

const GRAVITY: f64 = 9.806_65;

/// A step towards a minimum crosses at most this share of a waist or of a Rayleigh length.
const LONGEST_STEP: f64 = 0.2;

/// Below this logarithm of its intensity on the axis, a beam counts as dark.
const DARKEST: f64 = -40.0;

pub(super) fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// One beam, in its own frame.
#[derive(Clone)]
pub(super) struct LightBeam {
    pub axis: Vector,
    /// The directions of its two waists. The first is horizontal.
    pub across: [Vector; 2],
    pub waists: [f64; 2],
    pub rayleigh_lengths: [f64; 2],
    focus: Vector,
    /// The depth of its potential at the focus.
    pub strength: f64,
}

impl LightBeam {
    /// The beam at a power of one watt.
    pub fn new(beam: &Beam, polarizability: f64) -> Self {
        let level = cross([0.0, 0.0, 1.0], beam.direction);
        let size = dot(level, level).sqrt();
        let first = if size > 1e-9 { level.map(|component| component / size) } else { [1.0, 0.0, 0.0] };
        let intensity = 2.0 / (PI * beam.waists[0] * beam.waists[1]);
        Self {
            axis: beam.direction,
            across: [first, cross(beam.direction, first)],
            waists: beam.waists,
            rayleigh_lengths: beam.waists.map(|waist| PI * waist * waist / beam.wavelength),
            focus: beam.focus,
            strength: polarizability * intensity / (2.0 * PERMITTIVITY * LIGHT_SPEED * BOLTZMANN * NANOKELVIN),
        }
    }

    /// A place along the axis, and across it in waists; and the squared widening of each waist there.
    #[inline(always)]
    fn locate(&self, place: Vector) -> (f64, [f64; 2], [f64; 2]) {
        let offset = difference(place, self.focus);
        let along = dot(offset, self.axis);
        let across = |side: usize| dot(offset, self.across[side]) * self.waists[side].recip();
        let widening = |side: usize| 1.0 + (along * self.rayleigh_lengths[side].recip()).powi(2);
        (along, [across(0), across(1)], [widening(0), widening(1)])
    }

    #[inline(always)]
    fn potential(&self, place: Vector) -> f64 {
        let (_, across, widening) = self.locate(place);
        let dilution = 1.0 / (widening[0] * widening[1]);
        let exponent = -2.0 * dilution * (across[0] * across[0] * widening[1] + across[1] * across[1] * widening[0]);
        let potential = -self.strength * exp_minus(exponent.max(DARKEST), 0.0) * dilution.sqrt();
        if exponent < DARKEST { 0.0 } else { potential }
    }

    fn gradient(&self, place: Vector) -> Vector {
        let (along, across, widening) = self.locate(place);
        let potential = self.potential(place);
        let mut gradient = [0.0; 3];
        for side in 0..2 {
            let sideways = -4.0 * across[side] / (widening[side] * self.waists[side]);
            let growth = 2.0 * along / (self.rayleigh_lengths[side].powi(2) * widening[side]);
            let lengthways = growth * (2.0 * across[side] * across[side] / widening[side] - 0.5);
            gradient = add_scaled(gradient, potential * sideways, self.across[side]);
            gradient = add_scaled(gradient, potential * lengthways, self.axis);
        }
        gradient
    }

    /// The size of a step, in waists or in Rayleigh lengths.
    fn measure(&self, step: Vector) -> f64 {
        let sideways = |side: usize| dot(step, self.across[side]).abs() / self.waists[side];
        let lengthways = dot(step, self.axis).abs() / self.rayleigh_lengths[0].min(self.rayleigh_lengths[1]);
        lengthways.max(sideways(0)).max(sideways(1))
    }

    /// The point on its axis that is nearest to another's, unless they are parallel.
    fn nearest_to(&self, other: &Self) -> Option<Vector> {
        let normal = cross(other.axis, cross(self.axis, other.axis));
        let slope = dot(self.axis, normal);
        (slope.abs() > 1e-6)
            .then(|| add_scaled(self.focus, dot(difference(other.focus, self.focus), normal) / slope, self.axis))
    }
}

#[derive(Clone)]
pub(super) struct Light {
    pub beams: Vec<LightBeam>,
    /// m·g.
    pub weight: f64,
    /// In kilograms.
    mass: f64,
}

/// The lowest point of a trap.
#[derive(Clone, Copy)]
pub(super) struct Well {
    pub place: Vector,
    /// In radians a second, from the lowest up.
    pub frequencies: Vector,
}

impl Light {
    pub fn new(beams: Vec<LightBeam>, mass: f64, has_gravity: bool) -> Self {
        Self { beams, weight: if has_gravity { mass * GRAVITY / (BOLTZMANN * NANOKELVIN) } else { 0.0 }, mass }
    }

    /// The same beams with their strengths multiplied by these powers, and without those that are then dark.
    pub fn at_powers(&self, powers: &[f64]) -> Self {
        let scaled = |(beam, power): (&LightBeam, &f64)| LightBeam { strength: power * beam.strength, ..beam.clone() };
        Self { beams: self.beams.iter().zip(powers).map(scaled).filter(|beam| beam.strength > 0.0).collect(), ..*self }
    }

    pub fn without_gravity(&self) -> Self {
        Self { weight: 0.0, ..self.clone() }
    }

    pub fn least_waist(&self) -> f64 {
        self.beams.iter().flat_map(|beam| beam.waists).fold(f64::INFINITY, f64::min)
    }

    /// The potential of the light alone.
    pub fn optical(&self, place: Vector) -> f64 {
        self.beams.iter().map(|beam| beam.potential(place)).sum()
    }

    /// Writes that at some distances along a line, in vector instructions.
    pub fn optical_along(&self, origin: Vector, direction: Vector, distances: &[f64], potentials: &mut [f64]) {
        potentials.fill(0.0);
        for beam in &self.beams {
            let beam = beam.clone();
            zip2(
                potentials,
                distances,
                #[inline(always)]
                move |sum, distance| *sum += beam.potential(add_scaled(origin, distance, direction)),
            );
        }
    }

    pub fn potential(&self, place: Vector) -> f64 {
        self.optical(place) + self.weight * place[2]
    }

    fn gradient(&self, place: Vector) -> Vector {
        self.beams.iter().fold([0.0, 0.0, self.weight], |sum, beam| add_scaled(sum, 1.0, beam.gradient(place)))
    }

    /// The principal curvatures from the lowest up, each with its direction.
    fn curvatures(&self, place: Vector) -> Option<[(f64, Vector); 3]> {
        let step = 1e-5 * self.least_waist();
        let columns: [Vector; 3] = std::array::from_fn(|axis| {
            let shift: Vector = std::array::from_fn(|other| f64::from(other == axis));
            difference(self.gradient(add_scaled(place, step, shift)), self.gradient(add_scaled(place, -step, shift)))
        });
        let hessian = Mat::from_fn(3, 3, |i, j| (columns[i][j] + columns[j][i]) / (4.0 * step));
        let eigen = hessian.self_adjoint_eigen(Side::Lower).ok()?;
        Some(std::array::from_fn(|index| (eigen.S()[index], std::array::from_fn(|axis| eigen.U()[(axis, index)]))))
    }

    /// Goes downhill by Newton's method. `None` if that leads out of the light.
    fn descend(&self, mut place: Vector) -> Option<Well> {
        for _ in 0..200 {
            let gradient = self.gradient(place);
            let curvatures = self.curvatures(place)?;
            let mut step = [0.0; 3];
            for (curvature, direction) in curvatures {
                step = add_scaled(step, -dot(gradient, direction) / curvature.abs(), direction);
            }
            let size = self.beams.iter().map(|beam| beam.measure(step)).fold(0.0, f64::max);
            if !dot(step, step).is_finite() {
                return None;
            }
            let (lowest, softest) = curvatures[0];
            if size < 1e-7 && lowest > 0.0 {
                let frequency = |(curvature, _): (f64, _)| (curvature * BOLTZMANN * NANOKELVIN / self.mass).sqrt();
                return Some(Well { place, frequencies: curvatures.map(frequency) });
            }
            place = if size < 1e-7 {
                // This is a saddle, such as lies between two foci.
                add_scaled(place, LONGEST_STEP * self.least_waist(), softest)
            } else {
                add_scaled(place, (LONGEST_STEP / size).min(1.0), step)
            };
        }
        None
    }

    /// The well in the brightest light, of those that lie near a focus or a crossing.
    pub fn well(&self) -> Option<Well> {
        let mut starts: Vec<Vector> = self.beams.iter().map(|beam| beam.focus).collect();
        for beam in &self.beams {
            starts.extend(self.beams.iter().filter_map(|other| beam.nearest_to(other)));
        }
        starts.dedup();
        let wells = starts.into_iter().filter_map(|start| self.descend(start));
        wells.min_by(|a, b| self.optical(a.place).total_cmp(&self.optical(b.place)))
    }
}
