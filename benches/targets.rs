//! The speed and memory targets, as ratios within one run:
//!
//! ```text
//! cargo bench --features fftw --bench targets            # 64³
//! cargo bench --features fftw --bench targets -- large   # and 128³
//! ```
//!
//! The unit is one complex f64 transform of the same grid by FFTW, on one thread with a measured
//! plan. The operators run on two threads. Units and evaluations alternate, and the median ratio
//! counts, so that a busy moment on the machine weighs on both.

use std::error::Error;
use std::process::ExitCode;
use std::time::Instant;

use bne_gpu::{Device, Gas, Grid, OperatorSpec, Scheme, Statistics};
use fftw::array::AlignedVec;
use fftw::plan::{C2CPlan, C2CPlan64};
use fftw::types::{Flag, Sign};

type Outcome<T> = Result<T, Box<dyn Error>>;

struct Measured {
    seconds: f64,
    units: f64,
    peak_mib: f64,
    directions: f64,
    radial_nodes: f64,
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The most memory that this process has held since the last call. Only Linux tells.
fn peak_mib() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kib =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<f64>().ok());
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    kib.unwrap_or(f64::NAN) / 1024.0
}

fn measure(scheme: Scheme, n: usize, rounds: usize) -> Outcome<Measured> {
    let grid = Grid::new(3, n, 8.0)?;
    let mut plan = C2CPlan64::aligned(&[n; 3], Sign::Forward, Flag::MEASURE)?;
    let (mut input, mut output) = (AlignedVec::new(grid.points()), AlignedVec::new(grid.points()));
    input.fill(1.0.into());
    peak_mib();
    let spec = OperatorSpec::new(grid, Gas::new(Statistics::Bose, 3.0), scheme);
    let mut operator = spec.build(&Device::cpu())?;
    let f = grid.sample(|[x, y, z]| 0.06 * (-0.5 * (x * x + y * y + z * z)).exp());
    let (mut q, mut seconds, mut ratios) = (f.clone(), Vec::new(), Vec::new());
    for _ in 0..rounds {
        let mut transforms = Vec::new();
        for _ in 0..101 {
            let clock = Instant::now();
            plan.c2c(&mut input, &mut output)?;
            transforms.push(clock.elapsed().as_secs_f64());
        }
        let clock = Instant::now();
        operator.evaluate(&f, &mut q)?;
        let elapsed = clock.elapsed().as_secs_f64();
        seconds.push(elapsed);
        ratios.push(elapsed / median(transforms));
    }
    let (directions, radial_nodes) = (spec.directions as f64, spec.radial_nodes as f64);
    let measured =
        Measured { seconds: median(seconds), units: median(ratios), peak_mib: peak_mib(), directions, radial_nodes };
    println!(
        "{scheme:?} {n}³: {:.3} s, {:.0} units of {:.2} ms",
        measured.seconds,
        measured.units,
        1e3 * measured.seconds / measured.units
    );
    Ok(measured)
}

fn main() -> Outcome<ExitCode> {
    rayon::ThreadPoolBuilder::new().num_threads(2).build_global()?;
    let (spectral, frames) = (measure(Scheme::Spectral, 64, 7)?, measure(Scheme::Frames, 64, 15)?);
    let mut checks = vec![
        (
            "spectral 64³, time over 3·P·M units",
            spectral.units / (3.0 * spectral.directions * spectral.radial_nodes),
            0.6,
        ),
        ("spectral 64³, peak MiB", spectral.peak_mib, 512.0),
        ("frames 64³, units for each direction", frames.units / frames.directions, 2.0),
    ];
    if std::env::args().any(|word| word == "large") {
        // M doubles with n, so the orders are n⁴ log n and n⁴.
        for (name, scheme, small, order) in [
            ("spectral 128³, peak MiB", Scheme::Spectral, spectral, 16.0 * 7.0 / 6.0),
            ("frames 128³, peak MiB", Scheme::Frames, frames, 16.0),
        ] {
            let large = measure(scheme, 128, 1)?;
            println!("    {:.1} times the time of 64³, where its order says {order:.1}", large.seconds / small.seconds);
            checks.push((name, large.peak_mib, 4096.0));
        }
    }
    let mut missed = false;
    for (name, value, target) in checks {
        let met = value <= target;
        println!("{name}: {value:.3} (target {target}){}", if met { "" } else { " MISSED" });
        missed |= !met;
    }
    Ok(ExitCode::from(u8::from(missed)))
}
