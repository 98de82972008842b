//! `tilechol inverse`.

use super::failure::Outcome;
use super::flags::{Output, Solver};
use super::job::{Input, Job};
use super::progress::timed;
use super::sample::Constraints;
use super::target::check_targets;
use crate::SymmetricMatrix;
use crate::io::write_matrix;
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The matrix, or - for standard input
    file: PathBuf,
    /// The diagonal of the inverse: the marginal variances [default]
    #[arg(long)]
    diagonal: bool,
    /// The inverse at every entry of the matrix
    #[arg(long, conflicts_with_all = ["diagonal", "sum_to_zero", "constraints"])]
    pattern: bool,
    #[command(flatten)]
    given: Constraints,
    #[command(flatten)]
    solver: Solver,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(Arguments { file, pattern, given, solver, output, .. }: &Arguments) -> Outcome {
    check_targets(file, [&output.output])?;
    let (options, input) = (solver.options()?, Input::read(file)?);
    let constraints = given.read(input.matrix.n())?;
    let Job { input, factor, mut report } = Job::new(input, &options)?;
    let (inverse, seconds) = timed("inverting", || factor.selected_inverse());
    let inverse = input.explain(inverse)?;
    report.seconds("invert", seconds);
    if !pattern {
        let variances = constraints.on(&factor).and_then(|gaussian| gaussian.variances(&inverse));
        let variances = input.explain(variances)?;
        if output.is_inline_json() {
            report.field("diagonal", variances);
            return report.print(true);
        }
        return report.deliver(output, "diagonal", variances.len(), &variances);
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
