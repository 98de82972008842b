//! `tilechol sample`.

use super::constraints::Constraints;
use super::factored::Factored;
use super::failure::Outcome;
use super::flags::{Output, Solver};
use super::input::{Input, read};
use super::progress::timed;
use super::target::check_targets;
use crate::io::read_right_hand_sides;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The precision matrix, or - for standard input
    file: PathBuf,
    /// The number of samples, one a column
    #[arg(long, value_name = "K", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    count: u32,
    /// The seed of the normal deviates
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// The mean before any constraints [default: zero]
    #[arg(long, value_name = "FILE")]
    mean: Option<PathBuf>,
    #[command(flatten)]
    given: Constraints,
    #[command(flatten)]
    solver: Solver,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    let Arguments { file, count, seed, mean, given, solver, output } = arguments;
    check_targets(file, [&output.output])?;
    let (options, input) = (solver.options()?, Input::read(file, solver.triangle)?);
    let n = input.matrix.n();
    let constraints = given.read(&input)?;
    let mean = match mean {
        Some(file) => read(file, |file| read_right_hand_sides(file, n))?.value.values,
        None => vec![0.0; n],
    };
    let Factored { input, factor, mut report } = Factored::new(input, &options)?;
    let (samples, seconds) = timed("sampling", || {
        constraints.on(&factor)?.with_mean(&mean)?.sample(*count as usize, *seed)
    });
    let samples = input.explain(samples)?;
    report.seconds("sample", seconds);
    report.deliver(output, "samples", n, &samples)
}
