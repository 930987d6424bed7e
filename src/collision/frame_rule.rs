//! The rule of the `frames` scheme: directions in perpendicular pairs, and the rotations that reach them.

use std::f64::consts::{FRAC_PI_2, PI};

use super::directions::{Direction, fejer_side, fejer_weight};
use super::symmetry::Item;
use crate::physics::{Vector, add_scaled};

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

pub(super) struct FrameRule {
    /// The angle of each rotation.
    pub angles: Vec<f64>,
    pub frames: Vec<Frame>,
    /// The two directions of each frame.
    pub items: Vec<Item>,
}

/// The `count` angles (j + shift)·π/(2·count), each moved by a right angle into (−π/4, π/4].
fn angles(count: usize, shift: f64) -> impl Iterator<Item = f64> + Clone {
    let turn = move |j: usize| (j as f64 + shift) / count as f64;
    (0..count).map(turn).map(|turn| FRAC_PI_2 * if turn > 0.5 { turn - 1.0 } else { turn })
}

/// The two axes of a plane after a rotation by `angle`.
fn rotate([u, w]: [Vector; 2], angle: f64) -> [Vector; 2] {
    let (sin, cos) = angle.sin_cos();
    [add_scaled(u.map(|u| cos * u), -sin, w), add_scaled(w.map(|w| cos * w), sin, u)]
}

impl Frame {
    fn directions(&self, angles: &[f64]) -> Item {
        let x_and_y = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
        let plane = match self.azimuth {
            None => x_and_y,
            Some(azimuth) => {
                let rotated = rotate(x_and_y, angles[azimuth.rotation]);
                [[0.0, 0.0, 1.0], rotated[usize::from(azimuth.swapped)]]
            }
        };
        let axes = rotate(plane, angles[self.rotation]);
        axes.into_iter().zip(self.weights).map(|(axis, weight)| Direction { axis, weight }).collect()
    }
}

impl FrameRule {
    /// The rule that has `count` directions.
    pub fn new(dim: usize, count: usize) -> Self {
        let mut all_angles = Vec::new();
        let mut frames = Vec::new();
        if dim == 2 {
            all_angles.extend(angles(count / 2, 0.0));
            for rotation in 0..count / 2 {
                frames.push(Frame { azimuth: None, rotation, weights: [PI / count as f64; 2] });
            }
        } else {
            let side = fejer_side(count);
            let half = side / 2;
            all_angles.extend(angles(half, 0.5));
            all_angles.extend(angles(half, 0.0));
            for index in 0..side {
                let azimuth = Some(Azimuth { rotation: half + index / 2, swapped: index % 2 == 1 });
                for (rotation, angle) in angles(half, 0.5).enumerate() {
                    let weights = [angle, angle + FRAC_PI_2].map(|polar| fejer_weight(side, polar));
                    frames.push(Frame { azimuth, rotation, weights });
                }
            }
        }
        let items = frames.iter().map(|frame| frame.directions(&all_angles)).collect();
        Self { angles: all_angles, frames, items }
    }
}
