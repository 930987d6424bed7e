//! What lies beyond each end of a slab.

use crate::physics::grid::Grid;
use crate::physics::{Vector, squared_distance};

pub(super) enum End {
    Periodic,
    Specular,
    Diffuse(Wall),
    /// With the state that it lets in.
    Open(Vec<f64>),
}

/// It emits the gas's equilibrium at its own temperature and velocity.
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

impl Wall {
    pub fn new(grid: &Grid, blocking: f64, temperature: f64, velocity: Vector) -> Self {
        Self { factors: grid.sample(|v| (-0.5 * squared_distance(v, velocity) / temperature).exp()), blocking }
    }

    /// Fills the nodes of `face` that leave the wall, so that they carry off the mass that the others bring.
    /// `inwards` is each row's speed away from the wall.
    fn emit(&self, face: &mut [f64], inwards: &[f64]) {
        let row = face.len() / inwards.len();
        let arriving: f64 =
            face.chunks(row).zip(inwards).map(|(row, speed)| (-speed).max(0.0) * row.iter().sum::<f64>()).sum();
        let leaving = || self.factors.chunks(row).zip(inwards).filter(|row| *row.1 > 0.0);
        // The flux at a fugacity z/|α|, and its derivative.
        let flux = |z: f64| {
            leaving().flat_map(|(row, speed)| row.iter().map(move |factor| (speed, factor))).fold(
                [0.0; 2],
                |[flux, slope], (speed, factor)| {
                    let share = 1.0 / (1.0 + self.blocking * z * factor);
                    [flux + speed * z * factor * share, slope + speed * factor * share * share]
                },
            )
        };
        // That of bosons has a pole.
        let pole = if self.blocking < 0.0 {
            -1.0 / (self.blocking * leaving().map(|row| crate::simd::largest(row.0)).fold(0.0, f64::max))
        } else {
            f64::INFINITY
        };
        let mut z = 0.0;
        let mut reached = flux(0.0);
        for _ in 0..if arriving > 0.0 { 60 } else { 0 } {
            z = (z + (arriving - reached[0]) / reached[1]).min(0.2 * z + 0.8 * pole).min(1e200);
            reached = flux(z);
            if (reached[0] / arriving - 1.0).abs() < 1e-9 {
                break;
            }
        }
        let scale = if z > 0.0 { z * arriving / reached[0] } else { arriving / reached[1] };
        for ((row, factors), _) in
            face.chunks_mut(row).zip(self.factors.chunks(row)).zip(inwards).filter(|row| *row.1 > 0.0)
        {
            for (f, factor) in row.iter_mut().zip(factors) {
                *f = scale * factor / (1.0 + self.blocking * z * factor);
            }
        }
    }
}

impl End {
    /// For the left end, `side` 0, or the right.
    pub fn ghosts(&self, side: usize, opposite: &Self, f: &[f64], speeds: &[f64], points: usize) -> Ghosts {
        let cells = f.len() / points;
        let row = points / speeds.len();
        let inner = |depth: usize| {
            let depth = depth.min(cells - 1);
            &f[if side == 0 { depth } else { cells - 1 - depth } * points..][..points]
        };
        let inwards: Vec<f64> = speeds.iter().map(|speed| if side == 0 { *speed } else { -speed }).collect();
        // A cell whose nodes that fly inwards have one value, and the others another.
        let joined = |entering: &dyn Fn(usize) -> f64, exiting: &dyn Fn(usize) -> f64| -> Vec<f64> {
            inwards
                .iter()
                .enumerate()
                .flat_map(|(index, &speed)| {
                    (index * row..(index + 1) * row).map(move |at| if speed > 0.0 { entering(at) } else { exiting(at) })
                })
                .collect()
        };
        let first = inner(0);
        let second = inner(1);
        let (cells, face) = match self {
            Self::Periodic => ([0, 1, 2].map(|depth| inner(cells - 1 - depth % cells).to_vec()), None),
            Self::Specular => {
                let mirrored =
                    |cell: &[f64]| cell[..row].iter().chain(cell[row..].chunks(row).rev().flatten()).copied().collect();
                // In a slab of one or two cells, the image reaches the other wall and comes back.
                let folded = |depth: usize| match (depth % (2 * cells)).checked_sub(cells) {
                    Some(back) if matches!(opposite, Self::Specular) => inner(cells - 1 - back).to_vec(),
                    _ => mirrored(inner(depth % (2 * cells))),
                };
                ([0, 1, 2].map(folded), None)
            }
            Self::Open(inflow) => {
                let ghost = joined(&|at| inflow[at], &|at| first[at]);
                ([ghost.clone(), ghost.clone(), ghost], None)
            }
            Self::Diffuse(wall) => {
                // What flies at the wall goes on in a straight line, and what leaves it is reflected in the wall's value.
                let onwards = |at: usize, distance: f64| {
                    first[at] + distance * (first[at] - second[at]).min(first[at].abs()).max(-first[at].abs())
                };
                let mut face: Vec<f64> = (0..points).map(|at| onwards(at, 0.5)).collect();
                wall.emit(&mut face, &inwards);
                let ghost = |depth: usize| {
                    let image = inner(depth);
                    joined(&|at| 2.0 * face[at] - image[at], &|at| onwards(at, 1.0 + depth as f64))
                };
                ([0, 1, 2].map(ghost), Some(face))
            }
        };
        Ghosts { cells, face }
    }
}
