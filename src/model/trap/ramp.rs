//! What the experimenter sets, in time.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::error::{Error, Result, bad_input, require};
use crate::physics::Vector;
use crate::settings::Settings;
use crate::settings::table::Column;
use crate::settings::trap::{RampShape, TrapKind};
use crate::settings::units::{BOHR_RADIUS, Dimension, Size};
use crate::text::{self, number};

/// The steps start afresh at each row, so more would take minutes.
const MAX_ROWS: usize = 5000;

pub(crate) const TIME_NAMES: [&str; 2] = ["t", "time"];

/// One thing that can be ramped.
pub(super) struct Control {
    pub name: &'static str,
    dimension: Dimension,
    /// The unit of its values, and the size of that in SI.
    pub unit: &'static str,
    size: f64,
    /// What gives it, if no ramp does.
    setting: &'static str,
}

const fn frequency(name: &'static str) -> Control {
    Control { name, dimension: Dimension::Frequency, unit: "Hz", size: TAU, setting: "--trap-frequency" }
}

const fn power(name: &'static str) -> Control {
    Control { name, dimension: Dimension::Power, unit: "W", size: 1.0, setting: "that beam's power" }
}

pub(super) const CONTROLS: [Control; 9] = [
    Control { name: "depth", dimension: Dimension::Temperature, unit: "uK", size: 1e-6, setting: "--depth" },
    frequency("frequency_x"),
    frequency("frequency_y"),
    frequency("frequency_z"),
    power("power_1"),
    power("power_2"),
    power("power_3"),
    power("power_4"),
    Control {
        name: "scattering_length",
        dimension: Dimension::Length,
        unit: "a0",
        size: BOHR_RADIUS,
        setting: "--scattering-length",
    },
];

/// Their places in that list.
pub(super) const DEPTH: usize = 0;
pub(super) const FREQUENCIES: Range<usize> = 1..4;
pub(super) const POWERS: Range<usize> = 4..8;
const SCATTERING_LENGTH: usize = 8;

/// The columns that set several controls alike.
const GROUPS: [(&str, Range<usize>); 2] = [("frequency", FREQUENCIES), ("power", POWERS)];

/// The names that a ramp's columns may have, beside that of the time.
pub(crate) fn column_names() -> Vec<&'static str> {
    CONTROLS.iter().map(|control| control.name).chain(GROUPS.map(|(name, _)| name)).collect()
}

pub(crate) fn unknown_column(name: &str) -> Error {
    bad_input!("it has a column {name:?}, and a ramp takes t, {}", column_names().join(", "))
}

/// A value for each control, in its own unit. Those that a trap lacks are 0.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Controls(pub [f64; CONTROLS.len()]);

impl Controls {
    /// In nanokelvin.
    pub fn depth(&self) -> f64 {
        1e3 * self.0[DEPTH]
    }

    /// In radians a second.
    pub fn frequencies(&self) -> Vector {
        std::array::from_fn(|axis| TAU * self.0[FREQUENCIES.start + axis])
    }

    /// In watts.
    pub fn powers(&self) -> &[f64] {
        &self.0[POWERS]
    }

    /// In metres.
    pub fn scattering_length(&self) -> f64 {
        BOHR_RADIUS * self.0[SCATTERING_LENGTH]
    }
}

/// A moment of a ramp: a share of the way from one row to the next. The last row holds for ever.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub row: usize,
    pub share: f64,
}

pub(super) struct Ramp {
    /// From 0 up. One that comes twice is a jump.
    pub times: Vec<f64>,
    pub rows: Vec<Controls>,
    pub shape: RampShape,
    /// The controls that come from its table.
    pub tabulated: Vec<usize>,
}

/// The controls that a trap has.
pub(super) fn controls_of(settings: &Settings) -> Vec<usize> {
    let mut controls = match settings.trap {
        Some(TrapKind::Beams) => POWERS.take(settings.beams.as_ref().map_or(0, Vec::len)).collect(),
        Some(TrapKind::Box) => vec![DEPTH],
        _ => [DEPTH].into_iter().chain(FREQUENCIES).collect(),
    };
    controls.push(SCATTERING_LENGTH);
    controls
}

/// The value that the other settings give a control.
fn fixed_value(settings: &Settings, control: usize) -> Option<f64> {
    let si = match control {
        DEPTH => settings.in_si("depth")?,
        SCATTERING_LENGTH => settings.in_si("scattering_length")?,
        _ if FREQUENCIES.contains(&control) => settings.trap_frequency?.axes()[control - FREQUENCIES.start],
        _ => settings.beams.as_ref()?.get(control - POWERS.start)?.power?,
    };
    Some(si / CONTROLS[control].size)
}

/// A column's values in a unit of this size.
fn converted(column: &Column, dimension: Dimension, unit: &str, size: f64) -> Result<Vec<f64>> {
    let name = column.name();
    let Size::Si(own_size) = column.unit_size(dimension)? else {
        return Err(bad_input!("its column {name} needs a unit, as in the heading \"{name} ({unit})\""));
    };
    let values: Vec<f64> = column.values.iter().map(|value| value * (own_size / size)).collect();
    require!(
        values.iter().all(|value| value.abs() <= 1e12),
        "its column {name} goes beyond 1e12 {unit}; check its unit"
    );
    Ok(values)
}

/// The column that sets a control: its own, or else that of its group.
fn column_for(columns: &[Column], control: usize) -> Option<&Column> {
    let named = |name: &str| columns.iter().find(|column| column.name() == name);
    let group = GROUPS.iter().find(|(_, members)| members.contains(&control));
    named(CONTROLS[control].name).or_else(|| named(group?.0))
}

/// Checks the columns against the controls that the trap has, and returns the times.
fn times_of(columns: &[Column], controls: &[usize]) -> Result<Vec<f64>> {
    let is_time = |column: &Column| TIME_NAMES.contains(&column.name().as_str());
    let time =
        columns.iter().find(|column| is_time(column)).ok_or_else(|| bad_input!("it needs a column \"t (s)\""))?;
    let own: Vec<&str> = controls.iter().map(|&control| CONTROLS[control].name).collect();
    require!(columns.len() > 1, "it ramps nothing; add a column for any of {}", own.join(", "));
    for column in columns.iter().filter(|&column| !std::ptr::eq(column, time)) {
        let name = column.name();
        if !column_names().contains(&name.as_str()) {
            return Err(unknown_column(&name));
        }
        let is_used =
            controls.iter().any(|&control| column_for(columns, control).is_some_and(|used| std::ptr::eq(used, column)));
        require!(
            is_used,
            "its column {name} sets nothing in this trap, which has {}; drop that column",
            own.join(", ")
        );
        require!(
            column.values.len() == time.values.len(),
            "its columns differ in length; make them as long as each other"
        );
    }

    let times = converted(time, Dimension::Time, "s", 1.0)?;
    require!((1..=MAX_ROWS).contains(&times.len()), "it needs 1 to {MAX_ROWS} rows, and has {}", times.len());
    require!(times[0] >= 0.0, "it starts at t = {} s; shift its times to start at 0", number(times[0]));
    for (index, &[before, after]) in times.array_windows().enumerate() {
        let row = index + 2;
        require!(
            after >= before,
            "in row {row}, t = {} s follows {} s; sort it by rising t",
            number(after),
            number(before)
        );
        require!(
            after == before || after - before > 1e-9 * after,
            "rows {} and {row} have almost the same t; give them the very same for a jump",
            row - 1
        );
        require!(
            times.get(row) != Some(&before),
            "t = {} s comes three times from row {}; twice is a jump, so remove one",
            number(before),
            row - 1
        );
    }
    Ok(times)
}

impl Ramp {
    /// From the table, if there is one, and the settings of whatever that leaves out.
    pub fn new(settings: &Settings) -> Result<Self> {
        let in_ramp = |error: Error| error.within("--ramp");
        let controls = controls_of(settings);
        let columns = settings.ramp.as_ref().map(|table| table.columns()).transpose().map_err(in_ramp)?;
        let times = columns.map_or(Ok(vec![0.0]), |columns| times_of(columns, &controls)).map_err(in_ramp)?;
        let rows = vec![Controls([0.0; CONTROLS.len()]); times.len()];
        let mut ramp =
            Self { times, rows, shape: settings.ramp_shape.unwrap_or(RampShape::Linear), tabulated: Vec::new() };
        for index in controls {
            let Control { name, dimension, unit, size, setting } = CONTROLS[index];
            let values = if let Some(column) = column_for(columns.unwrap_or_default(), index) {
                ramp.tabulated.push(index);
                converted(column, dimension, unit, size).map_err(in_ramp)?
            } else {
                let missing = || bad_input!("this trap has no {name}; give {setting}, or a ramp with that column");
                vec![fixed_value(settings, index).ok_or_else(missing)?; ramp.rows.len()]
            };
            for (row, value) in ramp.rows.iter_mut().zip(values) {
                row.0[index] = value;
            }
            ramp.check(index).map_err(in_ramp)?;
        }
        if ramp.times[0] > 0.0 {
            ramp.times.insert(0, 0.0);
            ramp.rows.insert(0, ramp.rows[0]);
        }
        Ok(ramp)
    }

    fn check(&self, control: usize) -> Result<()> {
        let name = CONTROLS[control].name;
        for (index, row) in self.rows.iter().enumerate() {
            let at = index + 1;
            let value = row.0[control];
            require!(value >= 0.0 || control == SCATTERING_LENGTH, "in row {at}, {name} is negative; give 0 or more");
            let before = self.rows[index.saturating_sub(1)].0[control];
            if value == before {
                continue;
            }
            if self.times[index] == self.times[index - 1] {
                require!(
                    [DEPTH, SCATTERING_LENGTH].contains(&control),
                    "in row {at}, {name} jumps, and a sudden change of frequency starts a motion that this model lacks; \
                     spread it over several periods of the trap"
                );
            } else {
                require!(
                    self.shape == RampShape::Linear || value * before > 0.0,
                    "in row {at}, {name} reaches or passes 0, which an exponential cannot; give --ramp-shape {}",
                    text::name_of(&RampShape::Linear)
                );
            }
        }
        Ok(())
    }

    pub fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// The time from a row to the next.
    pub fn length(&self, row: usize) -> f64 {
        self.times.get(row + 1).map_or(f64::INFINITY, |next| next - self.times[row])
    }

    /// At a jump, it is the moment after.
    pub fn moment(&self, t: f64) -> Moment {
        let row = self.times.partition_point(|&time| time <= t).max(1) - 1;
        Moment { row, share: (t - self.times[row]) / self.length(row) }
    }

    /// The moment before the jump at this time, if there is one.
    pub fn before_jump(&self, t: f64) -> Option<Moment> {
        let row = self.moment(t).row.checked_sub(1).filter(|&row| self.times[row] == t)?;
        Some(Moment { row, share: 0.0 })
    }

    /// A share a little outside 0 to 1 goes on along the same curve.
    pub fn at(&self, Moment { row, share }: Moment) -> Controls {
        let Controls(from) = self.rows[row];
        let Controls(to) = *self.rows.get(row + 1).unwrap_or(&self.rows[row]);
        Controls(std::array::from_fn(|control| match self.shape {
            _ if from[control] == to[control] || share == 0.0 => from[control],
            RampShape::Linear => from[control] + share * (to[control] - from[control]),
            RampShape::Exponential => from[control] * (to[control] / from[control]).powf(share),
        }))
    }
}
