//! `residual`: max |Q| at an equilibrium, for a list of grids or for the paper's tables.

use super::console::{self, Console};
use super::help::UNIFORM_SCHEME;
use super::source::Source;
use crate::error::{Result, bad_input, require};
use crate::model::uniform::setup::Setup;
use crate::output::folder::{Contents, Folder};
use crate::output::residual::Cell;
use crate::output::{layout, report, table};
use crate::physics::max_norm;
use crate::run::engine::Engine;
use crate::run::local::Check;
use crate::run::paper::{Request, paper_table};
use crate::run::progress::Progress;
use crate::run::workload::Workload;
use crate::settings::topic::{Fallback, Selection, Usage};
use crate::settings::values::{self, Formula, Initial, Rescale, Temperature};
use crate::settings::{Group, Key, Note, Settings, default};
use crate::{interrupt, messages, text};

/// The settings that this command takes.
pub(super) const SETTINGS: Selection = Selection {
    groups: &[Group::Gas, Group::Grid, Group::Operator, Group::Device],
    without: &[Key::collision_scale, Key::conserve],
    own: &[
        Usage::of(Key::n).or(Fallback::None),
        Usage::of(Key::rho).under(Group::Gas),
        Usage::of(Key::temperature).under(Group::Gas).means("T", "The temperature of the equilibrium"),
        Usage::of(Key::velocity).under(Group::Gas),
        UNIFORM_SCHEME,
        Usage::of(Key::adapt_directions).or(Fallback::Rule("off")),
        Usage::of(Key::shortcuts).or(Fallback::Rule("off")),
        Usage::of(Key::precision).or(Fallback::Rule("f64")),
        Usage::of(Key::out),
        Usage::of(Key::force),
    ],
};

#[derive(clap::Args)]
pub(super) struct Args {
    /// One of the paper's tables, 1 to 10, or all; --grids and --half-width then pick among its cells
    #[arg(long, value_name = "NUMBER")]
    table: Option<String>,
    /// The values of n [default: --n, or 16,32,64]
    #[arg(long, value_name = "N,N,…", value_delimiter = ',', value_parser = values::count)]
    grids: Vec<usize>,
    #[command(flatten)]
    source: Source,
}

fn requests(args: &Args, settings: &Settings) -> Result<Vec<Request>> {
    let grids: Vec<usize> = args.grids.iter().copied().chain(args.source.flags.n).collect();
    let Some(table) = &args.table else {
        let grids = if grids.is_empty() { vec![16, 32, 64] } else { grids };
        return Ok(grids
            .into_iter()
            .map(|n| Request { table: None, settings: Settings { n: Some(n), ..settings.clone() }, paper: None })
            .collect());
    };
    let Settings { statistics, hbar, hbar_ratio, dim, rho, temperature, velocity, .. } = settings;
    require!(
        [hbar, hbar_ratio, rho].iter().all(|value| value.is_none())
            && temperature.is_none()
            && statistics.is_none()
            && dim.is_none()
            && velocity.is_none(),
        "a table fixes its own gas; drop --table to test another"
    );
    let number = if text::fold(table) == "all" {
        None
    } else {
        Some(values::count(table).map_err(|_| bad_input!("--table takes 1 to 10, or all"))?)
    };
    let mut cells = paper_table(number)?;
    cells.retain(|Request { settings: cell, .. }| {
        (grids.is_empty() || cell.n.is_some_and(|n| grids.contains(&n)))
            && settings.half_width.is_none_or(|width| cell.half_width == Some(width))
            && settings.rescale.is_none_or(|mode| cell.rescale == Some(mode))
    });
    require!(
        !cells.is_empty(),
        "table {table} has no such cell: its grids are powers of two from 16, and its half-widths 4, 6, 8 or 10"
    );
    let overrides = Settings { n: None, ..settings.clone() };
    cells.into_iter().map(|cell| Ok(Request { settings: overrides.clone().over(cell.settings)?, ..cell })).collect()
}

fn setup(request: &Request) -> Result<Setup> {
    require!(
        !matches!(request.settings.temperature, Some(Temperature::Axes(_))),
        "an equilibrium has one temperature; give --temperature a single value"
    );
    let settings = Settings { initial: Some(Initial::Formula(Formula::QuantumMaxwellian)), ..request.settings.clone() };
    let mut setup = Setup::new(&settings, None)?;
    // This is a test of the whole operator.
    setup.spec.shortcuts &= settings.shortcuts.is_some();
    setup.spec.adapt_directions &= settings.adapt_directions.is_some();
    Ok(setup)
}

fn measure(request: &Request, engine: &Engine, check: Check) -> Result<Cell> {
    let Setup { settings, spec, f, .. } = setup(request)?;
    let mut q = vec![0.0; f.len()];
    engine.operator(&spec, check)?.evaluate(&f, &mut q)?;
    Ok(Cell {
        table: request.table,
        statistics: spec.gas.statistics,
        dim: spec.grid.dim(),
        hbar: spec.gas.hbar,
        rho: settings.rho.unwrap_or(default::rho),
        temperature: settings.temperature.as_ref().map_or(1.0, Temperature::mean),
        half_width: settings.half_width.unwrap_or(spec.grid.half_width()),
        n: spec.grid.n(),
        drifting: settings.velocity.iter().flatten().any(|&component| component != 0.0),
        rescaled: settings.rescale != Some(Rescale::Off),
        residual: max_norm(q),
        paper: request.paper,
    })
}

pub(super) fn main(args: &Args, console: Console) -> Result<()> {
    let settings = args.source.plain_settings()?;
    if args.source.flags.has(Key::collision_scale) {
        messages::note(Note { key: Key::collision_scale, reason: "a residual is that of Q itself" });
    }
    let requests = requests(args, &settings)?;
    let specs: Vec<_> = requests.iter().map(|request| Ok(setup(request)?.spec)).collect::<Result<_>>()?;
    // Work goes roughly as n^(d+1).
    let costs: Vec<f64> = specs.iter().map(|spec| (spec.grid.points() * spec.grid.n()) as f64).collect();
    let workload = specs.iter().map(|spec| Workload::of_operator(spec, 1.0)).fold(Workload::default(), Workload::and);
    // Round-off in f32 would hide most residuals.
    let precision = settings.precision.or(Some(crate::Precision::F64));
    let engine = Engine::new(&Settings { precision, ..settings.clone() }, &workload)?;
    interrupt::catch_signals();
    let folder = Folder::claim(settings.out.as_deref(), "residual", settings.forced(), Contents::Residuals)?;
    messages::say(engine.describe());

    let mut cells = Vec::new();
    let mut progress = Progress::new();
    let total = costs.iter().sum::<f64>();
    let outcome = requests.iter().enumerate().try_for_each(|(index, request)| {
        cells.push(measure(request, &engine, if index == 0 { Check::AtStartUp } else { Check::Quietly })?);
        let done = costs[..=index].iter().sum::<f64>() / total;
        progress.update(done, 1.0 / done - 1.0, || format!("cell {} of {}", index + 1, requests.len()));
        Ok(())
    });
    drop(progress);
    // The cells before an interruption or a fault are kept.
    table::write(&folder.file(layout::RESIDUALS), &cells)?;
    report::residual::write(folder.path(), &cells)?;
    console.result(&serde_json::json!({"folder": folder.path().display().to_string(), "cells": cells}), || {
        let section = |(title, cells): (String, &[Cell])| {
            format!(
                "{title}\n\n{}\n",
                console::table(&report::residual::HEADER, cells.iter().map(report::residual::cells))
            )
        };
        let tally = report::residual::tally(&cells).map_or(String::new(), |tally| tally + "\n");
        let tables: String = report::residual::by_gas(&cells).map(section).collect();
        format!("{tables}{tally}report    {}", folder.file(layout::REPORT).display())
    })?;
    outcome
}
