//! Numbers with units, as people type them.

use std::f64::consts::TAU;

use super::values::Parsed;
use crate::physics::constants::{ATOMIC_POLARIZABILITY, BOHR_RADIUS, DALTON};
use crate::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dimension {
    Temperature,
    Time,
    Speed,
    Length,
    /// Angular, so a hertz is 2π of it.
    Frequency,
    Density,
    Mass,
    /// Atoms in a unit of volume and of velocity space: the unit of f.
    PhaseSpaceDensity,
    /// The unit of a source, which is that of f over a time.
    Source,
    Rate,
    /// A squared speed over a time.
    Diffusion,
    WaveNumber,
    Volume,
    Power,
    /// The L3 of dn/dt = −L3·n³.
    ThreeBody,
    Polarizability,
}

use Dimension::{
    Density, Diffusion, Frequency, Length, Mass, PhaseSpaceDensity, Polarizability, Power, Rate, Source, Speed,
    Temperature, ThreeBody, Time, Volume, WaveNumber,
};

const PREFIXES: [(&str, i32); 25] = [
    ("q", -30),
    ("r", -27),
    ("y", -24),
    ("z", -21),
    ("a", -18),
    ("f", -15),
    ("p", -12),
    ("n", -9),
    ("u", -6),
    ("m", -3),
    ("c", -2),
    ("d", -1),
    ("", 0),
    ("da", 1),
    ("h", 2),
    ("k", 3),
    ("M", 6),
    ("G", 9),
    ("T", 12),
    ("P", 15),
    ("E", 18),
    ("Z", 21),
    ("Y", 24),
    ("R", 27),
    ("Q", 30),
];

fn prefixed(unit: &str, base: &str) -> Option<f64> {
    let prefix = unit.strip_suffix(base)?;
    PREFIXES.iter().find(|known| known.0 == prefix).and_then(|known| format!("1e{}", known.1).parse().ok())
}

/// The size of a unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Size {
    Si(f64),
    /// The gas's own unit: v0, t0, or l0 = v0·t0.
    Own,
}

impl Dimension {
    const ALL: [Self; 16] = [
        Temperature,
        Time,
        Speed,
        Length,
        Frequency,
        Density,
        Mass,
        PhaseSpaceDensity,
        Source,
        Rate,
        Diffusion,
        WaveNumber,
        Volume,
        Power,
        ThreeBody,
        Polarizability,
    ];

    /// The name of this kind of quantity, and an example of one.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Temperature => ("temperature", "300nK"),
            Time => ("time", "50ms"),
            Speed => ("speed", "20mm/s"),
            Length => ("length", "100a0 or 20um"),
            Frequency => ("frequency", "100Hz or 628rad/s"),
            Density => ("density", "1e14cm-3"),
            Mass => ("mass", "86.909u"),
            PhaseSpaceDensity => ("density over place and velocity", "1e25s3/m6"),
            Source => ("source of f", "1e25s2/m6"),
            Rate => ("rate", "20/s"),
            Diffusion => ("diffusion in velocity", "1e-4m2/s3"),
            WaveNumber => ("wave number", "2/um"),
            Volume => ("volume", "2e4um3"),
            Power => ("power", "3W"),
            ThreeBody => ("three-body coefficient", "4e-29cm6/s"),
            Polarizability => ("polarizability", "687.3au"),
        }
    }

    /// The size of a unit of this kind that is raised to a power, as in `cm3`.
    fn raised(self, unit: &str, power: u8) -> Option<f64> {
        let base = if power == 1 { unit } else { unit.strip_suffix(char::from(b'0' + power))? };
        Some(self.in_si(base)?.powi(power.into()))
    }

    /// The size of a unit of this kind that is raised to a negative power, as in `cm-3`, `/cm3` or `1/cm3`.
    fn inverted(self, unit: &str, power: u8) -> Option<f64> {
        match unit.strip_prefix('/').or_else(|| unit.strip_prefix("1/")) {
            Some(below) => self.raised(below, power).map(f64::recip),
            None => Some(self.in_si(unit.strip_suffix(&format!("-{power}"))?)?.powi(-i32::from(power))),
        }
    }

    /// The size of one power over another, as in `cm6/s` or `cm6s-1`.
    fn quotient(unit: &str, above: (Self, u8), below: (Self, u8)) -> Option<f64> {
        let split_at = |(at, _): (usize, char)| {
            Some(above.0.raised(&unit[..at], above.1)? * below.0.inverted(&unit[at..], below.1)?)
        };
        unit.char_indices().take(16).find_map(split_at)
    }

    fn in_si(self, unit: &str) -> Option<f64> {
        match (self, unit) {
            (Temperature, _) => prefixed(unit, "K").or_else(|| prefixed(unit, "k")),
            (Time, "min") => Some(60.0),
            (Time, _) => prefixed(unit, "s"),
            (Length, "a0" | "a_0" | "a₀" | "bohr" | "Bohr") => Some(BOHR_RADIUS),
            (Length, "Å") => Some(1e-10),
            (Length, _) => prefixed(unit, "m"),
            (Speed, _) => {
                let (length, time) = unit.split_once('/').or_else(|| Some((unit.strip_suffix("s-1")?, "s")))?;
                Some(Length.in_si(length)? / Time.in_si(time)?)
            }
            (Frequency, _) => match unit.strip_prefix("rad") {
                Some(per_time) => Time.inverted(per_time, 1),
                None => prefixed(unit, "Hz").or_else(|| prefixed(unit, "hz")).map(|size| TAU * size),
            },
            (Density, _) => {
                let over = || unit.strip_prefix('/').or_else(|| unit.strip_prefix("1/"))?.strip_suffix('3');
                Length.in_si(unit.strip_suffix("-3").or_else(over)?).map(|length| length.powi(-3))
            }
            (PhaseSpaceDensity, _) => Self::quotient(unit, (Time, 3), (Length, 6)),
            (Source, _) => Self::quotient(unit, (Time, 2), (Length, 6)),
            (Rate, _) => Time.inverted(unit, 1),
            (Diffusion, _) => Self::quotient(unit, (Length, 2), (Time, 3)),
            (WaveNumber, _) => Length.inverted(unit.strip_prefix("rad").unwrap_or(unit), 1),
            (Volume, _) => Length.raised(unit, 3),
            (Power, _) => prefixed(unit, "W"),
            (ThreeBody, _) => Self::quotient(unit, (Length, 6), (Time, 1)),
            (Polarizability, "au" | "a.u.") => Some(ATOMIC_POLARIZABILITY),
            (Polarizability, _) => (unit == "Cm2/V").then_some(1.0),
            (Mass, "u" | "amu" | "Da") => Some(DALTON),
            (Mass, _) => prefixed(unit, "g").map(|size| 1e-3 * size),
        }
    }

    /// The size of a unit, which must be one of this kind.
    pub fn size(self, typed: &str) -> Parsed<Size> {
        let spelt = [
            ("µ", "u"),
            ("μ", "u"),
            ("−", "-"),
            ("⁻", "-"),
            ("³", "3"),
            ("⁶", "6"),
            ("¹", "1"),
            ("²", "2"),
            ("\u{212a}", "K"),
            ("\u{212b}", "Å"),
        ];
        let unit = spelt
            .iter()
            .fold(typed.replace(|c: char| c.is_whitespace() || "^*{}".contains(c), ""), |unit, (from, to)| {
                unit.replace(from, to)
            });
        if matches!((self, unit.to_lowercase().as_str()), (Speed, "v0") | (Time, "t0") | (Length, "l0")) {
            return Ok(Size::Own);
        }
        if let Some(size) = self.in_si(&unit) {
            return Ok(Size::Si(size));
        }
        let (name, example) = self.words();
        if let Some(other) = Self::ALL.into_iter().find(|other| other.in_si(&unit).is_some()) {
            return Err(format!("{typed} is a unit of {}, and this is a {name}, such as {example}", other.words().0));
        }
        match &self.readings_in_any_case(&unit)[..] {
            [] => Err(format!("expected a number, or a {name} with its unit, such as {example}")),
            [(_, size)] => Ok(Size::Si(*size)),
            [(first, _), (second, _), ..] => {
                Err(format!("{typed} may mean {first} or {second}; write the one that is meant"))
            }
        }
    }

    /// Each unit of this kind that has these letters in some case, with its size. No laboratory counts its times, lengths or
    /// masses in multiples above the kilo, so those are left out.
    pub fn readings_in_any_case(self, unit: &str) -> Vec<(String, f64)> {
        const MAX_LETTERS: usize = 8;
        if unit.chars().filter(char::is_ascii_alphabetic).count() > MAX_LETTERS {
            return Vec::new();
        }
        let may_be_large = matches!(self, Frequency | Power | Temperature);
        let mut spellings = vec![String::new()];
        for letter in unit.chars() {
            let mut cases = vec![letter.to_ascii_lowercase(), letter.to_ascii_uppercase()];
            cases.retain(|case| may_be_large || !"MGTPEZYRQ".contains(*case));
            cases.dedup();
            spellings =
                spellings.iter().flat_map(|start| cases.iter().map(move |case| format!("{start}{case}"))).collect();
        }
        let mut readings: Vec<(String, f64)> = spellings
            .into_iter()
            .rev()
            .filter_map(|spelling| Some((spelling.clone(), self.in_si(&spelling)?)))
            .collect();
        readings.sort_by(|a, b| a.1.total_cmp(&b.1));
        readings.dedup_by(|a, b| a.1 == b.1);
        readings
    }
}

/// A number with its unit, as a flag takes it. A unit that begins with a digit, such as 1/s, is set apart.
pub(crate) fn with_unit(number: f64, unit: &str) -> String {
    let gap = if unit.starts_with(|first: char| first.is_ascii_digit()) { " " } else { "" };
    format!("{number}{gap}{unit}")
}

/// The numbers of a value that must have a unit, in SI.
pub(crate) fn in_si(dimension: Dimension, typed: &str) -> Parsed<Vec<f64>> {
    let (name, example) = dimension.words();
    let expected = || format!("expected a {name} with its unit, such as {example}");
    let convert = |quantity: Quantity<'_>| match quantity.size {
        Size::Si(size) if quantity.number.abs() <= 1e30 => Ok(quantity.number * size),
        _ => Err(expected()),
    };
    quantities(dimension, typed)?.ok_or_else(expected)?.into_iter().map(convert).collect()
}

/// One number of a value.
#[derive(Clone, Copy)]
pub(crate) struct Quantity<'a> {
    pub number: f64,
    pub unit: &'a str,
    pub size: Size,
}

/// The numbers of a value and their units, or `None` if it has no unit. In a list, one unit at the end serves all.
pub(crate) fn quantities(dimension: Dimension, typed: &str) -> Parsed<Option<Vec<Quantity<'_>>>> {
    let inner = typed.trim().trim_start_matches(['[', '(']).trim_end_matches([']', ')']);
    let Some(parts) = inner.split(',').map(text::leading_number).collect::<Option<Vec<_>>>() else { return Ok(None) };
    let Some(&(_, last)) = parts.iter().rfind(|part| !part.1.is_empty()) else { return Ok(None) };
    let shared = parts[..parts.len() - 1].iter().all(|part| part.1.is_empty());
    let quantity = |(number, unit): (f64, _)| {
        let unit = match unit {
            "" if shared || number == 0.0 => last,
            "" => return Err(format!("{number} has no unit; give each number one, or one after the last for all")),
            own => own,
        };
        Ok(Quantity { number, unit, size: dimension.size(unit)? })
    };
    parts.into_iter().map(quantity).collect::<Parsed<_>>().map(Some)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn every_spelling_has_its_size() {
        for (dimension, spellings, si) in [
            (Temperature, "300nK|0.3 uK|0.3µK|.3μK|3e-7K|300 nk|0.3 UK|3*10^-7 K|3·10⁻⁷K", 3e-7),
            (Time, "50ms|50 MS|0.05 S|0.05 s|5e4us", 0.05),
            (
                Density,
                "2.5e14cm-3|2.5e14 cm^-3|2.5e14/cm3|2.5e14 1/cm^3|2.5e20m⁻³|250um-3|2.5*10**14/cm**3|2.5×10^14 cm-3|2.5 x 10¹⁴ CM-3|2.5e14 cm**-3",
                2.5e20,
            ),
            (Length, "100a0|100 bohr|5.29177210903nm|52.9177210903Å", 5.29177210903e-9),
            (Speed, "2mm/s|2um/ms|0.2 cm/s", 2e-3),
            (Frequency, "1kHz|1 KHZ|10**3Hz|6283.185307179586 rad s-1|6283.185307179586rad/s", 1e3 * TAU),
            (Volume, "2e4um3|2e-5 mm^3|2e4µm³", 2e-14),
            (ThreeBody, "4e-29cm6/s|4e-41 m^6 s^-1", 4e-41),
            (WaveNumber, "2/um|2 1/um|2 um^-1|2rad/um", 2e6),
            (Rate, "20/s|0.02 1/ms|20 s-1", 20.0),
            (Density, "10**11/cm**3|10^11cm-3|10^{11} 1/cm3|10**(11)/cm3", 1e17),
            (Power, "3W|3000 mW", 3.0),
            (Mass, "2u|3.3210781332e-27kg", 3.3210781332e-27),
        ] {
            for typed in spellings.split('|') {
                let Quantity { number, size: Size::Si(size), .. } = quantities(dimension, typed).unwrap().unwrap()[0]
                else {
                    panic!()
                };
                assert!((number * size / si - 1.0).abs() < 1e-14, "{typed}");
            }
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn any_text_is_read_or_refused(typed in "[-0-9e., ()µ−/^³kKmsnuHz]{0,12}", dimension in prop::sample::select(Dimension::ALL.to_vec())) {
            if let Ok(Some(quantities)) = quantities(dimension, &typed) {
                prop_assert_eq!(quantities.len(), typed.matches(',').count() + 1);
            }
        }
    }
}
