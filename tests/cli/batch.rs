//! `batch` and `devices`.

use crate::support::*;
use serde_json::Value;

fn objects(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn each_file_has_a_line_in_order_under_every_split() {
    let scratch = Scratch::with_grid(12);
    for split in ["", "--teams 1", "--teams 3 --threads 3", "--team 2 --team 1"] {
        let lines =
            objects(&scratch.text(&format!("batch grid.mtx q.mtx grid.mtx --json {split}")));
        let log_dets: Vec<_> = lines.iter().map(|line| number(&line["logdet"])).collect();
        assert_near(&log_dets, &[grid_log_det(12), 19f64.ln(), grid_log_det(12)], 1e-13);
        assert_eq!(lines[1]["file"], "q.mtx");
    }
    assert!(scratch.text("batch q.mtx").starts_with("q.mtx\t2.944438979166"));
}

#[test]
fn a_failure_leaves_the_other_results() {
    let scratch = Scratch::new();
    scratch.write_market("bad.mtx", "2 2 2\n1 1 1\n2 2 -1\n");
    scratch.assert_fails("batch bad.mtx absent.mtx q.mtx --json -o out", 4, "2 of 3 files failed");
    let lines = objects(&scratch.read("out"));
    assert!(
        lines[0]["error"].as_str().unwrap().contains("row 2 ") && lines[0].get("logdet").is_none()
    );
    assert!(lines[1]["file"] == "absent.mtx" && lines[1]["status"] == 3);
    assert_near(&[number(&lines[2]["logdet"])], &[19f64.ln()], 1e-15);
}

#[cfg(target_os = "linux")]
#[test]
fn any_file_name_gives_valid_json() {
    use std::os::unix::ffi::OsStrExt;
    let (scratch, name) = (Scratch::new(), std::ffi::OsStr::from_bytes(b"a\"b\\\n\xff.mtx"));
    std::fs::copy(scratch.path("q.mtx"), scratch.path("").join(name)).unwrap();
    let line = parse(&scratch.command("batch --json").arg(name).output().unwrap());
    assert_eq!(line["file"], "a\"b\\\n\u{fffd}.mtx");
}

#[test]
fn devices_lists_the_nodes_and_the_placement() {
    let scratch = Scratch::new();
    let report = scratch.json("devices --threads 6 --teams 3");
    let teams = report["teams"].as_array().unwrap();
    assert!(teams.len() == 3 && teams.iter().all(|team| team["threads"] == 2), "{report}");
    assert!(report["nodes"][0]["cpus"][0].is_u64() && report["isa"].is_string());
    assert!(scratch.text("devices").contains("NUMA node"));
    scratch.assert_fails("devices --teams 0", 2, "teams");
    scratch.assert_fails("batch q.mtx --team many", 2, "cuda:N");
}
