//! Exponential time differencing, which takes the decay −ν·u of each value exactly.

use crate::error::Result;
use crate::model::equation::{Advanced, Flow};
use crate::physics::max_norm;
use crate::physics::parallel::{combine, update, update_two, zeros};
use crate::simd;

/// φ₃(−z) = Σ (−z)^j/(j + 3)!, for z up to about 2^HALVINGS. It is summed at z/2^HALVINGS and doubled from
/// there, with no branch to keep it from being vectorised.
#[inline(always)]
fn third_phi<const HALVINGS: u32>(z: f64) -> f64 {
    let small = z / f64::from(1 << HALVINGS);
    let mut three = 1.0;
    for inverse in [1.0 / 11.0, 0.1, 1.0 / 9.0, 0.125, 1.0 / 7.0, 1.0 / 6.0, 0.2, 0.25] {
        three = 1.0 - three * (small * inverse);
    }
    let [mut one, mut two, mut three] = phis(small, three * (1.0 / 6.0));
    let mut decay = 1.0 - small * one;
    for _ in 0..HALVINGS {
        let both = 1.0 + decay;
        decay = decay * decay;
        three = 0.125 * (both * three + two + 0.5 * one);
        two = 0.25 * (both * two + one);
        one *= 0.5 * both;
    }
    three
}

/// Writes φ₃(−ν·dt) at some nodes, with no more halvings than the largest needs.
fn fill_third_phis(third: &mut [f64], damping: &[f64], dt: f64) {
    fn with<const HALVINGS: u32>(third: &mut [f64], damping: &[f64], dt: f64) {
        simd::update(
            third,
            [damping],
            #[inline(always)]
            move |_, [nu]| third_phi::<HALVINGS>(nu * dt),
        );
    }
    if simd::largest(damping) * dt < 4.0 { with::<3>(third, damping, dt) } else { with::<8>(third, damping, dt) }
}

/// φ₁, φ₂ and φ₃ at −z.
#[inline(always)]
fn phis(z: f64, third: f64) -> [f64; 3] {
    let second = 0.5 - z * third;
    [1.0 - z * second, second, third]
}

/// One step of Cox & Matthews' (2002) ETD-RK3. With N(s, w) = F(s, w) + ν·(w − u), and each φ at −ν·dt,
///
/// ```text
/// a  = u + ½dt·φ₁(−½ν·dt)·F(0, u)
/// b  = u + dt·φ₁·(2N(½, a) − F(0, u))
/// u′ = u + dt·[ φ₁F(0, u) + 2φ₂(N(½, a) − F(0, u)) + (4φ₃ − φ₂)(F(0, u) − 2N(½, a) + N(1, b)) ]
/// ```
///
/// The embedded second-order method takes half of the last term. ν differs from node to
/// node, so u′ does not keep what F keeps. Simpson's rule on the same three rates does, and only the
/// difference from it is projected.
pub(super) fn advance(start: &[f64], first: &[f64], dt: f64, flow: &mut dyn Flow) -> Result<Advanced> {
    let damping = flow.damping(start.len());
    let nu = damping.as_slice();
    let mut third = zeros(start.len());
    let mut a = zeros(start.len());
    update_two(&mut third, &mut a, [start, first, nu], |third, a, [start, first, nu]| {
        fill_third_phis(third, nu, dt);
        simd::update(a, [start, first, nu, third], move |_, [u, first, nu, third]| {
            let whole = phis(nu * dt, third)[0];
            u + dt * first * whole / (1.0 + (1.0 - nu * dt * whole).max(0.0).sqrt())
        });
    });
    let second = flow.rate(0.5, &a)?;
    let b = combine([start, first, nu, &third, &a, &second], move |[u, first, nu, third, a, second]| {
        u + dt * phis(nu * dt, third)[0] * (2.0 * (second + nu * (a - u)) - first)
    });
    let last = flow.rate(1.0, &b)?;
    let simpson = move |first: f64, second: f64, last: f64| dt / 6.0 * (first + 4.0 * second + last);
    let mut state = a;
    let mut error = b;
    let given = [start, first, nu, &third, &second, &last];
    let errors = update_two(&mut state, &mut error, given, |a, b, [start, first, nu, third, second, last]| {
        let given = [start, first, nu, third, second, last, a];
        simd::update(b, given, move |b, [u, first, nu, third, second, last, a]| {
            dt * (4.0 * third - phis(nu * dt, third)[1]) * (first - 2.0 * second + last + nu * (b - 2.0 * a + u))
        });
        let given = [start, first, nu, third, second, last, b];
        simd::update(a, given, move |a, [u, first, nu, third, second, last, error]| {
            let [one, two, _] = phis(nu * dt, third);
            dt * (one * first + 2.0 * two * (second + nu * (a - u) - first)) + error - simpson(first, second, last)
        });
        simd::largest(b)
    });
    flow.project_conserved(start, &mut state);
    update(&mut state, [start, first, &second, &last], move |change, [u, first, second, last]| {
        u + (simpson(first, second, last) + change)
    });
    flow.recycle(vec![second, last, error]);
    Ok(Advanced { y: state, error: Some(0.5 * max_norm(errors)) })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// du/ds = −ν·u + s², with the damping that it has.
    struct Forced(Vec<f64>);

    impl Flow for Forced {
        fn rate(&mut self, s: f64, values: &[f64]) -> Result<Vec<f64>> {
            Ok(values.iter().zip(&self.0).map(|(u, nu)| s * s - nu * u).collect())
        }

        fn damping(&mut self, _: usize) -> std::sync::Arc<Vec<f64>> {
            self.0.clone().into()
        }
    }

    #[test]
    fn a_decay_with_a_quadratic_source_is_exact_at_any_stiffness() {
        for rates in [vec![0.1, 0.49, 0.51, 3.0, 3.99], vec![0.1, 0.49, 0.51, 3.0, 200.0]] {
            let mut flow = Forced(rates);
            let first = flow.rate(0.0, &[1.0; 5]).unwrap();
            for (u, nu) in advance(&[1.0; 5], &first, 1.0, &mut flow).unwrap().y.iter().zip(&flow.0) {
                let exact = (1.0 - 2.0 / nu.powi(3)) * (-nu).exp() + (nu * nu - 2.0 * nu + 2.0) / nu.powi(3);
                assert!((u - exact).abs() < 1e-10, "ν = {nu}: {u} against {exact}");
            }
        }
    }
}
