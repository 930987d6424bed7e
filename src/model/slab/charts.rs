//! The plots of a slab.

use super::Slab;
use crate::model::Extent;
use crate::model::findings::{Chart, Findings, Map, Profile, Scale, Series, Trace};
use crate::model::state::State;
use crate::physics::equilibrium::Equilibrium;
use crate::physics::max_norm;
use crate::physics::riemann::Fluid;
use crate::settings::lab::Lab;

/// The most points of a curve, and the most cells along a side of a map.
const MOST_POINTS: usize = 400;
pub(super) const MOST_CELLS: usize = 80;
/// Where the density is below this share of its peak, a velocity or a temperature is noise.
const EMPTY: f64 = 1e-4;

/// The label of each axis, and what the code's values are multiplied by on it.
struct Axes {
    x: (String, f64),
    rho: (String, f64),
    speed: (&'static str, f64),
    temperature: (String, f64),
}

impl Axes {
    fn new(lab: Option<&Lab>) -> Self {
        let Some(lab) = lab else {
            return Self {
                x: ("x".into(), 1.0),
                rho: ("ρ".into(), 1.0),
                speed: ("", 1.0),
                temperature: ("T".into(), 1.0),
            };
        };
        Self {
            x: ("x (µm)".into(), 1e6 * lab.length_m.unwrap_or(f64::NAN)),
            rho: ("n (µm⁻³)".into(), 1e-18 * lab.density_per_m3),
            speed: (" (mm/s)", 1e3 * lab.velocity_m_per_s),
            temperature: (format!("T ({})", lab.temperature_unit), lab.temperature_scale()),
        }
    }

    fn across(&self, extent: Extent) -> [f64; 2] {
        [-0.5, 0.5].map(|end| end * extent.length * self.x.1)
    }
}

/// At most so many of the indices below `length`, evenly spread.
pub(super) fn picks(length: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let count = length.min(most);
    (0..count).map(move |index| (2 * index + 1) * length / (2 * count))
}

/// The density over x and t, from its strips in the order of time.
pub(crate) fn history_map(extent: Extent, strips: &[(f64, Vec<f64>)], lab: Option<&Lab>) -> Map {
    let (axes, (end, last)) = (Axes::new(lab), strips.last().cloned().unwrap_or_default());
    let (time, scale) = lab.map_or(("t".into(), 1.0), |lab| (format!("t ({})", lab.time_unit), lab.time_scale()));
    let value = |column: usize, row: usize| {
        let t = end * (row as f64 + 0.5) / MOST_CELLS as f64;
        let next = strips.partition_point(|strip| strip.0 < t).min(strips.len() - 1);
        let ((from, before), (to, after)) = (&strips[next.saturating_sub(1)], &strips[next]);
        let [before, after] = [before, after].map(|strip| strip.get(column).copied().unwrap_or(0.0));
        axes.rho.1 * if to > from { before + (after - before) * (t - from) / (to - from) } else { after }
    };
    Map {
        caption: "Density through time".into(),
        ranges: [axes.across(extent), [0.0, scale * end]],
        columns: (0..last.len()).map(|column| (0..MOST_CELLS).map(|row| value(column, row)).collect()).collect(),
        labels: [axes.x.0, time, axes.rho.0],
    }
}

impl Slab {
    pub(super) fn curves(&self, state: &State) -> Profile {
        let (points, stride) = (self.points(state), self.extent.cells.div_ceil(MOST_POINTS));
        let (shown, least) =
            (|| points.iter().step_by(stride), EMPTY * max_norm(points.iter().map(|point| point.moments.mass)));
        let fields = |point: &super::observer::Point| {
            [point.moments.velocity[0], point.moments.velocity[1], point.temperature, point.fugacity]
                .map(|value| Some(value).filter(|value| value.is_finite() && point.moments.mass > least))
        };
        Profile {
            t: state.t,
            first_velocity: self.extent.x(0),
            spacing: stride as f64 * self.extent.width(),
            f: shown().map(|point| point.moments.mass).collect(),
            spectrum: Vec::new(),
            fields: shown().map(fields).collect(),
            caption: None,
        }
    }

    /// f over x and v_x, integrated over the other axes.
    fn phase_space(&self, state: &State, axes: &Axes) -> Map {
        let (grid, row) = (&self.equation.spec.grid, self.equation.spec.grid.points() / self.equation.spec.grid.n());
        let value = |cell: usize, index: usize| {
            state.f[(cell * grid.n() + index) * row..][..row].iter().sum::<f64>() * grid.cell_volume() / grid.spacing()
        };
        let first = grid.centre()[0] + grid.offset(0) - 0.5 * grid.spacing();
        Map {
            caption: "The last state over x and v_x".into(),
            labels: [axes.x.0.clone(), format!("v_x{}", axes.speed.0), "∫ f".into()],
            ranges: [
                axes.across(self.extent),
                [first, first + 2.0 * grid.half_width()].map(|speed| speed * axes.speed.1),
            ],
            columns: picks(self.extent.cells, MOST_CELLS)
                .map(|cell| picks(grid.n(), MOST_CELLS).map(|index| value(cell, index)).collect())
                .collect(),
        }
    }

    pub(super) fn plots(&self, state: &State, profiles: &[Profile]) -> Findings {
        let (axes, gas, dim) = (Axes::new(self.lab.as_ref()), self.equation.spec.gas, self.equation.spec.grid.dim());
        let euler = |x: f64| {
            self.tube.as_ref().filter(|_| state.t > 0.0).map(|(jump, riemann)| riemann.at((x - jump) / state.t))
        };
        let settled = |fluid: Fluid| {
            Equilibrium::from_energy(gas, dim, fluid.rho, 0.5 * dim as f64 * fluid.pressure / fluid.rho).ok()
        };
        let places = (0..=MOST_POINTS).map(|index| self.extent.length * (index as f64 / MOST_POINTS as f64 - 0.5));
        let exact: Vec<(f64, [Option<f64>; 5])> = places
            .filter_map(|x| euler(x).map(|fluid| (x, fluid, settled(fluid))))
            .map(|(x, fluid, state)| {
                (
                    x,
                    [
                        Some(fluid.rho),
                        Some(fluid.velocity),
                        None,
                        state.and_then(|state| state.temperature),
                        state.and_then(|state| state.fugacity),
                    ],
                )
            })
            .collect();
        let chart = |caption: &str, (label, scale): (&str, f64), column: usize| {
            let series = |points: &mut dyn Iterator<Item = (f64, Option<f64>)>| {
                points.filter_map(|(x, value)| Some([axes.x.1 * x, scale * value?])).collect::<Vec<_>>()
            };
            let curve = |profile: &Profile| {
                let value = |index: usize| {
                    column.checked_sub(1).map_or(Some(profile.f[index]), |field| profile.fields.get(index)?[field])
                };
                Trace::solid(
                    profile.label(),
                    Series::Points(series(
                        &mut (0..profile.f.len())
                            .map(|index| (profile.first_velocity + index as f64 * profile.spacing, value(index))),
                    )),
                )
            };
            let reference = Trace::reference(
                "Euler",
                Series::Points(series(&mut exact.iter().map(|(x, values)| (*x, values[column])))),
            );
            Chart::new(
                caption,
                [&axes.x.0, label],
                Scale::Linear,
                profiles.iter().map(curve).chain([reference]).collect(),
            )
        };
        let moves = |field: usize| {
            profiles.iter().flat_map(|profile| &profile.fields).any(|fields| {
                fields[field].is_some_and(|speed| speed.abs() > 1e-9 * self.equation.spec.grid.half_width())
            })
        };
        let mut charts = vec![
            chart("Density", (&axes.rho.0, axes.rho.1), 0),
            chart("Velocity across the slab", (&format!("u_x{}", axes.speed.0), axes.speed.1), 1),
        ];
        charts.extend(
            moves(1).then(|| chart("Velocity along the walls", (&format!("u_y{}", axes.speed.0), axes.speed.1), 2)),
        );
        charts.push(chart("Temperature", (&axes.temperature.0, axes.temperature.1), 3));
        charts.extend(gas.is_quantum().then(|| chart("Fugacity", ("z", 1.0), 4)));
        let column = |label: &str, name: &str| Trace::solid(label, Series::Column(name.into()));
        let length = if self.lab.is_some() { "x / l0" } else { "x" };
        charts.extend(self.equation.force.is_some().then(|| {
            Chart::new(
                "The cloud",
                ["t", length],
                Scale::Linear,
                vec![column("centre of mass", "centre_of_mass"), column("width", "width")],
            )
        }));
        charts.extend(self.steady.map(|steady| {
            Chart::new(
                "Approach to the steady state",
                ["t", "change in a unit of time"],
                Scale::Log,
                vec![column("profiles", "change"), Trace::reference("asked for", Series::Level(steady))],
            )
        }));
        let gaps = self
            .densities(self.parts(&state.f).0)
            .into_iter()
            .enumerate()
            .map(|(cell, rho)| Some((rho - euler(self.extent.x(cell))?.rho).abs() / self.extent.cells as f64));
        Findings {
            charts,
            error_against_euler: gaps.sum(),
            maps: vec![self.phase_space(state, &axes)],
            ..Findings::default()
        }
    }
}
