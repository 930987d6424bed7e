//! The time and the exponent of a blow-up, from the last of the growth of f(0).

/// The trail gains a point each time that f(0) has grown by this factor.
const STRIDE: f64 = 1.05;

/// The fit takes the last two decades.
const WINDOW: f64 = 100.0;

/// Notes f(0) at a time, and forgets what lies before the window.
pub(super) fn extend(trail: &mut Vec<[f64; 2]>, t: f64, central: f64) {
    trail.retain(|point| point[1] < central);
    if trail.last().is_none_or(|last| central >= STRIDE * last[1]) {
        trail.push([t, central]);
    }
    let stale = trail.iter().skip(1).take_while(|point| WINDOW * point[1] <= central).count();
    trail.drain(..stale);
}

/// Whether the trail spans its whole window.
pub(super) fn is_full(trail: &[[f64; 2]]) -> bool {
    trail.first().zip(trail.last()).is_some_and(|(first, last)| last[1] * STRIDE >= WINDOW * first[1])
}

/// The least-squares line through some points: its slope, its height at 0, and the squared misfit.
pub(super) fn line_through(points: &[[f64; 2]]) -> [f64; 3] {
    let [x, y] = [0, 1].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64);
    let slope = points.iter().map(|p| (p[0] - x) * (p[1] - y)).sum::<f64>()
        / points.iter().map(|p| (p[0] - x).powi(2)).sum::<f64>();
    [slope, y - slope * x, points.iter().map(|p| (p[1] - y - slope * (p[0] - x)).powi(2)).sum()]
}

/// t* and x, from f(0) ∝ (t* − t)^(−p). Self-similarity makes the spectrum (r²)^(−x), with
/// x = p/(p − ½).
pub(super) fn fit(trail: &[[f64; 2]]) -> Option<(f64, f64)> {
    let (first, last) = (trail.first()?[0], trail.last()?[0]);
    let line = |log_gap: f64| {
        line_through(&trail.iter().map(|&[t, f]| [(last - t + log_gap.exp()).ln(), f.ln()]).collect::<Vec<_>>())
    };
    // The misfit has one minimum in ln(t* − t), which a search by thirds closes in on.
    let (mut low, mut high) = ((last - first).ln() - 8.0, (last - first).ln() + 4.0);
    while high - low > 1e-9 {
        let third = (high - low) / 3.0;
        if line(low + third)[2] < line(high - third)[2] { high -= third } else { low += third }
    }
    let power = -line(low)[0];
    power.is_finite().then(|| (last + low.exp(), power / (power - 0.5)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_law_gives_back_its_time_and_its_exponent() {
        let mut trail = Vec::new();
        for step in 0..2000 {
            let left = 0.99_f64.powi(step / 2) * if step % 2 == 0 { 1.0 } else { 0.995 };
            extend(&mut trail, 3.0 - left, 0.1 * left.powf(-2.5));
        }
        let (time, exponent) = fit(&trail).unwrap();
        assert!(is_full(&trail) && trail.len() < 100);
        assert!((time - 3.0).abs() < 1e-10 && (exponent - 1.25).abs() < 1e-6, "{time}, {exponent}");
    }
}
