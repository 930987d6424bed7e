//! The limits of the model, and of its splines.

use std::f64::consts::{PI, TAU};

use super::levels::SPILL_THRESHOLD;
use super::measurement::Measurement;
use super::splines::FEWEST_HOLES;
use crate::apparatus::well::OtherWell;
use crate::model::warnings::Warnings;
use crate::physics::constants::HBAR_NK_S;
use crate::physics::degeneracy::{MAX_KA, thermal_ka};
use crate::physics::max_norm;
use crate::text::{self, number};

/// The levels count as a continuum while kT, and the μ of a condensate, are this many times ħω.
const MIN_QUANTA: f64 = 3.0;

/// A cut that is more than this many temperatures high takes too few atoms to matter.
const HIGH_CUT: f64 = 15.0;

/// The model puts atoms into a second well whose bottom is less than the first of these many temperatures high. Real atoms
/// do not get there over a barrier of the second.
const FILLED_WELL: f64 = 8.0;
const HIGH_BARRIER: f64 = 5.0;

/// The share of the atoms from which a condensate counts as real.
const REAL_CONDENSATE: f64 = 0.1;

const MAX_SHIFT_OF_TC: f64 = 0.1;
const MAX_BUDGET_ERROR: f64 = 1e-3;

/// Two knots may lie this many temperatures apart at a Fermi surface.
const MAX_KNOT_SPACING: f64 = 7.0;

/// With 12 to 14, `--case evaporate` ends with 15 to 19% more condensed atoms than with any number from 15 to 32.
const MIN_SPLINES_FOR_BEAMS: usize = 15;

impl Measurement<'_> {
    /// The temperature, or what stands for it in the motion of degenerate fermions.
    fn kinetic_temperature(&self) -> f64 {
        self.reading.temperature.max(0.25 * self.thermal_potential).min(self.levels.top)
    }

    /// The frequencies of the atoms' motion, which in a box depend on their speed.
    fn frequencies(&self) -> [f64; 3] {
        let crossing = PI * self.kinetic_temperature().sqrt() / (HBAR_NK_S * self.shape.flat_volume.cbrt());
        if self.shape.is_box() { [crossing; 3] } else { self.shape.frequencies }
    }

    fn hydrodynamic(&self) -> Option<String> {
        let highest = max_norm(self.frequencies());
        let is_cutting = self.levels.cut < self.thermal_potential.max(0.0) + HIGH_CUT * self.reading.temperature;
        (self.shape.has_sharp_cut() && is_cutting && self.reading.collision_rate > highest).then(|| {
            format!(
                "the collision rate, {:.0}/s, passes the highest trap frequency, {highest:.0} rad/s. Fast atoms then \
                 collide again before they leave, so the real evaporation is slower",
                self.reading.collision_rate
            )
        })
    }

    fn discrete(&self) -> Option<String> {
        let quantum = HBAR_NK_S * max_norm(self.shape.frequencies);
        (self.kinetic_temperature() < MIN_QUANTA * quantum).then(|| {
            format!(
                "the energies of the thermal atoms span {}, which is below {MIN_QUANTA} ħω with ħω = {}. The levels are then discrete, and the model takes them as a \
                 continuum",
                text::energy(self.kinetic_temperature()),
                text::energy(quantum)
            )
        })
    }

    fn not_thomas_fermi(&self) -> Option<String> {
        let mu = self.levels.mu;
        let is_real = mu > 0.0 && self.reading.condensate > REAL_CONDENSATE * self.reading.atoms;
        (is_real && mu < MIN_QUANTA * self.shape.quantum()).then(|| {
            format!(
                "the condensate's μ = {} is below {MIN_QUANTA} ħω, so it does not have the Thomas–Fermi form",
                text::energy(mu)
            )
        })
    }

    fn shifted_tc(&self) -> Option<String> {
        let shift = 1.33
            * self.shape.scattering_length.abs()
            * self.shape.quantum().sqrt()
            * self.reading.atoms.powf(1.0 / 6.0);
        let is_near_tc = self.reading.condensate > 1.0 && !self.shape.is_box();
        (is_near_tc && shift > MAX_SHIFT_OF_TC).then(|| {
            format!(
                "the thermal cloud's own mean field would move Tc by {:.0}% or more, and the model leaves it out",
                100.0 * shift
            )
        })
    }

    fn beyond_s_wave(&self) -> Option<String> {
        let ka = thermal_ka(0.5 * self.shape.scattering_length.abs(), self.kinetic_temperature());
        (ka > MAX_KA).then(|| format!("a thermal collision has k·a = {ka:.2}, so its cross-section is less than the constant one that the model takes"))
    }

    fn full_to_the_rim(&self) -> Option<String> {
        let holes_at_rim = self.w[self.w.len() - 1].exp();
        (holes_at_rim < 100.0 * FEWEST_HOLES).then(|| {
            "the Fermi sea is full to the rim and spills over it. Its atoms are those that the trap can hold, but too few \
             holes are left to give it a temperature; end the ramp higher"
                .to_owned()
        })
    }

    fn overflowing(&self) -> Option<String> {
        (self.levels.mu > SPILL_THRESHOLD * self.shape.depth).then(|| {
            "the condensate reaches the rim and spills over it, which the model follows only roughly; end the ramp higher".to_owned()
        })
    }

    fn several_wells(&self) -> Option<String> {
        let temperature = self.kinetic_temperature();
        let is_filled_in_error = |well: &OtherWell| {
            let is_filled = well.barrier < self.shape.depth && well.bottom < self.levels.mu + FILLED_WELL * temperature;
            is_filled && well.barrier - well.bottom.max(0.0) > HIGH_BARRIER * temperature
        };
        let well = self.equation.timeline.other_wells(self.reading.trap.moment).into_iter().find(is_filled_in_error)?;
        Some(format!(
            "the trap has a second well {:.0} µm away, behind a barrier of {:.0} kT. The model lets atoms pass between the two \
             at once, and real ones would hardly do so, so the results from here on may be far off; bring the foci together",
            1e6 * well.distance,
            well.barrier / temperature
        ))
    }

    fn collapsing(&self) -> Option<String> {
        self.equation.has_collapsed(self.t, &self.w).then(|| {
            format!(
                "the condensate passes about {:.0} atoms, at which a negative scattering length makes it collapse. The model \
                 cannot follow that, so the run ends here; make the scattering length positive before the gas condenses",
                self.shape.most_condensed_atoms()
            )
        })
    }

    fn too_sudden(&self) -> Option<String> {
        let ([before, after], step) = self.equation.timeline.neighbours(self.reading.trap.moment)?;
        let pace = max_norm((0..3).map(|axis| (after.frequencies[axis] / before.frequencies[axis]).ln() / step));
        let period = TAU / self.frequencies().into_iter().fold(f64::INFINITY, f64::min);
        (pace * period > 1.0).then(|| {
            format!("the trap changes within the {period:.2} s period of its slowest axis, so the gas cannot follow as the model has it; slow the ramp")
        })
    }

    fn too_coarse(&self, budget_error: f64) -> Option<String> {
        let splines = self.equation.splines.basis.count();
        let spacing = self.levels.top / (splines - 3) as f64 / self.reading.temperature;
        if self.equation.splines.gas.is_fermi() && spacing > MAX_KNOT_SPACING {
            let needed = (2.0 * splines as f64 * spacing / MAX_KNOT_SPACING).min(64.0);
            return Some(format!("the Fermi surface is too sharp for the splines; raise --splines to {needed:.0}"));
        }
        if !self.shape.has_sharp_cut() && splines < MIN_SPLINES_FOR_BEAMS {
            return Some(format!(
                "too few splines lie above the rim of the beams, and the atoms left may be a fifth off; raise --splines to \
                 {MIN_SPLINES_FOR_BEAMS} or more"
            ));
        }
        (budget_error > MAX_BUDGET_ERROR).then(|| {
            format!("the atoms left and lost differ from the start by {budget_error:.1e} of it; raise --splines, or lower --tolerance")
        })
    }

    /// `budget_error` is the most by which the atoms left and lost have differed from the start, as a share of it.
    pub fn warn(&self, budget_error: f64, warnings: &mut Warnings) {
        let t = self.t;
        let opened = || {
            self.equation.has_opened(t, self.reading.atoms).then(|| {
                "the well that holds the atoms opens and they leave, so the run ends with what it held just before"
                    .to_owned()
            })
        };
        let checks: [(&str, &dyn Fn() -> Option<String>); 12] = [
            ("hydrodynamic", &|| self.hydrodynamic()),
            ("not-adiabatic", &|| self.too_sudden()),
            ("discrete-levels", &|| self.discrete()),
            ("not-thomas-fermi", &|| self.not_thomas_fermi()),
            ("thermal-mean-field", &|| self.shifted_tc()),
            ("beyond-s-wave", &|| self.beyond_s_wave()),
            ("condensate-spills", &|| self.overflowing()),
            ("fermi-sea-spills", &|| self.full_to_the_rim().filter(|_| self.equation.splines.gas.is_fermi())),
            ("under-resolved", &|| self.too_coarse(budget_error)),
            ("several-wells", &|| self.several_wells()),
            ("collapsed", &|| self.collapsing()),
            ("trap-opened", &opened),
        ];
        for (kind, check) in checks {
            warnings.check(kind, t, || Some(format!("at t = {} s {}", number(t), check()?)));
        }
    }
}
