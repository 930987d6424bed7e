//! From settings to an experiment: an apparatus, a species and its start. It is the same for any scheme.

use std::sync::Arc;

use super::ramp_table::{self, FixedBy, RampFromSettings};
use crate::apparatus::ramp::Ramp;
use crate::apparatus::species::{Polarizability, Species};
use crate::apparatus::terms::Element;
use crate::apparatus::terms::beam::{Beam, POWERS};
use crate::apparatus::terms::harmonic::FREQUENCIES;
use crate::apparatus::{Apparatus, channels_of};
use crate::error::{Result, bad_input, require};
use crate::model::equation::is_same_time;
use crate::physics::constants::STANDARD_GRAVITY;
use crate::settings::trap::TrapKind;
use crate::settings::values::{Formula, Initial, Switch, Temperature};
use crate::settings::{Key, Note, Settings, default};
use crate::text::{self, number};

/// The gas at t = 0.
#[derive(Clone, Copy)]
pub(crate) struct Start {
    pub atoms: f64,
    /// The temperature in nanokelvin.
    pub temperature: f64,
    /// Whether the gas has the classical form, whatever its statistics. Otherwise it is in equilibrium.
    pub is_maxwellian: bool,
}

pub(crate) struct Experiment {
    pub kind: TrapKind,
    pub apparatus: Arc<Apparatus>,
    /// The number of rows that the ramp has before those of the user's table, which messages do not count.
    pub added_rows: usize,
    pub species: Species,
    pub start: Start,
    /// One over the lifetime, in seconds.
    pub loss_rate: f64,
    /// The coefficient L3 of dn/dt = −L3·n³, in m⁶/s.
    pub three_body: f64,
}

fn refuse_foreign_keys(settings: &Settings, kind: TrapKind) -> Result<()> {
    let foreign: &[Key] = match kind {
        TrapKind::Harmonic => &[Key::volume, Key::beams, Key::polarizability, Key::gravity],
        TrapKind::Box => &[Key::trap_frequency, Key::beams, Key::polarizability, Key::gravity],
        TrapKind::Beams => &[Key::trap_frequency, Key::volume, Key::depth],
    };
    match settings.keys().find(|key| foreign.contains(key)) {
        Some(key) => Err(bad_input!("--trap {} has no setting {key}; drop it", text::name_of(&kind))),
        None => Ok(()),
    }
}

fn start(settings: &Settings) -> Result<Start> {
    let atoms = settings.atoms.filter(|atoms| (10.0..=1e15).contains(atoms));
    let atoms = atoms.ok_or_else(|| bad_input!("a trap needs --atoms, from 10 to 1e15"))?;
    let Some(Temperature::Round(temperature)) = settings.temperature else {
        return Err(bad_input!("a trap needs one --temperature, such as 2uK"));
    };
    let is_maxwellian = match settings.initial {
        None | Some(Initial::Formula(Formula::QuantumMaxwellian | Formula::Trapped)) => false,
        Some(Initial::Formula(Formula::Maxwellian)) => true,
        _ => {
            return Err(bad_input!(
                "a gas in a trap starts in equilibrium, or from --initial maxwellian; drop --initial"
            ));
        }
    };
    Ok(Start { atoms, temperature, is_maxwellian })
}

/// Fails unless the light of a beam is known to attract the species.
fn check_attraction(species: &Species, beam: &Beam) -> Result<()> {
    let repels = "the light is blue-detuned and repels the atoms, and only beams that attract them are modelled";
    let reddest_line = match species.polarizability {
        Polarizability::Given(given) => {
            require!(given > 0.0, "with a polarizability that is not positive {repels}; give a positive one");
            return Ok(());
        }
        Polarizability::OfIsotope(isotope) => isotope.reddest_line(),
        Polarizability::Unknown => None,
    };
    let line = reddest_line.ok_or_else(|| {
        bad_input!("only the alkalis have a polarizability built in; give --polarizability, such as 687.3au")
    })?;
    require!(
        beam.wavelength > 1.001 * line,
        "at {} nm {repels}; use a wavelength above {:.0} nm, or give --polarizability",
        number(1e9 * beam.wavelength),
        (1.001e9 * line).ceil()
    );
    Ok(())
}

fn beams_and_gravity(settings: &mut Settings, species: &Species) -> Result<Vec<Element>> {
    let beams = settings.beams.as_ref().ok_or_else(|| {
        bad_input!("--trap beams needs a config that lists beams; `bne-gpu cases evaporate` prints one")
    })?;
    let mut elements = Vec::new();
    for (beam, power) in beams.iter().zip(POWERS) {
        check_attraction(species, &beam.optics)?;
        elements.push(Element::Beam { beam: beam.optics, power });
    }
    let has_gravity = *settings.gravity.get_or_insert(default::gravity) == Switch::On;
    elements.push(Element::Gravity { acceleration: if has_gravity { STANDARD_GRAVITY } else { 0.0 } });
    Ok(elements)
}

fn elements(settings: &mut Settings, kind: TrapKind, species: &Species) -> Result<Vec<Element>> {
    match kind {
        TrapKind::Harmonic => Ok(vec![Element::Cut, Element::Harmonic]),
        TrapKind::Box => {
            let volume = settings.in_si(Key::volume);
            let volume = volume.ok_or_else(|| bad_input!("--trap box needs --volume, such as 2e4um3"))?;
            Ok(vec![Element::Cut, Element::Walls { volume }])
        }
        TrapKind::Beams => beams_and_gravity(settings, species),
    }
}

/// Notes each setting that a column of the ramp stands in for, and gives the ramp's end to `t_end` if that has none.
fn defer_to_ramp(settings: &mut Settings, ramp: &Ramp, notes: &mut Vec<Note>) {
    let has_every_frequency = FREQUENCIES.iter().all(|channel| ramp.tabulated.contains(channel));
    let own_settings = ramp.tabulated.iter().filter_map(|&channel| match FixedBy::of(channel)? {
        FixedBy::Setting(key) => Some(key),
        FixedBy::TrapFrequency(_) | FixedBy::BeamPower(_) => None,
    });
    for key in own_settings.chain(has_every_frequency.then_some(Key::trap_frequency)) {
        if settings.has(key) {
            notes.push(Note { key, reason: "the ramp has that column" });
        }
    }
    if settings.ramp.is_some() {
        settings.ramp_shape = Some(ramp.shape);
    } else {
        settings.drop_unused(&[Key::ramp_shape], "there is no ramp", notes);
    }
    let is_given = settings.measures.contains_key(&Key::t_end) || settings.t_end == Some(0.0);
    if !is_given && ramp.end() > 0.0 {
        settings.t_end = Some(ramp.end());
    }
    // A jump at the very end must not be missed by round-off.
    if let Some(t_end) = &mut settings.t_end {
        *t_end = ramp.times.iter().copied().find(|&time| is_same_time(time, *t_end)).unwrap_or(*t_end);
    }
}

impl Experiment {
    /// Writes each default that it takes into the settings.
    pub fn new(settings: &mut Settings, notes: &mut Vec<Note>) -> Result<Self> {
        let kind = settings.trap.unwrap_or(TrapKind::Harmonic);
        require!(
            settings.is_in_lab(),
            "a trap takes laboratory units only; give --species, or --mass with --statistics"
        );
        refuse_foreign_keys(settings, kind)?;
        let start = start(settings)?;
        let species = settings.atom()?;
        let elements = elements(settings, kind, &species)?;
        let RampFromSettings { ramp, added_rows } = ramp_table::read(settings, channels_of(&elements))?;
        defer_to_ramp(settings, &ramp, notes);
        Ok(Self {
            kind,
            apparatus: Arc::new(Apparatus { elements, ramp }),
            added_rows,
            species,
            start,
            loss_rate: settings.lifetime.map_or(0.0, f64::recip),
            three_body: settings.in_si(Key::three_body).unwrap_or(0.0),
        })
    }

    /// The cause and the fix, for an apparatus that holds no atoms at the start.
    pub fn why_it_is_open(&self) -> &'static str {
        if self.kind == TrapKind::Beams {
            "at the start the beams cannot hold the atoms against gravity; raise their power, or focus them more tightly"
        } else {
            "at the start the trap has no bound level; give it a positive frequency and a greater --depth"
        }
    }
}
