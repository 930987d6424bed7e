//! The settings that every run has, whatever its model.

use super::Group;
use super::topic::{Selection, Topic};

/// The groups that the tables of this file declare.
pub(crate) const GROUPS: [Group; 3] = [Group::Time, Group::Device, Group::Output];

macro_rules! time_settings {
    ($($earlier:tt)*) => { crate::settings::add_table! { $($earlier)*
        Time "Time" {
            /// Final time; 0 previews the start
            t_end "T": f64 = values::non_negative, unit Time, default 5.0, rule "in the code's unit";
            /// Fixed time step
            dt "DT": f64 = values::positive, unit Time, rule "adaptive";
            /// Error allowed in an adaptive step, relative to max f
            tolerance "TOL": f64 = values::positive, default 1e-3;
            /// etdrk3, euler, ssprk2 or ssprk3
            stepper "NAME": values::Stepper = values::choice, rule "etdrk3; ssprk2 with --dt";
        }
    } };
}
pub(crate) use time_settings;

macro_rules! machine_settings {
    ($($earlier:tt)*) => { crate::settings::add_table! { $($earlier)*
        Device "Device" {
            /// auto (a hardware GPU for a large job, else the CPU), cpu or gpu
            backend "WHERE": values::Backend = values::choice, default values::Backend::Auto;
            /// f32 or f64
            precision "TYPE": crate::gpu::precision::Precision = values::choice,
                rule "f64 on the CPU; f32 on a GPU, unless the tolerance is below 1e-5";
            /// Index, or part of the name, of a GPU that the devices command lists
            adapter "GPU": String = values::words, rule "the discrete card with the most memory";
            /// CPU threads
            threads "K": usize = values::count, rule "every core";
            /// Largest GPU buffer; lower it on a card with little memory
            max_buffer_mib "MIB": f64 = values::positive, rule "the most that is allowed, 1024";
        }
        Output "Output" {
            /// Where to write
            out "PATH": PathBuf = values::path, rule "a new folder under runs/";
            /// Save the state every so many steps
            snapshot_every "STEPS": usize = values::count, rule "never";
            /// Land on these times, and save the state there
            snapshot_times "A,B,…": Components = values::times, unit Time;
            /// Checkpoint every so many steps
            checkpoint_every "STEPS": usize = values::count, rule "every minute";
            /// Also save each state as VTK image data, for ParaView
            vtk "on|off": Switch = values::switch, bare "on";
            /// Replace earlier results
            force "on|off": Switch = values::switch, bare "on";
        }
    } };
}
pub(crate) use machine_settings;

pub(crate) const DEVICES: Topic = Topic {
    name: "devices",
    summary: "The GPU or the CPU, precision and threads",
    introduction: "These flags say where a run of any kind is computed. Condensation and traps run on the CPU, in f64. \
                   `bne-gpu devices` lists the GPUs.",
    examples: &["--case bkw2d --backend gpu --precision f32", "--case bose3d --n 32 --backend cpu --threads 2"],
    page: "docs/devices.md",
    settings: Selection { groups: &[Group::Device], without: &[], own: &[] },
};
