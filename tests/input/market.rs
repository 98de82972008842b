//! Matrix Market files.

use rand::Rng;
use rand::seq::SliceRandom;
use tilechol::Error;
use tilechol::Triangle::{Lower, Upper};
use tilechol::io::{read_matrix, read_pattern, write_matrix};

use crate::matrix::build;
use crate::support::*;

const GENERAL: &str = "%%MatrixMarket matrix coordinate real general\n";

#[test]
fn either_triangle_any_order_and_duplicates_are_one_matrix() {
    for body in [
        "3 3 5\n1 1 4.5\n1 2 -1.25\n2 2 3\n2 3 0.5\n3 3 2000\n",
        "3 3 5\n1 1 4.5\n1 2 -1.25\n2 2 3\n3 2 0.5\n3 3 2000\n",
        "3 3 7\n3 3 2000\n2 1 -1\n1 1 4\n2 2 3\n3 2 0.5\n1 1 .5\n2 1 -.25\n",
    ] {
        let loaded = assert_sample(format!("{BANNER}{body}"));
        assert_eq!(loaded.value, assert_sample(sample_market()).value);
        assert_eq!((loaded.warnings.len(), loaded.index_base), (0, 1));
    }
}

#[test]
fn case_blanks_comments_and_fortran_exponents_are_accepted() {
    assert_sample(
        "\n  %matrixmarket MATRIX\tCoordinate Double Hermitian \n%\n\n 3  3 5 \n\t1\t1\t0.45D+01\n\
         % half way\n\n2 1 -125.d-2 % a note\n2.0 2e0 +3.\n3 2 .5Q0\n003 3 0.2+004",
    );
}

#[test]
fn arrays_are_read_by_columns_without_their_zeros() {
    for (symmetry, values) in
        [("symmetric", "4.5 -1.25 0 3 0.5 2000"), ("general", "4.5 -1.25 0 -1.25 3 0.5 0 0.5 2000")]
    {
        let values = values.replace(' ', "\n");
        let loaded =
            assert_sample(format!("%%MatrixMarket matrix array real {symmetry}\n3 3\n{values}"));
        assert_eq!(loaded.value.pattern().nnz(), 5);
    }
}

#[test]
fn stored_zeros_stay_and_empty_matrices_are_read() {
    assert_eq!(assert_sample(format!("{BANNER}3 3 6\n{ENTRIES}3 1 0\n")).value.pattern().nnz(), 6);
    assert_eq!(read(format!("{BANNER}0 0 0\n")).unwrap().value.n(), 0);
    assert_eq!(read(format!("{GENERAL}4 4 0\n")).unwrap().value.n(), 4);
}

#[test]
fn both_triangles_are_read_once_and_must_agree() {
    let both = |banner, twin| format!("{banner}3 3 7\n{ENTRIES}1 2 {twin}\n2 3 0.5\n");
    assert!(assert_sample(both(GENERAL, "-1.2500000000000002")).warnings.is_empty());
    assert!(assert_sample(both(BANNER, "-1.25")).warnings[0].contains("read once"));
    for banner in [GENERAL, BANNER] {
        assert_refused(read(both(banner, "-1.26")), 8, "(2, 1) is -1.25 but (1, 2) is -1.26");
    }
    assert_refused(read(format!("{GENERAL}3 3 5\n{ENTRIES}")), 4, "\"general\" to \"symmetric\"");
}

#[test]
fn a_pattern_file_can_only_be_analysed() {
    let pattern = |rest| format!("%%MatrixMarket matrix coordinate pattern {rest}");
    let general = pattern("general\n2 2 4\n1 1\n2 1\n2 1\n1 2\n");
    let loaded = read_pattern(file(&general)).unwrap();
    assert!(loaded.value.entries().eq([(0, 0), (1, 0)]));
    assert_refused(read(&general), 1, "pattern file");
    assert_refused(read_pattern(file(pattern("general\n2 2 1\n2 1\n"))), 3, "not symmetric");
    assert_eq!(read_pattern(file(sample_market())).unwrap().value.nnz(), 5);
}

#[test]
fn unsupported_kinds_and_bad_headers_are_refused_by_name() {
    for (header, line, words) in [
        ("matrix coordinate complex hermitian\n2 2 0", 1, "complex"),
        ("matrix coordinate real skew-symmetric\n2 2 0", 1, "skew-symmetric"),
        ("matrix coordinate real general\n2 3 0", 2, "rectangular (2 by 3)"),
        ("matrix coordinate real symmetric\n2 3 0", 2, "rectangular (2 by 3)"),
        ("vector array real general\n2\n1\n1", 2, "rectangular (2 by 1)"),
        ("matrix array pattern general\n1 1", 1, "cannot be a pattern"),
        ("matrix coordinate real\n2 2 0", 1, "has nothing where it needs one of general"),
        ("matrix sparse real general\n2 2 0", 1, "\"sparse\""),
        ("matrix coordinate real general\n% only", 2, "ends before its size line"),
        ("matrix coordinate real general\n2 2", 2, "not a size line"),
        ("matrix coordinate real general\n-2 -2 0", 2, "not a size line"),
    ] {
        assert_refused(read(format!("%%MatrixMarket {header}\n")), line, words);
    }
}

#[test]
fn a_bad_entry_is_refused_with_its_line() {
    for (entry, words) in [
        ("2 1 NaN", "not finite"),
        ("2 1 -inf", "not finite"),
        ("2 1 1e999", "not finite"),
        ("2 1 1.5x", "\"1.5x\" is not a real number"),
        ("2 1 1e", "not a real number"),
        ("2 1 2024-01", "not a real number"),
        ("2 1 1,234", "ambiguous"),
        ("2 1", "has 2 fields, not 3"),
        ("2 1-1", "has 2 fields, not 3"),
        ("2 1 1 0", "has 4 fields, not 3"),
        ("0 1 1", "counts from 1"),
        ("2 3 1", "column 3 is outside 1 to 2"),
        ("4294967297 1 1", "row 4294967297 is outside"),
        ("1.5 1 1", "not an index"),
        ("-1 1 1", "not an index"),
        ("1 1 1.7e308", "sum to infinity"),
    ] {
        assert_refused(read(format!("{BANNER}2 2 2\n1 1 17e307\n\n{entry}\n")), 5, words);
    }
}

#[test]
fn false_claims_are_refused_without_being_allocated() {
    let claim = |size| read(format!("{BANNER}{size}\n{ENTRIES}"));
    assert_refused(claim("3 3 6"), 2, "promises 6 entries but the file has 5");
    assert_refused(claim("3 3 3"), 6, "promises 3 entries but the file has 5");
    assert_refused(claim("3 3 900000000000000"), 2, "promises");
    assert_refused(claim("2000000000 2000000000 5"), 2, "nearly all of it is empty");
    assert_refused(claim("3000000000 3000000000 5"), 2, "over the limit");
    let array = "%%MatrixMarket matrix array real general\n2000000000 2000000000\n1\n";
    assert_refused(read(array), 2, "promises");
}

#[test]
fn a_missing_file_and_a_directory_are_named() {
    let directory = tempfile::tempdir().unwrap();
    for given in [directory.path().join("absent.mtx"), directory.path().into()] {
        assert!(matches!(read_matrix(&given), Err(Error::Io { path, .. }) if path == given));
    }
}

#[test]
fn written_values_read_back_to_the_same_bits() {
    let mut rng = rng(3);
    let random =
        std::iter::repeat_with(|| f64::from_bits(rng.random())).filter(|value| value.is_finite());
    let values = [-0.0, 5e-324, f64::MAX, 0.1, 1e16].into_iter().chain(random).take(2000);
    let entries: Vec<_> = values.enumerate().map(|(k, value)| (k / 2, k, value)).collect();
    let (matrix, mut text) = (build(2000, &entries, Upper).unwrap(), Vec::new());
    write_matrix(&mut text, &matrix).unwrap();
    let bits = |values: &[f64]| values.iter().map(|value| value.to_bits()).collect::<Vec<_>>();
    assert_eq!(bits(read(text).unwrap().value.values()), bits(matrix.values()));
}

#[test]
fn a_file_of_many_blocks_keeps_its_entries_and_line_numbers() {
    let (n, mut rng) = (50_000, rng(4));
    let positions = (0..n).flat_map(|col| [(col, col), (col + 7, col)]).filter(|&(row, _)| row < n);
    let mut entries: Vec<_> = positions.map(|(row, col)| (row, col, rng.random::<f64>())).collect();
    let expected = build(n, &entries, Lower).unwrap();
    for end in ["\n", "\r\n", "\r"] {
        let mut lines = vec![BANNER.trim().into(), format!("{n} {n} {}", entries.len())];
        lines.extend(
            entries.iter().map(|(row, col, value)| format!("{} {} {value}", row + 1, col + 1)),
        );
        assert_eq!(read(lines.join(end)).unwrap().value, expected);
        (lines[70_000], lines[80_000]) = ("1 1 first".into(), "1 1 second".into());
        assert_refused(read(lines.join(end)), 70_001, "first");
        entries.shuffle(&mut rng);
    }
}
