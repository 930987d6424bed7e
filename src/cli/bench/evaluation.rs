//! One evaluation of Q: its speed beside its error.

use std::time::{Duration, Instant};

use serde::Serialize;

use crate::cli::console::{self, Console};
use crate::collision::CollisionOperator;
use crate::collision::exact::ExactMixture;
use crate::collision::scheme::Scheme;
use crate::collision::shortcuts::Adapting;
use crate::collision::spec::OperatorSpec;
use crate::collision::spectral;
use crate::error::{Result, bad_input, require};
use crate::gpu::timing::{KernelTime, copy_bandwidth};
use crate::model::velocity::{operator, start};
use crate::output::summary::Hardware;
use crate::physics::grid::Grid;
use crate::physics::initial::{Shape, test_mixture};
use crate::physics::relative_error;
use crate::run::engine::Engine;
use crate::run::local::Check;
use crate::run::workload::Workload;
use crate::settings::{Key, Note, Settings, default};
use crate::{messages, text};

/// The default ħ of the mixture that is evaluated.
pub(super) const HBAR: f64 = 3.0;

/// Evaluations repeat until this much time has passed.
const MIN_TIME: Duration = Duration::from_secs(1);

#[derive(Serialize)]
struct Measurement {
    scheme: Scheme,
    dim: usize,
    n: usize,
    half_width: f64,
    directions: usize,
    radial_nodes: usize,
    #[serde(flatten)]
    hardware: Hardware,
    /// The fastest of the evaluations.
    seconds: f64,
    evaluations_per_second: f64,
    /// The error of Q against the closed form, relative to max |Q|.
    error: f64,
    /// Bytes a second of a plain copy kernel.
    copy_bandwidth: Option<f64>,
    kernels: Vec<KernelTime>,
}

/// The test mixture on one grid, with its exact Q on the axis v_x and on a diagonal.
struct Mixture {
    spec: OperatorSpec,
    f: Vec<f64>,
    nodes: Vec<usize>,
    exact: Vec<f64>,
}

fn mixture_spec(settings: &Settings, scheme: Scheme, n: usize) -> Result<OperatorSpec> {
    let dim = settings.dim.unwrap_or(default::dim);
    Grid::check_size(dim, n)?;
    let gamma = (dim - 2) as f64;
    require!(
        settings.gamma.is_none_or(|given| given == gamma),
        "bench has exact values for --gamma {gamma} only in {dim}D; drop --gamma, or time that kernel with --whole-run"
    );
    let moments = Shape::Maxwellians(test_mixture(dim, 1.0)).moments(dim);
    let fitted = scheme.default_half_width(n) * (2.0 * moments.energy / dim as f64).sqrt();
    let grid = Grid::new(dim, n, settings.half_width.unwrap_or((10.0 * fitted).round() / 10.0))?;
    let settings = Settings { scheme: Some(scheme), hbar: settings.hbar.or(Some(HBAR)), ..settings.clone() };
    let spec = operator::from_settings(&settings, grid, start::gas(&settings, dim, moments.mass, moments.energy)?)?;
    // Every device is timed on the one rule that the table names.
    Ok(OperatorSpec { adapt_directions: false, ..spec })
}

impl Mixture {
    fn new(spec: OperatorSpec) -> Result<Self> {
        let grid = spec.grid;
        let dim = spec.grid.dim();
        let middle = spec.grid.n() / 2;
        let kernel = spec
            .kernel
            .constant(dim)
            .ok_or_else(|| bad_input!("bench has exact values for --gamma {} only", dim - 2))?;
        let mixture = ExactMixture::new(dim, test_mixture(dim, 1.0), spec.gas.blocking(dim), kernel);
        let nodes: Vec<[usize; 3]> =
            (0..grid.n()).flat_map(|i| [[i, middle, middle], [i, i, if dim == 3 { i } else { middle }]]).collect();
        let shape = Shape::Maxwellians(test_mixture(dim, 1.0));
        Ok(Self {
            f: grid.sample(|v| shape.density(dim, v)),
            exact: nodes.iter().map(|node| mixture.at(node.map(|index| grid.offset(index)))).collect(),
            nodes: nodes.into_iter().map(|node| grid.position(node)).collect(),
            spec,
        })
    }

    /// The best time, and the error.
    fn time(&self, operator: &mut dyn CollisionOperator) -> Result<(f64, f64)> {
        let mut q = vec![0.0; self.f.len()];
        let mut best = Duration::MAX;
        let start = Instant::now();
        // The first evaluation also pays for warming up, which only a very long one can hide.
        for round in 1.. {
            let clock = Instant::now();
            operator.evaluate(&self.f, &mut q)?;
            best = best.min(clock.elapsed());
            if start.elapsed() >= if round == 1 { 20 * MIN_TIME } else { MIN_TIME } {
                break;
            }
        }
        let sampled: Vec<f64> = self.nodes.iter().map(|&node| q[node]).collect();
        Ok((best.as_secs_f64(), relative_error(&sampled, &self.exact)))
    }

    fn measure(&self, engine: &Engine, copy_bandwidth: Option<f64>) -> Result<Measurement> {
        let spec = &self.spec;
        let fixed = spec.fixed_for(&self.f);
        let hardware = engine.hardware();
        let ((seconds, error), kernels) = match engine.gpu().ok().filter(|_| hardware.ranks == 1) {
            Some(gpu) if spec.takes_shortcuts() => {
                let mut adapting = Adapting::new(spec, spectral::gpu::Operator::new(spec, &gpu)?);
                (self.time(&mut adapting)?, adapting.operator.runner.time_kernels()?)
            }
            Some(gpu) => {
                let mut operator = spec.build_on_gpu(&gpu)?;
                (self.time(&mut operator)?, operator.runner.time_kernels()?)
            }
            None => (self.time(engine.operator(spec, Check::Skip)?.as_mut())?, Vec::new()),
        };
        Ok(Measurement {
            scheme: spec.scheme,
            dim: spec.grid.dim(),
            n: spec.grid.n(),
            half_width: spec.grid.half_width(),
            directions: spec.direction_count(),
            radial_nodes: fixed.radial_count().unwrap_or(0),
            hardware,
            seconds,
            evaluations_per_second: 1.0 / seconds,
            error,
            copy_bandwidth,
            kernels,
        })
    }
}

fn tables(measurements: &[Measurement]) -> String {
    let header = ["scheme", "grid", "L", "P", "M", "device", "precision", "time", "evaluations/s", "error"];
    let grid = |m: &Measurement| format!("{}^{}", m.n, m.dim);
    let row = |m: &Measurement| {
        let radial = if m.radial_nodes > 0 { m.radial_nodes.to_string() } else { "–".into() };
        let problem = [text::name_of(&m.scheme), grid(m), text::number(m.half_width), m.directions.to_string(), radial];
        let device = [m.hardware.device.clone(), text::name_of(&m.hardware.precision)];
        let result =
            [text::duration(m.seconds), format!("{:.3}", m.evaluations_per_second), format!("{:.1e}", m.error)];
        [problem.as_slice(), &device, &result].concat()
    };
    let mut text = console::table(&header, measurements.iter().map(row));
    for (m, copy) in measurements.iter().filter_map(|m| Some((m, m.copy_bandwidth?))) {
        let scheme = text::name_of(&m.scheme);
        let precision = text::name_of(&m.hardware.precision);
        text += &format!(
            "\n{scheme}, {}, {precision} on {}; a plain copy moves {:.1} GB/s\n\n",
            grid(m),
            m.hardware.device,
            copy / 1e9
        );
        let row = |time: &KernelTime| {
            let rate = time.bytes / time.seconds;
            let counts = [
                time.kernel.to_owned(),
                time.dispatches.to_string(),
                time.passes.to_string(),
                text::duration(time.seconds),
            ];
            [
                counts.as_slice(),
                &[text::bytes(time.bytes as u64), format!("{:.2}", rate / 1e9), format!("{:.0}%", 100.0 * rate / copy)],
            ]
            .concat()
        };
        text += &console::table(
            &["kernel", "dispatches", "field passes", "time", "moved", "GB/s", "of copy"],
            m.kernels.iter().map(row),
        );
    }
    text
}

pub(super) fn main(settings: &Settings, grids: &[usize], console: Console) -> Result<()> {
    let grids = if grids.is_empty() { settings.n.map_or(vec![32, 64], |n| vec![n]) } else { grids.to_vec() };
    let schemes = settings.scheme.map_or(vec![Scheme::Spectral, Scheme::Frames], |scheme| vec![scheme]);
    let specs = schemes.iter().flat_map(|&scheme| grids.iter().map(move |&n| (scheme, n)));
    let specs: Vec<OperatorSpec> = specs.map(|(scheme, n)| mixture_spec(settings, scheme, n)).collect::<Result<_>>()?;
    let open = |device: &Settings| Engine::new(device, &Workload::default());
    let engines: Vec<Engine> = super::devices(settings)?.iter().map(open).collect::<Result<_>>()?;
    let of_a_run = [Key::initial, Key::rho, Key::temperature, Key::velocity, Key::t_end, Key::dt, Key::tolerance];
    for key in of_a_run.into_iter().filter(|&key| settings.has(key)) {
        messages::note(Note {
            key,
            reason: "without --whole-run, bench times one evaluation for a mixture of its own",
        });
    }
    let mut copies = vec![None; engines.len()];
    let mut measurements = Vec::new();
    for spec in specs {
        let mixture = Mixture::new(spec)?;
        let spec = &mixture.spec;
        for (engine, copy) in engines.iter().zip(&mut copies) {
            messages::say(format_args!(
                "timing {} at {} on {}",
                text::name_of(&spec.scheme),
                spec.grid.label(),
                engine.hardware().device
            ));
            if let Some(gpu) = engine.gpu().ok().filter(|_| copy.is_none()) {
                *copy = Some(copy_bandwidth(&gpu, &spec.grid)?);
            }
            measurements.push(mixture.measure(engine, *copy)?);
        }
    }
    console.result(&measurements, || tables(&measurements))
}
