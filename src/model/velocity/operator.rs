//! From settings to a collision operator on a uniform grid, and back.

use super::start;
use super::start::power_law;
use crate::collision::kernel::Kernel;
use crate::collision::scheme::Scheme;
use crate::collision::spec::OperatorSpec;
use crate::error::Result;
use crate::physics::gas::Gas;
use crate::physics::grid::Grid;
use crate::physics::moments::Moments;
use crate::settings::values::{Radius, Switch};
use crate::settings::{Key, Note, Settings, default};
use crate::text;

/// Drops the settings that this operator does not have.
pub(crate) fn drop_unused(settings: &mut Settings, spec: &OperatorSpec, notes: &mut Vec<Note>) {
    let dim = spec.grid.dim();
    for (key, is_unused, reason) in [
        (Key::sphere_rule, dim == 2, "angles are uniform in 2D"),
        (Key::adapt_directions, spec.scheme == Scheme::Direct, "--scheme direct keeps one rule"),
        (Key::radial_nodes, spec.radial_count().is_none(), "only --scheme spectral has them"),
        (
            Key::shortcuts,
            !spec.has_shortcuts(),
            "only spectral has them, for a homogeneous quantum gas of 3D hard spheres",
        ),
        (Key::radius, spec.scheme == Scheme::Frames, "--scheme frames truncates nothing"),
        (Key::kernel_tolerance, spec.kernel.constant(dim).is_some(), "this kernel needs no split"),
    ] {
        if is_unused {
            settings.drop_unused(&[key], reason, notes);
        }
    }
}

/// The operator that the settings ask for.
pub(crate) fn from_settings(settings: &Settings, grid: Grid, gas: Gas) -> Result<OperatorSpec> {
    let defaults = OperatorSpec::new(grid, gas, settings.scheme.unwrap_or(default::scheme));
    let (gamma, c_phi) = power_law(settings, grid.dim());
    let spec = OperatorSpec {
        kernel: settings
            .unitary_range()
            .map_or(Kernel::PowerLaw { gamma, c_phi }, |range| Kernel::Unitary { c_phi, range }),
        directions: settings.directions.unwrap_or(defaults.directions),
        adapt_directions: settings
            .adapt_directions
            .map_or(settings.directions.is_none(), |switch| switch == Switch::On),
        sphere_rule: settings.sphere_rule.unwrap_or(defaults.sphere_rule),
        radial_nodes: settings.radial_nodes.unwrap_or(defaults.radial_nodes),
        shortcuts: settings.shortcuts.map_or(settings.radial_nodes.is_none(), |switch| switch == Switch::On),
        radius: match settings.radius {
            Some(Radius::Length(radius)) => radius,
            Some(Radius::Paper) => OperatorSpec::paper_radius(grid.half_width()),
            None => defaults.radius,
        },
        kernel_tolerance: settings.kernel_tolerance.unwrap_or(defaults.kernel_tolerance),
        ..defaults
    };
    spec.validate()?;
    Ok(spec)
}

/// Writes the operator's choices into the settings.
pub(crate) fn record(settings: &mut Settings, spec: &OperatorSpec) {
    let dim = spec.grid.dim();
    *settings = Settings {
        scheme: Some(spec.scheme),
        directions: Some(spec.direction_count()),
        adapt_directions: (spec.scheme != Scheme::Direct).then_some(if spec.adapt_directions {
            Switch::On
        } else {
            Switch::Off
        }),
        sphere_rule: (dim == 3).then_some(spec.sphere_rule),
        radial_nodes: spec.radial_count(),
        shortcuts: spec.has_shortcuts().then_some(if spec.shortcuts { Switch::On } else { Switch::Off }),
        radius: settings.radius.or((spec.scheme != Scheme::Frames).then_some(Radius::Length(spec.radius))),
        kernel_tolerance: spec.kernel.constant(dim).is_none().then_some(spec.kernel_tolerance),
        ..std::mem::take(settings)
    };
}

/// The gas, the grid and the operator, a line each, and then any symmetry.
pub(crate) fn describe(settings: &Settings, spec: &OperatorSpec, moments: &Moments) -> Vec<String> {
    let OperatorSpec { grid, gas, scheme, symmetry, .. } = spec;
    let directions = spec.direction_count();
    let mut operator = format!("operator  {}, {directions} directions", text::name_of(scheme));
    if spec.follows_state() {
        operator += " or as many as a state needs";
    }
    if let Some(count) = spec.radial_count() {
        let bound = if spec.takes_shortcuts() { "up to " } else { "" };
        operator += &format!(", {bound}{count} radial nodes");
    }
    if *scheme != Scheme::Frames {
        operator += &format!(", radius {}", text::number(spec.radius));
    }
    if settings.unitary_range().is_some() {
        operator += ", cross-section σ/(1 + k²a²)";
    }
    if spec.relative_form().is_some() {
        operator += ", over the relative velocity";
    }
    let mut lines = vec![
        start::describe_gas(settings, *gas, grid.dim(), moments),
        format!("grid      {}", grid.describe()),
        operator,
    ];
    if symmetry.order() > 1 {
        let group = symmetry.describe(grid.dim());
        let left = spec.own_directions().len();
        lines.push(format!("symmetry  {group}, so {left} of the {directions} directions are evaluated"));
    }
    lines
}
