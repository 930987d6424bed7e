//! Signs that a run's numbers should not be trusted.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Warning {
    /// A name for scripts to test, such as `under-resolved`.
    pub kind: String,
    /// When it first held.
    pub t: f64,
    pub message: String,
}

/// The warnings of a run, which has each kind at most once.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Warnings(pub Vec<Warning>);

impl Warnings {
    /// Raises a warning, unless the run has that kind already.
    pub fn raise(&mut self, kind: &str, t: f64, message: String) {
        self.check(kind, t, || Some(message));
    }

    /// Raises a warning if `check` gives a message. Once the run has that kind, `check` is no longer called.
    pub fn check(&mut self, kind: &str, t: f64, check: impl FnOnce() -> Option<String>) {
        if self.0.iter().any(|warning| warning.kind == kind) {
            return;
        }
        if let Some(message) = check() {
            self.0.push(Warning { kind: kind.to_owned(), t, message });
        }
    }
}
