//! The ramps among which `optimise` searches.
//!
//! A ramp is a point. Its first coordinate is the logarithm of the duration over the longest. The others are, for each
//! channel that is varied, the logarithm of its value over its first at each of a few evenly spaced knots.

use crate::apparatus::ramp::{Ramp, RampShape};
use crate::apparatus::terms::beam::POWERS;
use crate::apparatus::terms::cut::DEPTH;
use crate::error::{Result, require};
use crate::settings::table::Column;
use crate::text;

const KNOTS: usize = 4;

/// A ramp that is linear between its rows has this many for each knot, so that it still falls about exponentially.
const LINEAR_ROWS: usize = 4;

/// The least that a coordinate may be. The most is 0.
const LOWEST: f64 = -14.0;

/// Turns a point of the search into a ramp.
pub(super) struct RampParameters {
    start: Ramp,
    /// The longest duration, in seconds.
    longest: f64,
    /// The places of the varied channels among the ramp's.
    varied: Vec<usize>,
}

/// A number of six digits, as a person would type it.
fn rounded(value: f64) -> f64 {
    text::rounded(value, 6)
}

impl RampParameters {
    /// The ramps that begin as `start` does, and last no longer than `longest`.
    pub fn new(start: Ramp, longest: f64) -> Result<Self> {
        require!(longest > 0.0, "optimise needs time for a ramp; give the longest as --t-end");
        let sets_depth = |place: usize| start.channels[place] == DEPTH || POWERS.contains(&start.channels[place]);
        let varied =
            (0..start.channels.len()).filter(|&place| sets_depth(place) && start.rows[0][place] > 0.0).collect();
        Ok(Self { start, longest, varied })
    }

    /// The channels of the starting ramp at a time.
    fn start_at(&self, t: f64) -> Vec<f64> {
        self.start.at(self.start.moment(t)).values
    }

    /// The point nearest to the starting ramp. A channel that this leaves alone is given a fall, for a slope to follow.
    pub fn first_guess(&self) -> Vec<f64> {
        let mut point = vec![0.0];
        for &channel in &self.varied {
            let first = self.start.rows[0][channel];
            let is_ramped = self.start.rows.iter().any(|row| row[channel] != first);
            for share in (1..=KNOTS).map(|knot| knot as f64 / KNOTS as f64) {
                let value = self.start_at(share * self.longest)[channel];
                point.push(if is_ramped { (value / first).ln().clamp(LOWEST, 0.0) } else { -2.0 * share });
            }
        }
        point
    }

    /// A point whose ramp ends lower or higher by `shift`, in the logarithm.
    pub fn with_end_moved(point: &[f64], shift: f64) -> Vec<f64> {
        let is_last_knot = |index: usize| index > 0 && index.is_multiple_of(KNOTS);
        point.iter().enumerate().map(|(index, x)| if is_last_knot(index) { x + shift } else { *x }).collect()
    }

    /// How far a point lies outside the bounds, to which [`RampParameters::table`] holds it.
    pub fn excess(point: &[f64]) -> f64 {
        point.iter().map(|x| (x - x.clamp(LOWEST, 0.0)).powi(2)).sum()
    }

    /// Each row of a point's ramp, at its share of the duration. The other channels follow the starting ramp, stretched to that duration.
    fn rows(&self, point: &[f64]) -> Vec<(f64, Vec<f64>)> {
        let count = if self.start.shape == RampShape::Linear { LINEAR_ROWS * KNOTS } else { KNOTS };
        let mut rows = Vec::new();
        let is_kept = |channel: &usize| !self.varied.contains(channel);
        let moves = |channel: usize| self.start.rows.iter().any(|row| row[channel] != self.start.rows[0][channel]);
        if (0..self.start.channels.len()).filter(is_kept).any(moves) {
            let shares = self.start.times.iter().map(|t| t / self.longest);
            rows.extend(shares.zip(self.start.rows.iter().cloned()).filter(|&(share, _)| share <= 1.0));
        }
        for share in (0..=count).map(|row| row as f64 / count as f64) {
            if rows.iter().all(|(other, _)| (other - share).abs() > 1e-4) {
                rows.push((share, self.start_at(share * self.longest)));
            }
        }
        rows.sort_by(|(a, _), (b, _)| a.total_cmp(b));

        for (&channel, knots) in self.varied.iter().zip(point[1..].chunks(KNOTS)) {
            let first = self.start.rows[0][channel];
            let at_knot = |knot: usize| knot.checked_sub(1).map_or(0.0, |knot| knots[knot].clamp(LOWEST, 0.0));
            for (share, row) in &mut rows {
                let place = *share * KNOTS as f64;
                let left = (place as usize).min(KNOTS - 1);
                let fall = at_knot(left) + (place - left as f64) * (at_knot(left + 1) - at_knot(left));
                row[channel] = if fall < 0.0 { rounded(first * fall.exp()).min(first) } else { first };
            }
        }
        rows
    }

    fn columns(&self, times: Vec<f64>, rows: &[Vec<f64>], scale: f64) -> Vec<Column> {
        let mut columns = vec![Column { heading: "t (s)".to_owned(), values: times }];
        for (index, channel) in self.start.channels.iter().enumerate() {
            let factor = if self.varied.contains(&index) { scale } else { 1.0 };
            if self.varied.contains(&index) || self.start.tabulated.contains(channel) {
                let values = rows.iter().map(|row| factor * row[index]).collect();
                columns.push(Column { heading: format!("{} ({})", channel.name, channel.unit.symbol()), values });
            }
        }
        columns
    }

    /// The ramp of a point, with the varied channels multiplied by `scale`.
    pub fn table(&self, point: &[f64], scale: f64) -> Vec<Column> {
        let duration = rounded(self.longest * point[0].clamp(LOWEST, 0.0).exp()).min(self.longest);
        let (times, rows): (Vec<f64>, Vec<Vec<f64>>) =
            self.rows(point).into_iter().map(|(share, row)| (share * duration, row)).unzip();
        self.columns(times, &rows, scale)
    }

    /// The starting ramp, with the same columns.
    pub fn starting_table(&self) -> Vec<Column> {
        let times: Vec<f64> = (0..=100).map(|index| 0.01 * f64::from(index) * self.longest).collect();
        let rows: Vec<Vec<f64>> = times.iter().map(|&t| self.start_at(t)).collect();
        self.columns(times, &rows, 1.0)
    }

    /// The names of the columns that are varied.
    pub fn varied_names(&self) -> Vec<&'static str> {
        self.varied.iter().map(|&channel| self.start.channels[channel].name).collect()
    }
}
