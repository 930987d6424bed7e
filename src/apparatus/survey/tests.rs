//! The survey of potentials that are not light alone, against closed forms and a plain count over a grid.

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;

use super::*;
use crate::apparatus::channels_of;
use crate::apparatus::ramp::Controls;
use crate::apparatus::species::{Polarizability, Species};
use crate::apparatus::terms::Element;
use crate::apparatus::terms::beam::{Beam, POWERS};
use crate::physics::constants::{ATOMIC_POLARIZABILITY, BOLTZMANN, DALTON, NANOKELVIN, STANDARD_GRAVITY};
use crate::physics::gas::Statistics;
use crate::physics::unit_vector;

const SPACING: RaySpacing = RaySpacing { azimuths: 24, row_spacing: 0.3 };
const MASS: f64 = 87.0 * DALTON;
const GRAVITY: Element = Element::Gravity { acceleration: STANDARD_GRAVITY };
const DIMPLE: Element = Element::Beam {
    beam: Beam { waists: [30e-6, 20e-6], wavelength: 1064e-9, direction: [0.6, 0.8, 0.0], focus: [0.0; 3] },
    power: POWERS[0],
};

/// `values` are those of the elements' channels.
fn potential(elements: &[Element], values: &[f64]) -> Potential {
    let species = Species {
        mass: MASS,
        statistics: Statistics::Bose,
        cross_section_factor: 8.0 * PI,
        polarizability: Polarizability::Given(687.3 * ATOMIC_POLARIZABILITY),
    };
    let controls = Controls { channels: &channels_of(elements), values: [values, &[100.0]].concat() };
    Potential::new(elements, &species, &controls)
}

fn energy_of_level(survey: &Survey, level: usize) -> f64 {
    REACH * survey.depth * ((level + 1) as f64 / LEVELS as f64).powi(2)
}

#[test]
fn a_beam_in_a_harmonic_trap_has_the_volumes_of_a_grid() {
    let potential = potential(&[Element::Cut, Element::Harmonic, DIMPLE], &[6.0, 60.0, 80.0, 100.0, 0.02]);
    let survey = Survey::of(&potential, SPACING).unwrap();
    let bottom = potential.energy(survey.well.place);
    let (cells, side) = (160, 200e-6);
    let at = |index: usize| side * ((index % cells) as f64 + 0.5) / cells as f64 - 0.5 * side;
    let places = (0..cells.pow(3)).map(|index| [at(index), at(index / cells), at(index / (cells * cells))]);
    let heights: Vec<f64> = places.map(|place| potential.energy(place) - bottom).collect();
    for level in [12, 20, 26] {
        let below = heights.iter().filter(|&&height| height < energy_of_level(&survey, level)).count();
        let counted = below as f64 * (side / cells as f64).powi(3);
        assert!((survey.volumes[level] / counted - 1.0).abs() < 0.01, "{} is not {counted}", survey.volumes[level]);
    }
}

#[test]
fn a_box_has_a_well_with_no_frequencies() {
    let well = well::find(&potential(&[Element::Cut, Element::Walls { volume: 1e-14 }], &[1.0])).unwrap();
    assert_eq!((well.place, well.frequencies), ([0.0; 3], None));
}

proptest! {
    #![proptest_config(crate::seeded(12))]

    #[test]
    fn a_harmonic_trap_under_gravity_has_its_closed_forms(hertz in prop::array::uniform3(20.0..400.0_f64)) {
        let values = [5.0, hertz[0], hertz[1], hertz[2]];
        let survey = Survey::of(&potential(&[Element::Cut, Element::Harmonic, GRAVITY], &values), SPACING).unwrap();
        let mut frequencies = hertz.map(|hertz| TAU * hertz);
        let sag = STANDARD_GRAVITY / frequencies[2].powi(2);
        prop_assert!((survey.well.place[2] / sag + 1.0).abs() < 1e-6);
        prop_assert_eq!(survey.depth, 5000.0);
        frequencies.sort_by(f64::total_cmp);
        for (found, exact) in survey.well.frequencies.unwrap().into_iter().zip(frequencies) {
            prop_assert!((found / exact - 1.0).abs() < 1e-6);
        }
        for level in [0, 10, 27, 39] {
            let energy = energy_of_level(&survey, level).min(survey.depth) * BOLTZMANN * NANOKELVIN;
            let exact = 4.0 / 3.0 * PI * (2.0 * energy / MASS).powf(1.5) / frequencies.iter().product::<f64>();
            prop_assert!((survey.volumes[level] / exact - 1.0).abs() < 1e-3, "{} is not {exact}", survey.volumes[level]);
        }
    }

    #[test]
    fn the_gradient_is_that_of_the_energy(place in prop::array::uniform3(-30e-6..30e-6_f64)) {
        let potential = potential(&[Element::Harmonic, DIMPLE, GRAVITY], &[60.0, 80.0, 100.0, 0.5]);
        let gradient = potential.gradient(place);
        let step = 1e-9;
        for (axis, found) in gradient.into_iter().enumerate() {
            let energy = |shift: f64| potential.energy(add_scaled(place, shift, unit_vector(axis)));
            let expected = (energy(step) - energy(-step)) / (2.0 * step);
            prop_assert!((found - expected).abs() < 1e-6 * dot(gradient, gradient).sqrt());
        }
    }
}
