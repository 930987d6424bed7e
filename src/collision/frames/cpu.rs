//! The `frames` scheme in 3D, on rustfft, faer and rayon.
//!
//! A field is n/2 complex slabs, each of which holds two real ones. Every stage has one task for each,
//! so the threads have as much to share with one frame as with all. A task takes its slab through a
//! *wave* of frames while it is in the cache.

use num_complex::Complex;

use super::algebra::{Matrices, measure, measured_length};
use super::plan::Plan;
use super::quadratic::Scratch;
use super::rotation::{Phases, Rotator};
use crate::collision::frame_rule::Frame;
use crate::collision::spec::OperatorSpec;
use crate::collision::workers::ThreadTeam;
use crate::collision::{CollisionOperator, unit_of};
use crate::error::Result;
use crate::fft::aligned::Aligned;
use crate::fft::real::Real;
use crate::fft::transpose::{Transposition, transpose};
use crate::physics::grid::Grid;
use crate::simd::{largest, zip2, zip3};

/// The most frames in a wave. Each takes a field and a half, which on a large grid outweighs what they share.
fn wave_length(n: usize) -> usize {
    if n <= 64 { 6 } else { 3 }
}

type Slabs<T> = Aligned<Complex<T>>;

pub(crate) struct Operator<T> {
    grid: Grid,
    plan: Plan,
    blocking: f64,
    /// The phases of the shears of each rotation.
    phases: Vec<Phases<T>>,
    /// f and Q as slabs (x, y) of two values of z, with their rows transformed.
    opened: Slabs<T>,
    unclosed: Slabs<T>,
    /// f after an azimuth's rotation, as slabs (b, a) of two values of z. The frames' plane is (z, a).
    turned: Slabs<T>,
    /// Q of the frames whose a is x, and of those whose a is y, as slabs (z, a) of two values of b.
    closed: [Slabs<T>; 2],
    /// For each frame of a wave: its real slabs, what is measured of each pair, and its matrices.
    rotated: Vec<Aligned<T>>,
    measured: Vec<Aligned<T>>,
    matrices: Vec<Matrices<T>>,
    team: ThreadTeam<Workspace<T>>,
}

struct Workspace<T> {
    rotator: Rotator<T>,
    slab: Slabs<T>,
    /// Two slabs of q.
    collided: Aligned<T>,
    scratch: Scratch<T>,
}

/// Two neighbouring rows trade the axis that numbers them for the one that their two parts stand for.
fn trade<T: Real>(from: &[Complex<T>], to: &mut [Complex<T>]) {
    let (first, second) = to.split_at_mut(to.len() / 2);
    let (a, b) = from.split_at(first.len());
    zip3(first, a, b, |value, a, b| *value = Complex::new(a.re, b.re));
    zip3(second, a, b, |value, a, b| *value = Complex::new(a.im, b.im));
}

/// For each complex slab, its piece of each of some fields.
fn pieces<T: Real>(fields: &mut [Aligned<T>], slabs: usize) -> impl Iterator<Item = Vec<&mut [T]>> + Send {
    let mut chunks: Vec<_> = fields
        .iter_mut()
        .map(|field| {
            let length = field.len() / slabs;
            field.chunks_mut(length)
        })
        .collect();
    (0..slabs).map(move |_| chunks.iter_mut().filter_map(Iterator::next).collect())
}

impl<T: Real> Operator<T> {
    pub fn new(spec: &OperatorSpec) -> Self {
        let grid = spec.grid;
        let plan = Plan::new(spec);
        let n = spec.grid.n();
        let points = spec.grid.points();
        let longest = plan.frames.chunk_by(|a, b| a.azimuth == b.azimuth).map(<[Frame]>::len).max().unwrap_or(0);
        let wave = 0..longest.min(wave_length(n));
        let slabs = || Aligned::new(points / 2);
        Self {
            grid,
            blocking: spec.gas.blocking(3),
            phases: plan.rotations.iter().map(|rotation| Phases::new(n, rotation)).collect(),
            plan,
            opened: slabs(),
            unclosed: slabs(),
            turned: slabs(),
            closed: [slabs(), slabs()],
            rotated: wave.clone().map(|_| Aligned::new(points)).collect(),
            measured: wave.clone().map(|_| Aligned::new(n / 2 * measured_length(n))).collect(),
            matrices: wave.map(|_| Matrices::new(n, spec.gas.is_quantum())).collect(),
            team: ThreadTeam::new(spec, n / 2, || Workspace {
                rotator: Rotator::new(n),
                slab: Aligned::new(n * n),
                collided: Aligned::new(2 * n * n),
                scratch: Scratch::new(n),
            }),
        }
    }

    /// Writes Q of a wave to `closed[side]`, or adds it.
    fn wave(&mut self, frames: &[Frame], side: usize, adding: bool, blocking: f64) -> Result<()> {
        let Self { plan, phases, turned, closed, rotated, measured, matrices, team, .. } = self;
        let n = self.grid.n();
        let area = self.grid.n().pow(2);
        let tasks = pieces(rotated, n / 2).zip(pieces(measured, n / 2)).enumerate();
        team.each(tasks, |Workspace { rotator, slab, .. }, (pair, (rotated, measured))| {
            for (rows, turned) in rotator.slab.chunks_mut(2 * n).zip(turned.chunks(area)) {
                trade(&turned[2 * pair * n..][..2 * n], rows);
            }
            rotator.fft.forward(&mut rotator.slab, slab);
            for ((frame, rotated), measured) in frames.iter().zip(rotated).zip(measured) {
                rotator.fft.ahead.clear();
                rotator.fft.ahead.want(rotated, rotated.len());
                rotator.fft.ahead.want(measured, measured.len());
                rotator.rotate(&phases[frame.rotation], slab, |at, values| {
                    zip2(&mut rotated[at..], values, |f, value| *f = value.re);
                    zip2(&mut rotated[area + at..], values, |f, value| *f = value.im);
                });
                measure(n, rotated, blocking != 0.0, measured);
            }
            Ok(())
        })?;
        team.each(frames.iter().zip(&mut *matrices).zip(measured), |_, ((frame, matrices), measured)| {
            matrices.assemble(measured, &plan.line_weights, frame.weights, blocking);
            Ok(())
        })?;
        team.each(closed[side].chunks_mut(area).enumerate(), |workspace, (pair, closed)| {
            let Workspace { rotator, slab, collided, scratch } = workspace;
            slab.fill(Complex::default());
            for (index, (frame, matrices)) in frames.iter().zip(&*matrices).enumerate() {
                matrices.collide_pair(&rotated[index][2 * pair * area..][..2 * area], scratch, collided);
                rotator.fft.ahead.clear();
                if let Some(next) = rotated.get(index + 1) {
                    rotator.fft.ahead.want(&next[2 * pair * area..], 2 * area);
                }
                rotator.rotate_back(&phases[frame.rotation], slab, |at, values| {
                    zip3(values, &collided[at..], &collided[area + at..], |value, re, im| {
                        *value = Complex::new(re, im)
                    });
                });
            }
            rotator.fft.inverse(slab, if adding { &mut rotator.slab } else { closed });
            if adding {
                zip2(closed, &rotator.slab, |sum, term| *sum += term);
            }
            Ok(())
        })
    }

    /// Adds the frames that share one rotation about z to `unclosed`.
    fn turn(&mut self, frames: &[Frame], rotation: usize, blocking: f64) -> Result<()> {
        let n = self.grid.n();
        let area = self.grid.n().pow(2);
        let mut used = [false; 2];
        for frames in frames.chunk_by(|a, b| a.azimuth == b.azimuth) {
            let side = usize::from(frames[0].azimuth.is_some_and(|azimuth| azimuth.swapped));
            let phases = &self.phases[rotation];
            let fresh = used == [false; 2];
            self.team.each(
                self.turned.chunks_mut(area).zip(self.opened.chunks(area)),
                |Workspace { rotator, slab, .. }, (turned, opened)| {
                    // The rotation gives slabs (x, y), which suit side 1. Side 0 comes first, if at all.
                    let target = if side == 1 && fresh { &mut *turned } else { &mut **slab };
                    if fresh {
                        rotator
                            .rotate(phases, opened, |at, values| target[at..at + values.len()].copy_from_slice(values))
                    } else {
                        slab.copy_from_slice(turned)
                    }
                    if side == 0 || !fresh {
                        transpose(Transposition::square(n, slab, turned));
                    }
                    Ok(())
                },
            )?;
            for frames in frames.chunks(wave_length(n)) {
                self.wave(frames, side, std::mem::replace(&mut used[side], true), blocking)?;
            }
        }
        let phases = &self.phases[rotation];
        let closed = &self.closed;
        self.team.each(
            self.unclosed.chunks_mut(area).enumerate(),
            |Workspace { rotator, slab, .. }, (pair, unclosed)| {
                for side in (0..2).filter(|&side| used[side]) {
                    for (rows, closed) in rotator.slab.chunks_mut(2 * n).zip(closed[side].chunks(area)) {
                        trade(&closed[2 * pair * n..][..2 * n], rows);
                    }
                    match (side, used[0]) {
                        (0, _) => transpose(Transposition::square(n, &rotator.slab, slab)),
                        (_, true) => zip2(slab, &rotator.slab, |sum, term| *sum += term),
                        (_, false) => slab.copy_from_slice(&rotator.slab),
                    }
                }
                rotator
                    .rotate_back(phases, unclosed, |at, values| values.copy_from_slice(&slab[at..at + values.len()]));
                Ok(())
            },
        )
    }

    fn sum(&mut self, f: &[f64], q: &mut [f64]) -> Result<()> {
        let n = self.grid.n();
        let area = self.grid.n().pow(2);
        let unit = unit_of(largest(f));
        let inverse = 1.0 / unit;
        let scale = self.plan.scale * unit * unit;
        let slabs = self.opened.chunks_mut(area).zip(self.unclosed.chunks_mut(area)).enumerate();
        self.team.each(slabs, |Workspace { rotator, slab, .. }, (pair, (opened, unclosed))| {
            for (value, row) in slab.iter_mut().zip(f.chunks_exact(n)) {
                *value = Complex::new(T::flushed(inverse * row[2 * pair]), T::flushed(inverse * row[2 * pair + 1]));
            }
            rotator.fft.forward(slab, opened);
            unclosed.fill(Complex::default());
            Ok(())
        })?;
        let rotation = |frame: &Frame| frame.azimuth.map_or(0, |azimuth| azimuth.rotation);
        for frames in self.plan.frames.clone().chunk_by(|a, b| rotation(a) == rotation(b)) {
            self.turn(frames, rotation(&frames[0]), self.blocking * unit)?;
        }
        // Each task closes the rows of one x, and turns them from (z, y) to (y, z).
        let unclosed = &self.unclosed;
        self.team.each(q.chunks_mut(area).enumerate(), |Workspace { rotator, slab, .. }, (x, q)| {
            let (modes, values) = slab.split_at_mut(area / 2);
            for (row, slab) in modes.chunks_mut(n).zip(unclosed.chunks(area)) {
                row.copy_from_slice(&slab[x * n..][..n]);
            }
            rotator.fft.inverse(modes, values);
            for (y, row) in q.chunks_exact_mut(n).enumerate() {
                for (parts, value) in row.as_chunks_mut().0.iter_mut().zip(values[y..].iter().step_by(n)) {
                    *parts = [scale * value.re.wide(), scale * value.im.wide()];
                }
            }
            Ok(())
        })
    }
}

impl<T: Real> CollisionOperator for Operator<T> {
    fn evaluate(&mut self, f: &[f64], q: &mut [f64]) -> Result<()> {
        self.grid.check_field(f)?;
        self.grid.check_field(q)?;
        if self.team.is_alone() {
            return self.sum(f, q);
        }
        // From inside the pool, a stage starts with no thread to wake.
        let stop_flag = crate::interrupt::StopFlag::current();
        rayon::scope(|_| stop_flag.watch(|| self.sum(f, q)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::collision::scheme::Scheme;
    use crate::collision::workers::balance;
    use crate::physics::gas::{Gas, Statistics};

    #[test]
    fn every_stage_keeps_32_threads_busy_however_few_frames_are_left() {
        let grid = Grid::new(3, 64, 8.0).unwrap();
        let spec = OperatorSpec::new(grid, Gas::new(Statistics::Bose, 1.0), Scheme::Frames)
            .symmetric_as(&vec![1.0; grid.points()]);
        let mut operator = Operator::<f32>::new(&spec);
        assert_eq!(operator.plan.frames.len(), 12);
        let tasks = pieces(&mut operator.rotated, grid.n() / 2).map(|task| task.iter().map(|piece| piece.len()).sum());
        assert_eq!(balance(tasks, 32), 1.0);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(32).build().unwrap();
        assert_eq!(pool.install(|| ThreadTeam::<()>::size(&spec, grid.n() / 2)), 32);
    }
}
