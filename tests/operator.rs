//! Q against values that owe nothing to its algorithms.

mod common;

use std::f64::consts::PI;

use bne_gpu::{Device, Gas, Grid, Kernel, OperatorSpec, Scheme, SphereRule, Statistics};
use common::{interpolate, mixture, peak, reference, relative_error};
use gauss_quad::GaussLegendre;
use proptest::prelude::*;

fn spec(dim: usize, n: usize, half_width: f64, gas: Gas, scheme: Scheme) -> OperatorSpec {
    let mut spec = OperatorSpec::new(Grid::new(dim, n, half_width).unwrap(), gas, scheme);
    spec.kernel = Kernel::PowerLaw { gamma: (dim - 2) as f64, c_phi: 1.0 };
    spec
}

fn collide(spec: &OperatorSpec, f: &[f64]) -> Vec<f64> {
    let mut q = vec![0.0; f.len()];
    spec.build(&Device::cpu()).unwrap().evaluate(f, &mut q).unwrap();
    q
}

/// The error on the mixture at some velocities, relative to max |Q|. For each one the box moves by
/// less than half a cell, so that the velocity is a node and nothing is interpolated.
fn error_at(spec: &OperatorSpec, points: &[([f64; 3], f64)]) -> f64 {
    let (grid, mut operator) = (spec.grid, spec.build(&Device::cpu()).unwrap());
    peak(points.iter().map(|&(v, exact)| {
        let node = v.map(|v| (v / grid.spacing()).round() * grid.spacing());
        let f = grid.sample(|w| mixture(grid.dim(), std::array::from_fn(|axis| w[axis] + v[axis] - node[axis])));
        let mut q = f.clone();
        operator.evaluate(&f, &mut q).unwrap();
        (interpolate(&grid, &q, node) - exact) / peak(q.iter().copied())
    }))
}

/// The largest error over the gases of the reference table that have this dimension and kind of γ.
fn reference_error(dim: usize, constant: bool, spec_for: impl Fn(Gas) -> OperatorSpec) -> f64 {
    type Row = (usize, Statistics, f64, f64, f64, f64, Option<f64>, f64);
    let mut rows: Vec<Row> = reference("collision-values.csv");
    rows.retain(|row| row.0 == dim && constant == (row.3 == (dim - 2) as f64));
    let error = peak(rows.chunk_by(|a, b| a.1 == b.1).map(|rows| {
        let mut spec = spec_for(Gas::new(rows[0].1, rows[0].2));
        spec.kernel = Kernel::PowerLaw { gamma: rows[0].3, c_phi: 1.0 };
        error_at(&spec, &rows.iter().map(|row| ([row.4, row.5, row.6.unwrap_or(0.0)], row.7)).collect::<Vec<_>>())
    }));
    println!("{dim}D, constant kernel {constant}: {error:.1e}");
    error
}

#[test]
fn spectral_matches_the_reference_values() {
    assert!(reference_error(2, true, |gas| spec(2, 64, 11.0, gas, Scheme::Spectral)) <= 1e-6);
    assert!(reference_error(3, true, |gas| spec(3, 32, 9.0, gas, Scheme::Spectral)) <= 2e-3);
}

#[test]
fn shortcuts_match_the_reference_values_and_give_the_same_bytes_on_any_threads() {
    let short = |gas| {
        let mut spec = spec(3, 32, 9.0, gas, Scheme::Spectral);
        spec.shortcuts = true;
        spec
    };
    assert!(reference_error(3, true, short) <= 2e-3);
    let mut spec = short(Gas::new(Statistics::Bose, 2.0));
    spec.grid = Grid::new(3, 48, 8.0).unwrap();
    spec.directions = 13;
    let f = spec.grid.sample(|v| mixture(3, v));
    let [one, five] = [1, 5].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| collide(&spec, &f))
    });
    assert!(one == five);
}

#[test]
fn other_exponents_match_the_reference_values() {
    assert!(reference_error(2, false, |gas| spec(2, 64, 11.0, gas, Scheme::Spectral)) <= 1e-5);
    assert!(reference_error(3, false, |gas| spec(3, 32, 9.0, gas, Scheme::Spectral)) <= 2e-3);
}

#[test]
fn frames_matches_the_reference_values() {
    for (dim, n, half_width, directions, bound) in [(2, 64, 8.0, 32, 1e-8), (3, 32, 6.0, 256, 2e-4)] {
        let spec_for = |gas| {
            let mut spec = spec(dim, n, half_width, gas, Scheme::Frames);
            spec.directions = directions;
            spec
        };
        assert!(reference_error(dim, true, spec_for) <= bound, "{dim:?}, {n:?}, {half_width:?}");
    }
}

fn legendre(count: usize) -> Vec<(f64, f64)> {
    GaussLegendre::new(count.try_into().unwrap()).as_node_weight_pairs().to_vec()
}

/// Unit vectors and weights over the whole circle or sphere.
fn sphere(dim: usize, order: usize) -> Vec<([f64; 3], f64)> {
    let heights = if dim == 2 { vec![(0.0, 1.0)] } else { legendre(order) };
    let step = PI / order as f64;
    let ring = |(z, weight): (f64, f64)| {
        let (radius, angles) = ((1.0 - z * z).sqrt(), (0..2 * order).map(move |j| (j as f64 + 0.3) * step));
        angles.map(move |angle| ([radius * angle.cos(), radius * angle.sin(), z], weight * step))
    };
    heights.into_iter().flat_map(ring).collect()
}

/// The defining integral over (v*, σ), with the kernel B(|v − v*|, cos θ).
fn brute_force(dim: usize, gas: Gas, kernel: impl Fn(f64, f64) -> f64, v: [f64; 3]) -> f64 {
    let (alpha, f, sphere) = (gas.blocking(dim), mixture(dim, v), sphere(dim, if dim == 2 { 40 } else { 12 }));
    let mut sum = 0.0;
    for (x, radial_weight) in legendre(if dim == 2 { 64 } else { 24 }) {
        let speed = 5.0 * (x + 1.0);
        for &(towards, weight) in &sphere {
            let partner = mixture(dim, std::array::from_fn(|i| v[i] - speed * towards[i]));
            for &(sigma, sigma_weight) in &sphere {
                let after = |sign: f64| {
                    mixture(dim, std::array::from_fn(|i| v[i] + 0.5 * speed * (sign * sigma[i] - towards[i])))
                };
                let (a, b, cosine) = (after(1.0), after(-1.0), (0..3).map(|i| towards[i] * sigma[i]).sum());
                let bracket = a * b * (1.0 - alpha * (f + partner)) - f * partner * (1.0 - alpha * (a + b));
                sum += 5.0
                    * radial_weight
                    * speed.powi(dim as i32 - 1)
                    * weight
                    * sigma_weight
                    * kernel(speed, cosine)
                    * bracket;
            }
        }
    }
    sum
}

/// Three nodes that the reference table lacks.
fn brute_force_error(spec: &OperatorSpec, kernel: impl Fn(f64, f64) -> f64) -> f64 {
    let (dim, h) = (spec.grid.dim(), spec.grid.spacing());
    let nodes = [[2.0, 1.0, -1.0], [-3.0, 0.0, 1.0], [1.0, -2.0, 2.0]]
        .map(|[x, y, z]| [x * h, y * h, if dim == 3 { z * h } else { 0.0 }]);
    let error = error_at(spec, &nodes.map(|v| (v, brute_force(dim, spec.gas, &kernel, v))));
    println!("{dim}D {:?}: {error:.1e}", spec.gas.statistics);
    error
}

#[test]
fn spectral_matches_a_brute_force_quadrature() {
    for gas in [Gas::new(Statistics::Bose, 3.0), Gas::new(Statistics::Fermi, 2.0), Gas::new(Statistics::Classical, 0.0)]
    {
        assert!(brute_force_error(&spec(2, 64, 11.0, gas, Scheme::Spectral), |_, _| 1.0) <= 1e-6, "{gas:?}");
        assert!(brute_force_error(&spec(3, 32, 9.0, gas, Scheme::Spectral), |speed, _| speed) <= 2e-3, "{gas:?}");
    }
}

#[test]
fn a_user_kernel_with_an_angular_factor_matches_a_brute_force_quadrature() {
    let kernel = |speed: f64, cosine: f64| speed * speed * (1.0 + 0.5 * cosine) / (4.0 + speed * speed);
    let mut spec = spec(2, 64, 11.0, Gas::new(Statistics::Bose, 3.0), Scheme::Spectral);
    spec.kernel = Kernel::custom(move |z, y| 2.0 * kernel(z.hypot(y), (y * y - z * z) / (y * y + z * z)));
    assert!(brute_force_error(&spec, kernel) <= 1e-5);
}

#[test]
fn a_kernel_that_is_not_finite_is_refused() {
    let mut spec = spec(2, 16, 6.0, Gas::new(Statistics::Bose, 1.0), Scheme::Spectral);
    spec.kernel = Kernel::custom(|z, _| (z - 1.0).sqrt());
    assert!(spec.build(&Device::cpu()).err().unwrap().to_string().contains("must be finite"));
}

#[test]
fn q_is_the_time_derivative_of_the_3d_bkw_solution() {
    let bkw = |t: f64, v: [f64; 3]| {
        let (k, square) = (1.0 - (-t / 6.0).exp(), v.iter().map(|v| v * v).sum::<f64>());
        (-square / (2.0 * k)).exp() / (2.0 * (2.0 * PI * k).powf(1.5))
            * ((5.0 * k - 3.0) / k + (1.0 - k) / (k * k) * square)
    };
    let mut spec = spec(3, 32, 8.0, Gas::new(Statistics::Classical, 0.0), Scheme::Spectral);
    spec.kernel = Kernel::PowerLaw { gamma: 0.0, c_phi: 0.25 / PI };
    let derivative = spec.grid.sample(|v| (bkw(6.5001, v) - bkw(6.4999, v)) / 2e-4);
    // Three directions are the axes, which have a path of their own.
    for directions in [43, 3] {
        spec.directions = directions;
        let error = relative_error(&collide(&spec, &spec.grid.sample(|v| bkw(6.5, v))), &derivative);
        println!("3D BKW, {directions} directions: {error:.1e}");
        assert!(error <= 2e-4, "{directions:?}");
    }
}

#[test]
fn direct_and_spectral_agree_on_band_limited_data() {
    for (dim, n, statistics, rule) in
        [(2, 32, Statistics::Bose, SphereRule::Lebedev), (3, 16, Statistics::Fermi, SphereRule::Rectangle)]
    {
        let mut spec = spec(dim, n, PI, Gas::new(statistics, 1.1), Scheme::Spectral);
        (spec.directions, spec.radial_nodes, spec.sphere_rule) = (9, 48, rule);
        let top = (n / 8) as f64;
        let f = spec.grid.sample(|[x, y, z]| {
            1.0 + 0.5 * (top * x - y + 0.4).cos() + 0.3 * (x + top * y - z).sin() + 0.2 * (x + top * z).cos()
        });
        let spectral = collide(&spec, &f);
        spec.scheme = Scheme::Direct;
        let error = relative_error(&collide(&spec, &f), &spectral);
        println!("direct, {dim}D: {error:.1e}");
        assert!(error <= 1e-11 && peak(spectral) > 1.0, "{dim:?}, {n:?}, {statistics:?}");
    }
}

#[test]
fn the_bytes_do_not_depend_on_the_threads() {
    for (dim, scheme) in
        [(2, Scheme::Spectral), (3, Scheme::Spectral), (2, Scheme::Frames), (3, Scheme::Frames), (2, Scheme::Direct)]
    {
        let spec = spec(dim, 18, 6.0, Gas::new(Statistics::Bose, 2.0), scheme);
        let f = spec.grid.sample(|v| mixture(dim, v));
        let [one, two, five] = [1, 2, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| collide(&spec, &f)).into_iter().map(f64::to_bits).collect::<Vec<u64>>()
        });
        assert!(one == two && one == five, "{dim}D {scheme:?}");
    }
}

#[test]
fn a_field_of_the_wrong_length_is_an_error() {
    for scheme in [Scheme::Spectral, Scheme::Direct, Scheme::Frames] {
        let mut operator = spec(2, 8, 4.0, Gas::new(Statistics::Bose, 1.0), scheme).build(&Device::cpu()).unwrap();
        assert!(
            operator.evaluate(&[0.0; 63], &mut [0.0; 64]).unwrap_err().to_string().contains("64 values, not 63"),
            "{scheme:?}"
        );
        assert!(operator.evaluate(&[0.0; 64], &mut [0.0; 65]).is_err(), "{scheme:?}");
    }
}

fn any_scheme() -> impl Strategy<Value = Scheme> {
    prop::sample::select(vec![Scheme::Spectral, Scheme::Frames])
}

proptest! {
    #![proptest_config(common::seeded(12))]

    /// Holes in a Fermi sea collide as particles do: Q(1/α − f) = −Q(f).
    #[test]
    fn fermions_and_their_holes_are_alike(hbar in 1.0..2.5, shift in -1.0..1.0) {
        let spec = spec(2, 64, 8.0, Gas::new(Statistics::Fermi, hbar), Scheme::Spectral);
        let f = spec.grid.sample(|[x, y, z]| mixture(2, [x + shift, y, z]));
        let holes: Vec<f64> = f.iter().map(|f| 1.0 / spec.gas.blocking(2) - f).collect();
        let opposite: Vec<f64> = collide(&spec, &holes).iter().map(|q| -q).collect();
        prop_assert!(relative_error(&opposite, &collide(&spec, &f)) < 1e-7);
    }

    #[test]
    fn collisions_conserve_and_lower_the_entropy(scheme in any_scheme(), bose: bool, hbar in 0.5..2.0, squeeze in 0.9..1.2) {
        let gas = Gas::new(if bose { Statistics::Bose } else { Statistics::Fermi }, hbar);
        let spec = spec(2, 64, 11.0, gas, scheme);
        let f = spec.grid.sample(|[x, y, z]| mixture(2, [x, squeeze * y, z]));
        let q = collide(&spec, &f);
        let against = |weights: Vec<f64>| q.iter().zip(weights).map(|(q, w)| q * w).sum::<f64>() * spec.grid.cell_volume();
        let invariants: [fn([f64; 3]) -> f64; 4] = [|_| 1.0, |v| v[0], |v| v[1], |v| v[0] * v[0] + v[1] * v[1]];
        prop_assert!(peak(invariants.map(|phi| against(spec.grid.sample(phi)))) < 1e-4);
        let potential = f.iter().map(|f| (f.max(1e-12) / (1.0 - gas.blocking(2) * f)).ln()).collect();
        prop_assert!(against(potential) < -0.1);
    }

    #[test]
    fn q_scales_with_the_box(scheme in any_scheme(), dim in 2_usize..=3, factor in 0.01..100.0_f64) {
        let [unit, wide] = [5.0, 5.0 * factor].map(|half_width| spec(dim, 10, half_width, Gas::new(Statistics::Bose, 2.0), scheme));
        let f = unit.grid.sample(|v| mixture(dim, v));
        let scaled: Vec<f64> = collide(&unit, &f).iter().map(|q| q * factor.powi(2 * dim as i32 - 2)).collect();
        prop_assert!(relative_error(&collide(&wide, &f), &scaled) < 1e-12);
    }
}
