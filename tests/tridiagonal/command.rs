//! `tilechol tridiagonal`.

#[path = "../common/spawn.rs"]
mod spawn;

use crate::oracle::*;
use serde_json::Value;
use std::io::Write;

/// The exit status, the JSON and the messages of the command on the oracle's matrix.
fn run(oracle: &Oracle, flags: &str) -> (i32, Value, String) {
    let entries: Vec<_> = oracle.entries.iter().filter(|(i, j, _)| i >= j).collect();
    let (mut file, order) = (tempfile::NamedTempFile::new().unwrap(), oracle.shape.n());
    writeln!(
        file,
        "%%MatrixMarket matrix coordinate real symmetric\n{order} {order} {}",
        entries.len()
    )
    .unwrap();
    entries
        .iter()
        .for_each(|(i, j, value)| writeln!(file, "{} {} {value:e}", i + 1, j + 1).unwrap());
    let mut command = spawn::built(env!("CARGO_BIN_EXE_tilechol"));
    let output = command
        .args(["tridiagonal", "--json"])
        .arg(file.path())
        .args(flags.split(' '))
        .output()
        .unwrap();
    let json = serde_json::from_slice(&output.stdout).unwrap_or_default();
    (output.status.code().unwrap(), json, String::from_utf8(output.stderr).unwrap())
}

#[test]
fn every_method_prints_the_json_of_factor() {
    let oracle = Oracle::new(&shape(30, 3, 0, false), 1);
    let fill_free = 30 * 6 + 29 * 9;
    for method in [
        "auto",
        "sequential",
        "two-sided",
        "partitioned",
        "single-stage",
        "multi-stage",
        "lanes",
        "pcg",
    ] {
        let (status, json, messages) = run(
            &oracle,
            &format!("--block-size 3 --method {method} --threads 3 --repeat 2 --check"),
        );
        assert_eq!((status, messages.as_str()), (0, ""));
        assert!(
            json["n"] == 90
                && json["nnz"] == fill_free
                && json["residual"].as_f64().unwrap() < 1e-9,
            "{json}"
        );
        assert!(
            ["read", "analyze", "factor", "solve"]
                .iter()
                .all(|phase| json["seconds"][phase].is_f64())
        );
        assert!(method == "auto" || json["ordering"] == method);
        if method == "pcg" {
            assert!(json["iterations"].as_u64() > Some(0) && json.get("logdet").is_none());
            continue;
        }
        assert_close(&[json["logdet"].as_f64().unwrap()], &[oracle.log_det()], 1e-13, method);
        assert!(
            method == "auto"
                || (json["nnz_l"] == fill_free) == matches!(method, "sequential" | "two-sided")
        );
    }
}

#[test]
fn the_arrow_the_ring_a_short_last_block_and_a_shift_are_taken() {
    let shape = tilechol::tridiagonal::Shape::varying(&[4, 4, 4, 4, 1]).unwrap();
    let oracle = Oracle::new(&shape.with_arrow(2).unwrap().with_periodic_coupling(), 2);
    for method in ["auto", "pcg"] {
        let flags = format!(
            "--block-size 4 --arrow 2 --periodic --shift 3 --precision f32 --method {method}"
        );
        let (status, json, messages) = run(&oracle, &flags);
        assert!(status == 0 && messages.contains("the last has 1"), "{messages}");
        assert!(json["residual"].as_f64().unwrap() < 1e-4, "{json}");
    }
}

#[test]
fn failures_have_their_status_and_name_the_place_in_the_file() {
    let mut oracle = Oracle::new(&shape(10, 2, 0, false), 3);
    let check = |oracle: &Oracle, flags, expected, words| {
        let (status, json, messages) = run(oracle, flags);
        assert!(
            status == expected && json.is_null() && messages.contains(words),
            "{status} {messages}"
        );
    };
    check(&oracle, "--block-size 1", 3, "row 3, column 1 (from 1) lies outside");
    check(&oracle, "--block-size 2 --arrow 20", 3, "arrow of 20");
    check(&oracle, "--block-size 0", 2, "--block-size");
    check(&oracle, "--block-size 2 --ordering amd", 2, "--method");
    check(&oracle, "--block-size 2 --periodic --method lanes", 2, "equal blocks");
    check(&oracle, "--block-size 2 --method pcg --device cuda", 2, "CPU");
    check(&oracle, "--block-size 2 --method pcg --max-iterations 1", 1, "no convergence after 1 ");
    oracle.add_outer_product(&[6], &[1.0], -100.0);
    check(&oracle, "--block-size 2", 4, "row 7 ");
    check(&oracle, "--block-size 2 --method pcg", 4, "row 7 ");
}
