//! Products and residuals against closed forms.

use tilechol::Triangle::Lower;

use crate::matrix::build;
use crate::support::assert_invalid;

#[test]
fn the_residual_follows_its_formula_at_every_scale() {
    // (A + 2I) x = (8, 11) and ‖A + 2I‖ = 7, so b = (8, 12) leaves 1 / (7·2 + 12).
    for (a, x) in [(1.0, 1.0), (1e200, 1.0), (1e-200, 1.0), (1e200, 1e-200), (1e300, 1.4e7)] {
        let matrix = build(2, &[(0, 0, 4.0 * a), (1, 0, a), (1, 1, 3.0 * a)], Lower).unwrap();
        let residual = matrix.residual(2.0 * a, &[x, 2.0 * x], &[8.0 * a * x, 12.0 * a * x]);
        assert!((residual.unwrap() - 1.0 / 26.0).abs() < 1e-15, "{a} {x}");
    }
}

#[test]
fn a_wrong_solution_never_gets_a_small_residual() {
    for scale in [1e-200, 1e200] {
        let matrix = build(1, &[(0, 0, scale)], Lower).unwrap();
        for (x, b) in [(scale, 0.0), (scale, 1.0), (0.0, scale), (0.0, 1.0 / scale)] {
            assert_eq!(matrix.residual(0.0, &[x], &[b]).unwrap(), 1.0);
        }
        assert_eq!(matrix.residual(0.0, &[0.0], &[0.0]).unwrap(), 0.0);
        assert_invalid(matrix.residual(0.0, &[f64::NAN], &[1.0]), "x[0] is NaN");
        assert_invalid(matrix.residual(0.0, &[1.0], &[f64::INFINITY]), "b[0] is inf");
        assert_invalid(matrix.residual(f64::NAN, &[1.0], &[1.0]), "shift");
        assert_invalid(matrix.residual(0.0, &[1.0], &[]), "b has length 0");
        assert_invalid(matrix.multiply(&[], &mut [0.0]), "x has length 0");
        assert_invalid(matrix.multiply(&[1.0], &mut []), "y has length 0");
    }
}

#[test]
fn a_row_of_600_000_entries_sums_to_the_last_digit() {
    let n = 600_001;
    let entries: Vec<_> = (0..n - 1).map(|col| (n - 1, col, 0.1)).collect();
    let matrix = build(n, &entries, Lower).unwrap();
    let (ones, mut b) = (vec![1.0; n], vec![0.0; n]);
    matrix.multiply(&ones, &mut b).unwrap();
    assert_eq!(b[n - 1], 600_000.0 * 0.1);
    assert!(matrix.residual(0.0, &ones, &b).unwrap() < 1e-16);
}
