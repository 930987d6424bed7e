//! The atoms that cold-atom laboratories use.

use std::f64::consts::TAU;

use crate::physics::constants::{ATOMIC_POLARIZABILITY, LIGHT_SPEED, PERMITTIVITY};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Isotope {
    pub nucleons: u32,
    pub element: &'static str,
    protons: u32,
    /// The mass in daltons.
    pub mass: f64,
}

/// The masses are NIST's relative atomic masses.
pub(crate) const KNOWN: [Isotope; 15] = [
    Isotope { nucleons: 1, element: "H", protons: 1, mass: 1.007_825_032_23 },
    Isotope { nucleons: 4, element: "He", protons: 2, mass: 4.002_603_254_13 },
    Isotope { nucleons: 6, element: "Li", protons: 3, mass: 6.015_122_887_4 },
    Isotope { nucleons: 7, element: "Li", protons: 3, mass: 7.016_003_436_6 },
    Isotope { nucleons: 23, element: "Na", protons: 11, mass: 22.989_769_282 },
    Isotope { nucleons: 39, element: "K", protons: 19, mass: 38.963_706_486_4 },
    Isotope { nucleons: 40, element: "K", protons: 19, mass: 39.963_998_166 },
    Isotope { nucleons: 41, element: "K", protons: 19, mass: 40.961_825_257_9 },
    Isotope { nucleons: 84, element: "Sr", protons: 38, mass: 83.913_419_1 },
    Isotope { nucleons: 85, element: "Rb", protons: 37, mass: 84.911_789_737_9 },
    Isotope { nucleons: 87, element: "Rb", protons: 37, mass: 86.909_180_531 },
    Isotope { nucleons: 87, element: "Sr", protons: 38, mass: 86.908_877_5 },
    Isotope { nucleons: 133, element: "Cs", protons: 55, mass: 132.905_451_961 },
    Isotope { nucleons: 171, element: "Yb", protons: 70, mass: 170.936_330_2 },
    Isotope { nucleons: 174, element: "Yb", protons: 70, mass: 173.938_866_4 },
];

/// The D1 and D2 lines of an alkali.
struct Doublet {
    element: &'static str,
    /// The wavelengths in vacuum.
    wavelengths_nm: [f64; 2],
    lifetimes_ns: [f64; 2],
    /// The polarizability of the closed shells, in atomic units.
    core: f64,
}

/// The lines are those of Steck's tables (Na, Rb, Cs), Tiecke's (K) and Gehm's (Li). The cores are those of Johnson,
/// Kolb & Huang (1983).
const DOUBLETS: [Doublet; 5] = [
    Doublet { element: "Li", wavelengths_nm: [670.992, 670.977], lifetimes_ns: [27.102, 27.102], core: 0.189 },
    Doublet { element: "Na", wavelengths_nm: [589.756, 589.158], lifetimes_ns: [16.299, 16.249], core: 0.946 },
    Doublet { element: "K", wavelengths_nm: [770.108, 766.701], lifetimes_ns: [26.72, 26.37], core: 5.46 },
    Doublet { element: "Rb", wavelengths_nm: [794.979, 780.241], lifetimes_ns: [27.679, 26.235], core: 9.08 },
    Doublet { element: "Cs", wavelengths_nm: [894.593, 852.347], lifetimes_ns: [34.894, 30.473], core: 15.8 },
];

impl Isotope {
    fn doublet(self) -> Option<&'static Doublet> {
        DOUBLETS.iter().find(|doublet| doublet.element == self.element)
    }

    /// The wavelength of an alkali's D1 line, in metres.
    pub fn reddest_line(self) -> Option<f64> {
        Some(1e-9 * self.doublet()?.wavelengths_nm[0])
    }

    /// The scalar polarizability of an alkali at a wavelength, both in SI units.
    pub fn polarizability(self, wavelength: f64) -> Option<f64> {
        let doublet = self.doublet()?;
        let light = TAU * LIGHT_SPEED / wavelength;
        let mut sum = doublet.core * ATOMIC_POLARIZABILITY;
        for (index, strength) in [1.0 / 3.0, 2.0 / 3.0].into_iter().enumerate() {
            let line = TAU * LIGHT_SPEED / (1e-9 * doublet.wavelengths_nm[index]);
            let width = 1e9 / doublet.lifetimes_ns[index];
            sum += strength * 3.0 * TAU * PERMITTIVITY * LIGHT_SPEED.powi(3) * width
                / (line * line * (line * line - light * light));
        }
        Some(sum)
    }

    /// A neutral atom is a fermion if its neutrons are odd in number.
    pub fn is_fermion(self) -> bool {
        (self.nucleons - self.protons) % 2 == 1
    }

    pub fn name(self) -> String {
        format!("{}{}", self.nucleons, self.element)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_d_lines_give_the_measured_polarizabilities() {
        // The static values are those of Schwerdtfeger & Nagle's table (2019).
        for (name, wavelength, known) in [
            ("87Rb", 1064e-9, 687.3),
            ("6Li", 1.0, 164.1),
            ("23Na", 1.0, 162.7),
            ("39K", 1.0, 289.7),
            ("133Cs", 1.0, 400.9),
        ] {
            let isotope = KNOWN.into_iter().find(|isotope| isotope.name() == name).unwrap();
            let found = isotope.polarizability(wavelength).unwrap() / ATOMIC_POLARIZABILITY;
            assert!((found / known - 1.0).abs() < 0.015, "{name}: {found}");
        }
    }
}
