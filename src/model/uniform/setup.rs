//! Resolves settings into a grid, a gas, an operator and a sampled state.

use std::sync::Arc;

use super::rescaling;
use crate::collision::kernel::Kernel;
use crate::collision::spec::{OperatorSpec, Scheme};
use crate::error::{Result, bad_input, require};
use crate::model::start::{Samples, drop_cloud, gas, power_law, shape, vector};
use crate::physics::equilibrium::{Equilibrium, hbar_star};
use crate::physics::gas::Gas;
use crate::physics::grid::Grid;
use crate::physics::initial::Shape;
use crate::physics::moments::Moments;
use crate::physics::{difference, max_norm};
use crate::settings::Settings;
use crate::settings::values::{Formula, Initial, Radius, Rescale};
use crate::text;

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
    pub notes: Vec<String>,
}

/// The box for a shape. Under rescaling `--half-width` is the paper's L, and the box is L/ω.
fn place(settings: &mut Settings, shape: &Shape, dim: usize, n: usize) -> Result<Grid> {
    let (moments, rescale) = (shape.moments(dim), settings.rescale.unwrap_or(Rescale::Off));
    let limit =
        Equilibrium::from_energy(gas(settings, dim, moments.mass, moments.energy)?, dim, moments.mass, moments.energy)?;
    let stretch = rescaling::stretch(rescale, &limit, moments.velocity)?;
    let natural = if rescale == Rescale::Off { [0.0; 3] } else { moments.velocity };
    let centre = vector("--centre", settings.centre.as_ref(), dim)?.unwrap_or(natural);
    let widths = settings.scheme.unwrap_or(Scheme::Spectral).default_half_width(n);
    let fitted = (widths * limit.spread().sqrt() + max_norm(difference(moments.velocity, centre))) / stretch;
    let half_width = *settings.half_width.get_or_insert_with(|| format!("{fitted:.3e}").parse().unwrap_or(fitted));
    Ok(Grid::new(dim, n, half_width * stretch)?.with_box(centre, half_width * stretch))
}

/// The operator that the settings ask for.
pub(crate) fn operator(settings: &Settings, grid: Grid, gas: Gas) -> Result<OperatorSpec> {
    let defaults = OperatorSpec::new(grid, gas, settings.scheme.unwrap_or(Scheme::Spectral));
    let (gamma, c_phi) = power_law(settings, grid.dim());
    let spec = OperatorSpec {
        kernel: Kernel::PowerLaw { gamma, c_phi },
        directions: settings.directions.unwrap_or(defaults.directions),
        sphere_rule: settings.sphere_rule.unwrap_or(defaults.sphere_rule),
        radial_nodes: settings.radial_nodes.unwrap_or(defaults.radial_nodes),
        radius: match settings.radius {
            Some(Radius::Length(radius)) => radius,
            Some(Radius::Paper) => OperatorSpec::paper_radius(grid.half_width()),
            None => defaults.radius,
        },
        kernel_tolerance: settings.kernel_tolerance.unwrap_or(defaults.kernel_tolerance),
        ..defaults
    };
    spec.validate().map(|()| spec)
}

impl Setup {
    /// `samples` are the initial state, if it comes from outside.
    pub fn new(settings: &Settings, samples: Option<Samples>) -> Result<Self> {
        let (mut settings, mut notes) = (settings.clone(), Vec::new());
        if let Some(samples) = samples {
            return Self::from_samples(settings, samples);
        }
        let (dim, n) = (settings.dim.unwrap_or(3), settings.n.unwrap_or(32));
        Grid::check_size(dim, n)?;
        let formula = match &settings.initial {
            Some(Initial::Formula(formula)) => *formula,
            Some(Initial::File(path)) => {
                return Err(bad_input!("read {} yourself, and pass it to Simulation::from_field", path.display()));
            }
            None if settings.mixture.is_some() => Formula::Mixture,
            None => Formula::Maxwellian,
        };
        let shape = shape(&mut settings, formula, dim, &mut notes)?;
        let (grid, exact) = (place(&mut settings, &shape, dim, n)?, shape.moments(dim));
        // Every limit is checked before the first field is allocated.
        operator(&settings, grid, gas(&settings, dim, exact.mass, exact.energy)?)?.check_run_memory()?;
        let placed_by_ratio =
            settings.hbar_ratio.is_some() && settings.rescale.is_some_and(|mode| mode != Rescale::Off);
        let f = Arc::new(grid.sample(|v| shape.density(dim, v)));
        let radius = settings.radius;
        let setup = Self::finish(settings, grid, f, Some(shape), notes.clone())?;
        if !placed_by_ratio {
            return Ok(setup);
        }
        // The box hangs on ħ, and ħ on the samples. Place it again from ħ, as `config.json` will.
        drop(setup.f);
        Ok(Self { notes, ..Self::new(&Settings { radius, ..setup.settings }, None)? })
    }

    fn from_samples(mut settings: Settings, Samples { dim, n, values }: Samples) -> Result<Self> {
        for (flag, asked, actual) in [("--dim", settings.dim, dim), ("--n", settings.n, n)] {
            require!(
                asked.is_none_or(|asked| asked == actual),
                "the array sets {flag} to {actual}; drop {flag}, or use another array"
            );
        }
        let mut notes = Vec::new();
        drop_cloud(&mut settings, &mut notes, "the array");
        if let Some(at) = values.iter().position(|value| !value.is_finite()) {
            let index: Vec<usize> = (0..dim as u32).rev().map(|axis| at / n.pow(axis) % n).collect();
            let kind = if values[at].is_nan() { "NaN" } else { "an infinite value" };
            return Err(bad_input!("the array has {kind} at index {index:?}; every value must be finite"));
        }
        require!(values.iter().sum::<f64>() > 0.0, "the array has no mass: its sum must be positive");
        let half_width = settings.half_width.ok_or_else(|| {
            bad_input!("an array does not say what box it fills; give --half-width (a run's summary.json has it)")
        })?;
        let centre = vector("--centre", settings.centre.as_ref(), dim)?.unwrap_or_default();
        let grid = Grid::new(dim, n, half_width)?.with_box(centre, half_width);
        grid.check_field(&values)?;
        let setup = Self::finish(settings, grid, values, None, notes)?;
        setup.spec.check_run_memory().map(|()| setup)
    }

    fn finish(
        mut settings: Settings,
        grid: Grid,
        f: Arc<Vec<f64>>,
        shape: Option<Shape>,
        notes: Vec<String>,
    ) -> Result<Self> {
        let (dim, moments) = (grid.dim(), Moments::of(&grid, &f));
        require!(
            (1e-60..1e60).contains(&moments.mass) && moments.energy.is_finite(),
            "the initial state has mass {:e} on this grid; check its units, and that --half-width and --centre put it in the box",
            moments.mass
        );
        let gas = gas(&settings, dim, moments.mass, moments.energy)?;
        let spec = operator(&settings, grid, gas)?;
        let (gamma, c_phi) = power_law(&settings, dim);
        settings.collision_scale.get_or_insert(1.0);
        settings.rescale.get_or_insert(Rescale::Off);
        let settings = Settings {
            statistics: Some(gas.statistics),
            hbar: gas.is_quantum().then_some(gas.hbar),
            hbar_ratio: None,
            gamma: Some(gamma),
            c_phi: Some(c_phi),
            dim: Some(dim),
            n: Some(grid.n()),
            centre: Some(grid.centre()[..dim].to_vec()),
            scheme: Some(spec.scheme),
            directions: Some(spec.direction_count()),
            sphere_rule: (dim == 3).then_some(spec.sphere_rule),
            radial_nodes: spec.radial_count(),
            radius: (spec.scheme != Scheme::Frames).then_some(Radius::Length(spec.radius)),
            kernel_tolerance: spec.kernel.constant(dim).is_none().then_some(spec.kernel_tolerance),
            ..settings
        };
        Ok(Self { settings, spec, f, moments, shape, notes })
    }

    /// The gas, the grid and the operator, a line each.
    pub fn describe(&self) -> [String; 3] {
        let OperatorSpec { grid, gas, scheme, .. } = &self.spec;
        let dim = grid.dim();
        let (gamma, c_phi) = power_law(&self.settings, dim);
        let mut particles = format!("{dim}D {}", text::name_of(&gas.statistics));
        if gas.is_quantum() {
            particles += &format!(", ħ = {}", text::number(gas.hbar));
        }
        if let Some(threshold) = hbar_star(gas.statistics, dim, self.moments.mass, self.moments.energy) {
            particles += &format!(" = {} ħ*", text::number(gas.hbar / threshold));
        }
        let centre: Vec<String> = grid.centre()[..dim].iter().map(|&c| text::number(c)).collect();
        let mut operator = format!("{}, {} directions", text::name_of(scheme), self.spec.direction_count());
        if let Some(count) = self.spec.radial_count() {
            operator += &format!(", {count} radial nodes");
        }
        if *scheme != Scheme::Frames {
            operator += &format!(", radius {}", text::number(self.spec.radius));
        }
        [
            format!("gas       {particles}, γ = {gamma}, C_Φ = {}", text::number(c_phi)),
            format!(
                "grid      {}, half-width {}, centre ({})",
                grid.label(),
                text::number(grid.half_width()),
                centre.join(", ")
            ),
            format!("operator  {operator}"),
        ]
    }
}
