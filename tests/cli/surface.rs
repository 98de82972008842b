//! The flags and JSON fields that users' scripts rely on. Add to these lists, and remove nothing.

use crate::support::*;
use serde_json::Value;

const WORKERS: &str =
    "threads tile-size shift precision device memory-limit pin no-tree-reduction static json";
const SPARSE: &str = "plan-for reuse ordering permutation dense-rows tiles output";
const FILE: &str = "triangle";
const INTRINSIC: &str = "intrinsic null-space";
const FACTOR: &str = "n nnz nnz_l flops ordering threads seconds/read seconds/analyze";
const NUMERIC: &str = "factor_bytes logdet pivot_ratio nearly_singular seconds/factor";

#[test]
fn every_flag_is_offered() {
    let scratch = Scratch::new();
    let iteration = "preconditioner tolerance max-iterations";
    for (command, lists) in [
        ("demo", &[WORKERS, SPARSE][..]),
        (
            "factor",
            &[WORKERS, FILE, SPARSE, "repeat check refine trace mpi per-rank save", INTRINSIC],
        ),
        ("analyze", &[WORKERS, FILE, SPARSE, "svg dot"]),
        ("solve", &[WORKERS, FILE, SPARSE, "rhs refine mpi", INTRINSIC]),
        (
            "inverse",
            &[WORKERS, FILE, SPARSE, "diagonal pattern sum-to-zero constraints mpi", INTRINSIC],
        ),
        ("sample", &[WORKERS, FILE, SPARSE, "count seed mean sum-to-zero constraints", INTRINSIC]),
        ("batch", &[WORKERS, FILE, SPARSE, "teams team mpi"]),
        (
            "tridiagonal",
            &[WORKERS, FILE, "block-size arrow periodic method repeat check", iteration],
        ),
        ("devices", &["threads jobs pin teams team json output"]),
        ("generate arrowhead", &["paper n block-size densities arrow seed json output"]),
        ("generate space-time", &["side steps effects seed json output"]),
        ("generate laplacian", &["seed json output"]),
        ("generate tridiagonal", &["blocks block-size seed json output"]),
    ] {
        let help = scratch.text(&format!("{command} --help"));
        let usages = help.lines().map(str::split_whitespace).flat_map(|words| words.take(2));
        let offered: Vec<_> = usages.filter_map(|word| word.strip_prefix("--")).collect();
        for flag in lists.iter().flat_map(|list| list.split(' ')) {
            assert!(offered.contains(&flag), "{command} lacks --{flag}");
        }
    }
}

#[test]
fn every_field_is_reported() {
    let scratch = Scratch::new();
    let solved = "residual seconds/solve";
    let predicted = "tasks predicted_work_seconds predicted_critical_path_seconds";
    let orderings = under("orderings/0", "ordering chosen dense_rows nnz_l flops factor_bytes");
    let speedups = under("predicted_speedups/0", "workers ordering simulated speedup");
    let times = "orderings/0/predicted_seconds predicted_speedups/0/predicted_seconds";
    let device =
        under("device", "memory_bytes uploaded_bytes launches nodes levels large_panels streams");
    let teams = under("teams/0", "device threads nodes cpus");
    for (line, lists) in [
        ("factor q.mtx --refine", &[FACTOR, NUMERIC, solved, "condition refinements"][..]),
        ("solve q.mtx", &[FACTOR, NUMERIC, solved, "solution/0/2"]),
        ("inverse q.mtx", &[FACTOR, NUMERIC, "seconds/invert diagonal/2"]),
        ("inverse q.mtx --pattern", &[FACTOR, NUMERIC, "entries/4/2"]),
        ("sample q.mtx", &[FACTOR, NUMERIC, "seconds/sample samples/0/2"]),
        ("analyze q.mtx --device cuda", &[&device]),
        ("batch q.mtx", &["file logdet n pivot_ratio nearly_singular"]),
        ("analyze q.mtx", &[FACTOR, "dense_rows", predicted, &orderings, &speedups, times]),
        ("tridiagonal q.mtx --block-size 3", &[FACTOR, solved, "blocks logdet nearly_singular"]),
        ("tridiagonal q.mtx --block-size 3 --method pcg", &[FACTOR, solved, "iterations"]),
        ("devices", &["threads isa memory_bytes gpus topology nodes/0/id nodes/0/cpus", &teams]),
    ] {
        let report: Value = scratch.json(line);
        for field in lists.iter().flat_map(|list| list.split(' ')) {
            assert!(report.pointer(&format!("/{field}")).is_some(), "{line} lacks {field}");
        }
    }
}

#[test]
fn completions_have_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(Scratch::new().text(&format!("completions {shell}")).contains("plan-for"));
    }
}

fn under(parent: &str, fields: &str) -> String {
    fields.split(' ').map(|field| format!("{parent}/{field}")).collect::<Vec<_>>().join(" ")
}
