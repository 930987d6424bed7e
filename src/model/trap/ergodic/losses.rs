//! The densities of the gas in space, and its loss by three-body recombination.

use std::f64::consts::{FRAC_PI_2, PI, SQRT_2};
use std::sync::LazyLock;

use super::basis::{Cubics, EnergyBasis};
use super::gas::TrappedGas;
use super::levels::Levels;
use super::shape::Shape;
use crate::physics::quadrature::gauss_legendre;

const ENERGY_NODES: usize = 16;

/// Rules on [0, 1]: over energy, over the space outside a condensate, and over that inside it.
static RULES: LazyLock<[Vec<(f64, f64)>; 3]> =
    LazyLock::new(|| [ENERGY_NODES, 18, 10].map(|count| gauss_legendre(count, 1.0)));

/// A part of the trap in which the densities are even.
struct Region {
    volume: f64,
    /// The potential that thermal atoms see there, over the top.
    floor: f64,
    condensate_density: f64,
}

/// The gas at one moment.
pub(super) struct Cloud<'a> {
    pub basis: &'a EnergyBasis,
    pub gas: &'a TrappedGas,
    pub shape: &'a Shape,
    pub levels: &'a Levels,
    pub w: &'a [f64],
}

impl Cloud<'_> {
    /// The thermal density at a floor, in parts by energy.
    fn thermal_parts(&self, floor: f64) -> [(Cubics, f64); ENERGY_NODES] {
        let room = (1.0 - floor).max(0.0);
        let scale = SQRT_2 / (PI * PI) * (self.levels.top * room).powf(1.5);
        std::array::from_fn(|index| {
            let (root, weight) = RULES[0][index];
            let splines = self.basis.at(1.0 - room + room * root * root);
            (splines, scale * weight * root * root * self.gas.occupancy(splines.combine(self.w)))
        })
    }

    /// The region that a condensate with no mean field fills. In a well it has the ground state's mean n².
    fn ground_region(&self) -> Region {
        let volume = if self.shape.is_box() {
            self.shape.flat_volume
        } else {
            (3_f64.sqrt() * PI / self.shape.quantum()).powf(1.5)
        };
        Region { volume, floor: 0.0, condensate_density: self.gas.condensate(self.w) / volume }
    }

    fn regions(&self) -> Vec<Region> {
        let Levels { mu, top, .. } = *self.levels;
        if self.shape.is_box() {
            return vec![self.ground_region()];
        }
        let volume = |potential: f64, width: f64| self.shape.volumes(potential)[2] * width;
        let mut regions = Vec::new();
        // The nodes crowd towards the bottom, where the gas is densest.
        for &(x, weight) in &RULES[1] {
            let floor = x.powi(4);
            let volume = volume(mu + top * floor, 4.0 * top * x.powi(3) * weight);
            regions.push(Region { volume, floor, condensate_density: 0.0 });
        }
        if mu > 0.0 {
            for &(x, weight) in &RULES[2] {
                let height = mu * (FRAC_PI_2 * x).cos().powi(2);
                let volume = volume(mu - height, mu * FRAC_PI_2 * (PI * x).sin() * weight);
                regions.push(Region {
                    volume,
                    floor: height / top,
                    condensate_density: height / self.shape.coupling(),
                });
            }
        } else if self.gas.is_bose() {
            regions.push(self.ground_region());
        }
        regions
    }

    /// The density of all the atoms, at the bottom of the trap.
    pub fn central_density(&self) -> f64 {
        let Levels { mu, top, .. } = *self.levels;
        let condensed = if mu > 0.0 { mu / self.shape.coupling() } else { self.ground_region().condensate_density };
        // A few atoms in the ground state are among the thermal ones already.
        let is_real = self.gas.condensate(self.w) / (self.gas.condensate(self.w) + 1e3);
        is_real * condensed + self.thermal_parts(mu / top).iter().map(|(_, density)| density).sum::<f64>()
    }

    /// Takes the atoms that recombine in a second from the load, and returns their number.
    pub fn recombine(&self, load: &mut [f64]) -> f64 {
        if self.gas.three_body == 0.0 {
            return 0.0;
        }
        let mut lost = 0.0;
        for Region { volume, floor, condensate_density: condensed } in self.regions() {
            let parts = self.thermal_parts(floor);
            let thermal: f64 = parts.iter().map(|(_, density)| density).sum();
            let scale = volume * self.gas.three_body / 6.0;
            let of_thermal =
                scale * (3.0 * condensed * condensed + 12.0 * condensed * thermal + 6.0 * thermal * thermal);
            let of_condensed = scale * (condensed * condensed + 6.0 * condensed * thermal + 6.0 * thermal * thermal);
            for (splines, density) in parts {
                splines.spread(-of_thermal * density, load);
            }
            load[0] -= of_condensed * condensed;
            lost += of_thermal * thermal + of_condensed * condensed;
        }
        lost
    }
}
