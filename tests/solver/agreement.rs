//! Results agree with dense algebra, and with each other to the bit.

use crate::common::*;
use tilechol::{
    Analysis, Gaussian, Options, Ordering, Precision, SymmetricMatrix, Tiles, Triangle, generate,
};

const WORKERS: [usize; 5] = [1, 2, 3, 8, 32];

#[test]
fn every_layout_matches_dense_cholesky_on_any_workers() {
    for (name, matrix) in small_matrices() {
        let (n, dense) = (matrix.n(), DenseFactor::new(&matrix));
        let rhs = random_vector(3 * n, 1);
        let expected = dense.solve(&rhs);
        for options in layouts(n) {
            for threads in WORKERS {
                let options = options.clone().threads(threads);
                let factor = Analysis::new(matrix.pattern(), &options)
                    .unwrap()
                    .factor(matrix.values())
                    .unwrap();
                let (case, mut x) = ((name, &options), rhs.clone());
                factor.solve_in_place(&mut x[..n]).unwrap();
                factor.solve_in_place(&mut x[n..]).unwrap();
                assert_close(&x, &expected, 1e-12, &case);
                assert_close(&[factor.log_det().unwrap()], &[dense.log_det()], 1e-13, &case);
            }
        }
    }
}

/// Large enough for shared panels, partial sums and parallel solves.
fn larger_matrices() -> Vec<SymmetricMatrix> {
    vec![
        generate::laplacian(&[16, 15, 14]).unwrap(),
        generate::arrowhead(3000, 60, &[0.2, 0.1], 70, 1).unwrap(),
        generate::arrowhead(9000, 6, &[0.5], 6, 2).unwrap(),
        generate::dense(700, 3).unwrap(),
    ]
}

#[test]
fn one_analysis_gives_the_same_bits_on_any_workers() {
    let base = Options::default().threads(3);
    let variants = [
        base.clone(),
        base.clone().threads(32).ordering(tilechol::Ordering::Amd).tile_size(40).helping(false),
        base.clone().tiles(Tiles::Uniform).tile_size(48),
        base.clone().reuse(1),
        base.tree_reduction(false),
    ];
    for matrix in larger_matrices() {
        let (n, rhs) = (matrix.n(), random_vector(10 * matrix.n(), 2));
        for options in &variants {
            let analysis = Analysis::new(matrix.pattern(), options).unwrap();
            let results = WORKERS.map(|threads| {
                let factor =
                    analysis.with_threads(threads).unwrap().factor(matrix.values()).unwrap();
                let mut x = rhs.clone();
                factor.solve_in_place(&mut x[..n]).unwrap();
                factor.solve_in_place(&mut x[n..]).unwrap();
                (factor.log_det().unwrap(), x, factor.lower().unwrap())
            });
            assert!(results.iter().all(|result| *result == results[0]), "n = {n}, {options:?}");
            for (x, b) in results[0].1.chunks(n).zip(rhs.chunks(n)).step_by(9) {
                assert!(matrix.residual(0.0, x, b).unwrap() < 1e-14, "n = {n}, {options:?}");
            }
        }
    }
}

#[test]
fn separate_analyses_that_plan_for_one_number_of_workers_give_the_same_bits() {
    for matrix in larger_matrices() {
        let results = [1, 2, 5].map(|threads| {
            let options = Options::default().threads(threads).plan_for(16);
            let analysis = Analysis::new(matrix.pattern(), &options).unwrap();
            let factor = analysis.factor(matrix.values()).unwrap();
            let samples = Gaussian::new(&factor).unwrap().sample(3, 7).unwrap();
            let variances = factor.selected_inverse().unwrap().diagonal().unwrap();
            (factor.log_det().unwrap(), samples, variances)
        });
        assert!(results.iter().all(|result| *result == results[0]), "n = {}", matrix.n());
    }
}

#[test]
fn any_number_of_right_hand_sides_is_solved() {
    let matrix = random_matrix(90, 5, |_, _| 0.1);
    let dense = DenseFactor::new(&matrix);
    let factor = Analysis::new(matrix.pattern(), &Options::default())
        .unwrap()
        .factor(matrix.values())
        .unwrap();
    for count in (0..=35).chain([64, 65, 1]) {
        let mut x = random_vector(90 * count, 3);
        let expected = dense.solve(&x);
        factor.solve_in_place(&mut x).unwrap();
        assert_close(&x, &expected, 1e-12, &count);
    }
}

#[test]
fn exported_factor_and_half_solves_are_those_of_the_permuted_matrix() {
    for (name, matrix) in small_matrices() {
        for options in layouts(matrix.n()).into_iter().step_by(5) {
            let (n, analysis) = (matrix.n(), Analysis::new(matrix.pattern(), &options).unwrap());
            let (factor, order) =
                (analysis.factor(matrix.values()).unwrap(), analysis.permutation());
            let mut position = vec![0; n];
            order.iter().enumerate().for_each(|(new, &old)| position[old] = new);
            let DenseFactor(dense) = DenseFactor::new(&renamed(&matrix, &position));
            let entries = (0..n)
                .flat_map(|j| (j..n).map(move |i| (i, j)))
                .filter(|&(i, j)| dense[i][j] != 0.0);
            let (rows, values): (Vec<_>, Vec<_>) = entries.map(|(i, j)| (i, dense[i][j])).unzip();
            let (lower, case) = (factor.lower().unwrap(), (name, &options));
            assert_eq!(lower.row_idx, rows, "{case:?}");
            assert_eq!(
                (lower.col_ptr[n], analysis.nnz_l() as usize),
                (rows.len(), rows.len()),
                "{case:?}"
            );
            assert_close(&lower.values, &values, 1e-13, &case);

            let x = random_vector(n, 4);
            let (mut lx, mut ltx) = (vec![0.0; n], vec![0.0; n]);
            for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                lx[order[i]] += dense[i][j] * x[order[j]];
                ltx[order[j]] += dense[i][j] * x[order[i]];
            }
            factor.solve_l_in_place(&mut lx).unwrap();
            factor.solve_lt_in_place(&mut ltx).unwrap();
            assert_close(&[lx, ltx].concat(), &[x.clone(), x].concat(), 1e-12, &case);
        }
    }
}

#[test]
fn single_precision_gives_about_seven_digits() {
    for (name, matrix) in small_matrices() {
        let (dense, rhs) = (DenseFactor::new(&matrix), random_vector(20 * matrix.n(), 5));
        let expected = dense.solve(&rhs);
        for options in layouts(matrix.n()).into_iter().step_by(7) {
            let options = options.precision(Precision::F32);
            let factor =
                Analysis::new(matrix.pattern(), &options).unwrap().factor(matrix.values()).unwrap();
            let mut x = rhs.clone();
            factor.solve_in_place(&mut x[..matrix.n()]).unwrap();
            factor.solve_in_place(&mut x[matrix.n()..]).unwrap();
            assert_close(&x, &expected, 1e-5, &(name, &options));
            assert_close(&[factor.log_det().unwrap()], &[dense.log_det()], 1e-6, &(name, &options));
        }
    }
}

#[test]
fn a_shift_is_added_even_where_the_pattern_has_no_diagonal() {
    let matrix =
        SymmetricMatrix::from_triplets(2, &[1, 1], &[0, 1], &[1.0, 1.0], Triangle::Lower).unwrap();
    let options = Options::default().ordering(Ordering::Natural).shift(2.0);
    let mut factor =
        Analysis::new(matrix.pattern(), &options).unwrap().factor(matrix.values()).unwrap();
    assert_close(&[factor.log_det().unwrap()], &[5f64.ln()], 1e-15, &"the options' shift");
    factor.refactor_shifted(matrix.values(), 3.0).unwrap();
    assert_close(&[factor.log_det().unwrap()], &[11f64.ln()], 1e-15, &"the call's shift");
}

#[test]
fn values_count_in_the_callers_order_with_twins_and_duplicates() {
    let matrix = random_matrix(60, 6, |_, _| 0.4);
    let lower: Vec<_> =
        matrix.pattern().entries().zip(matrix.values()).map(|((i, j), &v)| (i, j, v)).collect();
    let upper: Vec<_> = lower.iter().rev().map(|&(i, j, v)| (j, i, v)).collect();
    let both = lower.iter().chain(upper.iter().filter(|(i, j, _)| i != j)).copied().collect();
    let halves = lower.iter().chain(&lower).map(|&(i, j, v)| (i, j, v / 2.0)).collect();
    for (entries, triangle) in
        [(upper, Triangle::Upper), (both, Triangle::Both), (halves, Triangle::Lower)]
    {
        let (rows, cols, values): (Vec<_>, Vec<_>, Vec<_>) = Vec::into_iter(entries).collect();
        let given = SymmetricMatrix::from_triplets(60, &rows, &cols, &values, triangle).unwrap();
        let factor =
            Analysis::new(given.pattern(), &Options::default()).unwrap().factor(&values).unwrap();
        assert_close(
            &[factor.log_det().unwrap()],
            &[DenseFactor::new(&matrix).log_det()],
            1e-14,
            &triangle,
        );
    }
}
