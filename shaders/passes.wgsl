// How the kernels of spectral.wgsl bring their lines from storage, and take them back.
//
// A kernel works along the one axis whose elements lie STRIDE apart. In a PRUNED program, the lines of a workgroup that is
// not along x all lie in one slab. What a job does not need is neither read nor written, and may hold anything.

// f̂, then the LANES sums of `collect` if there are any, then the output of `spread`.
@group(0) @binding(6) var<storage, read_write> sources: array<complex>;
@group(0) @binding(7) var<storage, read_write> work: array<complex>;
// g of each job.
@group(0) @binding(8) var<storage, read_write> saved: array<complex>;

// The position in a field of element 0 of this invocation's line.
var<private> origin: u32;

fn begin(invocation: u32, group: vec3<u32>) {
    enter(group.z);
    let line = join_team(invocation, group.x);
    origin = line / STRIDE * STRIDE * N + line % STRIDE;
}

fn position(k: u32) -> u32 {
    return origin + element(k) * STRIDE;
}

// Where a buffer has this cell's field of some number.
fn start_of(slot: u32) -> u32 {
    return (slot * CELLS + cell) * POINTS;
}

// The x of a workgroup that is not along x.
fn slab_of(group: vec3<u32>) -> u32 {
    return group.x * LINES / N;
}

// Whether a region has the node of `held[k]` in this slab, once the field is in velocity along y.
fn has_node(support: u32, region: u32, x: u32, k: u32) -> bool {
    return has_strip(support, region, x, select(element(k), origin / N % N, CONTIGUOUS));
}

// The transforms of a kernel that is not along x.
fn to_values() {
    inverse();
    if PLANE {
        turn_plane();
        inverse();
    }
}

fn to_modes() {
    forward();
    if PLANE {
        turn_plane();
        forward();
    }
}

fn clear_held() {
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = complex();
    }
}

fn load_work(slot: u32) {
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = work[start_of(slot) + position(k)];
    }
}

fn store_work(slot: u32) {
    for (var k = 0u; k < HELD; k++) { // unroll
        work[start_of(slot) + position(k)] = held[k];
    }
}

fn store_source(slot: u32) {
    for (var k = 0u; k < HELD; k++) { // unroll
        sources[start_of(slot) + position(k)] = held[k];
    }
}

// Loads a line of a slab that is in wave number along y and z, after a pass along x.
fn load_modes(job: Job, slot: u32) {
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = work[start_of(slot) + line_holder(job.flags, position(k))];
    }
}

// Stores a line of a slab that is in wave number along y and z, before a pass along x.
// Only the product has the job's mirrors.
fn store_modes(job: Job, region: u32, slot: u32) {
    for (var k = 0u; k < HELD; k++) { // unroll
        if region != PRODUCT || has_line(job.flags, position(k)) {
            work[start_of(slot) + position(k)] = held[k];
        }
    }
}

// Loads a line of a slab that is in velocity along y. The slab counts as zero outside the region.
fn load_strips(job: Job, region: u32, x: u32, slot: u32) {
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = complex();
        if has_node(job.support, region, x, k) {
            held[k] = work[start_of(slot) + position(k)];
        }
    }
}

// Stores a line of a slab that is in velocity along y, as far as it lies in the region.
fn store_strips(job: Job, region: u32, x: u32, slot: u32) {
    for (var k = 0u; k < HELD; k++) { // unroll
        if has_node(job.support, region, x, k) {
            work[start_of(slot) + position(k)] = held[k];
        }
    }
}

// Keeps the result of `to_modes`.
fn store_transformed(job: Job, region: u32, x: u32, slot: u32) {
    if PLANE {
        store_modes(job, region, slot);
    } else {
        store_strips(job, region, x, slot);
    }
}

fn times_i(a: complex) -> complex {
    return complex(-a.y, a.x);
}

// The factor that y and z give to e^(ik·z) of one of a job's two shifts.
fn phase_across(shifts: vec3<u32>, shift: u32, index: vec3<u32>) -> complex {
    return times(phases[shifts.y + shift * N + index.y], phases[shifts.z + shift * N + index.z]);
}

// The sum of a job's two shifts at an index along x, given the factors that the other axes give to each.
fn both_phases(shifts: vec3<u32>, first: complex, second: complex, x: u32) -> complex {
    return times(first, phases[shifts.x + x]) + times(second, phases[shifts.x + N + x]);
}

// Cubic jobs with the same shifts along x share one transform along x, W = U + iU′, of two real fields.
// W̄(−k) is U − iU′, so the two can still be given their own phases along the other axes.
fn load_source(job: Job) {
    let field = start_of(job.source);
    let is_shared = (job.flags & SHARED) != 0u;
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = sources[field + select(line_holder(job.flags, position(k)), position(k), is_shared)];
    }
    if is_shared {
        for (var k = 0u; k < HELD; k++) { // unroll
            let index = indices(position(k));
            let first = 0.5 * phase_across(job.shifts, 0u, index);
            let second = 0.5 * phase_across(job.shifts, 1u, index);
            let stored = stored_indices(position(k));
            let opposite = stored.x * SLAB + (N - stored.y) % N * (SLAB / N) + (N - stored.z) % N;
            held[k] = times(first + second, held[k]) + times(first - second, conjugate(sources[field + opposite]));
        }
    }
}
