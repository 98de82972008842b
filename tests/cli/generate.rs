//! `generate`.

use crate::support::*;

#[test]
fn every_family_is_positive_definite_and_of_the_size_asked_for() {
    let scratch = Scratch::new();
    for (family, n) in [
        ("arrowhead --n 300 --block-size 20 --densities 1,0.5 --arrow 4", 304),
        ("space-time --side 4 --steps 5 --effects 2", 82),
        ("laplacian 3 4 5", 60),
        ("tridiagonal --blocks 7 --block-size 3", 21),
        ("arrowhead --paper 1", 10_010),
    ] {
        let written = scratch.json(&format!("generate {family} -o a.mtx"));
        let report = scratch.json("factor a.mtx --check");
        assert!(report["n"] == n && report["nnz"] == written["nnz"], "{family}: {report}");
        assert!(number(&report["residual"]) < 1e-13);
    }
}

#[test]
fn the_seed_decides_the_values() {
    let with =
        |seed| Scratch::new().text(&format!("generate tridiagonal --blocks 3 --seed {seed}"));
    assert!(with(1) == with(1) && with(1) != with(2));
}

#[test]
fn impossible_sizes_are_refused() {
    let scratch = Scratch::new();
    scratch.assert_fails("generate arrowhead --paper 21", 2, "21");
    scratch.assert_fails("generate arrowhead --densities 2", 2, "densit");
    scratch.assert_fails("generate laplacian 99999999 99999999 99999999", 2, "error");
}
