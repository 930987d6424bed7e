//! An isotropic f that is given by a table.

use super::quadrature::gauss_legendre;
use super::sphere_measure;

/// A table is noisy if its curvature changes sign this often.
const MIN_WIGGLES: usize = 8;

/// f at rising speeds. It is a cubic between them, level before the first and zero beyond the last.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RadialTable {
    pub points: Vec<[f64; 2]>,
    slopes: Vec<f64>,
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

impl RadialTable {
    /// `points` are at least two, with rising speeds and no negative value.
    pub fn new(points: Vec<[f64; 2]>) -> Self {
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
        Self { slopes: (0..points.len()).map(slope).collect(), points }
    }

    pub fn last_speed(&self) -> f64 {
        self.points[self.points.len() - 1][0]
    }

    pub fn at(&self, speed: f64) -> f64 {
        if speed > self.last_speed() {
            return 0.0;
        }
        let next = self.points.partition_point(|point| point[0] < speed);
        let Some(i) = next.checked_sub(1) else { return self.points[0][1] };
        let [x0, y0] = self.points[i];
        let [x1, y1] = self.points[next];
        let width = x1 - x0;
        let t = (speed - x0) / (x1 - x0);
        let bend = (1.0 - t) * (width * self.slopes[i] - (y1 - y0)) - t * (width * self.slopes[next] - (y1 - y0));
        (y0 + t * (y1 - y0) + t * (1.0 - t) * bend).max(0.0)
    }

    /// ∫ f·|v|^power dv over the stretch that ends at each point.
    fn parts(&self, dim: usize, power: usize) -> impl DoubleEndedIterator<Item = f64> {
        let rule = gauss_legendre(4, 1.0);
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
