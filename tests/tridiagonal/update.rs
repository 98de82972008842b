//! An updated factor is the factor of the changed matrix.

use crate::methods::{assorted_shapes, factored, methods};
use crate::oracle::*;
use tilechol::tridiagonal::{Factor, Shape};
use tilechol::{Error, Options};

/// The rows that the vectors of an update at `block` have.
pub fn touched_rows(shape: &Shape, block: usize) -> Vec<usize> {
    let count = shape.block_count();
    let next =
        (block + 1 < count || shape.is_periodic() && count > 1).then_some((block + 1) % count);
    [block]
        .into_iter()
        .chain(next)
        .chain([count])
        .flat_map(|block| shape.block_rows(block))
        .collect()
}

/// Mixed signs, for any rank. The negative ones are too small to cost the oracles their definiteness.
fn change(oracle: &mut Oracle, block: usize) -> (Vec<f64>, Vec<f64>) {
    let (rows, rank) = (touched_rows(&oracle.shape, block), 1 + block % 7);
    let weight =
        |j: usize| if (j + block).is_multiple_of(2) { 1.5 } else { -0.05 / rows.len() as f64 };
    let (vectors, weights): (Vec<_>, Vec<_>) =
        (random(rows.len() * rank, block as u64), (0..rank).map(weight).collect());
    vectors
        .chunks(rows.len())
        .zip(&weights)
        .for_each(|(v, &weight)| oracle.add_outer_product(&rows, v, weight));
    (vectors, weights)
}

#[test]
fn updates_at_every_block_add_up() {
    let larger = [shape(40, 9, 0, false), shape(700, 2, 0, false), shape(3, 140, 5, false)];
    for shape in assorted_shapes().into_iter().chain(larger) {
        let (before, x) = (Oracle::new(&shape, 1), random(shape.n(), 2));
        let mut after = before.clone();
        let changes: Vec<_> =
            (0..shape.block_count()).map(|block| change(&mut after, block)).collect();
        let (b, log_det) = (after.multiply(&x), after.log_det());
        for method in methods(&shape) {
            let (mut double, mut found) = (factored(&before, method, 3), b.clone());
            let mut single = Factor::new(&shape, method, &Options::default().threads(1)).unwrap();
            single.refactor(before.single().blocks()).unwrap();
            let narrow =
                |values: &[f64]| values.iter().map(|&value| value as f32).collect::<Vec<_>>();
            for (block, (vectors, weights)) in changes.iter().enumerate() {
                double.update(block, vectors, weights).unwrap();
                single.update(block, &narrow(vectors), &narrow(weights)).unwrap();
            }
            double.solve_in_place(&mut found).unwrap();
            assert_close(&found, &x, 1e-11, (&shape, method));
            assert_close(&[double.log_det().unwrap()], &[log_det], 1e-12, (&shape, method));
            assert_close(&[single.log_det().unwrap()], &[log_det], 1e-4, (&shape, method));
        }
    }
}

#[test]
fn a_downdate_that_loses_definiteness_fails_and_a_refactorization_recovers() {
    let oracle = Oracle::new(&shape(20, 3, 0, false), 3);
    for (method, block) in
        methods(&oracle.shape).into_iter().flat_map(|m| (0..19).map(move |block| (m, block)))
    {
        let mut factor = factored(&oracle, method, 2);
        let outcome = factor.update(block, &[0.0, 0.0, 0.0, 0.0, 1.0, 0.0], &[-100.0]);
        assert!(
            matches!(outcome, Err(Error::NotPositiveDefinite { row, .. }) if row == 3 * block + 4),
            "{method} {outcome:?}"
        );
        assert!(matches!(factor.log_det(), Err(Error::NotFactored)));
        factor.refactor(oracle.arrays.blocks()).unwrap();
        // Only the whole change has to be definite, and nothing of the failed one may linger.
        let weights: Vec<_> = [-100.0; 5].into_iter().chain([100.0; 5]).collect();
        factor.update(block, &random(6, 4).repeat(10), &weights).unwrap();
        assert_close(&[factor.log_det().unwrap()], &[oracle.log_det()], 1e-12, method);
    }
}

#[test]
fn a_malformed_update_changes_nothing() {
    let oracle = Oracle::new(&shape(4, 1, 0, false), 5);
    for method in methods(&oracle.shape) {
        let mut factor = factored(&oracle, method, 1);
        assert_refused(factor.update(4, &[1.0], &[1.0]), "no block 4");
        assert_refused(factor.update(3, &[1.0; 2], &[1.0]), "vectors has length 2, but needs 1");
        assert_refused(factor.update(0, &[1.0, f64::NAN], &[1.0]), "vectors[1] is NaN");
        assert_refused(factor.update(0, &[1.0; 2], &[f64::INFINITY]), "weights[0] is inf");
        factor.update(0, &[], &[]).unwrap();
        assert_close(&[factor.log_det().unwrap()], &[oracle.log_det()], 1e-14, method);
    }
}
