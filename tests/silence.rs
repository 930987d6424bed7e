//! Inputs that could give a wrong answer in silence: each is right, warned of, or refused.

mod common;

use std::f64::consts::PI;

use common::{Desk, Ran, SMALL, plain_npy, relative_error};

#[track_caller]
fn quiet(ran: Ran) -> Ran {
    assert!(!ran.stderr.contains("warning") && !ran.stderr.contains("no effect"), "{}", ran.stderr);
    ran.exits(0)
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, share: f64) {
    assert!((actual / expected - 1.0).abs() <= share, "{actual} is not {expected}");
}

fn last(desk: &Desk, run: &str, column: &str) -> f64 {
    desk.column(run, column).pop().unwrap()
}

/// The unit 2D Maxwellian on the square of some nodes.
fn maxwellian_on(nodes: impl Fn(f64) -> f64) -> Vec<f64> {
    let along = |index: i32| (-0.5 * nodes(index.into()).powi(2)).exp() / (2.0 * PI).sqrt();
    (0..1024).map(|at| along(at / 32) * along(at % 32)).collect()
}

#[test]
fn a_faint_fast_beam_gets_a_box_and_a_grid_that_hold_it() {
    let desk = Desk::new();
    let beam = r#"[{"rho":0.99,"temperature":1},{"rho":0.01,"temperature":1,"velocity":[15,0]}]"#;
    desk.write("c.json", format!(r#"{{"dim":2,"mixture":{beam}}}"#));
    let ran = quiet(desk.run("--config c.json --t-end 0.3 --backend cpu --out a --json"));
    let limit = ran.says(&["ρ = 1, u = (0.15, 0), e = 2.11375, collision time 1"]).json()["limit_state"].clone();
    for state in [limit, quiet(desk.run("equilibrium --config c.json --json")).json()] {
        assert_near(state["rho"].as_f64().unwrap(), 1.0, 1e-9);
        assert_near(state["energy"].as_f64().unwrap(), 2.11375, 1e-9);
        assert_near(state["temperature"].as_f64().unwrap(), 2.153, 3e-4);
    }
    // Maxwell molecules lose their anisotropy as e^(−t/2), which takes every collision of the beam.
    quiet(desk.run("--config c.json --statistics classical --t-end 1 --tolerance 1e-5 --backend cpu --out b"));
    assert_near(last(&desk, "b", "stress_xx") - last(&desk, "b", "stress_yy"), 2.2275 * (-0.5_f64).exp(), 2e-3);
    desk.run("--config c.json --half-width 10").exits(2).says(&["component 2", "outside the box", "--half-width"]);
}

#[test]
fn a_start_that_the_grid_cannot_sample_is_refused_or_warned_of() {
    let desk = Desk::new();
    let parts = r#"[{"rho":0.5,"temperature":1},{"rho":0.5,"temperature":0.001,"velocity":[1,1]}]"#;
    desk.write("c.json", format!(r#"{{"dim":2,"n":64,"mixture":{parts}}}"#));
    desk.run("--config c.json").exits(2).says(&["component 2", "too cold", "--n 800"]);
    assert_eq!(quiet(desk.run("equilibrium --config c.json --json")).json()["rho"], 1.0);
    desk.run("--temperature 0.001,1,1").exits(2).says(&["too cold"]);
    for (words, remedy) in [("--half-width 2.5", "Raise --half-width"), ("--initial ball --n 8", "Raise --n")] {
        desk.run(&format!("--dim 2 --t-end 0 {words}")).exits(0).says(&[&format!("were asked for. {remedy}")]);
    }
}

#[test]
fn collisions_that_the_radius_drops_or_the_images_add_are_warned_of() {
    let desk = Desk::new();
    let cloud = |u: f64| format!(r#"{{"rho": 0.5, "temperature": 0.5, "velocity": [{u}, {u}]}}"#);
    desk.write(
        "c.json",
        format!(r#"{{"statistics": "classical", "dim": 2, "mixture": [{}, {}]}}"#, cloud(6.0), cloud(-6.0)),
    );
    let tight = "--config c.json --n 64 --half-width 12 --backend cpu";
    desk.run(&format!("{tight} --t-end 0 --out a")).exits(0).says(&[
        "radius 9.6 drops 9",
        "--half-width",
        "--scheme frames",
    ]);
    desk.run(&format!("{tight} --t-end 0 --radius 22")).exits(0).says(&["periodic images"]);
    let printed = desk.run("collide a/final.npy --statistics classical --out q.npy --json").exits(0).says(&["drops 9"]);
    assert_eq!(printed.json()["warnings"][0]["kind"], "truncated");

    quiet(desk.run("--config c.json --t-end 2 --backend cpu --out b"));
    assert_near(last(&desk, "b", "stress_xy"), 36.0 / std::f64::consts::E, 2e-3);
    quiet(desk.run("--case fermi3d-maxwellian --t-end 0")).says(&["the paper's, which drops"]);
}

#[test]
fn derived_settings_follow_what_they_came_from() {
    let desk = Desk::new();
    let base = "--dim 2 --n 24 --statistics fermi --hbar-ratio 0.3 --t-end 0.2 --backend cpu";
    desk.run(&format!("{base} --out base")).exits(0);
    for change in [
        "--temperature 16 --hbar-ratio 0.4 --half-width 40",
        "--temperature 4",
        "--n 80",
        "--scheme frames",
        "--velocity 3,0 --rescale thermal",
        "--dim 3 --n 8",
    ] {
        desk.run(&format!("--config base/config.json {change} --out a --force")).exits(0);
        desk.run(&format!("{base} {change} --out b --force")).exits(0);
        desk.assert_same_run("a", "b");
    }
    // An edit counts as given, and so does a flag of the first run.
    let mut config = desk.json("base/config.json");
    config["half_width"] = 5.into();
    desk.write("edited.json", config.to_string());
    desk.run("--config edited.json --directions 10 --out c").exits(0).says(&["half-width 5,", "radius 4,"]);
    desk.run("--config c/config.json --n 80").exits(0).says(&["half-width 5,", "10 directions, 30 radial nodes"]);

    let old = std::fs::read_to_string(common::data("run-format-1/config.json")).unwrap();
    desk.write("old.json", old.replace("initial.npy", "maxwellian").replace("thermal", "off"));
    desk.run("--config old.json --n 80 --half-width 10").exits(0).says(&["20 directions, 30 radial nodes, radius 8,"]);
}

#[test]
fn a_runs_own_arrays_know_their_box() {
    let desk = Desk::new();
    desk.run("--dim 2 --temperature 4 --velocity 1,0 --rescale thermal --t-end 1 --snapshot-every 2 --out a").exits(0);
    for words in ["--config a/config.json --initial a/final.npy", "--initial a/snapshots/step-00000002.npy"] {
        quiet(desk.run(&format!("{words} --t-end 0 --out b --force")));
        for column in ["mass", "u_x", "energy"] {
            assert_near(last(&desk, "b", column), last(&desk, "a", column), 1e-12);
        }
    }
    desk.run("--initial a/final.npy --half-width 8 --t-end 0").exits(0).says(&["own run had the half-width 16"]);
    desk.run("--scheme graded --hbar-ratio 3 --atoms 1e4 --grading 0.4 --t-end 0.1 --n 16 --out c").exits(0);
    desk.run("--initial c/final.npy --scheme frames --t-end 0").exits(0).says(&["lacks its run's condensate"]);
}

#[test]
fn a_fixed_step_that_is_too_long_is_warned_of() {
    let desk = Desk::new();
    let run = |words: &str| desk.run(&format!("--dim 2 --hbar 2 --t-end 4 --backend cpu --out a --force {words}"));
    for stepper in ["euler", "ssprk2", "ssprk3"] {
        run(&format!("--dt 4 --stepper {stepper}")).exits(0).says(&["time step is too long", "Lower --dt"]);
    }
    quiet(run("--dt 0.25"));
    assert_near(last(&desk, "a", "l1_to_equilibrium"), 2.0e-2, 0.03);
}

#[test]
fn ripples_cancel_in_the_entropy() {
    let desk = Desk::new();
    quiet(desk.run("--dim 2 --hbar 2 --t-end 40 --backend cpu --out a"));
    // The entropies of the Maxwellian and of its limit state differ by 2.68e-3.
    assert_near(desk.column("a", "entropy")[0] - last(&desk, "a", "entropy"), 2.68e-3, 0.05);
}

#[test]
fn an_array_on_other_nodes_is_read_as_it_was_sampled() {
    let desk = Desk::new();
    for (nodes, first, spacing) in [("ends", -8.0, 16.0 / 31.0), ("centres", -7.75, 0.5)] {
        desk.write("f.npy", plain_npy("32, 32", &maxwellian_on(|index| first + index * spacing)));
        let words = "--initial f.npy --half-width 8 --t-end 0.1 --backend cpu --force";
        desk.run(words).exits(0).says(&["--nodes ends", "--nodes centres"]);
        quiet(desk.run(&format!("{words} --nodes {nodes} --out a"))).says(&["ρ = 1, u = (0, 0), e = 1,"]);
        quiet(desk.run("--config a/config.json --out b --force"));
        desk.assert_same_run("a", "b");
        quiet(desk.run("--config a/config.json --initial a/final.npy --force")).says(&["ρ = 1, u = (0, 0), e = 1,"]);
    }
}

#[test]
fn an_array_in_text_reads_as_its_npy_does() {
    let (desk, mut f) = (Desk::new(), maxwellian_on(|index| 0.5 * index - 8.0));
    f[14 * 32 + 17] *= 1.001;
    let result = |name: &str, bytes: Vec<u8>| {
        desk.write(name, bytes);
        desk.run(&format!("collide {name} --case fermi2d --half-width 8 --backend cpu --out q.npy")).exits(0);
        desk.array("q.npy")
    };
    let expected = result("f.npy", plain_npy("32, 32", &f));
    let row = |row: &[f64]| row.iter().map(|value| format!("{value:.18e}")).collect::<Vec<_>>().join(",") + "\n";
    let (csv, labels) =
        (f.chunks(32).map(row).collect::<String>(), (0..32).map(|j| format!(",{j}")).collect::<String>());
    for text in [
        format!("# f\n{}", csv.replace(',', " ")),
        csv.replace(',', " ").replace('.', ","),
        csv.replace(',', ";").replace('.', ",").replace('\n', "\r\n"),
        format!("{}\n{csv}", &labels[1..]),
        format!(
            "{labels}\n{}",
            f.chunks(32).enumerate().map(|(i, values)| format!("{i},{}", row(values))).collect::<String>()
        ),
        csv.clone(),
    ] {
        assert_eq!(relative_error(&result("f.txt", text.into()), &expected), 0.0);
    }
    for (text, cause) in [(csv.repeat(32), "must be square"), ("MATLAB 5.0 MAT-file\0".into(), "scipy.io.loadmat")] {
        desk.write("f.mat", text);
        desk.run("--initial f.mat --half-width 8").exits(2).says(&[cause]);
    }
}

#[test]
fn a_negative_background_is_named_as_the_cause() {
    let desk = Desk::new();
    for (level, code) in [(1e-5, 0), (1e-3, 2), (1e-1, 2)] {
        let f: Vec<f64> = maxwellian_on(|index| 0.5 * index - 8.0).iter().map(|f| f - level).collect();
        desk.write("f.npy", plain_npy("32, 32", &f));
        let ran = desk.run("--initial f.npy --half-width 8 --t-end 0").exits(code).says(&["negative", "numpy.maximum"]);
        assert!(!ran.stderr.contains("--half-width"), "{}", ran.stderr);
    }
}

#[test]
fn no_file_of_the_users_is_replaced() {
    let desk = Desk::new();
    desk.run(&format!("{SMALL} --t-end 0.1 --out theirs")).exits(0);
    let copied = desk.text("theirs/config.json");
    for (name, text, command) in [
        ("config.json", r#"{"dim": 2}"#, "--config config.json"),
        ("config.json", copied.as_str(), "--config config.json"),
        ("final.npy", "mine", SMALL),
        ("report.html", "<!DOCTYPE html>mine", "residual --dim 2 --n 16"),
        ("spectrum.csv", "k,E\n", "--case bec3d"),
        ("initial.npy", "mine", "--initial theirs/final.npy"),
        ("snapshots/step-00000001.npy", "mine", SMALL),
        ("run-001/config.json", "{}", "sweep --dim 2 --param hbar --values 1"),
    ] {
        desk.write(name, text);
        let ran = desk.run(&format!("{command} --out . --force")).exits(2).says(&[name, "did not write"]);
        desk.run("resume .").exits(2);
        assert!(desk.text(name) == text && !ran.stderr.contains("earlier results"), "{name:?}, {command:?}");
        std::fs::remove_file(desk.path(name)).unwrap();
    }
    for name in ["theirs/spectrum.csv", "theirs/snapshots/step-00000001.png", "theirs/residual.csv", "q.npy"] {
        desk.write(name, "mine");
        desk.run("--initial theirs/final.npy --t-end 0.1 --out theirs --force").exits(0);
        assert_eq!(desk.text(name), "mine", "{name:?}");
    }
    desk.run("collide theirs/final.npy --out q.npy").exits(2).says(&["did not write"]);
}

#[test]
fn a_preview_takes_no_step_and_can_be_resumed() {
    let desk = Desk::new();
    let summary = quiet(desk.run("--case bkw2d --n 48 --t-end 0 --out a --json")).says(&["start  "]).json();
    assert!(summary["steps"] == 0 && summary["status"] == "completed" && desk.text("a/report.html").contains("<svg"));
    desk.run("resume a --t-end 0.1").exits(0);
    desk.run("--case bkw2d --n 48 --t-end 0.1 --out b").exits(0);
    desk.assert_same_run("a", "b");
    quiet(desk.run("--case bec3d --t-end 0"));
}

#[test]
fn a_setting_that_does_nothing_is_named() {
    let desk = Desk::new();
    for (words, flag) in [
        ("--dt 0.1 --tolerance 1e-4", "--tolerance"),
        ("--statistics classical --hbar 2", "--hbar"),
        ("--scheme frames --radius 3", "--radius"),
        ("--sphere-rule fejer", "--sphere-rule"),
        ("--kernel-tolerance 1e-3", "--kernel-tolerance"),
        ("--bkw-time 1", "--bkw-time"),
        ("--nodes ends", "--nodes"),
        ("--snapshot-times 9", "--snapshot-times"),
        ("--backend cpu --adapter 0", "--adapter"),
    ] {
        desk.run(&format!("--dim 2 --t-end 0 {words}")).exits(0).says(&[&format!("{flag} has no effect")]);
    }
    desk.run("sweep --case bkw2d --t-end 0 --param hbar --values 1,2").exits(0).says(&["will all be alike", "--hbar"]);
}

#[test]
fn messages_name_the_true_cause_once() {
    let desk = Desk::new();
    desk.write("c.json", b"{\"description\": \"caf\xe9 \xc4\xa7\", \"dim\": 2, \"t_end\": 0}");
    quiet(desk.run("--config c.json --out a"));
    assert_eq!(desk.json("a/config.json")["description"], "café ħ");
    desk.write("c.json", r#"{"mixture": [{"zebra": 1}]}"#);
    let message = desk.run("--config c.json").exits(2).says(&["line 1, column 15: unknown key"]).stderr;
    assert!(message.matches("line").count() == 1 && !message.contains("did you mean"), "{message}");
    assert!(!desk.run("resume --help").exits(0).stdout.contains("default: 5"));

    #[cfg(unix)]
    for words in ["--config link", "--initial link", "--dim 2 --out link", "--dim 2 --out link/a", "resume link"] {
        let _ = std::os::unix::fs::symlink("absent", desk.path("link"));
        desk.run(words).exits(2).says(&["link is a link to absent, which does not exist"]);
    }
}

#[test]
#[cfg(unix)]
fn what_a_scheduler_sets_is_followed_or_remarked_on() {
    let desk = Desk::new();
    let variables = if cfg!(feature = "mpi") { "" } else { "PMIX_RANK=3" };
    desk.run_after(&format!("export SLURM_STEP_NUM_TASKS=8 {variables}"), SMALL).exits(2).says(&["its 8 ranks"]);
    desk.run_after("export SLURM_STEP_NUM_TASKS=1", &format!("{SMALL} --t-end 0")).exits(0);
    if !common::skip_gpu() {
        let words = format!("{SMALL} --t-end 0 --backend gpu");
        desk.run_after("export CUDA_VISIBLE_DEVICES=63", &words)
            .exits(0)
            .says(&["VISIBLE_DEVICES=63 cannot", "--adapter"]);
    }
}

const RUBIDIUM: &str = "--species 87Rb --scattering-length 100a0 --density 1e13cm-3 --temperature 300nK";

#[test]
fn a_unit_in_a_radial_table_is_converted_or_refused() {
    let desk = Desk::new();
    // The thermal speed is 5.357287 mm/s, and f is in the code's units.
    let row = |index: i32| {
        let speed = 0.05 * f64::from(index);
        format!("{},{}\n", 5.357287 * speed, (-0.5 * speed * speed).exp() / (2.0 * PI).powf(1.5))
    };
    let rows: String = (0..160).map(row).collect();
    let words = "--initial t.csv --t-end 0 --backend cpu --out a --force";
    for header in ["speed (mm/s),f", "speed,f\nmm/s,", "speed,f\n[um/ms],1"] {
        desk.write("t.csv", format!("{header}\n{rows}"));
        desk.run(&format!("{RUBIDIUM} {words}")).exits(0);
        assert_near(last(&desk, "a", "mass"), 1.0, 1e-4);
        desk.run(words).exits(2).says(&["has a unit", "--species"]);
    }
    for (header, cause) in [("speed (nK),f", "temperature"), ("speed,f (furlongs)", "furlongs")] {
        desk.write("t.csv", format!("{header}\n{rows}"));
        desk.run(&format!("{RUBIDIUM} {words}")).exits(2).says(&[cause]);
    }
}

#[test]
fn an_optional_column_may_be_empty() {
    let desk = Desk::new();
    desk.write("p.csv", "x,rho,u_x,temperature\n-0.5,1,,1\n0.5,2,,1\n");
    quiet(desk.run("--dim 2 --cells 8 --boundary open --profile p.csv --t-end 0 --backend cpu --out a"));
    assert_near(last(&desk, "a", "mass"), 1.5, 1e-6);
}

#[test]
fn a_time_that_rounds_past_the_end_is_kept_and_a_later_one_is_noted() {
    let desk = Desk::new();
    quiet(desk.run(&format!("{SMALL} --t-end 0.3 --snapshot-times 0.1,0.2,0.30000000000000004 --out a")));
    assert_eq!(std::fs::read_dir(desk.path("a/snapshots")).unwrap().count(), 3);
    desk.run(&format!("{SMALL} --t-end 0.3 --snapshot-times 0.1,0.31")).exits(0).says(&["past --t-end"]);
}

#[test]
fn a_sweep_gives_each_time_in_seconds_too() {
    let desk = Desk::new();
    let gas = RUBIDIUM.replace("1e13", "5e14") + " --scheme graded --condensate off --grading 0.4 --tolerance 1e-4";
    desk.run(&format!("sweep {gas} --t-end 50ms --param scattering_length --values 100a0,200a0 --out s")).exits(0);
    let rows: Vec<std::collections::HashMap<String, String>> = desk.rows("s/sweep.csv");
    let seconds = |row: usize| rows[row]["blow_up_time_seconds"].parse::<f64>().unwrap();
    assert_near(seconds(0), 4.0 * seconds(1), 1e-3);
    assert_near(desk.json("s/run-001/summary.json")["blow_up_time_seconds"].as_f64().unwrap(), seconds(0), 1e-6);
}

#[test]
fn commands_that_only_print_work_in_a_shell_of_several_tasks() {
    let desk = Desk::new();
    for words in ["--help", "--version", "cases"] {
        assert!(
            !desk.run_after("export SLURM_STEP_NUM_TASKS=4 PMI_SIZE=4", words).exits(0).stdout.is_empty(),
            "{words}"
        );
    }
    desk.run_after("export SLURM_STEP_NUM_TASKS=4 PMI_SIZE=4", SMALL).exits(2).says(&["its 4 ranks", "-u PMI_SIZE"]);
}
