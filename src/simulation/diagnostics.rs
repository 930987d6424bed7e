//! What is measured at each step.

use super::problem::{Problem, State};
use crate::fft::field::FieldFft;
use crate::fft::modes::Modes;
use crate::physics::equilibrium::Equilibrium;
use crate::physics::gas::entropy_density;
use crate::physics::grid::Grid;
use crate::physics::moments::{Moments, integrate};
use crate::physics::{Vector, difference, max_norm, squared_distance};

/// The outer part of the box, or of the spectrum, starts at this share of its extent.
const OUTER: f64 = 0.75;

/// Measurements of one state: a row of `diagnostics.csv`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnostics {
    /// Steps taken.
    pub step: u64,
    /// The time.
    pub t: f64,
    /// The step that led here.
    pub dt: f64,
    /// The box.
    pub grid: Grid,
    /// Mass, mean velocity and internal energy.
    pub moments: Moments,
    /// ∫ (v − u)(v − u) f / ρ, as xx, yy, xy, zz, xz, yz.
    pub stress: [f64; 6],
    /// H = ∫ f ln f + (1 − αf) ln(1 − αf)/α over the nodes where it is defined. It falls.
    pub entropy: f64,
    /// ∫ |f| over the other nodes, where f is negative or above 1/α.
    pub inadmissible_mass: f64,
    /// The ℓ1, ℓ2 and ℓ∞ norms of f.
    pub norms: [f64; 3],
    /// The same norms of f minus the limit state; NaN beyond saturation.
    pub distances: [f64; 3],
    /// The least value of f.
    pub min_f: f64,
    /// The greatest value of f.
    pub max_f: f64,
    /// f at the node nearest to the mean velocity.
    pub central_f: f64,
    /// The mass within half a thermal speed of the mean velocity, where a condensate gathers.
    pub core_mass: f64,
    /// The ℓ1 norm of the conservation correction over that of f, per unit time.
    pub correction: f64,
    /// The share of the ℓ2 norm in modes beyond ¾ of the Nyquist wave number on some axis.
    pub nyquist_share: f64,
    /// The share of the mass beyond ¾ of the half-width on some axis.
    pub edge_share: f64,
}

impl Diagnostics {
    /// Each column's name and value.
    pub(crate) fn columns(&self) -> Vec<(&'static str, f64)> {
        let dim = self.grid.dim();
        let mut columns = vec![("t", self.t), ("mass", self.moments.mass)];
        columns.extend(["u_x", "u_y", "u_z"].into_iter().zip(self.moments.velocity).take(dim));
        columns.extend([
            ("energy", self.moments.energy),
            ("entropy", self.entropy),
            ("min_f", self.min_f),
            ("max_f", self.max_f),
        ]);
        columns
            .extend(["l1_to_equilibrium", "l2_to_equilibrium", "linf_to_equilibrium"].into_iter().zip(self.distances));
        columns.extend(["l1", "l2", "linf"].into_iter().zip(self.norms));
        columns.push(("kinetic_energy", self.moments.kinetic_energy()));
        let stress = ["stress_xx", "stress_yy", "stress_xy", "stress_zz", "stress_xz", "stress_yz"];
        columns.extend(stress.into_iter().zip(self.stress).take(3 * (dim - 1)));
        columns.extend([
            ("central_f", self.central_f),
            ("core_mass", self.core_mass),
            ("inadmissible_mass", self.inadmissible_mass),
            ("correction", self.correction),
            ("nyquist_share", self.nyquist_share),
            ("edge_share", self.edge_share),
            ("step", self.step as f64),
            ("dt", self.dt),
            ("half_width", self.grid.half_width()),
        ]);
        columns.extend(["centre_x", "centre_y", "centre_z"].into_iter().zip(self.grid.centre()).take(dim));
        columns
    }
}

/// The radius within which mass counts as gathered at the centre: half a thermal speed.
pub(crate) fn core_radius(limit: &Equilibrium) -> f64 {
    0.5 * limit.spread().sqrt()
}

/// The mass of a field within the core around `velocity`.
pub(crate) fn core_mass(grid: &Grid, f: &[f64], limit: &Equilibrium, velocity: Vector) -> f64 {
    let (middle, square) = (difference(velocity, grid.centre()), core_radius(limit).powi(2) * (1.0 + 1e-9));
    integrate(grid, f, |v, f| [if squared_distance(v, middle) <= square { f } else { 0.0 }])[0]
}

fn norms(grid: &Grid, field: &[f64]) -> [f64; 3] {
    let [moduli, squares] = integrate(grid, field, |_, f| [f.abs(), f * f]);
    [moduli, squares.sqrt(), max_norm(field.iter().copied())]
}

fn nyquist_share(grid: &Grid, f: &[f64], fft: &mut FieldFft) -> f64 {
    let (mut high, mut all, cut) = (0.0, 0.0, OUTER * (grid.n() / 2) as f64);
    Modes::new(grid).each(&mut fft.coefficients(f), |k, mode| {
        all += mode.norm_sqr();
        if k.iter().any(|k| k.abs() >= cut) {
            high += mode.norm_sqr();
        }
    });
    (high / all).sqrt()
}

/// Holds the limit state, sampled on the latest box.
pub(super) struct Observer {
    limit: Equilibrium,
    velocity: Vector,
    blocking: f64,
    grid: Grid,
    sampled: Vec<f64>,
}

impl Observer {
    pub fn new(problem: &Problem, grid: &Grid) -> Self {
        let (limit, velocity) = (problem.limit, problem.setup.moments.velocity);
        let blocking = problem.setup.spec.gas.blocking(grid.dim());
        Self { limit, velocity, blocking, grid: *grid, sampled: limit.sample(grid, velocity) }
    }

    pub fn measure(&mut self, state: &State, correction: f64, fft: &mut FieldFft) -> Diagnostics {
        let State { grid, f, .. } = state;
        if *grid != self.grid {
            (self.grid, self.sampled) = (*grid, self.limit.sample(grid, self.velocity));
        }
        let moments = Moments::of(grid, f);
        let inner = OUTER * grid.half_width() * (1.0 + 1e-9);
        // The sum over the edge is signed, so that the ripples of a coarse grid cancel in it.
        let [entropy, inadmissible_mass, edge] = integrate(grid, f, |v, f| {
            let edge = if v.iter().any(|v| v.abs() > inner) { f } else { 0.0 };
            entropy_density(f, self.blocking).map_or([0.0, f.abs(), edge], |entropy| [entropy, 0.0, edge])
        });
        let gap: Vec<f64> = f.iter().zip(&self.sampled).map(|(f, limit)| f - limit).collect();
        Diagnostics {
            step: state.step,
            t: state.t,
            dt: state.last_dt,
            grid: *grid,
            moments,
            stress: moments.stress(grid, f),
            entropy,
            inadmissible_mass,
            norms: norms(grid, f),
            distances: norms(grid, &gap),
            min_f: f.iter().copied().fold(f64::INFINITY, f64::min),
            max_f: f.iter().copied().fold(f64::NEG_INFINITY, f64::max),
            central_f: f[grid.position(grid.nearest_node(self.velocity))],
            core_mass: core_mass(grid, f, &self.limit, self.velocity),
            correction,
            nyquist_share: nyquist_share(grid, f, fft),
            edge_share: (edge / moments.mass).abs(),
        }
    }
}
