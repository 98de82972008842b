//! `tilechol analyze`. Every time here comes from the cost model: none is measured.

use super::failure::{Failure, Outcome, warn};
use super::flags::{ORDERINGS, Output, Solver};
use super::job::read;
use super::progress::timed;
use super::report::{Report, duration, grouped, write_text};
use crate::error::human_bytes;
use crate::io::read_pattern;
use crate::symbolic::plan::Plan;
use crate::{Analysis, Options, Ordering, Result, draw};
use serde_json::{Value, json};
use std::path::PathBuf;
use tilechol_scheduler::Schedule;

const WORKER_COUNTS: [usize; 7] = [2, 4, 8, 16, 32, 64, 128];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The matrix or its pattern, or - for standard input
    file: PathBuf,
    /// Draw the matrix, the permuted matrix and the tiles
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Write the task graph of a small matrix for Graphviz
    #[arg(long, value_name = "FILE")]
    dot: Option<PathBuf>,
    #[command(flatten)]
    solver: Solver,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    let (options, file) = (arguments.solver.options()?, &arguments.file);
    let loaded = read(file, |file| read_pattern(file))?;
    let explain = |error| Failure::of_matrix(error, file, loaded.index_base);
    let analysis =
        timed("analysing", || Analysis::new(&loaded.value, &options)).0.map_err(explain)?;
    if let Some(path) = &arguments.svg {
        write_text(
            Some(path),
            &draw::svg(&analysis, &file.display().to_string()).map_err(explain)?,
        )?;
    }
    if let Some(path) = &arguments.dot {
        write_text(Some(path), &draw::dot(&analysis).map_err(explain)?)?;
    }
    let mut report = Report::of_analysis(&analysis);
    report.count("dense_rows", "dense rows moved last", analysis.outline().dense_rows as u64);
    let tables = timed("comparing", || {
        [orderings(&analysis, &options, &mut report), schedules(&analysis, &mut report)]
    })
    .0;
    let Output { json, output } = &arguments.output;
    let text = report.text(*json) + &if *json { String::new() } else { tables.concat() };
    write_text(output.as_deref(), &text)
}

/// With `auto` every ordering, and otherwise the one asked for. Returns the table for people.
fn orderings(chosen: &Analysis, options: &Options, report: &mut Report) -> String {
    let outlined = |ordering: &Ordering| match ordering == chosen.ordering() {
        true => Some(chosen.clone()),
        false => Analysis::outlined(chosen.pattern(), &options.clone().ordering(ordering.clone()))
            .map_err(|error| warn(format!("{ordering}: {error}")))
            .ok(),
    };
    let wanted = if options.ordering == Ordering::Auto {
        &ORDERINGS[1..]
    } else {
        std::slice::from_ref(chosen.ordering())
    };
    let row = |cells: [&str; 5]| {
        format!("\n{:14}{:>16}{:>24}{:>12}{:>16}", cells[0], cells[1], cells[2], cells[3], cells[4])
    };
    let mut table = String::from("\n")
        + &row(["ordering", "entries in L", "flops", "memory", "predicted time"]);
    let mut objects = Vec::new();
    for analysis in wanted.iter().filter_map(outlined) {
        let (name, seconds) = (analysis.ordering().to_string(), analysis.outline().time() / 1e9);
        let (nnz_l, flops, bytes) = (analysis.nnz_l(), analysis.flops(), analysis.factor_bytes());
        let mark = if analysis.ordering() == chosen.ordering() { " *" } else { "" };
        table += &row([
            &format!("{name}{mark}"),
            &grouped(nnz_l),
            &grouped(flops),
            &human_bytes(bytes),
            &duration(seconds),
        ]);
        objects.push(json!({
            "ordering": name, "nnz_l": nnz_l, "flops": flops, "factor_bytes": bytes, "predicted_seconds": seconds,
        }));
    }
    report.field("orderings", objects);
    table
}

/// The task graph's figures, if it can be built. Returns the table of speed-ups for people.
fn schedules(analysis: &Analysis, report: &mut Report) -> String {
    let simulate = |report: &mut Report| -> Result<Vec<(usize, f64)>> {
        let graph = &analysis.prepared()?.skeleton.plan.routine.graph;
        let (path, work) = (graph.critical_path() / 1e9, graph.total_cost() / 1e9);
        report.count("tasks", "tasks", graph.len() as u64);
        report.field("predicted_work_seconds", work);
        report.field("predicted_critical_path_seconds", path);
        report.line(
            "critical path (predicted)",
            format!("{} of {} of work", duration(path), duration(work)),
        );
        let speed_up =
            |workers| Ok((workers, (graph.total_cost() / makespan(analysis, workers)?).max(1.0)));
        WORKER_COUNTS.into_iter().map(speed_up).collect()
    };
    let speed_ups = match simulate(report) {
        Ok(speed_ups) => speed_ups,
        Err(error) => return format!("\n\nNo schedule was simulated: {error}."),
    };
    let objects = speed_ups
        .iter()
        .map(|(workers, speed_up)| json!({"workers": workers, "speedup": speed_up}));
    report.field("predicted_speedups", objects.collect::<Value>());
    let (counts, ratios): (String, String) = speed_ups
        .iter()
        .map(|(workers, ratio)| (format!("{workers:7}"), format!("{ratio:7.1}")))
        .unzip();
    format!("\n\n{:18}{counts}\npredicted speed-up{ratios}", "workers")
}

/// The simulated nanoseconds of this ordering, with tiles and tasks planned for `workers`.
fn makespan(analysis: &Analysis, workers: usize) -> Result<f64> {
    let layout = analysis.prepared()?.skeleton.layout.recut(workers)?;
    let plan = Plan::new(&layout, analysis.options().tree_reduction, true)?;
    Ok(Schedule::new(&plan.routine.graph, workers).makespan())
}
