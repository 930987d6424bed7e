//! The frames of the `frames` scheme, which its CPU and GPU paths share.

use std::f64::consts::PI;

use num_complex::Complex64 as Complex;

use crate::collision::frame_rule::{Frame, FrameRule};
use crate::collision::spec::OperatorSpec;

/// What the trapezoid rule for |ρ| needs one and two nodes from its kink at zero.
pub(super) const KINK_CORRECTIONS: [f64; 2] = [-47.0 / 3780.0, 31.0 / 30240.0];

/// The shear g(u, w) = f(u, w + slope·u), which multiplies mode k of row u by
/// e^(2πi·slope·k·u/n). The integer k·u splits into two digits, each with its own short table.
pub(super) struct Shear {
    /// The low digits, then the high ones; each table has `radix(n)` entries.
    pub phases: Vec<Complex>,
}

/// The base in which |k·u| ≤ n²/4 has two digits.
pub(super) fn radix(n: usize) -> usize {
    (n / 2 + 1).next_power_of_two()
}

impl Shear {
    fn new(n: usize, slope: f64) -> Self {
        let radix = radix(n);
        let products = (0..radix).chain((0..radix).map(|high| high * radix));
        Self { phases: products.map(|product| Complex::cis(2.0 * PI * slope * product as f64 / n as f64)).collect() }
    }
}

/// A rotation of the (u, w) plane by at most π/4: a shear along w, one along u, and the first again.
pub(super) struct Rotation {
    pub outer: Shear,
    pub inner: Shear,
}

impl Rotation {
    fn new(n: usize, angle: f64) -> Self {
        Self { outer: Shear::new(n, -(0.5 * angle).tan()), inner: Shear::new(n, angle.sin()) }
    }
}

pub(super) struct Plan {
    /// The factor B̃·h^(2d−2), which takes a frame's sums from units of the spacing h to Q.
    pub scale: f64,
    /// The quadrature weight W[i, a] of |z|^(d−2), listed by |i − a|.
    pub line_weights: Vec<f64>,
    pub rotations: Vec<Rotation>,
    /// Frames of one azimuth are neighbours.
    pub frames: Vec<Frame>,
}

impl Plan {
    pub fn new(spec: &OperatorSpec) -> Self {
        let dim = spec.grid.dim();
        let n = spec.grid.n();
        let FrameRule { angles, frames, items } = FrameRule::new(dim, spec.direction_count());
        let mut line_weights = vec![1.0; n];
        if dim == 3 {
            line_weights = (0..n).map(|m| m as f64).collect();
            line_weights[1] += KINK_CORRECTIONS[0];
            line_weights[2] += KINK_CORRECTIONS[1];
        }
        let weighted = |(first, size): (usize, f64)| Frame {
            weights: frames[first].weights.map(|weight| size * weight),
            ..frames[first]
        };
        Self {
            scale: spec.kernel.at(dim, 1.0, 1.0) * spec.grid.spacing().powi(2 * dim as i32 - 2),
            line_weights,
            rotations: angles.into_iter().map(|angle| Rotation::new(n, angle)).collect(),
            frames: spec.own_orbits(&items).into_iter().map(weighted).collect(),
        }
    }
}
