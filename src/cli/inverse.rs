//! `tilechol inverse`.

use super::constraints::Constraints;
use super::factored::Factored;
use super::failure::Outcome;
use super::flags::{Output, Solver};
use super::input::Input;
use super::progress::timed;
use super::report::Report;
use super::target::check_targets;
use crate::SymmetricMatrix;
use crate::io::write_matrix;
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The matrix, or - for standard input
    pub file: PathBuf,
    /// The diagonal of the inverse: the marginal variances [default]
    #[arg(long)]
    diagonal: bool,
    /// The inverse at every entry of the matrix
    #[arg(long, conflicts_with_all = ["diagonal", "sum_to_zero", "constraints"])]
    pattern: bool,
    /// Work on all the ranks that mpirun has started
    #[arg(long, conflicts_with_all = ["pattern", "sum_to_zero", "constraints"])]
    pub mpi: bool,
    #[command(flatten)]
    given: Constraints,
    #[command(flatten)]
    pub solver: Solver,
    #[command(flatten)]
    pub output: Output,
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    let Arguments { file, pattern, given, solver, output, .. } = arguments;
    check_targets(file, [&output.output])?;
    let (options, input) = (solver.options()?, Input::read(file, solver.triangle)?);
    let constraints = given.read(&input)?;
    let Factored { input, factor, mut report } = Factored::new(input, &options)?;
    let (inverse, seconds) = timed("inverting", || factor.selected_inverse());
    let inverse = input.explain(inverse)?;
    report.seconds("invert", seconds);
    if !pattern {
        let variances = constraints.on(&factor).and_then(|gaussian| gaussian.variances(&inverse));
        return deliver_diagonal(report, output, input.explain(variances)?);
    }
    let values = input.explain(inverse.on_pattern())?;
    let entries = SymmetricMatrix::new(input.matrix.pattern().clone(), values)?;
    if output.is_inline_json() {
        let triplets = entries.pattern().entries().zip(entries.values());
        let base = input.base;
        let triplets = triplets.map(|((row, col), value)| json!([row + base, col + base, value]));
        report.field("entries", triplets.collect::<Value>());
        return report.print(true);
    }
    report.deliver_with(output, |out| write_matrix(out, &entries))
}

pub(super) fn deliver_diagonal(
    mut report: Report,
    output: &Output,
    variances: Vec<f64>,
) -> Outcome {
    if output.is_inline_json() {
        report.field("diagonal", variances);
        return report.print(true);
    }
    report.deliver(output, "diagonal", variances.len(), &variances)
}
