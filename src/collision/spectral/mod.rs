//! The `spectral` scheme: Mouton & Rey's truncated operator, with the cubic term summed over
//! radial nodes as in Hu & Ying (2012).
//!
//! L and A are the Fourier multipliers that integrate along the line of a direction and across its
//! plane (the paper's α_p and α'_p), and f_z = f(· + z). For each direction,
//!
//! ```text
//! Q = (1 − αf)·Lf·Af + αf·[L(f·Af) + A(f·Lf)]     a pair job
//!     − f·LAf                                     the loss job, one for all directions
//!     − α Σ_m u_m Σ_{z = ±ρ_m e} f_z·A(f·f_z)     a cubic job for each two shifts
//! ```
//!
//! Every job is the same three transforms, g = IFFT(μ₁·f̂) and h = IFFT(μ₂·FFT(f·g)), with two real
//! fields packed in each complex one:
//!
//! | Job | μ₁ | μ₂ | Adds |
//! |---|---|---|---|
//! | pair | L + iA | A − iL | (1 − αf)·Re g·Im g + αf·Re h |
//! | cubic | e^(ik·z) + i·e^(ik·z′) | A | −α·(u·Re g·Re h + u′·Im g·Im h) |
//! | loss | Σ w·L·A | | −f·Re g |
//!
//! The two shifts of a cubic job are ±z of one radial node, or +z of two. In that case, with G = A(f·f_z), the term of −z
//! is f·G shifted by −z, which takes a fourth transform; in an even state it is a mirror image, and takes none.
//!
//! A classical gas needs only g, and has no cubic jobs. A kernel that is not constant is split as
//! Σ_r a_r(|z|)·b_r(|y|), which gives a pair job for each r.
//!
//! A classical gas with a power law needs no split in the form over the relative velocity, of Gamba,
//! Haack, Hauck & Hu (2017). With S_ρ the integral over the sphere of radius ρ,
//!
//! ```text
//! Q = Σ_m u_m { S_(ρ_m/2)[ Σ_p 2w_p f_z f_(−z) ] − |S^(d−1)|·f·S_(ρ_m) f },     z = ρ_m e_p/2
//! ```
//!
//! Its jobs have the g of a cubic job, since f_z f_(−z) = Re g·Im g.

mod analysis;
mod axial;
pub(crate) mod cpu;
mod cubic_2d;
pub(crate) mod demand;
mod family;
pub(crate) mod gpu;
mod input;
mod job_list;
mod jobs;
mod multiplier;
pub(super) mod plan;
mod profile;
pub(crate) mod quantum_3d;
pub(crate) mod relative;
mod separation;
mod shift;
mod support;
