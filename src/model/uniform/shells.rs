//! A field on a uniform grid, in shells of one node's width about the start's mean velocity.

use super::model::Uniform;
use crate::model::velocity::driven::Shell;
use crate::physics::grid::Grid;
use crate::physics::squared_distance;

impl Uniform {
    /// The sums of 1, the speed, a field and the field times the energy, over each shell that the box holds whole.
    fn shell_sums(&self, grid: &Grid, field: &[f64]) -> Vec<[f64; 4]> {
        let speeds = grid.sample(|v| squared_distance(v, self.gas.moments.velocity).sqrt());
        let mut sums = vec![[0.0; 4]; grid.n() / 2];
        for (speed, value) in speeds.into_iter().zip(field) {
            let Some(sums) = sums.get_mut((speed / grid.spacing()).round() as usize) else { continue };
            for (sum, term) in sums.iter_mut().zip([1.0, speed, *value, 0.5 * speed * speed * value]) {
                *sum += term;
            }
        }
        sums.retain(|[count, ..]| *count > 0.0);
        sums
    }

    /// The mean speed of each shell, and the mean of f there.
    pub(super) fn spectrum(&self, grid: &Grid, f: &[f64]) -> Vec<[f64; 2]> {
        self.shell_sums(grid, f).into_iter().map(|[count, speed, f, _]| [speed / count, f / count]).collect()
    }

    /// The mean speed and the mean f of each shell, with the fluxes of c·Q(f) through its middle.
    pub(super) fn shells(&self, f: &[f64], collisions: &[f64]) -> Vec<Shell> {
        let grid = &self.spec.grid;
        let mut within = [0.0; 2];
        let mut shells = Vec::new();
        for ([speed, f], [.., mass, energy]) in
            self.spectrum(grid, f).into_iter().zip(self.shell_sums(grid, collisions))
        {
            let fluxes = [within[0] + 0.5 * mass, within[1] + 0.5 * energy].map(|gained| -gained * grid.cell_volume());
            within = [within[0] + mass, within[1] + energy];
            shells.push(Shell { speed, f, fluxes });
        }
        shells
    }
}
