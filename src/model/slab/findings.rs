//! What the summary and the report say of a slab.

use serde::Deserialize;

use super::extent::Extent;
use super::fluid::FluidCell;
use super::model::{Fields, Slab, SlabProfile, Strip};
use crate::model::charts::{Chart, HeatMap, Scale, Series, Trace};
use crate::model::findings::{Findings, Outcome};
use crate::model::state::State;
use crate::model::velocity::plots;
use crate::model::velocity::plots::time_label;
use crate::model::velocity::relaxation::Relaxation;
use crate::physics::equilibrium::Equilibrium;
use crate::physics::max_norm;
use crate::physics::riemann::Fluid;
use crate::settings::lab::Lab;
use crate::settings::slab::Boundary;
use crate::text;

/// The most points of a curve, and the most cells along a side of a map.
const MAX_POINTS: usize = 400;
const MAX_MAP_CELLS: usize = 80;
/// Where the density is below this share of its peak, a velocity or a temperature is noise.
const EMPTY: f64 = 1e-4;

/// How the run of a slab has ended.
#[derive(Deserialize)]
pub(crate) struct SlabEnding {
    #[serde(flatten)]
    pub relaxation: Relaxation,
    slab: Extent,
    /// The mean of |ρ − Euler's|, for a shock tube.
    error_against_euler: Option<f64>,
    /// The charts of the quantities along x. The first shows the density.
    #[serde(skip)]
    pub charts: Vec<Chart>,
    maps: Vec<HeatMap>,
}

impl SlabEnding {
    pub fn findings(self) -> Findings {
        let mut findings = self.relaxation.findings("local equilibrium");
        findings.set_scalar("slab", self.slab);
        if let Some(error) = self.error_against_euler {
            findings.set_scalar("error_against_euler", error);
            findings.add_line("Euler", format!("{error:.2e} from the fluid's solution, in mean density"));
        }
        if let Some(density) = self.charts.first() {
            let last = density.traces.iter().rfind(|trace| !trace.reference).cloned();
            findings.add_comparison(Chart {
                caption: "Last profile".into(),
                traces: Vec::from_iter(last),
                ..density.clone()
            });
        }
        for chart in self.charts {
            findings.add_chart(chart);
        }
        for map in self.maps {
            findings.add_map(map);
        }
        plots::add_grid_histories(&self.relaxation, Vec::new(), &mut findings);
        findings
    }
}

/// The label of an axis, and what the code's values are multiplied by on it.
struct Shown {
    label: String,
    scale: f64,
}

impl Shown {
    fn new(lab: Option<&Lab>, name: &str, in_lab: impl Fn(&Lab) -> (&str, f64)) -> Self {
        match lab.map(in_lab) {
            Some((unit, scale)) => Self { label: format!("{name} ({unit})"), scale },
            None => Self { label: name.to_owned(), scale: 1.0 },
        }
    }

    fn position(lab: Option<&Lab>) -> Self {
        Self::new(lab, "x", |lab| ("µm", 1e6 * lab.length_m.unwrap_or(f64::NAN)))
    }

    fn density(lab: Option<&Lab>) -> Self {
        Self::new(lab, if lab.is_some() { "n" } else { "ρ" }, |lab| {
            ("µm⁻³", 1e-18 * lab.density_per_m3.unwrap_or(f64::NAN))
        })
    }

    fn speed(lab: Option<&Lab>, name: &str) -> Self {
        Self::new(lab, name, |lab| ("mm/s", 1e3 * lab.velocity_m_per_s))
    }
}

/// At most so many of the indices below `length`, evenly spread.
fn picks(length: usize, most: usize) -> impl Iterator<Item = usize> {
    let count = length.min(most);
    (0..count).map(move |index| (2 * index + 1) * length / (2 * count))
}

/// The density of a strip's point at a time, by linear interpolation between the strips.
fn density_at(strips: &[Strip], point: usize, t: f64) -> f64 {
    let next = strips.partition_point(|strip| strip.t < t).min(strips.len() - 1);
    let before = &strips[next.saturating_sub(1)];
    let after = &strips[next];
    let value = |strip: &Strip| strip.density.get(point).copied().unwrap_or(0.0);
    if after.t > before.t {
        value(before) + (value(after) - value(before)) * (t - before.t) / (after.t - before.t)
    } else {
        value(after)
    }
}

impl Slab {
    pub fn profile(&self, state: &State) -> SlabProfile {
        let cells = self.fluid_cells(&state.y);
        let stride = self.extent.cells.div_ceil(MAX_POINTS);
        let least = EMPTY * max_norm(cells.iter().map(|cell| cell.moments.mass));
        let fields = |cell: &FluidCell| {
            let shown = |value: f64| (value.is_finite() && cell.moments.mass > least).then_some(value);
            Fields {
                u_x: shown(cell.moments.velocity[0]),
                u_y: shown(cell.moments.velocity[1]),
                temperature: shown(cell.temperature),
                fugacity: shown(cell.fugacity),
            }
        };
        SlabProfile {
            t: state.t,
            first_x: self.extent.x(0),
            spacing: stride as f64 * self.extent.width(),
            density: cells.iter().step_by(stride).map(|cell| cell.moments.mass).collect(),
            fields: cells.iter().step_by(stride).map(fields).collect(),
        }
    }

    pub fn strip(&self, state: &State) -> Strip {
        let densities = self.densities(&state.y);
        Strip { t: state.t, density: picks(densities.len(), MAX_MAP_CELLS).map(|cell| densities[cell]).collect() }
    }

    /// The fluid's solution at a place, for a shock tube.
    fn euler(&self, x: f64, t: f64) -> Option<Fluid> {
        let tube = self.shock_tube.as_ref().filter(|_| t > 0.0)?;
        Some(tube.riemann.at((x - tube.position) / t))
    }

    fn euler_profile(&self, t: f64) -> Option<SlabProfile> {
        let dim = self.gas.grid.dim();
        let first_x = -0.5 * self.extent.length;
        let spacing = self.extent.length / MAX_POINTS as f64;
        let mut profile = SlabProfile { t, first_x, spacing, density: Vec::new(), fields: Vec::new() };
        for index in 0..=MAX_POINTS {
            let fluid = self.euler(first_x + index as f64 * spacing, t)?;
            let energy = 0.5 * dim as f64 * fluid.pressure / fluid.rho;
            let settled = Equilibrium::from_energy(self.terms.spec.gas, dim, fluid.rho, energy).ok();
            profile.density.push(fluid.rho);
            profile.fields.push(Fields {
                u_x: Some(fluid.velocity),
                u_y: None,
                temperature: settled.and_then(|state| state.temperature),
                fugacity: settled.and_then(|state| state.fugacity),
            });
        }
        Some(profile)
    }

    fn error_against_euler(&self, state: &State) -> Option<f64> {
        let mut error = 0.0;
        for (cell, density) in self.densities(&state.y).into_iter().enumerate() {
            error += (density - self.euler(self.extent.x(cell), state.t)?.rho).abs() / self.extent.cells as f64;
        }
        Some(error)
    }

    /// Each quantity along x at a few times, beside the fluid's.
    fn profile_charts(&self, state: &State) -> Vec<Chart> {
        let lab = self.gas.lab.as_ref();
        let position = Shown::position(lab);
        let profiles = self.history.gas.profiles_to(state.t, || self.profile(state));
        let euler = self.euler_profile(state.t);
        let chart = |caption: &str, shown: Shown, pick: fn(f64, &Fields) -> Option<f64>| {
            let series = |profile: &SlabProfile| {
                let point = |(index, (&density, fields)): (usize, (&f64, &Fields))| {
                    let x = profile.first_x + index as f64 * profile.spacing;
                    Some([position.scale * x, shown.scale * pick(density, fields)?])
                };
                Series::points(profile.density.iter().zip(&profile.fields).enumerate().filter_map(point))
            };
            let curve = |profile: &SlabProfile| Trace::solid(time_label(profile.t, 2, lab), series(profile));
            let mut traces: Vec<Trace> = profiles.iter().map(curve).collect();
            if let Some(euler) = &euler {
                traces.push(Trace::reference("Euler", series(euler)));
            }
            Chart::new(caption, &position.label, &shown.label, Scale::Linear, traces)
        };

        let mut charts = vec![
            chart("Density", Shown::density(lab), |density, _| Some(density)),
            chart("Velocity across the slab", Shown::speed(lab, "u_x"), |_, fields| fields.u_x),
        ];
        let mut shear_speeds = profiles.iter().flat_map(|profile| &profile.fields).filter_map(|fields| fields.u_y);
        if shear_speeds.any(|speed| speed.abs() > 1e-9 * self.gas.grid.half_width()) {
            charts.push(chart("Velocity along the walls", Shown::speed(lab, "u_y"), |_, fields| fields.u_y));
        }
        let temperature = Shown::new(lab, "T", |lab| (&lab.temperature_unit, lab.temperature_scale()));
        charts.push(chart("Temperature", temperature, |_, fields| fields.temperature));
        if self.terms.spec.gas.is_quantum() {
            charts.push(chart("Fugacity", Shown { label: "z".into(), scale: 1.0 }, |_, fields| fields.fugacity));
        }
        charts
    }

    fn charts(&self, state: &State) -> Vec<Chart> {
        let mut charts = self.profile_charts(state);
        if self.terms.force.is_some() {
            let traces = vec![
                Trace::solid("centre of mass", Series::column("centre_of_mass")),
                Trace::solid("width", Series::column("width")),
            ];
            let length = if self.gas.lab.is_some() { "x / l0" } else { "x" };
            charts.push(Chart::in_time("The cloud", length, Scale::Linear, traces));
        }
        if let Some(steady) = self.steady {
            let traces = vec![
                Trace::solid("still to go", Series::column("distance_to_steady")),
                Trace::reference("asked for", Series::Level(steady)),
            ];
            charts.push(Chart::in_time("Approach to the steady state", "share of the drive", Scale::Log, traces));
        }
        charts
    }

    /// A map whose x spans the slab.
    fn map(&self, caption: &str, y: &Shown, y_range: [f64; 2], colours: &str, columns: Vec<Vec<f64>>) -> HeatMap {
        let position = Shown::position(self.gas.lab.as_ref());
        let x_range = [-0.5, 0.5].map(|end| end * self.extent.length * position.scale);
        HeatMap {
            caption: caption.to_owned(),
            labels: [position.label, y.label.clone(), colours.to_owned()],
            ranges: [x_range, y_range.map(|end| end * y.scale)],
            columns,
        }
    }

    /// f over x and v_x, integrated over the other axes.
    fn phase_space_map(&self, f: &[f64]) -> HeatMap {
        let grid = &self.gas.grid;
        let row = grid.points() / grid.n();
        let column = |cell: usize| {
            let f = self.terms.cell_of(f, cell);
            let integral =
                |index: usize| f[index * row..][..row].iter().sum::<f64>() * grid.cell_volume() / grid.spacing();
            picks(grid.n(), MAX_MAP_CELLS).map(integral).collect()
        };
        let columns = picks(self.extent.cells, MAX_MAP_CELLS).map(column).collect();
        let first = grid.centre()[0] + grid.offset(0) - 0.5 * grid.spacing();
        let speed = Shown::speed(self.gas.lab.as_ref(), "v_x");
        self.map("The last state over x and v_x", &speed, [first, first + 2.0 * grid.half_width()], "∫ f", columns)
    }

    /// The density over x and t.
    fn history_map(&self, state: &State) -> HeatMap {
        let lab = self.gas.lab.as_ref();
        let density = Shown::density(lab);
        let mut strips = self.history.strips.clone();
        strips.push(self.strip(state));
        let column = |point: usize| {
            let times = (0..MAX_MAP_CELLS).map(|row| state.t * (row as f64 + 0.5) / MAX_MAP_CELLS as f64);
            times.map(|t| density.scale * density_at(&strips, point, t)).collect()
        };
        let columns = (0..self.extent.cells.min(MAX_MAP_CELLS)).map(column).collect();
        let time = Shown::new(lab, "t", |lab| (&lab.time_unit, lab.time_scale()));
        self.map("Density through time", &time, [0.0, state.t], &density.label, columns)
    }

    /// Between diffuse walls, adds the shear stress and the heat flux in the middle of the slab.
    pub fn add_fluxes(&self, state: &State, findings: &mut Findings) {
        if !self.boundaries.contains(&Boundary::Diffuse) {
            return;
        }
        let cells = self.fluid_cells(&state.y);
        let middle = [&cells[(cells.len() - 1) / 2], &cells[cells.len() / 2]];
        let shear_stress = 0.5 * (middle[0].pressure[2] + middle[1].pressure[2]);
        let heat_flux = 0.5 * (middle[0].heat_flux + middle[1].heat_flux);
        for (name, heading, value) in
            [("shear_stress", "shear stress", shear_stress), ("heat_flux", "heat flux", heat_flux)]
        {
            findings.set_scalar(name, value);
            findings.set_outcome(Outcome::new(name, value).shown_as(heading).with_error_bar());
        }
        let words = format!("shear stress {}, heat flux {}", text::number(shear_stress), text::number(heat_flux));
        findings.add_line("middle", words);
        if self.mixes {
            let words = "leaps to the steady state, so t is no true time; --accelerate off follows the transient";
            findings.add_line("history", words.to_owned());
        }
    }

    pub fn ending(&self, state: &State) -> SlabEnding {
        SlabEnding {
            relaxation: Relaxation::new(&self.gas, &self.gas.grid, &self.history.gas),
            slab: self.extent,
            error_against_euler: self.error_against_euler(state),
            charts: self.charts(state),
            maps: vec![self.phase_space_map(&state.y), self.history_map(state)],
        }
    }
}
