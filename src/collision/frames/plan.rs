//! The frames of the `frames` scheme, which its CPU and GPU paths share.

use crate::collision::symmetry::Item;
use crate::physics::{Vector, add_scaled};
use std::f64::consts::{FRAC_PI_2, PI};

use num_complex::Complex64 as Complex;

use crate::collision::directions::{Direction, fejer_side, fejer_weight};
use crate::collision::spec::OperatorSpec;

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

/// The rotation about z that some frames share. In 3D their plane is (u, w) = (z, x), or (z, y)
/// when `swapped`.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Azimuth {
    pub rotation: usize,
    pub swapped: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// `None` in 2D, where (u, w) = (x, y).
    pub azimuth: Option<Azimuth>,
    pub rotation: usize,
    /// The weights of the directions u and w.
    pub weights: [f64; 2],
}

pub(super) struct Plan {
    /// B̃·h^(2d−2).
    pub scale: f64,
    /// W by |i − a|.
    pub line_weights: Vec<f64>,
    pub rotations: Vec<Rotation>,
    /// Frames of one azimuth are neighbours.
    pub frames: Vec<Frame>,
}

/// The `count` angles (j + shift)·π/(2·count), each moved by a right angle into (−π/4, π/4].
fn angles(count: usize, shift: f64) -> impl Iterator<Item = f64> + Clone {
    let turn = move |j: usize| (j as f64 + shift) / count as f64;
    (0..count).map(turn).map(|turn| FRAC_PI_2 * if turn > 0.5 { turn - 1.0 } else { turn })
}

/// The angles of the rotations, and every frame of the rule with its two directions.
fn layout(spec: &OperatorSpec) -> (Vec<f64>, Vec<Frame>, Vec<Item>) {
    let count = spec.direction_count();
    let (angles, frames): (Vec<f64>, Vec<Frame>) = if spec.grid.dim() == 2 {
        let frame = |rotation: usize| Frame { azimuth: None, rotation, weights: [PI / count as f64; 2] };
        (angles(count / 2, 0.0).collect(), (0..count / 2).map(frame).collect())
    } else {
        let side = fejer_side(count);
        let (half, polar) = (side / 2, angles(side / 2, 0.5));
        let frames = (0..side).flat_map(|azimuth| {
            polar.clone().enumerate().map(move |(j, angle)| Frame {
                azimuth: Some(Azimuth { rotation: half + azimuth / 2, swapped: azimuth % 2 == 1 }),
                rotation: j,
                weights: [angle, angle + FRAC_PI_2].map(|polar| fejer_weight(side, polar)),
            })
        });
        (polar.clone().chain(angles(half, 0.0)).collect(), frames.collect())
    };
    let (x, y, z) = ([1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]);
    let turned = |[u, w]: [Vector; 2], rotation: usize| {
        let (sin, cos) = angles[rotation].sin_cos();
        [add_scaled(u.map(|u| cos * u), -sin, w), add_scaled(w.map(|w| cos * w), sin, u)]
    };
    let item = |frame: &Frame| {
        let plane = frame
            .azimuth
            .map_or([x, y], |Azimuth { rotation, swapped }| [z, turned([x, y], rotation)[usize::from(swapped)]]);
        turned(plane, frame.rotation)
            .into_iter()
            .zip(frame.weights)
            .map(|(axis, weight)| Direction { axis, weight })
            .collect()
    };
    let items = frames.iter().map(item).collect();
    (angles, frames, items)
}

/// The two directions of each frame.
pub(crate) fn items(spec: &OperatorSpec) -> Vec<Item> {
    layout(spec).2
}

impl Plan {
    pub fn new(spec: &OperatorSpec) -> Self {
        let (dim, n, (angles, frames, items)) = (spec.grid.dim(), spec.grid.n(), layout(spec));
        let mut line_weights = vec![1.0; n];
        if dim == 3 {
            // The trapezoid rule for |ρ|, corrected for its kink at zero.
            line_weights = (0..n).map(|m| m as f64).collect();
            line_weights[1] -= 47.0 / 3780.0;
            line_weights[2] += 31.0 / 30240.0;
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
