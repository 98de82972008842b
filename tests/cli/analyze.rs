//! `analyze`: its figures and its drawings.

use crate::support::*;
use serde_json::Value;

fn list<'a>(report: &'a Value, key: &str) -> &'a [Value] {
    report[key].as_array().unwrap()
}

/// A pattern file with a diagonal and a full first column.
fn write_dense_first_column(scratch: &Scratch, n: usize) {
    let entries: String = (2..=n).map(|row| format!("{row} 1\n{row} {row}\n")).collect();
    let banner = BANNER.replace("real", "pattern");
    scratch.write("first.mtx", &format!("{banner}{n} {n} {}\n1 1\n{entries}", 2 * n - 1));
}

#[test]
fn each_ordering_has_the_figures_that_factor_reports() {
    let scratch = Scratch::with_grid(30);
    let (report, factored) = (scratch.json("analyze grid.mtx"), scratch.json("factor grid.mtx"));
    for key in ["n", "nnz", "nnz_l", "flops", "ordering", "threads", "factor_bytes"] {
        assert_eq!(report[key], factored[key], "{key}");
    }
    let orderings = list(&report, "orderings");
    let names: Vec<_> = orderings.iter().map(|row| row["ordering"].as_str().unwrap()).collect();
    assert_eq!(names, ["natural", "rcm", "amd", "amf", "nd", "metis", "level-nd", "adaptive-nd"]);
    assert_eq!(orderings.iter().filter(|row| row["chosen"] == true).count(), 1);
    for (row, name) in orderings.iter().zip(names) {
        let factored = scratch.json(&format!("factor grid.mtx --ordering {name}"));
        assert!(row["nnz_l"] == factored["nnz_l"] && row["flops"] == factored["flops"], "{name}");
        assert!(number(&row["predicted_seconds"]) > 0.0);
    }
    assert!(scratch.text("analyze grid.mtx").contains("predicted speed-up"));
}

#[test]
fn speed_ups_do_not_depend_on_the_threads_at_hand() {
    let scratch = Scratch::new();
    scratch.text("generate tridiagonal --blocks 400 --block-size 16 -o band.mtx");
    let report = scratch.json("analyze band.mtx --threads 1");
    let rows = list(&report, "predicted_speedups");
    let workers: Vec<_> = rows.iter().map(|row| number(&row["workers"])).collect();
    assert_eq!(workers, [2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0]);
    let speed_ups: Vec<_> = rows.iter().map(|row| number(&row["speedup"])).collect();
    // A band that is only cut in two could not pass 2.
    assert!(speed_ups[0] > 1.5 && speed_ups[4] > 4.0, "{speed_ups:?}");
    assert!(speed_ups.iter().zip(workers).all(|(&speed_up, count)| speed_up < 1.05 * count));
    let (path, work) =
        (&report["predicted_critical_path_seconds"], &report["predicted_work_seconds"]);
    assert!(0.0 < number(path) && number(path) <= number(work) * (1.0 + 1e-12));
}

#[test]
fn a_dense_first_column_fills_everything_unless_it_is_moved() {
    let scratch = Scratch::new();
    write_dense_first_column(&scratch, 2000);
    let fill = |flags| number(&scratch.json(&format!("analyze first.mtx {flags}"))["nnz_l"]);
    assert_eq!(fill("--ordering natural"), 2_001_000.0);
    assert_eq!(fill("--ordering natural --dense-rows last"), 3999.0);
    assert_eq!(fill(""), 3999.0);
}

#[cfg(target_os = "linux")]
#[test]
fn a_factor_of_twenty_gigabytes_is_analysed_and_drawn_in_half_of_one() {
    let scratch = Scratch::new();
    write_dense_first_column(&scratch, 70_000);
    let line = "analyze first.mtx --ordering natural --threads 2 --svg a.svg --json";
    let report = parse(&crate::faults::limited(&scratch, "-v 500000", line));
    assert_eq!(report["nnz_l"], 2_450_035_000u64);
    assert!(scratch.read("a.svg").len() < 500_000);
}

#[cfg(unix)]
#[test]
fn a_file_name_stays_text_in_the_drawing() {
    let scratch = Scratch::new();
    std::fs::copy(scratch.path("q.mtx"), scratch.path("<a>&\u{1}.mtx")).unwrap();
    scratch.text("analyze <a>&\u{1}.mtx --svg q.svg");
    let svg = scratch.read("q.svg");
    assert!(
        svg.contains(">&lt;a&gt;&amp;\u{fffd}.mtx<") && svg.contains("The tiles of L"),
        "{svg}"
    );
}

#[test]
fn the_drawing_shows_each_entry_of_a_small_matrix() {
    let matrix = tilechol::io::read_matrix(Scratch::new().path("q.mtx")).unwrap().value;
    let analysis = tilechol::Analysis::new(matrix.pattern(), &Default::default()).unwrap();
    // The rows of Q as runs: three entries, two, and two that lie apart.
    let runs = r#"d="M0 0h3v1H0zM0 1h2v1H0zM0 2h1v1H0zM2 2h1v1H2z""#;
    assert!(analysis.to_svg().unwrap().contains(runs));
}

#[test]
fn the_graph_has_a_node_for_each_task_and_edges_that_point_forward() {
    let scratch = Scratch::with_grid(60);
    let report = scratch.json("analyze grid.mtx --threads 4 --dot tasks.dot");
    let dot = scratch.read("tasks.dot");
    assert_eq!(report["tasks"], dot.matches("[label=").count());
    let edges: Vec<_> = dot.lines().filter_map(|line| line.trim().split_once(" -> ")).collect();
    let id = |text: &str| text.trim_end_matches(';').parse::<u32>().unwrap();
    assert!(!edges.is_empty() && edges.iter().all(|(from, to)| id(from) < id(to)));
    assert_eq!(scratch.text("analyze grid.mtx --threads 4 --dot -"), dot);
}
