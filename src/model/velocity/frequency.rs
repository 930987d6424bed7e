//! About how often a particle collides, which sets the scales of time.

use super::start;
use super::truncation::kept_share;
use crate::collision::scheme::Scheme;
use crate::collision::spec::OperatorSpec;
use crate::physics::grid::Grid;
use crate::physics::moments::Moments;
use crate::physics::{difference, squared_distance};
use crate::settings::Settings;

/// Nodes and weights for the mean over a unit Gaussian.
const GAUSS_HERMITE: [(f64, f64); 5] =
    [(-2.857, 0.011_257), (-1.3556, 0.222_076), (0.0, 0.533_334), (1.3556, 0.222_076), (2.857, 0.011_257)];
/// The intervals in a table over speed.
const TABLE: usize = 512;

#[derive(Clone, Copy)]
pub(crate) struct Frequency {
    /// c·C_Φ·|S^(d−1)|, for a unit of mass.
    pub scale: f64,
    pub gamma: f64,
    /// k·a at a relative speed of 1, or 0 for a power law.
    pub range: f64,
}

impl Frequency {
    pub fn new(settings: &Settings, dim: usize) -> Self {
        Self {
            scale: start::frequency(settings, dim, 1.0),
            gamma: start::power_law(settings, dim).0,
            range: settings.unitary_range().unwrap_or(0.0),
        }
    }

    /// For a unit of mass, at a squared relative speed.
    pub fn at(&self, square: f64) -> f64 {
        self.scale * if self.gamma == 1.0 { square.sqrt() } else { square.powf(0.5 * self.gamma) }
            / (1.0 + self.range * self.range * square)
    }

    /// Of a particle of thermal speed.
    pub fn thermal(&self, moments: &Moments) -> f64 {
        moments.mass * self.at(2.0 * moments.energy)
    }

    /// The highest that an operator gives any node, for a unit of mass.
    pub fn highest(&self, spec: &OperatorSpec) -> f64 {
        let fastest = if spec.scheme == Scheme::Frames { 1.5 * spec.grid.half_width() } else { 1.2 * spec.radius };
        self.at(fastest.min(1.0 / self.range).powi(2))
    }

    /// ν at each node of a box: that at the squared speed |v − u|² + κθ. It is the loss rate of a Maxwellian both
    /// at v = u and far from it, for κ = 2·(Γ((d + γ)/2)/Γ(d/2))^(2/γ).
    ///
    /// A truncated operator loses less in the corners. Ripples there would outlive their time under a ν that is
    /// too large, and hold on to the gas's energy.
    pub fn loss_rates(&self, spec: &OperatorSpec, grid: &Grid, moments: &Moments) -> Vec<f64> {
        let half = 0.5 * grid.dim() as f64;
        let half_width = grid.half_width();
        let kappa =
            2.0 * ((libm::lgamma(half + 0.5 * self.gamma) - libm::lgamma(half)) * 2.0 / self.gamma.max(1e-6)).exp();
        let spread = moments.energy / half;
        let radius = spec.radius_on(grid);
        let whole = |square: f64| moments.mass * self.at(square + kappa * spread);
        // No gas is that far out, and the stepper takes ν·dt up to a few hundred.
        let most = 100.0 * self.thermal(moments);
        if spec.scheme == Scheme::Frames {
            return grid.sample_in_parallel(|v| most.min(whole(squared_distance(v, moments.velocity))));
        }
        let truncated = |speed: f64| {
            let share = |(along, weight): (f64, f64)| {
                let square = (speed + along * spread.sqrt()).powi(2) + (2.0 * half - 1.0) * spread;
                weight * kept_share(grid.dim(), radius, square)
            };
            whole(speed * speed) * GAUSS_HERMITE.into_iter().map(share).sum::<f64>()
        };
        let table: Vec<f64> = (0..=TABLE).map(|at| truncated(2.0 * half_width * at as f64 / TABLE as f64)).collect();
        let read = |square: f64| {
            let place = square.sqrt() * TABLE as f64 / (2.0 * half_width);
            table
                .get(place as usize..place as usize + 2)
                .map_or(0.0, |near| near[0] + place.fract() * (near[1] - near[0]))
        };
        grid.sample_in_parallel(|v| {
            // The gas, and its nearest periodic images.
            let offsets = difference(v, moments.velocity).map(f64::abs);
            let image = |mirrored: usize| {
                let offset = |axis: usize| offsets[axis] - 2.0 * half_width * (mirrored >> axis & 1) as f64;
                read((0..grid.dim()).map(|axis| offset(axis).powi(2)).sum())
            };
            most.min((0..1 << grid.dim()).map(image).sum())
        })
    }
}
