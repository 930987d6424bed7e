//! The limits of the ergodic scheme, and its choice of splines.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::basis::EnergyBasis;
use super::equation::Ergodic;
use super::gas::TrappedGas;
use super::shape::Shape;
use super::splines::SplineGas;
use super::start;
use super::timeline::{Detail, Timeline};
use crate::apparatus::ramp::{Moment, Ramp};
use crate::apparatus::species::SCATTERING_LENGTH;
use crate::apparatus::survey::REACH;
use crate::apparatus::terms::cut::DEPTH;
use crate::error::{Result, require};
use crate::model::description::{Fidelity, Refusal};
use crate::model::equation::Equation;
use crate::model::refinement::{Convergence, Resolution, scaled_count};
use crate::model::trap::experiment::Experiment;
use crate::model::trap::settings::TOLERANCE;
use crate::physics::gas::Statistics;
use crate::settings::trap::TrapKind;
use crate::settings::values::Switch;
use crate::settings::{Key, Note, Settings, default};

const SPLINE_COUNTS: RangeInclusive<usize> = 7..=64;

/// The steps start afresh at each row of a ramp, so more rows would take minutes.
const MAX_ROWS: usize = 5000;

/// The tolerances of the steps in the runs of a search.
const FAIR_TOLERANCE: f64 = 1e-5;
const ROUGH_TOLERANCE: f64 = 1e-3;

/// The number of splines, as `check` varies it.
pub(crate) const SPLINES: Resolution = Resolution {
    key: Key::splines,
    convergence: Convergence::Erratic,
    scale: |variant, factor| {
        let before = variant.settings.splines.unwrap_or(*SPLINE_COUNTS.start());
        let after = scaled_count(before, factor, SPLINE_COUNTS);
        variant.settings.splines = Some(after);
        Ok(after as f64 / before as f64)
    },
};

/// The usual splines of a gas. Their knots are evenly spaced in asinh(z/core) + z/knee.
#[derive(Clone, Copy)]
struct Knots {
    count: usize,
    core: f64,
    knee: f64,
}

impl Knots {
    /// A classical gas is smooth at z = 0, and a core far above 1 spaces its knots evenly.
    const EVEN: Self = Self { count: 13, core: 1e3, knee: 0.1 };
    /// Fermions need two more splines for their Fermi surface.
    const FERMIONS: Self = Self { count: 15, ..Self::EVEN };
    /// In beams the energies reach to twice the depth.
    const EVEN_IN_BEAMS: Self = Self { count: 17, ..Self::EVEN };
    /// Bosons need knots that close in on z = 0, where f grows as 1/z.
    const BOSONS: Self = Self { count: 13, core: 1e-3, knee: 0.2 };
    const BOSONS_IN_BEAMS: Self = Self { count: 16, core: 1e-3, knee: 0.12 };

    /// In a box more of the bosons lie near z = 0, down to the spacing of the lowest levels, which goes as N^(−2/3).
    fn of_bosons_in_box(atoms: f64) -> Self {
        Self { count: 12 + (1.5 * atoms.log10()) as usize, core: 0.03 * atoms.powf(-2.0 / 3.0), knee: 0.1 }
    }

    fn usual(statistics: Statistics, shape: &Shape, atoms: f64) -> Self {
        let is_in_beams = !shape.has_sharp_cut();
        match statistics {
            Statistics::Bose if shape.is_box() => Self::of_bosons_in_box(atoms),
            Statistics::Bose if is_in_beams => Self::BOSONS_IN_BEAMS,
            Statistics::Bose => Self::BOSONS,
            _ if is_in_beams => Self::EVEN_IN_BEAMS,
            Statistics::Fermi => Self::FERMIONS,
            _ => Self::EVEN,
        }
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

fn basis(settings: &mut Settings, gas: &TrappedGas, shape: &Shape, atoms: f64) -> Result<EnergyBasis> {
    let usual = Knots::usual(gas.species.statistics, shape, atoms);
    let count = *settings.splines.get_or_insert(usual.count);
    require!(
        SPLINE_COUNTS.contains(&count),
        "--splines must lie between {} and {}",
        SPLINE_COUNTS.start(),
        SPLINE_COUNTS.end()
    );
    let core = usual.core * (usual.count as f64 / count as f64).powi(3);
    let has_rim = gas.is_bose() && !shape.has_sharp_cut();
    Ok(EnergyBasis::new(count, core, if has_rim { knee_for_rim(count - 3, core, usual.knee) } else { usual.knee }))
}

/// Fails for a ramp that a gas of mixed orbits cannot follow. `added_rows` were put before those of the user's table.
fn check_ramp(ramp: &Ramp, added_rows: usize) -> Result<()> {
    let given_rows = ramp.rows.len() - added_rows;
    require!(given_rows <= MAX_ROWS, "it needs 1 to {MAX_ROWS} rows, and has {given_rows}");
    for row in (0..ramp.rows.len()).filter(|&row| ramp.length(row) == 0.0) {
        for channel in ramp.changing(row) {
            require!(
                [DEPTH, SCATTERING_LENGTH].contains(&channel),
                "in row {}, {} jumps, and a sudden change of frequency starts a motion that this model lacks; spread it \
                 over several periods of the trap",
                row + 2 - added_rows,
                channel.name
            );
        }
    }
    Ok(())
}

fn gas(settings: &mut Settings, experiment: &Experiment, notes: &mut Vec<Note>) -> Result<TrappedGas> {
    let Experiment { species, loss_rate, three_body, kind, .. } = *experiment;
    let may_have_mean_field = species.statistics == Statistics::Bose && kind != TrapKind::Box;
    if !may_have_mean_field && settings.mean_field == Some(Switch::On) {
        settings.drop_unused(&[Key::mean_field], "only a condensate in a well has a mean field that matters", notes);
    }
    let has_mean_field = may_have_mean_field && *settings.mean_field.get_or_insert(default::mean_field) == Switch::On;
    let ramp = &experiment.apparatus.ramp;
    let repels = |row: usize| ramp.at(Moment::of_row(row)).get(SCATTERING_LENGTH) > 0.0;
    require!(
        !has_mean_field || (0..ramp.rows.len()).all(repels),
        "a scattering length that is negative or 0 gives a condensate no Thomas–Fermi form; give --mean-field off"
    );
    Ok(TrappedGas { species, has_mean_field, loss_rate, three_body: three_body / species.unit_length().powi(6) })
}

/// Sets the scheme up for an experiment, and writes its choices into the settings.
pub(crate) fn equation(
    settings: &mut Settings,
    experiment: &Experiment,
    fidelity: Fidelity,
    notes: &mut Vec<Note>,
) -> std::result::Result<Ergodic, Refusal> {
    let Experiment { apparatus, species, start, .. } = experiment;
    check_ramp(&apparatus.ramp, experiment.added_rows).map_err(|error| error.within("--ramp"))?;
    let gas = gas(settings, experiment, notes)?;
    let (detail, tolerance) = match fidelity {
        Fidelity::AsSet => (Detail::FULL, settings.tolerance.unwrap_or(TOLERANCE)),
        Fidelity::Fair => (Detail::FULL, FAIR_TOLERANCE),
        Fidelity::Rough => (Detail::ROUGH, ROUGH_TOLERANCE),
    };
    settings.tolerance = Some(tolerance);

    let timeline = Timeline::new(Arc::clone(apparatus), *species, detail)?;
    let timeline = timeline.ok_or_else(|| Refusal::CannotHold(experiment.why_it_is_open().to_owned()))?;
    let shape = timeline.shape(Moment::of_row(0));
    let splines = SplineGas { basis: basis(settings, &gas, &shape, start.atoms)?, gas };
    let unknowns = start::unknowns(&splines, &shape, *start).map_err(Refusal::CannotHold)?;
    let equation = Ergodic::new(splines, timeline, start.atoms, unknowns);
    if equation.divergence(&equation.start()).is_some() {
        let words =
            "this gas cannot be put into this trap; check the units of --temperature and of the trap's settings";
        return Err(Refusal::CannotHold(words.to_owned()));
    }
    Ok(equation)
}
