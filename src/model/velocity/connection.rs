//! A model's operator, and the time that it has taken.

use std::time::{Duration, Instant};

use crate::collision::CollisionOperator;
use crate::error::{Error, Result};
use crate::timings::{self, Part};

#[derive(Default)]
pub(crate) struct Connection {
    pub operator: Option<Box<dyn CollisionOperator>>,
    pub spent: Duration,
    /// How often it has been called.
    pub evaluations: u64,
    /// Fields to write Q in. A new one must be cleared first, which is a pass through main memory.
    pub spare: Vec<Vec<f64>>,
}

impl Connection {
    pub fn collide(&mut self, f: &[f64]) -> Result<Vec<f64>> {
        let operator = self.operator.as_mut().ok_or_else(|| Error::Device("the operator is not set up".into()))?;
        let mut q = self.spare.pop().unwrap_or_else(|| crate::physics::parallel::zeros(f.len()));
        if cfg!(debug_assertions) {
            // Shows up an operator that would add to what it finds.
            q.fill(f64::NAN);
        }
        let clock = Instant::now();
        timings::measure(Part::Operator, || operator.evaluate(f, &mut q))?;
        self.evaluations += 1;
        self.spent += clock.elapsed();
        Ok(q)
    }
}
