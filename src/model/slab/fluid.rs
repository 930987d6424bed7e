//! Each cell of a slab as a fluid: its moments, its fluxes, and the equilibrium that has them.

use rayon::prelude::*;

use super::model::{LOW_MOMENTS, LOW_POWERS, Slab};
use super::terms::Terms;
use crate::model::observer::Row;
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::physics::moments::{Moments, Products, powers, products};
use crate::physics::parallel::grain;
use crate::physics::{Vector, difference, max_norm, parallel};
use crate::simd::zip2;

/// The mean over the cells.
pub(super) fn mean_over_cells(f: &[f64], points: usize) -> Vec<f64> {
    let mut mean = vec![0.0; points];
    let share = points as f64 / f.len() as f64;
    for cell in f.chunks(points) {
        zip2(&mut mean, cell, move |mean, f| *mean += share * f);
    }
    mean
}

/// What crosses a plane of constant x, as the speeds that carry each row of nodes give it.
struct Fluxes {
    /// The integrals of f times 1, ξ, ξ² and the same three times the carrying speed, on each axis.
    sums: Products<6>,
    /// The mean velocity, from the centre of the box.
    drift: Vector,
    /// The flux of mass over the density.
    speed: f64,
}

impl Fluxes {
    fn new(grid: &Grid, carrying: &[f64], f: &[f64], moments: &Moments) -> Self {
        let carried = |power: &[f64]| power.iter().zip(carrying).map(|(power, speed)| power * speed).collect();
        let [one, odd, square] = powers(grid, 1.0);
        let basis = [one.clone(), odd.clone(), square.clone(), carried(&one), carried(&odd), carried(&square)];
        let sums = products(grid, f, &basis, |f| f);
        Self { sums, drift: difference(moments.velocity, grid.centre()), speed: sums[3][0][0] / moments.mass }
    }

    /// The coefficient of ξ^k in (ξ − drift)^power on an axis, for a power of up to 2.
    fn coefficient(&self, axis: usize, power: usize, k: usize) -> f64 {
        let binomial = if power == 2 && k == 1 { 2.0 } else { 1.0 };
        binomial * (-self.drift[axis]).powi((power - k) as i32)
    }

    /// The flux of Π (v − u)^power over the axes, in the frame of the gas.
    fn of(&self, power: [usize; 3]) -> f64 {
        let mut flux = -0.0;
        for i in 0..=power[0] {
            for j in 0..=power[1] {
                for k in 0..=power[2] {
                    let factor = self.coefficient(0, power[0], i)
                        * self.coefficient(1, power[1], j)
                        * self.coefficient(2, power[2], k);
                    flux += factor * (self.sums[3 + i][j][k] - self.speed * self.sums[i][j][k]);
                }
            }
        }
        flux
    }
}

/// One cell, as a fluid.
pub(super) struct FluidCell {
    pub moments: Moments,
    /// ρ times the stress, as xx, yy, xy, zz, xz, yz.
    pub pressure: [f64; 6],
    pub heat_flux: f64,
    /// The temperature of the equilibrium with the cell's moments; NaN where there is none.
    pub temperature: f64,
    /// The fugacity of the equilibrium with the cell's moments; NaN where there is none. It is 0 for a classical gas.
    pub fugacity: f64,
}

impl FluidCell {
    fn new(terms: &Terms, f: &[f64]) -> Self {
        let grid = &terms.spec.grid;
        let (mut moments, stress) = Moments::with_stress(grid, f);
        let fluxes = Fluxes::new(grid, &terms.streaming.speeds, f, &moments);
        moments.velocity[0] = fluxes.speed;
        let mut pressure = stress.map(|stress| moments.mass * stress);
        pressure[2] = fluxes.of([0, 1, 0]);
        pressure[4] = fluxes.of([0, 0, 1]);
        let heat_flux = 0.5 * (fluxes.of([2, 0, 0]) + fluxes.of([0, 2, 0]) + fluxes.of([0, 0, 2]));

        let settled = Equilibrium::from_energy(terms.spec.gas, grid.dim(), moments.mass, moments.energy).ok();
        let temperature = settled.and_then(|settled| settled.temperature).unwrap_or(f64::NAN);
        let log_fugacity = settled.and_then(|settled| settled.log_fugacity).unwrap_or(f64::NAN);
        let fugacity = if terms.spec.gas.is_quantum() { log_fugacity.exp() } else { 0.0 };
        Self { moments, pressure, heat_flux, temperature, fugacity }
    }

    /// Its row of `profiles.csv`.
    pub fn row(&self, t: f64, x: f64, dim: usize) -> Row {
        let mut row = vec![("t", t), ("x", x), ("rho", self.moments.mass)];
        row.extend(["u_x", "u_y", "u_z"].into_iter().zip(self.moments.velocity).take(dim));
        row.extend([("energy", self.moments.energy), ("temperature", self.temperature), ("fugacity", self.fugacity)]);
        let names = ["pressure_xx", "pressure_yy", "pressure_xy", "pressure_zz", "pressure_xz", "pressure_yz"];
        row.extend(names.into_iter().zip(self.pressure).take(3 * (dim - 1)));
        row.push(("heat_flux_x", self.heat_flux));
        row
    }
}

impl Slab {
    pub fn cells<'a>(&self, f: &'a [f64]) -> impl IndexedParallelIterator<Item = &'a [f64]> + use<'a> {
        let points = self.gas.grid.points();
        f.par_chunks(points).with_min_len(grain(8 * points))
    }

    pub fn fluid_cells(&self, f: &[f64]) -> Vec<FluidCell> {
        let terms = &self.terms;
        self.cells(f).map(|f| FluidCell::new(terms, f)).collect()
    }

    pub fn densities(&self, f: &[f64]) -> Vec<f64> {
        let local = &self.terms.local;
        let volume = self.gas.grid.cell_volume();
        self.cells(f).map(|f| volume * local.moments(f).mass).collect()
    }

    /// Each cell's moments up to the second and its heat flux, in turn, with speeds in units of the thermal one.
    pub fn low_moments(&self, f: &[f64]) -> Vec<[f64; LOW_MOMENTS]> {
        let grid = &self.gas.grid;
        let [one, odd, square] = powers(grid, self.gas.limit.spread().sqrt());
        let cube = odd.iter().zip(&square).map(|(odd, square)| odd * square).collect();
        let basis = [one, odd, square, cube];
        let in_cell = |f: &[f64]| {
            let sums = products(grid, f, &basis, |f| f);
            let heat_flux = 0.5 * (sums[3][0][0] + sums[1][2][0] + sums[1][0][2]);
            std::array::from_fn(|index| LOW_POWERS.get(index).map_or(heat_flux, |&[x, y, z]| sums[x][y][z]))
        };
        self.cells(f).map(in_cell).collect()
    }

    /// The largest change in any cell's low moments between two states, over the highest density.
    pub fn change(&self, before: &[f64], after: &[f64]) -> f64 {
        let gap = parallel::combine([after, before], |[after, before]| after - before);
        max_norm(self.low_moments(&gap).into_flattened()) / max_norm(self.densities(after))
    }
}
