//! The diagnostics and warnings of a field on a uniform grid.

use std::cell::RefMut;

use serde_json::{Value, json};

use super::drive::BUDGET;
use super::model::{Instruments, Uniform};
use super::rescaling;
use crate::fft::power::Power;
use crate::model::findings::Findings;
use crate::model::observer::{Observer, Row};
use crate::model::state::State;
use crate::model::velocity::bounds::{above_pauli_bound, beyond_saturation};
use crate::model::velocity::diagnostics::{Diagnostics, core_mass, high_wave_number, is_resolved};
use crate::model::velocity::driven::{self, Budget, Shell};
use crate::model::velocity::gas::{GasOnGrid, GasOutline, velocity_axes};
use crate::model::velocity::history::Drift;
use crate::model::velocity::measured::peak_columns;
use crate::model::velocity::resolution::{Truncation, box_too_small, too_few_directions, under_resolved};
use crate::model::velocity::sizes::Sizes;
use crate::model::velocity::start::Input;
use crate::model::warnings::{Warning, Warnings};
use crate::physics::equilibrium::Regime;
use crate::physics::grid::Grid;
use crate::physics::moments::{Moments, near_edge};
use crate::physics::resample::Axis;

impl GasOnGrid for Uniform {
    fn gas_outline(&self) -> &GasOutline {
        &self.gas
    }

    fn grid(&self, state: &State) -> Grid {
        rescaling::stored_box(&self.spec.grid, &state.auxiliary)
    }

    fn diagnostics(&self, state: &State) -> Diagnostics {
        let grid = self.grid(state);
        let f = &state.y;
        let velocity = self.gas.moments.velocity;
        let instruments = &mut *self.instruments_on(grid);
        let (moments, stress) = Moments::with_stress(&grid, f);
        let sizes = Sizes::of(f, &instruments.limit, self.blocking());
        Diagnostics {
            step: state.step,
            t: state.t,
            dt: state.last_dt,
            grid,
            moments,
            stress,
            entropy: sizes.entropy * grid.cell_volume(),
            inadmissible_mass: sizes.inadmissible * grid.cell_volume(),
            norms: sizes.of_f.norms(grid.cell_volume()),
            distances: if self.gas.settles { sizes.of_distance.norms(grid.cell_volume()) } else { [f64::NAN; 3] },
            min_f: sizes.min,
            max_f: sizes.max,
            central_f: f[grid.position(grid.nearest_node(velocity))],
            core_mass: core_mass(&grid, f, &self.gas.limit, velocity),
            correction: self.corrections[state.step as usize % 2],
            nyquist_share: instruments.power.share_beyond(&grid, f, high_wave_number(&grid), true),
            // The sum is signed, so that the ripples of a coarse grid cancel in it.
            edge_share: (near_edge(&grid, f, |f| f) / moments.mass).abs(),
            condensate_mass: 0.0,
            potential_energy: 0.0,
        }
    }
}

impl Uniform {
    /// The instruments for a box. They are made anew if the latest were for another.
    pub(super) fn instruments_on(&self, grid: Grid) -> RefMut<'_, Instruments> {
        RefMut::map(self.instruments.borrow_mut(), |latest| {
            latest.take_if(|instruments| instruments.grid != grid);
            latest.get_or_insert_with(|| Instruments {
                grid,
                limit: self.gas.limit.sample(&grid, self.gas.moments.velocity),
                power: Power::new(grid.n()),
            })
        })
    }

    /// What is doubtful about one evaluation of Q on the start as it was sampled.
    pub fn survey(&self) -> Vec<Warning> {
        let state = State::at_start(self.sampled.to_vec());
        let row = self.diagnostics(&state);
        let mut warnings = Warnings::default();
        self.check_pauli_bound(&mut warnings);
        self.check_grid(&state.y, &row, &mut warnings);
        warnings.0
    }

    /// The spectrum of a driven gas, with its fluxes. It is empty for a closed gas.
    fn driven_shells(&self, state: &State) -> Vec<Shell> {
        if self.drive.is_none() {
            Vec::new()
        } else {
            self.shells(&state.y, &self.latest_collisions[state.step as usize % 2])
        }
    }

    /// Judges the samples, not the state: removing Nyquist modes makes a ball overshoot.
    fn check_pauli_bound(&self, warnings: &mut Warnings) {
        let peak = self.sampled.iter().copied().fold(0.0, f64::max);
        warnings.check("above-pauli-bound", 0.0, || above_pauli_bound(self.spec.gas, self.spec.grid.dim(), peak));
    }

    /// Warns where the grid does not hold its gas.
    fn check_grid(&self, f: &[f64], row: &Diagnostics, warnings: &mut Warnings) {
        self.gas.check_start(row.t, warnings);
        if !self.has_background {
            warnings.check("box-too-small", row.t, || box_too_small(&self.spec, row, ""));
            let truncation = Truncation { spec: &self.spec, gamma: self.frequency.gamma, is_papers: self.paper_radius };
            warnings.check("truncated", row.t, || truncation.warning(f, row, ""));
        }
        warnings.check("too-few-directions", row.t, || too_few_directions(&self.spec, f, row.t));
        let has_bose_peak = self.blocking() * row.max_f < -1.0 && row.grid.dim() == 3;
        let advice = if !has_bose_peak {
            ""
        } else if self.frequency.gamma == 1.0 {
            ". --scheme graded follows a Bose peak of any sharpness"
        } else {
            ". For hard spheres, --scheme graded follows a Bose peak of any sharpness"
        };
        // The start of a ball is not resolved either, but that is no sign of a condensate.
        let is_losing_peak = self.history.resolved.is_some() && self.gas.limit.regime == Regime::Condensate;
        if is_losing_peak {
            let explanation =
                ". The peak of a condensing gas outruns every grid: what follows is numerics, not physics";
            warnings.check("peak-unresolved", row.t, || under_resolved(row, "", &format!("{explanation}{advice}")));
        } else {
            warnings.check("under-resolved", row.t, || under_resolved(row, "", advice));
        }
    }
}

impl Observer for Uniform {
    fn observe(&mut self, state: &State, warnings: &mut Warnings) -> Row {
        let row = self.diagnostics(state);
        if state.step == 0 {
            self.check_pauli_bound(warnings);
        }
        warnings.check("beyond-saturation", row.t, || beyond_saturation(&self.gas.limit));
        self.check_grid(&state.y, &row, warnings);
        self.gas.check_cross_section(&row, warnings);

        if self.history.passes_a_mark(state.t, self.gas.t_end) {
            self.history.add_profile(self.profile(state));
        }
        let mut columns = row.columns();
        let mut drift = Drift::since_start(&self.gas, &row.moments);
        if self.drive.is_some() || matches!(self.outline.input, Some(Input::Radial(_))) {
            columns.extend(peak_columns(&self.spectrum(&row.grid, &state.y), self.gas.lab.as_ref()));
        }
        if let Some(driven) = &self.drive {
            let budget = Budget::ending(state.auxiliary.get(BUDGET));
            driven.drive.check_pauli_bound(self.blocking(), &row, warnings);
            columns.extend(budget.columns());
            drift = budget.drift(&self.gas, &row);
        }
        self.history.record(&row, drift, is_resolved(row.nyquist_share));
        columns
    }

    fn table_rows(&self, state: &State) -> Vec<Row> {
        self.driven_shells(state).iter().map(|shell| shell.row(state.t, &self.gas)).collect()
    }

    fn axes(&self, state: &State) -> Vec<Axis> {
        velocity_axes(&self.grid(state))
    }

    fn findings(&self, state: &State) -> Findings {
        let mut findings = self.ending(state).findings();
        if self.drive.is_some() {
            let budget = Budget::ending(state.auxiliary.get(BUDGET));
            driven::add_findings(budget, &self.diagnostics(state), &self.driven_shells(state), &mut findings);
        }
        findings
    }

    fn history(&self) -> Value {
        json!(self.history)
    }

    fn restore(&mut self, history: Value) -> serde_json::Result<()> {
        self.history = serde_json::from_value(history)?;
        Ok(())
    }
}
