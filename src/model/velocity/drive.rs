//! What feeds and drains a homogeneous gas: ∂f/∂t gains S(v) − γ(v)·f + D·Δf.

use std::sync::Arc;

use super::gas::velocity_axes;
use super::measured::{too_few_rows, totals_of};
use super::radial::RATE_COLUMNS;
use super::radial::{RadialColumns, state_volume};
use super::samples::Samples;
use super::start::Start;
use crate::error::{Error, Result, bad_input, require};
use crate::model::description::TableLayout;
use crate::physics::grid::Grid;
use crate::physics::initial::Shape;
use crate::physics::interpolation::interpolate;
use crate::physics::moments::Moments;
use crate::physics::radial::RadialTable;
use crate::physics::resample::{Axis, resample};
use crate::physics::{Vector, add_scaled, max_difference, max_norm, squared_distance};
use crate::settings::table::{Column, Table};
use crate::settings::units::Dimension;
use crate::settings::values::{Rescale, vector};
use crate::settings::{Key, Settings};
use crate::text::{self, number};

/// A run's config holds an array, and must stay small enough to read.
const MAX_ARRAY: usize = 1 << 20;

/// Heating is taken to widen a gas by no more than this factor in temperature.
const MAX_HEATING: f64 = 100.0;

const fn rate_table(key: Key) -> TableLayout {
    TableLayout { key, needed: &RATE_COLUMNS, optional: Vec::new, unknown_column: None, over_velocity: true }
}

/// The layouts of a source's file and of a loss's.
pub(crate) const TABLES: [TableLayout; 2] = [rate_table(Key::source), rate_table(Key::loss)];

pub(crate) fn nothing_to_settle() -> Error {
    bad_input!("--steady is for a slab, or a gas with a source or a loss; give --cells too, or drop it")
}

fn column(heading: &str, values: Vec<f64>) -> Column {
    Column { heading: heading.to_owned(), values }
}

/// An array as a config holds it. The columns `half_width` and `centre` join these once its box is known.
pub(crate) fn array_columns(samples: &Samples) -> Vec<Column> {
    vec![column("dim", vec![samples.dim as f64]), column("values", samples.values.to_vec())]
}

fn named<'a>(columns: &'a [Column], name: &str) -> Option<&'a [f64]> {
    columns.iter().find(|column| column.heading == name).map(|column| column.values.as_slice())
}

/// An array on its own box, which is the run's unless it has one. That box is written into its columns.
fn array_field(columns: &mut Vec<Column>, settings: &Settings, dim: usize) -> Result<Start> {
    let values = named(columns, "values").unwrap_or_default().to_vec();
    require!(named(columns, "dim") == Some(&[dim as f64]), "the gas is {dim}D, and so must this array be; check --dim");
    require!(
        values.len() <= MAX_ARRAY,
        "an array may have {MAX_ARRAY} values here; give a coarser one, which is interpolated"
    );
    require!(
        values.iter().all(|value| (0.0..=1e30).contains(value)),
        "it has a rate that is negative or not finite; set it to 0"
    );
    if named(columns, "half_width").is_none() {
        let half_width = settings
            .half_width
            .ok_or_else(|| bad_input!("an array does not say what box it fills; give --half-width"))?;
        columns.push(column("half_width", vec![half_width]));
        columns.push(column("centre", settings.centre.clone().unwrap_or_else(|| vec![0.0; dim])));
    }
    let n = (values.len() as f64).powf(1.0 / dim as f64).round() as usize;
    let half_width = named(columns, "half_width").and_then(|values| values.first().copied()).unwrap_or(0.0);
    let centre = vector("its centre", named(columns, "centre").map(<[f64]>::to_vec).as_ref(), dim)?;
    let grid = Grid::new(dim, n, half_width)?.with_box(centre.unwrap_or_default(), half_width);
    grid.check_field(&values)?;
    Ok(Start::Array(grid, Arc::new(values)))
}

fn radial_field(columns: &[Column], is_source: bool, settings: &Settings, dim: usize, origin: Vector) -> Result<Start> {
    let lab = settings.lab.as_ref();
    let table = RadialColumns::of_rate(columns, |row| format!("row {}", row + 1))?;
    for column in [&table.abscissa, &table.value] {
        require!(
            lab.is_none() || !text::heading(&column.heading).1.is_empty(),
            "beside a species or a mass its column {} needs a unit, as in \"k (1/um),rate (1/s)\"",
            column.name()
        );
    }
    // A source with the unit of a rate is one of occupancy.
    let is_of_occupancy = table.value.unit().is_some_and(|unit| Dimension::Rate.size(unit).is_ok());
    let dimension = if is_source && !is_of_occupancy { Dimension::Source } else { Dimension::Rate };
    let rates = table.value.in_code_units(dimension, lab)?;
    let unit = if is_source && is_of_occupancy { state_volume(settings, dim)? } else { 1.0 };
    let table = table.with_values(rates.into_iter().map(|rate| rate / unit).collect(), lab)?;
    Ok(Start::Formula(Shape::Radial(Arc::new(table.into_rate()), origin)))
}

/// The source or the loss, unless it is 0 everywhere.
fn field(settings: &mut Settings, is_source: bool, dim: usize, origin: Vector) -> Result<Option<Start>> {
    let given = if is_source { &settings.source } else { &settings.loss };
    let Some(table) = given else { return Ok(None) };
    let mut columns = table.columns()?.to_vec();
    let field = if named(&columns, "values").is_some() {
        array_field(&mut columns, settings, dim)?
    } else {
        radial_field(&columns, is_source, settings, dim, origin)?
    };
    *if is_source { &mut settings.source } else { &mut settings.loss } = Some(Table::Columns(columns));
    Ok((field.moments(dim).mass > 0.0).then_some(field))
}

impl Start {
    /// Its value at a velocity, in 3D.
    pub fn at(&self, velocity: Vector) -> f64 {
        match self {
            Self::Formula(shape) => shape.density(3, velocity),
            Self::Array(grid, values) => interpolate(grid, values, velocity),
        }
    }

    /// Its radial table, if it is given by one.
    pub fn radial_table(&self) -> Option<&RadialTable> {
        if let Self::Formula(Shape::Radial(table, _)) = self { Some(table) } else { None }
    }

    /// A rate on the nodes of a grid. It is 0 outside its own box.
    pub fn rate_on(&self, grid: &Grid) -> Vec<f64> {
        let (own, values) = match self {
            Self::Formula(Shape::Radial(table, origin)) => {
                // A first row this close to the origin leaves out next to none of the cell about a node there.
                let first = table.points[0][0];
                let least = if first < 0.25 * grid.spacing() { first } else { 0.0 };
                return grid.sample(|v| table.at(squared_distance(v, *origin).sqrt().max(least)));
            }
            Self::Formula(shape) => return grid.sample(|v| shape.density(grid.dim(), v)),
            Self::Array(own, values) => (own, values),
        };
        let from: Vec<Axis> = velocity_axes(own).into_iter().map(|axis| Axis { is_periodic: false, ..axis }).collect();
        // A peak may lie between the nodes, but a polynomial must not run away beyond the last.
        let highest = 2.0 * max_norm(values.iter().copied());
        let inside = grid.sample(|v| f64::from(max_difference(&v, &own.centre()) <= own.half_width() * (1.0 + 1e-9)));
        resample(values, &from, &velocity_axes(grid))
            .iter()
            .zip(inside)
            .map(|(rate, inside)| inside * rate.clamp(0.0, highest))
            .collect()
    }
}

pub(crate) struct Drive {
    pub source: Option<Start>,
    /// γ, beside the uniform part.
    pub loss: Option<Start>,
    /// One over the lifetime.
    pub uniform_loss: f64,
    /// The diffusivity D of the heating term D·Δf.
    pub heating: f64,
    /// The speed above which every atom is lost.
    pub cut: Option<f64>,
    /// The start's mean velocity, from which speeds and energies count.
    pub origin: Vector,
    pub steady: Option<f64>,
    dim: usize,
}

impl Drive {
    /// The drive that the settings ask for, or `None` for a closed gas.
    pub fn new(settings: &mut Settings, dim: usize, origin: Vector) -> Result<Option<Self>> {
        if !settings.is_driven() {
            return settings.steady.map_or(Ok(None), |_| Err(nothing_to_settle()));
        }
        require!(
            settings.rescale.is_none_or(|mode| mode == Rescale::Off),
            "a rescaled box follows a gas that keeps its moments, and this one has a source or a loss; drop --rescale"
        );
        Ok(Some(Self {
            source: field(settings, true, dim, origin).map_err(|error| error.within("--source"))?,
            loss: field(settings, false, dim, origin).map_err(|error| error.within("--loss"))?,
            uniform_loss: settings.lifetime.map_or(0.0, f64::recip),
            heating: settings.heating.unwrap_or(0.0),
            cut: settings.depth.map(|depth| (2.0 * depth).sqrt()),
            origin,
            steady: settings.steady,
            dim,
        }))
    }

    /// The mass that the source gives in a unit of time, and its energy.
    pub fn feeding(&self) -> [f64; 2] {
        self.source.as_ref().map_or([0.0; 2], |source| totals(&source.moments(self.dim), self.origin))
    }

    /// The words for a loss whose table starts among the slow atoms and above 0, so that it spares a condensate.
    pub fn spared_condensate(&self, thermal_speed: f64) -> Option<String> {
        let table = self.loss.as_ref()?.radial_table()?;
        let [first, rate] = table.points[0];
        (first < 0.5 * thermal_speed && rate > 0.0 && table.at(0.0) == 0.0).then(|| {
            format!(
                "the table of --loss starts at the speed {}, and a rate is 0 before its first row, so it takes nothing from a \
                 condensate. Add a row at the speed 0, with the rate that is meant there",
                number(first)
            )
        })
    }

    /// The words for each table that has too few rows. A loss is judged by what it takes from a Maxwellian of the variance
    /// `spread`.
    pub fn sparse_tables(&self, spread: f64) -> Vec<String> {
        let dim = self.dim;
        let taken = |table: &RadialTable| [0, 2].map(|power| taken_from_maxwellian(table, dim, spread, power));
        let source = self.source.as_ref().and_then(Start::radial_table);
        let loss = self.loss.as_ref().and_then(Start::radial_table);
        let of_source =
            source.and_then(|table| too_few_rows("the table of --source", table, dim, |table| totals_of(table, dim)));
        let of_loss = loss.and_then(|table| too_few_rows("the table of --loss", table, dim, taken));
        of_source.into_iter().chain(of_loss).collect()
    }

    /// The speed beyond which the source has less than this share of its energy.
    pub fn source_reach(&self, share: f64) -> f64 {
        match &self.source {
            Some(Start::Formula(Shape::Radial(table, _))) => table.reach(self.dim, share),
            Some(Start::Array(grid, values)) => {
                let square = |offset: Vector| squared_distance(add_scaled(grid.centre(), 1.0, offset), self.origin);
                let mut nodes: Vec<(f64, f64)> = grid.offsets().map(square).zip(values.iter().copied()).collect();
                nodes.sort_by(|a, b| b.0.total_cmp(&a.0));
                let mut spare = share * nodes.iter().map(|(square, rate)| square * rate).sum::<f64>();
                let last = nodes.iter().find(|(square, rate)| {
                    spare -= square * rate;
                    spare < 0.0
                });
                last.map_or(0.0, |(square, _)| square.sqrt())
            }
            _ => 0.0,
        }
    }

    /// About the highest temperature that a gas of this mass and temperature will reach by a time.
    pub fn hottest(&self, mass: f64, temperature: f64, t_end: f64) -> f64 {
        let [fed_mass, fed_energy] = self.feeding().map(|rate| rate * t_end);
        let mixed = (mass * temperature + 2.0 * fed_energy / self.dim as f64) / (mass + fed_mass);
        // Where atoms are fed and lost, each is heated for no more than a lifetime.
        let heated_for = if self.source.is_some() { t_end.min(self.uniform_loss.recip()) } else { t_end };
        let unheated = mixed.max(temperature);
        let heated = (unheated + 2.0 * self.heating * heated_for).min(MAX_HEATING * unheated);
        heated.min(self.cut.map_or(f64::INFINITY, |cut| unheated.max(0.25 * cut * cut)))
    }

    pub fn describe(&self) -> String {
        let mut parts = Vec::new();
        parts.extend(self.source.as_ref().map(|_| format!("a source of {}", number(self.feeding()[0]))));
        parts.extend(self.loss.as_ref().map(|loss| match loss.radial_table() {
            Some(table) => {
                format!("a loss at speeds from {} to {}", number(table.points[0][0]), number(table.last_speed()))
            }
            None => "a loss by velocity".to_owned(),
        }));
        parts.extend((self.uniform_loss > 0.0).then(|| format!("a lifetime of {}", number(self.uniform_loss.recip()))));
        parts.extend((self.heating > 0.0).then(|| format!("heating with D = {}", number(self.heating))));
        parts.extend(self.cut.map(|cut| format!("a cut at the speed {}", number(cut))));
        format!("drive     {}", if parts.is_empty() { "none".to_owned() } else { parts.join(", ") })
    }
}

/// The mass, and ∫ f·|v − origin|²/2.
pub(crate) fn totals(moments: &Moments, origin: Vector) -> [f64; 2] {
    [moments.mass, moments.mass * (moments.energy + 0.5 * squared_distance(moments.velocity, origin))]
}

/// ∫ γ(|v|)·|v|^power·exp(−|v|²/2·spread) dv, for a loss γ.
pub(crate) fn taken_from_maxwellian(loss: &RadialTable, dim: usize, spread: f64, power: i32) -> f64 {
    let width = spread.sqrt();
    loss.weighted_integral(dim, width, 10.0 * width, |speed| speed.powi(power) * (-0.5 * speed * speed / spread).exp())
}
