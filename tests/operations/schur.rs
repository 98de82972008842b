use crate::common::*;
use crate::{assert_fails, dense, from_entries, settings};
use tilechol::{Error, Options, Precision, Triangle, schur_complement};

/// Gaussian elimination of all but `rows`.
fn eliminated(mut whole: Vec<f64>, rows: &[usize]) -> Vec<f64> {
    let n = whole.len().isqrt();
    for pivot in (0..n).filter(|pivot| !rows.contains(pivot)) {
        let column = whole[pivot * n..][..n].to_vec();
        for (target, weight) in whole.chunks_mut(n).zip(&column) {
            target.iter_mut().zip(&column).for_each(|(x, c)| *x -= c * weight / column[pivot]);
        }
    }
    rows.iter().flat_map(|j| rows.iter().map(|i| whole[i + j * n]).collect::<Vec<_>>()).collect()
}

#[test]
fn complements_match_dense_elimination() {
    for (name, q) in small_matrices() {
        let (n, mut shifted) = (q.n(), dense(&q));
        shifted.iter_mut().step_by(n + 1).for_each(|entry| *entry += 0.5);
        for k in [0, 1, 7, n / 2, n].map(|k| k.min(n)) {
            let rows = &random_permutation(n, k as u64)[..k];
            let expected = eliminated(shifted.clone(), rows);
            let single = Options::default().precision(Precision::F32);
            for (options, tolerance) in
                settings(n).map(|each| (each, 1e-13)).chain([(single, 1e-5)])
            {
                let got = schur_complement(&q, rows, &options.clone().shift(0.5)).unwrap();
                assert_close(&got, &expected, tolerance, &(name, k, options));
            }
        }
    }
}

#[test]
fn only_the_eliminated_rows_must_be_definite() {
    let saddle =
        from_entries(3, &[(0, 0, 4.0), (2, 2, 1.0), (1, 0, 2.0), (2, 1, 1.0)], Triangle::Lower);
    let complement = |rows: &[usize]| schur_complement(&saddle, rows, &Options::default());
    assert_eq!(complement(&[1]).unwrap(), [-2.0]);
    assert!(matches!(complement(&[2, 0]), Err(Error::NotPositiveDefinite { row: 1, .. })));
    assert_fails(complement(&[1, 1]), "rows[1] is 1 (from 0), but that row is listed");
    assert_fails(complement(&[3]), "the matrix has 3 rows");
}
