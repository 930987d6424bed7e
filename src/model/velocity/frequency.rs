//! About how often a particle collides, which sets the scales of time.

use super::start;
use super::truncation::kept_share;
use crate::collision::scheme::Scheme;
use crate::collision::spec::OperatorSpec;
use crate::physics::grid::Grid;
use crate::physics::moments::Moments;
use crate::physics::squared_distance;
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

    /// The collision rate for a unit of mass, at a squared relative speed.
    pub fn at(&self, square: f64) -> f64 {
        self.scale * if self.gamma == 1.0 { square.sqrt() } else { square.powf(0.5 * self.gamma) }
            / (1.0 + self.range * self.range * square)
    }

    /// The collision rate of a particle of thermal speed.
    pub fn thermal(&self, moments: &Moments) -> f64 {
        moments.mass * self.at(2.0 * moments.energy)
    }

    /// The highest collision rate that an operator gives any node, for a unit of mass.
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
                .map_or(0.0, |near| near[0] + (place - f64::from(place as u32)) * (near[1] - near[0]))
        };
        // Along each axis, the squared distances from the gas and from its nearest periodic image.
        let mut squares = [(); 3].map(|()| vec![[0.0; 2]; grid.n()]);
        for ((squares, nodes), mean) in squares.iter_mut().zip(grid.axes()).zip(moments.velocity).take(grid.dim()) {
            for (squares, v) in squares.iter_mut().zip(nodes) {
                let offset = (v - mean).abs();
                *squares = [offset * offset, (offset - 2.0 * half_width) * (offset - 2.0 * half_width)];
            }
        }
        // Most images are so far away that the radius keeps none of their collisions.
        let last_entry = table.iter().rposition(|&rate| rate != 0.0).unwrap_or(0);
        let reach = 2.0 * half_width * (last_entry + 2) as f64 / TABLE as f64;
        grid.sample_by_index(|[x, y, z]| {
            let mut rate = 0.0;
            for image in 0..1 << grid.dim() {
                let square = squares[0][x][image & 1] + squares[1][y][image >> 1 & 1] + squares[2][z][image >> 2];
                if square < reach * reach {
                    rate += read(square);
                }
            }
            most.min(rate)
        })
    }
}
