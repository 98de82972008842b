//! The command line. Each subcommand has a file; `docs/cli.md` is the manual.

mod analyze;
mod batch;
mod cluster;
mod completions;
mod constraints;
mod demo;
mod devices;
mod factor;
mod factored;
mod failure;
mod flags;
mod generate;
mod input;
mod intrinsic;
mod inverse;
mod progress;
mod report;
mod sample;
mod saved;
mod solve;
mod target;
mod tridiagonal;

use clap::{CommandFactory, FromArgMatches, Parser};
use failure::Outcome;
use std::ffi::OsString;

/// Tiled sparse Cholesky factorization
#[derive(Parser)]
#[command(name = "tilechol", version, after_help = EXIT_STATUS)]
enum Command {
    /// Generate a space-time model's precision matrix, factor it and solve with it
    Demo(demo::Arguments),
    /// Factor a matrix, and report its log-determinant and the times
    Factor(factor::Arguments),
    /// Compare orderings, and predict time, memory and speed-up without factoring
    Analyze(analyze::Arguments),
    /// Solve for one or more right-hand sides
    Solve(solve::Arguments),
    /// Factor and solve a block tridiagonal matrix by its blocks
    Tridiagonal(tridiagonal::Arguments),
    /// Compute marginal variances, or the inverse on the matrix's pattern
    Inverse(inverse::Arguments),
    /// Draw from the normal distribution with this precision matrix
    Sample(sample::Arguments),
    /// Factor many matrices at once
    Batch(batch::Arguments),
    /// Write a test matrix
    Generate(generate::Arguments),
    /// Show the machine, and where a batch would run
    Devices(devices::Arguments),
    /// Print the script that lets a shell complete this command
    Completions(completions::Arguments),
}

const EXIT_STATUS: &str = "Exit status: 0 done, 1 other failure, 2 usage, 3 bad input, \
    4 not positive definite, 5 a resource is missing (memory, GPU).";

impl Command {
    fn run(self) -> Outcome {
        match self {
            Self::Factor(arguments) if arguments.mpi => {
                cluster::run(cluster::Command::Factor(&arguments))
            }
            Self::Solve(arguments) if arguments.mpi => {
                cluster::run(cluster::Command::Solve(&arguments))
            }
            Self::Inverse(arguments) if arguments.mpi => {
                cluster::run(cluster::Command::Inverse(&arguments))
            }
            Self::Batch(arguments) if arguments.mpi => {
                cluster::run(cluster::Command::Batch(&arguments))
            }
            Self::Completions(arguments) => completions::run(&arguments, Self::command()),
            Self::Demo(arguments) => demo::run(&arguments),
            Self::Factor(arguments) => factor::run(&arguments),
            Self::Analyze(arguments) => analyze::run(&arguments),
            Self::Solve(arguments) => solve::run(&arguments),
            Self::Tridiagonal(arguments) => tridiagonal::run(&arguments),
            Self::Inverse(arguments) => inverse::run(&arguments),
            Self::Sample(arguments) => sample::run(&arguments),
            Self::Batch(arguments) => batch::run(&arguments),
            Self::Devices(arguments) => devices::run(&arguments),
            Self::Generate(arguments) => generate::run(&arguments),
        }
    }
}

/// Runs the command, whose name is the first argument, and returns its exit status.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    // So that `--threads -1` is a bad value, and not an unknown flag.
    let parser = Command::command().mut_subcommands(|sub| sub.allow_negative_numbers(true));
    match parser.try_get_matches_from(arguments).and_then(|found| Command::from_arg_matches(&found))
    {
        Ok(command) => command.run().map_or_else(|failure| failure.report(), |()| 0),
        Err(usage) => {
            // Help that cannot be printed has nowhere to be reported.
            let _ = usage.print();
            usage.exit_code() as u8
        }
    }
}
