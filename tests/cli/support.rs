//! Runs the command in a directory of its own.

#[path = "../common/spawn.rs"]
mod spawn;

use serde_json::Value;
use std::path::PathBuf;
use std::process::{Command, Output};

pub const BINARY: &str = env!("CARGO_BIN_EXE_tilechol");
pub const BANNER: &str = "%%MatrixMarket matrix coordinate real symmetric\n";

/// A directory that starts with `q.mtx`: Q = [[4,1,1],[1,3,0],[1,0,2]], whose determinant is 19.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        scratch.write_market("q.mtx", "3 3 5\n1 1 4\n2 1 1\n3 1 1\n2 2 3\n3 3 2\n");
        scratch
    }

    /// With `grid.mtx` too, the Laplacian of a `side` × `side` grid.
    pub fn with_grid(side: usize) -> Self {
        let scratch = Self::new();
        scratch.text(&format!("generate laplacian {side} {side} -o grid.mtx"));
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: &str) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn write_market(&self, name: &str, body: &str) {
        self.write(name, &format!("{BANNER}{body}"));
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The values of a Matrix Market array, by columns.
    pub fn array(&self, name: &str) -> Vec<f64> {
        tilechol::io::read_dense(self.path(name)).unwrap().value.values
    }

    /// The command with the arguments in `line`, which blanks separate.
    pub fn command(&self, line: &str) -> Command {
        let mut command = spawn::built(BINARY);
        command.current_dir(&self.0).args(line.split_whitespace());
        command
    }

    /// The standard output of a run that succeeds with nothing on standard error.
    #[track_caller]
    pub fn text(&self, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{line}: {output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{line} --json"))).unwrap()
    }

    #[track_caller]
    pub fn assert_fails(&self, line: &str, status: i32, words: &str) {
        assert_failed(&self.command(line).output().unwrap(), status, words);
    }
}

/// It ended with `status`, with `words` on standard error and nothing on standard output.
#[track_caller]
pub fn assert_failed(output: &Output, status: i32, words: &str) {
    assert_eq!(output.status.code(), Some(status), "{output:?}");
    assert!(errors(output).contains(words) && output.stdout.is_empty(), "{words}: {output:?}");
}

pub fn errors(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into()
}

#[track_caller]
pub fn parse(output: &Output) -> Value {
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * b.abs().max(1.0);
    let all_near = found.len() == expected.len() && found.iter().zip(expected).all(is_near);
    assert!(all_near, "{found:?}, not {expected:?}");
}

/// From the eigenvalues of [`Scratch::with_grid`]'s matrix.
pub fn grid_log_det(side: usize) -> f64 {
    let axis = |k: usize| 2.0 - 2.0 * (k as f64 * std::f64::consts::PI / (side + 1) as f64).cos();
    (1..=side).flat_map(|i| (1..=side).map(move |j| (axis(i) + axis(j)).ln())).sum()
}
