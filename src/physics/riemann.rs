//! The exact solution of Euler's equations from two uniform states.

/// A gas at rest in its own frame, whose pressure is 2ρe/d whatever its statistics.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fluid {
    pub rho: f64,
    pub velocity: f64,
    pub pressure: f64,
}

pub(crate) struct Riemann {
    /// γ = 1 + 2/d.
    ratio: f64,
    sides: [Fluid; 2],
    /// The pressure between the two outer waves.
    pressure: f64,
    velocity: f64,
}

impl Fluid {
    fn sound(self, ratio: f64) -> f64 {
        (ratio * self.pressure / self.rho).sqrt()
    }

    /// The velocity that it loses, as the state on the left, through the wave that takes it to a pressure.
    fn slowing(self, ratio: f64, pressure: f64) -> f64 {
        if pressure > self.pressure {
            return (pressure - self.pressure)
                / (0.5 * self.rho * ((ratio + 1.0) * pressure + (ratio - 1.0) * self.pressure)).sqrt();
        }
        2.0 * self.sound(ratio) / (ratio - 1.0) * ((pressure / self.pressure).powf(0.5 - 0.5 / ratio) - 1.0)
    }
}

impl Riemann {
    /// `None` if the two sides part so fast that they leave a vacuum.
    pub fn new(dim: usize, sides: [Fluid; 2]) -> Option<Self> {
        let ratio = 1.0 + 2.0 / dim as f64;
        let [left, right] = sides;
        let gap = |level: f64| {
            sides.iter().map(|side| side.slowing(ratio, left.pressure * level.exp())).sum::<f64>() + right.velocity
                - left.velocity
        };
        let pressure = left.pressure
            * roots::find_root_brent(-30.0, 30.0, gap, &mut roots::SimpleConvergency { eps: 1e-12, max_iter: 200 })
                .ok()?
                .exp();
        Some(Self { ratio, sides, pressure, velocity: left.velocity - left.slowing(ratio, pressure) })
    }

    /// The state at x/t.
    pub fn at(&self, speed: f64) -> Fluid {
        // The right is the mirror image of a left.
        let (side, sign) = if speed < self.velocity { (self.sides[0], 1.0) } else { (self.sides[1], -1.0) };
        let ratio = self.ratio;
        let sound = side.sound(self.ratio);
        let rise = self.pressure / side.pressure;
        let ahead = sign * (side.velocity - speed);
        if rise > 1.0 {
            let behind = (ratio + 1.0) * rise + ratio - 1.0;
            let rho = side.rho * behind / ((ratio - 1.0) * rise + ratio + 1.0);
            return if ahead > sound * (0.5 * behind / ratio).sqrt() {
                side
            } else {
                Fluid { rho, velocity: self.velocity, pressure: self.pressure }
            };
        }
        // The speed of sound over its value outside, through the fan.
        let share = ((2.0 + (ratio - 1.0) * ahead / sound) / (ratio + 1.0)).clamp(rise.powf(0.5 - 0.5 / ratio), 1.0);
        let thinning = share.powf(2.0 / (ratio - 1.0));
        Fluid {
            rho: side.rho * thinning,
            velocity: side.velocity + sign * 2.0 * sound * (1.0 - share) / (ratio - 1.0),
            pressure: side.pressure * thinning * share * share,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sods_problem_has_its_published_states() {
        // With γ = 1.4, as Sod (1978) took it.
        let fluid = |rho, pressure| Fluid { rho, velocity: 0.0, pressure };
        let solution = Riemann::new(5, [fluid(1.0, 1.0), fluid(0.125, 0.1)]).unwrap();
        for (speed, rho, velocity, pressure) in [
            (-1.19, 1.0, 0.0, 1.0),
            (-0.06, 0.42632, 0.92745, 0.30313),
            (1.75, 0.26557, 0.92745, 0.30313),
            (1.755, 0.125, 0.0, 0.1),
        ] {
            let found = solution.at(speed);
            assert!(
                [found.rho - rho, found.velocity - velocity, found.pressure - pressure]
                    .iter()
                    .all(|gap| gap.abs() < 1e-5),
                "{found:?}"
            );
        }
    }
}
