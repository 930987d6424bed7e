//! Everything that defines an operator. The schemes read this, and `build.rs` chooses among them.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::directions::{self, Direction, SphereRule};
use super::frame_rule::FrameRule;
use super::kernel::Kernel;
use super::scheme::Scheme;
use super::symmetry::{Group, Item};
use crate::fft::region::Mirrors;
use crate::gpu::precision::Precision;
use crate::gpu::program::Program;
use crate::gpu::shader::Shader;
use crate::memory;
use crate::physics::gas::Gas;
use crate::physics::grid::Grid;

pub(crate) const MAX_DIRECTIONS: usize = 4096;
pub(crate) const MAX_RADIAL_NODES: usize = 1024;
/// A split to this tolerance has so few products that it beats the form over the relative velocity.
const ROUGH_SPLIT: f64 = 1e-5;

/// Fields of f64 that the time stepper holds beside the operator's own.
pub(super) const DRIVER_FIELDS: u64 = 20;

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
    /// Whether an evaluation takes more than `directions` if its state needs them, as two clouds that collide do. `Direct`
    /// ignores it.
    #[serde(default)]
    pub adapt_directions: bool,
    /// The family of the rule for directions in 3D. `Frames` needs `Fejer`.
    pub sphere_rule: SphereRule,
    /// Gauss–Legendre nodes on [0, R], M. Only `Spectral` has them.
    pub radial_nodes: usize,
    /// The truncation radius R, in velocity units. `Frames` has none.
    pub radius: f64,
    /// The relative error to which a kernel that is not constant is split into products. Below 1e-5, a
    /// classical gas with a power law takes a form that needs no split.
    pub kernel_tolerance: f64,
    /// Whether each evaluation does only the work that its state needs. It then takes at most `radial_nodes`, and leaves
    /// out what is negligible, which with 43 directions moves Q by up to about 3e-4 of its peak. This is for `Spectral` in
    /// 3D, with a quantum gas and a constant Carleman kernel; any other operator ignores it.
    #[serde(default)]
    pub shortcuts: bool,
    /// Whether `Spectral` takes two transforms for a radial node in place of three, which aliases a little more.
    #[serde(default)]
    pub(crate) reflects: bool,
    pub(crate) share: Share,
    /// The states that it will be given have this symmetry, and so has its rule.
    pub(crate) symmetry: Group,
    /// The fields in each slice that it is given.
    pub(crate) cells: usize,
    /// It runs on its caller's thread alone.
    pub(crate) inline: bool,
    /// It sums only the few directions that take a GPU through every branch of its kernels.
    #[serde(skip)]
    pub(crate) is_sample: bool,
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
            adapt_directions: false,
            sphere_rule: if frames { SphereRule::Fejer } else { SphereRule::Lebedev },
            radial_nodes: (3 * grid.n() / 8).max(16),
            radius: 0.8 * grid.half_width(),
            kernel_tolerance: 1e-7,
            shortcuts: false,
            reflects: false,
            share: Share { index: 0, parts: 1 },
            symmetry: Group::NONE,
            cells: 1,
            inline: false,
            is_sample: false,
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

    /// Whether it is an operator for which there are shortcuts.
    pub(crate) fn has_shortcuts(&self) -> bool {
        let is_plain = self.grid.dim() == 3 && self.kernel.constant(3).is_some() && self.cells == 1;
        self.scheme == Scheme::Spectral && self.gas.is_quantum() && is_plain
    }

    /// Whether each evaluation does only the work that its state needs.
    pub(crate) fn takes_shortcuts(&self) -> bool {
        self.shortcuts && self.has_shortcuts()
    }

    /// Whether the jobs of any state may take two transforms for a radial node. An even state has a cheaper form still.
    pub(crate) fn may_reflect(&self) -> bool {
        (self.reflects || self.takes_shortcuts()) && !self.symmetry.has_inversion(self.grid.dim())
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
            return FrameRule::new(self.grid.dim(), self.direction_count()).items;
        }
        self.rule().into_iter().filter(|direction| direction.weight != 0.0).map(|direction| vec![direction]).collect()
    }

    /// The number of orbits into which the symmetry sorts the directions or frames, over all processes.
    pub(crate) fn orbit_count(&self) -> usize {
        self.symmetry.orbits(&self.items()).len()
    }

    /// This process's share of the orbits: the first item of each, and its size.
    pub(crate) fn own_orbits(&self, items: &[Item]) -> Vec<(usize, f64)> {
        let orbits = self.symmetry.orbits(items);
        if self.is_sample { self.sample_of(items, &orbits) } else { orbits[self.share.of(orbits.len())].to_vec() }
    }

    /// The orbits of a cross-check. For `spectral` they are the last, one with each other kind of mirror, and one that shares
    /// its first pass. For `frames` they are two of the first azimuth, and one of each of two others.
    fn sample_of(&self, items: &[Item], orbits: &[(usize, f64)]) -> Vec<(usize, f64)> {
        if self.scheme == Scheme::Frames {
            let is_taken = |place: usize| place < 2 || place == orbits.len() / 2 || place + 1 == orbits.len();
            return (0..orbits.len()).filter(|&place| is_taken(place)).map(|place| orbits[place]).collect();
        }
        let mut backwards = orbits.iter().rev().copied();
        let mut sample: Vec<(usize, f64)> = backwards.next().into_iter().collect();
        if self.scheme != Scheme::Spectral {
            return sample;
        }
        let axis = |(first, _): (usize, f64)| self.symmetry.cheapest_image(items[first][0].axis);
        let mirrors = |orbit: (usize, f64)| self.symmetry.mirrors_keeping(axis(orbit));
        let along_x = |orbit: (usize, f64)| axis(orbit)[0].abs();
        // The jobs of a direction across x all share one pass. Two directions are needed all the same, for a second batch.
        let mut has_shared_pass = false;
        for orbit in backwards {
            let has_mirror = |has: fn(Mirrors) -> bool| sample.iter().any(|&other| has(mirrors(other)));
            let is_new = (mirrors(orbit).x && !has_mirror(|mirrors| mirrors.x))
                || (mirrors(orbit).diagonal && !has_mirror(|mirrors| mirrors.diagonal));
            let shares_pass = sample.iter().any(|&other| (along_x(other) - along_x(orbit)).abs() < 1e-15);
            if is_new || (shares_pass && !has_shared_pass) {
                has_shared_pass |= shares_pass || along_x(orbit) == 0.0;
                sample.push(orbit);
            }
        }
        sample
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
            Scheme::Spectral if self.shortcuts => (8 * field + 4 * slab, 12 * field + 12 * slab),
            Scheme::Spectral => (7 * field + 4 * slab, 8 * field + 8 * slab),
            Scheme::Direct => (field, 18 * field + 4 * slab),
            _ if self.grid.dim() == 2 => (4 * field, 15 * field),
            Scheme::Frames | Scheme::Graded => (15 * field + 100 * slab, 14 * slab),
        }
    }

    /// The least host memory for the operator and `others` more fields.
    pub(super) fn bytes_with(&self, others: u64) -> u64 {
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

    /// The empty program that each scheme fills.
    pub(crate) fn program(&self, precision: Precision, lanes: usize, scale: f64) -> Program {
        Program::new(
            &self.grid,
            self.cells,
            Shader::new(precision).flag("QUANTUM", self.gas.is_quantum()),
            lanes,
            scale,
        )
    }
}
