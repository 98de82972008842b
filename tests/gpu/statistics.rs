//! Selected inverses, samples, accuracy checks and batches on a device.

use crate::common::*;
use crate::mock::*;
use std::sync::Barrier;
use tilechol::batch::{Batch, Split, Team};
use tilechol::{Analysis, Error, Gaussian, Options, Precision};

gpu_test! { fn selected_inverses_match_dense_ones_on_one_to_eight_streams() {
    let mut seed = 0;
    for (name, matrix) in small_matrices() {
        let (n, dense) = (matrix.n(), DenseFactor::new(&matrix).inverse());
        let expected: Vec<_> = matrix.pattern().entries().map(|(i, j)| dense[i + j * n]).collect();
        for streams in 1..=8 {
            seed += 1;
            set("seed", seed as u64);
            let (precision, tolerance) =
                [(Precision::F64, 1e-12), (Precision::F32, 1e-5)][seed / 9 % 2];
            let options = gpu().threads(streams).precision(precision).tiles(TILES[streams % 2]);
            let options = options.tile_size([13, 16, 24, 43, 600][seed % 5]);
            let options = options.ordering(orderings(n).swap_remove(1 + seed % 7));
            let inverse = factor(&matrix, &options).unwrap().selected_inverse().unwrap();
            assert_close(&inverse.on_pattern().unwrap(), &expected, tolerance, &(name, &options));
        }
    }
}}

gpu_test! { fn samples_densities_and_accuracy_checks_match_the_processor() {
    let (matrix, options) = (random_matrix(70, 2, |_, _| 0.1), gpu().tile_size(16).shift(0.25));
    let device = factor(&matrix, &options).unwrap();
    let host = twin(device.analysis(), &options);
    let [got, expected] = [device, host].map(|mut factor| {
        factor.refactor(matrix.values()).unwrap();
        let (gaussian, mut x) = (Gaussian::new(&factor).unwrap(), random_vector(70, 1));
        let (pivot, density) = (factor.pivot_ratio().unwrap(), gaussian.log_density(&x).unwrap());
        let condition = factor.condition_estimate(matrix.values()).unwrap();
        factor.solve_refined(matrix.values(), &mut x).unwrap();
        let sample = gaussian.sample(2, 7).unwrap();
        [vec![pivot.ratio], vec![pivot.row as f64], vec![density], vec![condition], x, sample]
    });
    for (part, (got, expected)) in got.iter().zip(&expected).enumerate() {
        assert_close(got, expected, 1e-12, &part);
    }
}}

gpu_test! { fn an_inverse_that_overflows_is_refused() {
    let matrix = random_matrix(2, 1, |_, _| 1.0);
    // The second pivot is 10⁻¹², so the inverse begins with 10³¹².
    let entry = |(i, j): (usize, usize)| [1e-300, 1e-150, 1.0 + 1e-12][i + j];
    let values: Vec<_> = matrix.pattern().entries().map(entry).collect();
    let options = gpu().ordering(tilechol::Ordering::Natural);
    let factor = Analysis::new(matrix.pattern(), &options).unwrap().factor(&values).unwrap();
    let error = factor.selected_inverse().unwrap_err();
    assert!(matches!(&error, Error::InvalidInput(m) if m.contains("f64 in row 0")), "{error}");
}}

gpu_test! { steering fn an_inverse_that_does_not_fit_beside_the_factor_is_refused() {
    let factor = factor(&random_matrix(200, 1, |_, _| 1.0), &gpu().threads(1)).unwrap();
    set("memory", count("device_bytes") + 100_000);
    let outcome = factor.selected_inverse();
    assert!(matches!(outcome, Err(Error::OutOfMemory { available: Some(_), .. })), "{outcome:?}");
}}

gpu_test! { steering fn teams_on_two_devices_work_beside_one_on_the_processor() {
    set("devices", 2);
    let (matrix, options) = (random_matrix(60, 1, |_, _| 0.2), Options::default().tile_size(16));
    let (analysis, barrier) = (Analysis::new(matrix.pattern(), &options).unwrap(), Barrier::new(3));
    let teams = vec![Team::cuda(0), Team::cpu(1), Team::cuda(1)];
    let mut batch = Batch::new(&options, Split::Given(teams)).unwrap();
    let outcomes = batch.run(6, |job| {
        // Every team has a job at the same time.
        barrier.wait();
        let scale = 1.0 + job.index() as f64;
        let values: Vec<_> = matrix.values().iter().map(|value| scale * value).collect();
        Ok(job.factor(&analysis, &values)?.log_det()? - 60.0 * scale.ln())
    });
    let log_dets: Vec<_> = outcomes.unwrap().into_iter().map(Result::unwrap).collect();
    assert_close(&log_dets, &[DenseFactor::new(&matrix).log_det(); 6], 1e-13, &"a batch");
    assert_eq!(count("kernels.shift_diagonal"), 4, "one for each job on a device");
}}
