//! What the integration tests share.
#![allow(dead_code, reason = "each test binary uses its own part")]

use std::collections::HashMap;
use std::f64::consts::PI;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use bne_gpu::{Grid, Settings};
use proptest::test_runner::{Config, RngSeed};
use serde::de::DeserializeOwned;
use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_bne-gpu");

/// A quick 2D run.
pub const SMALL: &str =
    "--statistics fermi --hbar 1.5 --dim 2 --n 24 --half-width 7 --directions 8 --radial-nodes 8 --backend cpu";

/// Without this variable, a test that finds no adapter fails.
pub fn skip_gpu() -> bool {
    std::env::var_os("BNE_SKIP_GPU_TESTS").is_some()
}

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1928), failure_persistence: None, ..Config::default() }
}

pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

pub fn reference<T: DeserializeOwned>(name: &str) -> Vec<T> {
    csv::Reader::from_path(data(name)).unwrap().deserialize().map(Result::unwrap).collect()
}

/// Settings from `key=value` words, over a case if the first word names one.
pub fn settings(words: &str) -> Settings {
    let mut settings = Settings::default();
    for word in words.split_whitespace() {
        match word.split_once('=') {
            Some((key, value)) => settings.set(key, value).unwrap(),
            None => settings = Settings::case(word).unwrap(),
        }
    }
    settings
}

/// The largest modulus; NaN if there is one.
pub fn peak(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}

pub fn relative_error(actual: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(actual.len(), expected.len());
    peak(actual.iter().zip(expected).map(|(a, b)| a - b)) / peak(expected.iter().copied())
}

/// The mixture of `tests/data/collision-values.csv`.
pub fn mixture(dim: usize, v: [f64; 3]) -> f64 {
    let cloud = |(mass, centre, spread): (f64, [f64; 3], f64)| {
        let square: f64 = (0..dim).map(|axis| (v[axis] - centre[axis]).powi(2)).sum();
        mass * (-square / (2.0 * spread)).exp() / (2.0 * PI * spread).sqrt().powi(dim as i32)
    };
    [(0.6, [1.0, 0.3, -0.2], 0.6), (0.4, [-1.2, -0.5, 0.4], 0.8)].map(cloud).iter().sum()
}

/// The trigonometric interpolant of a field, at any velocity.
pub fn interpolate(grid: &Grid, field: &[f64], v: [f64; 3]) -> f64 {
    let (n, centre) = (grid.n() as f64, grid.centre());
    let cardinal = |distance: f64| {
        let half = 0.5 * PI * distance / grid.half_width();
        if half.abs() < 1e-9 { 1.0 } else { (n * half).sin() / (n * half.tan()) }
    };
    let mut values = field.to_vec();
    for axis in (0..grid.dim()).rev() {
        let weights: Vec<f64> =
            (0..grid.n()).map(|j| cardinal(v[axis] - centre[axis] - (j as f64 - n / 2.0) * grid.spacing())).collect();
        values = values.chunks(grid.n()).map(|row| row.iter().zip(&weights).map(|(f, w)| f * w).sum()).collect();
    }
    values[0]
}

/// A `.npy` file of some format version, made with no library.
pub fn npy(version: u8, descr: &str, fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape}), }}  \n");
    let length = (header.len() as u32).to_le_bytes();
    [b"\x93NUMPY".as_slice(), &[version, 0], &length[..if version == 1 { 2 } else { 4 }], header.as_bytes(), data]
        .concat()
}

pub fn plain_npy(shape: &str, values: &[f64]) -> Vec<u8> {
    npy(1, "<f8", false, shape, &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>())
}

/// How the command ended.
pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { code: output.status.code(), stdout, stderr }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        self
    }

    /// Asserts that stderr has each part.
    #[track_caller]
    pub fn says(self, parts: &[&str]) -> Self {
        assert!(parts.iter().all(|part| self.stderr.contains(part)), "not all of {parts:?} in:\n{}", self.stderr);
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// An empty folder to work in.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// A program that will run here.
    pub fn program(&self, program: &str, words: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).args(words.split_whitespace());
        command
    }

    pub fn run(&self, words: &str) -> Ran {
        self.program(BINARY, words).output().unwrap().into()
    }

    /// Runs the command after some shell commands, such as `ulimit`.
    pub fn run_after(&self, prelude: &str, words: &str) -> Ran {
        self.program("bash", "-c").arg(format!("{prelude}; exec \"$0\" {words}")).arg(BINARY).output().unwrap().into()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"))
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&self.bytes(name)).unwrap()
    }

    /// A float64 array in C order.
    pub fn array(&self, name: &str) -> Vec<f64> {
        let bytes = self.bytes(name);
        let file = npyz::NpyFile::new(bytes.as_slice()).unwrap();
        assert_eq!((file.dtype().descr().as_str(), file.order()), ("'<f8'", npyz::Order::C));
        file.into_vec().unwrap()
    }

    /// The rows of a table.
    pub fn rows<T: DeserializeOwned>(&self, name: &str) -> Vec<T> {
        csv::Reader::from_path(self.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    /// One column of a run's diagnostics.
    pub fn column(&self, run: &str, name: &str) -> Vec<f64> {
        self.rows::<HashMap<String, f64>>(&format!("{run}/diagnostics.csv")).iter().map(|row| row[name]).collect()
    }

    /// Asserts that two runs wrote the same bytes.
    #[track_caller]
    pub fn assert_same_run(&self, a: &str, b: &str) {
        for name in ["final.npy", "diagnostics.csv"] {
            assert!(
                self.bytes(&format!("{a}/{name}")) == self.bytes(&format!("{b}/{name}")),
                "{name} differs between {a} and {b}"
            );
        }
    }
}
