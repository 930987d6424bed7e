// The `spectral` scheme. src/collision/spectral/mod.rs defines its jobs, each of which is
//
//     g = IFFT(μ₁·f̂),   h = IFFT(μ₂·FFT(f·g)),   Q += a product of f, g and h.
//
// Products ride on the transforms, and an inverse transform shares its kernel with the forward one that follows:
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
// jobs.wgsl has the jobs, multipliers.wgsl has μ₁ and μ₂, and passes.wgsl the loads and stores.
// Jobs go on to h if the program is STAGED. It is DIRECT if one kernel does every axis but x.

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
    let job = job_of(group.y);
    let is_needed = has_line(job.flags, origin);
    clear_held();
    if is_needed {
        for (var k = 0u; k < HELD; k++) { // unroll
            held[k] = sources[start_of(0u) + position(k)] * below_nyquist(position(k));
        }
    }
    if job.kind == CUBIC {
        let is_shared = (job.flags & SHARED) != 0u;
        let first = select(phase_across(job.shifts, 0u, indices(origin)), complex(1.0, 0.0), is_shared);
        let second = times_i(select(phase_across(job.shifts, 1u, indices(origin)), complex(1.0, 0.0), is_shared));
        for (var k = 0u; k < HELD; k++) { // unroll
            held[k] = times(held[k], both_phases(job.shifts, first, second, element(k)));
        }
    } else if job.kind == PAIR {
        let e = tables[job.geometry].xyz;
        for (var k = 0u; k < HELD; k++) { // unroll
            held[k] = times(held[k], complex(along(job.line, e, position(k)), across(job.plane, e, position(k))));
        }
    } else {
        for (var k = 0u; k < HELD; k++) { // unroll
            held[k] *= result[KEPT + position(k)];
        }
    }
    inverse();
    for (var k = 0u; k < HELD; k++) { // unroll
        if is_needed && has_slab(job.support, SHIFTED, element(k)) {
            sources[start_of(job.source) + position(k)] = held[k];
        }
    }
}

@compute @workgroup_size(THREADS)
fn unfold(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    let job = job_of(group.y);
    let x = slab_of(group);
    if !has_slab(job.support, SHIFTED, x) {
        return;
    }
    load_source(job);
    inverse();
    store_strips(job, SHIFTED, x, group.y);
}

// Finishes g, keeps it, and starts the transform of f·g.
@compute @workgroup_size(THREADS)
fn multiply(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    let job = job_of(group.y);
    let x = slab_of(group);
    if !has_slab(job.support, SHIFTED, x) {
        return;
    }
    if DIRECT {
        load_source(job);
    } else {
        load_strips(job, SHIFTED, x, group.y);
    }
    to_values();
    for (var k = 0u; k < HELD; k++) { // unroll
        let g = held[k];
        if has_node(job.support, SHIFTED, x, k) {
            saved[start_of(group.y) + position(k)] = g;
        }
        held[k] = complex();
        if has_node(job.support, PRODUCT, x, k) {
            held[k] = select(g * own_state(position(k)), complex(g.x * g.y, 0.0), RELATIVE) * (1.0 / real(POINTS));
        }
    }
    if !has_slab(job.support, PRODUCT, x) {
        return;
    }
    workgroupBarrier();
    to_modes();
    store_transformed(job, PRODUCT, x, group.y);
}

// `arguments.w` is the region in which the field is not zero.
@compute @workgroup_size(THREADS)
fn forward_pass(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    let job = job_of(group.y);
    let x = slab_of(group);
    if !has_slab(job.support, arguments.w, x) {
        return;
    }
    load_strips(job, arguments.w, x, group.y);
    forward();
    store_modes(job, arguments.w, group.y);
}

// Finishes the transform of f·g, applies μ₂, and starts back.
@compute @workgroup_size(THREADS)
fn weigh(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    let job = job_of(group.y);
    if !needs_h(job.flags) {
        return;
    }
    let is_needed = has_line(job.flags, origin);
    for (var k = 0u; k < HELD; k++) { // unroll
        let x = slab_holder(job.flags, element(k));
        held[k] = complex();
        if is_needed && has_slab(job.support, PRODUCT, x) {
            held[k] = work[start_of(group.y) + origin + x * STRIDE];
        }
    }
    forward();
    let e = tables[job.geometry].xyz;
    for (var k = 0u; k < HELD; k++) { // unroll
        let at = position(k);
        let own = held[k] * below_nyquist(at);
        held[k] = own * across(job.plane, e, at);
        if job.kind == PAIR {
            held[k] += times_minus_i(own) * along(job.line, e, at);
        }
    }
    workgroupBarrier();
    inverse();
    // A pass along y works in place, so it cannot read a line's image, which is another workgroup's. It gets a copy.
    let image = diagonal_image(origin);
    let writes_image = !DIRECT && !has_line(job.flags, image);
    for (var k = 0u; k < HELD; k++) { // unroll
        if is_needed && has_slab(job.support, AVERAGED, element(k)) {
            work[start_of(group.y) + position(k)] = held[k];
            if writes_image {
                work[start_of(group.y) + image + element(k) * STRIDE] = held[k];
            }
        }
    }
}

@compute @workgroup_size(THREADS)
fn inverse_pass(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    let job = job_of(group.y);
    let x = slab_of(group);
    if !has_slab(job.support, AVERAGED, x) {
        return;
    }
    load_work(group.y);
    inverse();
    store_strips(job, AVERAGED, x, group.y);
}

// h has been multiplied by the weights of its two parts.
fn contribution(kind: u32, f: real, g: complex, h: complex) -> real {
    let filled = blocking() * f;
    let pair = (1.0 - filled) * g.x * g.y + filled * h.x;
    let shifted = select(-blocking() * dot(g, h), h.x, RELATIVE);
    return select(select(-f * g.x, pair, kind == PAIR), shifted, kind == CUBIC);
}

// Finishes h, and reduces over the jobs.
// Of the w = `arguments.w` lanes at work, lane l sums jobs l, l + w, … in registers.
@compute @workgroup_size(THREADS)
fn gather(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    let x = slab_of(group);
    var sums: array<real, HELD>;
    var has_terms = false;
    for (var slot = group.y; slot < arguments.y; slot += arguments.w) {
        let job = job_of(slot);
        if !has_slab(job.support, SHIFTED, x) && !has_slab(job.support, AVERAGED, x) {
            continue;
        }
        has_terms = true;
        if has_slab(job.support, AVERAGED, x) {
            if DIRECT && !STAGED {
                load_source(job);
            } else if PLANE {
                load_modes(job, slot);
            } else {
                load_strips(job, AVERAGED, x, slot);
            }
            workgroupBarrier();
            to_values();
        }
        let weight = tables[job.geometry].w * multiplicity(job.flags, x);
        let weights = tables[job.geometry + 1u].xy;
        for (var k = 0u; k < HELD; k++) { // unroll
            var g = select(held[k], complex(), STAGED);
            if STAGED && has_node(job.support, SHIFTED, x, k) {
                g = saved[start_of(slot) + position(k)];
            }
            var f = real(0.0);
            if job.kind != CUBIC || (REFLECTS && has_node(job.support, OWN, x, k)) {
                f = own_state(position(k));
            }
            let h = select(complex(), weights * held[k], has_node(job.support, AVERAGED, x, k));
            sums[k] += weight * contribution(job.kind, f, g, h);
            if REFLECTS {
                held[k] = -blocking() * weight * (1.0 / real(POINTS)) * f * h;
            }
        }
        if REFLECTS && has_slab(job.support, OWN, x) {
            workgroupBarrier();
            to_modes();
            store_transformed(job, OWN, x, slot);
        }
    }
    if has_terms {
        for (var k = 0u; k < HELD; k++) { // unroll
            result[in_lane(group.y, position(k))] += sums[k];
        }
    }
}

// Finishes the transform of f·h, shifts its two parts back, and reduces over the jobs as `gather` does. The real part of
// the inverse transform is then the sum of the two. `arguments.z` is 0 for the first batch, which starts the sums.
@compute @workgroup_size(THREADS)
fn collect(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    begin(invocation, group);
    let field = start_of(1u + group.y);
    var sums: array<complex, HELD>;
    for (var slot = group.y; group.y < arguments.w && slot < arguments.y; slot += arguments.w) {
        let job = job_of(slot);
        if !needs_h(job.flags) {
            continue;
        }
        for (var k = 0u; k < HELD; k++) { // unroll
            held[k] = complex();
            if has_slab(job.support, OWN, element(k)) {
                held[k] = work[start_of(slot) + position(k)];
            }
        }
        workgroupBarrier();
        forward();
        let first = phase_across(job.shifts, 0u, indices(origin));
        let second = times_i(phase_across(job.shifts, 1u, indices(origin)));
        for (var k = 0u; k < HELD; k++) { // unroll
            sums[k] += times(held[k], conjugate(both_phases(job.shifts, first, second, element(k))));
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
    clear_held();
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
