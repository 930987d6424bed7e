//! The model of a gas in the graded basis, and the functions that its coefficients stand for.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::choices::{scale_grading, scale_harmonics};
use super::drive::GradedDrive;
use super::newton::Newton;
use super::quadrature::Quadrature;
use super::source::Units;
use crate::collision::graded::Coupling;
use crate::collision::graded::basis::Basis;
use crate::collision::graded::harmonics::Symmetry;
use crate::collision::graded::operator::Operator;
use crate::model::description::{Model, Outline};
use crate::model::refinement::{Convergence, Resolution, loose_steady_state};
use crate::model::state::State;
use crate::model::velocity::gas::{GasOnGrid, GasOutline};
use crate::model::velocity::history::{GasHistory, Profile};
use crate::model::velocity::plots::VelocityProfile;
use crate::physics::grid::Grid;
use crate::physics::{Vector, add_scaled};
use crate::settings::{Key, Settings};
use crate::text;

pub(super) struct Graded {
    pub outline: Outline,
    pub gas: GasOutline,
    pub gas_line: String,
    pub units: Units,
    /// The scheme's time in a unit of the run's.
    pub time_scale: f64,
    pub coupling: Coupling,
    /// Whether the knots are made for a peak that may condense.
    pub condensing: bool,
    pub basis: Basis,
    pub initial: Vec<f64>,
    pub initial_peak: f64,
    /// The share of the start that the splines leave out.
    pub radial_loss: f64,
    /// The share of the start that the harmonics leave out.
    pub angular_loss: f64,
    /// The share of the start that is the noise of a measured table.
    pub scatter: f64,
    /// The roughness that a table's noise or a source brings, which is no fault of the run.
    pub given_roughness: f64,
    pub drive: Option<GradedDrive>,
    pub operator: Option<Operator>,
    pub newton: Newton,
    pub quadrature: Quadrature,
    pub history: GasHistory<GradedProfile>,
}

/// The curves of one moment.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct GradedProfile {
    #[serde(flatten)]
    pub along_x: VelocityProfile,
    /// Speeds, and the mean of f over angles.
    pub spectrum: Vec<[f64; 2]>,
}

impl Profile for GradedProfile {
    fn time(&self) -> f64 {
        self.along_x.t
    }

    fn peak(&self) -> f64 {
        self.spectrum.iter().map(|&[_, f]| f).fold(self.along_x.peak(), f64::max)
    }
}

impl Graded {
    /// Whether f has a peak that falls to a half within this many cores.
    pub fn peak_within(&self, y: &[f64], cores: f64) -> bool {
        let central = y[1];
        self.coupling.blocking * central < -1.0 && self.basis.mean(y, cores * self.basis.grading.core) < 0.5 * central
    }

    pub fn has_ground_mode(&self) -> bool {
        self.coupling.ground_volume > 0.0
    }

    /// The speed and the mean over angles of f, from r = 0 outwards at `each` points to a knot.
    pub fn spectrum(&self, y: &[f64], each: usize) -> Vec<[f64; 2]> {
        let grading = &self.basis.grading;
        let mut points = Vec::new();
        for index in 0..=each * grading.intervals() {
            let speed = grading.speed(index as f64 * grading.step / each as f64);
            points.push([self.units.speed * speed, self.units.density * self.basis.mean(y, speed)]);
        }
        points
    }

    /// f at a velocity, in the run's units.
    fn density(&self, y: &[f64], velocity: Vector) -> f64 {
        self.units.density * self.basis.density(y, self.units.reduce(velocity))
    }

    /// The function that these coefficients stand for, on the nodes of a grid.
    pub fn sample(&self, grid: &Grid, y: &[f64]) -> Vec<f64> {
        let n = grid.n();
        let at_node = |node: usize| {
            let offset = [node / (n * n), node / n % n, node % n].map(|index| grid.offset(index));
            self.density(y, add_scaled(grid.centre(), 1.0, offset))
        };
        (0..grid.points()).into_par_iter().map(at_node).collect()
    }

    pub fn profile(&self, state: &State) -> GradedProfile {
        let origin = self.units.origin;
        let along_x = |offset: f64| self.density(&state.y, add_scaled(origin, offset, [1.0, 0.0, 0.0]));
        GradedProfile {
            along_x: VelocityProfile::of_function(state.t, origin[0], self.units.speed, along_x),
            spectrum: self.spectrum(&state.y, 1),
        }
    }

    fn describe_symmetry(&self, degree: usize) -> String {
        match self.basis.symmetry {
            Symmetry::Isotropic => "isotropic".to_owned(),
            Symmetry::Axial => {
                let axis = self.units.axes[2].map(|component| (1e4 * component).round() / 1e4);
                format!("axisymmetric about {}, harmonics to degree {degree}", text::vector(&axis))
            }
            Symmetry::Mirrored => format!("three axes with their mirrors, harmonics to degree {degree}"),
            Symmetry::General => format!("three axes, all harmonics to degree {degree}"),
        }
    }
}

impl Model for Graded {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn describe(&self) -> Vec<String> {
        let basis = &self.basis;
        let degree = basis.degree_of(&self.initial);
        let ground = if self.has_ground_mode() {
            let atoms = -self.coupling.blocking / self.coupling.ground_volume;
            format!("the ground mode of {} atoms", text::number(atoms))
        } else {
            "no ground mode".to_owned()
        };
        let directions = basis.symmetry.directions(degree).len();
        let mut lines = vec![
            self.gas_line.clone(),
            format!(
                "basis     {} splines, grading {}, from speed {:.1e} to {:.3}; {}",
                basis.splines.count(),
                basis.grading.step,
                self.units.speed * basis.grading.core,
                self.units.speed * basis.splines.reach(),
                self.describe_symmetry(degree)
            ),
            format!("operator  graded, {directions} direction{}, {ground}", if directions == 1 { "" } else { "s" }),
            format!("arrays    {}", self.gas.grid.describe()),
        ];
        lines.extend(self.gas.describe(format!("ρ = {}", text::number(self.gas.moments.mass))));
        lines.extend(self.drive.as_ref().map(|driven| driven.drive.describe()));
        lines
    }

    fn resolutions(&self, settings: &Settings) -> Vec<Resolution> {
        let mut resolutions =
            vec![Resolution { key: Key::grading, convergence: Convergence::Power, scale: scale_grading }];
        if self.basis.symmetry != Symmetry::Isotropic || self.angular_loss > 1e-6 {
            resolutions.push(Resolution {
                key: Key::harmonics,
                convergence: Convergence::Exponential,
                scale: scale_harmonics,
            });
        }
        resolutions.extend(loose_steady_state(settings));
        resolutions
    }

    fn as_gas(&self) -> Option<&dyn GasOnGrid> {
        Some(self)
    }
}
