//! The generators against their defining formulas, in dense algebra.

use tilechol::generate::{
    Hyperparameters, arrowhead, block_tridiagonal, dense, laplacian, paper_arrowhead, space_time,
};
use tilechol::{Error, Result, SymmetricMatrix};

fn to_dense(matrix: &SymmetricMatrix) -> Vec<Vec<f64>> {
    let mut dense = vec![vec![0.0; matrix.n()]; matrix.n()];
    for ((i, j), &value) in matrix.pattern().entries().zip(matrix.values()) {
        (dense[i][j], dense[j][i]) = (value, value);
    }
    dense
}

/// Gaussian elimination from the last row up meets only positive pivots.
fn is_positive_definite(mut a: Vec<Vec<f64>>) -> bool {
    let Some(last) = a.pop() else { return true };
    let k = a.len();
    for row in &mut a {
        let multiple = row[k] / last[k];
        row.iter_mut().zip(&last).for_each(|(value, above)| *value -= multiple * above);
    }
    last[k] > 0.0 && is_positive_definite(a)
}

fn field(correlation: f64, kappa: f64, precision: f64) -> Hyperparameters {
    let mut field = Hyperparameters::default();
    (field.correlation, field.kappa, field.precision) = (correlation, kappa, precision);
    field
}

#[test]
fn full_block_bands_have_exactly_their_blocks_and_arrow() {
    for (n, block, arrow) in [(0, 1, 0), (0, 3, 2), (1, 1, 0), (17, 4, 3), (5, usize::MAX, 1)] {
        let matrix = arrowhead(n, block, &[1.0, 0.0, 1.0], arrow, 1).unwrap();
        let lower = (0..n + arrow).flat_map(|j| (j..n + arrow).map(move |i| (i, j)));
        let expected = lower.filter(|&(i, j)| i >= n || [0, 2].contains(&(i / block - j / block)));
        assert!(matrix.pattern().entries().eq(expected));
    }
    assert_eq!(dense(9, 1).unwrap().values().len(), 45);
    assert_eq!(dense(0, 1).unwrap().n(), 0);
    assert_eq!(block_tridiagonal(5, 3, 1).unwrap().values().len(), 5 * 6 + 4 * 9);
}

#[test]
fn random_matrices_are_diagonally_dominant_by_one() {
    let a = to_dense(&arrowhead(90, 20, &[0.5, 0.1, 1e-320], 4, 3).unwrap());
    for (i, row) in a.iter().enumerate() {
        let off = row.iter().map(|value| value.abs()).sum::<f64>() - row[i].abs();
        assert!((row[i] - off - 1.0).abs() < 1e-12);
    }
}

#[test]
fn the_seed_alone_decides_the_matrix() {
    let band = |seed| arrowhead(50, 10, &[0.5, 0.2], 2, seed).unwrap();
    let effects = |seed| space_time(3, 2, 2, Hyperparameters::default(), seed).unwrap();
    assert!(band(1) == band(1) && band(1) != band(2));
    assert!(effects(1) == effects(1) && effects(1) != effects(2));
}

#[test]
fn the_papers_matrices_have_their_published_shape() {
    for (number, n, arrow, bandwidth, percent) in [
        (1, 10_010, 10, 100, 0.4083),
        (2, 10_010, 10, 200, 0.6051),
        (3, 10_010, 10, 300, 0.6434),
        (5, 10_200, 200, 200, 4.0325),
        (7, 100_010, 10, 1000, 0.1211),
        (19, 50_010, 10, 15_000, 0.3123),
    ] {
        let matrix = paper_arrowhead(number, 1).unwrap();
        assert_eq!(matrix.n(), n);
        let density = 100.0 * (2 * matrix.values().len() - n) as f64 / (n as f64).powi(2);
        assert!((density / percent - 1.0).abs() < 0.07, "{number}: {density}%");
        let band = matrix.pattern().entries().filter(|&(i, _)| i < n - arrow);
        let width = band.map(|(i, j)| i - j).max().unwrap();
        assert!(width < bandwidth && width > bandwidth * 9 / 10, "{number}: {width}");
    }
}

#[test]
fn the_laplacian_has_its_lowest_mode_in_closed_form() {
    for sides in [&[1][..], &[7], &[4, 5], &[3, 1, 4], &[4, 3, 5]] {
        let matrix = laplacian(sides).unwrap();
        let (mut mode, mut eigenvalue) = (vec![1.0], 0.0);
        for &side in sides {
            let angle = std::f64::consts::PI / (side + 1) as f64;
            let scaled = |k: usize| mode.iter().map(move |x| x * (k as f64 * angle).sin());
            mode = (1..=side).flat_map(scaled).collect();
            eigenvalue += 2.0 - 2.0 * angle.cos();
        }
        let mut image = vec![0.0; matrix.n()];
        matrix.multiply(&mode, &mut image).unwrap();
        assert!(image.iter().zip(&mode).all(|(y, x)| (y - eigenvalue * x).abs() < 1e-13));
    }
}

#[test]
fn space_time_is_the_kronecker_product_with_its_fixed_effects() {
    let (rho, kappa, tau) = (-0.6, 0.7, 2.5);
    for (side, steps, effects) in [(1, 1, 0), (2, 2, 1), (5, 1, 2), (5, 4, 3)] {
        let q = to_dense(&space_time(side, steps, effects, field(rho, kappa, tau), 1).unwrap());
        let (nodes, n) = (side * side, side * side * steps);
        let mut k = to_dense(&laplacian(&[side, side]).unwrap());
        (0..nodes).for_each(|i| k[i][i] += kappa * kappa);
        // The innovations of a stationary AR(1) process, whose Gram matrix is its precision.
        let innovation = |t: usize, s: usize| match (t, s) {
            (0, 0) => (1.0 - rho * rho).sqrt(),
            _ => f64::from(t == s) - rho * f64::from(t == s + 1),
        };
        let time = |a, b| (0..steps).map(|t| innovation(t, a) * innovation(t, b)).sum::<f64>();
        let space = |a: usize, b: usize| (0..nodes).map(|c| k[a][c] * k[c][b]).sum::<f64>();
        for (i, j) in (0..q.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let expected = if i < n {
                tau * time(i / nodes, j / nodes) * space(i % nodes, j % nodes) + f64::from(i == j)
            } else if j >= n {
                (0..n).map(|c| q[i][c] * q[j][c]).sum::<f64>() + 1e-3 * f64::from(i == j)
            } else {
                continue;
            };
            assert!((q[i][j] - expected).abs() < 1e-12, "({i}, {j})");
        }
        assert!(is_positive_definite(q));
    }
}

#[test]
fn hyperparameters_never_change_the_pattern() {
    let [a, b] = [field(0.0, 0.0, 1.0), field(0.9, 2.0, 3.0)].map(|h| space_time(4, 3, 2, h, 1));
    assert!(a.unwrap().pattern() == b.unwrap().pattern());
}

#[test]
fn bad_arguments_are_named() {
    let refused = |result: Result<SymmetricMatrix>, cause: &str| match result {
        Err(Error::InvalidOption(message)) => assert!(message.contains(cause), "{message}"),
        other => panic!("{cause}: {other:?}"),
    };
    refused(paper_arrowhead(0, 1), "1 to 20");
    refused(paper_arrowhead(21, 1), "1 to 20");
    refused(arrowhead(5, 0, &[1.0], 0, 1), "block size");
    refused(arrowhead(5, 1, &[1.0, f64::NAN], 0, 1), "diagonal 1");
    refused(arrowhead(5, 1, &[1.5], 0, 1), "diagonal 0");
    refused(arrowhead(5, 1, &[1.0], usize::MAX, 1), "limit");
    refused(block_tridiagonal(usize::MAX, 2, 1), "limit");
    refused(laplacian(&[]), "sides");
    refused(laplacian(&[3, 0]), "sides");
    refused(laplacian(&[2000, 2000, 2000]), "2000 × 2000 × 2000");
    refused(space_time(0, 1, 0, Hyperparameters::default(), 1), "side");
    refused(space_time(usize::MAX, 1, 0, Hyperparameters::default(), 1), "limit");
    refused(space_time(2, 2, 0, field(1.0, 1.0, 1.0), 1), "correlation");
    refused(space_time(2, 2, 0, field(0.5, f64::NAN, 1.0), 1), "kappa");
    refused(space_time(2, 2, 0, field(0.5, 1.0, 0.0), 1), "precision");
    refused(space_time(2, 2, 0, field(0.5, 1e100, 1.0), 1), "overflows");
}

#[test]
fn a_matrix_too_large_for_memory_is_an_error() {
    let huge = 2_000_000_000;
    for result in [dense(huge, 1), space_time(1, 1, huge, Hyperparameters::default(), 1)] {
        assert!(matches!(result, Err(Error::OutOfMemory { .. })));
    }
}
