// The collision sums inside a frame, as tiled matrix products.
//
// A frame is a stack of N × N slabs, N apart, whose rows lie PITCH apart. Side 0 is the direction
// that numbers the rows of a slab, and side 1 its columns. A task's input is the rotated f and its
// output is q. The matrices of the batch start at `arguments.y`: for each frame and side, M, N, and
// then Γ and P summed over each of CHUNKS groups of slabs. A dispatch begins at the tile `arguments.z`.
// tiles.wgsl or wide_tiles.wgsl does the products.
//
// In 2D, N[i, a] = c·(P_a − P_i) has rank two, so N·F needs no product. In its place are three vectors of each side:
// P, c·P, and the other side's Σ_a c·P_a·F along each line. A quantum gas HAS_N in 3D, and HAS_VECTORS in 2D.

const PITCH: u32 = POINTS / N;
const SLABS: u32 = PITCH / N;
const PARTIAL: u32 = N * N + N;
const SIDE: u32 = 2u * N * N + CHUNKS * PARTIAL;

const TILES: u32 = (N + EDGE - 1u) / EDGE;

// The loss of a row, and its weighted sum.
var<workgroup> totals: array<vec2<real>, 64>;

var<private> worker: u32;
// The first row and column of this workgroup's tile.
var<private> corner: vec2<u32>;
// This invocation's 4 × 4 entries of the tile.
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

// Where the matrices of side `side % 2` of frame `side / 2` start.
fn matrices_of(side: u32) -> u32 {
    return cell * CELL_REALS + arguments.y + side * SIDE;
}

// A slab with one side's index first.
fn side_view(start: u32, side: u32) -> View {
    return View(start, select(PITCH, 1u, side == 1u), select(1u, PITCH, side == 1u));
}

// Γ = F·Fᵀ below its diagonal, and P. Workgroups: tile, chunk, 2·frame + side.
@compute @workgroup_size(WORKERS)
fn measure(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    let tile = arguments.z + group.x;
    if tile % TILES > select(0u, tile / TILES, QUANTUM) {
        return;
    }
    begin_tile(invocation, tile);
    let side = enter(group.z);
    let frame = own_task(side / 2u).input;
    for (var slab = 0u; slab < SLABS / CHUNKS; slab++) {
        let view = side_view(frame + (group.y * (SLABS / CHUNKS) + slab) * N, side % 2u);
        accumulate(view, view, QUANTUM);
    }
    let partial = matrices_of(side) + 2u * N * N + group.y * PARTIAL;
    if QUANTUM {
        write_product(partial, N);
    }
    write_row_sums(partial + N * N);
}

fn over_chunks(matrices: u32, at: u32) -> real {
    var sum = real(0.0);
    for (var chunk = 0u; chunk < CHUNKS; chunk++) {
        sum += fields[matrices + 2u * N * N + chunk * PARTIAL + at];
    }
    return sum;
}

// The weight of a side's direction.
fn weight_of(side: u32) -> real {
    return tables[tasks[arguments.x + side / 2u].detail + side % 2u];
}

// Row i of M and of N. Workgroups: i, 2·frame + side.
@compute @workgroup_size(64)
fn assemble(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    let i = group.x;
    enter(group.z);
    let matrices = matrices_of(group.y);
    let weight = weight_of(group.y);
    let own = over_chunks(matrices, N * N + i);
    let frame = side_view(own_task(group.y / 2u).input, group.y % 2u);
    var loss = real(0.0);
    var weighted = real(0.0);
    for (var a = invocation; a < N; a += 64u) {
        let line = weight * tables[max(i, a) - min(i, a)];
        let other = over_chunks(matrices, N * N + a);
        var blocked = real(0.0);
        if QUANTUM {
            blocked = blocking() * over_chunks(matrices, max(i, a) * N + min(i, a));
        }
        if HAS_N {
            fields[matrices + N * N + i * N + a] = line * blocking() * (other - own);
        }
        if HAS_VECTORS {
            weighted += over_chunks(matrices_of(group.y ^ 1u), N * N + a) * fields[frame.start + i * frame.row + a * frame.depth];
        }
        if a != i {
            fields[matrices + i * N + a] = line * (own - blocked);
            loss += line * (other - blocked);
        }
    }
    totals[invocation] = vec2(loss, weighted);
    for (var level = 0u; level < 6u; level++) { // unroll
        workgroupBarrier();
        if invocation < (32u >> level) {
            totals[invocation] += totals[invocation + (32u >> level)];
        }
    }
    if invocation == 0u {
        fields[matrices + i * N + i] = -totals[0].x;
        if HAS_VECTORS {
            // W is the same for any two rows.
            let factor = blocking() * tables[1];
            fields[matrices + N * N + i] = own;
            fields[matrices + N * N + N + i] = factor * weight * own;
            fields[matrices + N * N + 2u * N + i] = factor * weight_of(group.y ^ 1u) * totals[0].y;
        }
    }
}

// The three vectors of a side, at an index that may lie past their end.
fn vectors_at(side: u32, index: u32) -> vec3<real> {
    let at = matrices_of(side) + N * N + min(index, N - 1u);
    return vec3(real_at(at), real_at(at + N), real_at(at + 2u * N));
}

// Starts `product` as F ∘ (N·F) of both sides of a 2D frame. There Σ_a F[a] is P of the other side.
fn start_from_vectors(frame: u32, slab: u32) {
    for (var r = 0u; r < 4u; r++) { // unroll
        let row = vectors_at(2u * frame, row_of(r));
        for (var c = 0u; c < 4u; c++) { // unroll
            let column = vectors_at(2u * frame + 1u, column_of(c));
            product[r][c] = (column.z - row.y * column.x) + (row.z - column.y * row.x);
        }
        product[r] *= read_row(slab, PITCH, r);
    }
}

// q = M·F + F ∘ (N·F) for both sides. Workgroups: tile, slab, frame.
@compute @workgroup_size(WORKERS)
fn collide(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin_tile(invocation, arguments.z + group.x);
    let frame = enter(group.z);
    let task = own_task(frame);
    let slab = task.input + group.y * N;
    if HAS_VECTORS {
        start_from_vectors(frame, slab);
    }
    // The terms N₀·S, S·N₁ᵀ, M₀·S and S·M₁ᵀ, in a loop so that the product is compiled once.
    for (var term = select(2u, 0u, HAS_N); term < 4u; term++) {
        let side = term % 2u;
        var a = View(matrices_of(2u * frame + side) + select(0u, N * N, term < 2u), N, 1u);
        var b = side_view(slab, 1u);
        if side == 1u {
            b = a;
            a = side_view(slab, 0u);
        }
        accumulate(a, b, true);
        if HAS_N && term == 1u {
            for (var r = 0u; r < 4u; r++) { // unroll
                product[r] *= read_row(slab, PITCH, r);
            }
        }
    }
    write_product(task.output + group.y * N, PITCH);
}
