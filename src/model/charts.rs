//! The plots of a report, as plain data.

use serde::{Deserialize, Serialize};

/// Below this share of its peak, a curve does not show on a linear scale.
pub(crate) const VISIBLE_SHARE: f64 = 3e-3;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Figure {
    Chart(Chart),
    Map(HeatMap),
}

/// A quantity over a rectangle.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct HeatMap {
    pub caption: String,
    /// The labels of x, of y and of the colours.
    pub labels: [String; 3],
    /// The ends of x, and those of y.
    pub ranges: [[f64; 2]; 2],
    /// From left to right, each from the bottom up.
    pub columns: Vec<Vec<f64>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Scale {
    Linear,
    /// Logarithmic in y.
    Log,
    LogX,
    LogLog,
    /// Linear, and no higher than the solid curves need.
    Clipped,
}

/// Where the points of a curve come from.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Series {
    /// A column of `diagnostics.csv`, against time.
    Column(String),
    /// One column of `diagnostics.csv` over another, times a factor.
    Ratio {
        numerator: String,
        denominator: String,
        factor: f64,
    },
    /// One column of `diagnostics.csv` against another.
    Against {
        x: String,
        y: String,
    },
    /// One value, over the whole run.
    Level(f64),
    Points(Vec<[f64; 2]>),
}

impl Series {
    pub fn column(name: &str) -> Self {
        Self::Column(name.to_owned())
    }

    /// Leaves out the points that are not finite, which JSON cannot hold.
    pub fn points(points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self::Points(points.into_iter().filter(|[x, y]| x.is_finite() && y.is_finite()).collect())
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Trace {
    pub label: String,
    pub series: Series,
    /// It is there to compare with, and is drawn dashed.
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

/// A column of `diagnostics.csv` that tells whether a step is resolved.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Indicator {
    pub column: String,
    /// The largest value that a resolved step has.
    pub limit: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Chart {
    pub caption: String,
    /// `None` where x is the time, which the report gives in the user's unit.
    pub x_label: Option<String>,
    pub y_label: String,
    pub scale: Scale,
    pub traces: Vec<Trace>,
    /// The ends of x where every curve is near zero are left out.
    pub cropped: bool,
    /// The first curve is dashed over the steps that this marks as unresolved, so that they do not pass for physics.
    pub indicator: Option<Indicator>,
}

impl Chart {
    pub fn new(caption: &str, x_label: &str, y_label: &str, scale: Scale, traces: Vec<Trace>) -> Self {
        Self { x_label: Some(x_label.to_owned()), ..Self::in_time(caption, y_label, scale, traces) }
    }

    pub fn in_time(caption: &str, y_label: &str, scale: Scale, traces: Vec<Trace>) -> Self {
        Self {
            caption: caption.to_owned(),
            x_label: None,
            y_label: y_label.to_owned(),
            scale,
            traces,
            cropped: false,
            indicator: None,
        }
    }

    /// One column of `diagnostics.csv` against time.
    pub fn of_column(caption: &str, y_label: &str, scale: Scale, column: &str) -> Self {
        Self::in_time(caption, y_label, scale, vec![Trace::solid("", Series::column(column))])
    }
}
