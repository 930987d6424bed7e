//! The splines and harmonics of one run, and the meaning of a state's vector.

use super::harmonics::{self, Channel, Symmetry};
use super::lattice::Lattice;
use super::splines::{Grading, Gram, Local, Splines};
use crate::error::Result;
use crate::physics::{Vector, dot};

pub(crate) struct Basis {
    pub grading: Grading,
    pub splines: Splines,
    pub symmetry: Symmetry,
    pub channels: Vec<Channel>,
    pub(super) lattice: Lattice,
    /// The mass matrix of each even degree, in the lattice's own quadrature. Mass and energy are exact in no other.
    pub(super) grams: Vec<Gram>,
    /// ∫ B_k and ∫ B_k·r²/2.
    pub invariants: [Vec<f64>; 2],
}

impl Basis {
    pub fn new(grading: Grading, symmetry: Symmetry, degree: usize) -> Result<Self> {
        let splines = Splines::new(&grading);
        let lattice = Lattice::new(&grading, &splines);
        let nodes =
            || lattice.splines.iter().zip(lattice.positions().map(|[s, rho]| s.hypot(rho))).zip(lattice.volumes());
        let gram = |degree: usize| {
            let raised = nodes().map(|((&plain, speed), volume)| (splines.raise(plain, speed, degree), volume));
            Gram::new(splines.count(), raised)
        };
        let grams = (0..=degree).step_by(2).map(gram).collect::<Result<_>>()?;
        let mut invariants = [vec![0.0; splines.count()], vec![0.0; splines.count()]];
        for ((local, speed), volume) in nodes() {
            local.spread(volume, &mut invariants[0]);
            local.spread(0.5 * speed * speed * volume, &mut invariants[1]);
        }
        Ok(Self { grading, splines, symmetry, channels: symmetry.channels(degree), lattice, grams, invariants })
    }

    /// The length of a state that goes up to a degree.
    pub fn length(&self, degree: usize) -> usize {
        1 + self.splines.count() * self.channels.partition_point(|channel| channel.degree <= degree)
    }

    /// The channels that a state has.
    pub fn channels_of(&self, values: &[f64]) -> &[Channel] {
        &self.channels[..(values.len() - 1) / self.splines.count()]
    }

    /// The highest degree that a state has.
    pub fn degree_of(&self, values: &[f64]) -> usize {
        self.channels_of(values).last().map_or(0, |last| last.degree)
    }

    /// The part of a state's vector that one degree takes.
    pub fn range(&self, degree: usize) -> std::ops::Range<usize> {
        degree.checked_sub(2).map_or(1, |below| self.length(below))..self.length(degree)
    }

    /// Turns each column from a load on the splines of one degree into their coefficients.
    pub fn solve(&self, degree: usize, columns: faer::MatMut<'_, f64>) {
        self.grams[degree / 2].solve(columns);
    }

    /// The mass, with the ground mode's, and ∫ f·r²/2.
    pub fn totals(&self, values: &[f64]) -> [f64; 2] {
        let [mass, energy] =
            self.invariants.each_ref().map(|weights| weights.iter().zip(&values[1..]).map(|(w, c)| w * c).sum::<f64>());
        [mass + values[0], energy]
    }

    /// The mean of f over the sphere of one speed.
    pub fn mean(&self, values: &[f64], speed: f64) -> f64 {
        self.splines.at(speed).combine(&values[1..])
    }

    /// The factor of each channel's harmonic at one speed.
    pub fn amplitudes(&self, values: &[f64], speed: f64) -> Vec<f64> {
        let plain = self.splines.at(speed);
        let mut raised: (usize, Local) = (0, plain);
        let amplitude = |(channel, coefficients): (&Channel, &[f64])| {
            if raised.0 != channel.degree {
                raised = (channel.degree, self.splines.raise(plain, speed, channel.degree));
            }
            raised.1.combine(coefficients)
        };
        self.channels.iter().zip(values[1..].chunks(self.splines.count())).map(amplitude).collect()
    }

    /// f at a velocity, without the ground mode.
    pub fn density(&self, values: &[f64], velocity: Vector) -> f64 {
        let speed = dot(velocity, velocity).sqrt();
        if speed > self.splines.reach() {
            return 0.0;
        }
        if speed == 0.0 || self.degree_of(values) == 0 {
            return self.mean(values, speed);
        }
        let harmonics = harmonics::evaluate(self.channels_of(values), velocity.map(|component| component / speed));
        harmonics.iter().zip(self.amplitudes(values, speed)).map(|(harmonic, amplitude)| harmonic * amplitude).sum()
    }
}
