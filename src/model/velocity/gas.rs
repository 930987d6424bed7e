//! A gas on a velocity grid, as the library's `Simulation` and the limit state's solver see it.

use super::diagnostics::Diagnostics;
use crate::model::state::State;
use crate::model::warnings::Warnings;
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::physics::moments::Moments;
use crate::physics::resample::Axis;
use crate::settings::lab::Lab;
use crate::settings::{Key, Settings};
use crate::text;

/// The condensed share from which a homogeneous gas that attracts itself is warned of its collapse.
const COLLAPSING_SHARE: f64 = 1e-3;

/// What is known of a gas over velocity before its first step.
pub(crate) struct GasOutline {
    /// The velocity box at the start.
    pub grid: Grid,
    /// The moments of the start as the model holds it.
    pub moments: Moments,
    pub limit: Equilibrium,
    /// Whether the gas tends to `limit`. Walls, potentials and sources lead it elsewhere.
    pub settles: bool,
    /// How often a particle of thermal speed collides.
    pub collision_rate: f64,
    /// Why the start may not be the gas that was asked for.
    pub start_warnings: Vec<String>,
    pub t_end: f64,
    /// The units of a run in a laboratory's terms.
    pub lab: Option<Lab>,
    /// The volume that the gas fills in the laboratory, in cubic metres, if it is given.
    pub volume: Option<f64>,
    /// Whether the cross-section falls with speed, as `--unitarity on` has it.
    pub is_unitary: bool,
    /// Whether the scattering length is negative.
    pub attracts: bool,
}

pub(crate) trait GasOnGrid {
    fn gas_outline(&self) -> &GasOutline;

    /// The box of a state.
    fn grid(&self, _state: &State) -> Grid {
        self.gas_outline().grid
    }

    fn diagnostics(&self, state: &State) -> Diagnostics;
}

/// The axes v_x, v_y and any v_z of a box.
pub(crate) fn velocity_axes(grid: &Grid) -> Vec<Axis> {
    let mut axes = Vec::new();
    for (name, centre) in ["v_x", "v_y", "v_z"].into_iter().zip(grid.centre()).take(grid.dim()) {
        let nodes = (0..grid.n()).map(|index| grid.offset(index) + centre).collect();
        axes.push(Axis { name: name.to_owned(), spacing: grid.spacing(), nodes, is_periodic: true });
    }
    axes
}

impl GasOutline {
    /// The outline of a closed gas with a sound start.
    pub fn new(settings: &Settings, grid: Grid, moments: Moments, limit: Equilibrium, collision_rate: f64) -> Self {
        Self {
            grid,
            moments,
            limit,
            settles: !settings.is_driven(),
            volume: settings.in_si(Key::volume),
            collision_rate,
            start_warnings: Vec::new(),
            t_end: settings.t_end.unwrap_or(f64::INFINITY),
            lab: settings.lab.clone(),
            is_unitary: settings.unitary_range().is_some(),
            attracts: settings.in_si(Key::scattering_length).is_some_and(|length| length < 0.0),
        }
    }

    /// The start as it is evolved, and its limit. `density` is the words for ρ.
    pub fn describe(&self, density: String) -> Vec<String> {
        // Digits below a millionth of the thermal speed are the grid's.
        let unit = 10_f64.powf((0.5 * self.moments.energy.log10()).floor() - 6.0);
        let rounded = self.moments.velocity.map(|component| (component / unit).round() * unit);
        let velocity = text::vector(&rounded[..self.grid.dim()]);
        let energy = text::number(self.moments.energy);
        let collisions = if self.collision_rate > 0.0 {
            format!("collision time {}", text::number(1.0 / self.collision_rate))
        } else {
            "no collisions".to_owned()
        };
        let mut lines = vec![format!("start     {density}, u = {velocity}, e = {energy}, {collisions}")];
        if self.settles {
            lines.push(format!("limit     {}", self.describe_limit()));
        }
        lines
    }

    fn describe_limit(&self) -> String {
        let mut words = text::tag(&self.limit.regime);
        if let Some(temperature) = self.limit.temperature {
            let temperature = match &self.lab {
                Some(lab) => lab.temperature(temperature),
                None => text::number(temperature),
            };
            words += &format!(", T = {temperature}");
        }
        if let Some(fugacity) = self.limit.fugacity {
            words += &format!(", z = {}", text::number(fugacity));
        }
        if self.limit.condensate_mass > 0.0 {
            words += &format!(", m0 = {}", text::number(self.limit.condensate_mass));
        }
        words
    }

    /// Warns if the start that is evolved is not quite the one that was asked for.
    pub fn check_start(&self, t: f64, warnings: &mut Warnings) {
        let has_any = !self.start_warnings.is_empty();
        warnings.check("start-misread", t, || has_any.then(|| self.start_warnings.join(". Also, ")));
    }

    /// Warns if collisions are too fast for a constant cross-section.
    pub fn check_cross_section(&self, row: &Diagnostics, warnings: &mut Warnings) {
        if let Some(lab) = &self.lab
            && !self.is_unitary
        {
            warnings.check("unitarity", row.t, || lab.beyond_s_wave(row.moments.energy));
        }
        if self.attracts && row.condensate_mass > COLLAPSING_SHARE * row.moments.mass {
            let message = format!(
                "by t = {} a condensate has formed, which a negative scattering length makes collapse. The equation has no \
                 mean field, so it lets the condensate grow on; trust only the time before",
                text::number(row.t)
            );
            warnings.raise("collapsed", row.t, message);
        }
    }
}
