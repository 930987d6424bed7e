//! An array as a start: where its nodes lie, and whether it can be a gas.

use std::sync::Arc;

use crate::error::{Result, bad_input, require};
use crate::physics::grid::Grid;
use crate::physics::moments::{Moments, near_edge};
use crate::physics::{max_difference, max_norm};
use crate::settings::values::{Nodes, vector};
use crate::settings::{Settings, default};
use crate::text;

const SUBTRACTED: &str = "as when too much background is subtracted; add it back, or clip with numpy.maximum(f, 0)";

/// What a run's folder says of one of its own arrays.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub half_width: f64,
    pub centre: Vec<f64>,
    /// The share of the mass that was in the ground mode, and so is not in the array.
    pub condensed: f64,
}

/// A state that comes from outside, with no box yet.
#[derive(Clone, Debug)]
pub(crate) struct Samples {
    pub dim: usize,
    pub n: usize,
    /// The number of cells, if the state is a slab's.
    pub cells: Option<usize>,
    pub values: Arc<Vec<f64>>,
    pub origin: Option<Origin>,
}

impl PartialEq for Samples {
    fn eq(&self, other: &Self) -> bool {
        (self.dim, &self.values) == (other.dim, &other.values)
    }
}

impl Samples {
    pub fn new(grid: &Grid, values: Vec<f64>) -> Self {
        Self { dim: grid.dim(), n: grid.n(), cells: None, values: values.into(), origin: None }
    }

    /// The shape of the array: any cells of a slab, and then the nodes on each axis.
    pub fn shape(&self) -> Vec<usize> {
        self.cells.into_iter().chain(vec![self.n; self.dim]).collect()
    }

    /// An array of some shape in C order, if a state can have that. One of a slab has `cells` states.
    pub fn of_shape(shape: &[usize], cells: Option<usize>, values: Vec<f64>) -> Result<Self> {
        let sides = shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
        let state = shape.get(usize::from(cells.is_some())..).unwrap_or_default();
        let is_square = matches!(state.len(), 2 | 3) && state.iter().all(|&side| side == state[0]);
        if let Some(cells) = cells {
            require!(
                is_square && shape[0] == cells,
                "its shape is ({sides}), and with --cells {cells} a state has the shape ({cells}, n, n) or ({cells}, \
                 n, n, n)"
            );
        }
        require!(
            is_square,
            "its shape is ({sides}), and a state must be square: (n, n) or (n, n, n). That of a slab needs --cells"
        );
        let grid = Grid::new(state.len(), state[0], 1.0).map_err(|error| error.within("resample the array"))?;
        Ok(Self { cells, ..Self::new(&grid, values) })
    }

    /// The grid that has the array's nodes. Nothing is interpolated: the box moves to suit them.
    fn grid(&self, settings: &mut Settings) -> Result<Grid> {
        let given = settings.half_width.ok_or_else(|| {
            bad_input!("an array does not say what box it fills, unless it lies in its run's folder; give --half-width")
        })?;
        let n = self.n as f64;
        let nodes = settings.nodes.unwrap_or(default::nodes);
        let half_width = if nodes == Nodes::Ends { given * n / (n - 1.0) } else { given };
        let given = settings.centre.get_or_insert(vec![0.0; self.dim]);
        let mut centre = vector("--centre", Some(given), self.dim)?.unwrap_or_default();
        if nodes != Nodes::Periodic {
            for component in centre[..self.dim].iter_mut() {
                *component += half_width / n;
            }
        }
        Ok(Grid::new(self.dim, self.n, half_width)?.with_box(centre, half_width))
    }

    pub fn check_finite(&self) -> Result<()> {
        let (Some(at), shape) = (self.values.iter().position(|value| !value.is_finite()), self.shape()) else {
            return Ok(());
        };
        let index: Vec<usize> =
            (0..shape.len()).map(|axis| at / shape[axis + 1..].iter().product::<usize>() % shape[axis]).collect();
        let kind = if self.values[at].is_nan() { "NaN" } else { "an infinite value" };
        Err(bad_input!("the array has {kind} at index {index:?}; every value must be finite"))
    }

    /// Checks the array, and gives its grid.
    pub(crate) fn place(&self, settings: &mut Settings) -> Result<Grid> {
        let Self { dim, n, ref values, .. } = *self;
        for (flag, asked, actual) in [("--dim", settings.dim, dim), ("--n", settings.n, n)] {
            require!(
                asked.is_none_or(|asked| asked == actual),
                "the array sets {flag} to {actual}; give {flag} {actual}, or use another array"
            );
        }
        settings.dim = Some(dim);
        settings.n = Some(n);
        self.check_finite()?;
        let least = values.iter().copied().fold(0.0, f64::min);
        let outweighed = |what: &str| {
            bad_input!(
                "the array has no {what}, since its negative values (down to {least:.1e}) outweigh the gas, \
                 {SUBTRACTED}"
            )
        };
        if values.iter().sum::<f64>() <= 0.0 {
            return Err(if least < 0.0 {
                outweighed("mass")
            } else {
                bad_input!("the array has no mass: every value is 0")
            });
        }
        let grid = self.grid(settings)?;
        Self::of_shape(&self.shape(), settings.cells, Vec::new()).map_err(|error| error.within("the array"))?;
        require!(self.cells == settings.cells, "the array is one state, and --cells needs one for each cell");
        if least < 0.0 && self.cells.is_none() && Moments::of(&grid, values).energy <= 0.0 {
            return Err(outweighed("energy"));
        }
        Ok(grid)
    }

    /// Whether the array is its own mirror image about the point between its two middle nodes, along
    /// an axis that it varies on or through that point, and the box does not allow for that.
    fn straddles(&self, grid: &Grid) -> bool {
        let n = self.n;
        let f = &self.values;
        let noise = 1e-5 * max_norm(f.iter().copied());
        let holds = |axes: &[usize], image: &dyn Fn(usize) -> usize| {
            grid.indices().zip(f.iter()).all(|(mut at, value)| {
                for &axis in axes.iter() {
                    at[axis] = image(at[axis]);
                }
                (f[grid.position(at)] - value).abs() <= noise
            })
        };
        let every: Vec<usize> = (0..self.dim).collect();
        let allowed_for = |axis: &usize| (2.0 * grid.centre()[*axis] / grid.spacing() - 1.0).abs() < 0.01;
        every.chunks(1).chain([every.as_slice()]).any(|axes| {
            !axes.iter().all(allowed_for)
                && holds(axes, &|index| n - 1 - index)
                && !holds(axes, &|index| (n - index) % n)
        })
    }

    /// The share of the mass by which the outer part of the box is below zero. Ripples cancel in it.
    pub(crate) fn negative_background(&self, grid: &Grid) -> Option<f64> {
        let edge = near_edge(grid, &self.values, |f| f);
        let size = near_edge(grid, &self.values, f64::abs);
        let mass = Moments::of(grid, &self.values).mass;
        (edge < -1e-4 * mass && edge < -0.3 * size).then_some(-edge / mass)
    }

    /// The mean over the cells of a slab.
    pub(crate) fn flattened(&self) -> Self {
        let cells = self.cells.unwrap_or(1);
        let mut sum = vec![0.0; self.n.pow(self.dim as u32)];
        for cell in self.values.chunks(sum.len()) {
            for (sum, f) in sum.iter_mut().zip(cell) {
                *sum += f / cells as f64;
            }
        }
        Self { cells: None, values: sum.into(), ..self.clone() }
    }

    /// Why the gas on this grid may not be the one that the array stands for.
    pub(crate) fn warnings(&self, settings: &Settings, grid: &Grid) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(Origin { half_width, centre, condensed }) = &self.origin {
            let moved = max_difference(centre, &grid.centre()).max((half_width - grid.half_width()).abs());
            if moved > 1e-5 * half_width {
                warnings.push(format!(
                    "the array's own run had the half-width {} and the centre {}, so in this box it is another gas. \
                     Leave out --half-width, --centre and --nodes",
                    text::number(*half_width),
                    text::vector(centre)
                ));
            }
            if *condensed > 1e-4 {
                warnings.push(format!(
                    "the array lacks its run's condensate, which is {condensed:.1e} of the mass. Go on with `bne-gpu \
                     resume` and a later --t-end"
                ));
            }
        } else if settings.nodes.is_none() && self.straddles(grid) {
            warnings.push(
                "the array is symmetric about a point between nodes, so it seems to be sampled on other nodes than \
                 ours. Give --nodes ends for linspace(-L, L, n), --nodes centres for cell centres, or --nodes periodic"
                    .to_owned(),
            );
        }
        if let Some(share) = self.negative_background(grid) {
            warnings.push(format!(
                "the array has a negative background, of {share:.1e} of its mass near the edge alone, {SUBTRACTED}"
            ));
        }
        warnings
    }
}
