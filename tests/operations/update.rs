use crate::common::*;
use crate::{assert_fails, dense, factor, from_dense, settings, sparse};
use rand::Rng;
use tilechol::{Error, Factor, Options, Ordering, Precision, Saved, Tiles};

/// Dense vectors, each on some of the rows of one column of L.
fn within(factor: &Factor, count: usize, seed: u64) -> Vec<f64> {
    let (lower, order) = (factor.lower().unwrap(), factor.analysis().permutation());
    let (mut rng, mut vectors) = (rng(seed), vec![0.0; order.len() * count]);
    for vector in vectors.chunks_mut(order.len().max(1)) {
        let col = rng.random_range(0..order.len());
        for &row in &lower.row_idx[lower.col_ptr[col]..lower.col_ptr[col + 1]] {
            vector[order[row]] = rng.random_range(-1.0..1.0) * f64::from(rng.random_bool(0.7));
        }
    }
    vectors
}

#[track_caller]
fn assert_factors(factor: &Factor, whole: &[f64], tolerance: f64, case: &dyn std::fmt::Debug) {
    let (oracle, b) =
        (DenseFactor::new(&from_dense(whole)), random_vector(factor.analysis().n(), 1));
    let mut x = b.clone();
    factor.solve_in_place(&mut x).unwrap();
    assert_close(&x, &oracle.solve(&b), tolerance, case);
    assert_close(&[factor.log_det().unwrap(), 1.0], &[oracle.log_det(), 1.0], tolerance, case);
}

#[test]
fn updates_and_downdates_match_dense_factors() {
    for (name, q) in small_matrices() {
        let n = q.n();
        let single = Options::default().precision(Precision::F32);
        let cases = settings(n).map(|options| (options, 1e-12)).chain([(single, 1e-4)]);
        for ((options, tolerance), rank) in cases.zip(1..) {
            let (mut factor, case) = (factor(&q, &options), (name, &options));
            let (c, mut sum) = (within(&factor, rank, rank as u64), dense(&q));
            for c in c.chunks(n.max(1)) {
                sum.iter_mut().enumerate().for_each(|(k, entry)| *entry += c[k / n] * c[k % n]);
            }
            factor.update(&sparse(n, &c), false).unwrap();
            assert_factors(&factor, &sum, tolerance, &case);
            // A file has no room for padding, so that must have stayed zero.
            let saved = Saved::from_bytes(&factor.to_bytes().unwrap(), &options).unwrap();
            assert!(saved.into_factor().unwrap().lower().unwrap() == factor.lower().unwrap());
            factor.update(&sparse(n, &c), true).unwrap();
            assert_factors(&factor, &dense(&q), tolerance, &case);
        }
    }
}

#[test]
fn fill_is_refused_whatever_the_padding_and_changes_nothing() {
    let path = random_matrix(8, 1, |i, j| f64::from(i == j + 1));
    let mut c = [0.0; 16];
    (c[0], c[1], c[8 + 2], c[8 + 4]) = (1.0, 1.0, 1.0, 1.0);
    for tiles in [Tiles::Adaptive, Tiles::Uniform] {
        let mut factor =
            factor(&path, &Options::default().ordering(Ordering::Natural).tiles(tiles));
        let before = factor.lower().unwrap();
        assert_fails(factor.update(&sparse(8, &c), false), "column 1 of C fills entry (4, 2)");
        assert_fails(factor.update(&sparse(4, &c), false), "length 4");
        assert_eq!(factor.lower().unwrap(), before);
    }
}

#[test]
fn a_failure_leaves_a_factor_to_be_refactored() {
    let q = random_matrix(60, 2, |i, j| 0.3 * f64::from(i % 3 == j % 3));
    let mut factor = factor(&q, &Options::default());
    let (inverse, c) = (factor.selected_inverse().unwrap(), within(&factor, 4, 3));
    let scaled = |scale: f64| sparse(60, &c.iter().map(|x| scale * x).collect::<Vec<_>>());
    assert!(matches!(factor.update(&scaled(100.0), true), Err(Error::NotPositiveDefinite { .. })));
    assert!(matches!(factor.update(&scaled(1.0), false), Err(Error::NotFactored)));
    factor.refactor(q.values()).unwrap();
    assert_fails(factor.update(&scaled(1e200), false), "outside the range");
    factor.refactor(q.values()).unwrap();
    factor.update(&scaled(1.0), false).unwrap();
    assert_fails(
        factor.inverse_diagonal_of_product(&scaled(1.0), Some(&inverse)),
        "another factor",
    );
    factor.update(&scaled(1.0), true).unwrap();
    assert_factors(&factor, &dense(&q), 1e-13, &"after failures");
}
