//! `inverse`, `sample`, refinement and the warning of a singular matrix.

use crate::support::*;
use serde_json::{Value, from_value};

/// The Besag matrix of a path of three nodes, whose pseudo-inverse has the diagonal (5, 2, 5)/9.
const PATH: &str = "3\n1 1 2\n2 2 1 3\n3 1 2\n";

fn columns(report: &Value, key: &str) -> Vec<Vec<f64>> {
    from_value(report[key].clone()).unwrap()
}

#[test]
fn the_diagonal_is_that_of_the_dense_inverse() {
    let (scratch, expected) = (Scratch::new(), [6.0 / 19.0, 7.0 / 19.0, 11.0 / 19.0]);
    scratch.write("d.mtx", &scratch.text("inverse q.mtx --diagonal"));
    assert_near(&scratch.array("d.mtx"), &expected, 1e-15);
    let diagonal: Vec<f64> = from_value(scratch.json("inverse q.mtx")["diagonal"].clone()).unwrap();
    assert_near(&diagonal, &expected, 1e-15);
}

#[test]
fn the_pattern_has_the_entries_of_the_dense_inverse() {
    let (scratch, expected) = (Scratch::new(), [6.0, -2.0, -3.0, 7.0, 11.0].map(|x| x / 19.0));
    scratch.text("inverse q.mtx --pattern -o s.mtx");
    let written = tilechol::io::read_matrix(scratch.path("s.mtx")).unwrap().value;
    assert_near(written.values(), &expected, 1e-15);
    let entries = columns(&scratch.json("inverse q.mtx --pattern"), "entries");
    assert_near(&entries[2], &[3.0, 1.0, expected[2]], 1e-15);
    scratch.assert_fails("inverse q.mtx --pattern --diagonal", 2, "cannot be used with");
}

#[test]
fn constraints_hold_in_variances_and_samples() {
    let scratch = Scratch::new();
    scratch.write("path.graph", PATH);
    scratch.write("ones.txt", "2\n2\n2\n");
    for flag in ["--sum-to-zero", "--constraints ones.txt"] {
        scratch.text(&format!("inverse path.graph --shift 1e-7 {flag} -o v.mtx"));
        assert_near(&scratch.array("v.mtx"), &[5.0 / 9.0, 2.0 / 9.0, 5.0 / 9.0], 1e-6);
        let report = scratch.json(&format!("sample q.mtx --count 4 --mean ones.txt {flag}"));
        let sums: Vec<f64> = columns(&report, "samples").iter().map(|x| x.iter().sum()).collect();
        assert_near(&sums, &[0.0; 4], 1e-13);
    }
    scratch.assert_fails("sample q.mtx --sum-to-zero --constraints ones.txt", 3, "constraint");
}

#[test]
fn samples_have_the_mean_and_the_variances() {
    let scratch = Scratch::new();
    scratch.write("mean.txt", "10\n20\n30\n");
    scratch.text("sample q.mtx --count 20000 --seed 7 --mean mean.txt -o x.mtx");
    let x = scratch.array("x.mtx");
    let moment =
        |i: usize| x.chunks(3).map(|x| (x[i] - 10.0 * (i + 1) as f64).powi(2)).sum::<f64>() / 2e4;
    // The largest standard error is 0.006.
    assert_near(&[0, 1, 2].map(moment), &[6.0 / 19.0, 7.0 / 19.0, 11.0 / 19.0], 0.025);
    let with = |seed| scratch.text(&format!("sample q.mtx --count 2 --seed {seed}"));
    assert!(with(1) == with(1) && with(1) != with(2));
}

#[test]
fn refinement_takes_single_precision_to_double() {
    let scratch = Scratch::with_grid(20);
    assert!(number(&scratch.json("factor grid.mtx --precision f32 --check")["residual"]) > 1e-10);
    for command in ["factor", "solve"] {
        let report = scratch.json(&format!("{command} grid.mtx --precision f32 --refine"));
        assert!(number(&report["residual"]) < 1e-14 && number(&report["refinements"]) >= 1.0);
    }
}

#[test]
fn a_check_estimates_the_condition() {
    let report = Scratch::new().json("factor q.mtx --check");
    // The norms of Q and of its inverse are 6 and 15/19.
    assert!((30.0 / 19.0..=90.001 / 19.0).contains(&number(&report["condition"])), "{report}");
    assert!(report["nearly_singular"] == false && number(&report["pivot_ratio"]) > 0.5);
}

#[test]
fn a_matrix_that_is_singular_to_rounding_is_flagged() {
    let scratch = Scratch::new();
    scratch.write_market("near.mtx", "2 2 3\n1 1 1\n2 1 -1\n2 2 1.0000000000000004\n");
    for command in ["factor", "solve", "inverse", "sample", "batch"] {
        let line = format!("{command} near.mtx --ordering natural --json");
        let output = scratch.command(&line).output().unwrap();
        assert_eq!(parse(&output)["nearly_singular"], true);
        assert!(
            errors(&output).contains("singular") && errors(&output).contains("row 2"),
            "{output:?}"
        );
    }
}

#[test]
fn one_sum_over_several_components_is_warned_of() {
    let scratch = Scratch::new();
    scratch.write("island.graph", "5\n1 1 4\n2 0\n3 1 5\n4 2 1 5\n5 2 3 4\n");
    scratch.write_market("zero.mtx", "3 3 4\n1 1 1\n2 1 0\n2 2 1\n3 3 1\n");
    for command in ["inverse", "sample"] {
        for (file, count) in [("island.graph", 2), ("zero.mtx", 3)] {
            let line = format!("{command} {file} --shift 1e-3");
            scratch.text(&line);
            let output = scratch.command(&format!("{line} --sum-to-zero")).output().unwrap();
            let words = format!("{count} components (no path joins rows 1 and 2)");
            assert!(output.status.success() && errors(&output).contains(&words), "{output:?}");
        }
    }
}
