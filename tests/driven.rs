//! Measured spectra, and gases with sources and losses.

mod common;

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

use bne_gpu::Grid;
use common::{Desk, peak, plain_npy, relative_error, skip_gpu};
use serde_json::{Value, json};

type Row = HashMap<String, f64>;

/// The last spectrum of a run.
fn spectrum(desk: &Desk, run: &str) -> Vec<Row> {
    let mut rows: Vec<Row> = desk.rows(&format!("{run}/spectrum.csv"));
    let end = rows[rows.len() - 1]["t"];
    rows.retain(|row| row["t"] == end);
    rows
}

fn last(desk: &Desk, run: &str, column: &str) -> f64 {
    desk.column(run, column).pop().unwrap()
}

/// Makes the run `a`, and returns its summary.
#[track_caller]
fn run(desk: &Desk, words: &str) -> Value {
    desk.run(&format!("{words} --out a --force --json")).exits(0).json()
}

/// What the budget of the run `a` leaves unexplained.
fn budget_error(desk: &Desk) -> f64 {
    let rows: Vec<Row> = desk.rows("a/diagnostics.csv");
    let left = |row: &Row| {
        [
            row["mass"] - row["mass_in"] + row["mass_out"],
            0.5 * row["kinetic_energy"] - row["energy_in"] + row["energy_out"],
        ]
    };
    let first = left(&rows[0]);
    let errors = |row: &Row| {
        [(0, "mass_in"), (1, "energy_in")].map(|(k, fed)| (left(row)[k] - first[k]) / (first[k] + row[fed]))
    };
    peak(rows.iter().flat_map(errors))
}

fn table(header: &str, count: i32, step: f64, row: impl Fn(f64) -> [f64; 2]) -> String {
    let rows = (0..count).map(|index| row(step * f64::from(index))).map(|[x, y]| format!("{x:e},{y:e}\n"));
    format!("{header}\n{}", rows.collect::<String>())
}

#[test]
fn the_cascade_has_the_kolmogorov_zakharov_constant_and_the_flux_that_its_sink_takes() {
    let desk = Desk::new();
    let summary = run(&desk, "--case cascade");
    assert!(summary["status"] == "steady" && summary["warnings"] == json!([]), "{summary}");
    let rows = spectrum(&desk, "a");
    // The spectrum's speeds are evenly spaced in about their logarithm, so the trapezoid rule in that is nearly exact.
    let sunk = |row: &Row| {
        4.0 * PI * row["speed"].powi(3) * row["f"] * 1.3925e6 / (1.0 + (row["speed"] / 1e-4).powi(2)).powi(3)
    };
    let below = rows[1..].array_windows().take_while(|[_, outer]| outer["speed"] < 0.03);
    let loss: f64 = below.map(|[a, b]| 0.5 * (sunk(a) + sunk(b)) * (b["speed"] / a["speed"]).ln()).sum();

    let range: Vec<&Row> = rows.iter().filter(|row| (0.03..=0.3).contains(&row["speed"])).collect();
    let of_flux = peak(range.iter().map(|row| -row["mass_flux"] / loss - 1.0));
    let unit = (2.0 * PI * PI * loss / 1e6).cbrt();
    let of_constant = peak(range.iter().map(|row| row["f"] * row["speed"].powf(7.0 / 3.0) / unit / 0.07577 - 1.0));
    let budget = budget_error(&desk);
    println!(
        "cascade: Q = {loss}, mass {}; flux {of_flux:.1e}, constant {of_constant:.1e}, budget {budget:.1e}",
        summary["mass"]
    );
    assert!(of_flux < 1e-3 && of_constant < 3e-3 && budget < 1e-8);
    assert!((loss / 0.8550 - 1.0).abs() < 2e-3 && (last(&desk, "a", "mass") / 0.05995 - 1.0).abs() < 2e-3);
}

#[test]
fn heating_raises_the_energy_at_its_rate_on_every_scheme() {
    let desk = Desk::new();
    let mut schemes = vec![
        ("--scheme graded", 3.0),
        ("--dim 2 --backend cpu", 2.0),
        ("--scheme frames --directions 36 --backend cpu", 3.0),
    ];
    if !skip_gpu() {
        schemes.push(("--dim 2 --scheme frames --backend gpu", 2.0));
    }
    for (scheme, dim) in schemes {
        for gas in ["--statistics classical", "--statistics bose --hbar 1.5", "--statistics fermi --hbar 1.5"] {
            run(&desk, &format!("{scheme} {gas} --heating 0.1 --t-end 1"));
            let energies = desk.column("a", "energy");
            let error = (energies[energies.len() - 1] - energies[0]) / (0.1 * dim) - 1.0;
            println!("heating, {scheme} {gas}: {error:.1e}, budget {:.1e}", budget_error(&desk));
            assert!(error.abs() < 1e-4 && budget_error(&desk) < 1e-8, "{scheme} {gas}");
        }
    }
}

#[test]
fn a_source_and_a_lifetime_settle_at_the_mass_and_energy_that_they_must_and_resume_exactly() {
    let desk = Desk::new();
    for (scheme, dim) in [("--scheme graded", 3), ("--dim 2 --scheme frames --backend cpu", 2)] {
        // The source is a Maxwellian of mass 2 at the temperature 2.
        let source = |v: f64| [v, 2.0 * (-0.25 * v * v).exp() / (2.0 * TAU).sqrt().powi(dim)];
        desk.write("s.csv", table("speed,rate", 240, 0.05, source));
        let words = format!(
            "{scheme} --statistics fermi --source s.csv --lifetime 1.5 --steady 1e-4 --snapshot-times 1 --tolerance 1e-5"
        );
        desk.run(&format!("{words} --hottest 2 --half-width 11 --t-end 1 --out b --force")).exits(0);
        assert!((last(&desk, "b", "mass") - (3.0 - 2.0 * (-1.0_f64 / 1.5).exp())).abs() < 1e-3, "{scheme}");
        desk.run("resume b --t-end 100").exits(0);
        assert_eq!(run(&desk, &format!("{words} --hottest 2 --half-width 11 --t-end 100"))["status"], "steady");
        desk.assert_same_run("a", "b");
        let errors = [last(&desk, "a", "mass") / 3.0 - 1.0, last(&desk, "a", "energy") / f64::from(dim) - 1.0];
        assert!(peak(errors) < 2e-4 && budget_error(&desk) < 1e-8, "{scheme}: {errors:?}");
    }
}

#[test]
fn the_ground_mode_feels_the_loss_at_rest() {
    let desk = Desk::new();
    desk.write("l.csv", "speed,rate\n0,0.5\n100,0.5\n");
    run(&desk, "--scheme graded --hbar-ratio 3 --atoms 1e6 --loss l.csv --t-end 1");
    assert!(last(&desk, "a", "condensate_mass") > 0.3);
    assert!((last(&desk, "a", "mass") / (-0.5_f64).exp() - 1.0).abs() < 1e-4);
}

#[test]
fn a_depth_evaporates_a_gas_as_the_model_of_a_box_trap_does() {
    let desk = Desk::new();
    let gas =
        "--species 87Rb --scattering-length 100a0 --statistics classical --temperature 1uK --depth 5uK --t-end 100ms";
    // A share of 0.981434 of a Maxwellian lies below five times its temperature.
    desk.run(&format!("{gas} --trap box --volume 1e5um3 --atoms 981434 --out b")).exits(0);
    let expected = 1.0 - last(&desk, "b", "atoms") / 981434.0;
    for (scheme, bound) in [("graded", 0.02), ("frames --directions 64 --half-width 40mm/s --backend cpu", 0.1)] {
        run(&desk, &format!("{gas} --density 1e13cm-3 --scheme {scheme}"));
        let masses = desk.column("a", "mass");
        let error = (1.0 - masses[masses.len() - 1] / masses[0]) / expected - 1.0;
        println!("a depth on {scheme}: {expected:.3} evaporates, and that is off by {error:.1e}");
        assert!(error.abs() < bound && budget_error(&desk) < 1e-8, "{scheme}: {error}");
    }
}

#[test]
fn an_axisymmetric_source_is_the_same_on_graded_and_on_frames() {
    let desk = Desk::new();
    let source =
        Grid::new(3, 32, 7.0).unwrap().sample(|[x, y, z]| 0.05 * (-0.6 * (y * y + z * z) - 0.35 * x * x).exp());
    desk.write("s.npy", plain_npy("32, 32, 32", &source));
    let words = "--hbar 1.5 --source s.npy --half-width 7 --lifetime 2 --t-end 0.5";
    desk.run(&format!("{words} --scheme graded --out b")).exits(0).says(&["axisymmetric about ("]);
    run(&desk, &format!("{words} --scheme frames --tolerance 1e-4 --backend cpu"));
    let error = relative_error(&desk.array("a/final.npy"), &desk.array("b/final.npy"));
    println!("an axisymmetric source: {error:.1e}");
    assert!(error < 1e-3 && last(&desk, "a", "stress_xx") > 1.05 * last(&desk, "a", "stress_yy"));
}

#[test]
fn a_drive_that_cannot_be_meant_is_refused_and_one_that_overfills_is_warned_of() {
    let desk = Desk::new();
    desk.write("s.csv", table("speed,rate", 100, 0.05, |v| [v, (-v * v).exp()]));
    desk.write("negative.csv", "speed,rate\n0,1\n1,-1e-3\n");
    desk.write("units.csv", "speed (mm/s),rate (nK)\n0,1\n1,0\n");
    let odd = Grid::new(3, 16, 5.0).unwrap().sample(|[x, y, z]| (-(x - 1.0).powi(2) - y * y - z * z).exp());
    desk.write("odd.npy", plain_npy("16, 16, 16", &odd));
    let lab = "--species 87Rb --scattering-length 100a0 --density 1e13cm-3 --temperature 1uK";
    for (words, cause) in [
        ("--loss negative.csv", "negative"),
        ("--heating -1", "not negative"),
        (&format!("{lab} --loss units.csv"), "unit of temperature"),
        (&format!("{lab} --loss s.csv"), "needs a unit"),
        ("--source s.csv --half-width 2", "outside the box"),
        ("--source odd.npy --half-width 5 --scheme graded", "is odd"),
        ("--loss odd.npy --half-width 5 --scheme graded", "every direction"),
        ("--source odd.npy", "--half-width"),
        ("--source s.csv --cells 10", "not a setting of a slab"),
        ("--lifetime 1 --rescale thermal", "drop --rescale"),
        ("--steady 1e-3", "a source or a loss"),
    ] {
        desk.run(words).exits(2).says(&[cause]);
    }
    for scheme in ["--scheme graded", "--dim 2 --backend cpu"] {
        desk.run(&format!("{scheme} --statistics fermi --hbar 2 --source s.csv --t-end 0.15"))
            .exits(0)
            .says(&["overfills"]);
    }
}

/// 39K, in SI units.
const MASS: f64 = 38.963_706_486_4 * 1.660_539_066_6e-27;
const HBAR: f64 = 6.626_070_15e-34 / TAU;
const POTASSIUM: &str = "--species 39K --scattering-length 100a0 --scheme graded --condensate off --n 8";

/// A made-up spectrum, against k in 1/µm.
fn occupancy(k: f64) -> f64 {
    30.0 * (-(k / 1.5).powi(2)).exp() * (1.0 + 0.5 * k * k)
}

fn n_k(k: f64) -> f64 {
    2e4 * occupancy(k) / TAU.powi(3)
}

#[test]
fn one_gas_is_the_same_as_n_k_as_occupancy_and_in_the_codes_units() {
    let desk = Desk::new();
    let blow_up = |text: String, words: &str, key: &str| {
        desk.write("t.csv", text);
        let summary = run(&desk, &format!("--initial t.csv --grading 0.3 --tolerance 1e-8 {words}"));
        assert_eq!(summary["warnings"], json!([]), "{words}");
        summary[key].as_f64().unwrap()
    };
    let in_lab = format!("{POTASSIUM} --t-end 10s");
    let nanokelvin = |k: f64| 1e9 * (HBAR * 1e6 * k).powi(2) / (2.0 * MASS * 1.380_649e-23);
    let as_occupancy = blow_up(
        table("Energy (nK),Occupancy", 200, 0.04, |k| [nanokelvin(k), occupancy(k)]),
        &in_lab,
        "blow_up_time_seconds",
    );
    let as_n_k = blow_up(
        table("k (1/um),n_k (um3)", 200, 0.04, |k| [k, n_k(k)]),
        &format!("{in_lab} --volume 2e4um3"),
        "blow_up_time_seconds",
    );

    let first = desk.rows::<Row>("a/spectrum.csv").into_iter().find(|row| row["k_per_um"] > 1.0).unwrap();
    assert!((first["n_k_um3"] / n_k(first["k_per_um"]) - 1.0).abs() < 1e-3, "{first:?}");
    // k²·n_k is largest where k⁴ − 2.5·k² = 4.5.
    assert!((desk.column("a", "peak_k_per_um")[0] - (1.25 + 6.0625_f64.sqrt()).sqrt()).abs() < 0.01);

    // With speeds in ħ/(m·µm) and densities in µm⁻³, the code's ħ is 2π, and its unit of time is this.
    let unit = 1.0 / (1e18 * 8.0 * PI * 5.291_772_109_03e-9_f64.powi(2) * 1e6 * HBAR / MASS);
    let bare = format!("--scheme graded --condensate off --n 8 --hbar {TAU} --t-end 100");
    let in_code =
        unit * blow_up(table("speed,f", 200, 0.04, |k| [k, occupancy(k) / TAU.powi(3)]), &bare, "blow_up_time");
    let errors = [as_occupancy / as_n_k - 1.0, in_code / as_n_k - 1.0];
    println!("one gas in three ways: {errors:?}");
    assert!(peak(errors) < 1e-6, "{errors:?}");
}

#[test]
fn noise_is_noted_and_does_not_choose_the_basis() {
    let desk = Desk::new();
    let noisy = |k: f64| n_k(k) * (1.0 + 0.04 * (977.0 * k * k).sin()) + 2e-4 * n_k(0.0) * (1531.0 * k * k).sin();
    let text = table("k (1/um),n_k (um3)", 150, 0.04, |k| [k, noisy(k)]);
    desk.write("t.csv", text.replace('\n', ",0.1\n").replacen(",0.1", ",n_k error (um3)", 1));
    let words = format!("{POTASSIUM} --initial t.csv --t-end 0.1ms --out a --force");
    let ran = desk.run(&format!("{words} --volume 2e4um3")).exits(0).says(&[
        "is negative in",
        "% of the energy",
        "grading 0.2,",
    ]);
    assert!(!ran.stderr.contains("warning"), "{}", ran.stderr);
    desk.run(&format!("{words} --volume 2e4um3 --density 1e12cm-3"))
        .exits(0)
        .says(&["warning: the initial table has the density 6.1"]);
    desk.run(&words).exits(2).says(&["--volume"]);
    desk.write("t.csv", "momentum,counts\n0,1\n1,0\n");
    desk.run(&words).exits(2).says(&["speed or k or energy", "f or occupancy or n_k"]);
}

const CLASSICAL: &str = "--statistics classical --scheme graded";

/// A table of a multiple of the unit Maxwellian in 3D.
fn maxwellian_table(column: &str, factor: f64, speeds: impl Iterator<Item = f64>) -> String {
    let row =
        |speed: f64| format!("{speed},{:e}\n", factor * (-0.5 * speed * speed).exp() / std::f64::consts::TAU.powf(1.5));
    format!("speed,{column}\n{}", speeds.map(row).collect::<String>())
}

fn last_of(desk: &Desk, column: &str) -> f64 {
    *desk.column("a", column).last().unwrap()
}

#[test]
fn a_slow_drive_is_not_steady_at_once() {
    let desk = Desk::new();
    desk.write("source.csv", maxwellian_table("rate", 1e-3, (0..=80).map(|index| 0.1 * f64::from(index))));
    desk.write("loss.csv", "speed,rate\n0,5e-4\n30,5e-4\n");
    let words = format!("{CLASSICAL} --steady 3e-3 --out a --force --json");
    let summary = desk.run(&format!("{words} --t-end 4e4 --source source.csv --loss loss.csv")).exits(0).json();
    assert_eq!(summary["status"], "steady");
    assert!((last_of(&desk, "mass") / 2.0 - 1.0).abs() < 3e-3, "{}", last_of(&desk, "mass"));
    for drive in ["--source source.csv", "--loss loss.csv", "--heating 1e-4"] {
        assert_eq!(desk.run(&format!("{words} --t-end 50 {drive}")).exits(0).json()["status"], "completed", "{drive}");
    }
}

#[test]
fn a_rate_is_zero_before_its_first_row() {
    let desk = Desk::new();
    desk.write("loss.csv", "speed,rate\n4,1\n10,1\n");
    // A share of 1.134e-3 of a Maxwellian is faster than 4.
    for (scheme, bound) in [("", 1e-2), ("--scheme frames --n 24 --backend cpu", 0.2)] {
        desk.run(&format!("{CLASSICAL} {scheme} --loss loss.csv --t-end 0.005 --out a --force")).exits(0);
        let lost = last_of(&desk, "mass_out");
        assert!((lost / (0.005 * 1.134e-3) - 1.0).abs() < bound, "{scheme}: {lost:e}");
    }
}

#[test]
fn a_narrow_loss_is_integrated_or_warned_of() {
    let desk = Desk::new();
    for half_width in [0.005, 0.05] {
        desk.write(
            "loss.csv",
            format!("speed,rate\n{},0\n1,{}\n{},0\n", 1.0 - half_width, 0.01 / half_width, 1.0 + half_width),
        );
        let words = format!("{CLASSICAL} --loss loss.csv --t-end 0.01 --out a --force");
        desk.run(&words).exits(0);
        assert!((last_of(&desk, "mass_out") / 4.84e-5 - 1.0).abs() < 3e-3, "{:e}", last_of(&desk, "mass_out"));
        desk.run(&format!("{words} --scheme frames --n 24 --backend cpu")).exits(0).says(&["detail between the nodes"]);
    }
}

#[test]
fn a_steep_table_with_few_rows_is_interpolated_in_its_logarithm() {
    let desk = Desk::new();
    desk.write("f.csv", maxwellian_table("f", 1.0, (0..12).map(|index| 0.01 * 600_f64.powf(f64::from(index) / 11.0))));
    desk.run(&format!("{CLASSICAL} --initial f.csv --t-end 0 --out a"))
        .exits(0)
        .says(&["so few rows", "through its values"]);
    assert!((last_of(&desk, "mass") - 1.0).abs() < 1e-4 && (last_of(&desk, "energy") - 1.5).abs() < 1e-4);
}

#[test]
fn a_loss_drains_a_condensate_from_a_row_near_zero_and_warns_of_a_later_one() {
    let desk = Desk::new();
    let gas = "--scheme graded --hbar-ratio 1.5 --atoms 1e4 --t-end 1 --out a --force";
    desk.run(&format!("{gas} --lifetime 10")).exits(0);
    let condensed = last_of(&desk, "condensate_mass");
    desk.write("loss.csv", "speed,rate\n1e-8,0.1\n30,0.1\n");
    desk.run(&format!("{gas} --loss loss.csv")).exits(0);
    assert!(condensed > 0.01 && (last_of(&desk, "condensate_mass") / condensed - 1.0).abs() < 1e-4, "{condensed}");
    desk.write("loss.csv", "speed,rate\n0.05,0.1\n30,0.1\n");
    desk.run(&format!("{gas} --loss loss.csv --t-end 0")).exits(0).says(&["nothing from a condensate"]);
}

#[test]
fn a_loss_whose_curve_is_in_doubt_is_warned_of() {
    let desk = Desk::new();
    for (rows, is_in_doubt) in
        [("0,1e-3\n2,1e-2\n4,0.1\n6,1\n", true), ("0,0\n1,1\n9,1\n", true), ("0,0\n9,1\n", false)]
    {
        desk.write("loss.csv", format!("speed,rate\n{rows}"));
        let ran = desk.run(&format!("{CLASSICAL} --loss loss.csv --t-end 0")).exits(0);
        assert_eq!(ran.stderr.contains("--loss has so few rows"), is_in_doubt, "{rows}");
    }
}
