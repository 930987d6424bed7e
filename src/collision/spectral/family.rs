//! Directions that differ by a swap or mirrors of y and z.
//!
//! They share the transform along x of a shifted field, and their multipliers have the same rows in
//! another order.

use crate::collision::directions::Direction;
use crate::physics::{Vector, max_difference};

pub(super) struct Family {
    /// The direction that stands for the family. It has x ≥ 0 and y ≥ z ≥ 0.
    pub axis: Vector,
    /// The directions in the family. Each has the x of `axis`.
    pub members: Vec<Direction>,
}

pub(super) fn families(directions: &[Direction]) -> Vec<Family> {
    let mut families: Vec<Family> = Vec::new();
    for direction in directions {
        // A job serves e and −e alike.
        let [x, y, z] = direction.axis.map(|component| component * direction.axis[0].signum());
        let member = Direction { axis: [x, y, z], ..*direction };
        let axis = [x, y.abs().max(z.abs()), y.abs().min(z.abs())];
        match families.iter_mut().find(|family| max_difference(&family.axis, &axis) < 2e-15) {
            Some(family) => family.members.push(member),
            None => families.push(Family { axis, members: vec![member] }),
        }
    }
    families
}

/// Where the family's multiplier has the row that a member's has at the offset `at`.
pub(super) fn row_of(n: usize, [_, y, z]: Vector, at: usize) -> usize {
    let signed = |index: usize, component: f64| if component < 0.0 && index > 0 { n - index } else { index };
    let along_y = signed(at / n % n, y);
    let along_z = signed(at / (n * n), z);
    n * if z.abs() > y.abs() { along_y * n + along_z } else { along_z * n + along_y }
}
