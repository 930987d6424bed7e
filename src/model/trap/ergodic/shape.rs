//! A trap at one moment, as the gas sees it: the volume V(U) in which the potential is below U, and the depth.

use std::f64::consts::{PI, SQRT_2};
use std::sync::LazyLock;

use crate::apparatus::survey::{GAP_LEVELS, LEVELS, REACH};
use crate::elementary::{angle_of, log_modulus};
use crate::physics::Vector;
use crate::physics::constants::HBAR_NK_S;
use crate::simd::vectorised;

/// The number of states below ε is Φ = STATES · ∫ dV (ε − U)^(3/2).
const STATES: f64 = SQRT_2 / (3.0 * PI * PI);

/// The ε/μ below which the states beside a condensate come from a series.
const SERIES_BELOW: f64 = 0.05;

/// One term of V(U), which is size·(U − floor)^(3/2) above its floor. A harmonic trap has one.
#[derive(Clone, Copy)]
struct VolumeTerm {
    floor: f64,
    size: f64,
}

pub(super) struct Shape {
    pub depth: f64,
    /// The trap frequencies in radians a second. A box has the frequency of its lowest level.
    pub frequencies: Vector,
    pub scattering_length: f64,
    /// The volume of a box, whose V(U) has no other terms.
    pub flat_volume: f64,
    terms: Vec<VolumeTerm>,
    /// The root of the gap over the depth at each of a survey's levels. A sharp cut has none.
    gaps: Option<[f64; GAP_LEVELS]>,
}

/// The states below each of some energies, Φ, and their density ρ.
pub(super) struct States {
    pub counts: Vec<f64>,
    pub densities: Vec<f64>,
}

/// ∫ √U (ε − |U − μ|)^p dU for p = 3/2 and 1/2, and a positive μ. It has no branch, so that it can be vectorised.
#[inline(always)]
fn state_integrals(energy: f64, mu: f64) -> [f64; 2] {
    let sum = energy + mu;
    let gap = energy - mu;
    let mean = (energy * mu).sqrt();
    let logarithm = 0.5 * log_modulus((sum + 2.0 * mean) / gap.abs().max(f64::EPSILON * sum));
    let outside = 0.25 * (sum * sum * angle_of(mean, mu) + gap * mean);
    let inside = 0.25 * (sum * mean - gap * gap * logarithm);

    // That closed form cancels for low energies, where the series in (ε/μ)² does not.
    let ratio = (energy * mu.recip()).min(SERIES_BELOW);
    let mut term = 4.0 / 3.0 * mean * energy;
    let mut series = [0.0; 2];
    for power in [0.0, 2.0, 4.0, 6.0, 8.0] {
        series[0] += term * energy * (1.5 / (power + 2.5));
        series[1] += term;
        term *= ratio * ratio * ((power - 0.5) * (power + 0.5) / ((power + 2.5) * (power + 3.5)));
    }
    if ratio < SERIES_BELOW { series } else { [0.5 * (sum * outside + gap * inside), outside + inside] }
}

impl VolumeTerm {
    /// Adds the states of this term at each energy.
    #[inline(always)]
    fn add_states(self, mu: f64, energies: &[f64], counts: &mut [f64], densities: &mut [f64]) {
        let size = STATES * self.size;
        let height = mu - self.floor;
        let all = energies.iter().zip(counts).zip(densities);
        if height > 0.0 {
            for ((&energy, count), density) in all {
                let integrals = state_integrals(energy, height);
                *count += 1.5 * size * integrals[0];
                *density += 2.25 * size * integrals[1];
            }
        } else {
            // Above the condensate, those integrals are powers.
            for ((&energy, count), density) in all {
                let above = (energy + height).max(0.0);
                *count += 1.5 * PI / 16.0 * size * above * above * above;
                *density += 2.25 * PI / 8.0 * size * above * above;
            }
        }
    }
}

fn level_share(level: usize) -> f64 {
    (level as f64 / LEVELS as f64).powi(2)
}

/// The value of each term of unit size at each of a survey's levels, for a reach of 1.
static TERMS_AT_LEVELS: LazyLock<[[f64; LEVELS]; LEVELS]> = LazyLock::new(|| {
    std::array::from_fn(|level| {
        std::array::from_fn(|term| (level_share(level + 1) - level_share(term)).max(0.0).powf(1.5))
    })
});

impl Shape {
    pub fn harmonic(depth: f64, frequencies: Vector, scattering_length: f64) -> Self {
        let size = 8.0 * SQRT_2 * PI / 3.0 / (HBAR_NK_S.powi(3) * frequencies.iter().product::<f64>());
        Self {
            depth,
            frequencies,
            scattering_length,
            flat_volume: 0.0,
            terms: vec![VolumeTerm { floor: 0.0, size }],
            gaps: None,
        }
    }

    pub fn cube(depth: f64, volume: f64, scattering_length: f64) -> Self {
        let frequencies = [PI * PI / (HBAR_NK_S * volume.powf(2.0 / 3.0)); 3];
        Self { depth, frequencies, scattering_length, flat_volume: volume, terms: Vec::new(), gaps: None }
    }

    /// The trap that has these volumes at a survey's levels.
    pub fn surveyed(
        depth: f64,
        frequencies: Vector,
        scattering_length: f64,
        volumes: &[f64],
        gaps: [f64; GAP_LEVELS],
    ) -> Self {
        let reach = REACH * depth;
        let mut sizes = [0.0; LEVELS];
        for (level, values) in TERMS_AT_LEVELS.iter().enumerate() {
            let so_far: f64 = sizes[..level].iter().zip(values).map(|(size, value)| size * value).sum();
            sizes[level] = (volumes[level] - so_far) / values[level];
        }
        let scale = reach.powf(-1.5);
        let terms = (0..LEVELS)
            .map(|level| VolumeTerm { floor: reach * level_share(level), size: scale * sizes[level] })
            .collect();
        Self { depth, frequencies, scattering_length, flat_volume: 0.0, terms, gaps: Some(gaps) }
    }

    pub fn is_box(&self) -> bool {
        self.terms.is_empty()
    }

    pub fn has_sharp_cut(&self) -> bool {
        self.gaps.is_none()
    }

    /// The geometric mean of the frequencies.
    pub fn mean_frequency(&self) -> f64 {
        self.frequencies.iter().product::<f64>().cbrt()
    }

    /// ħω in nanokelvin, for the mean frequency.
    pub fn quantum(&self) -> f64 {
        HBAR_NK_S * self.mean_frequency()
    }

    /// The coupling constant of the mean field, g = 4π·a.
    pub fn coupling(&self) -> f64 {
        4.0 * PI * self.scattering_length
    }

    /// The most atoms that a condensate can have before its attraction makes it collapse: 0.575·a_ho/|a|, where
    /// a_ho = √(ħ/mω) for the mean frequency. Without attraction there is no limit.
    pub fn most_condensed_atoms(&self) -> f64 {
        if self.scattering_length < 0.0 {
            0.575 / (self.quantum().sqrt() * -self.scattering_length)
        } else {
            f64::INFINITY
        }
    }

    /// ∫ V dU up to a potential, V there, and dV/dU.
    pub fn volumes(&self, potential: f64) -> [f64; 3] {
        let mut sums = [self.flat_volume * potential, self.flat_volume, 0.0];
        for term in self.terms.iter().take_while(|term| term.floor < potential) {
            let above = potential - term.floor;
            let root = term.size * above.sqrt();
            sums[0] += 0.4 * root * above * above;
            sums[1] += root * above;
            sums[2] += 1.5 * root;
        }
        sums
    }

    /// μ of a condensate in the Thomas–Fermi form, for which g·N0 = ∫ V dU up to μ.
    pub fn chemical_potential(&self, condensate: f64) -> f64 {
        let wanted = self.coupling() * condensate;
        let Some(lowest) = self.terms.first().filter(|_| wanted != 0.0) else { return 0.0 };
        let mut mu = (2.5 * wanted / lowest.size).powf(0.4);
        for _ in 0..40 {
            let [integral, volume, _] = self.volumes(mu);
            let step = (integral - wanted) / volume;
            mu -= step;
            if step.abs() < 1e-10 * mu {
                break;
            }
        }
        mu
    }

    /// The share of a Thomas–Fermi condensate that lies where μ − U is at most `height`.
    pub fn condensate_within(&self, mu: f64, condensate: f64, height: f64) -> f64 {
        if height >= mu {
            return 1.0;
        }
        let [integral, volume, _] = self.volumes(mu - height);
        1.0 - (integral + height * volume) / (self.coupling() * condensate)
    }

    /// The number and the density of states at some energies, in the potential |U − μ|.
    pub fn states(&self, energies: &[f64], mu: f64) -> States {
        let flat = |energy: f64| STATES * self.flat_volume * energy.sqrt();
        let mut counts: Vec<f64> = energies.iter().map(|&energy| flat(energy) * energy).collect();
        let mut densities: Vec<f64> = energies.iter().map(|&energy| 1.5 * flat(energy)).collect();
        for term in &self.terms {
            vectorised(
                #[inline(always)]
                || term.add_states(mu, energies, &mut counts, &mut densities),
            );
        }
        States { counts, densities }
    }

    /// The atoms that would cross the rim in a second, for each unit of energy, if the occupancy were 1.
    pub fn outflow(&self, energy: f64) -> f64 {
        let level = (energy / self.depth - 1.0) / (REACH - 1.0) * GAP_LEVELS as f64;
        let Some(gaps) = self.gaps.as_ref().filter(|_| level > 0.0) else { return 0.0 };
        let upper = (level as usize).min(GAP_LEVELS - 1);
        let below = upper.checked_sub(1).map_or(0.0, |lower| gaps[lower]);
        let root = below + (level - upper as f64) * (gaps[upper] - below);
        self.depth * root.max(0.0).powi(2) / (4.0 * PI * PI * HBAR_NK_S)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(40))]

        #[test]
        fn the_states_beside_a_condensate_are_those_of_a_plain_sum(energy in -3.0..1.5_f64) {
            let energy = 10_f64.powf(energy);
            let lowest = (1.0 - energy).max(0.0);
            let step = (1.0 + energy - lowest) / 2e5;
            for (power, found) in [1.5, 0.5].into_iter().zip(state_integrals(energy, 1.0)) {
                let term = |u: f64| step * u.sqrt() * (energy - (u - 1.0).abs()).powf(power);
                let sum: f64 = (0..200_000).map(|index| term(lowest + (f64::from(index) + 0.5) * step)).sum();
                prop_assert!((found / sum - 1.0).abs() < 1e-7, "{found} is not {sum}");
            }
        }
    }
}
