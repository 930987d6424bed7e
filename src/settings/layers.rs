//! Flags over a config or a case.

use super::Group;
use super::lab::FIXED_KEYS;
use super::slab::Boundary;
use super::values::{Backend, Formula, Initial, Switch};
use super::{Key, Settings};
use crate::collision::scheme::Scheme;
use crate::error::{Result, require};
use crate::physics::gas::Statistics;

impl Settings {
    /// The settings that flags go on top of.
    pub(crate) fn beneath(case: Option<&str>, config: Option<&std::path::Path>) -> Result<Self> {
        match (case, config) {
            (Some(case), _) => Self::case(case),
            (None, Some(config)) => Self::from_file(config),
            (None, None) => Ok(Self::default()),
        }
    }

    /// These settings on top of `base`. A setting also displaces those of `base` that it makes useless.
    pub(crate) fn over(self, mut base: Self) -> Result<Self> {
        for layer in [&self, &base] {
            require!(layer.hbar.is_none() || layer.hbar_ratio.is_none(), "give --hbar or --hbar-ratio, not both");
        }
        if self.hbar.is_some() || self.hbar_ratio.is_some() || self.statistics == Some(Statistics::Classical) {
            base.hbar = None;
            base.hbar_ratio = None;
        }
        if self.tolerance.is_some() {
            base.unset(Key::dt);
        }
        if self.is_in_lab() {
            if base.is_in_lab() {
                base.unset_all(&[Key::species, Key::mass]);
            } else {
                // A box in the code's units was made for another gas.
                for key in [Key::half_width, Key::centre, Key::radius] {
                    if !base.measures.contains_key(&key) {
                        base.unset(key);
                    }
                }
            }
            base.unset_all(&FIXED_KEYS);
            base.statistics.take_if(|statistics| self.species.is_some() && *statistics != Statistics::Classical);
        }
        if self.initial.as_ref().is_some_and(|initial| *initial != Initial::Formula(Formula::Mixture)) {
            base.mixture = None;
            base.array = None;
        }
        if self.initial_file().is_some() {
            base.rho = None;
            base.temperature = None;
            base.inherited = Some(Box::new(Self {
                dim: base.dim.take(),
                n: base.n.take(),
                velocity: base.velocity.take(),
                half_width: base.half_width.take(),
                centre: base.centre.take(),
                nodes: base.nodes.take(),
                derived: base.derived.clone(),
                ..Self::default()
            }));
        }
        if self.profile.is_some() {
            base.initial = None;
            base.mixture = None;
            base.rho = None;
            base.temperature = None;
            base.unset_all(&[Key::velocity, Key::start_frequency]);
        }
        if self.initial.is_some() || self.mixture.is_some() {
            base.profile = None;
        }
        if self.potential.is_some() || self.has(Key::trap_frequency) {
            base.unset_all(&[Key::potential, Key::trap_frequency]);
        }
        if self.boundary.is_some_and(|ends| !ends.contains(&Boundary::Diffuse)) {
            base.unset_all(&[Key::wall_temperature, Key::wall_velocity]);
        }
        if self.cells.is_some() && base.cells.is_none() {
            base.unset_all(&[Key::dt, Key::tolerance, Key::stepper]);
        }
        let graded = |layer: &Self| layer.scheme == Some(Scheme::Graded);
        if self.scheme.is_some() && graded(&self) != graded(&base) {
            base.unset_all(&Key::of_uniform_schemes());
            base.unset_all(&Group::Graded.keys());
            base.unset_all(&[
                Key::dt,
                Key::tolerance,
                Key::stepper,
                Key::rescale,
                Key::backend,
                Key::precision,
                Key::adapter,
            ]);
        }
        if self.condensate == Some(Switch::Off) {
            base.atoms = None;
        }
        if self.ramp.is_some() {
            base.unset(Key::t_end);
        }
        if self.statistics.is_some_and(|statistics| statistics != Statistics::Bose) && base.trap.is_none() {
            base.atoms = None;
            base.condensate = None;
        }
        if self.scheme == Some(Scheme::Frames) {
            base.sphere_rule = None;
        }
        if self.backend.is_some() && self.backend != base.backend && base.backend.is_some() {
            base.precision = None;
            base.adapter = None;
        }
        if self.adapter.is_some() && base.backend == Some(Backend::Cpu) {
            base.backend = None;
            base.precision = None;
        }
        Ok(self.or(base))
    }

    /// Settles what an initial file takes from the settings beneath it. A table takes their grid and
    /// their drift, and an array their box, unless it has one of its own.
    pub(crate) fn inherit(&mut self, is_table: bool, has_box: bool) {
        let Some(beneath) = self.inherited.take().filter(|_| self.initial_file().is_some() && !has_box) else { return };
        let Self { dim, n, velocity, half_width, centre, nodes, derived, .. } = *beneath;
        let kept = if is_table {
            Self { dim, n, velocity, half_width, centre, ..Self::default() }
        } else {
            // Even a box that was chosen for another start is all that is known of an array's.
            let chosen = |key: &str| derived.get(key).cloned().unwrap_or_default();
            let half_width = half_width.or(chosen("half_width").as_f64());
            let centre = centre.or(serde_json::from_value(chosen("centre")).ok());
            let centre = centre.filter(|centre| centre.iter().any(|&component| component != 0.0));
            Self { half_width, centre, nodes, ..Self::default() }
        };
        let derived = std::mem::take(&mut self.derived);
        // A bare number from beneath a laboratory's settings is one that the program chose.
        let mut kept = Self { derived, ..kept };
        if self.is_in_lab() {
            let bare = kept.given_values();
            kept.derived.extend(
                bare.into_iter().filter(|(key, _)| Key::named(key).and_then(Key::dimension).is_some() && is_table),
            );
            for (key, speeds) in
                [(Key::half_width, kept.half_width.map(|width| vec![width])), (Key::centre, kept.centre.clone())]
            {
                if let Some(speeds) = speeds.filter(|_| !is_table && !self.has(key)) {
                    let _ = self.set_speeds(key, &speeds);
                }
            }
        }
        *self = std::mem::take(self).or(kept);
    }
}
