//! The summary and the plots of a run in a trap.

use serde_json::json;

use super::experiment::Experiment;
use super::reading::{DegeneracyTemperature, History, Reading, TrapReading};
use crate::apparatus::well;
use crate::model::charts::{Chart, Scale, Series, Trace};
use crate::model::findings::{Findings, Outcome};
use crate::physics::{add_scaled, unit_vector};
use crate::text::{self, number};

fn columns(labelled: &[(&str, &str)]) -> Vec<Trace> {
    labelled.iter().map(|&(label, column)| Trace::solid(label, Series::column(column))).collect()
}

/// How far gravity pulls the well down, in micrometres.
fn sag_um(experiment: &Experiment, trap: &TrapReading) -> Option<f64> {
    Some(1e6 * experiment.apparatus.sag(&experiment.species, trap.moment, trap.well)?)
}

/// The depth, the frequencies and the sag, in words.
pub(super) fn describe_trap(experiment: &Experiment, trap: &TrapReading) -> String {
    let mut words = format!("depth {}", text::energy(trap.depth));
    if let Some([x, y, z]) = trap.frequencies_hz() {
        words += &format!(", frequencies ({x:.1}, {y:.1}, {z:.1}) Hz");
    }
    if let Some(sag) = sag_um(experiment, trap) {
        words += &format!(", sag {sag:.2} µm");
    }
    words
}

/// The potential along each axis through the bottom of the trap.
fn cuts(experiment: &Experiment, caption: &str, trap: &TrapReading) -> Chart {
    let potential = experiment.apparatus.potential(&experiment.species, trap.moment);
    let half_span = potential.terms().map(|term| term.plotted_radius(trap.depth)).fold(0.0, f64::max);
    let mut traces = Vec::new();
    if let Some(well) = well::near_or_brightest(&potential, trap.well) {
        let bottom = potential.energy(well.place);
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            let mut points = Vec::new();
            for distance in (-150..=150).map(|index| half_span * f64::from(index) / 150.0) {
                let energy = potential.energy(add_scaled(well.place, distance, unit_vector(axis)));
                let height = (energy - bottom).min(potential.cut);
                // Gravity's slope would dwarf a shallow trap.
                if height.abs() <= 3.0 * trap.depth {
                    points.push([1e6 * distance, 1e-3 * height]);
                }
            }
            traces.push(Trace::solid(name, Series::points(points)));
        }
    }
    let depth = [-1e6, 1e6].map(|side| [side * half_span, 1e-3 * trap.depth]);
    traces.push(Trace::reference("depth", Series::points(depth)));
    Chart::new(caption, "distance from the bottom (µm)", "U (µK)", Scale::Linear, traces)
}

/// A run up to some state, as far as its findings need to know it.
pub(super) struct RunSoFar<'a> {
    pub experiment: &'a Experiment,
    pub history: &'a History,
    pub first_trap: TrapReading,
    pub last: &'a Reading,
}

impl RunSoFar<'_> {
    fn charts(&self) -> Vec<Chart> {
        let degeneracy = self.last.degeneracy_temperature();
        let mut atoms = columns(&[("all", "atoms")]);
        let mut temperatures = columns(&[("T", "temperature_nk"), ("depth", "depth_nk")]);
        if self.last.is_bose() {
            atoms.extend(columns(&[("condensed", "condensate_atoms")]));
        }
        temperatures.push(Trace::reference(degeneracy.symbol, Series::column(degeneracy.column)));
        let efficiency =
            self.history.efficiency().map_or(String::new(), |efficiency| format!(": efficiency {efficiency:.2}"));
        let path = Series::Against { x: "atoms".into(), y: "phase_space_density".into() };
        let lost = columns(&[
            ("evaporated", "lost_evaporation"),
            ("spilled", "lost_spilling"),
            ("lifetime", "lost_lifetime"),
            ("three-body", "lost_three_body"),
        ]);
        vec![
            Chart::in_time("Atoms", "atoms", Scale::Linear, atoms),
            Chart::in_time("Temperature and depth", "nK", Scale::Log, temperatures),
            Chart::new(
                &format!("Phase-space density{efficiency}"),
                "atoms",
                "n·λ³",
                Scale::LogLog,
                vec![Trace::solid("", path)],
            ),
            Chart::in_time("Where the atoms went", "atoms lost", Scale::Linear, lost),
            cuts(self.experiment, "The trap at the start", &self.first_trap),
            cuts(self.experiment, "The trap at the end", &self.last.trap),
        ]
    }

    fn outcomes(&self) -> Vec<Outcome> {
        let reading = self.last;
        let figure =
            |name: &str, value: f64, heading: &str| Outcome::new(name, value).with_error_bar().shown_as(heading);
        let mut outcomes = vec![figure("atoms", reading.atoms, "atoms").plotted_as("Atoms left")];
        if self.last.is_bose() {
            outcomes.push(figure("condensate_atoms", reading.condensate, "condensed").plotted_as("Condensed atoms"));
            outcomes.push(Outcome::new("condensed_share", reading.condensate / reading.atoms).with_error_bar());
            outcomes.push(Outcome::time("condensation_time", self.history.degenerate_since));
        }
        outcomes.push(figure("temperature_nk", reading.temperature, "T (nK)").plotted_as("Last temperature (nK)"));
        outcomes.push(figure("phase_space_density", reading.phase_space_density, "n·λ³"));
        outcomes.push(Outcome::new("efficiency", self.history.efficiency()));
        outcomes
    }

    pub fn findings(&self) -> Findings {
        let reading = self.last;
        let mut findings = Findings::default();
        for outcome in self.outcomes() {
            findings.set_scalar(&outcome.name, &outcome.value);
            findings.set_outcome(outcome);
        }
        findings.set_scalar("budget_error", self.history.budget_error);
        for (name, trap) in [("first_trap", &self.first_trap), ("last_trap", &reading.trap)] {
            let sag = sag_um(self.experiment, trap);
            let figures = json!({"depth_nk": trap.depth, "frequencies_hz": trap.frequencies_hz(), "sag_um": sag});
            findings.set_scalar(name, figures);
        }

        let mut atoms = format!("{:.0} of {} left", reading.atoms, number(self.experiment.start.atoms));
        if self.last.is_bose() {
            atoms += &format!(
                ", {:.0} of them condensed ({:.1}%)",
                reading.condensate,
                100.0 * reading.condensate / reading.atoms
            );
        }
        findings.add_line("atoms", atoms);
        let DegeneracyTemperature { symbol, value, .. } = reading.degeneracy_temperature();
        let ratio = reading.temperature / value;
        let temperature = text::energy(reading.temperature);
        let density = reading.phase_space_density;
        findings.add_line("gas", format!("T = {temperature} = {ratio:.3} {symbol}, phase-space density {density:.3e}"));
        let [evaporated, spilled, lifetime, three_body] = reading.lost.to_array();
        let lost = format!(
            "{evaporated:.0} evaporated, {spilled:.0} spilled, {lifetime:.0} to the lifetime, {three_body:.0} to three-body loss"
        );
        findings.add_line("lost", lost);
        findings.add_line("trap", describe_trap(self.experiment, &reading.trap));

        for chart in self.charts() {
            findings.add_chart(chart);
        }
        findings.add_comparison(Chart::of_column("Atoms", "atoms", Scale::Log, "atoms"));
        findings.add_comparison(Chart::of_column("Temperature", "nK", Scale::Log, "temperature_nk"));
        if self.last.is_bose() {
            findings.add_comparison(Chart::of_column("Condensate", "atoms", Scale::Linear, "condensate_atoms"));
        }
        findings
    }
}
