//! The `frames` scheme: the untruncated operator, as dense algebra on rotated grids.
//!
//! Rotate f until a direction is a grid axis, and view it as a matrix F[i, J], with i along the
//! direction and J across it. For a constant kernel, in units of the spacing,
//!
//! ```text
//! P = row sums of F,   Γ = F Fᵀ,   q = M F + F ∘ (N F)
//! M[i, a] = W[i, a] (P_i − αΓ[i, a]) − δ_ia Σ_b W[i, b] (P_b − αΓ[i, b])
//! N[i, a] = α W[i, a] (P_a − P_i)
//! ```
//!
//! where W is the quadrature weight of |z|^(d−2). A *frame* is one rotated grid, and both axes of
//! its plane of rotation serve as directions. In 3D the frames of one azimuth share its rotation
//! about z.

mod algebra;
pub(crate) mod cpu;
pub(crate) mod gpu;
pub(super) mod plan;
pub(crate) mod planar;
mod quadratic;
mod rotation;
