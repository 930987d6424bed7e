// What every kernel shares. The host puts a header in front that defines `real` (f32 or f64) and
// the constants in capitals that no file declares, such as N, DIM, POINTS and QUANTUM.
// It also writes out the loops marked `unroll`, so that their arrays stay in registers.

alias complex = vec2<real>;

// Four numbers that differ from one dispatch to the next.
@group(0) @binding(0) var<uniform> arguments: vec4<u32>;
// f / max |f|, then α·max |f|, then the serial number of this evaluation.
@group(0) @binding(1) var<storage, read> state: array<real>;
// Q, the count of finished batches, the serial number, and then LANES partial sums of Q.
@group(0) @binding(2) var<storage, read_write> result: array<real>;
// The N roots of unity e^(−2πij/N), then the scheme's phase tables. All come from the host in f64.
@group(0) @binding(3) var<storage, read> phases: array<complex>;

const POINTWISE: u32 = 256u;
const FIRST_LANE: u32 = POINTS + 32u;

fn blocking() -> real {
    return state[POINTS];
}

fn times(a: complex, b: complex) -> complex {
    return complex(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

fn conjugate(a: complex) -> complex {
    return complex(a.x, -a.y);
}

// The node of an invocation of a pointwise kernel. Large grids need both dispatch dimensions.
fn node(id: vec3<u32>, groups: vec3<u32>) -> u32 {
    return id.y * groups.x * POINTWISE + id.x;
}

// The last kernel of a batch calls this, so that the host can tell if a submission was dropped.
fn count_batch(id: vec3<u32>) {
    if all(id == vec3(0u)) {
        result[POINTS] += 1.0;
    }
}

// Ends an evaluation: the last step of the reduction over directions.
@compute @workgroup_size(POINTWISE)
fn sum_lanes(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let at = node(id, groups);
    if at >= POINTS {
        return;
    }
    var sum = real(0.0);
    for (var lane = 0u; lane < LANES; lane++) {
        sum += result[FIRST_LANE + lane * POINTS + at];
    }
    result[at] = sum;
    if at == 0u {
        result[POINTS + 1u] = state[POINTS + 1u];
    }
}
