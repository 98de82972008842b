//! Matrices that are not positive definite, or are at the ends of the range of numbers.

use crate::common::{DenseFactor, assert_close, orderings, random_vector, small_matrices};
use crate::support::{diagonal_at, factor, fingerprint, parallel_matrix, threads};
use tilechol::{Analysis, Error, Factor, SymmetricMatrix, Tiles, Triangle};

fn failing_row(factor: &mut Factor, values: &[f64]) -> usize {
    match factor.refactor(values) {
        Err(Error::NotPositiveDefinite { row, .. }) => row,
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_failing_row_is_in_the_callers_numbering() {
    for (name, matrix) in &small_matrices()[7..10] {
        for ordering in orderings(matrix.n()) {
            for options in [threads(2), threads(2).tiles(Tiles::Uniform).tile_size(16)] {
                let mut factor = factor(matrix, &options.ordering(ordering.clone())).unwrap();
                for row in (0..matrix.n()).step_by(13) {
                    let mut values = matrix.values().to_vec();
                    values[diagonal_at(matrix, row)] = 0.0;
                    assert_eq!(failing_row(&mut factor, &values), row, "{name}, {ordering}");
                }
            }
        }
    }
}

#[test]
fn of_many_failing_rows_the_first_eliminated_is_named_on_any_number_of_workers() {
    let matrix = parallel_matrix();
    let analysis = Analysis::new(matrix.pattern(), &threads(4)).unwrap();
    let on = |count| Factor::new(&analysis.with_threads(count).unwrap()).unwrap();
    let mut factors = [1, 2, 3, 8].map(on);
    for seed in 0..30 {
        let choose = |x: &f64| (x.abs() * matrix.n() as f64) as usize;
        let rows: Vec<usize> = random_vector(5, seed).iter().map(choose).collect();
        let mut values = matrix.values().to_vec();
        rows.iter().for_each(|&row| values[diagonal_at(&matrix, row)] = -1.0);
        let first = analysis.permutation().into_iter().find(|row| rows.contains(row)).unwrap();
        for factor in &mut factors {
            assert_eq!(failing_row(factor, &values), first, "seed {seed}");
        }
    }
}

#[test]
fn a_missing_diagonal_entry_is_a_failing_row_until_a_shift_fills_it() {
    let matrix = SymmetricMatrix::from_triplets(3, &[0, 2], &[0, 2], &[1.0; 2], Triangle::Lower);
    let matrix = matrix.unwrap();
    let mut factor = Factor::new(&Analysis::new(matrix.pattern(), &threads(1)).unwrap()).unwrap();
    assert_eq!(failing_row(&mut factor, matrix.values()), 1);
    factor.refactor_shifted(matrix.values(), 1.0).unwrap();
    assert_close(&[factor.log_det().unwrap()], &[4f64.ln()], 1e-15, &"shifted");
}

#[test]
fn a_failed_factor_cannot_be_used_until_a_retry_restores_every_bit() {
    let matrix = &small_matrices()[7].1;
    let assert_unusable = |factor: &Factor| {
        let mut rhs = vec![1.0; matrix.n()];
        let uses = [
            factor.log_det().err(),
            factor.lower().err(),
            factor.solve_in_place(&mut rhs).err(),
            factor.solve_l_in_place(&mut rhs).err(),
            factor.solve_lt_in_place(&mut rhs).err(),
        ];
        assert!(uses.iter().all(|error| matches!(error, Some(Error::NotFactored))), "{uses:?}");
        assert!(rhs.iter().all(|&x| x == 1.0));
    };
    let mut factor = factor(matrix, &threads(3)).unwrap();
    let expected = fingerprint(&factor);
    assert_unusable(&Factor::new(factor.analysis()).unwrap());
    let len = matrix.values().len();
    for spoiled in [vec![-1.0; len], vec![f64::NAN; len], vec![f64::INFINITY; len], vec![]] {
        assert!(factor.refactor(&spoiled).is_err());
        assert_unusable(&factor);
        factor.refactor(matrix.values()).unwrap();
        assert_eq!(fingerprint(&factor), expected);
    }
}

#[test]
fn scaling_changes_nothing_but_the_determinant() {
    for (name, matrix) in &small_matrices()[1..] {
        let (dense, b) = (DenseFactor::new(matrix), random_vector(matrix.n(), 3));
        for options in [threads(2), threads(1).tiles(Tiles::Uniform).tile_size(16)] {
            let mut factor = factor(matrix, &options).unwrap();
            for scale in [1e200, 1e-200] {
                let scaled =
                    |numbers: &[f64]| numbers.iter().map(|x| x * scale).collect::<Vec<_>>();
                factor.refactor(&scaled(matrix.values())).unwrap();
                let mut x = scaled(&b);
                factor.solve_in_place(&mut x).unwrap();
                assert_close(&x, &dense.solve(&b), 1e-12, name);
                let log_det = dense.log_det() + matrix.n() as f64 * scale.ln();
                assert_close(&[factor.log_det().unwrap()], &[log_det], 1e-14, name);
            }
        }
    }
}
