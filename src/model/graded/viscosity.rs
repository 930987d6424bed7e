//! The shear viscosity of an equilibrium, from the Chapman–Enskog equation.

use faer::Mat;
use faer::linalg::solvers::Solve;

use super::choices;
use crate::collision::graded::basis::Basis;
use crate::collision::graded::harmonics::Symmetry;
use crate::collision::graded::splines::{Grading, Gram};
use crate::collision::graded::{Coupling, jacobian};
use crate::error::{Result, require};
use crate::model::velocity::start::power_law;
use crate::physics::equilibrium::{Equilibrium, Regime};
use crate::settings::Settings;

/// Beyond this ln z the Fermi edge is too sharp for the basis.
const DEEPEST: f64 = 50.0;

/// η = −⅓ ∫ (v_z² − v_x²) δf, where J δf = f(1 − αf)·r²·P₂(cos ϑ)/T and J is the linearised operator.
pub(crate) fn viscosity(settings: &Settings, state: &Equilibrium) -> Result<f64> {
    choices::require_hard_spheres(settings, state.dim, "--viscosity", "")?;
    let mu = state.log_fugacity.unwrap_or(-1.0);
    require!(
        matches!(state.regime, Regime::Classical | Regime::QuantumMaxwellian) && mu <= DEEPEST,
        "--viscosity needs a gas with no condensate, and fermions with ln z up to {DEEPEST}; lower --hbar or --rho, \
         or raise --temperature"
    );
    let spread = state.spread();
    let unit = state.rho / state.spread().powf(1.5);
    let blocking = state.gas.blocking(3) * unit;
    let temperature = state.temperature.unwrap_or(spread) / spread;
    let mut grading = choices::grading_of(state, blocking);
    // Fermions have no tail to speak of beyond their edge, which leaves room for finer knots.
    let reach = (2.0 * temperature * (mu.max(0.0) + 32.0)).sqrt();
    grading = Grading { reach, step: (0.5 * grading.step).min(0.02 * reach).min(0.7 / mu.max(1.0)), ..grading };
    choices::check_size(&grading, 2)?;
    let basis = Basis::new(grading, Symmetry::Axial, 2)?;
    let splines = &basis.splines;
    let shells = basis.splines.shells(6, &[]);
    let local = |speed: f64, degree: usize| splines.raise(splines.at(speed), speed, degree);
    let fit = |degree: usize, function: &dyn Fn(f64) -> f64| {
        let mut load = vec![0.0; splines.count()];
        for &(speed, volume) in shells.iter() {
            local(speed, degree).spread(volume * function(speed), &mut load);
        }
        Gram::new(splines.count(), shells.iter().map(|&(speed, volume)| (local(speed, degree), volume)))
            .inspect(|gram| gram.solve_each(&mut load))
            .map(|_| load)
    };
    let density = |speed: f64| state.density(spread * speed * speed) / unit;
    let values = [vec![0.0], fit(0, &density)?].concat();
    let drive = fit(2, &|speed| density(speed) * (1.0 - blocking * density(speed)) * speed * speed / temperature)?;
    let block = jacobian::blocks(&basis, Coupling { blocking, ground_volume: 0.0 }, &values, &[2])?.remove(0);
    let response = block.partial_piv_lu().solve(Mat::from_fn(drive.len(), 1, |k, _| drive[k]));
    let moment =
        |&(speed, volume): &(f64, f64)| volume * speed * speed * local(speed, 2).combine(response.col_as_slice(0));
    // The mean of (v_z² − v_x²)·P₂ over a sphere is r²/5, and B̃ is 4·C_Φ.
    Ok(-shells.iter().map(moment).sum::<f64>() / 15.0 * spread.sqrt() / (4.0 * power_law(settings, 3).1))
}
