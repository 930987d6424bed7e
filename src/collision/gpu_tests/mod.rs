//! Tests of the shaders, with a device and without.

mod shortcuts;

use std::f64::consts::PI;

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};
use num_complex::Complex64 as Complex;

use super::scheme::Scheme;
use crate::collision::CollisionOperator;
use crate::collision::crosscheck::{Parity, Sample, at_start_up, evaluate_once, probe};
use crate::collision::kernel::Kernel;
use crate::collision::on_gpu::GpuOperator;
use crate::collision::spec::OperatorSpec;
use crate::gpu::adapters::Adapter;
use crate::gpu::choice;
use crate::gpu::device::{Device, Gpu};
use crate::gpu::precision::Precision;
use crate::gpu::program::{Capacity, Dispatch, Program};
use crate::gpu::stockham::{LineShader, PORTABLE_INVOCATIONS, PORTABLE_WORKGROUP_BYTES};
use crate::gpu::timing::copy_program;
use crate::physics::gas::{Gas, Statistics};
use crate::physics::grid::Grid;
use crate::physics::{dot, max_norm, relative_error};

/// Without this variable, a test that finds no adapter fails.
pub(crate) fn opted_out() -> bool {
    std::env::var_os("BNE_SKIP_GPU_TESTS").is_some()
}

fn adapter() -> Option<&'static Adapter> {
    (!opted_out()).then(|| choice::choose(None, 0).expect("set BNE_SKIP_GPU_TESTS=1 to test without a GPU"))
}

/// The best adapter, in each precision that it has.
fn gpus(buffer_cap: Option<u64>) -> Vec<Gpu> {
    let Some(adapter) = adapter() else { return Vec::new() };
    let precisions = [Precision::F32, Precision::F64].into_iter().take(1 + usize::from(adapter.f64));
    precisions.map(|precision| Gpu::open(adapter, precision, buffer_cap).unwrap()).collect()
}

fn spec(dim: usize, n: usize, statistics: Statistics, scheme: Scheme) -> OperatorSpec {
    OperatorSpec::new(Grid::new(dim, n, 8.0).unwrap(), Gas::new(statistics, 2.0), scheme)
}

fn portable(precision: Precision) -> Capacity {
    Capacity {
        precision,
        buffer_bytes: 128 << 20,
        workgroup_bytes: PORTABLE_WORKGROUP_BYTES,
        invocations: PORTABLE_INVOCATIONS,
        is_plain: false,
        cells: 1,
    }
}

/// What most cards offer.
fn usual(precision: Precision) -> Capacity {
    Capacity { buffer_bytes: 1 << 30, workgroup_bytes: 32 << 10, invocations: 1024, ..portable(precision) }
}

fn program(spec: &OperatorSpec, capacity: &Capacity) -> Program {
    spec.program_within(capacity).unwrap()
}

fn validated(kernel: &crate::gpu::shader::Kernel, precision: Precision) -> (naga::Module, naga::valid::ModuleInfo) {
    let source = &kernel.source;
    assert!(!source.contains("{ // unroll"), "{}: a marked loop was left rolled", kernel.entry);
    let mut module =
        naga::front::wgsl::parse_str(source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
    module.entry_points.retain(|entry| entry.name == kernel.entry);
    let capabilities = if precision == Precision::F64 { Capabilities::FLOAT64 } else { Capabilities::empty() };
    let info = Validator::new(ValidationFlags::all(), capabilities).validate(&module).unwrap();

    (module, info)
}

/// Validates a kernel, holds it to WebGPU's portable limits, and in f32 translates it for every API.
fn check_kernel(kernel: &crate::gpu::shader::Kernel, precision: Precision) {
    let (module, info) = validated(kernel, precision);
    assert!(module.entry_points[0].workgroup_size.iter().product::<u32>() <= 256);
    let shared = module.global_variables.iter().filter(|(handle, global)| {
        global.space == naga::AddressSpace::WorkGroup && !info.get_entry_point(0)[*handle].is_empty()
    });
    let bytes: u32 = shared.map(|(_, global)| module.types[global.ty].inner.size(module.to_ctx())).sum();
    assert!(bytes as usize <= PORTABLE_WORKGROUP_BYTES, "{}: {bytes} bytes", kernel.entry);

    assert!(!spv::write_vec(&module, &info, &spv::Options::default(), None).unwrap().is_empty());
    if precision == Precision::F32 {
        let options = msl::Options { lang_version: (2, 1), ..Default::default() };
        let (_, translated) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        assert!(translated.entry_point_names[0].is_ok());
        let mut text = String::new();
        let options = hlsl::Options::default();
        let pipeline = hlsl::PipelineOptions::default();
        let reflected = hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
        assert!(reflected.entry_point_names[0].is_ok());
    }
}

#[test]
fn every_shader_is_valid_portable_and_translatable() {
    for (dim, n, statistics) in [
        (3, 128, Statistics::Bose),
        (3, 30, Statistics::Classical),
        (2, 512, Statistics::Fermi),
        (2, 18, Statistics::Classical),
    ] {
        for (scheme, precision) in
            [Scheme::Spectral, Scheme::Frames].into_iter().flat_map(|s| [(s, Precision::F32), (s, Precision::F64)])
        {
            let spec = OperatorSpec { directions: 4, reflects: dim == 3, ..spec(dim, n, statistics, scheme) };
            let capacity = portable(precision);
            let program = program(&spec, &portable(precision));
            let with_shortcuts = OperatorSpec { shortcuts: true, ..spec.clone() }.kernels_within(&capacity).unwrap();
            let new = with_shortcuts.iter().filter(|kernel| !program.kernels.contains(kernel));
            for kernel in program.kernels.iter().chain(new) {
                check_kernel(kernel, precision);
            }
            assert!(
                program.dispatches().all(|dispatch| dispatch.groups.iter().all(|groups| (1..=65_535).contains(groups))),
                "{dim:?}, {n:?}, {statistics:?}, {scheme:?}, {precision:?}"
            );
            assert!(
                program.scratch.iter().all(|&reals| reals <= capacity.reals()),
                "{dim:?}, {n:?}, {statistics:?}, {scheme:?}, {precision:?}"
            );
            check_kernel(&copy_program(&spec.grid, precision, 1024).kernels[1], precision);
        }
    }
}

#[test]
#[ignore = "benches/kernel_registers.py runs this, and names the folder"]
fn write_kernels() {
    let Some(folder) = std::env::var_os("BNE_KERNEL_FOLDER").map(std::path::PathBuf::from) else { return };
    let asked: Vec<usize> =
        std::env::var("BNE_KERNEL_SIZES").unwrap().split_whitespace().map(|n| n.parse().unwrap()).collect();
    let mut written = std::collections::HashSet::new();
    for n in Grid::sizes(3).filter(|n| if asked.is_empty() { *n <= 128 } else { asked.contains(n) }) {
        for (precision, scheme) in
            [Precision::F32, Precision::F64].into_iter().flat_map(|p| [(p, Scheme::Spectral), (p, Scheme::Frames)])
        {
            let card = Capacity { workgroup_bytes: 64 << 10, ..usual(precision) };
            for (dim, capacity) in [(3, card), (3, Capacity { is_plain: true, ..card }), (2, card)] {
                let spec = OperatorSpec { reflects: dim == 3, ..spec(dim, n, Statistics::Bose, scheme) };
                let with_shortcuts = OperatorSpec { shortcuts: true, ..spec.clone() };
                let kernels = [spec, with_shortcuts].map(|spec| spec.kernels_within(&capacity).unwrap());
                for kernel in kernels.into_iter().flat_map(|kernels| kernels.into_iter().skip(2)) {
                    let name =
                        format!("{}-{n}-{}-{}.spv", crate::text::name_of(&precision), written.len(), kernel.entry);
                    let (module, info) = validated(&kernel, precision);
                    if written.insert(kernel) {
                        let options = spv::Options {
                            zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
                            ..Default::default()
                        };
                        std::fs::write(
                            folder.join(name),
                            bytemuck::cast_slice(&spv::write_vec(&module, &info, &options, None).unwrap()),
                        )
                        .unwrap();
                    }
                }
            }
        }
    }
    assert!(!written.is_empty(), "none of those sizes is allowed");
}

#[test]
fn spectral_makes_few_passes_for_a_direction_and_a_radial_node() {
    let portable = portable(Precision::F32);
    let usual = usual(Precision::F32);
    for (dim, n, capacity, most) in
        [(2, 64, portable, 4.5), (3, 64, portable, 7.0), (3, 32, usual, 4.5), (3, 64, usual, 4.5), (3, 128, usual, 7.0)]
    {
        let spec = spec(dim, n, Statistics::Bose, Scheme::Spectral);
        let passes: usize = program(&spec, &capacity).dispatches().map(|dispatch| dispatch.passes).sum();
        let each = passes as f64 / (spec.direction_count() * spec.radial_nodes) as f64;
        println!("{dim}D, n = {n}, {} invocations: {each:.2} passes", capacity.invocations);
        assert!((3.0..=most).contains(&each), "{each}");
    }
}

#[test]
fn no_submission_passes_its_bound_and_no_batch_the_cache() {
    let capacity = usual(Precision::F32);
    for (dim, n, scheme) in
        [(2, 2048, Scheme::Frames), (2, 2000, Scheme::Frames), (3, 256, Scheme::Frames), (3, 64, Scheme::Spectral)]
    {
        let program = program(&OperatorSpec { directions: 16, ..spec(dim, n, Statistics::Bose, scheme) }, &capacity);
        let submissions = program.submissions(capacity.submission_work());
        for submission in &submissions {
            assert!(
                submission.iter().map(|dispatch| dispatch.work(program.points)).sum::<usize>() <= 1 << 26,
                "{n}, {scheme:?}"
            );
        }
        if n == 64 {
            assert!(
                4 * (program.scratch[1] + program.scratch[2]) <= 32 << 20
                    && 4 * submissions.len() < program.batches.len(),
                "{dim:?}, {n:?}, {scheme:?}"
            );
        }
    }
}

#[test]
fn dispatches_grow_with_the_batches_of_cells_and_not_with_the_cells() {
    for scheme in [Scheme::Spectral, Scheme::Frames] {
        let [few, many] = [4, 400].map(|cells| {
            let program =
                program(&OperatorSpec { cells, ..spec(2, 16, Statistics::Fermi, scheme) }, &usual(Precision::F32));
            assert!(program.dispatches().all(|dispatch| dispatch.groups[2] * program.cells <= 65_535), "{scheme:?}");
            cells.div_ceil(program.cells) * program.dispatches().count()
        });
        println!("{scheme:?}: {few} dispatches for 4 cells, {many} for 400");
        assert!(many <= 20 * few && many < 400, "{scheme:?}");
    }
}

/// Transforms two lines, which the state holds as pairs of reals, and passes for a whole evaluation.
const FFT_TEST: &str = "
@compute @workgroup_size(THREADS)
fn transform(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>, @builtin(global_invocation_id) id: vec3<u32>) {
    let start = 2u * N * join_team(invocation, group.x);
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = complex(state[start + 2u * element(k)], state[start + 2u * element(k) + 1u]);
    }
    if CONTIGUOUS { forward(); } else { inverse(); }
    for (var k = 0u; k < HELD; k++) { // unroll
        result[start + 2u * element(k)] = held[k].x;
        result[start + 2u * element(k) + 1u] = held[k].y;
    }
    if all(id == vec3(0u)) { result[POINTS + 1u] = state[POINTS + 1u]; }
}
";

/// The contiguous layout runs forwards, and the strided one backwards.
fn fft_error(gpu: &Gpu, n: usize, contiguous: bool) -> f64 {
    let spec = spec(2, n, Statistics::Classical, Scheme::Spectral);
    let mut program = spec.program(gpu.precision, 0, 1.0);
    let LineShader { shader, groups } = LineShader::new(&program.base, &gpu.capacity(), n, 2, contiguous).unwrap();
    let kernel = program.add_kernel(&shader.with(FFT_TEST), "transform");
    program.closing.clear();
    program.batches = vec![vec![Dispatch { kernel, groups: [groups, 1, 1], ..Dispatch::default() }]];
    let mut input = vec![0.0; n * n];
    let mut output = vec![0.0; n * n];
    for (j, value) in input[..4 * n].iter_mut().enumerate() {
        *value = (j * j % 101) as f64 / 50.0 - 1.0;
    }
    GpuOperator::new(gpu, &spec, &program).unwrap().evaluate(&input, &mut output).unwrap();

    let turn = if contiguous { -2.0 * PI } else { 2.0 * PI } / n as f64;
    let roots: Vec<Complex> = (0..n).map(|j| Complex::cis(turn * j as f64)).collect();
    let naive = |line: &[Complex], k: usize| {
        line.iter().enumerate().map(|(j, value)| value * roots[j * k % n]).sum::<Complex>()
    };
    let lines: &[Complex] = bytemuck::cast_slice(&input[..4 * n]);
    let expected: Vec<Complex> = lines.chunks(n).flat_map(|line| (0..n).map(|k| naive(line, k))).collect();
    relative_error(&output[..4 * n], bytemuck::cast_slice(&expected))
}

#[test]
fn every_fft_length_matches_a_naive_transform() {
    for (pass, gpu) in gpus(None).iter().enumerate() {
        let bound = if gpu.precision == Precision::F32 { 1e-6 } else { 1e-14 };
        // Each length gets both layouts and both precisions, in two of their four pairings.
        for (index, n) in Grid::sizes(2).enumerate() {
            let contiguous = (index + pass).is_multiple_of(2);
            if LineShader::new(&crate::gpu::shader::Shader::new(gpu.precision), &gpu.capacity(), n, 2, contiguous)
                .is_err()
            {
                assert!(n > 900, "only the longest f64 lines may outgrow workgroup memory");
                continue;
            }
            let error = fft_error(gpu, n, contiguous);
            assert!(error < bound, "n = {n}, {:?}: {error:e}", gpu.precision);
        }
    }
}

fn assert_parity(spec: &OperatorSpec, gpu: &Gpu) {
    assert_parity_within(spec, gpu, &gpu.capacity());
}

fn assert_parity_within(spec: &OperatorSpec, gpu: &Gpu, capacity: &Capacity) {
    let f: Vec<f64> = (0..spec.cells).flat_map(|cell| probe(spec, 0.1 / (1 + cell) as f64)).collect();
    let on_cpu = evaluate_once(spec, &Device::cpu(), &f).unwrap();
    assert!(max_norm(on_cpu.iter().copied()) > 1e-3);
    let mut on_gpu = f.clone();
    GpuOperator::new(gpu, spec, &program(spec, capacity)).unwrap().evaluate(&f, &mut on_gpu).unwrap();
    let error = relative_error(&on_gpu, &on_cpu);
    let case = format!(
        "{:?} {} {:?} {:?} {:?}",
        spec.scheme,
        spec.grid.label(),
        spec.gas.statistics,
        spec.kernel,
        gpu.precision
    );
    println!("{case}: {error:.1e}");
    assert!(error <= if gpu.precision == Precision::F32 { 5e-5 } else { 1e-12 }, "{case}: {error:e}");
}

/// Few enough directions and nodes for a software adapter, with oblique ones among them.
fn small(dim: usize, n: usize, statistics: Statistics, scheme: Scheme) -> OperatorSpec {
    let directions = if scheme == Scheme::Frames && n < 40 { 16 } else { 4 };
    OperatorSpec { directions, radial_nodes: 3, ..spec(dim, n, statistics, scheme) }
}

fn parity_over_statistics_and_sizes(scheme: Scheme) {
    for gpu in gpus(None) {
        for dim in [2, 3] {
            for statistics in [Statistics::Bose, Statistics::Fermi, Statistics::Classical] {
                assert_parity(&small(dim, 24, statistics, scheme), &gpu);
            }
            assert_parity(&small(dim, 40, Statistics::Bose, scheme), &gpu);
        }
    }
}

#[test]
fn spectral_has_parity_with_the_cpu() {
    parity_over_statistics_and_sizes(Scheme::Spectral);
}

#[test]
fn frames_has_parity_with_the_cpu() {
    parity_over_statistics_and_sizes(Scheme::Frames);
}

#[test]
fn parity_holds_with_and_without_planes_and_wide_tiles() {
    for gpu in gpus(None) {
        for (n, statistics, scheme) in [
            (30, Statistics::Bose, Scheme::Spectral),
            (16, Statistics::Classical, Scheme::Spectral),
            (36, Statistics::Fermi, Scheme::Frames),
        ] {
            let spec = OperatorSpec { directions: 4, ..small(3, n, statistics, scheme) };
            let narrow = Capacity { is_plain: true, ..gpu.capacity() };
            assert!(
                program(&spec, &narrow).kernels != program(&spec, &gpu.capacity()).kernels
                    || gpu.precision == Precision::F64,
                "{n:?}, {statistics:?}, {scheme:?}"
            );
            for capacity in [narrow, gpu.capacity()].iter() {
                assert_parity_within(&spec, &gpu, capacity);
            }
        }
        assert_parity(&small(2, 120, Statistics::Bose, Scheme::Frames), &gpu);
    }
}

#[test]
fn jobs_of_two_radial_nodes_have_parity_with_the_cpu() {
    for gpu in gpus(None) {
        let narrow = Capacity { is_plain: true, ..gpu.capacity() };
        let few_at_once = Capacity { buffer_bytes: 1 << 20, ..gpu.capacity() };
        for (n, capacity) in [(24, gpu.capacity()), (18, narrow), (20, few_at_once)] {
            let spec = OperatorSpec { reflects: true, ..small(3, n, Statistics::Bose, Scheme::Spectral) };
            assert!(program(&spec, &capacity).kernels.iter().any(|kernel| kernel.entry == "collect"));
            assert_parity_within(&spec, &gpu, &capacity);
        }
        for dim in [2, 3] {
            let plain = small(dim, 24, Statistics::Fermi, Scheme::Spectral);
            let f = plain.grid.sample(|v| 0.1 * (-0.5 * dot(v, v)).exp() * (1.0 + v[0] * v[0]));
            let even = plain.clone().symmetric_as(&f);
            assert!(even.symmetry.has_inversion(dim));
            let on_gpu = evaluate_once(&even, &Device::on(gpu.clone()), &f).unwrap();
            let error = relative_error(&on_gpu, &evaluate_once(&plain, &Device::cpu(), &f).unwrap());
            assert!(error <= gpu.precision.tolerance(), "{dim}D: {error:e}");
        }
    }
}

#[test]
fn batches_of_cells_have_parity_with_the_cpu() {
    // Three cells fit at a time, so the second batch has an empty one.
    for (dim, n, scheme) in
        [(2, 24, Scheme::Spectral), (3, 12, Scheme::Spectral), (2, 40, Scheme::Frames), (3, 12, Scheme::Frames)]
    {
        let spec = OperatorSpec { cells: 5, ..small(dim, n, Statistics::Fermi, scheme) };
        let Some(gpu) = gpus(Some(200 * spec.grid.points() as u64)).into_iter().next() else { return };
        assert_eq!(program(&spec, &gpu.capacity()).cells, 3, "{dim:?}, {n:?}, {scheme:?}");
        assert_parity(&spec, &gpu);
    }
}

#[test]
fn any_kernel_has_parity_with_the_cpu() {
    let power = |gamma: f64| Kernel::PowerLaw { gamma, c_phi: 1.0 };
    for gpu in gpus(None) {
        for (dim, statistics, kernel) in [
            (2, Statistics::Bose, power(1.0)),
            (2, Statistics::Fermi, Kernel::custom(|z, y| z * (-0.1 * y).exp())),
            (3, Statistics::Bose, power(0.0)),
            (3, Statistics::Classical, power(0.5)),
            (2, Statistics::Classical, power(1.0)),
        ] {
            assert_parity(&OperatorSpec { kernel, ..small(dim, 24, statistics, Scheme::Spectral) }, &gpu);
        }
        // The CPU takes directions that are all axes by transforms along those alone.
        for (dim, n) in [(2, 40), (3, 18), (3, 32)] {
            let spec = small(dim, n, Statistics::Classical, Scheme::Spectral);
            assert_parity(&OperatorSpec { kernel: power(0.5), directions: dim, ..spec }, &gpu);
        }
    }
}

#[test]
fn parity_holds_when_small_buffers_split_the_batch() {
    for (dim, cap) in [(2, 64 << 10), (3, 1 << 20)] {
        for (gpu, scheme) in gpus(Some(cap)).iter().flat_map(|gpu| [(gpu, Scheme::Spectral), (gpu, Scheme::Frames)]) {
            let spec = small(dim, 24, Statistics::Fermi, scheme);
            assert!(program(&spec, &gpu.capacity()).batches.len() >= 2, "{dim:?}, {cap:?}, {scheme:?}");
            assert_parity(&spec, gpu);
        }
    }
}

#[test]
fn f32_takes_states_of_any_magnitude() {
    let Some(gpu) = gpus(None).into_iter().next() else { return };
    let spec = small(2, 24, Statistics::Classical, Scheme::Spectral);
    for peak in [1e-60, 1e60] {
        let f = probe(&spec, peak);
        let [on_gpu, on_cpu] =
            [Device::on(gpu.clone()), Device::cpu()].map(|device| evaluate_once(&spec, &device, &f).unwrap());
        assert!(relative_error(&on_gpu, &on_cpu) < 5e-5, "{peak:?}");
    }
}

#[test]
fn a_submission_that_never_ran_is_an_error_and_not_a_result() {
    let Some(gpu) = gpus(Some(64 << 10)).into_iter().next() else { return };
    let spec = small(2, 24, Statistics::Fermi, Scheme::Spectral);
    let f = probe(&spec, 0.1);
    let mut q = vec![0.0; spec.grid.points()];
    for dropped in 0..2 {
        let mut operator = spec.build_on_gpu(&gpu).unwrap();
        operator.evaluate(&f, &mut q).unwrap();
        let submissions = &mut operator.runner.loaded.as_mut().unwrap().submissions;
        assert!(submissions.len() > 1, "{dropped:?}");
        let lost = if dropped == 0 { 0 } else { submissions.len() - 1 };
        submissions[lost] = 0..0;
        let error = operator.evaluate(&f, &mut q).unwrap_err();
        assert!(error.exit_code() == 1 && error.to_string().contains("never wrote"), "{error}");
    }
}

#[test]
fn the_cross_check_passes_a_sound_device_and_stops_a_wrong_one() {
    let Some(gpu) = gpus(None).into_iter().next() else { return };
    for scheme in [Scheme::Spectral, Scheme::Frames] {
        let parity = at_start_up(&spec(2, 24, Statistics::Bose, scheme), &gpu).unwrap();
        assert!(parity.relative_error > 0.0 && parity.relative_error < 5e-5, "{scheme:?}");
    }
    for wrong in [0.0, 1.0001, f64::NAN] {
        assert_eq!(Parity::new(&gpu, &[wrong], &[1.0], 1.0).require(&gpu).unwrap_err().exit_code(), 1, "{wrong:?}");
    }
}

#[test]
fn the_cross_check_passes_at_the_default_quadrature_and_at_seeded_ones() {
    use proptest::strategy::{Strategy, ValueTree};

    let mut runner = proptest::test_runner::TestRunner::new(crate::seeded(1));
    let quadratures =
        (1_usize..100, 1_usize..64, -2.0..0.3_f64, proptest::sample::select(vec![0.0, 0.5, 1.0]), 0.5..4.0_f64);
    for gpu in gpus(None) {
        let mut worst: f64 = 0.0;
        for (dim, n, statistics) in
            [(2, 64, Statistics::Bose), (3, 24, Statistics::Classical), (3, 24, Statistics::Fermi)]
        {
            let plain = spec(dim, n, statistics, Scheme::Spectral);
            let paper = OperatorSpec { radius: OperatorSpec::paper_radius(8.0), ..plain.clone() };
            let seeded = (0..6).map(|_| {
                let (directions, radial_nodes, exponent, gamma, hbar) =
                    quadratures.new_tree(&mut runner).unwrap().current();
                let kernel = Kernel::PowerLaw { gamma, c_phi: 1.0 };
                let gas = Gas::new(statistics, hbar);
                OperatorSpec {
                    directions,
                    radial_nodes,
                    radius: 8.0 * 10_f64.powf(exponent),
                    kernel,
                    gas,
                    ..plain.clone()
                }
            });
            for spec in seeded.chain([plain.clone(), paper]) {
                gpu.passed_checks.lock().unwrap().clear();
                let parity = at_start_up(&spec, &gpu).unwrap_or_else(|error| panic!("{spec:?}: {error}"));
                worst = worst.max(parity.relative_error);
            }
        }
        println!("start-up check, {:?}: {worst:.1e}", gpu.precision);
    }
}

fn corrupt_kernels(program: &mut Program, sound: &str, corrupt: &str) {
    assert!(program.kernels.iter().any(|kernel| kernel.source.contains(sound)), "{sound}");
    for kernel in program.kernels.iter_mut() {
        kernel.source = kernel.source.replace(sound, corrupt).into();
    }
}

#[test]
fn the_cross_check_stops_a_corrupted_kernel() {
    let Some(gpu) = gpus(None).into_iter().next() else { return };
    for (dim, scheme, sound, corrupt) in [
        (2, Scheme::Spectral, "-blocking() * dot", "-1.005 * blocking() * dot"),
        (2, Scheme::Spectral, "0.8660254", "0.8662254"),
        (2, Scheme::Frames, "line * (own - blocked)", "line * (own - 0.99 * blocked)"),
        // A single frame would show none of these.
        (2, Scheme::Frames, "task.input + field * POINTS", "task.input"),
        (3, Scheme::Frames, "task.input + field * POINTS", "task.input"),
        (3, Scheme::Frames, "at)] += sum_fields", "at)] = sum_fields"),
    ] {
        let expected = Sample::of(&spec(dim, 24, Statistics::Bose, scheme)).on_cpu().unwrap();
        let Sample { spec, f } = &expected.sample;
        let mut program = program(spec, &gpu.capacity());
        corrupt_kernels(&mut program, sound, corrupt);
        let mut q = f.to_vec();
        GpuOperator::new(&gpu, spec, &program).unwrap().evaluate(f, &mut q).unwrap();
        let outcome = expected.require(&gpu, &q);
        assert!(outcome.unwrap_err().to_string().contains("disagrees with the CPU path"), "{corrupt}");
    }
}

#[test]
fn f64_on_an_adapter_that_lacks_it_says_what_to_do() {
    let Some(adapter) = adapter() else { return };
    let lacking = Box::leak(Box::new(Adapter { f64: false, ..adapter.clone() }));
    let message = Gpu::open(lacking, Precision::F64, None).unwrap_err().to_string();
    assert!(message.contains("--precision f32") && message.contains("--backend cpu"), "{message}");
}
