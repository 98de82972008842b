use tilechol_orderings::dense_rows;

use crate::patterns::{Pattern, natural, shuffled};

#[test]
fn full_rows_are_found_first_last_and_shuffled() {
    for (n, band, arrow) in [(40, 1, 2), (600, 10, 10), (600, 60, 10), (900, 10, 200)] {
        let pattern = Pattern::new(n, |i, j| i - j <= band || i >= n - arrow);
        for order in [natural(n), natural(n).into_iter().rev().collect(), shuffled(n, 3)] {
            let mut expected = natural(n);
            expected.retain(|&row| order[row as usize] as usize >= n - arrow);
            assert_eq!(dense_rows(pattern.permuted(&order).lower()), expected);
        }
    }
}

#[test]
fn partial_rows_are_found_and_the_densest_comes_last() {
    let pattern = Pattern::new(1500, |i, j| {
        i - j <= 8 || j == 0 || (j == 1 && i % 10 == 0) || (j == 2 && i % 2 == 0)
    });
    assert_eq!(dense_rows(pattern.lower()), [1, 2, 0]);
}

#[test]
fn a_wide_stretch_of_a_band_is_not_part_of_the_arrow() {
    let pattern = Pattern::new(1000, |i, j| i - j <= if i < 400 { 40 } else { 2 } || i == 999);
    assert_eq!(dense_rows(pattern.lower()), [999]);
}

#[test]
fn bands_meshes_and_dense_matrices_have_no_arrow() {
    let bands =
        [0, 1, 10, 50, 90, 100, 130, 170, 200].map(|b| Pattern::new(200, |i, j| i - j <= b));
    let others = [
        Pattern::new(0, |_, _| true),
        Pattern::grid(20),
        Pattern::block_band(1, 200, &[0.9]),
        Pattern::block_band(10, 50, &[0.2, 0.1]),
    ];
    for pattern in bands.iter().chain(&others) {
        assert_eq!(dense_rows(pattern.lower()), []);
    }
}
