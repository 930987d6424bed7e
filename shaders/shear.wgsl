// A Fourier shear in one kernel: transform a line, shift it by a phase, and transform it back.
//
// In 3D two lines that are neighbours along the passive axis share their shift, and travel as one
// complex line. `arguments.yzw` are the output's strides: along, across and passive.

// e^(2πi·slope·product/N), from the two digits of `product` in base RADIX.
fn shear_phase(table: u32, product: i32) -> complex {
    let size = u32(abs(product));
    let phase = times(phases[table + size % RADIX], phases[table + RADIX + size / RADIX]);
    return select(phase, conjugate(phase), product < 0);
}

@compute @workgroup_size(THREADS)
fn shear(@builtin(local_invocation_index) invocation: u32, @builtin(workgroup_id) group: vec3<u32>) {
    let line = join_team(invocation, group.x);
    enter(group.z);
    let task = own_task(group.y);
    // Neighbouring lines follow whichever other axis is contiguous.
    let passive_first = arguments.w == 1u;
    let row = select(line % N, line / (N / 2u), passive_first);
    let pair = 2u * select(line / N, line % (N / 2u), passive_first);

    for (var k = 0u; k < HELD; k++) { // unroll
        let at = task.input + element(k) * task.along + row * task.across + pair * task.passive;
        held[k] = complex(fields[at], 0.0);
        if DIM == 3u {
            held[k].y = fields[at + task.passive];
        }
    }
    forward();
    let lever = (i32(row) - i32(N / 2u)) * select(1, -1, task.back != 0u);
    for (var k = 0u; k < HELD; k++) { // unroll
        let scale = select(1.0 / real(N), real(0.0), element(k) == N / 2u);
        held[k] = scale * times(held[k], shear_phase(task.detail, lever * wave_number(element(k))));
    }
    workgroupBarrier();
    inverse();
    for (var k = 0u; k < HELD; k++) { // unroll
        let at = task.output + element(k) * arguments.y + row * arguments.z + pair * arguments.w;
        fields[at] = held[k].x;
        if DIM == 3u {
            fields[at + arguments.w] = held[k].y;
        }
    }
}
