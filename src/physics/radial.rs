//! An isotropic f that is given by a table.

use super::quadrature::gauss_legendre;
use super::sphere_measure;

/// A table is noisy if its curvature changes sign this often.
const MIN_WIGGLES: usize = 8;

/// The fewest rows from which a table shows whether its logarithm is the smoother curve.
const MIN_ROWS_TO_COMPARE: usize = 5;

/// One curve is clearly better than another if it foretells the rows this many times as well.
const CLEARLY: f64 = 2.0;

/// A first speed below this, both in itself and as a share of the last, stands for the 0 that a logarithmic spacing cannot
/// reach.
const NEARLY_ZERO: f64 = 1e-5;

/// A function of speed, from its values at rising speeds. It is zero beyond the last. Between them it is a cubic, the
/// exponential of one, or a straight line.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RadialTable {
    pub points: Vec<[f64; 2]>,
    slopes: Vec<f64>,
    /// The slope of the logarithm at each point, if the cubics between positive values are those of the logarithm.
    logarithmic_slopes: Option<Vec<f64>>,
    /// Whether straight lines take the place of the cubics through the values.
    is_straight: bool,
    /// Whether it is zero before its first speed, as a rate is. A gas is level there.
    starts_at_first_speed: bool,
}

/// The slope at one point of the polynomial through all of them.
fn slope_at(points: &[[f64; 2]], at: usize) -> f64 {
    let [x, y] = points[at];
    let others = || points.iter().enumerate().filter(move |(index, _)| *index != at);
    let term = |(j, &[xj, yj]): (usize, &[f64; 2])| {
        let rest: f64 = others().filter(|(k, _)| *k != j).map(|(_, &[xk, _])| (x - xk) / (xj - xk)).product();
        (yj - y) / (xj - x) * rest
    };
    others().map(term).sum()
}

/// The slope of the curve at each of some points.
fn slopes(points: &[[f64; 2]]) -> Vec<f64> {
    if points.len() < 2 {
        return vec![0.0; points.len()];
    }
    let chord = |i: usize| (points[i + 1][1] - points[i][1]) / (points[i + 1][0] - points[i][0]);
    let slope = |i: usize| {
        let first = i.saturating_sub(2).min(points.len().saturating_sub(5));
        let slope = slope_at(&points[first..points.len().min(first + 5)], i - first);
        // Hyman's limit keeps each cubic between its two values, so a step does not ring.
        let before = chord(i.saturating_sub(1));
        let after = chord(i.min(points.len() - 2));
        let most = 3.0 * before.abs().min(after.abs());
        if before * after > 0.0 && slope * after > 0.0 { slope.clamp(-most, most) } else { 0.0 }
    };
    (0..points.len()).map(slope).collect()
}

/// The slope of the logarithm at each point. Each run of positive values is a curve of its own.
fn logarithmic_slopes(points: &[[f64; 2]]) -> Vec<f64> {
    let runs = points.chunk_by(|a, b| a[1] > 0.0 && b[1] > 0.0);
    runs.flat_map(|run| slopes(&run.iter().map(|&[speed, value]| [speed, value.ln()]).collect::<Vec<_>>())).collect()
}

/// The cubic with these slopes through two points, at an x between them.
fn cubic([x0, y0]: [f64; 2], [x1, y1]: [f64; 2], [first_slope, second_slope]: [f64; 2], x: f64) -> f64 {
    let width = x1 - x0;
    let t = (x - x0) / width;
    let bend = (1.0 - t) * (width * first_slope - (y1 - y0)) - t * (width * second_slope - (y1 - y0));
    y0 + t * (y1 - y0) + t * (1.0 - t) * bend
}

/// How badly every second row foretells the rows between, on the curve that `through` draws.
fn misfit(points: &[[f64; 2]], through: impl Fn(Vec<[f64; 2]>) -> RadialTable) -> f64 {
    let sparse = through(points.iter().copied().step_by(2).collect());
    let error = |[before, [speed, value], after]: &[[f64; 2]; 3]| {
        (sparse.at(*speed) - value).abs() * speed * speed * (after[0] - before[0])
    };
    points.array_windows().step_by(2).map(error).sum()
}

impl RadialTable {
    fn interpolated(points: Vec<[f64; 2]>, in_logarithm: bool) -> Self {
        let logarithmic_slopes = in_logarithm.then(|| logarithmic_slopes(&points));
        Self { slopes: slopes(&points), logarithmic_slopes, is_straight: false, starts_at_first_speed: false, points }
    }

    fn straight(points: Vec<[f64; 2]>) -> Self {
        Self { is_straight: true, ..Self::interpolated(points, false) }
    }

    /// A gas. `points` are at least two, with rising speeds and no negative value. Its logarithm is interpolated if that
    /// is clearly the smoother curve.
    pub fn new(points: Vec<[f64; 2]>) -> Self {
        let misfit_of = |in_logarithm: bool| misfit(&points, |rows| Self::interpolated(rows, in_logarithm));
        let in_logarithm = points.len() >= MIN_ROWS_TO_COMPARE && CLEARLY * misfit_of(true) < misfit_of(false);
        Self::interpolated(points, in_logarithm)
    }

    /// Turns this table into a rate, which is zero before its first row as well as after its last.
    pub fn into_rate(mut self) -> Self {
        let last = self.points.len() - 1;
        let [first_speed, first_value] = self.points[0];
        let stands_for_zero = first_speed < NEARLY_ZERO && first_speed < NEARLY_ZERO * self.last_speed();
        self.starts_at_first_speed = !stands_for_zero;
        // A bump joins the zero outside it as it would join further rows of zeros, so a triangle keeps its area.
        if self.starts_at_first_speed && first_value == 0.0 && self.points[last][1] == 0.0 {
            self.slopes[0] = 0.0;
            self.slopes[last] = 0.0;
        }
        self
    }

    fn is_logarithmic(&self) -> bool {
        self.logarithmic_slopes.is_some()
    }

    /// The other curves that its rows may have been meant to lie on, each with its name.
    pub fn alternatives(&self) -> Vec<(&'static str, Self)> {
        let is_logarithmic = self.is_logarithmic();
        let other =
            Self { logarithmic_slopes: (!is_logarithmic).then(|| logarithmic_slopes(&self.points)), ..self.clone() };
        let mut curves =
            vec![(if is_logarithmic { "a curve through its values" } else { "a curve through its logarithm" }, other)];
        let of_own = || misfit(&self.points, |rows| Self::interpolated(rows, is_logarithmic));
        let is_smooth =
            self.points.len() >= MIN_ROWS_TO_COMPARE && CLEARLY * of_own() < misfit(&self.points, Self::straight);
        if !is_smooth {
            curves.push(("straight lines", Self { is_straight: true, logarithmic_slopes: None, ..self.clone() }));
        }
        curves
    }

    pub fn last_speed(&self) -> f64 {
        self.points[self.points.len() - 1][0]
    }

    pub fn at(&self, speed: f64) -> f64 {
        let is_before = self.starts_at_first_speed && speed < self.points[0][0];
        if is_before || speed > self.last_speed() {
            return 0.0;
        }
        let next = self.points.partition_point(|point| point[0] < speed);
        let Some(i) = next.checked_sub(1) else { return self.points[0][1] };
        let (from, to) = (self.points[i], self.points[next]);
        match &self.logarithmic_slopes {
            Some(slopes) if from[1] > 0.0 && to[1] > 0.0 => {
                cubic([from[0], from[1].ln()], [to[0], to[1].ln()], [slopes[i], slopes[next]], speed).exp()
            }
            _ if self.is_straight => from[1] + (to[1] - from[1]) * (speed - from[0]) / (to[0] - from[0]),
            _ => cubic(from, to, [self.slopes[i], self.slopes[next]], speed).max(0.0),
        }
    }

    /// ∫ f·weight(|v|) dv, in pieces no longer than `longest`, and no farther out than `reach`.
    pub fn weighted_integral(&self, dim: usize, longest: f64, reach: f64, weight: impl Fn(f64) -> f64) -> f64 {
        let rule = gauss_legendre(4, 1.0);
        let mut edges: Vec<f64> = self.points.iter().map(|point| point[0]).filter(|&speed| speed < reach).collect();
        edges.extend((0..=(reach / longest) as usize).map(|index| index as f64 * longest));
        edges.sort_by(f64::total_cmp);
        let mut sum = 0.0;
        for [start, end] in edges.array_windows() {
            for &(x, share) in &rule {
                let speed = start + x * (end - start);
                sum += share * (end - start) * self.at(speed) * weight(speed) * speed.powi(dim as i32 - 1);
            }
        }
        sphere_measure(dim) * sum
    }

    /// ∫ f·|v|^power dv over the stretch that ends at each point.
    fn parts(&self, dim: usize, power: usize) -> impl DoubleEndedIterator<Item = f64> {
        // Four nodes are exact for a cubic, and an exponential may fall by decades between two rows.
        let rule = gauss_legendre(if self.is_logarithmic() { 16 } else { 4 }, 1.0);
        (0..self.points.len()).map(move |i| {
            let start = i.checked_sub(1).map_or(0.0, |before| self.points[before][0]);
            let width = self.points[i][0] - start;
            let node = |&(x, weight): &(f64, f64)| {
                let speed = start + x * width;
                weight * width * self.at(speed) * speed.powi((dim - 1 + power) as i32)
            };
            sphere_measure(dim) * rule.iter().map(node).sum::<f64>()
        })
    }

    /// The mass, and the energy per unit mass.
    pub fn moments(&self, dim: usize) -> (f64, f64) {
        let mass: f64 = self.parts(dim, 0).sum();
        (mass, 0.5 * self.parts(dim, 2).sum::<f64>() / mass)
    }

    /// The share of the mass that is noise: how far each value lies from the cubic through its neighbours. A table whose
    /// curvature seldom changes its sign has none.
    pub fn noise(&self, dim: usize) -> f64 {
        let bend = |&[a, b, c]: &[[f64; 2]; 3]| (c[1] - b[1]) / (c[0] - b[0]) - (b[1] - a[1]) / (b[0] - a[0]);
        let bends: Vec<f64> = self.points.array_windows().map(bend).filter(|&bend| bend != 0.0).collect();
        if bends.array_windows().filter(|[before, after]| before * after < 0.0).count() < MIN_WIGGLES {
            return 0.0;
        }
        let mut sum = 0.0;
        for &[a, b, [speed, value], c, d] in self.points.array_windows() {
            let others = [a, b, c, d];
            let weight = |own: f64| {
                others.iter().filter(|[x, _]| *x != own).map(|[x, _]| (speed - x) / (own - x)).product::<f64>()
            };
            let expected: f64 = others.iter().map(|&[x, y]| weight(x) * y).sum();
            sum += (value - expected).abs() * sphere_measure(dim) * speed.powi(dim as i32 - 1) * 0.5 * (c[0] - b[0]);
        }
        sum / self.moments(dim).0
    }

    /// The speed beyond which there is less than `share` of the energy.
    pub fn reach(&self, dim: usize, share: f64) -> f64 {
        let total = self.parts(dim, 2).sum::<f64>();
        let mut beyond = 0.0;
        let spare = self.parts(dim, 2).rev().take_while(|part| {
            beyond += part;
            beyond < share * total
        });
        self.points[(self.points.len() - 1).saturating_sub(spare.count())][0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unevenly_tabulated_maxwellian_keeps_its_values_and_its_moments() {
        let maxwellian = |speed: f64| (-0.5 * speed * speed).exp() / (2.0 * std::f64::consts::PI).powf(1.5);
        let speeds = (0..=100).map(|index| 8.0 * (f64::from(index) / 100.0).powf(1.3));
        let table = RadialTable::new(speeds.map(|speed| [speed, maxwellian(speed)]).collect());
        let (mass, energy) = table.moments(3);
        assert!((mass - 1.0).abs() < 1e-6 && (energy - 1.5).abs() < 2e-6, "{mass}, {energy}");
        assert!((0..900).map(|index| f64::from(index) / 100.0).all(|r| (table.at(r) - maxwellian(r)).abs() < 1e-7));
    }

    #[test]
    fn a_step_does_not_ring() {
        let table = RadialTable::new([[0.0, 1.0], [1.0, 1.0], [2.0, 1.0], [2.001, 0.0], [5.0, 0.0]].to_vec());
        assert!((0..600).all(|index| table.at(f64::from(index) / 100.0) == f64::from(index <= 200)));
        assert_eq!(table.reach(3, 1e-9), 2.001);
    }
}
