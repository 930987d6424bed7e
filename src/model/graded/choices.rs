//! What `graded` takes and refuses, and where it puts its knots.

use super::source::{Source, Units};
use crate::collision::graded::harmonics::MAX_DEGREE;
use crate::collision::graded::operator;
use crate::collision::graded::splines::Grading;
use crate::error::{Result, require};
use crate::model::refinement::{Variant, scaled_count};
use crate::model::velocity::drive::Drive;
use crate::model::velocity::start;
use crate::physics::equilibrium::{Equilibrium, Regime};
use crate::settings::Settings;
use crate::settings::values::{Rescale, Stepper};
use crate::{memory, text};

const ATOMS: [f64; 2] = [1e3, 1e20];
const STEPS: [f64; 2] = [0.02, 0.4];
const MAX_INTERVALS: usize = 640;
const MIN_KNOTS_BELOW_CUT: f64 = 8.0;

/// The core with no ground mode. It serves until f(0) has grown by about 1e13.
const BARE_CORE: f64 = 1e-7;

/// The kernel that the scheme is built on.
pub(super) fn require_hard_spheres(settings: &Settings, dim: usize, subject: &str, way_on: &str) -> Result<()> {
    require!(dim == 3, "{subject} is for 3D gases, and this one is {dim}D; use --dim 3{way_on}");
    let gamma = settings.gamma.unwrap_or(1.0);
    require!(gamma == 1.0, "{subject} is for hard spheres, not the kernel of --gamma {gamma}; use --gamma 1{way_on}");
    Ok(())
}

pub(super) fn check(settings: &Settings, dim: usize) -> Result<()> {
    require_hard_spheres(settings, dim, "--scheme graded", ", or --scheme spectral")?;
    require!(
        settings.rescale.is_none_or(|mode| mode == Rescale::Off),
        "--scheme graded has no box to rescale, since its basis already follows the gas; drop --rescale"
    );
    require!(
        settings.dt.is_none() && settings.stepper.is_none_or(|stepper| stepper == Stepper::Bdf),
        "--scheme graded is too stiff for a fixed or an explicit step; drop --dt and --stepper, and set the accuracy \
         with --tolerance and the output times with --snapshot-times"
    );
    for (flag, value, [least, most]) in [("--atoms", settings.atoms, ATOMS), ("--grading", settings.grading, STEPS)] {
        let value = value.unwrap_or(least);
        require!(
            (least..=most).contains(&value),
            "{flag} {} is outside the allowed {} to {}; the nearest that works is {flag} {}",
            text::number(value),
            text::number(least),
            text::number(most),
            text::number(value.clamp(least, most))
        );
    }
    let degree = settings.harmonics.unwrap_or(0);
    require!(
        degree <= MAX_DEGREE && degree.is_multiple_of(2),
        "--harmonics takes an even degree from 0 to {MAX_DEGREE}, not {degree}; the nearest that works is \
         --harmonics {}",
        degree.min(MAX_DEGREE).next_multiple_of(2)
    );
    Ok(())
}

/// The finest step in u that the size of a basis allows.
pub(super) fn finest_step(grading: &Grading) -> f64 {
    let least = grading.step * grading.intervals() as f64 / MAX_INTERVALS as f64;
    ((1e3 * least).ceil() / 1e3).max(STEPS[0])
}

/// Refuses a basis that is too large, before it is made.
pub(super) fn check_size(grading: &Grading, degree: usize) -> Result<()> {
    let coarsest = finest_step(grading);
    require!(
        grading.intervals() <= MAX_INTERVALS,
        "this gas needs {} splines at --grading {}, and the limit is {MAX_INTERVALS}; {}",
        grading.intervals(),
        grading.step,
        if coarsest <= STEPS[1] {
            format!("use --grading {coarsest} or more")
        } else {
            "cut off its farthest tail".into()
        }
    );
    let needed = operator::bytes(grading, degree);
    let available = memory::available();
    require!(
        needed <= available,
        "the graded basis needs {} of memory and {} is available; raise --grading, or lower --harmonics or --threads",
        text::bytes(needed),
        text::bytes(available)
    );
    Ok(())
}

/// The knots that hold a limit state, in units where its spread is 1, but for a condensate's core.
pub(super) fn grading_of(limit: &Equilibrium, blocking: f64) -> Grading {
    let temperature = limit.temperature.unwrap_or(0.0) / limit.spread();
    let mu = limit.log_fugacity;
    let mut grading = Grading { core: 1.0, knee: 1.5, reach: 7.5, step: 0.2, cut: None };
    if blocking < 0.0 {
        grading.core = ((-2.0 * temperature * mu.unwrap_or(0.0)).sqrt() / 3.0).min(1.0);
    } else if blocking > 0.0 && mu.is_none_or(|mu| mu > 0.0) {
        // A Fermi edge lies at √(2μ), and is T over that wide.
        let edge = mu.map_or(5.0, |mu| 2.0 * temperature * mu).max(1.0).sqrt();
        grading.step = ((40.0 * temperature / edge * grading.slope(edge)).floor() / 100.0).clamp(0.04, 0.2);
    }
    grading
}

/// The knots for a run, and whether they are made for a peak that may condense.
pub(super) fn grading(
    source: &Source,
    limit: &Equilibrium,
    blocking: f64,
    atoms: Option<f64>,
    drive: Option<&Drive>,
) -> (Grading, bool) {
    let mut grading = grading_of(limit, blocking);
    let Probe { peak, width } = Probe::of(source);
    grading.core = grading.core.min(2.0 * width);
    grading.knee *= source.hottest.max(1.0).sqrt();
    grading.reach = grading.reach.max(source.reach);
    // Below the threshold, a cold and dense part of the start can still condense for a while.
    let settled = -blocking * limit.density(0.0) / source.units.density;
    // So can any gas that is fed, or cooled by what it loses.
    let is_pushed = drive.is_some_and(|drive| drive.source.is_some() || drive.loss.is_some() || drive.cut.is_some());
    let condensing = blocking < 0.0
        && (is_pushed || limit.regime == Regime::Condensate || -blocking * peak > (1.5 * settled).max(1.0));
    if blocking < 0.0 {
        let temperature = limit.temperature.unwrap_or(0.0) / limit.spread();
        let finest = atoms.map_or(BARE_CORE, |atoms| (2.0 * temperature / atoms).sqrt() / 3.0);
        grading.core = if condensing { finest.min(2.0 * width) } else { grading.core.max(finest.min(2.0 * width)) };
    }
    (grading, condensing)
}

/// Widens the knots for all that a drive will bring. The temperature is written into the settings, so that a run which is
/// resumed to a later time keeps its basis.
pub(super) fn widen(grading: &mut Grading, drive: &Drive, source: &Source, settings: &mut Settings) {
    let Units { mass, speed, .. } = source.units;
    let first = source.hottest.max(1.0) * speed * speed;
    let expected = start::rounded(drive.hottest(mass, first, settings.t_end.unwrap_or(0.0)));
    let widening = (*settings.hottest.get_or_insert(expected) / first).sqrt();
    grading.knee *= widening;
    grading.reach = (grading.reach * widening).max(source.reach).max(2.0 * drive.source_reach(1e-6) / speed);
    grading.cut = drive.cut.map(|cut| cut / speed).filter(|&cut| cut < grading.reach);
    // Two atoms at the cut can leave one of them √2 times as fast.
    grading.reach = grading.reach.max(1.5 * grading.cut.unwrap_or(0.0));
}

/// Changes the step a little, so that a knot lies on any cut.
pub(super) fn align(grading: &mut Grading) {
    if let Some(cut) = grading.cut {
        let place = grading.stretched(cut);
        grading.step = place / (place / grading.step).ceil().max(MIN_KNOTS_BELOW_CUT);
    }
}

/// The start as seen along its three axes.
struct Probe {
    peak: f64,
    /// The least speed at which f differs from f(0) by a tenth of the peak.
    width: f64,
}

impl Probe {
    fn of(source: &Source) -> Self {
        let speeds = || (0..240).map(|index| 1e-9 * 1.1_f64.powi(index));
        let along = |speed: f64| [[speed, 0.0, 0.0], [0.0, speed, 0.0], [0.0, 0.0, speed]].map(|v| source.density(v));
        let centre = source.density([0.0; 3]);
        let peak = speeds().flat_map(along).fold(0.0, f64::max);
        let width = speeds().find(|&speed| along(speed).iter().any(|f| (f - centre).abs() > 0.1 * peak));
        Self { peak, width: width.unwrap_or(1.0) }
    }
}

/// Closer knots, as [`Resolution::scale`](crate::model::refinement::Resolution::scale) makes them.
pub(super) fn scale_grading(variant: &mut Variant, factor: f64) -> Result<f64> {
    let before = variant.settings.grading.unwrap_or(STEPS[1]);
    let after = ((1e3 * before / factor).round() / 1e3).clamp(STEPS[0], STEPS[1]);
    variant.settings.grading = Some(after);
    Ok(before / after)
}

/// More harmonics. Their fineness is the first degree that is left out.
pub(super) fn scale_harmonics(variant: &mut Variant, factor: f64) -> Result<f64> {
    let before = variant.settings.harmonics.unwrap_or(0) + 2;
    let after = scaled_count(before, factor, (2..=MAX_DEGREE + 2).step_by(2));
    variant.settings.harmonics = Some(after - 2);
    Ok(after as f64 / before as f64)
}
