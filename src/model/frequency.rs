//! About how often a particle collides, which sets the scales of time.

use super::start;
use crate::collision::spec::{OperatorSpec, Scheme};
use crate::physics::grid::Grid;
use crate::physics::moments::Moments;
use crate::physics::squared_distance;
use crate::settings::Settings;

#[derive(Clone, Copy)]
pub(super) struct Frequency {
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

    /// ν at each node: that at the squared speed |v − u|² + κθ. It is the loss rate of a Maxwellian both at
    /// v = u and far from it, for κ = 2·(Γ((d + γ)/2)/Γ(d/2))^(2/γ).
    pub fn loss_rates(&self, grid: &Grid, moments: &Moments) -> Vec<f64> {
        let half = 0.5 * grid.dim() as f64;
        let kappa =
            2.0 * ((libm::lgamma(half + 0.5 * self.gamma) - libm::lgamma(half)) * 2.0 / self.gamma.max(1e-6)).exp();
        // No gas is that far out, and the stepper takes ν·dt up to a few hundred.
        let most = 100.0 * self.thermal(moments);
        grid.sample(|v| {
            most.min(moments.mass * self.at(squared_distance(v, moments.velocity) + kappa * moments.energy / half))
        })
    }
}
