// The collision sums inside a frame, as tiled matrix products.
//
// A frame is a stack of N × N slabs, N apart, whose rows lie PITCH apart. Side 0 is the direction
// that numbers the rows of a slab, and side 1 its columns. A task's input is the rotated f and its
// output is q. The matrices of the batch start at `arguments.y`: for each frame and side, M, N, and
// then Γ and P summed over each of CHUNKS groups of slabs.

const PITCH: u32 = POINTS / N;
const SLABS: u32 = PITCH / N;
const PARTIAL: u32 = N * N + N;
const SIDE: u32 = 2u * N * N + CHUNKS * PARTIAL;

// 8 × 8 invocations make a 32 × 32 tile, 4 × 4 entries each, in steps of 16 along the sum.
const EDGE: u32 = 32u;
const DEPTH: u32 = 16u;
const TILES: u32 = (N + EDGE - 1u) / EDGE;
// An odd row length keeps transposing stores in different banks.
const ROW: u32 = EDGE + 1u;

var<workgroup> left: array<real, DEPTH * ROW>;
var<workgroup> right: array<real, DEPTH * ROW>;
var<workgroup> losses: array<real, 64>;

var<private> worker: u32;
// The first row and column of this workgroup's tile.
var<private> corner: vec2<u32>;
// Entry [r][c] belongs to row `row_of(r)` and column `column_of(c)`.
var<private> product: array<vec4<real>, 4>;
var<private> row_sums: vec4<real>;

// A matrix whose entry (i, k) is fields[start + i·row + k·depth].
struct View {
    start: u32,
    row: u32,
    depth: u32,
}

fn begin_tile(invocation: u32, tile: u32) {
    worker = invocation;
    corner = EDGE * vec2(tile / TILES, tile % TILES);
}

fn row_of(r: u32) -> u32 {
    return corner.x + worker / 8u + 8u * r;
}

fn column_of(c: u32) -> u32 {
    return corner.y + worker % 8u + 8u * c;
}

// The (i, k) in a block of this invocation's load number `load`, chosen to be coalesced.
fn share(view: View, load: u32) -> vec2<u32> {
    let index = worker + 64u * load;
    return select(vec2(index % EDGE, index / EDGE), vec2(index / DEPTH, index % DEPTH), view.depth == 1u);
}

fn entry(view: View, at: vec2<u32>) -> real {
    let inside = min(at, vec2(N - 1u));
    return select(real(0.0), fields[view.start + inside.x * view.row + inside.y * view.depth], all(at == inside));
}

// product += a·bᵀ, and row_sums += the row sums of a. Without `multiplying`, only the sums.
fn accumulate(a: View, b: View, multiplying: bool) {
    for (var start = 0u; start < N; start += DEPTH) {
        workgroupBarrier();
        for (var load = 0u; load < 8u; load++) { // unroll
            let in_a = share(a, load);
            left[in_a.y * ROW + in_a.x] = entry(a, in_a + vec2(corner.x, start));
            if multiplying {
                let in_b = share(b, load);
                right[in_b.y * ROW + in_b.x] = entry(b, in_b + vec2(corner.y, start));
            }
        }
        workgroupBarrier();
        for (var k = 0u; k < 16u; k++) { // unroll
            let i = k * ROW + worker / 8u;
            let column = vec4(left[i], left[i + 8u], left[i + 16u], left[i + 24u]);
            row_sums += column;
            if multiplying {
                let j = k * ROW + worker % 8u;
                let row = vec4(right[j], right[j + 8u], right[j + 16u], right[j + 24u]);
                for (var r = 0u; r < 4u; r++) { // unroll
                    product[r] += column[r] * row;
                }
            }
        }
    }
}

// A slab with one side's index first.
fn side_view(start: u32, side: u32) -> View {
    return View(start, select(PITCH, 1u, side == 1u), select(1u, PITCH, side == 1u));
}

// Γ = F·Fᵀ below its diagonal, and P. Workgroups: tile, chunk, 2·frame + side.
@compute @workgroup_size(64)
fn measure(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    if group.x % TILES > select(0u, group.x / TILES, QUANTUM) {
        return;
    }
    begin_tile(invocation, group.x);
    let frame = tasks[arguments.x + group.z / 2u].input;
    for (var slab = 0u; slab < SLABS / CHUNKS; slab++) {
        let view = side_view(frame + (group.y * (SLABS / CHUNKS) + slab) * N, group.z % 2u);
        accumulate(view, view, QUANTUM);
    }
    let partial = arguments.y + group.z * SIDE + 2u * N * N + group.y * PARTIAL;
    for (var r = 0u; r < 4u; r++) { // unroll
        for (var c = 0u; c < 4u; c++) { // unroll
            if QUANTUM && row_of(r) < N && column_of(c) < N {
                fields[partial + row_of(r) * N + column_of(c)] = product[r][c];
            }
        }
        if row_of(r) < N && column_of(0u) == 0u {
            fields[partial + N * N + row_of(r)] = row_sums[r];
        }
    }
}

fn over_chunks(matrices: u32, at: u32) -> real {
    var sum = real(0.0);
    for (var chunk = 0u; chunk < CHUNKS; chunk++) {
        sum += fields[matrices + 2u * N * N + chunk * PARTIAL + at];
    }
    return sum;
}

// Row i of M and of N. Workgroups: i, 2·frame + side.
@compute @workgroup_size(64)
fn assemble(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    let i = group.x;
    let matrices = arguments.y + group.y * SIDE;
    let weight = tables[tasks[arguments.x + group.y / 2u].detail + group.y % 2u];
    let own = over_chunks(matrices, N * N + i);
    var loss = real(0.0);
    for (var a = invocation; a < N; a += 64u) {
        let line = weight * tables[max(i, a) - min(i, a)];
        let other = over_chunks(matrices, N * N + a);
        var blocked = real(0.0);
        if QUANTUM {
            blocked = blocking() * over_chunks(matrices, max(i, a) * N + min(i, a));
            fields[matrices + N * N + i * N + a] = line * blocking() * (other - own);
        }
        if a != i {
            fields[matrices + i * N + a] = line * (own - blocked);
            loss += line * (other - blocked);
        }
    }
    losses[invocation] = loss;
    for (var level = 0u; level < 6u; level++) { // unroll
        workgroupBarrier();
        if invocation < (32u >> level) {
            losses[invocation] += losses[invocation + (32u >> level)];
        }
    }
    if invocation == 0u {
        fields[matrices + i * N + i] = -losses[0];
    }
}

// q = M·F + F ∘ (N·F) for both sides. Workgroups: tile, slab, frame.
@compute @workgroup_size(64)
fn collide(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin_tile(invocation, group.x);
    let task = tasks[arguments.x + group.z];
    let slab = task.input + group.y * N;
    // The terms N₀·S, S·N₁ᵀ, M₀·S and S·M₁ᵀ, in a loop so that the product is compiled once.
    for (var term = select(2u, 0u, QUANTUM); term < 4u; term++) {
        let side = term % 2u;
        var a = View(arguments.y + (2u * group.z + side) * SIDE + select(0u, N * N, term < 2u), N, 1u);
        var b = side_view(slab, 1u);
        if side == 1u {
            b = a;
            a = side_view(slab, 0u);
        }
        accumulate(a, b, true);
        if QUANTUM && term == 1u {
            for (var r = 0u; r < 4u; r++) { // unroll
                for (var c = 0u; c < 4u; c++) { // unroll
                    product[r][c] *= entry(a, vec2(row_of(r), column_of(c)));
                }
            }
        }
    }
    for (var r = 0u; r < 4u; r++) { // unroll
        for (var c = 0u; c < 4u; c++) { // unroll
            if row_of(r) < N && column_of(c) < N {
                fields[task.output + group.y * N + row_of(r) * PITCH + column_of(c)] = product[r][c];
            }
        }
    }
}
