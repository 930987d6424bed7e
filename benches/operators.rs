//! Criterion benchmarks of one evaluation on the CPU: `cargo bench --bench operators`.

use bne_gpu::{Device, Gas, Grid, OperatorSpec, Scheme, Statistics};
use criterion::{BenchmarkId, Criterion};

fn main() -> bne_gpu::Result<()> {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    for (scheme, grids) in [
        (Scheme::Spectral, [(2, 64), (2, 128), (3, 32)].as_slice()),
        (Scheme::Frames, &[(2, 64), (2, 128), (3, 32), (3, 64)]),
        (Scheme::Direct, &[(2, 32)]),
    ] {
        for statistics in [Statistics::Bose, Statistics::Classical] {
            let mut group = criterion.benchmark_group(format!("{scheme:?}/{statistics:?}"));
            for &(dim, n) in grids {
                let grid = Grid::new(dim, n, 8.0)?;
                let mut operator = OperatorSpec::new(grid, Gas::new(statistics, 3.0), scheme).build(&Device::cpu())?;
                let f = grid.sample(|[x, y, z]| 0.06 * (-0.5 * x * x - y * y - z * z).exp());
                let mut q = f.clone();
                group.bench_function(BenchmarkId::new(format!("{dim}D"), n), |bencher| {
                    bencher.iter(|| operator.evaluate(&f, &mut q))
                });
            }
            group.finish();
        }
    }
    criterion.final_summary();
    Ok(())
}
