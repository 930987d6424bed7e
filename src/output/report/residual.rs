//! The report of the spectral-accuracy test.

use std::path::Path;

use super::page::Page;
use super::plot::{self, Curve};
use crate::error::Result;
use crate::model::charts::Scale;
use crate::output::residual::Cell;
use crate::text;

pub(crate) const HEADER: [&str; 7] = ["L", "n", "drift", "rescaled", "residual", "paper", ""];

/// The cells under [`HEADER`].
pub(crate) fn cells(cell: &Cell) -> Vec<String> {
    let yes = |flag: bool| if flag { "yes" } else { "no" }.to_owned();
    let paper = cell.paper.map_or("–".to_owned(), |paper| format!("{paper:.3e}"));
    let mark = if cell.meets_paper() == Some(false) { "above" } else { "" };
    vec![
        text::number(cell.half_width),
        cell.n.to_string(),
        yes(cell.drifting),
        yes(cell.rescaled),
        format!("{:.3e}", cell.residual),
        paper,
        mark.into(),
    ]
}

/// The cells of each gas, under a title.
pub(crate) fn by_gas(cells: &[Cell]) -> impl Iterator<Item = (String, &[Cell])> {
    cells.chunk_by(|a, b| a.table == b.table).map(|cells| {
        let Cell { table, statistics, dim, hbar, rho, temperature, .. } = &cells[0];
        let table = table.map_or(String::new(), |table| format!("Table {table}: "));
        (
            format!(
                "{table}{dim}D {}, ħ = {}, ρ = {rho}, T = {temperature}",
                text::name_of(statistics),
                text::number(*hbar)
            ),
            cells,
        )
    })
}

/// How the cells stand against the paper's, if any has one to compare with.
pub(crate) fn tally(cells: &[Cell]) -> Option<String> {
    let count = |verdict: Option<bool>| {
        cells.iter().filter(|cell| cell.table.is_some() && cell.meets_paper() == verdict).count()
    };
    let below = count(Some(true));
    let above = count(Some(false));
    let dashes = count(None);
    (below + above + dashes > 0)
        .then(|| format!("{below} cells are at or below the paper's (floor 1e-12), {above} are above, and {dashes} are dashes in the paper."))
}

fn against_size(cells: &[&Cell]) -> String {
    let mut curves = Vec::new();
    for (index, cells) in cells.chunk_by(|a, b| a.half_width == b.half_width).enumerate() {
        let label = format!("L = {}", text::number(cells[0].half_width));
        let published = cells.iter().filter_map(|cell| Some((cell.n as f64, cell.paper?))).collect();
        curves.push(Curve::new(index, &label, cells.iter().map(|cell| (cell.n as f64, cell.residual)).collect()));
        curves.push(Curve::new(index, label + ", paper", published).dashed());
    }
    plot::lines("n", "max |Q|", Scale::Log, curves)
}

pub(crate) fn write(folder: &Path, all: &[Cell]) -> Result<()> {
    let mut page = Page::new("Residual of Q at equilibrium");
    page.paragraph("A small residual shows that the grid resolves the gas. It cannot show that Q is right: any multiple of Q has the same zeros.");
    if let Some(tally) = tally(all) {
        page.paragraph(&tally);
    }
    for (title, gas) in by_gas(all) {
        page.heading(&title);
        let columns = [
            ("At rest, fixed box", false, false),
            ("At rest, rescaled", false, true),
            ("Drifting, fixed box", true, false),
            ("Drifting, rescaled", true, true),
        ];
        page.plots(columns.into_iter().filter_map(|(caption, drifting, rescaled)| {
            let column: Vec<&Cell> =
                gas.iter().filter(|cell| (cell.drifting, cell.rescaled) == (drifting, rescaled)).collect();
            (!column.is_empty()).then(|| (caption, against_size(&column)))
        }));
        page.table(&HEADER, gas.iter().map(cells));
    }
    page.write(folder)
}
