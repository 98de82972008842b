use crate::common::*;
use crate::{assert_fails, factor, from_entries, scattered, settings, sparse};
use rand::Rng;
use tilechol::{Options, Precision, SparseVectors, Triangle};

#[test]
fn entries_variances_and_solutions_match_the_dense_inverse() {
    for (name, q) in small_matrices().into_iter().filter(|(_, q)| q.n() > 0) {
        let (n, dense, mut rng) = (q.n(), DenseFactor::new(&q), rng(1));
        let inverse = dense.inverse();
        let single = Options::default().precision(Precision::F32);
        let cases = settings(n).map(|options| (options, 1e-12)).chain([(single, 1e-5)]);
        for ((options, tolerance), count) in
            cases.zip([1, 2, 7, 33, 70].into_iter().cycle().skip(n))
        {
            let (factor, case) = (factor(&q, &options), (name, count, &options));
            let mut rows: Vec<usize> = (0..3 * count).map(|_| rng.random_range(0..n)).collect();
            let mut cols = rows[..count].repeat(3);
            for _ in 0..2 {
                let expected: Vec<f64> =
                    rows.iter().zip(&cols).map(|(i, j)| inverse[i + j * n]).collect();
                assert_close(
                    &factor.inverse_entries(&rows, &cols).unwrap(),
                    &expected,
                    tolerance,
                    &case,
                );
                std::mem::swap(&mut rows, &mut cols);
            }

            let a = scattered(n, count, 2);
            let (vectors, solved) = (sparse(n, &a), dense.solve(&a));
            let expected: Vec<f64> =
                a.chunks(n).zip(solved.chunks(n)).map(|(a, x)| dot(a, x)).collect();
            for selected in [None, Some(&factor.selected_inverse().unwrap())] {
                let got = factor.inverse_diagonal_of_product(&vectors, selected).unwrap();
                assert_close(&got, &expected, tolerance, &case);
            }

            let (x, mut got) = (factor.solve_sparse(&vectors).unwrap(), vec![0.0; n * count]);
            for (column, ends) in got.chunks_mut(n).zip(x.pointers().windows(2)) {
                (ends[0]..ends[1]).for_each(|k| column[x.indices()[k]] = x.values()[k]);
            }
            assert_close(&got, &solved, tolerance, &case);
            assert_eq!(x, sparse(n, &got), "sorted, and without zeros");

            let lower = factor.lower().unwrap();
            let diagonal: Vec<f64> = lower.col_ptr[..n].iter().map(|&k| lower.values[k]).collect();
            assert_eq!(factor.lower_diagonal().unwrap(), diagonal);
        }
    }
}

#[test]
fn what_does_not_fit_or_overflows_is_refused() {
    let factor = factor(&from_entries(1, &[(0, 0, 1e-300)], Triangle::Lower), &Options::default());
    assert_fails(factor.inverse_entries(&[0], &[1]), "entry (0, 1)");
    assert_fails(factor.inverse_entries(&[0], &[]), "length 0");
    assert!(factor.inverse_entries(&[], &[]).unwrap().is_empty());
    assert_fails(factor.solve_sparse(&sparse(2, &[1.0; 2])), "length 2");
    assert_fails(factor.solve_sparse(&sparse(1, &[1e300])), "outside the range");
    assert_fails(
        factor.inverse_diagonal_of_product(&sparse(1, &[1e100]), None),
        "outside the range",
    );
}

#[test]
fn vectors_are_sorted_summed_and_checked() {
    let vectors =
        SparseVectors::new(3, &[0, 3, 3, 4], &[2, 0, 2, 1], &[1.0, 5.0, 2.0, 0.0]).unwrap();
    assert_eq!((vectors.pointers(), vectors.indices()), (&[0, 2, 2, 3][..], &[0, 2, 1][..]));
    assert_eq!(vectors.values(), [5.0, 3.0, 0.0]);
    for pointers in [&[][..], &[1, 1], &[0, 2], &[0, -1, 1]] {
        assert_fails(SparseVectors::new(3, pointers, &[0], &[1.0]), "pointers must rise");
    }
    assert_fails(SparseVectors::new(3, &[0, 1], &[3], &[1.0]), "indices[0] = 3");
    assert_fails(SparseVectors::new(3, &[0, 1], &[0], &[f64::NAN]), "values[0]");
    assert_fails(SparseVectors::new(3, &[0, 2], &[0, 0], &[f64::MAX; 2]), "duplicates");
    assert_fails(SparseVectors::from_dense(3, &[1.0; 4]), "length 4");
}
