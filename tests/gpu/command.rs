//! The command line, with and without each library.

use crate::mock::{LIBRARIES, directory};
use cudarc::{cublas, cusolver, driver};
use serde_json::Value;
use std::process::{Command, Output};

/// Runs the binary beside `q.mtx`, a block tridiagonal matrix, with only these libraries.
fn tilechol(libraries: &[&str], words: &str) -> Output {
    let directory = directory(libraries);
    let matrix = tilechol::generate::block_tridiagonal(9, 4, 1).unwrap();
    let mut file = std::fs::File::create(directory.path().join("q.mtx")).unwrap();
    tilechol::io::write_matrix(&mut file, &matrix).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_tilechol"));
    command.args(words.split(' ')).current_dir(&directory).env("LD_LIBRARY_PATH", directory.path());
    command.output().unwrap()
}

fn json(words: &str) -> Value {
    let output = tilechol(&LIBRARIES, &format!("{words} --json"));
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn a_device_gives_the_processors_log_det() {
    let log_det = |words| json(words)["logdet"].as_f64().unwrap();
    let expected = log_det("factor q.mtx");
    for words in [
        "factor q.mtx --device cuda --tile-size 7 --check",
        "tridiagonal q.mtx --block-size 4 --device cuda:0",
    ] {
        assert!((log_det(words) - expected).abs() < 1e-12 * expected, "{words}");
    }
}

#[test]
fn a_missing_library_is_named_with_status_5() {
    // SAFETY: this only tries to load the machine's own libraries.
    let installed = unsafe {
        [
            driver::sys::is_culib_present(),
            cublas::sys::is_culib_present(),
            cusolver::sys::is_culib_present(),
        ]
    };
    for (missing, is_installed) in LIBRARIES.into_iter().zip(installed) {
        if is_installed {
            println!("skipped {missing}: this machine has its own");
            continue;
        }
        let rest: Vec<_> = LIBRARIES.into_iter().filter(|&name| name != missing).collect();
        let output = tilechol(&rest, "factor q.mtx --device cuda");
        let is_named =
            String::from_utf8_lossy(&output.stderr).contains(&missing.replace(".so", ""));
        assert!(output.status.code() == Some(5) && is_named, "{output:?}");
        assert!(tilechol(&rest, "factor q.mtx").status.success());
    }
}

#[test]
fn devices_lists_the_gpus() {
    let gpu = &json("devices")["gpus"][0];
    assert!(gpu["device"] == "cuda:0" && gpu["name"] == "Mock CUDA device 0", "{gpu}");
    assert_eq!(gpu["memory_bytes"], 4u64 << 30);
}

#[test]
fn a_trace_is_refused() {
    let output = tilechol(&LIBRARIES, "factor q.mtx --device cuda --trace trace.json");
    assert_eq!(output.status.code(), Some(2), "{output:?}");
}
