//! Concurrent factorizations, against the same ones done in turn and against dense algebra.

#[path = "../common/mod.rs"]
mod common;

use common::{DenseFactor, assert_close, random_vector, small_matrices};
use std::collections::HashSet;
use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;
use tilechol::batch::{Batch, Split, Team};
use tilechol::{Analysis, CancelToken, Error, Options, Result, SymmetricMatrix, generate};

fn grid(options: &Options) -> (SymmetricMatrix, Analysis) {
    let matrix = generate::laplacian(&[9, 8, 7]).unwrap();
    let analysis = Analysis::new(matrix.pattern(), options).unwrap();
    (matrix, analysis)
}

/// Job `k` has the matrix times `k + 1`.
fn multiples(matrix: &SymmetricMatrix, jobs: usize) -> Vec<Vec<f64>> {
    (1..=jobs).map(|k| matrix.values().iter().map(|x| x * k as f64).collect()).collect()
}

fn in_turn(analysis: &Analysis, values: &[f64]) -> f64 {
    analysis.factor(values).unwrap().log_det().unwrap()
}

fn all<T>(results: Result<Vec<Result<T>>>) -> Vec<T> {
    results.unwrap().into_iter().map(Result::unwrap).collect()
}

fn splits() -> [Split; 5] {
    let unequal = Split::Given(vec![Team::cpu(3), Team::cpu(1)]);
    [Split::Auto, Split::Teams(1), Split::Teams(2), Split::Teams(7), unequal]
}

#[test]
fn every_split_gives_the_bits_of_a_lone_factorization_in_order() {
    let options = Options::default().threads(4).shift(0.25);
    let (matrix, analysis) = grid(&options);
    let values = multiples(&matrix, 17);
    let expected: Vec<f64> = values.iter().map(|values| in_turn(&analysis, values)).collect();
    for split in splits() {
        for pin in [false, true] {
            let mut batch = Batch::new(&options.clone().pin(pin), split.clone()).unwrap();
            for jobs in [17, 0, 1, 3, 17] {
                assert_eq!(all(batch.log_dets(&analysis, &values[..jobs])), expected[..jobs]);
            }
        }
    }
}

#[test]
fn jobs_of_different_patterns_match_dense_algebra() {
    let matrices = small_matrices();
    for split in splits() {
        let mut batch = Batch::new(&Options::default().threads(3), split).unwrap();
        all(batch.run(3 * matrices.len(), |job| {
            let (name, matrix) = &matrices[job.index() % matrices.len()];
            let (factor, dense) = (job.factor_matrix(matrix)?, DenseFactor::new(matrix));
            let mut x = random_vector(matrix.n(), 5);
            let expected = dense.solve(&x);
            factor.solve_in_place(&mut x)?;
            assert_close(&x, &expected, 1e-11, name);
            assert_close(&[factor.log_det()?], &[dense.log_det()], 1e-12, name);
            Ok(())
        }));
    }
}

#[test]
fn equal_patterns_share_one_analysis() {
    let mut batch = Batch::new(&Options::default(), Split::Teams(3)).unwrap();
    let analyses = all(batch.run(12, |job| {
        let matrix = generate::laplacian(&[6, 5 + job.index() % 2])?;
        Ok(job.factor_matrix(&matrix)?.analysis().clone())
    }));
    let addresses = analyses.iter().map(|analysis| std::ptr::from_ref(analysis.pattern()));
    assert_eq!(addresses.collect::<HashSet<_>>().len(), 2);
}

#[test]
fn a_job_may_go_back_and_forth_between_many_patterns() {
    let matrices = small_matrices();
    let expected: Vec<f64> = matrices.iter().map(|(_, q)| DenseFactor::new(q).log_det()).collect();
    let mut batch = Batch::new(&Options::default(), Split::Teams(2)).unwrap();
    all(batch.run(20, |job| {
        for x in random_vector(12, job.index() as u64) {
            let k = 3 + (x.abs() * 6.0) as usize;
            let log_det = job.factor_matrix(&matrices[k].1)?.log_det()?;
            assert_close(&[log_det], &[expected[k]], 1e-12, &k);
        }
        Ok(())
    }));
}

#[test]
fn failures_and_panics_leave_the_other_jobs_intact() {
    let (matrix, analysis) = grid(&Options::default());
    let mut values = multiples(&matrix, 12);
    values[0][0] = -1.0;
    values[3][5] = f64::NAN;
    values[4].pop();
    for split in splits() {
        let mut batch = Batch::new(&Options::default().threads(3), split).unwrap();
        let task = |index, factor: &tilechol::Factor| match index {
            7 => panic!("job seven"),
            _ => factor.log_det(),
        };
        for (index, result) in batch.map(&analysis, &values, task).unwrap().iter().enumerate() {
            match (index, result) {
                (0, Err(Error::NotPositiveDefinite { row: 0, .. })) => {}
                (3 | 4, Err(Error::InvalidInput(_))) => {}
                (7, Err(Error::Internal(message))) => assert!(message.contains("job seven")),
                (1 | 2 | 5 | 6 | 8.., Ok(x)) => assert_eq!(*x, in_turn(&analysis, &values[index])),
                other => panic!("{other:?}"),
            }
        }
    }
}

#[test]
fn teams_work_side_by_side_and_keep_their_threads() {
    let mut batch = Batch::new(&Options::default(), Split::Teams(3)).unwrap();
    let barrier = Barrier::new(3);
    let mut crew = || -> HashSet<_> {
        let meet = batch.run(3, |job| {
            barrier.wait();
            Ok((job.team(), std::thread::current().id()))
        });
        all(meet).into_iter().collect()
    };
    let first = crew();
    assert_eq!(first.len(), 3);
    assert_eq!(crew(), first);
}

#[test]
fn the_memory_limit_holds_for_all_teams_together() {
    let (matrix, analysis) = grid(&Options::default());
    let (values, bytes) = (multiples(&matrix, 24), analysis.factor_bytes());
    for fitting in [1, 2] {
        let options = Options::default().memory_limit(fitting * bytes + bytes / 2);
        let (live, most) = (AtomicUsize::new(0), AtomicUsize::new(0));
        all(Batch::new(&options, Split::Teams(4)).unwrap().map(&analysis, &values, |_, _| {
            most.fetch_max(live.fetch_add(1, SeqCst) + 1, SeqCst);
            std::thread::sleep(Duration::from_millis(2));
            Ok(live.fetch_sub(1, SeqCst))
        }));
        assert!(most.into_inner() as u64 <= fitting);
    }
    let mut batch = Batch::new(&Options::default().memory_limit(bytes - 1), Split::Auto).unwrap();
    for result in batch.log_dets(&analysis, &values).unwrap() {
        assert!(matches!(result, Err(Error::OutOfMemory { needed, .. }) if needed == bytes));
    }
}

#[test]
fn two_patterns_in_a_job_take_turns_when_only_one_fits() {
    let ((matrix, first), (_, second)) = (grid(&Options::default()), grid(&Options::default()));
    let options = Options::default().memory_limit(first.factor_bytes());
    let differences = all(Batch::new(&options, Split::Teams(3)).unwrap().run(12, |job| {
        let log_det = job.factor(&first, matrix.values())?.log_det()?;
        Ok(log_det - job.factor(&second, matrix.values())?.log_det()?)
    }));
    assert_eq!(differences, [0.0; 12]);
}

#[test]
fn either_token_cancels_the_rest_and_keeps_what_is_done() {
    let token = CancelToken::new();
    let (plain, watched) = (Options::default(), Options::default().cancel_token(token.clone()));
    for (for_batch, for_analysis) in [(&watched, &plain), (&plain, &watched)] {
        let (matrix, analysis) = grid(for_analysis);
        let values = multiples(&matrix, 6);
        let mut batch = Batch::new(for_batch, Split::Teams(1)).unwrap();
        let results = batch.map(&analysis, &values, |index, factor| {
            if index == 2 {
                token.cancel();
            }
            factor.log_det()
        });
        let results = results.unwrap();
        assert!(results[..3].iter().all(Result::is_ok));
        assert!(results[3..].iter().all(|result| matches!(result, Err(Error::Cancelled))));
        token.reset();
        assert_eq!(all(batch.log_dets(&analysis, &values)).len(), 6);
    }
}

#[test]
fn a_missing_device_fails_only_its_own_teams_jobs() {
    let (matrix, analysis) = grid(&Options::default());
    let split = Split::Given(vec![Team::cpu(1), Team::cuda(999)]);
    let barrier = Barrier::new(2);
    all(Batch::new(&Options::default(), split).unwrap().run(2, |job| {
        barrier.wait();
        let on_processor = job.team() == 0;
        assert_eq!(job.factor(&analysis, matrix.values()).is_ok(), on_processor);
        Ok(())
    }));
}

#[test]
fn impossible_splits_and_counts_are_refused() {
    let given = [vec![], vec![Team::cpu(0)], vec![Team::cpu(usize::MAX)], vec![Team::cpu(4000); 2]];
    for split in given.map(Split::Given).into_iter().chain([0, usize::MAX].map(Split::Teams)) {
        assert!(matches!(Batch::new(&Options::default(), split), Err(Error::InvalidOption(_))));
    }
    let mut batch = Batch::new(&Options::default(), Split::Auto).unwrap();
    assert!(matches!(batch.run(usize::MAX, |_| Ok(())), Err(Error::OutOfMemory { .. })));
}

#[test]
fn more_patterns_than_are_remembered_are_analysed_again() {
    let mut batch = Batch::new(&Options::default().threads(2), Split::Teams(2)).unwrap();
    let results = batch.run(80, |job| {
        job.factor_matrix(&generate::laplacian(&[job.index() % 40 + 1])?)?.log_det()
    });
    // The second difference on n points has the determinant n + 1.
    let expected: Vec<f64> = (0..80).map(|job| f64::from(job % 40 + 2).ln()).collect();
    let found: Vec<f64> = results.unwrap().into_iter().map(Result::unwrap).collect();
    assert_close(&found, &expected, 1e-13, &"paths");
}
