//! Results agree with dense algebra and with the processor, however the streams interleave.

use crate::common::*;
use crate::mock::*;
use tilechol::{Analysis, Factor, Ordering, Precision, SymmetricMatrix, Triangle, generate};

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
                let options = gpu().threads(streams).precision(precision);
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

gpu_test! { steering fn long_sums_are_joined_by_geam_with_the_same_bits_in_any_order() {
    let matrix = generate::arrowhead(3200, 16, &[0.5], 32, 1).unwrap();
    let options = gpu().threads(8).tile_size(32).ordering(Ordering::Natural);
    let analysis = Analysis::new(matrix.pattern(), &options).unwrap();
    let mut results = Vec::new();
    for (seed, streams) in (0..POLICIES).zip([8, 1, 2, 3, 5, 8]) {
        set("seed", seed);
        let mut factor = Factor::new(&analysis.with_threads(streams).unwrap()).unwrap();
        let handles = ["live.cublas_handles", "live.cusolver_handles"].map(count);
        assert_eq!(handles, [streams as u64; 2]);
        assert!(growth("calls.cublasDgeam", || factor.refactor(matrix.values()).unwrap()) > 0);
        results.push(factor.lower().unwrap());
    }
    assert!(results.iter().all(|lower| *lower == results[0]));
    let mut host = twin(&analysis, &options);
    host.refactor(matrix.values()).unwrap();
    assert_close(&results[0].values, &host.lower().unwrap().values, 1e-13, &"the processor");
}}

gpu_test! { steering fn a_refactorization_allocates_nothing_and_reads_back_once() {
    let matrix = random_matrix(90, 1, |_, _| 0.2);
    let mut factor = factor(&matrix, &gpu().threads(4).tile_size(16)).unwrap();
    for (name, expected) in [("allocations", 0), ("calls.cuMemcpyDtoHAsync_v2", 1)] {
        assert_eq!(growth(name, || factor.refactor(matrix.values()).unwrap()), expected, "{name}");
    }
}}
