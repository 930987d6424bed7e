//! The autocorrelation of a real field.

use super::field::FieldFft;
use super::half::Half;
use super::team::{AlongX, FftTeam, is_worth_sharing};
use crate::physics::grid::Grid;
use crate::physics::parallel::zeros;
use crate::simd::zip2;

/// The mean of f(v)·f(v + g) over the periodic box, at each gap g.
pub(crate) fn autocorrelation(grid: &Grid, f: &[f64]) -> Vec<f64> {
    if grid.dim() == 2 {
        let mut fft = FieldFft::new(grid);
        let mut spectrum = fft.coefficients(f);
        for mode in spectrum.iter_mut() {
            *mode = mode.norm_sqr().into();
        }
        return fft.synthesise(&spectrum);
    }
    let slab = grid.n() * grid.n();
    let mean = 1.0 / f.len() as f64;
    let team = FftTeam::<f64>::new(grid, is_worth_sharing(grid));
    let mut field = Half::new(grid);

    // A padded field has many slabs of zeros, which need no transform.
    let has_values: Vec<bool> = f.chunks(slab).map(|values| values.iter().any(|&value| value != 0.0)).collect();
    let slabs = field.slabs().zip(f.chunks(slab)).zip(&has_values).filter(|(_, has_values)| **has_values);
    team.each(slabs.collect(), |fft, ((modes, f), _)| {
        fft.visit(false, true, |at, values| zip2(values, &f[at..], move |value, f| *value = (mean * f).into()));
        fft.close(modes);
    });
    let all = vec![true; grid.n()];
    team.along_x(&mut field, AlongX { read: Some(&has_values), write: Some(&all), ..AlongX::default() }, |_, modes| {
        for mode in modes {
            *mode = mode.norm_sqr().into();
        }
    });
    let mut correlation = zeros(f.len());
    team.each(field.slabs().zip(correlation.chunks_mut(slab)).collect(), |fft, (modes, correlation)| {
        fft.open(modes);
        fft.visit(true, false, |at, values| zip2(&mut correlation[at..], values, |own, value| *own = value.re));
    });
    correlation
}
