//! How sharply the collisions of a state depend on their direction.
//!
//! For Maxwell molecules in 2D, the gain at v from the direction e is R_e(v)·R_e⊥(v), where R_e(v) is the integral of f
//! along the line through v across e. Its Fourier series in the angle of e shows the harmonics that a rule must integrate.
//! A 3D state is first projected onto the plane of two axes in which it is sharpest. Other kernels and quantum factors
//! change the size of the harmonics, and hardly their number. docs/method.md has the calibration.

use std::f64::consts::PI;

use num_complex::Complex64;
use rayon::prelude::*;
use rustfft::FftPlanner;

use crate::physics::grid::Grid;
use crate::physics::parallel::grain;

/// The amplitude, over the gain, that a harmonic may have if a rule leaves it out.
const TOLERANCE: f64 = 7e-3;

/// A rule in 2D repeats one error all round the halo, where those of a rule in 3D partly cancel, so it gets less.
const TOLERANCE_IN_2D: f64 = 4e-3;

/// Where Q is below this share of the gain, as for a faint beam, the tolerance falls with Q.
const FAINT_Q: f64 = 1.0 / 6.0;

/// The interpolation of the line integrals makes false harmonics of about half this amplitude.
const LEAST_TOLERANCE: f64 = 1e-3;

/// A rule counts as too coarse once it leaves out this many times the tolerance.
const TOO_COARSE: f64 = 3.0;

/// Nodes below this share of the peak are left out.
const NEGLIGIBLE: f64 = 3e-5;

/// Of the cells of a slab, only those with this share of the highest mass count.
const THIN_CELL: f64 = 1e-2;

/// The angles on the half circle are doubled from the first count until the series has ended, or up to the second.
const FEWEST_ANGLES: usize = 32;
const MOST_ANGLES: usize = 1024;

/// The gain has the period π/2 in the angle, so its harmonics are multiples of this.
const HARMONIC_STEP: usize = 4;

/// A 2D field of n × n values, with the nodes as its unit of length.
struct Plane {
    n: usize,
    values: Vec<f64>,
    mass: f64,
    mean: [f64; 2],
    /// Its variance times its mean squared wave number, which is 2 for any round Maxwellian.
    sharpness: f64,
}

impl Plane {
    fn new(n: usize, values: Vec<f64>) -> Self {
        let (mut mass, mut first, mut second) = (0.0, [0.0; 2], 0.0);
        let (mut squares, mut slopes) = (0.0, 0.0);
        for x in 0..n - 1 {
            let (row, next_row) = (&values[x * n..][..n], &values[(x + 1) * n..][..n]);
            for y in 0..n - 1 {
                let f = row[y];
                mass += f;
                first = [first[0] + f * x as f64, first[1] + f * y as f64];
                second += f * (x * x + y * y) as f64;
                squares += f * f;
                slopes += (next_row[y] - f).powi(2) + (row[y + 1] - f).powi(2);
            }
        }
        let mean = first.map(|moment| moment / mass);
        let variance = second / mass - mean[0] * mean[0] - mean[1] * mean[1];
        Self { n, values, mass, mean, sharpness: variance * slopes / squares }
    }

    /// The projections of a state onto each plane of two axes. A 2D state is its own.
    fn all_of(grid: &Grid, f: &[f64]) -> Vec<Self> {
        let n = grid.n();
        if grid.dim() == 2 {
            return vec![Self::new(n, f.to_vec())];
        }
        let [mut over_x, mut over_y, mut over_z] = [(); 3].map(|()| vec![0.0; n * n]);
        for (index, line) in f.chunks_exact(n).enumerate() {
            let (x, y) = (index / n, index % n);
            for sums in [&mut over_x[y * n..][..n], &mut over_y[x * n..][..n]] {
                for (sum, f) in sums.iter_mut().zip(line) {
                    *sum += f;
                }
            }
            over_z[index] = crate::simd::sum(line, line, |f, _| f);
        }
        [over_x, over_y, over_z].into_iter().map(|values| Self::new(n, values)).collect()
    }

    /// The place of a node from the mean.
    fn place(&self, at: usize) -> [f64; 2] {
        [(at / self.n) as f64 - self.mean[0], (at % self.n) as f64 - self.mean[1]]
    }

    /// The nodes that count, each with its share of the mass. Their values are sharpened by as much as two cubic
    /// B-splines will blur them, which is a variance of 2/3.
    fn sources(&self) -> Vec<([f64; 2], f64)> {
        let Self { n, values, .. } = self;
        let least = NEGLIGIBLE * values.iter().copied().fold(0.0, f64::max);
        let mut sources = Vec::new();
        for x in 1..n - 1 {
            for at in (x * n + 1..(x + 1) * n - 1).filter(|&at| values[at] > least) {
                let neighbours = values[at - 1] + values[at + 1] + values[at - n] + values[at + n];
                let sharpened = values[at] - (neighbours - 4.0 * values[at]) / 3.0;
                sources.push((self.place(at), sharpened / self.mass));
            }
        }
        sources
    }

    /// Every second node along each axis within a radius of the mean, each with its share of the mass.
    fn probes(&self, radius: f64) -> Vec<([f64; 2], f64)> {
        let n = self.n;
        let nodes = (0..n).step_by(2).flat_map(|x| (0..n).step_by(2).map(move |y| x * n + y));
        let probes = nodes.map(|at| (self.place(at), self.values[at] / self.mass));
        probes.filter(|([x, y], _)| x * x + y * y <= radius * radius).collect()
    }
}

/// The first of the four bins about a position that is at least 1, and the cubic B-spline's weight in each.
#[inline(always)]
fn bins(position: f64) -> (usize, [f64; 4]) {
    let whole = position as i32;
    let after = position - f64::from(whole);
    let before = 1.0 - after;
    let outer = |t: f64| t * t * t * (1.0 / 6.0);
    let inner = |t: f64| 2.0 / 3.0 - t * t * (1.0 - 0.5 * t);
    (whole as usize - 1, [outer(before), inner(after), inner(before), outer(after)])
}

/// The integrals of the sources along lines across the direction at an angle, at each probe. All lie within `radius`.
fn line_integrals(angle: f64, radius: f64, sources: &[([f64; 2], f64)], probes: &[([f64; 2], f64)]) -> Vec<f64> {
    let (sin, cos) = angle.sin_cos();
    let position = |[x, y]: [f64; 2]| x * cos + y * sin + radius + 2.0;
    let mut sums = vec![0.0; 2 * radius as usize + 8];
    for &(place, value) in sources {
        let (first, weights) = bins(position(place));
        for (sum, weight) in sums[first..first + 4].iter_mut().zip(weights) {
            *sum += weight * value;
        }
    }
    let at_probe = |&(place, _): &([f64; 2], f64)| {
        let (first, weights) = bins(position(place));
        sums[first..first + 4].iter().zip(weights).map(|(sum, weight)| sum * weight).sum()
    };
    probes.iter().map(at_probe).collect()
}

/// The Fourier series of a state's gain in the angle of the direction.
pub(crate) struct AngularSpectrum {
    /// The root mean square of each harmonic 0, 4, 8, … over the velocities, relative to the gain.
    amplitudes: Vec<f64>,
    /// The norm of Q over that of the gain.
    imbalance: f64,
    dim: usize,
}

impl AngularSpectrum {
    /// The series from an even number of angles on the half circle.
    fn at_angles(
        dim: usize,
        angles: usize,
        radius: f64,
        sources: &[([f64; 2], f64)],
        probes: &[([f64; 2], f64)],
    ) -> Self {
        let integrals: Vec<Vec<f64>> = (0..angles)
            .into_par_iter()
            .with_min_len(grain(4 * sources.len()))
            .map(|index| line_integrals(PI * index as f64 / angles as f64, radius, sources, probes))
            .collect();
        let count = angles / 2;
        let gain =
            |probe: usize, angle: usize| integrals[angle][probe] * integrals[angle + count][probe] / count as f64;
        let mut series: Vec<Complex64> =
            (0..probes.len() * count).map(|at| gain(at / count, at % count).into()).collect();
        FftPlanner::new().plan_fft_forward(count).process(&mut series);

        let mut powers = vec![0.0; count / 2 + 1];
        let mut power_of_q = 0.0;
        for (series, &(_, loss)) in series.chunks_exact(count).zip(probes) {
            power_of_q += (series[0].re - loss).powi(2);
            for (power, term) in powers.iter_mut().zip(series) {
                *power += term.norm_sqr();
            }
        }
        // A real series has each harmonic twice, once with each sign.
        let amplitudes = powers.iter().map(|power| 2.0 * (power / powers[0]).sqrt()).collect();
        Self { amplitudes, imbalance: (power_of_q / powers[0]).sqrt(), dim }
    }

    /// The series of a state, or of the sharpest of several that follow one another. `None` if there is no gas to judge.
    pub fn of(grid: &Grid, f: &[f64]) -> Option<Self> {
        let cells = f.par_chunks_exact(grid.points()).with_min_len(grain(grid.points()));
        let mut planes: Vec<Plane> = cells.flat_map_iter(|cell| Plane::all_of(grid, cell)).collect();
        let heaviest = planes.iter().map(|plane| plane.mass).fold(0.0, f64::max);
        let is_in_box = |plane: &Plane| plane.mean.iter().all(|mean| (0.0..plane.n as f64).contains(mean));
        planes.retain(|plane| plane.mass > THIN_CELL * heaviest && plane.sharpness.is_finite() && is_in_box(plane));
        let plane = planes.iter().max_by(|a, b| a.sharpness.total_cmp(&b.sharpness))?;

        // Collisions scatter two clouds onto the circle through both, which lies farther out if they are unequal.
        let sources = plane.sources();
        let radius = 1.1 * sources.iter().map(|([x, y], _)| x * x + y * y).fold(0.0, f64::max).sqrt();
        let probes = plane.probes(radius);
        if probes.is_empty() {
            return None;
        }
        let mut angles = FEWEST_ANGLES;
        loop {
            let spectrum = Self::at_angles(grid.dim(), angles, radius, &sources, &probes);
            // With N angles the series goes up to the harmonic N, and the last two show whether it has ended.
            if spectrum.needed_harmonic() <= (angles - HARMONIC_STEP) as f64 || angles == MOST_ANGLES {
                return Some(spectrum);
            }
            angles *= 2;
        }
    }

    /// The harmonic from which on all are below a tolerance. Between two of them, the logarithm is taken as linear.
    fn first_below(&self, tolerance: f64) -> f64 {
        let Some(last) = self.amplitudes.iter().rposition(|&amplitude| amplitude > tolerance) else { return 0.0 };
        let above = self.amplitudes[last];
        let share = self.amplitudes.get(last + 1).map_or(1.0, |below| (above / tolerance).ln() / (above / below).ln());
        HARMONIC_STEP as f64 * (last as f64 + share)
    }

    /// The lowest harmonic that a rule may leave out.
    pub fn needed_harmonic(&self) -> f64 {
        let tolerance = if self.dim == 2 { TOLERANCE_IN_2D } else { TOLERANCE };
        let faintness = (self.imbalance / FAINT_Q).min(1.0);
        self.first_below((tolerance * faintness).max(LEAST_TOLERANCE))
    }

    /// A rule that leaves out a harmonic below this has an error of several per cent, and deserves a warning.
    pub fn least_harmonic(&self) -> f64 {
        self.first_below(TOO_COARSE * TOLERANCE)
    }
}
