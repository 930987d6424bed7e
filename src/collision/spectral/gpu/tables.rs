//! What a quadrature fixes: the phases, the multipliers' polynomials and the jobs.

use std::collections::HashMap;

use super::kernels::Kernels;
use super::records::Entry;
use crate::collision::spec::OperatorSpec;
use crate::collision::spectral::family::families;
use crate::collision::spectral::job_list::{Job, Kind, list_jobs};
use crate::collision::spectral::plan::{Cubic, Plan};
use crate::error::Result;
use crate::gpu::program::Program;

pub(super) struct Tables {
    pub plan: Plan,
    /// The program of the kernels, with these tables in it.
    pub program: Program,
    /// The cubic jobs come first, with those that share a source side by side.
    pub jobs: Vec<Job>,
    /// Where the tables have the data of each job.
    pub entries: Vec<Entry>,
    /// Whether the jobs are those of a cross-check.
    pub is_sample: bool,
}

impl Tables {
    pub fn new(spec: &OperatorSpec, kernels: &Kernels) -> Result<Self> {
        let plan = Plan::new(spec)?;
        let mut program = Program { scale: plan.scale, ..kernels.program.clone() };
        let Program { tables, phases, .. } = &mut program;

        // The shader counts in entries of four reals, and a piece has two.
        tables.extend([plan.layout.stretch, 0.0, 0.0, 0.0]);
        tables.extend(plan.tables.iter().flatten().flatten());
        let table = |index: usize| 1 + 2 * index * plan.layout.pieces;

        let mut known = HashMap::new();
        // Symmetric directions have components that agree but for their last bits.
        let mut shift = |distances: [f64; 2]| {
            *known.entry(distances.map(|distance| (distance * 2.0_f64.powi(48)).round() as i64)).or_insert_with(|| {
                for distance in distances {
                    phases.extend(plan.modes.phases::<f64>(distance, 1.0));
                }
                phases.len() - 2 * spec.grid.n()
            })
        };
        let unshifted = |plane: usize| Cubic { distances: [0.0; 2], weights: [1.0; 2], plane };
        let mut listed = Vec::new();
        for job in list_jobs(&plan, &families(&plan.directions)) {
            let (line, Cubic { distances, weights, plane }) = match job.kind {
                Kind::Loss => (0, unshifted(0)),
                Kind::Pair => (plan.pairs[job.index].line, unshifted(plan.pairs[job.index].plane)),
                Kind::Cubic => (0, plan.cubics[job.index]),
            };
            let geometry = tables.len() / 4;
            tables.extend(job.direction.axis);
            tables.extend([job.direction.weight, weights[0], weights[1], 0.0, 0.0]);
            let shifts = job.direction.axis.map(|component| shift(distances.map(|distance| distance * component)));
            listed.push((job, Entry { kind: job.kind, line: table(line), plane: table(plane), geometry, shifts }));
        }
        listed.sort_by_key(|(_, entry)| (entry.kind != Kind::Cubic, entry.kind, entry.shifts[0]));
        let (jobs, entries) = listed.into_iter().unzip();
        Ok(Self { plan, program, jobs, entries, is_sample: spec.is_sample })
    }
}
