//! Which values count: single precision, an ignored triangle, and zeros where no entry belongs.

use rand::Rng;
use rand::seq::SliceRandom;
use tilechol::Triangle::{Both, Lower, Upper};
use tilechol::{Analysis, Error, Factor, Options, Pattern, Precision, SymmetricMatrix};

use crate::matrix::build;
use crate::support::{assert_invalid, rng};

fn factor(q: &SymmetricMatrix) -> Factor {
    Analysis::new(q.pattern(), &Options::default()).unwrap().factor(q.values()).unwrap()
}

/// Xᵀ·W·X, computed in single precision from `rows` random rows, and a ridge in double precision.
fn normal_equations(n: usize, rows: usize, scale: f32, seed: u64) -> Vec<(usize, usize, f64)> {
    let (mut rng, mut sums) = (rng(seed), vec![0f32; n * n]);
    for _ in 0..rows {
        let x: Vec<f32> = (0..n).map(|_| rng.random_range(-scale..scale)).collect();
        let weight: f32 = rng.random();
        (0..n * n).for_each(|k| sums[k] += x[k % n] * weight * x[k / n]);
    }
    let ridge = |k: usize| if k % n == k / n { 0.1 } else { 0.0 };
    (0..n * n).map(|k| (k % n, k / n, f64::from(sums[k]) + ridge(k))).collect()
}

#[test]
fn products_in_single_precision_are_symmetric_enough() {
    for (n, rows, scale) in [(3, 20, 1.0), (60, 200, 1.0), (60, 200, 1e4), (4, 100_000, 1e-3)] {
        let mut entries = normal_equations(n, rows, scale, 3);
        assert!(entries.iter().any(|&(i, j, value)| value != entries[j + i * n].2));
        let lower: Vec<_> = entries.iter().copied().filter(|entry| entry.0 >= entry.1).collect();
        let [whole, half] = [build(n, &entries, Both), build(n, &lower, Lower)];
        let [whole, half] = [whole, half].map(|q| factor(&q.unwrap()).log_det().unwrap());
        assert_eq!(whole, half);

        let others = normal_equations(n, rows, scale, 4);
        assert!(build(n, &[entries.clone(), others].concat(), Both).is_ok(), "duplicates");
        entries[1].2 = f64::from((entries[1].2 + 1e-3 * entries[0].2) as f32);
        assert_invalid(build(n, &entries, Both), "not symmetric: entry (1, 0)");
    }
}

#[test]
fn doubles_and_exact_numbers_keep_the_tight_tolerance() {
    let with = |diagonal, below, above| {
        build(2, &[(0, 0, diagonal), (1, 0, below), (0, 1, above), (1, 1, diagonal)], Both)
    };
    assert_invalid(with(4.0, 0.1, 0.1 + 1e-9), "from_triplets_triangle");
    assert_invalid(with(1e8, 1.0, 2.0), "not symmetric");
    assert_invalid(with(1e6, 0.5, 0.25), "not symmetric");
}

#[test]
fn an_ignored_triangle_may_hold_anything() {
    let (n, mut rng) = (7, rng(5));
    for case in 0..120 {
        let triangle = [Lower, Upper][case % 2];
        let is_read = |row, col| row == col || (row > col) == (triangle == Lower);
        let mut entries: Vec<_> = (0..n).map(|i| (i, i, 40.0)).collect();
        for _ in 0..case / 4 {
            let (row, col) = (rng.random_range(0..n), rng.random_range(0..n));
            let junk = [f64::NAN, f64::INFINITY, 1e300, -7.0][rng.random_range(0..4)];
            entries.push((row, col, if is_read(row, col) { rng.random() } else { junk }));
        }
        entries.shuffle(&mut rng);
        let (rows, cols, values): (Vec<_>, Vec<_>, Vec<_>) = entries.iter().copied().collect();
        let pattern = Pattern::from_triplets_triangle(n, &rows, &cols, triangle).unwrap();
        assert!(pattern.entries().eq(rows.iter().copied().zip(cols.iter().copied())));
        let q = SymmetricMatrix::new(pattern, values).unwrap();
        entries.retain(|&(row, col, _)| is_read(row, col));
        let clean = build(n, &entries, triangle).unwrap();

        let (found, expected) = (factor(&q), factor(&clean));
        assert_eq!(found.log_det().unwrap(), expected.log_det().unwrap());
        let [a, b] = [&q, &clean].map(|q| q.residual(0.0, &[1.0; 7], &[2.0; 7]).unwrap());
        assert_eq!(a, b);
        let [found, expected] = [found, expected].map(|f| f.selected_inverse().unwrap());
        for ((i, j), value) in q.pattern().entries().zip(found.on_pattern().unwrap()) {
            match entries.iter().any(|entry| [(i, j), (j, i)].contains(&(entry.0, entry.1))) {
                true => assert_eq!(value, expected.get(i, j).unwrap()),
                false => assert!(value.is_nan()),
            }
        }
    }
}

#[test]
fn an_ignored_value_is_not_blamed_for_a_failed_pivot() {
    let pattern = Pattern::from_csc_triangle(2, &[0, 2, 4], &[0, 1, 0, 1], Lower).unwrap();
    let analysis = Analysis::new(&pattern, &Options::default().precision(Precision::F32)).unwrap();
    for junk in [f64::NAN, 1e300] {
        let failure = analysis.factor(&[1.0, 2.0, junk, 1.0]);
        assert!(matches!(failure, Err(Error::NotPositiveDefinite { .. })), "{failure:?}");
    }
    assert_invalid(analysis.factor(&[1.0, f64::NAN, 0.0, 1.0]), "entry (1, 0)");
}

#[test]
fn zeros_in_the_wrong_triangle_do_no_harm_while_they_are_zeros() {
    let q = build(2, &[(0, 0, 2.0), (1, 0, 1.0), (0, 1, 0.0), (1, 1, 2.0)], Lower).unwrap();
    let mut factor = factor(&q);
    assert!((factor.log_det().unwrap() - 3f64.ln()).abs() < 1e-15);
    for stray in [1.0, f64::NAN] {
        assert_invalid(factor.refactor(&[2.0, 1.0, stray, 2.0]), "(0, 1) (from 0) lies above");
    }
    assert_invalid(Pattern::from_triplets(2, &[0], &[1], Lower), "from_csc_triangle");
}

#[test]
fn zeros_outside_the_analysed_pattern_do_no_harm() {
    let analysed = build(3, &[(0, 0, 1.0), (2, 0, 1.0)], Lower).unwrap();
    let padded = build(3, &[(0, 0, 5.0), (1, 0, 0.0), (2, 0, 6.0), (2, 2, 0.0)], Lower).unwrap();
    assert_eq!(padded.values_on(analysed.pattern()).unwrap(), [5.0, 6.0]);
}
