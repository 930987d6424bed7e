//! What a model has to say for the summary and the report.

use serde::{Deserialize, Serialize};

use crate::physics::Vector;
use crate::physics::grid::Grid;
use crate::text;

/// f along v_x through the mean velocity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Profile {
    pub t: f64,
    pub first_velocity: f64,
    pub spacing: f64,
    pub f: Vec<f64>,
    /// Speeds and the mean of f over angles, where the model has them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub spectrum: Vec<[f64; 2]>,
    /// In a slab, x and the density take the place of v_x and f. These are u_x, u_y, T and z beside them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fields: Vec<[Option<f64>; 4]>,
    /// The scale and the unit in which a report gives its time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub caption: Option<(f64, String)>,
}

impl Profile {
    pub fn new(t: f64, grid: &Grid, field: &[f64], through: Vector) -> Self {
        let [_, y, z] = grid.nearest_node(through);
        let f = (0..grid.n()).map(|x| field[grid.position([x, y, z])]).collect();
        Self {
            t,
            first_velocity: grid.centre()[0] + grid.offset(0),
            spacing: grid.spacing(),
            f,
            spectrum: Vec::new(),
            fields: Vec::new(),
            caption: None,
        }
    }

    /// From f at each offset from `centre`, over five times `width` on either side. A condensate's
    /// peak is left to the spectrum.
    pub fn around(t: f64, centre: f64, width: f64, f: impl Fn(f64) -> f64) -> Self {
        let (spacing, first) = (width / 16.0, -79.5);
        let f = (0..160).map(|index| f((first + f64::from(index)) * spacing)).collect();
        Self {
            t,
            first_velocity: centre + first * spacing,
            spacing,
            f,
            spectrum: Vec::new(),
            fields: Vec::new(),
            caption: None,
        }
    }

    pub fn peak(&self) -> f64 {
        self.f.iter().copied().chain(self.spectrum.iter().map(|point| point[1])).fold(0.0, f64::max)
    }

    /// Its time, to the digits that tell it from the others. They crowd before a blow-up.
    pub fn label(&self) -> String {
        let digits = if self.spectrum.is_empty() { 2 } else { 4 };
        let (t, unit) = self.caption.as_ref().map_or((self.t, ""), |(scale, unit)| (scale * self.t, unit));
        format!("t = {} {unit}", text::number(format!("{t:.digits$e}").parse().unwrap_or(t))).trim_end().to_owned()
    }
}

/// The measurements of a step that a summary quotes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Reading {
    pub t: f64,
    pub entropy: f64,
    pub min_f: f64,
    pub max_f: f64,
    pub core_mass: f64,
    /// `None` where there is no limit state.
    pub l1_to_equilibrium: Option<f64>,
}

/// A condensing run beside its prediction.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Condensate {
    /// m0.
    pub predicted_mass: f64,
    pub core_radius: f64,
    /// What the core holds in the limit: m0, and the part of the thermal cloud that lies there.
    pub predicted_core_mass: f64,
    /// What it held at the last resolved step.
    pub resolved_core_mass: Option<f64>,
}

/// The part of a summary that only the model can give.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Findings {
    pub condensate: Option<Condensate>,
    /// Relative to max f, for a BKW run.
    pub error_against_exact: Option<f64>,
    /// The mass in the ground mode, where there is one.
    pub condensate_mass: Option<f64>,
    /// t* and x, for a run that ended at a blow-up.
    pub blow_up_time: Option<f64>,
    pub blow_up_exponent: Option<f64>,
    pub limit_profile: Option<Profile>,
    /// The report draws these before the plots that every run has.
    #[serde(default)]
    pub charts: Vec<Chart>,
    /// These take the place of the profile and the slice.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub maps: Vec<Map>,
    /// The mean of |ρ − Euler's|, for a shock tube.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error_against_euler: Option<f64>,
}

/// A quantity over a rectangle.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Map {
    pub caption: String,
    /// Across, upright, and of the colours.
    pub labels: [String; 3],
    pub ranges: [[f64; 2]; 2],
    /// From left to right, each from the bottom up.
    pub columns: Vec<Vec<f64>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Scale {
    Linear,
    /// On the upright axis.
    Log,
    LogLog,
    /// Linear, and no higher than the solid curves need.
    Clipped,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Series {
    /// Of `diagnostics.csv`, against time.
    Column(String),
    /// One value, over the whole run.
    Level(f64),
    Points(Vec<[f64; 2]>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Trace {
    pub label: String,
    pub series: Series,
    /// It is there to compare with.
    pub reference: bool,
}

impl Trace {
    pub fn solid(label: impl Into<String>, series: Series) -> Self {
        Self { label: label.into(), series, reference: false }
    }

    pub fn reference(label: impl Into<String>, series: Series) -> Self {
        Self { reference: true, ..Self::solid(label, series) }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Chart {
    pub caption: String,
    pub axes: [String; 2],
    pub scale: Scale,
    pub traces: Vec<Trace>,
}

impl Chart {
    pub fn new(caption: &str, axes: [&str; 2], scale: Scale, traces: Vec<Trace>) -> Self {
        Self { caption: caption.to_owned(), axes: axes.map(str::to_owned), scale, traces }
    }
}
