//! The kinds of value that a setting takes. One parser serves a flag and its config key.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use serde::{Serialize, Serializer};

use super::Key;
use crate::error::require;
use crate::physics::Vector;
use crate::text;

/// A value, or what was expected in its place.
pub(crate) type Parsed<T> = Result<T, String>;

pub(crate) fn finite(typed: &str) -> Parsed<f64> {
    match text::leading_number(typed) {
        Some((value, "")) if value == 0.0 || (1e-30..=1e30).contains(&value.abs()) => Ok(value),
        Some((value, "")) if value.is_finite() => {
            Err("expected a magnitude from 1e-30 to 1e30; change the units".into())
        }
        Some((_, "")) => Err("expected a finite number".into()),
        _ => Err("expected a number, such as 0.5 or 1e-3".into()),
    }
}

pub(crate) fn positive(typed: &str) -> Parsed<f64> {
    finite(typed).and_then(|value| if value > 0.0 { Ok(value) } else { Err("expected a positive number".into()) })
}

pub(crate) fn non_negative(typed: &str) -> Parsed<f64> {
    finite(typed)
        .and_then(|value| if value >= 0.0 { Ok(value) } else { Err("expected a number that is not negative".into()) })
}

/// A positive whole number, which may be written as `64.0` or `1e3`.
pub(crate) fn count(typed: &str) -> Parsed<usize> {
    match finite(typed) {
        Ok(value) if value >= 1.0 && value.fract() == 0.0 => Ok(value as usize),
        _ => Err("expected a positive whole number".into()),
    }
}

/// The components of a vector, as many as were typed.
pub(crate) type Components = Vec<f64>;

/// Numbers that commas separate, in brackets or not.
pub(crate) fn list(typed: &str) -> Parsed<Components> {
    let inner = typed.trim().trim_start_matches(['[', '(']).trim_end_matches([']', ')']);
    inner
        .split(',')
        .map(finite)
        .collect::<Parsed<_>>()
        .map_err(|expected| format!("{expected}, with commas between components"))
}

/// A [`count`], or 0.
pub(crate) fn whole(typed: &str) -> Parsed<usize> {
    if finite(typed) == Ok(0.0) {
        Ok(0)
    } else {
        count(typed).map_err(|_| "expected 0 or a positive whole number".into())
    }
}

/// Times, which come out in order and each once.
pub(crate) fn times(typed: &str) -> Parsed<Components> {
    let mut times = list(typed)?;
    if times.iter().any(|&time| time < 0.0) || times.len() > 10_000 {
        return Err("expected up to 10000 times, none of them negative".into());
    }
    times.sort_by(f64::total_cmp);
    times.dedup();
    Ok(times)
}

/// One temperature, or one for each axis.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum Temperature {
    Round(f64),
    Axes(Vec<f64>),
}

impl Temperature {
    pub fn mean(&self) -> f64 {
        match self {
            Self::Round(temperature) => *temperature,
            Self::Axes(axes) => axes.iter().sum::<f64>() / axes.len() as f64,
        }
    }
}

pub(crate) fn temperature(typed: &str) -> Parsed<Temperature> {
    match list(typed)? {
        axes if axes.iter().any(|&temperature| temperature <= 0.0) => Err("expected a positive number".into()),
        axes if axes.len() == 1 => Ok(Temperature::Round(axes[0])),
        axes => Ok(Temperature::Axes(axes)),
    }
}

pub(crate) fn words(typed: &str) -> Parsed<String> {
    Ok(typed.to_owned())
}

pub(crate) fn path(typed: &str) -> Parsed<PathBuf> {
    if typed.is_empty() { Err("expected a path".into()) } else { Ok(typed.into()) }
}

pub(crate) fn choice<T: ValueEnum>(typed: &str) -> Parsed<T> {
    let names: Vec<String> = T::value_variants().iter().map(text::name_of).collect();
    let found = names.iter().position(|name| text::fold(name) == text::fold(typed));
    found.map(|index| T::value_variants()[index].clone()).ok_or_else(|| {
        format!("expected one of {}{}", names.join(", "), text::suggestion(typed, names.iter().map(String::as_str)))
    })
}

/// A value of a config as it is typed after its flag.
pub(crate) fn as_typed(value: &serde_json::Value) -> String {
    match value {
        serde_json::Value::Array(parts) => parts.iter().map(as_typed).collect::<Vec<_>>().join(","),
        serde_json::Value::String(words) => words.clone(),
        number => text::number(number.as_f64().unwrap_or(f64::NAN)),
    }
}

/// A setting that is on or off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Switch {
    On,
    Off,
}

pub(crate) fn switch(typed: &str) -> Parsed<Switch> {
    match text::fold(typed).as_str() {
        "on" | "true" | "yes" => Ok(Switch::On),
        "off" | "false" | "no" => Ok(Switch::Off),
        _ => Err("expected on or off".into()),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Rescale {
    Off,
    Paper,
    Thermal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Stepper {
    Euler,
    Ssprk2,
    Ssprk3,
    Etdrk3,
    Bdf,
    Penalised,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Symmetry {
    Auto,
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Backend {
    Auto,
    Cpu,
    Gpu,
}

/// Where an array's samples lie on [−L, L].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Nodes {
    Periodic,
    Ends,
    Centres,
}

pub(crate) fn nodes(typed: &str) -> Parsed<Nodes> {
    if text::fold(typed) == "centers" { Ok(Nodes::Centres) } else { choice(typed) }
}

/// auto or off. The words of a switch are taken too, with on for auto.
pub(crate) fn symmetry(typed: &str) -> Parsed<Symmetry> {
    switch(typed)
        .map(|switch| if switch == Switch::On { Symmetry::Auto } else { Symmetry::Off })
        .or_else(|_| choice(typed))
}

/// An initial state that has a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Formula {
    Maxwellian,
    QuantumMaxwellian,
    Ball,
    Bkw,
    Mixture,
    Trapped,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum Initial {
    Formula(Formula),
    File(PathBuf),
}

pub(crate) fn initial(typed: &str) -> Parsed<Initial> {
    choice(typed).map(Initial::Formula).or_else(|expected| {
        let is_file = typed.contains(['.', '/', '\\']) || Path::new(typed).is_file() || Path::new(typed).is_symlink();
        if is_file {
            Ok(Initial::File(typed.into()))
        } else {
            Err(format!("{expected} (a file's name ends in .npy, .npz, .csv or .txt)"))
        }
    })
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Radius {
    Paper,
    Length(f64),
}

impl Serialize for Radius {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Paper => serializer.serialize_str("paper"),
            Self::Length(length) => serializer.serialize_f64(*length),
        }
    }
}

pub(crate) fn radius(typed: &str) -> Parsed<Radius> {
    if text::fold(typed) == "paper" {
        return Ok(Radius::Paper);
    }
    positive(typed).map(Radius::Length).map_err(|expected| format!("{expected}, or the word paper"))
}

/// One Maxwellian of a mixture.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Component {
    pub rho: f64,
    pub temperature: Temperature,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub velocity: Option<Vec<f64>>,
    /// The values that have a unit, as typed. In a config they take the place of the fields.
    #[serde(flatten)]
    pub measures: std::collections::BTreeMap<Key, String>,
}

impl Component {
    pub(super) fn as_settings(&self) -> super::Settings {
        let Self { temperature, velocity, measures, .. } = self.clone();
        super::Settings { temperature: Some(temperature), velocity, measures, ..Default::default() }
    }
}

/// The components of a setting as a vector, if they are as many as the dimensions. `flag` names it in the error.
pub(crate) fn vector(flag: &str, components: Option<&Vec<f64>>, dim: usize) -> crate::Result<Option<Vector>> {
    let Some(components) = components else { return Ok(None) };
    require!(components.len() == dim, "{flag} has {} components, and --dim {dim} needs {dim}", components.len());
    Ok(Some(std::array::from_fn(|axis| components.get(axis).copied().unwrap_or(0.0))))
}
