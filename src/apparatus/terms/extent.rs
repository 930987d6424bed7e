//! Where a term of the potential lies, and how long and wide it is. The search for a well and the survey need no more.

use crate::physics::{Vector, add_scaled, cross, difference, dot};

/// An elongated region, such as the focus of a beam.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub centre: Vector,
    /// The direction in which it is longest.
    pub axis: Vector,
    /// Two directions at right angles to the axis.
    pub across: [Vector; 2],
    /// The distance over which the term changes in each of the directions `across`.
    pub widths: [f64; 2],
    /// The distance along the axis over which each width changes.
    pub lengths: [f64; 2],
}

/// The shortest distance over which any of these terms changes.
pub(crate) fn least_width(extents: &[Extent]) -> f64 {
    extents.iter().flat_map(|extent| extent.widths).fold(f64::INFINITY, f64::min)
}

impl Extent {
    /// The size of a step, in units of the width or the length in its direction.
    pub fn size_of(&self, step: Vector) -> f64 {
        let sideways = |side: usize| dot(step, self.across[side]).abs() / self.widths[side];
        let lengthways = dot(step, self.axis).abs() / self.lengths[0].min(self.lengths[1]);
        lengthways.max(sideways(0)).max(sideways(1))
    }

    /// The point on this axis that is nearest to the other's axis, unless they are parallel.
    pub fn nearest_to(&self, other: &Self) -> Option<Vector> {
        let normal = cross(other.axis, cross(self.axis, other.axis));
        let slope = dot(self.axis, normal);
        let distance = dot(difference(other.centre, self.centre), normal) / slope;
        (slope.abs() > 1e-6).then(|| add_scaled(self.centre, distance, self.axis))
    }
}
