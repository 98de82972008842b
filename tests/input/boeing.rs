//! Rutherford-Boeing and Harwell-Boeing files.

use tilechol::io::read_pattern;

use crate::support::*;

const RUTHERFORD: &str = include_str!("../../fuzz/seeds/boeing/symmetric.rb");

#[test]
fn both_headers_and_fields_that_touch_are_read() {
    assert_eq!(assert_sample(RUTHERFORD).index_base, 1);
    assert_sample(RUTHERFORD.replace('\n', "\r\n").replace("3E12.4", "3(1X,E11.4)"));
    assert_sample(RUTHERFORD.replace("3E12.4", "3E25.16"));
    assert_sample(
        "1 1 1\n 6 1 1 3 1\nRUA 3 3 7 0\n(4I1)(7I1)(1P,3D9.3)(3E9.3)\nF 1 0\n1368\n1212323\n\
         4.500D+00-1.25D+00-1.25D 00\n3.000D+00    5.0005.000-001\n2.000D+03\n1.0 1.0 1.0\n",
    );
}

#[test]
fn a_pattern_can_only_be_analysed() {
    let text = RUTHERFORD.replace("rsa", "psa").replace("(3E12.4)", "");
    assert_eq!(read_pattern(file(&text)).unwrap().value.nnz(), 5);
    assert_refused(read(text), 3, "pattern file");
}

#[test]
fn unsupported_types_and_faults_are_refused_with_their_line() {
    for (from, to, line, words) in [
        ("rsa", "csa", 3, "complex"),
        ("rsa", "rse", 3, "elemental"),
        ("rsa", "rza", 3, "skew-symmetric"),
        ("rsa", "rua", 7, "second letter"),
        ("rsa ", "rra 2", 3, "rectangular"),
        ("rsa ", "rsa x", 3, "must be followed"),
        ("(3E12.4)", "(3A12)", 4, "not supported"),
        ("(3E12.4)", "(0E0.0)", 4, "not supported"),
        ("(3E12.4)", "", 4, "needs 3"),
        (" 1 3 5 6", " 0 2 4 5", 5, "pointer 1 is 0"),
        (" 1 3 5 6", " 1 5 3 6", 5, "pointer 3 is 3"),
        (" 1 3 5 6", " 1 3 5 5", 5, "pointer 4 is 5"),
        (" 1 2 2 3 3", " 1 2 2 3 4", 6, "row 4"),
        (" 1 2 2 3 3", " 1 2 2 3", 6, "should hold 5"),
        ("0.2000E+04", "       NaN", 8, "not finite"),
        ("  0.5000E+00  0.2000E+04\n", "", 7, "3 of its 5 values"),
        ("rsa ", "rsa 2000000000 2000000000 9000000000000 ", 5, "should hold 40"),
    ] {
        assert_refused(read(RUTHERFORD.replace(from, to)), line, words);
    }
}
