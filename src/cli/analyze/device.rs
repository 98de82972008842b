//! What a factor would take on a CUDA device. It is counted from the plan, so no device is needed.

use crate::cli::report::Report;
use crate::error::{grouped, human_bytes};
use crate::plan::device::DevicePlan;
use crate::{Analysis, Options, Pattern, Result};
use serde_json::{Map, Value};

pub(super) fn describe(pattern: &Pattern, options: &Options, report: &mut Report) -> Result<()> {
    let analysis = Analysis::for_any_device(pattern, options)?;
    let layout = analysis.tree().layout(pattern)?;
    let (plan, _) = DevicePlan::new(&layout, pattern, options.precision, analysis.threads())?;
    let [bytes, count]: [fn(u64) -> String; 2] = [human_bytes, grouped];
    let launches = if plan.is_replayed() { 1 } else { plan.nodes() };
    let mut object = Map::new();
    for (key, label, figure, text) in [
        ("memory_bytes", "memory on the device", plan.device_bytes(), bytes),
        ("uploaded_bytes", "upload of a refactorization", plan.uploaded_bytes(), bytes),
        ("launches", "its launches from the host", launches as u64, count),
        ("nodes", "its kernels, calls and copies", plan.nodes() as u64, count),
        ("levels", "levels", plan.levels as u64, count),
        ("large_panels", "panels for the libraries", plan.large.len() as u64, count),
        ("streams", "streams", plan.streams as u64, count),
    ] {
        report.line(label, text(figure));
        object.insert(key.into(), figure.into());
    }
    report.field("device", Value::Object(object));
    Ok(())
}
