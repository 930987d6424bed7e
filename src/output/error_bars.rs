//! `check.json`: the estimated errors of a run.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::text;

/// The estimated error of one quantity.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ErrorBar {
    pub error: f64,
    /// The setting that adds the most.
    pub limited_by: Option<String>,
    /// What each setting adds.
    pub sources: BTreeMap<String, f64>,
}

/// A figure of the summary. Its errors are in its own unit.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct CheckedFigure {
    pub value: f64,
    #[serde(flatten)]
    pub bar: ErrorBar,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ErrorBars {
    pub format_version: usize,
    /// The error of the last state, relative to its largest value.
    #[serde(flatten)]
    pub state: ErrorBar,
    /// What the error in `state` is of: the last state, or the figure that stands for it.
    pub of: String,
    pub figures: BTreeMap<String, CheckedFigure>,
    /// The last value of each column of the diagnostics.
    #[serde(default)]
    pub columns: BTreeMap<String, CheckedFigure>,
    /// The error that was asked for, and the flags that should reach it.
    pub accuracy: Option<f64>,
    pub flags: Option<String>,
    pub notes: Vec<String>,
    /// The runs that the check made, and the time that they took.
    pub runs: usize,
    pub seconds: f64,
}

impl ErrorBar {
    pub fn sum<'a>(sources: impl Iterator<Item = (&'a str, f64)>) -> Self {
        // JSON cannot hold what is not finite.
        let finite = |error: f64| if error.is_finite() { error } else { 1e300 };
        let sources: BTreeMap<String, f64> = sources.map(|(key, error)| (key.to_owned(), finite(error))).collect();
        let largest = sources.iter().max_by(|(_, a), (_, b)| a.total_cmp(b));
        Self { error: sources.values().sum::<f64>() + 0.0, limited_by: largest.map(|(key, _)| key.clone()), sources }
    }

    fn limit(&self) -> String {
        self.limited_by.as_deref().map_or(String::new(), |key| format!(", most of it from {}", text::flag(key)))
    }
}

impl CheckedFigure {
    /// The figure and its errors in another unit: each is multiplied by `factor`.
    pub fn scaled(&self, factor: f64) -> Self {
        let sources = self.bar.sources.iter().map(|(key, error)| (key.as_str(), factor * error));
        Self { value: factor * self.value, bar: ErrorBar::sum(sources) }
    }
}

impl ErrorBars {
    /// The result in labelled lines, for the terminal and the report.
    pub fn lines(&self) -> Vec<(&str, String)> {
        let mut lines = vec![("error", format!("{:.1e} of {}{}", self.state.error, self.of, self.state.limit()))];
        let mut sources: Vec<(&String, &f64)> = self.state.sources.iter().collect();
        sources.sort_by(|(_, a), (_, b)| b.total_cmp(a));
        let sources: Vec<String> =
            sources.iter().map(|(key, error)| format!("{} {error:.1e}", text::flag(key))).collect();
        lines.push(("sources", sources.join(", ")));
        let other_columns = self.columns.iter().filter(|(name, _)| !self.figures.contains_key(*name));
        for (name, figure) in self.figures.iter().chain(other_columns) {
            lines.push((
                name,
                format!("{} ± {:.1e}{}", text::number(figure.value), figure.bar.error, figure.bar.limit()),
            ));
        }
        match (self.accuracy, self.flags.as_deref()) {
            (Some(accuracy), Some("")) if self.state.error <= accuracy => {
                lines.push(("accuracy", format!("the run is within {accuracy:e} as it is")));
            }
            (Some(accuracy), Some(flags)) if !flags.is_empty() => {
                lines.push(("accuracy", format!("for {accuracy:e}, run its config again with {flags}")));
            }
            _ => {}
        }
        for note in &self.notes {
            lines.push(("note", note.clone()));
        }
        lines
    }
}
