//! The command line with `--mpi`, against the same command in one process.

use crate::common::assert_close;
use crate::launch::{Output, Transport, mpirun, run};
use serde_json::Value;
use std::process::Command;
use tempfile::TempDir;
use tilechol::{SymmetricMatrix, generate, io};

const BINARY: &str = env!("CARGO_BIN_EXE_tilechol");

/// A directory with `band.mtx`, `grid.mtx`, `indefinite.mtx` and `torn.mtx`.
fn files() -> TempDir {
    let directory = tempfile::tempdir().unwrap();
    let create = |name| std::fs::File::create(directory.path().join(name)).unwrap();
    let band = generate::arrowhead(600, 6, &[1.0, 0.8], 3, 1).unwrap();
    let entries = band.pattern().entries().zip(band.values());
    let values = entries.map(|(entry, &value)| if entry == (500, 500) { -1.0 } else { value });
    let indefinite = SymmetricMatrix::new(band.pattern().clone(), values.collect()).unwrap();
    let grid = generate::laplacian(&[12, 11]).unwrap();
    for (name, matrix) in [("band.mtx", band), ("grid.mtx", grid), ("indefinite.mtx", indefinite)] {
        io::write_matrix(&mut create(name), &matrix).unwrap();
    }
    let torn = "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 1\n2 2 x\n";
    std::fs::write(directory.path().join("torn.mtx"), torn).unwrap();
    directory
}

fn alone(directory: &TempDir, line: &str) -> Output {
    run(Command::new(BINARY).current_dir(directory).args(line.split(' ')))
}

/// Also checks that all ranks end with one status, which is the one returned.
fn on_ranks(directory: &TempDir, ranks: usize, line: &str) -> Output {
    let mut command = mpirun(ranks, Transport::SharedMemory);
    command.current_dir(directory).args([
        "sh",
        "-c",
        r#""$@"; echo "status $?" >&2"#,
        "sh",
        BINARY,
    ]);
    let output = run(command.args(line.split(' ')).arg("--mpi"));
    let statuses = output.stderr.lines().filter_map(|line| line.strip_prefix("status "));
    let statuses: Vec<i32> = statuses.map(|status| status.parse().unwrap()).collect();
    assert_eq!(statuses, vec![statuses[0]; ranks], "{output:#?}");
    Output { status: statuses[0], ..output }
}

#[track_caller]
fn json(output: &Output) -> Value {
    serde_json::from_str(&output.stdout).unwrap_or_else(|_| panic!("{output:#?}"))
}

/// The same keys and texts, and the same numbers to rounding, except under the keys `free`.
#[track_caller]
fn assert_alike(found: &Value, expected: &Value, free: &[&str]) {
    match (found, expected) {
        (Value::Object(found), Value::Object(expected)) => {
            assert!(found.keys().eq(expected.keys()), "{found:?}, not {expected:?}");
            for key in found.keys().filter(|key| !free.contains(&key.as_str())) {
                assert_alike(&found[key], &expected[key], free);
            }
        }
        (Value::Array(found), Value::Array(expected)) => {
            assert_eq!(found.len(), expected.len());
            found.iter().zip(expected).for_each(|(a, b)| assert_alike(a, b, free));
        }
        (Value::Number(a), Value::Number(b)) => {
            assert_close(&[a.as_f64().unwrap()], &[b.as_f64().unwrap()], 1e-12, &"a number")
        }
        _ => assert_eq!(found, expected),
    }
}

#[test]
fn rank_0_prints_what_one_process_prints() {
    let directory = files();
    let timed = ["seconds", "residual", "factor_bytes"];
    let refined = ["seconds", "residual", "factor_bytes", "pivot_ratio", "refinements", "logdet"];
    let reordered =
        ["seconds", "residual", "ordering", "nnz_l", "flops", "factor_bytes", "pivot_ratio"];
    for (ranks, line, free) in [
        (1, "factor band.mtx --check", &["seconds"][..]),
        (7, "factor band.mtx --check --repeat 2 --shift 0.5", &reordered),
        (3, "solve grid.mtx --ordering metis", &timed),
        (2, "solve grid.mtx --ordering metis --precision f32 --refine", &refined),
        (4, "inverse band.mtx", &reordered),
    ] {
        let line = format!("{line} --threads 1 --json");
        let found = json(&on_ranks(&directory, ranks, &line));
        let expected = json(&alone(&directory, &line));
        assert_alike(&found, &expected, free);
        // Refinement mends the solution of a single-precision factor, but not its determinant.
        let [a, b] = [&found, &expected].map(|report| report["logdet"].as_f64().unwrap());
        assert_close(&[a], &[b], f32::EPSILON.into(), &line);
        assert!(line.starts_with("inverse") || found["residual"].as_f64().unwrap() < 1e-14);
    }
}

#[test]
fn each_of_four_ranks_holds_under_45_percent_of_an_arrowhead() {
    let directory = files();
    let whole = json(&alone(&directory, "factor band.mtx --threads 1 --json"));
    let report = json(&on_ranks(&directory, 4, "factor band.mtx --threads 1 --per-rank --json"));
    let ranks = report["ranks"].as_array().unwrap();
    assert_eq!(ranks.len(), 4);
    for rank in ranks {
        let share =
            rank["factor_bytes"].as_f64().unwrap() / whole["factor_bytes"].as_f64().unwrap();
        assert!((0.1..0.45).contains(&share) && rank["bytes_sent"] != 0, "{report}");
    }
}

#[test]
fn a_failure_ends_all_ranks_as_it_ends_one_process() {
    let directory = files();
    for (line, status) in [
        ("factor torn.mtx", 3),
        ("factor indefinite.mtx", 4),
        ("factor band.mtx --memory-limit 1kB", 5),
    ] {
        let (found, expected) = (on_ranks(&directory, 3, line), alone(&directory, line));
        assert_eq!((found.status, expected.status, &*found.stdout), (status, status, ""));
        let messages: Vec<_> =
            found.stderr.lines().filter(|line| line.starts_with("error")).collect();
        assert_eq!(messages, [messages[0]; 3]);
        // A rank needs less memory than one process.
        let words = if status == 5 { "1.0 kB available" } else { expected.stderr.trim() };
        assert!(messages[0].contains(words), "{found:#?}");
    }
}

#[test]
fn a_batch_reports_every_file_in_order() {
    let directory = files();
    let line = "batch grid.mtx indefinite.mtx band.mtx absent.mtx grid.mtx --threads 1 --json";
    let (found, expected) = (on_ranks(&directory, 2, line), alone(&directory, line));
    assert_eq!(found.status, expected.status);
    assert_ne!(found.status, 0);
    assert_eq!(&found.stdout, &expected.stdout);
    assert_eq!(found.stdout.lines().count(), 5);
    let refused = on_ranks(&directory, 2, "batch grid.mtx -");
    assert!(refused.status == 2 && refused.stderr.contains("standard input"), "{refused:#?}");
}
