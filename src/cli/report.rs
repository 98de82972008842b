//! Reports: one JSON object, or the same figures as aligned lines.

use super::failure::Outcome;
use super::flags::Output;
use super::target::is_standard_output;
use crate::Analysis;
use crate::error::{grouped, human_bytes};
use crate::io::{write_atomically, write_dense};
use serde_json::{Map, Value};
use std::fmt::Display;
use std::path::Path;

#[derive(Default)]
pub(super) struct Report {
    fields: Map<String, Value>,
    lines: Vec<(String, String)>,
    tables: Vec<String>,
}

impl Report {
    /// The figures that need no factorization.
    pub fn of_analysis(analysis: &Analysis) -> Self {
        let mut report = Self::default();
        report.count("n", "rows", analysis.n() as u64);
        report.count(
            "nnz",
            "entries in the lower triangle",
            analysis.pattern().row_idx().len() as u64,
        );
        report.count("nnz_l", "entries in L", analysis.nnz_l());
        report.count("flops", "flops", analysis.flops());
        report.plain("ordering", "ordering", analysis.ordering().to_string());
        report.plain("threads", "threads", analysis.threads());
        report.memory(analysis.known_bytes());
        report
    }

    /// The bytes of the factor, in place of any earlier figure.
    pub fn memory(&mut self, bytes: u64) {
        const LABEL: &str = "memory of the factor";
        self.field("factor_bytes", bytes);
        match self.lines.iter_mut().find(|(label, _)| label == LABEL) {
            Some((_, text)) => *text = human_bytes(bytes),
            None => self.line(LABEL, human_bytes(bytes)),
        }
    }

    /// A figure for JSON alone.
    pub fn field(&mut self, key: &str, value: impl Into<Value>) {
        self.fields.insert(key.into(), value.into());
    }

    /// A figure for people alone.
    pub fn line(&mut self, label: &str, text: impl Display) {
        self.lines.push((label.into(), text.to_string()));
    }

    /// A table for people alone, to follow the lines. Its first column is set left, the rest right.
    pub fn table<const N: usize>(&mut self, rows: &[[String; N]]) {
        let width = |i: usize| rows.iter().map(|row| row[i].chars().count()).max().unwrap_or(0);
        let cell = |(i, text): (usize, &String)| match i {
            0 => format!("{text:0$}", width(i)),
            _ => format!("{text:>0$}", width(i) + 3),
        };
        let lines = rows.iter().map(|row| row.iter().enumerate().map(cell).collect::<String>());
        self.tables.push(lines.collect::<Vec<_>>().join("\n"));
    }

    /// Changes the label of a line.
    pub fn relabel(&mut self, old: &str, new: &str) {
        self.lines.iter_mut().filter(|line| line.0 == old).for_each(|line| line.0 = new.into());
    }

    pub fn plain(&mut self, key: &str, label: &str, value: impl Into<Value> + Display) {
        self.line(label, &value);
        self.field(key, value);
    }

    pub fn count(&mut self, key: &str, label: &str, count: u64) {
        self.line(label, grouped(count));
        self.field(key, count);
    }

    /// A figure whose magnitude is what matters.
    pub fn small(&mut self, key: &str, label: &str, value: f64) {
        self.line(label, format!("{value:.1e}"));
        self.field(key, value);
    }

    /// The time of a phase, in the object `seconds`.
    pub fn seconds(&mut self, phase: &str, seconds: f64) {
        self.line(&format!("time to {phase}"), duration(seconds));
        self.fields.entry("seconds").or_insert(Map::new().into())[phase] = seconds.into();
    }

    pub fn solved(&mut self, seconds: f64, refinement: Option<crate::Refinement>, residual: f64) {
        self.seconds("solve", seconds);
        if let Some(refinement) = refinement {
            self.plain("refinements", "refinement steps", refinement.iterations);
        }
        self.small("residual", "residual", residual);
    }

    /// An estimate that failed or overflowed is left out: it is no reason to withhold the rest.
    pub fn condition(&mut self, estimate: Option<f64>) {
        if let Some(estimate) = estimate.filter(|estimate| estimate.is_finite()) {
            self.small("condition", "condition estimate", estimate);
        }
    }

    /// Without a final line end.
    pub fn text(&self, json: bool) -> String {
        if json {
            return Value::Object(self.fields.clone()).to_string();
        }
        let width = self.lines.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
        let lines = self.lines.iter().map(|(label, text)| format!("{label:width$}  {text}"));
        let figures = lines.collect::<Vec<_>>().join("\n");
        self.tables.iter().fold(figures, |text, table| text + "\n\n" + table)
    }

    pub fn print(&self, json: bool) -> Outcome {
        write_text(None, &self.text(json))
    }

    /// Delivers a dense result: as Matrix Market, or with `--json` and no file as the field `key`,
    /// an array of columns. With a file, the report goes to standard output.
    pub fn deliver(mut self, output: &Output, key: &str, rows: usize, values: &[f64]) -> Outcome {
        let columns = values.len().checked_div(rows).unwrap_or(0);
        if output.is_inline_json() {
            self.field(key, values.chunks(rows.max(1)).map(Value::from).collect::<Value>());
            return self.print(true);
        }
        self.deliver_with(output, |out| write_dense(out, rows, columns, values))
    }

    /// Writes a result to the output file and then the report, or else only the result.
    pub fn deliver_with(
        self,
        output: &Output,
        write: impl FnOnce(&mut dyn std::io::Write) -> std::io::Result<()>,
    ) -> Outcome {
        let path = or_standard_output(output.output.as_deref());
        write_atomically(path, write)?;
        if is_standard_output(path) { Ok(()) } else { self.print(output.json) }
    }
}

pub(super) fn or_standard_output(path: Option<&Path>) -> &Path {
    path.unwrap_or(Path::new("-"))
}

/// Writes `text` and a line end to a file, or to standard output.
pub(super) fn write_text(path: Option<&Path>, text: &str) -> Outcome {
    Ok(write_atomically(or_standard_output(path), |out| writeln!(out, "{text}"))?)
}

pub(super) fn duration(seconds: f64) -> String {
    match seconds {
        ..1e-3 => format!("{:.1} µs", seconds * 1e6),
        ..1.0 => format!("{:.1} ms", seconds * 1e3),
        _ => format!("{seconds:.2} s"),
    }
}
