//! What the experimenter sets, in time: a table of named channels.

use std::f64::consts::TAU;

use clap::ValueEnum;
use serde::Serialize;

use crate::physics::constants::BOHR_RADIUS;

/// The unit in which a channel is held. It is the one that a laboratory writes, so that its numbers stay as typed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Microkelvin,
    Hertz,
    Watt,
    BohrRadius,
}

impl Unit {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Microkelvin => "uK",
            Self::Hertz => "Hz",
            Self::Watt => "W",
            Self::BohrRadius => "a0",
        }
    }

    /// The size of the unit in SI, where frequencies are angular.
    pub fn in_si(self) -> f64 {
        match self {
            Self::Microkelvin => 1e-6,
            Self::Hertz => TAU,
            Self::Watt => 1.0,
            Self::BohrRadius => BOHR_RADIUS,
        }
    }
}

/// One thing that can be ramped. The element of the apparatus that it controls declares it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Channel {
    /// The name of its column in a table.
    pub name: &'static str,
    /// The name of a column that sets several channels alike, such as `power`.
    pub group: Option<&'static str>,
    pub unit: Unit,
    /// Whether it may be negative.
    pub is_signed: bool,
}

/// How a ramp goes from one row to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum RampShape {
    Linear,
    Exponential,
}

/// The value of each channel at one moment.
pub(crate) struct Controls<'a> {
    pub channels: &'a [Channel],
    /// One for each channel, in the channel's unit.
    pub values: Vec<f64>,
}

impl Controls<'_> {
    /// The value of a channel in its own unit. A channel that the ramp lacks is 0.
    pub fn get(&self, channel: Channel) -> f64 {
        let place = self.channels.iter().position(|own| own.name == channel.name);
        place.map_or(0.0, |place| self.values[place])
    }
}

/// A moment of a ramp: a share of the way from one row to the next. The last row holds for ever.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    pub row: usize,
    pub share: f64,
}

impl Moment {
    /// The moment at which a row holds exactly.
    pub fn of_row(row: usize) -> Self {
        Self { row, share: 0.0 }
    }
}

#[derive(Clone)]
pub(crate) struct Ramp {
    pub channels: Vec<Channel>,
    /// The time of each row in seconds, from 0 up. A time that comes twice is a jump.
    pub times: Vec<f64>,
    /// Each row has a value for each channel, in the channel's unit.
    pub rows: Vec<Vec<f64>>,
    pub shape: RampShape,
    /// The channels that come from a table. The others are constant.
    pub tabulated: Vec<Channel>,
}

impl Ramp {
    /// The time of the last row.
    pub fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// The time from a row to the next.
    pub fn length(&self, row: usize) -> f64 {
        self.times.get(row + 1).map_or(f64::INFINITY, |next| next - self.times[row])
    }

    /// The channels whose values differ between a row and the next.
    pub fn changing(&self, row: usize) -> impl Iterator<Item = Channel> {
        let from = &self.rows[row];
        let to = self.rows.get(row + 1).unwrap_or(from);
        (0..from.len()).filter(move |&place| from[place] != to[place]).map(|place| self.channels[place])
    }

    /// The moment at a time. At a jump, it is the moment after.
    pub fn moment(&self, t: f64) -> Moment {
        let row = self.times.partition_point(|&time| time <= t).max(1) - 1;
        Moment { row, share: (t - self.times[row]) / self.length(row) }
    }

    /// The moment before the jump at this time, if there is one.
    pub fn before_jump(&self, t: f64) -> Option<Moment> {
        self.moment(t).row.checked_sub(1).filter(|&row| self.times[row] == t).map(Moment::of_row)
    }

    /// The controls at a moment. A share a little outside 0 to 1 goes on along the same curve.
    pub fn at(&self, Moment { row, share }: Moment) -> Controls<'_> {
        let from = &self.rows[row];
        let to = self.rows.get(row + 1).unwrap_or(from);
        let between = |(&from, &to): (&f64, &f64)| match self.shape {
            _ if from == to || share == 0.0 => from,
            RampShape::Linear => from + share * (to - from),
            RampShape::Exponential => from * (to / from).powf(share),
        };
        Controls { channels: &self.channels, values: from.iter().zip(to).map(between).collect() }
    }
}
