//! A model's operator, and the time that it has taken.

use std::time::{Duration, Instant};

use crate::collision::CollisionOperator;
use crate::error::{Error, Result};

#[derive(Default)]
pub(super) struct Connection {
    pub operator: Option<Box<dyn CollisionOperator>>,
    pub spent: Duration,
}

impl Connection {
    pub fn collide(&mut self, f: &[f64]) -> Result<Vec<f64>> {
        let operator = self.operator.as_mut().ok_or_else(|| Error::Device("the operator is not set up".into()))?;
        let (mut q, clock) = (crate::physics::parallel::zeros(f.len()), Instant::now());
        operator.evaluate(f, &mut q)?;
        self.spent += clock.elapsed();
        Ok(q)
    }
}
