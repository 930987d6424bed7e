//! Each command, as a script would use it.

mod common;

use bne_gpu::Grid;
use common::{Desk, SMALL, mixture, plain_npy, relative_error, skip_gpu};

#[test]
fn a_run_writes_its_folder_and_its_config_repeats_it() {
    let desk = Desk::new();
    let words = "--statistics fermi --hbar-ratio 0.4 --dim 2 --n 24 --velocity -1,2 --rescale paper --conserve off --t-end=1 --snapshot-every 2";
    let ran =
        desk.run(&format!("{words} --backend cpu --out a --json")).exits(0).says(&["gas ", "operator ", "device "]);
    let (printed, summary) = (ran.json(), desk.json("a/summary.json"));
    for key in [
        "status",
        "steps",
        "t",
        "backend",
        "precision",
        "seconds",
        "format_version",
        "centre",
        "half_width",
        "limit_state",
    ] {
        assert!(!summary[key].is_null() && printed[key] == summary[key], "{key}");
    }
    assert_eq!((&summary["status"], &summary["t"]), (&"completed".into(), &1.0.into()));
    let times = desk.column("a", "t");
    assert_eq!((times[0], times.len() as u64), (0.0, summary["steps"].as_u64().unwrap() + 1));
    assert!((desk.column("a", "u_x")[0] + 1.0).abs() < 1e-6);
    assert_eq!(desk.column("a", "half_width").last().copied(), summary["half_width"].as_f64());
    assert_eq!(common::peak(desk.array("a/snapshots/step-00000002.npy")), desk.column("a", "linf")[2]);

    desk.run("run --config a/config.json --out b --threads 1").exits(0);
    desk.assert_same_run("a", "b");
}

#[test]
fn earlier_results_are_replaced_only_by_force() {
    let desk = Desk::new();
    desk.run(&format!("{SMALL} --t-end 1 --snapshot-every 1 --out a")).exits(0);
    desk.write("a/notes.txt", "mine");
    let before = desk.bytes("a/final.npy");
    desk.run(&format!("{SMALL} --t-end 2 --out a")).exits(2).says(&["bne-gpu resume a", "--force"]);
    desk.run(&format!("{SMALL} --n 7 --out a --force")).exits(2);
    assert_eq!(desk.bytes("a/final.npy"), before);

    desk.run("--initial a/final.npy --half-width 7 --statistics classical --t-end 1 --out a --force").exits(0);
    assert!(desk.bytes("a/final.npy") != before && desk.bytes("a/initial.npy") == before);
    assert!(desk.text("a/notes.txt") == "mine" && !desk.path("a/snapshots").exists());
    desk.run("--config a/config.json --out b").exits(0);
    desk.assert_same_run("a", "b");

    desk.write("mine/initial.npy", "precious");
    desk.run("--config a/config.json --out mine").exits(2).says(&["initial.npy holds another state"]);
    assert_eq!(desk.text("mine/initial.npy"), "precious");

    for folder in ["runs/bkw2d-n16", "runs/bkw2d-n16-2"] {
        let printed = desk.run("--case bkw2d --n 16 --t-end 0.1 --json").exits(0).json();
        assert_eq!(
            std::path::Path::new(printed["folder"].as_str().unwrap()),
            std::path::Path::new(folder),
            "{folder:?}"
        );
    }
}

#[test]
fn each_warning_comes_once_and_names_its_flag() {
    let desk = Desk::new();
    for (flags, phrase, remedy) in [
        ("--n 12", "under-resolved", "--n to 18"),
        ("--half-width 3", "box is too small", "--half-width"),
        ("--hbar 3", "Pauli bound", "--hbar to 2.5"),
    ] {
        let ran = desk.run(&format!("{SMALL} --t-end 1 {flags}")).exits(0).says(&[remedy]);
        assert_eq!(ran.stderr.matches(phrase).count(), 1, "{}", ran.stderr);
    }
    for case in ["bose3d", "fermi3d", "bose2d", "fermi2d", "bkw2d", "bkw3d"] {
        let ran = desk.run(&format!("--case {case} --t-end 0.001 --stepper euler --backend cpu")).exits(0);
        assert!(!ran.stderr.contains("warning"), "{}", ran.stderr);
    }
}

#[test]
fn a_diverging_run_exits_3_with_its_last_good_step() {
    let desk = Desk::new();
    let ran =
        desk.run(&format!("{SMALL} --dt 6 --t-end 600 --out a --json")).exits(3).says(&["numerical blow-up", "--dt"]);
    assert_eq!(ran.json()["status"], "diverged");
    assert_eq!(ran.json()["t"].as_f64(), desk.column("a", "t").pop());
    assert_eq!(Some(common::peak(desk.array("a/final.npy"))), desk.column("a", "linf").pop());
    assert!(desk.text("a/report.html").contains("numerical blow-up"));
}

#[test]
fn a_condensing_run_says_when_the_grid_lost_the_peak() {
    let desk = Desk::new();
    let summary = desk
        .run("--case condensate3d --t-end 0.6 --n 24 --directions 36 --backend cpu --out a --json")
        .exits(0)
        .says(&["not physics"])
        .json();
    let (until, condensate) = (summary["resolved_until"].as_f64().unwrap(), &summary["condensate"]);
    assert!(until > 0.0 && until < 0.6);
    // m0/ρ = 1 − r^(−6/5) at ħ = r·ħ*.
    assert!(
        (condensate["predicted_mass"].as_f64().unwrap() / desk.column("a", "mass")[0] - (1.0 - 1.05_f64.powf(-1.2)))
            .abs()
            < 1e-12
    );
    assert!(condensate["resolved_core_mass"].as_f64().unwrap() > desk.column("a", "core_mass")[0]);
    assert!(desk.text("a/report.html").contains("Mass gathered at the centre"));
}

#[test]
fn collide_gives_the_reference_value() {
    let (desk, grid) = (Desk::new(), Grid::new(2, 64, 10.0).unwrap());
    desk.write("f.npy", plain_npy("64, 64", &grid.sample(|v| mixture(2, v))));
    let words = "collide f.npy --half-width 10 --statistics bose --hbar 3 --c-phi 1 --backend cpu";
    let printed = desk.run(&format!("{words} --out q.npy --repeat 2 --json")).exits(0).json();
    assert_eq!([&printed["directions"], &printed["radial_nodes"], &printed["ranks"]], [16, 24, 1]);
    assert!((desk.array("q.npy")[36 * 64 + 32] + 1.737_794_367_61e-1).abs() < 1e-6);
    desk.run(&format!("{words} --out f.npy")).exits(2).says(&["replace the state"]);
}

#[test]
fn equilibrium_takes_a_temperature_or_an_energy() {
    let desk = Desk::new();
    for given in ["--temperature 1", "--energy 1.9408290116218"] {
        let state =
            desk.run(&format!("equilibrium --statistics fermi --hbar 3 --rho 1 {given} --json")).exits(0).json();
        assert!((state["fugacity"].as_f64().unwrap() - 3.099_654_762_339_8).abs() < 1e-10, "{given:?}");
        assert_eq!(
            (&state["regime"], &state["condensate_mass"]),
            (&"quantum-maxwellian".into(), &0.0.into()),
            "{given:?}"
        );
    }
    let state = desk.run("--json equilibrium --hbar-ratio 0.7 --temperature 2").exits(0).json();
    assert!((state["hbar"].as_f64().unwrap() / state["hbar_star"].as_f64().unwrap() - 0.7).abs() < 1e-12);
}

#[test]
fn every_listed_case_prints_a_config_and_completions_know_the_flags() {
    let desk = Desk::new();
    let listed = desk.run("cases --json").exits(0).json();
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/configs")).unwrap().count();
    assert_eq!(listed.as_array().unwrap().len(), files);
    for name in listed.as_array().unwrap().iter().map(|case| case["name"].as_str().unwrap()) {
        desk.write("case.json", desk.run(&format!("cases {name}")).exits(0).stdout);
        assert_eq!(
            bne_gpu::Settings::from_file(desk.path("case.json")).unwrap(),
            bne_gpu::Settings::case(name).unwrap(),
            "{name:?}"
        );
    }
    for shell in ["bash", "zsh", "fish"] {
        assert!(desk.run(&format!("completions {shell}")).exits(0).stdout.contains("hbar-ratio"), "{shell:?}");
    }
}

#[test]
fn residual_stands_beside_the_papers_table() {
    let desk = Desk::new();
    let printed =
        desk.run("residual --table 1 --grids 16,32,64 --half-width 6 --backend cpu --out r --json").exits(0).json();
    let cells = printed["cells"].as_array().unwrap();
    assert_eq!(cells.len(), 12);
    let plain = cells.iter().filter(|cell| cell["drifting"] == false && cell["rescaled"] == false);
    let residuals: Vec<[f64; 2]> =
        plain.map(|cell| ["residual", "paper"].map(|key| cell[key].as_f64().unwrap())).collect();
    assert!(
        residuals.iter().all(|[ours, paper]| 0.0 < *ours && ours <= paper) && residuals[2][0] < 1e-4 * residuals[0][0]
    );
    assert!(desk.text("r/report.html").contains("L = 6, paper"));

    // The paper has only dashes here.
    let dashed = desk.run("residual --table 7 --n 16 --half-width 8 --backend cpu --json").exits(0).json();
    assert!(
        dashed["cells"].as_array().unwrap().iter().any(|cell| cell["paper"].is_null() && cell["residual"].is_f64())
    );
    desk.run("residual --hbar 9").exits(2).says(&["condensate"]);
}

#[test]
fn a_sweep_goes_on_past_a_run_that_diverges() {
    let desk = Desk::new();
    let printed =
        desk.run(&format!("sweep {SMALL} --t-end 60 --param dt --values 0.5,6,1 --out s --json")).exits(0).json();
    assert_eq!(
        printed["runs"].as_array().unwrap().iter().map(|run| &run["status"]).collect::<Vec<_>>(),
        ["completed", "diverged", "completed"]
    );
    assert_eq!(desk.text("s/sweep.csv").lines().count(), 4);
    desk.run(&format!("{SMALL} --t-end 60 --dt 1 --out alone")).exits(0);
    desk.assert_same_run("s/run-003", "alone");

    desk.run(&format!("sweep {SMALL} --param n --values 16,17 --out bad")).exits(2).says(&["n = 17"]);
    assert!(!desk.path("bad").exists());
}

#[test]
fn reports_are_self_contained_keep_text_as_text_and_can_be_drawn_again() {
    let desk = Desk::new();
    desk.write("c.json", r#"{"description": "<script>alert(1)</script>", "t_end": 1}"#);
    desk.run(&format!("--config c.json {SMALL} --out run")).exits(0);
    desk.run(&format!("sweep --config c.json {SMALL} --param hbar-ratio --values 0.1,0.3 --out sweep")).exits(0);
    desk.run("residual --dim 2 --grids 16,24 --backend cpu --out residual").exits(0);
    for (folder, plots) in [("run", 6), ("sweep", 5), ("residual", 1)] {
        let name = format!("{folder}/report.html");
        let page = desk.text(&name);
        assert_eq!(page.matches("<svg").count(), plots, "{folder:?}, {plots:?}");
        assert!(!page.contains("<script") && !page.contains("src=") && !page.contains("NaN"), "{folder:?}, {plots:?}");
        assert_eq!(page.contains("&lt;script&gt;"), folder != "residual", "{folder:?}, {plots:?}");
        std::fs::remove_file(desk.path(&name)).unwrap();
        desk.run(&format!("report {folder}")).exits(0);
        assert!(desk.text(&name) == page, "{folder:?}, {plots:?}");
    }
}

#[test]
fn a_hundred_thousand_steps_leave_a_small_report_and_checkpoint() {
    let desk = Desk::new();
    desk.run(
        "--case bkw2d --n 8 --half-width 4 --directions 2 --stepper euler --dt 2e-5 --threads 1 --backend cpu --out a",
    )
    .exits(0);
    assert_eq!(desk.json("a/summary.json")["steps"], 100_000);
    assert!(desk.bytes("a/report.html").len() < 200_000 && desk.bytes("a/checkpoint.bin").len() < 10_000);
}

#[test]
fn bench_reads_speed_beside_error() {
    let rows = Desk::new().run("bench --dim 2 --n 64 --backend cpu --json").exits(0).json();
    for (row, (scheme, bound)) in rows.as_array().unwrap().iter().zip([("spectral", 1e-5), ("frames", 1e-8)]) {
        assert!(
            row["scheme"] == scheme && row["error"].as_f64().unwrap() < bound && row["evaluations_per_second"].is_f64(),
            "{row}"
        );
    }
}

#[test]
fn the_gpu_commands_work_and_name_a_software_adapter() {
    if skip_gpu() {
        return;
    }
    let desk = Desk::new();
    let adapter = &desk.run("devices --json").exits(0).json()[0];
    assert!(adapter.is_object(), "no adapter; set BNE_SKIP_GPU_TESTS=1 to test without a GPU");
    let words = format!("{SMALL} --t-end 0.5 --dt 0.1 --rescale thermal --conserve off");
    desk.run(&format!("{words} --out cpu")).exits(0);
    let summary = desk.run(&format!("{words} --backend gpu --out gpu --json")).exits(0).says(&["check "]).json();
    assert_eq!(
        [&summary["backend"], &summary["precision"], &summary["software_adapter"]],
        [&"gpu".into(), &"f32".into(), &adapter["software"]]
    );
    assert!((1e-12..1e-5).contains(&relative_error(&desk.array("gpu/final.npy"), &desk.array("cpu/final.npy"))));
    let automatic = desk.run(&format!("{words} --backend auto --json")).exits(0).says(&["too small to gain"]).json();
    assert_eq!(automatic["backend"], "cpu");

    for state in ["bkw", "quantum-maxwellian"] {
        let parity = desk.run(&format!("parity {SMALL} --backend gpu --initial {state} --json")).exits(0).json();
        assert!(
            (1e-12..5e-5).contains(&parity["relative_error"].as_f64().unwrap()) && parity["tolerance"] == 5e-5,
            "{state:?}"
        );
    }
    let bench = &desk
        .run("bench --dim 2 --n 24 --scheme spectral --backend gpu --precision f32 --max-buffer-mib 8 --json")
        .exits(0)
        .json()[0];
    assert!(bench["copy_bandwidth"].as_f64().unwrap() > 0.0);
    assert!(
        bench["kernels"]
            .as_array()
            .unwrap()
            .iter()
            .any(|kernel| kernel["kernel"] == "weigh" && kernel["bytes"] == 273.0 * 576.0 * 16.0)
    );
    desk.run(&format!("{words} --backend gpu --adapter nonesuch")).exits(2).says(&[adapter["name"].as_str().unwrap()]);
}

#[test]
#[cfg(target_os = "linux")]
fn backend_gpu_never_falls_back() {
    let no_drivers = "export VK_ICD_FILENAMES=/nonexistent VK_DRIVER_FILES=/nonexistent";
    Desk::new()
        .run_after(no_drivers, &format!("{SMALL} --backend gpu"))
        .exits(1)
        .says(&["no GPU adapter", "--backend cpu"]);
}

#[test]
fn symmetry_is_found_and_told_and_changes_spectral_by_round_off() {
    let desk = Desk::new();
    let words = "--hbar 2 --n 16 --half-width 6 --radial-nodes 5 --t-end 0.3 --backend cpu";
    for (index, (start, told)) in [
        ("", "the cube, so 5 of the 43"),
        ("--temperature 1,1,1.0000001", "x ↔ y (of order 16)"),
        ("--velocity 0.3,0.3,0.3", "(of order 6)"),
    ]
    .into_iter()
    .enumerate()
    {
        desk.run(&format!("{words} {start} --out auto{index}")).exits(0).says(&[told]);
        assert!(
            !desk.run(&format!("{words} {start} --symmetry off --out off{index}")).exits(0).stderr.contains("symmetry"),
            "{index:?}, {start:?}, {told:?}"
        );
        let [auto, off] = ["auto", "off"].map(|run| desk.array(&format!("{run}{index}/final.npy")));
        assert!(common::relative_error(&auto, &off) < 1e-12, "{start}");
    }
    // A classical gas would keep exp(−(4/5)·⟨v_rel⟩·t) = 0.58 of it.
    let skew = |row: usize| desk.column("auto1", "stress_zz")[row] - desk.column("auto1", "stress_xx")[row];
    assert!((0.5..0.65).contains(&(skew(desk.column("auto1", "t").len() - 1) / skew(0))) && skew(0) > 9e-8);
}

#[test]
fn the_cpu_takes_f32_and_the_threads_that_it_is_given() {
    let desk = Desk::new();
    for (index, problem) in
        ["--dim 2 --n 30", "--dim 2 --scheme frames --rho 1e25 --hbar 1e-12 --c-phi 1e-26", "--n 16 --scheme frames"]
            .iter()
            .enumerate()
    {
        let words = format!("{problem} --dt 0.1 --t-end 0.3 --backend cpu --json");
        let single = desk.run(&format!("{words} --precision f32 --threads 3 --out single{index}")).exits(0).json();
        assert!(single["precision"] == "f32" && single["threads"] == 3, "{index:?}, {problem:?}");
        desk.run(&format!("{words} --out double{index}")).exits(0);
        let [single, double] = ["single", "double"].map(|run| desk.array(&format!("{run}{index}/final.npy")));
        assert!((1e-12..2e-6).contains(&common::relative_error(&single, &double)), "{problem}");
    }
    desk.run("collide double0/final.npy --out q.npy --threads 1 --backend cpu").exits(0).says(&["CPU, 1 thread,"]);
}
