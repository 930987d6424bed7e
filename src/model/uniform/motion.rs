//! One explicit step of a homogeneous gas, in a box that may move.

use std::sync::Arc;

use super::Uniform;
use super::rescaling::Path;
use crate::error::Result;
use crate::fft::field::FieldFft;
use crate::model::{Advanced, Flow, Integrator, Model};
use crate::physics::grid::Grid;

pub(super) struct Motion<'a> {
    model: &'a mut Uniform,
    path: Path,
}

impl Motion<'_> {
    /// The box and f at the end of the path, from f and its rate at the start.
    pub fn step(
        model: &mut Uniform,
        path: Path,
        f: &[f64],
        rate: &[f64],
        integrate: Integrator<'_>,
    ) -> Result<(Grid, Advanced)> {
        let mut motion = Motion { model, path };
        if path.is_still() {
            return Ok((path.to, integrate(f, rate, &mut motion)?));
        }
        let advanced = integrate(f, &motion.with_drift(0.0, f, rate.to_vec()), &mut motion)?;
        Ok((path.to, Advanced { state: path.physical(1.0, &advanced.state), ..advanced }))
    }

    fn with_drift(&mut self, fraction: f64, rescaled: &[f64], collisions: Vec<f64>) -> Vec<f64> {
        let fft = self.model.fft.get_or_insert_with(|| FieldFft::new(&self.path.from));
        self.path.rate(fraction, rescaled, collisions, fft)
    }
}

impl Flow for Motion<'_> {
    fn rate(&mut self, fraction: f64, rescaled: &[f64]) -> Result<Vec<f64>> {
        if self.path.is_still() {
            return Ok(self.model.rate(&self.path.from, rescaled)?.values);
        }
        let collisions = self.model.rate(&self.path.at(fraction), &self.path.physical(fraction, rescaled))?;
        Ok(self.with_drift(fraction, rescaled, collisions.values))
    }

    fn damping(&mut self, _: usize) -> Arc<Vec<f64>> {
        let (Uniform { damping, outline, frequency, spec, .. }, grid) = (&mut *self.model, self.path.from);
        damping.take_if(|(own, _)| *own != grid);
        Arc::clone(&damping.get_or_insert_with(|| (grid, frequency.loss_rates(spec, &grid, &outline.moments).into())).1)
    }

    fn tidy(&self, start: &[f64], change: &mut [f64]) {
        self.model.keeper.balance(start, change, 1.0, true);
    }

    fn reuse(&mut self, spare: Vec<Vec<f64>>) {
        self.model.connection.spare = spare;
    }
}
