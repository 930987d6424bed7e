//! When some cell of a slab is not to be trusted.

use super::model::Slab;
use crate::model::velocity::bounds::above_pauli_bound;
use crate::model::velocity::diagnostics::Diagnostics;
use crate::model::velocity::resolution::{Truncation, box_too_small, too_few_directions, under_resolved};
use crate::model::warnings::Warnings;
use crate::physics::gas::Statistics;
use crate::text::number;

/// Transport may lift f this far over the Pauli bound, or the grid's ripples may, before a run warns.
const MAX_OVERFILLED: f64 = 1.01;

/// The largest value of a measure over the cells.
#[derive(Clone, Copy)]
pub(super) struct Extreme {
    pub cell: usize,
    pub value: f64,
}

/// The cells that a warning would name.
pub(super) struct Suspects {
    /// The cell with the largest `nyquist_share`.
    pub roughest: Extreme,
    /// The cell with the largest `edge_share`.
    pub widest: Extreme,
    /// The cell with the largest value of f.
    pub fullest: Extreme,
    /// The cell with the largest ħ/ħ*, which is the nearest to condensing or saturating.
    pub most_degenerate: Extreme,
    /// A cell that holds mass and has no equilibrium on this grid.
    pub without_equilibrium: Option<usize>,
}

impl Slab {
    fn place(&self, cell: usize) -> String {
        format!(" in {}", self.extent.name(cell))
    }

    fn pauli_warning(&self, row: &Diagnostics, cell: usize) -> Option<String> {
        let place = self.place(cell);
        if row.step == 0 {
            let words = above_pauli_bound(self.terms.spec.gas, row.grid.dim(), self.sampled_peak.unwrap_or(row.max_f))?;
            return Some(format!("{}, {words}", place.trim()));
        }
        (self.terms.blocking() * row.max_f > MAX_OVERFILLED + row.nyquist_share).then(|| {
            format!(
                "f has risen above the Pauli bound at t = {}{place}, where fermions have no entropy. Raise --n or --cells",
                number(row.t)
            )
        })
    }

    pub fn check(&self, f: &[f64], row: &Diagnostics, suspects: &Suspects, warnings: &mut Warnings) {
        let spec = &self.terms.spec;
        let t = row.t;
        let degenerate = suspects.most_degenerate;
        let when_and_where = |cell: usize| format!("at t = {}{}", number(t), self.place(cell));

        warnings.check("above-pauli-bound", t, || self.pauli_warning(row, suspects.fullest.cell));
        if spec.gas.statistics == Statistics::Fermi && degenerate.value > 1.0 {
            let place = when_and_where(degenerate.cell);
            let message = format!("the fermions are above ħ* {place}, and so have no equilibrium there. Lower --hbar");
            warnings.raise("beyond-saturation", t, message);
        }
        self.gas.check_start(t, warnings);
        warnings.check("table-unresolved", t, || self.table_warning.clone());
        let widest = suspects.widest.cell;
        warnings.check("box-too-small", t, || box_too_small(spec, row, &self.place(widest)));
        if self.terms.collides() {
            warnings.check("too-few-directions", t, || too_few_directions(spec, f, t));
            let truncation = Truncation { spec, gamma: self.terms.frequency.gamma, is_papers: self.paper_radius };
            warnings
                .check("truncated", t, || truncation.warning(self.terms.cell_of(f, widest), row, &self.place(widest)));
        }
        warnings.check("under-resolved", t, || under_resolved(row, &self.place(suspects.roughest.cell), ""));
        self.gas.check_cross_section(row, warnings);
        if spec.gas.statistics == Statistics::Bose && degenerate.value > 1.0 {
            let message = format!(
                "the gas is past its local threshold {}, at {} ħ*. It would condense there, which no uniform grid can \
                 follow. Lower --hbar or the density",
                when_and_where(degenerate.cell),
                number(degenerate.value)
            );
            warnings.raise("local-threshold", t, message);
        }
        if let Some(cell) = suspects.without_equilibrium
            && self.terms.collides()
        {
            let message = format!(
                "no equilibrium on this grid has the moments of the gas {}, so its collisions are slowed to what a step \
                 can take. Raise --n or --cells",
                when_and_where(cell)
            );
            warnings.raise("no-equilibrium", t, message);
        }
    }
}
