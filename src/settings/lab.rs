//! From a laboratory's units to the code's.
//!
//! With v0 = √(kT/m), the code's ρ and T are 1, its ħ is n^(1/3)·h/(m·v0), and its time is in units of
//! t0 = 1/(nσv0). A value that was typed with a unit is kept as typed, and converted for each problem.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

use super::default;
use super::units::{self, Dimension, Quantity, Size};
use super::values::{Formula, Initial, Switch};
use super::{Key, Settings};
use crate::apparatus::species::{Polarizability, Species};
use crate::collision::scheme::Scheme;
use crate::error::{Result, bad_input, require};
use crate::physics::constants::{BOLTZMANN, DALTON, NANOKELVIN, PLANCK};
use crate::physics::degeneracy::{self, MAX_KA, thermal_ka};
use crate::physics::gas::Statistics;
use crate::text::{self, number};

/// The code's settings that a laboratory's gas fixes.
pub(super) const FIXED_KEYS: [Key; 5] = [Key::hbar, Key::hbar_ratio, Key::rho, Key::gamma, Key::c_phi];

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
    /// The units of time and of temperature in which the user wrote.
    pub time_unit: String,
    pub temperature_unit: String,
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
        let ka = thermal_ka(self.ka_per_speed?, energy / 1.5);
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
        self.species.is_some() || self.has(Key::mass)
    }

    fn quantities(&self, key: Key) -> Option<Vec<Quantity<'_>>> {
        units::quantities(key.dimension()?, self.measures.get(&key)?).ok()?
    }

    /// The mean of a setting's numbers, in SI.
    pub(crate) fn in_si(&self, key: Key) -> Option<f64> {
        let quantities = self.quantities(key)?;
        let si = quantities
            .iter()
            .map(|quantity| if let Size::Si(size) = quantity.size { Some(quantity.number * size) } else { None });
        Some(si.sum::<Option<f64>>()? / quantities.len() as f64)
    }

    /// Fails for a number with no unit, unless it is 0 or the program's own choice.
    fn refuse_bare(&self, place: &str) -> Result<()> {
        for (name, value) in self.given_values() {
            let Some(dimension) = Key::named(&name).and_then(Key::dimension) else { continue };
            let flag = text::flag(&name);
            let typed = value.to_string();
            let (name, example) = dimension.words();
            let is_bare = !value.is_string() && typed.contains(|c| ('1'..='9').contains(&c));
            require!(
                !is_bare,
                "{place}{flag} {typed} needs a unit beside a species or a mass; give a {name} such as {example}"
            );
        }
        Ok(())
    }

    fn refuse_contradictions(&self) -> Result<()> {
        require!(self.species.is_none() || !self.has(Key::mass), "give --species or --mass, not both");
        if let Some(key) = FIXED_KEYS.into_iter().find(|&key| self.is_given(key)) {
            return Err(bad_input!(
                "{0} cannot stand beside a species or a mass, which with --density, --temperature and \
                 --scattering-length fixes it; drop {0}",
                key.flag()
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

    /// The atoms of a laboratory's gas. When they are evolved as a classical gas, they keep their cross-section.
    pub(crate) fn atom(&self) -> Result<Species> {
        let asked = self.statistics.filter(|_| self.is_given(Key::statistics));
        let (mass, own) = match self.species {
            Some(species) => {
                (species.mass * DALTON, if species.is_fermion() { Statistics::Fermi } else { Statistics::Bose })
            }
            None => (
                self.in_si(Key::mass).unwrap_or(f64::NAN),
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
        let cross_section_factor = if own == Statistics::Bose { 8.0 * PI } else { 4.0 * PI };
        let given = self.in_si(Key::polarizability).map(Polarizability::Given);
        let polarizability = given.or(self.species.map(Polarizability::OfIsotope)).unwrap_or(Polarizability::Unknown);
        Ok(Species { mass, statistics: asked.unwrap_or(own), cross_section_factor, polarizability })
    }

    fn typed_unit(&self, key: Key) -> Option<String> {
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
            time_unit: self.typed_unit(Key::t_end).unwrap_or_else(|| "s".into()),
            temperature_unit: "nK".into(),
        }
    }

    fn laboratory(&self) -> Result<(Lab, Statistics)> {
        let Species { mass, statistics, cross_section_factor, .. } = self.atom()?;
        if self.trap.is_some() {
            return Ok((self.trap_laboratory(mass), statistics));
        }
        let of_traps = [Key::beams, Key::ramp, Key::three_body].into_iter().any(|key| self.has(key));
        let counts_atoms = self.has(Key::atoms) && !self.has(Key::density) && self.scheme != Some(Scheme::Graded);
        require!(
            !of_traps && !counts_atoms,
            "these settings are those of a gas in a trap; give --trap harmonic, box or beams"
        );
        let needed = |key: Key, dimension: Dimension| {
            bad_input!("a species or a mass needs {}, such as {}", key.flag(), dimension.words().1)
        };
        let density = self.in_si(Key::density).ok_or_else(|| needed(Key::density, Dimension::Density))?;
        let parts: Vec<(f64, Settings)> =
            self.mixture.iter().flatten().map(|part| (part.rho, part.as_settings())).collect();
        let mixed = || {
            let sum = parts.iter().map(|(rho, part)| Some(rho * part.in_si(Key::temperature)?)).sum::<Option<f64>>()?;
            (!parts.is_empty()).then(|| sum / parts.iter().map(|part| part.0).sum::<f64>())
        };
        let temperature = self
            .in_si(Key::temperature)
            .or_else(mixed)
            .ok_or_else(|| needed(Key::temperature, Dimension::Temperature))?;
        let speed = (BOLTZMANN * temperature / mass).sqrt();
        let length = self.in_si(Key::scattering_length).map(f64::abs);
        let hbar = density.cbrt() * PLANCK / (mass * speed);
        let time = length.map(|a| 1.0 / (density * cross_section_factor * a * a * speed));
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
            t_over_tc: (statistics == Statistics::Bose).then(|| degeneracy::t_over_tc(degeneracy)),
            t_over_tf: (statistics == Statistics::Fermi).then(|| degeneracy::t_over_tf(degeneracy)),
            collision_time_s: time.map(|time| 0.25 * PI.sqrt() * time),
            ka_per_speed: length.map(|a| PI * mass * speed * a / PLANCK),
            time_unit: self.typed_unit(Key::t_end).unwrap_or_else(|| "ms".into()),
            temperature_unit: self
                .typed_unit(Key::temperature)
                .or_else(|| parts.first()?.1.typed_unit(Key::temperature))
                .unwrap_or_else(|| "nK".into()),
        };
        Ok((lab, statistics))
    }

    /// Gives each setting that has a unit its value in the code's.
    fn reduce(&mut self, lab: &Lab) -> Result<()> {
        for key in self.measures.clone().into_keys().filter(|key| !key.is_only_in_si()) {
            let (Some(dimension), Some(quantities)) = (key.dimension(), self.quantities(key)) else { continue };
            let numbers = quantities.iter().map(|quantity| {
                lab.reduce(dimension, quantity.number, quantity.size).map(|number| format!("{number:e}"))
            });
            if let Some(numbers) = numbers.collect::<Option<Vec<_>>>() {
                let parsed = self.parse_into(key, &numbers.join(","));
                parsed.map_err(|expected| {
                    bad_input!("{} comes to {} in the code's units: {expected}", key.flag(), numbers.join(","))
                })?;
            }
        }
        Ok(())
    }

    /// Fails for any setting in a laboratory's terms.
    fn refuse_units(&self) -> Result<()> {
        let of_components = self.mixture.iter().flatten().flat_map(|part| part.measures.keys());
        let with_units = self.measures.keys().chain(of_components).copied();
        let of_atoms = self.keys().filter(|&key| key.is_only_in_si() || key == Key::unitarity);
        match with_units.chain(of_atoms).next() {
            None => Ok(()),
            Some(key) => Err(bad_input!(
                "{} is in a laboratory's terms, which need to know the atoms; give --species, or --mass with --statistics",
                key.flag()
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
                own.measures.contains_key(&Key::temperature),
                "a component's temperature needs a unit beside a species or a mass, such as 300nK"
            );
            own.refuse_bare("a component's ")?;
            own.reduce(&lab)?;
            part.temperature = own.temperature.unwrap_or(default::temperature);
            part.velocity = own.velocity;
        }
        // The temperature has set the units, which is all that it does for a start that has its own.
        if self.mixture.is_some()
            || self.profile.is_some()
            || matches!(self.initial, Some(Initial::File(_) | Initial::Formula(Formula::Mixture)))
        {
            self.temperature = None;
        }
        if !self.is_given(Key::statistics) {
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
        self.lab.as_ref().filter(|_| self.unitarity.unwrap_or(default::unitarity) == Switch::On)?.ka_per_speed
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
    pub(crate) fn set_time(&mut self, key: Key, t: f64) -> Result<()> {
        self.set_exactly(key, &format!("{t}{}", if self.is_in_lab() { "t0" } else { "" }))
    }

    /// Sets a speed, or a list of them, that is known in the code's units.
    pub(crate) fn set_speeds(&mut self, key: Key, speeds: &[f64]) -> Result<()> {
        let unit = self.speed_unit();
        self.set_exactly(key, &speeds.iter().map(|speed| format!("{speed}{unit}")).collect::<Vec<_>>().join(","))
    }
}
