//! What is measured at each step.

use crate::model::observer::Row;
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::physics::moments::Moments;
use crate::physics::{Vector, difference, squared_distance};

/// The `nyquist_share` at which the error is 1 to 2% of the change in f; docs/accuracy.md has the
/// calibration.
pub(crate) const NYQUIST_LIMIT: f64 = 1e-2;

/// The wave number from which a mode counts as near the Nyquist mode.
pub(crate) fn high_wave_number(grid: &Grid) -> f64 {
    0.75 * (grid.n() / 2) as f64
}

/// Whether a state with this `nyquist_share` counts as resolved.
pub(crate) fn is_resolved(nyquist_share: f64) -> bool {
    nyquist_share <= NYQUIST_LIMIT
}

/// Measurements of one state: a row of `diagnostics.csv`. In a slab, integrals run over x too, and
/// distances are those to the equilibrium of each cell.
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
    /// H = ∫ f ln f + (1 − αf) ln(1 − αf)/α, with the moduli of negative arguments. It falls.
    pub entropy: f64,
    /// ∫ |f| over the nodes where f is negative or above 1/α.
    pub inadmissible_mass: f64,
    /// The ℓ1, ℓ2 and ℓ∞ norms of f.
    pub norms: [f64; 3],
    /// The ℓ1, ℓ2 and ℓ∞ norms of f minus the limit state; NaN beyond saturation.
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
    /// The share of the ℓ2 norm in modes beyond ¾ of the Nyquist wave number on some axis. The `graded`
    /// scheme has no such modes, and repeats here what its diagnostics call `roughness`.
    pub nyquist_share: f64,
    /// The share of the mass beyond ¾ of the half-width on some axis.
    pub edge_share: f64,
    pub(crate) condensate_mass: f64,
    pub(crate) potential_energy: f64,
}

impl Diagnostics {
    /// The mass n0 of the ground mode, which the moments and the stress include. Only the `graded`
    /// scheme has one.
    pub fn condensate_mass(&self) -> f64 {
        self.condensate_mass
    }

    /// ∫ (|v|²/2 + V)·f, with the potential V of a slab.
    pub fn total_energy(&self) -> f64 {
        0.5 * self.moments.kinetic_energy() + self.potential_energy
    }

    /// The columns that every gas over velocity has.
    pub(crate) fn columns(&self) -> Row {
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
    let middle = difference(velocity, grid.centre());
    // A node on the very rim counts, whichever way it rounds.
    let radius = core_radius(limit) * (1.0 + 5e-10);
    let low = grid.nearest_node(velocity.map(|component| component - radius));
    let high = grid.nearest_node(velocity.map(|component| component + radius));
    let depth = if grid.dim() == 3 { low[2]..=high[2] } else { grid.n() / 2..=grid.n() / 2 };
    let mut sum = 0.0;
    for x in low[0]..=high[0] {
        for y in low[1]..=high[1] {
            for z in depth.clone() {
                let offset = [x, y, z].map(|index| grid.offset(index));
                if squared_distance(offset, middle) <= radius * radius {
                    sum += f[grid.position([x, y, z])];
                }
            }
        }
    }
    sum * grid.cell_volume()
}
