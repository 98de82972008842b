//! The task graph for Graphviz, and a run of it in the Trace Event format.

use crate::plan::Plans;
use crate::plan::factor::Call;
use crate::{Error, Result};
use serde_json::json;
use std::io::{self, Write};
use tilechol_scheduler::Event;

/// Graphviz takes minutes beyond this, and nobody can read the result.
const MOST_DRAWN_TASKS: usize = 5000;

/// The kernels that a task calls, and the columns that it finishes.
fn describe(plans: &Plans, task: u32) -> (String, String) {
    const NAMES: [&str; 5] = ["SYRK", "GEMM", "GEADD", "POTRF", "TRSM"];
    let (mut used, mut columns) = ([false; NAMES.len()], None::<std::ops::Range<usize>>);
    for step in plans.factor.tasks.steps(task) {
        let (kernel, finished) = match step {
            Call::Update(update) => (usize::from(!update.is_lower()), None),
            Call::Products(_) => (0, None),
            Call::Add { .. } => (2, None),
            Call::Factor { tile, first_column } => {
                (3, Some(*first_column as usize..(first_column + tile.cols) as usize))
            }
            Call::Compact { panels, .. } => (3, Some(plans.layout.columns_of(panels))),
            Call::Solve { panel, .. } => (4, Some(plans.layout.panel(*panel).columns())),
            _ => continue,
        };
        used[kernel] = true;
        if let Some(finished) = finished {
            columns = Some(columns.map_or(finished.start, |earlier| earlier.start)..finished.end);
        }
    }
    let kernels: Vec<_> =
        NAMES.into_iter().zip(used).filter_map(|(name, used)| used.then_some(name)).collect();
    let place = columns.map_or(String::new(), |columns| {
        format!("columns {} to {}", columns.start, columns.end - 1)
    });
    (if kernels.is_empty() { "load".into() } else { kernels.join(" ") }, place)
}

/// Each task is coloured by the worker that the assignment table gives it to.
pub(crate) fn dot(plans: &Plans, workers: usize) -> Result<String> {
    let graph = &plans.factor.tasks.graph;
    if graph.len() > MOST_DRAWN_TASKS {
        return Err(Error::InvalidOption(format!(
            "the graph has {} tasks, and at most {MOST_DRAWN_TASKS} are drawn: try larger tiles",
            graph.len()
        )));
    }
    let mut text = String::from(
        "digraph tasks {\n  node [shape=box, style=\"rounded,filled\", colorscheme=pastel19];\n",
    );
    let schedule = graph.schedule(workers)?;
    for worker in 0..schedule.workers() {
        for &task in schedule.tasks_of(worker) {
            let (kernels, place) = describe(plans, task);
            text += &format!(
                "  {task} [label=\"{kernels}\\n{place}\", fillcolor={}];\n",
                worker % 9 + 1
            );
            text.extend(
                graph.dependencies(task).iter().map(|from| format!("  {from} -> {task};\n")),
            );
        }
    }
    Ok(text + "}")
}

/// Times are in microseconds from the start of the first task.
pub(crate) fn write_trace(out: &mut dyn Write, plans: &Plans, events: &[Event]) -> io::Result<()> {
    let origin = events.iter().map(|event| event.start).min().unwrap_or_default();
    write!(out, "{{\"traceEvents\":[")?;
    for (i, event) in events.iter().enumerate() {
        let (name, place) = describe(plans, event.task);
        let [start, end] = [event.start, event.end].map(|time| (time - origin).as_secs_f64() * 1e6);
        let predicted = plans.factor.tasks.graph.cost(event.task) / 1e3;
        let object = json!({
            "name": name, "ph": "X", "pid": 0, "tid": event.worker, "ts": start, "dur": end - start,
            "args": {"task": event.task, "finishes": place, "predicted_us": predicted},
        });
        write!(out, "{}\n{object}", if i == 0 { "" } else { "," })?;
    }
    writeln!(out, "\n]}}")
}
