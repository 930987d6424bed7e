//! What a job will ask of its device, as far as that can be told before it starts.

use crate::collision::scheme::Scheme;
use crate::collision::spec::OperatorSpec;
use crate::simulation::problem::Problem;
use crate::simulation::schedule::StepSize;

/// The seconds that one core takes for a node of one transform, with its share of the products.
const SECONDS_FOR_A_NODE: f64 = 3.5e-9;

/// The cores that a GPU is weighed against. It is not the count of threads, on which no result may depend.
const CORES: f64 = 4.0;

/// An estimate of the seconds that it takes to open a GPU, to compile its kernels and to check them.
const GPU_START: f64 = 0.3;

/// An estimate of the least seconds for an evaluation on a GPU, from its upload to its download.
const GPU_ROUND_TRIP: f64 = 3e-4;

/// About the adaptive steps of a relaxation at a tolerance of 1e-3.
const STEPS_OF_A_RELAXATION: f64 = 8.0;

/// The round-off of Q in f32 moves f by a few millionths of its peak, which any tighter tolerance would notice.
pub(super) const TIGHTEST_IN_F32: f64 = 1e-5;

/// A bound on a relative error, and the flag that set it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tolerance {
    pub flag: &'static str,
    pub value: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Workload {
    evaluations: f64,
    /// About the seconds that one core takes for all the evaluations of Q.
    core_seconds: f64,
    /// The tightest tolerance that is beyond f32, if there is one.
    pub beyond_f32: Option<Tolerance>,
}

/// About how many transforms of a field one evaluation takes.
fn transforms(spec: &OperatorSpec) -> f64 {
    let nodes = spec.radial_nodes as f64;
    let pairs_nodes = spec.takes_shortcuts() || spec.symmetry.has_inversion(spec.grid.dim());
    let for_a_direction = match spec.scheme {
        // The matrix products grow faster than the transforms do.
        Scheme::Frames => 2.0 + spec.grid.n() as f64 / 32.0,
        _ if spec.relative_form().is_some() => 0.5 * nodes,
        _ if !spec.gas.is_quantum() => 1.0,
        _ if pairs_nodes => 3.0 + 1.5 * nodes,
        _ => 3.0 + 3.0 * nodes,
    };
    for_a_direction * (spec.own_directions().len() * spec.cells) as f64
}

fn tighter(a: Option<Tolerance>, b: Option<Tolerance>) -> Option<Tolerance> {
    a.into_iter().chain(b).min_by(|a, b| a.value.total_cmp(&b.value))
}

impl Workload {
    /// The workload of so many evaluations of an operator.
    pub fn of_operator(spec: &OperatorSpec, evaluations: f64) -> Self {
        let core_seconds = evaluations * transforms(spec) * spec.grid.points() as f64 * SECONDS_FOR_A_NODE;
        Self { evaluations, core_seconds, beyond_f32: None }
    }

    /// A whole run. One with no collision operator asks nothing of a device.
    pub fn of_run(problem: &Problem) -> Self {
        let Some(spec) = problem.model.operator_spec() else { return Self::default() };
        let schedule = &problem.schedule;
        let (steps, of_steps) = match schedule.step_size {
            StepSize::Fixed(dt) => (schedule.t_end / dt, None),
            StepSize::Adaptive(value) => {
                let longest_steps = schedule.t_end / schedule.longest_step;
                let order = schedule.stepper.stages().max(2) as f64;
                let relaxing = STEPS_OF_A_RELAXATION * (1e-3 / value).powf(1.0 / order) * longest_steps.min(1.0);
                (longest_steps.max(relaxing), Some(Tolerance { flag: "--tolerance", value }))
            }
        };
        let of_steady_state = problem.settings.steady.map(|value| Tolerance { flag: "--steady", value });
        Self {
            beyond_f32: tighter(of_steps, of_steady_state).filter(|tolerance| tolerance.value < TIGHTEST_IN_F32),
            ..Self::of_operator(spec, 1.0 + steps.ceil() * schedule.stepper.stages() as f64)
        }
    }

    /// This work and some more, on one device.
    pub fn and(self, other: Self) -> Self {
        Self {
            evaluations: self.evaluations + other.evaluations,
            core_seconds: self.core_seconds + other.core_seconds,
            beyond_f32: tighter(self.beyond_f32, other.beyond_f32),
        }
    }

    /// Whether the CPU would take longer than a GPU takes to start, and to exchange each state.
    pub fn is_worth_a_gpu(&self) -> bool {
        self.core_seconds / CORES > GPU_START + self.evaluations * GPU_ROUND_TRIP
    }
}
