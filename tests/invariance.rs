//! Changes that must not matter, on seeded random inputs of every model.

mod common;

use std::f64::consts::TAU;

use common::{Desk, plain_npy, relative_error, seeded};
use proptest::prelude::*;
use serde_json::{Value, json};

/// Runs a config in the folder `name`, and returns its summary.
fn run(desk: &Desk, name: &str, config: &Value, words: &str) -> Value {
    desk.write(&format!("{name}.json"), config.to_string());
    desk.run(&format!("--config {name}.json --out {name} --force {words}")).exits(0);
    desk.json(&format!("{name}/summary.json"))
}

fn with(config: &Value, more: Value) -> Value {
    let mut config = config.clone();
    config.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    config
}

fn beam(watts: f64, angle: f64) -> Value {
    json!({"power": format!("{watts}W"), "waist": "50um", "wavelength": "1064nm", "direction": [angle.cos(), angle.sin(), 0]})
}

fn trap(more: Value) -> Value {
    let gas = json!({"species": "87Rb", "scattering_length": "100a0", "atoms": 1e6, "statistics": "classical", "tolerance": 1e-5});
    with(&gas, more)
}

fn atoms_left(config: &Value) -> f64 {
    run(&Desk::new(), "a", config, "")["atoms"].as_f64().unwrap()
}

/// How far the last states of two configs are apart, relative to their peak.
fn difference(a: &Value, b: &Value) -> f64 {
    let desk = Desk::new();
    run(&desk, "a", a, "");
    run(&desk, "b", b, "");
    relative_error(&desk.array("a/final.npy"), &desk.array("b/final.npy"))
}

fn uniform(hbar: f64) -> Value {
    json!({"dim": 2, "n": 24, "half_width": 6, "hbar": hbar, "scheme": "frames", "temperature": [1.2, 0.8], "backend": "cpu"})
}

fn graded(hbar: f64) -> Value {
    json!({"scheme": "graded", "hbar": hbar, "n": 16})
}

fn slab(hbar: f64) -> Value {
    with(&uniform(hbar), json!({"cells": 6, "length": 4, "boundary": "specular"}))
}

proptest! {
    #![proptest_config(seeded(3))]

    #[test]
    fn a_redundant_row_of_a_ramp_changes_nothing(powers in prop::array::uniform4(0.5..2.5_f64), share in 0.2..0.8_f64) {
        let between = |from: f64, to: f64| from + share * (to - from);
        let [a, b, c, d] = powers;
        let beams = trap(json!({"trap": "beams", "temperature": "10uK", "beams": [beam(1.0, 0.0), beam(1.0, 0.25 * TAU)]}));
        let short = json!({"t (s)": [0, 2], "power_1 (W)": [a, b], "power_2 (W)": [c, d]});
        let long = json!({"t (s)": [0, 2.0 * share, 2], "power_1 (W)": [a, between(a, b), b], "power_2 (W)": [c, between(c, d), d]});
        let [short, long] = [short, long].map(|ramp| atoms_left(&with(&beams, json!({"ramp": ramp}))));
        println!("beams: {:.1e}", short / long - 1.0);
        prop_assert!((short / long - 1.0).abs() < 5e-3, "{short} and {long}");
    }

    #[test]
    fn a_ramp_is_the_same_in_other_units_and_rows(depth in 1.0..6.0_f64, hertz in 60.0..200.0_f64) {
        let harmonic = trap(json!({"trap": "harmonic", "temperature": "2uK", "tolerance": 1e-8}));
        let plain = json!({"t (s)": [0, 2], "depth (uK)": [12, depth], "frequency (Hz)": [100, hertz]});
        let other = json!({
            "time (ms)": [0, 1000, 2000],
            "depth (nK)": [12e3, 6e3 + 500.0 * depth, 1e3 * depth],
            "frequency (rad/s)": [100.0 * TAU, TAU * (50.0 + 0.5 * hertz), TAU * hertz],
        });
        let [plain, other] = [plain, other].map(|ramp| atoms_left(&with(&harmonic, json!({"ramp": ramp}))));
        prop_assert!((plain / other - 1.0).abs() < 1e-5, "{plain} and {other}");
    }

    #[test]
    fn beams_may_be_reordered_turned_split_or_dark(watts in 0.8..2.0_f64, crossing in 0.6..1.5_f64, turn in 0.0..TAU) {
        let left = |beams: Value| atoms_left(&trap(json!({"trap": "beams", "temperature": "10uK", "t_end": "1s", "beams": beams})));
        let expected = left(json!([beam(1.0, 0.0), beam(watts, crossing)]));
        for (beams, bound) in [
            (json!([beam(watts, crossing), beam(1.0, 0.0)]), 1e-4),
            (json!([beam(1.0, turn), beam(watts, crossing + turn)]), 1e-4),
            (json!([beam(1.0, 0.0), beam(watts, crossing), beam(0.0, 2.0)]), 1e-12),
            (json!([beam(0.3, 0.0), beam(watts, crossing), beam(0.7, 0.0)]), 2e-3),
        ] {
            let found = left(beams.clone());
            prop_assert!((found / expected - 1.0).abs() < bound, "{found} is not {expected}: {beams}");
        }
    }

    #[test]
    fn a_redundant_row_of_a_slab_or_a_loss_changes_nothing(hbar in 0.5..1.5_f64, slope in 0.05..0.3_f64, x in -1.5..1.5_f64) {
        let tables = |places: &[f64]| {
            let line = |at_0: f64| places.iter().map(|x| at_0 + slope * x).collect::<Vec<f64>>();
            let profile = json!({"x": places, "rho": line(1.0), "temperature": line(0.9)});
            with(&slab(hbar), json!({"t_end": 0.3, "temperature": null, "profile": profile, "potential": {"x": places, "potential": line(0.0)}}))
        };
        prop_assert!(difference(&tables(&[-2.0, 2.0]), &tables(&[-2.0, x, 2.0])) < 1e-12);
        for gas in [uniform(hbar), graded(hbar)] {
            let loss = |speeds: &[f64]| {
                let rates: Vec<f64> = speeds.iter().map(|speed| 0.1 + slope * speed).collect();
                with(&gas, json!({"t_end": 0.3, "loss": {"speed": speeds, "rate": rates}}))
            };
            prop_assert!(difference(&loss(&[0.0, 12.0]), &loss(&[0.0, 2.0 + x, 4.0, 7.0, 12.0])) < 1e-6);
        }
    }

    #[test]
    fn a_cloud_may_be_split_in_two(hbar in 0.5..1.5_f64, share in 0.1..0.9_f64) {
        for gas in [uniform(hbar), graded(hbar), slab(hbar)] {
            let mixture = |parts: Value| with(&gas, json!({"t_end": 0.3, "temperature": null, "mixture": parts}));
            let part = |rho: f64, temperature: f64| json!({"rho": rho, "temperature": temperature});
            let whole = mixture(json!([part(0.5, 0.8), part(0.5, 1.2)]));
            let split = mixture(json!([part(0.5 * share, 1.2), part(0.5, 0.8), part(0.5 - 0.5 * share, 1.2)]));
            prop_assert!(difference(&whole, &split) < 1e-6, "{}", gas);
        }
    }

    #[test]
    fn a_laboratory_s_gas_is_the_same_in_other_units(nanokelvin in 200.0..500.0_f64, rate in 10.0..100.0_f64) {
        let grid = json!({"scheme": "frames", "n": 16, "directions": 16, "backend": "cpu"});
        for (model, is_slab) in [(json!({"scheme": "graded", "n": 16}), false), (grid.clone(), false), (with(&grid, json!({"cells": 4})), true)] {
            let usual = json!({"scattering_length": "5nm", "density": "1e13cm-3", "temperature": format!("{nanokelvin}nK"), "t_end": "2ms"});
            let other = json!({"scattering_length": "50Å", "density": "10/um3", "temperature": format!("{}uK", 1e-3 * nanokelvin), "t_end": "0.002s"});
            let tables = if is_slab {
                [
                    json!({"length": "100um", "boundary": "specular", "potential": {"x (um)": [-50, 50], "potential (nK)": [0, rate]}}),
                    json!({"length": "0.1mm", "boundary": "specular", "potential": {"x (mm)": [-0.05, 0.05], "potential (uK)": [0, 1e-3 * rate]}}),
                ]
            } else {
                [
                    json!({"loss": {"speed (mm/s)": [0, 90], "rate (1/s)": [0, rate]}}),
                    json!({"loss": {"speed (m/s)": [0, 0.09], "rate (1/ms)": [0, 1e-3 * rate]}}),
                ]
            };
            let gas = with(&model, json!({"species": "87Rb"}));
            let found = difference(&with(&with(&gas, usual), tables[0].clone()), &with(&with(&gas, other), tables[1].clone()));
            prop_assert!(found < 1e-6, "{}: {}", found, model);
        }
    }

    #[test]
    fn a_term_of_zero_strength_changes_nothing(hbar in 0.5..1.5_f64) {
        let nothing = json!({"speed": [0, 5], "rate": [0, 0]});
        for gas in [uniform(hbar), graded(hbar)] {
            let gas = with(&gas, json!({"t_end": 0.5, "tolerance": 1e-7}));
            let driven = with(&gas, json!({"source": nothing, "loss": nothing, "heating": 0}));
            prop_assert!(difference(&gas, &driven) < 1e-5);
        }
        let slab = with(&slab(hbar), json!({"t_end": 0.3}));
        let in_flat_trap = with(&slab, json!({"trap_frequency": 0}));
        prop_assert!(difference(&slab, &in_flat_trap) < 1e-12);
        let harmonic = trap(json!({"trap": "harmonic", "temperature": format!("{hbar}uK"), "depth": "6uK", "trap_frequency": "100Hz"}));
        prop_assert_eq!(difference(&harmonic, &with(&harmonic, json!({"three_body": "0cm6/s"}))), 0.0);
    }

    #[test]
    fn outputs_threads_and_a_later_end_change_nothing(hbar in 0.5..1.5_f64, every in 1..5_usize) {
        let harmonic = trap(json!({"trap": "harmonic", "temperature": format!("{hbar}uK"), "depth": "6uK", "trap_frequency": "100Hz"}));
        let driven = with(&uniform(hbar), json!({"lifetime": 3, "heating": 0.01}));
        for (gas, unit) in [(uniform(hbar), ""), (driven, ""), (graded(hbar), ""), (slab(hbar), ""), (harmonic, "s")] {
            let desk = Desk::new();
            run(&desk, "a", &gas, &format!("--t-end 0.6{unit} --threads 1"));
            run(&desk, "b", &gas, &format!("--t-end 0.6{unit} --threads 3 --snapshot-every {every} --checkpoint-every {every}"));
            desk.assert_same_run("a", "b");
            // Only the last steps know that the end is near.
            run(&desk, "c", &gas, &format!("--t-end 0.9{unit}"));
            let [shorter, longer] = ["a", "c"].map(|name| desk.text(&format!("{name}/diagnostics.csv")));
            let shared = shorter.lines().zip(longer.lines()).take_while(|(a, b)| a == b).count();
            prop_assert!(shared + 2 >= shorter.lines().count(), "{gas}");
        }
    }

    #[test]
    fn a_loss_is_the_same_as_a_lifetime_a_table_and_an_array(hbar in 0.5..1.5_f64, rate in 0.1..1.0_f64) {
        let desk = Desk::new();
        desk.write("2.npy", plain_npy("24, 24", &vec![rate; 24 * 24]));
        desk.write("3.npy", plain_npy("16, 16, 16", &vec![rate; 16 * 16 * 16]));
        for (gas, array) in [(uniform(hbar), "2.npy"), (with(&graded(hbar), json!({"half_width": 12})), "3.npy")] {
            let gas = with(&gas, json!({"t_end": 1, "tolerance": 1e-6}));
            let lifetime = with(&gas, json!({"lifetime": 1.0 / rate}));
            for loss in [json!({"speed": [0, 30], "rate": [rate, rate]}), json!(desk.path(array))] {
                let found = difference(&lifetime, &with(&gas, json!({"loss": loss})));
                prop_assert!(found < 1e-4, "{found}: {gas}, {loss}");
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(2))]

    #[test]
    fn a_steady_gas_stays_as_it_is_for_ten_times_as_long(rate in 0.02..0.2_f64, gain in 1.2..2.0_f64) {
        for (gas, dim) in [(with(&uniform(0.5), json!({"n": 16, "half_width": 5})), 2.0), (graded(0.5), 3.0)] {
            let speeds: Vec<f64> = (0..=60).map(|index| 0.1 * f64::from(index)).collect();
            let fed: Vec<f64> = speeds.iter().map(|v| gain * rate * (-0.5 * v * v).exp() / TAU.powf(0.5 * dim)).collect();
            let drive = json!({"source": {"speed": speeds, "rate": fed}, "loss": {"speed": [0, 30], "rate": [rate, rate]}});
            assert_stays(&with(&gas, drive), 1e-2, &[""]);
        }
    }

    #[test]
    fn a_search_from_its_own_result_is_no_worse(seed in 0..100_u64) {
        let desk = Desk::new();
        desk.write("ramp.csv", "t (s),depth (uK)\n0,12\n1,6\n");
        let search = |ramp: &str, seed: u64| {
            let words = format!("optimise --case knife --statistics classical --splines 7 --keep 1.5e6 --seed {seed} --out {seed}");
            desk.run(&format!("{words} --ramp {ramp} --json")).exits(0).json()["optimum"]["value"].as_f64().unwrap()
        };
        let first = search("ramp.csv", seed);
        let second = search(&format!("{seed}/ramp.csv"), seed + 1);
        prop_assert!(second > first * (1.0 - 1e-6), "{second} follows {first}");
    }
}

proptest! {
    #![proptest_config(seeded(1))]

    #[test]
    fn a_steady_slab_in_a_potential_stays_too(barrier in 1.0..2.0_f64, wall in 1.1..1.3_f64) {
        let well = json!({
            "dim": 2, "n": 16, "half_width": 5, "statistics": "classical", "scheme": "frames", "directions": 8, "backend": "cpu",
            "cells": 6, "length": 2, "initial": "trapped", "trap_frequency": (2.0 * barrier).sqrt(), "collision_scale": 4,
            "boundary": "diffuse", "wall_temperature": wall,
        });
        assert_stays(&well, 0.1, &["--accelerate off", "--accelerate on"]);
    }
}

/// Asserts that a run stops as steady in each of some ways, and that one which goes on ten times as long as the first ends
/// within the tolerance of them all.
fn assert_stays(config: &Value, tolerance: f64, ways: &[&str]) {
    let desk = Desk::new();
    let mut longer = None;
    for way in ways {
        let summary = run(&desk, "steady", config, &format!("--steady {tolerance} --t-end 1e3 {way}"));
        assert_eq!(summary["status"], "steady", "{way} {config}");
        let longer = longer.get_or_insert_with(|| {
            run(&desk, "longer", config, &format!("--t-end {}", 10.0 * summary["t"].as_f64().unwrap()));
            desk.array("longer/final.npy")
        });
        // A slab's tolerance is a share of what drives it.
        run(&desk, "start", config, "--t-end 0");
        let scale =
            if config["cells"].is_null() { 1.0 } else { relative_error(&desk.array("start/final.npy"), longer) };
        let distance = relative_error(&desk.array("steady/final.npy"), longer) / scale;
        println!("{way} steady at t = {}, {distance:.1e} from the end", summary["t"]);
        assert!(distance < tolerance, "{distance}: {way} {config}");
    }
}
