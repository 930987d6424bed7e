//! The tables of the `spectral` scheme, which its CPU and GPU paths share.
//!
//! They are made for the box [−π, π)^d, where wave numbers are integers, and for a kernel of order
//! one. `Plan::scale` restores the units, so that f32 never meets the user's.

use std::f64::consts::PI;

use super::profile::{Layout, Piece};
use super::separation::{Product, separate};
use crate::collision::directions::Direction;
use crate::collision::spec::OperatorSpec;
use crate::error::{Result, require};
use crate::fft::field::FieldFft;
use crate::fft::modes::Modes;
use crate::physics::grid::Grid;
use crate::physics::quadrature::{gauss_in_square, gauss_legendre};
use crate::physics::{Vector, dot, max_norm, parallel};

/// The largest relative speed that the form over the relative velocity keeps, over the radius R.
/// Carleman's form keeps all pairs up to R, and some up to √2·R.
pub(crate) const RELATIVE_REACH: f64 = 1.15;

/// The tables of L and A for one product of the kernel.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub line: usize,
    pub plane: usize,
}

/// A radial node: ρ_m, u_m and the table of its A.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub distance: f64,
    pub weight: f64,
    pub plane: usize,
}

/// The two shifts along a direction that share a cubic job, as the two parts of its fields.
#[derive(Clone, Copy)]
pub(super) struct Cubic {
    pub distances: [f64; 2],
    pub weights: [f64; 2],
    /// The table of the plane multiplier A, which both shifts share.
    pub plane: usize,
}

impl Cubic {
    pub fn shifts(self, axis: Vector) -> [Vector; 2] {
        self.distances.map(|distance| axis.map(|component| distance * component))
    }
}

/// Where the term of −z comes from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// A job takes +z and −z of one radial node.
    Opposite,
    /// A job takes +z of two nodes. The state is even, so the average over its group supplies the mirror image.
    Even,
    /// A job takes +z of two nodes, and then transforms f·h, which shifted by −z is the other term.
    Reflected,
}

impl Form {
    fn cubics(self, nodes: &[Node]) -> Vec<Cubic> {
        if self == Self::Opposite {
            let both = |&Node { distance, weight, plane }: &Node| Cubic {
                distances: [distance, -distance],
                weights: [weight; 2],
                plane,
            };
            return nodes.iter().map(both).collect();
        }
        let factor = if self == Self::Even { 2.0 } else { 1.0 };
        let two = |nodes: &[Node]| {
            // With an odd number of nodes the last goes with itself.
            let two = [nodes[0], nodes.get(1).copied().unwrap_or(Node { weight: 0.0, ..nodes[0] })];
            Cubic {
                distances: two.map(|node| node.distance),
                weights: two.map(|node| factor * node.weight),
                plane: nodes[0].plane,
            }
        };
        nodes.chunks(2).map(two).collect()
    }
}

pub(crate) struct Plan {
    pub modes: Modes,
    pub scale: f64,
    pub(super) directions: Vec<Direction>,
    pub(super) pairs: Vec<Pair>,
    /// Whether this is the form over the relative velocity. A node then has ρ_m/2, 2u_m and the table of S.
    pub(super) relative: bool,
    pub(super) form: Form,
    /// The radial nodes. For a classical gas, they and `cubics` are empty unless the form is `relative`.
    pub(super) nodes: Vec<Node>,
    pub(super) cubics: Vec<Cubic>,
    pub(super) layout: Layout,
    pub(super) tables: Vec<Vec<Piece>>,
}

/// ∫ e^(ik·y) dy over the disc |y| < R of the plane, at |k| = s.
pub(crate) fn disc_transform(dim: usize, radius: f64, s: f64) -> f64 {
    let x = radius * s;
    match (dim, x < 1e-8) {
        (2, true) => 2.0 * radius,
        (2, false) => 2.0 * x.sin() / s,
        (_, true) => PI * radius * radius,
        (_, false) => 2.0 * PI * radius * libm::j1(x) / s,
    }
}

/// Nodes on [0, R], and weights that include ρ^(d−2).
pub(super) fn radial_rule(dim: usize, count: usize, radius: f64) -> (Vec<f64>, Vec<f64>) {
    gauss_legendre(count, radius).into_iter().map(|(x, w)| (x, w * x.powi(dim as i32 - 2))).unzip()
}

fn times(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

/// B̃ ≈ size · Σ_r along[r][m] · b_r(|y|), with the table of each b_r's transform over the plane.
struct SplitKernel {
    size: f64,
    along: Vec<Vec<f64>>,
    planes: Vec<Vec<Piece>>,
}

impl SplitKernel {
    fn new(spec: &OperatorSpec, layout: Layout, radius: f64, distances: &[f64], weights: &[f64]) -> Result<Self> {
        let dim = spec.grid.dim();
        if let Some(size) = spec.kernel.constant(dim) {
            let planes = layout.tabulate(&[vec![1.0]], |s, _| disc_transform(dim, radius, s));
            return Ok(Self { size, along: vec![vec![1.0; distances.len()]], planes });
        }
        // Enough nodes for the fastest oscillation, and for the kernel's corner at the origin.
        let (lengths, areas) = radial_rule(dim, layout.pieces / 10 + 64, radius);
        let unit = spec.grid.half_width() / PI;
        let row = |&z: &f64| lengths.iter().map(|y| spec.kernel.at(dim, unit * z, unit * y)).collect();
        let mut rows: Vec<Vec<f64>> = distances.iter().map(row).collect();
        let size = max_norm(rows.iter().flatten().copied());
        require!(
            size.is_finite() && size > 0.0,
            "the kernel must be finite for lengths up to the radius {}, and not zero everywhere",
            spec.radius
        );
        for value in rows.iter_mut().flatten() {
            *value /= size;
        }
        let mut products = separate(rows, weights, &areas, spec.kernel_tolerance);
        // L and A share a complex transform, in which the round-off of the larger would swamp the smaller.
        for Product { along, across } in &mut products {
            let size =
                |values: &[f64], weights: &[f64]| times(values, weights).iter().map(|term| term.abs()).sum::<f64>();
            let shift = (size(across, &areas) / size(along, weights)).sqrt();
            for value in along.iter_mut() {
                *value *= shift;
            }
            for value in across.iter_mut() {
                *value /= shift;
            }
        }
        let rings: Vec<Vec<f64>> = products.iter().map(|product| times(&product.across, &areas)).collect();
        let planes = layout.tabulate(&rings, |s, j| match dim {
            2 => 2.0 * (s * lengths[j]).cos(),
            _ => 2.0 * PI * libm::j0(s * lengths[j]),
        });
        Ok(Self { size, along: products.into_iter().map(|product| product.along).collect(), planes })
    }

    /// The table of A at radial node `m`.
    fn plane_at(&self, m: usize) -> Vec<Piece> {
        let terms = || self.planes.iter().zip(&self.along);
        let piece = |j: usize| std::array::from_fn(|c| terms().map(|(plane, along)| along[m] * plane[j][c]).sum());
        (0..self.planes[0].len()).map(piece).collect()
    }
}

impl Plan {
    fn over_relative_velocity(spec: &OperatorSpec, gamma: f64, c_phi: f64) -> Self {
        let dim = spec.grid.dim();
        let n = spec.grid.n();
        let unit = spec.grid.half_width() / PI;
        let reach = RELATIVE_REACH * spec.radius / unit;
        let layout = Layout::new(reach, (dim as f64).sqrt() * (n / 2) as f64);
        // The integrand is even in ρ, and a rule in ρ² needs fewer nodes for the same error.
        let rule = gauss_in_square(spec.radial_nodes.div_ceil(2), (dim - 1) as f64 + gamma, reach);
        let sphere = |x: f64| match dim {
            2 => 2.0 * PI * libm::j0(x),
            _ => 4.0 * PI * if x < 1e-8 { 1.0 } else { x.sin() / x },
        };
        let directions = spec.own_directions();
        let share: f64 = directions.iter().map(|direction| 2.0 * direction.weight).sum();
        let mut tables =
            layout.tabulate(&[rule.iter().map(|node| share * node.1).collect()], |s, m| sphere(s * rule[m].0));
        let mut node = |&(distance, weight): &(f64, f64)| {
            tables.extend(layout.tabulate(&[vec![1.0]], |s, _| sphere(0.5 * s * distance)));
            Node { distance: 0.5 * distance, weight: 2.0 * weight, plane: tables.len() - 1 }
        };
        let nodes: Vec<Node> = rule.iter().map(&mut node).collect();
        let modes = Modes::new(&spec.grid);
        let scale = c_phi * unit.powf(dim as f64 + gamma);
        let form = Form::Opposite;
        let cubics = form.cubics(&nodes);
        Self { modes, scale, directions, pairs: Vec::new(), relative: true, form, nodes, cubics, layout, tables }
    }

    pub fn new(spec: &OperatorSpec) -> Result<Self> {
        if let Some((gamma, c_phi)) = spec.relative_form() {
            return Ok(Self::over_relative_velocity(spec, gamma, c_phi));
        }
        let dim = spec.grid.dim();
        let n = spec.grid.n();
        let unit = spec.grid.half_width() / PI;
        let radius = PI * (spec.radius / spec.grid.half_width());
        let layout = Layout::new(radius, (dim as f64).sqrt() * (n / 2) as f64);
        let (distances, weights) = radial_rule(dim, spec.radial_nodes, radius);
        let kernel = SplitKernel::new(spec, layout, radius, &distances, &weights)?;
        let rank = kernel.planes.len();

        // L uses the radial rule of the cubic jobs, so that the terms cancel at equilibrium for any M.
        let line_weights: Vec<Vec<f64>> = kernel.along.iter().map(|along| times(along, &weights)).collect();
        let mut tables = layout.tabulate(&line_weights, |s, m| 2.0 * (s * distances[m]).cos());
        tables.extend(kernel.planes.iter().cloned());
        let mut node = |m: usize| {
            let distance = distances[m];
            let weight = weights[m];
            if rank == 1 {
                return Node { distance, weight: weight * kernel.along[0][m], plane: 1 };
            }
            tables.push(kernel.plane_at(m));
            Node { distance, weight, plane: tables.len() - 1 }
        };
        let nodes: Vec<Node> = (0..if spec.gas.is_quantum() { spec.radial_nodes } else { 0 }).map(&mut node).collect();
        // Two nodes can share a job only if they have the same A.
        let form = match rank {
            1 if spec.symmetry.has_inversion(dim) => Form::Even,
            1 if spec.reflects => Form::Reflected,
            _ => Form::Opposite,
        };
        // Any direction of an orbit can stand for it. One that lies in a mirror of the state gives jobs with that mirror.
        let mut directions = spec.own_directions();
        if dim == 3 && spec.gas.is_quantum() {
            for direction in &mut directions {
                direction.axis = spec.symmetry.cheapest_image(direction.axis);
            }
        }
        Ok(Self {
            modes: Modes::new(&spec.grid),
            scale: kernel.size * unit.powi(2 * dim as i32 - 2),
            directions,
            pairs: (0..rank).map(|r| Pair { line: r, plane: rank + r }).collect(),
            relative: false,
            form,
            cubics: form.cubics(&nodes),
            nodes,
            layout,
            tables,
        })
    }

    /// The multiplier of the loss job on every mode: Σ w·L·A, or the first table of the form over the relative velocity.
    pub fn loss_multiplier(&self, points: usize) -> Vec<f64> {
        let mut loss = parallel::zeros(points);
        if self.relative {
            self.modes.fill_even(&mut loss, |k| self.layout.read(&self.tables[0], dot(k, k)));
            return loss;
        }
        self.modes.fill_even_in_parallel(&mut loss, |row, loss| {
            for direction in &self.directions {
                for &pair in &self.pairs {
                    self.modes.each_in_row(row, loss, |k, loss| {
                        *loss += direction.weight
                            * self.along(pair.line, k, direction.axis)
                            * self.across(pair.plane, k, direction.axis);
                    });
                }
            }
        });
        loss
    }

    /// How often a particle at each node collides, but for its statistics.
    pub fn loss_rates(&self, grid: &Grid, f: &[f64]) -> Vec<f64> {
        let mut fft = FieldFft::new(grid);
        let mut spectrum = fft.coefficients(f);
        for (mode, loss) in spectrum.iter_mut().zip(self.loss_multiplier(f.len())) {
            *mode *= self.scale * loss;
        }
        fft.synthesise(&spectrum)
    }

    /// A line multiplier at wave vector `k`.
    #[inline(always)]
    pub fn along(&self, table: usize, k: Vector, axis: Vector) -> f64 {
        self.layout.read(&self.tables[table], dot(k, axis).powi(2))
    }

    /// A plane multiplier at wave vector `k`.
    #[inline(always)]
    pub fn across(&self, table: usize, k: Vector, axis: Vector) -> f64 {
        self.layout.read(&self.tables[table], dot(k, k) - dot(k, axis).powi(2))
    }
}
