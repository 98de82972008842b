//! Misuse is recorded, resources are counted and failures can be injected.

use super::*;

#[test]
fn new_memory_is_nan_and_bounded() {
    let _rig = rig(0);
    let x = allocate(16);
    assert!(download::<f64, 2>(x)[1].is_nan() && download::<f32, 4>(x)[3].is_nan());
    refused(cuMemsetD8_v2(x + 8, 0, 9), INVALID_VALUE, "9 bytes at offset 8 of 16");
    refused(cuMemcpyDtoD_v2(x, at(&0u8), 1), INVALID_VALUE, "wrong memory");
    refused(cuMemcpyDtoD_v2(x, x + 4, 8), INVALID_VALUE, "overlap");
    ok(cuMemFree_v2(x));
    refused(cuMemFree_v2(x), INVALID_VALUE, "starts no live allocation");
}

#[test]
fn rectangles_are_copied_and_set_by_pitch() {
    let rig = rig(0);
    let (x, source) = (upload(&[0u32; 6]), [1u32, 2, 3, 4]);
    let (from, to) = (side(HOST, at(&source), 8), Side { x: 4, ..side(DEVICE, x, 12) });
    let mut shape = Copy2d { from, to, width: 8, height: 2 };
    ok(cuMemcpy2DAsync_v2(out(&mut shape), rig.streams[0]));
    ok(cuMemsetD2D32Async(x, 12, 9, 1, 2, rig.streams[0]));
    holds(x, [9u32, 1, 2, 9, 3, 4]);
    shape.to.pitch = 8;
    refused(cuMemcpy2D_v2(out(&mut shape)), INVALID_VALUE, "pitch");
}

#[test]
fn freeing_under_queued_work_faults_the_context() {
    for pinned in [false, true] {
        let rig = rig(0);
        let (x, host) = (allocate(8), made(|p| cuMemAllocHost_v2(p, 8)));
        ok(cuMemcpyHtoDAsync_v2(x, host, 8, rig.streams[0]));
        ok(if pinned { cuMemFreeHost(host) } else { cuMemFree_v2(x) });
        refused(cuCtxSynchronize(), ILLEGAL_ADDRESS, "used after free");
        assert_eq!(cuMemAlloc_v2(out(&mut 0), 8), ILLEGAL_ADDRESS);
    }
}

#[test]
fn pool_memory_exists_only_in_stream_order() {
    let rig = rig(0);
    let x = made(|x| cuMemAllocAsync(x, 8, rig.streams[0]));
    ok(cuMemsetD8Async(x, 0, 8, rig.streams[1]));
    refused(cuCtxSynchronize(), ILLEGAL_ADDRESS, "before its stream has allocated it");
}

#[test]
fn contexts_belong_to_threads_and_objects_to_contexts() {
    let rig = rig(0);
    let (blas, x) = (made(|h| cublasCreate_v2(h)), upload(&[1.0]));
    let unbound = std::thread::spawn(|| cuMemAlloc_v2(out(&mut 0), 8)).join().unwrap();
    refused(unbound, INVALID_CONTEXT, "no current context");
    use_device(1);
    refused(cuStreamSynchronize(rig.streams[0]), INVALID_HANDLE, "stream is not of the current");
    refused(cublasDscal_v2(blas, 1, at(&2.0), x, 1), 1, "handle is not of the current");
    refused(cusolverDnDestroy(blas), 1, "not a live Handle");
    ok(cublasDscal_v2(made(|h| cublasCreate_v2(h)), 1, at(&2.0), x, 1));
    refused(cuCtxSynchronize(), ILLEGAL_ADDRESS, "memory of another context");
}

#[test]
fn bad_operands_fault_when_the_kernel_runs() {
    type Call = fn(u64, u64) -> u32;
    let calls: [(Call, &str); 4] = [
        (|h, x| cublasDscal_v2(h, 3, at(&2.0), x, 2), "out of bounds"),
        (|h, x| cublasDscal_v2(h, 1, at(&2.0), x + 4, 1), "misaligned"),
        (|h, x| cublasDcopy_v2(h, 2, x, 1, x + 8, 1), "overlaps"),
        (
            |h, x| cublasDtrsmBatched(h, 0, 0, 0, 0, 1, 1, at(&1.0), at(&x), 1, at(&x), 1, 1),
            "host pointer",
        ),
    ];
    for (call, violation) in calls {
        let _rig = rig(0);
        ok(call(made(|h| cublasCreate_v2(h)), allocate(32)));
        refused(cuCtxSynchronize(), ILLEGAL_ADDRESS, violation);
    }
}

#[test]
fn injected_failures_strike_once_and_are_no_violations() {
    let _rig = rig(0);
    let live = count(c"live");
    set(c"memory", 100);
    set(c"fail_allocation", 2);
    let x = allocate(60);
    assert_eq!(cusolverDnCreate(out(&mut 0)), 2);
    assert_eq!(cuMemAlloc_v2(out(&mut 0), 60), OUT_OF_MEMORY);
    assert_eq!(made(|free| cuMemGetInfo_v2(free, out(&mut 0))), 40);
    set(c"fail_call", 2);
    assert_eq!([0; 3].map(|value| cuMemsetD8_v2(x, value, 1)), [0, UNKNOWN, 0]);
    ok(cuCtxSynchronize());
    assert_eq!(count(c"live"), live + 1);
    set(c"fail_call", 1);
    assert_eq!(cuMemFree_v2(x), UNKNOWN);
    let names = [c"live", c"injected", c"violations", c"calls.cuMemsetD8_v2", c"nonsense"];
    assert_eq!(names.map(count), [live, 3, 0, 3, -1]);
}

#[test]
fn missing_devices_are_named_errors() {
    let _rig = rig(0);
    assert_eq!(cuDeviceGet(out(&mut 0), 2), INVALID_DEVICE);
    set(c"devices", 0);
    let name = made(|name| cuGetErrorName(cuInit(0), name));
    assert_eq!(crate::host::read_text(name).ok().unwrap(), "CUDA_ERROR_NO_DEVICE");
}
