//! `tilechol solve`.

use super::factored::Factored;
use super::failure::Outcome;
use super::flags::{Output, Solver};
use super::input::{Input, read};
use super::target::check_targets;
use crate::io::read_right_hand_sides;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The matrix, or - for standard input
    pub file: PathBuf,
    /// The right-hand sides, one a column: Matrix Market, text, CSV or NumPy [default: A·1]
    rhs: Option<PathBuf>,
    /// The same as RHS
    #[arg(long = "rhs", value_name = "RHS", conflicts_with = "rhs")]
    rhs_flag: Option<PathBuf>,
    /// Refine the solution to double precision
    #[arg(long)]
    pub refine: bool,
    /// Work on all the ranks that mpirun has started
    #[arg(long)]
    pub mpi: bool,
    #[command(flatten)]
    pub solver: Solver,
    #[command(flatten)]
    pub output: Output,
}

impl Arguments {
    pub fn right_hand_sides(&self, input: &Input, shift: f64) -> Outcome<Vec<f64>> {
        let n = input.matrix.n();
        match self.rhs.as_ref().or(self.rhs_flag.as_ref()) {
            Some(file) => Ok(read(file, |file| read_right_hand_sides(file, n))?.value.values),
            None => input.product_with_ones(shift),
        }
    }
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    check_targets(&arguments.file, [&arguments.output.output])?;
    let (options, input) =
        (arguments.solver.options()?, Input::read(&arguments.file, arguments.solver.triangle)?);
    let (n, b) = (input.matrix.n(), arguments.right_hand_sides(&input, options.shift)?);
    let mut factored = Factored::new(input, &options)?;
    let x = factored.solve(&b, arguments.refine)?;
    factored.report.deliver(&arguments.output, "solution", n, &x)
}
