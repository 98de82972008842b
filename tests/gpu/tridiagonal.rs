//! The multi-stage factor as CUDA graphs.

use crate::common::*;
use crate::faults::fail_everywhere;
use crate::mock::*;
use tilechol::tridiagonal::{Batch, BlockMatrix, Blocks, Factor, Method, Shape};
use tilechol::{Error, Options, generate};

/// A matrix's shape, its two arrays of blocks and its dense factor.
fn chain(count: usize, size: usize) -> (Shape, [Vec<f64>; 2], DenseFactor) {
    let (shape, matrix) = (
        Shape::uniform(count, size).unwrap(),
        generate::block_tridiagonal(count, size, 1).unwrap(),
    );
    let owned = BlockMatrix::<f64>::from_sparse(&matrix, &shape).unwrap();
    let mut arrays = [owned.blocks().diagonal().to_vec(), owned.blocks().below().to_vec()];
    if size > 1 {
        // An upper triangle does not count.
        arrays[0][size] = f64::NAN;
    }
    (shape, arrays, DenseFactor::new(&matrix))
}

gpu_test! { fn chains_of_every_length_match_dense_cholesky() {
    for (count, size) in (1..=20).chain([31, 32, 33]).zip([3, 1, 8, 5].into_iter().cycle()).chain([(6, 32), (7, 33)]) {
        set("seed", count as u64);
        let (shape, arrays, dense) = chain(count, size);
        let rhs = random_vector(2 * shape.n(), 1);
        let (mut x, expected) = (rhs.clone(), dense.solve(&rhs));
        let mut factor = Factor::new(&shape, Method::Auto, &gpu()).unwrap();
        assert_eq!(factor.method(), Method::MultiStage);
        factor.refactor(Blocks::new(&arrays[0], &arrays[1])).unwrap();
        factor.refactor_and_solve(Blocks::new(&arrays[0], &arrays[1]), &mut x).unwrap();
        assert_close(&x, &expected, 1e-12, &shape);
        assert_close(&[factor.log_det().unwrap()], &[dense.log_det()], 1e-13, &shape);

        let narrow = |values: &Vec<f64>| values.iter().map(|&v| v as f32).collect::<Vec<_>>();
        let [diagonal, below, mut x] = [&arrays[0], &arrays[1], &rhs].map(narrow);
        let mut factor = Factor::new(&shape, Method::MultiStage, &gpu()).unwrap();
        factor.refactor_and_solve(Blocks::new(&diagonal, &below), &mut x).unwrap();
        assert_close(&x.into_iter().map(f64::from).collect::<Vec<_>>(), &expected, 1e-5, &shape);
    }
}}

gpu_test! { fn shifts_updates_and_errors_match_the_processor() {
    let (shape, [diagonal, below], _) = chain(11, 3);
    let [(x, errors), (expected, expected_errors)] = [gpu(), Options::default()].map(|options| {
        let mut factor = Factor::new(&shape, Method::MultiStage, &options.shift(0.5)).unwrap();
        let mut errors = Vec::new();
        for (block, value) in (0..11).map(|block| (block, -9.0)).chain([(4, f64::NAN)]) {
            let mut spoilt = diagonal.clone();
            (spoilt[block * 9 + 4], spoilt[6 * 9 + 8]) = (value, -9.0);
            errors.push(factor.refactor(Blocks::new(&spoilt, &below)).unwrap_err().to_string());
        }
        factor.refactor(Blocks::new(&diagonal, &below)).unwrap();
        factor.update(4, &random_vector(12, 2), &[2.0, -0.1]).unwrap();
        factor.update(10, &random_vector(3, 3), &[1.0]).unwrap();
        let mut x = random_vector(33, 4);
        factor.solve_in_place(&mut x).unwrap();
        errors.push(factor.update(10, &[1.0; 3], &[-1e3]).unwrap_err().to_string());
        (x, errors)
    });
    assert_close(&x, &expected, 1e-12, &"the updated factor");
    assert_eq!(errors, expected_errors);
}}

gpu_test! { fn what_a_device_cannot_do_is_refused() {
    let shape = Shape::uniform(4, 2).unwrap();
    let mut factor = Factor::new(&shape, Method::Auto, &gpu()).unwrap();
    factor.refactor(Blocks::new(&[1.0, 0.0, 0.0, 1.0].repeat(4), &[0.0_f64; 12])).unwrap();
    let refusals = [
        factor.selected_inverse().map(drop),
        Factor::<f64>::new(&shape, Method::Lanes, &gpu()).map(drop),
        Factor::<f64>::new(&shape.clone().with_periodic_coupling(), Method::Auto, &gpu()).map(drop),
        Batch::<f64>::new(&shape, 2, &gpu()).map(drop),
    ];
    assert!(refusals.iter().all(|outcome| matches!(outcome, Err(Error::InvalidOption(_)))));
    let huge = Factor::<f64>::new(&Shape::uniform(1 << 20, 1000).unwrap(), Method::Auto, &gpu());
    assert!(matches!(huge, Err(Error::OutOfMemory { available: Some(_), .. })));
}}

gpu_test! { steering fn a_level_is_one_kernel_or_one_set_of_calls_and_a_replay_makes_none() {
    for (size, name) in [(2, "kernels.cyclic_factor"), (33, "calls.cusolverDnDpotrfBatched")] {
        let (shape, [diagonal, below], _) = chain(8, size);
        let mut factor = Factor::new(&shape, Method::Auto, &gpu()).unwrap();
        // Four levels, each run once and recorded once.
        assert_eq!(count(name), 2 * 4);
        let mut x = vec![1.0; 8 * size];
        let work = || factor.refactor_and_solve(Blocks::new(&diagonal, &below), &mut x).unwrap();
        assert_eq!((growth("launches", work), count(name)), (2, 2 * 4));
    }
}}

gpu_test! { steering fn a_failure_anywhere_leaks_nothing() {
    let (shape, [diagonal, below], _) = chain(5, 2);
    fail_everywhere(|| {
        let (mut factor, mut x) = (Factor::new(&shape, Method::Auto, &gpu())?, vec![1.0; 10]);
        factor.refactor_and_solve(Blocks::new(&diagonal, &below), &mut x).map(|()| x)
    });
}}
