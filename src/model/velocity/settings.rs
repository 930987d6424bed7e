//! The settings of every gas over velocity, and those that feed or drain a homogeneous one.

use crate::settings::topic::{Selection, Topic, Usage};
use crate::settings::{Group, Key};

macro_rules! gas_settings {
    ($($earlier:tt)*) => { crate::settings::add_table! { $($earlier)*
        Gas "Gas" {
            /// bose, fermi or classical
            statistics "KIND": crate::Statistics = values::choice, default crate::Statistics::Bose;
            /// The rescaled Planck constant ħ
            hbar "H": f64 = values::non_negative, default 1.0;
            /// ħ as a multiple of the initial state's threshold ħ*
            hbar_ratio "R": f64 = values::positive;
            /// Exponent of the kernel C_Φ·|v − v*|^γ, from 0 to 1
            gamma "GAMMA": f64 = values::non_negative, rule "dim − 2";
            /// Constant of the kernel
            c_phi "C": f64 = values::positive, rule "1/2π in 2D, 1/4π in 3D";
            /// The c of ∂f/∂t = c·Q(f)
            collision_scale "C": f64 = values::non_negative, default 1.0;
        }
        Laboratory "Laboratory units (temperatures, times, speeds and lengths then need a unit)" {
            /// The atoms, such as 87Rb or 6Li; sets the mass and the statistics
            species "ATOM": crate::apparatus::isotopes::Isotope = species::parse;
            /// The mass of an atom, such as 86.909u, in place of --species
            mass "M": f64 = values::positive, si_unit Mass;
            /// The s-wave scattering length, such as 100a0 or 5.3nm
            scattering_length "±A": f64 = values::finite, si_unit Length;
            /// The number density, such as 1e14cm-3; for fermions, of each of two spin states
            density "N": f64 = values::positive, si_unit Density;
            /// Take the cross-section σ/(1 + k²a²)
            unitarity "on|off": Switch = values::switch, default Switch::Off;
        }
        Grid "Grid" {
            /// Velocity dimensions, 2 or 3
            dim "D": usize = values::count, default 3;
            /// Nodes on each axis: even, with prime factors 2, 3 and 5
            n "N": usize = values::count, default 32, rule "or more for a wide mixture";
            /// Half the side of the box, L
            half_width "L": f64 = values::positive, unit Speed, rule "from the moments";
            /// Centre of the box
            centre "A,B[,C]": Components = values::list, unit Speed, rule "0, or the mean velocity under rescaling";
            /// off, paper (box L/√T) or thermal (box L·√θ)
            rescale "MODE": values::Rescale = values::choice, default values::Rescale::Off;
        }
        Start "Start" {
            /// maxwellian, quantum-maxwellian, ball, bkw, an array (.npy, .npz, or text in 2D), or a CSV table of speed, k or energy against f, occupancy or n_k
            initial "STATE": values::Initial = values::initial, rule "maxwellian";
            /// The array to take from a .npz file that has several
            array "NAME": String = values::words;
            /// How an array was sampled: periodic, ends as by linspace(-L, L, n), or centres of cells
            nodes "KIND": values::Nodes = values::nodes, default values::Nodes::Periodic;
            /// Mass
            rho "RHO": f64 = values::positive, default 1.0;
            /// Temperature, or one for each axis; a ball has the energy dim·T/2
            temperature "T[,T,T]": values::Temperature = values::temperature, unit Temperature,
                default values::Temperature::Round(1.0);
            /// Mean velocity
            velocity "A,B[,C]": Components = values::list, unit Speed, rule "0";
            /// The time on the BKW solution at which to start
            bkw_time "T": f64 = values::non_negative, rule "0 in 2D, 5.5 in 3D";
            /// A sum of Maxwellians as the start, such as [{"rho": 0.5, "temperature": 1, "velocity": [1, 0, 0]}]
            mixture "LIST": Vec<values::Component>, from_json config::mixture;
        }
    } };
}
pub(crate) use gas_settings;

macro_rules! drive_settings {
    ($($earlier:tt)*) => { crate::settings::add_table! { $($earlier)*
        Drive "Sources and losses" {
            /// Add S(v) to ∂f/∂t: a radial table with the column rate, or an array
            source "FILE": table::Table = table::parse;
            /// Take γ(v)·f from ∂f/∂t: a radial table with the column rate, or an array
            loss "FILE": table::Table = table::parse;
            /// Add D·Δf to ∂f/∂t, with the Laplacian in velocity
            heating "D": f64 = values::non_negative, unit Diffusion;
        }
    } };
}
pub(crate) use drive_settings;

/// The volume, as a gas over velocity takes it.
pub(crate) const VOLUME: Usage = Usage::of(Key::volume)
    .under(Group::Laboratory)
    .means("V", "The volume of the gas that a table of n_k describes, such as 2e4um3");

pub(crate) const DRIVES: Topic = Topic {
    name: "drives",
    summary: "Sources, losses and heating of a homogeneous gas",
    introduction: "These flags feed or drain a homogeneous gas. The gas itself takes those of `bne-gpu help gases`, or \
                   with --scheme graded those of `bne-gpu help condensation`.",
    examples: &["--case cascade", "--dim 2 --statistics classical --heating 0.01 --lifetime 20 --t-end 2"],
    page: "docs/driven.md",
    settings: Selection {
        groups: &[Group::Drive],
        without: &[],
        own: &[
            Usage::of(Key::lifetime).under(Group::Drive).means("T", "Lose every atom at one over this time"),
            Usage::of(Key::depth)
                .under(Group::Drive)
                .means("U", "Lose at once every atom whose kinetic energy is above this"),
            Usage::of(Key::steady)
                .under(Group::Drive)
                .means("TOL", "Stop once the distance still to go to the steady state is below this"),
        ],
    },
};
