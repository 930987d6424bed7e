//! The configs of `configs/`, compiled in.

use super::Settings;
use crate::error::{Result, bad_input};
use crate::text;

macro_rules! cases {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("../../configs/", $name, ".json")))),*] };
}

/// Each case's name and config.
pub(crate) const CASES: &[(&str, &str)] = cases![
    "bose3d",
    "fermi3d",
    "bose2d",
    "fermi2d",
    "bkw2d",
    "bkw3d",
    "fermi2d-ball",
    "fermi2d-maxwellian",
    "fermi3d-ball",
    "fermi3d-maxwellian",
    "bose3d-ball",
    "bose3d-maxwellian",
    "condensate3d",
    "bec3d",
    "sod",
    "couette",
    "trap",
    "knife",
    "evaporate",
    "cascade",
];

/// The name and config of the case that a user means.
pub(crate) fn find(typed: &str) -> Result<(&'static str, &'static str)> {
    CASES.iter().copied().find(|(name, _)| text::fold(name) == text::fold(typed)).ok_or_else(|| {
        let nearest = text::suggestion(typed, CASES.iter().map(|(name, _)| *name));
        bad_input!("unknown case {typed:?}, which `bne-gpu cases` does not list{nearest}")
    })
}

impl Settings {
    /// The settings of a built-in case, such as `bose3d`.
    ///
    /// # Errors
    /// There is no such case.
    pub fn case(name: &str) -> Result<Self> {
        Self::from_bytes(find(name)?.1.as_bytes())
    }
}
