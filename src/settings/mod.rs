//! Every setting, declared once for the command line, the config reader and `config.json`.

pub(crate) mod cases;
pub(crate) mod config;
mod derived;
pub(crate) mod keys;
pub(crate) mod lab;
mod layers;
pub(crate) mod slab;
pub(crate) mod species;
pub(crate) mod table;
pub(crate) mod trap;
pub(crate) mod units;
pub(crate) mod values;

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Serialize;

use self::slab::Boundary;
use self::species::Species;
use self::table::Table;
use self::trap::{Beam, Frequencies, RampShape, TrapKind};
use self::units::Dimension;
use self::values::{
    Backend, Component, Components, Initial, Nodes, Radius, Rescale, Stepper, Switch, Symmetry, Temperature,
};
use crate::collision::directions::SphereRule;
use crate::collision::scheme::Scheme;
use crate::error::{Result, bad_input};
use crate::gpu::precision::Precision;
use crate::physics::gas::Statistics;
use crate::text;

/// The version of configs, run folders and checkpoints that this build writes.
pub(crate) const FORMAT_VERSION: usize = 3;

/// A setting that was given and has no effect.
#[derive(Clone, Debug)]
pub(crate) struct Note {
    pub key: &'static str,
    pub reason: &'static str,
}

impl std::fmt::Display for Note {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{} has no effect: {}", text::flag(self.key), self.reason)
    }
}

macro_rules! settings {
    ($($group:literal {
        $(#[doc = $help:literal] $name:ident $value:literal: $kind:ty = $parse:expr $(=> $dimension:ident)? $(, $bare:literal)?;)*
    })*) => {
        /// The settings of a run, under the names of the config keys. What is not set takes its default.
        #[derive(Clone, Debug, Default, PartialEq, Serialize)]
        pub struct Settings {
            $($(
                #[serde(skip_serializing_if = "Option::is_none")]
                pub(crate) $name: Option<$kind>,
            )*)*
            #[serde(skip_serializing_if = "Option::is_none")]
            pub(crate) mixture: Option<Vec<Component>>,
            #[serde(skip_serializing_if = "Option::is_none")]
            pub(crate) beams: Option<Vec<Beam>>,
            #[serde(skip_serializing_if = "Option::is_none")]
            pub(crate) description: Option<String>,
            /// The name of the model that was run. It marks the config that a run has written of itself.
            #[serde(skip_serializing_if = "Option::is_none")]
            pub(crate) model: Option<String>,
            /// The values that have a unit, as typed. In a config they take the place of the fields.
            #[serde(flatten)]
            pub(crate) measures: BTreeMap<String, String>,
            /// The values that the program chose, and which it chooses again for another problem.
            #[serde(skip_serializing_if = "serde_json::Map::is_empty")]
            pub(crate) derived: serde_json::Map<String, serde_json::Value>,
            /// The grid and the drift of the settings beneath an initial file. What the file turns
            /// out to be decides which of them hold.
            #[serde(skip)]
            pub(crate) inherited: Option<Box<Settings>>,
            /// The run is one of many in a search, and may cut corners that no setting names.
            #[serde(skip)]
            pub(crate) is_rough: bool,
            /// The units, once any measures are converted.
            #[serde(skip)]
            pub(crate) lab: Option<lab::Lab>,
        }

        /// The settings as they are typed.
        #[derive(clap::Args)]
        #[command(about = None, long_about = None)]
        struct Flags {
            $($(
                #[doc = $help]
                #[arg(long, value_name = $value, help_heading = $group, verbatim_doc_comment)]
                #[arg(value_parser = |typed: &str| Settings::default().take(stringify!($name), typed).unwrap_or(Ok(())).map(|()| typed.to_owned()))]
                #[arg(allow_hyphen_values = $value.contains([',', '±']), allow_negative_numbers = true)]
                $(#[arg(num_args = 0..=1, require_equals = true, default_missing_value = $bare)])?
                $name: Option<String>,
            )*)*
        }

        /// The keys that are also flags.
        const KEYS: &[&str] = &[$($(stringify!($name),)*)*];

        impl Settings {
            /// What kind of unit a key may have.
            pub(crate) fn dimension(key: &str) -> Option<Dimension> {
                match key {
                    $($($(stringify!($name) => Some(Dimension::$dimension),)?)*)*
                    _ => None,
                }
            }

            /// `None` if there is no such key.
            fn parse_into(&mut self, key: &str, typed: &str) -> Option<values::Parsed<()>> {
                match key {
                    $($(stringify!($name) => Some($parse(typed).map(|value| self.$name = Some(value))),)*)*
                    _ => None,
                }
            }

            /// Whether a key has a value in the code's units.
            fn is_filled(&self, key: &str) -> bool {
                match key {
                    $($(stringify!($name) => self.$name.is_some(),)*)*
                    _ => false,
                }
            }

            pub(crate) fn unset(&mut self, key: &str) {
                self.measures.remove(key);
                match key {
                    $($(stringify!($name) => self.$name = None,)*)*
                    _ => {}
                }
            }

            fn or(self, mut base: Self) -> Self {
                for key in self.keys() {
                    base.unset(key);
                }
                Self {
                    $($($name: self.$name.or(base.$name),)*)*
                    mixture: self.mixture.or(base.mixture),
                    beams: self.beams.or(base.beams),
                    description: self.description.or(base.description),
                    model: self.model.or(base.model),
                    measures: base.measures.into_iter().chain(self.measures).collect(),
                    derived: base.derived,
                    inherited: self.inherited.or(base.inherited),
                    is_rough: self.is_rough,
                    lab: None,
                }
            }
        }
    };
}

settings! {
    "Gas" {
        /// bose, fermi or classical [default: bose]
        statistics "KIND": Statistics = values::choice::<Statistics>;
        /// The rescaled Planck constant ħ [default: 1]
        hbar "H": f64 = values::non_negative;
        /// ħ as a multiple of the initial state's threshold ħ*
        hbar_ratio "R": f64 = values::positive;
        /// Exponent of the kernel C_Φ·|v − v*|^γ, from 0 to 1 [default: dim − 2]
        gamma "GAMMA": f64 = values::non_negative;
        /// Constant of the kernel [default: 1/2π in 2D, 1/4π in 3D]
        c_phi "C": f64 = values::positive;
        /// The c of ∂f/∂t = c·Q(f); in a slab the inverse of the Knudsen number, and 0 for free flight [default: 1]
        collision_scale "C": f64 = values::non_negative;
    }
    "Laboratory units (temperatures, times, speeds and lengths then need a unit)" {
        /// The atoms, such as 87Rb or 6Li; sets the mass and the statistics
        species "ATOM": Species = species::parse;
        /// The mass of an atom, such as 86.909u, in place of --species
        mass "M": f64 = values::positive => Mass;
        /// The s-wave scattering length, such as 100a0 or 5.3nm
        scattering_length "±A": f64 = values::finite => Length;
        /// The number density, such as 1e14cm-3; for fermions, of each of two spin states
        density "N": f64 = values::positive => Density;
        /// Take the cross-section σ/(1 + k²a²) [default: off]
        unitarity "on|off": Switch = values::switch;
    }
    "Grid" {
        /// Velocity dimensions, 2 or 3 [default: 3]
        dim "D": usize = values::count;
        /// Nodes on each axis: even, with prime factors 2, 3 and 5 [default: 32, or more for a wide mixture]
        n "N": usize = values::count;
        /// Half the side of the box, L [default: from the moments]
        half_width "L": f64 = values::positive => Speed;
        /// Centre of the box [default: 0, or the mean velocity under rescaling]
        centre "A,B[,C]": Components = values::list => Speed;
        /// off, paper (box L/√T) or thermal (box L·√θ) [default: off]
        rescale "MODE": Rescale = values::choice::<Rescale>;
    }
    "Start" {
        /// maxwellian, quantum-maxwellian, ball, bkw, trapped (in a slab), an array (.npy, .npz, or text in 2D), or a CSV table of speed, k or energy against f, occupancy or n_k [default: maxwellian]
        initial "STATE": Initial = values::initial;
        /// The array to take from a .npz file that has several
        array "NAME": String = values::words;
        /// How an array was sampled: periodic, ends as by linspace(-L, L, n), or centres of cells [default: periodic]
        nodes "KIND": Nodes = values::nodes;
        /// Mass [default: 1]
        rho "RHO": f64 = values::positive;
        /// Temperature, or one for each axis; a ball has the energy dim·T/2 [default: 1]
        temperature "T[,T,T]": Temperature = values::temperature => Temperature;
        /// Mean velocity [default: 0]
        velocity "A,B[,C]": Components = values::list => Speed;
        /// The time on the BKW solution at which to start [default: 0 in 2D, 5.5 in 3D]
        bkw_time "T": f64 = values::non_negative;
    }
    "Time" {
        /// Final time; 0 previews the start [default: 5]
        t_end "T": f64 = values::non_negative => Time;
        /// Fixed time step [default: adaptive; in a slab, the longest that is stable]
        dt "DT": f64 = values::positive => Time;
        /// Error allowed in an adaptive step, relative to max f, or for graded to f itself [default: 1e-3; 1e-6 for graded]
        tolerance "TOL": f64 = values::positive;
        /// etdrk3, euler, ssprk2 or ssprk3; graded and slabs have their own [default: etdrk3; ssprk2 with --dt]
        stepper "NAME": Stepper = values::choice::<Stepper>;
        /// Keep mass, momentum and energy to round-off [default: on]
        conserve "on|off": Switch = values::switch;
    }
    "Operator" {
        /// spectral, direct, frames, or graded for condensation [default: spectral]
        scheme "NAME": Scheme = values::choice::<Scheme>;
        /// Use the smallest rule with at least P directions
        directions "P": usize = values::count;
        /// lebedev, fejer, or the paper's rectangle [default: lebedev; fejer for frames]
        sphere_rule "RULE": SphereRule = values::choice::<SphereRule>;
        /// Radial nodes of spectral [default: 3n/8, and at least 16]
        radial_nodes "M": usize = values::count;
        /// In 3D, spectral takes only the radial nodes and the transforms that each state needs [default: on, unless --radial-nodes is given]
        shortcuts "on|off": Switch = values::switch;
        /// Truncation radius in velocity units, or the word paper [default: 0.8·L]
        radius "R": Radius = values::radius => Speed;
        /// Error to which a kernel with γ ≠ dim − 2 is split into products [default: 1e-7]
        kernel_tolerance "TOL": f64 = values::positive;
        /// auto evaluates one of each set of directions that the start's swaps and mirrors of axes make alike [default: auto]
        symmetry "auto|off": Symmetry = values::symmetry;
    }
    "Condensation (--scheme graded)" {
        /// Give bosons a ground mode; with off, a run ends at its blow-up [default: on]
        condensate "on|off": Switch = values::switch;
        /// The number of atoms in a trap. For graded it sets the size of the ground mode: 1e3 to 1e20 [default: 1e12]
        atoms "N": f64 = values::positive;
        /// The highest degree of spherical harmonics: even, up to 16 [default: from the start]
        harmonics "L": usize = values::whole;
        /// The spacing of the radial knots, from 0.02 to 0.4; lower is finer [default: 0.2, or from the gas]
        grading "DU": f64 = values::positive;
        /// The highest temperature that the basis must hold, for a driven gas [default: from the drive and --t-end]
        hottest "T": f64 = values::positive => Temperature;
    }
    "Transport in a slab" {
        /// Cells along x, which turn transport on; arrays then have this many states
        cells "NX": usize = values::count;
        /// The slab spans −X/2 to X/2 [default: a profile's span, or 1]
        length "X": f64 = values::positive => Length;
        /// periodic, specular, diffuse or open; left, then right [default: periodic]
        boundary "KIND[,KIND]": [Boundary; 2] = slab::boundaries;
        /// Of diffuse walls [default: that of the gas beside each]
        wall_temperature "A[,B]": Components = slab::temperatures => Temperature;
        /// Of diffuse walls, along y [default: 0]
        wall_velocity "A[,B]": Components = slab::one_or_two => Speed;
        /// The potential W²x²/2; for --trap harmonic, one frequency or three
        trap_frequency "W[,W,W]": Frequencies = trap::frequencies => Frequency;
        /// A table with the columns x and potential
        potential "FILE.csv": Table = table::parse;
        /// Start in local equilibrium, from a table of x, rho, temperature and any of u_x, u_y, u_z
        profile "FILE.csv": Table = table::parse;
        /// For --initial trapped, the trap in which the gas has settled [default: the run's potential]
        start_frequency "W": f64 = values::non_negative => Frequency;
        /// Stop once the distance still to go to the steady state is this share of what drives the gas
        steady "TOL": f64 = values::positive;
        /// With --steady and a diffuse wall, solve for that state; off follows the true transient [default: on, unless there are snapshots]
        accelerate "on|off": Switch = values::switch;
    }
    "Evaporation in a trap (in laboratory units, from --atoms and --temperature)" {
        /// harmonic, box, or the laser beams that a config lists
        trap "KIND": TrapKind = values::choice::<TrapKind>;
        /// The energy above which atoms are lost, such as 12uK
        depth "U": f64 = values::positive => Temperature;
        /// Of a box, or of the gas that a table of n_k describes, such as 2e4um3
        volume "V": f64 = values::positive => Volume;
        /// A table of t and any of depth, frequency, frequency_x…, power, power_1… and scattering_length, with units
        ramp "FILE.csv": Table = table::parse;
        /// linear or exponential, between the rows of a ramp [default: linear]
        ramp_shape "SHAPE": RampShape = values::choice::<RampShape>;
        /// Of the atoms in the beams' light, such as 687.3au [default: from an alkali's D lines]
        polarizability "±A": f64 = values::finite => Polarizability;
        /// Whether the atoms in beams have weight [default: on]
        gravity "on|off": Switch = values::switch;
        /// Lose every atom at one over this time, such as 20s
        lifetime "T": f64 = values::positive => Time;
        /// The L3 of the thermal gas, such as 4e-29cm6/s
        three_body "L3": f64 = values::non_negative => ThreeBody;
        /// Whether a condensate repels itself and the other atoms [default: on, except in a box]
        mean_field "on|off": Switch = values::switch;
        /// The splines that hold the occupancy: 7 to 64; more is finer [default: 13 to 21, by the trap]
        splines "K": usize = values::count;
    }
    "Sources and losses (a homogeneous gas also takes --lifetime, --depth and --steady)" {
        /// Add S(v) to ∂f/∂t: a radial table with the column rate, or an array
        source "FILE": Table = table::parse;
        /// Take γ(v)·f from it, given in the same ways
        loss "FILE": Table = table::parse;
        /// Add D·Δf, with the Laplacian in velocity
        heating "D": f64 = values::non_negative => Diffusion;
    }
    "Device" {
        /// auto (a hardware GPU if the job is large enough, else the CPU), cpu or gpu [default: auto]
        backend "WHERE": Backend = values::choice::<Backend>;
        /// f32 or f64 [default: f64 on the CPU; f32 on a GPU, unless the tolerance is below 1e-5]
        precision "TYPE": Precision = values::choice::<Precision>;
        /// Index, or part of the name, of a GPU that the devices command lists
        adapter "GPU": String = values::words;
        /// CPU threads [default: every core]
        threads "K": usize = values::count;
        /// Largest GPU buffer; lower it on a card with little memory [default: 1024]
        max_buffer_mib "MIB": f64 = values::positive;
    }
    "Output" {
        /// Where to write [default: a new folder under runs/]
        out "PATH": PathBuf = values::path;
        /// Save the state every so many steps [default: never]
        snapshot_every "STEPS": usize = values::count;
        /// Land on these times, and save the state there
        snapshot_times "A,B,…": Components = values::times => Time;
        /// Checkpoint every so many steps [default: every minute]
        checkpoint_every "STEPS": usize = values::count;
        /// Also save each state as VTK image data, for ParaView
        vtk "on|off": Switch = values::switch, "on";
        /// Replace earlier results
        force "on|off": Switch = values::switch, "on";
    }
}

impl clap::FromArgMatches for Settings {
    fn from_arg_matches(matches: &clap::ArgMatches) -> std::result::Result<Self, clap::Error> {
        let mut settings = Self::default();
        settings.update_from_arg_matches(matches)?;
        Ok(settings)
    }

    fn update_from_arg_matches(&mut self, matches: &clap::ArgMatches) -> std::result::Result<(), clap::Error> {
        for (key, typed) in KEYS.iter().filter_map(|key| Some((key, matches.try_get_one::<String>(key).ok()??))) {
            self.set_exactly(key, typed)
                .map_err(|error| clap::Error::raw(clap::error::ErrorKind::ValueValidation, error))?;
        }
        Ok(())
    }
}

impl clap::Args for Settings {
    fn augment_args(command: clap::Command) -> clap::Command {
        Flags::augment_args(command)
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Flags::augment_args_for_update(command)
    }
}

impl Settings {
    /// Whether a key is set, with a unit or without.
    pub(crate) fn has(&self, key: &str) -> bool {
        self.is_filled(key) || self.measures.contains_key(key)
    }

    /// The keys that are set.
    pub(crate) fn keys(&self) -> impl Iterator<Item = &'static str> {
        let mixture = self.mixture.is_some().then_some("mixture");
        let beams = self.beams.is_some().then_some("beams");
        KEYS.iter().copied().filter(|key| self.has(key)).chain(mixture).chain(beams)
    }

    /// Takes a value that may have a unit. `None` if there is no such key.
    fn take(&mut self, key: &str, typed: &str) -> Option<values::Parsed<()>> {
        let quantities = match Self::dimension(key).map_or(Ok(None), |dimension| units::quantities(dimension, typed)) {
            Ok(quantities) => quantities,
            Err(expected) => return Some(Err(expected)),
        };
        self.unset(key);
        let Some(quantities) = quantities else { return self.parse_into(key, typed) };
        // The numbers must suit the key whatever their unit is.
        let numbers: Vec<String> = quantities.iter().map(|quantity| quantity.number.to_string()).collect();
        let checked = Self::default().parse_into(key, &numbers.join(","))?;
        if checked.is_ok() {
            self.measures.insert(key.to_owned(), typed.trim().to_owned());
        }
        Some(checked)
    }

    pub(crate) fn unset_all(&mut self, keys: &[&str]) {
        for key in keys {
            self.unset(key);
        }
    }

    /// These settings, with only one key left.
    pub(crate) fn only(&self, key: &str) -> Self {
        let mut only = Self {
            mixture: None,
            beams: None,
            description: None,
            model: None,
            derived: Default::default(),
            inherited: None,
            lab: None,
            ..self.clone()
        };
        for other in KEYS.iter().filter(|other| **other != key) {
            only.unset(other);
        }
        only
    }

    /// The key that a user means, whatever its letter case or hyphens.
    pub(crate) fn key(typed: &str) -> Result<&'static str> {
        let folded = text::fold(typed.trim_start_matches('-'));
        let valid =
            || KEYS.iter().copied().chain(["mixture", "beams", "description", "model", "derived", "format_version"]);
        let found = valid().find(|key| *key == folded);
        found.ok_or_else(|| match text::nearest(typed, valid()) {
            Some(nearest) => bad_input!("unknown key {typed:?}; did you mean {nearest:?}?"),
            None => bad_input!("unknown key {typed:?}; the keys are the flags that `bne-gpu --help` lists"),
        })
    }

    /// Sets one key from text, as its flag would: `set("velocity", "-1,2")`.
    ///
    /// # Errors
    /// There is no such key, or the value does not suit it.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let mut flag = Self::default();
        flag.set_exactly(key, value)?;
        *self = flag.over(std::mem::take(self))?;
        Ok(())
    }

    /// Sets one key, and leaves the others as they are.
    pub(crate) fn set_exactly(&mut self, key: &str, value: &str) -> Result<()> {
        let key = Self::key(key)?;
        let parsed = self.take(key, value).ok_or_else(|| bad_input!("{key} can only be set in a config"))?;
        parsed.map_err(|expected| bad_input!("{key} cannot be {value:?}: {expected}"))
    }

    /// Drops these keys, with a note for each that was set.
    pub(crate) fn drop_unused(&mut self, keys: &[&'static str], reason: &'static str, notes: &mut Vec<Note>) {
        for &key in keys {
            if self.is_filled(key) {
                self.unset(key);
                notes.push(Note { key, reason });
            }
        }
    }

    /// Each setting that is a table, by its key.
    pub(crate) fn tables_mut(&mut self) -> [(&'static str, &mut Option<Table>); 5] {
        [
            ("profile", &mut self.profile),
            ("potential", &mut self.potential),
            ("ramp", &mut self.ramp),
            ("source", &mut self.source),
            ("loss", &mut self.loss),
        ]
    }

    /// Whether anything feeds or drains a homogeneous gas.
    pub(crate) fn is_driven(&self) -> bool {
        keys::DRIVE_KEYS.iter().any(|key| self.has(key))
    }

    pub(crate) fn initial_file(&self) -> Option<&PathBuf> {
        if let Some(Initial::File(path)) = &self.initial { Some(path) } else { None }
    }

    pub(crate) fn forced(&self) -> bool {
        self.force == Some(Switch::On)
    }

    /// The same, with every value in the code's units.
    #[cfg(feature = "python")]
    pub(crate) fn to_plain_config(&self) -> serde_json::Value {
        Self { measures: BTreeMap::new(), ..self.clone() }.to_config()
    }

    /// A config that holds these settings.
    pub(crate) fn to_config(&self) -> serde_json::Value {
        let mut config = serde_json::Map::from_iter([("format_version".to_owned(), FORMAT_VERSION.into())]);
        if let Ok(serde_json::Value::Object(settings)) = serde_json::to_value(self) {
            config.extend(settings);
        }
        config.into()
    }
}
