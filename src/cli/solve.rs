//! `tilechol solve`.

use super::factored::Factored;
use super::failure::Outcome;
use super::flags::{Output, Solver};
use super::input::{Input, read};
use super::intrinsic::{Field, NullSpace};
use super::progress::timed;
use super::saved::{Subject, product_with_ones};
use super::target::check_targets;
use crate::Error;
use crate::io::read_right_hand_sides;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The matrix, a saved factor, or - for standard input
    pub file: PathBuf,
    /// The right-hand sides, one a column: Matrix Market, text, CSV or NumPy [default: A·1]
    rhs: Option<PathBuf>,
    /// The same as RHS
    #[arg(long = "rhs", value_name = "RHS", conflicts_with = "rhs")]
    rhs_flag: Option<PathBuf>,
    /// Refine the solution to double precision
    #[arg(long, conflicts_with = "intrinsic")]
    pub refine: bool,
    /// Work on all the ranks that mpirun has started
    #[arg(long, conflicts_with = "intrinsic")]
    pub mpi: bool,
    #[command(flatten)]
    null_space: NullSpace,
    #[command(flatten)]
    pub solver: Solver,
    #[command(flatten)]
    pub output: Output,
}

impl Arguments {
    pub fn right_hand_sides(&self, input: &Input, shift: f64) -> Outcome<Vec<f64>> {
        self.given(input.matrix.n()).unwrap_or_else(|| input.product_with_ones(shift))
    }

    fn given(&self, n: usize) -> Option<Outcome<Vec<f64>>> {
        let file = self.rhs.as_ref().or(self.rhs_flag.as_ref())?;
        Some(read(file, |file| read_right_hand_sides(file, n)).map(|sides| sides.value.values))
    }
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    let Arguments { file, refine, null_space, solver, output, .. } = arguments;
    check_targets(file, [&output.output])?;
    if null_space.intrinsic {
        return with_field(arguments, null_space.field(file, solver)?);
    }
    let options = solver.options()?;
    match Input::read_either(file, solver, &options)?.holding(()) {
        (input, Subject::Matrix(matrix)) => {
            let (n, input) = (matrix.n(), input.holding(matrix).0);
            let b = arguments.right_hand_sides(&input, options.shift)?;
            let mut factored = Factored::new(input, &options)?;
            let x = factored.solve(&b, *refine)?;
            factored.report.deliver(output, "solution", n, &x)
        }
        (input, saved) => with_saved(arguments, input.holding(saved).0.factored(&options)?),
    }
}

/// Without the matrix there is no residual.
fn with_saved(arguments: &Arguments, saved: Factored<()>) -> Outcome {
    let Factored { input, factor, mut report } = saved;
    if arguments.refine {
        return Err(Error::InvalidOption("--refine needs the matrix, not its factor".into()).into());
    }
    let n = factor.analysis().n();
    let mut x = arguments.given(n).unwrap_or_else(|| input.explain(product_with_ones(&factor)))?;
    let (outcome, seconds) = timed("solving", || factor.solve_in_place(&mut x));
    input.explain(outcome)?;
    report.seconds("solve", seconds);
    report.deliver(&arguments.output, "solution", n, &x)
}

fn with_field(arguments: &Arguments, Field { input, field, mut report }: Field) -> Outcome {
    let b = arguments.right_hand_sides(&input, 0.0)?;
    let mut x = input.explain(crate::matrix::try_copied(&b))?;
    let (outcome, seconds) = timed("solving", || field.solve_in_place(&mut x));
    input.explain(outcome)?;
    report.solved(seconds, None, input.residual(0.0, &x, &b)?);
    report.deliver(&arguments.output, "solution", input.matrix.n(), &x)
}
