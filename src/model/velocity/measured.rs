//! A measured spectrum as a start: the gas that it fixes, and what its noise does.

use std::f64::consts::TAU;

use super::radial::RadialColumns;
use super::start::Input;
use crate::error::{Result, require};
use crate::model::observer::Row;
use crate::physics::constants::{BOLTZMANN, PLANCK};
use crate::physics::max_norm;
use crate::physics::moments::Moments;
use crate::physics::radial::RadialTable;
use crate::physics::summit;
use crate::settings::lab::Lab;
use crate::settings::{Key, Settings, default};
use crate::text::number;

/// The shares by which a table's density and temperature may differ from those that were given.
const MAX_MISMATCH: [f64; 2] = [0.01, 0.1];

/// The share by which the moments of a table may depend on how it is interpolated.
const MAX_AMBIGUITY: f64 = 0.01;

/// The density and the temperature of a table that has all its units, in SI.
fn own_gas(table: &RadialColumns, settings: &Settings) -> Result<Option<[f64; 2]>> {
    let is_absolute = table.value.name() != "f" || table.value.unit().is_some();
    if !is_absolute || table.abscissa.unit().is_none_or(|unit| unit == "v0") {
        return Ok(None);
    }
    // Any units of the code's will do to measure it in.
    let mut trial = Settings { source: None, loss: None, ..settings.clone() };
    let temperature = PLANCK * 1e3 / BOLTZMANN;
    trial.set_exactly(Key::density, "1e18m-3")?;
    trial.set_exactly(Key::temperature, &format!("{temperature:e}K"))?;
    trial.convert()?;
    let (mass, energy) = table.in_code_units(&trial, 3).map_err(|error| error.within("the initial table"))?.moments(3);
    require!(mass.is_normal() && energy.is_normal(), "the initial table holds no gas; check the units of its headings");
    Ok(Some([1e18 * mass, temperature * energy / 1.5]))
}

/// Converts laboratory units. A table that has all its units gives the density and the temperature, if nothing else does.
pub(crate) fn convert(settings: &mut Settings, input: Option<&Input>) -> Result<()> {
    if let Some(Input::Radial(table)) = input
        && settings.is_in_lab()
        && !(settings.has(Key::density) && settings.has(Key::temperature))
        && let Some([density, temperature]) = own_gas(table, settings)?
    {
        for (key, typed) in [
            (Key::density, format!("{:.5e}cm-3", 1e-6 * density)),
            (Key::temperature, format!("{}nK", number(1e9 * temperature))),
        ] {
            if !settings.has(key) {
                settings.set_exactly(key, &typed)?;
                settings.derived.insert(key.to_string(), typed.into());
            }
        }
    }
    settings.convert()
}

/// The words for a table whose rows are so far apart that the curve between them matters. `subject` names the table, and
/// `totals` gives what is made of it: a mass and an energy.
pub(crate) fn too_few_rows(
    subject: &str,
    table: &RadialTable,
    dim: usize,
    totals: impl Fn(&RadialTable) -> [f64; 2],
) -> Option<String> {
    let own = totals(table);
    let share_of =
        |other: &RadialTable| max_norm(totals(other).into_iter().zip(own).map(|(other, own)| other / own - 1.0));
    let shares = table.alternatives().into_iter().map(|(name, other)| (name, share_of(&other)));
    let (name, share) = shares.max_by(|a, b| a.1.total_cmp(&b.1))?;
    // The noise of a measurement differs between the curves as well, and more rows would not cure that.
    (share > MAX_AMBIGUITY + table.noise(dim) && share.is_finite()).then(|| {
        format!(
            "{subject} has so few rows that the curve between them matters: with {name} in place of the one that is taken, its \
             mass or energy would differ by {:.1}%. Give more rows where it is steep or has a corner",
            100.0 * share
        )
    })
}

/// The mass and the energy of a table.
pub(crate) fn totals_of(table: &RadialTable, dim: usize) -> [f64; 2] {
    let (mass, energy) = table.moments(dim);
    [mass, mass * energy]
}

/// Why a start from a radial table may not be the gas that was meant. Any other start has no such reasons.
pub(crate) fn table_warnings(settings: &Settings, input: Option<&Input>, moments: &Moments) -> Vec<String> {
    let Some(Input::Radial(columns)) = input else { return Vec::new() };
    let dim = settings.dim.unwrap_or(default::dim);
    let sparse = columns
        .in_code_units(settings, dim)
        .ok()
        .and_then(|table| too_few_rows("the initial table", &table, dim, |table| totals_of(table, dim)));
    sparse.into_iter().chain(mismatch(settings, moments)).collect()
}

/// The words for a table whose gas is not the one that the settings describe.
fn mismatch(settings: &Settings, moments: &Moments) -> Option<String> {
    let lab = settings.lab.as_ref()?;
    let ratios = [moments.mass, moments.energy / 1.5];
    let is_off = ratios.iter().zip(MAX_MISMATCH).any(|(ratio, allowed)| (ratio - 1.0).abs() > allowed);
    let density = 1e-6 * lab.density_per_m3?;
    is_off.then(|| {
        format!(
            "the initial table has the density {:.4e} cm⁻³ and the energy of {}, and that is what is run, where --density and \
             --temperature say {density:.4e} cm⁻³ and {}. Check the units in its headings, or drop those two",
            ratios[0] * density,
            lab.temperature(ratios[1]),
            lab.temperature(1.0)
        )
    })
}

/// The words for a table whose negative values were raised to 0.
pub(crate) fn clipping(table: &RadialColumns, settings: &Settings) -> Option<String> {
    let speeds = table.speeds(settings.lab.as_ref()).ok()?;
    let values = &table.value.values;
    let count = values.iter().filter(|&&value| value < 0.0).count();
    let share = |power: i32| {
        let mut sums = [0.0; 2];
        for (index, (speed, value)) in speeds.iter().zip(values).enumerate() {
            let width = speeds[(index + 1).min(speeds.len() - 1)] - speeds[index.saturating_sub(1)];
            sums[usize::from(*value < 0.0)] +=
                value.abs() * width * speed.powi(settings.dim.unwrap_or(default::dim) as i32 - 1 + power);
        }
        100.0 * sums[1] / sums[0]
    };
    (count > 0).then(|| {
        format!(
            "the initial table is negative in {count} rows, which are taken as 0. That adds {:.2}% of the atoms and {:.2}% of \
             the energy; a table that ends before its noise would add less",
            share(0),
            share(2)
        )
    })
}

/// The columns that give a point of a spectrum in a laboratory's units.
pub(crate) fn lab_columns(lab: &Lab, volume: Option<f64>, speed: f64, f: f64) -> Row {
    let occupancy = lab.hbar.unwrap_or(f64::NAN).powi(3) * f;
    let mut row = vec![
        ("k_per_um", wave_number(lab, speed)),
        ("occupancy", occupancy),
        ("speed_mm_per_s", 1e3 * lab.velocity_m_per_s * speed),
        ("energy_nk", 0.5e9 * lab.temperature_k * speed * speed),
    ];
    row.extend(volume.map(|volume| ("n_k_um3", 1e18 * volume * occupancy / TAU.powi(3))));
    row
}

/// The wave number k = mv/ħ, in inverse micrometres, of a speed in the code's units.
fn wave_number(lab: &Lab, speed: f64) -> f64 {
    1e-6 * TAU * lab.mass_kg * lab.velocity_m_per_s * speed / PLANCK
}

/// The columns of the speed at which v²·f is largest, from the parabola through the three highest points of a spectrum.
pub(crate) fn peak_columns(spectrum: &[[f64; 2]], lab: Option<&Lab>) -> Row {
    let points: Vec<[f64; 2]> = spectrum.iter().map(|&[speed, f]| [speed, speed * speed * f]).collect();
    let highest = (0..points.len()).max_by(|&a, &b| points[a][1].total_cmp(&points[b][1])).unwrap_or(0);
    let speed = match points.get(highest.wrapping_sub(1)..highest + 2) {
        Some(&[before, at, after]) => summit(before, at, after),
        _ => points[highest][0],
    };
    let mut row = vec![("peak_speed", speed)];
    row.extend(lab.map(|lab| ("peak_k_per_um", wave_number(lab, speed))));
    row
}
