//! `solve`.

use crate::support::*;

#[test]
fn solutions_go_to_standard_output_a_file_or_json() {
    let scratch = Scratch::new();
    scratch.write("b.txt", "9 4\n7 1\n7 1\n");
    let expected = [1.0, 2.0, 3.0, 1.0, 0.0, 0.0];

    scratch.write("printed.mtx", &scratch.text("solve q.mtx b.txt"));
    assert_near(&scratch.array("printed.mtx"), &expected, 1e-15);

    assert!(number(&scratch.json("solve q.mtx --rhs b.txt -o x.mtx")["residual"]) < 1e-15);
    assert_eq!(scratch.read("x.mtx"), scratch.read("printed.mtx"));

    let solution = scratch.json("solve q.mtx b.txt")["solution"].clone();
    let columns: Vec<Vec<f64>> = serde_json::from_value(solution).unwrap();
    assert_eq!(columns.len(), 2);
    assert_near(&columns.concat(), &expected, 1e-15);
}

#[test]
fn without_a_right_hand_side_the_solution_is_ones() {
    let scratch = Scratch::new();
    scratch.text("solve q.mtx --shift 2 -o x.mtx");
    assert_near(&scratch.array("x.mtx"), &[1.0; 3], 1e-15);
}

#[test]
fn a_wrong_right_hand_side_is_bad_input() {
    let scratch = Scratch::new();
    scratch.write("short.txt", "1\n2\n");
    scratch.write("nan.txt", "1\nnan\n2\n");
    for name in ["short.txt", "nan.txt", "absent.txt"] {
        scratch.assert_fails(&format!("solve q.mtx {name}"), 3, name);
    }
}

#[test]
fn a_solution_that_overflows_is_not_printed() {
    let scratch = Scratch::new();
    scratch.write_market("tiny.mtx", "2 2 2\n1 1 1e-300\n2 2 1e-300\n");
    scratch.write("b.txt", "1e300\n1e300\n");
    scratch.assert_fails("solve tiny.mtx b.txt --json", 3, "finite");
}
