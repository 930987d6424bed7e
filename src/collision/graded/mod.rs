//! The `graded` scheme: the operator of `frames` on a stretched lattice, in a Galerkin basis.
//!
//! It is for 3D hard spheres whose f is even about the mean velocity, from which speeds r count:
//!
//! ```text
//! f = Σ c_klm B_k(r²) (r/r_k)^l Y_lm(v̂),    l even
//! ```
//!
//! B_k are quintic B-splines, and r_k is where B_k ends. The knots close in geometrically on r = 0,
//! which is how one basis holds both a thermal cloud and a peak ten million times narrower.
//!
//! A state is the mass n0 of the ground mode, then the coefficients of each channel (l, m) in rising
//! l. Cutting the vector short therefore drops the highest degrees. All of this folder works in
//! units where the mass and the thermal speed are about 1, with B̃ = 1.

pub(crate) mod basis;
mod frame;
pub(crate) mod harmonics;
pub(crate) mod jacobian;
mod lattice;
pub(crate) mod operator;
pub(crate) mod splines;

/// What a collision depends on besides f.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Coupling {
    /// The α of the factors 1 − αf: positive for fermions, negative for bosons, and 0 for a classical gas.
    pub blocking: f64,
    /// V0, the volume in velocity space of the ground mode; zero where there is none.
    pub ground_volume: f64,
}

impl Coupling {
    /// R, the rate of the rectangle with corners on the ground mode, at s·e, at ρ and at their sum r,
    /// for the mass `ground` and f at the other three.
    #[inline(always)]
    fn exchange(self, ground: f64, [line, plane, sum]: [f64; 3]) -> f64 {
        let alpha = self.blocking;
        ground * (-alpha * line * plane - sum * (1.0 - alpha * (line + plane)))
            + self.ground_volume * line * plane * (1.0 - alpha * sum)
    }
}
