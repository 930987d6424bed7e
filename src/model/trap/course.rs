//! The trap through its whole ramp, up to any moment at which it opens.

use rayon::prelude::*;

use super::gas::{TICK, unit_length};
use super::light::Light;
use super::ramp::{Moment, Ramp};
use super::shape::Shape;
use super::survey::{Detail, GAP_LEVELS, LEVELS, Survey};
use crate::error::Result;
use crate::interrupt;
use crate::physics::{Vector, max_difference};

/// A harmonic trap has opened once a frequency is down to this share of its first value.
const OPEN_FREQUENCY: f64 = 1e-3;

pub(super) enum Geometry {
    Harmonic,
    /// Of this volume, in cubic metres.
    Box(f64),
    /// At a watt each.
    Beams(Light),
}

/// A survey, as numbers that vary smoothly: the logarithms of the depth, the frequencies and the volumes, and then the
/// roots of the gaps.
#[derive(Clone)]
struct Station {
    share: f64,
    values: Vec<f64>,
}

impl Station {
    const FREQUENCIES: usize = 1;
    const VOLUMES: usize = 4;
    const GAPS: usize = Self::VOLUMES + LEVELS;

    fn new(share: f64, survey: &Survey, length: f64) -> Self {
        let mut values = vec![survey.depth.ln()];
        values.extend(survey.well.frequencies.map(f64::ln));
        values.extend(survey.volumes.map(|volume| (volume / length.powi(3)).ln()));
        values.extend(survey.gaps.map(|gap| (gap / survey.depth).sqrt() / length));
        Self { share, values }
    }

    /// Whether a survey is needed between this and the next. The volume of an arm may jump, and is not chased far.
    fn is_far_from(&self, next: &Self, max_change: f64) -> bool {
        let width = next.share - self.share;
        let of_depth = (self.values[0] - next.values[0]).abs();
        let of_volumes =
            max_difference(&self.values[Self::VOLUMES..Self::GAPS], &next.values[Self::VOLUMES..Self::GAPS]);
        let is_alone = width == 1.0 && of_depth.max(of_volumes) > 0.1 * max_change;
        is_alone || (of_depth > max_change && width > 1e-5) || (of_volumes > 3.0 * max_change && width > 0.04)
    }
}

/// The slope at a station: that of the parabola through it and its neighbours.
fn slope(stations: &[Station], at: usize, index: usize) -> f64 {
    let chord = |from: usize| {
        (stations[from + 1].values[index] - stations[from].values[index])
            / (stations[from + 1].share - stations[from].share)
    };
    if stations.len() == 2 {
        return chord(0);
    }
    let first = at.saturating_sub(1).min(stations.len() - 3);
    let [a, b, c] = [0, 1, 2].map(|offset| stations[first + offset].share);
    chord(first) + (chord(first + 1) - chord(first)) * (2.0 * stations[at].share - a - b) / (c - a)
}

/// By cubics whose slopes meet, so that the gas feels no jolt at a station.
fn interpolate(stations: &[Station], share: f64) -> Vec<f64> {
    if let [only] = stations {
        return only.values.clone();
    }
    let left = stations.partition_point(|station| station.share <= share).clamp(1, stations.len() - 1) - 1;
    let width = stations[left + 1].share - stations[left].share;
    let s = (share - stations[left].share) / width;
    let value = |index: usize| {
        let start = stations[left].values[index];
        let rise = stations[left + 1].values[index] - start;
        let [early, late] = [left, left + 1].map(|at| width * slope(stations, at, index) - rise);
        start + s * rise + s * (1.0 - s) * ((1.0 - s) * early - s * late)
    };
    (0..stations[0].values.len()).map(value).collect()
}

/// Whether a trap is too shallow to have a level.
fn is_too_shallow(depth: f64, frequencies: Vector) -> bool {
    depth < 0.5 * TICK * frequencies.iter().sum::<f64>()
}

pub(super) struct Course {
    pub ramp: Ramp,
    pub geometry: Geometry,
    detail: Detail,
    /// The unit of length, in metres.
    length: f64,
    /// For beams, the surveys from each row to the next.
    stations: Vec<Vec<Station>>,
    /// The last moment at which the trap holds atoms, and its time, if it opens.
    pub opening: Option<(Moment, f64)>,
}

impl Course {
    /// `None` if the trap is open from the start.
    pub fn new(ramp: Ramp, geometry: Geometry, mass: f64, detail: Detail) -> Result<Option<Self>> {
        let mut course =
            Self { ramp, geometry, detail, length: unit_length(mass), stations: Vec::new(), opening: None };
        let Some(mut station) = course.station(Moment { row: 0, share: 0.0 }) else { return Ok(None) };
        for row in 0..course.ramp.rows.len() {
            interrupt::check()?;
            let stations = course.follow(row, Station { share: 0.0, ..station });
            station = stations[stations.len() - 1].clone();
            course.stations.push(stations);
            if station.share < 1.0 && row + 1 < course.ramp.rows.len() {
                let t = course.ramp.times[row] + station.share * course.ramp.length(row);
                course.opening = Some((Moment { row, share: station.share }, t));
                break;
            }
        }
        Ok(Some(course))
    }

    /// `None` where the trap is open. Only beams need any values.
    fn station(&self, moment: Moment) -> Option<Station> {
        let Geometry::Beams(light) = &self.geometry else {
            let shape = self.shape(moment);
            let first = self.ramp.rows[0].frequencies();
            let is_slack = (0..3).any(|axis| shape.frequencies[axis] <= OPEN_FREQUENCY * first[axis]);
            let holds = !is_slack && !is_too_shallow(shape.depth, shape.frequencies);
            return holds.then(|| Station { share: moment.share, values: vec![0.0; Station::GAPS] });
        };
        let survey = Survey::of(&light.at_powers(self.ramp.at(moment).powers()), self.detail)?;
        (!is_too_shallow(survey.depth, survey.well.frequencies))
            .then(|| Station::new(moment.share, &survey, self.length))
    }

    /// The last station before the trap opens, between one at which it holds and a share at which it does not.
    fn last_before(&self, row: usize, mut holding: Station, mut open: f64) -> Station {
        while open - holding.share > 1e-5 && self.ramp.length(row) > 0.0 {
            let share = 0.5 * (holding.share + open);
            match self.station(Moment { row, share }) {
                Some(station) => holding = station,
                None => open = share,
            }
        }
        holding
    }

    /// The stations from a row to the next. The last has a share below 1 if the trap opens on the way.
    fn follow(&self, row: usize, first: Station) -> Vec<Station> {
        let Some(next) = self.ramp.rows.get(row + 1) else { return vec![first] };
        let is_steady = matches!(self.geometry, Geometry::Beams(_)) && next.powers() == self.ramp.rows[row].powers();
        if is_steady {
            return vec![Station { share: 1.0, ..first }];
        }
        let mut stations = vec![first];
        // The end is taken from the next row, which a jump has no other way to reach.
        let mut found = vec![(1.0, self.station(Moment { row: row + 1, share: 0.0 }))];
        while !found.is_empty() {
            for (share, station) in found {
                let before = stations.partition_point(|station| station.share < share);
                if let Some(station) = station {
                    stations.insert(before, Station { share, ..station });
                    continue;
                }
                stations.truncate(before);
                stations.push(self.last_before(row, stations[before - 1].clone(), share));
                stations.dedup_by(|a, b| a.share == b.share);
                break;
            }
            let far = stations.array_windows().filter(|[left, right]| left.is_far_from(right, self.detail.max_change));
            let shares: Vec<f64> = far.map(|[left, right]| 0.5 * (left.share + right.share)).collect();
            found = shares.into_par_iter().map(|share| (share, self.station(Moment { row, share }))).collect();
        }
        stations
    }

    /// A trap that has opened stays as it last was.
    pub fn moment(&self, t: f64) -> Moment {
        match self.opening {
            Some((last, end)) if t >= end => last,
            _ => self.ramp.moment(t),
        }
    }

    pub fn shape(&self, moment: Moment) -> Shape {
        let controls = self.ramp.at(moment);
        let scattering_length = controls.scattering_length() / self.length;
        match self.geometry {
            Geometry::Harmonic => Shape::harmonic(controls.depth(), controls.frequencies(), scattering_length),
            Geometry::Box(volume) => Shape::cube(controls.depth(), volume / self.length.powi(3), scattering_length),
            Geometry::Beams(_) => {
                let values = interpolate(&self.stations[moment.row], moment.share);
                let frequencies = std::array::from_fn(|axis| values[Station::FREQUENCIES + axis].exp());
                let volumes: Vec<f64> =
                    values[Station::VOLUMES..Station::GAPS].iter().map(|value| value.exp()).collect();
                let gaps: [f64; GAP_LEVELS] = std::array::from_fn(|level| values[Station::GAPS + level]);
                Shape::surveyed(values[0].exp(), frequencies, scattering_length, &volumes, gaps)
            }
        }
    }

    /// The shapes a little before a moment and a little after it, and the seconds between them. `None` while the trap
    /// stands still.
    pub fn neighbours(&self, moment: Moment) -> Option<([Shape; 2], f64)> {
        const NUDGE: f64 = 1e-6;
        let length = self.ramp.length(moment.row);
        let is_moving = length > 0.0 && *self.ramp.rows.get(moment.row + 1)? != self.ramp.rows[moment.row];
        let shapes = || [-NUDGE, NUDGE].map(|nudge| self.shape(Moment { share: moment.share + nudge, ..moment }));
        is_moving.then(|| (shapes(), 2.0 * NUDGE * length))
    }

    /// The light at a moment, for a trap of beams.
    pub fn light(&self, moment: Moment) -> Option<Light> {
        let Geometry::Beams(light) = &self.geometry else { return None };
        Some(light.at_powers(self.ramp.at(moment).powers()))
    }

    /// The times of the ramp's corners and jumps, and that of its opening.
    pub fn breakpoints(&self) -> Vec<f64> {
        let end = self.opening.map(|(_, t)| t);
        let corners = self.ramp.times.iter().copied().filter(|&t| end.is_none_or(|end| t < end));
        let mut times: Vec<f64> = corners.chain(end).filter(|&t| t > 0.0).collect();
        times.dedup();
        times
    }
}
