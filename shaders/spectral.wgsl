// The `spectral` scheme. src/collision/spectral/mod.rs defines its jobs, each of which is
//
//     g = IFFT(μ₁·f̂),   h = IFFT(μ₂·FFT(f·g)),   Q += a product of f, g and h.
//
// A kernel works along the one axis whose elements lie STRIDE apart. Products ride on the
// transforms, and an inverse transform shares its kernel with the forward one that follows:
//
//     spread (x) → unfold (y) → multiply (z) → forward_pass (y) → weigh (x) → inverse_pass (y) → gather (z)
//
// In 2D the three passes along y drop out, and y plays the part of z. So they do where a workgroup
// holds a PLANE, and transforms it along y and z both; the spectrum is then SWAPPED, in the order (x, z, y).
// A classical gas stops at g, unless it takes the form over the RELATIVE velocity. That has Re g·Im g in the
// place of f·g, and adds Re h.
// Where `gather` REFLECTS, it starts the transform of f·h, whose shifts by −z are summed over all the jobs:
//
//     gather (z) → forward_pass (y) → collect (x),     and once     fold (x) → inverse_pass (y) → add_reflected (z)
//
// `arguments.x` is the first job of the batch and `arguments.y` their number.

const PAIR: u32 = 0u;
const CUBIC: u32 = 1u;
const LOSS: u32 = 2u;

struct Job {
    kind: u32,
    // The field of `sources` that holds this job's transform along x.
    source: u32,
    // Where `tables` has L, A, and the direction with its weight. The weights of two shifts follow that.
    line: u32,
    plane: u32,
    geometry: u32,
    // Where `phases` has e^(ik·z) for each axis. That of the second shift follows.
    shift_x: u32,
    shift_y: u32,
    shift_z: u32,
}

@group(0) @binding(4) var<storage, read> jobs: array<Job>;
// The loss multiplier, four modes to an entry; the piecewise polynomials; the geometry.
@group(0) @binding(5) var<storage, read> tables: array<vec4<real>>;
// f̂, then the LANES sums of `collect` if there are any, then the output of `spread`.
@group(0) @binding(6) var<storage, read_write> sources: array<complex>;
@group(0) @binding(7) var<storage, read_write> work: array<complex>;
// g of each job.
@group(0) @binding(8) var<storage, read_write> saved: array<complex>;

const SLAB: u32 = POINTS / N;
// Whether jobs go on to h, and whether one kernel does every axis but x.
const STAGED = QUANTUM || RELATIVE;
const DIRECT = DIM == 2u || SWAPPED;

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

// The indices of a position, as they are stored. In 2D the last is 0.
fn stored_indices(at: u32) -> vec3<u32> {
    return vec3(at / SLAB, at / (SLAB / N) % N, at % (SLAB / N));
}

// The indices along x, y and z of a mode.
fn indices(at: u32) -> vec3<u32> {
    return select(stored_indices(at), stored_indices(at).xzy, SWAPPED);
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

// 0 on Nyquist modes and 1 elsewhere.
fn below_nyquist(at: u32) -> real {
    return select(real(1.0), real(0.0), any(indices(at) == vec3(N / 2u)));
}

fn wave_vector(at: u32) -> vec3<real> {
    let index = indices(at);
    return vec3<real>(vec3(wave_number(index.x), wave_number(index.y), wave_number(index.z)));
}

// A multiplier at a squared length; see src/collision/spectral/profile.rs. Neighbouring pieces
// agree where they meet, so an f32 root is enough to choose one.
fn profile(table: u32, square: real) -> real {
    let stretched = square * real(STRETCH);
    let piece = u32(sqrt(f32(stretched)));
    let x = stretched - (real(piece * piece + piece) + 0.5);
    let low = tables[table + 2u * piece];
    let high = tables[table + 2u * piece + 1u];
    return low.x + x * (low.y + x * (low.z + x * (low.w + x * (high.x + x * (high.y + x * (high.z + x * high.w))))));
}

fn along(job: Job, at: u32) -> real {
    let s = dot(wave_vector(at), tables[job.geometry].xyz);
    return profile(job.line, s * s);
}

// A, or the relative form's S. |k × e|² does not cancel as |k|² − (k·e)² would in f32.
fn across(job: Job, at: u32) -> real {
    let k = wave_vector(at);
    let e = tables[job.geometry].xyz;
    let normal = select(k.yzx * e.zxy - k.zxy * e.yzx, k, RELATIVE);
    return profile(job.plane, dot(normal, normal));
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

fn times_i(a: complex) -> complex {
    return complex(-a.y, a.x);
}

// The factor that y and z give to e^(ik·z) of one of a job's two shifts.
fn phase_across(job: Job, shift: u32, index: vec3<u32>) -> complex {
    return times(phases[job.shift_y + shift * N + index.y], phases[job.shift_z + shift * N + index.z]);
}

// Cubic jobs with the same shifts along x share one transform along x, W = U + iU′, of two real fields.
// W̄(−k) is U − iU′, so the two can still be given their own phases along the other axes.
fn load_source(job: Job) {
    let field = start_of(job.source);
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = sources[field + position(k)];
    }
    if job.kind == CUBIC {
        for (var k = 0u; k < HELD; k++) { // unroll
            let index = indices(position(k));
            let first = 0.5 * phase_across(job, 0u, index);
            let second = 0.5 * phase_across(job, 1u, index);
            let stored = stored_indices(position(k));
            let opposite = stored.x * SLAB + (N - stored.y) % N * (SLAB / N) + (N - stored.z) % N;
            held[k] = times(first + second, held[k]) + times(first - second, conjugate(sources[field + opposite]));
        }
    }
}

// f̂, along the last axis.
@compute @workgroup_size(THREADS)
fn open_spectrum(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = complex(own_state(position(k)) * (1.0 / real(POINTS)), 0.0);
    }
    to_modes();
    store_source(0u);
}

// f̂, along each other axis.
@compute @workgroup_size(THREADS)
fn extend_spectrum(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = sources[start_of(0u) + position(k)];
    }
    forward();
    store_source(0u);
}

// μ₁·f̂ and its inverse transform along x, once for each source.
@compute @workgroup_size(THREADS)
fn spread(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    let job = jobs[arguments.x + group.y];
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = sources[start_of(0u) + position(k)] * below_nyquist(position(k));
    }
    if job.kind == CUBIC {
        for (var k = 0u; k < HELD; k++) { // unroll
            held[k] = times(held[k], phases[job.shift_x + element(k)] + times_i(phases[job.shift_x + N + element(k)]));
        }
    } else if job.kind == PAIR {
        for (var k = 0u; k < HELD; k++) { // unroll
            held[k] = times(held[k], complex(along(job, position(k)), across(job, position(k))));
        }
    } else {
        for (var k = 0u; k < HELD; k++) { // unroll
            held[k] *= tables[position(k) / 4u][position(k) % 4u];
        }
    }
    inverse();
    store_source(job.source);
}

@compute @workgroup_size(THREADS)
fn unfold(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    load_source(jobs[arguments.x + group.y]);
    inverse();
    store_work(group.y);
}

// Finishes g, keeps it, and starts the transform of f·g.
@compute @workgroup_size(THREADS)
fn multiply(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    let job = jobs[arguments.x + group.y];
    if DIRECT {
        load_source(job);
    } else {
        load_work(group.y);
    }
    to_values();
    for (var k = 0u; k < HELD; k++) { // unroll
        let g = held[k];
        saved[start_of(group.y) + position(k)] = g;
        held[k] = select(g * own_state(position(k)), complex(g.x * g.y, 0.0), RELATIVE) * (1.0 / real(POINTS));
    }
    workgroupBarrier();
    to_modes();
    store_work(group.y);
}

@compute @workgroup_size(THREADS)
fn forward_pass(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    load_work(group.y);
    forward();
    store_work(group.y);
}

// Finishes the transform of f·g, applies μ₂, and starts back.
@compute @workgroup_size(THREADS)
fn weigh(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    let job = jobs[arguments.x + group.y];
    load_work(group.y);
    forward();
    if job.kind == PAIR {
        for (var k = 0u; k < HELD; k++) { // unroll
            let at = position(k);
            held[k] = times(held[k], complex(across(job, at), -along(job, at))) * below_nyquist(at);
        }
    } else {
        for (var k = 0u; k < HELD; k++) { // unroll
            held[k] *= across(job, position(k)) * below_nyquist(position(k));
        }
    }
    workgroupBarrier();
    inverse();
    store_work(group.y);
}

@compute @workgroup_size(THREADS)
fn inverse_pass(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    load_work(group.y);
    inverse();
    store_work(group.y);
}

// h has been multiplied by the weights of its two parts.
fn contribution(kind: u32, f: real, g: complex, h: complex) -> real {
    let filled = blocking() * f;
    let pair = (1.0 - filled) * g.x * g.y + filled * h.x;
    let shifted = select(-blocking() * dot(g, h), h.x, RELATIVE);
    return select(select(-f * g.x, pair, kind == PAIR), shifted, kind == CUBIC);
}

// Finishes h, and reduces over the jobs: lane l sums jobs l, l + LANES, … in registers.
@compute @workgroup_size(THREADS)
fn gather(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    var sums: array<real, HELD>;
    for (var slot = group.y; slot < arguments.y; slot += LANES) {
        let job = jobs[arguments.x + slot];
        if DIRECT && !STAGED {
            load_source(job);
        } else {
            load_work(slot);
        }
        workgroupBarrier();
        to_values();
        let weight = tables[job.geometry].w;
        let weights = tables[job.geometry + 1u].xy;
        for (var k = 0u; k < HELD; k++) { // unroll
            var g = held[k];
            if STAGED {
                g = saved[start_of(slot) + position(k)];
            }
            let f = own_state(position(k));
            let h = weights * held[k];
            sums[k] += weight * contribution(job.kind, f, g, h);
            if REFLECTS {
                held[k] = -blocking() * weight * (1.0 / real(POINTS)) * f * h;
            }
        }
        if REFLECTS {
            workgroupBarrier();
            to_modes();
            store_work(slot);
        }
    }
    for (var k = 0u; k < HELD; k++) { // unroll
        result[in_lane(group.y, position(k))] += sums[k];
    }
}

// Finishes the transform of f·h, shifts its two parts back, and reduces over the jobs as `gather` does. The real part of
// the inverse transform is then the sum of the two. `arguments.z` is 0 for the first batch, which starts the sums.
@compute @workgroup_size(THREADS)
fn collect(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    let field = start_of(1u + group.y);
    var sums: array<complex, HELD>;
    for (var slot = group.y; slot < arguments.y; slot += LANES) {
        let job = jobs[arguments.x + slot];
        load_work(slot);
        workgroupBarrier();
        forward();
        let first = phase_across(job, 0u, indices(origin));
        let second = times_i(phase_across(job, 1u, indices(origin)));
        for (var k = 0u; k < HELD; k++) { // unroll
            let both = times(first, phases[job.shift_x + element(k)]) + times(second, phases[job.shift_x + N + element(k)]);
            sums[k] += times(held[k], conjugate(both));
        }
    }
    for (var k = 0u; k < HELD; k++) { // unroll
        if arguments.z != 0u {
            sums[k] += sources[field + position(k)];
        }
        sources[field + position(k)] = sums[k];
    }
}

// Adds up the sums of `collect`, and starts back.
@compute @workgroup_size(THREADS)
fn fold(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = complex();
    }
    for (var lane = 0u; lane < LANES; lane++) {
        for (var k = 0u; k < HELD; k++) { // unroll
            held[k] += sources[start_of(1u + lane) + position(k)] * below_nyquist(position(k));
        }
    }
    inverse();
    store_work(0u);
}

@compute @workgroup_size(THREADS)
fn add_reflected(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    load_work(0u);
    to_values();
    for (var k = 0u; k < HELD; k++) { // unroll
        result[in_lane(0u, position(k))] += held[k].x;
    }
}
