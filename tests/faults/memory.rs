//! Too little memory is an error with the figure, and the hot calls ask for none.

use crate::support::{
    ALLOCATIONS, factor, in_own_process, listings, parallel_matrix, status, threads,
};
use std::fmt::Debug;
use std::sync::atomic::Ordering::Relaxed;
use tilechol::batch::{Batch, Split};
use tilechol::{
    Analysis, Error, Factor, Ordering, Pattern, Precision, Result, Tiles, Triangle, generate,
};

/// The bytes that were needed, which must be more than were there.
#[track_caller]
fn shortage<T: Debug>(result: Result<T>) -> u64 {
    match result {
        Err(Error::OutOfMemory { needed, available, .. }) if available < Some(needed) => needed,
        other => panic!("{other:?}"),
    }
}

/// Runs `work` with only `room` more bytes of address space.
fn confined<T>(room: u64, work: impl FnOnce() -> T) -> T {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the pointer is to a whole `rlimit`.
    let set = |limit| assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &limit) }, 0);
    // SAFETY: as above.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
    set(libc::rlimit { rlim_cur: status("VmSize:") * 1024 + room, ..limit });
    let result = work();
    set(limit);
    result
}

/// Row 0 touches all others, so that the natural order fills the whole factor.
fn star(n: usize) -> Pattern {
    Pattern::from_triplets(n, &Vec::from_iter(0..n), &vec![0; n], Triangle::Lower).unwrap()
}

#[test]
fn the_limit_is_exact_and_the_need_is_known_beforehand() {
    let matrix = parallel_matrix();
    for options in [threads(1), threads(1).precision(Precision::F32)] {
        let bytes = Analysis::new(matrix.pattern(), &options).unwrap().factor_bytes();
        factor(&matrix, &options.clone().memory_limit(bytes)).unwrap();
        assert_eq!(shortage(factor(&matrix, &options.memory_limit(bytes - 1))), bytes);
    }
}

#[test]
fn a_factor_larger_than_any_machine_is_analysed_and_then_refused() {
    const N: u64 = 1_500_000;
    let analysis = Analysis::new(&star(N as usize), &threads(2).ordering(Ordering::Natural));
    let analysis = analysis.unwrap();
    assert_eq!(analysis.nnz_l(), N * (N + 1) / 2);
    assert!(shortage(Factor::new(&analysis)) >= 8 * analysis.nnz_l());
    let mut batch = Batch::new(&threads(2), Split::Teams(2)).unwrap();
    for job in batch.log_dets(&analysis, &[[1.0]; 3]).unwrap() {
        assert!(shortage(job) >= 8 * analysis.nnz_l());
    }
}

#[test]
fn a_huge_order_with_few_entries_is_refused() {
    in_own_process(&[], || {
        let lone = |n| Pattern::from_triplets(n, &[0usize], &[0], Triangle::Lower);
        assert!(lone(usize::MAX).is_err() && lone(1 << 31).is_err());
        confined(300 << 20, || {
            shortage(lone((1 << 31) - 1));
            shortage(Analysis::new(&lone(8_000_000).unwrap(), &threads(1)));
        });
    });
}

#[test]
fn uniform_tiles_too_many_to_list_are_refused() {
    in_own_process(&[], || {
        let options = threads(1).ordering(Ordering::Natural).tiles(Tiles::Uniform).tile_size(1);
        let pattern = star(100_000);
        shortage(confined(300 << 20, || Factor::new(&Analysis::new(&pattern, &options)?)));
    });
}

#[test]
fn no_limit_on_the_address_space_aborts() {
    // Without these, the C library keeps room of its own that the limit does not count.
    in_own_process(&[("MALLOC_ARENA_MAX", "1"), ("MALLOC_MMAP_THRESHOLD_", "65536")], || {
        let matrices = [
            // Just past a power of two, growing arrays have the most spare room.
            generate::laplacian(&[132_000]),
            generate::laplacian(&[300, 300]),
            generate::block_tridiagonal(150, 60, 1),
        ];
        for matrix in matrices.map(Result::unwrap) {
            let attempt =
                |step| confined((2e7 * 1.15f64.powi(step)) as u64, || factor(&matrix, &threads(2)));
            let fits = |&step: &i32| match attempt(step) {
                Err(Error::OutOfMemory { .. } | Error::Unavailable(_)) => false,
                other => other.map(|_| true).unwrap(),
            };
            assert!((0..20).find(fits).is_some_and(|step| step > 0));
        }
    });
}

#[test]
fn refactoring_and_solving_again_allocate_nothing() {
    in_own_process(&[], || {
        let uniform = threads(2).tiles(Tiles::Uniform).precision(Precision::F32).helping(false);
        for options in [threads(1), threads(3), uniform] {
            for matrix in listings(&parallel_matrix()) {
                let mut factor = factor(&matrix, &options).unwrap();
                let mut rhs = vec![1.0; 5 * matrix.n()];
                factor.solve_in_place(&mut rhs).unwrap();
                let before = ALLOCATIONS.load(Relaxed);
                for _ in 0..2 {
                    factor.refactor(matrix.values()).unwrap();
                    factor.refactor_shifted(matrix.values(), 0.5).unwrap();
                    factor.log_det().unwrap();
                    factor.solve_in_place(&mut rhs).unwrap();
                }
                assert_eq!(ALLOCATIONS.load(Relaxed), before, "{options:?}");
            }
        }
    });
}

#[test]
fn a_batch_reuses_its_factors_for_any_number_of_jobs_and_calls() {
    in_own_process(&[], || {
        let matrix = generate::laplacian(&[9, 9]).unwrap();
        let analyses = [(); 2].map(|()| Analysis::new(matrix.pattern(), &threads(1)).unwrap());
        let mut batch = Batch::new(&threads(1), Split::Auto).unwrap();
        let mut allocations = |jobs| {
            let before = ALLOCATIONS.load(Relaxed);
            let results = batch.run(jobs, |job| {
                analyses.iter().try_for_each(|each| job.factor(each, matrix.values()).map(drop))
            });
            assert!(results.unwrap().iter().all(Result::is_ok));
            ALLOCATIONS.load(Relaxed) - before
        };
        // Only the lists of teams and of results are new in a later call.
        let (first, few, many) = (allocations(2), allocations(2), allocations(200));
        assert!(few.max(many) <= 4 && first > 4, "{first}, {few}, {many}");
    });
}
