// The Fourier multipliers of the `spectral` scheme, for the jobs of jobs.wgsl.

// The stretch of the piecewise polynomials; those polynomials; the geometry of each job.
@group(0) @binding(5) var<storage, read> tables: array<vec4<real>>;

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
    let stretched = square * tables[0].x;
    let piece = u32(sqrt(f32(stretched)));
    let x = stretched - (real(piece * piece + piece) + 0.5);
    let low = tables[table + 2u * piece];
    let high = tables[table + 2u * piece + 1u];
    return low.x + x * (low.y + x * (low.z + x * (low.w + x * (high.x + x * (high.y + x * (high.z + x * high.w))))));
}

// The line multiplier L at a mode, for the direction e.
fn along(table: u32, e: vec3<real>, at: u32) -> real {
    let s = dot(wave_vector(at), e);
    return profile(table, s * s);
}

// The plane multiplier A at a mode, or the relative form's S. |k × e|² does not cancel as |k|² − (k·e)² would in f32.
fn across(table: u32, e: vec3<real>, at: u32) -> real {
    let k = wave_vector(at);
    let normal = select(k.yzx * e.zxy - k.zxy * e.yzx, k, RELATIVE);
    return profile(table, dot(normal, normal));
}

// Keeps the multiplier of the loss job: Σ w·L·A over some pair jobs, or the one S of the RELATIVE form.
// `arguments.z` is 0 for the first dispatch, which starts the sum.
@compute @workgroup_size(POINTWISE)
fn tabulate_loss(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let at = node(id, groups);
    if at >= POINTS || id.z != 0u {
        return;
    }
    var sum = real(0.0);
    for (var term = 0u; term < arguments.y; term++) {
        let job = job_of(term);
        let e = tables[job.geometry].xyz;
        sum += select(tables[job.geometry].w * along(job.line, e, at), real(1.0), RELATIVE) * across(job.plane, e, at);
    }
    if arguments.z != 0u {
        sum += result[KEPT + at];
    }
    result[KEPT + at] = sum;
}
