//! The `spectral` scheme on the CPU, for a quantum gas in 3D.
//!
//! The jobs are cut into a few *runs*, each of which is summed in its own order. On a large grid several threads share each
//! pass of a run, so a workspace of several fields serves them all.

mod apart;
mod multipliers;
mod source;
mod step;
mod tables;
mod workspace;

use bytemuck::cast_slice_mut;
use num_complex::Complex;
use rayon::prelude::*;

use self::step::Input;
use self::tables::Tables;
use self::workspace::{Sums, Workspace};
use super::analysis::Analysis;
use super::demand::{Adaptable, Demand, Quadrature};
use super::job_list::Kind;
use super::plan::Form;
use super::support::Support;
use crate::collision::spec::OperatorSpec;
use crate::collision::unit_of;
use crate::collision::workers::{Workers, cut_into, most_tasks};
use crate::error::Result;
use crate::fft::aligned::Aligned;
use crate::fft::half::Half;
use crate::fft::real::Real;
use crate::fft::team::{AlongX, FftTeam, is_worth_sharing};
use crate::physics::parallel::{PIECE, peak};
use crate::simd::{zip2, zip3};
use crate::timings;

/// The runs of jobs on a grid whose passes are shared. With more, their partial sums would cost more than they balance.
const SHARED_RUNS: usize = 8;

/// The threads for each workspace on a grid whose passes are shared.
/// A pass has about n/2 tasks, so each thread gets several.
const THREADS_IN_A_RUN: usize = 4;

pub(crate) struct Operator<T> {
    spec: OperatorSpec,
    team: FftTeam<T>,
    /// The tables of the latest quadrature.
    tables: Option<(Quadrature, Tables<T>)>,
    f: Aligned<T>,
    spectrum: Aligned<Complex<T>>,
    /// The two parts of [`Sums`], one after the other.
    total: Aligned<T>,
    workers: Workers<Workspace<T>, T>,
}

fn sums_in<T: Real>(values: &mut [T], points: usize) -> Sums<'_, T> {
    let (q, reflected) = values.split_at_mut(points);
    Sums { q, reflected: cast_slice_mut(reflected) }
}

/// Adds the two real fields whose spectra are given apart. `scratch` is overwritten.
fn add_reflected<T: Real>(input: &Input<'_, T>, scratch: &mut Half<T>, sums: Sums<'_, T>) {
    let modes = &input.tables.plan.modes;
    let n = modes.n();
    let apart = &*sums.reflected;
    let all = vec![true; n];
    input.team.along_x(scratch, AlongX { write: Some(&all), ..AlongX::default() }, |at, strip| {
        let along_z = at / (n * n);
        if along_z >= n / 2 {
            return strip.fill(Complex::default());
        }
        // Each mode with k_z > 0 stands for its opposite too.
        let (second_row, copies) = if along_z == 0 { (n / 2, T::one()) } else { (n - along_z, T::of(2.0)) };
        let second = &apart[second_row * n * n + at % (n * n)..];
        zip3(strip, &apart[at..], second, move |mode, first, second| *mode = (first + second) * copies);
        for (row, values) in (at / n..).zip(strip.chunks_exact_mut(n)) {
            modes.each_in_row(row, values, |_, _| {});
        }
    });
    input.team.each(scratch.slabs().zip(sums.q.chunks_mut(n * n)).collect(), |fft, (slab, q)| {
        fft.open(slab);
        fft.visit(true, false, |at, values| zip2(&mut q[at..], values, |q, value| *q += value.re));
    });
}

/// Visits two fields side by side, on all threads if the work `is_shared`.
fn zip_fields<A: Send, B: Copy + Sync>(is_shared: bool, a: &mut [A], b: &[B], visit: impl Fn(&mut A, B) + Sync + Copy) {
    if is_shared {
        a.par_chunks_mut(PIECE).zip(b.par_chunks(PIECE)).for_each(|(a, b)| zip2(a, b, visit));
    } else {
        zip2(a, b, visit);
    }
}

impl<T: Real> Operator<T> {
    /// Makes every field that any demand on `spec` will need. The tables are made for each quadrature as it comes.
    pub fn new(spec: &OperatorSpec) -> Self {
        let grid = spec.grid;
        let points = grid.points();
        let is_shared = !spec.inline && is_worth_sharing(&grid);
        let most_jobs = 1 + spec.own_directions().len() * (1 + spec.radial_nodes);
        let workspaces = if is_shared {
            rayon::current_num_threads().div_ceil(THREADS_IN_A_RUN).min(SHARED_RUNS)
        } else {
            most_tasks(spec, most_jobs, 4 * most_jobs)
        };
        let length = if spec.may_reflect() { 3 * points } else { points };
        Self {
            spec: spec.clone(),
            team: if spec.inline { FftTeam::alone(&grid) } else { FftTeam::new(&grid, is_shared) },
            tables: None,
            f: Aligned::new(points),
            spectrum: Aligned::new(points),
            total: Aligned::new(length),
            workers: Workers::with_partial_sums(spec, workspaces, length, || Workspace::new(&grid, spec.may_reflect())),
        }
    }

    /// Makes the tables of a quadrature, unless they are the latest.
    pub fn prepare(&mut self, quadrature: Quadrature) -> Result<()> {
        // The earlier tables are dropped first, so that two never fill the memory.
        self.tables.take_if(|(latest, _)| *latest != quadrature);
        if self.tables.is_none() {
            self.workers.workspaces().for_each(Workspace::forget_tables);
            self.tables = Some((quadrature, Tables::new(&quadrature.in_spec(&self.spec), self.team.is_shared())?));
        }
        Ok(())
    }
}

impl<T: Real> Adaptable for Operator<T> {
    fn evaluate(&mut self, demand: Demand, given: &[f64], q: &mut [f64]) -> Result<()> {
        self.prepare(demand.quadrature)?;
        let Self { spec, team, tables: Some((_, tables)), f, spectrum, total, workers } = self else { return Ok(()) };
        let plan = &tables.plan;
        let points = spec.grid.points();

        // 1. The state, and what may be left out.
        let peak = if spec.inline { crate::simd::largest(given) } else { peak(given) };
        let unit = unit_of(peak);
        let inverse = 1.0 / unit;
        zip_fields(team.is_shared(), f, given, move |f, given| *f = T::flushed(inverse * given));
        let analysis = Analysis {
            team,
            modes: &plan.modes,
            state: given,
            is_mirrored: spec.symmetry.has_mirror_x(),
            unit,
            least: demand.least_product(spec, peak),
        };
        let envelope = analysis.run(&mut workers.first().held, spectrum);
        let pruned = envelope.map(|envelope| envelope.supports(plan, spec.symmetry, &tables.jobs));
        let whole = [Kind::Pair, Kind::Cubic, Kind::Loss].map(|kind| Support::whole(plan, kind));
        let support =
            |job: usize| pruned.as_ref().map_or(&whole[tables.jobs[job].kind as usize], |pruned| &pruned[job]);

        // 2. The runs of jobs. Costs are whole numbers, so they count quarters of a pass.
        let costs: Vec<usize> = (0..tables.jobs.len()).map(|job| (4.0 * support(job).passes()) as usize).collect();
        let transforms = tables.jobs.iter().map(|job| job.transforms(plan)).sum();
        let most = if team.is_shared() { SHARED_RUNS } else { most_tasks(spec, tables.jobs.len(), transforms) };
        let runs = cut_into(most, &costs);
        timings::count_tasks(runs.len() * team.tasks_along_x());

        // 3. Their sum.
        let input = Input { team, tables, f, spectrum, blocking: spec.gas.blocking(3) * unit };
        let total = &mut total[..if plan.form == Form::Reflected { 3 * points } else { points }];
        let run = |run: usize, workspace: &mut Workspace<T>, sum: &mut [T]| {
            let jobs = runs[run].clone().map(|job| (&tables.jobs[job], support(job)));
            workspace.run(&input, jobs, &mut sums_in(sum, points))
        };
        workers.workspaces().for_each(Workspace::forget_state);
        if team.is_shared() {
            workers.sum_in_rounds(runs.len(), total, run)?;
        } else {
            workers.sum(runs.len(), total, run)?;
        }
        if plan.form == Form::Reflected {
            add_reflected(&input, &mut workers.first().held, sums_in(total, points));
        }
        let scale = plan.scale * unit * unit;
        zip_fields(team.is_shared(), q, &total[..points], move |q, total| *q = scale * total.wide());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::collision::crosscheck::evaluate_once;
    use crate::collision::scheme::Scheme;
    use crate::collision::symmetry::Orbits;
    use crate::collision::symmetry::clouds::{FLIP, INVERT, SWAP, mirrored_cloud};
    use crate::gpu::device::Device;
    use crate::physics::gas::{Gas, Statistics};
    use crate::physics::grid::Grid;
    use crate::physics::relative_error;

    #[test]
    fn the_mirrors_of_a_job_spare_work_and_change_nothing() {
        // Strips have 16, 10, 8, 4 and 6 rows, and the directions (0, 1, 1) among the 13 have both mirrors.
        for (n, mirrors, reflects) in [
            (16, vec![FLIP, SWAP], false),
            (30, vec![SWAP], false),
            (32, vec![SWAP], true),
            (32, vec![FLIP, SWAP, INVERT], false),
            (36, vec![FLIP, SWAP], true),
            (54, vec![SWAP, INVERT], false),
        ] {
            let grid = Grid::new(3, n, 12.0).unwrap();
            let state = |width: f64| grid.sample(|v| mirrored_cloud(&mirrors, v.map(|component| component / width)));
            let mut spec = OperatorSpec::new(grid, Gas::new(Statistics::Bose, 1.0), Scheme::Spectral);
            spec.directions = 13;
            spec.radial_nodes = 3;
            spec.reflects = reflects;
            let spec = spec.symmetric_as(&state(1.0));
            let mut operator = Operator::<f64>::new(&spec);
            let mut axes = spec.own_directions().into_iter().map(|own| spec.symmetry.cheapest_image(own.axis));
            assert!(axes.any(|axis| spec.symmetry.mirrors_keeping(axis).diagonal), "{n}");
            let sparing = Demand { negligible: 1e-300, ..Demand::whole(&spec) };
            // The second state must find nothing left of the first.
            for f in [state(1.0), state(0.9)] {
                let mut q = f.clone();
                operator.evaluate(sparing, &f, &mut q).unwrap();
                Orbits::new(spec.symmetry, &grid).average(&mut q);
                let error = relative_error(&q, &evaluate_once(&spec, &Device::cpu(), &f).unwrap());
                assert!(error < 1e-12, "{n}: {error:e}");
            }
        }
    }

    #[test]
    fn the_bytes_do_not_depend_on_how_many_threads_share_the_passes() {
        let grid = Grid::new(3, 48, 9.0).unwrap();
        assert!(is_worth_sharing(&grid));
        let f = grid.sample(|v| mirrored_cloud(&[FLIP, SWAP], v));
        let mut spec = OperatorSpec::new(grid, Gas::new(Statistics::Bose, 1.0), Scheme::Spectral);
        spec.directions = 13;
        spec.shortcuts = true;
        let spec = spec.symmetric_as(&f);
        for reflects in [false, true] {
            let demand = Demand { quadrature: Quadrature { radial_nodes: 4, reflects }, negligible: 1e-6 };
            let [alone, few, many] = [1, 9, 40].map(|threads| {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                let mut q = f.clone();
                pool.install(|| Operator::<f64>::new(&spec).evaluate(demand, &f, &mut q)).unwrap();
                q
            });
            assert!(alone != f && alone == few && alone == many, "{reflects}");
        }
    }
}
