// The jobs of the `spectral` scheme, and the parts of a field that each needs.
// src/collision/spectral/support.rs defines those parts. Unless the program is PRUNED, every job needs all of a field.

const PAIR: u32 = 0u;
const CUBIC: u32 = 1u;
const LOSS: u32 = 2u;

// The bits of `Job.flags`. The first two are its mirrors, x → −x and y ↔ z.
const MIRROR_X: u32 = 1u;
const DIAGONAL: u32 = 2u;
// The flag of a job whose source serves other jobs too, and so is shifted along x alone.
const SHARED: u32 = 4u;
// The flag of a job that needs h somewhere.
const NEEDS_H: u32 = 8u;

// The regions of a support: where g counts, where f·g does, where f·h is transformed, and where h is needed.
const SHIFTED: u32 = 0u;
const PRODUCT: u32 = 1u;
const OWN: u32 = 2u;
const AVERAGED: u32 = 3u;

// The functions that are called for each value take only the fields that they need. A copy of the whole for each call
// would add much to the time that a driver takes to compile them.
struct Job {
    kind: u32,
    // The field of `sources` that holds this job's transform along x.
    source: u32,
    // Where `tables` has L, A, and the direction with its weight. The weights of two shifts follow that.
    line: u32,
    plane: u32,
    geometry: u32,
    // Where `phases` has e^(ik·z) of the first shift, for each axis. The phases of the second shift follow.
    shifts: vec3<u32>,
    // Where `records` has its support: for each region and each slab, MASK_WORDS words with a bit for each strip.
    support: u32,
    flags: u32,
}

const JOB_WORDS: u32 = 10u;

@group(0) @binding(4) var<storage, read> records: array<u32>;

const SLAB: u32 = POINTS / N;

// A job of this dispatch. `arguments.x` is where `records` has the first, and `arguments.y` is their number.
fn job_of(number: u32) -> Job {
    let at = arguments.x + number * JOB_WORDS;
    return Job(
        records[at], records[at + 1u], records[at + 2u], records[at + 3u], records[at + 4u],
        vec3(records[at + 5u], records[at + 6u], records[at + 7u]), records[at + 8u], records[at + 9u],
    );
}

// The indices of a position, as they are stored. In 2D the last is 0.
fn stored_indices(at: u32) -> vec3<u32> {
    return vec3(at / SLAB, at / (SLAB / N) % N, at % (SLAB / N));
}

// The indices along x, y and z of a mode.
fn indices(at: u32) -> vec3<u32> {
    return select(stored_indices(at), stored_indices(at).xzy, SWAPPED);
}

// Whether a region has any strip in the slab of this x.
fn has_slab(support: u32, region: u32, x: u32) -> bool {
    if !PRUNED {
        return true;
    }
    var strips = 0u;
    for (var word = 0u; word < MASK_WORDS; word++) { // unroll
        strips |= records[support + (region * N + x) * MASK_WORDS + word];
    }
    return strips != 0u;
}

// Whether a region has the strip at this x and y.
fn has_strip(support: u32, region: u32, x: u32, y: u32) -> bool {
    if !PRUNED {
        return true;
    }
    let strip = y / STRIP_ROWS;
    let word = select(strip / 32u, 0u, MASK_WORDS == 1u);
    return ((records[support + (region * N + x) * MASK_WORDS + word] >> (strip % 32u)) & 1u) != 0u;
}

fn needs_h(flags: u32) -> bool {
    return !PRUNED || (flags & NEEDS_H) != 0u;
}

// Whether the line along x through a mode is transformed. If not, its image across the diagonal stands for it.
fn has_line(flags: u32, at: u32) -> bool {
    let block = indices(at) / STRIP_ROWS;
    return !PRUNED || (flags & DIAGONAL) == 0u || block.y >= block.z;
}

// The position that has y and z exchanged.
fn diagonal_image(at: u32) -> u32 {
    let stored = stored_indices(at);
    return stored.x * SLAB + stored.z * N + stored.y;
}

// The position that holds the value of a mode, after a pass along x.
fn line_holder(flags: u32, at: u32) -> u32 {
    return select(diagonal_image(at), at, has_line(flags, at));
}

// The slab that holds the values at this x. With the mirror, those above the middle stand for their images too.
fn slab_holder(flags: u32, x: u32) -> u32 {
    return select(x, N - x, PRUNED && (flags & MIRROR_X) != 0u && x > 0u && x < N / 2u);
}

// The slabs that this one stands for.
fn multiplicity(flags: u32, x: u32) -> real {
    return select(real(1.0), real(2.0), PRUNED && (flags & MIRROR_X) != 0u && x > N / 2u);
}
