//! `parity`: the GPU against the CPU, at full size, with the symmetry and the shortcuts that a run would take.

use std::time::Instant;

use super::console::{self, Console};
use super::help::UNIFORM_SCHEME;
use super::source::Source;
use crate::collision::crosscheck::{self, Parity};
use crate::error::Result;
use crate::model::uniform::model::Uniform;
use crate::physics::max_norm;
use crate::run::engine::Engine;
use crate::run::local::Check;
use crate::run::workload::Workload;
use crate::settings::topic::{Fallback, Selection, Usage};
use crate::settings::values::Backend;
use crate::settings::{Group, Key, Settings};
use crate::{messages, text};

/// Where Q is below this share of its loss term, the state is too near equilibrium to test with.
const MIN_IMBALANCE: f64 = 0.05;

/// The settings that this command takes.
pub(super) const SETTINGS: Selection = Selection {
    groups: &[Group::Gas, Group::Laboratory, Group::Grid, Group::Start, Group::Operator, Group::Device],
    without: &[Key::conserve, Key::backend],
    own: &[UNIFORM_SCHEME, Usage::of(Key::precision).or(Fallback::Rule("f32"))],
};

fn timed(engine: &Engine, model: &Uniform, f: &[f64]) -> Result<(Vec<f64>, f64)> {
    let mut operator = engine.operator(&model.spec, Check::Skip)?;
    let mut q = vec![0.0; f.len()];
    let clock = Instant::now();
    operator.evaluate(f, &mut q)?;
    Ok((q, clock.elapsed().as_secs_f64()))
}

pub(super) fn main(source: &Source, console: Console) -> Result<()> {
    let settings = source.settings()?;
    let model = crate::run::uniform(&mut settings.clone())?;
    let backend = source.flags.backend.filter(|&backend| backend == Backend::Cpu).unwrap_or(Backend::Gpu);
    let on_gpu = Engine::new(&Settings { backend: Some(backend), ..settings.clone() }, &Workload::default())?;
    let gpu = &on_gpu.gpu()?;
    let on_cpu =
        Engine::new(&Settings { backend: Some(Backend::Cpu), precision: None, ..settings }, &Workload::default())?;
    for line in model.describe_operator() {
        messages::say(line);
    }
    messages::say(on_gpu.describe());

    let mut f = model.sampled.to_vec();
    let mut state = "the initial state";
    let (mut expected, mut cpu_seconds) = timed(&on_cpu, &model, &f)?;
    let peak = max_norm(f.iter().copied());
    if model.collision_scale * max_norm(expected.iter().copied()) < MIN_IMBALANCE * model.gas.collision_rate * peak {
        f = crosscheck::probe(&model.spec, peak);
        state = "a mixture, since the initial state is near equilibrium";
        (expected, cpu_seconds) = timed(&on_cpu, &model, &f)?;
    }
    let (actual, gpu_seconds) = timed(&on_gpu, &model, &f)?;
    let parity = Parity::new(gpu, &actual, &expected, crosscheck::loss(&model.spec, &f)?);
    let verdict = parity.require(gpu).map(drop);

    let mut value = serde_json::json!({"passed": verdict.is_ok(), "state": state, "cpu_seconds": cpu_seconds, "gpu_seconds": gpu_seconds});
    console::merge(&mut value, &parity);
    console::merge(&mut value, &on_gpu.hardware());
    console.result(&value, || {
        let adapter = if gpu.adapter.software { "the software adapter" } else { "the GPU" };
        console::labelled([
            ("state", state.to_owned()),
            (
                "error",
                format!("{:.2e} of the loss term, where {:e} is allowed", parity.relative_error, parity.tolerance),
            ),
            (
                "time",
                format!(
                    "{} on {adapter}, {} on the CPU path",
                    text::duration(gpu_seconds),
                    text::duration(cpu_seconds)
                ),
            ),
        ])
    })?;
    verdict
}
