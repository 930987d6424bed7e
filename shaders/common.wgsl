// What every kernel shares. The host puts a header in front that defines `real` (f32 or f64) and
// the constants in capitals that no file declares, such as N, DIM, POINTS and QUANTUM.
// It also writes out the loops marked `unroll`, so that their arrays stay in registers.

alias complex = vec2<real>;

// Four numbers that differ from one dispatch to the next.
@group(0) @binding(0) var<uniform> arguments: vec4<u32>;
// f / max |f| of each cell, then α·max |f|, then the serial number of this evaluation.
@group(0) @binding(1) var<storage, read> state: array<real>;
// Q of each cell, the count of finished submissions, the serial number, LANES partial sums, and
// then whatever a program keeps from one evaluation to the next.
@group(0) @binding(2) var<storage, read_write> result: array<real>;
// The N roots of unity e^(−2πij/N), then the scheme's phase tables. All come from the host in f64.
@group(0) @binding(3) var<storage, read> phases: array<complex>;

const POINTWISE: u32 = 256u;
const TOTAL: u32 = CELLS * POINTS;
// Where `result` has what is kept.
const KEPT: u32 = TOTAL + 32u + LANES * TOTAL;

// The cell of a slab that this workgroup serves.
var<private> cell: u32;

// The third dimension of every dispatch counts the cells too. Returns what is left of it.
fn enter(depth: u32) -> u32 {
    cell = depth % CELLS;
    return depth / CELLS;
}

fn own_state(at: u32) -> real {
    return state[cell * POINTS + at];
}

// Where `result` has a node of one of this cell's partial sums.
fn in_lane(lane: u32, at: u32) -> u32 {
    return TOTAL + 32u + (cell * LANES + lane) * POINTS + at;
}

fn blocking() -> real {
    return state[TOTAL];
}

fn times(a: complex, b: complex) -> complex {
    return complex(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

fn conjugate(a: complex) -> complex {
    return complex(a.x, -a.y);
}

// The integer wave number at an index.
fn wave_number(index: u32) -> i32 {
    return i32(index) - select(0, i32(N), index >= N / 2u);
}

// The node of an invocation of a pointwise kernel. Large grids need both dispatch dimensions.
fn node(id: vec3<u32>, groups: vec3<u32>) -> u32 {
    return id.y * groups.x * POINTWISE + id.x;
}

// Ends each submission, so that the host can tell if one was dropped.
@compute @workgroup_size(1)
fn count_submission(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.z == 0u {
        result[TOTAL] += 1.0;
    }
}

// Ends an evaluation: the last step of the reduction over directions.
@compute @workgroup_size(POINTWISE)
fn sum_lanes(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let at = node(id, groups);
    if at >= POINTS {
        return;
    }
    enter(id.z);
    var sum = real(0.0);
    for (var lane = 0u; lane < LANES; lane++) {
        sum += result[in_lane(lane, at)];
    }
    result[cell * POINTS + at] = sum;
    if at == 0u && cell == 0u {
        result[TOTAL + 1u] = state[TOTAL + 1u];
    }
}
