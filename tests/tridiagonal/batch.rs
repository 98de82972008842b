//! A batch solves each of its systems, whatever happens to the others.

use crate::methods::assorted_shapes;
use crate::oracle::*;
use tilechol::tridiagonal::{Batch, Shape};
use tilechol::{Error, Options};

fn systems(shape: &Shape, count: usize) -> (Vec<Oracle>, Arrays<f64>) {
    let oracles: Vec<_> = (0..count).map(|seed| Oracle::new(shape, seed as u64)).collect();
    let arrays = std::array::from_fn(|k| {
        oracles.iter().flat_map(|oracle| oracle.arrays.0[k].clone()).collect()
    });
    (oracles, Arrays(arrays))
}

fn products(oracles: &[Oracle], x: &[f64], order: usize) -> Vec<f64> {
    oracles.iter().zip(x.chunks(order)).flat_map(|(oracle, x)| oracle.multiply(x)).collect()
}

#[test]
fn every_system_matches_dense_algebra() {
    for shape in assorted_shapes().into_iter().chain((1..18).map(|size| shape(4, size, 0, false))) {
        for (count, threads) in [(0, 2), (1, 1), (7, 1), (16, 2), (37, 3)] {
            let ((oracles, arrays), x) = (systems(&shape, count), random(count * shape.n(), 1));
            let mut batch =
                Batch::new(&shape, count, &Options::default().threads(threads)).unwrap();
            let mut found = products(&oracles, &x, shape.n());
            batch.refactor(arrays.blocks()).unwrap();
            batch.solve_in_place(&mut found).unwrap();
            assert_close(&found, &x, 1e-12, (&shape, count));
            for (system, oracle) in oracles.iter().enumerate() {
                assert_close(&[batch.log_det(system).unwrap()], &[oracle.log_det()], 1e-12, &shape);
            }
        }
    }
}

#[test]
fn a_failed_system_spares_the_others() {
    for periodic in [false, true] {
        let shape = shape(5, 2, 0, periodic);
        let ((oracles, mut arrays), mut x) = (systems(&shape, 20), random(200, 2));
        let mut batch = Batch::new(&shape, 20, &Options::default().threads(2)).unwrap();
        let mut found = products(&oracles, &x, 10);
        assert!(matches!(batch.solve_in_place(&mut found), Err(Error::NotFactored)));
        assert!(matches!(batch.log_det(0), Err(Error::NotFactored)));
        let good = arrays.clone();
        (arrays.0[0][9 * 20 + 7], arrays.0[0][11 * 20]) = (-1.0, f64::NAN);
        assert_refused(batch.refactor(arrays.blocks()), "row 93 ");
        assert_refused(batch.log_det(11), "row 110 ");
        assert_refused(batch.log_det(20), "no system 20");
        assert_refused(batch.solve_in_place(&mut found[1..]), "rhs has length 199");
        for rows in [90..100, 110..120] {
            x[rows.clone()].copy_from_slice(&found[rows]);
        }
        assert_refused(batch.solve_in_place(&mut found), "row 93 ");
        assert_close(&found, &x, 1e-12, periodic);
        arrays.0[0][9 * 20 + 7] = 50.0;
        assert_refused(batch.refactor(arrays.blocks()), "diagonal[220] is NaN");
        batch.refactor(good.blocks()).unwrap();
        batch.solve_in_place(&mut found).unwrap();
    }
}

#[test]
fn a_failed_pivot_is_named_at_every_block_size() {
    for n in [2, 4, 8, 16, 33] {
        let shape = shape(12, n, 0, false);
        let (_, mut arrays) = systems(&shape, 32);
        let mut batch = Batch::new(&shape, 32, &Options::default().threads(1)).unwrap();
        // The second diagonal entry of block 7 of system 21.
        arrays.0[0][(21 * 12 + 7) * n * n + n + 1] = -1.0;
        assert_refused(batch.refactor(arrays.blocks()), &format!("row {} ", (21 * 12 + 7) * n + 1));
        assert!((0..32).all(|system| batch.log_det(system).is_ok() == (system != 21)));
    }
}
