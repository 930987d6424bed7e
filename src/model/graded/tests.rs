//! The graded Q against the closed form for Gaussian mixtures.

use super::model::Graded;
use crate::collision::exact::ExactMixture;
use crate::collision::graded::harmonics::Symmetry;
use crate::model::equation::Stiff;
use crate::physics::grid::Grid;
use crate::physics::initial::Cloud;
use crate::physics::{Vector, relative_error};
use crate::settings::Settings;

/// Pairs of clouds at opposite velocities, each as its mass, temperature and velocity.
fn assert_q_is_exact(pairs: &[(f64, f64, Vector)], symmetry: Symmetry, bound: f64) {
    let both = |&(rho, temperature, velocity): &(f64, f64, Vector)| {
        [1.0, -1.0].map(|sign| Cloud::round(0.5 * rho, temperature, velocity.map(|component| sign * component)))
    };
    let clouds: Vec<Cloud> = pairs.iter().flat_map(both).collect();
    let part = |c: &Cloud| serde_json::json!({"rho": c.rho, "temperature": c.temperature, "velocity": c.velocity});
    for statistics in ["bose", "fermi", "classical"] {
        let mixture: Vec<_> = clouds.iter().map(part).collect();
        let config = serde_json::json!({"scheme": "graded", "statistics": statistics, "hbar": 2, "mixture": mixture});
        let mut model = Graded::new(&mut Settings::from_bytes(config.to_string().as_bytes()).unwrap(), None).unwrap();
        assert_eq!(model.basis.symmetry, symmetry, "{statistics:?}");

        let grid = Grid::new(3, 8, 2.8).unwrap();
        let rate = model.rate(0.0, &model.initial.clone()).unwrap();
        let exact = ExactMixture::new(3, clouds.clone(), model.gas.limit.gas.blocking(3), std::f64::consts::FRAC_1_PI);
        let error = relative_error(&model.sample(&grid, &rate), &grid.sample(|v| exact.at(v)));
        println!("graded Q, {symmetry:?}, {statistics}: {error:.1e}");
        assert!(error <= bound, "{symmetry:?}, {statistics}: {error:e}");
    }
}

#[test]
fn q_of_a_round_mixture_is_the_closed_form() {
    assert_q_is_exact(&[(0.6, 0.6, [0.0; 3]), (0.4, 1.5, [0.0; 3])], Symmetry::Isotropic, 1e-5);
}

#[test]
fn q_of_a_skew_mixture_is_the_closed_form() {
    assert_q_is_exact(&[(1.0, 0.8, [0.48, 0.6, 0.64])], Symmetry::Axial, 1e-3);
}

#[test]
fn q_of_a_three_axis_mixture_is_the_closed_form() {
    assert_q_is_exact(&[(0.6, 0.8, [0.9, 0.0, 0.0]), (0.4, 0.7, [0.0, 0.6, 0.0])], Symmetry::Mirrored, 1e-3);
    let oblique = [(0.5, 0.8, [0.8, 0.2, 0.0]), (0.3, 0.7, [0.3, 0.6, 0.1]), (0.2, 1.0, [0.2, -0.3, 0.7])];
    assert_q_is_exact(&oblique, Symmetry::General, 1e-3);
}
