//! Laboratory units, against textbook formulas in SI.

mod common;

use std::f64::consts::PI;

use common::Desk;
use serde_json::Value;

const RUBIDIUM: &str = "--species 87Rb --scattering-length 100a0 --density 2.5e14cm-3 --temperature 300nK";
const HBAR: f64 = 1.054_571_817e-34;
const K: f64 = 1.380_649e-23;
const DALTON: f64 = 1.660_539_067e-27;
const BOHR: f64 = 5.291_772_109e-11;

#[track_caller]
fn assert_near(actual: &Value, expected: f64, tolerance: f64) {
    assert!((actual.as_f64().unwrap() / expected - 1.0).abs() < tolerance, "{actual} against {expected}");
}

#[test]
fn the_units_and_the_critical_temperatures_are_the_textbooks() {
    let desk = Desk::new();
    let units = &desk.run(&format!("equilibrium {RUBIDIUM} --density 1e14cm-3 --json")).exits(0).json()["units"];
    for (key, expected) in [("velocity_m_per_s", 5.357287e-3), ("hbar", 3.977984), ("time_s", 2.652241e-3)] {
        assert_near(&units[key], expected, 3e-7);
    }
    let critical = 3.312_502 * HBAR * HBAR * 2.5e20_f64.powf(2.0 / 3.0) / (86.909_18 * DALTON * K);
    let cold = desk.run(&format!("equilibrium {RUBIDIUM} --temperature 0.2uK --json")).exits(0).json();
    assert_near(&cold["units"]["t_over_tc"], 200e-9 / critical, 1e-5);
    assert_near(&cold["condensate_mass"], 1.0 - (200e-9 / critical).powf(1.5), 1e-5);

    let lithium = desk
        .run("equilibrium --species li-6 --scattering-length -2nm --density 1e12/cm3 --temperature 1µK --json")
        .exits(0)
        .json();
    let fermi = HBAR * HBAR * (6.0 * PI * PI * 1e18_f64).powf(2.0 / 3.0) / (2.0 * 6.015_123 * DALTON * K);
    assert_near(&lithium["units"]["t_over_tf"], 1e-6 / fermi, 1e-6);
    assert_near(
        &lithium["units"]["time_s"],
        1.0 / (1e18 * 4.0 * PI * 4e-18 * (K * 1e-6 / (6.015_123 * DALTON)).sqrt()),
        1e-6,
    );
    for species in "1H 4He 6Li 7Li 23Na 39K 40K 41K 85Rb 87Rb 84Sr 87Sr 133Cs 171Yb 174Yb".split(' ') {
        let state = desk
            .run(&format!("equilibrium --species {species} --density 1e12cm-3 --temperature 1uK --json"))
            .exits(0)
            .json();
        assert_eq!(state["statistics"] == "fermi", ["6Li", "40K", "87Sr", "171Yb"].contains(&species), "{species:?}");
        assert_near(
            &state["units"]["mass_kg"],
            species.trim_end_matches(char::is_alphabetic).parse::<f64>().unwrap() * DALTON,
            1e-2,
        );
    }
}

/// The rate at which a small anisotropy starts to decay, over (4/5)·nσ⟨v_rel⟩.
fn decay(desk: &Desk, scattering_length: f64, more: &str) -> f64 {
    let words = "--species 87Rb --density 1e8cm-3 --temperature 299nK,299nK,302nK --t-end 0.002t0 --out a --force";
    desk.run(&format!("{words} --scattering-length {scattering_length}a0 {more}")).exits(0);
    let [t, across, along] = ["t_seconds", "stress_xx", "stress_zz"].map(|name| desk.column("a", name));
    let (last, speed) = (t.len() - 1, 4.0 * (K * 300e-9 / (PI * 86.909_18 * DALTON)).sqrt());
    ((along[0] - across[0]) / (along[last] - across[last])).ln()
        / t[last]
        / (0.8 * 1e14 * 8.0 * PI * (scattering_length * BOHR).powi(2) * speed)
}

#[test]
fn an_anisotropy_starts_to_decay_at_the_classical_rate_with_and_without_unitarity() {
    let desk = Desk::new();
    assert!((decay(&desk, 100.0, "--scheme graded") - 1.0).abs() < 3e-3);
    // With s = m·g²/4kT the rate is the mean of σ under the weight s³e^(−s), and k²a² = s·m·k·T·a²/ħ².
    let range = 86.909_18 * DALTON * K * 300e-9 * (1500.0 * BOHR / HBAR).powi(2);
    let mean: f64 = (0..4000)
        .map(|step| 0.01 * f64::from(step))
        .map(|s| 0.01 * s.powi(3) * (-s).exp() / 6.0 / (1.0 + range * s))
        .sum();
    let ratio = decay(&desk, 1500.0, "--unitarity on --backend cpu");
    assert!(mean < 0.5 && (ratio / mean - 1.0).abs() < 1e-2, "{ratio} against {mean}");
    assert_eq!(desk.json("a/summary.json")["warnings"], serde_json::json!([]));
    desk.run(&format!("{RUBIDIUM} --density 1e12cm-3 --scattering-length 1500a0 --t-end 0"))
        .exits(0)
        .says(&["k·a = 0.66", "--unitarity on"]);
}

#[test]
fn a_run_speaks_the_users_units_and_repeats_resumes_and_sweeps() {
    let desk = Desk::new();
    let words = format!("{RUBIDIUM} --density 2e13cm^-3 --scheme frames --n 24 --directions 16 --dt 5ms --backend cpu");
    let ran = desk.run(&format!("{words} --t-end 0.02s --out whole")).exits(0).says(&[
        "phase-space density",
        "T/Tc = 2.202",
        "collision time 1/nσ",
    ]);
    assert!(
        ran.stdout.contains("at t = 0.02 s")
            && ran.stdout.contains(" nK")
            && !ran.stderr.contains("warning")
            && !ran.stderr.contains("note")
    );
    assert!(
        desk.text("whole/report.html").contains("t (s)") && desk.json("whole/config.json")["temperature"] == "300nK"
    );
    assert_near(&desk.json("whole/summary.json")["t_seconds"], 0.02, 1e-14);
    desk.run("--config whole/config.json --out again").exits(0);
    desk.assert_same_run("whole", "again");

    desk.run("--config whole/config.json --t-end 10ms --out half").exits(0);
    desk.run("resume half --t-end 4").exits(2).says(&["--t-end 4", "needs a unit"]);
    assert_near(&desk.run("resume half --t-end 20ms --json").exits(0).json()["t_seconds"], 0.02, 1e-14);
    assert!(common::relative_error(&desk.array("half/final.npy"), &desk.array("whole/final.npy")) < 1e-12);
    let next = desk.run("--config whole/config.json --initial whole/final.npy --out next --json").exits(0).json();
    assert_eq!(next["half_width"], desk.json("whole/summary.json")["half_width"]);
    desk.run("--config next/config.json --out next-again").exits(0);
    desk.assert_same_run("next", "next-again");

    desk.run("sweep --config whole/config.json --param temperature --values 600nK,0.3uK --out sweep").exits(0);
    desk.assert_same_run("whole", "sweep/run-002");
    assert_near(
        &desk.json("sweep/run-001/config.json")["hbar"],
        desk.json("whole/config.json")["hbar"].as_f64().unwrap() / 2_f64.sqrt(),
        1e-14,
    );
    assert!(!desk.run("resume sweep").exits(0).stderr.contains("run 1 of"));
    assert!(
        desk.run("resume sweep --t-end 25ms")
            .exits(0)
            .stdout
            .contains("| 600nK | completed | quantum-maxwellian | 25 ms")
    );

    desk.write("clouds.json", r#"{"mixture": [{"rho": 0.5, "temperature": "100 nK", "velocity": ["3 mm/s", 0, 0]}, {"rho": 0.5, "temperature": "300nK"}]}"#);
    let clouds = desk.run("--config clouds.json --mass 87u --statistics bose --scattering-length 5nm --density 1e12cm-3 --t-end 0 --out clouds --json").exits(0).json();
    assert_near(&clouds["units"]["velocity_m_per_s"], 1.5e-3 / desk.column("clouds", "u_x")[0], 1e-5);
    assert_near(&clouds["units"]["temperature_k"], 200e-9, 1e-12);
}

#[test]
fn units_that_cannot_be_meant_are_refused_with_the_cause() {
    let desk = Desk::new();
    for (more, cause) in [
        ("--temperature 300", "--temperature 300.0 needs a unit"),
        ("--density 1e14", "needs a unit"),
        ("--t-end 50", "such as 50ms"),
        ("--velocity 1,0,0", "needs a unit"),
        ("--temperature 300ms", "a unit of time"),
        ("--temperature -3nK", "positive"),
        ("--density 1e14cm", "a unit of length"),
        ("--temperature 1nK,2,3", "2 has no unit"),
        ("--hbar 2", "drop --hbar"),
        ("--dim 2", "for 3D gases"),
        ("--statistics fermi", "has --statistics bose"),
        ("--mass 87u", "not both"),
        ("--species 86Rb", "--mass"),
        ("--scattering-length 0a0", "is not 0"),
        ("--unitarity on --scheme frames", "only --scheme spectral"),
    ] {
        desk.run(&format!("{RUBIDIUM} {more}")).exits(2).says(&[cause]);
    }
    for (words, cause) in [
        ("--temperature 300nK", "give --species"),
        ("--unitarity on", "give --species"),
        ("bench --half-width 3mm/s", "give --species"),
        ("--species 87Rb --temperature 1uK", "needs --density"),
        ("--species 87Rb --temperature 1uK --density 1um-3", "needs --scattering-length"),
        ("--mass 87u --temperature 1uK --density 1um-3", "give --statistics"),
    ] {
        desk.run(words).exits(2).says(&[cause]);
    }
    assert!(!desk.path("runs").exists());
}

#[test]
fn a_refusal_names_a_time_that_the_flag_takes() {
    let desk = Desk::new();
    for more in ["--scheme graded --t-end 1e9s", "--t-end 1e9s", "--cells 4 --length 1mm --dt 1s --t-end 0"] {
        let refusal = desk.run(&format!("{RUBIDIUM} --n 16 --backend cpu {more}")).exits(2).stderr;
        let (_, advice) = refusal.rsplit_once(if more.contains("--dt") { "--dt " } else { "--t-end " }).unwrap();
        let time = advice.split_whitespace().next().unwrap();
        assert!(time.trim_end_matches(['m', 's']).parse::<f64>().is_ok() && time.ends_with('s'), "{refusal}");
    }
}

#[test]
fn a_polarizability_and_a_three_body_coefficient_may_be_given_in_si() {
    let desk = Desk::new();
    let atoms_left = |units: &str, folder: &str| {
        desk.run(&format!("--case evaporate --t-end 20ms {units} --out {folder}")).exits(0);
        desk.json(&format!("{folder}/summary.json"))["atoms"].as_f64().unwrap()
    };
    let usual = atoms_left("--polarizability 700au --three-body 4e-28cm6/s", "usual");
    let in_si = atoms_left("--polarizability 1.154144092e-38Cm2/V --three-body 4e-40m6/s", "si");
    assert!((in_si / usual - 1.0).abs() < 1e-6, "{in_si} against {usual}");
}
