//! The diagnostics of a state in the graded basis.

use std::borrow::Cow;

use serde_json::{Value, json};

use super::model::Graded;
use super::warnings::{BasisResolution, MAX_ROUGHNESS};
use crate::collision::graded::harmonics;
use crate::model::equation::Equation;
use crate::model::findings::Findings;
use crate::model::observer::{Observer, Row};
use crate::model::state::State;
use crate::model::velocity::diagnostics::Diagnostics;
use crate::model::velocity::driven::{Budget, Shell};
use crate::model::velocity::gas::{GasOnGrid, GasOutline, velocity_axes};
use crate::model::velocity::history::{Drift, Profile};
use crate::model::velocity::measured::peak_columns;
use crate::model::warnings::Warnings;
use crate::physics::gas::{entropy_density, is_admissible};
use crate::physics::max_norm;
use crate::physics::moments::Moments;
use crate::physics::resample::Axis;

/// The outer part of the basis starts at this share of its reach.
const OUTER: f64 = 0.9;

/// A profile is also kept each time that the peak has grown by this factor.
const PROFILE_GROWTH: f64 = 200.0;

/// The ℓ1, ℓ2 and ℓ∞ norms, as they are summed.
#[derive(Default)]
struct Norms {
    moduli: f64,
    squares: f64,
    largest: f64,
}

impl Norms {
    fn add(&mut self, volume: f64, value: f64) {
        self.moduli += volume * value.abs();
        self.squares += volume * value * value;
        self.largest = max_norm([self.largest, value]);
    }

    /// `ground` is the mass that counts in ℓ1 alone.
    fn finish(self, ground: f64) -> [f64; 3] {
        [self.moduli + ground.abs(), self.squares.sqrt(), self.largest]
    }
}

/// The integrals of f that take one pass over the shells.
#[derive(Default)]
struct Integrals {
    norms: Norms,
    distances: Norms,
    entropy: f64,
    inadmissible_mass: f64,
    /// ∫ f·r²·Y of the channels up to degree 2, in the scheme's units.
    second_moments: [f64; 6],
    /// The share of the mass in the outer part of the basis.
    outer_share: f64,
    min_f: f64,
    max_f: f64,
}

impl Integrals {
    fn add_entropy(&mut self, volume: f64, f: f64, blocking: f64) {
        self.entropy += volume * entropy_density(f, blocking);
        if !is_admissible(f, blocking) {
            self.inadmissible_mass += volume * f.abs();
        }
    }
}

impl Graded {
    /// The stress about the laboratory's axes, without its trace, from ∫ f·r²·Y_2m of each channel.
    fn deviator(&self, integrals: &[f64]) -> [f64; 6] {
        let channels = self.basis.symmetry.channels(2);
        let mut stress = [0.0; 6];
        for (point, weight) in harmonics::half_sphere(2) {
            let values = harmonics::evaluate(&channels, point);
            let value: f64 = values.iter().zip(integrals).skip(1).map(|(harmonic, sum)| harmonic * sum).sum();
            let [x, y, z] = harmonics::along(&self.units.axes, point);
            for (sum, term) in stress.iter_mut().zip([x * x, y * y, x * y, z * z, x * z, y * z]) {
                *sum += weight * value * term;
            }
        }
        stress
    }

    fn integrals(&self, y: &[f64]) -> Integrals {
        let units = &self.units;
        let reach = self.basis.splines.reach();
        let unit_volume = units.speed.powi(3);
        let blocking = self.coupling.blocking / units.density;
        let central_f = units.density * y[1];
        let mut sums = Integrals { min_f: central_f, max_f: central_f, ..Integrals::default() };
        for &(speed, volume) in &self.quadrature.shells {
            let amplitudes = self.basis.amplitudes(y, speed);
            for (sum, amplitude) in sums.second_moments.iter_mut().zip(&amplitudes) {
                *sum += volume * speed * speed * amplitude;
            }
            if speed > OUTER * reach {
                sums.outer_share += volume * amplitudes[0];
            }
            if speed >= reach {
                continue;
            }
            let settled = self.gas.limit.density((units.speed * speed).powi(2));
            for ray in &self.quadrature.rays {
                let f = units.density * amplitudes.iter().zip(&ray.harmonics).map(|(a, y)| a * y).sum::<f64>();
                let weight = unit_volume * volume * ray.share;
                sums.add_entropy(weight, f, blocking);
                sums.norms.add(weight, f);
                sums.distances.add(weight, f - settled);
                sums.min_f = sums.min_f.min(f);
                sums.max_f = sums.max_f.max(f);
            }
        }
        if self.has_ground_mode() {
            let volume = unit_volume * self.coupling.ground_volume;
            sums.add_entropy(volume, units.mass * y[0] / volume, blocking);
        }
        sums.norms.add(0.0, central_f);
        sums
    }

    fn resolution(&self, y: &[f64]) -> BasisResolution {
        let mut shares = self.quadrature.shares(&self.basis, y);
        if self.drive.is_some() {
            let mass = self.basis.totals(y)[0];
            shares = shares.into_iter().map(|share| share / mass).collect();
        }
        // The shares fall about geometrically, which gives that of the first degree beyond the basis.
        let missing_share = match shares[..] {
            [.., below, top] => top * (top / below).min(1.0),
            _ => 0.0,
        };
        BasisResolution {
            roughness: self.roughness(y),
            anisotropy: shares[1..].iter().fold(0.0, |sum, share| sum + share),
            degree: self.basis.degree_of(y),
            missing_share: if missing_share.is_nan() { 0.0 } else { missing_share },
        }
    }

    fn roughness(&self, y: &[f64]) -> f64 {
        // A source may have fed the gas many times its first mass, which is the unit.
        let mass = if self.drive.is_some() { self.basis.totals(y)[0] } else { 1.0 };
        self.basis.splines.roughness(&y[self.basis.range(0)]) / mass
    }
}

impl GasOnGrid for Graded {
    fn gas_outline(&self) -> &GasOutline {
        &self.gas
    }

    fn diagnostics(&self, state: &State) -> Diagnostics {
        let y = &state.y;
        let units = &self.units;
        let [mass, energy] = self.basis.totals(y);
        let ground = units.mass * y[0];
        let sums = self.integrals(y);
        let spread = units.speed.powi(2);
        let mut stress = self.deviator(&sums.second_moments).map(|part| spread * part / mass);
        for diagonal in [0, 1, 3] {
            stress[diagonal] += 2.0 / 3.0 * spread * energy / mass;
        }
        Diagnostics {
            step: state.step,
            t: state.t,
            dt: state.last_dt,
            grid: self.gas.grid,
            moments: Moments { mass: units.mass * mass, velocity: units.origin, energy: spread * energy / mass },
            stress,
            entropy: sums.entropy,
            inadmissible_mass: sums.inadmissible_mass,
            norms: sums.norms.finish(ground),
            distances: if self.gas.settles {
                sums.distances.finish(ground - self.gas.limit.condensate_mass)
            } else {
                [f64::NAN; 3]
            },
            min_f: sums.min_f,
            max_f: sums.max_f,
            central_f: units.density * y[1],
            core_mass: ground + units.mass * self.quadrature.core_mass(|speed| self.basis.mean(y, speed)),
            correction: 0.0,
            // Released programs and scripts read the roughness under this name. Nothing in the crate does.
            nyquist_share: self.roughness(y),
            edge_share: sums.outer_share.abs() / if self.drive.is_some() { mass } else { 1.0 },
            condensate_mass: ground,
            potential_energy: 0.0,
        }
    }
}

impl Observer for Graded {
    fn observe(&mut self, state: &State, warnings: &mut Warnings) -> Row {
        let row = self.diagnostics(state);
        let resolution = self.resolution(&state.y);
        self.check(state, &resolution, warnings);
        self.gas.check_cross_section(&row, warnings);

        let has_grown = self.history.profiles.last().is_some_and(|last| row.central_f > PROFILE_GROWTH * last.peak());
        if has_grown || self.history.passes_a_mark(state.t, self.gas.t_end) || self.stop(state).is_some() {
            self.history.add_profile(self.profile(state));
        }
        let budget = self.budget(state);
        let drift =
            budget.map_or_else(|| Drift::since_start(&self.gas, &row.moments), |budget| budget.drift(&self.gas, &row));
        self.check_drive(&row, warnings);
        self.history.record(&row, drift, resolution.roughness <= MAX_ROUGHNESS + self.given_roughness);

        let mut columns = row.columns();
        columns.extend([
            ("condensate_mass", row.condensate_mass),
            ("anisotropy", resolution.anisotropy),
            ("harmonics", resolution.degree as f64),
            ("roughness", resolution.roughness),
        ]);
        columns.extend(peak_columns(&self.spectrum(&state.y, 2), self.gas.lab.as_ref()));
        columns.extend(budget.into_iter().flat_map(Budget::columns));
        columns
    }

    fn axes(&self, _: &State) -> Vec<Axis> {
        velocity_axes(&self.gas.grid)
    }

    fn values<'a>(&self, state: &'a State) -> Cow<'a, [f64]> {
        Cow::Owned(self.sample(&self.gas.grid, &state.y))
    }

    fn table_rows(&self, state: &State) -> Vec<Row> {
        let row = |shell: Shell| {
            let mut row = shell.row(state.t, &self.gas);
            if self.basis.channels.len() > 1 {
                row.push(("anisotropy", self.anisotropy_at(&state.y, shell.speed)));
            }
            row
        };
        self.shells(&state.y).into_iter().map(row).collect()
    }

    fn findings(&self, state: &State) -> Findings {
        let mut findings = self.ending(state).findings();
        self.add_driven_findings(state, &mut findings);
        findings
    }

    fn history(&self) -> Value {
        json!(self.history)
    }

    fn restore(&mut self, history: Value) -> serde_json::Result<()> {
        self.history = serde_json::from_value(history)?;
        Ok(())
    }
}
