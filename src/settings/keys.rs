//! Groups of settings, from which each model lists those that it takes.

/// Those that every run has.
pub(crate) const RUN_KEYS: [&str; 15] = [
    "t_end",
    "dt",
    "tolerance",
    "stepper",
    "backend",
    "precision",
    "adapter",
    "threads",
    "max_buffer_mib",
    "out",
    "snapshot_every",
    "snapshot_times",
    "checkpoint_every",
    "vtk",
    "force",
];

/// Those of every gas over velocity.
pub(crate) const GAS_KEYS: [&str; 26] = [
    "statistics",
    "hbar",
    "hbar_ratio",
    "gamma",
    "c_phi",
    "collision_scale",
    "species",
    "mass",
    "scattering_length",
    "density",
    "volume",
    "unitarity",
    "dim",
    "n",
    "half_width",
    "centre",
    "rescale",
    "initial",
    "mixture",
    "array",
    "nodes",
    "rho",
    "temperature",
    "velocity",
    "bkw_time",
    "scheme",
];

/// Those that only the schemes on a uniform grid use.
pub(crate) const UNIFORM_KEYS: [&str; 8] =
    ["directions", "sphere_rule", "radial_nodes", "shortcuts", "radius", "kernel_tolerance", "conserve", "symmetry"];

/// Those that only `graded` uses.
pub(crate) const GRADED_KEYS: [&str; 5] = ["condensate", "atoms", "harmonics", "grading", "hottest"];

/// Those that only a slab has.
pub(crate) const SLAB_KEYS: [&str; 11] = [
    "cells",
    "length",
    "boundary",
    "wall_temperature",
    "wall_velocity",
    "trap_frequency",
    "potential",
    "profile",
    "start_frequency",
    "steady",
    "accelerate",
];

/// Those of a trap. It shares none of the groups above.
pub(crate) const TRAP_KEYS: [&str; 20] = [
    "species",
    "mass",
    "statistics",
    "scattering_length",
    "atoms",
    "temperature",
    "initial",
    "trap",
    "trap_frequency",
    "volume",
    "depth",
    "beams",
    "polarizability",
    "gravity",
    "ramp",
    "ramp_shape",
    "lifetime",
    "three_body",
    "mean_field",
    "splines",
];

/// Those that feed or drain a homogeneous gas.
pub(crate) const DRIVE_KEYS: [&str; 5] = ["source", "loss", "heating", "lifetime", "depth"];
