//! Resolves settings into a graded basis and a state in it.

use std::f64::consts::PI;

use super::choices::{self, DEFAULT_ATOMS};
use super::model::Graded;
use super::newton::Newton;
use super::projection::{AIM, Analysis};
use super::quadrature::Quadrature;
use super::source::Source;
use super::warnings::MAX_LEFT_OUT;
use crate::collision::graded::Coupling;
use crate::collision::graded::basis::Basis;
use crate::collision::graded::harmonics::{MAX_DEGREE, Symmetry};
use crate::collision::graded::splines::Grading;
use crate::collision::scheme::Scheme;
use crate::error::{Result, require};
use crate::model::description::Outline;
use crate::model::velocity::diagnostics::core_radius;
use crate::model::velocity::gas::GasOutline;
use crate::model::velocity::history::GasHistory;
use crate::model::velocity::start;
use crate::model::velocity::start::{Input, Start};
use crate::physics::equilibrium::Equilibrium;
use crate::physics::gas::Statistics;
use crate::physics::grid::Grid;
use crate::physics::moments::Moments;
use crate::physics::{difference, max_norm};
use crate::settings::Settings;
use crate::settings::values::{Stepper, Switch};
use crate::{memory, text};

const DEFAULT_TOLERANCE: f64 = 1e-6;

/// The share of the mass that the ground mode may hold at the start.
const MAX_GROUNDED: f64 = 1e-2;

/// Over more collision times than this, round-off alone would move the mass by more than 1e-10.
const LONGEST_RUN: f64 = 1e5;

/// The knots are refined while that pays, which it does not at a jump. Returns the radial loss too.
fn refine(source: &Source, grading: &mut Grading, may_refine: bool) -> Result<(Analysis, f64)> {
    choices::check_size(grading, 0)?;
    let mut analysis = Analysis::new(source, grading);
    let mut loss = analysis.radial_loss()?;
    while may_refine && loss > AIM {
        let finer = Grading { step: (70.0 * grading.step).round() / 100.0, ..*grading };
        if finer.step < choices::finest_step(grading).max(0.05) {
            break;
        }
        let trial = Analysis::new(source, &finer);
        let trial_loss = trial.radial_loss()?;
        if trial_loss > 0.5 * loss {
            break;
        }
        *grading = finer;
        analysis = trial;
        loss = trial_loss;
    }
    Ok((analysis, loss))
}

/// The box on which states are written.
fn output_box(settings: &mut Settings, moments: &Moments, spread: f64) -> Result<Grid> {
    let n = settings.n.unwrap_or(start::DEFAULT_N);
    Grid::check_size(3, n)?;
    let needed = 32 * (n as u64).pow(3);
    let available = memory::available();
    require!(
        needed <= available,
        "writing states at --n {n} needs {} of memory and {} is available; lower --n",
        text::bytes(needed),
        text::bytes(available)
    );
    let centre = start::vector("--centre", settings.centre.as_ref(), 3)?.unwrap_or_default();
    let fitted = Scheme::Graded.default_half_width(n) * spread.sqrt() + max_norm(difference(moments.velocity, centre));
    let half_width = *settings.half_width.get_or_insert(start::rounded(fitted));
    Ok(Grid::new(3, n, half_width)?.with_box(centre, half_width))
}

impl Graded {
    pub fn new(settings: &mut Settings, input: Option<Input>) -> Result<Self> {
        start::refuse_slab(settings)?;
        let mut notes = Vec::new();
        let start = start::resolve(settings, input.as_ref(), &mut notes)?;
        choices::check(settings, settings.dim.unwrap_or(3))?;
        let asked = start.moments(3);
        start::check_mass(&asked)?;
        let gas = start::gas(settings, 3, asked.mass, asked.energy)?;
        let limit = Equilibrium::from_energy(gas, 3, asked.mass, asked.energy)?;
        let own_box = if let Start::Array(grid, _) = &start { Some(*grid) } else { None };
        let mut start_warnings = match (&input, &own_box) {
            (Some(Input::Array(samples)), Some(grid)) => samples.warnings(settings, grid),
            _ => Vec::new(),
        };
        let source = Source::new(start, limit.spread());
        let units = source.units;
        let grid =
            own_box.map_or_else(|| output_box(settings, &asked, limit.spread() * source.hottest.max(1.0)), Ok)?;

        let bosons = gas.statistics == Statistics::Bose;
        let grounded = bosons && *settings.condensate.get_or_insert(Switch::On) == Switch::On;
        let atoms = grounded.then(|| *settings.atoms.get_or_insert(DEFAULT_ATOMS));
        let blocking = gas.blocking(3) * units.density;
        let coupling = Coupling { blocking, ground_volume: atoms.map_or(0.0, |atoms| -blocking / atoms) };
        let (mut grading, condensing) = choices::grading(&source, &limit, blocking, atoms);
        grading.step = settings.grading.unwrap_or(grading.step);
        let (analysis, radial_loss) = refine(&source, &mut grading, settings.grading.is_none())?;
        let odd = analysis.odd_share();
        require!(
            odd <= MAX_LEFT_OUT,
            "--scheme graded needs a start that is even about its mean velocity, and {odd:.1e} of this one is odd, \
             where {MAX_LEFT_OUT:e} is allowed; use --scheme frames, and come back with its final.npy once that has \
             decayed"
        );
        let symmetry = analysis.symmetry(source.noise());
        if symmetry == Symmetry::Isotropic && settings.harmonics != Some(0) {
            settings.drop_unused(&["harmonics"], "the start is isotropic", &mut notes);
        }
        let enough = |&degree: &usize| analysis.angular_loss(symmetry, degree) <= AIM.max(radial_loss);
        let degree = match (symmetry, settings.harmonics) {
            (Symmetry::Isotropic, _) => 0,
            (_, Some(degree)) => degree,
            (_, None) => (2..MAX_DEGREE).step_by(2).find(enough).unwrap_or(MAX_DEGREE),
        };
        choices::check_size(&grading, degree)?;
        let basis = Basis::new(grading, if degree == 0 { Symmetry::Isotropic } else { symmetry }, degree)?;

        let mut initial = analysis.project(&basis, source.energy)?;
        initial[0] = coupling.ground_volume * basis.mean(&initial, 0.0).max(0.0);
        let with_ground = 1.0 + initial[0];
        for value in initial.iter_mut() {
            *value /= with_ground;
        }
        let moments = Moments { energy: asked.energy / with_ground, ..asked };

        if initial[0] > MAX_GROUNDED {
            start_warnings.push(format!(
                "the ground mode of so few atoms takes {:.1e} of the start's mass, and its energy falls by as much. \
                 Raise --atoms",
                initial[0]
            ));
        }

        start::record(settings, gas, &grid);
        settings.grading = Some(grading.step);
        settings.harmonics = Some(degree);
        settings.stepper = Some(Stepper::Bdf);
        settings.tolerance.get_or_insert(DEFAULT_TOLERANCE);
        let collision_rate = start::frequency(settings, 3, moments.mass) * (2.0 * moments.energy).sqrt();
        require!(
            settings.t_end.is_none_or(|t_end| t_end * collision_rate <= LONGEST_RUN),
            "--t-end is more than {LONGEST_RUN:e} collision times, over which round-off would spoil the mass; the \
             nearest that works is --t-end {}",
            settings.typed_time(0.99999 * LONGEST_RUN / collision_rate)
        );
        let limit = Equilibrium::from_energy(gas, 3, moments.mass, moments.energy)?;
        let label = "graded".to_owned();
        let mut model = Self {
            outline: Outline { label, input, notes, remedy: "lower --grading", faster_way: None },
            gas: GasOutline { start_warnings, ..GasOutline::new(settings, grid, moments, limit, collision_rate) },
            gas_line: start::describe_gas(settings, gas, 3, &asked),
            units,
            // B̃ = 4·C_Φ, and the frequency has 4π·C_Φ.
            time_scale: start::frequency(settings, 3, units.mass) * units.speed / PI,
            coupling,
            condensing,
            quadrature: Quadrature::new(&basis, core_radius(&limit) / limit.spread().sqrt()),
            basis,
            initial,
            initial_peak: units.density * analysis.peak(),
            radial_loss,
            angular_loss: analysis.angular_loss(symmetry, degree) + odd,
            operator: None,
            newton: Newton::default(),
            history: GasHistory::default(),
        };
        model.gas.start_warnings.extend(model.left_out());
        Ok(model)
    }
}
