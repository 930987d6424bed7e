//! Tests of the shortcuts on a GPU, and of what is kept from one evaluation or one job to the next.

use super::*;
use crate::collision::spectral::demand::{Adaptable, Demand, Judge, Quadrature};
use crate::collision::spectral::gpu::Planner;
use crate::collision::spectral::{self, quantum_3d};
use crate::collision::symmetry::Orbits;
use crate::collision::symmetry::clouds::{FLIP, INVERT, Mirror, SWAP, mirrored_cloud};
use crate::gpu::runner::Runner;
use crate::physics::initial::{Shape, test_mixture};
use crate::physics::parallel::peak;
use crate::timings::Stopwatch;

/// An operator with shortcuts and few directions, and a state of its symmetry.
fn pruned(n: usize, mirrors: &[Mirror]) -> (OperatorSpec, Vec<f64>) {
    let grid = Grid::new(3, n, 10.0).unwrap();
    let f = grid.sample(|v| 0.05 * mirrored_cloud(mirrors, v));
    let plain = OperatorSpec::new(grid, Gas::new(Statistics::Bose, 2.0), Scheme::Spectral);
    (OperatorSpec { shortcuts: true, directions: 13, ..plain }.symmetric_as(&f), f)
}

fn demand(radial_nodes: usize, reflects: bool, negligible: f64) -> Demand {
    Demand { quadrature: Quadrature { radial_nodes, reflects }, negligible }
}

#[test]
fn one_operator_leaves_out_the_same_strips_as_the_cpu_through_every_change_of_demand() {
    for mut gpu in gpus(None) {
        // Strips have 8, 10 and 4 rows. So much is left out that one wrong strip would show.
        for (n, mirrors, is_plain) in [
            (32, vec![FLIP, SWAP, INVERT], false),
            (32, vec![FLIP, SWAP], true),
            (30, vec![], false),
            (36, vec![FLIP, SWAP], false),
        ] {
            let (spec, f) = pruned(n, &mirrors);
            let stopwatch = Stopwatch::start();
            gpu.is_plain = is_plain;
            let mut on_gpu = spectral::gpu::Operator::new(&spec, &gpu).unwrap();
            let mut on_cpu = quantum_3d::Operator::<f64>::new(&spec);
            let mut results = Vec::new();
            for demand in [demand(3, false, 1e-2), demand(4, spec.may_reflect(), 1e-4), demand(3, false, 0.0)] {
                let [mut actual, mut expected] = [f.clone(), f.clone()];
                on_gpu.evaluate(demand, &f, &mut actual).unwrap();
                on_cpu.evaluate(demand, &f, &mut expected).unwrap();
                let error = relative_error(&actual, &expected);
                assert!(error <= gpu.precision.tolerance(), "{n}, {:?}, {demand:?}: {error:e}", gpu.precision);
                Orbits::new(spec.symmetry, &spec.grid).average(&mut expected);
                results.push(expected);
            }
            assert!(relative_error(&results[0], &results[2]) > 1e-4, "{n}: nothing was left out");
            assert_eq!(stopwatch.gpu_work().buffers, 9, "{n}");
        }
    }
}

#[test]
fn shortcuts_move_a_quarter_of_the_bytes_for_the_mixture() {
    let whole =
        OperatorSpec { gas: Gas::new(Statistics::Bose, 3.0), ..spec(3, 64, Statistics::Bose, Scheme::Spectral) };
    let short = OperatorSpec { shortcuts: true, ..whole.clone() };
    let mixture = Shape::Maxwellians(test_mixture(3, 1.0));
    let f = whole.grid.sample(|v| mixture.density(3, v));
    let reals = |program: Program| -> f64 { program.dispatches().map(|pass| pass.traffic * pass.passes as f64).sum() };
    for capacity in [usual(Precision::F32), usual(Precision::F64), portable(Precision::F32)] {
        let mut planner = Planner::new(&short, &capacity).unwrap();
        let of_short = reals(planner.program(Judge::new(&short).demand(&f), &f, peak(&f)).unwrap());
        let of_whole = reals(program(&whole, &capacity));
        let ratio = of_short / of_whole;
        println!(
            "{:?}, {} invocations: {ratio:.3} of {of_whole:.0} reals a node",
            capacity.precision, capacity.invocations
        );
        assert!(ratio <= 0.3, "{ratio}");
    }
}

#[test]
fn the_cross_check_dispatches_every_kernel_of_the_run() {
    let mut specs = vec![pruned(32, &[]).0, pruned(32, &[FLIP, SWAP, INVERT]).0, pruned(72, &[SWAP]).0];
    for (dim, cells, scheme) in
        [(2, 1, Scheme::Spectral), (3, 5, Scheme::Spectral), (3, 1, Scheme::Frames), (2, 5, Scheme::Frames)]
    {
        specs.extend(
            [Statistics::Fermi, Statistics::Classical].map(|gas| OperatorSpec { cells, ..spec(dim, 32, gas, scheme) }),
        );
    }
    let capacity = usual(Precision::F32);
    let dispatched = |programs: &[Program]| -> std::collections::HashSet<crate::gpu::shader::Kernel> {
        let of = |program: &Program| -> Vec<_> {
            program.dispatches().map(|pass| program.kernels[pass.kernel].clone()).collect()
        };
        programs.iter().flat_map(of).collect()
    };
    for spec in specs {
        let sample = Sample::of(&spec);
        let programs = |spec: &OperatorSpec| -> Vec<Program> {
            if !spec.takes_shortcuts() {
                return vec![program(spec, &capacity)];
            }
            let mut planner = Planner::new(spec, &capacity).unwrap();
            sample
                .demands()
                .into_iter()
                .map(|demand| planner.program(demand, &sample.f, peak(&sample.f)).unwrap())
                .collect()
        };
        assert!(dispatched(&programs(&spec)) == dispatched(&programs(&sample.spec)), "{spec:?}");
        // The check takes at most four directions, or four frames of two directions each.
        let most = if spec.scheme == Scheme::Frames { 8 } else { 4 };
        assert!(sample.spec.own_directions().len() <= most, "{spec:?}");
    }
}

#[test]
fn the_cross_check_stops_a_fault_in_any_branch_of_the_shortcuts() {
    let Some(gpu) = gpus(None).into_iter().next() else { return };
    for (mirrors, sound, corrupt) in [
        (vec![FLIP, SWAP, INVERT], "fn ", "fn "),
        (vec![], "fn ", "fn "),
        (vec![FLIP, SWAP, INVERT], "select(x, N - x,", "select(x, N - 1u - x,"),
        (vec![FLIP, SWAP, INVERT], "stored.z * N + stored.y", "stored.y * N + stored.z"),
        (vec![], "(strip % 32u)) & 1u", "(strip % 32u)) & 2u"),
        (vec![], "sums[k] += sources[field", "sums[k] -= sources[field"),
        (vec![], "sum += result[KEPT", "sum -= result[KEPT"),
        (vec![], "slot += arguments.w", "slot += 2u * arguments.w"),
        (vec![], "times(first - second,", "times(first + second,"),
        (vec![], "held[k] = -blocking() * weight", "held[k] = -1.005 * blocking() * weight"),
    ] {
        let (spec, _) = pruned(32, &mirrors);
        let expected = Sample::of(&spec).on_cpu().unwrap();
        let Sample { spec, f } = &expected.sample;
        let mut planner = Planner::new(spec, &gpu.capacity()).unwrap();
        let mut q = Vec::new();
        for demand in expected.sample.demands() {
            let mut program = planner.program(demand, f, peak(f)).unwrap();
            corrupt_kernels(&mut program, sound, corrupt);
            let mut own = f.clone();
            Runner::new(&gpu, &program).unwrap().apply(f, 1.0, spec.gas.blocking(3), &mut own).unwrap();
            q.extend(own);
        }
        assert_eq!(expected.require(&gpu, &q).is_ok(), sound == corrupt, "{corrupt}");
    }
}

#[test]
fn another_box_or_rule_compiles_nothing_and_is_not_checked_again() {
    let Some(gpu) = gpus(None).into_iter().next() else { return };
    for scheme in [Scheme::Spectral, Scheme::Frames] {
        let [first, second] = [(8.0, 16), (7.0, 6)].map(|(half_width, directions)| {
            let plain =
                OperatorSpec::new(Grid::new(2, 16, half_width).unwrap(), Gas::new(Statistics::Bose, 1.0), scheme);
            let spec = OperatorSpec { directions, radius: 5.0, ..plain };
            let stopwatch = Stopwatch::start();
            at_start_up(&spec, &gpu).unwrap();
            let of_check = stopwatch.gpu_work();
            evaluate_once(&spec, &Device::on(gpu.clone()), &probe(&spec, 0.1)).unwrap();
            assert_eq!(stopwatch.gpu_work().pipelines, of_check.pipelines, "{scheme:?}");
            of_check
        });
        assert!(first.pipelines > 0 && first.dispatches > 0, "{scheme:?}");
        assert_eq!((second.pipelines, second.dispatches), (0, 0), "{scheme:?}");
    }
}
