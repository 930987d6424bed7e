//! Whole runs on both paths, the choice of a device, and the timing of a run's parts.

mod common;

use common::{Desk, SMALL, relative_error, skip_gpu};
use serde_json::Value;

/// Whether the best adapter has f64.
fn has_f64(desk: &Desk) -> bool {
    desk.run("devices --json").exits(0).json()[0]["f64"] == true
}

fn warning_kinds(summary: &Value) -> Vec<&str> {
    summary["warnings"].as_array().unwrap().iter().map(|warning| warning["kind"].as_str().unwrap()).collect()
}

#[test]
fn a_whole_3d_run_whose_radial_nodes_rise_is_the_same_on_both_paths() {
    if skip_gpu() {
        return;
    }
    let desk = Desk::new();
    let (precision, bound) = if has_f64(&desk) { ("f64", 1e-11) } else { ("f32", 1e-5) };
    let words = "--case bose3d --n 40 --half-width 7 --t-end 2";
    let on_cpu = desk.run(&format!("{words} --backend cpu --out cpu --json")).exits(0).json();
    let on_gpu = desk.run(&format!("{words} --backend gpu --precision {precision} --out gpu --json")).exits(0).json();
    assert_eq!(on_gpu["evaluations"], on_cpu["evaluations"]);
    let error = relative_error(&desk.array("gpu/final.npy"), &desk.array("cpu/final.npy"));
    assert!(error > 0.0 && error < bound, "{error:e}");

    desk.run(&format!("{words} --t-end 0 --out start")).exits(0);
    let hbar = &desk.json("gpu/config.json")["hbar"];
    let nodes = |run: &str| {
        let words = format!("collide {run}/final.npy --half-width 7 --hbar {hbar} --out q.npy --json");
        desk.run(&words).exits(0).json()["radial_nodes"].as_u64()
    };
    assert_eq!([nodes("start"), nodes("gpu")], [Some(10), Some(16)]);

    let parity = desk.run(&format!("parity {words} --precision {precision} --json")).exits(0);
    let parity = parity.says(&["up to 16 radial nodes", "5 of the 43 directions"]).json();
    assert!(parity["relative_error"].as_f64().unwrap() < bound && parity["state"] == "the initial state", "{parity}");
}

#[test]
fn a_tolerance_beyond_f32_gets_f64_or_a_warning() {
    let desk = Desk::new();
    let run = |words: &str| {
        desk.run(&format!("--case bkw2d --n 48 --t-end 0.05 --force --out a --json {words}")).exits(0).json()
    };
    let single = run("--tolerance 1e-9 --precision f32 --backend cpu");
    assert_eq!(warning_kinds(&single), ["single-precision"]);
    assert!(single["warnings"][0]["message"].as_str().unwrap().contains("--precision f64"));
    assert!(warning_kinds(&run("--tolerance 1e-5 --precision f32 --backend cpu")).is_empty());
    if !skip_gpu() {
        let unnamed = run("--tolerance 1e-9 --backend gpu");
        assert_eq!(unnamed["precision"], if has_f64(&desk) { "f64" } else { "f32" });
        assert_eq!(warning_kinds(&unnamed).is_empty(), has_f64(&desk));

        // A precision that the program chose is chosen again for another tolerance.
        assert_eq!(run("--tolerance 1e-3 --backend gpu")["precision"], "f32");
        let tighter = desk.run("--config a/config.json --tolerance 1e-9 --out b --json").exits(0).json();
        assert_eq!(tighter["precision"], unnamed["precision"]);
    }
}

#[test]
fn the_timings_of_a_summary_name_the_parts_that_ran() {
    let desk = Desk::new();
    for backend in ["cpu", "gpu"].into_iter().take(if skip_gpu() { 1 } else { 2 }) {
        desk.run(&format!("{SMALL} --t-end 0.3 --backend {backend} --out {backend}")).exits(0);
        let timings = &desk.json(&format!("{backend}/summary.json"))["timings"];
        let seconds = |part: &str| timings[part].as_f64().unwrap();
        for part in ["set_up", "operator", "host", "files"] {
            assert!(seconds(part) > 0.0, "{part}: {timings}");
        }
        for part in ["device", "compile", "cross_check", "waiting"] {
            assert_eq!(seconds(part) > 0.0, backend == "gpu", "{part}: {timings}");
        }
        assert!(seconds("waiting") < seconds("operator"), "{timings}");
    }
}

#[test]
fn a_sweep_opens_its_device_and_checks_it_once() {
    if skip_gpu() {
        return;
    }
    let desk = Desk::new();
    desk.run(&format!("sweep {SMALL} --t-end 0.1 --backend gpu --param half_width --values 7,7.3 --out a")).exits(0);
    let mut members: Vec<_> = std::fs::read_dir(desk.path("a")).unwrap().map(|entry| entry.unwrap().path()).collect();
    members.retain(|path| path.is_dir());
    members.sort();
    let checking = |member: &std::path::PathBuf| {
        desk.json(&member.join("summary.json").to_string_lossy())["timings"]["cross_check"].as_f64().unwrap() > 0.0
    };
    assert_eq!(members.iter().map(checking).collect::<Vec<_>>(), [true, false]);
}

#[test]
fn bench_times_a_whole_case_and_leaves_nothing_behind() {
    let desk = Desk::new();
    let words = "bench --case bose3d --n 16 --t-end 0.1 --directions 13";
    let on_cpu = &desk.run(&format!("{words} --backend cpu --json")).exits(0).json()[0];
    assert!(on_cpu["timings"]["operator"].as_f64().unwrap() > 0.0 && on_cpu["gpu_work"].is_null(), "{on_cpu}");
    let table = desk.run("bench --case knife").exits(0).stdout;
    assert!(table.contains("whole run") && !table.contains("dispatches"), "{table}");
    let own = &desk.run("bench --whole-run --dim 2 --n 16 --t-end 0.1 --json").exits(0).json()[0];
    assert!(own["steps"].as_u64().unwrap() > 0, "{own}");
    if !skip_gpu() {
        let rows = desk.run(&format!("{words} --backend gpu --json")).exits(0).json();
        for row in rows.as_array().unwrap() {
            let work = &row["gpu_work"];
            assert!(work["bytes"].as_f64().unwrap() > 0.0 && work["buffers"] == 18, "{row}");
            assert!(
                row["evaluations"] == on_cpu["evaluations"]
                    && row["seconds_less_waiting"].as_f64() < row["seconds"].as_f64()
            );
        }
        assert!(rows.get(1).is_none_or(|second| (1e-12..1e-5).contains(&second["difference"].as_f64().unwrap())));
    }
    assert_eq!(std::fs::read_dir(desk.path(".")).unwrap().count(), 0);
}

#[test]
fn a_resumed_sweep_keeps_the_device_that_auto_took() {
    if skip_gpu() {
        return;
    }
    let desk = Desk::new();
    desk.run(&format!("sweep {SMALL} --t-end 0.1 --backend gpu --param hbar --values 0.5,1 --out a")).exits(0);
    // With this plan the folder is as `auto` leaves it after taking a GPU, which it would not take again for so small a job.
    let mut plan = desk.json("a/sweep.json");
    plan["config"]["backend"] = "auto".into();
    desk.write("a/sweep.json", plan.to_string());
    for (words, backend) in [("--t-end 0.2", "gpu"), ("--t-end 0.3 --backend auto", "cpu")] {
        desk.run(&format!("resume a {words}")).exits(0);
        assert_eq!(desk.json("a/run-002/summary.json")["backend"], backend, "{words}");
    }
}

#[test]
fn bench_says_that_it_leaves_out_the_settings_of_a_run() {
    let ran = Desk::new().run("bench --dim 2 --n 16 --temperature 3 --t-end 1 --backend cpu");
    ran.exits(0).says(&["--temperature has no effect", "--t-end has no effect", "--whole-run"]);
}
