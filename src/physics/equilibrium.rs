//! The state that a gas tends to (Mouton & Rey, section 1.2).

use std::f64::consts::PI;

use serde::Serialize;

use super::gas::{Gas, Statistics};
use super::grid::Grid;
use super::integrals::{bose_einstein, fermi_dirac};
use super::{Vector, sphere_measure, squared_distance};
use crate::error::{Result, bad_input, require};

/// The form of the limit state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Regime {
    /// A Maxwellian.
    Classical,
    /// A Bose–Einstein or Fermi–Dirac distribution.
    QuantumMaxwellian,
    /// 3D bosons above ħ*: a Dirac mass on a cloud of fugacity 1.
    Condensate,
    /// Fermions at ħ*: a ball filled to 1/α.
    Saturated,
    /// Fermions above ħ*. No admissible state has these moments, and no limit is known.
    BeyondSaturation,
}

/// The limit state of a gas of given mass and energy.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Equilibrium {
    /// The form of the state.
    pub regime: Regime,
    /// The mass ρ.
    pub rho: f64,
    /// The internal energy per unit mass, e.
    pub energy: f64,
    /// The temperature T; `None` beyond saturation.
    pub temperature: Option<f64>,
    /// The fugacity z; `None` for a classical gas and where it is infinite or overflows.
    pub fugacity: Option<f64>,
    /// ln z, which stays finite deep in the Fermi sea.
    pub log_fugacity: Option<f64>,
    /// The mass m0 of the Dirac peak; zero unless the regime is [`Regime::Condensate`].
    pub condensate_mass: f64,
    /// The ħ at which this mass and energy condense or saturate; `None` where none does.
    pub hbar_star: Option<f64>,
    #[serde(flatten)]
    pub(crate) gas: Gas,
    pub(crate) dim: usize,
}

/// Degeneracies this close to the threshold count as on it.
const THRESHOLD_SLACK: f64 = 1e-13;

/// The upper end of the paper's I_eq: the largest degeneracy |α|ρ(d/4πe)^(d/2) of a quantum
/// Maxwellian.
fn threshold(statistics: Statistics, dim: usize) -> Option<f64> {
    match (statistics, dim) {
        (Statistics::Fermi, 2) => Some(2.0),
        (Statistics::Fermi, _) => Some(5.0 / 3.0 * (10.0 / PI).sqrt()),
        (Statistics::Bose, 3) => Some(zeta(1.5).powf(2.5) / zeta(2.5).powf(1.5)),
        _ => None,
    }
}

fn zeta(order: f64) -> f64 {
    bose_einstein(order, 0.0)
}

/// The ħ at which a gas of this mass and energy condenses or saturates.
pub(crate) fn hbar_star(statistics: Statistics, dim: usize, rho: f64, energy: f64) -> Option<f64> {
    let d = dim as f64;
    threshold(statistics, dim).map(|limit| (limit / rho).powf(1.0 / d) * (4.0 * PI * energy / d).sqrt())
}

/// Stops Brent's method when the mismatch or the bracket is down to round-off.
struct ToRoundOff;

impl roots::Convergency<f64> for ToRoundOff {
    fn is_root_found(&mut self, mismatch: f64) -> bool {
        mismatch.abs() <= f64::EPSILON
    }

    fn is_converged(&mut self, a: f64, b: f64) -> bool {
        (a - b).abs() <= 2.0 * f64::EPSILON * a.abs().max(1.0)
    }

    fn is_iteration_limit_reached(&mut self, iterations: usize) -> bool {
        iterations > 300
    }
}

/// ln z with K_ν(z) and K_(ν+1)(z), ν = d/2.
#[derive(Clone, Copy)]
struct Occupation {
    mu: f64,
    mass: f64,
    energy: f64,
}

impl Occupation {
    /// The state at a parameter that rises with z, in which Brent's method resolves both z → 0
    /// and the degenerate end.
    fn at(statistics: Statistics, dim: usize, s: f64) -> Self {
        let order = 0.5 * dim as f64;
        if statistics == Statistics::Fermi {
            let mu = s.sinh();
            return Self { mu, mass: fermi_dirac(order, mu), energy: fermi_dirac(order + 1.0, mu) };
        }
        // In 2D, 1 − z underflows long before B_1 = −ln(1 − z) overflows, so B_1 leads.
        let mu = if dim == 2 { -bose_einstein(1.0, -s.exp()) } else { -(-s).exp() };
        let mass = if dim == 2 { s.exp() } else { bose_einstein(order, mu) };
        Self { mu, mass, energy: bose_einstein(order + 1.0, mu) }
    }

    /// The state at which the rising function `measure` equals `target`.
    fn solve(gas: Gas, dim: usize, target: f64, measure: impl Fn(Self) -> f64) -> Result<Self> {
        let (low, high) = match (gas.statistics, dim) {
            (Statistics::Fermi, _) => (-7.0, 150.0),
            (_, 2) => (-300.0, 300.0),
            _ => (-6.3, 80.0),
        };
        // The crate returns an earlier iterate when the bracket closes, so keep the best one.
        let mut best = (f64::INFINITY, low);
        let mismatch = |s: f64| {
            let mismatch = (measure(Self::at(gas.statistics, dim, s)) / target).ln();
            if mismatch.abs() < best.0 {
                best = (mismatch.abs(), s);
            }
            mismatch
        };

        let _ = roots::find_root_brent(low, high, mismatch, &mut ToRoundOff);
        require!(
            best.0 < 1e-11,
            "no fugacity can be found for a degeneracy of {target:e}; bring --hbar, --rho and \
             --temperature closer to 1 by a change of units"
        );
        Ok(Self::at(gas.statistics, dim, best.1))
    }
}

impl Equilibrium {
    /// The state of a classical gas of this energy, on which the other regimes build.
    fn base(gas: Gas, dim: usize, rho: f64, energy: f64) -> Result<Self> {
        Grid::check_dim(dim)?;
        gas.validate()?;
        require!(
            [rho, energy].iter().all(|value| value.is_finite() && *value > 0.0),
            "a limit state needs a positive mass and energy, not {rho} and {energy}"
        );
        Ok(Self {
            regime: Regime::Classical,
            rho,
            energy,
            temperature: Some(2.0 * energy / dim as f64),
            fugacity: None,
            log_fugacity: None,
            condensate_mass: 0.0,
            hbar_star: hbar_star(gas.statistics, dim, rho, energy),
            gas,
            dim,
        })
    }

    fn quantum(self, temperature: f64, mu: f64) -> Self {
        Self {
            regime: Regime::QuantumMaxwellian,
            temperature: Some(temperature),
            fugacity: Some(mu.exp()).filter(|z| z.is_finite()),
            log_fugacity: Some(mu),
            ..self
        }
    }

    fn condensate(self, temperature: f64) -> Self {
        let cloud = (2.0 * PI * temperature).powf(1.5) * zeta(1.5) / self.gas.blocking(3).abs();
        Self {
            regime: Regime::Condensate,
            condensate_mass: (self.rho - cloud).max(0.0),
            ..self.quantum(temperature, 0.0)
        }
    }

    /// The limit state of mass `rho` and internal energy `energy` per unit mass.
    ///
    /// # Errors
    /// `dim` must be 2 or 3, and the other numbers positive and finite.
    pub fn from_energy(gas: Gas, dim: usize, rho: f64, energy: f64) -> Result<Self> {
        let base = Self::base(gas, dim, rho, energy)?;
        if !gas.is_quantum() {
            return Ok(base);
        }
        let order = 0.5 * dim as f64;
        let density = gas.blocking(dim).abs() * rho;
        let degeneracy = density * (order / (2.0 * PI * energy)).powf(order);
        let excess = threshold(gas.statistics, dim).map_or(-1.0, |limit| degeneracy / limit - 1.0);
        Ok(if excess < -THRESHOLD_SLACK {
            let measure = |at: Occupation| at.mass * (at.mass / at.energy).powf(order);
            let at = Occupation::solve(gas, dim, degeneracy, measure)?;
            base.quantum(energy / order * at.mass / at.energy, at.mu)
        } else if gas.statistics == Statistics::Bose {
            base.condensate((density * energy / (1.5 * zeta(2.5) * (2.0 * PI).powf(1.5))).powf(0.4))
        } else if excess <= THRESHOLD_SLACK {
            Self { regime: Regime::Saturated, temperature: Some(0.0), ..base }
        } else {
            Self { regime: Regime::BeyondSaturation, temperature: None, ..base }
        })
    }

    /// The equilibrium of mass `rho` at a temperature.
    ///
    /// # Errors
    /// As for [`Equilibrium::from_energy`].
    pub fn from_temperature(gas: Gas, dim: usize, rho: f64, temperature: f64) -> Result<Self> {
        let order = 0.5 * dim as f64;
        let with_energy = |ratio: f64| Self::base(gas, dim, rho, order * temperature * ratio);
        let classical = with_energy(1.0)?;
        if !gas.is_quantum() {
            return Ok(classical);
        }
        let density = gas.blocking(dim).abs() * rho / (2.0 * PI * temperature).powf(order);
        if gas.statistics == Statistics::Bose && dim == 3 && density >= zeta(1.5) {
            return Ok(with_energy(zeta(2.5) / density)?.condensate(temperature));
        }
        let at = Occupation::solve(gas, dim, density, |at| at.mass)?;
        Ok(with_energy(at.energy / at.mass)?.quantum(temperature, at.mu))
    }

    /// The state that is in equilibrium with this bounded one, where the potential is higher by `height`.
    pub(crate) fn raised(self, height: f64) -> Self {
        let order = 0.5 * self.dim as f64;
        let temperature = self.temperature.unwrap_or(f64::NAN);
        let Some(mu) = self.log_fugacity else { return Self { rho: self.rho * (-height / temperature).exp(), ..self } };
        let integral = if self.gas.statistics == Statistics::Fermi { fermi_dirac } else { bose_einstein };
        let lower = mu - height / temperature;
        // Far up, the gas is classical to round-off, and the integrals would underflow.
        let energy = order * temperature * integral(order + 1.0, lower.max(-50.0)) / integral(order, lower.max(-50.0));
        Self {
            rho: self.rho * integral(order, lower) / integral(order, mu),
            energy,
            ..self.quantum(temperature, lower)
        }
    }

    /// θ = max(T, 2e/d): the square of the width of the gas.
    pub(crate) fn spread(&self) -> f64 {
        self.temperature.unwrap_or(0.0).max(2.0 * self.energy / self.dim as f64)
    }

    /// f at a squared distance from the mean velocity, without a condensate's Dirac mass.
    /// NaN beyond saturation.
    pub fn density(&self, squared_speed: f64) -> f64 {
        let blocking = self.gas.blocking(self.dim);
        let temperature = self.temperature.unwrap_or(f64::NAN);
        let exponent = squared_speed / (2.0 * temperature) - self.log_fugacity.unwrap_or(0.0);
        match self.regime {
            Regime::Classical => self.rho * (-exponent).exp() / (2.0 * PI * temperature).powf(0.5 * self.dim as f64),
            Regime::Saturated => ball(self.dim, self.rho, self.energy, squared_speed),
            _ if blocking > 0.0 => 1.0 / (blocking * (exponent.exp() + 1.0)),
            _ => -1.0 / (blocking * exponent.exp_m1()),
        }
    }

    /// The state on a grid, around `velocity`. The node nearest to a condensate takes all the mass
    /// that the other nodes leave.
    pub(crate) fn sample(&self, grid: &Grid, velocity: Vector) -> Vec<f64> {
        let mut field = grid.sample_in_parallel(|v| self.density(squared_distance(v, velocity)));
        let peak = grid.position(grid.nearest_node(velocity));
        if self.regime == Regime::Condensate || field[peak].is_infinite() {
            field[peak] = 0.0;
            field[peak] = self.rho / grid.cell_volume() - field.iter().sum::<f64>();
        }
        field
    }

    /// Fails unless the state is a bounded function, which a grid can hold.
    pub(crate) fn require_bounded(self) -> Result<Self> {
        if self.regime != Regime::Condensate && self.density(0.0).is_finite() {
            return Ok(self);
        }
        Err(bad_input!(
            "the equilibrium of this gas is infinite at its centre (a condensate), so no grid can \
             hold it; lower --hbar or --rho, or raise --temperature"
        ))
    }
}

/// The squared radius 2e·(d + 2)/d of the uniform ball whose internal energy per unit mass is e.
pub(crate) fn squared_ball_radius(dim: usize, energy: f64) -> f64 {
    2.0 * energy * (dim as f64 + 2.0) / dim as f64
}

/// The uniform ball of mass `rho` and internal energy `energy`, at a squared distance from its centre.
pub(crate) fn ball(dim: usize, rho: f64, energy: f64, squared_speed: f64) -> f64 {
    let d = dim as f64;
    let squared_radius = squared_ball_radius(dim, energy);
    // The slack keeps nodes that lie on the sphere inside it, whatever the units.
    if squared_speed <= squared_radius * (1.0 + 1e-12) {
        rho * d / (sphere_measure(dim) * squared_radius.powf(0.5 * d))
    } else {
        0.0
    }
}
