//! The selected inverse and what is read from it.

use crate::common::*;
use crate::{assert_invalid, factor, from_entries, scaled};
use tilechol::{CancelToken, Error, Factor, Options, Ordering, Precision};
use tilechol::{SymmetricMatrix, Tiles, Triangle, generate};

fn on_pattern(q: &SymmetricMatrix, dense: &[f64]) -> Vec<f64> {
    q.pattern().entries().map(|(i, j)| dense[i + j * q.n()]).collect()
}

#[test]
fn entries_match_a_dense_inverse_under_every_ordering_and_tiling() {
    for (name, q) in small_matrices() {
        let (n, dense) = (q.n(), DenseFactor::new(&q).inverse());
        let diagonal: Vec<f64> = dense.iter().copied().step_by(n + 1).collect();
        for options in layouts(n) {
            let (inverse, case) =
                (factor(&q, &options).selected_inverse().unwrap(), (name, &options));
            assert_close(&inverse.diagonal().unwrap(), &diagonal, 1e-12, &case);
            assert_close(&inverse.on_pattern().unwrap(), &on_pattern(&q, &dense), 1e-12, &case);
            assert_close(&[inverse.trace(&q).unwrap()], &[n as f64], 1e-12, &case);
        }
    }
}

#[test]
fn shared_panels_match_solves_and_give_the_same_bits_on_any_number_of_threads() {
    let band = generate::arrowhead(1500, 250, &[0.3, 0.05], 7, 1).unwrap();
    let scattered = random_matrix(900, 3, |_, _| 0.008);
    for q in [band, scattered, generate::laplacian(&[14, 14, 14]).unwrap()] {
        for tiles in [Tiles::Adaptive, Tiles::Uniform] {
            let first = factor(&q, &Options::default().threads(4).tiles(tiles));
            let inverse = first.selected_inverse().unwrap();
            assert_close(&[inverse.trace(&q).unwrap()], &[q.n() as f64], 1e-12, &tiles);
            for col in (0..q.n()).step_by(97) {
                let mut column: Vec<f64> = (0..q.n()).map(|row| f64::from(row == col)).collect();
                first.solve_in_place(&mut column).unwrap();
                let got = (0..q.n()).map(|row| inverse.get(row, col).unwrap_or(column[row]));
                assert_close(&got.collect::<Vec<_>>(), &column, 1e-12, &(tiles, col));
            }
            for threads in [1, 2, 3] {
                let again = first.analysis().with_threads(threads).unwrap().factor(q.values());
                let again = again.unwrap().selected_inverse().unwrap();
                assert!(again.on_pattern().unwrap() == inverse.on_pattern().unwrap());
            }
        }
    }
}

#[test]
#[ignore = "needs the public files in ../shared/data"]
fn the_trace_with_a_real_matrix_is_its_order() {
    for name in ["1138_bus", "bcsstk13", "bcsstk16", "bcsstk18"] {
        let path = format!("{}/../shared/data/real/{name}.mtx", env!("CARGO_MANIFEST_DIR"));
        let q = tilechol::io::read_matrix(path).unwrap().value;
        let inverse = factor(&q, &Options::default()).selected_inverse().unwrap();
        assert_close(&[inverse.trace(&q).unwrap()], &[q.n() as f64], 1e-10, &name);
    }
}

#[test]
fn single_precision_gives_single_precision() {
    for (name, q) in small_matrices() {
        let inverse = factor(&q, &Options::default().precision(Precision::F32)).selected_inverse();
        let expected = on_pattern(&q, &DenseFactor::new(&q).inverse());
        assert_close(&inverse.unwrap().on_pattern().unwrap(), &expected, 1e-5, &name);
    }
}

#[test]
fn entries_come_in_the_callers_order_whatever_it_lists() {
    let q = random_matrix(40, 1, |_, _| 0.2);
    let dense = DenseFactor::new(&q).inverse();
    let lower: Vec<_> = q.pattern().entries().zip(q.values().iter().copied()).collect();
    let upper: Vec<_> = lower.iter().map(|&((i, j), value)| ((j, i), value)).collect();
    let both = lower.iter().chain(upper.iter().filter(|((i, j), _)| i != j)).copied().collect();
    let halves = lower.iter().chain(&lower).map(|&(at, value)| (at, value / 2.0)).collect();
    use Triangle::*;
    for (entries, triangle) in [(lower, Lower), (upper, Upper), (both, Both), (halves, Lower)] {
        let shuffled = random_permutation(entries.len(), 2).into_iter().map(|k| entries[k]);
        let ((rows, cols), values): ((Vec<_>, Vec<_>), Vec<_>) = shuffled.unzip();
        let q = SymmetricMatrix::from_triplets(40, &rows, &cols, &values, triangle).unwrap();
        let inverse = factor(&q, &Options::default()).selected_inverse().unwrap();
        assert_close(&inverse.on_pattern().unwrap(), &on_pattern(&q, &dense), 1e-12, &triangle);
        assert_close(&[inverse.trace(&q).unwrap()], &[40.0], 1e-12, &triangle);
    }
}

#[test]
fn traces_and_products_match_dense_algebra() {
    let q = random_matrix(60, 4, |i, j| f64::from(i - j < 4));
    let (b, dense) = (random_matrix(60, 5, |i, j| f64::from(i - j == 2)), DenseFactor::new(&q));
    let inverse = factor(&q, &Options::default()).selected_inverse().unwrap();
    let mut product = vec![0.0; 3600];
    for (x, y) in dense.inverse().chunks(60).zip(product.chunks_mut(60)) {
        b.multiply(x, y).unwrap();
    }
    assert_close(&[inverse.trace(&b).unwrap()], &[product.iter().step_by(61).sum()], 1e-12, &"B");

    let (row_ptr, col_idx) = ([0, 3, 3, 4, 7], [12, 10, 13, 59, 5, 6, 5]);
    let values = random_vector(7, 6);
    let variance = |ends: &[usize]| {
        let mut a = vec![0.0; 60];
        (ends[0]..ends[1]).for_each(|k| a[col_idx[k]] += values[k]);
        dot(&a, &dense.solve(&a))
    };
    let got = inverse.diagonal_of_product(&row_ptr, &col_idx, &values).unwrap();
    assert_close(&got, &row_ptr.windows(2).map(variance).collect::<Vec<_>>(), 1e-12, &"A");
}

#[test]
fn an_update_follows_new_values_and_new_patterns() {
    let q = random_matrix(80, 7, |_, _| 0.1);
    let mut first = factor(&q, &Options::default());
    let mut inverse = first.selected_inverse().unwrap();
    for scale in [3.0, 1e200, 1e-200] {
        first.refactor(scaled(&q, scale).values()).unwrap();
        inverse.recompute(&first).unwrap();
        assert_close(&[inverse.trace(&q).unwrap()], &[80.0 / scale], 1e-12, &scale);
    }
    let other = random_matrix(33, 8, |_, _| 0.5);
    inverse.recompute(&factor(&other, &Options::default().precision(Precision::F32))).unwrap();
    assert_close(&[inverse.trace(&other).unwrap()], &[33.0], 1e-5, &"another pattern");
}

#[test]
fn reading_outside_the_pattern_or_with_bad_arrays_is_refused() {
    let q = random_matrix(300, 9, |i, j| f64::from(i == j + 1));
    let inverse = factor(&q, &Options::default().ordering(Ordering::Natural)).selected_inverse();
    let (inverse, outside) = (inverse.unwrap(), "(299, 0) (from 0) of the inverse is outside");
    assert_invalid(inverse.get(299, 0), outside);
    assert_invalid(inverse.get(0, 300), "order 300");
    assert_invalid(inverse.trace(&from_entries(300, &[(299, 0, 1.0)])), outside);
    assert_eq!(inverse.trace(&from_entries(300, &[(299, 0, 0.0)])).unwrap(), 0.0);
    assert_invalid(inverse.trace(&from_entries(3, &[])), "needs 300");
    assert_invalid(inverse.diagonal_of_product(&[0, 2], &[0, 299], &[1.0, 1.0]), outside);
    for row_ptr in [&[][..], &[1, 1], &[0, 2, 1], &[0, 0]] {
        assert_invalid(inverse.diagonal_of_product(row_ptr, &[0], &[1.0]), "row_ptr");
    }
    assert_invalid(inverse.diagonal_of_product(&[0, 1], &[300], &[1.0]), "col_idx[0] is 300");
    assert_invalid(inverse.diagonal_of_product(&[0, 1], &[0], &[]), "length 0");
    assert_invalid(inverse.diagonal_of_product(&[0, 1], &[0], &[f64::NAN]), "finite");
}

#[test]
fn a_failed_inversion_leaves_nothing_to_read_and_can_be_repeated() {
    let (q, token) = (random_matrix(50, 10, |_, _| 0.2), CancelToken::new());
    let good = factor(&q, &Options::default().cancel_token(token.clone()));
    let mut inverse = good.selected_inverse().unwrap();
    let empty = Factor::new(good.analysis()).unwrap();
    assert!(matches!(empty.selected_inverse(), Err(Error::NotFactored)));
    token.cancel();
    assert!(matches!(inverse.recompute(&good), Err(Error::Cancelled)));
    assert_invalid(inverse.diagonal(), "last computation");
    token.reset();
    inverse.recompute(&good).unwrap();
    assert_close(&[inverse.trace(&q).unwrap()], &[50.0], 1e-12, &"after a failure");

    let limited = Options::default().memory_limit(good.analysis().factor_bytes() * 3 / 2);
    assert!(matches!(factor(&q, &limited).selected_inverse(), Err(Error::OutOfMemory { .. })));
    let steep = from_entries(2, &[(0, 0, 1e-300), (1, 0, 1e-150), (1, 1, 1.0 + 1e-12)]);
    let steep = factor(&steep, &Options::default().ordering(Ordering::Natural));
    assert_invalid(steep.selected_inverse(), "range of f64 in row 0");
}
