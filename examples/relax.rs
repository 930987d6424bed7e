//! Two colliding clouds of 2D fermions relax to a Fermi–Dirac distribution; then Q is evaluated
//! for a kernel of our own. It takes a few seconds: `cargo run --release --example relax`.

use bne_gpu::{Device, Gas, Grid, Kernel, OperatorSpec, Scheme, Settings, Simulation, Statistics};

fn main() -> bne_gpu::Result<()> {
    // For a GPU: Device::open_gpu(bne_gpu::Precision::F32, None)?
    let device = Device::cpu();
    let grid = Grid::new(2, 64, 9.0)?;
    let cloud = |x: f64, y: f64| 0.1 * (-(x * x + y * y) / 1.5).exp();
    let f = grid.sample(|[x, y, _]| cloud(x - 1.5, y) + cloud(x + 1.5, y));

    let mut settings = Settings::default();
    for (key, value) in [("statistics", "fermi"), ("hbar", "2"), ("scheme", "frames"), ("t_end", "20")] {
        settings.set(key, value)?;
    }
    let mut simulation = Simulation::from_field(&settings, &device, grid, f.clone())?;
    println!("limit state: {:?}", simulation.limit());
    while !simulation.is_finished() {
        simulation.step()?;
        let now = simulation.diagnostics();
        if now.step % 10 == 0 || simulation.is_finished() {
            println!("t = {:6.2}  entropy {:.6}  distance to equilibrium {:.1e}", now.t, now.entropy, now.distances[0]);
        }
    }

    // This kernel favours collisions that transfer little momentum.
    let mut spec = OperatorSpec::new(grid, Gas::new(Statistics::Fermi, 2.0), Scheme::Spectral);
    spec.kernel = Kernel::custom(|transfer, _| 1.0 / (1.0 + transfer * transfer));
    let mut q = vec![0.0; grid.points()];
    spec.build(&device)?.evaluate(&f, &mut q)?;
    println!("screened kernel: Q(0) = {:.6}", q[32 * 64 + 32]);
    Ok(())
}
