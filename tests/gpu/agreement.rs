//! Results agree with dense algebra and with the processor, however the streams interleave.

use crate::common::*;
use crate::mock::*;
use tilechol::{
    Analysis, Factor, Options, Ordering, Precision, SymmetricMatrix, Triangle, generate,
};

type Solve = fn(&Factor, &mut [f64]) -> tilechol::Result<()>;

gpu_test! { fn every_matrix_matches_dense_cholesky_on_one_to_eight_streams() {
    let mut seed = 0;
    for (name, matrix) in small_matrices() {
        let (n, dense) = (matrix.n(), DenseFactor::new(&matrix));
        let rhs = random_vector(3 * n, 1);
        let expected = dense.solve(&rhs);
        for streams in 1..=8 {
            for (precision, tolerance) in [(Precision::F64, 1e-12), (Precision::F32, 1e-5)] {
                // Five sizes, seven orderings and the six policies come round at different times.
                seed += 1;
                set("seed", seed as u64 / 2);
                let options = gpu().threads(streams).precision(precision).tiles(TILES[streams % 2]);
                let options = options.tile_size([11, 16, 24, 43, 600][seed % 5]);
                let options = options.ordering(orderings(n).swap_remove(1 + seed % 7));
                let (factor, case) = (factor(&matrix, &options).unwrap(), (name, &options));
                let mut x = rhs.clone();
                factor.solve_in_place(&mut x[..n]).unwrap();
                factor.solve_in_place(&mut x[n..]).unwrap();
                assert_close(&x, &expected, tolerance, &case);
                let log_det = factor.log_det().unwrap();
                assert_close(&[log_det], &[dense.log_det()], tolerance / 10.0, &case);
            }
        }
    }
}}

gpu_test! { fn the_export_and_half_solves_match_the_processor_with_a_shift() {
    for ((name, matrix), seed) in small_matrices().into_iter().zip(0..) {
        set("seed", seed);
        let (precision, tolerance) =
            [(Precision::F64, 1e-13), (Precision::F32, 1e-5)][seed as usize % 2];
        let options = gpu().threads(3).tile_size(19).precision(precision);
        let options = options.tiles(TILES[seed as usize / 2 % 2]);
        let mut device = factor(&matrix, &options).unwrap();
        let mut host = twin(device.analysis(), &options);
        let results = [&mut device, &mut host].map(|factor| {
            factor.refactor_shifted(matrix.values(), 0.75).unwrap();
            let halves = [Factor::solve_l_in_place as Solve, Factor::solve_lt_in_place].map(|solve| {
                let mut x = random_vector(2 * matrix.n(), 2);
                solve(factor, &mut x).map(|()| x).unwrap()
            });
            (factor.lower().unwrap(), halves.concat())
        });
        let [(lower, x), (expected, expected_x)] = results;
        assert_eq!((lower.col_ptr, lower.row_idx), (expected.col_ptr, expected.row_idx), "{name}");
        assert_close(&lower.values, &expected.values, tolerance, &name);
        assert_close(&x, &expected_x, tolerance, &name);
    }
}}

gpu_test! { fn values_count_in_the_callers_order() {
    let matrix = random_matrix(60, 6, |_, _| 1.0);
    let lower: Vec<_> =
        matrix.pattern().entries().zip(matrix.values()).map(|((i, j), &v)| (i, j, v)).collect();
    let mut by_rows = lower.clone();
    by_rows.sort_by_key(|&(i, j, _)| (i, j));
    let backward = lower.iter().rev().copied().collect();
    let halves = lower.iter().chain(&lower).map(|&(i, j, v)| (i, j, v / 2.0)).collect();
    for entries in [by_rows, backward, halves] {
        let (rows, cols, values): (Vec<_>, Vec<_>, Vec<_>) = entries.into_iter().collect();
        let given = SymmetricMatrix::from_triplets(60, &rows, &cols, &values, Triangle::Lower);
        for ordering in [Ordering::Natural, Ordering::Given((0..60).rev().collect())] {
            let options = gpu().tile_size(25).ordering(ordering);
            let log_det = factor(given.as_ref().unwrap(), &options).unwrap().log_det().unwrap();
            assert_close(&[log_det], &[DenseFactor::new(&matrix).log_det()], 1e-14, &options);
        }
    }
}}

gpu_test! { fn many_threads_solve_many_columns_with_one_factor() {
    let matrix = random_matrix(50, 5, |_, _| 0.1);
    let (factor, dense) = (factor(&matrix, &gpu().tile_size(16)).unwrap(), DenseFactor::new(&matrix));
    let solve = |count: usize| {
        let mut x = random_vector(50 * count, 3);
        let expected = dense.solve(&x);
        factor.solve_in_place(&mut x).unwrap();
        assert_close(&x, &expected, 1e-12, &count);
    };
    std::thread::scope(|scope| drop([0, 1, 64, 65, 130].map(|k| scope.spawn(move || solve(k)))));
}}

gpu_test! { steering fn long_sums_have_the_same_bits_in_any_order() {
    let matrix = generate::arrowhead(1200, 2, &[1.0], 5, 1).unwrap();
    let analysis = Analysis::new(matrix.pattern(), &gpu()).unwrap();
    let results = Vec::from_iter((0..POLICIES).map(|seed| {
        set("seed", seed);
        let (factor, mut x) = (analysis.factor(matrix.values()).unwrap(), vec![1.0; matrix.n()]);
        factor.solve_in_place(&mut x).map(|()| x).unwrap()
    }));
    assert!(count("kernels.add_sums") > 0 && count("kernels.forward_sums") > 0);
    assert!(results.iter().all(|x| *x == results[0]));
    assert_matches_processor(&matrix, &gpu(), 1e-12);
}}

/// Compares the log-determinant, a solution and the inverse on the pattern.
fn assert_matches_processor(matrix: &SymmetricMatrix, options: &Options, tolerance: f64) {
    let [got, expected] = [options, &Options::default()].map(|options| {
        let (factor, mut x) = (factor(matrix, options).unwrap(), random_vector(matrix.n(), 1));
        factor.solve_in_place(&mut x).unwrap();
        [
            vec![factor.log_det().unwrap()],
            x,
            factor.selected_inverse().unwrap().on_pattern().unwrap(),
        ]
    });
    for (part, (got, expected)) in got.iter().zip(&expected).enumerate() {
        assert_close(got, expected, tolerance, &part);
    }
}

gpu_test! { steering fn large_panels_and_small_ones_work_together() {
    // A wide leaf that meets two rows in three of a dense top, beside many tiny leaves.
    let matrix = random_matrix(1300, 1, |i, j| match j {
        0..130 => f64::from(i < 130 || (i >= 230 && i % 3 > 0)),
        130..230 => 0.01 * f64::from(i >= 230),
        _ => 1.0,
    });
    set("seed", 5);
    assert_matches_processor(&matrix, &gpu().threads(3).ordering(Ordering::Natural), 1e-12);
    let used = ["scatter_product", "gather_inverse", "update_tiles", "factor_strips"];
    assert_eq!(used.map(|name| count(&format!("kernels.{name}")) > 0), [true; 4]);
}}

#[test]
#[ignore = "reads ../shared/data/field, and takes minutes"]
fn the_field_set_matches_the_processor() {
    run("gpu::agreement::the_field_set_matches_the_processor", wants_hardware(), || {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/data/field");
        let files = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
        let files = Vec::from_iter(files.filter(|path| path.extension().unwrap() == "gz"));
        assert!(!files.is_empty());
        for path in files {
            eprintln!("{}", path.display());
            assert_matches_processor(
                &tilechol::io::read_matrix(&path).unwrap().value,
                &gpu(),
                1e-7,
            );
        }
    });
}
