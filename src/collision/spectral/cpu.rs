//! The `spectral` scheme on rustfft and rayon, for a 2D or a classical gas: its jobs, cut into equal tasks.

use std::ops::Range;

use num_complex::Complex;
use rayon::prelude::*;

use super::family::{Family, families};
use super::input::Input;
use super::job_list::{Job, list_jobs};
use super::jobs::Workspace;
use super::multiplier::fill_pair;
use super::plan::Plan;
use crate::collision::spec::OperatorSpec;
use crate::collision::workers::{Workers, cut};
use crate::collision::{CollisionOperator, unit_of};
use crate::error::Result;
use crate::fft::aligned::Aligned;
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
    families: Vec<Family>,
    jobs: Vec<Job>,
    tasks: Vec<Range<usize>>,
    kept: Vec<Vec<Complex<T>>>,
    loss: Vec<f64>,
    f: Aligned<T>,
    spectrum: Aligned<Complex<T>>,
    total: Aligned<T>,
    workers: Workers<Workspace<T>, T>,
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

impl<T: Real> Operator<T> {
    pub fn new(spec: &OperatorSpec) -> Result<Self> {
        let grid = spec.grid;
        let points = spec.grid.points();
        let plan = Plan::new(spec)?;
        let families = families(&plan.directions);
        let kept = kept_multipliers(spec, &plan, &families);
        let jobs = list_jobs(&plan, &families);
        let costs: Vec<usize> = jobs.iter().map(|job| job.transforms(&plan)).collect();
        let tasks = cut(spec, &costs);
        Ok(Self {
            grid,
            blocking: spec.gas.blocking(grid.dim()),
            workers: Workers::new(spec, tasks.len(), points, || Workspace::new(&grid, &plan)),
            loss: plan.loss_multiplier(points),
            plan,
            families,
            jobs,
            tasks,
            kept,
            f: Aligned::new(points),
            spectrum: Aligned::new(points),
            total: Aligned::new(points),
        })
    }
}

impl<T: Real> CollisionOperator for Operator<T> {
    fn evaluate(&mut self, given: &[f64], q: &mut [f64]) -> Result<()> {
        let Self { grid, plan, families, jobs, tasks, kept, loss, f, spectrum, total, workers, .. } = self;
        grid.check_field(given)?;
        grid.check_field(q)?;
        let unit = unit_of(largest(given));
        let inverse = 1.0 / unit;
        let scale = plan.scale * unit * unit;
        zip2(f, given, move |f, given| *f = T::flushed(inverse * given));
        workers.first().fft.analyse(f, spectrum);
        plan.modes.each(spectrum, |_, _| {});
        let blocking = self.blocking * unit;
        let input = Input { plan, families, kept, loss, f, spectrum, blocking };
        workers
            .sum(tasks.len(), total, |task, workspace, sum| workspace.run(&input, &jobs[tasks[task].clone()], sum))?;
        zip2(q, total, move |q, total| *q = scale * total.wide());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::collision::scheme::Scheme;
    use crate::collision::workers::balance;
    use crate::physics::gas::{Gas, Statistics};

    #[test]
    fn the_tasks_keep_up_to_32_threads_busy_with_43_directions_or_five() {
        for (dim, n) in [(3, 32), (3, 64), (3, 96), (2, 256)] {
            let grid = Grid::new(dim, n, 8.0).unwrap();
            let whole = OperatorSpec::new(grid, Gas::new(Statistics::Bose, 1.0), Scheme::Spectral);
            for spec in [whole.clone().symmetric_as(&vec![1.0; grid.points()]), whole] {
                let plan = Plan::new(&spec).unwrap();
                let jobs = list_jobs(&plan, &families(&plan.directions));
                let costs: Vec<usize> = jobs.iter().map(|job| job.transforms(&plan)).collect();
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
