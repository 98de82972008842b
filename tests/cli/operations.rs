//! Saved factors in the place of matrices, and intrinsic fields.

use crate::support::*;
use serde_json::Value;
use std::process::Stdio;

fn numbers(value: &Value) -> Vec<f64> {
    value
        .as_array()
        .map_or_else(|| vec![number(value)], |all| all.iter().flat_map(numbers).collect())
}

#[test]
fn a_saved_factor_gives_what_its_matrix_gives() {
    let scratch = Scratch::with_grid(7);
    scratch.write("b.txt", &(0..49).map(|i| format!("{} 1\n", i % 5)).collect::<String>());
    number(&scratch.json("factor grid.mtx --shift 0.5 --save f")["seconds"]["save"]);
    for (command, field) in [
        ("solve FILE", "solution"),
        ("solve FILE b.txt", "solution"),
        ("inverse FILE --sum-to-zero", "diagonal"),
        ("inverse FILE --pattern", "entries"),
        ("sample FILE --count 2 --seed 3 --constraints b.txt", "samples"),
    ] {
        let [direct, saved] =
            ["grid.mtx --shift 0.5", "f"].map(|file| scratch.json(&command.replace("FILE", file)));
        for field in [field, "logdet", "nnz_l"] {
            assert_near(&numbers(&saved[field]), &numbers(&direct[field]), 1e-12);
        }
    }
}

#[test]
fn a_factor_passes_through_a_pipe() {
    let scratch = Scratch::new();
    let mut saving =
        scratch.command("factor q.mtx --save -").stdout(Stdio::piped()).spawn().unwrap();
    let output = scratch.command("inverse - --json").stdin(saving.stdout.take().unwrap()).output();
    assert!(saving.wait().unwrap().success());
    assert_near(
        &numbers(&parse(&output.unwrap())["diagonal"]),
        &[6.0, 7.0, 11.0].map(|x| x / 19.0),
        1e-14,
    );
}

#[test]
fn the_inverse_lists_an_entry_once_however_the_saved_pattern_does() {
    let scratch = Scratch::new();
    let (rows, cols, values) = ([0, 1, 0, 1, 1], [0, 0, 1, 1, 1], [2.0, 1.0, 1.0, 1.0, 1.0]);
    let q = tilechol::SymmetricMatrix::from_triplets(
        2,
        &rows,
        &cols,
        &values,
        tilechol::Triangle::Both,
    )
    .unwrap();
    let analysis = tilechol::Analysis::new(q.pattern(), &Default::default()).unwrap();
    analysis.factor(&values).unwrap().save(scratch.path("f")).unwrap();
    let expected = [[1.0, 1.0, 2.0 / 3.0], [2.0, 1.0, -1.0 / 3.0], [2.0, 2.0, 2.0 / 3.0]];
    assert_near(
        &numbers(&scratch.json("inverse f --pattern")["entries"]),
        &expected.concat(),
        1e-14,
    );
    analysis.save(scratch.path("a")).unwrap();
    scratch.assert_fails("solve a", 3, "not a factor");
}

#[test]
fn what_a_saved_factor_cannot_do_is_refused() {
    let scratch = Scratch::new();
    scratch.text("factor q.mtx --save f");
    for flag in ["--shift 1", "--precision f32", "--ordering amd", "--refine"] {
        scratch.assert_fails(&format!("solve f {flag}"), 2, flag.split(' ').next().unwrap());
    }
    for line in ["factor f", "analyze f", "solve q.mtx f", "inverse f --intrinsic"] {
        scratch.assert_fails(line, 3, "f: this is a saved");
    }
    scratch.assert_fails("factor q.mtx --save q.mtx", 2, "is the matrix");
    scratch.assert_fails("solve f --memory-limit 8", 5, "not enough memory");
    let bytes = std::fs::read(scratch.path("f")).unwrap();
    std::fs::write(scratch.path("f"), &bytes[..bytes.len() - 1]).unwrap();
    scratch.assert_fails("sample f", 3, "f: the saved file is cut short");
}

#[test]
fn an_intrinsic_field_with_an_island_is_exact() {
    let scratch = Scratch::new();
    // The path 1, 3, 4 has the eigenvalues 0, 1 and 3.
    scratch.write("g.graph", "4\n1 1 3\n2 0\n3 2 1 4\n4 1 3\n");
    scratch.write("b.txt", "9\n7\n0\n0\n");
    let report = scratch.json("factor g.graph --intrinsic");
    assert_near(&[number(&report["logdet"]), number(&report["rank"])], &[3f64.ln(), 2.0], 1e-14);
    let variances = numbers(&scratch.json("inverse g.graph --intrinsic")["diagonal"]);
    assert_near(&variances, &[5.0 / 9.0, 0.0, 2.0 / 9.0, 5.0 / 9.0], 1e-14);
    let solution = numbers(&scratch.json("solve g.graph b.txt --intrinsic")["solution"]);
    assert_near(&solution, &[5.0, 0.0, -1.0, -4.0], 1e-14);
    let samples =
        numbers(&scratch.json("sample g.graph --intrinsic --count 2 --mean b.txt")["samples"]);
    for x in samples.chunks(4) {
        assert_near(&[x[0] + x[2] + x[3], x[1]], &[9.0, 7.0], 1e-14);
    }
    assert_ne!(samples[0], samples[4]);
}

#[test]
fn a_null_space_is_read_and_checked() {
    let scratch = Scratch::new();
    scratch.write_market("rw2.mtx", "3 3 6\n1 1 1\n2 1 -2\n3 1 1\n2 2 4\n3 2 -2\n3 3 1\n");
    scratch.write("lines.txt", "1 0\n1 1\n1 2\n");
    let report = scratch.json("factor rw2.mtx --intrinsic --null-space lines.txt");
    assert_near(&[number(&report["logdet"])], &[6f64.ln()], 1e-14);
    scratch.assert_fails("factor rw2.mtx --intrinsic", 3, "give the whole null space");
    scratch.assert_fails("inverse q.mtx --intrinsic", 3, "q.mtx: row 1 of the matrix");
    scratch.assert_fails("factor rw2.mtx --null-space lines.txt", 2, "--intrinsic");
    for line in [
        "factor --shift 1",
        "factor --save f",
        "solve --refine",
        "solve --mpi",
        "inverse --pattern",
        "sample --sum-to-zero",
    ] {
        scratch.assert_fails(&format!("{line} rw2.mtx --intrinsic"), 2, "cannot be used with");
    }
}
