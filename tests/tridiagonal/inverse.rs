//! Selected inverses and samples, by every method.

use crate::methods::{assorted_shapes, factored, methods};
use crate::oracle::*;
use crate::update::touched_rows;
use tilechol::Options;
use tilechol::tridiagonal::{Blocks, Factor};

#[test]
fn the_selected_inverse_of_a_shifted_and_updated_factor_matches_the_dense_one() {
    let larger = [
        shape(40, 6, 0, false),
        shape(400, 1, 0, false),
        shape(2, 135, 3, true),
        shape(1, 135, 0, true),
    ];
    for shape in assorted_shapes().into_iter().chain(larger) {
        let (before, block) = (Oracle::new(&shape, 1), shape.block_count() / 3);
        let (mut after, rows) = (before.clone(), touched_rows(&shape, block));
        let v = random(rows.len(), 2);
        after.add_outer_product(&rows, &v, 2.0);
        (0..shape.n()).for_each(|row| after.add_outer_product(&[row], &[1.0], 0.5));
        let dense = after.inverse();
        let expected: Vec<_> = positions(&shape).into_iter().map(|(_, i, j)| dense[i][j]).collect();
        let diagonal: Vec<_> = (0..shape.n()).map(|i| dense[i][i]).collect();
        for (method, threads) in methods(&shape).into_iter().flat_map(|m| [(m, 1), (m, 4)]) {
            let mut factor =
                Factor::new(&shape, method, &Options::default().threads(threads).shift(0.5))
                    .unwrap();
            factor.refactor(before.arrays.blocks()).unwrap();
            factor.update(block, &v, &[2.0]).unwrap();
            let inverse = factor.selected_inverse().unwrap();
            let blocks = inverse.blocks();
            let found = [blocks.diagonal(), blocks.below(), blocks.arrow(), blocks.tip()].concat();
            assert_close(&found, &expected, 1e-13, (&shape, method));
            assert_close(&inverse.diagonal(), &diagonal, 1e-13, (&shape, method));
        }
    }
}

/// With several chunks in each lane, and couplings that do not die out.
#[test]
fn the_inverse_of_a_second_difference_has_its_closed_form() {
    const COUNT: usize = 3001;
    let oracle = Oracle::of(
        &shape(COUNT, 1, 0, false),
        Arrays([vec![2.0; COUNT], vec![-1.0; COUNT - 1], vec![], vec![]]),
    );
    let band = |below: usize| {
        (0..COUNT - below)
            .map(|k| ((k + 1) * (COUNT - k - below)) as f64 / (COUNT + 1) as f64)
            .collect::<Vec<_>>()
    };
    for method in methods(&oracle.shape) {
        let inverse = factored(&oracle, method, 4).selected_inverse().unwrap();
        assert_close(&inverse.diagonal(), &band(0), 1e-8, method);
        assert_close(inverse.blocks().below(), &band(1), 1e-8, method);
    }
}

#[test]
fn samples_have_the_inverse_as_their_covariance() {
    const COUNT: usize = 20_000;
    for shape in [shape(11, 1, 0, false), shape(3, 2, 1, true)] {
        let (oracle, order) = (Oracle::new(&shape, 3), shape.n());
        let inverse = oracle.inverse();
        for method in methods(&shape) {
            let factor = factored(&oracle, method, 2);
            let samples = factor.sample(COUNT, 4).unwrap();
            assert_eq!(samples, factor.sample(COUNT, 4).unwrap());
            assert_ne!(samples[..order], factor.sample(1, 5).unwrap());
            for (i, j) in (0..order).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                let found = samples.chunks(order).map(|x| x[i] * x[j]).sum::<f64>() / COUNT as f64;
                let deviation =
                    ((inverse[i][i] * inverse[j][j] + inverse[i][j].powi(2)) / COUNT as f64).sqrt();
                assert!((found - inverse[i][j]).abs() < 5.0 * deviation, "{method} ({i}, {j})");
            }
        }
    }
}

/// The identity's samples are the normal numbers z, and x = L⁻ᵀz has xᵀAx′ = zᵀz′.
#[test]
fn samples_keep_the_inner_products_of_their_normal_numbers() {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for (count, n) in [(1, 2), (3, 3), (13, 2), (64, 3), (203, 2)] {
        let (shape, order) = (shape(count, n, 0, false), count * n);
        let oracle = Oracle::new(&shape, 5);
        let zeros = vec![0.0; count * n * n];
        for (method, threads) in methods(&shape).into_iter().flat_map(|m| [(m, 1), (m, 4)]) {
            let options = Options::default().threads(threads).shift(1.0);
            let mut identity = Factor::new(&shape, method, &options).unwrap();
            identity.refactor(Blocks::new(&zeros, &zeros[n * n..])).unwrap();
            let z = identity.sample(3, 6).unwrap();
            let x = factored(&oracle, method, threads).sample(3, 6).unwrap();
            let image = oracle.multiply(&x[..order]);
            let found: Vec<_> = x.chunks(order).map(|x| dot(x, &image)).collect();
            let expected: Vec<_> = z.chunks(order).map(|other| dot(other, &z[..order])).collect();
            assert_close(&found, &expected, 1e-12, (&shape, method, threads));
        }
    }
}

#[test]
fn there_is_no_inverse_or_sample_without_a_factor_or_the_memory() {
    let shape = shape(2, 1, 0, false);
    for method in methods(&shape) {
        let mut factor = Factor::<f32>::new(&shape, method, &Options::default()).unwrap();
        assert_refused(factor.selected_inverse(), "refactor");
        assert_refused(factor.sample(1, 0), "refactor");
        factor.refactor(Blocks::new(&[4.0; 2], &[0.0])).unwrap();
        assert_refused(factor.sample(usize::MAX, 0), "not enough memory");
        assert_eq!(factor.selected_inverse().unwrap().diagonal(), [0.25; 2]);
    }
}
