// Matrix products for algebra.wgsl, where N is a multiple of 4. Every load and store moves four reals.

// 16 × 16 invocations make a 64 × 64 tile, each a block of 4 × 4, in steps of 32 along the sum.
const WORKERS: u32 = 256u;
const EDGE: u32 = 64u;
const DEPTH: u32 = 32u;

// The buffer `fields`, four reals at a time. No kernel uses both views of it.
@group(0) @binding(6) var<storage, read_write> quads: array<vec4<real>>;

// For each step along the sum, the 64 entries of a's column; and then the same of b.
var<workgroup> columns: array<vec4<real>, 2u * DEPTH * 16u>;

// The first row and column of this invocation's block.
fn own_corner() -> vec2<u32> {
    return corner + 4u * vec2(worker / 16u, worker % 16u);
}

// Entry [r][c] of `product` belongs to row `row_of(r)` and column `column_of(c)`.
fn row_of(r: u32) -> u32 {
    return own_corner().x + r;
}

fn column_of(c: u32) -> u32 {
    return own_corner().y + c;
}

fn real_at(at: u32) -> real {
    return quads[at / 4u][at % 4u];
}

// The first 128 invocations each bring a block of a, and the others one of b.
fn load_block(a: View, b: View, start: u32) {
    let second = worker >= 128u;
    var view = a;
    if second {
        view = b;
    }
    // Neighbouring invocations take neighbouring addresses.
    let by_rows = view.depth == 1u;
    let index = worker % 128u;
    let block = select(vec2(index % 16u, index / 16u), vec2(index / 8u, index % 8u), by_rows);
    let at = 4u * block + vec2(select(corner.x, corner.y, second), start);
    var lines: array<vec4<real>, 4>;
    if all(at < vec2(N)) {
        for (var line = 0u; line < 4u; line++) { // unroll
            lines[line] = quads[(view.start + at.x * view.row + at.y * view.depth + line * max(view.row, view.depth)) / 4u];
        }
    } else {
        lines = array<vec4<real>, 4>();
    }
    for (var k = 0u; k < 4u; k++) { // unroll
        let turned = vec4(lines[0][k], lines[1][k], lines[2][k], lines[3][k]);
        columns[(worker / 128u * DEPTH + 4u * block.y + k) * 16u + block.x] = select(lines[k], turned, by_rows);
    }
}

// product += a·bᵀ, and row_sums += the row sums of a. Without `multiplying`, only the sums.
fn accumulate(a: View, b: View, multiplying: bool) {
    for (var start = 0u; start < N; start += DEPTH) {
        workgroupBarrier();
        load_block(a, b, start);
        workgroupBarrier();
        for (var first = 0u; first < DEPTH; first += 8u) {
            for (var k = 0u; k < 8u; k++) { // unroll
                let column = columns[(first + k) * 16u + worker / 16u];
                row_sums += column;
                if multiplying {
                    let row = columns[(DEPTH + first + k) * 16u + worker % 16u];
                    for (var r = 0u; r < 4u; r++) { // unroll
                        product[r] += column[r] * row;
                    }
                }
            }
        }
    }
}

// The entries of a matrix, whose rows lie `pitch` apart, that match `product[r]`.
fn read_row(start: u32, pitch: u32, r: u32) -> vec4<real> {
    let at = min(own_corner(), vec2(N - 4u));
    return quads[(start + (at.x + r) * pitch + at.y) / 4u];
}

fn write_product(start: u32, pitch: u32) {
    let at = own_corner();
    if all(at < vec2(N)) {
        for (var r = 0u; r < 4u; r++) { // unroll
            quads[(start + (at.x + r) * pitch + at.y) / 4u] = product[r];
        }
    }
}

fn write_row_sums(start: u32) {
    let at = own_corner();
    if at.x < N && at.y == 0u {
        quads[(start + at.x) / 4u] = row_sums;
    }
}
