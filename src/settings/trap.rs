//! The values that the settings of a trap take.

use std::collections::BTreeMap;

use clap::ValueEnum;
use serde::{Serialize, Serializer};

use super::units::{self, Dimension};
use super::values::{self, Parsed};
use crate::apparatus::terms::beam;
use crate::error::{Result, bad_input, require};
use crate::physics::{Vector, dot};
use crate::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum TrapKind {
    Harmonic,
    Box,
    Beams,
}

/// One trap frequency, or one for each axis.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum Frequencies {
    One(f64),
    Axes(Vector),
}

impl Frequencies {
    pub fn one(self) -> Option<f64> {
        if let Self::One(frequency) = self { Some(frequency) } else { None }
    }

    pub fn axes(self) -> Vector {
        match self {
            Self::One(frequency) => [frequency; 3],
            Self::Axes(axes) => axes,
        }
    }
}

pub(crate) fn frequencies(typed: &str) -> Parsed<Frequencies> {
    match values::list(typed)?[..] {
        ref all if all.iter().any(|&frequency| frequency < 0.0) => Err("expected a number that is not negative".into()),
        [frequency] => Ok(Frequencies::One(frequency)),
        [x, y, z] => Ok(Frequencies::Axes([x, y, z])),
        _ => Err("expected one frequency, or three".into()),
    }
}

/// A Gaussian laser beam, in SI units.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Beam {
    /// The power in watts, unless a ramp gives it.
    pub power: Option<f64>,
    pub optics: beam::Beam,
    /// Its keys as they were typed, which a config keeps.
    typed: BTreeMap<String, String>,
}

impl Serialize for Beam {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        self.typed.serialize(serializer)
    }
}

fn direction(typed: &str) -> Parsed<Vector> {
    let components = match text::fold(typed).as_str() {
        "x" => vec![1.0, 0.0, 0.0],
        "y" => vec![0.0, 1.0, 0.0],
        "z" => vec![0.0, 0.0, 1.0],
        _ => values::list(typed).unwrap_or_default(),
    };
    let vector = Vector::try_from(components).ok().filter(|vector| dot(*vector, *vector) > 0.0);
    let vector = vector.ok_or("expected x, y, z, or three numbers that are not all 0")?;
    Ok(vector.map(|component| component / dot(vector, vector).sqrt()))
}

impl Beam {
    const KEYS: [&str; 5] = ["power", "waist", "wavelength", "direction", "focus"];

    /// The beam that has these keys, with their values as typed.
    pub fn new(typed: BTreeMap<String, String>) -> Result<Self> {
        if let Some(key) = typed.keys().find(|key| !Self::KEYS.contains(&key.as_str())) {
            return Err(bad_input!("a beam has {}, but no {key:?}", Self::KEYS.join(", ")));
        }
        let text_of = |key: &str| typed.get(key).ok_or_else(|| bad_input!("it needs a {key}"));
        let unfit = |key: &str, expected: String| bad_input!("its {key} cannot be {:?}: {expected}", typed[key]);
        let numbers = |key: &str, dimension| units::in_si(dimension, text_of(key)?).map_err(|cause| unfit(key, cause));

        let power =
            match typed.contains_key("power").then(|| numbers("power", Dimension::Power)).transpose()?.as_deref() {
                None => None,
                Some(&[power]) if (0.0..=1e6).contains(&power) => Some(power),
                Some(_) => return Err(unfit("power", "expected one power, from 0 to 1MW".into())),
            };
        let wavelength = match numbers("wavelength", Dimension::Length)?[..] {
            [wavelength] if (1e-7..=1e-4).contains(&wavelength) => wavelength,
            _ => return Err(unfit("wavelength", "expected one length, from 100nm to 100um".into())),
        };
        let waists = match numbers("waist", Dimension::Length)?[..] {
            [waist] => [waist; 2],
            [horizontal, vertical] => [horizontal, vertical],
            _ => return Err(unfit("waist", "expected one length, or two".into())),
        };
        require!(
            waists.iter().all(|waist| (0.5 * wavelength..=0.01).contains(waist)),
            "its waist must lie between half its wavelength and 10mm"
        );
        let is_at_origin = typed.get("focus").is_none_or(|focus| values::list(focus) == Ok(vec![0.0; 3]));
        let focus = if is_at_origin { vec![0.0; 3] } else { numbers("focus", Dimension::Length)? };
        let focus = Vector::try_from(focus).ok().filter(|focus| dot(*focus, *focus) < 1.0);
        let focus =
            focus.ok_or_else(|| unfit("focus", "expected three lengths, within a metre of the origin".into()))?;
        let direction = direction(text_of("direction")?).map_err(|cause| unfit("direction", cause))?;
        Ok(Self { power, optics: beam::Beam { waists, wavelength, direction, focus }, typed })
    }
}
