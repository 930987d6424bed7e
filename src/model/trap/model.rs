//! The model of a gas in a trap.

use std::f64::consts::TAU;

use super::basis::EnergyBasis;
use super::collisions::Collisions;
use super::course::Course;
use super::equation::Linearised;
use super::gas::TrappedGas;
use super::levels::Levels;
use super::observer::TrapHistory;
use super::ramp::Moment;
use super::shape::Shape;
use super::unknowns::Unknowns;
use crate::model::description::{Model, Outline};
use crate::model::refinement::{Convergence, Resolution, scaled_count};
use crate::settings::Settings;
use crate::text::{self, number};

pub(super) const SPLINE_COUNTS: std::ops::RangeInclusive<usize> = 7..=64;

pub(super) struct Trap {
    pub outline: Outline,
    pub gas: TrappedGas,
    pub course: Course,
    pub breakpoints: Vec<f64>,
    pub basis: EnergyBasis,
    pub collisions: Collisions,
    pub first_atoms: f64,
    pub initial: Vec<f64>,
    pub linearised: Option<Linearised>,
    pub history: TrapHistory,
}

/// An energy in the unit that suits its size.
pub(super) fn energy_words(nanokelvin: f64) -> String {
    if nanokelvin < 1e3 { format!("{nanokelvin:.1} nK") } else { format!("{:.2} µK", 1e-3 * nanokelvin) }
}

impl Trap {
    pub fn levels(&self, shape: &Shape, unknowns: &Unknowns) -> Levels {
        Levels::new(&self.basis, &self.gas, shape, self.gas.condensate(&unknowns.w), unknowns.ceiling)
    }

    /// With the condensed ones.
    pub fn atoms(&self, levels: &Levels, w: &[f64]) -> f64 {
        self.gas.condensate(w) + levels.atoms(&self.basis, &self.gas, w).iter().sum::<f64>()
    }

    /// How far gravity pulls the well down, in metres.
    pub fn sag(&self, moment: Moment) -> Option<f64> {
        let light = self.course.light(moment)?;
        Some(light.without_gravity().well()?.place[2] - light.well()?.place[2])
    }

    pub fn describe_trap(&self, moment: Moment) -> String {
        let shape = self.course.shape(moment);
        let mut words = format!("depth {}", energy_words(shape.depth));
        if !shape.is_box() {
            let [x, y, z] = shape.frequencies.map(|frequency| frequency / TAU);
            words += &format!(", frequencies ({x:.1}, {y:.1}, {z:.1}) Hz");
        }
        if let Some(sag) = self.sag(moment) {
            words += &format!(", sag {:.2} µm", 1e6 * sag);
        }
        words
    }
}

impl Model for Trap {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn describe(&self) -> Vec<String> {
        let start = self.measure(0.0, &self.initial);
        let ramp = &self.course.ramp;
        let mut lines = vec![
            format!(
                "atoms     {} {}, T = {}, phase-space density {:.2e}, collision rate {:.0}/s",
                number(self.first_atoms),
                text::name_of(&self.gas.atom.statistics),
                energy_words(start.temperature),
                start.phase_space_density,
                start.collision_rate
            ),
            format!("trap      {}", self.describe_trap(self.course.moment(0.0))),
        ];
        match self.course.opening {
            Some((_, t)) => lines.push(format!("ramp      it opens the trap at t = {} s", number(t))),
            None if ramp.end() > 0.0 => {
                lines.push(format!(
                    "ramp      in {} s to the {}",
                    number(ramp.end()),
                    self.describe_trap(ramp.moment(ramp.end()))
                ));
            }
            None => {}
        }
        let mean_field = if self.gas.has_mean_field { ", with the condensate's mean field" } else { "" };
        lines.push(format!("basis     {} splines over energy{mean_field}", self.basis.count()));
        lines
    }

    fn resolutions(&self, _: &Settings) -> Vec<Resolution> {
        vec![Resolution {
            key: "splines",
            convergence: Convergence::Erratic,
            scale: |variant, factor| {
                let before = variant.settings.splines.unwrap_or(*SPLINE_COUNTS.start());
                let after = scaled_count(before, factor, SPLINE_COUNTS);
                variant.settings.splines = Some(after);
                Ok(after as f64 / before as f64)
            },
        }]
    }
}
