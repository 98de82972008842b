//! The command line, with and without each library.

use crate::mock::{LIBRARIES, directory};
use serde_json::Value;
use std::process::{Command, Output};

/// Runs the binary beside `q.mtx`, a block tridiagonal matrix, with only these libraries.
fn tilechol(libraries: &[&str], words: &str) -> Output {
    let directory = directory(libraries);
    let matrix = tilechol::generate::block_tridiagonal(9, 4, 1).unwrap();
    let mut file = std::fs::File::create(directory.path().join("q.mtx")).unwrap();
    tilechol::io::write_matrix(&mut file, &matrix).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_tilechol"));
    command.args(words.split(' ')).current_dir(&directory).env_clear();
    let places = ["LD_LIBRARY_PATH", "PYTHONPATH", "HOME"].map(|name| (name, directory.path()));
    command.envs(places).env("MOCK_CUDA_VERSION", "13000");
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

/// The driver, and the files of pip's wheels for CUDA 12 and 13.
const WHEELS: [[&str; 6]; 2] = [
    [
        "libcuda.so.1",
        "nvidia/nvjitlink/lib/libnvJitLink.so.12",
        "nvidia/cublas/lib/libcublasLt.so.12",
        "nvidia/cublas/lib/libcublas.so.12",
        "nvidia/cusparse/lib/libcusparse.so.12",
        "nvidia/cusolver/lib/libcusolver.so.11",
    ],
    [
        "libcuda.so.1",
        "nvidia/cu13/lib/libnvJitLink.so.13",
        "nvidia/cu13/lib/libcublasLt.so.13",
        "nvidia/cu13/lib/libcublas.so.13",
        "nvidia/cu13/lib/libcusparse.so.12",
        "nvidia/cu13/lib/libcusolver.so.12",
    ],
];

/// This fails on a machine that has NVIDIA's own libraries where they are looked for.
#[test]
fn wheels_are_found_and_a_missing_library_is_named_with_status_5() {
    for files in WHEELS {
        assert!(tilechol(&files, "factor q.mtx --device cuda --tiles uniform").status.success());
        let names = ["driver", "nvJitLink", "cuBLASLt", "cuBLAS", "cuSPARSE", "cuSOLVER"];
        for (missing, name) in files.into_iter().zip(names) {
            let rest = Vec::from_iter(files.into_iter().filter(|&file| file != missing));
            let output = tilechol(&rest, "factor q.mtx --device cuda");
            let is_named = String::from_utf8_lossy(&output.stderr).contains(&format!("{name} ("));
            assert!(output.status.code() == Some(5) && is_named, "{output:?}");
        }
    }
    assert!(tilechol(&[], "factor q.mtx").status.success());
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
