//! The public sample files in `../shared/data`, with a dense Cholesky factor as the oracle.

use std::path::{Path, PathBuf};

use tilechol::io::{read_dense, read_matrix, read_pattern};
use tilechol::{Error, SymmetricMatrix};

use crate::support::to_dense;

fn shared(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(name)
}

/// `None` if the matrix is not positive definite.
fn log_det(matrix: &SymmetricMatrix) -> Option<f64> {
    let mut l = to_dense(matrix);
    for (i, j) in (0..matrix.n()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let rest = l[i][j] - (0..j).map(|k| l[i][k] * l[j][k]).sum::<f64>();
        l[i][j] = if i == j { rest.sqrt() } else { rest / l[j][j] };
    }
    Some((0..matrix.n()).map(|i| 2.0 * l[i][i].ln()).sum()).filter(|sum: &f64| sum.is_finite())
}

/// `expected` is a log-determinant, "exit 4", "exit 3", or words of the refusal.
fn assert_outcome(path: &Path, expected: &str) {
    let outcome = read_matrix(path).map(|loaded| log_det(&loaded.value));
    let is_right = match (&outcome, expected.parse::<f64>()) {
        (Ok(Some(found)), Ok(expected)) => (found - expected).abs() <= 1e-11 * expected.abs(),
        (Ok(None), _) => expected == "exit 4",
        (Err(Error::Parse { line, message, .. }), Err(_)) => {
            (expected == "exit 3" && line.is_some()) || message.contains(expected)
        }
        _ => false,
    };
    assert!(is_right, "{}: {outcome:?}, not {expected}", path.display());
}

#[test]
#[ignore = "needs the public files in ../shared/data"]
fn inputs_have_their_listed_outcomes() {
    let inputs = shared("inputs");
    let listed = std::fs::read_to_string(inputs.join("expected.tsv")).unwrap();
    assert_eq!(listed.lines().count(), 23);
    for (name, expected) in listed.lines().map(|line| line.split_once('\t').unwrap()) {
        assert_outcome(&inputs.join(name), expected);
    }
}

/// The first row with a part of the file's name gives its outcome.
const FORMATS: [(&[&str], &str); 12] = [
    (&["bcsstk01"], "818.977529944"),
    (&["bcsstk02"], "499.468235789"),
    (&[".bz2"], "bzip2"),
    (&[".pse"], "elemental"),
    (&["complex", "array_hermitian", "hermitian_row"], "complex"),
    (&["pattern", ".psa"], "pattern file"),
    (&["skew-symmetric_general", "skew_symmetric_row_general"], "not symmetric"),
    (&["skew"], "skew-symmetric"),
    (&["vector", "2col", "3by4", "matrix_array", ".rra"], "rectangular"),
    (&["nist", "kepner", ".rua"], "not symmetric"),
    (&["symmetric", "hermitian"], "exit 4"),
    (&["eye3", "general", "indented", "newlines"], "0"),
];

fn files_under(directory: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

#[test]
#[ignore = "needs the public files in ../shared/data"]
fn formats_are_read_or_refused_by_name() {
    let formats = shared("formats");
    for path in files_under(&formats).iter().filter(|path| !path.ends_with("LICENSE")) {
        let name = path.file_name().unwrap().to_str().unwrap();
        let row = FORMATS.iter().find(|row| row.0.iter().any(|part| name.contains(part)));
        let expected = row.unwrap_or_else(|| panic!("{name} has no listed outcome")).1;
        assert_outcome(path, expected);
        if expected == "pattern file" {
            read_pattern(path).unwrap();
        }
        if expected == "rectangular" && name.ends_with(".mtx") {
            read_dense(path).unwrap();
        }
    }
    for name in ["array", "coordinate", "coordinate_dupes"] {
        let vector = read_dense(formats.join(format!("matrix-market/vector_{name}.mtx")));
        assert_eq!(vector.unwrap().value.values, [101.0, 202.0, 0.0, 404.0]);
    }
}

#[test]
#[ignore = "needs the public files in ../shared/data"]
fn graphs_have_rows_that_sum_to_zero() {
    let graphs = shared("graphs");
    // The diagonal, and half of the file's words that are neighbours.
    for (name, n, base, nnz) in [("germany.graph", 544, 1, 1960), ("sardinia.graph", 366, 0, 1357)]
    {
        let loaded = read_matrix(graphs.join(name)).unwrap();
        assert_eq!(
            (loaded.value.n(), loaded.index_base, loaded.value.pattern().nnz()),
            (n, base, nnz)
        );
        assert!(to_dense(&loaded.value).iter().all(|row| row.iter().sum::<f64>() == 0.0));
    }
}
