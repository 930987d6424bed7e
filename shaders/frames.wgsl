// The `frames` scheme: its storage, and the kernels that move whole fields.
// src/collision/frames/mod.rs gives the formulas; shear.wgsl and algebra.wgsl do the work.

// One field's part in a dispatch. `arguments.x` is the first of the dispatch's tasks.
struct Task {
    // Offsets in `fields`.
    input: u32,
    output: u32,
    // A shear's table in `phases`, a frame's weights in `tables`, or a number of fields to sum.
    detail: u32,
    // Whether a shear runs backwards.
    back: u32,
    // The input's strides along a line, across lines, and between the two lines of a complex one.
    along: u32,
    across: u32,
    passive: u32,
    // Whether a sum exchanges x and y.
    swapped: u32,
}

@group(0) @binding(4) var<storage, read> tasks: array<Task>;
// W by |i − a|, then the weights of the two sides of each frame.
@group(0) @binding(5) var<storage, read> tables: array<real>;
// For each cell, in CELL_REALS: f, then the rotated fields and the matrices of one batch.
@group(0) @binding(6) var<storage, read_write> fields: array<real>;

// A task of this dispatch, in this cell's part of `fields`.
fn own_task(number: u32) -> Task {
    var task = tasks[arguments.x + number];
    task.input += cell * CELL_REALS;
    task.output += cell * CELL_REALS;
    return task;
}

@compute @workgroup_size(POINTWISE)
fn load_state(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let at = node(id, groups);
    enter(id.z);
    if at < POINTS {
        fields[cell * CELL_REALS + at] = own_state(at);
    }
}

fn sum_fields(task: Task, at: u32) -> real {
    var sum = real(0.0);
    for (var field = 0u; field < task.detail; field++) {
        sum += fields[task.input + field * POINTS + at];
    }
    return sum;
}

// Sums the frames of each azimuth, so that one rotation takes them all back.
@compute @workgroup_size(POINTWISE)
fn sum_frames(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let at = node(id, groups);
    let task = own_task(enter(id.z));
    if at < POINTS {
        let exchanged = (at / N % N * N + at / (N * N)) * N + at % N;
        fields[task.output + select(at, exchanged, task.swapped != 0u)] = sum_fields(task, at);
    }
}

@compute @workgroup_size(POINTWISE)
fn sum_batch(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let at = node(id, groups);
    let task = own_task(enter(id.z));
    if at < POINTS {
        result[in_lane(0u, at)] += sum_fields(task, at);
    }
}
