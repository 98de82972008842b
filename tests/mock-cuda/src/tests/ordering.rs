//! Work is ordered by events and synchronization, and by nothing else.

use super::*;

/// How many seeds let a copy on one stream miss the memset on another, with `order` between them.
fn misses(order: impl Fn(u64, u64, u64)) -> usize {
    let missed = |&seed: &u64| {
        let rig = rig(seed);
        let ([first, second], x, y) = (rig.streams, allocate(4), allocate(4));
        let unrecorded = made(|event| cuEventCreate(event, 0));
        ok(cuMemsetD32Async(x, 7, 1, first));
        order(first, second, unrecorded);
        ok(cuMemcpyDtoDAsync_v2(y, x, 4, second));
        download::<u32, 1>(y) != [7]
    };
    SEEDS.filter(missed).count()
}

#[test]
fn events_and_synchronization_order_streams() {
    assert_eq!(misses(|first, second, _| follow(second, first)), 0);
    assert_eq!(misses(|first, _, _| ok(cuStreamSynchronize(first))), 0);
    assert_eq!(misses(|first, _, _| ok(cuEventSynchronize(recorded(first)))), 0);
    assert_eq!(misses(|first, _, _| while cuStreamQuery(first) == NOT_READY {}), 0);
}

#[test]
fn a_missing_wait_shows_under_some_seeds_but_not_all() {
    assert!((1..SEEDS.count()).contains(&misses(|_, _, _| ())));
}

#[test]
fn an_ignored_wait_shows() {
    let ignored = |first, second, _| {
        set(c"ignore_wait", 1);
        follow(second, first);
    };
    assert!(misses(ignored) > 0);
}

#[test]
fn a_wait_before_the_record_is_no_wait() {
    let early = |first, second, event| {
        ok(cuStreamWaitEvent(second, event, 0));
        ok(cuEventRecord(event, first));
    };
    assert!(misses(early) > 0);
}

#[test]
fn the_legacy_stream_orders_blocking_streams_only() {
    for (flags, expected) in [(0, 7), (1, u32::MAX)] {
        let _rig = rig(0);
        let (stream, x, y) = (made(|s| cuStreamCreate(s, flags)), allocate(4), allocate(4));
        ok(cuMemcpyHtoD_v2(x, at(&7u32), 4));
        ok(cuMemcpyDtoDAsync_v2(y, x, 4, stream));
        holds(y, [expected]);
    }
}

#[test]
fn pinned_memory_is_touched_when_the_copy_runs_and_pageable_at_once() {
    let rig = rig(0);
    let (stream, x, mut pageable) = (rig.streams[0], allocate(8), 1u32);
    let pinned = Host::<u32>::at(made(|p| cuMemHostAlloc(p, 4, 0)));
    for (source, to) in [(pinned, x), (out(&mut pageable), x + 4)] {
        assert!(source.set(1).is_ok());
        ok(cuMemcpyHtoDAsync_v2(to, source.0, 4, stream));
        assert!(source.set(2).is_ok());
    }
    holds(x, [2u32, 1]);
    ok(cuMemcpyDtoHAsync_v2(pinned.0, x + 4, 4, stream));
    assert_eq!(pinned.get().ok(), Some(2));
    ok(cuMemcpyDtoHAsync_v2(out(&mut pageable).0, x + 4, 4, stream));
    assert_eq!((pinned.get().ok(), pageable), (Some(1), 1));
}

#[test]
fn a_workspace_shared_by_two_streams_shows() {
    let faults = |shared: bool, seed| {
        let rig = rig(seed);
        let common = allocate(256);
        for (stream, x) in rig.streams.map(|stream| (stream, upload(&[1.0]))) {
            let blas = made(|h| cublasCreate_v2(h));
            ok(cublasSetStream_v2(blas, stream));
            ok(cublasSetWorkspace_v2(blas, if shared { common } else { allocate(256) }, 256));
            ok(cublasDscal_v2(blas, 1, at(&2.0), x, 1));
        }
        cuCtxSynchronize() != 0
    };
    assert!(SEEDS.into_iter().any(|seed| faults(true, seed)));
    assert!(!SEEDS.into_iter().any(|seed| faults(false, seed)));
}
