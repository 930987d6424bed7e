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
const KNOWN: [(u32, &str, u32, f64); 15] = [
    (1, "H", 1, 1.007_825_032_23),
    (4, "He", 2, 4.002_603_254_13),
    (6, "Li", 3, 6.015_122_887_4),
    (7, "Li", 3, 7.016_003_436_6),
    (23, "Na", 11, 22.989_769_282),
    (39, "K", 19, 38.963_706_486_4),
    (40, "K", 19, 39.963_998_166),
    (41, "K", 19, 40.961_825_257_9),
    (84, "Sr", 38, 83.913_419_1),
    (85, "Rb", 37, 84.911_789_737_9),
    (87, "Rb", 37, 86.909_180_531),
    (87, "Sr", 38, 86.908_877_5),
    (133, "Cs", 55, 132.905_451_961),
    (171, "Yb", 70, 170.936_330_2),
    (174, "Yb", 70, 173.938_866_4),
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
    let all = KNOWN.map(|(nucleons, element, protons, mass)| Species { nucleons, element, protons, mass });
    let is_meant = |species: &Species| {
        [species.name(), format!("{}{}", species.element, species.nucleons)]
            .iter()
            .any(|name| name.to_lowercase() == plain)
    };
    all.into_iter().find(is_meant).ok_or_else(|| {
        format!("expected one of {}; for another, give --mass and --statistics", all.map(Species::name).join(", "))
    })
}
