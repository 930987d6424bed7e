//! Where an ideal gas becomes degenerate, and where its collisions leave the s-wave limit. Here m = ħ = k = 1.

use std::f64::consts::{PI, TAU};

use super::integrals::bose_einstein;

/// Riemann's ζ(3/2), which is the phase-space density n·λ³ at which bosons condense.
pub(crate) const ZETA_THREE_HALVES: f64 = 2.612_375_348_685_488;
const ZETA_THREE: f64 = 1.202_056_903_159_594;

/// The k·a of a thermal collision beyond which the cross-section is not constant.
pub(crate) const MAX_KA: f64 = 0.3;

/// An ideal gas, by the figures that fix its Tc or T_F. For fermions they count one spin state.
#[derive(Clone, Copy)]
pub(crate) enum IdealGas {
    Uniform {
        density: f64,
    },
    /// `quantum` is ħω, for the geometric mean of the trap's frequencies.
    Harmonic {
        atoms: f64,
        quantum: f64,
    },
}

impl IdealGas {
    pub fn critical_temperature(self) -> f64 {
        match self {
            Self::Uniform { density } => TAU * (density / ZETA_THREE_HALVES).powf(2.0 / 3.0),
            Self::Harmonic { atoms, quantum } => quantum * (atoms / ZETA_THREE).cbrt(),
        }
    }

    pub fn fermi_temperature(self) -> f64 {
        match self {
            Self::Uniform { density } => 0.5 * (6.0 * PI * PI * density).powf(2.0 / 3.0),
            Self::Harmonic { atoms, quantum } => quantum * (6.0 * atoms).cbrt(),
        }
    }
}

/// k·a at the mean relative speed of a Maxwellian, 4·√(T/π). `ka_per_speed` is k·a at a relative speed of 1.
pub(crate) fn thermal_ka(ka_per_speed: f64, temperature: f64) -> f64 {
    4.0 * (temperature / PI).sqrt() * ka_per_speed
}

/// T/Tc of a uniform Bose gas, from its phase-space density n·λ³.
pub(crate) fn t_over_tc(phase_space_density: f64) -> f64 {
    (bose_einstein(1.5, 0.0) / phase_space_density).powf(2.0 / 3.0)
}

/// T/T_F of a uniform Fermi gas, from the phase-space density n·λ³ of one spin state.
pub(crate) fn t_over_tf(phase_space_density: f64) -> f64 {
    (4.0 / (3.0 * PI.sqrt() * phase_space_density)).powf(2.0 / 3.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ratios_are_those_of_the_temperatures() {
        let (density, temperature) = (7.0, 3.0);
        let gas = IdealGas::Uniform { density };
        let phase_space_density = density * (TAU / temperature).powf(1.5);
        assert!((t_over_tc(phase_space_density) * gas.critical_temperature() - temperature).abs() < 1e-13);
        assert!((t_over_tf(phase_space_density) * gas.fermi_temperature() - temperature).abs() < 1e-13);
    }
}
