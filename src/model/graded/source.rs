//! The start as a function of velocity, in the scheme's own units and axes.

use faer::{Mat, Side};

use crate::collision::graded::harmonics::{Axes, along};
use crate::model::velocity::start::Start;
use crate::physics::initial::Shape;
use crate::physics::moments::Moments;
use crate::physics::{Vector, add_scaled, difference, dot, max_norm, squared_distance};

const LAB: Axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// A Gaussian is negligible beyond this many standard deviations.
const TAIL: f64 = 7.5;

/// What the scheme's 1 stands for, and how its axes lie.
#[derive(Clone, Copy)]
pub(super) struct Units {
    pub mass: f64,
    pub speed: f64,
    /// The unit of f, which is mass/speed³.
    pub density: f64,
    pub origin: Vector,
    pub axes: Axes,
}

impl Units {
    pub fn new(moments: &Moments, spread: f64) -> Self {
        let mass = moments.mass;
        let speed = spread.sqrt();
        Self { mass, speed, density: mass / speed.powi(3), origin: moments.velocity, axes: LAB }
    }

    pub fn reduce(&self, velocity: Vector) -> Vector {
        self.axes.map(|axis| dot(axis, difference(velocity, self.origin)) / self.speed)
    }
}

pub(super) struct Source {
    start: Start,
    pub units: Units,
    /// ∫ f·r²/2.
    pub energy: f64,
    /// The largest temperature along any axis of any part.
    pub hottest: f64,
    /// No particle starts beyond this speed, or is soon knocked beyond it.
    pub reach: f64,
}

/// The share of the mass below which a part of the start is noise, not physics.
fn noise(start: &Start) -> f64 {
    if matches!(start, Start::Formula(_)) { 1e-10 } else { 1e-4 }
}

/// The principal axes of a stress, with the one whose temperature stands most apart last, and the
/// largest temperature. The laboratory's axes are kept where they will do, since a repeated
/// eigenvalue leaves its axes open.
fn principal_axes([xx, yy, xy, zz, xz, yz]: [f64; 6], noise: f64) -> (Axes, f64) {
    let mut pairs: Vec<(f64, Vector)> = [xx, yy, zz].into_iter().zip(LAB).collect();
    let matrix = [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]];
    if max_norm([xy, xz, yz]) > 0.1 * noise * (xx + yy + zz)
        && let Ok(eigen) = Mat::from_fn(3, 3, |i, j| matrix[i][j]).self_adjoint_eigen(Side::Lower)
    {
        pairs = (0..3).map(|k| (eigen.S()[k], std::array::from_fn(|i| eigen.U()[(i, k)]))).collect();
    }
    let apart = |pair: &(f64, Vector)| (3.0 * pair.0 - (xx + yy + zz)).abs();
    pairs.sort_by(|a, b| apart(a).total_cmp(&apart(b)));
    (std::array::from_fn(|k| pairs[k].1), pairs.iter().map(|pair| pair.0).fold(0.0, f64::max))
}

impl Source {
    /// `spread` is θ of the limit state.
    pub fn new(start: Start, spread: f64) -> Self {
        let moments = start.moments(3);
        let stress = match &start {
            Start::Formula(shape) => shape.stress(),
            Start::Array(grid, f) => Moments::with_stress(grid, f).1,
        };
        let (axes, widest) = principal_axes(stress, noise(&start));
        let (hottest, reach) = match &start {
            Start::Formula(Shape::Maxwellians(clouds)) => {
                clouds.iter().fold((widest, 0.0), |(hottest, reach), cloud| {
                    // Two particles of one speed can leave one of them √2 times as fast.
                    let drift = (2.0 * squared_distance(cloud.velocity, moments.velocity)).sqrt();
                    (hottest.max(cloud.hottest()), f64::max(reach, drift + TAIL * cloud.hottest().sqrt()))
                })
            }
            Start::Formula(Shape::Radial(table, _)) => (widest, table.reach(3, 1e-9)),
            Start::Formula(_) => (widest, 0.0),
            Start::Array(grid, _) => (widest, grid.half_width()),
        };
        let units = Units { axes, ..Units::new(&moments, spread) };
        let reach = reach.max(TAIL * widest.sqrt()) / units.speed;
        Self { start, units, energy: moments.energy / spread, hottest: hottest / spread, reach }
    }

    /// The source of a drive, as a gas of unit mass in the speeds and axes of a start.
    pub fn of_drive(source: Start, start: &Self) -> Self {
        let mass = source.moments(3).mass;
        Self {
            start: source,
            units: Units { mass, density: mass / start.units.speed.powi(3), ..start.units },
            ..*start
        }
    }

    /// A start that is round has no axes of its own, and takes those of a source.
    pub fn align_with(&mut self, source: &Start) {
        if let Start::Array(grid, rates) = source
            && self.is_round()
        {
            self.units.axes = principal_axes(Moments::with_stress(grid, rates).1, noise(source)).0;
        }
    }

    /// The share of the mass that is the noise of a measured table.
    pub fn scatter(&self) -> f64 {
        if let Start::Formula(Shape::Radial(table, _)) = &self.start { table.noise(3) } else { 0.0 }
    }

    pub fn density(&self, reduced: Vector) -> f64 {
        let Units { origin, speed, axes, density, .. } = self.units;
        let velocity = add_scaled(origin, speed, along(&axes, reduced));
        self.start.at(velocity) / density
    }

    pub fn noise(&self) -> f64 {
        noise(&self.start)
    }

    /// Whether it is isotropic by its very form.
    pub fn is_round(&self) -> bool {
        matches!(&self.start, Start::Formula(shape) if shape.is_round())
    }

    /// The speeds at which f jumps.
    pub fn edges(&self) -> Vec<f64> {
        let Start::Formula(shape) = &self.start else { return Vec::new() };
        shape.edge(3).iter().map(|edge| edge / self.units.speed).collect()
    }
}
