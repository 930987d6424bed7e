//! Whole runs, against exact solutions and an independent radial solver.

mod common;

use std::f64::consts::PI;

use bne_gpu::{Device, Diagnostics, Error, Grid, Simulation, Statistics};
use common::{interpolate, mixture, peak, relative_error, settings};

fn start(words: &str) -> Simulation {
    Simulation::new(&settings(words), &Device::cpu()).unwrap()
}

fn finish(words: &str) -> Simulation {
    let mut simulation = start(words);
    simulation.run().unwrap();
    simulation
}

fn history(simulation: &mut Simulation) -> Vec<Diagnostics> {
    let mut rows = vec![simulation.diagnostics()];
    while !simulation.is_finished() {
        simulation.step().unwrap();
        rows.push(simulation.diagnostics());
    }
    rows
}

fn assert_conserved(rows: &[Diagnostics]) {
    let first = rows[0].moments;
    let drift = peak(rows.iter().map(|row| row.moments).flat_map(|now| {
        let [x, y, z] = std::array::from_fn(|axis| now.velocity[axis] - first.velocity[axis]);
        [now.mass / first.mass - 1.0, now.energy / first.energy - 1.0, x, y, z]
    }));
    assert!(drift <= 1e-12, "{drift:e}");
}

/// H falls at every step until the gas is as near its limit as the grid's ripples let it come. From
/// there they are all that changes, and they cancel in H only so far.
fn assert_entropy_falls(rows: &[Diagnostics]) {
    let is_settled = |row: &Diagnostics| row.distances[0] < (10.0 * row.inadmissible_mass).max(1e-3);
    let ripples = |row: &Diagnostics| if is_settled(row) { 0.1 * row.inadmissible_mass } else { 0.0 };
    assert!(rows.windows(2).all(|pair| pair[1].entropy < pair[0].entropy + ripples(&pair[1])));
}

/// The error at the end of a 2D BKW run.
fn bkw_error(words: &str) -> f64 {
    let simulation = finish(&format!("bkw2d {words}"));
    let k = 1.0 - 0.5 * (-simulation.time() / 8.0).exp();
    let exact = simulation.grid().sample(|[x, y, _]| {
        let square = x * x + y * y;
        (-square / (2.0 * k)).exp() / (2.0 * PI * k * k) * (2.0 * k - 1.0 + (1.0 - k) / (2.0 * k) * square)
    });
    relative_error(simulation.field(), &exact)
}

#[test]
fn the_2d_bkw_solution_is_followed_for_two_time_units() {
    let error = bkw_error("n=64 half_width=10 dt=0.01 t_end=2");
    println!("2D BKW: {error:.1e}");
    assert!(error <= 5e-6);
}

#[test]
fn each_stepper_has_its_order() {
    for (stepper, order) in [("euler", 1.0), ("ssprk2", 2.0), ("ssprk3", 3.0), ("etdrk3", 3.0)] {
        let [coarse, fine] = [0.1, 0.05].map(|dt| bkw_error(&format!("stepper={stepper} dt={dt} radial_nodes=48")));
        println!("{stepper}: order {:.2}", (coarse / fine).log2());
        assert!(((coarse / fine).log2() - order).abs() < 0.1, "{stepper:?}, {order:?}");
    }
}

#[test]
fn adaptive_steps_follow_the_tolerance_and_land_on_the_final_time() {
    for stepper in ["euler", "ssprk2", "ssprk3", "etdrk3"] {
        let [loose, tight] =
            [1e-3, 1e-5].map(|tolerance| bkw_error(&format!("stepper={stepper} tolerance={tolerance}")));
        assert!(
            tight < loose / 5.0 && tight < if stepper == "euler" { 1e-5_f64.sqrt() } else { 2e-5 },
            "{stepper}: {loose:e}, {tight:e}"
        );
    }
    assert_eq!(finish("bkw2d n=16 tolerance=1e-3 t_end=0.77").time(), 0.77);
    let times = |words: &str| history(&mut start(words)).iter().map(|row| row.t).collect::<Vec<f64>>();
    assert_eq!(times("bkw2d n=16 dt=0.25 t_end=0.6"), [0.0, 0.25, 0.5, 0.6]);
    assert_eq!(times("bkw2d n=16 dt=0.1 t_end=0.3"), [0.0, 0.1, 0.2, 0.3]);
}

/// The largest error against the radial solver, as a share of the largest change in f at that time.
fn radial_error(statistics: Statistics, hbar: f64, words: &str) -> f64 {
    let mut rows: Vec<(Statistics, f64, f64, f64, f64)> = common::reference("radial-relaxation.csv");
    rows.retain(|row| (row.0, row.1) == (statistics, hbar));
    let maxwellian = |speed: f64| (-0.5 * speed * speed).exp() / (2.0 * PI).powf(1.5);
    let words = format!("statistics={statistics:?} hbar={hbar} {words}");
    let mut simulation = start(&words);
    let error = peak(rows.chunk_by(|a, b| a.2 == b.2).scan(0.0, |reached, rows| {
        // Each stretch goes on from the field of the one before.
        let stretch = settings(&format!("{words} t_end={}", rows[0].2 - std::mem::replace(reached, rows[0].2)));
        simulation =
            Simulation::from_field(&stretch, &Device::cpu(), simulation.grid(), simulation.field().to_vec()).unwrap();
        let steps = history(&mut simulation);
        assert_conserved(&steps);
        assert_entropy_falls(&steps);
        let errors =
            rows.iter().map(|row| interpolate(&simulation.grid(), simulation.field(), [row.3, 0.0, 0.0]) - row.4);
        Some(peak(errors) / peak(rows.iter().map(|row| row.4 - maxwellian(row.3))))
    }));
    println!("{words}: {:.2}% of the change", 100.0 * error);
    error
}

#[test]
fn bosons_relax_as_the_radial_solver_says() {
    assert!(radial_error(Statistics::Bose, 2.4, "n=32 half_width=8") <= 0.02);
}

#[test]
fn fermions_relax_as_the_radial_solver_says() {
    assert!(radial_error(Statistics::Fermi, 1.8, "n=32 half_width=8") <= 0.02);
}

#[test]
fn frames_relaxes_as_the_radial_solver_says() {
    assert!(radial_error(Statistics::Bose, 2.4, "scheme=frames n=32 half_width=6") <= 0.01);
}

#[test]
fn frames_at_full_size_matches_all_of_the_radial_solver() {
    for (statistics, hbar) in [(Statistics::Bose, 2.4), (Statistics::Bose, 3.4), (Statistics::Fermi, 1.8)] {
        assert!(radial_error(statistics, hbar, "scheme=frames n=64 half_width=7") <= 0.01, "{statistics:?}, {hbar:?}");
    }
}

#[test]
fn a_fermion_ball_on_frames_settles_with_no_lasting_ripple() {
    let rows = history(&mut start(
        "statistics=fermi hbar_ratio=0.5 dim=2 n=48 half_width=8 initial=ball scheme=frames t_end=60",
    ));
    let last = rows.last().unwrap();
    println!("ball: min f / max f = {:.1e}, distance {:.1e}", last.min_f / last.max_f, last.distances[0]);
    assert!(last.min_f >= -1e-5 * last.max_f && last.distances[0] <= 1e-4);
    assert_conserved(&rows);
}

#[test]
fn a_drifting_mixture_conserves_and_its_stress_decays_at_the_exact_rate() {
    // For Maxwell molecules the deviator of the stress decays as e^(−ρt/2), whatever f is.
    let grid = Grid::new(2, 64, 11.0).unwrap();
    let settings = settings("statistics=classical t_end=2 dt=0.05 stepper=ssprk3");
    let rows =
        history(&mut Simulation::from_field(&settings, &Device::cpu(), grid, grid.sample(|v| mixture(2, v))).unwrap());
    assert_conserved(&rows);
    assert_entropy_falls(&rows);
    let (first, last) = (&rows[0], rows.last().unwrap());
    assert!((first.stress[2] - 0.24 * 2.2 * 0.8).abs() < 1e-8 && (first.moments.velocity[0] - 0.12).abs() < 1e-12);
    assert!((last.stress[2] / first.stress[2] - (-1.0_f64).exp()).abs() < 1e-5);
}

#[test]
fn exponential_steps_allow_for_the_collisions_that_a_short_radius_drops() {
    let [default, tight] = ["", "stepper=ssprk3 tolerance=1e-5"].map(|stepper| {
        let mut simulation = start(&format!("fermi3d-maxwellian hbar_ratio=0.5 n=24 {stepper}"));
        simulation.run().unwrap();
        simulation.field().to_vec()
    });
    assert!(relative_error(&default, &tight) < 3e-4);
}

#[test]
fn the_diagnostics_of_a_maxwellian_have_their_closed_forms() {
    let row = start("statistics=classical dim=3 n=32 half_width=9 rho=2 temperature=1.2").diagnostics();
    let top = 2.0 / (2.4 * PI).powf(1.5);
    let expected = [2.0 * (top.ln() - 1.5), 2.0, (top * 2.0 / 8_f64.sqrt()).sqrt(), top, top, 1.8, 1.2];
    let actual =
        [row.entropy, row.norms[0], row.norms[1], row.norms[2], row.central_f, row.moments.energy, row.stress[3]];
    assert!(
        actual.iter().zip(expected).all(|(actual, expected)| (actual / expected - 1.0).abs() < 1e-6),
        "{actual:?} {expected:?}"
    );
    assert!(row.distances[0] < 1e-6 && row.edge_share < 1e-8);
}

#[test]
fn thermal_rescaling_makes_a_hot_fast_gas_the_unit_gas_scaled() {
    for (dim, grid, velocity) in [
        (2, "n=32 hbar_ratio=0.5 statistics=fermi", "180,-240"),
        (3, "n=16 directions=13 hbar_ratio=0.5", "100,200,-200"),
    ] {
        for conserve in ["on", "off"] {
            let words = format!("dim={dim} {grid} rescale=thermal conserve={conserve}");
            let unit = finish(&format!("{words} t_end=1"));
            // Speeds are 20 times higher, and collisions 20^γ times more frequent.
            let hot = finish(&format!("{words} temperature=400 velocity={velocity} t_end={}", 20_f64.powi(2 - dim)));
            let scaled: Vec<f64> = hot.field().iter().map(|f| f * 20_f64.powi(dim)).collect();
            let error = relative_error(&scaled, unit.field());
            println!("thermal, {dim}D, conserve {conserve}: {error:.1e}");
            assert!(
                error <= 1e-8 && (hot.grid().half_width() / unit.grid().half_width() - 20.0).abs() < 1e-7,
                "{dim:?}, {velocity:?}, {conserve:?}"
            );
            assert!(relative_error(unit.field(), start(&words).field()) > 1e-2, "{dim:?}, {velocity:?}, {conserve:?}");
        }
    }
}

#[test]
fn without_conservation_the_box_follows_the_energy() {
    // A radius that reaches the periodic images makes the energy drift.
    let words = "statistics=classical dim=2 n=32 initial=bkw half_width=5 radius=5 conserve=off t_end=1 dt=0.02";
    for (mode, power) in [("thermal", 0.5), ("paper", -0.5)] {
        let rows = history(&mut start(&format!("{words} rescale={mode}")));
        let (first, last) = (&rows[0], rows.last().unwrap());
        let (heating, growth) =
            (last.moments.energy / first.moments.energy, last.grid.half_width() / first.grid.half_width());
        assert!(
            (heating - 1.0).abs() > 1e-3 && (growth.ln() / heating.ln() - power).abs() < 0.02,
            "{mode}: {heating}, {growth}"
        );
    }
    let paper = start("statistics=classical dim=2 temperature=2 velocity=2,0 rescale=paper half_width=20").grid();
    assert_eq!((paper.centre(), paper.half_width()), ([2.0, 0.0, 0.0], 10.0));
}

#[test]
fn the_papers_experiments_relax_on_small_grids() {
    for gas in ["fermi2d", "fermi3d", "bose3d"] {
        for shape in ["ball", "maxwellian"] {
            let grid = if gas == "fermi2d" {
                "n=32 t_end=8 dt=0.2"
            } else {
                "n=16 half_width=5.5 directions=13 radial_nodes=8 t_end=2"
            };
            let rows = history(&mut start(&format!("{gas}-{shape} {grid}")));
            assert_conserved(&rows);
            let (first, last) = (rows[0].distances[0], rows.last().unwrap().distances[0]);
            assert!(last < 0.5 * first, "{gas}-{shape}: {first} → {last}");
        }
    }
    // The threshold of the ball on the paper's own grid.
    assert!((start("bose3d-ball directions=7").limit().hbar_star.unwrap() - 3.9248).abs() < 1e-4);
}

#[test]
fn a_diverging_run_keeps_its_last_good_state() {
    let mut simulation = start("bkw2d n=16 dt=5 t_end=500");
    assert!(matches!(simulation.run(), Err(Error::Diverged(_))));
    assert!(simulation.time() < 500.0 && simulation.diagnostics().norms[0] < 2.1);
}
