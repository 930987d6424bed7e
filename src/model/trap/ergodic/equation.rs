//! The equation of a gas in a trap, which is stiff.

use faer::linalg::solvers::{PartialPivLu, Solve};
use faer::{Mat, MatMut};

use super::collisions::Collisions;
use super::levels::extent;
use super::rate::Rate;
use super::splines::SplineGas;
use super::timeline::{Opening, Timeline};
use super::unknowns::{EXTRAS, Unknowns};
use crate::apparatus::species::scattering_length;
use crate::error::Result;
use crate::model::equation::{Equation, Form, Stiff};
use crate::model::state::State;

/// The name of the auxiliary value that counts the atoms.
const ATOMS: &str = "atoms";

/// The ceiling moves once it is below the first of these multiples of what the gas needs, or the top above the second.
const CEILING_RANGE: [f64; 2] = [0.8, 1.8];

/// The latest Jacobian and its factors, in units of each value's size. They only save time.
struct Linearised {
    t: f64,
    about: Vec<f64>,
    jacobian: Mat<f64>,
    factors: Option<(f64, PartialPivLu<f64>)>,
}

/// The ergodic equation of one gas through one ramp.
pub(crate) struct Ergodic {
    pub(super) splines: SplineGas,
    pub(super) collisions: Collisions,
    pub(super) timeline: Timeline,
    breakpoints: Vec<f64>,
    first_atoms: f64,
    initial: Vec<f64>,
    linearised: Option<Linearised>,
}

impl Ergodic {
    /// The equation that starts from `unknowns`, which hold `first_atoms`.
    pub(super) fn new(splines: SplineGas, timeline: Timeline, first_atoms: f64, mut unknowns: Unknowns) -> Self {
        let mut equation = Self {
            collisions: Collisions::new(&splines.basis, &splines.gas),
            breakpoints: timeline.breakpoints(),
            splines,
            timeline,
            first_atoms,
            initial: Vec::new(),
            linearised: None,
        };
        equation.settle(0.0, &mut unknowns);
        equation.initial = unknowns.write(&equation.splines.gas);
        equation
    }

    /// Whether the trap has opened by this time, or has spilt its last atom on the stretch of the ramp that opens it.
    pub(super) fn has_opened(&self, t: f64, atoms: f64) -> bool {
        let is_opening = |opening: Opening| self.timeline.moment(opening.t).row == self.timeline.moment(t).row;
        self.timeline.is_open(t) || (atoms < 1.0 && self.timeline.opening.is_some_and(is_opening))
    }

    /// Whether a condensate of atoms that attract each other has outgrown what its trap can keep from collapsing.
    pub(super) fn has_collapsed(&self, t: f64, w: &[f64]) -> bool {
        // Below a few atoms the ground state is one thermal level among others.
        const FEWEST_CONDENSED: f64 = 10.0;
        let attracts = scattering_length(&self.timeline.ramp().at(self.timeline.moment(t))) < 0.0;
        let most = || self.timeline.shape_at(t).most_condensed_atoms().max(FEWEST_CONDENSED);
        attracts && self.splines.gas.condensate(w) > most()
    }

    /// The change in each value of y that matters as much as a change of 1 in the logarithm of f.
    fn sizes(&self, y: &[f64]) -> Vec<f64> {
        let w = Unknowns::read(&self.splines.gas, y).w;
        let mut sizes = vec![1.0; w.len()];
        if self.splines.gas.is_bose() {
            for k in 1..w.len() - 1 {
                sizes[k] = w[k].abs().max(0.3 * w[k + 1].abs()).max(w[0]).min(1.0);
            }
        }
        sizes.extend([self.first_atoms; EXTRAS]);
        sizes
    }

    /// ∂F/∂y by differences. Only the first coefficient moves the levels, and nothing depends on what follows the last.
    fn jacobian(&self, t: f64, y: &[f64]) -> Mat<f64> {
        let sizes = self.sizes(y);
        let moment = self.timeline.moment(t);
        let unknowns = Unknowns::read(&self.splines.gas, y);
        let rate = Rate::new(&self.splines, &self.collisions);
        let background = rate.background(&self.timeline, moment, &unknowns);
        let unmoved = rate.of(&background, &unknowns.w);
        let mut jacobian = Mat::zeros(y.len(), y.len());
        for column in 0..self.splines.basis.count() {
            // The drift of the levels is a difference itself, so its noise needs a longer step.
            let moves_levels = column == 0 && self.splines.gas.has_mean_field;
            let step = if moves_levels { 1e-5 } else { 1e-7 };
            let mut nudged = y.to_vec();
            nudged[column] += step * sizes[column];
            let nudged = Unknowns::read(&self.splines.gas, &nudged);
            let own_background = moves_levels.then(|| rate.background(&self.timeline, moment, &nudged));
            let other = rate.of(own_background.as_ref().unwrap_or(&background), &nudged.w);
            for row in 0..y.len() {
                jacobian[(row, column)] = (other[row] - unmoved[row]) / (step * sizes[row]);
            }
        }
        jacobian
    }

    /// Makes any jump that is due, and moves the ceiling if it must. Returns whether w has changed.
    fn settle(&self, t: f64, unknowns: &mut Unknowns) -> bool {
        let shape = self.timeline.shape_at(t);
        let jump = self.timeline.ramp().before_jump(t).filter(|_| !self.timeline.is_open(t));
        if let Some(before) = jump {
            self.splines.transfer(unknowns, [&self.timeline.shape(before), &shape], unknowns.ceiling);
        }
        let levels = self.splines.levels(&shape, unknowns);
        let [temperature, chemical_potential] = levels.thermometer(&self.splines.basis, &self.splines.gas, &unknowns.w);
        let needed = extent(temperature, chemical_potential);
        let is_too_low = unknowns.ceiling * shape.quantum() < CEILING_RANGE[0] * needed;
        let moves_top = levels.top > CEILING_RANGE[1] * needed || (is_too_low && levels.top < levels.cut);
        if moves_top {
            self.splines.transfer(unknowns, [&shape, &shape], needed / shape.quantum());
        } else if is_too_low {
            unknowns.ceiling = needed / shape.quantum();
        }
        moves_top || jump.is_some()
    }
}

impl Equation for Ergodic {
    fn start(&self) -> State {
        State::at_start(self.initial.clone())
    }

    fn fits(&self, state: &State) -> bool {
        state.y.len() == self.initial.len()
    }

    fn form(&mut self) -> Form<'_> {
        Form::Stiff(self)
    }

    fn breakpoints(&self) -> &[f64] {
        &self.breakpoints
    }

    fn complete(&self, state: &mut State) -> Result<()> {
        let mut unknowns = Unknowns::read(&self.splines.gas, &state.y);
        if self.settle(state.t, &mut unknowns) {
            state.y = unknowns.write(&self.splines.gas);
            state.memory = None;
        } else if let Some(ceiling) = state.y.last_mut() {
            *ceiling = unknowns.ceiling;
        }
        let levels = self.splines.levels(&self.timeline.shape_at(state.t), &unknowns);
        state.auxiliary.set(ATOMS, vec![self.splines.atoms(&levels, &unknowns.w)]);
        Ok(())
    }

    fn stop(&self, state: &State) -> Option<&'static str> {
        let atoms = state.auxiliary.get(ATOMS).first().copied().unwrap_or(self.first_atoms);
        if self.has_opened(state.t, atoms) {
            return Some("trap-opened");
        }
        if self.has_collapsed(state.t, &Unknowns::read(&self.splines.gas, &state.y).w) {
            return Some("collapsed");
        }
        (atoms < 1.0).then_some("empty")
    }

    fn divergence(&self, state: &State) -> Option<&'static str> {
        state.y.iter().any(|value| !value.is_finite()).then_some("the occupancy is no longer finite")
    }
}

impl Stiff for Ergodic {
    fn rate(&mut self, t: f64, y: &[f64]) -> Result<Vec<f64>> {
        let unknowns = Unknowns::read(&self.splines.gas, y);
        let rate = Rate::new(&self.splines, &self.collisions);
        Ok(rate.of(&rate.background(&self.timeline, self.timeline.moment(t), &unknowns), &unknowns.w))
    }

    /// Levels that are nearly empty, or nearly full of fermions, may be less exact.
    fn magnitudes(&self, y: &[f64]) -> Vec<f64> {
        let w = Unknowns::read(&self.splines.gas, y).w;
        let faintness = |w: f64| if self.splines.gas.is_fermi() { w.abs() } else { w };
        let least = w.iter().map(|&w| faintness(w)).fold(f64::INFINITY, f64::min);
        let mut magnitudes = self.sizes(y);
        for (magnitude, &w) in magnitudes.iter_mut().zip(&w) {
            *magnitude *= (0.5 * (faintness(w) - least - 6.0)).exp().clamp(1.0, 1e3);
        }
        magnitudes
    }

    fn solve(&mut self, t: f64, about: &[f64], factor: f64, residual: &mut [f64]) -> Result<()> {
        let known = self.linearised.take().filter(|known| known.t == t && known.about == about);
        let mut linearised = known.unwrap_or_else(|| Linearised {
            t,
            about: about.to_vec(),
            jacobian: self.jacobian(t, about),
            factors: None,
        });
        let size = about.len();
        linearised.factors.take_if(|(earlier, _)| *earlier != factor);
        let matrix = || Mat::from_fn(size, size, |i, j| f64::from(i == j) - factor * linearised.jacobian[(i, j)]);
        let (_, factors) = linearised.factors.get_or_insert_with(|| (factor, matrix().partial_piv_lu()));

        let sizes = self.sizes(about);
        let mut scaled: Vec<f64> = residual.iter().zip(&sizes).map(|(value, size)| value / size).collect();
        factors.solve_in_place(MatMut::from_column_major_slice_mut(&mut scaled, size, 1));
        for (index, value) in residual.iter_mut().enumerate() {
            *value = scaled[index] * sizes[index];
        }
        self.linearised = Some(linearised);
        Ok(())
    }
}
