//! Any call may fail, and no wait may be dropped.

use crate::common::*;
use crate::mock::*;
use tilechol::{Analysis, Error, Factor, Ordering, Result, Tiles};

/// Fails each call of `work` in turn, then each allocation. It must report the failure or give the
/// right numbers (a failed release is not reported), and leave nothing behind either way.
pub fn fail_everywhere(work: impl Fn() -> Result<Vec<f64>>) {
    let expected = work().unwrap();
    for (counter, setting) in [("calls", "fail_call"), ("allocations", "fail_allocation")] {
        let (total, mut reported) = (growth(counter, || drop(work())), 0);
        for k in 1..=total {
            set("seed", k);
            set(setting, k);
            let injected = growth("injected", || match work() {
                Ok(numbers) => assert_eq!(numbers, expected, "{setting} {k}"),
                Err(Error::Internal(_) | Error::Unavailable(_) | Error::OutOfMemory { .. }) => {
                    reported += 1
                }
                Err(error) => panic!("{setting} {k}: {error}"),
            });
            assert_eq!(injected, 1);
            assert_clean(&(setting, k));
        }
        eprintln!("{setting}: {reported} of {total} reported");
        // Work that cannot be made a graph is launched plainly.
        assert!(2 * reported > total);
    }
}

gpu_test! { steering fn a_failure_anywhere_leaks_nothing() {
    let matrix = random_matrix(36, 1, |_, _| 1.0);
    for tiles in TILES {
        let options = gpu().threads(2).tile_size(16).tiles(tiles);
        let analysis = Analysis::new(matrix.pattern(), &options).unwrap();
        fail_everywhere(|| {
            let (mut factor, mut x) = (analysis.factor(matrix.values())?, vec![1.0; 36]);
            factor.refactor(matrix.values())?;
            factor.solve_in_place(&mut x)?;
            Ok([x, factor.lower()?.values, factor.selected_inverse()?.on_pattern()?].concat())
        });
    }
}}

gpu_test! { steering fn a_factor_recovers_from_a_failed_call() {
    let matrix = random_matrix(60, 1, |_, _| 1.0);
    let mut factor = factor(&matrix, &gpu().threads(3).tile_size(16)).unwrap();
    factor.refactor(matrix.values()).unwrap();
    let expected = factor.lower().unwrap();
    for k in 1..=growth("calls", || factor.refactor(matrix.values()).unwrap()) {
        set("seed", k);
        set("fail_call", k);
        let failed = factor.refactor_shifted(matrix.values(), 1.0).is_err();
        assert_eq!((factor.log_det().is_err(), count("pending")), (failed, 0));
        factor.refactor(matrix.values()).unwrap();
        assert_eq!(factor.lower().unwrap(), expected, "call {k}");
    }
}}

gpu_test! { steering fn a_dropped_wait_is_caught() {
    let matrix = random_matrix(96, 1, |_, _| 1.0);
    let options = gpu().threads(4).tile_size(16).tiles(Tiles::Uniform).ordering(Ordering::Natural);
    let analysis = Analysis::new(matrix.pattern(), &options).unwrap();
    let lower = || analysis.factor(matrix.values()).and_then(|f: Factor| f.lower()).ok();
    let expected = lower();
    let differs = |ignored: u64| (0..4 * POLICIES).any(|seed| {
        set("seed", seed);
        set("ignore_wait", ignored);
        lower() != expected
    });
    assert!(expected.is_some() && !differs(0));
    let waits = growth("waits", || drop(lower()));
    let caught = (1..=waits).filter(|&k| differs(k)).count() as u64;
    eprintln!("{caught} of {waits} dropped waits were caught");
    // A schedule may have a wait that others imply, so not all need show.
    assert!(2 * caught > waits);
}}

gpu_test! { steering fn a_dropped_barrier_is_caught() {
    let matrix = random_matrix(150, 1, |i, j| if j < 40 { 0.05 * f64::from(i >= 40) } else { 1.0 });
    let analysis = Analysis::new(matrix.pattern(), &gpu().ordering(Ordering::Natural)).unwrap();
    let results = || -> Result<_> {
        let (factor, mut x) = (analysis.factor(matrix.values())?, vec![1.0; 150]);
        factor.solve_in_place(&mut x)?;
        Ok((x, factor.selected_inverse()?.on_pattern()?))
    };
    let (expected, barriers) = (results().ok(), count("barriers"));
    let differs = |ignored: u64| (0..POLICIES).any(|seed| {
        reset();
        set("quiet", 1);
        set("seed", seed);
        set("ignore_barrier", ignored);
        results().ok() != expected
    });
    let missed = Vec::from_iter((1..=barriers).filter(|&k| !differs(k)));
    assert!(expected.is_some() && !differs(0));
    assert!(barriers > 0 && missed.is_empty(), "{missed:?} of {barriers}");
}}
