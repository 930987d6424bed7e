// A batched, mixed-radix Stockham FFT of length N.
//
// A workgroup transforms LINES lines, with TEAM = N / HELD invocations on each. Member t of a team
// keeps elements t, t + TEAM, t + 2·TEAM, … of its line in `held`, both before and after a
// transform. A kernel therefore loads from storage straight into registers, and can put pointwise
// work between two transforms for free. Workgroup memory only carries the exchange between stages.
//
// The header's `stages()` calls `radixR(span)` and `exchange(R, span)` for each factor R of N,
// where `span` is the product of the earlier factors. Every R divides HELD, unless N has
// the factors 2, 3 and 5 all: 30 values would not stay in registers, so `third` then does the threes.

const TEAM: u32 = N / HELD;
const THREADS: u32 = TEAM * LINES;

var<workgroup> tile: array<complex, TILE>;
var<private> held: array<complex, HELD>;
var<private> member: u32;
var<private> local_line: u32;

// Gives an invocation its place, and returns its line. Neighbouring invocations take neighbouring
// addresses: along a line if lines are CONTIGUOUS, and across lines if not.
fn join_team(invocation: u32, group: u32) -> u32 {
    member = select(invocation / LINES, invocation % TEAM, CONTIGUOUS);
    local_line = select(invocation % LINES, invocation / TEAM, CONTIGUOUS);
    return group * LINES + local_line;
}

// The index along the line of `held[k]`.
fn element(k: u32) -> u32 {
    return member + k * TEAM;
}

// Where an element lies in the tile. One pad after every HELD elements puts a team's strided
// writes in different banks.
fn place(index: u32) -> u32 {
    return select(index * LINES + local_line, local_line * (N + TEAM) + index + index / HELD, CONTIGUOUS);
}

fn times_minus_i(a: complex) -> complex {
    return complex(a.y, -a.x);
}

// Input r of this invocation's butterfly c, times its twiddle factor.
fn twiddled(value: complex, radix: u32, span: u32, c: u32, r: u32) -> complex {
    if span == 1u || r == 0u {
        return value;
    }
    return times(value, phases[r * (element(c) % span) * (N / (span * radix))]);
}

fn dft4(a: complex, b: complex, c: complex, d: complex) -> array<complex, 4> {
    let odd = times_minus_i(b - d);
    return array((a + c) + (b + d), (a - c) + odd, (a + c) - (b + d), (a - c) - odd);
}

fn radix2(span: u32) {
    const STEP = HELD / 2u;
    for (var c = 0u; c < HELD / 2u; c++) { // unroll
        let a = held[c];
        let b = twiddled(held[c + STEP], 2u, span, c, 1u);
        held[c] = a + b;
        held[c + STEP] = a - b;
    }
}

fn radix3(span: u32) {
    const STEP = HELD / 3u;
    const SINE: real = 0.86602540378443864676;
    for (var c = 0u; c < HELD / 3u; c++) { // unroll
        let a = held[c];
        let b = twiddled(held[c + STEP], 3u, span, c, 1u);
        let d = twiddled(held[c + 2u * STEP], 3u, span, c, 2u);
        let even = a - 0.5 * (b + d);
        let odd = SINE * times_minus_i(b - d);
        held[c] = a + b + d;
        held[c + STEP] = even + odd;
        held[c + 2u * STEP] = even - odd;
    }
}

fn radix4(span: u32) {
    const STEP = HELD / 4u;
    for (var c = 0u; c < HELD / 4u; c++) { // unroll
        var x: array<complex, 4>;
        for (var r = 0u; r < 4u; r++) { // unroll
            x[r] = twiddled(held[c + r * STEP], 4u, span, c, r);
        }
        let y = dft4(x[0], x[1], x[2], x[3]);
        for (var r = 0u; r < 4u; r++) { // unroll
            held[c + r * STEP] = y[r];
        }
    }
}

fn radix5(span: u32) {
    const STEP = HELD / 5u;
    // The cosines and sines of 2π/5 and 4π/5.
    const COS1: real = 0.30901699437494742410;
    const COS2: real = -0.80901699437494742410;
    const SIN1: real = 0.95105651629515357212;
    const SIN2: real = 0.58778525229247312917;
    for (var c = 0u; c < HELD / 5u; c++) { // unroll
        var x: array<complex, 5>;
        for (var r = 0u; r < 5u; r++) { // unroll
            x[r] = twiddled(held[c + r * STEP], 5u, span, c, r);
        }
        let even1 = x[0] + COS1 * (x[1] + x[4]) + COS2 * (x[2] + x[3]);
        let even2 = x[0] + COS2 * (x[1] + x[4]) + COS1 * (x[2] + x[3]);
        let odd1 = times_minus_i(SIN1 * (x[1] - x[4]) + SIN2 * (x[2] - x[3]));
        let odd2 = times_minus_i(SIN2 * (x[1] - x[4]) - SIN1 * (x[2] - x[3]));
        held[c] = x[0] + (x[1] + x[4]) + (x[2] + x[3]);
        held[c + STEP] = even1 + odd1;
        held[c + 2u * STEP] = even2 + odd2;
        held[c + 3u * STEP] = even2 - odd2;
        held[c + 4u * STEP] = even1 - odd1;
    }
}

fn radix8(span: u32) {
    const STEP = HELD / 8u;
    const ROOT_HALF: real = 0.70710678118654752440;
    for (var c = 0u; c < HELD / 8u; c++) { // unroll
        var x: array<complex, 8>;
        for (var r = 0u; r < 8u; r++) { // unroll
            x[r] = twiddled(held[c + r * STEP], 8u, span, c, r);
        }
        let even = dft4(x[0], x[2], x[4], x[6]);
        let y = dft4(x[1], x[3], x[5], x[7]);
        let odd = array(
            y[0],
            ROOT_HALF * (y[1] + times_minus_i(y[1])),
            times_minus_i(y[2]),
            ROOT_HALF * (times_minus_i(y[3]) - y[3]),
        );
        for (var r = 0u; r < 4u; r++) { // unroll
            held[c + r * STEP] = even[r] + odd[r];
            held[c + (r + 4u) * STEP] = even[r] - odd[r];
        }
    }
}

// Stockham's reordering after a stage: output r of butterfly b goes to
// (b − b mod span)·radix + b mod span + r·span.
fn deposit(radix: u32, span: u32) {
    let step = HELD / radix;
    if span > 1u {
        workgroupBarrier();
    }
    for (var k = 0u; k < HELD; k++) { // unroll
        let butterfly = element(k % step);
        let within = butterfly % span;
        tile[place((butterfly - within) * radix + within + k / step * span)] = held[k];
    }
    workgroupBarrier();
}

fn exchange(radix: u32, span: u32) {
    deposit(radix, span);
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = tile[place(element(k))];
    }
}

// A stage of radix 3 on what was deposited, in which each output gathers its own three inputs.
fn third(span: u32) {
    for (var k = 0u; k < HELD; k++) { // unroll
        let within = element(k) % (3u * span);
        let butterfly = element(k) / (3u * span) * span + within % span;
        let root = phases[within * (N / (3u * span))];
        let upper = tile[place(butterfly + N / 3u)] + times(root, tile[place(butterfly + 2u * N / 3u)]);
        held[k] = tile[place(butterfly)] + times(root, upper);
    }
}

// For a workgroup that has a whole plane: its lines become its columns. Each row of the tile is
// skewed by its number, so that neither the writes nor the reads meet in a bank.
fn turn_plane() {
    workgroupBarrier();
    for (var k = 0u; k < HELD; k++) { // unroll
        tile[element(k) * N + (element(k) + local_line) % N] = held[k];
    }
    workgroupBarrier();
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = tile[local_line * N + (element(k) + local_line) % N];
    }
    workgroupBarrier();
}

// A compiler would keep the twiddle factors and addresses of one transform for the next, which beside
// many values makes it spill. It cannot know that this adds zero.
fn forget() {
    if HELD > 8u {
        member += arguments.x >> 31u;
    }
}

// Neither direction is normalised. Two transforms in one kernel need a barrier between them.
fn forward() {
    stages();
    forget();
}

fn inverse() {
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = held[k].yx;
    }
    stages();
    forget();
    for (var k = 0u; k < HELD; k++) { // unroll
        held[k] = held[k].yx;
    }
}
