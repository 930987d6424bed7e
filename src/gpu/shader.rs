//! Turns the files in `shaders/` into complete WGSL modules.

use std::fmt::Write;
use std::sync::Arc;

use super::precision::Precision;
use super::trim::{live_lines, needed_lines};

/// A complete module and one of its entry points.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Kernel {
    pub entry: &'static str,
    pub source: Arc<str>,
}

/// A module in the making: a header of constants, then whole files.
#[derive(Clone)]
pub(crate) struct Shader {
    text: String,
    counts: Vec<(&'static str, usize)>,
    flags: Vec<(&'static str, bool)>,
}

impl Shader {
    pub fn new(precision: Precision) -> Self {
        let header = match precision {
            Precision::F32 => "alias real = f32;\n",
            Precision::F64 => "enable wgpu_f64;\nalias real = f64;\n",
        };
        Self { text: header.into(), counts: Vec::new(), flags: Vec::new() }
    }

    /// Defines a `u32`, which may bound an unrolled loop.
    pub fn count(mut self, name: &'static str, value: usize) -> Self {
        self.counts.push((name, value));
        self.constant(name, format_args!("{value}u"))
    }

    /// Defines a `bool`. A branch that it rules out is left out of the kernels.
    pub fn flag(mut self, name: &'static str, value: bool) -> Self {
        self.flags.push((name, value));
        self.constant(name, value)
    }

    fn constant(mut self, name: &str, value: impl std::fmt::Display) -> Self {
        let _ = writeln!(self.text, "const {name} = {value};");
        self
    }

    pub fn with(mut self, file: &str) -> Self {
        self.text.push_str(file);
        self
    }

    /// The value of a loop's bound: a literal or a count, or one divided by another.
    fn bound(&self, text: &str) -> Option<usize> {
        if let Some((dividend, divisor)) = text.split_once(" / ") {
            return self.bound(dividend)?.checked_div(self.bound(divisor)?);
        }
        let named = self.counts.iter().find(|(name, _)| *name == text).map(|(_, value)| *value);
        named.or_else(|| text.strip_suffix('u')?.parse().ok())
    }

    /// The variable and bound of `for (var k = 0u; k < BOUND; k++) { // unroll`.
    fn marked_loop<'a>(&self, line: &'a str) -> Option<(&'a str, usize)> {
        let (variable, rest) =
            line.trim().strip_suffix("++) { // unroll")?.strip_prefix("for (var ")?.split_once(" = 0u; ")?;
        Some((variable, self.bound(rest.split_once(" < ")?.1.split_once(';')?.0)?))
    }

    /// WGSL has no unroll attribute, and the counter that wgpu adds to each loop can keep a driver
    /// from unrolling. Arrays indexed by the loop would then leave the registers.
    fn unroll(&self, mut lines: &[&str], out: &mut String) {
        while let [line, rest @ ..] = lines {
            lines = rest;
            let Some((variable, count)) = self.marked_loop(line) else {
                let _ = writeln!(out, "{line}");
                continue;
            };
            let indent = &line[..line.len() - line.trim_start().len()];
            let end = rest.iter().position(|line| line.strip_prefix(indent) == Some("}")).unwrap_or(rest.len());
            for value in 0..count {
                let _ = writeln!(out, "{indent}{{ const {variable} = {value}u;");
                self.unroll(&rest[..end], out);
                let _ = writeln!(out, "{indent}}}");
            }
            lines = rest.get(end + 1..).unwrap_or_default();
        }
    }

    pub fn kernel(&self, entry: &'static str) -> Kernel {
        let lines: Vec<&str> = self.text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
        let mut source = String::new();
        self.unroll(&needed_lines(&live_lines(&lines, &self.flags), entry), &mut source);
        Kernel { entry, source: source.into() }
    }
}
