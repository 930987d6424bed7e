//! The ramps among which `optimise` searches.
//!
//! A ramp is a point. Its first coordinate is the logarithm of the duration over the longest. The others are, for each
//! control that is varied, the logarithm of its value over its first at each of a few evenly spaced knots.

use super::ramp::{CONTROLS, Controls, DEPTH, POWERS, Ramp, controls_of};
use crate::error::{Result, require};
use crate::settings::Settings;
use crate::settings::table::Column;
use crate::settings::trap::RampShape;

const KNOTS: usize = 4;

/// A ramp that is linear between its rows has this many for each knot, so that it still falls about exponentially.
const LINEAR_ROWS: usize = 4;

/// The least that a coordinate may be. The most is 0.
const LOWEST: f64 = -14.0;

pub(crate) struct Family {
    start: Ramp,
    longest: f64,
    varied: Vec<usize>,
}

/// A number of six digits, as a person would type it.
fn rounded(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

impl Family {
    /// `settings` are those of a trap, with every choice made.
    pub fn new(settings: &Settings) -> Result<Self> {
        let start = Ramp::new(settings)?;
        let longest = settings.t_end.unwrap_or(0.0);
        require!(longest > 0.0, "optimise needs time for a ramp; give the longest as --t-end");
        let is_varied =
            |control: &usize| (*control == DEPTH || POWERS.contains(control)) && start.rows[0].0[*control] > 0.0;
        let varied = controls_of(settings).into_iter().filter(is_varied).collect();
        Ok(Self { start, longest, varied })
    }

    /// The point nearest to the starting ramp. A control that this leaves alone is given a fall, for a slope to follow.
    pub fn first_guess(&self) -> Vec<f64> {
        let mut point = vec![0.0];
        for &control in &self.varied {
            let first = self.start.rows[0].0[control];
            let is_ramped = self.start.rows.iter().any(|row| row.0[control] != first);
            for share in (1..=KNOTS).map(|knot| knot as f64 / KNOTS as f64) {
                let value = self.start.at(self.start.moment(share * self.longest)).0[control];
                point.push(if is_ramped { (value / first).ln().clamp(LOWEST, 0.0) } else { -2.0 * share });
            }
        }
        point
    }

    /// A point whose ramp ends lower or higher by so much, in the logarithm.
    pub fn with_end_moved(point: &[f64], shift: f64) -> Vec<f64> {
        let is_last_knot = |index: usize| index > 0 && index.is_multiple_of(KNOTS);
        point.iter().enumerate().map(|(index, x)| if is_last_knot(index) { x + shift } else { *x }).collect()
    }

    /// How far a point lies outside the bounds, to which [`Family::table`] holds it.
    pub fn excess(point: &[f64]) -> f64 {
        point.iter().map(|x| (x - x.clamp(LOWEST, 0.0)).powi(2)).sum()
    }

    /// Each row of a point's ramp, at its share of the duration. The other controls keep their course, stretched to it.
    fn rows(&self, point: &[f64]) -> Vec<(f64, Controls)> {
        let count = if self.start.shape == RampShape::Linear { LINEAR_ROWS * KNOTS } else { KNOTS };
        let mut rows = Vec::new();
        let is_kept = |control: &usize| !self.varied.contains(control);
        let moves = |control: usize| self.start.rows.iter().any(|row| row.0[control] != self.start.rows[0].0[control]);
        if (0..CONTROLS.len()).filter(is_kept).any(moves) {
            let shares = self.start.times.iter().map(|t| t / self.longest);
            rows.extend(shares.zip(self.start.rows.iter().copied()).filter(|&(share, _)| share <= 1.0));
        }
        for share in (0..=count).map(|row| row as f64 / count as f64) {
            if rows.iter().all(|(other, _)| (other - share).abs() > 1e-4) {
                rows.push((share, self.start.at(self.start.moment(share * self.longest))));
            }
        }
        rows.sort_by(|(a, _), (b, _)| a.total_cmp(b));

        for (&control, knots) in self.varied.iter().zip(point[1..].chunks(KNOTS)) {
            let first = self.start.rows[0].0[control];
            let at_knot = |knot: usize| knot.checked_sub(1).map_or(0.0, |knot| knots[knot].clamp(LOWEST, 0.0));
            for (share, row) in &mut rows {
                let place = *share * KNOTS as f64;
                let left = (place as usize).min(KNOTS - 1);
                let fall = at_knot(left) + (place - left as f64) * (at_knot(left + 1) - at_knot(left));
                row.0[control] = if fall < 0.0 { rounded(first * fall.exp()).min(first) } else { first };
            }
        }
        rows
    }

    fn columns(&self, times: Vec<f64>, rows: &[Controls], scale: f64) -> Vec<Column> {
        let mut columns = vec![Column { heading: "t (s)".to_owned(), values: times }];
        for (index, control) in CONTROLS.iter().enumerate() {
            let factor = if self.varied.contains(&index) { scale } else { 1.0 };
            if self.varied.contains(&index) || self.start.tabulated.contains(&index) {
                let values = rows.iter().map(|row| factor * row.0[index]).collect();
                columns.push(Column { heading: format!("{} ({})", control.name, control.unit), values });
            }
        }
        columns
    }

    /// The ramp of a point, with the varied controls multiplied by `scale`.
    pub fn table(&self, point: &[f64], scale: f64) -> Vec<Column> {
        let duration = rounded(self.longest * point[0].clamp(LOWEST, 0.0).exp()).min(self.longest);
        let (times, rows): (Vec<f64>, Vec<Controls>) =
            self.rows(point).into_iter().map(|(share, row)| (share * duration, row)).unzip();
        self.columns(times, &rows, scale)
    }

    /// The starting ramp, with the same columns.
    pub fn starting_table(&self) -> Vec<Column> {
        let times: Vec<f64> = (0..=100).map(|index| 0.01 * f64::from(index) * self.longest).collect();
        let rows: Vec<Controls> = times.iter().map(|&t| self.start.at(self.start.moment(t))).collect();
        self.columns(times, &rows, 1.0)
    }

    /// The names of the columns that are varied.
    pub fn varied_names(&self) -> Vec<&'static str> {
        self.varied.iter().map(|&control| CONTROLS[control].name).collect()
    }
}
