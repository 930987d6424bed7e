// A plain copy: the bandwidth against which `bench` measures the other kernels.

@group(0) @binding(6) var<storage, read_write> original: array<vec4<real>>;
@group(0) @binding(7) var<storage, read_write> duplicate: array<vec4<real>>;

@compute @workgroup_size(POINTWISE)
fn copy(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let at = node(id, groups);
    if at < arguments.x {
        duplicate[at] = original[at];
    }
}
