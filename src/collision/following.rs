//! An operator whose rule of directions follows the state.

use super::CollisionOperator;
use super::angular::AngularSpectrum;
use super::directions;
use super::scheme::Scheme;
use super::spec::{MAX_DIRECTIONS, OperatorSpec};
use super::symmetry::{Averaged, Orbits};
use crate::error::Result;

/// A rule in 2D grows by this many directions at a time, which keeps the symmetries of the square.
const STEP_IN_2D: usize = 8;

/// How many directions a state needs, where the rule that it gets is too coarse.
pub(crate) struct Shortfall {
    pub used: usize,
    /// It may be more than any rule has.
    pub needed: usize,
}

impl OperatorSpec {
    /// Whether each evaluation takes more directions if its state needs them.
    pub(crate) fn follows_state(&self) -> bool {
        self.adapt_directions && !self.is_sample && self.scheme != Scheme::Direct
    }

    /// The lowest harmonic of the angle that a rule of this family with `count` directions cannot integrate.
    fn first_missed_harmonic(&self, count: usize) -> f64 {
        directions::first_missed_harmonic(self.grid.dim(), self.sphere_rule, count) as f64
    }

    fn default_directions(&self) -> usize {
        Self::new(self.grid, self.gas, self.scheme).directions
    }

    /// The fewest directions, from the operator's own up, that integrate every harmonic below one.
    fn directions_below(&self, harmonic: f64) -> usize {
        let mut count = self.direction_count();
        while self.first_missed_harmonic(count) < harmonic {
            count = match self.grid.dim() {
                2 => (count + 1).next_multiple_of(STEP_IN_2D),
                _ => directions::rule(3, self.sphere_rule, count + 1).len(),
            };
        }
        count
    }

    /// The directions that a state gets. A rule that is finer or coarser than the default stays so by the same factor.
    fn directions_for(&self, spectrum: &AngularSpectrum) -> usize {
        if !self.follows_state() {
            return self.direction_count();
        }
        let fineness =
            self.first_missed_harmonic(self.directions) / self.first_missed_harmonic(self.default_directions());
        let highest = self.first_missed_harmonic(MAX_DIRECTIONS);
        self.directions_below((fineness * spectrum.needed_harmonic()).min(highest)).min(MAX_DIRECTIONS)
    }

    /// The number of directions that the operator takes for a state.
    pub(crate) fn directions_taken(&self, f: &[f64]) -> usize {
        let spectrum = self.follows_state().then(|| AngularSpectrum::of(&self.grid, f)).flatten();
        spectrum.map_or(self.direction_count(), |spectrum| self.directions_for(&spectrum))
    }

    /// The operator with a fixed number of directions, and with as much of the symmetry as their rule has.
    pub(crate) fn with_directions(&self, count: usize) -> Self {
        let fixed = Self { adapt_directions: false, ..self.clone() };
        if count == self.direction_count() {
            return fixed;
        }
        Self { directions: count, ..fixed }.symmetric_under(self.symmetry)
    }

    /// `None` if the rule that a state gets is fine enough for it.
    pub(crate) fn shortfall(&self, f: &[f64]) -> Option<Shortfall> {
        let spectrum = AngularSpectrum::of(&self.grid, f)?;
        let used = self.directions_for(&spectrum);
        // The form over the relative velocity needs hardly any directions for a round gas, which the series does not know.
        let judged = if self.relative_form().is_some() { used.max(self.default_directions()) } else { used };
        let is_too_coarse = self.first_missed_harmonic(judged) < spectrum.least_harmonic();
        is_too_coarse.then(|| Shortfall { used, needed: self.directions_below(spectrum.needed_harmonic()) })
    }
}

/// Builds an operator with a fixed rule.
type Builder = Box<dyn Fn(&OperatorSpec) -> Result<Box<dyn CollisionOperator>>>;

/// Builds the operator anew whenever the state needs another rule. That is rare, and a GPU keeps its kernels. The choice
/// depends on the state alone, so that a resumed run repeats it.
pub(super) struct Following {
    spec: OperatorSpec,
    build: Builder,
    /// The latest operator, and its number of directions.
    latest: Option<(usize, Box<dyn CollisionOperator>)>,
}

impl Following {
    /// Builds the operator with the fewest directions, so that a device which cannot hold it says so now.
    pub fn new(spec: &OperatorSpec, build: Builder) -> Result<Self> {
        let mut following = Self { spec: spec.clone(), build, latest: None };
        following.operator(spec.direction_count())?;
        Ok(following)
    }

    fn build_with(&self, count: usize) -> Result<Box<dyn CollisionOperator>> {
        let fixed = self.spec.with_directions(count);
        let part = (self.build)(&fixed)?;
        if fixed.symmetry == self.spec.symmetry {
            return Ok(part);
        }
        // The state must keep all its symmetry, since it will come back to a rule that relies on it.
        Ok(Box::new(Averaged { part, orbits: Orbits::new(self.spec.symmetry, &self.spec.grid) }))
    }

    fn operator(&mut self, count: usize) -> Result<&mut dyn CollisionOperator> {
        // The old operator is dropped first, so that the two never need memory at once.
        let kept = self.latest.take().filter(|(latest, _)| *latest == count);
        let operator = match kept {
            Some((_, operator)) => operator,
            None => self.build_with(count)?,
        };
        Ok(self.latest.insert((count, operator)).1.as_mut())
    }
}

impl CollisionOperator for Following {
    fn evaluate(&mut self, f: &[f64], q: &mut [f64]) -> Result<()> {
        super::cells::check(&self.spec, f, q)?;
        let count = self.spec.directions_taken(f);
        self.operator(count)?.evaluate(f, q)
    }
}
