//! The diagnostics of a state in the graded basis.

use std::f64::consts::PI;

use super::Graded;
use crate::collision::graded::basis::Basis;
use crate::collision::graded::harmonics::{self, MOST_DEGREE, along};
use crate::model::diagnostics::{Diagnostics, GradedDiagnostics, core_radius};
use crate::model::state::State;
use crate::physics::gas::{entropy_density, is_admissible};
use crate::physics::moments::Moments;
use crate::physics::{Vector, max_norm};

/// The outer part of the basis starts at this share of its reach.
const OUTER: f64 = 0.9;

/// A quadrature over velocity: spheres, and directions on them.
pub(super) struct Observer {
    /// Speeds and volumes.
    shells: Vec<(f64, f64)>,
    /// Each direction's share of the sphere, and its harmonics.
    sphere: Vec<(f64, Vec<f64>)>,
    core: f64,
}

impl Observer {
    /// `core` is the radius of `core_mass`.
    pub fn new(basis: &Basis, core: f64) -> Self {
        let degree = basis.channels.last().map_or(0, |last| last.degree);
        let rule = basis.symmetry.directions(if degree == 0 { 0 } else { (degree + 6).min(MOST_DEGREE) });
        let sphere =
            rule.iter().map(|e| (e.weight / (2.0 * PI), harmonics::evaluate(&basis.channels, e.axis))).collect();
        Self { shells: basis.splines.shells(4, &[core]), sphere, core }
    }

    pub fn core_of(model: &crate::model::Outline) -> f64 {
        core_radius(&model.limit) / model.limit.spread().sqrt()
    }

    /// The mass of an isotropic function within the core.
    pub fn core_mass(&self, density: impl Fn(f64) -> f64) -> f64 {
        self.shells.iter().filter(|shell| shell.0 < self.core).map(|&(speed, volume)| volume * density(speed)).sum()
    }

    /// The share of the mass that each even degree stands for, by its root mean square on each sphere.
    pub fn shares(&self, basis: &Basis, values: &[f64]) -> Vec<f64> {
        let mut shares = vec![0.0; basis.degree_of(values) / 2 + 1];
        for &(speed, volume) in &self.shells {
            let mut squares = vec![0.0; shares.len()];
            let amplitudes = basis.amplitudes(values, speed);
            basis.channels.iter().zip(amplitudes).for_each(|(channel, a)| squares[channel.degree / 2] += a * a);
            shares.iter_mut().zip(squares).for_each(|(share, square)| *share += volume * square.sqrt());
        }
        shares
    }
}

/// The stress about the laboratory's axes, without its trace, from ∫ f·r²·Y_2m of each channel.
fn deviator(model: &Graded, integrals: &[f64]) -> [f64; 6] {
    let channels = model.basis.symmetry.channels(2);
    let mut stress = [0.0; 6];
    for (point, weight) in harmonics::half_sphere(2) {
        let value: f64 =
            harmonics::evaluate(&channels, point).iter().zip(integrals).skip(1).map(|(y, sum)| y * sum).sum();
        let [x, y, z]: Vector = along(&model.units.axes, point);
        stress
            .iter_mut()
            .zip([x * x, y * y, x * y, z * z, x * z, y * z])
            .for_each(|(sum, term)| *sum += weight * value * term);
    }
    stress
}

/// The ℓ1, ℓ2 and ℓ∞ norms, as they are summed.
#[derive(Default)]
struct Norms([f64; 3]);

impl Norms {
    fn add(&mut self, volume: f64, value: f64) {
        let [moduli, squares, largest] = self.0;
        self.0 = [moduli + volume * value.abs(), squares + volume * value * value, max_norm([largest, value])];
    }

    /// `ground` is the mass that counts in ℓ1 alone.
    fn finish(self, ground: f64) -> [f64; 3] {
        [self.0[0] + ground.abs(), self.0[1].sqrt(), self.0[2]]
    }
}

pub(super) fn measure(model: &Graded, state: &State) -> Diagnostics {
    let (Graded { basis, units, observer, coupling, outline, .. }, values) = (model, &state.f);
    let ([mass, energy], cell) = (basis.totals(values), units.speed.powi(3));
    let (ground, blocking, central_f) =
        (units.mass * values[0], coupling.blocking / units.density, model.central(values));
    let (mut norms, mut distances, mut second) = (Norms::default(), Norms::default(), [0.0; 6]);
    let (mut entropy, mut inadmissible_mass, mut edge, mut extremes) = (0.0, 0.0, 0.0, [central_f; 2]);
    let mut count = |volume: f64, f: f64| {
        entropy += volume * entropy_density(f, blocking);
        inadmissible_mass += if is_admissible(f, blocking) { 0.0 } else { volume * f.abs() };
    };
    for &(speed, volume) in &observer.shells {
        let (amplitudes, settled) =
            (basis.amplitudes(values, speed), outline.limit.density((units.speed * speed).powi(2)));
        second.iter_mut().zip(&amplitudes).for_each(|(sum, amplitude)| *sum += volume * speed * speed * amplitude);
        edge += if speed > OUTER * basis.splines.reach() { volume * amplitudes[0] } else { 0.0 };
        for (share, harmonics) in observer.sphere.iter().filter(|_| speed < basis.splines.reach()) {
            let f = units.density * amplitudes.iter().zip(harmonics).map(|(a, y)| a * y).sum::<f64>();
            count(cell * volume * share, f);
            norms.add(cell * volume * share, f);
            distances.add(cell * volume * share, f - settled);
            extremes = [extremes[0].min(f), extremes[1].max(f)];
        }
    }
    if coupling.ground_volume > 0.0 {
        count(cell * coupling.ground_volume, ground / (cell * coupling.ground_volume));
    }
    norms.add(0.0, central_f);

    let (spread, shares) = (units.speed.powi(2), observer.shares(basis, values));
    let mut stress = deviator(model, &second).map(|part| spread * part / mass);
    [0, 1, 3].into_iter().for_each(|diagonal| stress[diagonal] += 2.0 / 3.0 * spread * energy / mass);
    // The shares fall about geometrically, which gives that of the first degree beyond the basis.
    let missing_share = match shares[..] {
        [.., below, top] => top * (top / below).min(1.0),
        _ => 0.0,
    };
    Diagnostics {
        step: state.step,
        t: state.t,
        dt: state.last_dt,
        grid: state.grid,
        moments: Moments { mass: units.mass * mass, velocity: units.origin, energy: spread * energy / mass },
        stress,
        entropy,
        inadmissible_mass,
        norms: norms.finish(ground),
        distances: distances.finish(ground - outline.limit.condensate_mass),
        min_f: extremes[0],
        max_f: extremes[1],
        central_f,
        core_mass: ground + units.mass * observer.core_mass(|speed| basis.mean(values, speed)),
        correction: 0.0,
        nyquist_share: basis.splines.roughness(&values[basis.range(0)]),
        edge_share: edge.abs(),
        slab: None,
        graded: Some(GradedDiagnostics {
            condensate_mass: ground,
            anisotropy: shares[1..].iter().fold(0.0, |sum, share| sum + share),
            harmonics: basis.degree_of(values),
            missing_share: if missing_share.is_nan() { 0.0 } else { missing_share },
        }),
    }
}
