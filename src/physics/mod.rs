//! The gas and its velocity grid, with no device and no I/O.

pub(crate) mod constants;
pub(crate) mod degeneracy;
pub(crate) mod equilibrium;
pub(crate) mod gas;
pub(crate) mod grid;
pub(crate) mod initial;
pub(crate) mod integrals;
pub(crate) mod interpolation;
pub(crate) mod moments;
pub(crate) mod parallel;
pub(crate) mod quadrature;
pub(crate) mod radial;
pub(crate) mod resample;
pub(crate) mod riemann;
pub(crate) mod splines;

/// A velocity or a direction. In 2D the last component is zero.
pub(crate) type Vector = [f64; 3];

pub(crate) fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// a + factor·b.
pub(crate) fn add_scaled(a: Vector, factor: f64, b: Vector) -> Vector {
    [a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]]
}

pub(crate) fn difference(a: Vector, b: Vector) -> Vector {
    add_scaled(a, -1.0, b)
}

pub(crate) fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// The unit vector along an axis.
pub(crate) fn unit_vector(axis: usize) -> Vector {
    std::array::from_fn(|other| f64::from(other == axis))
}

pub(crate) fn squared_distance(a: Vector, b: Vector) -> f64 {
    let d = difference(a, b);
    dot(d, d)
}

/// The ℓ∞ norm. Unlike `f64::max`, it lets a NaN through.
pub(crate) fn max_norm(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |max, x| if x.abs() > max || x.is_nan() { x.abs() } else { max })
}

/// max |a − b|.
pub(crate) fn max_difference(a: &[f64], b: &[f64]) -> f64 {
    max_norm(a.iter().zip(b).map(|(a, b)| a - b))
}

/// max |actual − expected| / max |expected|.
pub(crate) fn relative_error(actual: &[f64], expected: &[f64]) -> f64 {
    max_difference(actual, expected) / max_norm(expected.iter().copied())
}

/// |S^(d−1)|, the measure of the unit sphere.
pub(crate) fn sphere_measure(dim: usize) -> f64 {
    2.0 * std::f64::consts::PI * (dim - 1) as f64
}

/// The x at which the parabola through three points is highest. The middle one must be the highest of them.
pub(crate) fn summit(before: [f64; 2], at: [f64; 2], after: [f64; 2]) -> f64 {
    let rise = (at[1] - before[1]) / (at[0] - before[0]);
    let fall = (at[1] - after[1]) / (after[0] - at[0]);
    let share = if rise + fall > 0.0 { rise / (rise + fall) } else { 0.5 };
    0.5 * (before[0] + at[0] + share * (after[0] - before[0]))
}

/// Narrows a range by so many halvings to the point at which a condition stops holding. The crate `roots` needs a
/// continuous function that changes its sign. This needs only a yes or a no, and ends at an edge if that never changes.
pub(crate) fn bisect([mut low, mut high]: [f64; 2], halvings: u32, mut holds: impl FnMut(f64) -> bool) -> [f64; 2] {
    for _ in 0..halvings {
        let middle = 0.5 * (low + high);
        if holds(middle) {
            low = middle;
        } else {
            high = middle;
        }
    }
    [low, high]
}
