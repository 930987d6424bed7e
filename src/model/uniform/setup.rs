//! Resolves settings into a grid, a gas, an operator and a sampled state.

use std::sync::Arc;

use super::rescaling;
use crate::collision::spec::OperatorSpec;
use crate::error::Result;
use crate::model::velocity::drive::Drive;
use crate::model::velocity::start::{Input, Start, gas};
use crate::model::velocity::{fitting, operator, start};
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::physics::initial::Shape;
use crate::physics::moments::Moments;
use crate::physics::{difference, max_norm};
use crate::settings::values::{Rescale, Symmetry, vector};
use crate::settings::{Note, Settings, default};

/// Everything but the time stepping.
pub(crate) struct Setup {
    /// With every choice filled in, so that they give this very setup again.
    pub settings: Settings,
    pub spec: OperatorSpec,
    /// The initial state as sampled, Nyquist modes and all.
    pub f: Arc<Vec<f64>>,
    pub moments: Moments,
    /// `None` for a state from outside.
    pub shape: Option<Shape>,
    /// Settings that were given and have no effect.
    pub notes: Vec<Note>,
}

/// The box for a shape. Under rescaling `--half-width` is the paper's L, and the box is L/ω.
fn place(settings: &mut Settings, shape: &Shape, dim: usize, n: usize) -> Result<Grid> {
    let moments = shape.moments(dim);
    let rescale = settings.rescale.unwrap_or(default::rescale);
    let limit =
        Equilibrium::from_energy(gas(settings, dim, moments.mass, moments.energy)?, dim, moments.mass, moments.energy)?;
    let stretch = rescaling::stretch(rescale, &limit, moments.velocity)?;
    let natural = if rescale == Rescale::Off { [0.0; 3] } else { moments.velocity };
    let centre = vector("--centre", settings.centre.as_ref(), dim)?.unwrap_or(natural);
    let aspect = shape.clouds(dim).iter().map(|cloud| max_norm(cloud.aspect)).fold(1.0, f64::max);
    let mut spread = limit.spread().max(aspect * 2.0 * moments.energy / dim as f64);
    let mut source_reach = 0.0;
    if let Some(drive) = Drive::new(settings, dim, moments.velocity)? {
        spread = drive.hottest(moments.mass, spread, settings.t_end.unwrap_or(0.0));
        source_reach = (drive.source_reach(1e-3) + max_norm(difference(moments.velocity, centre))) / 0.6;
    }
    let scheme = settings.scheme.unwrap_or(default::scheme);
    let widths = scheme.default_half_width(n);
    let thermal = widths * spread.sqrt() + max_norm(difference(moments.velocity, centre));
    let fitted = thermal.max(source_reach).max(fitting::least_half_width(shape, dim, centre, scheme)) / stretch;
    let half_width = *settings.half_width.get_or_insert(start::rounded(fitted));
    Ok(Grid::new(dim, n, half_width * stretch)?.with_box(centre, half_width * stretch))
}

/// The nodes on an axis when neither they nor the box are given: the default, or more if the box that
/// holds every part would leave the narrowest one unresolved.
fn fitted_size(settings: &mut Settings, shape: &Shape, dim: usize) -> Result<usize> {
    let cells = 2.0 * place(settings, shape, dim, default::n)?.half_width() / fitting::narrowest(shape, dim);
    let most = if dim == 2 { 256 } else { 64 };
    let finer = Grid::sizes(dim).find(|&n| n.is_multiple_of(8) && 0.7 * n as f64 >= cells);
    Ok(if cells <= default::n as f64 { default::n } else { finer.map_or(most, |n| n.min(most)) })
}

impl Setup {
    /// `input` is the initial state, if it comes from outside.
    pub fn new(settings: &Settings, input: Option<&Input>) -> Result<Self> {
        start::refuse_slab(settings)?;
        let mut settings = settings.clone();
        let mut notes = Vec::new();
        let shape = match start::resolve(&mut settings, input, &mut notes)? {
            Start::Formula(shape) => shape,
            Start::Array(grid, f) => {
                let setup = Self::finish(settings, grid, f, None, notes)?;
                setup.spec.check_run_memory()?;
                return Ok(setup);
            }
        };
        let dim = settings.dim.unwrap_or(default::dim);
        let n = match (settings.n, settings.half_width, &shape) {
            (None, None, Shape::Maxwellians(clouds)) if clouds.len() > 1 => fitted_size(&mut settings, &shape, dim)?,
            (n, ..) => n.unwrap_or(default::n),
        };
        Grid::check_size(dim, n)?;
        let grid = place(&mut settings, &shape, dim, n)?;
        let exact = shape.moments(dim);
        // Every limit is checked before the first field is allocated.
        operator::from_settings(&settings, grid, gas(&settings, dim, exact.mass, exact.energy)?)?.check_run_memory()?;
        let placed_by_ratio =
            settings.hbar_ratio.is_some() && settings.rescale.is_some_and(|mode| mode != Rescale::Off);
        fitting::check_parts(&shape, &grid, &settings)?;
        let f = Arc::new(grid.sample_in_parallel(|v| shape.density(dim, v)));
        let radius = settings.radius;
        let setup = Self::finish(settings, grid, f, Some(shape), notes)?;
        if !placed_by_ratio {
            return Ok(setup);
        }
        // The box depends on ħ, and ħ on the samples. Place it again from ħ, as `config.json` will.
        drop(setup.f);
        Ok(Self { notes: setup.notes, ..Self::new(&Settings { radius, ..setup.settings }, input)? })
    }

    fn finish(
        mut settings: Settings,
        grid: Grid,
        f: Arc<Vec<f64>>,
        shape: Option<Shape>,
        mut notes: Vec<Note>,
    ) -> Result<Self> {
        let dim = grid.dim();
        let moments = Moments::of(&grid, &f);
        start::check_mass(&moments)?;
        let gas = gas(&settings, dim, moments.mass, moments.energy)?;
        let spec = operator::from_settings(&settings, grid, gas)?;
        let spec = if *settings.symmetry.get_or_insert(default::symmetry) == Symmetry::Auto {
            spec.symmetric_as(&f)
        } else {
            spec
        };
        operator::drop_unused(&mut settings, &spec, &mut notes);
        start::record(&mut settings, gas, &grid);
        settings.rescale.get_or_insert(default::rescale);
        operator::record(&mut settings, &spec);
        Ok(Self { settings, spec, f, moments, shape, notes })
    }

    /// The gas, the grid and the operator, a line each, and then any symmetry.
    pub fn describe(&self) -> Vec<String> {
        operator::describe(&self.settings, &self.spec, &self.moments)
    }
}
