//! Constraints that are many, nearly dependent or dependent.

use crate::common::*;
use crate::{assert_invalid, factor, from_entries};
use std::f64::consts::TAU;
use tilechol::{Factor, Gaussian, Options};

/// The factor of a diagonal Q, with `Q_ii = 1 + i mod 7`.
fn independent(n: usize, threads: usize) -> Factor {
    let entries: Vec<_> = (0..n).map(|i| (i, i, precision(i))).collect();
    factor(&from_entries(n, &entries), &Options::default().threads(threads))
}

fn precision(i: usize) -> f64 {
    (1 + i % 7) as f64
}

/// Rows that pin the first `k` unknowns, each a random mixture of them, with many rows alike.
fn mixtures(n: usize, k: usize, difference: f64) -> Vec<f64> {
    let (mut c, common) = (vec![0.0; n * k], random_vector(k, 1));
    for (j, own) in random_vector(k * k, 2).chunks(k).enumerate() {
        (0..k).for_each(|i| c[i + j * n] = common[i] + difference * own[i]);
    }
    c
}

#[test]
fn hundreds_of_mixed_rows_pin_their_unknowns_however_alike() {
    let (n, k) = (1500, 203);
    let factors = [1, 3].map(|threads| independent(n, threads));
    let inverse = factors[0].selected_inverse().unwrap();
    for difference in [1e3, 1.0, 1e-5, 1e-9] {
        let c = mixtures(n, k, difference);
        let [field, threaded] = [&factors[0], &factors[1]]
            .map(|factor| Gaussian::new(factor).unwrap().constrained(&c, &vec![0.0; k]).unwrap());
        let expected: Vec<_> =
            (0..n).map(|i| if i < k { 0.0 } else { 1.0 / precision(i) }).collect();
        assert_close(&field.variances(&inverse).unwrap(), &expected, 1e-14, &difference);

        // More points than one task takes, and one left over.
        let samples = field.sample(97, 1).unwrap();
        assert!(samples == threaded.sample(97, 1).unwrap());
        let free = Gaussian::new(&factors[0]).unwrap().sample(97, 1).unwrap();
        for (x, free) in samples.chunks(n).zip(free.chunks(n)) {
            assert_close(&x[k..], &free[k..], 1e-15, &difference);
            assert!(c.chunks(n).all(|row| dot(row, x).abs() < 1e-14 * dot(row, row).sqrt()));
        }
        let peak: f64 = (k..n).map(|i| 0.5 * (precision(i) / TAU).ln()).sum();
        let density = field.log_density(&vec![0.0; n]).unwrap();
        assert_close(&[density], &[peak], 1e-13 / difference.min(1.0), &difference);
    }
}

#[test]
fn the_first_dependent_row_is_named() {
    let (n, k) = (400, 120);
    let factor = independent(n, 2);
    let constrain = |c: &[f64]| Gaussian::new(&factor).unwrap().constrained(c, &vec![0.0; k]);
    for (noise, is_dependent) in [(0.0, true), (1e-15, true), (1e-12, false)] {
        let mut c = random_vector(n * k, 3);
        for i in 0..n {
            c[i + 77 * n] = 0.3 * c[i + 5 * n] - 1.7 * c[i + 60 * n] + noise * c[i + 77 * n];
        }
        assert_eq!(constrain(&c).is_err(), is_dependent, "{noise}");
        c[100 * n..101 * n].fill(0.0);
        assert_invalid(
            constrain(&c),
            if is_dependent { "constraint 77" } else { "constraint 100" },
        );
    }
    // The sums over each time and over each place have one too many.
    let sums = |j: usize, i: usize| f64::from(if j < 20 { i / 20 == j } else { i % 20 == j - 20 });
    let c: Vec<f64> = (0..40 * n).map(|at| sums(at / n, at % n)).collect();
    assert_invalid(Gaussian::new(&factor).unwrap().constrained(&c, &[0.0; 40]), "constraint 39");
}
