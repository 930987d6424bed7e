//! The lowest point of a trap, and its frequencies.

use faer::{Mat, Side};

use super::potential::Potential;
use super::terms::Term;
use super::terms::extent::{Extent, least_width};
use crate::physics::constants::{BOLTZMANN, NANOKELVIN};
use crate::physics::{Vector, add_scaled, difference, dot, squared_distance, unit_vector};

/// A step towards a minimum crosses at most this share of a term's width or length.
const LONGEST_STEP: f64 = 0.2;

/// A step that is shorter than this share of every width and length has arrived.
const SHORTEST_STEP: f64 = 1e-7;

const MAX_STEPS: usize = 200;

/// The lowest point of a trap.
#[derive(Clone, Copy)]
pub(crate) struct Well {
    pub place: Vector,
    /// The principal frequencies in radians a second, from the lowest up. A flat or pointed bottom has none.
    pub frequencies: Option<Vector>,
}

/// The principal curvatures from the lowest up, each with its direction. They are differences over `step`.
fn curvatures(potential: &Potential, place: Vector, step: f64) -> Option<[(f64, Vector); 3]> {
    let columns: [Vector; 3] = std::array::from_fn(|axis| {
        let gradient = |shift: f64| potential.gradient(add_scaled(place, shift, unit_vector(axis)));
        difference(gradient(step), gradient(-step))
    });
    let hessian = Mat::from_fn(3, 3, |i, j| (columns[i][j] + columns[j][i]) / (4.0 * step));
    let eigen = hessian.self_adjoint_eigen(Side::Lower).ok()?;
    Some(std::array::from_fn(|index| (eigen.S()[index], std::array::from_fn(|axis| eigen.U()[(axis, index)]))))
}

/// Goes downhill by Newton's method. `None` if that leads out of the trap.
fn descend(potential: &Potential, extents: &[Extent], mut place: Vector) -> Option<Well> {
    let width = least_width(extents);
    for _ in 0..MAX_STEPS {
        let gradient = potential.gradient(place);
        let curvatures = curvatures(potential, place, 1e-5 * width)?;
        let mut step = [0.0; 3];
        for (curvature, direction) in curvatures {
            step = add_scaled(step, -dot(gradient, direction) / curvature.abs(), direction);
        }
        if !dot(step, step).is_finite() {
            return None;
        }
        let size = extents.iter().map(|extent| extent.size_of(step)).fold(0.0, f64::max);
        let (lowest, softest) = curvatures[0];
        if size >= SHORTEST_STEP {
            place = add_scaled(place, (LONGEST_STEP / size).min(1.0), step);
        } else if lowest > 0.0 {
            let frequency = |(curvature, _): (f64, _)| (curvature * BOLTZMANN * NANOKELVIN / potential.mass).sqrt();
            return Some(Well { place, frequencies: Some(curvatures.map(frequency)) });
        } else {
            // This is a saddle, such as lies between two foci.
            place = add_scaled(place, LONGEST_STEP * width, softest);
        }
    }
    None
}

/// The well in the brightest light, of those that lie near the centre of a term or a crossing of two.
pub(crate) fn find(potential: &Potential) -> Option<Well> {
    if let Some(place) = potential.terms().find_map(Term::bottom_without_curvature) {
        return Some(Well { place, frequencies: None });
    }
    let wells = all(potential).into_iter();
    wells.min_by(|a, b| potential.local_energy(a.place).total_cmp(&potential.local_energy(b.place)))
}

/// The places from which wells are sought: the centre of each term, and each crossing of two.
fn starts(extents: &[Extent]) -> Vec<Vector> {
    let mut starts: Vec<Vector> = extents.iter().map(|extent| extent.centre).collect();
    for extent in extents {
        starts.extend(extents.iter().filter_map(|other| extent.nearest_to(other)));
    }
    starts.dedup();
    starts
}

/// The smooth wells that lie downhill from [`starts`]. One well may come several times.
fn all(potential: &Potential) -> Vec<Well> {
    let extents = potential.extents();
    starts(&extents).into_iter().filter_map(|start| descend(potential, &extents, start)).collect()
}

/// The highest energy on the straight way between two places.
pub(crate) fn highest_between(potential: &Potential, from: Vector, to: Vector) -> f64 {
    let way = difference(to, from);
    let widths = dot(way, way).sqrt() / least_width(&potential.extents());
    let points = (50.0 * widths).clamp(1.0, 2e3) as u32;
    let at = |point: u32| add_scaled(from, f64::from(point) / f64::from(points), way);
    (0..=points).map(|point| potential.energy(at(point))).fold(f64::NEG_INFINITY, f64::max)
}

/// Another well of a potential. Its energies count from the bottom of the first.
pub(crate) struct OtherWell {
    pub distance: f64,
    pub bottom: f64,
    /// The highest energy on the way there.
    pub barrier: f64,
}

/// Every well but the one that a place lies in.
pub(crate) fn others(potential: &Potential, place: Vector) -> Vec<OtherWell> {
    let extents = potential.extents();
    let has_several_starts = starts(&extents).len() > 1;
    let Some(own) = has_several_starts.then(|| near_or_brightest(potential, Some(place))).flatten() else {
        return Vec::new();
    };
    let lowest = potential.energy(own.place);
    let seen_from_own = |well: Well| OtherWell {
        distance: squared_distance(well.place, own.place).sqrt(),
        bottom: potential.energy(well.place) - lowest,
        barrier: highest_between(potential, own.place, well.place) - lowest,
    };
    all(potential).into_iter().map(seen_from_own).filter(|well| well.distance > 0.01 * least_width(&extents)).collect()
}

/// The well that a place lies in, if that is no more than a width or a length of some term away.
pub(crate) fn near(potential: &Potential, place: Vector) -> Option<Well> {
    let extents = potential.extents();
    let well = descend(potential, &extents, place)?;
    let step = difference(well.place, place);
    extents.iter().any(|extent| extent.size_of(step) <= 1.0).then_some(well)
}

/// The well that a place lies in, or else the one that [`find`] gives.
pub(crate) fn near_or_brightest(potential: &Potential, place: Option<Vector>) -> Option<Well> {
    place.and_then(|place| near(potential, place)).or_else(|| find(potential))
}
