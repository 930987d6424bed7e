//! The atoms that cold-atom laboratories use.

use serde::{Serialize, Serializer};

use super::values::Parsed;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Species {
    nucleons: u32,
    element: &'static str,
    protons: u32,
    /// In daltons.
    pub mass: f64,
}

/// The masses are NIST's relative atomic masses.
const KNOWN: [Species; 15] = [
    Species { nucleons: 1, element: "H", protons: 1, mass: 1.007_825_032_23 },
    Species { nucleons: 4, element: "He", protons: 2, mass: 4.002_603_254_13 },
    Species { nucleons: 6, element: "Li", protons: 3, mass: 6.015_122_887_4 },
    Species { nucleons: 7, element: "Li", protons: 3, mass: 7.016_003_436_6 },
    Species { nucleons: 23, element: "Na", protons: 11, mass: 22.989_769_282 },
    Species { nucleons: 39, element: "K", protons: 19, mass: 38.963_706_486_4 },
    Species { nucleons: 40, element: "K", protons: 19, mass: 39.963_998_166 },
    Species { nucleons: 41, element: "K", protons: 19, mass: 40.961_825_257_9 },
    Species { nucleons: 84, element: "Sr", protons: 38, mass: 83.913_419_1 },
    Species { nucleons: 85, element: "Rb", protons: 37, mass: 84.911_789_737_9 },
    Species { nucleons: 87, element: "Rb", protons: 37, mass: 86.909_180_531 },
    Species { nucleons: 87, element: "Sr", protons: 38, mass: 86.908_877_5 },
    Species { nucleons: 133, element: "Cs", protons: 55, mass: 132.905_451_961 },
    Species { nucleons: 171, element: "Yb", protons: 70, mass: 170.936_330_2 },
    Species { nucleons: 174, element: "Yb", protons: 70, mass: 173.938_866_4 },
];

impl Species {
    /// A neutral atom is one if its neutrons are odd in number.
    pub fn is_fermion(self) -> bool {
        (self.nucleons - self.protons) % 2 == 1
    }

    pub fn name(self) -> String {
        format!("{}{}", self.nucleons, self.element)
    }
}

impl Serialize for Species {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.name())
    }
}

/// Takes `87Rb`, `Rb87`, `rb-87` and `⁸⁷Rb` alike.
pub(crate) fn parse(typed: &str) -> Parsed<Species> {
    let lowered = |c: char| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().zip('0'..).find(|pair| pair.0 == c).map_or(c, |pair| pair.1);
    let plain: String = typed.chars().map(lowered).filter(|c| !" -_^".contains(*c)).collect::<String>().to_lowercase();
    let is_meant = |species: &Species| {
        [species.name(), format!("{}{}", species.element, species.nucleons)]
            .iter()
            .any(|name| name.to_lowercase() == plain)
    };
    KNOWN.into_iter().find(is_meant).ok_or_else(|| {
        format!("expected one of {}; for another, give --mass and --statistics", KNOWN.map(Species::name).join(", "))
    })
}
