//! The flag `--mpi`: rank 0 reads and prints, and all ranks compute. `docs/cluster.md` is the manual.

#[cfg(feature = "mpi")]
mod commands;
#[cfg(feature = "mpi")]
mod factored;
#[cfg(feature = "mpi")]
mod ranks;

use super::failure::Outcome;

/// The subcommands that run on several ranks.
#[cfg_attr(not(feature = "mpi"), allow(dead_code))]
pub(super) enum Command<'a> {
    Factor(&'a super::factor::Arguments),
    Solve(&'a super::solve::Arguments),
    Inverse(&'a super::inverse::Arguments),
    Batch(&'a super::batch::Arguments),
}

#[cfg(feature = "mpi")]
pub(super) fn run(command: Command<'_>) -> Outcome {
    ranks::Ranks::run(&|ranks| match command {
        Command::Factor(arguments) => commands::factor(ranks, arguments),
        Command::Solve(arguments) => commands::solve(ranks, arguments),
        Command::Inverse(arguments) => commands::inverse(ranks, arguments),
        Command::Batch(arguments) => commands::batch(ranks, arguments),
    })
}

#[cfg(not(feature = "mpi"))]
pub(super) fn run(_: Command<'_>) -> Outcome {
    let remedy = "this build has no MPI: install Open MPI and libclang, and build with \
        `cargo build --release --features mpi`";
    Err(crate::Error::Unavailable(remedy.into()).into())
}
