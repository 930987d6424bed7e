//! The smallest model, which only the tests have: y′ = −c·y + sin t, with a source of 1 from t = 1 on.
//!
//! It shows that a model needs nothing but its own file and a line in the list of models.

use serde::Deserialize;
use serde_json::{Value, json};

use super::charts::{Chart, Scale};
use super::equation::{Equation, Explicit, Form, Stiff};
use super::findings::{Findings, Outcome};
use super::observer::{Observer, Row};
use super::state::State;
use super::warnings::Warnings;
use crate::error::Result;
use crate::model::description::{Description, Devices, Model, Outline};
use crate::physics::resample::Axis;
use crate::settings::topic::{Selection, Topic, Usage};
use crate::settings::values::Stepper;
use crate::settings::{Key, Settings, default};
use crate::text;

const TOPIC: Topic = Topic {
    name: "toy",
    summary: "One unknown that decays",
    introduction: "A config that names the toy as its model solves y′ = −c·y + sin t.",
    examples: &[],
    page: "docs/adding-a-model.md",
    settings: Selection {
        groups: &[],
        without: &[],
        own: &[Usage::of(Key::collision_scale).means("C", "The decay rate c")],
    },
};

pub(super) const DESCRIPTION: Description = Description {
    name: "toy",
    subject: "the toy",
    selected_by: "a config that names it as the model",
    is_selected: |settings| settings.model.as_deref() == Some("toy"),
    topics: &[&TOPIC],
    ignored: &[],
    input_tables: &[],
    table: Some("toy.csv"),
    devices: Devices::CpuOnly("it has one unknown"),
    own_stepper: None,
    build: |settings, _| Ok(Box::new(Toy::new(settings))),
    build_for_search: None,
};

/// The time at which the source comes on.
const SWITCH_TIME: f64 = 1.0;

struct Toy {
    outline: Outline,
    /// The c of y′ = −c·y + sin t.
    decay_rate: f64,
    is_implicit: bool,
    /// The largest y so far.
    highest: f64,
}

impl Toy {
    fn new(settings: &mut Settings) -> Self {
        Self {
            outline: Outline { label: "toy".into(), remedy: "lower --collision-scale", ..Outline::default() },
            decay_rate: *settings.collision_scale.get_or_insert(default::collision_scale),
            is_implicit: settings.stepper == Some(Stepper::Bdf),
            highest: 0.0,
        }
    }

    fn slope(&self, t: f64, y: f64) -> f64 {
        let source = if t >= SWITCH_TIME { 1.0 } else { 0.0 };
        -self.decay_rate * y + t.sin() + source
    }
}

impl Model for Toy {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn describe(&self) -> Vec<String> {
        vec![format!("toy       y′ = −{}·y + sin t", self.decay_rate)]
    }
}

impl Equation for Toy {
    fn start(&self) -> State {
        State::at_start(vec![1.0])
    }

    fn fits(&self, state: &State) -> bool {
        state.y.len() == 1
    }

    fn form(&mut self) -> Form<'_> {
        if self.is_implicit { Form::Stiff(self) } else { Form::Explicit(self) }
    }

    fn breakpoints(&self) -> &[f64] {
        &[SWITCH_TIME]
    }
}

impl Explicit for Toy {
    fn rate(&mut self, t: f64, y: &[f64]) -> Result<Vec<f64>> {
        Ok(vec![self.slope(t, y[0])])
    }

    fn longest_step(&self, _: Stepper) -> f64 {
        1.0 / self.decay_rate
    }
}

impl Stiff for Toy {
    fn rate(&mut self, t: f64, y: &[f64]) -> Result<Vec<f64>> {
        Ok(vec![self.slope(t, y[0])])
    }

    fn magnitudes(&self, _: &[f64]) -> Vec<f64> {
        vec![1.0]
    }

    fn solve(&mut self, _: f64, _: &[f64], factor: f64, residual: &mut [f64]) -> Result<()> {
        residual[0] /= 1.0 + factor * self.decay_rate;
        Ok(())
    }
}

impl Observer for Toy {
    fn observe(&mut self, state: &State, warnings: &mut Warnings) -> Row {
        let y = state.y[0];
        self.highest = self.highest.max(y);
        if y > 2.0 {
            warnings.raise("too-high", state.t, "y has passed 2. Raise --collision-scale".into());
        }
        vec![("y", y)]
    }

    fn axes(&self, _: &State) -> Vec<Axis> {
        vec![Axis { name: "index".into(), spacing: 1.0, nodes: vec![0.0], is_periodic: false }]
    }

    fn table_rows(&self, state: &State) -> Vec<Row> {
        vec![vec![("t", state.t), ("slope", self.slope(state.t, state.y[0]))]]
    }

    fn findings(&self, _: &State) -> Findings {
        let mut findings = Findings::default();
        let chart = Chart::of_column("The unknown", "y", Scale::Linear, "y");
        findings.set_scalar("highest_y", self.highest);
        findings.add_line("highest", text::number(self.highest));
        findings.set_outcome(Outcome::new("highest_y", self.highest).shown_as("highest y").plotted_as("The highest y"));
        findings.add_chart(chart.clone());
        findings.add_comparison(chart);
        findings
    }

    fn history(&self) -> Value {
        json!({"highest": self.highest})
    }

    fn restore(&mut self, history: Value) -> serde_json::Result<()> {
        self.highest = f64::deserialize(&history["highest"])?;
        Ok(())
    }
}

mod tests {
    use std::fs;
    use std::path::Path;

    use super::*;
    use crate::output::record::Record;
    use crate::run::in_memory::InMemoryRun;
    use crate::run::single::Prepared;

    fn settings(out: &Path, words: &str) -> Settings {
        let mut settings = Settings::from_bytes(br#"{"model": "toy"}"#).unwrap();
        settings.set("out", &out.to_string_lossy()).unwrap();
        for (key, value) in words.split_whitespace().filter_map(|word| word.split_once('=')) {
            settings.set(key, value).unwrap();
        }
        settings
    }

    /// The solution for c = 1.
    fn exact(t: f64) -> f64 {
        let switched = if t > SWITCH_TIME { 1.0 - (SWITCH_TIME - t).exp() } else { 0.0 };
        1.5 * (-t).exp() + 0.5 * (t.sin() - t.cos()) + switched
    }

    #[test]
    fn every_stepper_follows_the_closed_form_and_lands_on_the_breakpoint() {
        for (words, bound) in [
            ("stepper=etdrk3 tolerance=1e-7", 1e-7),
            ("stepper=ssprk3 dt=0.007", 1e-7),
            ("stepper=ssprk2 tolerance=1e-6", 1e-5),
            ("stepper=euler dt=0.0007", 1e-3),
            ("stepper=bdf tolerance=1e-9", 1e-7),
        ] {
            let prepared = Prepared::new(&settings(Path::new("unused"), &format!("t_end=3 {words}")), None).unwrap();
            let mut run = InMemoryRun::new(
                prepared.problem,
                &prepared.engine,
                crate::run::local::Check::Skip,
                prepared.stopwatch,
            )
            .unwrap();
            run.advance(u64::MAX).unwrap();
            let diagnostics = run.to_record().diagnostics;
            assert_eq!(diagnostics.names, ["t", "y", "step", "dt"], "{words:?}, {bound:?}");
            let error = crate::physics::max_norm(diagnostics.rows.iter().map(|row| row[1] - exact(row[0])));
            assert!(error < bound, "{words}: {error:e}");
            assert!(diagnostics.rows.iter().any(|row| row[0] == SWITCH_TIME), "{words}");
        }
    }

    #[test]
    fn it_resumes_to_the_same_bytes_repeats_and_loads() {
        for words in ["stepper=bdf tolerance=1e-6", "stepper=ssprk3 tolerance=1e-6"] {
            let desk = tempfile::tempdir().unwrap();
            let [whole, cut, again] = ["whole", "cut", "again"].map(|name| desk.path().join(name));
            let words = format!("{words} t_end=6 snapshot_times=2 checkpoint_every=37 vtk=on");
            let summary = crate::run(&settings(&whole, &words)).unwrap();

            // A run that was killed has an earlier checkpoint, rows beyond it, and no ending.
            crate::run(&settings(&cut, &words)).unwrap();
            fs::rename(cut.join("checkpoint.previous.bin"), cut.join("checkpoint.bin")).unwrap();
            fs::remove_file(cut.join("summary.json")).unwrap();
            fs::remove_file(cut.join("final.npy")).unwrap();
            let resumed = crate::resume(&cut, &Settings::default()).unwrap();
            assert_eq!(resumed["highest_y"], summary["highest_y"], "{words}");

            let mut repeated = Settings::from_file(whole.join("config.json")).unwrap();
            repeated.set("out", &again.to_string_lossy()).unwrap();
            crate::run(&repeated).unwrap();
            for name in ["final.npy", "diagnostics.csv", "toy.csv"] {
                let [first, second, third] = [&whole, &cut, &again].map(|run| fs::read(run.join(name)).unwrap());
                assert!(first == second && first == third, "{words}: {name}");
            }

            let record = Record::read(&whole, crate::run::problem).unwrap();
            assert!((record.last.values[0] - exact(6.0)).abs() < 1e-4, "{words}");
            assert_eq!((record.snapshots.len(), record.table.unwrap().1.rows.len()), (1, 3), "{words}");
            assert!(fs::read_to_string(whole.join("report.html")).unwrap().contains("The unknown"), "{words}");
        }
    }

    #[test]
    fn it_sweeps_with_outcomes_and_warnings_of_its_own() {
        let desk = tempfile::tempdir().unwrap();
        let swept = crate::sweep(&settings(desk.path(), "t_end=3"), "collision_scale", &[0.1, 5.0]).unwrap();
        assert_eq!([&swept["runs"][0]["warnings"], &swept["runs"][1]["warnings"]], ["too-high", ""]);
        assert_eq!(swept["runs"][1]["highest_y"], 1.0);
        let table = fs::read_to_string(desk.path().join("sweep.csv")).unwrap();
        assert!(table.lines().next().unwrap().ends_with(",highest_y") && !table.contains("entropy"), "{table}");
        let page = fs::read_to_string(desk.path().join("report.html")).unwrap();
        assert!(page.contains("The unknown") && page.contains("The highest y") && page.matches("<svg").count() == 2);
    }

    #[test]
    fn check_finds_the_error_of_its_steps() {
        for words in ["stepper=bdf tolerance=1e-5", "stepper=ssprk2 dt=0.05"] {
            let desk = tempfile::tempdir().unwrap();
            crate::run(&settings(desk.path(), &format!("{words} t_end=2"))).unwrap();
            let error = Record::read(desk.path(), crate::run::problem).unwrap().last.values[0] / exact(2.0) - 1.0;
            let ratio = crate::check(desk.path(), None).unwrap()["error"].as_f64().unwrap() / error.abs();
            assert!((0.5..10.0).contains(&ratio), "{words}: {ratio}");
        }
    }

    #[test]
    fn it_keeps_earlier_results_and_refuses_what_is_not_its_own() {
        let desk = tempfile::tempdir().unwrap();
        crate::run(&settings(desk.path(), "t_end=1")).unwrap();
        for (words, cause) in [
            ("t_end=2", "holds earlier results"),
            ("force=on n=16", "--n is not a setting of the toy"),
            ("force=on backend=gpu", "the toy runs on the CPU only"),
        ] {
            let refusal = crate::run(&settings(desk.path(), words)).unwrap_err().to_string();
            assert!(refusal.contains(cause), "{words}: {refusal}");
        }
        assert_eq!(crate::run(&settings(desk.path(), "t_end=2 force=on")).unwrap()["t"], 2.0);
        assert!(crate::Simulation::new(&settings(desk.path(), ""), &crate::Device::cpu()).is_err());
    }
}
