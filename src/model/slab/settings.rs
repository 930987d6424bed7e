//! The settings of a slab.

use crate::model::velocity::settings::VOLUME;
use crate::settings::topic::{Fallback, Selection, Topic, Usage};
use crate::settings::{Group, Key};

macro_rules! slab_settings {
    ($($earlier:tt)*) => { crate::settings::add_table! { $($earlier)*
        Slab "Transport in a slab" {
            /// Cells along x, which turn transport on; arrays then have this many states
            cells "NX": usize = values::count;
            /// The slab spans −X/2 to X/2
            length "X": f64 = values::positive, unit Length, rule "a profile's span, or 1 in the code's unit";
            /// periodic, specular, diffuse or open; left, then right
            boundary "KIND[,KIND]": [slab::Boundary; 2] = slab::boundaries, default [slab::Boundary::Periodic; 2];
            /// The temperature of diffuse walls
            wall_temperature "A[,B]": Components = slab::temperatures, unit Temperature, rule "that of the gas beside each";
            /// The velocity of diffuse walls, along y
            wall_velocity "A[,B]": Components = slab::one_or_two, unit Speed, rule "0";
            /// The frequency of a harmonic trap, or one for each axis, such as 100Hz
            trap_frequency "W[,W,W]": trap::Frequencies = trap::frequencies, unit Frequency;
            /// A table with the columns x and potential
            potential "FILE.csv": table::Table = table::parse;
            /// Start in local equilibrium, from a table of x, rho, temperature and any of u_x, u_y, u_z
            profile "FILE.csv": table::Table = table::parse;
            /// For --initial trapped, the trap in which the gas has settled
            start_frequency "W": f64 = values::non_negative, unit Frequency, rule "the run's potential";
            /// Stop once the distance still to go to the steady state is this share of what drives the gas
            steady "TOL": f64 = values::positive;
            /// With --steady and a diffuse wall, solve for that state; off follows the true transient
            accelerate "on|off": Switch = values::switch, rule "on, unless there are snapshots";
        }
    } };
}
pub(crate) use slab_settings;

pub(super) const TOPIC: Topic = Topic {
    name: "slabs",
    summary: "Transport along one axis, with walls and potentials (--cells)",
    introduction: "--cells gives a gas a place x as well as a velocity, so that it flows between two ends.",
    examples: &["--case sod", "--cells 16 --dim 2 --scheme frames --boundary diffuse --wall-velocity -0.1,0.1 --t-end 1"],
    page: "docs/transport.md",
    settings: Selection {
        groups: &[
            Group::Gas,
            Group::Laboratory,
            Group::Grid,
            Group::Start,
            Group::Time,
            Group::Operator,
            Group::Slab,
            Group::Output,
        ],
        without: &[Key::rescale, Key::tolerance, Key::stepper, Key::conserve, Key::shortcuts],
        own: &[
            Usage::of(Key::collision_scale).means("C", "The inverse of the Knudsen number; 0 for free flight"),
            Usage::of(Key::centre).or(Fallback::Rule("0, or half a node beside it between diffuse walls")),
            Usage::of(Key::initial).means(
                "STATE",
                "maxwellian, quantum-maxwellian, ball, bkw or a radial table, in every cell; trapped, for the equilibrium \
                 in a potential; or an array with a state for each cell",
            ),
            Usage::of(Key::dt).or(Fallback::Rule("the longest that is stable")),
            Usage::of(Key::scheme).means("NAME", "spectral, direct or frames"),
            Usage::of(Key::trap_frequency).means("W", "The potential W²x²/2"),
            VOLUME,
        ],
    },
};
