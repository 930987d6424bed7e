//! The `spectral` scheme as dispatches of `shaders/spectral.wgsl`.

mod kernels;
mod records;
mod schedule;
mod tables;
mod traffic;

use self::kernels::Kernels;
use self::schedule::schedule;
use self::tables::Tables;
use super::analysis::Analysis;
use super::demand::{Adaptable, Demand, Quadrature};
use super::support::Support;
use crate::collision::spec::OperatorSpec;
use crate::collision::unit_of;
use crate::error::Result;
use crate::fft::half::Half;
use crate::fft::team::{FftTeam, is_worth_sharing};
use crate::gpu::device::Gpu;
use crate::gpu::program::{Capacity, Program};
use crate::gpu::runner::Runner;
use crate::gpu::shader::Kernel;
use crate::physics::parallel::peak;

/// Every kernel that the operator may run, for any state.
pub(crate) fn kernels(spec: &OperatorSpec, capacity: &Capacity) -> Result<Vec<Kernel>> {
    Ok(Kernels::new(spec, capacity)?.program.kernels)
}

/// The program of an operator that takes no shortcuts, which is the same for every state.
pub(crate) fn program(spec: &OperatorSpec, capacity: &Capacity) -> Result<Program> {
    let whole = Demand::whole(spec).quadrature.in_spec(spec);
    let kernels = Kernels::new(&whole, capacity)?;
    Ok(schedule(&kernels, &Tables::new(&whole, &kernels)?, &[]))
}

/// Makes the program of each state, for an operator that takes shortcuts. It needs no device.
pub(crate) struct Planner {
    spec: OperatorSpec,
    kernels: Kernels,
    /// The tables of the latest quadrature.
    tables: Option<(Quadrature, Tables)>,
    /// A state's envelope is found in f64 on the host, so that a GPU leaves out the very strips that the CPU does.
    team: FftTeam<f64>,
    scratch: Half<f64>,
}

impl Planner {
    pub fn new(spec: &OperatorSpec, capacity: &Capacity) -> Result<Self> {
        Ok(Self {
            spec: spec.clone(),
            kernels: Kernels::new(spec, capacity)?,
            tables: None,
            team: FftTeam::new(&spec.grid, is_worth_sharing(&spec.grid)),
            scratch: Half::new(&spec.grid),
        })
    }

    /// The program for a state with this peak.
    pub fn program(&mut self, demand: Demand, f: &[f64], peak: f64) -> Result<Program> {
        let tables = match self.tables.take().filter(|(latest, _)| *latest == demand.quadrature) {
            Some((_, tables)) => tables,
            None => Tables::new(&demand.quadrature.in_spec(&self.spec), &self.kernels)?,
        };
        let (_, tables) = &*self.tables.insert((demand.quadrature, tables));
        let Tables { plan, jobs, .. } = tables;
        let least = demand.least_product(&self.spec, peak);
        let analysis = Analysis {
            team: &self.team,
            modes: &plan.modes,
            state: f,
            is_mirrored: self.spec.symmetry.has_mirror_x(),
            unit: unit_of(peak),
            least,
        };
        let supports = match analysis.run(&mut self.scratch, &mut []) {
            Some(envelope) => envelope.supports(plan, self.spec.symmetry, jobs),
            None => jobs.iter().map(|job| Support::whole(plan, job.kind)).collect(),
        };
        Ok(schedule(&self.kernels, tables, &supports))
    }
}

/// The operator with shortcuts. Each state gets its own program, on the same kernels and in the same buffers.
pub(crate) struct Operator {
    planner: Planner,
    pub runner: Runner,
}

impl Operator {
    /// Makes the buffers, so that a device which cannot hold them says so now.
    pub fn new(spec: &OperatorSpec, gpu: &Gpu) -> Result<Self> {
        let planner = Planner::new(spec, &gpu.capacity())?;
        Ok(Self { runner: Runner::new(gpu, &planner.kernels.program)?, planner })
    }
}

impl Adaptable for Operator {
    fn evaluate(&mut self, demand: Demand, f: &[f64], q: &mut [f64]) -> Result<()> {
        let peak = peak(f);
        let unit = unit_of(peak);
        self.runner.load(&self.planner.program(demand, f, peak)?)?;
        self.runner.apply(f, unit, self.planner.spec.gas.blocking(3) * unit, q)
    }
}
