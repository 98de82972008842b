//! The subcommands on several ranks. Each prints what it prints in one process.

use super::factored::FactoredOnRanks;
use super::ranks::Ranks;
use crate::Options;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::flags::{Output, Solver};
use crate::cli::input::Input;
use crate::cli::target::{check_targets, is_standard_output};
use crate::cli::{batch, factor, inverse, solve};
use crate::distributed::Batch;
use std::path::Path;

/// The options, and on rank 0 the matrix.
fn start(
    ranks: &Ranks,
    file: &Path,
    solver: &Solver,
    output: &Output,
) -> Outcome<(Options, Option<Input>)> {
    ranks.on_root(|| Ok(check_targets(file, [&output.output])?))?;
    Ok((ranks.agree(solver.options())?, ranks.on_root(|| Input::read(file, solver.triangle))?))
}

pub(super) fn factor(ranks: &Ranks, arguments: &factor::Arguments) -> Outcome {
    let factor::Arguments { file, solver, output, .. } = arguments;
    let (options, input) = start(ranks, file, solver, output)?;
    let mut factored = FactoredOnRanks::new(ranks, input, &options, arguments.repeat)?;
    if arguments.check || arguments.refine {
        factored.check(arguments.refine)?;
    }
    if arguments.per_rank {
        factored.report_ranks();
    }
    ranks.on_root(|| factored.report.print(output.json)).map(drop)
}

pub(super) fn solve(ranks: &Ranks, arguments: &solve::Arguments) -> Outcome {
    let solve::Arguments { file, solver, output, .. } = arguments;
    let (options, input) = start(ranks, file, solver, output)?;
    let n = input.as_ref().map_or(0, |input| input.matrix.n());
    let b = input.as_ref().map(|input| arguments.right_hand_sides(input, options.shift));
    let b = ranks.agree(b.transpose())?.unwrap_or_default();
    let mut factored = FactoredOnRanks::new(ranks, input, &options, None)?;
    let x = factored.solve(&b, arguments.refine)?;
    ranks.on_root(|| factored.report.deliver(output, "solution", n, &x)).map(drop)
}

pub(super) fn inverse(ranks: &Ranks, arguments: &inverse::Arguments) -> Outcome {
    let inverse::Arguments { file, solver, output, .. } = arguments;
    let (options, input) = start(ranks, file, solver, output)?;
    let mut factored = FactoredOnRanks::new(ranks, input, &options, None)?;
    let diagonal = factored.inverse_diagonal()?;
    ranks.on_root(|| inverse::deliver_diagonal(factored.report, output, diagonal)).map(drop)
}

/// Each file is read by the rank that factors it. Its result is a status, then a line or a message.
pub(super) fn batch(ranks: &Ranks, arguments: &batch::Arguments) -> Outcome {
    let batch::Arguments { files, teams, solver, output, .. } = arguments;
    if files.iter().any(|file| is_standard_output(file)) {
        let message = "with --mpi, a batch cannot read standard input: only rank 0 has it".into();
        return Err(Failure { status: Failure::USAGE, message });
    }
    ranks
        .on_root(|| files.iter().try_for_each(|file| Ok(check_targets(file, [&output.output])?)))?;
    let mut batch = Batch::new(&ranks.world, &ranks.agree(solver.options())?, teams.split())?;
    let results = batch.run(files.len(), |job| {
        Ok(match batch::factor_file(arguments, job) {
            Ok(line) => Failure { status: 0, message: line },
            Err(failure) => failure,
        }
        .to_bytes())
    })?;
    let line = |result: crate::Result<Vec<u8>>| match Failure::from_bytes(&result?) {
        Failure { status: 0, message: line } => Ok(line),
        failure => Err(failure),
    };
    ranks
        .on_root(|| batch::deliver(files, results.into_iter().map(line).collect(), output))
        .map(drop)
}
