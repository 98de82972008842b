//! The fill, flops, memory and predicted time of each ordering.

use crate::cli::failure::warn;
use crate::cli::flags::ORDERINGS;
use crate::cli::report::{Report, duration};
use crate::error::{grouped, human_bytes};
use crate::{Analysis, Options, Ordering};
use serde_json::{Value, json};

/// With `auto` every ordering, and otherwise the one asked for. `chosen` is among them.
pub(super) fn candidates(chosen: &Analysis) -> Vec<Analysis> {
    let options = chosen.options();
    if options.ordering != Ordering::Auto {
        return vec![chosen.clone()];
    }
    let ordered = |options: Options| {
        Analysis::new(chosen.pattern(), &options)
            .map_err(|error| warn(format!("{}: {error}", options.ordering)))
            .ok()
    };
    let mut all: Vec<_> =
        ordered(options.clone().ordering(Ordering::Natural)).into_iter().collect();
    // As `auto` tries them: the natural order too has its dense rows last.
    let partial = options.clone().dense_rows_last(options.dense_rows_last.unwrap_or(true));
    for ordering in &ORDERINGS[1..] {
        if ordering == chosen.ordering() {
            all.push(chosen.clone());
        } else {
            all.extend(ordered(partial.clone().ordering(ordering.clone())));
        }
    }
    if all.len() > 1 && is_alike(&all[0], &all[1]) {
        all.remove(0);
    }
    all
}

fn is_alike(a: &Analysis, b: &Analysis) -> bool {
    a.ordering() == b.ordering() && a.nnz_l() == b.nnz_l()
}

pub(super) fn describe(candidates: &[Analysis], chosen: &Analysis, report: &mut Report) {
    let head = ["ordering", "dense rows last", "entries in L", "flops", "memory", "predicted time"];
    let (mut rows, mut objects) = (vec![head.map(String::from)], Vec::<Value>::new());
    for analysis in candidates {
        let (name, seconds) = (analysis.ordering().to_string(), analysis.tree().time() / 1e9);
        let (nnz_l, flops, bytes) = (analysis.nnz_l(), analysis.flops(), analysis.known_bytes());
        let (dense_rows, is_chosen) = (analysis.tree().dense_rows, is_alike(analysis, chosen));
        rows.push([
            if is_chosen { format!("{name} (chosen)") } else { name.clone() },
            dense_rows.to_string(),
            grouped(nnz_l),
            grouped(flops),
            human_bytes(bytes),
            duration(seconds),
        ]);
        objects.push(json!({
            "ordering": name, "chosen": is_chosen, "dense_rows": dense_rows, "nnz_l": nnz_l,
            "flops": flops, "factor_bytes": bytes, "predicted_seconds": seconds,
        }));
    }
    report.field("orderings", objects);
    report.table(&rows);
}
