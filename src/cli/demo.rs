//! `tilechol demo`.

use super::factored::Factored;
use super::failure::Outcome;
use super::flags::{Output, Solver};
use super::input::Input;
use super::progress::timed;
use super::report::write_text;
use crate::generate::{Hyperparameters, space_time};

const SIDE: usize = 14;
const STEPS: usize = 200;
const EFFECTS: usize = 6;

const NEXT: &str = "\n\nFor a matrix of your own: tilechol factor FILE --check";

#[derive(clap::Args)]
#[command(mut_arg("triangle", |flag| flag.hide(true)))]
pub(super) struct Arguments {
    #[command(flatten)]
    solver: Solver,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(Arguments { solver, output }: &Arguments) -> Outcome {
    let options = solver.options()?;
    let (matrix, seconds) =
        timed("generating", || space_time(SIDE, STEPS, EFFECTS, Hyperparameters::default(), 1));
    let input = Input { matrix: matrix?, file: "the demo's matrix".into(), base: 0, seconds };
    let mut factored = Factored::repeated(input, &options, Some(3), None)?;
    factored.check(false)?;
    let title = format!(
        "An INLA precision matrix: a field on a {SIDE} × {SIDE} grid over {STEPS} time steps, \
         with {EFFECTS} fixed effects.\n\n"
    );
    factored.report.relabel("time to read", "time to generate");
    let text = factored.report.text(output.json);
    write_text(output.output.as_deref(), &if output.json { text } else { title + &text + NEXT })
}
