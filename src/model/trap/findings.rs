//! The summary and the plots of a run in a trap.

use std::f64::consts::TAU;

use super::gas::{TICK, unit_length};
use super::model::{Trap, energy_words};
use super::observer::Reading;
use super::ramp::Moment;
use crate::model::charts::{Chart, Scale, Series, Trace};
use crate::model::findings::{Findings, Outcome};
use crate::model::state::State;
use crate::physics::add_scaled;
use crate::text::number;

fn columns(labelled: &[(&str, &str)]) -> Vec<Trace> {
    labelled.iter().map(|&(label, column)| Trace::solid(label, Series::column(column))).collect()
}

impl Trap {
    /// The decades of phase-space density gained for each decade of atoms lost, up to degeneracy.
    fn efficiency(&self) -> Option<f64> {
        let [first_atoms, first_density] = self.history.first?;
        let [atoms, density] = self.history.last_thermal;
        (atoms > 0.0 && atoms < 0.99 * first_atoms).then(|| (density / first_density).ln() / (first_atoms / atoms).ln())
    }

    /// The potential along each axis through the bottom of the trap.
    fn cuts(&self, caption: &str, moment: Moment) -> Chart {
        let shape = self.course.shape(moment);
        let length = unit_length(self.gas.atom.mass);
        let light = self.course.light(moment).and_then(|light| Some((light.well()?.place, light)));
        let half_side = 0.5 * length * shape.flat_volume.cbrt();
        let stiffness = shape.frequencies.map(|frequency| 0.5 * (TICK * frequency / length).powi(2));
        let half_span = match &light {
            Some((_, light)) => 2.5 * light.beams.iter().flat_map(|beam| beam.waists).fold(0.0, f64::max),
            None if shape.is_box() => 1.3 * half_side,
            None => 1.3 * (shape.depth / stiffness.into_iter().fold(f64::INFINITY, f64::min)).sqrt(),
        };
        let potential = |axis: usize, x: f64| match &light {
            Some((well, light)) => {
                let direction = std::array::from_fn(|other| f64::from(other == axis));
                light.potential(add_scaled(*well, x, direction)) - light.potential(*well)
            }
            None if shape.is_box() => shape.depth * f64::from(x.abs() > half_side),
            None => (stiffness[axis] * x * x).min(shape.depth),
        };
        let mut traces = Vec::new();
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            let places = (-150..=150).map(|index| half_span * f64::from(index) / 150.0);
            // Gravity's slope would dwarf a shallow trap.
            let shown = places.map(|x| [x, potential(axis, x)]).filter(|[_, height]| height.abs() <= 3.0 * shape.depth);
            traces.push(Trace::solid(name, Series::points(shown.map(|[x, height]| [1e6 * x, 1e-3 * height]))));
        }
        traces.push(Trace::reference(
            "depth",
            Series::points([-1e6, 1e6].map(|side| [side * half_span, 1e-3 * shape.depth])),
        ));
        Chart::new(caption, "distance from the bottom (µm)", "U (µK)", Scale::Linear, traces)
    }

    fn charts(&self, t: f64, reading: &Reading) -> Vec<Chart> {
        let mut atoms = columns(&[("all", "atoms")]);
        let mut temperatures = columns(&[("T", "temperature_nk"), ("depth", "depth_nk")]);
        if self.gas.is_bose() {
            atoms.extend(columns(&[("condensed", "condensate_atoms")]));
        }
        let label = if self.gas.sign() < 0.0 { "T_F" } else { "Tc" };
        temperatures.push(Trace::reference(label, Series::column(self.degeneracy_temperature(reading).0)));
        let efficiency = self.efficiency().map_or(String::new(), |efficiency| format!(": efficiency {efficiency:.2}"));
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
            self.cuts("The trap at the start", self.course.moment(0.0)),
            self.cuts("The trap at the end", self.course.moment(t)),
        ]
    }

    fn outcomes(&self, reading: &Reading) -> Vec<Outcome> {
        let figure =
            |name: &str, value: f64, heading: &str| Outcome::new(name, value).with_error_bar().shown_as(heading);
        let mut outcomes = vec![figure("atoms", reading.atoms, "atoms").plotted_as("Atoms left")];
        if self.gas.is_bose() {
            outcomes.push(figure("condensate_atoms", reading.condensate, "condensed").plotted_as("Condensed atoms"));
            outcomes.push(Outcome::new("condensed_share", reading.condensate / reading.atoms).with_error_bar());
            outcomes.push(Outcome::time("condensation_time", self.history.degenerate_since));
        }
        outcomes.push(figure("temperature_nk", reading.temperature, "T (nK)").plotted_as("Last temperature (nK)"));
        outcomes.push(figure("phase_space_density", reading.phase_space_density, "n·λ³"));
        outcomes.push(Outcome::new("efficiency", self.efficiency()));
        outcomes
    }

    pub fn findings_at(&self, state: &State) -> Findings {
        let reading = self.measure(state.t, &state.y);
        let mut findings = Findings::default();
        for outcome in self.outcomes(&reading) {
            findings.set_scalar(&outcome.name, &outcome.value);
            findings.set_outcome(outcome);
        }
        findings.set_scalar("budget_error", self.history.budget_error);
        for (name, t) in [("first_trap", 0.0), ("last_trap", state.t)] {
            let moment = self.course.moment(t);
            let shape = self.course.shape(moment);
            let frequencies = (!shape.is_box()).then(|| shape.frequencies.map(|frequency| frequency / TAU));
            let sag = self.sag(moment).map(|sag| 1e6 * sag);
            findings.set_scalar(
                name,
                serde_json::json!({"depth_nk": shape.depth, "frequencies_hz": frequencies, "sag_um": sag}),
            );
        }

        let mut atoms = format!("{:.0} of {} left", reading.atoms, number(self.first_atoms));
        if self.gas.is_bose() {
            atoms += &format!(
                ", {:.0} of them condensed ({:.1}%)",
                reading.condensate,
                100.0 * reading.condensate / reading.atoms
            );
        }
        findings.add_line("atoms", atoms);
        let ratio = reading.temperature / self.degeneracy_temperature(&reading).1;
        let label = if self.gas.sign() < 0.0 { "T_F" } else { "Tc" };
        let temperature = energy_words(reading.temperature);
        let density = reading.phase_space_density;
        findings.add_line("gas", format!("T = {temperature} = {ratio:.3} {label}, phase-space density {density:.3e}"));
        let [evaporated, spilled, lifetime, three_body] = reading.lost.to_array();
        let lost = format!(
            "{evaporated:.0} evaporated, {spilled:.0} spilled, {lifetime:.0} to the lifetime, {three_body:.0} to three-body loss"
        );
        findings.add_line("lost", lost);
        findings.add_line("trap", self.describe_trap(self.course.moment(state.t)));

        for chart in self.charts(state.t, &reading) {
            findings.add_chart(chart);
        }
        findings.add_comparison(Chart::of_column("Atoms", "atoms", Scale::Log, "atoms"));
        findings.add_comparison(Chart::of_column("Temperature", "nK", Scale::Log, "temperature_nk"));
        if self.gas.is_bose() {
            findings.add_comparison(Chart::of_column("Condensate", "atoms", Scale::Linear, "condensate_atoms"));
        }
        findings
    }
}
