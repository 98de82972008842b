//! `tilechol sample`, and the flags that constrain a distribution.

use super::factored::Factored;
use super::failure::Outcome;
use super::flags::{Output, Solver};
use super::input::{Input, read};
use super::progress::timed;
use super::target::check_targets;
use crate::io::read_right_hand_sides;
use crate::{Factor, Gaussian, Result};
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

#[derive(clap::Args)]
pub(super) struct Constraints {
    /// Condition on a sum of zero, as for an intrinsic field
    #[arg(long)]
    sum_to_zero: bool,
    /// Condition on cᵀx = 0 for each column c of FILE
    #[arg(long, value_name = "FILE")]
    constraints: Option<PathBuf>,
}

/// The rows of C in `C·x = 0`, end to end.
pub(super) struct Rows(Vec<f64>);

impl Constraints {
    pub fn read(&self, n: usize) -> Outcome<Rows> {
        let mut rows = vec![1.0; if self.sum_to_zero { n } else { 0 }];
        if let Some(file) = &self.constraints {
            rows.extend(read(file, |file| read_right_hand_sides(file, n))?.value.values);
        }
        Ok(Rows(rows))
    }
}

impl Rows {
    /// N(0, Q⁻¹) under these constraints.
    pub fn on<'a>(&self, factor: &'a Factor) -> Result<Gaussian<'a>> {
        let count = self.0.len() / factor.analysis().n().max(1);
        Gaussian::new(factor)?.constrained(&self.0, &vec![0.0; count])
    }
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    let Arguments { file, count, seed, mean, given, solver, output } = arguments;
    check_targets(file, [&output.output])?;
    let (options, input) = (solver.options()?, Input::read(file)?);
    let n = input.matrix.n();
    let constraints = given.read(n)?;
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
