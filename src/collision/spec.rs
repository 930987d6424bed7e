//! Everything that defines an operator, and the one match that builds it.

use super::cells::Cells;
use super::symmetry::{Averaged, Group, Item, Orbits};
use crate::fft::real::Real;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::directions::{self, Direction, SphereRule};
use super::kernel::Kernel;
use super::on_gpu::{GpuOperator, batch_cells};
use super::{CollisionOperator, direct, frames, spectral};
use crate::error::{Result, bad_input, require};
use crate::gpu::device::{Device, Gpu, Precision};
use crate::gpu::program::{Capacity, Program};
use crate::gpu::shader::Shader;
use crate::physics::gas::Gas;
use crate::physics::grid::Grid;
use crate::{memory, text};

const MAX_DIRECTIONS: usize = 4096;
const MAX_RADIAL_NODES: usize = 1024;
/// A split to this tolerance has so few products that it beats the form over the relative velocity.
const ROUGH_SPLIT: f64 = 1e-5;

/// Fields of f64 that the time stepper holds beside the operator's own.
const DRIVER_FIELDS: u64 = 20;

/// The algorithm that evaluates Q.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scheme {
    /// The paper's truncated operator, in O(P·M·n^d log n). Takes any kernel.
    Spectral,
    /// The same operator by the paper's O(P·n^2d log n) appendix algorithm. CPU only, γ = d − 2.
    Direct,
    /// The untruncated operator on rotated grids, in O(P·n^(d+1)). γ = d − 2 only.
    Frames,
    /// That operator in a basis which follows a Bose gas through condensation. 3D hard spheres, CPU
    /// only. It has no uniform grid, so it serves a [`Simulation`](crate::Simulation), not an [`OperatorSpec`].
    Graded,
}

impl Scheme {
    /// Why it cannot run on a GPU, if it cannot.
    pub(crate) fn cpu_only(self) -> Option<&'static str> {
        match self {
            Self::Direct => Some("direct runs on the CPU only"),
            Self::Graded => Some("graded runs on the CPU only: it needs f64, and its work is too small for a GPU"),
            Self::Spectral | Self::Frames => None,
        }
    }

    /// The half-width that balances truncation against resolution, in units of √θ.
    pub(crate) fn default_half_width(self, n: usize) -> f64 {
        let doublings = (n as f64 / 32.0).log2();
        match self {
            Self::Frames | Self::Graded => (6.0 + doublings).clamp(4.5, 9.0),
            _ if n <= 64 => (8.0 + 2.0 * doublings).max(5.0),
            _ => (7.0 + 3.0 * doublings).min(14.0),
        }
    }
}

/// The part of the directions that one of several processes sums.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Share {
    pub index: usize,
    pub parts: usize,
}

impl Share {
    /// This share of `count` items; empty for some shares when there are more parts than items.
    pub fn of(self, count: usize) -> Range<usize> {
        self.index * count / self.parts..(self.index + 1) * count / self.parts
    }
}

/// The definition of a collision operator: [`OperatorSpec::new`] gives defaults to change.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OperatorSpec {
    /// The grid that f and Q live on.
    pub grid: Grid,
    /// The statistics and ħ.
    pub gas: Gas,
    /// The algorithm.
    pub scheme: Scheme,
    /// The collision kernel.
    pub kernel: Kernel,
    /// The smallest rule with at least this many directions, P, is used.
    pub directions: usize,
    /// The family of that rule in 3D. `Frames` needs `Fejer`.
    pub sphere_rule: SphereRule,
    /// Gauss–Legendre nodes on [0, R], M. Only `Spectral` has them.
    pub radial_nodes: usize,
    /// The truncation radius R, in velocity units. `Frames` has none.
    pub radius: f64,
    /// The relative error to which a kernel that is not constant is split into products. Below 1e-5, a
    /// classical gas with a power law takes a form that needs no split.
    pub kernel_tolerance: f64,
    pub(crate) share: Share,
    /// The states that it will be given have this symmetry, and so has its rule.
    pub(crate) symmetry: Group,
    /// The fields in each slice that it is given.
    pub(crate) cells: usize,
    /// It runs on its caller's thread alone.
    pub(crate) inline: bool,
}

impl OperatorSpec {
    /// The standard kernel, with the default quadrature of `scheme` on `grid`.
    pub fn new(grid: Grid, gas: Gas, scheme: Scheme) -> Self {
        let frames = scheme == Scheme::Frames;
        Self {
            grid,
            gas,
            scheme,
            kernel: Kernel::standard(grid.dim()),
            directions: match (grid.dim(), frames) {
                (2, false) => (grid.n() / 4).max(16),
                (2, true) => (grid.n() / 2).max(16),
                (_, false) => 43,
                (_, true) => 144,
            },
            sphere_rule: if frames { SphereRule::Fejer } else { SphereRule::Lebedev },
            radial_nodes: (3 * grid.n() / 8).max(16),
            radius: 0.8 * grid.half_width(),
            kernel_tolerance: 1e-7,
            share: Share { index: 0, parts: 1 },
            symmetry: Group::NONE,
            cells: 1,
            inline: false,
        }
    }

    /// The paper's radius, 2L/(3 + √2).
    pub(crate) fn paper_radius(half_width: f64) -> f64 {
        2.0 * half_width / (3.0 + std::f64::consts::SQRT_2)
    }

    /// The radius on a box that rescaling has widened or narrowed.
    pub(crate) fn radius_on(&self, grid: &Grid) -> f64 {
        self.radius * grid.half_width() / self.grid.half_width()
    }

    /// γ and C_Φ, if the operator takes the form over the relative velocity.
    pub(crate) fn relative_form(&self) -> Option<(f64, f64)> {
        let Kernel::PowerLaw { gamma, c_phi } = self.kernel else { return None };
        let needs_split = self.scheme == Scheme::Spectral && self.kernel.constant(self.grid.dim()).is_none();
        (needs_split && !self.gas.is_quantum() && self.kernel_tolerance < ROUGH_SPLIT).then_some((gamma, c_phi))
    }

    fn rule(&self) -> Vec<Direction> {
        if self.grid.dim() == 3
            && self.directions <= 3
            && self.sphere_rule == SphereRule::Lebedev
            && self.relative_form().is_some()
        {
            return directions::axes();
        }
        let paired = self.scheme == Scheme::Frames;
        let at_least = if paired { self.directions.next_multiple_of(2) } else { self.directions };
        directions::rule(self.grid.dim(), self.sphere_rule, at_least)
    }

    /// The number of directions in the rule that is used.
    pub(crate) fn direction_count(&self) -> usize {
        self.rule().len()
    }

    /// M, for the one scheme that has radial nodes.
    pub(crate) fn radial_count(&self) -> Option<usize> {
        (self.scheme == Scheme::Spectral).then_some(self.radial_nodes)
    }

    /// What is evaluated as one: each direction that carries weight, or each frame.
    fn items(&self) -> Vec<Item> {
        if self.scheme == Scheme::Frames {
            return frames::plan::items(self);
        }
        self.rule().into_iter().filter(|direction| direction.weight != 0.0).map(|direction| vec![direction]).collect()
    }

    /// The orbits of those, over all processes.
    pub(crate) fn orbit_count(&self) -> usize {
        self.symmetry.orbits(&self.items()).len()
    }

    /// This process's share of the orbits: the first item of each, and its size.
    pub(crate) fn own_orbits(&self, items: &[Item]) -> Vec<(usize, f64)> {
        let orbits = self.symmetry.orbits(items);
        orbits[self.share.of(orbits.len())].to_vec()
    }

    /// This process's directions, each with the weight of its orbit.
    pub(crate) fn own_directions(&self) -> Vec<Direction> {
        let items = self.items();
        let weighted = |(first, size): (usize, f64)| {
            items[first].iter().map(move |own| Direction { weight: size * own.weight, ..*own })
        };
        self.own_orbits(&items).into_iter().flat_map(weighted).collect()
    }

    /// The operator for states that have this symmetry, as far as its rule has it too.
    pub(crate) fn symmetric_under(self, group: Group) -> Self {
        let symmetry = group.keeping_rule(&self.items());
        let reduced = Self { symmetry, ..self.clone() };
        // v → −v alone leaves every direction as it is, and saves nothing.
        if reduced.orbit_count() < self.items().len() { reduced } else { Self { symmetry: Group::NONE, ..self } }
    }

    /// The operator for states that are as symmetric as this one.
    pub(crate) fn symmetric_as(self, f: &[f64]) -> Self {
        let group = Group::full(self.grid.dim()).keeping_field(&self.grid, f);
        self.symmetric_under(group)
    }

    /// Host memory for the operator's tables, and for each CPU thread.
    fn host_bytes(&self) -> (u64, u64) {
        let field = 8 * self.grid.points() as u64;
        // A 2D field is a single slab, so slab-sized scratch counts in full.
        let slab = 8 * (self.grid.n() as u64).pow(2);
        match self.scheme {
            Scheme::Spectral if self.relative_form().is_some() => (11 * field + 4 * slab, 8 * field + 8 * slab),
            Scheme::Spectral => (7 * field + 4 * slab, 8 * field + 8 * slab),
            Scheme::Direct => (field, 18 * field + 4 * slab),
            _ if self.grid.dim() == 2 => (4 * field, 15 * field),
            Scheme::Frames | Scheme::Graded => (15 * field + 100 * slab, 8 * slab),
        }
    }

    /// The least host memory for the operator and `others` more fields.
    fn bytes_with(&self, others: u64) -> u64 {
        let (shared, per_thread) = self.host_bytes();
        shared + per_thread + others * 8 * self.grid.points() as u64
    }

    /// Memory that a run on one thread leaves free.
    pub(crate) fn spare_bytes(&self) -> u64 {
        memory::available().saturating_sub(self.bytes_with(DRIVER_FIELDS))
    }

    /// The threads whose workspaces fit in half the spare memory.
    pub(crate) fn affordable_threads(&self) -> usize {
        let (shared, own) = self.host_bytes();
        usize::try_from(1 + self.spare_bytes() / 2 / if self.cells > 1 { shared + own } else { own })
            .unwrap_or(usize::MAX)
    }

    /// Fails unless a whole run fits. It must come before the run's first field is allocated.
    pub(crate) fn check_run_memory(&self) -> Result<()> {
        self.admit(DRIVER_FIELDS)
    }

    /// Fails unless the operator is valid, and fits the memory beside `others` more fields.
    fn admit(&self, others: u64) -> Result<()> {
        self.validate()?;
        let available = memory::available();
        if self.bytes_with(others) <= available {
            return Ok(());
        }
        let fits = |&n: &usize| {
            Grid::new(self.grid.dim(), n, 1.0)
                .is_ok_and(|grid| Self { grid, ..self.clone() }.bytes_with(others) <= available)
        };
        Err(bad_input!(
            "a {} grid needs {} of memory and {} is available; {}",
            self.grid.label(),
            text::bytes(self.bytes_with(others)),
            text::bytes(available),
            match Grid::sizes(self.grid.dim()).rfind(fits) {
                Some(n) => format!("the nearest size that works is --n {n}"),
                None => "no size fits, so free some memory".into(),
            }
        ))
    }

    /// Refuses what cannot be built, before anything large is allocated.
    pub(crate) fn validate(&self) -> Result<()> {
        let (dim, scheme) = (self.grid.dim(), text::name_of(&self.scheme));
        require!(
            self.scheme != Scheme::Graded,
            "--scheme graded has no operator on a uniform grid, which this needs; use spectral or frames"
        );
        self.gas.validate()?;
        self.kernel.validate()?;
        for (flag, count, most) in
            [("--directions", self.directions, MAX_DIRECTIONS), ("--radial-nodes", self.radial_nodes, MAX_RADIAL_NODES)]
        {
            require!(
                (1..=most).contains(&count),
                "{flag} {count} is outside the allowed 1 to {most}; the nearest that works is {flag} {}",
                count.clamp(1, most)
            );
        }
        let half_width = self.grid.half_width();
        require!(
            (1e-6..=2.0).contains(&(self.radius / half_width)),
            "--radius {} must lie between 1e-6 and 2 times the half-width {half_width}; the default is {}",
            self.radius,
            text::number(0.8 * half_width)
        );
        require!(
            (1e-14..=0.1).contains(&self.kernel_tolerance),
            "--kernel-tolerance must lie between 1e-14 and 0.1, not {:e}",
            self.kernel_tolerance
        );
        require!(
            self.scheme == Scheme::Spectral || self.kernel.constant(dim).is_some(),
            "--scheme {scheme} needs a constant Carleman kernel, which in {dim}D is --gamma {}; \
             use --scheme spectral for any other",
            dim - 2
        );
        require!(
            self.scheme != Scheme::Frames || dim == 2 || self.sphere_rule == SphereRule::Fejer,
            "--scheme frames pairs its directions, which only --sphere-rule fejer allows"
        );
        if self.scheme == Scheme::Direct {
            direct::refuse_hopeless(self)?;
        }
        Ok(())
    }

    /// Makes the tables and buffers of the operator on a device. The CPU path uses rayon's
    /// current thread pool.
    ///
    /// # Errors
    /// A setting is out of range, the scheme cannot take the kernel, the grid does not fit the
    /// memory, or the device fails.
    pub fn build(&self, device: &Device) -> Result<Box<dyn CollisionOperator>> {
        self.admit(0)?;
        let on_cpu = |spec: &Self| {
            if device.precision() == Precision::F32 { spec.on_cpu::<f32>() } else { spec.on_cpu::<f64>() }
        };
        let part: Box<dyn CollisionOperator> = match device.gpu() {
            Some(gpu) => Box::new(self.build_on_gpu(gpu)?),
            None if self.cells > 1 => Box::new(Cells::new(self, on_cpu)?),
            None => on_cpu(self)?,
        };
        Ok(if self.symmetry == Group::NONE {
            part
        } else {
            Box::new(Averaged(part, Orbits::new(self.symmetry, &self.grid)))
        })
    }

    fn on_cpu<T: Real>(&self) -> Result<Box<dyn CollisionOperator + Send>> {
        require!(
            self.scheme != Scheme::Direct || size_of::<T>() == 8,
            "--scheme direct is an oracle, and so f64 only; drop --precision f32"
        );
        Ok(match self.scheme {
            Scheme::Spectral if self.relative_form().is_some() => {
                Box::new(spectral::relative::Operator::<T>::new(self)?)
            }
            Scheme::Spectral => Box::new(spectral::cpu::Operator::<T>::new(self)?),
            Scheme::Direct => Box::new(direct::Operator::new(self)),
            _ if self.grid.dim() == 2 => Box::new(frames::planar::Operator::<T>::new(self)),
            _ => Box::new(frames::cpu::Operator::<T>::new(self)),
        })
    }

    /// The empty program that each scheme fills.
    pub(crate) fn program(&self, precision: Precision, lanes: usize, scale: f64) -> Program {
        Program::new(
            &self.grid,
            self.cells,
            Shader::new(precision).constant("QUANTUM", self.gas.is_quantum()),
            lanes,
            scale,
        )
    }

    /// The program for one batch of cells.
    pub(crate) fn program_within(&self, capacity: &Capacity) -> Result<Program> {
        let batch = Self { cells: batch_cells(self, capacity), ..self.clone() };
        match self.scheme {
            Scheme::Spectral => spectral::gpu::program(&batch, capacity),
            Scheme::Frames => frames::gpu::program(&batch, capacity),
            other => Err(bad_input!("--scheme {}; use --backend cpu", other.cpu_only().unwrap_or_default())),
        }
    }

    pub(crate) fn build_on_gpu(&self, gpu: &Gpu) -> Result<GpuOperator> {
        self.admit(0)?;
        GpuOperator::new(gpu, self, self.program_within(&gpu.capacity())?)
    }
}
