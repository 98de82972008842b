//! `tilechol solve`.

use super::failure::Outcome;
use super::flags::{Output, Solver};
use super::job::{Input, Job, read};
use super::target::check_targets;
use crate::io::read_right_hand_sides;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The matrix, or - for standard input
    file: PathBuf,
    /// The right-hand sides, one a column: Matrix Market, text or CSV [default: A·1]
    rhs: Option<PathBuf>,
    /// The same as RHS
    #[arg(long = "rhs", value_name = "RHS", conflicts_with = "rhs")]
    rhs_flag: Option<PathBuf>,
    /// Refine the solution to double precision
    #[arg(long)]
    refine: bool,
    #[command(flatten)]
    solver: Solver,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    check_targets(&arguments.file, [&arguments.output.output])?;
    let (options, input) = (arguments.solver.options()?, Input::read(&arguments.file)?);
    let n = input.matrix.n();
    let b = match arguments.rhs.as_ref().or(arguments.rhs_flag.as_ref()) {
        Some(file) => read(file, |file| read_right_hand_sides(file, n))?.value.values,
        None => input.product_with_ones(options.shift)?,
    };
    let mut job = Job::new(input, &options)?;
    let x = job.solve(&b, arguments.refine)?;
    job.report.deliver(&arguments.output, "solution", n, &x)
}
