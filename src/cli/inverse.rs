//! `tilechol inverse`.

use super::constraints::Constraints;
use super::factored::Factored;
use super::failure::Outcome;
use super::flags::{Output, Solver};
use super::input::Input;
use super::intrinsic::{Field, NullSpace};
use super::progress::timed;
use super::report::Report;
use super::target::check_targets;
use crate::io::write_matrix;
use crate::matrix::try_copied;
use crate::{Pattern, Result, SelectedInverse, SymmetricMatrix};
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The matrix, a saved factor, or - for standard input
    pub file: PathBuf,
    /// The diagonal of the inverse: the marginal variances [default]
    #[arg(long)]
    diagonal: bool,
    /// The inverse at every entry of the matrix
    #[arg(long, conflicts_with_all = ["diagonal", "sum_to_zero", "constraints", "intrinsic"])]
    pattern: bool,
    /// Work on all the ranks that mpirun has started
    #[arg(long, conflicts_with_all = ["pattern", "sum_to_zero", "constraints", "intrinsic"])]
    pub mpi: bool,
    #[command(flatten)]
    given: Constraints,
    #[command(flatten)]
    null_space: NullSpace,
    #[command(flatten)]
    pub solver: Solver,
    #[command(flatten)]
    pub output: Output,
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    let Arguments { file, pattern, given, null_space, solver, output, .. } = arguments;
    check_targets(file, [&output.output])?;
    if null_space.intrinsic {
        let Field { input, field, mut report } = null_space.field(file, solver)?;
        let (variances, seconds) = timed("inverting", || field.variances());
        report.seconds("invert", seconds);
        return deliver_diagonal(report, output, input.explain(variances)?);
    }
    let options = solver.options()?;
    let input = Input::read_either(file, solver, &options)?;
    let constraints = given.read(&input)?;
    let Factored { input, factor, mut report } = input.factored(&options)?;
    let (inverse, seconds) = timed("inverting", || factor.selected_inverse());
    let inverse = input.explain(inverse)?;
    report.seconds("invert", seconds);
    if !pattern {
        let variances = constraints.on(&factor).and_then(|gaussian| gaussian.variances(&inverse));
        return deliver_diagonal(report, output, input.explain(variances)?);
    }
    let entries = input.explain(lower_triangle(factor.analysis().pattern(), &inverse))?;
    if output.is_inline_json() {
        let triplets = entries.pattern().entries().zip(entries.values());
        let base = input.base;
        let triplets = triplets.map(|((row, col), value)| json!([row + base, col + base, value]));
        report.field("entries", triplets.collect::<Value>());
        return report.print(true);
    }
    report.deliver_with(output, |out| write_matrix(out, &entries))
}

/// Each entry once, though the pattern of a saved factor may list twins and duplicates.
fn lower_triangle(pattern: &Pattern, inverse: &SelectedInverse) -> Result<SymmetricMatrix> {
    let (col_ptr, row_idx) = (try_copied(pattern.col_ptr())?, try_copied(pattern.row_idx())?);
    let lower = Pattern::from_canonical(pattern.n(), col_ptr, row_idx);
    let values = match lower == *pattern {
        true => inverse.on_pattern()?,
        false => lower.entries().map(|(row, col)| inverse.get(row, col)).collect::<Result<_>>()?,
    };
    SymmetricMatrix::new(lower, values)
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
