//! What is measured of a gas with a source or a loss: its budget and its fluxes.

use super::drive::{Drive, totals};
use super::gas::GasOutline;
use super::history::Drift;
use crate::model::approach::{Approach, Scales};
use crate::model::charts::{Chart, Figure, Scale, Series, Trace};
use crate::model::findings::{Findings, Outcome};
use crate::model::observer::Row;
use crate::model::state::State;
use crate::model::velocity::diagnostics::Diagnostics;
use crate::model::warnings::Warnings;
use crate::text::number;

/// The name of the auxiliary values that hold the budget at the end of the last window of the approach.
const MARKED_BUDGET: &str = "marked_budget";

/// The mass and the energy that have been put in, and those that have been taken out.
#[derive(Clone, Copy, Default)]
pub(crate) struct Budget {
    pub put_in: [f64; 2],
    pub taken_out: [f64; 2],
}

impl Budget {
    pub const LENGTH: usize = 4;

    /// From the last values of a vector. An empty one has had nothing.
    pub fn ending(values: &[f64]) -> Self {
        let [mass_in, energy_in, mass_out, energy_out] = values.last_chunk().copied().unwrap_or_default();
        Self { put_in: [mass_in, energy_in], taken_out: [mass_out, energy_out] }
    }

    pub fn to_vec(self) -> Vec<f64> {
        [self.put_in, self.taken_out].concat()
    }

    /// With its masses and its energies each multiplied by a factor.
    pub fn scaled(self, [mass, energy]: [f64; 2]) -> Self {
        let scale = |[a, b]: [f64; 2]| [mass * a, energy * b];
        Self { put_in: scale(self.put_in), taken_out: scale(self.taken_out) }
    }

    /// By what share the mass or the energy put in since an earlier budget differs from that taken out. However slow the
    /// drive is, the gas has about that share of its way to a steady state still to go.
    fn imbalance_since(self, earlier: Self) -> f64 {
        let imbalance = |k: usize| {
            let put_in = self.put_in[k] - earlier.put_in[k];
            let taken_out = self.taken_out[k] - earlier.taken_out[k];
            (put_in - taken_out).abs() / put_in.abs().max(taken_out.abs())
        };
        // A total that nothing feeds or drains gives NaN, which `max` passes over.
        0_f64.max(imbalance(0)).max(imbalance(1))
    }

    pub fn columns(self) -> Row {
        ["mass_in", "energy_in", "mass_out", "energy_out"].into_iter().zip(self.to_vec()).collect()
    }

    /// What it leaves unexplained, over all that the gas has had.
    pub fn drift(self, gas: &GasOutline, now: &Diagnostics) -> Drift {
        let [first, now] = [&gas.moments, &now.moments].map(|moments| totals(moments, gas.moments.velocity));
        let [mass, energy] = [0, 1].map(|k| Some((now[k] + self.taken_out[k]) / (first[k] + self.put_in[k]) - 1.0));
        Drift { mass, velocity: None, energy }
    }
}

/// One speed of a spectrum.
#[derive(Clone, Copy)]
pub(crate) struct Shell {
    pub speed: f64,
    /// The mean over angles.
    pub f: f64,
    /// The mass and the energy that collisions carry outwards through it, in a unit of time.
    pub fluxes: [f64; 2],
}

impl Shell {
    pub fn row(&self, t: f64, gas: &GasOutline) -> Row {
        let mut row = vec![("t", t), ("speed", self.speed), ("f", self.f)];
        row.extend(["mass_flux", "energy_flux"].into_iter().zip(self.fluxes));
        if let Some(lab) = &gas.lab {
            row.extend(super::measured::lab_columns(lab, gas.volume, self.speed, self.f));
        }
        row
    }
}

impl Drive {
    /// Ends a window of the approach to a steady state, if one is due. `watched` must be of order one, and `budget` is that of
    /// the whole run so far.
    pub fn watch(&self, state: &mut State, budget: Budget, watched: impl FnOnce(&State) -> Vec<f64>) {
        if self.steady.is_some() && Approach::is_due(state, 1.0) {
            let slowest_time =
                if self.uniform_loss > 0.0 && self.loss.is_none() { self.uniform_loss.recip() } else { 0.0 };
            let least_distance = budget.imbalance_since(Budget::ending(state.auxiliary.get(MARKED_BUDGET)));
            let watched = watched(state);
            Approach::update(state, watched, &Scales { drive: 1.0, slowest_time, least_distance });
            state.auxiliary.set(MARKED_BUDGET, budget.to_vec());
        }
    }

    pub fn stop(&self, state: &State) -> Option<&'static str> {
        Approach::of(state).is_within(self.steady?).then_some("steady")
    }

    pub fn check_pauli_bound(&self, blocking: f64, row: &Diagnostics, warnings: &mut Warnings) {
        let is_overfilled = self.source.is_some() && blocking * row.max_f > 1.001;
        warnings.check("source-overfills", row.t, || {
            is_overfilled.then(|| {
                format!(
                    "at t = {} the source overfills the Fermi gas: f passes the Pauli bound {}, since a source takes no heed of \
                     it. Weaken the source, or add a loss",
                    number(row.t),
                    number(1.0 / blocking)
                )
            })
        });
    }
}

/// Adds the budget, the fluxes and the spectrum times its expected powers, in the place of all that needs a limit state.
pub(crate) fn add_findings(budget: Budget, last: &Diagnostics, shells: &[Shell], findings: &mut Findings) {
    let is_distance = |chart: &Chart| {
        chart.traces.iter().any(|trace| matches!(&trace.series, Series::Column(name) if name == "l1_to_equilibrium"))
    };
    findings.presentation.figures.retain(|figure| !matches!(figure, Figure::Chart(chart) if is_distance(chart)));
    findings.presentation.comparisons.retain(|chart| !is_distance(chart));

    let mass = last.moments.mass;
    let inward = shells.iter().map(|shell| -shell.fluxes[0]).fold(0.0, f64::max);
    let outward = shells.iter().map(|shell| shell.fluxes[1]).fold(0.0, f64::max);
    for (name, value) in [
        ("mass", mass),
        ("energy", last.moments.energy),
        ("inward_mass_flux", inward),
        ("outward_energy_flux", outward),
    ] {
        findings.set_scalar(name, value);
        findings.set_outcome(Outcome::new(name, value).with_error_bar());
    }
    let [put_in, taken_out] = [budget.put_in[0], budget.taken_out[0]].map(number);
    findings.add_line("mass", format!("{}, after {put_in} was put in and {taken_out} taken out", number(mass)));
    findings.add_line(
        "fluxes",
        format!("at most {} of mass inwards, and {} of energy outwards", number(inward), number(outward)),
    );

    let curve = |label: &str, value: &dyn Fn(&Shell) -> f64| {
        // The far tail is round-off, and would take most of a logarithmic plot.
        let peak = shells.iter().map(|shell| shell.f * shell.speed.powi(3)).fold(0.0, f64::max);
        let shown = shells.iter().filter(|shell| shell.f * shell.speed.powi(3) > 1e-6 * peak);
        Trace::solid(label, Series::points(shown.map(|shell| [shell.speed, value(shell)])))
    };
    let fluxes = vec![curve("mass", &|shell| shell.fluxes[0]), curve("energy", &|shell| shell.fluxes[1])];
    // In 3D the cascade of mass has f ∝ v^(−7/3), and that of energy v^(−3). A thermal gas of waves has v^(−2).
    let powers: &[(&str, f64)] =
        if last.grid.dim() == 3 { &[("f·v^(7/3)", 7.0 / 3.0), ("f·v³", 3.0)] } else { &[("f·v²", 2.0)] };
    let compensated =
        powers.iter().map(|&(label, power)| curve(label, &|shell| shell.f * shell.speed.powf(power))).collect();
    let masses = [("in the gas", "mass"), ("put in", "mass_in"), ("taken out", "mass_out")];
    let masses = masses.map(|(label, column)| Trace::solid(label, Series::column(column))).to_vec();
    let charts = [
        Chart::new("What collisions carry outwards", "|v − u|", "flux", Scale::LogX, fluxes),
        Chart::new(
            "The spectrum times its expected power",
            "|v − u|",
            "level in a cascade",
            Scale::LogLog,
            compensated,
        ),
        Chart::in_time("The budget of mass", "mass", Scale::Linear, masses),
    ];
    findings.presentation.figures.splice(0..0, charts.map(Figure::Chart));
    findings.add_comparison(Chart::of_column("Mass", "mass", Scale::Linear, "mass"));
}
