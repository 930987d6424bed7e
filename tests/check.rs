//! `check`, on problems whose true errors are known.

mod common;

use std::f64::consts::{PI, TAU};

use common::{Desk, peak, plain_npy, relative_error};
use serde_json::Value;

/// Makes the run `a` and checks it. Returns its summary and its error bars.
fn run_and_check(desk: &Desk, words: &str) -> (Value, Value) {
    let summary = desk.run(&format!("{words} --backend cpu --out a --force --json")).exits(0).json();
    let error_bars = desk.run("check a --json").exits(0).json();
    let cost = error_bars["seconds"].as_f64().unwrap() / summary["seconds"].as_f64().unwrap();
    println!("{words}: {} other runs, which took {cost:.1} times as long", error_bars["runs"]);
    (summary, error_bars)
}

#[track_caller]
fn assert_fair(estimate: &Value, true_error: f64) {
    let ratio = estimate["error"].as_f64().unwrap() / true_error;
    println!("    the error is {true_error:.1e}, and its estimate {ratio:.2} times that: {}", estimate["sources"]);
    assert!((0.5..=10.0).contains(&ratio), "the estimate is {ratio} times the true error");
}

/// A function on the nodes of the last state of the run `a`.
fn on_axes(desk: &Desk, function: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let mut points = vec![Vec::new()];
    for axis in desk.json("a/summary.json")["axes"].as_array().unwrap() {
        let nodes: Vec<f64> = serde_json::from_value(axis["nodes"].clone()).unwrap();
        points = points.iter().flat_map(|point| nodes.iter().map(|&node| [&point[..], &[node]].concat())).collect();
    }
    points.iter().map(|point| function(point)).collect()
}

/// The solution of Bobylev, Krook and Wu for Maxwell molecules.
fn bkw(v: &[f64], t: f64) -> f64 {
    let dim = v.len() as f64;
    let spread = if v.len() == 2 { 1.0 - 0.5 * (-t / 8.0).exp() } else { 1.0 - (-(t + 5.5) / 6.0).exp() };
    let square = v.iter().map(|v| v * v).sum::<f64>() / (2.0 * spread);
    let shape = ((dim + 2.0) * spread - dim) / (2.0 * spread) + (1.0 - spread) / spread * square;
    shape * (-square).exp() / (TAU * spread).powf(0.5 * dim)
}

/// Checks a run from the BKW state, and returns the setting that limits it.
fn check_bkw(words: &str) -> Value {
    let desk = Desk::new();
    let (_, error_bars) = run_and_check(&desk, &format!("--statistics classical --gamma 0 --initial bkw {words}"));
    let t = desk.column("a", "t").pop().unwrap();
    assert_fair(&error_bars, relative_error(&desk.array("a/final.npy"), &on_axes(&desk, |v| bkw(v, t))));
    error_bars["limited_by"].clone()
}

#[test]
fn too_few_nodes() {
    assert_eq!(check_bkw("--dim 2 --n 24 --half-width 9 --t-end 2"), "n");
}

#[test]
fn too_small_a_box() {
    assert_eq!(check_bkw("--dim 2 --n 32 --half-width 4 --t-end 2"), "half_width");
}

#[test]
fn too_long_a_step() {
    assert_eq!(check_bkw("--dim 2 --n 48 --half-width 8 --t-end 2 --stepper euler --dt 0.25"), "dt");
}

#[test]
fn too_few_directions() {
    assert_eq!(check_bkw("--dim 2 --n 48 --half-width 8 --t-end 2 --directions 2 --tolerance 1e-6"), "directions");
}

#[test]
fn a_run_that_is_well_resolved() {
    check_bkw("--dim 2 --n 48 --half-width 8 --t-end 2 --directions 4 --tolerance 1e-6");
}

#[test]
fn too_few_radial_nodes() {
    assert_eq!(check_bkw("--dim 2 --n 48 --half-width 8 --t-end 2 --radial-nodes 6"), "radial_nodes");
}

#[test]
fn the_defaults_of_each_scheme() {
    check_bkw("--dim 2 --t-end 2");
    check_bkw("--dim 2 --t-end 2 --scheme frames");
}

#[test]
fn a_coarse_gas_in_three_dimensions() {
    check_bkw("--n 16 --half-width 6 --t-end 1 --kernel-tolerance 1e-4");
}

#[test]
fn a_blow_up_on_a_coarse_basis() {
    let words = "--scheme graded --hbar-ratio 1.5 --condensate off --t-end 1 --grading 0.4 --tolerance 1e-3";
    let (summary, error_bars) = run_and_check(&Desk::new(), words);
    // The time is that of tests/data/blow-up.csv.
    assert_fair(&error_bars["figures"]["blow_up_time"], (summary["blow_up_time"].as_f64().unwrap() - 0.67310).abs());
}

#[test]
fn a_relaxation_on_the_graded_basis() {
    let desk = Desk::new();
    let words = "--scheme graded --hbar 2.4 --t-end 1 --n 16 --half-width 8 --grading 0.3 --tolerance 1e-2";
    let (_, error_bars) = run_and_check(&desk, words);
    let f = desk.array("a/final.npy");
    let rows: Vec<(String, f64, f64, f64, f64)> = common::reference("radial-relaxation.csv");
    let known = rows.iter().filter(|row| row.0 == "bose" && row.1 == 2.4 && row.2 == 1.0);
    // The nodes are one apart, and the middle one is at rest.
    let error = peak(known.map(|&(.., speed, value)| f[(8 * 16 + 8) * 16 + 8 + speed as usize] - value));
    assert_fair(&error_bars, error / peak(f.iter().copied()));
}

#[test]
fn free_flight_on_too_few_cells() {
    let desk = Desk::new();
    let wave =
        |t: f64, x: f64, u: f64, v: f64| (1.0 + 0.5 * (TAU * (x - u * t)).sin()) * (-0.5 * (u * u + v * v)).exp();
    let node = |index: usize| 0.375 * (index % 32) as f64 - 6.0;
    let start = (0..12 * 1024).map(|at| wave(0.0, ((at / 1024) as f64 + 0.5) / 12.0 - 0.5, node(at / 32), node(at)));
    desk.write("f.npy", plain_npy("12, 32, 32", &start.collect::<Vec<_>>()));
    let words = "--statistics classical --cells 12 --initial f.npy --half-width 6 --collision-scale 0 --t-end 0.5";
    let (_, error_bars) = run_and_check(&desk, words);
    let exact = on_axes(&desk, |point| wave(0.5, point[0], point[1], point[2]));
    assert_fair(&error_bars, relative_error(&desk.array("a/final.npy"), &exact));
    assert_eq!(error_bars["limited_by"], "cells");
}

#[test]
fn the_heat_that_frames_fails_to_conduct() {
    let words = "--statistics classical --scheme frames --n 16 --cells 10 --boundary diffuse --wall-temperature 0.99,1.01 \
                 --collision-scale 0.62664 --steady 1e-3 --t-end 100";
    let (summary, error_bars) = run_and_check(&Desk::new(), words);
    // The flux is that of tests/data/slab.csv, at k = 1.
    let published = -0.42885 * 0.02 * 2_f64.sqrt();
    assert_fair(&error_bars["figures"]["heat_flux"], (summary["heat_flux"].as_f64().unwrap() - published).abs());
}

#[test]
fn shear_between_walls_with_no_collisions() {
    let words = "--statistics classical --dim 2 --n 12 --cells 8 --boundary diffuse --wall-velocity -0.01,0.01 \
                 --collision-scale 0 --t-end 30";
    let (summary, error_bars) = run_and_check(&Desk::new(), words);
    let exact = -0.02 / (2.0 * PI).sqrt();
    assert_fair(&error_bars["figures"]["shear_stress"], (summary["shear_stress"].as_f64().unwrap() - exact).abs());
}

#[test]
fn the_advised_flags_reach_the_accuracy_and_the_data_stay_as_they_are() {
    let desk = Desk::new();
    desk.run("--case bkw2d --n 24 --half-width 8 --dt 0.25 --backend cpu --out b").exits(0);
    let data =
        || ["final.npy", "diagnostics.csv", "config.json", "summary.json"].map(|name| desk.bytes(&format!("b/{name}")));
    let before = data();
    let error_bars = desk.run("check b --accuracy 1e-5 --json").exits(0).json();
    assert!(data() == before && desk.text("b/report.html").contains("Estimated errors"));

    desk.run(&format!("--config b/config.json {} --out a", error_bars["flags"].as_str().unwrap())).exits(0);
    let error = relative_error(&desk.array("a/final.npy"), &on_axes(&desk, |v| bkw(v, 2.0)));
    assert!(error < 1e-5, "{} gave {error:e}", error_bars["flags"]);

    // The error bars are those of one ending, so they go when the run goes on.
    desk.run("resume b --t-end 3").exits(0);
    assert!(!desk.text("b/report.html").contains("Estimated errors"));
    desk.run("check b --n 32").exits(2).says(&["drop --n"]);
    desk.run("check nowhere").exits(2).says(&["nowhere"]);
}

#[test]
fn a_weak_stress_decays_at_its_exact_rate_and_gets_an_error_bar() {
    let desk = Desk::new();
    let gas = "--dim 2 --n 48 --statistics classical --t-end 10 --tolerance 1e-5 --backend cpu --out a --force";
    for weakness in [0.3, 1e-4, 1e-2] {
        desk.run(&format!("{gas} --temperature {},{}", 1.0 + weakness, 1.0 - weakness)).exits(0);
        let [xx, yy] = ["stress_xx", "stress_yy"].map(|name| *desk.column("a", name).last().unwrap());
        let error = (xx - yy) / (2.0 * weakness * (-5_f64).exp()) - 1.0;
        println!("{weakness}: {error:.1e}");
        assert!(error.abs() < 1e-2, "{weakness}: {error}");
    }
    let checked = desk.run("check a --json").exits(0).json();
    let stress = &checked["columns"]["stress_xx"];
    let error = (stress["value"].as_f64().unwrap() - 1.0 - 1e-2 * (-5_f64).exp()).abs();
    assert!(stress["error"].as_f64().unwrap() > 0.5 * error, "{stress}, and the error is {error:e}");
    assert!(["mass", "entropy", "max_f"].iter().all(|name| checked["columns"][name]["error"].is_number()));
}
