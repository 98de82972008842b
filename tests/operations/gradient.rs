use crate::common::*;
use crate::{assert_fails, factor, from_entries, settings};
use tilechol::{Options, Pattern, SymmetricMatrix, Triangle};

/// One matrix in every way of storing it.
pub fn storages() -> Vec<SymmetricMatrix> {
    let q = random_matrix(14, 3, |_, _| 0.3);
    let lower: Vec<_> =
        q.pattern().entries().zip(q.values()).map(|((i, j), &x)| (i, j, x)).collect();
    let upper: Vec<_> = lower.iter().map(|&(i, j, x)| (j, i, x)).collect();
    let twins = || upper.iter().copied().filter(|entry| entry.0 != entry.1);
    let both: Vec<_> = lower.iter().copied().chain(twins()).collect();
    let halves = |entries: &[(usize, usize, f64)]| -> Vec<_> {
        entries.iter().chain(entries).map(|&(i, j, x)| (i, j, x / 2.0)).collect()
    };
    let zeros: Vec<_> = lower.iter().copied().chain(twins().map(|(i, j, _)| (i, j, 0.0))).collect();
    let mut by_columns = both.clone();
    by_columns.sort_by_key(|entry| (entry.1, entry.0));
    let (rows, cols): (Vec<_>, Vec<_>) = both.iter().map(|&(i, j, _)| (i, j)).unzip();
    let ignoring = Pattern::from_triplets_triangle(14, &rows, &cols, Triangle::Upper).unwrap();
    vec![
        from_entries(14, &upper, Triangle::Upper),
        from_entries(14, &both, Triangle::Both),
        from_entries(14, &by_columns, Triangle::Both),
        from_entries(14, &halves(&lower), Triangle::Lower),
        from_entries(14, &halves(&both), Triangle::Both),
        from_entries(14, &zeros, Triangle::Lower),
        SymmetricMatrix::new(ignoring, both.iter().map(|entry| entry.2).collect()).unwrap(),
        q,
    ]
}

/// The derivative of `f` as each nonzero and its twin grow in proportion to a random weight, by
/// central differences; and the change of the values.
fn difference(q: &SymmetricMatrix, seed: u64, f: impl Fn(&[f64]) -> f64) -> (f64, Vec<f64>) {
    let weights = random_vector(q.n() * q.n(), seed);
    let entries = q.pattern().entries().zip(q.values());
    let change: Vec<_> =
        entries.map(|((i, j), x)| x * weights[i.max(j) * q.n() + i.min(j)]).collect();
    let at = |step: f64| {
        f(&q.values().iter().zip(&change).map(|(x, dx)| x + step * dx).collect::<Vec<_>>())
    };
    ((at(1e-5) - at(-1e-5)) / 2e-5, change)
}

#[test]
fn gradients_match_finite_differences_however_the_triangles_are_stored() {
    for (case, q) in storages().iter().enumerate() {
        let factor = factor(q, &Options::default().shift(0.25));
        let refactored = |values: &[f64]| factor.analysis().factor(values).unwrap();
        let (b, weights) = (random_vector(2 * q.n(), 1), random_vector(2 * q.n(), 2));
        let solved = |values: &[f64], b: &[f64]| {
            let mut x = b.to_vec();
            refactored(values).solve_in_place(&mut x).map(|()| x).unwrap()
        };
        let of_log_det = factor.selected_inverse().unwrap().log_det_gradient().unwrap();
        let mut in_b = weights.clone();
        let of_solve = factor.solve_gradient(&solved(q.values(), &b), &mut in_b).unwrap();
        for seed in 0..8 {
            let (slope, change) =
                difference(q, seed, |values| refactored(values).log_det().unwrap());
            assert!((dot(&of_log_det, &change) - slope).abs() < 1e-8, "{case}");
            let (slope, change) = difference(q, seed, |values| dot(&weights, &solved(values, &b)));
            assert!((dot(&of_solve, &change) - slope).abs() < 1e-8, "{case}");
            let change = random_vector(b.len(), seed + 9);
            let slope = dot(&weights, &solved(q.values(), &change));
            assert!((dot(&in_b, &change) - slope).abs() < 1e-13, "{case}");
        }
    }
}

#[test]
fn gradients_match_the_dense_inverse() {
    for (name, q) in small_matrices() {
        let (n, dense) = (q.n(), DenseFactor::new(&q));
        let (x, g) = (random_vector(n, 1), random_vector(n, 2));
        let (inverse, y) = (dense.inverse(), dense.solve(&g));
        let count = |i, j| if i == j { 1.0 } else { 2.0 };
        let expected = |entry: &dyn Fn(usize, usize) -> f64| -> Vec<f64> {
            q.pattern().entries().map(|(i, j)| count(i, j) * entry(i, j)).collect()
        };
        for options in settings(n) {
            let (factor, case) = (factor(&q, &options), (name, &options));
            let got = factor.selected_inverse().unwrap().log_det_gradient().unwrap();
            assert_close(&got, &expected(&|i, j| inverse[i + j * n]), 1e-12, &case);
            let got = factor.solve_gradient(&x, &mut g.clone()).unwrap();
            assert_close(&got, &expected(&|i, j| -(x[i] * y[j] + x[j] * y[i]) / 2.0), 1e-12, &case);
        }
    }
}

#[test]
fn the_adjoint_refuses_vectors_that_do_not_fit() {
    let factor = factor(&random_matrix(3, 1, |_, _| 1.0), &Options::default());
    assert_fails(factor.solve_gradient(&[1.0; 3], &mut [1.0; 6]), "length 6");
    assert_fails(factor.solve_gradient(&[1.0; 2], &mut [1.0; 2]), "whole columns");
    assert_fails(factor.solve_gradient(&[f64::NAN; 3], &mut [1.0; 3]), "x[0]");
}
