//! The settings of the graded scheme.

use crate::settings::topic::{Fallback, Selection, Topic, Usage};
use crate::settings::{Group, Key};

macro_rules! graded_settings {
    ($($earlier:tt)*) => { crate::settings::add_table! { $($earlier)*
        Graded "Condensation" {
            /// Give bosons a ground mode; with off, a run ends at its blow-up
            condensate "on|off": Switch = values::switch, default Switch::On;
            /// The number of atoms, which sets the size of the ground mode: 1e3 to 1e20
            atoms "N": f64 = values::positive, default 1e12, rule "or those in --volume";
            /// The highest degree of spherical harmonics: even, up to 16
            harmonics "L": usize = values::whole, rule "from the start";
            /// The spacing of the radial knots, from 0.02 to 0.4; lower is finer
            grading "DU": f64 = values::positive, rule "0.2, or from the gas";
            /// The highest temperature that the basis must hold, for a driven gas
            hottest "T": f64 = values::positive, unit Temperature, rule "from the drive and --t-end";
        }
    } };
}
pub(crate) use graded_settings;

/// The default tolerance of a step.
pub(super) const TOLERANCE: f64 = 1e-6;

pub(super) const TOPIC: Topic = Topic {
    name: "condensation",
    summary: "A homogeneous Bose gas through condensation (--scheme graded)",
    introduction: "--scheme graded follows a 3D gas of hard spheres in a basis that is fine at low speeds, so that a \
                   condensate can grow. Its grid only says how states are read and written.",
    examples: &["--case bec3d", "--scheme graded --hbar-ratio 1.5 --atoms 1e6 --t-end 1"],
    page: "docs/condensation.md",
    settings: Selection {
        groups: &[Group::Gas, Group::Laboratory, Group::Grid, Group::Start, Group::Time, Group::Graded, Group::Output],
        without: &[Key::gamma, Key::unitarity, Key::dim, Key::rescale, Key::dt, Key::stepper],
        own: &[
            Usage::of(Key::scheme)
                .under(Group::Graded)
                .means("NAME", "graded, which asks for this kind of run")
                .or(Fallback::None),
            Usage::of(Key::c_phi).or(Fallback::Rule("1/4π")),
            Usage::of(Key::n)
                .means("N", "Nodes on each axis of the states that are written")
                .or(Fallback::Number(crate::settings::default::n as f64)),
            Usage::of(Key::centre).or(Fallback::Number(0.0)),
            Usage::of(Key::bkw_time).or(Fallback::Rule("5.5")),
            Usage::of(Key::tolerance)
                .means("TOL", "Error allowed in a step, relative to f itself")
                .or(Fallback::Number(TOLERANCE)),
            Usage::of(Key::volume)
                .under(Group::Laboratory)
                .means("V", "The volume of the gas, such as 2e4um3; it sets --atoms, and a table of n_k needs it"),
        ],
    },
};
