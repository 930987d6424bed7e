//! The settings of a collision operator on a uniform grid.

use crate::model::velocity::settings::VOLUME;
use crate::settings::Group;
use crate::settings::topic::{Selection, Topic};

macro_rules! operator_settings {
    ($($earlier:tt)*) => { crate::settings::add_table! { $($earlier)*
        Operator "Collision operator" {
            /// Keep mass, momentum and energy to round-off
            conserve "on|off": Switch = values::switch, default Switch::On;
            /// spectral, direct, frames, or graded for condensation
            scheme "NAME": crate::Scheme = values::choice, default crate::Scheme::Spectral;
            /// Use the smallest rule with at least P directions
            directions "P": usize = values::count, rule "by the scheme and the grid";
            /// Take more directions while the state needs them, as clouds that collide do
            adapt_directions "on|off": Switch = values::switch, rule "on, unless --directions is given";
            /// lebedev, fejer, or the paper's rectangle
            sphere_rule "RULE": crate::SphereRule = values::choice, rule "lebedev; fejer for frames";
            /// Radial nodes of spectral
            radial_nodes "M": usize = values::count, rule "3n/8, and at least 16";
            /// In 3D, spectral takes only the radial nodes and the transforms that each state needs
            shortcuts "on|off": Switch = values::switch, rule "on, unless --radial-nodes is given";
            /// Truncation radius in velocity units, or the word paper
            radius "R": values::Radius = values::radius, unit Speed, rule "0.8·L";
            /// Error to which a kernel with γ ≠ dim − 2 is split into products
            kernel_tolerance "TOL": f64 = values::positive, rule "1e-7";
            /// auto evaluates one of each set of directions that the start's swaps and mirrors of axes make alike
            symmetry "auto|off": values::Symmetry = values::symmetry, default values::Symmetry::Auto;
        }
    } };
}
pub(crate) use operator_settings;

pub(super) const TOPIC: Topic = Topic {
    name: "gases",
    summary: "A homogeneous gas on a velocity grid",
    introduction: "A homogeneous gas of bosons, fermions or classical particles relaxes on a grid of velocities. This is \
                   the run that no flag needs to ask for.",
    examples: &[
        "--statistics fermi --dim 2 --hbar-ratio 0.5 --temperature 1.2,0.8 --scheme frames",
        "--species 87Rb --scattering-length 100a0 --density 1e13cm-3 --temperature 300nK --t-end 5ms",
    ],
    page: "docs/usage.md",
    settings: Selection {
        groups: &[
            Group::Gas,
            Group::Laboratory,
            Group::Grid,
            Group::Start,
            Group::Time,
            Group::Operator,
            Group::Output,
        ],
        without: &[],
        own: &[VOLUME],
    },
};
