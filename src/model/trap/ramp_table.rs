//! From the table of `--ramp`, and the settings of whatever that leaves out, to the ramp of an apparatus.

use crate::apparatus::all_channels;
use crate::apparatus::ramp::{Channel, Ramp, RampShape, Unit};
use crate::apparatus::species::SCATTERING_LENGTH;
use crate::apparatus::terms::beam::POWERS;
use crate::apparatus::terms::cut::DEPTH;
use crate::apparatus::terms::harmonic::FREQUENCIES;
use crate::error::{Error, Result, bad_input, require};
use crate::model::description::TableLayout;
use crate::settings::table::Column;
use crate::settings::units::{Dimension, Size};
use crate::settings::{Key, Settings, default};
use crate::text::{self, number};

const TIME_NAMES: [&str; 2] = ["t", "time"];

/// The columns of a ramp's file.
pub(super) const LAYOUT: TableLayout = TableLayout {
    key: Key::ramp,
    needed: &[&TIME_NAMES],
    optional: column_names,
    unknown_column: Some(unknown_column),
    over_velocity: false,
};

/// The names that a ramp's columns may have, beside the name of the time.
fn column_names() -> Vec<&'static str> {
    let channels = all_channels();
    let mut groups: Vec<&str> = channels.iter().filter_map(|channel| channel.group).collect();
    groups.dedup();
    channels.iter().map(|channel| channel.name).chain(groups).collect()
}

fn unknown_column(name: &str) -> Error {
    bad_input!("it has a column {name:?}, and a ramp takes t, {}", column_names().join(", "))
}

fn dimension_of(unit: Unit) -> Dimension {
    match unit {
        Unit::Microkelvin => Dimension::Temperature,
        Unit::Hertz => Dimension::Frequency,
        Unit::Watt => Dimension::Power,
        Unit::BohrRadius => Dimension::Length,
    }
}

/// The setting that gives a channel its value where no table does.
pub(super) enum FixedBy {
    /// A setting with one value.
    Setting(Key),
    /// The frequency along an axis, by its number.
    TrapFrequency(usize),
    /// The power of a beam, by its place in the list.
    BeamPower(usize),
}

impl FixedBy {
    /// `None` for a channel that only a table can give.
    pub fn of(channel: Channel) -> Option<Self> {
        let place_among = |channels: &[Channel]| channels.iter().position(|other| *other == channel);
        match channel {
            DEPTH => Some(Self::Setting(Key::depth)),
            SCATTERING_LENGTH => Some(Self::Setting(Key::scattering_length)),
            _ => place_among(&FREQUENCIES).map(Self::TrapFrequency).or(place_among(&POWERS).map(Self::BeamPower)),
        }
    }
}

/// The value that the other settings give a channel, in the channel's unit.
fn fixed_value(settings: &Settings, channel: Channel) -> Result<f64> {
    let name = channel.name;
    let (in_si, setting) = match FixedBy::of(channel) {
        Some(FixedBy::Setting(key)) => (settings.in_si(key), key.flag()),
        Some(FixedBy::TrapFrequency(axis)) => {
            (settings.trap_frequency.map(|frequencies| frequencies.axes()[axis]), Key::trap_frequency.flag())
        }
        Some(FixedBy::BeamPower(place)) => {
            (settings.beams.iter().flatten().nth(place).and_then(|beam| beam.power), "that beam's power".to_owned())
        }
        None => return Err(bad_input!("this trap has no {name}; give a ramp with that column")),
    };
    let missing = || bad_input!("this trap has no {name}; give {setting}, or a ramp with that column");
    Ok(in_si.ok_or_else(missing)? / channel.unit.in_si())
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

/// The column that sets a channel: its own, or else that of its group.
fn column_for(columns: &[Column], channel: Channel) -> Option<&Column> {
    let named = |name: &str| columns.iter().find(|column| column.name() == name);
    named(channel.name).or_else(|| named(channel.group?))
}

/// Checks the columns against the channels that the trap has, and returns the times.
fn times_of(columns: &[Column], channels: &[Channel]) -> Result<Vec<f64>> {
    let is_time = |column: &Column| TIME_NAMES.contains(&column.name().as_str());
    let time =
        columns.iter().find(|column| is_time(column)).ok_or_else(|| bad_input!("it needs a column \"t (s)\""))?;
    let own: Vec<&str> = channels.iter().map(|channel| channel.name).collect();
    require!(columns.len() > 1, "it ramps nothing; add a column for any of {}", own.join(", "));
    for column in columns.iter().filter(|&column| !std::ptr::eq(column, time)) {
        let name = column.name();
        if !column_names().contains(&name.as_str()) {
            return Err(unknown_column(&name));
        }
        let is_used =
            channels.iter().any(|&channel| column_for(columns, channel).is_some_and(|used| std::ptr::eq(used, column)));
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
    require!(!times.is_empty(), "it has no rows; give at least one");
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

/// Checks the values of one channel, of which there is one for each time.
fn check(channel: Channel, times: &[f64], values: &[f64], shape: RampShape) -> Result<()> {
    let name = channel.name;
    for (index, &value) in values.iter().enumerate() {
        let row = index + 1;
        require!(value >= 0.0 || channel.is_signed, "in row {row}, {name} is negative; give 0 or more");
        let earlier = index.saturating_sub(1);
        let is_ramped = value != values[earlier] && times[index] != times[earlier];
        require!(
            !is_ramped || shape == RampShape::Linear || value * values[earlier] > 0.0,
            "in row {row}, {name} reaches or passes 0, which an exponential cannot; give --ramp-shape {}",
            text::name_of(&RampShape::Linear)
        );
    }
    Ok(())
}

pub(super) struct RampFromSettings {
    pub ramp: Ramp,
    /// 1 if the table starts after t = 0, so that a copy of its first row stands before it, and otherwise 0.
    pub added_rows: usize,
}

/// The ramp of these channels.
pub(super) fn read(settings: &Settings, channels: Vec<Channel>) -> Result<RampFromSettings> {
    let in_ramp = |error: Error| error.within("--ramp");
    let shape = settings.ramp_shape.filter(|_| settings.ramp.is_some()).unwrap_or(default::ramp_shape);
    let columns = settings.ramp.as_ref().map(|table| table.columns()).transpose().map_err(in_ramp)?;
    let mut times = columns.map_or(Ok(vec![0.0]), |columns| times_of(columns, &channels)).map_err(in_ramp)?;
    let mut rows = vec![Vec::new(); times.len()];
    let mut tabulated = Vec::new();
    for &channel in &channels {
        let values = if let Some(column) = column_for(columns.unwrap_or_default(), channel) {
            tabulated.push(channel);
            let unit = channel.unit;
            converted(column, dimension_of(unit), unit.symbol(), unit.in_si()).map_err(in_ramp)?
        } else {
            vec![fixed_value(settings, channel)?; times.len()]
        };
        check(channel, &times, &values, shape).map_err(in_ramp)?;
        for (row, value) in rows.iter_mut().zip(values) {
            row.push(value);
        }
    }
    let starts_late = times[0] > 0.0;
    if starts_late {
        times.insert(0, 0.0);
        rows.insert(0, rows[0].clone());
    }
    Ok(RampFromSettings {
        ramp: Ramp { channels, times, rows, shape, tabulated },
        added_rows: usize::from(starts_late),
    })
}
