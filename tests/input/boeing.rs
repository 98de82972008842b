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

/// A file with the diagonal matrix of three values.
fn diagonal(format: &str, cards: &str) -> String {
    format!("Title\n 3 1 1 1\nRSA 3 3 3 0\n(4I2)(3I2){format}\n 1 2 3 4\n 1 2 3\n{cards}")
}

#[test]
fn values_follow_the_rules_of_fortran() {
    assert_sample(seed("boeing/implied.rsa"));
    for (format, cards, values, warning) in [
        (
            "(3F8.2)",
            "     400    -125     4.5\n",
            [4.0, -1.25, 4.5],
            "\"400\" has no decimal point",
        ),
        ("(3F4.2)", "1234-1255   \n", [12.34, -1.25, 0.05], "read as 12.34"),
        ("(3E8.2)", "  400E+1   400-2   4.5+2\n", [40.0, 0.04, 450.0], "implies 2 decimals"),
        ("(1P3F8.2)", "     400    4.00   400D0\n", [0.4, 0.4, 4.0], "read as 0.4"),
        ("(-2P,3F8.0)", "     400     1.5   1.5E0\n", [40000.0, 150.0, 1.5], ""),
        ("(1P,3I4)", "   4  -1 400\n", [4.0, -1.0, 400.0], ""),
        ("(3E20.12)", "4 -1 400\n", [4.0, -1.0, 400.0], "none is implied"),
        ("(3(1PE9.2))", " 4.00E+00-1.25E+00     45.0\n", [4.0, -1.25, 4.5], ""),
        ("(3ES10.2E3)", " 4.00E+000-1.25E+000 4.50E+000\n", [4.0, -1.25, 4.5], ""),
        ("(F4.1,1P,F5.1)", "-4.0-12.5\n45.0\n", [-4.0, -1.25, 4.5], ""),
        ("(2X,2(F4.2))", "  4.00-1.2\n4.50\n", [4.0, -1.2, 4.5], ""),
        ("(3(1X,F4.2))", " 4.00-1.25 4.50\n", [4.0, -1.25, 4.5], ""),
        ("(3F5.1)", "  4.0       4.5\n", [4.0, 0.0, 4.5], "line 7 has a blank value"),
        ("(2F5.1)", "  4.0\n  4.5\n", [4.0, 0.0, 4.5], "blank value"),
        ("(F5.1)", "  4.0\n     \n  4.5\n", [4.0, 0.0, 4.5], "line 8 has a blank"),
    ] {
        let loaded =
            read(diagonal(format, cards)).unwrap_or_else(|error| panic!("{format}: {error}"));
        assert_eq!(loaded.value.values(), values, "{format}");
        let said = loaded.warnings.concat();
        assert!(
            said.contains(warning) && said.is_empty() == warning.is_empty(),
            "{format}: {said}"
        );
    }
}

#[test]
fn a_lost_value_is_not_taken_for_a_blank_one() {
    assert_refused(read(diagonal("(3F5.1)", "  4.0  1.5")), 7, "should hold 3");
    assert_refused(read(diagonal("(3F5.1)", "  4.0  1.5\n  4.5\n")), 7, "left over");
    assert_refused(read(diagonal("(3F5.1)", "       4.0       4.5\n")), 7, "should hold 3");
    for format in ["(999(999F5.1))", "(3X)", "(BZ,3F5.1)", &"(".repeat(10_000)] {
        assert_refused(read(diagonal(format, "")), 4, "not supported");
    }
}

#[test]
fn blank_counts_do_not_hide_the_fifth_line() {
    let text = RUTHERFORD.replace(" 4 1 1 2", &format!("{:>70}", 1));
    assert_sample(text.replace("(3E12.4)\n", "(3E12.4)\nF 1 0\n") + "1.0 2.0 3.0\n");
}
