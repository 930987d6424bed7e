//! Limit states against published and closed-form values.

mod common;

use std::f64::consts::PI;

use bne_gpu::{Equilibrium, Gas, Grid, Moments, Regime, Statistics};
use proptest::prelude::*;

const ZETA_3_2: f64 = 2.612_375_348_685_488;
const ZETA_5_2: f64 = 1.341_487_257_250_917;

fn gap(actual: f64, expected: f64) -> f64 {
    (actual / expected - 1.0).abs()
}

#[test]
fn the_ten_gases_of_the_paper_match_mpmath_both_ways() {
    let rows: Vec<(Statistics, usize, f64, f64, f64, f64, f64)> = common::reference("equilibria.csv");
    assert_eq!(rows.len(), 10);
    let worst =
        common::peak(rows.into_iter().flat_map(|(statistics, dim, hbar, rho, temperature, fugacity, energy)| {
            let gas = Gas::new(statistics, hbar);
            let states = [
                Equilibrium::from_temperature(gas, dim, rho, temperature),
                Equilibrium::from_energy(gas, dim, rho, energy),
            ];
            states.map(Result::unwrap).into_iter().flat_map(move |state| {
                [
                    gap(state.fugacity.unwrap(), fugacity),
                    gap(state.energy, energy),
                    gap(state.temperature.unwrap(), temperature),
                ]
            })
        }));
    println!("equilibria: {worst:.1e}");
    assert!(worst <= 1e-10);
}

#[test]
fn round_trips_hold_near_condensation() {
    for dim in [2, 3] {
        for distance in [1e-2_f64, 1e-5, 1e-9, 1e-13] {
            // At T = 1/2π and ħ = 1, ρ is the Bose integral, which near z = 1 is known in closed form.
            let rho = if dim == 2 {
                -distance.ln()
            } else {
                ZETA_3_2 - 2.0 * (PI * distance).sqrt() + 1.460_354_508_8 * distance
            };
            let gas = Gas::new(Statistics::Bose, 1.0);
            let there = Equilibrium::from_temperature(gas, dim, rho, 0.5 / PI).unwrap();
            assert!(gap(-there.log_fugacity.unwrap(), distance) < distance + 1e-7, "{there:?}");
            let back = Equilibrium::from_energy(gas, dim, rho, there.energy).unwrap();
            assert!(
                gap(back.temperature.unwrap(), 0.5 / PI) <= 1e-10
                    && gap(back.fugacity.unwrap(), there.fugacity.unwrap()) <= 1e-10,
                "{dim:?}, {distance:?}"
            );
        }
    }
}

#[test]
fn round_trips_hold_deep_in_the_fermi_sea() {
    let gas = Gas::new(Statistics::Fermi, 1.0);
    for dim in [2, 3] {
        for mu in [100.0_f64, 1e3, 1e4] {
            // Sommerfeld's expansion, at T = 1/2π.
            let series = 1.0 + PI.powi(2) / (8.0 * mu * mu) + 7.0 * PI.powi(4) / (640.0 * mu.powi(4));
            let rho = if dim == 2 { mu } else { 4.0 / (3.0 * PI.sqrt()) * mu.powf(1.5) * series };
            let there = Equilibrium::from_temperature(gas, dim, rho, 0.5 / PI).unwrap();
            assert!(gap(there.log_fugacity.unwrap(), mu) <= 1e-10, "{there:?}");
            // The energy depends on T only through 1/μ², so one rounding of it moves T by μ² of them.
            let back = Equilibrium::from_energy(gas, dim, rho, there.energy).unwrap();
            let again = Equilibrium::from_temperature(gas, dim, rho, back.temperature.unwrap()).unwrap();
            println!(
                "{dim}D, ln z = {mu}: T to {:.1e}, e to {:.1e}",
                gap(back.temperature.unwrap(), 0.5 / PI),
                gap(again.energy, there.energy)
            );
            assert!(gap(again.energy, there.energy) <= 1e-10, "{dim:?}, {mu:?}");
            assert!(gap(back.temperature.unwrap(), 0.5 / PI) <= 1e-15 * mu * mu, "{dim:?}, {mu:?}");
        }
    }
}

#[test]
fn thresholds_are_the_papers_and_divide_the_regimes() {
    let state = |statistics, dim: usize, hbar| {
        Equilibrium::from_energy(Gas::new(statistics, hbar), dim, 1.0, 0.5 * dim as f64).unwrap()
    };
    for (statistics, dim, published, at, above) in [
        (Statistics::Fermi, 2, 3.54491, Regime::Saturated, Regime::BeyondSaturation),
        (Statistics::Fermi, 3, 3.60452, Regime::Saturated, Regime::BeyondSaturation),
        (Statistics::Bose, 3, 4.81755, Regime::Condensate, Regime::Condensate),
    ] {
        let threshold = state(statistics, dim, 1.0).hbar_star.unwrap();
        assert!(gap(threshold, published) < 2e-6, "{statistics:?}, {dim:?}, {at:?}");
        assert_eq!(
            [0.999_999, 1.0, 1.000_001].map(|ratio| state(statistics, dim, ratio * threshold).regime),
            [Regime::QuantumMaxwellian, at, above],
            "{statistics:?}, {dim:?}, {at:?}"
        );
    }
    let flat = state(Statistics::Bose, 2, 1000.0);
    assert_eq!((flat.regime, flat.hbar_star), (Regime::QuantumMaxwellian, None));
    let classical = state(Statistics::Classical, 3, 5.0);
    assert_eq!((classical.regime, classical.temperature), (Regime::Classical, Some(1.0)));
}

#[test]
fn a_condensate_follows_the_law_of_the_ideal_gas() {
    let (gas, critical) = (Gas::new(Statistics::Bose, 2.0), (8.0 / ZETA_3_2).powf(2.0 / 3.0) / (2.0 * PI));
    let cold = Equilibrium::from_temperature(gas, 3, 1.0, 0.25 * critical).unwrap();
    assert!(gap(cold.condensate_mass, 1.0 - 0.125) < 1e-12);
    assert!(gap(cold.energy, 1.5 * 0.25 * critical * 0.125 * ZETA_5_2 / ZETA_3_2) < 1e-12);
    let back = Equilibrium::from_energy(gas, 3, 1.0, cold.energy).unwrap();
    assert!(gap(back.condensate_mass, 0.875) < 1e-12 && gap(back.temperature.unwrap(), 0.25 * critical) < 1e-12);
}

proptest! {
    #![proptest_config(common::seeded(24))]

    #[test]
    fn a_sampled_equilibrium_has_the_moments_that_defined_it(bose: bool, dim in 2_usize..=3, hbar in 1e-4..2.0, rho in 0.1..1.0, energy in 1.0..1.5) {
        let gas = Gas::new(if bose { Statistics::Bose } else { Statistics::Fermi }, hbar);
        let (state, grid) = (Equilibrium::from_energy(gas, dim, rho, energy).unwrap(), Grid::new(dim, 72, 9.0).unwrap());
        let moments = Moments::of(&grid, &grid.sample(|v| state.density(v.iter().map(|v| v * v).sum())));
        prop_assert!(gap(moments.mass, rho) < 1e-9 && gap(moments.energy, energy) < 1e-9, "{moments:?}");
    }

    #[test]
    fn extreme_gases_give_a_state_or_an_error(bose: bool, dim in 2_usize..=3, exponents in prop::array::uniform3(-30..=30)) {
        let [hbar, rho, heat] = exponents.map(|exponent| 10_f64.powi(exponent));
        let gas = Gas::new(if bose { Statistics::Bose } else { Statistics::Fermi }, hbar);
        for state in [Equilibrium::from_energy(gas, dim, rho, heat), Equilibrium::from_temperature(gas, dim, rho, heat)].into_iter().flatten() {
            prop_assert!(state.energy.is_finite() && state.temperature.is_none_or(|t| t.is_finite() && t >= 0.0), "{state:?}");
        }
    }
}
