//! The jobs of one evaluation, in the order that both devices start from.

use super::family::Family;
use super::plan::{Form, Plan};
use crate::collision::directions::Direction;

/// The numbers are those of `shaders/jobs.wgsl`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Pair = 0,
    Cubic = 1,
    Loss = 2,
}

#[derive(Clone, Copy)]
pub(super) struct Job {
    pub kind: Kind,
    /// Its place among the plan's pairs, or among its cubics.
    pub index: usize,
    pub family: usize,
    pub direction: Direction,
}

impl Job {
    pub fn shares_source_with(&self, other: &Self) -> bool {
        (self.kind, self.family, self.index) == (other.kind, other.family, other.index)
    }

    /// The transforms of a whole field that it takes.
    pub fn transforms(&self, plan: &Plan) -> usize {
        match self.kind {
            Kind::Cubic if plan.form == Form::Reflected => 4,
            Kind::Cubic | Kind::Pair if !plan.cubics.is_empty() => 3,
            _ => 1,
        }
    }
}

/// The jobs, with those that share work side by side.
pub(super) fn list_jobs(plan: &Plan, families: &[Family]) -> Vec<Job> {
    let nowhere = Direction { axis: [0.0; 3], weight: 1.0 };
    let mut jobs = vec![Job { kind: Kind::Loss, index: 0, family: 0, direction: nowhere }];
    for (family, Family { members, .. }) in families.iter().enumerate() {
        for (kind, count) in [(Kind::Pair, plan.pairs.len()), (Kind::Cubic, plan.cubics.len())] {
            for index in 0..count {
                for &direction in members {
                    jobs.push(Job { kind, index, family, direction });
                }
            }
        }
    }
    jobs
}
