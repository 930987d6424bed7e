//! An axis whose ticks are round numbers, on a linear or a logarithmic scale.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

use crate::text;

/// An axis of a plot. On a logarithmic one, coordinates are decimal logarithms.
pub(super) struct Axis {
    linear: RangedCoordf64,
    log: bool,
}

impl Axis {
    pub fn new(range: &Range<f64>, log: bool) -> Self {
        Self { linear: range.clone().into(), log }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        self.linear.map(value, limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let Range { start, end } = self.range();
        let most = hint.max_num_points();
        if !self.log || most == 0 {
            return self.linear.key_points(hint);
        }
        let stride = ((end - start) / most as f64).ceil().max(1.0) as i32;
        let factors: &[f64] = if end - start <= 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let decades = (start.floor() as i32..=end.ceil() as i32).filter(|decade| decade % stride == 0);
        let ticks = decades.flat_map(|decade| factors.iter().map(move |factor| f64::from(decade) + factor.log10()));
        ticks.filter(|tick| (start..=end).contains(tick)).collect()
    }

    fn range(&self) -> Range<f64> {
        self.linear.range()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, &value: &f64) -> String {
        let Range { start, end } = self.range();
        match self.log {
            true if end - start > 4.0 && value != 0.0 => format!("1e{value}"),
            true => text::number(10_f64.powf(value)),
            false => text::number(if value.abs() < 1e-9 * (end - start) { 0.0 } else { value }),
        }
    }
}
