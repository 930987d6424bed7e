//! The complete Fermi–Dirac and Bose–Einstein integrals,
//! K_ν(e^μ) = ∫ x^(ν−1) / (e^(x−μ) ± 1) dx / Γ(ν), for ν = 1, 3/2, 2 and 5/2.
//!
//! With x = t² the integrand is analytic on the real line. Gauss–Legendre panels no wider than
//! the distance to its nearest pole then reach round-off for every μ.

use std::sync::LazyLock;

use super::quadrature::gauss_legendre;

static PANEL: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| gauss_legendre(20, 1.0));

/// Beyond this distance from μ the occupation is 0 or 1 to round-off.
const TAIL: f64 = 48.0;

/// ∫ x^(ν−1) occupation(x) dx / Γ(ν) over the panels between `edges`, which are values of √x.
fn over_panels(order: f64, edges: &[f64], occupation: impl Fn(f64) -> f64) -> f64 {
    let power = (2.0 * order - 1.0).round() as i32;
    let panel = |edge: &[f64]| {
        let width = edge[1] - edge[0];
        let node = |&(x, weight): &(f64, f64)| {
            let t = edge[0] + width * x;
            2.0 * width * weight * t.powi(power) * occupation(t * t)
        };
        PANEL.iter().map(node).sum::<f64>()
    };
    edges.windows(2).map(panel).sum::<f64>() / libm::tgamma(order)
}

/// F_ν(e^μ), for any μ. The poles lie at x = μ ± iπ.
pub(crate) fn fermi_dirac(order: f64, mu: f64) -> f64 {
    let full = (mu - TAIL).max(0.0);
    let edges: Vec<f64> = (0..=32).map(|panel| (full + 3.0 * f64::from(panel)).sqrt()).collect();
    let edge_of_sea = over_panels(order, &edges, |x| 1.0 / ((x - mu).exp() + 1.0));
    full.powf(order) / libm::tgamma(order + 1.0) + edge_of_sea
}

/// B_ν(e^μ), for μ ≤ 0. The nearest poles lie at √x = ±i√(−μ), so panels double from there.
pub(crate) fn bose_einstein(order: f64, mu: f64) -> f64 {
    if order == 1.0 {
        return if mu < -1.0 { -(-mu.exp()).ln_1p() } else { -(-mu.exp_m1()).ln() };
    }
    let mut edges = vec![0.0];
    let mut edge = (-mu).sqrt().clamp(1e-16, 0.5);
    while edge * edge < TAIL + 8.0 {
        edges.push(edge);
        edge += edge.min(0.5);
    }
    over_panels(order, &edges, |x| 1.0 / (x - mu).exp_m1())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Columns: statistics, ν, μ, K_ν(e^μ), from mpmath's polylogarithm at 40 digits.
    const EXACT: &str = include_str!("../../tests/data/integrals.csv");

    #[test]
    fn both_integrals_match_the_polylogarithm_over_their_whole_range() {
        let rows: Vec<(String, f64, f64, f64)> =
            csv::Reader::from_reader(EXACT.as_bytes()).deserialize().map(|row| row.unwrap()).collect();
        assert!(rows.len() > 80);
        for (statistics, order, mu, exact) in rows {
            let integral = if statistics == "fermi" { fermi_dirac } else { bose_einstein };
            let error = (integral(order, mu) / exact - 1.0).abs();
            assert!(error < 1e-13, "{statistics} ν = {order}, μ = {mu}: {error:e}");
        }
    }
}
