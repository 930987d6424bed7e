//! The `frames` scheme as dispatches of `shaders/frames.wgsl`, `shear.wgsl` and `algebra.wgsl`.

use super::plan::{Plan, radix};
use crate::collision::frame_rule::Frame;
use crate::collision::spec::OperatorSpec;
use crate::error::Result;
use crate::gpu::program::{Capacity, Dispatch, Program, pointwise_groups};
use crate::gpu::stockham::LineShader;

/// Frames of one azimuth share its rotation, which counts for more than the cache.
const MIN_BATCH: usize = 6;

/// The frames of a cross-check go in small batches, so that one batch is added to another.
const BATCH_OF_A_SAMPLE: usize = 2;

/// The edge of a tile of a matrix product, and its shader. Wide tiles serve where they pad no more.
fn tiles(n: usize, capacity: &Capacity) -> (usize, &'static str) {
    let fits = capacity.invocations >= 256 && capacity.workgroup_bytes >= 2 * 32 * 64 * capacity.precision.bytes();
    if fits && !capacity.is_plain && n.is_multiple_of(4) && n.next_multiple_of(64) == n.next_multiple_of(32) {
        (64, include_str!("../../../shaders/wide_tiles.wgsl"))
    } else {
        (32, include_str!("../../../shaders/tiles.wgsl"))
    }
}

/// The strides of a field along u and w, its plane of rotation, and along the passive axis.
#[derive(Clone, Copy)]
struct Axes {
    u: usize,
    w: usize,
    passive: usize,
}

/// One field's rotation: from `input`, laid out as `axes`, to `output`.
#[derive(Clone, Copy)]
struct Turn {
    input: usize,
    axes: Axes,
    output: usize,
    rotation: usize,
}

struct Builder {
    program: Program,
    n: usize,
    three: bool,
    quantum: bool,
    /// Groups of slabs that each give a partial Γ.
    chunks: usize,
    /// The number of tiles that cover a slab in a matrix product.
    tiles: usize,
    submission_work: usize,
    /// The kernel and its workgroups, for strided lines and for contiguous ones.
    shears: [(usize, usize); 2],
    measure: usize,
    assemble: usize,
    collide: usize,
    sum_frames: usize,
    sum_batch: usize,
    /// Where `fields` has the azimuths' fields, the frames' f and q, and the matrices.
    turned: usize,
    rotated: usize,
    collided: usize,
    matrices: usize,
}

impl Builder {
    /// The three shears of each turn. The outputs are laid out as `axes`.
    fn rotate(&mut self, turns: &[Turn], axes: Axes, back: bool) -> [Dispatch; 3] {
        let n = self.n;
        let table = 2 * radix(self.n);
        [0, 1, 2].map(|stage| {
            let inner = usize::from(stage == 1);
            let strides = |Axes { u, w, passive }| if inner == 1 { [u, w, passive] } else { [w, u, passive] };
            let first = self.program.add_records(turns.iter().map(|turn| {
                let (input, layout) = if stage == 0 { (turn.input, turn.axes) } else { (turn.output, axes) };
                let [along, across, passive] = strides(layout);
                [
                    input,
                    turn.output,
                    n + (2 * turn.rotation + inner) * table,
                    usize::from(back),
                    along,
                    across,
                    passive,
                    0,
                ]
            }));
            let [along, across, passive] = strides(axes);
            let (kernel, groups) = self.shears[usize::from(along == 1)];
            let arguments = [first, along, across, passive];
            Dispatch {
                kernel,
                groups: [groups, turns.len(), 1],
                arguments,
                passes: turns.len(),
                traffic: 2.0,
                multiplies: 0,
            }
        })
    }

    /// From each frame's f to its q.
    fn algebra(&mut self, frames: &[Frame]) -> Vec<Dispatch> {
        let n = self.n;
        let points = self.program.points;
        let count = frames.len();
        let weights = self.program.tables.len();
        for &Frame { weights: [u, w], .. } in frames {
            // Side 1 is the contiguous axis.
            self.program.tables.extend(if self.three { [w, u] } else { [u, w] });
        }
        let task = |slot: usize| {
            [self.rotated + slot * points, self.collided + slot * points, weights + 2 * slot, 0, 0, 0, 0, 0]
        };
        let first = self.program.add_records((0..count).map(task));
        let tiles = self.tiles;
        let slabs = points / (n * n);
        let products = if self.quantum && self.three { 4 } else { 2 };
        let dispatch = |kernel, groups, traffic, products: usize| Dispatch {
            kernel,
            groups,
            arguments: [first, self.matrices, 0, 0],
            passes: count,
            traffic,
            multiplies: count * products * n,
        };
        // The products of one large frame can outlast a submission, and then go some tiles at a time.
        let in_pieces = |whole: Dispatch| {
            let pass = Dispatch { multiplies: 0, ..whole }.work(self.program.cells * points);
            let size = (tiles * self.submission_work.saturating_sub(pass)
                / (whole.work(self.program.cells * points) - pass))
                .clamp(1, tiles);
            (0..tiles).step_by(size).map(move |start| Dispatch {
                groups: [size.min(tiles - start), whole.groups[1], whole.groups[2]],
                arguments: [first, whole.arguments[1], start, 0],
                passes: if start == 0 { count } else { 0 },
                multiplies: whole.multiplies * size / tiles,
                ..whole
            })
        };
        let partials = if self.quantum { 2.0 * self.chunks as f64 / slabs as f64 } else { 0.0 };
        // Each side writes M, and either writes N or reads F for its weighted sums.
        let of_matrices = 4.0 / slabs as f64;
        in_pieces(dispatch(self.measure, [tiles, self.chunks, 2 * count], 2.0 + partials, 2))
            .chain([dispatch(self.assemble, [n, 2 * count, 1], partials + of_matrices, 0)])
            .chain(in_pieces(dispatch(self.collide, [tiles, slabs, count], 2.0, products)))
            .collect()
    }

    /// A kernel that sums `read` fields in all, with one task for each field that it writes.
    fn sum(&mut self, kernel: usize, tasks: Vec<[usize; 8]>, read: usize) -> Dispatch {
        let written = tasks.len();
        let first = self.program.add_records(tasks);
        let groups = pointwise_groups(self.program.points, written);
        Dispatch {
            kernel,
            groups,
            arguments: [first, 0, 0, 0],
            passes: read,
            traffic: 1.0 + written as f64 / read as f64,
            multiplies: 0,
        }
    }

    fn batch(&mut self, frames: &[Frame]) -> Vec<Dispatch> {
        let n = self.n;
        let points = self.program.points;
        let turned = self.turned;
        let rotated = self.rotated;
        let collided = self.collided;
        let about_z = if self.three { Axes { u: n * n, w: n, passive: 1 } } else { Axes { u: n, w: 1, passive: 0 } };
        let polar = |swapped: bool| {
            if swapped { Axes { u: 1, w: n, passive: n * n } } else { Axes { u: 1, w: n * n, passive: n } }
        };
        let plane = if self.three { polar(false) } else { about_z };

        let mut azimuths = Vec::new();
        let mut turns = Vec::new();
        let mut sums = Vec::new();
        for family in frames.chunk_by(|a, b| a.azimuth == b.azimuth) {
            let mut input = 0;
            let mut axes = about_z;
            if let Some(azimuth) = family[0].azimuth {
                input = turned + azimuths.len() * points;
                axes = polar(azimuth.swapped);
                azimuths.push(Turn { input: 0, axes: about_z, output: input, rotation: azimuth.rotation });
                sums.push([
                    collided + turns.len() * points,
                    input,
                    family.len(),
                    0,
                    0,
                    0,
                    0,
                    usize::from(azimuth.swapped),
                ]);
            }
            for frame in family {
                turns.push(Turn { input, axes, output: rotated + turns.len() * points, rotation: frame.rotation });
            }
        }
        let in_place = |turns: &[Turn], start: usize, axes: Axes| -> Vec<Turn> {
            let fields = (start..).step_by(points);
            turns.iter().zip(fields).map(|(turn, field)| Turn { input: field, output: field, axes, ..*turn }).collect()
        };

        let mut dispatches = Vec::new();
        if self.three {
            dispatches.extend(self.rotate(&azimuths, about_z, false));
        }
        dispatches.extend(self.rotate(&turns, plane, false));
        dispatches.extend(self.algebra(frames));
        dispatches.extend(self.rotate(&in_place(&turns, collided, plane), plane, true));
        let mut start = collided;
        let mut count = frames.len();
        if self.three {
            dispatches.push(self.sum(self.sum_frames, sums, count));
            dispatches.extend(self.rotate(&in_place(&azimuths, turned, about_z), about_z, true));
            start = turned;
            count = azimuths.len();
        }
        dispatches.push(self.sum(self.sum_batch, vec![[start, 0, count, 0, 0, 0, 0, 0]], count));
        dispatches
    }
}

pub(crate) fn program(spec: &OperatorSpec, capacity: &Capacity) -> Result<Program> {
    let grid = spec.grid;
    let plan = Plan::new(spec);
    let n = grid.n();
    let points = grid.points();
    let three = grid.dim() == 3;
    let chunks = if three { n >> n.trailing_zeros().min(3) } else { 1 };
    let turned = if three { points } else { 0 };
    let matrices = 2 * (2 * n * n + chunks * (n * n + n));
    let capacity = &capacity.for_cells(spec.cells);
    let each = turned + 2 * points + matrices;
    let largest_batch = capacity.batch(&grid, [points, each], each, if three { MIN_BATCH } else { 1 })?;
    let most_frames = if spec.is_sample { BATCH_OF_A_SAMPLE } else { largest_batch };
    let mut batch = largest_batch.min(most_frames).min(plan.frames.len().max(1));
    let frames_per_azimuth =
        |frames: &[Frame]| frames.chunk_by(|a, b| a.azimuth == b.azimuth).map(<[Frame]>::len).collect::<Vec<_>>();
    if let Some(&run_length) =
        frames_per_azimuth(&plan.frames).first().filter(|&&run_length| three && run_length < batch)
    {
        batch -= batch % run_length;
    }
    let rotated =
        points + turned * plan.frames.chunks(batch).map(|frames| frames_per_azimuth(frames).len()).max().unwrap_or(0);
    // The distance between cells is a constant of the kernels, so it must not depend on the count of directions.
    let cell_reals = points + largest_batch * each;
    let reals = if spec.cells == 1 { rotated + batch * (2 * points + matrices) } else { cell_reals };
    let (edge, products) = tiles(n, capacity);

    let mut program = spec.program(capacity.precision, 1, plan.scale);
    program.tables.extend(&plan.line_weights);
    program
        .phases
        .extend(plan.rotations.iter().flat_map(|rotation| rotation.outer.phases.iter().chain(&rotation.inner.phases)));
    let base = program
        .base
        .clone()
        .count("RADIX", radix(n))
        .flag("HAS_N", spec.gas.is_quantum() && three)
        .flag("HAS_VECTORS", spec.gas.is_quantum() && !three)
        .count("CHUNKS", chunks)
        .count("CELL_REALS", cell_reals)
        .with(include_str!("../../../shaders/frames.wgsl"));
    let algebra = base.clone().with(include_str!("../../../shaders/algebra.wgsl")).with(products);
    let mut shear = |contiguous: bool| -> Result<(usize, usize)> {
        let LineShader { shader, groups } =
            LineShader::new(&base, capacity, n, if three { n * n / 2 } else { n }, contiguous)?;
        Ok((program.add_kernel(&shader.with(include_str!("../../../shaders/shear.wgsl")), "shear"), groups))
    };
    let shears = [shear(false)?, shear(true)?];
    let kernel = program.add_kernel(&base, "load_state");
    program.opening.push(Dispatch {
        kernel,
        groups: pointwise_groups(points, 1),
        passes: 1,
        traffic: 2.0,
        ..Dispatch::default()
    });

    program.scratch[0] = reals;
    let mut builder = Builder {
        n,
        three,
        quantum: spec.gas.is_quantum(),
        chunks,
        tiles: n.div_ceil(edge).pow(2),
        submission_work: capacity.submission_work(),
        shears,
        measure: program.add_kernel(&algebra, "measure"),
        assemble: program.add_kernel(&algebra, "assemble"),
        collide: program.add_kernel(&algebra, "collide"),
        sum_frames: program.add_kernel(&base, "sum_frames"),
        sum_batch: program.add_kernel(&base, "sum_batch"),
        turned: points,
        rotated,
        collided: rotated + batch * points,
        matrices: rotated + 2 * batch * points,
        program,
    };
    builder.program.batches = plan.frames.chunks(batch).map(|frames| builder.batch(frames)).collect();
    Ok(builder.program)
}
