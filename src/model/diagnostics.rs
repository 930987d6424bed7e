//! What is measured at each step.

use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::physics::moments::Moments;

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
    pub(crate) graded: Option<GradedDiagnostics>,
    pub(crate) slab: Option<SlabDiagnostics>,
}

/// What only a slab has to tell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SlabDiagnostics {
    pub centre_of_mass: f64,
    /// The standard deviation of x.
    pub width: f64,
    pub potential_energy: f64,
    /// By what share the profiles changed in a unit of time, over the last step.
    pub change: f64,
    /// The cells that have the largest `nyquist_share`, `edge_share` and f.
    pub roughest: usize,
    pub widest: usize,
    pub fullest: usize,
    /// The cell that is nearest to condensing or saturating, and its ħ/ħ*.
    pub densest: (usize, f64),
    /// A cell that holds mass and has no equilibrium on this grid.
    pub unfitted: Option<usize>,
}

/// What only a graded basis has to tell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct GradedDiagnostics {
    pub condensate_mass: f64,
    /// The share of the mass in degrees above 0.
    pub anisotropy: f64,
    /// The highest degree that is still followed.
    pub harmonics: usize,
    /// An estimate of the share beyond that degree.
    pub missing_share: f64,
}

impl Diagnostics {
    /// The mass n0 of the ground mode, which the moments and the stress include. Only the `graded`
    /// scheme has one.
    pub fn condensate_mass(&self) -> f64 {
        self.graded.map_or(0.0, |graded| graded.condensate_mass)
    }

    /// ∫ (|v|²/2 + V)·f, with the potential V of a slab.
    pub fn total_energy(&self) -> f64 {
        0.5 * self.moments.kinetic_energy() + self.slab.map_or(0.0, |slab| slab.potential_energy)
    }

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
        if let Some(GradedDiagnostics { condensate_mass, anisotropy, harmonics, .. }) = self.graded {
            columns.extend([
                ("condensate_mass", condensate_mass),
                ("anisotropy", anisotropy),
                ("harmonics", harmonics as f64),
            ]);
        }
        if let Some(SlabDiagnostics { centre_of_mass, width, potential_energy, change, .. }) = self.slab {
            columns.extend([
                ("centre_of_mass", centre_of_mass),
                ("width", width),
                ("potential_energy", potential_energy),
                ("total_energy", self.total_energy()),
                ("change", change),
            ]);
        }
        columns
    }
}

/// The radius within which mass counts as gathered at the centre: half a thermal speed.
pub(crate) fn core_radius(limit: &Equilibrium) -> f64 {
    0.5 * limit.spread().sqrt()
}
