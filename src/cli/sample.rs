//! `tilechol sample`.

use super::constraints::Constraints;
use super::factored::Factored;
use super::failure::Outcome;
use super::flags::{Output, Solver};
use super::input::{Input, read};
use super::intrinsic::{Field, NullSpace};
use super::progress::timed;
use super::target::check_targets;
use crate::io::read_right_hand_sides;
use crate::matrix::{check_finite, check_length};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The precision matrix, a saved factor, or - for standard input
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
    null_space: NullSpace,
    #[command(flatten)]
    solver: Solver,
    #[command(flatten)]
    output: Output,
}

impl Arguments {
    fn mean(&self, n: usize) -> Outcome<Vec<f64>> {
        let Some(file) = &self.mean else { return Ok(vec![0.0; n]) };
        Ok(read(file, |file| read_right_hand_sides(file, n))?.value.values)
    }
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    let Arguments { file, count, seed, given, null_space, solver, output, .. } = arguments;
    check_targets(file, [&output.output])?;
    if null_space.intrinsic {
        return with_field(arguments, null_space.field(file, solver)?);
    }
    let options = solver.options()?;
    let input = Input::read_either(file, solver, &options)?;
    let n = input.n();
    let (constraints, mean) = (given.read(&input)?, arguments.mean(n)?);
    let Factored { input, factor, mut report } = input.factored(&options)?;
    let (samples, seconds) = timed("sampling", || {
        constraints.on(&factor)?.with_mean(&mean)?.sample(*count as usize, *seed)
    });
    let samples = input.explain(samples)?;
    report.seconds("sample", seconds);
    report.deliver(output, "samples", n, &samples)
}

fn with_field(arguments: &Arguments, Field { input, field, mut report }: Field) -> Outcome {
    let n = input.matrix.n();
    let mean = arguments.mean(n)?;
    input.explain(check_length("the mean", mean.len(), n).and(check_finite("the mean", &mean)))?;
    let (samples, seconds) =
        timed("sampling", || field.sample(arguments.count as usize, arguments.seed));
    let mut samples = input.explain(samples)?;
    samples.iter_mut().zip(mean.iter().cycle()).for_each(|(x, mean)| *x += mean);
    report.seconds("sample", seconds);
    report.deliver(&arguments.output, "samples", n, &samples)
}
