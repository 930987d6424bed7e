//! The dispatches of one evaluation.

use super::kernels::{Kernels, Reflection};
use super::records::{Entry, OWN, PRODUCT, Record, add_records};
use super::tables::Tables;
use super::traffic::{Traffic, of_partial_sums};
use crate::collision::spectral::job_list::Kind;
use crate::collision::spectral::plan::Form;
use crate::collision::spectral::support::Support;
use crate::fft::region::Mirrors;
use crate::gpu::program::{Dispatch, Program};

/// The terms of the loss multiplier that one dispatch sums. That keeps its loop short, and its round-off small.
const LOSS_TERMS: usize = 64;
/// The multiplications of a matrix product that take about as long as one term of the loss multiplier.
const MULTIPLIES_IN_A_TERM: usize = 32;

/// The jobs in a batch of the cross-check, and its lanes at work. With so few, its handful of jobs goes through every loop
/// more than once, as the many jobs of a run do.
const BATCH_OF_A_SAMPLE: usize = 3;
const LANES_OF_A_SAMPLE: usize = 2;

/// Some records that have been added to a program.
struct Batch {
    first: usize,
    traffic: Vec<Traffic>,
}

impl Batch {
    fn new(program: &mut Program, kernels: &Kernels, records: &[Record<'_>]) -> Self {
        let traffic = records.iter().map(|record| Traffic::of(kernels, record)).collect();
        Self { first: add_records(program, records), traffic }
    }

    /// A pass over a field for each record.
    fn each(&self, pass: Dispatch, traffic: fn(&Traffic) -> f64) -> Dispatch {
        let count = self.traffic.len();
        Dispatch {
            groups: [pass.groups[0], count, 1],
            arguments: [self.first, count, 0, 0],
            passes: count,
            traffic: self.traffic.iter().map(traffic).sum::<f64>() / count as f64,
            ..pass
        }
    }

    /// The pass along y of the fields in one region of each support.
    fn each_in(&self, region: usize, pass: Dispatch, traffic: fn(&Traffic) -> f64) -> Dispatch {
        let mut dispatch = self.each(pass, traffic);
        dispatch.arguments[3] = region;
        dispatch
    }

    /// A pass that adds the records up in some lanes. `of_sums` is its traffic in their partial sums.
    fn reduced(&self, pass: Dispatch, traffic: fn(&Traffic) -> f64, lanes: usize, of_sums: f64) -> Dispatch {
        let mut dispatch = self.each(pass, traffic);
        dispatch.groups[1] = lanes;
        dispatch.arguments[3] = lanes;
        dispatch.traffic += of_sums / dispatch.passes as f64;
        dispatch
    }
}

/// The support of a source that several jobs share: the slabs that any of them needs, and every line in those.
fn shared_support(jobs: &[Record<'_>]) -> Option<Support> {
    let first = jobs[0].support.filter(|_| jobs.len() > 1)?;
    let others = jobs[1..].iter().filter_map(|job| job.support);
    let shifted = others.fold(first.shifted.clone(), |union, support| union.union(&support.shifted));
    Some(Support { shifted, mirrors: Mirrors::default(), ..first.clone() })
}

struct Scheduler<'a> {
    kernels: &'a Kernels,
    program: Program,
    most_sources: usize,
    /// Whether this is the program of a cross-check.
    is_sample: bool,
}

impl Scheduler<'_> {
    /// Has the device make the multiplier of the loss job.
    fn prepare_loss(&mut self, tables: &Tables) {
        let kind = if tables.plan.relative { Kind::Loss } else { Kind::Pair };
        let record = |&entry: &Entry| Record { entry, source: 0, is_shared: false, support: None };
        let terms: Vec<Record<'_>> = tables.entries.iter().filter(|entry| entry.kind == kind).map(record).collect();
        let mut parts: Vec<&[Record<'_>]> = terms.chunks(LOSS_TERMS).collect();
        // A rank with no directions still needs its zeros, and a cross-check must go on with a sum.
        if parts.is_empty() || self.is_sample {
            parts.push(&[]);
        }
        for (part, terms) in parts.into_iter().enumerate() {
            let first = add_records(&mut self.program, terms);
            self.program.preparation.push(Dispatch {
                arguments: [first, terms.len(), part, 0],
                traffic: if part == 0 { 1.0 } else { 2.0 } / self.program.cells as f64,
                multiplies: MULTIPLIES_IN_A_TERM * terms.len() / self.program.cells,
                ..self.kernels.tabulate_loss
            });
        }
    }

    /// Gives each job its source, and returns the dispatch that makes those.
    fn spread(&mut self, jobs: &mut [Record<'_>]) -> Dispatch {
        let mut families = Vec::new();
        let groups = jobs.chunk_by_mut(|a, b| a.entry.has_shifts_along_x_of(&b.entry));
        for (family, source) in groups.zip(self.kernels.first_source()..) {
            let is_shared = family.len() > 1;
            for job in family.iter_mut() {
                job.source = source;
                job.is_shared = is_shared;
            }
            families.push((family[0], shared_support(family)));
        }
        let sources: Vec<Record<'_>> = families
            .iter()
            .map(|(first, shared)| Record { support: shared.as_ref().or(first.support), ..*first })
            .collect();
        self.most_sources = self.most_sources.max(sources.len());
        Batch::new(&mut self.program, self.kernels, &sources).each(self.kernels.spread, Traffic::spread)
    }

    /// Adds a batch of jobs. Those that are reflected come before all others.
    fn add_batch(&mut self, jobs: &mut [Record<'_>], reflection: Option<&Reflection>) {
        let kernels = self.kernels;
        let mut dispatches = vec![self.spread(jobs)];
        let batch = Batch::new(&mut self.program, kernels, jobs);
        dispatches.extend(kernels.unfold.map(|pass| batch.each(pass, Traffic::unfold)));
        dispatches.extend(kernels.multiply.map(|pass| batch.each(pass, Traffic::multiply)));
        dispatches.extend(kernels.forward_pass.map(|pass| batch.each_in(PRODUCT, pass, Traffic::forward_pass)));
        dispatches.extend(kernels.weigh.map(|pass| batch.each(pass, Traffic::weigh)));
        dispatches.extend(kernels.inverse_pass.map(|pass| batch.each(pass, Traffic::inverse_pass)));

        let lanes = self.program.lanes;
        let busy_lanes = lanes.min(jobs.len()).min(if self.is_sample { LANES_OF_A_SAMPLE } else { lanes });
        let of_sums = of_partial_sums(jobs, busy_lanes);
        if let Some(reflection) = reflection {
            dispatches.push(batch.reduced(reflection.gather, Traffic::reflecting_gather, busy_lanes, of_sums));
            dispatches
                .extend(kernels.forward_pass.map(|pass| batch.each_in(OWN, pass, Traffic::reflected_forward_pass)));
            // The first batch writes its complex sums, and each later one reads them too.
            let earlier_batches = self.program.batches.len();
            let of_sums = lanes * if earlier_batches == 0 { 2 } else { 4 };
            let mut collect = batch.reduced(reflection.collect, Traffic::collect, busy_lanes, of_sums as f64);
            // `fold` reads every lane, so the idle ones are written too.
            collect.groups[1] = lanes;
            collect.arguments[2] = earlier_batches;
            dispatches.push(collect);
        } else {
            dispatches.push(batch.reduced(kernels.gather, Traffic::gather, busy_lanes, of_sums));
        }
        self.program.batches.push(dispatches);
    }

    /// Takes the sum of the reflected terms back to velocity. `whole` is any record that needs all of a field.
    fn add_reflected(&mut self, reflection: &Reflection, whole: Record<'_>) {
        let batch = Batch::new(&mut self.program, self.kernels, &[whole]);
        let mut dispatches = vec![reflection.fold];
        dispatches.extend(self.kernels.inverse_pass.map(|pass| batch.each(pass, Traffic::inverse_pass)));
        dispatches.push(reflection.add_reflected);
        self.program.batches.push(dispatches);
    }
}

/// The program of the tables' jobs. Pruned kernels need a support for each job, and others none.
pub(super) fn schedule(kernels: &Kernels, tables: &Tables, supports: &[Support]) -> Program {
    let mut scheduler =
        Scheduler { kernels, program: tables.program.clone(), most_sources: 0, is_sample: tables.is_sample };
    scheduler.prepare_loss(tables);

    let record =
        |(job, &entry): (usize, &Entry)| Record { entry, source: 0, is_shared: false, support: supports.get(job) };
    let mut jobs: Vec<Record<'_>> = tables.entries.iter().enumerate().map(record).collect();
    let cubics = jobs.partition_point(|job| job.entry.kind == Kind::Cubic);
    let reflection = kernels.reflection.as_ref().filter(|_| tables.plan.form == Form::Reflected && cubics > 0);
    let (reflected, others) = jobs.split_at_mut(if reflection.is_some() { cubics } else { 0 });
    let most_jobs = if tables.is_sample { kernels.batch.min(BATCH_OF_A_SAMPLE) } else { kernels.batch };
    for batch in reflected.chunks_mut(most_jobs) {
        scheduler.add_batch(batch, reflection);
    }
    for batch in others.chunks_mut(most_jobs) {
        scheduler.add_batch(batch, None);
    }
    if let Some(reflection) = reflection {
        let whole = kernels.is_pruned.then(|| Support::whole(&tables.plan, Kind::Pair));
        scheduler.add_reflected(reflection, Record { support: whole.as_ref(), ..jobs[0] });
    }

    let Scheduler { mut program, most_sources, .. } = scheduler;
    if !kernels.is_pruned {
        program.scratch = kernels.scratch(most_sources, most_jobs.min(jobs.len()));
    }
    program
}
