//! One explicit step of a homogeneous gas, in a box that may move.

use std::sync::Arc;

use super::model::Uniform;
use super::rescaling::BoxPath;
use crate::error::Result;
use crate::fft::field::FieldFft;
use crate::model::equation::{Advanced, Flow, Integrator};
use crate::physics::grid::Grid;

/// c·Q(f), without its Nyquist modes and any spurious moments.
pub(super) struct Collisions {
    pub rate: Vec<f64>,
    /// The ℓ1 norm of the conservation correction, over that of f.
    pub correction: f64,
}

impl Uniform {
    pub(super) fn collisions(&mut self, grid: Grid, f: &[f64]) -> Result<Collisions> {
        let mut rate = self.connection.collide(f)?;
        // For the same samples, Q goes as L^(d+γ).
        let widening = grid.half_width() / self.spec.grid.half_width();
        let scale = self.collision_scale * widening.powf(grid.dim() as f64 + self.frequency.gamma);
        let correction = self.projector.project(f, &mut rate, scale, self.conserve);
        Ok(Collisions { rate, correction })
    }

    /// ν on a box.
    pub(super) fn damping_on(&mut self, grid: Grid) -> Arc<Vec<f64>> {
        self.damping.take_if(|(known_grid, _)| *known_grid != grid);
        let rates = || (grid, Arc::new(self.frequency.loss_rates(&self.spec, &grid, &self.gas.moments)));
        Arc::clone(&self.damping.get_or_insert_with(rates).1)
    }
}

pub(super) struct Motion<'a> {
    pub model: &'a mut Uniform,
    pub path: BoxPath,
}

impl Motion<'_> {
    /// f at the end of the path, from f and its rate at the start.
    pub fn integrate(mut self, f: &[f64], rate: &[f64], integrate: Integrator<'_>) -> Result<Advanced> {
        if self.path.is_still() {
            return integrate(f, rate, &mut self);
        }
        let rate = self.with_drift(0.0, f, rate.to_vec());
        let advanced = integrate(f, &rate, &mut self)?;
        Ok(Advanced { y: self.path.physical(1.0, &advanced.y), ..advanced })
    }

    fn with_drift(&mut self, fraction: f64, rescaled: &[f64], collisions: Vec<f64>) -> Vec<f64> {
        let fft = self.model.fft.get_or_insert_with(|| FieldFft::new(&self.path.from));
        self.path.rate(fraction, rescaled, collisions, fft)
    }
}

impl Flow for Motion<'_> {
    fn rate(&mut self, fraction: f64, rescaled: &[f64]) -> Result<Vec<f64>> {
        if self.path.is_still() {
            return Ok(self.model.collisions(self.path.from, rescaled)?.rate);
        }
        let collisions = self.model.collisions(self.path.at(fraction), &self.path.physical(fraction, rescaled))?;
        Ok(self.with_drift(fraction, rescaled, collisions.rate))
    }

    fn damping(&mut self, _: usize) -> Arc<Vec<f64>> {
        self.model.damping_on(self.path.from)
    }

    fn project_conserved(&self, start: &[f64], change: &mut [f64]) {
        self.model.projector.project(start, change, 1.0, true);
    }

    fn recycle(&mut self, spare: Vec<Vec<f64>>) {
        self.model.connection.spare = spare;
    }
}
