//! A gas in a slab, against what is known of it exactly.

mod common;

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

use bne_gpu::{Device, Diagnostics, Grid, Simulation};
use common::{Desk, peak, plain_npy, relative_error, settings, skip_gpu};

const QUICK: &str = "--dim 2 --n 24 --scheme frames --directions 8 --backend cpu";
const TRAP: &str = "--hbar 1.5 --cells 40 --length 12 --boundary specular --trap-frequency 1 --initial trapped";

/// A column of `profiles.csv`, at the start or at the end.
fn profile(desk: &Desk, run: &str, name: &str, at_end: bool) -> Vec<f64> {
    let rows: Vec<HashMap<String, f64>> = desk.rows(&format!("{run}/profiles.csv"));
    let t = if at_end { rows[rows.len() - 1]["t"] } else { 0.0 };
    rows.iter().filter(|row| row["t"] == t).map(|row| row[name]).collect()
}

fn centres(cells: usize, length: f64) -> impl Iterator<Item = f64> {
    (0..cells).map(move |cell| length * ((cell as f64 + 0.5) / cells as f64 - 0.5))
}

fn table(header: &str, cells: usize, length: f64, row: impl Fn(f64) -> String) -> String {
    centres(cells, length).fold(format!("{header}\n"), |text, x| text + &format!("{x},{}\n", row(x)))
}

#[test]
fn a_sine_wave_streams_freely_at_a_high_order() {
    let grid = Grid::new(2, 24, 6.0).unwrap();
    let [coarse, fine] = [32, 64].map(|cells| {
        let wave = |t: f64| {
            centres(cells, 1.0)
                .flat_map(|x| {
                    grid.sample(|[u, v, _]| {
                        (1.0 + 0.5 * (TAU * (x - u * t)).sin()) * (-0.5 * (u * u + v * v)).exp() / TAU
                    })
                })
                .collect::<Vec<_>>()
        };
        let settings = settings(&format!("statistics=classical cells={cells} collision_scale=0 t_end=1"));
        let mut simulation = Simulation::from_field(&settings, &Device::cpu(), grid, wave(0.0)).unwrap();
        simulation.run().unwrap();
        relative_error(simulation.field(), &wave(1.0))
    });
    println!("free streaming: {fine:.1e}, of order {:.1}", (coarse / fine).log2());
    assert!(fine < 1e-3 && coarse / fine > 4.0);
}

#[test]
fn a_uniform_start_is_the_homogeneous_run() {
    for problem in [
        "dim=2 n=32 statistics=fermi hbar=1.5 temperature=0.6,1.4",
        "n=24 half_width=6 directions=16 scheme=frames hbar=1.5 temperature=0.8,1,1.2",
    ] {
        let finish = |more: &str| {
            let mut simulation =
                Simulation::new(&settings(&format!("{problem} t_end=1 {more}")), &Device::cpu()).unwrap();
            let start = simulation.field().to_vec();
            simulation.run().unwrap();
            assert!(relative_error(simulation.field(), &start) > 0.03, "{problem:?}");
            simulation.field().to_vec()
        };
        let homogeneous = finish("tolerance=1e-5").repeat(2);
        // In the long slab one step of transport spans the whole run.
        for length in [1, 20] {
            let error = relative_error(&finish(&format!("cells=2 length={length}")), &homogeneous);
            println!("uniform, {problem}, length {length}: {error:.1e}");
            assert!(error < 1e-3, "{problem:?}, {length:?}");
        }
    }
}

#[test]
fn a_trapped_cloud_rests_or_swings_undamped_and_keeps_its_mass_and_energy() {
    let desk = Desk::new();
    desk.run(&format!("{QUICK} {TRAP} --t-end {TAU} --out rest")).exits(0);
    let moved = relative_error(&profile(&desk, "rest", "rho", true), &profile(&desk, "rest", "rho", false));
    let summary = desk
        .run(&format!("{QUICK} {TRAP} --statistics fermi --velocity 0.5,0 --t-end {TAU} --out swing --json"))
        .exits(0)
        .json();
    let [times, centres] = ["t", "centre_of_mass"].map(|name| desk.column("swing", name));
    let swing = peak(times.iter().zip(centres).map(|(t, x)| x / 0.5 - t.sin()));
    println!("trap: the equilibrium moves by {moved:.1e}, and the swing is off by {swing:.1e}");
    assert!(moved < 5e-3 && swing < 5e-3);
    assert!(["mass", "energy"].iter().all(|name| summary["drift"][name].as_f64().unwrap() < 1e-13));
}

#[test]
fn a_cloud_breathes_at_the_frequency_of_each_limit() {
    let desk = Desk::new();
    for (scale, expected) in [(0.0, 2.0), (1e6, 3_f64.sqrt())] {
        desk.run(&format!(
            "{QUICK} {TRAP} --start-frequency 1.02 --collision-scale {scale} --t-end 4.5 --out a --force"
        ))
        .exits(0);
        let [times, widths] = ["t", "width"].map(|name| desk.column("a", name));
        let at = (1..times.len() - 1).find(|&at| widths[at] < widths[at - 1] && widths[at] < widths[at + 1]).unwrap();
        let period = times[at]
            + 0.5 * times[1] * (widths[at - 1] - widths[at + 1]) / (widths[at - 1] - 2.0 * widths[at] + widths[at + 1]);
        println!("breathing at c = {scale}: {:.4}", TAU / period);
        assert!((TAU / period / expected - 1.0).abs() < 0.01, "{scale:?}, {expected:?}");
    }
}

/// The density of Sod's problem for γ = 2 at x/t, from states that were solved for apart from the code.
fn sod(speed: f64) -> f64 {
    let (sound, velocity, shock) = (2_f64.sqrt(), 0.760_062, 1.957_475);
    match speed {
        _ if speed < velocity => ((2.0 - speed / sound) / 3.0).clamp(1.0 - 0.5 * velocity / sound, 1.0).powi(2),
        _ if speed < shock => 0.125 * shock / (shock - velocity),
        _ => 0.125,
    }
}

#[test]
fn sods_problem_is_eulers_for_bosons_and_fermions_in_as_many_steps_as_free_flight() {
    let desk = Desk::new();
    for statistics in ["bose", "fermi"] {
        // In 2D the pressure is ρe.
        let gas = format!("--dim 2 --statistics {statistics} --hbar 1.8");
        let [left, right] = [(1.0, 1.0), (0.125, 0.8)].map(|(rho, e)| {
            desk.run(&format!("equilibrium {gas} --rho {rho} --energy {e} --json")).json()["temperature"].clone()
        });
        desk.write(
            "sod.csv",
            format!("x,rho,temperature\n-0.5,1,{left}\n0,1,{left}\n0,0.125,{right}\n0.5,0.125,{right}"),
        );
        let words =
            format!("{QUICK} {gas} --cells 200 --profile sod.csv --boundary open --t-end 0.2 --out a --force --json");
        let free = desk.run(&format!("{words} --collision-scale 0")).exits(0).json();
        let fluid = desk.run(&format!("{words} --collision-scale 1e6")).exits(0).json();
        let error = profile(&desk, "a", "rho", true)
            .iter()
            .zip(centres(200, 1.0))
            .map(|(rho, x)| (rho - sod(x / 0.2)).abs() / 200.0)
            .sum::<f64>();
        println!("Sod, {statistics}: {error:.2e}");
        assert!(
            error < 6e-3
                && (fluid["error_against_euler"].as_f64().unwrap() - error).abs() < 1e-5
                && fluid["steps"] == free["steps"],
            "{statistics:?}"
        );
        assert!(peak(profile(&desk, "a", "u_y", true)) < 1e-12, "{statistics:?}");
    }
    let page = desk.text("a/report.html");
    assert!(
        ["Euler", "Fugacity", "Temperature", "Density through time", "over x and v_x"]
            .iter()
            .all(|part| page.contains(part))
    );
}

/// The decay of a long shear wave over that which the viscosity of a row gives.
fn shear_error(row: usize, operator: &str) -> f64 {
    let (statistics, hbar, _, viscosity) =
        common::reference::<(String, f64, Option<f64>, f64)>("viscosity.csv").swap_remove(row);
    let (desk, cells, length, scale) = (Desk::new(), 12, 20.0, 5.0);
    desk.write(
        "wave.csv",
        table("x,rho,temperature,u_y", cells, length, |x| format!("1,1,{}", 0.01 * (TAU * x / length).sin())),
    );
    let words = format!(
        "--statistics {statistics} --hbar {hbar} --cells {cells} --length {length} --profile wave.csv --collision-scale {scale}"
    );
    desk.run(&format!("{words} {operator} --backend cpu --t-end 3 --out a")).exits(0);
    let earlier = peak(profile(&desk, "a", "u_y", true));
    desk.run("resume a --t-end 6").exits(0);
    let error =
        (earlier / peak(profile(&desk, "a", "u_y", true))).ln() / 3.0 / (viscosity * (TAU / length).powi(2) / scale)
            - 1.0;
    println!("shear wave, {statistics} at ħ = {hbar}, {operator}: {:.2}%", 100.0 * error);
    error
}

#[test]
fn a_shear_wave_decays_by_the_viscosity_of_bosons_and_of_fermions() {
    for row in [1, 3] {
        let error = shear_error(row, "--scheme frames --n 20 --directions 36");
        assert!(error.abs() < 0.03, "row {row}: {error}");
    }
}

/// The error of a steady flow between diffuse walls, in the middle of the gap.
fn wall_error((flow, k, expected): &(String, f64, f64), grid: &str) -> f64 {
    let (desk, couette) = (Desk::new(), flow == "couette");
    let walls = if couette { "--wall-velocity -0.01,0.01" } else { "--wall-temperature 0.99,1.01" };
    let words = format!(
        "--statistics classical --boundary diffuse {walls} --collision-scale {} --steady 1e-5 --t-end 100",
        1.0 / (1.5958 * k)
    );
    let summary = desk.run(&format!("{words} {grid} --backend cpu --out a --json")).exits(0).json();
    assert!(summary["status"] == "steady" && summary["drift"]["mass"].as_f64().unwrap() < 1e-12);
    let fluxes = profile(&desk, "a", if couette { "pressure_xy" } else { "heat_flux_x" }, true);
    let error =
        -fluxes[fluxes.len() / 2] / (0.02 * if couette { 0.5_f64.sqrt() } else { 2_f64.sqrt() }) / expected - 1.0;
    println!("{flow} at k = {k}, {grid}: {:.2}%", 100.0 * error);
    error
}

#[test]
fn flows_between_walls_are_the_published_ones() {
    let rows = common::reference("slab.csv");
    for row in [&rows[0], &rows[2], &rows[4]] {
        assert!(wall_error(row, "--n 16 --cells 10").abs() < 0.025, "{row:?}");
    }
    assert!(wall_error(&rows[1], "--n 16 --cells 10 --scheme frames --directions 36").abs() < 0.025);
}

#[test]
#[ignore = "takes half an hour: cargo test --release --test transport -- --ignored --nocapture"]
fn every_published_flow_and_viscosity_at_full_size() {
    let mut missed = Vec::new();
    // At n = 16, frames is too coarse for the flow of heat; docs/transport.md has its figures.
    for (grid, bound) in [("--n 16", 0.025), ("--n 24", 0.01), ("--n 24 --scheme frames --directions 64", 0.01)] {
        let rows = common::reference("slab.csv");
        for row in &rows {
            let is_met = wall_error(row, &format!("{grid} --cells 20")).abs() < bound;
            if !is_met {
                missed.push(format!("{row:?} with {grid}"));
            }
        }
    }
    for row in [1, 3, 4] {
        let is_met = shear_error(row, "--scheme frames --n 32").abs() < 0.03;
        if !is_met {
            missed.push(format!("the viscosity of row {row}"));
        }
    }
    assert!(missed.is_empty(), "{missed:#?}");
}

fn history(words: &str) -> Vec<Diagnostics> {
    let grid = Grid::new(2, 16, 6.0).unwrap();
    let f = centres(7, 1.0)
        .flat_map(|x| grid.sample(|[u, v, _]| common::mixture(2, [u - x, v + 0.3, 0.0]) * (1.2 + (TAU * x).cos())))
        .collect();
    let mut simulation = Simulation::from_field(
        &settings(&format!("cells=7 directions=6 radial_nodes=6 {words}")),
        &Device::cpu(),
        grid,
        f,
    )
    .unwrap();
    (0..40).map(|_| simulation.step().map(|()| simulation.diagnostics()).unwrap()).collect()
}

proptest::proptest! {
    #![proptest_config(common::seeded(24))]

    #[test]
    fn closed_ends_keep_what_the_equation_keeps_at_any_stiffness(
        ends in proptest::sample::select(vec!["periodic", "specular", "diffuse", "specular,diffuse"]),
        statistics in proptest::sample::select(vec!["bose", "fermi", "classical"]),
        exponent in -2.0..6.0_f64,
        trapped: bool,
    ) {
        let rows = history(&format!("boundary={ends} statistics={statistics} collision_scale={} trap_frequency={}", 10_f64.powf(exponent), 2 * u8::from(trapped)));
        let drift = |of: &dyn Fn(&Diagnostics) -> f64| peak(rows.iter().map(|row| of(row) - of(&rows[0])));
        let drifts = [drift(&|row| row.moments.mass), drift(&|row| row.moments.velocity[0]), drift(&|row| row.moments.velocity[1]), drift(&Diagnostics::total_energy)];
        let smooth = !ends.contains("diffuse");
        proptest::prop_assert_eq!(drifts.map(|drift| drift < 1e-13), [true, ends == "periodic" && !trapped, smooth, smooth], "{:?}", drifts);
    }
}

#[test]
fn a_slab_resumes_repeats_and_sweeps_to_the_same_bytes_on_any_threads() {
    let desk = Desk::new();
    desk.write("well.csv", table("x,potential", 9, 2.0, |x| (x * x * x).to_string()));
    let words = format!(
        "{QUICK} --cells 9 --length 2 --potential well.csv --boundary diffuse,open --wall-velocity 0.4 --dt 0.015625 --snapshot-times 0.25 --vtk"
    );
    desk.run(&format!("{words} --t-end 0.5 --threads 1 --out whole")).exits(0);
    desk.run(&format!("{words} --t-end 0.25 --threads 3 --out a")).exits(0);
    desk.run(&format!("sweep {words} --t-end 0.5 --param collision_scale --values 0,1 --out sweep")).exits(0);
    std::fs::remove_file(desk.path("well.csv")).unwrap();
    desk.run("resume a --t-end 0.5 --threads 5").exits(0);
    desk.run("--config a/config.json --out again").exits(0);
    for run in ["a", "again", "sweep/run-002"] {
        desk.assert_same_run("whole", run);
        assert!(desk.bytes("whole/profiles.csv") == desk.bytes(&format!("{run}/profiles.csv")), "{run:?}");
    }
    let (f, image) = (desk.array("a/final.npy"), desk.bytes("a/final.vti"));
    let at = image.len() - "\n</AppendedData>\n</VTKFile>\n".len() - 8 * f.len();
    assert!(String::from_utf8_lossy(&image[..at]).contains(r#"WholeExtent="0 8 0 23 0 23""#) && f.len() == 9 * 24 * 24);
    assert_eq!(image[at + 8 * ((11 * 24 + 12) * 9 + 4)..][..8], f[(4 * 24 + 12) * 24 + 11].to_le_bytes());

    desk.run("--config a/config.json --initial a/final.npy --t-end 0 --out next").exits(0);
    assert_eq!(desk.column("next", "mass").first(), desk.column("a", "mass").last());
    if !skip_gpu() {
        desk.run("--config a/config.json --backend gpu --out gpu").exits(0).says(&["the GPU is within"]);
        assert!((1e-12..1e-5).contains(&relative_error(&desk.array("gpu/final.npy"), &f)));
    }
}

#[test]
fn a_profile_reads_alike_however_it_was_saved() {
    let desk = Desk::new();
    let wide = |text: &str| {
        [0xff, 0xfe].into_iter().chain(text.encode_utf16().flat_map(u16::to_le_bytes)).collect::<Vec<u8>>()
    };
    for (index, bytes) in [
        b"x,rho,temperature,u_x\n-1,1,1,0\n1,0.5,1.5,0.2".to_vec(),
        b"Profil \xe0 t = 0\r\n\r\nU_X;X;Temperature;RHO\r\n0;-1;1;1\r\n;;;\r\n0,2;1;1,5;0,5\r\n".to_vec(),
        wide("x\trho\ttemperature\tu_x\tnote\n-1\t1\t1\t0\tleft\n\n1\t.5\t1.5\t2e-1\tright"),
        b"# x rho temperature u_x\n-1.0e+00 1 1 0\n 1.0e+00 0.5 1.5 0.2\n".to_vec(),
    ]
    .into_iter()
    .enumerate()
    {
        desk.write("start.csv", bytes);
        desk.run(&format!("{QUICK} --cells 2 --profile start.csv --t-end 0 --out {index}")).exits(0);
        for (name, expected) in
            [("x", [-0.5, 0.5]), ("rho", [0.875, 0.625]), ("temperature", [1.125, 1.375]), ("u_x", [0.05, 0.15])]
        {
            assert!(
                relative_error(&profile(&desk, &index.to_string(), name, false), &expected) < 1e-10,
                "{index}: {name}"
            );
        }
    }
}

#[test]
fn a_trap_in_a_laboratorys_units_swings_at_its_frequency() {
    let desk = Desk::new();
    let atoms = "--species 87Rb --scattering-length 100a0 --density 1e12cm-3 --temperature 300nK --n 20 --scheme frames --collision-scale 0";
    desk.write(
        "trap.csv",
        table("x (um),potential [nK]", 300, 120.0, |x| {
            (0.5 * 1.443_161e-25 * (200.0 * PI * x * 1e-6).powi(2) / 1.380_649e-32).to_string()
        }),
    );
    for trap in ["--trap-frequency 100Hz", "--potential trap.csv"] {
        desk.run(&format!("{atoms} {trap} --cells 32 --length 0.1mm --boundary specular --initial trapped --velocity 1,0,0mm/s --t-end 5ms --out a --force")).exits(0);
        assert!(
            (desk.column("a", "u_x").pop().unwrap() * 5.357_287 + 1.0).abs() < 5e-3
                && desk.text("a/report.html").contains("x (µm)"),
            "{trap:?}"
        );
    }
}

#[test]
fn warnings_name_the_cell() {
    let desk = Desk::new();
    let grid = Grid::new(3, 16, 6.0).unwrap();
    let gas = |rho: f64, temperature: f64| {
        grid.sample(|v| {
            rho * (-0.5 * v.iter().map(|v| v * v).sum::<f64>() / temperature).exp() / (TAU * temperature).powf(1.5)
        })
    };
    for (rho, temperature, more, words) in [
        (1.0, 0.3, "", "under-resolved at t = 0 in cell 2 (x = 0.125)"),
        (1.0, 4.0, "", "too small at t = 0 in cell 2"),
        (30.0, 1.0, "--statistics fermi", "in cell 2 (x = 0.125), the initial state reaches"),
        (150.0, 1.0, "", "local threshold at t = 0 in cell 2"),
    ] {
        desk.write(
            "f.npy",
            plain_npy("4, 16, 16, 16", &[gas(1.0, 1.0), gas(1.0, 1.0), gas(rho, temperature), gas(1.0, 1.0)].concat()),
        );
        desk.run(&format!("--initial f.npy --half-width 6 --cells 4 --scheme frames --t-end 0 {more}"))
            .exits(0)
            .says(&[words]);
    }
    for case in ["sod", "couette", "trap"] {
        assert!(
            !desk.run(&format!("--case {case} --t-end 0.01 --backend cpu")).exits(0).stderr.contains("warning"),
            "{case:?}"
        );
    }
}

#[test]
fn a_slab_that_cannot_be_meant_is_refused_with_the_cause() {
    let desk = Desk::new();
    desk.write("f.npy", plain_npy("3, 8, 8", &[1.0; 192]));
    for (name, rows) in [
        ("unsorted", "1,1,1\n-1,1,1"),
        ("short", "0,1,1\n1,1,1"),
        ("empty", "-1,1,1\n1,0,1"),
        ("dense", "-1,1,1\n1,99,1"),
    ] {
        desk.write(name, format!("x,rho,temperature\n{rows}"));
    }
    desk.write("slope", "x,potential\n-1,0\n1,1");
    desk.write("misspelt", "x,rho,temperature,ux\n-1,1,1,0\n1,1,1,1");
    for (words, cause) in [
        ("--initial f.npy --half-width 4", "the shape (8, n, n)"),
        ("--profile unsorted", "sort the table"),
        ("--profile short", "does not span the slab"),
        ("--profile empty", "rho is 0"),
        ("--profile dense", "in cell 3"),
        ("--profile misspelt", "did you mean u_x"),
        ("--potential slope", "differs between the two ends"),
        ("--potential slope --trap-frequency 1", "not both"),
        ("--boundary periodic,open", "one periodic end"),
        ("--boundary specular --wall-temperature 2", "is for a diffuse wall"),
        ("--boundary specular --centre 1,0,0", "mirror image"),
        ("--boundary diffuse --wall-temperature 1e-4", "too cold"),
        ("--dt 1", "beyond the stable step"),
        ("--scheme graded", "homogeneous"),
        ("--rescale thermal", "drop --rescale"),
        ("--cells 1e12", "of memory"),
        ("--initial trapped", "needs a trap"),
    ] {
        desk.run(&format!("--cells 8 --backend cpu {words}")).exits(2).says(&[cause]);
    }
    for words in ["--length 2", "--collision-scale 0", "--initial trapped", "--initial f.npy --half-width 4"] {
        desk.run(words).exits(2).says(&["--cells"]);
    }
    assert!(!desk.path("runs").exists());
}

const PLANE: &str = "--dim 2 --scheme frames --backend cpu --out a --force";

#[test]
fn a_gas_stays_at_rest_in_a_potential_that_slopes_at_its_ends() {
    let desk = Desk::new();
    desk.write("v.csv", "x,potential\n-0.5,0\n0.5,2\n");
    let gases = ["--statistics classical", "--statistics bose --hbar 1.5", "--statistics fermi --hbar 1.5"];
    for gas in gases {
        for ends in ["diffuse --wall-temperature 1", "specular", "open"] {
            let words = "--n 24 --directions 8 --cells 20 --initial trapped --potential v.csv --t-end 2";
            desk.run(&format!("{PLANE} {words} {gas} --boundary {ends}")).exits(0);
            let error = peak(profile(&desk, "a", "temperature", true).iter().map(|temperature| temperature - 1.0));
            println!("{gas}, {ends}: T is off by {error:.1e}");
            assert!(error < 0.01, "{gas}, {ends}: {error}");
        }
    }
}

#[test]
fn a_slow_flow_is_not_taken_for_a_steady_one() {
    let desk = Desk::new();
    let words = "--statistics classical --n 16 --cells 20 --length 300 --boundary diffuse --wall-velocity=-0.01,0.01 \
                 --steady 1e-5 --t-end 1e6 --json";
    assert_eq!(desk.run(&format!("{PLANE} {words}")).exits(0).json()["status"], "steady");
    // These Maxwell molecules have the viscosity 2, and each wall slips by about three units of length.
    let expected = -2.0 * 0.02 / 306.0;
    assert!(peak(profile(&desk, "a", "pressure_xy", true).iter().map(|stress| stress / expected - 1.0)) < 0.02);
}

#[test]
fn a_table_with_more_detail_than_the_cells_names_the_cells_that_it_needs() {
    let desk = Desk::new();
    let spike = |x: f64| 10.0 * (-0.5 * (x / 0.005).powi(2)).exp();
    desk.write("v.csv", table("x,potential", 1001, 1.001, |x| spike(x).to_string()));
    desk.write("p.csv", table("x,rho,temperature", 1001, 1.001, |x| format!("{},1", 1.0 + spike(x))));
    for flag in ["--potential v.csv", "--profile p.csv"] {
        let run = |cells: &str| {
            desk.run(&format!("{PLANE} --statistics classical --n 24 --cells {cells} --t-end 0 {flag}")).exits(0)
        };
        let said = run("20").says(&["narrower than a cell"]).stderr;
        let needed = said.split("Raise --cells to ").nth(1).unwrap().split(' ').next().unwrap();
        assert!((100..1000).contains(&needed.parse::<usize>().unwrap()), "{flag}: {needed}");
        assert!(!run(needed).stderr.contains("narrower than a cell"), "{flag}");
    }
}

#[test]
fn a_released_gas_fans_out_into_a_vacuum() {
    let desk = Desk::new();
    desk.write("p.csv", "x,rho,temperature\n-1,1,1\n0,1,1\n0,1e-8,1\n1,1e-8,1\n");
    let [coarse, fine] = [40, 200].map(|cells| {
        let words = "--statistics classical --n 24 --boundary open --collision-scale 1e6 --t-end 0.2 --profile p.csv";
        let ran = desk.run(&format!("{PLANE} {words} --cells {cells}")).exits(0);
        assert!(!ran.stderr.contains("narrower than a cell"), "{}", ran.stderr);
        // A gas in 2D has the adiabatic exponent 2, and here the speed of sound √2.
        let fan = |x: f64| ((2.0 - x / 0.2 / 2_f64.sqrt()) / 3.0).clamp(0.0, 1.0).powi(2);
        let densities = profile(&desk, "a", "rho", true);
        println!("{cells} cells: ρ = {} at x = 0.025", densities[(0.5125 * cells as f64) as usize]);
        centres(cells, 2.0).zip(densities).map(|(x, rho)| (rho - fan(x)).abs()).sum::<f64>() / cells as f64
    });
    println!("the fan is off by {coarse:.1e} and {fine:.1e} in the mean");
    assert!(coarse < 0.012 && fine < 0.4 * coarse);
}

#[test]
fn the_parts_of_a_split_step_count_as_evaluations() {
    let words = "--statistics classical --n 24 --cells 4 --temperature 0.5,1.5 --collision-scale 30 --t-end 0.1 --json";
    let summary = Desk::new().run(&format!("{PLANE} {words}")).exits(0).json();
    assert!(summary["evaluations"].as_u64().unwrap() > 2 * 3 * summary["steps"].as_u64().unwrap(), "{summary}");
}

#[test]
fn a_steady_flow_is_solved_for_in_few_evaluations_at_any_knudsen_number() {
    let desk = Desk::new();
    let flow =
        "--statistics classical --n 24 --cells 32 --boundary diffuse --wall-velocity=-0.02,0.02 --t-end 1e4 --json";
    for scale in [0.1, 10.0, 300.0, 3000.0] {
        let summary = desk.run(&format!("{PLANE} {flow} --collision-scale {scale} --steady 1e-3")).exits(0).json();
        println!(
            "Couette at c = {scale}: {} evaluations, shear stress {}",
            summary["evaluations"], summary["shear_stress"]
        );
        assert!(summary["status"] == "steady" && summary["evaluations"].as_u64().unwrap() <= 1200, "{scale}");
        assert!(summary["drift"]["mass"].as_f64().unwrap() < 1e-11, "{summary}");
        if scale >= 300.0 {
            // The viscosity is 2/c, and the gas in the middle has Newton's stress.
            let speeds = profile(&desk, "a", "u_y", true);
            let newton = -2.0 / scale * (speeds[20] - speeds[11]) * 32.0 / 9.0;
            let stresses = profile(&desk, "a", "pressure_xy", true);
            assert!(peak(stresses[8..24].iter().map(|stress| stress / newton - 1.0)) < 0.03, "{scale}: {stresses:?}");
        }
    }
}

#[test]
fn leaps_end_where_the_true_transient_does_and_resume_exactly() {
    let desk = Desk::new();
    let flow = "--statistics fermi --dim 2 --scheme frames --n 16 --cells 8 --boundary diffuse --wall-temperature 0.8,1.3 \
                --wall-velocity=-0.3,0.3 --collision-scale 5 --steady 1e-6 --backend cpu";
    desk.run(&format!("{flow} --t-end 1000 --out a")).exits(0);
    assert!(desk.text("a/report.html").contains("t is no true time"));
    desk.run(&format!("{flow} --t-end 1000 --accelerate off --out b")).exits(0);
    assert!(relative_error(&desk.array("a/final.npy"), &desk.array("b/final.npy")) < 1e-5);
    let cut_short = desk.column("a", "t")[37];
    desk.run(&format!("{flow} --t-end {cut_short} --out c")).exits(0).says(&["not the state at any true time"]);
    desk.run("resume c --t-end 1000").exits(0);
    desk.assert_same_run("a", "c");
}
