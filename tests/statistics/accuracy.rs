//! Pivot ratios, condition estimates and iterative refinement.

use crate::common::*;
use crate::{assert_invalid, besag_map, factor, from_entries, scaled};
use tilechol::{Analysis, Error, Options, Ordering, Precision, SymmetricMatrix};

const SCALES: [f64; 3] = [1.0, 1e200, 1e-200];

fn single() -> Options {
    Options::default().precision(Precision::F32)
}

/// The Besag matrix of a ring, whose edge from node `i` has `weight(i)`.
fn ring(n: usize, weight: impl Fn(usize) -> f64) -> SymmetricMatrix {
    let edge = |i: usize| {
        let (j, w) = ((i + 1) % n, weight(i));
        [(i, i, w), (j, j, w), (i.max(j), i.min(j), -w)]
    };
    from_entries(n, &(0..n).flat_map(edge).collect::<Vec<_>>())
}

#[test]
fn the_pivot_ratio_is_that_of_a_dense_factor_at_any_scale() {
    for (name, q) in small_matrices().into_iter().filter(|(_, q)| q.n() > 0) {
        for scale in SCALES {
            let factor = factor(&scaled(&q, scale), &Options::default());
            let (mut position, got) = (vec![0; q.n()], factor.pivot_ratio().unwrap());
            factor
                .analysis()
                .permutation()
                .iter()
                .enumerate()
                .for_each(|(j, &row)| position[row] = j);
            let l = DenseFactor::new(&renamed(&q, &position)).0;
            let ratio = |j: usize| l[j][j].powi(2) / dot(&l[j], &l[j]);
            let least = (0..q.n()).map(ratio).fold(1.0, f64::min);
            assert_close(&[got.ratio, ratio(position[got.row])], &[least; 2], 1e-12, &name);
            assert!(!got.is_nearly_singular(), "{name}");
        }
    }
}

#[test]
fn a_singular_matrix_that_rounding_lets_through_is_flagged() {
    let pair = from_entries(2, &[(0, 0, 2.0), (1, 0, -2.0), (1, 1, 2.0)]);
    // Here no pivot need be small: the heavy edges' rounding lands on a light one.
    let uneven = ring(400, |i| if (100..300).contains(&i) { 1e6 + i as f64 / 7.0 } else { 1.0 });
    for q in [pair, ring(2000, |_| 1.0), uneven, besag_map(23)] {
        let mut let_through = 0;
        for ordering in orderings(q.n()) {
            let analysis =
                Analysis::new(q.pattern(), &Options::default().ordering(ordering)).unwrap();
            for scale in (0..30).map(|k| SCALES[k % 3] * (24.5 + (k / 3) as f64 / 7.0)) {
                match analysis.factor(scaled(&q, scale).values()) {
                    Ok(factor) => {
                        let ratio = factor.pivot_ratio().unwrap();
                        assert!(ratio.is_nearly_singular(), "{ratio:?} at {scale} of {analysis:?}");
                        let_through += 1;
                    }
                    Err(error) => assert!(matches!(error, Error::NotPositiveDefinite { .. })),
                }
            }
        }
        assert!(let_through > 0, "order {}", q.n());
    }
}

#[test]
fn a_small_shift_or_bad_scaling_is_not_flagged() {
    let shifted = factor(&ring(2000, |_| 1.0), &Options::default().shift(1e-11));
    assert!(!shifted.pivot_ratio().unwrap().is_nearly_singular());
    let graded = from_entries(2, &[(0, 0, 1e200), (1, 0, 0.5), (1, 1, 1e-200)]);
    let ratio = factor(&graded, &Options::default()).pivot_ratio().unwrap();
    assert!(!ratio.is_nearly_singular() && (ratio.ratio - 0.75).abs() < 1e-14);
    let empty = factor(&from_entries(0, &[]), &Options::default());
    assert!(!empty.pivot_ratio().unwrap().is_nearly_singular());
    assert_eq!(empty.condition_estimate(&[]).unwrap(), 1.0);
}

#[test]
fn the_condition_estimate_is_a_close_lower_bound_at_any_scale() {
    for (name, q) in small_matrices().into_iter().filter(|(_, q)| q.n() > 0) {
        let inverse = DenseFactor::new(&q).inverse();
        let sums = inverse.chunks(q.n()).map(|x| x.iter().map(|x| x.abs()).sum());
        let truth = q.norm_inf() * sums.fold(0.0, f64::max);
        for q in SCALES.map(|scale| scaled(&q, scale)) {
            let estimate = factor(&q, &Options::default()).condition_estimate(q.values()).unwrap();
            assert!(
                (1.0 / 3.0..1.0 + 1e-12).contains(&(estimate / truth)),
                "{name}: {estimate} for {truth}"
            );
        }
    }
}

#[test]
fn a_single_precision_factor_is_refined_to_double_precision() {
    for (name, q) in small_matrices() {
        for (q_scale, b_scale) in [(1.0, 1.0), (1e25, 1e-200), (1e-25, 1e200)] {
            let q = scaled(&q, q_scale);
            let mut x: Vec<f64> = random_vector(2 * q.n(), 1).iter().map(|b| b * b_scale).collect();
            x.resize(3 * q.n(), 0.0);
            let expected = DenseFactor::new(&q).solve(&x);
            let refinement = factor(&q, &single()).solve_refined(q.values(), &mut x).unwrap();
            assert_close(&x, &expected, 1e-14, &(name, q_scale));
            assert!(refinement.residual < 1e-15 && refinement.iterations < 8, "{refinement:?}");
        }
    }
}

#[test]
fn refinement_includes_the_shift() {
    let (q, mut x) = (ring(50, |_| 1.0), [1.0; 50]);
    factor(&q, &single().shift(0.1)).solve_refined(q.values(), &mut x).unwrap();
    assert_close(&x, &[10.0; 50], 1e-14, &"a constant");
}

#[test]
fn refinement_that_cannot_converge_fails_and_keeps_the_right_hand_side() {
    // Single precision rounds the last pivot from 2⁻⁴⁰ up to 2⁻²³.
    let off = 1.0 + 0.99 * 2f64.powi(-24);
    let q = from_entries(2, &[(0, 0, 1.0), (1, 0, off), (1, 1, off * off + 2f64.powi(-40))]);
    let (factor, mut x) = (factor(&q, &single().ordering(Ordering::Natural)), [1.0, -1.0]);
    let outcome = factor.solve_refined(q.values(), &mut x);
    assert!(matches!(outcome, Err(Error::NotConverged { residual, .. }) if residual > 1e-10));
    assert_eq!(x, [1.0, -1.0]);
    assert_invalid(factor.solve_refined(&[1.0], &mut x), "values has length 1");
    assert_invalid(factor.solve_refined(q.values(), &mut [1.0; 3]), "whole columns");
    assert_invalid(factor.solve_refined(q.values(), &mut [1.0, f64::NAN]), "side[1]");
    assert_invalid(factor.condition_estimate(&[1.0, f64::NAN, 1.0]), "finite");
}

#[test]
fn an_inverse_beyond_all_numbers_is_singular_with_an_infinite_condition() {
    // L has 1 on its diagonal and −16 under it, all exactly, so L⁻¹ grows to 16³⁹⁹.
    let steps = (1..400).flat_map(|i| [(i, i, 257.0), (i, i - 1, -16.0)]);
    let q = from_entries(400, &[(0, 0, 1.0)].into_iter().chain(steps).collect::<Vec<_>>());
    let factor = factor(&q, &Options::default().ordering(Ordering::Natural));
    assert!(factor.pivot_ratio().unwrap().is_nearly_singular());
    assert_eq!(factor.condition_estimate(q.values()).unwrap(), f64::INFINITY);
}
