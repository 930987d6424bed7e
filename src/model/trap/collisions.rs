//! The collision integral in weak form.
//!
//! A collision is (a, d) ↔ (b, c), with the energies a < b < c < d. Named by its lowest energy, it has no kink.

use std::f64::consts::PI;

use super::basis::{Cubics, EnergyBasis, Node};
use super::gas::{TICK, TrappedGas};
use super::levels::Levels;
use super::shape::Shape;
use crate::physics::quadrature::gauss_legendre;

/// Nodes of a between two knots, and about as many of b and of c.
const LOWEST_PER_INTERVAL: usize = 3;
const OTHERS_PER_INTERVAL: f64 = 2.2;

/// A node of c, for one a and b.
struct Third {
    /// Over b and c, in either order.
    weight: f64,
    /// The most by which μ may exceed U, over the top, where a condensed atom is to take part.
    height: f64,
    c: Cubics,
    /// `None` beyond the top, where the atom leaves.
    d: Option<Cubics>,
}

struct Second {
    b: Cubics,
    thirds: Vec<Third>,
}

struct Lowest {
    a: Node,
    seconds: Vec<Second>,
}

pub(super) struct Collisions {
    thermal: Vec<Lowest>,
    /// The ground state of bosons is one more node, with the weight of one state.
    ground: Option<Lowest>,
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
    /// On [0, 1], by their number of nodes.
    by_count: Vec<Vec<(f64, f64)>>,
}

impl Rules<'_> {
    fn between(&mut self, from: f64, to: f64) -> Vec<Node> {
        let start = self.basis.grading.stretched(from);
        let length = self.basis.grading.stretched(to) - start;
        let count = (OTHERS_PER_INTERVAL * length / self.basis.grading.step).ceil() as usize + 1;
        while self.by_count.len() <= count {
            self.by_count.push(gauss_legendre(self.by_count.len(), 1.0));
        }
        self.by_count[count].iter().map(|&(x, weight)| self.basis.node(start + length * x, length * weight)).collect()
    }

    /// The range of c is split where d reaches the top, and that of b where it always does.
    fn lowest(&mut self, a: Node) -> Lowest {
        let halfway = 0.5 * (1.0 + a.z);
        let mut seconds = Vec::new();
        for b in [self.between(a.z, halfway), self.between(halfway, 1.0)].concat() {
            let last_kept = (1.0 + a.z - b.z).max(b.z);
            let kept = if last_kept > b.z { self.between(b.z, last_kept) } else { Vec::new() };
            let mut thirds = Vec::new();
            for c in [kept, self.between(last_kept, 1.0)].concat() {
                let [x, y] = [b.z - a.z, c.z - a.z];
                thirds.push(Third {
                    weight: 2.0 * b.weight * c.weight,
                    height: 2.0 * x * y / (x + y + (x * x - x * y + y * y).sqrt()),
                    c: c.splines,
                    d: (c.z < last_kept).then(|| self.basis.at(x + c.z)),
                });
            }
            seconds.push(Second { b: b.splines, thirds });
        }
        Lowest { a, seconds }
    }
}

impl Lowest {
    /// Adds its collisions to the load. `share` weighs each by its height.
    fn collide(&self, gas: &TrappedGas, w: &[f64], scale: f64, share: impl Fn(f64) -> f64, load: &mut [f64]) -> Tally {
        let bose = f64::from(gas.is_bose());
        let (growth_a, f_a) = gas.growth_and_occupancy(self.a.splines.combine(w));
        let mut tally = Tally::default();
        let mut onto_a = 0.0;
        for Second { b, thirds } in &self.seconds {
            let (growth_b, f_b) = gas.growth_and_occupancy(b.combine(w));
            let mut off_b = 0.0;
            for Third { weight, height, c, d } in thirds {
                let weight = scale * weight * share(*height);
                let (growth_c, f_c) = gas.growth_and_occupancy(c.combine(w));
                let mut rate = weight * f_a * f_b * f_c;
                tally.events += weight * f_b * f_c;
                if let Some(d) = d {
                    let (growth_d, f_d) = gas.growth_and_occupancy(d.combine(w));
                    let linear = bose * (growth_a + growth_d - growth_b - growth_c);
                    rate *= f_d * (growth_a * growth_d - growth_b * growth_c + linear);
                    tally.events += weight * f_a * f_d;
                    d.spread(rate, load);
                } else {
                    rate *= growth_a + bose;
                    tally.evaporated += rate;
                }
                c.spread(-rate, load);
                off_b += rate;
            }
            b.spread(-off_b, load);
            onto_a += off_b;
        }
        self.a.splines.spread(onto_a, load);
        tally
    }
}

impl Collisions {
    pub fn new(basis: &EnergyBasis, gas: &TrappedGas) -> Self {
        let mut rules = Rules { basis, by_count: Vec::new() };
        Self {
            thermal: basis.quadrature(LOWEST_PER_INTERVAL).into_iter().map(|a| rules.lowest(a)).collect(),
            ground: gas.is_bose().then(|| rules.lowest(Node { z: 0.0, weight: 1.0, splines: basis.at(0.0) })),
        }
    }

    /// Adds d/dt ∫ρfψ to the load of each spline ψ.
    pub fn add(&self, gas: &TrappedGas, shape: &Shape, levels: &Levels, w: &[f64], load: &mut [f64]) -> Tally {
        let Levels { mu, top, .. } = *levels;
        let scale = gas.atom.solid_angle * (shape.scattering_length * top / PI).powi(2) / TICK;
        let mut total = Tally::default();
        for lowest in &self.thermal {
            let states = shape.states(top * lowest.a.z, mu).density * top * lowest.a.weight;
            let tally = lowest.collide(gas, w, scale * states, |_| 1.0, load);
            total.evaporated += tally.evaporated;
            total.events += tally.events;
        }
        if let Some(ground) = &self.ground {
            let condensate = gas.condensate(w);
            let share = |height: f64| shape.condensate_within(mu, condensate, top * height);
            total.evaporated += ground.collide(gas, w, scale, share, load).evaporated;
        }
        total
    }
}
