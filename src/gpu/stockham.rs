//! Fits the Stockham FFT of `shaders/fft.wgsl` to a length and a device.

use super::program::Capacity;
use super::shader::Shader;
use crate::error::{Error, Result};
use crate::text;

/// What WebGPU promises on every device. Staying within it also keeps several workgroups resident
/// on each compute unit of a larger one.
pub(crate) const PORTABLE_WORKGROUP_BYTES: usize = 16 << 10;
pub(crate) const PORTABLE_INVOCATIONS: usize = 256;
/// A larger plane would leave one workgroup to a compute unit, with nothing to run while it waits.
const LARGEST_PLANE: usize = 64;

/// Elements that one invocation holds: a multiple of every radix, but for 3 beside 5.
fn held(n: usize) -> usize {
    match (n.is_multiple_of(3), n.is_multiple_of(5)) {
        (false, false) => 8,
        (true, false) if n.is_multiple_of(4) => 12,
        (true, false) => 6,
        (_, true) => 10,
    }
}

/// The function `stages`, with the largest radices first.
fn stages(n: usize) -> String {
    let mut span = 1;
    let mut calls = String::new();
    for radix in [8, 5, 4, 3, 2].into_iter().filter(|&radix| held(n).is_multiple_of(radix)) {
        while (n / span).is_multiple_of(radix) {
            calls += &format!("    radix{radix}({span}u);\n");
            if span * radix < n {
                let only_threes =
                    !held(n).is_multiple_of(3) && 3_usize.pow((n / span / radix).ilog(3)) == n / span / radix;
                calls += &format!("    {}({radix}u, {span}u);\n", if only_threes { "deposit" } else { "exchange" });
            }
            span *= radix;
        }
    }
    while span < n {
        calls += &format!("    third({span}u);\n");
        span *= 3;
        if span < n {
            calls += &format!("    deposit(1u, {span}u);\n");
        }
    }
    format!("fn stages() {{\n{calls}}}\n")
}

/// A shader that has the FFT, and the workgroups that cover one field with it.
pub(crate) struct LineShader {
    pub shader: Shader,
    pub groups: usize,
}

impl LineShader {
    /// For fields of `lines` lines of length `n`.
    pub fn new(base: &Shader, capacity: &Capacity, n: usize, lines: usize, contiguous: bool) -> Result<Self> {
        let team = n / held(n);
        let pitch = if contiguous { n + team } else { n };
        let line_bytes = 2 * capacity.precision.bytes() * pitch;
        if line_bytes > capacity.workgroup_bytes {
            return Err(Error::Device(format!(
                "a transform of length {n} needs {} of workgroup memory and this GPU has {}; use a \
                 smaller --n, --precision f32, or --backend cpu",
                text::bytes(line_bytes as u64),
                text::bytes(capacity.workgroup_bytes as u64)
            )));
        }
        let most = (PORTABLE_WORKGROUP_BYTES / line_bytes).min(PORTABLE_INVOCATIONS / team);
        let per_group = (1..=most).rfind(|&count| lines.is_multiple_of(count)).unwrap_or(1);
        Ok(Self::with_lines(base, n, lines, per_group, contiguous))
    }

    /// With a whole plane of an n³ field in each workgroup, if the device has room for that.
    pub fn on_planes(base: &Shader, capacity: &Capacity, n: usize) -> Option<Self> {
        let fits = 2 * capacity.precision.bytes() * n * n <= capacity.workgroup_bytes
            && n * n / held(n) <= capacity.invocations;
        (fits && n <= LARGEST_PLANE && !capacity.is_plain).then(|| Self::with_lines(base, n, n * n, n, false))
    }

    /// For a field that is this many of those that it was made for.
    pub fn repeated(self, times: usize) -> Self {
        Self { groups: times * self.groups, ..self }
    }

    fn with_lines(base: &Shader, n: usize, lines: usize, per_group: usize, contiguous: bool) -> Self {
        let shader = (base.clone().count("HELD", held(n)).count("LINES", per_group))
            .count("TILE", per_group * if contiguous { n + n / held(n) } else { n })
            .flag("CONTIGUOUS", contiguous)
            .with(&stages(n))
            .with(include_str!("../../shaders/fft.wgsl"));
        Self { shader, groups: lines / per_group }
    }
}
