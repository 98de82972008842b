//! Predicts the critical path, and the speed-up on more workers than the machine has.
//!
//! Each worker count gets the ordering, tiles and tasks that an analysis for it would choose, and
//! its schedule is simulated. Memory bandwidth is not modelled.

use crate::cli::report::{Report, duration};
use crate::plan::factor::Division;
use crate::{Analysis, Result};
use serde_json::{Value, json};

const WORKER_COUNTS: [usize; 7] = [2, 4, 8, 16, 32, 64, 128];

/// Larger plans take seconds each, so the formula that compares orderings stands in for them.
const MOST_PLAN_BYTES: u64 = 16 << 20;

pub(super) fn is_simulated(analysis: &Analysis) -> bool {
    analysis.tree().plan_bytes() <= MOST_PLAN_BYTES
}

/// Times are in seconds.
struct Prediction {
    ordering: String,
    /// `None` if there was no simulation.
    tasks: Option<usize>,
    work: f64,
    critical_path: f64,
    time: f64,
}

impl Prediction {
    fn new(analysis: &Analysis) -> Result<Self> {
        let (tree, ordering) = (analysis.tree(), analysis.ordering().to_string());
        let workers = tree.cut.workers;
        let (tasks, nanoseconds) = if is_simulated(analysis) {
            let layout = tree.layout(analysis.pattern())?;
            let graph = Division::new(&layout, analysis.style())?.plan()?.tasks.graph;
            let path = graph.critical_path().map_err(|_| graph.refusal())?;
            (Some(graph.len()), [graph.total_cost(), path, graph.schedule(workers)?.makespan()])
        } else {
            (None, [tree.forecast.work, tree.forecast.path, tree.forecast.time(workers)])
        };
        let [work, critical_path, time] = nanoseconds.map(|time| time / 1e9);
        Ok(Self { ordering, tasks, work, critical_path, time })
    }

    /// For the analysis that `plan_for` would give.
    fn planned_for(chosen: &Analysis, workers: usize) -> Result<Self> {
        if workers == chosen.tree().cut.workers {
            return Self::new(chosen);
        }
        Self::new(&Analysis::new(chosen.pattern(), &chosen.options().clone().plan_for(workers))?)
    }
}

pub(super) fn describe(chosen: &Analysis, report: &mut Report) -> Result<()> {
    let own = Prediction::new(chosen)?;
    if let Some(tasks) = own.tasks {
        report.count("tasks", "tasks", tasks as u64);
    }
    report.field("predicted_work_seconds", own.work);
    report.field("predicted_critical_path_seconds", own.critical_path);
    let (path, work) = (duration(own.critical_path), duration(own.work));
    report.line("predicted critical path", format!("{path}, of {work} of work"));

    let alone = Prediction::planned_for(chosen, 1)?.time;
    let head = ["workers", "ordering", "from", "predicted time", "predicted speed-up"];
    let (mut rows, mut objects) = (vec![head.map(String::from)], Vec::<Value>::new());
    for workers in WORKER_COUNTS {
        let Prediction { ordering, tasks, time, .. } = Prediction::planned_for(chosen, workers)?;
        let speed_up = if time > 0.0 { alone / time } else { 1.0 };
        objects.push(json!({
            "workers": workers, "ordering": ordering, "simulated": tasks.is_some(),
            "predicted_seconds": time, "speedup": speed_up,
        }));
        let source = if tasks.is_some() { "schedule" } else { "formula" };
        let ratio = format!("{speed_up:.1}");
        rows.push([workers.to_string(), ordering, source.into(), duration(time), ratio]);
    }
    report.field("predicted_speedups", objects);
    report.table(&rows);
    Ok(())
}
