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
/// The multiplications of a matrix product that take about as long as one such term.
const MULTIPLIES_IN_A_TERM: usize = 32;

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
        let each = self.each(pass, traffic);
        Dispatch { groups: [pass.groups[0], lanes, 1], traffic: each.traffic + of_sums / each.passes as f64, ..each }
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
    /// The field of the first source of a batch. f̂ and any reflected sums come before it.
    first_source: usize,
    most_sources: usize,
}

impl Scheduler<'_> {
    /// Has the device make the multiplier of the loss job.
    fn prepare_loss(&mut self, tables: &Tables) {
        let kind = if tables.plan.relative { Kind::Loss } else { Kind::Pair };
        let record = |&entry: &Entry| Record { entry, source: 0, is_shared: false, support: None };
        let terms: Vec<Record<'_>> = tables.entries.iter().filter(|entry| entry.kind == kind).map(record).collect();
        // A rank with no directions still needs its zeros.
        for start in (0..terms.len().max(1)).step_by(LOSS_TERMS) {
            let terms = &terms[start..terms.len().min(start + LOSS_TERMS)];
            let first = add_records(&mut self.program, terms);
            self.program.preparation.push(Dispatch {
                arguments: [first, terms.len(), start, 0],
                traffic: if start == 0 { 1.0 } else { 2.0 } / self.program.cells as f64,
                multiplies: MULTIPLIES_IN_A_TERM * terms.len() / self.program.cells,
                ..self.kernels.tabulate_loss
            });
        }
    }

    /// Gives each job its source, and returns the dispatch that makes those.
    fn spread(&mut self, jobs: &mut [Record<'_>]) -> Dispatch {
        let mut families = Vec::new();
        let groups = jobs.chunk_by_mut(|a, b| a.entry.shares_source_with(&b.entry));
        for (family, source) in groups.zip(self.first_source..) {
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
        let busy_lanes = lanes.min(jobs.len());
        let of_sums = of_partial_sums(jobs, lanes);
        if let Some(reflection) = reflection {
            dispatches.push(batch.reduced(reflection.gather, Traffic::reflecting_gather, busy_lanes, of_sums));
            dispatches
                .extend(kernels.forward_pass.map(|pass| batch.each_in(OWN, pass, Traffic::reflected_forward_pass)));
            // The first batch writes its complex sums, and each later one reads them too.
            let earlier_batches = self.program.batches.len();
            let of_sums = lanes * if earlier_batches == 0 { 2 } else { 4 };
            let mut collect = batch.reduced(reflection.collect, Traffic::collect, lanes, of_sums as f64);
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
    let first_source = if kernels.reflection.is_some() { 1 + tables.program.lanes } else { 1 };
    let mut scheduler = Scheduler { kernels, program: tables.program.clone(), first_source, most_sources: 0 };
    scheduler.prepare_loss(tables);

    let record =
        |(job, &entry): (usize, &Entry)| Record { entry, source: 0, is_shared: false, support: supports.get(job) };
    let mut jobs: Vec<Record<'_>> = tables.entries.iter().enumerate().map(record).collect();
    let cubics = jobs.partition_point(|job| job.entry.kind == Kind::Cubic);
    let reflection = kernels.reflection.as_ref().filter(|_| tables.plan.form == Form::Reflected && cubics > 0);
    let (reflected, others) = jobs.split_at_mut(if reflection.is_some() { cubics } else { 0 });
    for batch in reflected.chunks_mut(kernels.batch) {
        scheduler.add_batch(batch, reflection);
    }
    for batch in others.chunks_mut(kernels.batch) {
        scheduler.add_batch(batch, None);
    }
    if let Some(reflection) = reflection {
        let whole = kernels.is_pruned.then(|| Support::whole(&tables.plan, Kind::Pair));
        scheduler.add_reflected(reflection, Record { support: whole.as_ref(), ..jobs[0] });
    }

    // The jobs of a pruned program change from state to state, so it has room for a whole batch of any.
    let Scheduler { mut program, most_sources, .. } = scheduler;
    let (sources, fields) =
        if kernels.is_pruned { (kernels.batch, kernels.batch) } else { (most_sources, kernels.batch.min(jobs.len())) };
    let work = 2 * program.points * fields;
    program.scratch =
        [2 * program.points * (first_source + sources), work, if kernels.multiply.is_some() { work } else { 0 }];
    program
}
