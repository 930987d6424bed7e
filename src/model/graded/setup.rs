//! Resolves settings into a graded basis and a state in it.

use std::f64::consts::PI;

use super::choices::{self};
use super::drive::GradedDrive;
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
use crate::model::velocity::drive::Drive;
use crate::model::velocity::driven::Budget;
use crate::model::velocity::gas::GasOutline;
use crate::model::velocity::history::GasHistory;
use crate::model::velocity::start::{Input, Start};
use crate::model::velocity::{measured, start};
use crate::physics::equilibrium::Equilibrium;
use crate::physics::gas::Statistics;
use crate::physics::grid::Grid;
use crate::physics::moments::Moments;
use crate::physics::{difference, max_norm};
use crate::settings::values::{Stepper, Switch, vector};
use crate::settings::{Key, Settings, default};
use crate::{memory, text};

/// The splines may smooth away this share of a source, which collisions would spread anyway.
const SOURCE_AIM: f64 = 1e-2;

/// The share of the mass that the ground mode may hold at the start.
const MAX_GROUNDED: f64 = 1e-2;

/// Over more collision times than this, round-off alone would move the mass by more than 1e-10.
const LONGEST_RUN: f64 = 1e5;

/// The knots are refined until a function loses no more than `aim`, or while that pays, which it does not at a jump.
fn refine(source: &Source, grading: &mut Grading, aim: f64) -> Result<()> {
    let loss_on = |grading: &Grading| {
        choices::check_size(grading, 0)?;
        Analysis::new(source, &Grading { cut: None, ..*grading }).radial_loss()
    };
    let mut loss = loss_on(grading)?;
    while loss > aim {
        let finer = Grading { step: (70.0 * grading.step).round() / 100.0, ..*grading };
        if finer.step < choices::finest_step(grading).max(0.05) {
            break;
        }
        let trial_loss = loss_on(&finer)?;
        if trial_loss > 0.5 * loss {
            break;
        }
        *grading = finer;
        loss = trial_loss;
    }
    Ok(())
}

/// The symmetry and the highest degree that a start or a source needs. `aim` is the share of it that may be left out.
fn angular_needs(analysis: &Analysis, noise: f64, aim: f64) -> (Symmetry, usize) {
    let symmetry = analysis.symmetry(noise);
    let enough = |&degree: &usize| analysis.angular_loss(symmetry, degree) <= aim;
    (
        symmetry,
        if symmetry == Symmetry::Isotropic { 0 } else { (2..MAX_DEGREE).step_by(2).find(enough).unwrap_or(MAX_DEGREE) },
    )
}

/// Analyses the source of a drive, and adds any doubt about it to the warnings.
fn analyse_source(source: &Source, grading: &Grading, warnings: &mut Vec<String>) -> Result<Analysis> {
    let analysis = Analysis::new(source, grading);
    let odd = analysis.odd_share();
    require!(
        odd <= MAX_LEFT_OUT,
        "--scheme graded needs a source that is even about the mean velocity, and {odd:.1e} of this one is odd; use \
         --scheme frames"
    );
    let loss = analysis.radial_loss()?;
    if loss > 5.0 * SOURCE_AIM {
        warnings
            .push(format!("the splines smooth away {loss:.1e} of the source; lower --grading, or widen the source"));
    }
    Ok(analysis)
}

/// The box on which states are written.
fn output_box(settings: &mut Settings, moments: &Moments, spread: f64) -> Result<Grid> {
    let n = settings.n.unwrap_or(default::n);
    Grid::check_size(3, n)?;
    let needed = 32 * (n as u64).pow(3);
    let available = memory::available();
    require!(
        needed <= available,
        "writing states at --n {n} needs {} of memory and {} is available; lower --n",
        text::bytes(needed),
        text::bytes(available)
    );
    let centre = vector("--centre", settings.centre.as_ref(), 3)?.unwrap_or_default();
    let fitted = Scheme::Graded.default_half_width(n) * spread.sqrt() + max_norm(difference(moments.velocity, centre));
    let half_width = *settings.half_width.get_or_insert(start::rounded(fitted));
    Ok(Grid::new(3, n, half_width)?.with_box(centre, half_width))
}

impl Graded {
    pub fn new(settings: &mut Settings, input: Option<Input>) -> Result<Self> {
        start::refuse_slab(settings)?;
        let mut notes = Vec::new();
        let start = start::resolve(settings, input.as_ref(), &mut notes)?;
        choices::check(settings, settings.dim.unwrap_or(default::dim))?;
        let asked = start.moments(3);
        start::check_mass(&asked)?;
        let gas = start::gas(settings, 3, asked.mass, asked.energy)?;
        let limit = Equilibrium::from_energy(gas, 3, asked.mass, asked.energy)?;
        let own_box = if let Start::Array(grid, _) = &start { Some(*grid) } else { None };
        let mut start_warnings = match (&input, &own_box) {
            (Some(Input::Array(samples)), Some(grid)) => samples.warnings(settings, grid),
            _ => Vec::new(),
        };
        start_warnings.extend(measured::table_warnings(settings, input.as_ref(), &asked));
        let drive = Drive::new(settings, 3, asked.velocity)?;
        start_warnings.extend(drive.iter().flat_map(|drive| drive.sparse_tables(limit.spread())));
        let mut source = Source::new(start, limit.spread());
        let fed = drive.as_ref().and_then(|drive| drive.source.clone());
        if let Some(fed) = &fed {
            source.align_with(fed);
        }
        let fed = fed.map(|fed| Source::of_drive(fed, &source));
        let units = source.units;
        let grid =
            own_box.map_or_else(|| output_box(settings, &asked, limit.spread() * source.hottest.max(1.0)), Ok)?;

        let bosons = gas.statistics == Statistics::Bose;
        let grounded = bosons && *settings.condensate.get_or_insert(default::condensate) == Switch::On;
        start_warnings
            .extend(drive.as_ref().filter(|_| grounded).and_then(|drive| drive.spared_condensate(units.speed)));
        let in_volume = settings
            .in_si(Key::volume)
            .zip(settings.in_si(Key::density))
            .map(|(volume, density)| start::rounded(volume * density * asked.mass));
        let atoms = grounded
            .then(|| *settings.atoms.get_or_insert(in_volume.map_or(default::atoms, |atoms| atoms.clamp(1e3, 1e20))));
        let blocking = gas.blocking(3) * units.density;
        let coupling = Coupling { blocking, ground_volume: atoms.map_or(0.0, |atoms| -blocking / atoms) };
        let (mut grading, condensing) = choices::grading(&source, &limit, blocking, atoms, drive.as_ref());
        if let Some(drive) = &drive {
            choices::widen(&mut grading, drive, &source, settings);
        } else {
            settings.drop_unused(&[Key::hottest], "the gas has no source or loss", &mut notes);
        }
        grading.step = settings.grading.unwrap_or(grading.step);
        let scatter = source.scatter();
        if settings.grading.is_none() && scatter <= AIM {
            refine(&source, &mut grading, AIM)?;
        }
        if let Some(fed) = fed.as_ref().filter(|_| settings.grading.is_none()) {
            refine(fed, &mut grading, SOURCE_AIM)?;
        }
        settings.grading = Some(grading.step);
        choices::align(&mut grading);
        choices::check_size(&grading, 0)?;
        let analysis = Analysis::new(&source, &grading);
        require!(analysis.cut_off[0] < 0.999, "--depth cuts off the whole start; raise it");
        let radial_loss = analysis.radial_loss()?;
        let fed = fed.map(|fed| analyse_source(&fed, &grading, &mut start_warnings)).transpose()?;
        let odd = analysis.odd_share();
        require!(
            odd <= MAX_LEFT_OUT,
            "--scheme graded needs a start that is even about its mean velocity, and {odd:.1e} of this one is odd, \
             where {MAX_LEFT_OUT:e} is allowed; use --scheme frames, and come back with its final.npy once that has \
             decayed"
        );
        let (mut symmetry, mut degree) = angular_needs(&analysis, source.noise(), AIM.max(radial_loss));
        if let Some((own_symmetry, own_degree)) = fed.as_ref().map(|fed| angular_needs(fed, MAX_LEFT_OUT, MAX_LEFT_OUT))
        {
            symmetry = symmetry.max(own_symmetry);
            // A source keeps feeding its harmonics, and collisions make higher ones of them.
            degree = degree.max(if own_degree == 0 { 0 } else { (own_degree + 2).min(MAX_DEGREE) });
        }
        if symmetry != Symmetry::Isotropic {
            degree = settings.harmonics.unwrap_or(degree);
        } else if settings.harmonics != Some(0) {
            settings.drop_unused(&[Key::harmonics], "the start is isotropic", &mut notes);
        }
        if let Some(loss) = fed.as_ref().map(|fed| fed.angular_loss(symmetry, degree)).filter(|&loss| loss > SOURCE_AIM)
        {
            start_warnings.push(format!("the harmonics leave out {loss:.1e} of the source; raise --harmonics"));
        }
        choices::check_size(&grading, degree)?;
        let basis = Basis::new(grading, if degree == 0 { Symmetry::Isotropic } else { symmetry }, degree)?;

        let mut initial = analysis.project(&basis, source.energy)?;
        initial[0] = coupling.ground_volume * basis.mean(&initial, 0.0).max(0.0);
        if drive.is_some() {
            initial.extend(Budget { put_in: [0.0; 2], taken_out: analysis.cut_off }.to_vec());
        }
        let drive = drive.map(|drive| GradedDrive::new(drive, fed.as_ref(), &basis, &units)).transpose()?;
        let given_roughness = scatter + drive.as_ref().map_or(0.0, |driven| driven.roughness(&basis));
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
        settings.harmonics = Some(degree);
        settings.stepper = Some(Stepper::Bdf);
        settings.tolerance.get_or_insert(super::settings::TOLERANCE);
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
            scatter,
            given_roughness,
            drive,
            operator: None,
            newton: Newton::default(),
            history: GasHistory::default(),
        };
        model.gas.start_warnings.extend(model.left_out());
        Ok(model)
    }
}
