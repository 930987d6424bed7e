//! The library's view of a run: a gas on a velocity grid, stepped by its caller.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::time::Duration;

use super::driver::Driver;
use super::problem::Problem;
use crate::error::{Result, require};
use crate::gpu::device::Device;
use crate::model::velocity::diagnostics::Diagnostics;
use crate::model::velocity::gas::GasOnGrid;
use crate::model::velocity::samples::Samples;
use crate::model::velocity::start::Input;
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::settings::values::Nodes;
use crate::settings::{Key, Settings};

/// A gas on its way to equilibrium.
pub struct Simulation {
    driver: Driver,
    /// f on the box, where that is not the state itself.
    sampled: OnceCell<Option<Vec<f64>>>,
}

impl Simulation {
    /// Starts from the initial state that the settings name, and evaluates Q on it. The settings
    /// for the device and the output are the command line's, and play no part here.
    ///
    /// # Errors
    /// The settings are out of range, contradict each other or name a model with no velocity grid; or the device fails.
    pub fn new(settings: &Settings, device: &Device) -> Result<Self> {
        Self::begin(Problem::new(settings, None)?, device)
    }

    /// Starts from a field on `grid`, which takes the place of the settings' grid and initial state.
    ///
    /// # Errors
    /// As for [`Simulation::new`]; or the field has the wrong length, no mass, or a value that is
    /// not finite.
    pub fn from_field(settings: &Settings, device: &Device, grid: Grid, f: Vec<f64>) -> Result<Self> {
        let count = settings.cells.unwrap_or(1);
        let first_cell = if f.len().is_multiple_of(count) { &f[..f.len() / count] } else { &[] };
        grid.check_field(first_cell)?;
        let mut settings =
            Settings { dim: None, n: None, nodes: Some(Nodes::Periodic), profile: None, ..settings.clone() };
        settings.set_speeds(Key::half_width, &[grid.half_width()])?;
        settings.set_speeds(Key::centre, &grid.centre()[..grid.dim()])?;
        let samples = Samples { cells: settings.cells, ..Samples::new(&grid, f) };
        Self::begin(Problem::new(&settings, Some(Input::Array(samples)))?, device)
    }

    fn begin(problem: Problem, device: &Device) -> Result<Self> {
        require!(
            problem.model.as_gas().is_some(),
            "a Simulation is of a gas on a velocity grid, which {} has not; give these settings to `run`",
            problem.description.subject
        );
        let operator = problem.model.operator_spec().map(|spec| spec.build(device)).transpose()?;
        let mut driver = Driver::at_start(problem);
        driver.connect(operator)?;
        Ok(Self { driver, sampled: OnceCell::new() })
    }

    fn gas(&self) -> &dyn GasOnGrid {
        self.driver.problem.model.as_gas().expect("`begin` refuses any other model")
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.driver.state.t
    }

    /// The wall-clock time that evaluations of Q have taken, beside which the rest is the host's. The
    /// `graded` scheme does not tell them apart.
    pub fn operator_time(&self) -> Option<Duration> {
        self.driver.problem.model.operator_time()
    }

    /// The evaluations of Q so far, with those of rejected steps.
    pub fn evaluations(&self) -> u64 {
        self.driver.state.evaluations.unwrap_or(0)
    }

    /// Whether the time is `t_end`, the gas has blown up with no ground mode to take it further, or it
    /// has become as steady as was asked.
    pub fn is_finished(&self) -> bool {
        self.driver.is_finished()
    }

    /// The present box, which moves under rescaling.
    pub fn grid(&self) -> Grid {
        self.gas().grid(&self.driver.state)
    }

    /// The physical f on [`Simulation::grid`], without any condensate. In a slab, the cells follow one another.
    pub fn field(&self) -> &[f64] {
        let sample = || match self.driver.problem.model.values(&self.driver.state) {
            Cow::Owned(field) => Some(field),
            Cow::Borrowed(_) => None,
        };
        self.sampled.get_or_init(sample).as_deref().unwrap_or(&self.driver.state.y)
    }

    /// The state that the initial mass and energy predict.
    pub fn limit(&self) -> Equilibrium {
        self.gas().gas_outline().limit
    }

    /// Measures the present state.
    pub fn diagnostics(&mut self) -> Diagnostics {
        self.gas().diagnostics(&self.driver.state)
    }

    /// Takes one step, landing exactly on each snapshot time and on `t_end`. Does nothing after that.
    ///
    /// # Errors
    /// The solution diverges, or the device fails. The state is then unchanged.
    pub fn step(&mut self) -> Result<()> {
        self.driver.step()?;
        self.sampled = OnceCell::new();
        Ok(())
    }

    /// Steps to `t_end`.
    ///
    /// # Errors
    /// As for [`Simulation::step`].
    pub fn run(&mut self) -> Result<()> {
        while !self.is_finished() {
            self.step()?;
        }
        Ok(())
    }
}
