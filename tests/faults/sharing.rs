//! Other threads: those that share a factor, those of a rayon pool, and one that cancels.

use crate::support::{factor, fingerprint, parallel_matrix, threads};
use std::thread;
use std::time::Duration;
use tilechol::batch::{Batch, Split};
use tilechol::{CancelToken, Error, Ordering};

#[test]
fn many_threads_analyse_factor_and_solve_at_once() {
    let (matrix, options) = (parallel_matrix(), threads(3).ordering(Ordering::Metis));
    let shared = factor(&matrix, &options).unwrap();
    let expected = fingerprint(&shared);
    let work = || {
        assert_eq!(fingerprint(&factor(&matrix, &options).unwrap()), expected);
        for _ in 0..4 {
            assert_eq!(fingerprint(&shared.analysis().factor(matrix.values()).unwrap()), expected);
            assert_eq!(fingerprint(&shared), expected);
        }
    };
    thread::scope(|scope| (0..8).for_each(|_| _ = scope.spawn(work)));
}

#[test]
fn threads_beyond_the_cores_add_no_work() {
    let band = tilechol::generate::block_tridiagonal(200, 40, 1).unwrap();
    let cores = thread::available_parallelism().unwrap().get().max(2);
    let flops = |count| tilechol::Analysis::new(band.pattern(), &threads(count)).unwrap().flops();
    assert_eq!(flops((16 * cores).min(4096)), flops(cores));
}

#[test]
fn it_works_inside_a_rayon_pool_and_around_one() {
    let matrix = parallel_matrix();
    let shared = factor(&matrix, &threads(3)).unwrap();
    let (analysis, expected) = (shared.analysis(), fingerprint(&shared));
    for size in [1, 4] {
        let pool = rayon_core::ThreadPoolBuilder::new().num_threads(size).build().unwrap();
        let work = || assert_eq!(fingerprint(&analysis.factor(matrix.values()).unwrap()), expected);
        pool.scope(|scope| (0..8).for_each(|_| scope.spawn(|_| work())));
        let mut batch = Batch::new(&threads(2), Split::Auto).unwrap();
        let around = batch.map(analysis, &[matrix.values(); 4], |_, factor| {
            Ok(pool.install(|| fingerprint(factor)))
        });
        assert!(around.unwrap().into_iter().all(|result| result.unwrap() == expected));
    }
}

#[test]
fn the_token_stops_every_phase_until_it_is_reset() {
    let (matrix, token) = (parallel_matrix(), CancelToken::new());
    for count in [1, 3] {
        let options = threads(count).cancel_token(token.clone());
        let mut done = factor(&matrix, &options).unwrap();
        let expected = fingerprint(&done);
        token.cancel();
        assert!(matches!(factor(&matrix, &options), Err(Error::Cancelled)));
        assert!(matches!(done.solve_in_place(&mut vec![1.0; matrix.n()]), Err(Error::Cancelled)));
        assert!(matches!(done.refactor(matrix.values()), Err(Error::Cancelled)));
        token.reset();
        assert!(matches!(done.log_det(), Err(Error::NotFactored)));
        done.refactor(matrix.values()).unwrap();
        assert_eq!(fingerprint(&done), expected);
    }
}

#[test]
fn cancelling_at_any_moment_leaves_a_factor_that_can_be_retried() {
    let (matrix, token) = (parallel_matrix(), CancelToken::new());
    let mut factor = factor(&matrix, &threads(3).cancel_token(token.clone())).unwrap();
    let expected = fingerprint(&factor);
    for round in 0..20 {
        let error = thread::scope(|scope| {
            scope.spawn(|| {
                thread::sleep(Duration::from_micros(170 * round));
                token.cancel();
            });
            std::iter::repeat_with(|| factor.refactor(matrix.values())).find_map(Result::err)
        });
        assert!(matches!(error, Some(Error::Cancelled)));
        token.reset();
        factor.refactor(matrix.values()).unwrap();
        assert_eq!(fingerprint(&factor), expected);
    }
}
