//! What a ramp is judged by.

use clap::ValueEnum;
use serde::Serialize;

use crate::error::{Result, require};
use crate::physics::gas::Statistics;
use crate::settings::Settings;
use crate::text::number;

const DEFAULT_PURITY: f64 = 0.8;

/// The share of the first atoms that is kept by default.
const DEFAULT_KEEP: f64 = 0.05;

/// A ramp that misses its condition by some factor loses this power of that factor.
const PENALTY: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum GoalKind {
    /// The most condensed atoms, at a share of at least --purity
    Condensate,
    /// The highest phase-space density, with at least --keep atoms
    Degeneracy,
}

/// What is asked for. Whatever is `None` takes its default.
#[derive(Clone, Copy)]
pub(crate) struct SearchRequest {
    pub goal: Option<GoalKind>,
    pub purity: Option<f64>,
    pub keep: Option<f64>,
    pub seed: u64,
}

/// How a ramp ends.
#[derive(Clone, Copy, Default, Serialize)]
pub(super) struct RunOutcome {
    pub atoms: f64,
    pub condensate_atoms: f64,
    pub phase_space_density: f64,
}

impl RunOutcome {
    /// `value` looks a quantity up by its name, which is the same in the diagnostics and in the summary.
    pub fn read(value: impl Fn(&str) -> f64) -> Self {
        Self {
            atoms: value("atoms"),
            condensate_atoms: value("condensate_atoms"),
            phase_space_density: value("phase_space_density"),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub kind: GoalKind,
    /// The least condensed share, or the fewest atoms.
    pub least: f64,
}

impl Goal {
    /// `settings` have every choice made.
    pub fn new(request: SearchRequest, settings: &Settings) -> Result<Self> {
        let is_bose = settings.statistics == Some(Statistics::Bose);
        let usual = if is_bose && request.keep.is_none() { GoalKind::Condensate } else { GoalKind::Degeneracy };
        let kind = request.goal.unwrap_or(usual);
        let atoms = settings.atoms.unwrap_or(0.0);
        let least = if kind == GoalKind::Condensate {
            require!(is_bose, "only bosons condense; give --goal degeneracy");
            require!(request.keep.is_none(), "--keep is for --goal degeneracy; drop it");
            let purity = request.purity.unwrap_or(DEFAULT_PURITY);
            require!((0.0..1.0).contains(&purity), "--purity is a share, from 0 to below 1");
            purity
        } else {
            require!(request.purity.is_none(), "--purity is for --goal condensate; drop it");
            let keep = request.keep.unwrap_or(DEFAULT_KEEP * atoms);
            require!(
                keep > 0.0 && keep < atoms,
                "--keep is a number of atoms, above 0 and below the first {}",
                number(atoms)
            );
            keep
        };
        Ok(Self { kind, least })
    }

    /// The column of `diagnostics.csv` that is to be highest, and its words.
    pub fn quantity(self) -> (&'static str, &'static str) {
        match self.kind {
            GoalKind::Condensate => ("condensate_atoms", "condensed atoms"),
            GoalKind::Degeneracy => ("phase_space_density", "phase-space density"),
        }
    }

    pub fn value(self, outcome: RunOutcome) -> f64 {
        if self.kind == GoalKind::Condensate { outcome.condensate_atoms } else { outcome.phase_space_density }
    }

    /// What is held to `least`, over that. The condition is met from 1 up.
    pub fn margin(self, outcome: RunOutcome) -> f64 {
        let held =
            if self.kind == GoalKind::Condensate { outcome.condensate_atoms / outcome.atoms } else { outcome.atoms };
        held / self.least
    }

    pub fn condition(self) -> String {
        match self.kind {
            GoalKind::Condensate => format!("a condensed share of {}", number(self.least)),
            GoalKind::Degeneracy => format!("{} atoms left", number(self.least)),
        }
    }

    /// The higher the better. The search aims a little inside the condition, since its runs are coarse.
    pub fn score(self, outcome: RunOutcome) -> f64 {
        self.value(outcome).ln() + PENALTY * (self.margin(outcome) / 1.003).ln().min(0.0)
    }
}
