//! The `graded` scheme against a prototype's values, an independent radial solver and limit states.

mod common;

use bne_gpu::{Device, Diagnostics, Simulation, Statistics};
use common::{Desk, peak, reference, relative_error, settings};

/// A box with nodes at 0, 1 and 2 on each axis.
const BOX: &str = "n=8 half_width=4";

fn node(simulation: &Simulation, [x, y, z]: [f64; 3]) -> f64 {
    simulation.field()[(64.0 * (x + 4.0) + 8.0 * (y + 4.0) + z + 4.0) as usize]
}

/// Runs `bec3d` with some changes, calls `look` at each of the times, and checks the invariants.
fn follow(words: &str, times: &[f64], mut look: impl FnMut(usize, &Simulation, Diagnostics)) {
    let listed: Vec<String> = times.iter().map(f64::to_string).collect();
    let words = format!("bec3d {BOX} {words} snapshot_times={} t_end={}", listed.join(","), times[times.len() - 1]);
    let mut simulation = Simulation::new(&settings(&words), &Device::cpu()).unwrap();
    let first = simulation.diagnostics().moments;
    for (index, &time) in times.iter().enumerate() {
        while simulation.time() < time {
            simulation.step().unwrap();
        }
        let row = simulation.diagnostics();
        let drift = peak([row.moments.mass / first.mass - 1.0, row.moments.energy / first.energy - 1.0]);
        assert!(row.t == time && drift <= 1e-10, "{words}: {drift:e} at {time}");
        look(index, &simulation, row);
    }
}

fn assert_follows_the_reference(hbar_ratio: f64, atoms: f64) {
    let mut rows: Vec<[f64; 10]> = reference("condensation.csv");
    rows.retain(|row| (row[0], row[3]) == (hbar_ratio, atoms));
    let (across, along) = (rows[0][1], rows[0][2]);
    let words = format!("hbar_ratio={hbar_ratio} atoms={atoms} temperature={across},{across},{along}");
    let (mut worst, mut worst_stress) = (0.0, 0.0);
    follow(&words, &rows.iter().map(|row| row[4]).collect::<Vec<_>>(), |index, simulation, now| {
        let (on_x, on_z) = (node(simulation, [1.0, 0.0, 0.0]), node(simulation, [0.0, 0.0, 1.0]));
        let ([.., stress], expected) = (rows[index], &rows[index][5..9]);
        let found = [now.central_f, on_x, on_z, now.condensate_mass()];
        worst = peak(found.iter().zip(expected).map(|(found, expected)| found / expected - 1.0).chain([worst]));
        worst_stress = peak([worst_stress, (now.stress[3] - now.stress[0] - stress) / stress.max(1e-9)]);
    });
    println!("{words}: f and n0 to {worst:.1e}, the stress to {worst_stress:.1e}");
    assert!(worst <= 1e-3 && worst_stress <= 3e-3);
}

#[test]
fn a_round_gas_condenses_as_the_reference_says() {
    for (hbar_ratio, atoms) in [(1.05, 1e12), (1.05, 1e6), (3.0, 1e12)] {
        assert_follows_the_reference(hbar_ratio, atoms);
    }
}

#[test]
fn a_skew_gas_condenses_as_the_reference_says() {
    assert_follows_the_reference(1.5, 1e6);
}

#[test]
fn with_no_ground_mode_a_run_ends_at_the_blow_up() {
    let desk = Desk::new();
    for [hbar_ratio, across, along, time, exponent] in reference::<[f64; 5]>("blow-up.csv") {
        let words = format!("--hbar-ratio {hbar_ratio} --temperature {across},{across},{along}");
        let summary = desk.run(&format!("--case bec3d --condensate off {words} --json")).exits(0).json();
        let [found_time, found] = ["blow_up_time", "blow_up_exponent"].map(|key| summary[key].as_f64().unwrap());
        println!("{words}: t* = {found_time:.6}, off by {:.1e}; x = {found:.5}", found_time / time - 1.0);
        assert!(
            summary["status"] == "blow-up" && summary["warnings"] == serde_json::json!([]),
            "{hbar_ratio:?}, {across:?}, {along:?}"
        );
        assert!(
            (found_time / time - 1.0).abs() <= 1e-4 && (found - exponent).abs() <= 1e-3,
            "{hbar_ratio:?}, {across:?}, {along:?}"
        );
    }
    let early = desk.run("--case bec3d --condensate off --t-end 1 --json").exits(0).json();
    assert!(early["status"] == "completed" && early["blow_up_time"].is_null() && early["blow_up_exponent"].is_null());
}

#[test]
fn the_final_condensate_is_that_of_the_ideal_gas() {
    for (hbar_ratio, t_end) in [(1.05_f64, 30.0), (3.0, 10.0), (6.0, 5.0)] {
        for start in ["maxwellian", "ball"] {
            follow(&format!("hbar_ratio={hbar_ratio} initial={start}"), &[t_end], |_, _, now| {
                let excess = now.condensate_mass() - (1.0 - hbar_ratio.powf(-1.2));
                println!("{start} at {hbar_ratio} ħ*: n0 − m0 = {excess:.1e}");
                assert!(excess.abs() <= 1e-4, "{hbar_ratio:?}, {t_end:?}, {start:?}");
            });
        }
    }
}

#[test]
fn below_the_threshold_it_relaxes_as_the_radial_solver_says() {
    let rows: Vec<(Statistics, f64, f64, f64, f64)> = reference("radial-relaxation.csv");
    for gas in rows.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let (moments, mut worst): (Vec<_>, f64) = (gas.chunk_by(|a, b| a.2 == b.2).collect(), 0.0);
        let words = format!("statistics={:?} hbar={}", gas[0].0, gas[0].1);
        follow(&words, &moments.iter().map(|rows| rows[0].2).collect::<Vec<_>>(), |index, simulation, _| {
            let errors = moments[index].iter().map(|row| node(simulation, [row.3, 0.0, 0.0]) / row.4 - 1.0);
            worst = peak(errors.chain([worst]));
        });
        println!("{words}: {worst:.1e}");
        assert!(worst <= 1e-5, "{gas:?}");
    }
}

#[test]
fn fermions_near_saturation_and_a_classical_gas_reach_their_limits() {
    for words in [
        "statistics=fermi hbar_ratio=0.99 initial=ball",
        "statistics=fermi hbar_ratio=0.99",
        "statistics=classical temperature=0.9,0.9,1.2",
    ] {
        follow(words, &[300.0], |_, _, now| {
            println!("{words}: {:.1e} from the limit", now.distances[0]);
            assert!(now.distances[0] <= 1e-3, "{words:?}");
        });
    }
}

#[test]
fn a_start_turned_to_another_axis_gives_the_same_run() {
    let desk = Desk::new();
    let run = |name: &str, [x, y, z]: [f64; 3], form: &str| {
        let part = |s: f64| format!(r#"{{"rho": 0.5, "velocity": [{}, {}, {}]}}"#, 2.0 + s * x, s * y, s * z);
        desk.write("c.json", format!(r#"{{"mixture": [{}, {}]}}"#, part(0.8), part(-0.8)));
        let words = "--config c.json --scheme graded --hbar-ratio 0.7 --t-end 0.3 --centre 2,0,0 --n 18 --half-width 3";
        desk.run(&format!("{words} --out {name}")).exits(0).says(&["axisymmetric", form]);
        (desk.array(&format!("{name}/final.npy")), *desk.column(name, "entropy").last().unwrap())
    };
    let (plain, turned) =
        (run("plain", [0.0, 0.0, 1.0], "1)"), run("turned", [2.0 / 3.0, 1.0 / 3.0, 2.0 / 3.0], "0.3333"));
    // Nodes at the same speeds along the axis, and across it.
    let at = |field: &[f64], [x, y, z]: [i32; 3]| field[((x + 9) * 324 + (y + 9) * 18 + z + 9) as usize];
    let error = relative_error(
        &[[2, 1, 2], [1, 2, -2], [4, 2, 4], [0, 0, 0]].map(|node| at(&turned.0, node)),
        &[[0, 0, 3], [3, 0, 0], [0, 0, 6], [0, 0, 0]].map(|node| at(&plain.0, node)),
    );
    println!("turned: {error:.1e}");
    assert!(error <= 1e-3 && (turned.1 / plain.1 - 1.0).abs() <= 1e-6);
    assert!(at(&plain.0, [0, 0, 3]) > 1.1 * at(&plain.0, [3, 0, 0]));
}

#[test]
fn a_three_axis_gas_follows_frames_and_goes_on_from_its_snapshot() {
    let desk = Desk::new();
    let gas = "--hbar 2.5 --backend cpu --half-width 6";
    let start = format!("{gas} --temperature 0.8,1,1.2 --t-end 0.2");
    desk.run(&format!("{start} --scheme frames --snapshot-times 0.1 --dt 0.025 --stepper ssprk3 --out a")).exits(0);
    desk.run(&format!("{start} --scheme graded --out b")).exits(0).says(&["three axes with their mirrors"]);
    let words = format!("{gas} --initial a/snapshots/step-00000004.npy --scheme graded --t-end 0.1 --out c");
    assert!(!desk.run(&words).exits(0).stderr.contains("warning"));
    for run in ["b", "c"] {
        let error = relative_error(&desk.array(&format!("{run}/final.npy")), &desk.array("a/final.npy"));
        println!("against frames, {run}: {error:.1e}");
        assert!(error <= 1e-3, "{run:?}");
    }
    assert!(desk.text("b/report.html").contains("Anisotropy"));
}

#[test]
fn the_viscosity_is_the_references() {
    let desk = Desk::new();
    for (statistics, hbar, _, expected) in reference::<(String, f64, Option<f64>, f64)>("viscosity.csv") {
        let state = desk.run(&format!("equilibrium --statistics {statistics} --hbar {hbar} --viscosity --json"));
        let error = state.exits(0).json()["viscosity"].as_f64().unwrap() / expected - 1.0;
        println!("viscosity, {statistics} at ħ = {hbar}: {error:.1e}");
        assert!(error.abs() <= 1e-5, "{statistics:?}, {hbar:?}, {expected:?}");
    }
    // Chapman and Cowling's value goes as √T, whatever the density.
    let hot = desk.run("equilibrium --statistics classical --temperature 9 --rho 5 --viscosity --json").exits(0).json();
    let published = 1.016_034 * 5.0 * (9.0 * std::f64::consts::PI).sqrt() / 16.0;
    assert!((hot["viscosity"].as_f64().unwrap() / published - 1.0).abs() <= 1e-5);
    desk.run("equilibrium --hbar 6 --viscosity").exits(2).says(&["no condensate"]);
}

#[test]
fn a_run_leaves_its_spectrum_and_its_report_and_a_sweep_its_blow_ups() {
    let desk = Desk::new();
    let quick = "--case bec3d --atoms 1e6 --hbar-ratio 2 --t-end 0.5 --grading 0.3";
    let summary = desk.run(&format!("{quick} --snapshot-times 0.25 --out a --json")).exits(0).json();
    assert_eq!(summary["condensate_mass"].as_f64(), desk.column("a", "condensate_mass").pop());
    assert!(summary["evaluations"].as_u64() > summary["steps"].as_u64() && summary["backend"] == "cpu");
    let spectrum: Vec<[f64; 3]> = desk.rows("a/spectrum.csv");
    let centres: Vec<[f64; 2]> = spectrum.iter().filter(|row| row[1] == 0.0).map(|row| [row[0], row[2]]).collect();
    assert_eq!(centres.iter().map(|row| row[0]).collect::<Vec<_>>(), [0.0, 0.25, 0.5]);
    assert!((centres[2][1] / desk.column("a", "central_f").pop().unwrap() - 1.0).abs() < 1e-12);
    let page = desk.text("a/report.html");
    assert!(["Spectrum", "slope −", "limit m0", "f(0)"].iter().all(|part| page.contains(part)));
    desk.run("--config a/config.json --threads 3 --out b").exits(0);
    desk.assert_same_run("a", "b");

    desk.run(&format!("sweep {quick} --param atoms --values 1e5,1e6 --out on")).exits(0);
    desk.run(&format!("sweep {quick} --condensate off --param hbar_ratio --values 0.5,3 --out off")).exits(0);
    let cells = |sweep: &str, column: &str| -> Vec<Option<f64>> {
        let rows: Vec<std::collections::HashMap<String, String>> = desk.rows(&format!("{sweep}/sweep.csv"));
        rows.iter().map(|row| row[column].parse().ok()).collect()
    };
    assert!(
        (cells("on", "final_condensate_mass")[1].unwrap() - summary["condensate_mass"].as_f64().unwrap()).abs() < 1e-5
    );
    assert!(matches!(cells("off", "blow_up_time")[..], [None, Some(time)] if (time / 0.071_643 - 1.0).abs() < 1e-3));
}

#[test]
fn a_basis_that_leaves_out_the_gas_says_so() {
    let desk = Desk::new();
    let run = |words: &str| desk.run(&format!("--scheme graded --t-end 0.001 {words}")).exits(0);
    run("--temperature 0.5,0.5,2 --harmonics 2").says(&["leaves out", "--harmonics to 6"]);
    run("--hbar-ratio 3 --atoms 1e3").says(&["ground mode", "1.6e-1", "--atoms"]);
    run("--initial ball").says(&["leaves out", "--grading"]);
    assert!(!run("--temperature 0.75,0.75,1.5 --hbar-ratio 1.5").stderr.contains("warning"));
    desk.run("--case condensate3d --n 16 --directions 16 --t-end 0.3 --backend cpu")
        .exits(0)
        .says(&["--scheme graded"]);
}

#[test]
fn a_solver_that_fails_exits_3_with_its_last_good_state() {
    // Fermions far beyond saturation have no solution to follow.
    let desk = Desk::new();
    let ran =
        desk.run("--scheme graded --statistics fermi --hbar-ratio 3 --grading 0.3 --t-end 50 --out a --json").exits(3);
    assert!(ran.json()["status"] == "diverged" && ran.json()["t"].as_f64() == desk.column("a", "t").pop());
    assert!(peak(desk.array("a/final.npy")).is_finite());
}

#[test]
fn what_graded_cannot_do_is_refused_with_the_way_on() {
    let desk = Desk::new();
    desk.write(
        "odd.json",
        r#"{"mixture": [{"rho": 0.7, "velocity": [1, 0, 0]}, {"rho": 0.3, "velocity": [-1, 0, 0]}]}"#,
    );
    for (words, parts) in [
        ("--dim 2", ["3D", "--scheme spectral"]),
        ("--gamma 0.5", ["hard spheres", "--gamma 1"]),
        ("--rescale thermal", ["no box", "drop --rescale"]),
        ("--backend gpu", ["f64", "--backend cpu"]),
        ("--dt 0.1", ["stiff", "--tolerance"]),
        ("--config odd.json", ["1.6e-1 of this one is odd", "--scheme frames"]),
        ("--atoms 10", ["1000 to 1e20", "--atoms 1000"]),
        ("--atoms 1e25", ["1000 to 1e20", "--atoms 1e20"]),
        ("--harmonics 5", ["even", "--harmonics 6"]),
        ("--harmonics 40", ["0 to 16", "--harmonics 16"]),
    ] {
        desk.run(&format!("--scheme graded {words}")).exits(2).says(&parts);
    }
    assert!(!desk.path("runs").exists());
}
