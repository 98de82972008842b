//! Matrices and patterns from the caller's arrays.

use std::collections::HashSet;

use rand::Rng;
use rand::seq::SliceRandom;
use tilechol::Triangle::{self, Both, Lower, Upper};
use tilechol::{Pattern, Result, SymmetricMatrix};

use crate::support::{assert_invalid, rng};

type Entry = (usize, usize, f64);

pub fn build(n: usize, entries: &[Entry], triangle: Triangle) -> Result<SymmetricMatrix> {
    let (rows, cols, values): (Vec<_>, Vec<_>, Vec<_>) = entries.iter().copied().collect();
    SymmetricMatrix::from_triplets(n, &rows, &cols, &values, triangle)
}

/// Small integers, so that every order of summation gives the same bits.
fn random_dense(n: usize, rng: &mut impl Rng) -> Vec<Vec<f64>> {
    let mut dense = vec![vec![0.0; n]; n];
    for _ in 0..2 * n {
        let (row, col) = (rng.random_range(0..n), rng.random_range(0..n));
        dense[row][col] = f64::from(rng.random_range(-9..9));
        dense[col][row] = dense[row][col];
    }
    dense
}

/// The entries of a triangle, perhaps shuffled, split into duplicates or with stray zeros.
fn listing(dense: &[Vec<f64>], triangle: Triangle, rng: &mut impl Rng) -> Vec<Entry> {
    let [shuffle, split, zeros] = [0.5, 0.3, 0.3].map(|chance| rng.random_bool(chance));
    let mut entries = Vec::new();
    for (col, column) in dense.iter().enumerate() {
        for (row, &value) in column.iter().enumerate() {
            let outside = (triangle == Lower && row < col) || (triangle == Upper && row > col);
            if outside || (value == 0.0 && !(zeros && rng.random_bool(0.2))) {
                continue;
            }
            match split && rng.random_bool(0.3) {
                true => entries.extend([(row, col, value - 2.0), (row, col, 2.0)]),
                false => entries.push((row, col, value)),
            }
        }
    }
    if shuffle {
        entries.shuffle(rng);
    }
    entries
}

fn columns_of(matrix: &SymmetricMatrix) -> Vec<Vec<f64>> {
    let column = |col| {
        let (mut unit, mut column) = (vec![0.0; matrix.n()], vec![f64::NAN; matrix.n()]);
        unit[col] = 1.0;
        matrix.multiply(&unit, &mut column).unwrap();
        column
    };
    (0..matrix.n()).map(column).collect()
}

#[test]
fn every_listing_gives_the_same_matrix_and_keeps_its_order() {
    let mut rng = rng(1);
    for case in 0..900 {
        let (n, triangle) = (case / 3 % 9, [Lower, Upper, Both][case % 3]);
        let dense = random_dense(n, &mut rng);
        let mut entries = listing(&dense, triangle, &mut rng);
        let matrix = build(n, &entries, triangle).unwrap();
        assert_eq!(columns_of(&matrix), dense);
        assert!(matrix.pattern().entries().eq(entries.iter().map(|entry| (entry.0, entry.1))));
        let row_sums = dense.iter().map(|row| row.iter().map(|value| value.abs()).sum());
        assert_eq!(matrix.norm_inf(), row_sums.fold(0.0, f64::max));

        entries.sort_by_key(|entry| entry.1);
        let col_ptr: Vec<_> =
            (0..=n).map(|col| entries.partition_point(|entry| entry.1 < col)).collect();
        let (rows, values): (Vec<_>, Vec<_>) =
            entries.iter().map(|entry| (entry.0, entry.2)).collect();
        let compressed = SymmetricMatrix::from_csc(n, &col_ptr, &rows, &values, triangle).unwrap();
        assert_eq!(compressed, build(n, &entries, triangle).unwrap());
    }
}

#[test]
fn a_subset_moves_onto_any_listing_of_a_larger_pattern() {
    let mut rng = rng(2);
    for case in 0..450 {
        let (n, from, to) = (6, [Lower, Upper, Both][case % 3], [Lower, Upper, Both][case / 3 % 3]);
        let dense = random_dense(n, &mut rng);
        let small = build(n, &listing(&dense, from, &mut rng), from).unwrap();
        let large = build(n, &listing(&vec![vec![1.0; n]; n], to, &mut rng), to).unwrap();
        let values = small.values_on(large.pattern()).unwrap();
        assert_eq!(
            columns_of(&SymmetricMatrix::new(large.pattern().clone(), values).unwrap()),
            dense
        );
        assert_eq!(small.values_on(small.pattern()).unwrap(), small.values());
    }
}

#[test]
fn an_entry_outside_the_pattern_is_named_as_the_caller_has_it() {
    let analysed = build(3, &[(0, 0, 1.0), (2, 0, 1.0)], Lower).unwrap();
    let other = build(3, &[(0, 0, 1.0), (0, 1, 1.0)], Upper).unwrap();
    assert_invalid(other.values_on(analysed.pattern()), "entry (0, 1) (from 0) is outside");
    assert_invalid(build(2, &[], Lower).unwrap().values_on(analysed.pattern()), "has 2 rows");
    let no_twin = build(3, &[(0, 0, 1.0), (2, 0, 0.0)], Both).unwrap();
    assert_invalid(analysed.values_on(no_twin.pattern()), "entry (0, 2)");
}

#[test]
fn index_types_give_equal_patterns_and_orders_do_not() {
    let patterns = [
        Pattern::from_csc(2, &[0usize, 2, 3], &[0, 1, 1], Lower),
        Pattern::from_csc(2, &[0u32, 2, 3], &[0, 1, 1], Lower),
        Pattern::from_csc(2, &[0i64, 2, 3], &[0, 1, 1], Lower),
        Pattern::from_triplets(2, &[0i32, 1, 1], &[0, 0, 1], Lower),
        Pattern::from_triplets(2, &[0u64, 1, 1], &[0, 0, 1], Lower),
        Pattern::from_triplets(2, &[1u64, 0, 1], &[0, 0, 1], Lower),
    ];
    assert_eq!(HashSet::from(patterns.map(Result::unwrap)).len(), 2);
}

#[test]
fn bad_pointers_and_indices_are_named() {
    let csc = |col_ptr: &[i32], row_idx: &[i32]| Pattern::from_csc(2, col_ptr, row_idx, Lower);
    assert_invalid(csc(&[], &[]), "col_ptr has 0 items");
    assert_invalid(csc(&[1, 2, 3], &[1, 2]), "col_ptr[0] = 1");
    assert_invalid(csc(&[0, 1, 3], &[0, 1]), "col_ptr[2] = 3");
    assert_invalid(csc(&[0, 3, 2], &[0, 1]), "from 0 to 3");
    assert_invalid(csc(&[0, -1, 2], &[0, 1]), "from 0 to -1");
    assert_invalid(csc(&[0, 1, 2], &[0, 2]), "row_idx[1] = 2");
    assert_invalid(csc(&[0, 1, 2], &[-1, 1]), "row_idx[0] = -1");
    assert_invalid(Pattern::from_triplets(2, &[0u64], &[1 << 32], Lower), "cols[0] = 4294967296");
    assert_invalid(Pattern::from_triplets(2, &[0, 1], &[0], Lower), "cols has length 1");
    assert_invalid(Pattern::from_triplets::<u32>(1 << 31, &[], &[], Lower), "limit");
    assert_invalid(Pattern::from_csc::<u32>(usize::MAX, &[], &[], Lower), "limit");
}

#[test]
fn the_wrong_triangle_is_named_with_the_remedy() {
    assert_invalid(build(2, &[(0, 1, 1.0)], Lower), "entry (0, 1) (from 0) lies above");
    assert_invalid(build(2, &[(1, 0, 1.0)], Upper), "entry (1, 0) (from 0) lies below");
    assert_invalid(build(2, &[(0, 0, 4.0), (1, 0, 1.0)], Both), "Triangle::Lower");
    assert_invalid(Pattern::from_triplets(2, &[0, 0], &[0, 1], Both), "Triangle::Upper");
}

#[test]
fn bad_values_are_named() {
    let pattern = Pattern::from_triplets(2, &[1, 0], &[1, 1], Upper).unwrap();
    assert_invalid(SymmetricMatrix::new(pattern.clone(), vec![1.0]), "length 1, but needs 2");
    assert_invalid(
        SymmetricMatrix::new(pattern, vec![1.0, f64::NAN]),
        "(0, 1) (from 0), values[1], is NaN",
    );
    assert_invalid(build(1, &[(0, 0, f64::MAX), (0, 0, f64::MAX)], Lower), "overflow");
}

#[test]
fn symmetry_is_judged_to_rounding_at_every_scale() {
    for scale in [1e-200, 1.0, 1e200] {
        let with = |below: f64, above: f64| {
            let entries = [(0, 0, 4.0), (1, 0, below), (0, 1, above), (1, 1, 3.0)];
            build(2, &entries.map(|(row, col, value)| (row, col, scale * value)), Both)
        };
        assert!(with(1.0, 1.0 + f64::EPSILON).is_ok());
        assert!(with(1e-17, -2e-17).is_ok());
        assert_invalid(with(1.0, 1.0 + 1e-9), "not symmetric: entry (1, 0)");
    }
}

#[cfg(feature = "sprs")]
#[test]
fn sprs_matrices_keep_their_storage_order() {
    let by_rows = sprs::CsMat::new((2, 2), vec![0, 2, 3], vec![0, 1, 1], vec![4.0, 1.0, 3.0]);
    for stored in [by_rows.to_csc(), by_rows.clone()] {
        let matrix = SymmetricMatrix::from_sprs(stored.view(), Upper).unwrap();
        assert_eq!(columns_of(&matrix), [[4.0, 1.0], [1.0, 3.0]]);
        assert_eq!(matrix.values(), stored.data());
    }
    assert_invalid(SymmetricMatrix::from_sprs(by_rows.slice_outer(0..1), Upper), "not square");
}

#[cfg(feature = "faer")]
#[test]
fn faer_matrices_keep_their_storage_order() {
    use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
    let symbolic = SymbolicSparseColMatRef::<u32>::new_checked(2, 2, &[0, 2, 3], None, &[0, 1, 1]);
    let stored = SparseColMatRef::new(symbolic, &[4.0, 1.0, 3.0]);
    let matrix = SymmetricMatrix::from_faer(stored, Lower).unwrap();
    assert_eq!(columns_of(&matrix), [[4.0, 1.0], [1.0, 3.0]]);
    assert_eq!(matrix.values(), stored.val());
}
