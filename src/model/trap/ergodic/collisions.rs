//! The collision integral in weak form.
//!
//! A collision is (a, d) ↔ (b, c), with the energies a < b < c < d. Named by its lowest energy, it has no kink.

use std::f64::consts::PI;

use super::basis::{EnergyBasis, Node};
use super::gas::TrappedGas;
use super::levels::Levels;
use super::points::{Filling, Points};
use super::shape::Shape;
use crate::physics::constants::HBAR_NK_S;
use crate::physics::quadrature::gauss_legendre;

/// Nodes of a between two knots, and about as many of b and of c.
const LOWEST_PER_INTERVAL: usize = 3;
const OTHERS_PER_INTERVAL: f64 = 2.2;

/// A node of c, for one a and b.
struct Third {
    /// The weight of the quadrature over b and c, which counts both of their orders.
    weight: f64,
    /// The most by which μ may exceed U, over the top, where a condensed atom is to take part.
    height: f64,
    /// Where c is among the points, and d unless it lies beyond the top.
    c: u32,
    d: u32,
}

struct Second {
    b: u32,
    kept: Vec<Third>,
    /// The nodes of c whose d lies beyond the top, where the atom leaves.
    leaving: Vec<Third>,
}

struct Lowest {
    a: Node,
    seconds: Vec<Second>,
}

pub(super) struct Collisions {
    thermal: Vec<Lowest>,
    /// The ground state of bosons is one more node, with the weight of one state.
    ground: Option<Lowest>,
    /// Every b, c and d.
    points: Points,
}

/// What collisions do, in a second.
#[derive(Default)]
pub(super) struct Tally {
    pub evaporated: f64,
    /// The collisions among thermal atoms, as if they were classical.
    pub events: f64,
}

/// Gauss rules in the stretched coordinate, with nodes in proportion to their length.
struct Rules<'a> {
    basis: &'a EnergyBasis,
    /// The rules on [0, 1], by their number of nodes.
    by_count: Vec<Vec<(f64, f64)>>,
    /// Every b, c and d so far.
    energies: Vec<f64>,
}

impl Rules<'_> {
    /// Energies with their weights.
    fn between(&mut self, from: f64, to: f64) -> Vec<(f64, f64)> {
        let grading = &self.basis.grading;
        let start = grading.stretched(from);
        let length = grading.stretched(to) - start;
        let count = (OTHERS_PER_INTERVAL * length / grading.step).ceil() as usize + 1;
        while self.by_count.len() <= count {
            self.by_count.push(gauss_legendre(self.by_count.len(), 1.0));
        }
        let node = |&(x, weight): &(f64, f64)| {
            let z = grading.speed(start + length * x);
            (z, length * weight / grading.slope(z))
        };
        self.by_count[count].iter().map(node).collect()
    }

    /// Adds an energy to the list, and returns its place there.
    fn point(&mut self, z: f64) -> u32 {
        self.energies.push(z);
        self.energies.len() as u32 - 1
    }

    /// The range of c is split where d reaches the top, and that of b where it always does.
    fn lowest(&mut self, a: Node) -> Lowest {
        let halfway = 0.5 * (1.0 + a.z);
        let mut seconds = Vec::new();
        for (b, b_weight) in [self.between(a.z, halfway), self.between(halfway, 1.0)].concat() {
            let last_kept = (1.0 + a.z - b).max(b);
            let kept = if last_kept > b { self.between(b, last_kept) } else { Vec::new() };
            let mut second = Second { b: self.point(b), kept: Vec::new(), leaving: Vec::new() };
            for (c, c_weight) in [kept, self.between(last_kept, 1.0)].concat() {
                let [x, y] = [b - a.z, c - a.z];
                let third = Third {
                    weight: 2.0 * b_weight * c_weight,
                    height: 2.0 * x * y / (x + y + (x * x - x * y + y * y).sqrt()),
                    c: self.point(c),
                    d: 0,
                };
                if c < last_kept {
                    second.kept.push(Third { d: self.point(x + c), ..third });
                } else {
                    second.leaving.push(third);
                }
            }
            seconds.push(second);
        }
        Lowest { a, seconds }
    }
}

/// One evaluation of the integral.
struct Sum<'a> {
    gas: &'a TrappedGas,
    w: &'a [f64],
    filling: Filling,
    /// The atoms that each point gains in a second.
    gains: Vec<f64>,
    load: &'a mut [f64],
}

impl Lowest {
    /// Follows its points to their new places.
    fn renumber(&mut self, places: &[usize]) {
        for Second { b, kept, leaving } in &mut self.seconds {
            *b = places[*b as usize] as u32;
            for Third { c, d, .. } in kept.iter_mut().chain(leaving) {
                *c = places[*c as usize] as u32;
                *d = places[*d as usize] as u32;
            }
        }
    }

    /// Adds its collisions to the sum. `share` weighs each by its height.
    fn collide(&self, sum: &mut Sum<'_>, scale: f64, share: impl Fn(f64) -> f64) -> Tally {
        let gains = &mut sum.gains[..];
        let growths = &sum.filling.growths[..gains.len()];
        let occupancies = &sum.filling.occupancies[..gains.len()];
        let at = |point: u32| (growths[point as usize], occupancies[point as usize]);
        let bose = f64::from(sum.gas.is_bose());
        let (growth_a, f_a) = sum.gas.growth_and_occupancy(self.a.splines.combine(sum.w));
        let mut tally = Tally::default();
        let mut onto_a = 0.0;
        for Second { b, kept, leaving } in &self.seconds {
            let (growth_b, f_b) = at(*b);
            let both = scale * f_a * f_b;
            let mut off_b = 0.0;
            let mut events = 0.0;
            for &Third { weight, height, c, d } in kept {
                let weight = weight * share(height);
                let (growth_c, f_c) = at(c);
                let (growth_d, f_d) = at(d);
                let linear = bose * (growth_a + growth_d - growth_b - growth_c);
                let rate = both * weight * f_c * f_d * (growth_a * growth_d - growth_b * growth_c + linear);
                events += weight * (f_b * f_c + f_a * f_d);
                gains[d as usize] = rate;
                gains[c as usize] = -rate;
                off_b += rate;
            }
            let per_partner = both * (growth_a + bose);
            let mut partners = 0.0;
            for &Third { weight, height, c, .. } in leaving {
                let partner = weight * share(height) * occupancies[c as usize];
                gains[c as usize] = -per_partner * partner;
                partners += partner;
            }
            off_b += per_partner * partners;
            tally.evaporated += per_partner * partners;
            tally.events += scale * (events + f_b * partners);
            gains[*b as usize] = -off_b;
            onto_a += off_b;
        }
        self.a.splines.spread(onto_a, sum.load);
        tally
    }
}

impl Collisions {
    pub fn new(basis: &EnergyBasis, gas: &TrappedGas) -> Self {
        let mut rules = Rules { basis, by_count: Vec::new(), energies: Vec::new() };
        let mut thermal: Vec<Lowest> =
            basis.quadrature(LOWEST_PER_INTERVAL).into_iter().map(|a| rules.lowest(a)).collect();
        let mut ground = gas.is_bose().then(|| rules.lowest(Node { z: 0.0, weight: 1.0, splines: basis.at(0.0) }));
        let (points, places) = Points::new(basis, &rules.energies);
        for lowest in thermal.iter_mut().chain(&mut ground) {
            lowest.renumber(&places);
        }
        Self { thermal, ground, points }
    }

    /// Adds d/dt ∫ρfψ to the load of each spline ψ.
    pub fn add(&self, gas: &TrappedGas, shape: &Shape, levels: &Levels, w: &[f64], load: &mut [f64]) -> Tally {
        let Levels { mu, top, .. } = *levels;
        let scale = gas.species.cross_section_factor * (shape.scattering_length * top / PI).powi(2) / HBAR_NK_S;
        let filling = self.points.fill(gas, w);
        let mut sum = Sum { gas, w, gains: vec![0.0; filling.growths.len()], filling, load };
        let mut total = Tally::default();
        let energies: Vec<f64> = self.thermal.iter().map(|lowest| top * lowest.a.z).collect();
        for (lowest, density) in self.thermal.iter().zip(shape.states(&energies, mu).densities) {
            let states = density * top * lowest.a.weight;
            let tally = lowest.collide(&mut sum, scale * states, |_| 1.0);
            total.evaporated += tally.evaporated;
            total.events += tally.events;
        }
        if let Some(ground) = &self.ground {
            let condensate = gas.condensate(w);
            let share = |height: f64| shape.condensate_within(mu, condensate, top * height);
            total.evaporated += ground.collide(&mut sum, scale, share).evaporated;
        }
        self.points.spread(&sum.gains, sum.load);
        total
    }
}
