//! The model of a homogeneous gas on a uniform grid, as it is set up.

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use super::drive::GridDrive;
use super::rescaling;
use super::setup::Setup;
use crate::collision::scheme::Scheme;
use crate::collision::spec::OperatorSpec;
use crate::error::{Result, require};
use crate::fft::field::FieldFft;
use crate::fft::power::Power;
use crate::model::description::{Model, Outline};
use crate::model::refinement::{Resolution, loose_steady_state};
use crate::model::velocity::bounds::Magnitude;
use crate::model::velocity::connection::Connection;
use crate::model::velocity::conservation::ConservationProjector;
use crate::model::velocity::drive::Drive;
use crate::model::velocity::frequency::Frequency;
use crate::model::velocity::gas::{GasOnGrid, GasOutline};
use crate::model::velocity::history::GasHistory;
use crate::model::velocity::plots::VelocityProfile;
use crate::model::velocity::refinement::grid_resolutions;
use crate::model::velocity::start::Input;
use crate::model::velocity::truncation::Pairs;
use crate::model::velocity::{fitting, measured, operator};
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::physics::initial::Shape;
use crate::physics::parallel::{peak, sums};
use crate::settings::values::{Radius, Rescale, Stepper, Switch};
use crate::settings::{Settings, default};
use crate::{memory, text};

pub(crate) struct Uniform {
    pub(super) outline: Outline,
    pub gas: GasOutline,
    pub spec: OperatorSpec,
    /// The initial state as sampled, Nyquist modes and all.
    pub sampled: Arc<Vec<f64>>,
    /// The magnitude of the start, against which a blow-up shows.
    pub(super) initial_magnitude: Magnitude,
    /// The distance of the start from the limit state, over its peak, once it has been needed.
    pub(super) first_disturbance: OnceCell<f64>,
    pub(super) shape: Option<Shape>,
    description: Vec<String>,
    pub(super) conserve: bool,
    /// The radius was asked for as the paper's.
    pub(super) paper_radius: bool,
    /// The start is an array with a negative background, which would pass for mass near the edge.
    pub(super) has_background: bool,
    pub(super) rescale: Rescale,
    pub collision_scale: f64,
    pub(super) frequency: Frequency,
    pub(super) connection: Connection,
    pub(super) projector: ConservationProjector,
    /// The conservation corrections of the latest even and the latest odd step. A step that is tried and rejected thus
    /// leaves that of the present state alone.
    pub(super) corrections: [f64; 2],
    pub(super) drive: Option<GridDrive>,
    /// For a driven gas, c·Q(f) of the latest even and the latest odd step.
    pub(super) latest_collisions: [Vec<f64>; 2],
    /// The collision rate ν at each node, on the latest box that needed it.
    pub(super) damping: Option<(Grid, Arc<Vec<f64>>)>,
    /// The transform for the spectral divergence in a box that moves.
    pub(super) fft: Option<FieldFft>,
    /// Made when first needed, since a sweep sets up many models only to check them.
    pub(super) instruments: RefCell<Option<Instruments>>,
    pub(super) history: GasHistory<VelocityProfile>,
}

/// What the measuring of a state needs, on one box.
pub(super) struct Instruments {
    pub grid: Grid,
    /// The limit state on its nodes.
    pub limit: Vec<f64>,
    pub power: Power,
}

pub(super) fn magnitude(grid: &Grid, f: &[f64]) -> Magnitude {
    Magnitude { integral: sums(f, f, |f, _| [f.abs()])[0] * grid.cell_volume(), peak: peak(f) }
}

fn faster_way(spec: &OperatorSpec) -> Option<&'static str> {
    let suits_frames = spec.gas.is_quantum() && spec.kernel.constant(spec.grid.dim()).is_some();
    (suits_frames && spec.scheme != Scheme::Frames).then_some("--scheme frames would be several times faster")
}

impl Uniform {
    pub fn new(settings: &mut Settings, input: Option<Input>) -> Result<Self> {
        let Setup { settings: resolved, mut spec, f: sampled, moments, shape, notes } =
            Setup::new(settings, input.as_ref())?;
        *settings = resolved;
        let grid = spec.grid;
        memory::keep_freed_blocks();
        require!(
            moments.energy > 1e-6 * grid.spacing().powi(2),
            "the initial state has no width on this grid (its energy is {:e}); raise --n or lower --half-width",
            moments.energy
        );
        let rescale = settings.rescale.unwrap_or(default::rescale);
        let limit = Equilibrium::from_energy(spec.gas, grid.dim(), moments.mass, moments.energy)?;
        rescaling::stretch(rescale, &limit, moments.velocity)?;
        let frequency = Frequency::new(settings, grid.dim());
        require!(
            frequency.range == 0.0 || rescale == Rescale::Off || settings.conserve != Some(Switch::Off),
            "with --conserve off a rescaled box moves, which the kernel of --unitarity on cannot follow; drop one of \
             the three"
        );

        let mut gas = GasOutline::new(settings, grid, moments, limit, frequency.thermal(&moments));
        let drive = Drive::new(settings, grid.dim(), moments.velocity)?;
        let drive = drive.map(|drive| GridDrive::new(drive, grid, gas.collision_rate)).transpose()?;
        if let Some(drive) = &drive {
            let group = drive.fields().iter().fold(spec.symmetry, |group, field| group.keeping_field(&grid, field));
            spec = spec.symmetric_under(group);
        }
        let description = operator::describe(settings, &spec, &moments);
        let mut has_background = false;
        if let Some(Input::Array(samples)) = &input {
            gas.start_warnings = samples.warnings(settings, &grid);
            has_background = samples.negative_background(&grid).is_some();
        }
        if let Some(shape) = &shape {
            gas.start_warnings.extend(fitting::misread(shape, &grid, &moments));
        }
        gas.start_warnings.extend(measured::table_warnings(settings, input.as_ref(), &moments));
        if let Some(driven) = &drive {
            gas.start_warnings.extend(driven.drive.sparse_tables(limit.spread()));
            gas.start_warnings.extend(driven.misread());
            gas.start_warnings.extend(driven.missed_loss(limit.spread()));
        }
        let label = format!("n{}", grid.n());
        Ok(Self {
            outline: Outline { label, input, notes, remedy: "raise --n", faster_way: faster_way(&spec) },
            gas,
            spec,
            initial_magnitude: magnitude(&grid, &sampled),
            first_disturbance: OnceCell::new(),
            sampled,
            shape,
            description,
            conserve: *settings.conserve.get_or_insert(default::conserve) == Switch::On,
            paper_radius: settings.radius == Some(Radius::Paper),
            has_background,
            rescale,
            collision_scale: settings.collision_scale.unwrap_or(default::collision_scale),
            frequency,
            connection: Connection::default(),
            projector: ConservationProjector::new(&grid),
            corrections: [0.0; 2],
            drive,
            latest_collisions: Default::default(),
            damping: None,
            fft: None,
            instruments: RefCell::default(),
            history: GasHistory::default(),
        })
    }

    pub(super) fn blocking(&self) -> f64 {
        self.spec.gas.blocking(self.spec.grid.dim())
    }

    /// The gas, the grid and the operator, a line each, and then any symmetry.
    pub fn describe_operator(&self) -> Vec<String> {
        let mut lines = self.description.clone();
        lines[1] += &format!(", rescaling {}", text::name_of(&self.rescale));
        if self.paper_radius
            && let Some(pairs) = Pairs::new(&self.spec.grid, &self.sampled, self.frequency.gamma)
        {
            let [share, _] = pairs.errors(self.spec.radius, self.spec.grid.half_width());
            let percent = 100.0 * share;
            lines[2] += &format!(" (the paper's, which drops {percent:.0}% of the energy that collisions exchange)");
        }
        lines[2] += if self.conserve { ", conservation on" } else { ", conservation off" };
        lines
    }
}

impl Model for Uniform {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn describe(&self) -> Vec<String> {
        let density = format!("ρ = {}", text::number(self.gas.moments.mass));
        let drive = self.drive.iter().map(|driven| driven.drive.describe()).collect();
        [self.describe_operator(), self.gas.describe(density), drive].concat()
    }

    fn resolutions(&self, settings: &Settings) -> Vec<Resolution> {
        grid_resolutions(settings).into_iter().chain(loose_steady_state(settings)).collect()
    }

    fn warm_up(&mut self, stepper: Stepper) {
        drop(self.instruments_on(self.spec.grid));
        if stepper == Stepper::Etdrk3 && self.drive.is_none() {
            self.damping_on(self.spec.grid);
        }
    }

    fn as_gas(&self) -> Option<&dyn GasOnGrid> {
        Some(self)
    }
}
