//! What an analysis finds without any values.

use crate::common::*;
use tilechol::{Analysis, Options, Ordering, Pattern, Tiles, Triangle, generate};

fn with_dense_first_column(n: usize) -> Pattern {
    let (rows, cols): (Vec<_>, Vec<_>) =
        (0..n).map(|i| (i, 0)).chain((1..n).map(|i| (i, i))).unzip();
    Pattern::from_triplets(n, &rows, &cols, Triangle::Lower).unwrap()
}

#[test]
fn counts_pass_32_bits_without_the_factor_being_allocated() {
    let options = Options::default().ordering(Ordering::Natural);
    let analysis = Analysis::new(&with_dense_first_column(70_000), &options).unwrap();
    assert_eq!(analysis.nnz_l(), 2_450_035_000);
    assert_eq!(analysis.flops(), 70_000 * 70_001 * 140_001 / 6);
    assert!(analysis.factor_bytes() >= 8 * analysis.nnz_l());
}

#[test]
fn every_ordering_can_leave_dense_rows_last() {
    let pattern = with_dense_first_column(2000);
    for ordering in orderings(2000) {
        let options = Options::default().ordering(ordering).dense_rows_last(true);
        let analysis = Analysis::new(&pattern, &options).unwrap();
        assert_eq!((analysis.nnz_l(), analysis.permutation()[1999]), (3999, 0), "{options:?}");
    }
}

#[test]
fn auto_recovers_a_shuffled_band() {
    let matrix = generate::arrowhead(4000, 40, &[0.3, 0.2], 5, 1).unwrap();
    let shuffled = renamed(&matrix, &random_permutation(matrix.n(), 2));
    let natural =
        Analysis::new(matrix.pattern(), &Options::default().ordering(Ordering::Natural)).unwrap();
    let auto = Analysis::new(shuffled.pattern(), &Options::default().threads(2)).unwrap();
    assert!((auto.flops() as f64) < 1.1 * natural.flops() as f64, "{auto:?} against {natural:?}");
}

#[test]
fn the_two_sided_split_of_a_block_band_adds_no_fill() {
    let matrix = generate::block_tridiagonal(101, 12, 1).unwrap();
    let nnz_l = |ordering| {
        Analysis::new(matrix.pattern(), &Options::default().threads(2).ordering(ordering))
            .unwrap()
            .nnz_l()
    };
    assert_eq!(nnz_l(Ordering::AdaptiveNd), nnz_l(Ordering::Natural));
}

#[test]
fn a_natural_or_given_order_is_the_permutation() {
    for (name, matrix) in small_matrices() {
        let (natural, given) = (Vec::from_iter(0..matrix.n()), random_permutation(matrix.n(), 3));
        for (ordering, order) in
            [(Ordering::Natural, natural), (Ordering::Given(given.clone()), given)]
        {
            for tiles in [Tiles::Adaptive, Tiles::Uniform] {
                let options = Options::default().ordering(ordering.clone()).tiles(tiles);
                let analysis = Analysis::new(matrix.pattern(), &options).unwrap();
                assert_eq!(analysis.permutation(), order, "{name}, {tiles:?}");
            }
        }
    }
}
