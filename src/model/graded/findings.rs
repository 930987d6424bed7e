//! What the summary and the report say of a graded run.

use serde::Deserialize;

use super::blow_up::{BlowUp, Growth, LineFit};
use super::model::{Graded, GradedProfile};
use super::warnings::MAX_ROUGHNESS;
use crate::collision::graded::harmonics::Symmetry;
use crate::model::charts::{Chart, Indicator, Scale, Series, Trace};
use crate::model::equation::Equation;
use crate::model::findings::{Findings, Outcome};
use crate::model::state::State;
use crate::model::velocity::diagnostics::core_radius;
use crate::model::velocity::history::Profile;
use crate::model::velocity::plots;
use crate::model::velocity::plots::{VelocityProfile, time_label};
use crate::model::velocity::relaxation::{Condensate, Relaxation};
use crate::model::velocity::start::Input;
use crate::physics::equilibrium::Regime;
use crate::settings::lab::Lab;
use crate::text;

/// Times crowd before a blow-up, so a legend gives them with this many digits after the first.
const TIME_DIGITS: usize = 4;

/// How a run in the graded basis has ended.
#[derive(Deserialize)]
pub(crate) struct GradedEnding {
    #[serde(flatten)]
    pub relaxation: Relaxation,
    /// The mass in the ground mode, where there is one.
    condensate_mass: Option<f64>,
    blow_up_time: Option<f64>,
    blow_up_exponent: Option<f64>,
    profiles: Vec<VelocityProfile>,
    limit_profile: Option<VelocityProfile>,
    /// The plots that need the basis.
    #[serde(skip)]
    pub charts: Vec<Chart>,
}

impl GradedEnding {
    pub fn findings(self) -> Findings {
        let relaxation = &self.relaxation;
        let mut findings = relaxation.findings("the limit state");
        if let Some(mass) = self.condensate_mass {
            findings.set_scalar("condensate_mass", mass);
            findings.set_outcome(Outcome::new("final_condensate_mass", mass).shown_as("condensate").with_error_bar());
            let chart = Chart::of_column("Condensate", "mass in the ground mode", Scale::Linear, "condensate_mass");
            findings.add_comparison(chart);
        }
        if let Some((time, exponent)) = self.blow_up_time.zip(self.blow_up_exponent) {
            add_blow_up(BlowUp { time, exponent }, relaxation.lab.as_ref(), &mut findings);
        } else if let Some((mass, limit)) = self.condensate_mass.zip(relaxation.condensate) {
            let predicted = text::number(limit.predicted_mass);
            findings.add_line("condensate", format!("{}, where the limit state has {predicted}", text::number(mass)));
        } else {
            relaxation.add_core_mass(&mut findings);
        }

        for chart in self.charts {
            findings.add_chart(chart);
        }
        plots::add_profiles(relaxation, &self.profiles, self.limit_profile.as_ref(), TIME_DIGITS, &mut findings);
        let indicator = Indicator { column: "roughness".into(), limit: MAX_ROUGHNESS };
        plots::add_approach(&indicator, &mut findings);
        let traces = vec![
            Trace::solid("finest detail", Series::column("roughness")),
            Trace::solid("outermost speeds", Series::column("edge_share")),
            Trace::reference("limit of the first", Series::Level(MAX_ROUGHNESS)),
        ];
        findings.add_chart(Chart::in_time("Resolution of the basis", "share of the mass", Scale::Log, traces));
        findings.add_comparison(Chart::of_column("f at the mean velocity", "f(0)", Scale::Log, "central_f"));
        findings
    }
}

fn add_blow_up(BlowUp { time, exponent }: BlowUp, lab: Option<&Lab>, findings: &mut Findings) {
    findings.set_scalar("blow_up_time", time);
    findings.set_scalar("blow_up_exponent", exponent);
    findings.presentation.stands_for_state = Some("blow_up_time".into());
    findings.set_outcome(
        Outcome::time("blow_up_time", Some(time)).shown_as("t*").plotted_as("Time of the blow-up").with_error_bar(),
    );
    findings.set_outcome(Outcome::new("blow_up_exponent", exponent).with_error_bar());
    findings.add_line("blow-up", format!("at t* = {}, with f ∝ (|v − u|²)^(−{exponent:.4})", Lab::time(lab, time)));
}

/// A straight stretch of a spectrum on logarithmic axes.
struct PowerLaw {
    slope: f64,
    ends: [[f64; 2]; 2],
}

impl PowerLaw {
    /// Fits the power law of a spectrum between the peak and the thermal cloud, if there is room for one.
    fn of(spectrum: &[[f64; 2]], thermal_speed: f64) -> Option<Self> {
        let [_, central] = *spectrum.first()?;
        let [peak_width, _] = *spectrum.iter().find(|&&[_, f]| f < 0.5 * central)?;
        let from = 10.0 * peak_width;
        let to = (0.1 * thermal_speed).min(100.0 * from);
        let inside = spectrum.iter().filter(|&&[speed, f]| (from..to).contains(&speed) && f > 0.0);
        let line = LineFit::through(&inside.map(|point| point.map(f64::ln)).collect::<Vec<_>>());
        // It is drawn a little above the curve, which would hide it.
        let end = |speed: f64| [speed, 8.0 * (line.intercept + line.slope * speed.ln()).exp()];
        (to > 2.0 * from && line.slope.is_finite()).then(|| Self { slope: line.slope, ends: [end(from), end(to)] })
    }

    fn trace(&self) -> Trace {
        Trace::reference(format!("slope −{:.2}", -self.slope), Series::points(self.ends))
    }
}

impl Graded {
    fn spectrum_chart(&self, profiles: &[GradedProfile]) -> Chart {
        // The far tail is round-off, and would take most of the plot.
        let floor = 1e-7 * self.units.density;
        let mut traces = Vec::new();
        let mut laws = Vec::new();
        for profile in profiles {
            let shown = profile.spectrum.iter().take_while(|&&[speed, f]| f > floor || speed < self.units.speed);
            let label = time_label(profile.time(), TIME_DIGITS, self.gas.lab.as_ref());
            traces.push(Trace::solid(label, Series::points(shown.copied())));
            laws.extend(PowerLaw::of(&profile.spectrum, self.units.speed));
        }
        if let Some(last) = laws.last() {
            let steepest = laws.iter().min_by(|a, b| a.slope.total_cmp(&b.slope)).unwrap_or(last);
            if last.slope - steepest.slope > 0.05 {
                traces.push(steepest.trace());
            }
            traces.push(last.trace());
        }
        Chart::new("Spectrum: f averaged over angles", "|v − u|", "f", Scale::LogLog, traces)
    }

    fn charts(&self, profiles: &[GradedProfile]) -> Vec<Chart> {
        let mut charts = vec![self.spectrum_chart(profiles)];
        if self.has_ground_mode() && self.condensing {
            let mut traces = vec![Trace::solid("n0", Series::column("condensate_mass"))];
            if self.gas.settles {
                traces.push(Trace::reference("limit m0", Series::Level(self.gas.limit.condensate_mass)));
            }
            charts.push(Chart::in_time("Condensate", "mass in the ground mode", Scale::Linear, traces));
        }
        let scale = if self.condensing { Scale::Log } else { Scale::Linear };
        charts.push(Chart::of_column("f at the mean velocity", "f(0)", scale, "central_f"));
        if matches!(self.outline.input, Some(Input::Radial(_))) {
            let (label, column) =
                if self.gas.lab.is_some() { ("k (1/µm)", "peak_k_per_um") } else { ("speed", "peak_speed") };
            charts.push(Chart::of_column("Where v²·f is largest", label, Scale::Linear, column));
        }
        if self.basis.symmetry != Symmetry::Isotropic {
            charts.push(Chart::of_column("Anisotropy", "share of the mass", Scale::Log, "anisotropy"));
        }
        charts
    }

    pub fn ending(&self, state: &State) -> GradedEnding {
        let limit = &self.gas.limit;
        let speed = self.units.speed;
        let mut relaxation = Relaxation::new(&self.gas, &self.gas.grid, &self.history);
        if limit.regime == Regime::Condensate && self.gas.settles {
            let cloud = speed.powi(3) * self.quadrature.core_mass(|r| limit.density((speed * r).powi(2)));
            relaxation.condensate = Some(Condensate {
                predicted_mass: limit.condensate_mass,
                core_radius: core_radius(limit),
                predicted_core_mass: limit.condensate_mass + cloud,
                resolved_core_mass: self.history.resolved.map(|reading| reading.core_mass),
            });
        }
        let blow_up =
            self.stop(state).filter(|&status| status == "blow-up").and_then(|_| Growth::of(&state.auxiliary).fit());
        let profiles = self.history.profiles_to(state.t, || self.profile(state));
        let settled = |offset: f64| limit.density(offset * offset);
        let has_limit = self.gas.settles && limit.regime != Regime::BeyondSaturation;
        GradedEnding {
            relaxation,
            condensate_mass: self.has_ground_mode().then(|| self.units.mass * state.y[0]),
            blow_up_time: blow_up.as_ref().map(|blow_up| blow_up.time),
            blow_up_exponent: blow_up.as_ref().map(|blow_up| blow_up.exponent),
            charts: self.charts(&profiles),
            profiles: profiles.into_iter().map(|profile| profile.along_x).collect(),
            limit_profile: has_limit
                .then(|| VelocityProfile::of_function(state.t, self.units.origin[0], speed, settled)),
        }
    }
}
