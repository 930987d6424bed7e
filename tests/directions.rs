//! Clouds that collide, whose halo needs more directions than a round gas does.

mod common;

use std::f64::consts::{PI, TAU};

use bne_gpu::Grid;
use common::{Desk, peak, plain_npy, relative_error, skip_gpu};
use serde_json::{Value, json};

/// Two equal classical clouds of a temperature, at ± a velocity.
#[derive(Clone, Copy)]
struct Clouds {
    dim: usize,
    temperature: f64,
    velocity: [f64; 3],
}

const WARM: Clouds = Clouds { dim: 3, temperature: 1.0, velocity: [4.0, 0.0, 0.0] };
const COLD: Clouds = Clouds { dim: 3, temperature: 0.15, velocity: [2.0, 0.0, 0.0] };
const FLAT: Clouds = Clouds { dim: 2, temperature: 0.06, velocity: [1.6, 1.2, 0.0] };

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The mean of a function of the angle to an axis, over the circle or the sphere, by the midpoint rule.
fn mean_over_angles(dim: usize, function: impl Fn(f64) -> f64) -> f64 {
    let angles = (0..600).map(|index| PI * (f64::from(index) + 0.5) / 600.0);
    let weight = |angle: f64| angle.sin().powi(dim as i32 - 2);
    angles.clone().map(|angle| weight(angle) * function(angle.cos())).sum::<f64>() / angles.map(weight).sum::<f64>()
}

impl Clouds {
    fn maxwellian(self, variance: f64, square: f64) -> f64 {
        (-0.5 * square / variance).exp() / (TAU * variance).powf(0.5 * self.dim as f64)
    }

    fn density(self, v: [f64; 3]) -> f64 {
        let square = |sign: f64| dot(v, v) + 2.0 * sign * dot(v, self.velocity) + dot(self.velocity, self.velocity);
        0.5 * (self.maxwellian(self.temperature, square(1.0)) + self.maxwellian(self.temperature, square(-1.0)))
    }

    /// The gain at a speed from collisions between the two clouds, which is isotropic. The mean velocity of a pair has the
    /// variance T/2 about 0, and its relative velocity g the variance 2T about 2u. The pair goes to that mean ± gσ/2.
    fn halo(self, speed: f64) -> f64 {
        let Self { dim, temperature, velocity } = self;
        let apart = 2.0 * dot(velocity, velocity).sqrt();
        let on_sphere = |variance: f64, a: f64, b: f64| {
            mean_over_angles(dim, |cos| self.maxwellian(variance, a * a + b * b - 2.0 * a * b * cos))
        };
        let step = (apart + 12.0 * temperature.sqrt()) / 300.0;
        let term = |g: f64| {
            let pairs = TAU * (dim - 1) as f64 * g.powi(dim as i32 - 1) * on_sphere(2.0 * temperature, g, apart);
            step * pairs * g.powi(dim as i32 - 2) * on_sphere(0.5 * temperature, speed, 0.5 * g)
        };
        0.5 * (0..300).map(|index| term(step * (f64::from(index) + 0.5))).sum::<f64>()
    }

    fn config(self, more: Value) -> String {
        let part = |sign: f64| {
            let velocity: Vec<f64> = self.velocity[..self.dim].iter().map(|component| sign * component).collect();
            json!({"rho": 0.5, "temperature": self.temperature, "velocity": velocity})
        };
        let mut config = json!({"statistics": "classical", "dim": self.dim, "mixture": [part(1.0), part(-1.0)]});
        config.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        config.to_string()
    }

    /// The largest error of Q on the crest of the halo, away from the clouds, and what `collide` says.
    fn halo_error(self, n: usize, half_width: f64, words: &str) -> (f64, Value) {
        let desk = Desk::new();
        let grid = Grid::new(self.dim, n, half_width).unwrap();
        desk.write("f.npy", plain_npy(&vec![n.to_string(); self.dim].join(", "), &grid.sample(|v| self.density(v))));
        let command =
            format!("collide f.npy --half-width {half_width} --statistics classical --out q.npy --json {words}");
        let said = desk.run(&command).exits(0).json();

        let radius = dot(self.velocity, self.velocity).sqrt();
        let is_on_crest = |v: [f64; 3]| (dot(v, v).sqrt() - radius).abs() < 0.3 * grid.spacing();
        let is_far = |v: [f64; 3]| self.density(v) < 1e-5 * self.density(self.velocity);
        let speeds = grid.sample(|v| if is_on_crest(v) && is_far(v) { dot(v, v).sqrt() } else { 0.0 });
        let mut crest: Vec<(f64, f64)> =
            speeds.into_iter().zip(desk.array("q.npy")).filter(|node| node.0 > 0.0).collect();
        assert!(crest.len() > 20);
        crest.sort_by(|a, b| a.0.total_cmp(&b.0));
        let worst_at_one_speed = |nodes: &[(f64, f64)]| {
            let exact = self.halo(nodes[0].0);
            peak(nodes.iter().map(|(_, q)| q / exact - 1.0))
        };
        let error = peak(crest.chunk_by(|a, b| b.0 - a.0 < 1e-9).map(worst_at_one_speed));
        println!("{}D, T = {}, {words}: {} directions, {error:.1e}", self.dim, self.temperature, said["directions"]);
        (error, said)
    }
}

fn warning<'a>(said: &'a Value, kind: &str) -> Option<&'a str> {
    said["warnings"].as_array().unwrap().iter().find(|warning| warning["kind"] == kind)?["message"].as_str()
}

#[test]
fn the_halo_of_two_clouds_is_that_of_the_closed_form() {
    let oblique = Clouds { velocity: [2.4, 2.4, 2.1], ..WARM };
    for (clouds, n, half_width, words, bound) in [
        (WARM, 72, 16.0, "", 0.02),
        (WARM, 48, 11.0, "--scheme frames", 0.02),
        (oblique, 64, 15.0, "", 0.02),
        (COLD, 96, 7.5, "", 0.05),
        (COLD, 64, 5.0, "--scheme frames", 0.05),
        (FLAT, 96, 7.0, "", 0.02),
        (FLAT, 64, 4.0, "--scheme frames", 0.02),
    ] {
        let (error, said) = clouds.halo_error(n, half_width, &format!("{words} --backend cpu"));
        assert!(error < bound && warning(&said, "too-few-directions").is_none(), "{error}: {said}");
    }
}

#[test]
fn a_given_count_is_kept_and_its_warning_names_one_that_is_enough() {
    for (clouds, n, half_width, given) in [(WARM, 64, 15.0, 43), (FLAT, 96, 7.0, 16)] {
        let (error, said) = clouds.halo_error(n, half_width, &format!("--directions {given} --backend cpu"));
        assert!(error > 0.1 && said["directions"] == given, "{error}");
        let advice = warning(&said, "too-few-directions").unwrap().split("Give ").nth(1).unwrap();
        let (error, said) =
            clouds.halo_error(n, half_width, &format!("{} --backend cpu", advice.split(',').next().unwrap()));
        assert!(error < 0.02 && warning(&said, "too-few-directions").is_none(), "{error}");
    }
}

#[test]
fn a_gpu_follows_the_state_as_the_cpu_does() {
    if skip_gpu() {
        return;
    }
    let desk = Desk::new();
    let close = Clouds { temperature: 0.1, velocity: [2.0, 0.0, 0.0], ..FLAT };
    desk.write(
        "flat.json",
        close.config(json!({"n": 48, "half_width": 4.5, "scheme": "frames", "t_end": 2, "dt": 0.25})),
    );
    desk.write("round.json", WARM.config(json!({"n": 32, "half_width": 11, "t_end": 0.02, "dt": 0.02})));
    for name in ["flat", "round"] {
        for backend in ["cpu", "gpu"] {
            desk.run(&format!("--config {name}.json --backend {backend} --out {backend} --force")).exits(0);
        }
        assert!(relative_error(&desk.array("gpu/final.npy"), &desk.array("cpu/final.npy")) < 2e-5, "{name}");
    }
}

#[test]
fn a_run_takes_fewer_as_it_relaxes_and_resumes_exactly() {
    let desk = Desk::new();
    desk.write("c.json", FLAT.config(json!({"n": 96, "half_width": 8, "backend": "cpu", "dt": 0.25, "t_end": 8})));
    let whole = desk.run("--config c.json --out whole --snapshot-times 0.25 --json").exits(0).json();
    assert_eq!(warning(&whole, "too-few-directions"), None);
    let directions = |file: &str| {
        let words = format!("collide whole/{file} --statistics classical --backend cpu --out q.npy --json");
        desk.run(&words).exits(0).json()["directions"].as_u64().unwrap()
    };
    assert!(directions("snapshots/step-00000001.npy") > 24 && directions("final.npy") == 24);
    desk.run("--config c.json --out parts --t-end 1 --threads 1").exits(0);
    desk.run("resume parts --t-end 8 --threads 3").exits(0);
    desk.assert_same_run("whole", "parts");
    desk.run("--config c.json --out many --directions 96").exits(0);
    assert!(relative_error(&desk.array("whole/final.npy"), &desk.array("many/final.npy")) < 1e-3);
}

#[test]
fn a_slab_follows_its_sharpest_cell() {
    let desk = Desk::new();
    let grid = Grid::new(2, 64, 5.0).unwrap();
    let round = grid.sample(|v| FLAT.maxwellian(0.6, dot(v, v)));
    desk.write(
        "f.npy",
        plain_npy("4, 64, 64", &[&round[..], &round, &grid.sample(|v| FLAT.density(v)), &round].concat()),
    );
    let slab = "--initial f.npy --cells 4 --length 40 --half-width 5 --statistics classical --t-end 0.2 --backend cpu";
    let [followed, few, many] = ["", "--directions 16", "--directions 96"].map(|words| {
        let said = desk.run(&format!("{slab} {words} --out a --force --json")).exits(0).json();
        assert_eq!(warning(&said, "too-few-directions").is_some(), words.ends_with("16"), "{said}");
        desk.array("a/final.npy")
    });
    assert!(relative_error(&followed, &many) < 0.05 * relative_error(&few, &many));
}

#[test]
fn the_config_of_an_earlier_release_keeps_its_count() {
    let desk = Desk::new();
    desk.write("c.json", FLAT.config(json!({"n": 64, "half_width": 7, "backend": "cpu", "t_end": 0.2})));
    desk.run("--config c.json --directions 16 --out given").exits(0);
    desk.run("--config c.json --out new").exits(0);
    let mut config = desk.json("new/config.json");
    config.as_object_mut().unwrap().remove("adapt_directions").unwrap();
    config["derived"].as_object_mut().unwrap().remove("adapt_directions").unwrap();
    desk.write("old.json", config.to_string());
    desk.run("--config old.json --out old").exits(0).says(&["directions and has 16"]);
    desk.assert_same_run("old", "given");
    assert_ne!(desk.bytes("new/final.npy"), desk.bytes("given/final.npy"));
}
