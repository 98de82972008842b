//! `factor` and `demo`: the flags and the fields of the report.

use crate::support::*;
use serde_json::Value;
use std::collections::BTreeSet;
use std::fs::File;

#[test]
fn the_report_has_every_documented_field() {
    let report =
        Scratch::new().json("factor q.mtx --repeat 3 --check --ordering natural --threads 2");
    for (key, count) in [("n", 3), ("nnz", 5), ("nnz_l", 6), ("flops", 9 + 4 + 1), ("threads", 2)] {
        assert_eq!(report[key], count, "{key}");
    }
    assert_eq!(report["ordering"], "natural");
    assert_near(&[number(&report["logdet"])], &[19f64.ln()], 1e-15);
    assert!(number(&report["residual"]) < 1e-15 && number(&report["factor_bytes"]) >= 48.0);
    for phase in ["read", "analyze", "factor", "solve"] {
        assert!(number(&report["seconds"][phase]) > 0.0, "{phase}");
    }
}

#[test]
fn every_solver_flag_gives_the_closed_form() {
    let scratch = Scratch::with_grid(20);
    scratch.write("p.txt", &(1..=400).rev().map(|row| format!("{row}\n")).collect::<String>());
    let check = |flags: &str, tolerance: f64| {
        let report = scratch.json(&format!("factor grid.mtx --check {flags}"));
        assert_near(&[number(&report["logdet"])], &[grid_log_det(20)], tolerance);
        assert!(number(&report["residual"]) < tolerance, "{flags}");
        report
    };
    for name in ["natural", "rcm", "amd", "amf", "nd", "metis", "level-nd", "adaptive-nd"] {
        assert_eq!(check(&format!("--ordering {name}"), 1e-13)["ordering"], name);
    }
    assert_eq!(check("--permutation p.txt", 1e-13)["ordering"], "given");
    let plain = check("--ordering auto --tiles adaptive --precision f64 --device cpu", 1e-13);
    let bytes = |report: &Value| number(&report["factor_bytes"]);
    assert!(bytes(&check("--tiles uniform --tile-size 100", 1e-13)) > 2.0 * bytes(&plain));
    assert_eq!(bytes(&check("--precision f32", 1e-5)), bytes(&plain) / 2.0);
    check("--threads 5 --static --no-tree-reduction --pin --dense-rows keep", 1e-13);
    for limit in ["1000000", "500M", "2GB", "1.5GiB", "900kb"] {
        check(&format!("--memory-limit {limit}"), 1e-13);
    }
}

#[test]
fn a_negative_shift_is_a_value() {
    for flag in ["--shift -1", "--shift=-1", "--shift -1e0", "--shift -10e-1"] {
        let report = Scratch::new().json(&format!("factor q.mtx --check {flag}"));
        assert_near(&[number(&report["logdet"])], &[3f64.ln()], 1e-14);
        assert!(number(&report["residual"]) < 1e-15);
    }
}

#[test]
fn every_instruction_set_can_be_forced() {
    let scratch = Scratch::with_grid(40);
    let with = |name| {
        scratch
            .command("factor grid.mtx --check --json")
            .env("TILECHOL_ISA", name)
            .output()
            .unwrap()
    };
    for isa in tilechol_kernels::simd::Isa::available() {
        let report = parse(&with(isa.name()));
        assert_near(&[number(&report["logdet"])], &[grid_log_det(40)], 1e-13);
        assert!(number(&report["residual"]) < 1e-14);
    }
    assert_failed(&with("mmx"), 2, "portable");
}

#[test]
fn a_dash_is_standard_input() {
    let scratch = Scratch::new();
    let input = File::open(scratch.path("q.mtx")).unwrap();
    assert_eq!(parse(&scratch.command("factor - --json").stdin(input).output().unwrap())["n"], 3);
}

#[test]
fn the_written_factor_multiplies_back_to_the_matrix() {
    let scratch = Scratch::new();
    scratch.write("p.txt", "2 0 1\n");
    assert_eq!(scratch.json("factor q.mtx --permutation p.txt -o l.mtx")["n"], 3);
    let (text, l) = (scratch.read("l.mtx"), scratch.array("l.mtx"));
    let listed =
        text.lines().filter_map(|line| line.strip_prefix("% p ")).flat_map(str::split_whitespace);
    let p: Vec<usize> = listed.map(|row| row.parse::<usize>().unwrap() - 1).collect();
    let mut product = [0.0; 9];
    for (i, j) in (0..9).map(|k| (k / 3, k % 3)) {
        product[3 * p[i] + p[j]] = (0..3).map(|k| l[3 * k + i] * l[3 * k + j]).sum();
    }
    assert_near(&product, &[4.0, 1.0, 1.0, 1.0, 3.0, 0.0, 1.0, 0.0, 2.0], 1e-15);
}

#[test]
fn the_trace_has_each_task_once() {
    let scratch = Scratch::with_grid(80);
    scratch.text("factor grid.mtx --threads 2 --repeat 2 --trace trace.json");
    let trace: Value = serde_json::from_str(&scratch.read("trace.json")).unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    for event in events {
        assert!(event["ph"] == "X" && number(&event["dur"]) >= 0.0 && number(&event["tid"]) < 2.0);
    }
    let tasks: BTreeSet<_> = events.iter().map(|event| event["args"]["task"].as_u64()).collect();
    assert!(tasks.len() == events.len() && tasks.len() > 1);
    assert_eq!(scratch.json("analyze grid.mtx --threads 2")["tasks"], tasks.len());
}

#[test]
fn an_empty_matrix_has_finite_figures() {
    let scratch = Scratch::new();
    scratch.write_market("empty.mtx", "0 0 0\n");
    for line in
        ["factor empty.mtx --check", "analyze empty.mtx --svg a.svg --dot a.dot", "solve empty.mtx"]
    {
        let report = parse(&scratch.command(line).arg("--json").output().unwrap());
        assert!(report["n"] == 0 && !report.to_string().contains("null"), "{report}");
    }
}

#[test]
fn the_demo_factors_and_solves() {
    let text = Scratch::new().text("demo");
    let residual = text.lines().find_map(|line| line.strip_prefix("residual")).unwrap();
    assert!(residual.trim().parse::<f64>().unwrap() < 1e-13, "{text}");
    assert!(text.contains("INLA") && text.lines().count() < 25, "{text}");
}

#[test]
fn one_triangle_can_be_read_alone() {
    let scratch = Scratch::new();
    let general = BANNER.replace("symmetric", "general");
    scratch.write("both.mtx", &format!("{general}2 2 4\n1 1 4\n2 1 1\n1 2 2\n2 2 3\n"));
    scratch.write("upper.mtx", &format!("{general}2 2 3\n1 1 4\n1 2 2\n2 2 3\n"));
    scratch.assert_fails("factor both.mtx", 3, "--triangle lower");
    scratch.assert_fails("factor upper.mtx", 3, "--triangle upper");
    for command in ["factor", "solve", "inverse", "sample", "batch", "tridiagonal --block-size 1"] {
        for (rest, determinant) in [
            ("both.mtx --triangle lower", 11f64),
            ("both.mtx --triangle upper", 8.0),
            ("upper.mtx --triangle upper", 8.0),
        ] {
            let log_det = number(&scratch.json(&format!("{command} {rest}"))["logdet"]);
            assert_near(&[log_det], &[determinant.ln()], 1e-14);
        }
    }
    // A file that is marked symmetric stands for both triangles, whichever it lists.
    assert_eq!(scratch.json("analyze q.mtx --triangle upper")["nnz"], 5);
    let output = scratch.command("analyze upper.mtx --triangle lower --json").output().unwrap();
    assert!(parse(&output)["nnz"] == 2 && errors(&output).contains("diagonal"), "{output:?}");
}
