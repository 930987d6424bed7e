//! The name of an isotope, as people type it.

use serde::{Serialize, Serializer};

use super::values::Parsed;
use crate::apparatus::isotopes::{Isotope, KNOWN};

impl Serialize for Isotope {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.name())
    }
}

/// Takes `87Rb`, `Rb87`, `rb-87` and `⁸⁷Rb` alike.
pub(crate) fn parse(typed: &str) -> Parsed<Isotope> {
    let lowered = |c: char| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().zip('0'..).find(|pair| pair.0 == c).map_or(c, |pair| pair.1);
    let plain: String = typed.chars().map(lowered).filter(|c| !" -_^".contains(*c)).collect::<String>().to_lowercase();
    let is_meant = |species: &Isotope| {
        [species.name(), format!("{}{}", species.element, species.nucleons)]
            .iter()
            .any(|name| name.to_lowercase() == plain)
    };
    KNOWN.into_iter().find(is_meant).ok_or_else(|| {
        format!("expected one of {}; for another, give --mass and --statistics", KNOWN.map(Isotope::name).join(", "))
    })
}
