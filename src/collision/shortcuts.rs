//! An operator that does only the work that each state needs.

use super::CollisionOperator;
use super::spec::OperatorSpec;
use super::spectral::demand::{Adaptable, Demand, Judge};
use crate::error::Result;

impl OperatorSpec {
    /// The operator with the directions, the radial nodes and the form that this one takes for a state. It leaves nothing out.
    pub(crate) fn fixed_for(&self, f: &[f64]) -> Self {
        let spec = self.with_directions(self.directions_taken(f));
        if spec.takes_shortcuts() { Judge::new(&spec).demand(f).quadrature.in_spec(&spec) } else { spec }
    }
}

/// An operator, and what decides the demand on it.
pub(crate) struct Adapting<A> {
    spec: OperatorSpec,
    /// Decides the work that each state needs.
    /// An operator with no shortcuts has no judge, and always does all its work.
    judge: Option<Judge>,
    pub operator: A,
}

impl<A: Adaptable> Adapting<A> {
    pub fn new(spec: &OperatorSpec, operator: A) -> Self {
        Self { spec: spec.clone(), judge: spec.takes_shortcuts().then(|| Judge::new(spec)), operator }
    }
}

impl<A: Adaptable> CollisionOperator for Adapting<A> {
    fn evaluate(&mut self, f: &[f64], q: &mut [f64]) -> Result<()> {
        self.spec.grid.check_field(f)?;
        self.spec.grid.check_field(q)?;
        let demand = self.judge.as_ref().map_or(Demand::whole(&self.spec), |judge| judge.demand(f));
        self.operator.evaluate(demand, f, q)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use proptest::prelude::*;

    use super::*;
    use crate::collision::crosscheck::evaluate_once;
    use crate::collision::exact::ExactMixture;
    use crate::collision::scheme::Scheme;
    use crate::collision::spectral::demand::Quadrature;
    use crate::gpu::device::Device;
    use crate::physics::gas::{Gas, Statistics};
    use crate::physics::grid::Grid;
    use crate::physics::initial::{Shape, test_mixture};
    use crate::physics::{Vector, dot, relative_error, squared_distance};

    fn spec(n: usize, half_width: f64, gas: Gas) -> OperatorSpec {
        OperatorSpec {
            shortcuts: true,
            ..OperatorSpec::new(Grid::new(3, n, half_width).unwrap(), gas, Scheme::Spectral)
        }
    }

    fn collide(spec: &OperatorSpec, f: &[f64]) -> Vec<f64> {
        evaluate_once(spec, &Device::cpu(), f).unwrap()
    }

    /// What the shortcuts change, relative to max |Q|.
    fn cost(spec: &OperatorSpec, f: &[f64]) -> f64 {
        relative_error(&collide(spec, f), &collide(&OperatorSpec { shortcuts: false, ..spec.clone() }, f))
    }

    fn bose_einstein(gas: Gas, fugacity: f64, v: Vector) -> f64 {
        -1.0 / (gas.blocking(3) * ((0.5 * dot(v, v)).exp() / fugacity - 1.0))
    }

    #[test]
    fn all_three_shortcuts_together_keep_the_error_of_the_closed_form() {
        let gas = Gas::new(Statistics::Bose, 3.0);
        let mixture = Shape::Maxwellians(test_mixture(3, 1.0));
        let exact = ExactMixture::new(3, test_mixture(3, 1.0), gas.blocking(3), 1.0 / PI);
        // The bounds are a tenth above the errors of the directions. More of those must be given more nodes.
        for (directions, nodes, bound) in [(43, 12, 1e-3), (73, 14, 1.3e-4)] {
            let spec = OperatorSpec { directions, ..spec(54, 8.0, gas) };
            let grid = spec.grid;
            let f = grid.sample(|v| mixture.density(3, v));
            let demand = Judge::new(&spec).demand(&f);
            assert!(
                demand.quadrature == Quadrature { radial_nodes: nodes, reflects: true } && demand.negligible > 1e-8,
                "{demand:?}"
            );
            let q = collide(&spec, &f);
            let line = || (0..grid.n()).flat_map(|i| [[i, 27, 27], [i, i, i]]);
            let found: Vec<f64> = line().map(|node| q[grid.position(node)]).collect();
            let expected: Vec<f64> = line().map(|node| exact.at(node.map(|index| grid.offset(index)))).collect();
            let error = relative_error(&found, &expected);
            println!("{directions} directions: {error:.2e}");
            assert!(error < bound, "{directions}: {error:e}");
        }
    }

    #[test]
    fn reflecting_is_exact_on_band_limited_data_at_every_shape_of_strip() {
        for (n, radial_nodes) in [(16, 4), (18, 3), (30, 2), (36, 1), (40, 3), (54, 1)] {
            let whole = OperatorSpec {
                shortcuts: false,
                directions: 13,
                radial_nodes,
                ..spec(n, PI, Gas::new(Statistics::Fermi, 1.1))
            };
            let f =
                whole.grid.sample(|[x, y, z]| 1.0 + 0.5 * (2.0 * x - y + 0.4).cos() + 0.3 * (x + 2.0 * y - z).sin());
            let reflected = collide(&OperatorSpec { reflects: true, ..whole.clone() }, &f);
            assert!(relative_error(&reflected, &collide(&whole, &f)) < 1e-12, "{n}");
        }
    }

    #[test]
    fn a_sharper_peak_gets_more_nodes_and_one_operator_follows_it_both_ways() {
        let gas = Gas::new(Statistics::Bose, 2.0);
        let plain = spec(48, 7.0, gas);
        let states = [0.02, 0.3, 0.8]
            .map(|fugacity| plain.grid.sample(|v| bose_einstein(gas, fugacity, v) * (1.0 + 0.1 * dot(v, v))));
        let spec = plain.symmetric_as(&states[0]);
        let nodes = states.each_ref().map(|f| spec.fixed_for(f).radial_nodes);
        assert!(nodes[0] < nodes[1] && nodes[0] <= 12 && nodes[2] == spec.radial_nodes, "{nodes:?}");
        let mut operator = spec.build(&Device::cpu()).unwrap();
        let mut q = states[0].clone();
        for f in [0, 1, 2, 0].map(|index| &states[index]) {
            operator.evaluate(f, &mut q).unwrap();
            assert!(q == collide(&spec, f) && cost(&spec, f) < 3e-4);
        }
    }

    #[test]
    fn what_is_left_out_does_not_depend_on_the_unit_of_f() {
        let mixture = Shape::Maxwellians(test_mixture(3, 1.0));
        let [plain, scaled] = [1.0, 1.1].map(|factor: f64| {
            let spec = OperatorSpec { directions: 13, ..spec(32, 8.0, Gas::new(Statistics::Bose, 3.0 / factor)) };
            let q = collide(&spec, &spec.grid.sample(|v| factor.powi(3) * mixture.density(3, v)));
            q.into_iter().map(|q| q / factor.powi(6)).collect::<Vec<f64>>()
        });
        assert!(relative_error(&scaled, &plain) < 1e-13);
    }

    #[test]
    fn a_grid_too_coarse_for_the_bracket_keeps_all_its_nodes() {
        let coarse = spec(16, 6.4, Gas::new(Statistics::Bose, 3.0));
        let mixture = Shape::Maxwellians(test_mixture(3, 1.0));
        assert!(cost(&coarse, &coarse.grid.sample(|v| mixture.density(3, v))) < 2e-5);
    }

    #[test]
    fn an_equilibrium_keeps_its_residual_and_an_empty_or_broken_state_is_no_panic() {
        let gas = Gas::new(Statistics::Bose, 2.0);
        let plain = spec(32, 7.0, gas);
        let f = plain.grid.sample(|v| bose_einstein(gas, 0.05, v));
        assert!(cost(&plain.symmetric_as(&f), &f) < 1e-2);
        let tiny = OperatorSpec { directions: 7, ..spec(8, 4.0, gas) };
        assert!(collide(&tiny, &[0.0; 512]).iter().all(|&q| q == 0.0));
        for broken in [f64::NAN, f64::INFINITY] {
            let f: Vec<f64> = (0..512).map(|at| if at == 100 { broken } else { 1.0 }).collect();
            assert!(collide(&tiny, &f).iter().any(|q| !q.is_finite()));
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(12))]

        /// A cloud on an equilibrium, from as large as that to a millionth of it. With no drift along an axis, it has that
        /// mirror.
        #[test]
        fn shortcuts_cost_a_fraction_of_the_error_of_the_directions(
            n in prop::sample::select(vec![16, 20, 24, 32, 40]),
            bose: bool,
            fugacity in 0.01..0.3_f64,
            decades in 0.0..6.0_f64,
            spread in 0.3..1.2_f64,
            drift in prop::array::uniform3(prop::sample::select(vec![0.0, 0.0, 0.7, -1.3])),
        ) {
            let gas = Gas::new(if bose { Statistics::Bose } else { Statistics::Fermi }, 2.0);
            let plain = spec(n, 7.0, gas);
            let f = plain.grid.sample(|v| {
                let cloud = 10_f64.powf(-decades * decades / 6.0) * (-0.5 * squared_distance(v, drift) / spread).exp();
                bose_einstein(gas, if bose { fugacity } else { -fugacity }, v) + cloud * fugacity / 8.0
            });
            let cost = cost(&plain.symmetric_as(&f), &f);
            println!("{n} {bose} {fugacity:.2} {decades:.1} {spread:.1} {drift:?}: {cost:.1e}");
            prop_assert!(cost < 3e-4, "{cost:e}");
        }
    }
}
