// The `spectral` scheme. src/collision/spectral/mod.rs defines its jobs, each of which is
//
//     g = IFFT(μ₁·f̂),   h = IFFT(μ₂·FFT(f·g)),   Q += a product of f, g and h.
//
// A kernel works along the one axis whose elements lie STRIDE apart. Products ride on the
// transforms, and an inverse transform shares its kernel with the forward one that follows:
//
//     spread (x) → unfold (y) → multiply (z) → forward_pass (y) → weigh (x) → inverse_pass (y) → gather (z)
//
// In 2D the three passes along y drop out, and y plays the part of z. A classical gas stops at g.
// `arguments.x` is the first job of the batch and `arguments.y` their number.

const PAIR: u32 = 0u;
const CUBIC: u32 = 1u;
const LOSS: u32 = 2u;

struct Job {
    kind: u32,
    // The field of `sources` that holds this job's transform along x.
    source: u32,
    // Where `tables` has L, A, and the direction with the job's weight.
    line: u32,
    plane: u32,
    geometry: u32,
    // Where `phases` has e^(ik·z) for each axis.
    shift_x: u32,
    shift_y: u32,
    shift_z: u32,
}

@group(0) @binding(4) var<storage, read> jobs: array<Job>;
// The loss multiplier, four modes to an entry; the piecewise polynomials; the geometry.
@group(0) @binding(5) var<storage, read> tables: array<vec4<real>>;
// f̂, then the output of `spread`.
@group(0) @binding(6) var<storage, read_write> sources: array<complex>;
@group(0) @binding(7) var<storage, read_write> work: array<complex>;
// g of each job.
@group(0) @binding(8) var<storage, read_write> saved: array<complex>;

const SLAB: u32 = POINTS / N;

// The position in a field of element 0 of this invocation's line.
var<private> origin: u32;

fn begin(invocation: u32, group: u32) {
    let line = join_team(invocation, group);
    origin = line / STRIDE * STRIDE * N + line % STRIDE;
}

fn position(k: u32) -> u32 {
    return origin + element(k) * STRIDE;
}

// The indices along x, y and z of a position. In 2D the last is 0.
fn indices(at: u32) -> vec3<u32> {
    return vec3(at / SLAB, at / (SLAB / N) % N, at % (SLAB / N));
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

// |k × e|² does not cancel as |k|² − (k·e)² would in f32.
fn across(job: Job, at: u32) -> real {
    let k = wave_vector(at);
    let e = tables[job.geometry].xyz;
    let normal = k.yzx * e.zxy - k.zxy * e.yzx;
    return profile(job.plane, dot(normal, normal));
}

fn load_work(slot: u32) {
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = work[slot * POINTS + position(k)];
    }
}

fn store_work(slot: u32) {
    for (var k = 0u; k < HELD; k++) { // unroll
        work[slot * POINTS + position(k)] = held[k];
    }
}

fn store_source(slot: u32) {
    for (var k = 0u; k < HELD; k++) { // unroll
        sources[slot * POINTS + position(k)] = held[k];
    }
}

// Cubic jobs with the same z_x share one transform along x, U = IFFT_x(f̂·cas(k_x z_x)), where
// cas = cos + sin. Since f is real, the rest b of k·z enters as U(k)·cos b + Ū(−k)·sin b.
fn load_source(job: Job) {
    let field = job.source * POINTS;
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = sources[field + position(k)];
    }
    if job.kind == CUBIC {
        for (var k = 0u; k < HELD; k++) { // unroll
            let index = indices(position(k));
            let rest = times(phases[job.shift_y + index.y], phases[job.shift_z + index.z]);
            let opposite = index.x * SLAB + (N - index.y) % N * (SLAB / N) + (N - index.z) % N;
            held[k] = rest.x * held[k] + rest.y * conjugate(sources[field + opposite]);
        }
    }
}

// f̂, along the last axis.
@compute @workgroup_size(THREADS)
fn open_spectrum(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group.x);
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = complex(state[position(k)] * (1.0 / real(POINTS)), 0.0);
    }
    forward();
    store_source(0u);
}

// f̂, along each other axis.
@compute @workgroup_size(THREADS)
fn extend_spectrum(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group.x);
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = sources[position(k)];
    }
    forward();
    store_source(0u);
}

// μ₁·f̂ and its inverse transform along x, once for each source.
@compute @workgroup_size(THREADS)
fn spread(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group.x);
    let job = jobs[arguments.x + group.y];
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = sources[position(k)] * below_nyquist(position(k));
    }
    if job.kind == CUBIC {
        for (var k = 0u; k < HELD; k++) { // unroll
            let phase = phases[job.shift_x + element(k)];
            held[k] *= phase.x + phase.y;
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
    begin(invocation, group.x);
    load_source(jobs[arguments.x + group.y]);
    inverse();
    store_work(group.y);
}

// Finishes g, keeps it, and starts the transform of f·g.
@compute @workgroup_size(THREADS)
fn multiply(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group.x);
    if DIM == 2u {
        load_source(jobs[arguments.x + group.y]);
    } else {
        load_work(group.y);
    }
    inverse();
    for (var k = 0u; k < HELD; k++) { // unroll
        saved[group.y * POINTS + position(k)] = held[k];
        held[k] *= state[position(k)] * (1.0 / real(POINTS));
    }
    workgroupBarrier();
    forward();
    store_work(group.y);
}

@compute @workgroup_size(THREADS)
fn forward_pass(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group.x);
    load_work(group.y);
    forward();
    store_work(group.y);
}

// Finishes the transform of f·g, applies μ₂, and starts back.
@compute @workgroup_size(THREADS)
fn weigh(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group.x);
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
    begin(invocation, group.x);
    load_work(group.y);
    inverse();
    store_work(group.y);
}

fn contribution(kind: u32, f: real, g: complex, h: complex) -> real {
    let filled = blocking() * f;
    let pair = (1.0 - filled) * g.x * g.y + filled * h.x;
    return select(select(-f * g.x, pair, kind == PAIR), -2.0 * blocking() * dot(g, h), kind == CUBIC);
}

// Finishes h, and reduces over the jobs: lane l sums jobs l, l + LANES, … in registers.
@compute @workgroup_size(THREADS)
fn gather(
    @builtin(local_invocation_index) invocation: u32,
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(global_invocation_id) id: vec3<u32>,
) {
    begin(invocation, group.x);
    var sums: array<real, HELD>;
    for (var slot = group.y; slot < arguments.y; slot += LANES) {
        let job = jobs[arguments.x + slot];
        if DIM == 2u && !QUANTUM {
            load_source(job);
        } else {
            load_work(slot);
        }
        workgroupBarrier();
        inverse();
        let weight = tables[job.geometry].w;
        for (var k = 0u; k < HELD; k++) { // unroll
            var g = held[k];
            if QUANTUM {
                g = saved[slot * POINTS + position(k)];
            }
            sums[k] += weight * contribution(job.kind, state[position(k)], g, held[k]);
        }
    }
    for (var k = 0u; k < HELD; k++) { // unroll
        result[FIRST_LANE + group.y * POINTS + position(k)] += sums[k];
    }
    count_batch(id);
}
