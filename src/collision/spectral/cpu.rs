//! The `spectral` scheme on rustfft and rayon: its jobs, cut into equal tasks.

use std::ops::Range;

use bytemuck::cast_slice_mut;
use num_complex::Complex;
use rayon::prelude::*;

use super::family::{Family, families};
use super::jobs::{Input, Job, Kind, Sums, Workspace};
use super::multiplier::fill_pair;
use super::plan::{Form, Plan};
use super::support::{Envelope, Support};
use crate::collision::directions::Direction;
use crate::collision::shortcuts::Skipping;
use crate::collision::spec::OperatorSpec;
use crate::collision::symmetry::Group;
use crate::collision::workers::{Workers, cut, cut_into};
use crate::collision::{CollisionOperator, unit_of};
use crate::error::Result;
use crate::fft::aligned::Aligned;
use crate::fft::field::FieldFft;
use crate::fft::real::Real;
use crate::fft::rows::zeros;
use crate::physics::grid::Grid;
use crate::simd::{largest, zip2};

/// A classical job is one transform, as cheap as reading its multipliers from the tables. They are
/// therefore kept as fields, up to this many bytes.
const KEPT_MULTIPLIER_BYTES: u64 = 256 << 20;

/// A quantum gas keeps them for so few families as a symmetry leaves. With more, each has members that share the reading.
const MAX_KEPT_QUANTUM: usize = 5;

pub(crate) struct Operator<T> {
    grid: Grid,
    plan: Plan,
    blocking: f64,
    symmetry: Group,
    families: Vec<Family>,
    jobs: Vec<Job>,
    tasks: Vec<Range<usize>>,
    kept: Vec<Vec<Complex<T>>>,
    f: Aligned<T>,
    spectrum: Aligned<Complex<T>>,
    /// The two parts of [`Sums`], one after the other.
    total: Aligned<T>,
    /// Cubic terms below this share of the square of the peak are left out.
    negligible: f64,
    workers: Workers<Workspace<T>, T>,
}

/// The jobs, with those that share work side by side, and the transforms that each takes.
fn jobs(spec: &OperatorSpec, plan: &Plan, families: &[Family]) -> (Vec<Job>, Vec<usize>) {
    let nowhere = Direction { axis: [0.0; 3], weight: 0.0 };
    let mut jobs = vec![Job { kind: Kind::Loss, number: 0, index: 0, family: 0, direction: nowhere }];
    for (family, Family { members, .. }) in families.iter().enumerate() {
        for (kind, count) in [(Kind::Pair, plan.pairs.len()), (Kind::Cubic, plan.cubics.len())] {
            for index in 0..count {
                for &direction in members {
                    jobs.push(Job { kind, number: jobs.len(), index, family, direction });
                }
            }
        }
    }
    let transforms = |job: &Job| match job.kind {
        Kind::Cubic if plan.form == Form::Reflected => 4,
        Kind::Cubic | Kind::Pair if spec.gas.is_quantum() => 3,
        _ => 1,
    };
    let costs = jobs.iter().map(transforms).collect();
    (jobs, costs)
}

/// L + iA for each family and pair, if they are worth their memory.
fn kept_multipliers<T: Real>(spec: &OperatorSpec, plan: &Plan, families: &[Family]) -> Vec<Vec<Complex<T>>> {
    let count = families.len() * plan.pairs.len();
    let bytes = (size_of::<Complex<T>>() * spec.grid.points() * count) as u64;
    let allowed = KEPT_MULTIPLIER_BYTES.min(spec.spare_bytes() / 4) / if spec.inline { 32 } else { 1 };
    if bytes > allowed || (spec.gas.is_quantum() && count > MAX_KEPT_QUANTUM) {
        return Vec::new();
    }
    let multiplier = |index: usize| {
        let mut multiplier = zeros(spec.grid.points());
        fill_pair(plan, plan.pairs[index % plan.pairs.len()], families[index / plan.pairs.len()].axis, &mut multiplier);
        multiplier
    };
    (0..count).into_par_iter().map(multiplier).collect()
}

/// What one evaluation leaves out, and its tasks cut to suit.
struct Pruning {
    supports: Vec<Option<Support>>,
    tasks: Vec<Range<usize>>,
}

impl Pruning {
    fn new(envelope: &Envelope, plan: &Plan, symmetry: Group, jobs: &[Job], most_tasks: usize) -> Self {
        let support = |job: &Job| {
            let axis = job.direction.axis;
            let support = match job.kind {
                Kind::Loss => return None,
                Kind::Pair => envelope.pair_support(),
                Kind::Cubic => {
                    envelope.cubic_support(plan.cubics[job.index].shifts(axis), plan.form == Form::Reflected)
                }
            };
            Some(support.with_mirrors(symmetry.mirrors_keeping(axis)))
        };
        let supports: Vec<Option<Support>> = jobs.par_iter().map(support).collect();
        // Costs are whole numbers, so they count quarters of a pass.
        let cost = |support: &Option<Support>| (4.0 * support.as_ref().map_or(3.0, Support::passes)) as usize;
        let costs: Vec<usize> = supports.iter().map(cost).collect();
        Self { supports, tasks: cut_into(most_tasks, &costs) }
    }
}

/// Adds the real field whose modes with k_z ≥ 0 are given.
fn add_reflected<T: Real>(plan: &Plan, fft: &mut FieldFft<T>, sums: Sums<'_, T>) {
    let Sums { q, reflected } = sums;
    plan.modes.each(reflected, |_, _| {});
    let slab = plan.modes.n().pow(2);
    fft.set_spectrum(|at, modes| match reflected.get(at..at + modes.len()) {
        // Each mode with k_z > 0 stands for its opposite too.
        Some(given) if at >= slab => zip2(modes, given, |mode, given| *mode = given + given),
        Some(given) => modes.copy_from_slice(given),
        None => modes.fill(Complex::default()),
    });
    fft.take_values(|at, values| zip2(&mut q[at..], values, |q, value| *q += value.re));
}

fn sums_in<T: Real>(values: &mut [T], points: usize) -> Sums<'_, T> {
    let (q, reflected) = values.split_at_mut(points);
    Sums { q, reflected: cast_slice_mut(reflected) }
}

impl<T: Real> Operator<T> {
    pub fn new(spec: &OperatorSpec) -> Result<Self> {
        let grid = spec.grid;
        let points = spec.grid.points();
        let plan = Plan::new(spec)?;
        let families = families(&plan.directions);
        let kept = kept_multipliers(spec, &plan, &families);
        let (jobs, costs) = jobs(spec, &plan, &families);
        let tasks = cut(spec, &costs);
        let length = if plan.form == Form::Reflected { 2 * points } else { points };
        Ok(Self {
            grid,
            blocking: spec.gas.blocking(grid.dim()),
            symmetry: spec.symmetry,
            workers: Workers::new(spec, tasks.len(), length, || Workspace::new(&grid, &plan)),
            plan,
            families,
            jobs,
            tasks,
            kept,
            f: Aligned::new(points),
            spectrum: Aligned::new(points),
            total: Aligned::new(length),
            negligible: 0.0,
        })
    }
}

impl<T: Real> CollisionOperator for Operator<T> {
    fn evaluate(&mut self, given: &[f64], q: &mut [f64]) -> Result<()> {
        let Self { grid, plan, families, jobs, tasks, kept, f, spectrum, total, workers, .. } = self;
        grid.check_field(given)?;
        grid.check_field(q)?;
        let peak = largest(given);
        let unit = unit_of(peak);
        let inverse = 1.0 / unit;
        let scale = plan.scale * unit * unit;
        zip2(f, given, move |f, given| *f = T::flushed(inverse * given));
        workers.first().fft.analyse(f, spectrum);
        plan.modes.each(spectrum, |_, _| {});
        let blocking = self.blocking * unit;
        let pruning = (self.negligible > 0.0).then(|| {
            let least = self.negligible / (self.blocking * peak).abs();
            let envelope = Envelope::new(&mut workers.first().fft, &plan.modes, f, spectrum, least);
            Pruning::new(&envelope, plan, self.symmetry, jobs, tasks.len())
        });
        let supports = pruning.as_ref().map_or(&[][..], |pruning| &pruning.supports);
        let tasks = pruning.as_ref().map_or(&*tasks, |pruning| &pruning.tasks);
        let input = Input { plan, families, kept, f, spectrum, blocking, supports };
        workers.workspaces().for_each(Workspace::forget_state);
        workers.sum(tasks.len(), total, |task, workspace, values| {
            workspace.run(&input, &jobs[tasks[task].clone()], &mut sums_in(values, grid.points()))
        })?;
        if plan.form == Form::Reflected {
            add_reflected(plan, &mut workers.first().fft, sums_in(total, grid.points()));
        }
        zip2(q, total, move |q, total| *q = scale * total.wide());
        Ok(())
    }
}

impl<T: Real> Skipping for Operator<T> {
    fn skip_below(&mut self, negligible: f64) {
        self.negligible = negligible;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::collision::crosscheck::evaluate_once;
    use crate::collision::scheme::Scheme;
    use crate::collision::symmetry::{Averaged, Orbits};
    use crate::collision::workers::balance;
    use crate::gpu::device::Device;
    use crate::physics::gas::{Gas, Statistics};
    use crate::physics::{Vector, relative_error, squared_distance};

    /// A cloud with no symmetry but these mirrors. Each is a map of the velocity.
    fn mirrored_cloud(mirrors: &[fn(Vector) -> Vector], v: Vector) -> f64 {
        match mirrors {
            [] => (-0.4 * squared_distance(v, [0.5, -0.8, 0.3])).exp(),
            [mirror, rest @ ..] => mirrored_cloud(rest, v) + mirrored_cloud(rest, mirror(v)),
        }
    }

    #[test]
    fn the_mirrors_of_a_job_spare_work_and_change_nothing() {
        let flip: fn(Vector) -> Vector = |[x, y, z]| [-x, y, z];
        let swap: fn(Vector) -> Vector = |[x, y, z]| [x, z, y];
        let invert: fn(Vector) -> Vector = |[x, y, z]| [-x, -y, -z];
        // Strips have 16, 10, 8, 4 and 6 rows, and the directions (0, 1, 1) among the 13 have both mirrors.
        for (n, mirrors, reflects) in [
            (16, vec![flip, swap], false),
            (30, vec![swap], false),
            (32, vec![swap], true),
            (32, vec![flip, swap, invert], false),
            (36, vec![flip, swap], true),
            (54, vec![swap, invert], false),
        ] {
            let grid = Grid::new(3, n, 12.0).unwrap();
            let state = |width: f64| grid.sample(|v| mirrored_cloud(&mirrors, v.map(|component| component / width)));
            let mut spec = OperatorSpec::new(grid, Gas::new(Statistics::Bose, 1.0), Scheme::Spectral);
            spec.directions = 13;
            spec.radial_nodes = 3;
            spec.reflects = reflects;
            let spec = spec.symmetric_as(&state(1.0));
            let mut operator = Operator::<f64>::new(&spec).unwrap();
            let mirrors_of = |job: &Job| spec.symmetry.mirrors_keeping(job.direction.axis);
            assert!(operator.jobs[1..].iter().map(mirrors_of).any(|mirrors| mirrors.diagonal), "{n}");
            operator.skip_below(1e-300);
            let mut sparing = Averaged { part: Box::new(operator), orbits: Orbits::new(spec.symmetry, &grid) };
            // The second state must find nothing left of the first.
            for f in [state(1.0), state(0.9)] {
                let mut q = f.clone();
                sparing.evaluate(&f, &mut q).unwrap();
                let error = relative_error(&q, &evaluate_once(&spec, &Device::cpu(), &f).unwrap());
                assert!(error < 1e-12, "{n}: {error:e}");
            }
        }
    }

    #[test]
    fn the_tasks_keep_up_to_32_threads_busy_with_43_directions_or_five() {
        for (dim, n) in [(3, 32), (3, 64), (3, 96), (2, 256)] {
            let grid = Grid::new(dim, n, 8.0).unwrap();
            let whole = OperatorSpec::new(grid, Gas::new(Statistics::Bose, 1.0), Scheme::Spectral);
            for spec in [whole.clone().symmetric_as(&vec![1.0; grid.points()]), whole] {
                let plan = Plan::new(&spec).unwrap();
                let costs = jobs(&spec, &plan, &families(&plan.directions)).1;
                let loads = || cut(&spec, &costs).into_iter().map(|task| costs[task].iter().sum::<usize>());
                // A job is indivisible, and an even state may have fewer than two for each thread.
                let plenty = costs.len() >= 4 * 32;
                assert!(
                    plenty
                        || loads().count() <= 32 && loads().all(|load| load <= 3 * (costs.len() - 1).div_ceil(32) + 1),
                    "{dim:?}, {n:?}"
                );
                for threads in [2, 8, 16, 32].into_iter().filter(|&threads| plenty || threads == 2) {
                    let busy = balance(loads(), threads);
                    assert!(
                        busy > 0.85,
                        "{} directions at {}, on {threads}: {busy}",
                        plan.directions.len(),
                        grid.label()
                    );
                }
            }
        }
    }
}
