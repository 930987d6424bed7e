//! One explicit step of a driven gas. The budget is stepped beside f, by the same method.

use std::sync::Arc;

use super::drive::GridDrive;
use super::motion::Motion;
use crate::error::Result;
use crate::model::equation::{Advanced, Flow, Integrator};
use crate::model::velocity::driven::Budget;

/// The flow of f followed by what a step adds to the budget.
pub(super) struct Budgeted<'a> {
    pub motion: Motion<'a>,
    pub drive: &'a mut GridDrive,
}

impl Budgeted<'_> {
    /// f at the end of a step, and what that adds to the budget. `flows` is the budget's rate at its start.
    pub fn integrate(
        mut self,
        f: &[f64],
        rate: &[f64],
        flows: Budget,
        integrate: Integrator<'_>,
    ) -> Result<(Advanced, Budget)> {
        let units = self.drive.per_node();
        let start = [f, &[0.0; Budget::LENGTH]].concat();
        let mut advanced = integrate(&start, &[rate, &flows.scaled(units).to_vec()].concat(), &mut self)?;
        let added = Budget::ending(&advanced.y).scaled(units.map(f64::recip));
        advanced.y.truncate(f.len());
        Ok((advanced, added))
    }
}

impl Flow for Budgeted<'_> {
    fn rate(&mut self, fraction: f64, y: &[f64]) -> Result<Vec<f64>> {
        let f = &y[..y.len() - Budget::LENGTH];
        let mut rate = self.motion.rate(fraction, f)?;
        let flows = self.drive.add_to(f, &mut rate);
        rate.extend(flows.scaled(self.drive.per_node()).to_vec());
        Ok(rate)
    }

    fn damping(&mut self, length: usize) -> Arc<Vec<f64>> {
        let of_collisions = self.motion.damping(length - Budget::LENGTH);
        Arc::new(of_collisions.iter().zip(&self.drive.loss).map(|(a, b)| a + b).chain([0.0; Budget::LENGTH]).collect())
    }

    fn project_conserved(&self, start: &[f64], change: &mut [f64]) {
        let points = start.len() - Budget::LENGTH;
        self.motion.project_conserved(&start[..points], &mut change[..points]);
    }
}
