//! The plots of a graded run.

use super::Graded;
use super::blow_up::line_through;
use crate::collision::graded::harmonics::Symmetry;
use crate::model::findings::{Chart, Profile, Scale, Series, Trace};

/// The power law between the peak and the thermal cloud, as its slope and its two ends, if there is
/// room for one.
fn power_law(spectrum: &[[f64; 2]], thermal_speed: f64) -> Option<(f64, Vec<[f64; 2]>)> {
    let centre = spectrum.first()?[1];
    let from = 10.0 * spectrum.iter().find(|point| point[1] < 0.5 * centre)?[0];
    let to = (0.1 * thermal_speed).min(100.0 * from);
    let inside = spectrum.iter().filter(|point| (from..to).contains(&point[0]) && point[1] > 0.0);
    let [slope, height, _] = line_through(&inside.map(|point| point.map(f64::ln)).collect::<Vec<_>>());
    // Drawn a little above the curve, which would hide it.
    let end = |speed: f64| [speed, 8.0 * (height + slope * speed.ln()).exp()];
    (to > 2.0 * from && slope.is_finite()).then(|| (slope, vec![end(from), end(to)]))
}

fn spectrum(model: &Graded, profiles: &[Profile]) -> Chart {
    // The far tail is round-off, and would take most of the plot.
    let floor = 1e-7 * model.units.density;
    let curve = |profile: &Profile| {
        let shown = profile.spectrum.iter().take_while(|point| point[1] > floor || point[0] < model.units.speed);
        Trace::solid(profile.label(), Series::Points(shown.copied().collect()))
    };
    let mut traces: Vec<Trace> = profiles.iter().map(curve).collect();
    let laws: Vec<_> = profiles.iter().filter_map(|profile| power_law(&profile.spectrum, model.units.speed)).collect();
    let (steepest, last) = (laws.iter().min_by(|a, b| a.0.total_cmp(&b.0)), laws.last());
    let apart = steepest.zip(last).is_some_and(|(steepest, last)| last.0 - steepest.0 > 0.05);
    for (slope, ends) in steepest.filter(|_| apart).into_iter().chain(last) {
        traces.push(Trace::reference(format!("slope −{:.2}", -slope), Series::Points(ends.clone())));
    }
    Chart::new("Spectrum: f averaged over angles", ["|v − u|", "f"], Scale::LogLog, traces)
}

pub(super) fn all(model: &Graded, profiles: &[Profile]) -> Vec<Chart> {
    let column = |label: &str, name: &str| Trace::solid(label, Series::Column(name.to_owned()));
    let mut charts = vec![spectrum(model, profiles)];
    let predicted = model.outline.limit.condensate_mass;
    if model.coupling.ground_volume > 0.0 && model.condensing {
        let traces = vec![column("n0", "condensate_mass"), Trace::reference("limit m0", Series::Level(predicted))];
        charts.push(Chart::new("Condensate", ["t", "mass in the ground mode"], Scale::Linear, traces));
    }
    let scale = if model.condensing { Scale::Log } else { Scale::Linear };
    charts.push(Chart::new("f at the mean velocity", ["t", "f(0)"], scale, vec![column("", "central_f")]));
    if model.basis.symmetry != Symmetry::Isotropic {
        charts.push(Chart::new("Anisotropy", ["t", "share of the mass"], Scale::Log, vec![column("", "anisotropy")]));
    }
    charts
}
