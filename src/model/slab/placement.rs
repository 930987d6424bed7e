//! The velocity box of a slab, which all its cells share.

use super::extent::Extent;
use super::force::Potential;
use super::start::{SlabStart, Spread, StartCells};
use super::streaming::speeds;
use crate::collision::scheme::Scheme;
use crate::error::{Result, require};
use crate::model::velocity::{fitting, start};
use crate::physics::grid::Grid;
use crate::physics::{Vector, difference, max_norm};
use crate::settings::slab::Boundary;
use crate::settings::values::vector;
use crate::settings::{Settings, default};
use crate::text;

/// The half-widths, in thermal speeds, that hold the fast particles which carry heat between walls.
const FRAMES_WALL_WIDTHS: f64 = 5.4;
const SPECTRAL_WALL_WIDTHS: f64 = 6.3;

/// Whether the default box has v_x = 0 between two nodes. f jumps there beside a diffuse wall, and such a grid can allow
/// for it; but a mirror needs a node there.
pub(super) fn has_shifted_box(boundaries: [Boundary; 2]) -> bool {
    boundaries.contains(&Boundary::Diffuse) && !boundaries.contains(&Boundary::Specular)
}

/// What the box must hold.
pub(super) struct BoxContents<'a> {
    pub start: &'a SlabStart,
    pub extent: Extent,
    pub boundaries: [Boundary; 2],
    /// Each diffuse wall, as a gas.
    pub walls: Vec<Spread>,
    pub potential: Option<&'a Potential>,
}

impl BoxContents<'_> {
    /// The height of each cell above the bottom of the potential.
    fn heights(&self) -> Vec<f64> {
        match self.potential {
            Some(potential) => potential.heights(),
            None => vec![0.0; self.extent.cells],
        }
    }

    /// The half-width that holds `widths` thermal speeds of every cell and both walls, after the fall through the
    /// potential.
    fn fitted_half_width(&self, widths: f64, centre: Vector) -> Result<f64> {
        let cells = self.start.spreads(self.extent)?;
        let heights = self.heights();
        let every_part = || cells.iter().chain(&self.walls);
        let densest = max_norm(cells.iter().map(|cell| cell.rho));
        let hottest = max_norm(every_part().map(|part| part.square));

        // A pressure that nothing holds back drives a flow of up to a thermal speed, and shear turns to heat.
        let mut lowest = f64::INFINITY;
        let mut highest = f64::NEG_INFINITY;
        for (cell, height) in cells.iter().zip(&heights).filter(|(cell, _)| cell.rho > 1e-2 * densest) {
            let log_pressure = (cell.rho * cell.square).ln() + height / cell.square;
            lowest = lowest.min(log_pressure);
            highest = highest.max(log_pressure);
        }
        let flow = (0.4 * (highest - lowest)).min(1.5) * hottest.sqrt();
        let shear = max_norm(every_part().flat_map(|part| difference(part.velocity, cells[0].velocity)));
        let heating = shear.powi(2) / 8.0;

        // A thin cell needs fewer widths, to fall to the same f.
        let reach = |part: &Spread, log_thinness: f64, height: f64| {
            let squared_widths = widths * widths - 2.0 * log_thinness;
            let drift = max_norm(difference(part.velocity, centre));
            let speed = drift + flow + (squared_widths * (part.square + heating)).sqrt();
            if squared_widths > 0.0 { (speed * speed + 2.0 * height).sqrt() } else { 0.0 }
        };
        let of_cells = cells.iter().zip(&heights).map(|(cell, &height)| reach(cell, (densest / cell.rho).ln(), height));
        Ok(max_norm(of_cells.chain(self.walls.iter().map(|wall| reach(wall, 0.0, 0.0)))))
    }

    /// The grid that the settings name, or else one that holds it all.
    pub fn place(&self, settings: &mut Settings) -> Result<Grid> {
        let dim = self.start.dim;
        let n = settings.n.unwrap_or(default::n);
        let scheme = settings.scheme.unwrap_or(default::scheme);
        let given_centre = vector("--centre", settings.centre.as_ref(), dim)?;
        let mut centre = given_centre.unwrap_or_default();
        let least = match &self.start.cells {
            StartCells::Array(grid, _) => return Ok(*grid),
            StartCells::Alike(shape) => fitting::least_half_width(shape, dim, centre, scheme),
            StartCells::Settled { .. } => 0.0,
        };
        let mut widths = scheme.default_half_width(n);
        if !self.walls.is_empty() {
            widths = widths.max(if scheme == Scheme::Frames { FRAMES_WALL_WIDTHS } else { SPECTRAL_WALL_WIDTHS });
        }
        let fitted = self.fitted_half_width(widths, centre)?;
        let half_width = *settings.half_width.get_or_insert(start::rounded(fitted.max(least)));
        if given_centre.is_none() && has_shifted_box(self.boundaries) {
            centre[0] = half_width / n as f64;
        }
        let grid = Grid::new(dim, n, half_width)?.with_box(centre, half_width);
        if let StartCells::Alike(shape) = &self.start.cells {
            fitting::check_parts(shape, &grid, settings)?;
        }
        Ok(grid)
    }

    /// Refuses a grid that the ends cannot work with.
    pub fn check_ends(&self, grid: &Grid) -> Result<()> {
        require!(
            !self.boundaries.contains(&Boundary::Specular) || grid.centre()[0] == 0.0,
            "a specular wall needs each v_x to have its mirror image on the grid, with a node at 0; drop --centre and \
             --nodes"
        );
        let speeds = speeds(grid);
        let flies_both_ways =
            speeds[1..].iter().any(|&speed| speed > 0.0) && speeds[1..].iter().any(|&speed| speed < 0.0);
        for wall in &self.walls {
            let width = wall.square.sqrt();
            let is_inside = max_norm(difference(wall.velocity, grid.centre())) + width < grid.half_width();
            require!(
                is_inside && flies_both_ways,
                "what a wall emits lies outside the velocity box; raise --half-width, and --n with it"
            );
            require!(
                grid.spacing() <= 2.5 * width,
                "a wall at the temperature {} is too cold for nodes that are {} apart; raise --n",
                text::number(wall.square),
                text::number(grid.spacing())
            );
        }
        Ok(())
    }
}
