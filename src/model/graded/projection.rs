//! Finds the symmetry of a start, and its coefficients in the basis.
//!
//! A part of f is measured by its root mean square over each sphere, integrated over speed. With a
//! mass of 1 that is its share of the gas, and bounds its ℓ1 norm.

use rayon::prelude::*;

use super::source::Source;
use crate::collision::graded::basis::Basis;
use crate::collision::graded::harmonics::{self, Channel, MAX_DEGREE, Symmetry};
use crate::collision::graded::splines::{Grading, Gram, Local, Splines};
use crate::error::Result;

/// The harmonics are chosen to leave out less than this share of a start.
pub(super) const AIM: f64 = 1e-4;

/// The start on one sphere.
struct Shell {
    speed: f64,
    volume: f64,
    /// The factor of each harmonic.
    amplitudes: Vec<f64>,
    /// The mean squares of the odd part, and of the even part beyond the highest degree.
    odd: f64,
    beyond: f64,
    peak: f64,
}

pub(super) struct Analysis {
    splines: Splines,
    channels: Vec<Channel>,
    shells: Vec<Shell>,
    /// The mass and the energy beyond any cut, which the shells leave out.
    pub cut_off: [f64; 2],
}

impl Analysis {
    pub fn new(source: &Source, grading: &Grading) -> Self {
        let splines = Splines::new(grading);
        let round = source.is_round();
        let channels = if round { Symmetry::Isotropic } else { Symmetry::General }.channels(MAX_DEGREE);
        let sphere = if round { vec![([0.0, 0.0, 1.0], 1.0)] } else { harmonics::half_sphere(12) };
        let table: Vec<Vec<f64>> = sphere.iter().map(|&(point, _)| harmonics::evaluate(&channels, point)).collect();
        let shell = |(speed, volume): (f64, f64)| {
            let mut shell =
                Shell { speed, volume, amplitudes: vec![0.0; channels.len()], odd: 0.0, beyond: 0.0, peak: 0.0 };
            for ((point, weight), harmonics) in sphere.iter().zip(&table) {
                let [ahead, behind] = [speed, -speed].map(|length| source.density(point.map(|unit| length * unit)));
                let even = 0.5 * (ahead + behind);
                for (sum, harmonic) in shell.amplitudes.iter_mut().zip(harmonics) {
                    *sum += weight * even * harmonic;
                }
                shell.odd += weight * (ahead - even).powi(2);
                shell.beyond += weight * even * even;
                shell.peak = shell.peak.max(ahead).max(behind);
            }
            shell.beyond = (shell.beyond - shell.amplitudes.iter().map(|a| a * a).sum::<f64>()).max(0.0);
            shell
        };
        let mut shells: Vec<Shell> =
            splines.shells(if round { 12 } else { 4 }, &source.edges()).into_par_iter().map(shell).collect();
        let mut cut_off = [0.0; 2];
        for shell in shells.extract_if(.., |shell| grading.cut.is_some_and(|cut| shell.speed > cut)) {
            cut_off[0] += shell.volume * shell.amplitudes[0];
            cut_off[1] += shell.volume * shell.amplitudes[0] * 0.5 * shell.speed * shell.speed;
        }
        Self { splines, channels, shells, cut_off }
    }

    fn share(&self, mean_square: impl Fn(&Shell) -> f64) -> f64 {
        self.shells.iter().map(|shell| shell.volume * mean_square(shell).sqrt()).sum()
    }

    /// The mean square, on one shell, of the harmonics that a symmetry and a degree leave out.
    fn outside(&self, shell: &Shell, symmetry: Symmetry, degree: usize) -> f64 {
        let dropped = |(channel, _): &(&Channel, &f64)| channel.degree > degree || !symmetry.allows(**channel);
        self.channels.iter().zip(&shell.amplitudes).filter(dropped).map(|(_, amplitude)| amplitude * amplitude).sum()
    }

    pub fn odd_share(&self) -> f64 {
        self.share(|shell| shell.odd)
    }

    /// The largest value of the start.
    pub fn peak(&self) -> f64 {
        self.shells.iter().map(|shell| shell.peak).fold(0.0, f64::max)
    }

    /// The cheapest symmetry that leaves out no more than `noise`.
    pub fn symmetry(&self, noise: f64) -> Symmetry {
        let holds = |&symmetry: &Symmetry| self.share(|shell| self.outside(shell, symmetry, MAX_DEGREE)) <= noise;
        Symmetry::ALL.into_iter().find(holds).unwrap_or(Symmetry::General)
    }

    /// The share that the harmonics up to a degree leave out.
    pub fn angular_loss(&self, symmetry: Symmetry, degree: usize) -> f64 {
        self.share(|shell| self.outside(shell, symmetry, degree) + shell.beyond)
    }

    /// The splines of a degree on each shell, with its volume.
    fn nodes(&self, degree: usize) -> impl Iterator<Item = (Local, f64)> {
        let splines = &self.splines;
        self.shells.iter().map(move |shell| (splines.raise(splines.at(shell.speed), shell.speed, degree), shell.volume))
    }

    /// The integrals against each spline of some channels of one degree, end to end.
    fn loads(&self, channels: &[Channel]) -> Vec<f64> {
        let count = self.splines.count();
        let mut loads = vec![0.0; channels.len() * count];
        for (channel, load) in channels.iter().zip(loads.chunks_mut(count)) {
            let Some(index) = self.channels.iter().position(|known| known == channel) else { continue };
            for ((local, volume), shell) in self.nodes(channel.degree).zip(&self.shells) {
                local.spread(volume * shell.amplitudes[index], load);
            }
        }
        loads
    }

    /// The least-squares coefficients on the splines of some channels of one degree, end to end.
    pub fn fit(&self, channels: &[Channel]) -> Result<Vec<f64>> {
        let mut loads = self.loads(channels);
        let degree = channels.first().map_or(0, |channel| channel.degree);
        Gram::new(self.splines.count(), self.nodes(degree))?.solve_each(&mut loads);
        Ok(loads)
    }

    /// The share of the mean over angles that the splines leave out, or that the spheres never met.
    pub fn radial_loss(&self) -> Result<f64> {
        let fitted = self.fit(&self.channels[..1])?;
        let missed =
            1.0 - self.cut_off[0] - self.shells.iter().map(|shell| shell.volume * shell.amplitudes[0]).sum::<f64>();
        Ok(missed.abs()
            + self.share(|shell| (shell.amplitudes[0] - self.splines.at(shell.speed).combine(&fitted)).powi(2)))
    }

    /// The state, with an empty ground mode, a mass of 1 and the given energy, less what is cut off. The lattice's
    /// quadrature misses those by a little, which a factor linear in r² makes up.
    pub fn project(&self, basis: &Basis, energy: f64) -> Result<Vec<f64>> {
        let mass = 1.0 - self.cut_off[0];
        let energy = energy - self.cut_off[1];
        let mut values = vec![0.0];
        for channels in basis.channels.chunk_by(|a, b| a.degree == b.degree) {
            values.extend(self.fit(channels)?);
        }
        let count = basis.splines.count();
        let tilt = |k: usize| basis.splines.abscissa(k).min(8.0 * energy);
        let tilted: Vec<f64> = [0.0].into_iter().chain((0..count).map(|k| values[1 + k] * tilt(k))).collect();
        let [a, c] = basis.totals(&values);
        let [b, d] = basis.totals(&tilted);
        let level = (d * mass - b * energy) / (a * d - b * c);
        let slope = (a * energy - c * mass) / (a * d - b * c);
        for k in 0..count {
            values[1 + k] *= level + slope * tilt(k);
        }
        Ok(values)
    }
}
