//! What a model has to say of a whole run.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::charts::{Chart, Figure, HeatMap};

/// One cell of a run's row in `sweep.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Outcome {
    /// Its column.
    pub name: String,
    pub value: Value,
    /// Whether the value is a time, in the code's units.
    pub is_time: bool,
    /// Its heading in the table that a sweep prints, if it is shown there.
    pub heading: Option<String>,
    /// The caption of its plot against the swept setting, if it has one.
    pub caption: Option<String>,
    /// Whether `check` estimates its error.
    pub has_error_bar: bool,
}

impl Outcome {
    pub fn new(name: &str, value: impl Serialize) -> Self {
        Self {
            name: name.to_owned(),
            value: json!(value),
            is_time: false,
            heading: None,
            caption: None,
            has_error_bar: false,
        }
    }

    pub fn time(name: &str, t: Option<f64>) -> Self {
        Self { is_time: true, ..Self::new(name, t) }
    }

    pub fn with_error_bar(self) -> Self {
        Self { has_error_bar: true, ..self }
    }

    /// A time as its column of seconds has it, given the code's unit of time.
    pub fn in_seconds(&self, unit: f64) -> Self {
        Self::new(&format!("{}_seconds", self.name), self.value.as_f64().map(|t| t * unit))
    }

    pub fn shown_as(self, heading: &str) -> Self {
        Self { heading: Some(heading.to_owned()), ..self }
    }

    pub fn plotted_as(self, caption: &str) -> Self {
        Self { caption: Some(caption.to_owned()), ..self }
    }
}

/// A labelled sentence about a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Line {
    pub label: String,
    pub text: String,
}

impl Line {
    pub fn new(label: &str, text: impl Into<String>) -> Self {
        Self { label: label.to_owned(), text: text.into() }
    }
}

/// What is shown of a run, on the terminal and in reports.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Presentation {
    pub lines: Vec<Line>,
    /// The plots of its own report, in order.
    pub figures: Vec<Figure>,
    pub outcomes: Vec<Outcome>,
    /// Charts of one curve each. A sweep draws those of one caption on shared axes.
    pub comparisons: Vec<Chart>,
    /// What a sweep's report must say of a run like this one.
    pub caveat: Option<String>,
    /// The outcome whose error stands for the last state's, in a run that ends at a singularity.
    pub stands_for_state: Option<String>,
}

#[derive(Default)]
pub(crate) struct Findings {
    /// The model's own keys in `summary.json`.
    pub scalars: serde_json::Map<String, Value>,
    pub presentation: Presentation,
}

impl Findings {
    pub fn set_scalar(&mut self, name: &str, value: impl Serialize) {
        self.scalars.insert(name.to_owned(), json!(value));
    }

    pub fn add_line(&mut self, label: &str, text: String) {
        self.presentation.lines.push(Line::new(label, text));
    }

    pub fn add_chart(&mut self, chart: Chart) {
        self.presentation.figures.push(Figure::Chart(chart));
    }

    pub fn add_map(&mut self, map: HeatMap) {
        self.presentation.figures.push(Figure::Map(map));
    }

    /// Takes the place of any outcome of the same name.
    pub fn set_outcome(&mut self, outcome: Outcome) {
        let outcomes = &mut self.presentation.outcomes;
        match outcomes.iter_mut().find(|earlier| earlier.name == outcome.name) {
            Some(earlier) => *earlier = outcome,
            None => outcomes.push(outcome),
        }
    }

    pub fn add_comparison(&mut self, chart: Chart) {
        self.presentation.comparisons.push(chart);
    }
}
