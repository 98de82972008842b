//! Samples, densities and linear constraints.

use crate::common::*;
use crate::{assert_invalid, besag_map, factor, from_entries, scaled};
use std::f64::consts::TAU;
use tilechol::{Error, Factor, Gaussian, Options, SymmetricMatrix};

/// `Σ (x − mean)·(x − mean)ᵀ` over columns.
fn scatter(columns: &[f64], mean: &[f64]) -> Vec<f64> {
    let n = mean.len();
    let entry = |i: usize, j: usize| {
        columns.chunks(n).map(|x| (x[i] - mean[i]) * (x[j] - mean[j])).sum::<f64>()
    };
    (0..n * n).map(|k| entry(k % n, k / n)).collect()
}

fn diagonal(square: &[f64]) -> Vec<f64> {
    square.iter().copied().step_by(square.len().isqrt() + 1).collect()
}

fn dense_matrix(n: usize, entry: impl Fn(usize, usize) -> f64) -> SymmetricMatrix {
    let lower = (0..n).flat_map(|j| (j..n).map(move |i| (i, j)));
    from_entries(n, &lower.map(|(i, j)| (i, j, entry(i, j))).collect::<Vec<_>>())
}

fn dense_log_density(q: &SymmetricMatrix, mean: &[f64], x: &[f64]) -> f64 {
    let centred: Vec<f64> = x.iter().zip(mean).map(|(x, mean)| x - mean).collect();
    let mut product = vec![0.0; q.n()];
    q.multiply(&centred, &mut product).unwrap();
    0.5 * (DenseFactor::new(q).log_det() - q.n() as f64 * TAU.ln() - dot(&centred, &product))
}

fn three_by_three() -> SymmetricMatrix {
    from_entries(3, &[(0, 0, 4.0), (1, 0, 1.0), (2, 0, 1.0), (1, 1, 3.0), (2, 2, 2.0)])
}

#[test]
fn sampling_the_identity_gives_a_root_of_the_inverse_under_every_ordering() {
    for options in layouts(3) {
        let (factor, mut x) = (factor(&three_by_three(), &options), identity(3));
        Gaussian::new(&factor).unwrap().sample_in_place(&mut x).unwrap();
        let expected = [6.0 / 19.0, 7.0 / 19.0, 11.0 / 19.0];
        assert_close(&diagonal(&scatter(&x, &[0.0; 3])), &expected, 1e-14, &options);
    }
}

#[test]
fn seeded_samples_repeat_and_have_the_mean_and_covariance() {
    let (q, mean, count) = (three_by_three(), [1.0, -2.0, 3.0], 40_000);
    let factor = factor(&q, &Options::default());
    let field = Gaussian::new(&factor).unwrap().with_mean(&mean).unwrap();
    let samples = field.sample(count, 1).unwrap();
    assert!(
        samples == field.sample(count, 1).unwrap() && samples != field.sample(count, 2).unwrap()
    );
    let covariance: Vec<f64> = scatter(&samples, &mean).iter().map(|x| x / count as f64).collect();
    // Four standard errors of the largest variance.
    assert_close(&covariance, &DenseFactor::new(&q).inverse(), 0.03, &"covariance");
}

#[test]
fn the_log_density_matches_dense_algebra() {
    for (name, q) in small_matrices() {
        let (mean, x) = (random_vector(q.n(), 1), random_vector(q.n(), 2));
        let factor = factor(&q, &Options::default());
        let got = Gaussian::new(&factor).unwrap().with_mean(&mean).unwrap().log_density(&x);
        assert_close(&[got.unwrap()], &[dense_log_density(&q, &mean, &x)], 1e-12, &name);
    }
}

#[test]
fn constraints_match_the_conditional_gaussian() {
    let (n, k) = (45, 3);
    let q = random_matrix(n, 3, |_, _| 0.1);
    let (mean, c, e) = (random_vector(n, 4), random_vector(k * n, 5), random_vector(k, 6));
    let (dense, row) = (DenseFactor::new(&q), |i: usize| &c[i * n..][..n]);
    let v = dense.solve(&c);
    let s = DenseFactor::new(&dense_matrix(k, |i, j| dot(row(i), &v[j * n..][..n])));
    let gaps = |x: &[f64], e: &[f64]| (0..k).map(|i| dot(row(i), x) - e[i]).collect::<Vec<_>>();
    let correct = |x: &[f64], e: &[f64]| -> Vec<f64> {
        let steps = s.solve(&gaps(x, e));
        (0..n).map(|i| x[i] - (0..k).map(|j| v[i + j * n] * steps[j]).sum::<f64>()).collect()
    };
    let covariance: Vec<f64> =
        dense.inverse().chunks(n).flat_map(|x| correct(x, &[0.0; 3])).collect();

    let factor = factor(&q, &Options::default());
    let field = Gaussian::new(&factor).unwrap().constrained(row(0), &e[..1]).unwrap();
    let field = field.with_mean(&mean).unwrap().constrained(&c[n..], &e[1..]).unwrap();
    assert_close(field.mean(), &correct(&mean, &e), 1e-12, &"mean");
    let variances = field.variances(&factor.selected_inverse().unwrap()).unwrap();
    assert_close(&variances, &diagonal(&covariance), 1e-12, &"variances");
    let mut roots = identity(n);
    field.sample_in_place(&mut roots).unwrap();
    assert_close(&scatter(&roots, field.mean()), &covariance, 1e-12, &"samples");

    // π(x | Cx) = π(x)·π(Cx | x) / π(Cx).
    let (x, gap) = (field.sample(1, 7).unwrap(), gaps(&mean, &e));
    let marginal = -0.5 * (k as f64 * TAU.ln() + s.log_det() + dot(&gap, &s.solve(&gap)));
    let volume = DenseFactor::new(&dense_matrix(k, |i, j| dot(row(i), row(j)))).log_det();
    let expected = dense_log_density(&q, &mean, &x) - 0.5 * volume - marginal;
    assert_close(&[field.log_density(&x).unwrap()], &[expected], 1e-12, &"density");
}

#[test]
fn a_besag_field_that_sums_to_zero_has_the_pseudo_inverses_variances() {
    let q = besag_map(23);
    let (n, share) = (q.n(), 1.0 / q.n() as f64);
    // With the projection J on the constants, Q⁺ = (Q + J)⁻¹ − J.
    let mut entries = vec![share; n * n];
    for ((i, j), value) in q.pattern().entries().zip(q.values()) {
        entries[i.max(j) + i.min(j) * n] += value;
    }
    let lifted = DenseFactor::new(&dense_matrix(n, |i, j| entries[i + j * n])).inverse();
    for scale in [1.0, 1e200, 1e-200] {
        let factor = factor(&scaled(&q, scale), &Options::default().shift(1e-9 * scale));
        let field = Gaussian::new(&factor).unwrap().constrained(&vec![1.0; n], &[0.0]).unwrap();
        let expected: Vec<f64> = diagonal(&lifted).iter().map(|x| (x - share) / scale).collect();
        let variances = field.variances(&factor.selected_inverse().unwrap()).unwrap();
        assert_close(&variances, &expected, 1e-7, &scale);
        let x = field.sample(1, 1).unwrap();
        assert!((x.iter().sum::<f64>() * scale.sqrt()).abs() < 1e-11);
        assert!(field.log_density(&x).unwrap().is_finite());
    }
}

#[test]
fn bad_means_constraints_and_points_are_refused() {
    let q = three_by_three();
    let (other, factor) =
        (factor(&scaled(&q, 2.0), &Options::default()), factor(&q, &Options::default()));
    let field = || Gaussian::new(&factor).unwrap();
    assert!(matches!(
        Gaussian::new(&Factor::new(factor.analysis()).unwrap()),
        Err(Error::NotFactored)
    ));
    assert_invalid(field().with_mean(&[0.0; 2]), "the mean has length 2");
    assert_invalid(field().with_mean(&[0.0, f64::NAN, 0.0]), "the mean[1]");
    assert_invalid(field().constrained(&[1.0; 4], &[0.0]), "C has length 4");
    assert_invalid(field().constrained(&[1.0; 3], &[f64::INFINITY]), "e[0]");
    assert_invalid(field().constrained(&[0.0; 3], &[0.0]), "constraint 0");
    assert_invalid(field().constrained(&[0.1, 0.2, 0.3, 0.3, 0.6, 0.9], &[0.0; 2]), "constraint 1");
    assert_invalid(field().constrained(&[1.0; 12], &[0.0; 4]), "too many");
    assert_invalid(field().sample_in_place(&mut [0.0; 4]), "whole columns");
    assert!(matches!(field().sample(usize::MAX, 0), Err(Error::OutOfMemory { .. })));
    assert_invalid(field().variances(&other.selected_inverse().unwrap()), "another factor");
    assert_invalid(field().log_density(&[0.0]), "x has length 1");
    let plane = field().constrained(&[1.0; 3], &[0.0]).unwrap();
    assert_invalid(plane.log_density(&[1.0, 0.0, 0.0]), "no density");
}

#[test]
fn the_inverse_of_another_matrix_with_the_same_determinant_is_refused() {
    let diagonal = |a, b| from_entries(2, &[(0, 0, a), (1, 1, b)]);
    // Both have L = [1 0; c 1], so even their pivots are equal.
    let chain = |c: f64| from_entries(2, &[(0, 0, 1.0), (1, 0, c), (1, 1, 1.0 + c * c)]);
    let options = Options::default().ordering(tilechol::Ordering::Natural);
    for (own, other) in [(diagonal(1.0, 4.0), diagonal(4.0, 1.0)), (chain(0.5), chain(0.25))] {
        let (first, twin) = (factor(&own, &options), factor(&own, &options));
        let second = first.analysis().factor(other.values()).unwrap();
        let gaussian = Gaussian::new(&first).unwrap();
        let variances = |of: &tilechol::Factor| gaussian.variances(&of.selected_inverse().unwrap());
        assert_eq!(variances(&twin).unwrap(), variances(&first).unwrap());
        assert!(matches!(variances(&second), Err(tilechol::Error::InvalidInput(_))));
    }
}
