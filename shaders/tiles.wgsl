// Matrix products for algebra.wgsl, at any size and on any device.

// 8 × 8 invocations make a 32 × 32 tile, 4 × 4 entries each, in steps of 16 along the sum.
const WORKERS: u32 = 64u;
const EDGE: u32 = 32u;
const DEPTH: u32 = 16u;
// An odd row length keeps transposing stores in different banks.
const ROW: u32 = EDGE + 1u;

var<workgroup> left: array<real, DEPTH * ROW>;
var<workgroup> right: array<real, DEPTH * ROW>;

// Entry [r][c] of `product` belongs to row `row_of(r)` and column `column_of(c)`.
fn row_of(r: u32) -> u32 {
    return corner.x + worker / 8u + 8u * r;
}

fn column_of(c: u32) -> u32 {
    return corner.y + worker % 8u + 8u * c;
}

fn real_at(at: u32) -> real {
    return fields[at];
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

// The entries of a matrix, whose rows lie `pitch` apart, that match `product[r]`.
fn read_row(start: u32, pitch: u32, r: u32) -> vec4<real> {
    var row: vec4<real>;
    for (var c = 0u; c < 4u; c++) { // unroll
        row[c] = entry(View(start, pitch, 1u), vec2(row_of(r), column_of(c)));
    }
    return row;
}

fn write_product(start: u32, pitch: u32) {
    for (var r = 0u; r < 4u; r++) { // unroll
        for (var c = 0u; c < 4u; c++) { // unroll
            if row_of(r) < N && column_of(c) < N {
                fields[start + row_of(r) * pitch + column_of(c)] = product[r][c];
            }
        }
    }
}

fn write_row_sums(start: u32) {
    for (var r = 0u; r < 4u; r++) { // unroll
        if row_of(r) < N && column_of(0u) == 0u {
            fields[start + row_of(r)] = row_sums[r];
        }
    }
}
