//! The form over the relative velocity, on the CPU.
//!
//! Radial nodes go in pairs, as the two parts of one complex field of sums: with real, even multipliers,
//! S₁s₁ + S₂s₂ is the real part of IFFT((S₁ − iS₂)·FFT(s₁ + is₂)). Tasks add up the spectrum of the gain.

use std::ops::Range;

use bytemuck::cast_slice_mut;
use num_complex::{Complex, Complex64};

use super::axial::{Axial, Lines};
use super::family::{Family, families};
use super::plan::{Node, Plan};
use super::shift::Shifter;
use crate::collision::spec::OperatorSpec;
use crate::collision::workers::{Workers, cut};
use crate::collision::{CollisionOperator, unit_of};
use crate::error::Result;
use crate::fft::aligned::Aligned;
use crate::fft::field::FieldFft;
use crate::fft::pointwise::{Factor, add_product};
use crate::fft::real::Real;
use crate::interrupt;
use crate::physics::grid::Grid;
use crate::simd::{largest, zip2, zip3};

/// What every task reads.
struct Shared<T> {
    plan: Plan,
    /// The directions: as lines if all of them are axes, and otherwise as families.
    axes: Vec<Lines<T>>,
    families: Vec<Family>,
    /// k² at each index of an axis.
    squares: Vec<usize>,
    /// S₁ − iS₂ of each pair with its weights, by |k|².
    spheres: Vec<Vec<Complex<T>>>,
    /// f̂, without its Nyquist modes.
    spectrum: Aligned<Complex<T>>,
}

struct Workspace<T> {
    fft: FieldFft<T>,
    shifter: Shifter<T>,
    axial: Axial<T>,
    sums: Aligned<Complex<T>>,
}

impl<T: Real> Workspace<T> {
    /// Writes the sums of one pair of nodes over some families.
    fn shift(&mut self, Shared { plan, spectrum, .. }: &Shared<T>, nodes: &[Node], families: &[Family]) -> Result<()> {
        let slabs = &mut self.fft.slabs;
        let mut along = None;
        self.sums.fill(Complex::default());
        for (part, Node { distance, .. }) in [Complex64::ONE, Complex64::I].into_iter().zip(nodes) {
            for member in families.iter().flat_map(|family| &family.members) {
                interrupt::check()?;
                let z = member.axis.map(|component| distance * component);
                let weight = T::complex(part * member.weight);
                if along.replace(z[0]) != along {
                    self.shifter.along_x(slabs, &plan.modes, spectrum, z[0]);
                }
                self.shifter.across_x(&plan.modes, z);
                for (start, sums) in (0..).step_by(slabs.length()).zip(self.sums.chunks_mut(slabs.length())) {
                    self.shifter.open(slabs, start);
                    slabs.visit(true, false, |at, g| {
                        zip2(&mut sums[at..], g, move |sum, g| *sum += weight * (g.re * g.re - g.im * g.im));
                    });
                }
            }
        }
        Ok(())
    }

    /// Adds the gain of one pair of nodes over some families, or over the axes.
    fn add(&mut self, shared: &Shared<T>, pair: usize, families: Range<usize>, gain: &mut [Complex<T>]) -> Result<()> {
        let nodes = &shared.plan.nodes[2 * pair..][..2];
        let squares = &shared.squares;
        let n = shared.squares.len();
        if shared.axes.is_empty() {
            self.shift(shared, nodes, &shared.families[families])?;
        } else {
            self.axial.products(&shared.axes, [nodes[0].distance, nodes[1].distance], &mut self.sums);
        }
        let sums = &mut *self.sums;
        self.fft.set_values(|at, values| values.copy_from_slice(&sums[at..at + values.len()]));
        self.fft.take_spectrum(|at, modes| {
            // The sums have been read, and their place serves for a strip of the multiplier.
            for (row, factors) in (at / n..).zip(sums[..modes.len()].chunks_exact_mut(n)) {
                let sphere = &shared.spheres[pair][squares[row % n] + squares[row / n]..];
                for (factor, &square) in factors.iter_mut().zip(squares) {
                    *factor = sphere[square];
                }
            }
            add_product(&mut gain[at..at + modes.len()], modes, Factor::Complex(sums));
        });
        Ok(())
    }
}

pub(crate) struct Operator<T> {
    grid: Grid,
    shared: Shared<T>,
    /// Ranges of jobs, of which each pair has one for every family, or one for all the axes.
    tasks: Vec<Range<usize>>,
    loss: Vec<f64>,
    /// The largest value of the loss multiplier, which is divided out while it shares a transform with f.
    most_loss: f64,
    gain: Aligned<Complex<T>>,
    workers: Workers<Workspace<T>, T>,
}

impl<T: Real> Operator<T> {
    pub fn new(spec: &OperatorSpec) -> Result<Self> {
        let grid = spec.grid;
        let points = spec.grid.points();
        let plan = Plan::new(spec)?;
        let stride = |axis: [f64; 3]| {
            axis.iter()
                .position(|component| component.abs() == 1.0)
                .map(|at| grid.n().pow((grid.dim() - 1 - at) as u32))
        };
        let strides: Option<Vec<usize>> = plan.directions.iter().map(|direction| stride(direction.axis)).collect();
        let lines = |(stride, at): (usize, usize)| Lines::new(points, stride, plan.directions[at].weight);
        let axes: Vec<Lines<T>> = strides.into_iter().flatten().zip(0..).map(lines).collect();
        let families = if axes.is_empty() { families(&plan.directions) } else { Vec::new() };
        let each: Vec<usize> = match axes.len() {
            0 => families.iter().map(|family| 2 * family.members.len()).collect(),
            count => vec![count],
        };
        let tasks = cut(spec, &each.repeat(plan.nodes.len() / 2));
        let squares: Vec<usize> = plan.modes.waves().iter().map(|k| (k * k) as usize).collect();
        let sphere = |pair: &[Node]| {
            let at = |node: Node, square: usize| {
                node.weight / points as f64 * plan.layout.read(&plan.tables[node.plane], square as f64)
            };
            let both = |square: usize| T::complex(Complex64::new(at(pair[0], square), -at(pair[1], square)));
            (0..=grid.dim() * squares[grid.n() / 2]).map(both).collect()
        };
        let spheres = plan.nodes.chunks(2).map(sphere).collect();
        let loss = plan.loss_multiplier(points);
        let most_loss = largest(&loss).max(1e-300);
        let workspace = || Workspace {
            fft: FieldFft::new(&grid),
            shifter: Shifter::new(&grid),
            axial: Axial::new(grid.n()),
            sums: Aligned::new(points),
        };
        Ok(Self {
            grid,
            shared: Shared { plan, axes, families, squares, spheres, spectrum: Aligned::new(points) },
            workers: Workers::new(spec, tasks.len(), 2 * points, workspace),
            tasks,
            loss,
            most_loss,
            gain: Aligned::new(points),
        })
    }
}

impl<T: Real> CollisionOperator for Operator<T> {
    fn evaluate(&mut self, given: &[f64], q: &mut [f64]) -> Result<()> {
        let Self { grid, shared, tasks, loss, most_loss, gain, workers } = self;
        grid.check_field(given)?;
        grid.check_field(q)?;
        let unit = unit_of(largest(given));
        let Shared { plan, axes, spectrum, .. } = &mut *shared;
        let inverse = 1.0 / unit;
        let scale = plan.scale * unit * unit;
        let mean = T::of(1.0 / given.len() as f64);
        let Workspace { fft, axial, sums: filtered, .. } = workers.first();
        fft.set_values(|at, values| {
            zip2(values, &given[at..], move |value, f| *value = (mean * T::flushed(inverse * f)).into());
        });
        fft.take_spectrum(|at, modes| spectrum[at..at + modes.len()].copy_from_slice(modes));
        plan.modes.each(spectrum, |_, _| {});

        // One transform gives f without its Nyquist modes, and the rate of loss.
        let per_loss = 1.0 / *most_loss;
        let loss_scale = -scale * *most_loss * inverse;
        fft.set_spectrum(|at, modes| {
            zip3(modes, &spectrum[at..], &loss[at..], move |mode, f, loss| {
                *mode = f * Complex::new(T::of(1.0), T::of(per_loss * loss));
            });
        });
        fft.take_values(|at, g| {
            zip3(&mut q[at..], g, &given[at..], move |q, g, f| *q = loss_scale * f * g.im.wide());
            zip2(&mut filtered[at..], g, |f, g| *f = g.re.into());
        });
        for lines in axes.iter_mut() {
            axial.analyse(filtered, lines);
        }

        let each = shared.families.len().max(1);
        let shared = &*shared;
        workers.sum(tasks.len(), cast_slice_mut(gain), |task, workspace, gain| {
            let Range { start, end } = tasks[task];
            (start / each..end.div_ceil(each)).try_for_each(|pair| {
                let families = start.saturating_sub(pair * each)..each.min(end - pair * each);
                workspace.add(shared, pair, families, cast_slice_mut(gain))
            })
        })?;
        shared.plan.modes.each(gain, |_, _| {});
        let fft = &mut workers.first().fft;
        fft.set_spectrum(|at, modes| modes.copy_from_slice(&gain[at..at + modes.len()]));
        fft.take_values(|at, gain| zip2(&mut q[at..], gain, move |q, gain| *q += scale * gain.re.wide()));
        Ok(())
    }
}
