//! What the tests of this binary share.

#[path = "../common/spawn.rs"]
mod spawn;

use std::fmt::Debug;
use std::io::Write;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use tempfile::NamedTempFile;
use tilechol::io::{Loaded, read_matrix};
use tilechol::{Error, Result, SymmetricMatrix};

/// The matrix that most sample files hold.
pub const SAMPLE: [[f64; 3]; 3] = [[4.5, -1.25, 0.0], [-1.25, 3.0, 0.5], [0.0, 0.5, 2000.0]];
pub const BANNER: &str = "%%MatrixMarket matrix coordinate real symmetric\n";
pub const ENTRIES: &str = "1 1 4.5\n2 1 -1.25\n2 2 3\n3 2 0.5\n3 3 2000\n";

pub fn sample_market() -> String {
    format!("{BANNER}3 3 5\n{ENTRIES}")
}

pub fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

pub fn file(content: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(content.as_ref()).unwrap();
    file
}

pub fn gzip(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn read(content: impl AsRef<[u8]>) -> Result<Loaded<SymmetricMatrix>> {
    read_matrix(file(content))
}

/// The whole of a matrix that lists one triangle.
pub fn to_dense(matrix: &SymmetricMatrix) -> Vec<Vec<f64>> {
    let mut dense = vec![vec![0.0; matrix.n()]; matrix.n()];
    for ((row, col), value) in matrix.pattern().entries().zip(matrix.values()) {
        dense[row][col] += value;
        dense[col][row] = dense[row][col];
    }
    dense
}

#[track_caller]
pub fn assert_sample(content: impl AsRef<[u8]>) -> Loaded<SymmetricMatrix> {
    let shown = String::from_utf8_lossy(content.as_ref()).into_owned();
    let loaded = read(content).unwrap_or_else(|error| panic!("{error} in {shown:?}"));
    assert_eq!(to_dense(&loaded.value), SAMPLE, "{shown:?}");
    loaded
}

/// The result is a parse error that names a file, the line, and `words`.
#[track_caller]
pub fn assert_refused<T: Debug>(result: Result<T>, at: impl Into<Option<u64>>, words: &str) {
    let Err(Error::Parse { file, line, message, .. }) = result else { panic!("{result:?}") };
    assert!(!file.is_empty() && message.contains(words), "{file}: {message}");
    assert_eq!(line, at.into(), "{message}");
}

#[track_caller]
pub fn assert_invalid<T: Debug>(result: Result<T>, words: &str) {
    let Err(Error::InvalidInput(message)) = result else { panic!("{result:?}") };
    assert!(message.contains(words), "{message}");
}

/// A command that runs one test of this binary again, with its output piped.
pub fn child(test: &str) -> std::process::Command {
    let mut command = spawn::built(std::env::current_exe().unwrap());
    command
        .args(["--exact", test])
        .env("TILECHOL_TEST_CHILD", "1")
        .stdout(std::process::Stdio::piped());
    command
}

pub fn is_child() -> bool {
    std::env::var_os("TILECHOL_TEST_CHILD").is_some()
}

/// A file under `fuzz/seeds`.
pub fn seed(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/fuzz/seeds/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The values of right-hand sides for `n` rows, and the warnings.
pub fn sides(content: impl AsRef<[u8]>, n: usize) -> Result<(Vec<f64>, Vec<String>)> {
    let loaded = tilechol::io::read_right_hand_sides(file(content), n)?;
    Ok((loaded.value.values, loaded.warnings))
}
