//! Q of a state, outside any run.

use super::engine::Engine;
use super::local::Check;
use crate::collision::CollisionOperator;
use crate::error::{Result, require};
use crate::messages;
use crate::model::uniform::model::Uniform;
use crate::model::uniform::setup::Setup;
use crate::model::velocity::start::Input;
use crate::model::warnings::Warning;
use crate::physics::parallel::peak;
use crate::settings::{Note, Settings, default};

/// c·Q on a device.
pub(crate) struct Collision {
    operator: Box<dyn CollisionOperator>,
    scale: f64,
}

impl Collision {
    pub fn new(settings: &Settings, spec: &crate::OperatorSpec, engine: &Engine) -> Result<Self> {
        Ok(Self {
            operator: engine.operator(spec, Check::AtStartUp)?,
            scale: settings.collision_scale.unwrap_or(default::collision_scale),
        })
    }

    /// Writes c·Q(f), and returns its largest modulus.
    pub fn evaluate(&mut self, f: &[f64], q: &mut [f64]) -> Result<f64> {
        self.operator.evaluate(f, q)?;
        for q in q.iter_mut() {
            *q *= self.scale;
        }
        let largest = peak(q);
        require!(
            largest.is_finite(),
            "Q overflows for this state; bring f, --hbar and --half-width closer to 1 by a change of units"
        );
        Ok(largest)
    }
}

/// Says what was chosen for one evaluation, and what is doubtful about it.
pub(crate) fn announce(settings: &Settings, setup: &Setup, engine: &Engine, input: Option<Input>) -> Vec<Warning> {
    for line in setup.describe() {
        messages::say(line);
    }
    messages::say(engine.describe());
    for note in setup.notes.iter().chain(&engine.notes) {
        messages::note(note);
    }
    for key in settings.drive_keys() {
        messages::note(Note { key, reason: "this is the collision operator alone" });
    }
    // Q is defined for an array that no run could start from, and there is then nothing to hold it against.
    let warnings = Uniform::new(&mut settings.clone(), input).map(|model| model.survey()).unwrap_or_default();
    for warning in warnings.iter() {
        messages::warn(&warning.message);
    }
    warnings
}
