//! What lies beyond each end of a slab.

use crate::physics::grid::Grid;
use crate::physics::{Vector, squared_distance};
use crate::simd;

/// Newton's method for a wall's fugacity takes at most this many steps.
const MAX_ITERATIONS: usize = 60;

pub(super) enum End {
    Periodic,
    /// A mirror, beside which f is even in x as well.
    Specular,
    /// A mirror on a slope of the potential, where the image of the gas would have a kink.
    SlopedSpecular,
    Diffuse(Wall),
    /// An open end, with the state that it lets in.
    Open(Vec<f64>),
    /// An open end on a slope of the potential, with the state on the end itself.
    SlopedOpen(Vec<f64>),
}

/// A diffuse wall, which emits the gas's equilibrium at the wall's own temperature and velocity.
pub(super) struct Wall {
    /// e^(−|v − u|²/2T).
    pub factors: Vec<f64>,
    blocking: f64,
}

/// Three cells beyond an end, the nearest first, and f on the end itself if that is prescribed.
pub(super) struct Ghosts {
    pub cells: [Vec<f64>; 3],
    pub face: Option<Vec<f64>>,
}

/// The flux of mass that a wall emits at some fugacity, and its derivative by that.
#[derive(Clone, Copy, Default)]
struct Emission {
    flux: f64,
    slope: f64,
}

impl Wall {
    pub fn new(grid: &Grid, blocking: f64, temperature: f64, velocity: Vector) -> Self {
        Self { factors: grid.sample(|v| (-0.5 * squared_distance(v, velocity) / temperature).exp()), blocking }
    }

    /// The factors and the speed of each row that leaves the wall.
    fn leaving<'a>(&'a self, inwards: &'a [f64]) -> impl Iterator<Item = (&'a [f64], &'a f64)> {
        self.factors.chunks(self.factors.len() / inwards.len()).zip(inwards).filter(|(_, speed)| **speed > 0.0)
    }

    /// The flux of mass that the wall emits at the fugacity z·|α|, and its derivative by z.
    fn emission(&self, z: f64, inwards: &[f64]) -> Emission {
        let mut emission = Emission::default();
        for (factors, speed) in self.leaving(inwards) {
            for factor in factors {
                let share = 1.0 / (1.0 + self.blocking * z * factor);
                emission.flux += speed * z * factor * share;
                emission.slope += speed * factor * share * share;
            }
        }
        emission
    }

    /// Fills the nodes of `face` that leave the wall, so that they carry off the mass that the others bring.
    /// `inwards` is each row's speed away from the wall.
    fn emit(&self, face: &mut [f64], inwards: &[f64]) {
        let row = face.len() / inwards.len();
        let arriving: f64 =
            face.chunks(row).zip(inwards).map(|(row, speed)| (-speed).max(0.0) * row.iter().sum::<f64>()).sum();
        // The flux of bosons has a pole in z.
        let highest = self.leaving(inwards).map(|(factors, _)| simd::largest(factors)).fold(0.0, f64::max);
        let pole = if self.blocking < 0.0 { -1.0 / (self.blocking * highest) } else { f64::INFINITY };
        let mut z = 0.0;
        let mut emission = self.emission(z, inwards);
        if arriving > 0.0 {
            for _ in 0..MAX_ITERATIONS {
                z = (z + (arriving - emission.flux) / emission.slope).min(0.2 * z + 0.8 * pole).min(1e200);
                emission = self.emission(z, inwards);
                if (emission.flux / arriving - 1.0).abs() < 1e-9 {
                    break;
                }
            }
        }
        let scale = if z > 0.0 { z * arriving / emission.flux } else { arriving / emission.slope };
        for (index, _) in inwards.iter().enumerate().filter(|(_, speed)| **speed > 0.0) {
            let nodes = index * row..(index + 1) * row;
            for (f, factor) in face[nodes.clone()].iter_mut().zip(&self.factors[nodes]) {
                *f = scale * factor / (1.0 + self.blocking * z * factor);
            }
        }
    }
}

/// The cells of a slab, as they are seen from one of its ends.
pub(super) struct Inside<'a> {
    f: &'a [f64],
    points: usize,
    is_left: bool,
    /// Each row's speed away from the end.
    inwards: Vec<f64>,
}

impl<'a> Inside<'a> {
    /// For the left end, `side` 0, or the right. `speeds` has v_x of each row of a cell.
    pub fn new(side: usize, f: &'a [f64], speeds: &[f64], points: usize) -> Self {
        let is_left = side == 0;
        Self { f, points, is_left, inwards: speeds.iter().map(|&speed| if is_left { speed } else { -speed }).collect() }
    }

    fn cells(&self) -> usize {
        self.f.len() / self.points
    }

    fn row(&self) -> usize {
        self.points / self.inwards.len()
    }

    /// The cell so many from the end, or the last one.
    pub fn cell(&self, depth: usize) -> &'a [f64] {
        let depth = depth.min(self.cells() - 1);
        let index = if self.is_left { depth } else { self.cells() - 1 - depth };
        &self.f[index * self.points..][..self.points]
    }

    /// f at some cell widths beyond the centre of the first cell, on the line through the first two. Its slope is kept
    /// from taking f through zero within a cell.
    pub fn extrapolated(&self, distance: f64) -> Vec<f64> {
        let extrapolate =
            |(first, second): (&f64, &f64)| first + distance * (first - second).min(first.abs()).max(-first.abs());
        self.cell(0).iter().zip(self.cell(1)).map(extrapolate).collect()
    }

    /// `exiting`, with the nodes that fly inwards taken from `entering`.
    fn joined(&self, entering: &[f64], mut exiting: Vec<f64>) -> Vec<f64> {
        let row = self.row();
        for (index, _) in self.inwards.iter().enumerate().filter(|(_, speed)| **speed > 0.0) {
            exiting[index * row..][..row].copy_from_slice(&entering[index * row..][..row]);
        }
        exiting
    }

    /// A cell with v_x reversed. The first row is its own image.
    fn mirrored(&self, cell: &[f64]) -> Vec<f64> {
        let (first, rest) = cell.split_at(self.row());
        first.iter().chain(rest.chunks(self.row()).rev().flatten()).copied().collect()
    }

    /// The ghosts behind an end whose f is known. What flies at the end goes on in a straight line, and what leaves it is
    /// reflected in the end's value.
    fn ghosts_behind(&self, face: Vec<f64>) -> Ghosts {
        let ghost = |depth: usize| {
            let reflected: Vec<f64> =
                face.iter().zip(self.cell(depth)).map(|(face, image)| 2.0 * face - image).collect();
            self.joined(&reflected, self.extrapolated(1.0 + depth as f64))
        };
        Ghosts { cells: [0, 1, 2].map(ghost), face: Some(face) }
    }
}

impl End {
    pub fn ghosts(&self, opposite: &Self, inside: &Inside<'_>) -> Ghosts {
        let cells = inside.cells();
        match self {
            Self::Periodic => {
                Ghosts { cells: [0, 1, 2].map(|depth| inside.cell(cells - 1 - depth % cells).to_vec()), face: None }
            }
            Self::Specular => {
                // In a slab of one or two cells, the image reaches the other wall and comes back.
                let image = |depth: usize| match (depth % (2 * cells)).checked_sub(cells) {
                    Some(back) if matches!(opposite, Self::Specular) => inside.cell(cells - 1 - back).to_vec(),
                    _ => inside.mirrored(inside.cell(depth % (2 * cells))),
                };
                Ghosts { cells: [0, 1, 2].map(image), face: None }
            }
            Self::Open(inflow) => {
                let ghost = inside.joined(inflow, inside.cell(0).to_vec());
                Ghosts { cells: [ghost.clone(), ghost.clone(), ghost], face: None }
            }
            Self::SlopedSpecular => {
                let arriving = inside.extrapolated(0.5);
                inside.ghosts_behind(inside.joined(&inside.mirrored(&arriving), arriving))
            }
            Self::SlopedOpen(inflow) => inside.ghosts_behind(inside.joined(inflow, inside.extrapolated(0.5))),
            Self::Diffuse(wall) => {
                let mut face = inside.extrapolated(0.5);
                wall.emit(&mut face, &inside.inwards);
                inside.ghosts_behind(face)
            }
        }
    }
}
