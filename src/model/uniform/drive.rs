//! Sources, losses and heating on a uniform grid.

use std::f64::consts::PI;

use crate::error::{Result, require};
use crate::fft::field::FieldFft;
use crate::fft::modes::Modes;
use crate::model::velocity::conservation::remove_nyquist;
use crate::model::velocity::drive::{Drive, taken_from_maxwellian};
use crate::model::velocity::driven::Budget;
use crate::physics::grid::Grid;
use crate::physics::{dot, max_difference, max_norm, squared_distance};
use crate::settings::values::Stepper;
use crate::text::number;

/// The name of the auxiliary values that hold the budget.
pub(super) const BUDGET: &str = "budget";

/// The share of a source that may lie outside the box, and by which its samples may miss its total.
const MAX_OUTSIDE: f64 = 1e-3;
const MAX_MISSED: f64 = 1e-2;

/// The share by which the samples of a loss may miss what it takes.
const MAX_MISSED_LOSS: f64 = 0.03;

/// γ·dt up to which the exponential stepper keeps the budget well.
const MAX_EXPONENTIAL_LOSS: f64 = 30.0;

pub(super) struct GridDrive {
    pub drive: Drive,
    grid: Grid,
    source: Vec<f64>,
    /// γ, with the uniform part.
    pub loss: Vec<f64>,
    /// |v − origin|²/2 at each node.
    energies: Vec<f64>,
    /// What round-off leaves above the depth decays at this rate.
    clearing: f64,
    fft: FieldFft,
    /// The rate of the budget at the latest even and the latest odd step, which a rejected step thus leaves alone.
    pub flows: [Budget; 2],
}

impl GridDrive {
    pub fn new(drive: Drive, grid: Grid, collision_rate: f64) -> Result<Self> {
        let reach = drive.source_reach(MAX_OUTSIDE) + max_difference(&drive.origin, &grid.centre());
        require!(
            reach <= grid.half_width(),
            "the source lies outside the box: it reaches {}, and the half-width is {}; raise --half-width, or leave it out",
            number(reach),
            number(grid.half_width())
        );
        let [source, loss] = [&drive.source, &drive.loss]
            .map(|field| field.as_ref().map_or_else(|| vec![0.0; grid.points()], |field| field.rate_on(&grid)));
        Ok(Self {
            grid,
            source,
            loss: loss.into_iter().map(|rate| rate + drive.uniform_loss).collect(),
            energies: grid.sample(|v| 0.5 * squared_distance(v, drive.origin)),
            clearing: collision_rate,
            fft: FieldFft::new(&grid),
            flows: Default::default(),
            drive,
        })
    }

    /// The fields whose symmetry the gas can keep.
    pub fn fields(&self) -> [&[f64]; 2] {
        [&self.source, &self.loss]
    }

    /// The words for a source whose samples do not have its total.
    pub fn misread(&self) -> Option<String> {
        let [asked, sampled] = [self.drive.feeding()[0], self.totals(&self.source)[0]];
        ((sampled - asked).abs() > MAX_MISSED * asked).then(|| {
            format!(
                "on this grid the source has the total {}, where {} was asked for. Raise --n",
                number(sampled),
                number(asked)
            )
        })
    }

    /// The words for a radial loss that the nodes do not resolve. It is judged by what it takes from a Maxwellian of the
    /// variance `spread`.
    pub fn missed_loss(&self, spread: f64) -> Option<String> {
        let table = self.drive.loss.as_ref()?.radial_table()?;
        let width = spread.sqrt();
        let maxwellian = |energy: f64| (-energy / spread).exp();
        let asked = taken_from_maxwellian(table, self.grid.dim(), spread, 0);
        let taken = |(rate, &energy): (&f64, &f64)| (rate - self.drive.uniform_loss) * maxwellian(energy);
        let sampled = self.loss.iter().zip(&self.energies).map(taken).sum::<f64>() * self.grid.cell_volume();
        // A loss that lies far out in the tail takes too little to matter.
        let highest = max_norm(table.points.iter().map(|point| point[1]));
        let negligible = 1e-7 * highest * width.powi(self.grid.dim() as i32);
        ((sampled - asked).abs() > MAX_MISSED_LOSS * asked + negligible).then(|| {
            format!(
                "the loss has detail between the nodes, so on this grid it takes {:.0}% of the atoms that it should. Raise \
                 --n, smooth the table, or use --scheme graded",
                100.0 * sampled / asked
            )
        })
    }

    fn totals(&self, field: &[f64]) -> [f64; 2] {
        let energy: f64 = field.iter().zip(&self.energies).map(|(value, energy)| value * energy).sum();
        [field.iter().sum::<f64>(), energy].map(|sum| sum * self.grid.cell_volume())
    }

    /// Gives each node above the depth the value that `replace` makes of its index. Returns the totals that this takes.
    fn cut(&self, field: &mut [f64], replace: impl Fn(usize) -> f64) -> [f64; 2] {
        let Some(cut) = self.drive.cut else { return [0.0; 2] };
        let before = self.totals(field);
        for (index, value) in field.iter_mut().enumerate().filter(|(index, _)| self.energies[*index] > 0.5 * cut * cut)
        {
            *value = replace(index);
        }
        let after = self.totals(field);
        [before[0] - after[0], before[1] - after[1]]
    }

    /// Takes what lies above the depth out of a start.
    pub fn cut_start(&self, f: &mut [f64]) -> Budget {
        Budget { put_in: [0.0; 2], taken_out: self.cut(f, |_| 0.0) }
    }

    /// D·|k|² of a unit wave number.
    fn diffusion(&self) -> f64 {
        self.drive.heating * (PI / self.grid.half_width()).powi(2)
    }

    /// Adds the drive to the collisions' rate of f, and returns the rate of the budget.
    pub fn add_to(&mut self, f: &[f64], rate: &mut [f64]) -> Budget {
        let mut gained = self.source.clone();
        if self.drive.heating > 0.0 {
            let diffusion = self.diffusion();
            let mut spectrum = self.fft.coefficients(f);
            Modes::new(&self.grid).each(&mut spectrum, |k, mode| *mode *= -diffusion * dot(k, k));
            for (gained, heated) in gained.iter_mut().zip(self.fft.synthesise(&spectrum)) {
                *gained += heated;
            }
        }
        remove_nyquist(&self.grid, &mut gained);
        let lost: Vec<f64> = f.iter().zip(&self.loss).map(|(f, rate)| f * rate).collect();
        for (index, rate) in rate.iter_mut().enumerate() {
            *rate += gained[index] - lost[index];
        }
        let over_cut = self.cut(rate, |index| -(self.clearing + self.loss[index]) * f[index]);
        let taken = self.totals(&lost);
        Budget { put_in: self.totals(&gained), taken_out: [taken[0] + over_cut[0], taken[1] + over_cut[1]] }
    }

    pub fn longest_step(&self, stepper: Stepper) -> f64 {
        let fastest_mode = self.diffusion() * (self.grid.dim() * (self.grid.n() / 2).pow(2)) as f64;
        let reach = if stepper == Stepper::Etdrk3 { MAX_EXPONENTIAL_LOSS } else { 1.0 };
        (1.5 / fastest_mode).min(reach / max_norm(self.loss.iter().copied()))
    }

    /// What a mass and an energy are multiplied by to stand beside values of f. They are then too small to size a step.
    pub fn per_node(&self) -> [f64; 2] {
        let per_volume = 1.0 / (self.grid.cell_volume() * self.grid.points() as f64);
        [per_volume, per_volume / self.grid.half_width().powi(2)]
    }
}
