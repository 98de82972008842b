//! Malformed arguments are errors that name the place.

use crate::common::{DenseFactor, assert_close, random_matrix};
use crate::support::{assert_invalid, factor, fingerprint, listings, threads};
use tilechol::{Analysis, Error, Options, Ordering, Precision, SymmetricMatrix, Tiles};

const NOT_FINITE: [f64; 3] = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY];

/// A band, an arrow, and a few rows that touch nothing.
fn arrowhead() -> SymmetricMatrix {
    random_matrix(26, 1, |i, j| f64::from(j >= 3 && (i - j < 4 || i >= 24)))
}

#[test]
fn a_bad_permutation_names_its_fault() {
    let matrix = random_matrix(3, 1, |_, _| 1.0);
    for (order, words) in [
        (vec![], "length 0"),
        (vec![0, 1, 2, 3], "length 4"),
        (vec![1, 2, 3], "entry 2 is 3"),
        (vec![0, usize::MAX, 1], "entry 1 is"),
        (vec![2, 0, 2], "entries 0 and 2 are both 2"),
    ] {
        assert_invalid(factor(&matrix, &threads(1).ordering(Ordering::Given(order))), words);
    }
}

#[test]
fn options_out_of_range_are_refused() {
    let matrix = arrowhead();
    let counts = [0, usize::MAX].into_iter().flat_map(|k| [threads(k), threads(1).tile_size(k)]);
    for options in counts.chain(NOT_FINITE.map(|shift| threads(1).shift(shift))) {
        assert!(matches!(factor(&matrix, &options), Err(Error::InvalidOption(_))), "{options:?}");
    }
    let mut factor = factor(&matrix, &threads(1)).unwrap();
    assert!(matches!(factor.analysis().with_threads(0), Err(Error::InvalidOption(_))));
    let shifted = factor.refactor_shifted(matrix.values(), f64::NAN);
    assert!(matches!(shifted, Err(Error::InvalidOption(_))));
}

#[test]
fn options_at_the_ends_of_their_ranges_work() {
    let matrix = arrowhead();
    let expected = DenseFactor::new(&matrix).log_det();
    for tiles in [Tiles::Adaptive, Tiles::Uniform] {
        for options in [threads(4096), threads(2).tile_size(1), threads(2).tile_size(16_384)] {
            let log_det = factor(&matrix, &options.tiles(tiles)).unwrap().log_det().unwrap();
            assert_close(&[log_det], &[expected], 1e-13, &tiles);
        }
    }
}

#[test]
fn every_listing_gives_the_same_bits_and_refuses_wrong_lengths() {
    let expected = fingerprint(&factor(&arrowhead(), &threads(2)).unwrap());
    for matrix in listings(&arrowhead()) {
        let (mut factor, len) = (factor(&matrix, &threads(2)).unwrap(), matrix.values().len());
        assert_eq!(fingerprint(&factor), expected);
        for wrong in [1, 25, 27, 53] {
            assert_invalid(factor.solve_in_place(&mut vec![1.0; wrong]), "columns of 26");
        }
        for wrong in [0, len - 1, len + 1] {
            assert_invalid(factor.refactor(&vec![1.0; wrong]), &format!("length {wrong}"));
        }
    }
}

#[test]
fn a_value_that_is_not_finite_is_named_wherever_it_is() {
    let uniform = threads(2).tiles(Tiles::Uniform).tile_size(7);
    for options in [threads(1), uniform, threads(1).precision(Precision::F32)] {
        for matrix in listings(&arrowhead()) {
            let mut factor = factor(&matrix, &options).unwrap();
            let expected = fingerprint(&factor);
            for (at, (row, col)) in matrix.pattern().entries().enumerate() {
                for bad in NOT_FINITE {
                    let mut values = matrix.values().to_vec();
                    values[at] = bad;
                    assert_invalid(factor.refactor(&values), &format!("({row}, {col})"));
                }
            }
            factor.refactor(matrix.values()).unwrap();
            assert_eq!(fingerprint(&factor), expected);
        }
    }
}

#[test]
fn unequal_twins_are_named() {
    for matrix in &listings(&arrowhead())[6..] {
        let mut factor = factor(matrix, &threads(2)).unwrap();
        for (at, (row, col)) in matrix.pattern().entries().enumerate().filter(|(_, (i, j))| i != j)
        {
            let mut values = matrix.values().to_vec();
            values[at] += 1e-3;
            assert_invalid(factor.refactor(&values), &format!("({row}, {col})"));
        }
    }
}

#[test]
fn a_right_hand_side_that_is_not_finite_is_named_and_spoils_no_later_solve() {
    let factor = factor(&arrowhead(), &threads(2)).unwrap();
    let solves = [
        tilechol::Factor::solve_in_place,
        tilechol::Factor::solve_l_in_place,
        tilechol::Factor::solve_lt_in_place,
    ];
    for (solve, columns) in solves.into_iter().flat_map(|solve| [41, 9, 3, 1].map(|k| (solve, k))) {
        let solved = |mut rhs: Vec<f64>| solve(&factor, &mut rhs).map(|()| rhs);
        let expected = solved(vec![1.0; 26 * columns]).unwrap();
        for at in (0..26 * columns).step_by(5) {
            let mut rhs = vec![1.0; 26 * columns];
            rhs[at] = NOT_FINITE[at % 3];
            assert_invalid(solved(rhs), &format!("row {}, column {}", at % 26, at / 26));
        }
        assert_eq!(solved(vec![1.0; 26 * columns]).unwrap(), expected);
    }
}

#[test]
fn what_the_precision_cannot_hold_is_an_error() {
    let matrix = arrowhead();
    let scaled = |scale: f64| matrix.values().iter().map(|x| x * scale).collect::<Vec<_>>();
    let mut single = factor(&matrix, &threads(1).precision(Precision::F32)).unwrap();
    assert_invalid(single.solve_in_place(&mut [1e100; 26]), "f32");
    assert_invalid(single.refactor(&scaled(1e100)), "range of f32");
    assert_invalid(single.refactor(&scaled(1e-100)), "range of f32");
    let tiny = factor(&matrix, &threads(1)).unwrap().analysis().factor(&scaled(1e-200)).unwrap();
    assert_invalid(tiny.solve_in_place(&mut [1e200; 26]), "the solution");
}

#[test]
fn a_subset_of_the_pattern_is_refactored_and_an_entry_outside_it_is_named() {
    let subset = random_matrix(26, 2, |i, j| f64::from(j >= 3 && i - j == 2));
    let outside = random_matrix(26, 2, |i, j| f64::from((i, j) == (17, 5)));
    for matrix in listings(&arrowhead()) {
        let analysis = Analysis::new(matrix.pattern(), &Options::default()).unwrap();
        let mut factor = analysis.factor(matrix.values()).unwrap();
        factor.refactor(&subset.values_on(analysis.pattern()).unwrap()).unwrap();
        let expected = DenseFactor::new(&subset).log_det();
        assert_close(&[factor.log_det().unwrap()], &[expected], 1e-13, &"subset");
        assert_invalid(outside.values_on(analysis.pattern()), "(17, 5)");
    }
}
