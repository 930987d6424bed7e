//! Resolves settings into a trap and the gas in it.

use super::basis::EnergyBasis;
use super::collisions::Collisions;
use super::course::{Course, Geometry};
use super::gas::{TrappedGas, unit_length};
use super::levels::{Levels, extent};
use super::light::{Light, LightBeam};
use super::model::{SPLINE_COUNTS, Trap, energy_words};
use super::observer::TrapHistory;
use super::projection::Population;
use super::ramp::{CONTROLS, FREQUENCIES, Moment, Ramp};
use super::rate::BRIM;
use super::shape::Shape;
use super::survey::{Detail, REACH};
use super::unknowns::{Lost, Unknowns};
use crate::error::{Result, bad_input, require};
use crate::model::description::Outline;
use crate::physics::gas::Statistics;
use crate::settings::lab::Atom;
use crate::settings::trap::{Beam, RampShape, TrapKind};
use crate::settings::values::{Formula, Initial, Switch, Temperature};
use crate::settings::{Note, Settings};
use crate::simulation::schedule::is_same_time;
use crate::text::{self, number};

const DEFAULT_TOLERANCE: f64 = 1e-7;

/// Above the depth of beams, the start falls so many times faster than its Boltzmann factor.
const FALL_ABOVE_RIM: f64 = 12.0;

fn refuse_foreign_keys(settings: &Settings, kind: TrapKind) -> Result<()> {
    let foreign: &[&str] = match kind {
        TrapKind::Harmonic => &["volume", "beams", "polarizability", "gravity"],
        TrapKind::Box => &["trap_frequency", "beams", "polarizability", "gravity"],
        TrapKind::Beams => &["trap_frequency", "volume", "depth"],
    };
    match settings.keys().find(|key| foreign.contains(key)) {
        Some(key) => Err(bad_input!("--trap {} has no setting {key}; drop it", text::name_of(&kind))),
        None => Ok(()),
    }
}

fn polarizability(settings: &Settings, beam: &Beam) -> Result<f64> {
    let repels = "the light is blue-detuned and repels the atoms, and only beams that attract them are modelled";
    if let Some(given) = settings.in_si("polarizability") {
        require!(given > 0.0, "with a polarizability that is not positive {repels}; give a positive one");
        return Ok(given);
    }
    let known =
        settings.species.and_then(|species| species.reddest_line().zip(species.polarizability(beam.wavelength)));
    let (line, polarizability) = known.ok_or_else(|| {
        bad_input!("only the alkalis have a polarizability built in; give --polarizability, such as 687.3au")
    })?;
    require!(
        beam.wavelength > 1.001 * line,
        "at {} nm {repels}; use a wavelength above {:.0} nm, or give --polarizability",
        number(1e9 * beam.wavelength),
        (1.001e9 * line).ceil()
    );
    Ok(polarizability)
}

fn geometry(settings: &mut Settings, kind: TrapKind, mass: f64) -> Result<Geometry> {
    match kind {
        TrapKind::Harmonic => Ok(Geometry::Harmonic),
        TrapKind::Box => settings
            .in_si("volume")
            .map(Geometry::Box)
            .ok_or_else(|| bad_input!("--trap box needs --volume, such as 2e4um3")),
        TrapKind::Beams => {
            let beams = settings.beams.as_ref().ok_or_else(|| {
                bad_input!("--trap beams needs a config that lists beams; `bne-gpu cases evaporate` prints one")
            })?;
            let beams = beams
                .iter()
                .map(|beam| Ok(LightBeam::new(beam, polarizability(settings, beam)?)))
                .collect::<Result<_>>()?;
            Ok(Geometry::Beams(Light::new(beams, mass, *settings.gravity.get_or_insert(Switch::On) == Switch::On)))
        }
    }
}

fn gas(settings: &mut Settings, atom: Atom, ramp: &Ramp, notes: &mut Vec<Note>) -> Result<TrappedGas> {
    let may_have_mean_field = atom.statistics == Statistics::Bose && settings.trap != Some(TrapKind::Box);
    if !may_have_mean_field && settings.mean_field == Some(Switch::On) {
        settings.drop_unused(&["mean_field"], "only a condensate in a well has a mean field that matters", notes);
    }
    let has_mean_field = may_have_mean_field && *settings.mean_field.get_or_insert(Switch::On) == Switch::On;
    require!(
        !has_mean_field || ramp.rows.iter().all(|row| row.scattering_length() > 0.0),
        "a scattering length that is negative or 0 gives a condensate no Thomas–Fermi form; give --mean-field off"
    );
    Ok(TrappedGas {
        atom,
        has_mean_field,
        loss_rate: settings.lifetime.map_or(0.0, f64::recip),
        three_body: settings.in_si("three_body").unwrap_or(0.0) / unit_length(atom.mass).powi(6),
    })
}

/// Notes each setting that a column of the ramp stands in for, and gives the ramp's end to `t_end` if that has none.
fn defer_to_ramp(settings: &mut Settings, ramp: &Ramp, notes: &mut Vec<Note>) {
    let has_every_frequency = FREQUENCIES.into_iter().all(|control| ramp.tabulated.contains(&control));
    let names = ramp.tabulated.iter().map(|&control| CONTROLS[control].name);
    for key in names.chain(has_every_frequency.then_some("trap_frequency")) {
        if settings.has(key) {
            notes.push(Note { key, reason: "the ramp has that column" });
        }
    }
    if settings.ramp.is_some() {
        settings.ramp_shape.get_or_insert(RampShape::Linear);
    } else {
        settings.drop_unused(&["ramp_shape"], "there is no ramp", notes);
    }
    let is_given = settings.measures.contains_key("t_end") || settings.t_end == Some(0.0);
    if !is_given && ramp.end() > 0.0 {
        settings.t_end = Some(ramp.end());
    }
    // A jump at the very end must not be missed by round-off.
    if let Some(t_end) = &mut settings.t_end {
        *t_end = ramp.times.iter().copied().find(|&time| is_same_time(time, *t_end)).unwrap_or(*t_end);
    }
}

/// A knee near the one given, with which a knot lies on the rim of beams. w bends sharply there.
fn knee_for_rim(intervals: usize, core: f64, knee: f64) -> f64 {
    let rim = 1.0 / REACH;
    let [at_rim, at_top] = [rim, 1.0].map(|z| (z / core).asinh());
    let place = (at_rim + rim / knee) / (at_top + 1.0 / knee);
    let share = (place * intervals as f64).round() / intervals as f64;
    let aligned = (share - rim) / (at_rim - share * at_top);
    if (0.4 * knee..2.5 * knee).contains(&aligned) { aligned } else { knee }
}

/// Bosons need knots that close in on z = 0, and the more so in a box, where more of them lie there.
fn basis(settings: &mut Settings, gas: &TrappedGas, shape: &Shape, atoms: f64) -> Result<EnergyBasis> {
    let (usual_count, core, knee) = match (gas.is_bose(), shape.is_box(), shape.has_sharp_cut()) {
        (false, _, true) if gas.sign() < 0.0 => (15, 1e3, 0.1),
        (false, _, true) => (13, 1e3, 0.1),
        (false, ..) => (17, 1e3, 0.1),
        (true, true, _) => (12 + (1.5 * atoms.log10()) as usize, 0.03 * atoms.powf(-2.0 / 3.0), 0.1),
        (true, _, true) => (13, 1e-3, 0.2),
        (true, ..) => (16, 1e-3, 0.12),
    };
    let count = *settings.splines.get_or_insert(usual_count);
    require!(
        SPLINE_COUNTS.contains(&count),
        "--splines must lie between {} and {}",
        SPLINE_COUNTS.start(),
        SPLINE_COUNTS.end()
    );
    let core = core * (usual_count as f64 / count as f64).powi(3);
    let has_rim = gas.is_bose() && !shape.has_sharp_cut();
    Ok(EnergyBasis::new(count, core, if has_rim { knee_for_rim(count - 3, core, knee) } else { knee }))
}

/// The start, but for the one number that the atoms fix.
struct Start<'a> {
    trap: &'a Trap,
    shape: Shape,
    temperature: f64,
    /// Whether it has the classical form, whatever its statistics.
    is_maxwellian: bool,
}

impl Start<'_> {
    /// `rarity` is w at ε = 0, or its logarithm where that must be positive.
    fn w(&self, rarity: f64, energy: f64) -> f64 {
        let gas = &self.trap.gas;
        let above_rim = if self.shape.has_sharp_cut() { 0.0 } else { (energy - self.shape.depth).max(0.0) };
        let fall = (energy + FALL_ABOVE_RIM * above_rim) / self.temperature;
        match (self.is_maxwellian, gas.is_bose()) {
            (true, true) => rarity + fall + (-rarity - fall).exp().ln_1p(),
            (true, false) => rarity.exp() + fall + (-(-rarity.exp() - fall).exp_m1()).ln(),
            (false, true) => rarity.exp() + fall,
            (false, false) => rarity + fall,
        }
    }

    /// The gas, its levels and its ceiling.
    fn population(&self, rarity: f64) -> (Population, Levels, f64) {
        let Trap { basis, gas, .. } = self.trap;
        let lowest = self.w(rarity, 0.0);
        let ceiling = extent(self.temperature, -lowest * self.temperature) / self.shape.quantum();
        let levels = Levels::new(basis, gas, &self.shape, gas.condensate(&[lowest]), ceiling);
        (self.trap.populate(&self.shape, levels.mu, levels.top, |energy| self.w(rarity, energy)), levels, ceiling)
    }

    fn unknowns(&self) -> Result<Unknowns> {
        let atoms = self.trap.first_atoms;
        let gas = &self.trap.gas;
        let is_logarithm = self.is_maxwellian != gas.is_bose();
        let mut range = match gas.atom.statistics {
            _ if is_logarithm => [-(2.0 * atoms).ln(), 4.5],
            Statistics::Fermi => [-300.0, 90.0],
            _ => [-30.0, 90.0],
        };
        // A condensate that overflows may leave the range in which its levels are known, which gives NaN.
        let has_enough = |rarity: f64| !(0.0..atoms).contains(&self.population(rarity).0.total());
        require!(
            has_enough(range[0]) && !has_enough(range[1]),
            "this trap, {} deep, cannot hold {} such atoms at {}; change --atoms or --temperature, or deepen it",
            energy_words(self.shape.depth),
            number(atoms),
            energy_words(self.temperature)
        );
        for _ in 0..60 {
            let middle = 0.5 * (range[0] + range[1]);
            range[usize::from(!has_enough(middle))] = middle;
        }
        let (population, levels, ceiling) = self.population(range[1]);
        require!(
            levels.mu < BRIM * self.shape.depth && population.total() > 0.999 * atoms,
            "the condensate of these atoms would overflow a depth of {}; lower --atoms, or deepen the trap",
            energy_words(self.shape.depth)
        );
        let w = self.trap.project(&self.shape, ceiling, &population, |energy| self.w(range[1], energy));
        Ok(Unknowns { w, lost: Lost::default(), ceiling })
    }
}

impl Trap {
    pub fn new(settings: &mut Settings) -> Result<Self> {
        let kind = settings.trap.unwrap_or(TrapKind::Harmonic);
        require!(
            settings.is_in_lab(),
            "a trap takes laboratory units only; give --species, or --mass with --statistics"
        );
        refuse_foreign_keys(settings, kind)?;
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

        let atom = settings.atom()?;
        let mut notes = Vec::new();
        let geometry = geometry(settings, kind, atom.mass)?;
        let ramp = Ramp::new(settings)?;
        defer_to_ramp(settings, &ramp, &mut notes);
        let gas = gas(settings, atom, &ramp, &mut notes)?;
        let detail = if settings.is_rough { Detail::ROUGH } else { Detail::FULL };
        let course = Course::new(ramp, geometry, atom.mass, detail)?.ok_or_else(|| match kind {
            TrapKind::Beams => bad_input!("at the start the beams cannot hold the atoms against gravity; raise their power, or focus them more tightly"),
            _ => bad_input!("at the start the trap has no bound level; give it a positive frequency and a greater --depth"),
        })?;
        let shape = course.shape(Moment { row: 0, share: 0.0 });
        let basis = basis(settings, &gas, &shape, atoms)?;
        settings.tolerance.get_or_insert(DEFAULT_TOLERANCE);

        let remedy = "raise --splines, or smooth the ramp";
        let mut trap = Self {
            outline: Outline { label: text::name_of(&kind), input: None, notes, remedy, faster_way: None },
            gas,
            breakpoints: course.breakpoints(),
            course,
            collisions: Collisions::new(&basis, &gas),
            basis,
            first_atoms: atoms,
            initial: Vec::new(),
            linearised: None,
            history: TrapHistory::default(),
        };
        let is_maxwellian = is_maxwellian && atom.statistics != Statistics::Classical;
        let mut unknowns = Start { trap: &trap, shape, temperature, is_maxwellian }.unknowns()?;
        trap.settle(0.0, &mut unknowns);
        trap.initial = unknowns.write(&gas);
        require!(
            trap.initial.iter().all(|value| value.is_finite()),
            "this gas cannot be put into this trap; check the units of --temperature and of the trap's settings"
        );
        Ok(trap)
    }
}
