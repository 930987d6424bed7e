//! The settings of a gas in a trap.

use crate::settings::topic::{Fallback, Selection, Topic, Usage};
use crate::settings::{Group, Key};

macro_rules! trap_settings {
    ($($earlier:tt)*) => { crate::settings::add_table! { $($earlier)*
        Trap "Trap" {
            /// harmonic, box, or beams for the laser beams that a config lists
            trap "KIND": trap::TrapKind = values::choice;
            /// The energy above which atoms leave a harmonic trap or a box, such as 12uK
            depth "U": f64 = values::positive, unit Temperature;
            /// The volume of a box, such as 2e4um3
            volume "V": f64 = values::positive, si_unit Volume;
            /// A table of t and any of depth, frequency, frequency_x…, power, power_1… and scattering_length, with units
            ramp "FILE.csv": table::Table = table::parse;
            /// linear or exponential, between the rows of a ramp
            ramp_shape "SHAPE": crate::apparatus::ramp::RampShape = values::choice,
                default crate::apparatus::ramp::RampShape::Linear;
            /// The polarizability of the atoms in the beams' light, such as 687.3au
            polarizability "±A": f64 = values::finite, si_unit Polarizability, rule "from an alkali's D lines";
            /// Whether the atoms in beams have weight
            gravity "on|off": Switch = values::switch, default Switch::On;
            /// Lose every atom at one over this time, such as 20s
            lifetime "T": f64 = values::positive, unit Time, rule "no loss";
            /// The coefficient L3 of three-body loss in the thermal gas, such as 4e-29cm6/s
            three_body "L3": f64 = values::non_negative, si_unit ThreeBody, rule "no loss";
            /// Whether a condensate repels itself and the other atoms
            mean_field "on|off": Switch = values::switch, default Switch::On, rule "but a box has none";
            /// The splines that hold the occupancy: 7 to 64; more is finer
            splines "K": usize = values::count,
                rule "13, or 15 for fermions; in beams 17, or 16 for bosons; for N bosons in a box 12 + 1.5·log10 N";
            /// Up to four laser beams, such as [{"power": "3W", "waist": "50um", "wavelength": "1064nm", "direction": "x", "focus": "0,0,5um"}]
            beams "LIST": Vec<trap::Beam>, from_json config::beams;
        }
    } };
}
pub(crate) use trap_settings;

/// The default tolerance of a step.
pub(super) const TOLERANCE: f64 = 1e-7;

pub(crate) const TOPIC: Topic = Topic {
    name: "traps",
    summary: "Evaporation from a 3D trap, in laboratory units (--trap)",
    introduction: "--trap follows a gas in a harmonic trap, a box or laser beams through a ramp. It needs --species, \
                   --scattering-length, --atoms and --temperature. A harmonic trap also needs --trap-frequency and --depth, \
                   and a box --volume and --depth, unless a ramp has them. Every quantity needs its unit.",
    examples: &[
        "--case evaporate",
        "--trap harmonic --species 87Rb --scattering-length 100a0 --atoms 1e6 --temperature 2uK --trap-frequency 100Hz \
         --depth 10uK --t-end 1s",
    ],
    page: "docs/traps.md",
    settings: Selection {
        groups: &[Group::Trap, Group::Output],
        without: &[],
        own: &[
            Usage::of(Key::statistics)
                .means("KIND", "bose or fermi, beside --mass; or classical, which keeps the species' cross-section")
                .or(Fallback::Rule("that of --species")),
            Usage::of(Key::species).under(Group::Gas),
            Usage::of(Key::mass).under(Group::Gas),
            Usage::of(Key::scattering_length).under(Group::Gas),
            Usage::of(Key::initial)
                .means("STATE", "trapped, for the equilibrium in the trap; or maxwellian, for the classical form")
                .or(Fallback::Rule("trapped")),
            Usage::of(Key::temperature).means("T", "The first temperature, such as 2uK").or(Fallback::None),
            Usage::of(Key::t_end)
                .means("T", "Final time, such as 3s; 0 previews the start")
                .or(Fallback::Rule("the end of the ramp; 5s with none")),
            Usage::of(Key::tolerance)
                .means("TOL", "Error allowed in a step, relative to the occupancy")
                .or(Fallback::Number(TOLERANCE)),
            Usage::of(Key::atoms)
                .under(Group::Start)
                .means("N", "The first number of atoms, from 10 to 1e15; for fermions, of each of two spin states")
                .or(Fallback::None),
            Usage::of(Key::trap_frequency).under(Group::Trap),
        ],
    },
};
