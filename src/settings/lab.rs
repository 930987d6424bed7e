//! From a laboratory's units to the code's.
//!
//! With v0 = √(kT/m), the code's ρ and T are 1, its ħ is n^(1/3)·h/(m·v0), and its time is in units of
//! t0 = 1/(nσv0). A value that was typed with a unit is kept as typed, and converted for each problem.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

use super::Settings;
use super::units::{self, BOLTZMANN, DALTON, Dimension, NANOKELVIN, PLANCK, Quantity, Size};
use super::values::{Formula, Initial, Switch, Temperature};
use crate::collision::scheme::Scheme;
use crate::error::{Result, bad_input, require};
use crate::physics::gas::Statistics;
use crate::physics::integrals::bose_einstein;
use crate::text::{self, flag, number};

/// The settings that describe the gas in the laboratory, and have no value in the code's units.
const OWN_KEYS: [&str; 6] = ["mass", "scattering_length", "density", "volume", "three_body", "polarizability"];
/// The code's settings that those fix.
pub(super) const FIXED_KEYS: [&str; 5] = ["hbar", "hbar_ratio", "rho", "gamma", "c_phi"];
/// The k·a of a thermal collision beyond which the cross-section is not constant.
pub(crate) const MAX_KA: f64 = 0.3;

/// The code's units in the laboratory's, and what else a summary says under `units`. All that needs the
/// scattering length is `None` without one, and so is all that needs a density in a trap.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lab {
    pub velocity_m_per_s: f64,
    pub time_s: Option<f64>,
    pub length_m: Option<f64>,
    pub hbar: Option<f64>,
    pub temperature_k: f64,
    pub density_per_m3: Option<f64>,
    pub mass_kg: f64,
    /// n·λ³.
    pub phase_space_density: Option<f64>,
    pub t_over_tc: Option<f64>,
    pub t_over_tf: Option<f64>,
    /// 1/(nσ⟨v_rel⟩), for a Maxwellian.
    pub collision_time_s: Option<f64>,
    /// k·a of a pair whose relative speed is v0.
    pub ka_per_speed: Option<f64>,
    /// Those in which the user wrote.
    pub time_unit: String,
    pub temperature_unit: String,
}

/// The particles of a laboratory's gas.
#[derive(Clone, Copy)]
pub(crate) struct Atom {
    /// In kilograms.
    pub mass: f64,
    /// Those to evolve.
    pub statistics: Statistics,
    /// σ/a².
    pub solid_angle: f64,
}

fn size_of(dimension: Dimension, unit: &str) -> f64 {
    if let Ok(Size::Si(size)) = dimension.size(unit) { size } else { 1.0 }
}

impl Lab {
    /// The code's unit, in SI.
    fn unit(&self, dimension: Dimension) -> Option<f64> {
        match dimension {
            Dimension::Temperature => Some(self.temperature_k),
            Dimension::Time => self.time_s,
            Dimension::Speed => Some(self.velocity_m_per_s),
            Dimension::Length => self.length_m,
            Dimension::Frequency | Dimension::Rate => self.time_s.map(f64::recip),
            Dimension::Density => self.density_per_m3,
            Dimension::Mass => Some(self.mass_kg),
            Dimension::PhaseSpaceDensity => Some(self.density_per_m3? / self.velocity_m_per_s.powi(3)),
            Dimension::Source => Some(self.unit(Dimension::PhaseSpaceDensity)? / self.time_s?),
            Dimension::Diffusion => Some(self.velocity_m_per_s.powi(2) / self.time_s?),
            // The wave number of an atom whose speed is the unit.
            Dimension::WaveNumber => Some(TAU * self.mass_kg * self.velocity_m_per_s / PLANCK),
            Dimension::Volume | Dimension::Power | Dimension::ThreeBody | Dimension::Polarizability => None,
        }
    }

    /// A number of some unit, in the code's.
    pub fn reduce(&self, dimension: Dimension, number: f64, size: Size) -> Option<f64> {
        match size {
            Size::Own => Some(number),
            Size::Si(size) => self.unit(dimension).map(|unit| number * size / unit),
        }
    }

    /// One of the code's units of time, in the user's.
    pub fn time_scale(&self) -> f64 {
        self.time_s.unwrap_or(f64::NAN) / size_of(Dimension::Time, &self.time_unit)
    }

    pub fn temperature_scale(&self) -> f64 {
        self.temperature_k / size_of(Dimension::Temperature, &self.temperature_unit)
    }

    /// A time as the user would write it: with its unit in a laboratory, and bare otherwise.
    pub fn time(lab: Option<&Self>, t: f64) -> String {
        lab.map_or_else(|| number(t), |lab| format!("{} {}", number(t * lab.time_scale()), lab.time_unit))
    }

    pub fn temperature(&self, temperature: f64) -> String {
        format!("{} {}", number(temperature * self.temperature_scale()), self.temperature_unit)
    }

    /// The gas, and the code's units, each with its label. A trap speaks for itself.
    pub fn lines(&self) -> Vec<(&'static str, String)> {
        let Some(degeneracy) = self.phase_space_density else { return Vec::new() };
        let mut gas = format!("T = {}, phase-space density {}", self.temperature(1.0), number(degeneracy));
        if let Some(ratio) = self.t_over_tc {
            gas += &format!(", T/Tc = {}", number(ratio));
        }
        if let Some(ratio) = self.t_over_tf {
            gas += &format!(", T/T_F = {}", number(ratio));
        }
        let mut units = format!("v0 = {} mm/s", number(1e3 * self.velocity_m_per_s));
        if let Some(collision_time) = self.collision_time_s
            && let Some(unit) = self.time_s
            && let Some(length) = self.length_m
        {
            let time = collision_time / unit;
            gas += &format!(", collision time 1/nσ⟨v_rel⟩ = {}", Self::time(Some(self), time));
            units += &format!(", t0 = {}, l0 = {} µm", Self::time(Some(self), 1.0), number(1e6 * length));
        }
        vec![("atoms", gas), ("units", units + "; a number with no unit is in these")]
    }

    /// The words for collisions too fast for a constant cross-section, in a gas of this energy.
    pub fn beyond_s_wave(&self, energy: f64) -> Option<String> {
        let ka = self.ka_per_speed? * 4.0 * (2.0 * energy / (3.0 * PI)).sqrt();
        (ka > MAX_KA).then(|| {
            format!(
                "a thermal collision has k·a = {ka:.2}, so its cross-section is {:.0}% less than the constant one. \
                 Give --unitarity on, with --scheme spectral",
                100.0 * ka * ka / (1.0 + ka * ka)
            )
        })
    }
}

impl Settings {
    pub(crate) fn is_in_lab(&self) -> bool {
        self.species.is_some() || self.has("mass")
    }

    fn quantities(&self, key: &str) -> Option<Vec<Quantity<'_>>> {
        units::quantities(Self::dimension(key)?, self.measures.get(key)?).ok()?
    }

    /// The mean of a setting's numbers, in SI.
    pub(crate) fn in_si(&self, key: &str) -> Option<f64> {
        let quantities = self.quantities(key)?;
        let si = quantities
            .iter()
            .map(|quantity| if let Size::Si(size) = quantity.size { Some(quantity.number * size) } else { None });
        Some(si.sum::<Option<f64>>()? / quantities.len() as f64)
    }

    /// Fails for a number with no unit, unless it is 0 or the program's own choice.
    fn refuse_bare(&self, place: &str) -> Result<()> {
        for (key, value) in self.given_values() {
            let (Some(dimension), typed) = (Self::dimension(&key), value.to_string()) else { continue };
            let (name, example) = dimension.words();
            let is_bare = !value.is_string() && typed.contains(|c| ('1'..='9').contains(&c));
            require!(
                !is_bare,
                "{place}{} {typed} needs a unit beside a species or a mass; give a {name} such as {example}",
                flag(&key)
            );
        }
        Ok(())
    }

    fn refuse_contradictions(&self) -> Result<()> {
        let given = self.given_values();
        require!(self.species.is_none() || !self.has("mass"), "give --species or --mass, not both");
        if let Some(key) = FIXED_KEYS.iter().find(|key| given.contains_key(**key)) {
            return Err(bad_input!(
                "{0} cannot stand beside a species or a mass, which with --density, --temperature and \
                 --scattering-length fixes it; drop {0}",
                flag(key)
            ));
        }
        require!(
            self.dim.is_none_or(|dim| dim == 3),
            "laboratory units are for 3D gases, since a scattering length gives no constant kernel in 2D; drop --dim, \
             or scale the equation and give --hbar"
        );
        require!(
            self.unitarity != Some(Switch::On) || self.scheme.is_none_or(|scheme| scheme == Scheme::Spectral),
            "--unitarity on makes the cross-section vary with speed, which only --scheme spectral can take"
        );
        self.refuse_bare("")
    }

    /// A classical gas of some species keeps its cross-section.
    pub(crate) fn atom(&self) -> Result<Atom> {
        let asked = self.statistics.filter(|_| self.given_values().contains_key("statistics"));
        let (mass, own) = match self.species {
            Some(species) => {
                (species.mass * DALTON, if species.is_fermion() { Statistics::Fermi } else { Statistics::Bose })
            }
            None => (
                self.in_si("mass").unwrap_or(f64::NAN),
                asked.ok_or_else(|| {
                    bad_input!("--mass does not say what the atoms are; give --statistics bose or fermi")
                })?,
            ),
        };
        require!(
            asked.is_none_or(|asked| asked == own || asked == Statistics::Classical),
            "this species has --statistics {}; drop --statistics, or give --mass in place of --species",
            text::name_of(&own)
        );
        let solid_angle = if own == Statistics::Bose { 8.0 * PI } else { 4.0 * PI };
        Ok(Atom { mass, statistics: asked.unwrap_or(own), solid_angle })
    }

    fn typed_unit(&self, key: &str) -> Option<String> {
        Some(self.quantities(key)?.into_iter().find(|quantity| quantity.size != Size::Own)?.unit.to_owned())
    }

    /// The code's units in a trap are the second and the nanokelvin.
    fn trap_laboratory(&self, mass: f64) -> Lab {
        Lab {
            velocity_m_per_s: (BOLTZMANN * NANOKELVIN / mass).sqrt(),
            time_s: Some(1.0),
            length_m: None,
            hbar: None,
            temperature_k: NANOKELVIN,
            density_per_m3: None,
            mass_kg: mass,
            phase_space_density: None,
            t_over_tc: None,
            t_over_tf: None,
            collision_time_s: None,
            ka_per_speed: None,
            time_unit: self.typed_unit("t_end").unwrap_or_else(|| "s".into()),
            temperature_unit: "nK".into(),
        }
    }

    fn laboratory(&self) -> Result<(Lab, Statistics)> {
        let Atom { mass, statistics, solid_angle } = self.atom()?;
        if self.trap.is_some() {
            return Ok((self.trap_laboratory(mass), statistics));
        }
        let needed = |key: &str, dimension: Dimension| {
            bad_input!("a species or a mass needs {}, such as {}", flag(key), dimension.words().1)
        };
        let density = self.in_si("density").ok_or_else(|| needed("density", Dimension::Density))?;
        let parts: Vec<(f64, Settings)> =
            self.mixture.iter().flatten().map(|part| (part.rho, part.as_settings())).collect();
        let mixed = || {
            let sum = parts.iter().map(|(rho, part)| Some(rho * part.in_si("temperature")?)).sum::<Option<f64>>()?;
            (!parts.is_empty()).then(|| sum / parts.iter().map(|part| part.0).sum::<f64>())
        };
        let temperature =
            self.in_si("temperature").or_else(mixed).ok_or_else(|| needed("temperature", Dimension::Temperature))?;
        let speed = (BOLTZMANN * temperature / mass).sqrt();
        let length = self.in_si("scattering_length").map(f64::abs);
        let hbar = density.cbrt() * PLANCK / (mass * speed);
        let time = length.map(|a| 1.0 / (density * solid_angle * a * a * speed));
        require!(
            [hbar, speed, time.unwrap_or(1.0)].iter().all(|value| (1e-30..1e30).contains(value)),
            "this gas has ħ = {hbar:e} and the unit of time {:e} s, which no run can take; check --density, \
             --temperature, and that --scattering-length is not 0",
            time.unwrap_or(1.0)
        );
        let degeneracy = hbar.powi(3) / TAU.powf(1.5);
        let lab = Lab {
            velocity_m_per_s: speed,
            time_s: time,
            length_m: time.map(|time| time * speed),
            hbar: Some(hbar),
            temperature_k: temperature,
            density_per_m3: Some(density),
            mass_kg: mass,
            phase_space_density: Some(degeneracy),
            t_over_tc: (statistics == Statistics::Bose).then(|| (bose_einstein(1.5, 0.0) / degeneracy).powf(2.0 / 3.0)),
            t_over_tf: (statistics == Statistics::Fermi)
                .then(|| (4.0 / (3.0 * PI.sqrt() * degeneracy)).powf(2.0 / 3.0)),
            collision_time_s: time.map(|time| 0.25 * PI.sqrt() * time),
            ka_per_speed: length.map(|a| PI * mass * speed * a / PLANCK),
            time_unit: self.typed_unit("t_end").unwrap_or_else(|| "ms".into()),
            temperature_unit: self
                .typed_unit("temperature")
                .or_else(|| parts.first()?.1.typed_unit("temperature"))
                .unwrap_or_else(|| "nK".into()),
        };
        Ok((lab, statistics))
    }

    /// Gives each setting that has a unit its value in the code's.
    fn reduce(&mut self, lab: &Lab) -> Result<()> {
        for key in self.measures.clone().keys().filter(|key| !OWN_KEYS.contains(&key.as_str())) {
            let (Some(dimension), Some(quantities)) = (Self::dimension(key), self.quantities(key)) else { continue };
            let numbers = quantities.iter().map(|quantity| {
                lab.reduce(dimension, quantity.number, quantity.size).map(|number| format!("{number:e}"))
            });
            if let Some(numbers) = numbers.collect::<Option<Vec<_>>>() {
                let parsed = self.parse_into(key, &numbers.join(",")).unwrap_or(Ok(()));
                parsed.map_err(|expected| {
                    bad_input!("{} comes to {} in the code's units: {expected}", flag(key), numbers.join(","))
                })?;
            }
        }
        Ok(())
    }

    /// Fails for any setting in a laboratory's terms.
    fn refuse_units(&self) -> Result<()> {
        let of_components = self.mixture.iter().flatten().flat_map(|part| part.measures.keys());
        let with_units = self.measures.keys().chain(of_components).map(String::as_str);
        let of_atoms = OWN_KEYS.into_iter().chain(["unitarity"]).filter(|key| self.has(key));
        match with_units.chain(of_atoms).next() {
            None => Ok(()),
            Some(key) => Err(bad_input!(
                "{} is in a laboratory's terms, which need to know the atoms; give --species, or --mass with --statistics",
                flag(key)
            )),
        }
    }

    /// Fills in the code's settings from those of a laboratory, if there are any. It may be done again.
    pub(crate) fn convert(&mut self) -> Result<()> {
        if !self.is_in_lab() {
            return self.refuse_units();
        }
        self.refuse_contradictions()?;
        let (lab, statistics) = self.laboratory()?;
        self.reduce(&lab)?;
        for part in self.mixture.iter_mut().flatten() {
            let mut own = part.as_settings();
            require!(
                own.measures.contains_key("temperature"),
                "a component's temperature needs a unit beside a species or a mass, such as 300nK"
            );
            own.refuse_bare("a component's ")?;
            own.reduce(&lab)?;
            part.temperature = own.temperature.unwrap_or(Temperature::Round(1.0));
            part.velocity = own.velocity;
        }
        // The temperature has set the units, which is all that it does for a start that has its own.
        if self.mixture.is_some()
            || self.profile.is_some()
            || matches!(self.initial, Some(Initial::File(_) | Initial::Formula(Formula::Mixture)))
        {
            self.temperature = None;
        }
        if !self.given_values().contains_key("statistics") {
            self.derived.insert("statistics".into(), serde_json::json!(statistics));
        }
        self.hbar = lab.hbar.filter(|_| statistics != Statistics::Classical);
        self.statistics = Some(statistics);
        if let Some(hbar) = self.hbar {
            self.derived.insert("hbar".into(), hbar.into());
        }
        self.lab = Some(lab);
        Ok(())
    }

    /// a·k for a relative speed of 1, if the cross-section is to fall with it.
    pub(crate) fn unitary_range(&self) -> Option<f64> {
        self.lab.as_ref().filter(|_| self.unitarity == Some(Switch::On))?.ka_per_speed
    }

    /// A time as a flag would take it.
    pub(crate) fn typed_time(&self, t: f64) -> String {
        Lab::time(self.lab.as_ref(), t).replace(' ', "")
    }

    /// What a flag needs after a speed in the code's units.
    pub(crate) fn speed_unit(&self) -> &'static str {
        if self.is_in_lab() { "v0" } else { "" }
    }

    /// Sets a time that is known in the code's units.
    pub(crate) fn set_time(&mut self, key: &str, t: f64) -> Result<()> {
        self.set_exactly(key, &format!("{t}{}", if self.is_in_lab() { "t0" } else { "" }))
    }

    /// Sets a speed, or a list of them, that is known in the code's units.
    pub(crate) fn set_speeds(&mut self, key: &str, speeds: &[f64]) -> Result<()> {
        let unit = self.speed_unit();
        self.set_exactly(key, &speeds.iter().map(|speed| format!("{speed}{unit}")).collect::<Vec<_>>().join(","))
    }
}
