//! The public sample files in `../shared/data`.

use crate::support::*;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

fn shared(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(name)
}

fn factor(path: &Path) -> Output {
    Command::new(BINARY).arg("factor").arg(path).args(["--check", "--json"]).output().unwrap()
}

#[track_caller]
fn assert_factors(path: &Path, log_det: f64, tolerance: f64) {
    let report = parse(&factor(path));
    assert_near(&[number(&report["logdet"])], &[log_det], tolerance);
    assert!(number(&report["residual"]) < 1e-13, "{}: {report}", path.display());
}

#[test]
#[ignore = "needs the public files in ../shared/data"]
fn inputs_have_their_listed_outcomes() {
    let inputs = shared("inputs");
    let listed = std::fs::read_to_string(inputs.join("expected.tsv")).unwrap();
    assert_eq!(listed.lines().count(), 23);
    for (name, expected) in listed.lines().map(|line| line.split_once('\t').unwrap()) {
        match expected.strip_prefix("exit ") {
            Some(status) => {
                assert_failed(&factor(&inputs.join(name)), status.parse().unwrap(), name)
            }
            None => assert_factors(&inputs.join(name), expected.parse().unwrap(), 1e-13),
        }
    }
}

#[test]
#[ignore = "needs the public files in ../shared/data"]
fn real_matrices_have_their_known_determinants() {
    let data = shared("");
    // Each tolerance is the precision to which the figure is known.
    for (name, log_det, tolerance) in [
        ("formats/boeing/bcsstk01.rb", 818.977529944, 1e-11),
        ("formats/boeing/bcsstk01.rsa", 818.977529944, 1e-11),
        ("formats/boeing/bcsstk02.rsa", 499.468235789, 1e-11),
        ("real/bcsstk13.mtx", 38330.0446165, 1e-11),
        ("real/bcsstk16.mtx", 96826.2928451, 1e-11),
        ("real/bcsstk18.mtx", 178262.81593, 1e-10),
        ("real/1138_bus.mtx", 4240.82118450, 1e-11),
        ("real/s3rmt3m3.mtx", 2.628016, 1e-6),
        ("real/bloweybq.mtx", -6913.7, 1e-4),
    ] {
        assert_factors(&data.join(name), log_det, tolerance);
    }
    assert_failed(&factor(&data.join("real/tuma1.mtx")), 4, "the pivot of row");
}

#[test]
#[ignore = "needs the public files in ../shared/data"]
fn other_kinds_of_matrix_are_refused_by_name() {
    let formats = shared("formats");
    for (name, words) in [
        ("boeing/can_24.psa", "pattern"),
        ("boeing/lap_25.pse", "elemental"),
        ("boeing/lp_afiro.rra", "rectangular"),
        ("boeing/west0067.rua", "not symmetric"),
        ("matrix-market/eye3_complex.mtx", "complex"),
        ("matrix-market/row_3by4.mtx", "rectangular"),
        ("matrix-market/symmetry/coordinate_skew_symmetric_row.mtx", "skew-symmetric"),
        ("matrix-market/python/matrix_coordinate_real_general.mtx.bz2", "bzip2"),
    ] {
        assert_failed(&factor(&formats.join(name)), 3, words);
    }
    let mut analyze = Command::new(BINARY);
    analyze.args(["analyze", "--json"]).arg(formats.join("boeing/can_24.psa"));
    assert_eq!(parse(&analyze.output().unwrap())["n"], 24);
}
