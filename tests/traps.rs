//! A gas in a trap, against closed forms, other programs and an experiment.

mod common;

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

use common::{Desk, peak};
use serde_json::{Value, json};

const RUBIDIUM: &str = "--species 87Rb --scattering-length 100a0";

/// The mass of an atom of 87Rb, in kilograms. All the constants here are in SI units.
const MASS: f64 = 86.909_180_531 * 1.660_539_066_6e-27;
const BOLTZMANN: f64 = 1.380_649e-23;
const CROSS_SECTION: f64 = 8.0 * PI * 5.291_772_109e-9 * 5.291_772_109e-9;

type Row = HashMap<String, f64>;

/// Makes the run `a`, checks its budget of atoms, and returns its rows.
#[track_caller]
fn run(desk: &Desk, words: &str) -> Vec<Row> {
    desk.run(&format!("{words} --out a --force")).exits(0);
    let rows: Vec<Row> = desk.rows("a/diagnostics.csv");
    let accounted = |row: &Row| {
        row["atoms"] + row.iter().filter(|(name, _)| name.starts_with("lost_")).map(|(_, lost)| lost).sum::<f64>()
    };
    let drift = peak(rows.iter().map(|row| accounted(row) / accounted(&rows[0]) - 1.0));
    println!("{} steps, and the budget is off by {drift:.1e}: {words}", rows.len());
    assert!(drift < 1e-5, "{words}: the atoms left and lost are off by {drift:e}");
    rows
}

fn at(rows: &[Row], t: f64) -> &Row {
    rows.iter().find(|row| (row["t_seconds"] - t).abs() <= 1e-9 * t).unwrap_or_else(|| panic!("no step at {t}"))
}

fn seconds(times: impl IntoIterator<Item = f64>) -> String {
    times.into_iter().map(|t| format!("{t}s")).collect::<Vec<_>>().join(",")
}

/// The regularised incomplete gamma function, for a whole or half-whole order.
fn incomplete_gamma(order: f64, x: f64) -> f64 {
    let mut factorial = if order.fract() == 0.0 { 1.0 } else { PI.sqrt() };
    let mut factor = order;
    while factor > 0.0 {
        factorial *= factor;
        factor -= 1.0;
    }
    let mut term = x.powf(order) * (-x).exp() / factorial;
    let mut sum = 0.0;
    for index in 1..200 {
        sum += term;
        term *= x / (order + f64::from(index));
    }
    sum
}

#[test]
fn the_first_rates_of_evaporation_are_luitens() {
    let desk = Desk::new();
    let thermal = BOLTZMANN * 1e-6;
    let harmonic_volume = (TAU * thermal / (MASS * (TAU * 100.0).powi(2))).powf(1.5);
    for (trap, order, volume) in
        [("harmonic --trap-frequency 100Hz", 3.0, harmonic_volume), ("box --volume 1e6um3", 1.5, 1e-12)]
    {
        for eta in [4.0, 7.0, 10.0] {
            let gas = format!("{RUBIDIUM} --statistics classical --atoms 1e5 --temperature 1uK");
            let rows = run(&desk, &format!("{gas} --trap {trap} --depth {eta}uK --t-end 1us"));
            let [first, last] = [&rows[0], &rows[rows.len() - 1]];
            let lost = last["lost_evaporation"];
            let energy = |row: &Row| row["atoms"] * row["thermal_energy_nk"] / 1e3;

            let p = |more: f64| incomplete_gamma(order + more, eta);
            let ratio = eta - (order + 1.0) * p(1.0) / p(0.0);
            let density = 1e5 / (volume * p(0.0));
            let rate = density * CROSS_SECTION * (8.0 * thermal / (PI * MASS)).sqrt() * (-eta).exp() * ratio;
            let carried = eta + 1.0 - p(2.0) / (p(0.0) * ratio);
            let errors = [
                lost / (1e5 * rate * 1e-6) - 1.0,
                (energy(first) - energy(last)) / (1e5 * rate * 1e-6 * carried) - 1.0,
            ];
            println!("Luiten, {trap}, η = {eta}: {:.1e}, {:.1e}", errors[0], errors[1]);
            assert!(peak(errors) < 1e-3, "{trap}, η = {eta}: {errors:?}");
        }
    }
}

#[test]
fn three_body_loss_is_that_of_a_gaussian_cloud_and_of_a_pure_condensate() {
    let desk = Desk::new();
    let omega = TAU * 100.0;
    let hbar = 1.054_571_817e-34;
    let thermal_peak = 1e7 * (MASS * omega * omega / (TAU * BOLTZMANN * 1e-6)).powf(1.5);
    let scattering_length = 5.291_772_109e-9;
    let mu = 0.5 * hbar * omega * (15e7 * scattering_length * (MASS * omega / hbar).sqrt()).powf(0.4);
    let condensed_peak = mu * MASS / (4.0 * PI * hbar * hbar * scattering_length);
    for (gas, mean_square) in [
        ("--statistics classical --temperature 1uK", thermal_peak.powi(2) / 27_f64.sqrt()),
        ("--temperature 3nK", condensed_peak.powi(2) * 8.0 / 21.0 / 6.0),
    ] {
        let trap = "--trap harmonic --trap-frequency 100Hz --depth 30uK --three-body 4e-29cm6/s --t-end 1us";
        let rows = run(&desk, &format!("{RUBIDIUM} --atoms 1e7 {gas} {trap}"));
        let error = rows[rows.len() - 1]["lost_three_body"] / (1e7 * 1e-6 * 4e-41 * mean_square) - 1.0;
        assert!(error.abs() < 1e-3, "{gas}: {error}");
    }
}

/// The flags of a case of `evaporation.csv`, whose ramp it writes.
fn reference_case(desk: &Desk, name: &str) -> String {
    let harmonic = "--trap harmonic --ramp r.csv --ramp-shape exponential";
    let (words, ramp) = match name {
        "knife" => return "--case knife".to_owned(),
        "ideal" => (format!("{RUBIDIUM} --atoms 3e6 --temperature 2uK --mean-field off"), "0,12,100\n8,0.6,100"),
        "opening" => (
            "--species 23Na --scattering-length 52a0 --atoms 2e6 --temperature 12uK --lifetime 10s".to_owned(),
            "0,100,800\n4,2,120",
        ),
        "quench" => (format!("{RUBIDIUM} --atoms 1.2e6 --temperature 0.5uK"), "0,1.2,50\n2,1.2,50"),
        "fermi" => (
            "--species 40K --scattering-length 174a0 --atoms 1e6 --temperature 6uK --lifetime 30s".to_owned(),
            "0,40,400\n6,1,150",
        ),
        _ => {
            let [x, y, z] = [60.0, 85.0, 130.0].map(|frequency| frequency / 5_f64.sqrt());
            let header = "t (s),depth (uK),frequency_x (Hz),frequency_y (Hz),frequency_z (Hz)";
            desk.write("r.csv", format!("{header}\n0,30,60,85,130\n3,6,{x},{y},{z}"));
            return format!("{RUBIDIUM} --statistics classical --atoms 1e6 --temperature 5uK {harmonic}");
        }
    };
    desk.write("r.csv", format!("t (s),depth (uK),frequency (Hz)\n{ramp}"));
    format!("{words} {harmonic}")
}

#[test]
fn whole_ramps_are_those_of_another_program() {
    let desk = Desk::new();
    let known: Vec<(String, f64, f64, f64, f64, f64)> = common::reference("evaporation.csv");
    let mut missed = Vec::new();
    for case in known.chunk_by(|a, b| a.0 == b.0) {
        let times = seconds(case.iter().map(|row| row.1));
        let rows = run(&desk, &format!("{} --snapshot-times {times}", reference_case(&desk, &case[0].0)));
        for &(ref name, t, atoms, condensed, energy, _) in case {
            let row = at(&rows, t);
            let of_condensed =
                if condensed > 0.0 { row["condensate_atoms"] / condensed - 1.0 } else { row["condensate_atoms"] };
            let errors = [row["atoms"] / atoms - 1.0, row["thermal_energy_nk"] / energy - 1.0, of_condensed];
            println!("{name} at {t} s: {:.1e}, {:.1e}, {:.1e}", errors[0], errors[1], errors[2]);
            if peak([errors[0] / 2e-3, errors[1] / 2e-3, errors[2] / 5e-3]) > 1.0 {
                missed.push((name, t, errors));
            }
        }
    }
    assert!(missed.is_empty(), "{missed:?}");
}

#[test]
fn a_half_condensed_gas_rests_and_comes_back_from_a_slow_squeeze() {
    let desk = Desk::new();
    let gas = format!("{RUBIDIUM} --trap harmonic --atoms 1e6 --temperature 310nK --depth 1mK");
    desk.write("r.csv", "t (s),frequency (Hz)\n0,100\n200,200\n400,100");
    for (words, bound) in [("--trap-frequency 100Hz --t-end 10s", 1e-4), ("--ramp r.csv", 1e-3)] {
        let rows = run(&desk, &format!("{gas} {words}"));
        let [first, last] = [&rows[0], &rows[rows.len() - 1]];
        assert!((0.4..0.6).contains(&(first["condensate_atoms"] / first["atoms"])), "{first:?}");
        let change =
            peak(["atoms", "condensate_atoms", "thermal_energy_nk"].map(|name| last[name] / first[name] - 1.0));
        println!("a half-condensed gas, {words}: {change:.1e}");
        assert!(change < bound, "{words}: {change:e}");
    }
}

#[test]
fn a_closed_box_condenses_as_the_graded_scheme_has_it() {
    let desk = Desk::new();
    let times = [0.5e-3, 1e-3, 1.5e-3, 2e-3, 3e-3, 6e-3];
    let gas = format!("{RUBIDIUM} --atoms 1e6 --temperature 300nK --t-end 6ms --snapshot-times {}", seconds(times));
    let rows = run(&desk, &format!("{gas} --trap box --volume 2000um3 --depth 1mK --initial maxwellian"));
    desk.run(&format!("{gas} --scheme graded --density 5e14cm-3 --n 8 --out b")).exits(0);
    let graded: Vec<Row> = desk.rows("b/diagnostics.csv");
    let gap = peak(times.map(|t| at(&rows, t)["condensate_atoms"] / 1e6 - at(&graded, t)["condensate_mass"]));
    println!("a closed box: {gap:.1e} of the mass");
    assert!(gap < 1e-3 && at(&graded, 6e-3)["condensate_mass"] > 0.3);
}

fn beams(directions: &[Value]) -> Value {
    let beam = |direction| json!({"power": "3W", "waist": "50um", "wavelength": "1064nm", "direction": direction});
    json!({"trap": "beams", "polarizability": "687.3au", "beams": directions.iter().map(beam).collect::<Vec<_>>()})
}

#[test]
fn beams_lose_atoms_as_a_direct_simulation_does() {
    let desk = Desk::new();
    desk.write("r.csv", "t (s),power (W)\n0,3\n2,0.15");
    let known: Vec<(usize, f64, f64, f64, f64, f64)> = common::reference("beams.csv");
    for (count, temperature, bound) in [(2, 15, 0.15), (1, 12, 0.2)] {
        desk.write("c.json", beams(&[json!("x"), json!([0, 1, 0])][..count]).to_string());
        let case: Vec<_> = known.iter().filter(|row| row.0 == count).collect();
        let gas = format!("{RUBIDIUM} --statistics classical --atoms 3e5 --temperature {temperature}uK");
        let times = format!("--t-end {}s --snapshot-times 0.5s,1s,1.5s", case[case.len() - 1].1);
        let rows = run(&desk, &format!("--config c.json {gas} --ramp r.csv --ramp-shape exponential {times}"));
        for &(_, t, depth, atoms, ..) in case {
            let errors = [at(&rows, t)["depth_nk"] / (1e3 * depth) - 1.0, at(&rows, t)["atoms"] / atoms - 1.0];
            println!("{count} beams at {t} s: depth {:.1}%, atoms {:.1}%", 100.0 * errors[0], 100.0 * errors[1]);
            assert!(errors[0].abs() < 0.02 && errors[1].abs() < bound, "{count} beams at {t} s: {errors:?}");
        }
    }
}

#[test]
fn a_weightless_beam_has_the_textbook_depth_and_frequencies_in_any_direction() {
    let desk = Desk::new();
    let waists = [40e-6, 90e-6];
    let depth = 687.3 * 1.648_777e-41 * 3.0 / (PI * waists[0] * waists[1] * 8.854_188e-12 * 299_792_458.0);
    let axial: f64 = waists.iter().map(|waist| depth / MASS * (1064e-9 / (PI * waist * waist)).powi(2)).sum();
    let expected = [axial, 4.0 * depth / (MASS * waists[1] * waists[1]), 4.0 * depth / (MASS * waists[0] * waists[0])];
    for direction in [json!("z"), json!([1, -2, 0.5])] {
        let mut config = beams(&[direction]);
        config["beams"][0]["waist"] = json!(["40um", "90um"]);
        config["beams"][0]["focus"] = json!("10,20,-30um");
        desk.write("c.json", config.to_string());
        let rows =
            run(&desk, &format!("--config c.json {RUBIDIUM} --gravity off --atoms 1e3 --temperature 10nK --t-end 0"));
        let trap = &desk.json("a/summary.json")["first_trap"];
        assert!((trap["depth_nk"].as_f64().unwrap() * 1e-9 * BOLTZMANN / depth - 1.0).abs() < 3e-3, "{trap}");
        for (axis, square) in expected.into_iter().enumerate() {
            assert!(
                (TAU * trap["frequencies_hz"][axis].as_f64().unwrap() / square.sqrt() - 1.0).abs() < 1e-4,
                "{trap}"
            );
        }
        assert!((rows[0]["temperature_nk"] - 10.0).abs() < 1e-3);
    }
}

#[test]
fn the_experiment_of_mellado_munoz_is_followed() {
    let desk = Desk::new();
    let row = |index: i32| {
        let t = 0.05 * f64::from(index);
        format!("{t},{},{}\n", 136.0 - 56.0 * t, 1334.0 * (1.0 - 56.0 * t / 136.0).powf(2.79))
    };
    desk.write("r.csv", "t (s),frequency (Hz),depth (nK)\n".to_owned() + &(0..=20).map(row).collect::<String>());
    let gas = "--species 87Rb --scattering-length 100.4a0 --atoms 55993 --temperature 239.2nK";
    let rows = run(&desk, &format!("{gas} --trap harmonic --ramp r.csv --lifetime 3.97s --three-body 3.5e-29cm6/s"));
    // These are from Fig. 2 of Phys. Rev. Lett. 125, 020403.
    for (t, atoms, share) in
        [(0.2, 46986.0, 0.083), (0.5, 33215.0, 0.292), (0.8, 23818.0, 0.541), (1.0, 20228.0, 0.640)]
    {
        let row = at(&rows, t);
        let errors = [row["atoms"] / atoms - 1.0, row["condensate_atoms"] / row["atoms"] - share];
        println!("the experiment at {t} s: atoms {:.1}%, share {:.3}", 100.0 * errors[0], errors[1]);
        assert!(errors[0].abs() < 0.12 && errors[1].abs() < 0.05, "{t} s: {errors:?}");
    }
}

#[test]
fn a_jump_of_the_depth_spills_the_atoms_above_it() {
    let desk = Desk::new();
    desk.write("r.csv", "time;Depth\nms;uK\n0;20\n1;20\n1;3\n2;3\n2;20\n500;20");
    let gas = "--species 87Rb --scattering-length 0a0 --statistics classical --atoms 1e5 --temperature 1uK";
    let rows = run(&desk, &format!("{gas} --trap harmonic --trap-frequency 100Hz --ramp r.csv"));
    for t in [1e-3, 0.5] {
        assert!((at(&rows, t)["atoms"] / (1e5 * incomplete_gamma(3.0, 3.0)) - 1.0).abs() < 1e-5, "{t}");
        let energy = 3e3 * incomplete_gamma(4.0, 3.0) / incomplete_gamma(3.0, 3.0);
        assert!((at(&rows, t)["thermal_energy_nk"] / energy - 1.0).abs() < 1e-4, "{t}");
    }
}

#[test]
fn a_fermi_sea_that_is_full_to_the_rim_holds_its_levels_and_takes_few_steps() {
    let desk = Desk::new();
    desk.write("c.json", random_problem(282).to_string());
    desk.write("up.csv", "t (s),depth (nK)\n0,2900\n0.01,400\n1,200\n1.5,400");
    let rows = run(&desk, "--config c.json --ramp up.csv --trap-frequency 500Hz --snapshot-times 1s --tolerance 1e-7");
    // A harmonic trap has (depth/ħω)³/6 levels, and ħω is 23.996 nK.
    let levels = (200.0_f64 / 23.996).powi(3) / 6.0;
    for t in [1.0, 1.5] {
        assert!((at(&rows, t)["atoms"] / levels - 1.0).abs() < 1e-2, "{:?}", at(&rows, t));
    }
    assert!(rows.len() < 10_000, "{}", rows.len());
    assert!(desk.run("--config c.json --json").exits(0).json()["steps"].as_u64().unwrap() < 1000);
}

#[test]
fn the_built_in_case_ends_nearly_pure_with_no_warning_and_resumes_exactly() {
    let desk = Desk::new();
    let rows = run(&desk, "--case evaporate --snapshot-times 2.7s");
    let last = &rows[rows.len() - 1];
    assert!(last["condensate_atoms"] > 0.9 * last["atoms"], "{last:?}");
    assert_eq!(desk.json("a/summary.json")["warnings"], json!([]));
    desk.run("--case evaporate --snapshot-times 2.7s --t-end 2.7s --threads 1 --out b").exits(0);
    desk.run("resume b --t-end 3s").exits(0);
    desk.assert_same_run("a", "b");
    assert_eq!(desk.text("b/report.html").matches("<svg").count(), 6);
}

#[test]
fn a_trap_sweeps_and_gets_a_fair_error_bar() {
    let desk = Desk::new();
    let quench = reference_case(&desk, "quench");
    desk.run(&format!("sweep {quench} --splines 8 --tolerance 1e-3 --param atoms --values 1e6,1.2e6 --out s")).exits(0);
    assert!(desk.text("s/sweep.csv").lines().next().unwrap().contains("condensate_atoms"));
    let figure = &desk.run("check s/run-002 --json").exits(0).json()["figures"]["condensate_atoms"];
    let ratio = figure["error"].as_f64().unwrap() / (figure["value"].as_f64().unwrap() - 2.7066e5).abs();
    assert!((0.5..10.0).contains(&ratio), "{figure}");
}

#[test]
fn each_limit_of_the_model_has_its_warning() {
    let desk = Desk::new();
    desk.write("fast.csv", "t (ms),frequency (Hz)\n0,100\n5,300");
    desk.write("open.csv", "t (s),power (W)\n0,3\n0.5,0");
    desk.write("low.csv", "t (s),depth (nK)\n0,2000\n1,60");
    let trap = |words: &str| {
        format!(
            "{RUBIDIUM} --trap harmonic --trap-frequency 100Hz --atoms 1e5 --depth 9uK --temperature 1uK --t-end 1ms {words}"
        )
    };
    for (words, kind) in [
        (trap("--atoms 1e8 --temperature 3uK"), "hydrodynamic"),
        (trap("--ramp fast.csv"), "not-adiabatic"),
        (trap("--temperature 10nK"), "discrete-levels"),
        (trap("--atoms 500 --temperature 20nK"), "not-thomas-fermi"),
        (trap("--scattering-length 400a0 --temperature 100nK"), "thermal-mean-field"),
        (trap("--scattering-length 2000a0"), "beyond-s-wave"),
        (trap("--atoms 1e6 --temperature 200nK --ramp low.csv --t-end 1s"), "condensate-spills"),
        (trap("--species 40K --temperature 20nK --ramp low.csv --t-end 1s"), "fermi-sea-spills"),
        ("--case evaporate --splines 14 --t-end 1ms".to_owned(), "under-resolved"),
        ("--case evaporate --ramp open.csv --ramp-shape linear --tolerance 1e-5".to_owned(), "trap-opened"),
    ] {
        let summary = desk.run(&format!("{words} --json")).exits(0).json();
        assert!(
            summary["warnings"].as_array().unwrap().iter().any(|warning| warning["kind"] == kind),
            "{kind}: {summary}"
        );
        assert_eq!(summary["status"], if kind == "trap-opened" { kind } else { "completed" });
    }
}

#[test]
fn a_trap_that_cannot_be_meant_is_refused_with_the_cause() {
    let desk = Desk::new();
    for (case, ramp, cause) in [
        ("knife", "t (s),depth (uK)\n0,12\n2,5\n1,3", "sort it"),
        ("knife", "t,depth\n0,12\n2,5", "needs a unit"),
        ("knife", "t (s),depth (uK),power (W)\n0,12,1\n2,5,1", "sets nothing in this trap"),
        ("knife", "t (s),dept (uK)\n0,12\n2,5", "dept"),
        ("knife", "t (s),depth (uK),frequency (Hz)\n0,12,100\n1,12,100\n1,12,50", "jumps"),
        ("knife", "t (s),depth (uK)\n0,12\n2,0", "exponential"),
        ("knife", "t (s),depth (uK),scattering_length (a0)\n0,12,-5\n2,5,-5", "--mean-field off"),
        ("evaporate", "t (s),power_3 (W)\n0,3\n2,1", "sets nothing in this trap"),
        ("evaporate", "t (s),power (mW)\n0,3\n2,1", "against gravity"),
    ] {
        desk.write("r.csv", ramp);
        desk.run(&format!("--case {case} --ramp r.csv")).exits(2).says(&[cause]);
    }
    desk.write("blue.json", desk.run("cases evaporate").stdout.replace("1064nm", "532nm"));
    for (words, cause) in [
        ("--config blue.json", "blue-detuned"),
        ("--case evaporate --polarizability -200au", "blue-detuned"),
        ("--case evaporate --species 174Yb", "--polarizability"),
        ("--case evaporate --depth 1uK", "no setting depth"),
        ("--case knife --cells 20", "--cells is not a setting"),
        ("--case knife --scheme frames", "--scheme is not a setting"),
        ("--case knife --backend gpu", "CPU only"),
        ("--trap harmonic", "--species"),
        ("optimise --case bose3d", "--trap"),
        ("optimise --case knife --species 40K --goal condensate", "only bosons"),
    ] {
        desk.run(words).exits(2).says(&[cause]);
    }
}

#[test]
fn optimise_finds_three_times_the_condensate_and_its_ramp_repeats_it() {
    let desk = Desk::new();
    let summary = desk.run("optimise --case knife --out best --json").exits(0).json();
    let condensed = summary["condensate_atoms"].as_f64().unwrap();
    println!("optimise: {}", summary["optimum"]);
    assert!(condensed >= 470_000.0 && summary["condensed_share"].as_f64().unwrap() >= 0.8, "{summary}");
    assert!(summary["optimum"]["sensitivity"][0]["change"].as_f64().unwrap() < 0.0);
    assert!(desk.text("best/report.html").contains("The best ramp and the starting one"));
    run(&desk, "--case knife --ramp best/ramp.csv");
    desk.assert_same_run("a", "best");
}

#[test]
#[cfg(unix)]
fn an_interrupted_search_keeps_its_best_so_far() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let desk = Desk::new();
    let mut command = desk.program(common::BINARY, "optimize --case knife --goal degeneracy --keep 1e6 --out best");
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().starts_with("search")));
    assert!(Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap().success());
    assert!(lines.any(|line| line.unwrap().contains("best ramp so far")));
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(desk.json("best/summary.json")["optimum"]["interrupted"], true);
    assert!(desk.text("best/ramp.csv").contains("depth (uK)"));
}

/// A linear congruential generator, so that each seed names one problem for ever.
struct Dice(u64);

impl Dice {
    fn share(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// A random number between two bounds, spread evenly in the logarithm.
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low * (high / low).powf(self.share())
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[(self.share() * choices.len() as f64) as usize]
    }
}

fn random_problem(seed: u64) -> Value {
    let mut dice = Dice(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let kind = dice.pick(&["harmonic", "harmonic", "harmonic", "box", "beams"]);
    let temperature = dice.between(0.02, 50.0);
    let mut config = json!({
        "trap": kind,
        "species": dice.pick(&["87Rb", "23Na", "133Cs", "6Li", "40K"]),
        "scattering_length": format!("{}a0", dice.between(5.0, 1000.0)),
        "atoms": dice.between(1e3, 1e8),
        "temperature": format!("{temperature}uK"),
        "ramp_shape": dice.pick(&["linear", "exponential"]),
        "tolerance": 1e-5,
    });
    for (key, value) in [
        ("statistics", "classical".to_owned()),
        ("mean_field", "off".to_owned()),
        ("lifetime", format!("{}s", dice.between(0.3, 100.0))),
        ("three_body", format!("{}cm6/s", dice.between(1e-30, 1e-27))),
    ] {
        if dice.share() < 0.3 {
            config[key] = value.into();
        }
    }
    let mut times = vec![0.0];
    let mut levels =
        vec![if kind == "beams" { dice.between(0.1, 20.0) } else { temperature * dice.between(1.5, 100.0) }];
    let mut frequencies = vec![dice.between(10.0, 2000.0)];
    for row in 0..1 + (3.0 * dice.share()) as usize {
        let is_jump = kind != "beams" && row == 1 && dice.share() < 0.5;
        times.push(times[row] + if is_jump { 0.0 } else { dice.between(0.003, 10.0) });
        levels.push(levels[row] * dice.between(0.03, 4.0));
        frequencies.push(frequencies[row] * if is_jump { 1.0 } else { dice.between(0.3, 2.5) });
    }
    match kind {
        "harmonic" => config["ramp"] = json!({"t (s)": times, "depth (uK)": levels, "frequency (Hz)": frequencies}),
        "box" => {
            config["ramp"] = json!({"t (s)": times, "depth (uK)": levels});
            config["volume"] = format!("{}um3", dice.between(1e4, 1e8)).into();
        }
        _ => {
            config["ramp"] = json!({"t (s)": times, "power (W)": levels});
            let beam = |_| {
                let waists = [0; 2].map(|_| format!("{}um", dice.between(20.0, 100.0)));
                let direction = [1.0, 1.0, 0.2].map(|size| size * (dice.share() - 0.5));
                json!({"waist": waists, "wavelength": "1064nm", "direction": direction})
            };
            config["beams"] = (0..1 + seed % 3).map(beam).collect();
        }
    }
    config
}

fn random_ramps_end_or_are_refused(seeds: std::ops::Range<u64>) {
    let desk = Desk::new();
    let mut refused = 0;
    let mut failed = Vec::new();
    for seed in seeds.clone() {
        let config = random_problem(seed);
        desk.write("c.json", config.to_string());
        let ran = desk.run("--config c.json --threads 1 --out a --force --json");
        if ran.code == Some(3) {
            println!("{seed}: {config}");
        }
        match ran.code {
            Some(0) => println!(
                "{seed}: {} steps, budget {:.0e}",
                ran.json()["steps"],
                ran.json()["budget_error"].as_f64().unwrap()
            ),
            Some(2) if ran.stderr.contains("; ") => refused += 1,
            _ => failed.push(format!("{seed}: {config}\n{}", ran.stderr.lines().last().unwrap_or_default())),
        }
    }
    println!("{refused} of {} were refused", seeds.end - seeds.start);
    assert!(failed.is_empty(), "{}", failed.join("\n"));
    assert!(3 * refused < seeds.end - seeds.start);
}

#[test]
fn twenty_random_ramps_end_or_are_refused() {
    random_ramps_end_or_are_refused(0..20);
}

#[test]
#[ignore = "takes minutes: cargo test --test traps -- --ignored"]
fn three_hundred_random_ramps_end_or_are_refused() {
    random_ramps_end_or_are_refused(0..300);
}

/// 1e6 atoms of 87Rb at 10 µK in a beam along x, and one along y whose focus is higher by `lift`.
fn crossed(desk: &Desk, lift: &str, ramp: Value) -> Value {
    let beam = |direction: &str, focus: &str| json!({"waist": "50um", "wavelength": "1064nm", "direction": direction, "focus": focus});
    let beams = [beam("x", "0,0,0um"), beam("y", &format!("0,0,{lift}"))];
    desk.write(
        "c.json",
        json!({"trap": "beams", "atoms": 1e6, "temperature": "10uK", "beams": beams, "ramp": ramp}).to_string(),
    );
    desk.run(&format!("--config c.json {RUBIDIUM} --out a --force --json")).exits(0).json()
}

#[test]
fn a_ramp_whose_ends_look_alike_is_surveyed_between_them() {
    let desk = Desk::new();
    let atoms = |rows: i32| {
        let line = |from: f64, to: f64| {
            (0..=rows).map(|row| from + (to - from) * f64::from(row) / f64::from(rows)).collect::<Vec<_>>()
        };
        let ramp = json!({"t (s)": line(0.0, 2.0), "power_1 (W)": line(2.0, 0.5), "power_2 (W)": line(0.5, 2.0)});
        crossed(&desk, "0um", ramp)["atoms"].as_f64().unwrap()
    };
    let [two, three, many] = [1, 2, 64].map(atoms);
    println!("{two}, {three}, {many}");
    assert!((two / many - 1.0).abs() < 2e-3 && (three / many - 1.0).abs() < 2e-3, "{two}, {three}, {many}");
}

#[test]
fn atoms_stay_in_their_own_well_and_leave_when_it_opens() {
    let desk = Desk::new();
    let ramp =
        |first: f64, second: f64| json!({"t (s)": [0, 1], "power_1 (W)": [2, first], "power_2 (W)": [0, second]});
    let alone = crossed(&desk, "1mm", ramp(0.0, 0.0));
    for lift in ["1mm", "-1mm"] {
        let summary = crossed(&desk, lift, ramp(0.0, 2.0));
        assert_eq!(summary["status"], "trap-opened");
        assert!((summary["t"].as_f64().unwrap() - alone["t"].as_f64().unwrap()).abs() < 1e-3);
        assert!(summary["warnings"].as_array().unwrap().iter().any(|warning| warning["kind"] == "trap-opened"));
    }
    // A brighter beam that is far away changes nothing, and one that crosses takes the atoms in.
    let [dark, far, near] = [("1mm", 0.0), ("1mm", 4.0), ("0um", 4.0)].map(|(lift, second)| {
        let summary = crossed(&desk, lift, ramp(1.0, second));
        assert_eq!(summary["status"], "completed");
        summary["last_trap"]["frequencies_hz"][2].as_f64().unwrap()
    });
    assert!((far / dark - 1.0).abs() < 1e-6 && near > 2.0 * dark, "{dark}, {far}, {near}");
}

#[test]
fn a_condensate_that_attracts_itself_collapses() {
    let desk = Desk::new();
    desk.write("ramp.csv", "t (s),depth (uK)\n0,12\n40,0.8\n");
    let gas = "--trap harmonic --species 85Rb --scattering-length -20a0 --mean-field off --atoms 3e6 --temperature 2uK";
    let ran = desk.run(&format!("{gas} --trap-frequency 100Hz --ramp ramp.csv --json")).exits(0).says(&["collapse"]);
    let oscillator_length = (1.054_571_817e-34_f64 / (84.911_79 * 1.660_539e-27 * TAU * 100.0)).sqrt();
    let critical = 0.575 * oscillator_length / (20.0 * 5.291_772e-11);
    let condensed = ran.json()["condensate_atoms"].as_f64().unwrap();
    assert_eq!(ran.json()["status"], "collapsed");
    assert!((1.0..1.2).contains(&(condensed / critical)), "{condensed} is not {critical}");
    let homogeneous =
        "--species 85Rb --scattering-length -200a0 --density 4e14cm-3 --temperature 300nK --scheme graded";
    desk.run(&format!("{homogeneous} --t-end 5ms")).exits(0).says(&["makes collapse"]);
}

#[test]
fn a_second_well_behind_a_high_barrier_is_warned_of() {
    let desk = Desk::new();
    let ramp = json!({"t (s)": [0, 2], "power_1 (W)": [3, 1], "power_2 (W)": [1, 3]});
    for (focus, is_apart) in [("8000,0,0um", true), ("0,60,0um", true), ("500,0,0um", false)] {
        let beam = |focus: &str| json!({"waist": "30um", "wavelength": "1064nm", "direction": "x", "focus": focus});
        let beams = [beam("0,0,0um"), beam(focus)];
        desk.write(
            "c.json",
            json!({"trap": "beams", "atoms": 1e5, "temperature": "8uK", "beams": beams, "ramp": ramp}).to_string(),
        );
        let ran = desk.run(&format!("--config c.json {RUBIDIUM} --statistics classical --tolerance 1e-5")).exits(0);
        assert_eq!(ran.stderr.contains("a second well"), is_apart, "{focus}: {}", ran.stderr);
    }
}
