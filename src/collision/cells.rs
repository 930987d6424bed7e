//! Q of many cells of a slab, which lie one after another in a slice.

use super::CollisionOperator;
use super::spec::OperatorSpec;
use super::workers::ThreadTeam;
use crate::error::{Result, require};

pub(crate) fn check(spec: &OperatorSpec, f: &[f64], q: &[f64]) -> Result<()> {
    if spec.cells == 1 {
        return spec.grid.check_field(f).and(spec.grid.check_field(q));
    }
    let length = spec.cells * spec.grid.points();
    require!(
        f.len() == length && q.len() == length,
        "{} cells have {length} values, not {} and {}",
        spec.cells,
        f.len(),
        q.len()
    );
    Ok(())
}

/// Each thread takes whole cells, on an operator of its own.
pub(super) struct Cells {
    spec: OperatorSpec,
    team: ThreadTeam<Box<dyn CollisionOperator + Send>>,
}

impl Cells {
    pub fn new(
        spec: &OperatorSpec,
        build: impl Fn(&OperatorSpec) -> Result<Box<dyn CollisionOperator + Send>>,
    ) -> Result<Self> {
        let one = OperatorSpec { cells: 1, inline: true, ..spec.clone() };
        let operators = (0..ThreadTeam::<()>::size(spec, spec.cells)).map(|_| build(&one));
        Ok(Self { spec: spec.clone(), team: ThreadTeam::of(operators.collect::<Result<_>>()?) })
    }
}

impl CollisionOperator for Cells {
    fn evaluate(&mut self, f: &[f64], q: &mut [f64]) -> Result<()> {
        check(&self.spec, f, q)?;
        let points = self.spec.grid.points();
        self.team.each(f.chunks(points).zip(q.chunks_mut(points)), |operator, (f, q)| {
            if f.iter().any(|&value| value != 0.0) {
                return operator.evaluate(f, q);
            }
            q.fill(0.0);
            Ok(())
        })
    }
}
