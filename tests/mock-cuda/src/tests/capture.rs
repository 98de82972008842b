//! Graphs replay what was captured, and illegal calls invalidate a capture.

use super::*;

#[test]
fn a_graph_replays_forked_work_with_the_scalars_it_captured() {
    for seed in SEEDS {
        let rig = rig(seed);
        let ([main, side], x, mut alpha) = (rig.streams, upload(&[1.0, 0.0]), 2.0);
        let blas = made(|h| cublasCreate_v2(h));
        ok(cublasSetStream_v2(blas, main));
        ok(cuStreamBeginCapture_v2(main, 0));
        ok(cublasDscal_v2(blas, 1, out(&mut alpha).0, x, 1));
        follow(side, main);
        ok(cuMemcpyDtoDAsync_v2(x + 8, x, 8, side));
        follow(main, side);
        let graph = made(|graph| cuStreamEndCapture(main, graph));
        let executable = made(|e| cuGraphInstantiateWithFlags(e, graph, 0));
        ok(cuGraphDestroy(graph));
        assert!(out(&mut alpha).set(5.0).is_ok());
        holds(x, [1.0, 0.0]);
        [main, side, main].into_iter().for_each(|stream| ok(cuGraphLaunch(executable, stream)));
        ok(cuGraphExecDestroy(executable));
        holds(x, [8.0, 8.0]);
        assert_eq!([c"graph_launches", c"live.graphs", c"violations"].map(count), [3, 0, 0]);
    }
}

#[test]
fn illegal_calls_invalidate_the_capture() {
    /// Takes the capturing stream, device memory and an event from before the capture.
    type Call = fn(u64, u64, u64) -> u32;
    let calls: [(Call, u32); 8] = [
        (|stream, _, _| cuStreamSynchronize(stream), STREAM_CAPTURE_UNSUPPORTED),
        (|_, _, _| cuCtxSynchronize(), STREAM_CAPTURE_UNSUPPORTED),
        (|_, _, _| cuMemAlloc_v2(out(&mut 0), 8), STREAM_CAPTURE_UNSUPPORTED),
        (|stream, x, _| cuMemcpyHtoDAsync_v2(x, at(&0u32), 4, stream), STREAM_CAPTURE_UNSUPPORTED),
        (|stream, _, _| cuEventSynchronize(recorded(stream)), CAPTURED_EVENT),
        (|stream, _, event| cuStreamWaitEvent(stream, event, 0), STREAM_CAPTURE_ISOLATION),
        (|_, x, _| cuMemsetD8_v2(x, 0, 4), STREAM_CAPTURE_IMPLICIT),
        (
            |stream, _, _| {
                let other = made(|s| cuStreamCreate(s, 1));
                ok(cuStreamBeginCapture_v2(other, 0));
                cuStreamWaitEvent(other, recorded(stream), 0)
            },
            STREAM_CAPTURE_MERGE,
        ),
    ];
    for (call, code) in calls {
        let _rig = rig(0);
        let (stream, x) = (made(|s| cuStreamCreate(s, 0)), allocate(4));
        let (event, mut graph) = (recorded(stream), 1);
        ok(cuStreamBeginCapture_v2(stream, 0));
        assert_eq!(call(stream, x, event), code);
        assert_eq!(made(|status| cuStreamIsCapturing(stream, status)), 2);
        assert_eq!(cuStreamEndCapture(stream, out(&mut graph)), STREAM_CAPTURE_INVALIDATED);
        assert_eq!((graph, count(c"violations")), (0, 1));
    }
}

#[test]
fn a_fork_must_be_joined() {
    let rig = rig(0);
    let ([main, side], x) = (rig.streams, allocate(4));
    ok(cuStreamBeginCapture_v2(main, 0));
    follow(side, main);
    ok(cuMemsetD8Async(x, 0, 4, side));
    refused(cuStreamEndCapture(main, out(&mut 0)), STREAM_CAPTURE_UNJOINED, "not joined");
    ok(cuStreamSynchronize(side));
}

#[test]
fn only_a_global_capture_forbids_other_threads_to_allocate() {
    for (mode, expected) in [(0, STREAM_CAPTURE_UNSUPPORTED), (1, 0)] {
        let rig = rig(0);
        ok(cuStreamBeginCapture_v2(rig.streams[0], mode));
        let other = std::thread::spawn(|| {
            use_device(0);
            cuMemAlloc_v2(out(&mut 0), 8)
        });
        assert_eq!(other.join().unwrap(), expected);
    }
}
