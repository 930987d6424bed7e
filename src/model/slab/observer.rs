//! The profiles of a slab, and its totals.

use rayon::prelude::*;

use super::Slab;
use crate::fft::power::Power;
use crate::model::Row;
use crate::model::diagnostics::{Diagnostics, SlabDiagnostics, high_wave_number};
use crate::model::sizes::Sizes;
use crate::model::state::State;
use crate::model::uniform::observer::core_mass;
use crate::physics::equilibrium::{Equilibrium, hbar_star};
use crate::physics::grid::Grid;
use crate::physics::moments::{Moments, near_edge, powers, products};
use crate::physics::parallel::grain;
use crate::physics::{difference, max_norm};
use crate::settings::slab::Boundary;
use crate::simd::zip2;

/// A cell with less than this share of the highest density counts that much less towards a warning.
const FAINT: f64 = 1e-2;

/// The mean over the cells.
pub(super) fn mean(f: &[f64], points: usize) -> Vec<f64> {
    let (mut mean, share) = (vec![0.0; points], points as f64 / f.len() as f64);
    f.chunks(points).for_each(|f| zip2(&mut mean, f, move |mean, f| *mean += share * f));
    mean
}

/// u_x, the shear stresses xy and xz, and the heat flux, as the speeds that carry each row give them.
fn fluxes(grid: &Grid, carrying: &[f64], f: &[f64], moments: &Moments) -> [f64; 4] {
    let [one, odd, square] = powers(grid, 1.0);
    let [carried, first, second] =
        [&one, &odd, &square].map(|power| power.iter().zip(carrying).map(|(power, speed)| power * speed).collect());
    let (sums, drift) = (
        products(grid, f, &[one, odd, square, carried, first, second], |f| f),
        difference(moments.velocity, grid.centre()),
    );
    let speed = sums[3][0][0] / moments.mass;
    // (ξ − drift)^power, by its coefficients.
    let expanded = |axis: usize, power: usize| {
        (0..=power)
            .map(move |k| (k, if (power, k) == (2, 1) { 2.0 } else { 1.0 } * (-drift[axis]).powi((power - k) as i32)))
    };
    let flux = |[x, y, z]: [usize; 3]| -> f64 {
        let terms = expanded(0, x).flat_map(|(i, a)| {
            expanded(1, y).flat_map(move |(j, b)| expanded(2, z).map(move |(k, c)| (a * b * c, [i, j, k])))
        });
        terms.map(|(factor, [i, j, k])| factor * (sums[3 + i][j][k] - speed * sums[i][j][k])).sum()
    };
    [speed, flux([0, 1, 0]), flux([0, 0, 1]), 0.5 * (flux([2, 0, 0]) + flux([0, 2, 0]) + flux([0, 0, 2]))]
}

/// One cell, as a fluid.
pub(super) struct Point {
    pub moments: Moments,
    /// ρ times the stress.
    pub pressure: [f64; 6],
    pub heat_flux: f64,
    /// Of the equilibrium with these moments; NaN where there is none. A classical gas has the fugacity 0.
    pub temperature: f64,
    pub fugacity: f64,
}

/// What the diagnostics take from one cell.
struct Reading {
    moments: Moments,
    sizes: Sizes,
    nyquist_share: f64,
    edge_mass: f64,
    fitted: bool,
}

impl Slab {
    fn cells<'a>(&self, f: &'a [f64]) -> impl IndexedParallelIterator<Item = &'a [f64]> + use<'a> {
        f.par_chunks(self.equation.spec.grid.points()).with_min_len(grain(8 * self.equation.spec.grid.points()))
    }

    pub(super) fn points(&self, state: &State) -> Vec<Point> {
        let (grid, gas, carrying) = (&self.equation.spec.grid, self.equation.spec.gas, &self.equation.streaming.speeds);
        let point = |f: &[f64]| {
            let (mut moments, stress) = Moments::with_stress(grid, f);
            let (mut pressure, fluxes) =
                (stress.map(|stress| moments.mass * stress), fluxes(grid, carrying, f, &moments));
            [moments.velocity[0], pressure[2], pressure[4], _] = fluxes;
            let settled = Equilibrium::from_energy(gas, grid.dim(), moments.mass, moments.energy).ok();
            let temperature = settled.and_then(|settled| settled.temperature).unwrap_or(f64::NAN);
            let fugacity = if gas.is_quantum() {
                settled.and_then(|settled| settled.log_fugacity).map_or(f64::NAN, f64::exp)
            } else {
                0.0
            };
            Point { moments, pressure, heat_flux: fluxes[3], temperature, fugacity }
        };
        self.cells(self.parts(&state.f).0).map(point).collect()
    }

    pub(super) fn densities(&self, f: &[f64]) -> Vec<f64> {
        let (local, volume) = (&self.equation.local, self.equation.spec.grid.cell_volume());
        self.cells(f).map(|f| volume * local.moments(f)[0]).collect()
    }

    pub(super) fn profile_rows(&self, state: &State) -> Vec<Row> {
        let (dim, names) = (
            self.equation.spec.grid.dim(),
            ["pressure_xx", "pressure_yy", "pressure_xy", "pressure_zz", "pressure_xz", "pressure_yz"],
        );
        let row = |(cell, point): (usize, Point)| {
            let mut row = vec![("t", state.t), ("x", self.extent.x(cell)), ("rho", point.moments.mass)];
            row.extend(["u_x", "u_y", "u_z"].into_iter().zip(point.moments.velocity).take(dim));
            row.extend([
                ("energy", point.moments.energy),
                ("temperature", point.temperature),
                ("fugacity", point.fugacity),
            ]);
            row.extend(names.into_iter().zip(point.pressure).take(3 * (dim - 1)));
            row.push(("heat_flux_x", point.heat_flux));
            row
        };
        self.points(state).into_iter().enumerate().map(row).collect()
    }

    /// The largest change between two states in any cell's moments up to the third, over the highest density
    /// and the thermal speed to that power.
    pub(super) fn change(&self, before: &[f64], after: &[f64]) -> f64 {
        let (grid, [one, odd, square]) =
            (&self.equation.spec.grid, powers(&self.equation.spec.grid, self.outline.limit.spread().sqrt()));
        let cube = odd.iter().zip(&square).map(|(odd, square)| odd * square).collect();
        let basis = [one, odd, square, cube];
        let cell = |(before, after): (&[f64], &[f64])| {
            let gap: Vec<f64> = after.iter().zip(before).map(|(after, before)| after - before).collect();
            let sums = products(grid, &gap, &basis, |f| f);
            let low = (0..27).map(|at| [at / 9, at / 3 % 3, at % 3]).filter(|powers| powers.iter().sum::<usize>() <= 2);
            max_norm(low.map(|[x, y, z]| sums[x][y][z]).chain([0.5 * (sums[3][0][0] + sums[1][2][0] + sums[1][0][2])]))
        };
        max_norm(self.cells(before).zip(self.cells(after)).map(cell).collect::<Vec<_>>())
            / max_norm(self.densities(after))
    }

    fn read(&self, state: &State) -> Vec<Reading> {
        let ((f, known, _), grid, local) = (self.parts(&state.f), &self.equation.spec.grid, &self.equation.local);
        let (blocking, power) = (self.equation.spec.gas.blocking(grid.dim()), Power::new(grid.n()));
        // The jump that a diffuse wall makes at v_x = 0 is physics, and no grid would resolve it.
        let along_x = !self.kinds.contains(&Boundary::Diffuse);
        let read = |(power, settled): &mut (Power, Vec<f64>), (f, known): (&[f64], &[f64; 5])| Reading {
            fitted: local.fit(local.moments(f), &mut known.clone(), settled).is_some(),
            moments: Moments::of(grid, f),
            sizes: Sizes::of(f, settled, blocking),
            nyquist_share: power.share_beyond(grid, f, high_wave_number(grid), along_x),
            edge_mass: near_edge(grid, f, |f| f),
        };
        self.cells(f).zip(known).map_init(|| (power.clone(), vec![0.0; grid.points()]), read).collect()
    }

    pub(super) fn diagnose(&self, state: &State) -> Diagnostics {
        let ((f, _, change), cells, grid, extent) =
            (self.parts(&state.f), self.read(state), &self.equation.spec.grid, self.extent);
        let (mean, densest) = (mean(f, grid.points()), max_norm(cells.iter().map(|cell| cell.moments.mass)));
        let (moments, stress) = Moments::with_stress(grid, &mean);
        let worst = |measure: &dyn Fn(&Reading) -> f64| {
            cells.iter().map(measure).enumerate().fold((0, 0.0), |worst, own| if own.1 > worst.1 { own } else { worst })
        };
        let weight = |cell: &Reading| (cell.moments.mass / (FAINT * densest)).min(1.0);
        let (roughest, nyquist_share) = worst(&|cell| cell.nyquist_share * weight(cell));
        let (widest, edge_share) = worst(&|cell| cell.edge_mass.abs() / densest);
        let (dim, gas) = (grid.dim(), self.equation.spec.gas);
        let threshold = hbar_star(gas.statistics, dim, 1.0, 1.0).unwrap_or(f64::INFINITY);
        let degeneracy = |cell: &Reading| {
            weight(cell) * gas.hbar / threshold * cell.moments.mass.powf(1.0 / dim as f64) / cell.moments.energy.sqrt()
        };
        // In a thin cell, the lack of an equilibrium matters only if it slows the collisions.
        let stiffness = state.last_dt * self.equation.frequency.highest(&self.equation.spec);
        let matters =
            |cell: &Reading| weight(cell) >= 1.0 || weight(cell) > 1e-2 && stiffness * cell.moments.mass > 0.1;

        let total = |of: &dyn Fn(usize) -> f64| {
            extent.width() * cells.iter().enumerate().map(|(index, cell)| of(index) * cell.moments.mass).sum::<f64>()
        };
        let (mass, weight_of_node) = (moments.mass * extent.length, grid.cell_volume() * extent.width());
        let centre_of_mass = total(&|cell| extent.x(cell)) / mass;
        let sizes = cells[1..].iter().fold(cells[0].sizes, |sizes, cell| sizes.join(cell.sizes));
        let [norms, distances] = sizes.norms(weight_of_node);
        Diagnostics {
            step: state.step,
            t: state.t,
            dt: state.last_dt,
            grid: *grid,
            moments: Moments { mass, ..moments },
            stress,
            entropy: sizes.entropy * weight_of_node,
            inadmissible_mass: sizes.inadmissible * weight_of_node,
            norms,
            distances,
            min_f: sizes.least,
            max_f: sizes.most,
            central_f: mean[grid.position(grid.nearest_node(moments.velocity))],
            core_mass: extent.length * core_mass(grid, &mean, &self.outline.limit, moments.velocity),
            correction: 0.0,
            nyquist_share,
            edge_share,
            graded: None,
            slab: Some(SlabDiagnostics {
                centre_of_mass,
                width: (total(&|cell| (extent.x(cell) - centre_of_mass).powi(2)) / mass).sqrt(),
                potential_energy: self
                    .equation
                    .force
                    .as_ref()
                    .map_or(0.0, |force| total(&|cell| force.potential.values[cell])),
                change,
                roughest,
                widest,
                fullest: worst(&|cell| cell.sizes.most).0,
                densest: worst(&degeneracy),
                unfitted: cells.iter().position(|cell| !cell.fitted && matters(cell)),
            }),
        }
    }
}
