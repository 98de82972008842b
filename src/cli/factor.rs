//! `tilechol factor`.

use super::factored::Factored;
use super::failure::Outcome;
use super::flags::{Output, Solver};
use super::input::Input;
use super::intrinsic::NullSpace;
use super::progress::timed;
use super::target::{check_targets, is_standard_output};
use crate::LowerFactor;
use crate::draw::write_trace;
use crate::io::write_atomically;
use std::io::{self, Write};
use std::path::PathBuf;
use tilechol_scheduler::Trace;

const NEED_A_FACTOR: [&str; 7] = ["repeat", "check", "refine", "trace", "save", "mpi", "output"];

#[derive(clap::Args)]
#[command(mut_arg("output", |o| o.help("Write L to FILE, with the permutation in its comments")))]
#[command(mut_arg("intrinsic", |flag| flag.conflicts_with_all(NEED_A_FACTOR)))]
pub(super) struct Arguments {
    /// The matrix, or - for standard input
    pub file: PathBuf,
    /// Refactor K more times, and report the best time
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..))]
    pub repeat: Option<u32>,
    /// Solve for b = A·1, and report the residual and a condition estimate
    #[arg(long)]
    pub check: bool,
    /// As --check, with iterative refinement to double precision
    #[arg(long)]
    pub refine: bool,
    /// Write a timeline of the tasks, which Perfetto opens
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Save the factor, for solve, inverse and sample to take in place of the matrix
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Work on all the ranks that mpirun has started
    #[arg(long, conflicts_with_all = ["trace", "output", "save"])]
    pub mpi: bool,
    /// With --mpi: report each rank's threads, memory and bytes sent
    #[arg(long, requires = "mpi")]
    pub per_rank: bool,
    #[command(flatten)]
    null_space: NullSpace,
    #[command(flatten)]
    pub solver: Solver,
    #[command(flatten)]
    pub output: Output,
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    if arguments.null_space.intrinsic {
        let field = arguments.null_space.field(&arguments.file, &arguments.solver)?;
        return field.report.print(arguments.output.json);
    }
    check_targets(&arguments.file, [&arguments.output.output, &arguments.trace, &arguments.save])?;
    let (options, trace) =
        (arguments.solver.options()?, arguments.trace.as_ref().map(|_| Trace::new()));
    let mut factored = Factored::repeated(
        Input::read(&arguments.file, arguments.solver.triangle)?,
        &options,
        arguments.repeat,
        trace.as_ref(),
    )?;
    if arguments.check || arguments.refine {
        factored.check(arguments.refine)?;
    }
    if let Some((path, trace)) = arguments.trace.as_ref().zip(trace) {
        let plans = factored.factor.analysis().plans()?;
        write_atomically(path, |out| write_trace(out, plans, &trace.events()))?;
    }
    if let Some(path) = &arguments.save {
        let (outcome, seconds) = timed("saving", || factored.factor.save(path));
        outcome.map(|()| factored.report.seconds("save", seconds))?;
    }
    if arguments.output.output.is_none() {
        let mut others = arguments.trace.iter().chain(&arguments.save);
        let is_taken = others.any(|path| is_standard_output(path));
        return if is_taken { Ok(()) } else { factored.report.print(arguments.output.json) };
    }
    let (lower, order) = (factored.factor.lower()?, factored.factor.analysis().permutation());
    factored.report.deliver_with(&arguments.output, |out| write_lower(out, &lower, &order))
}

fn write_lower(out: &mut dyn Write, lower: &LowerFactor, order: &[usize]) -> io::Result<()> {
    writeln!(out, "%%MatrixMarket matrix coordinate real general")?;
    writeln!(out, "% L L' = A(p, p), with this p, counted from 1:")?;
    for line in order.chunks(16) {
        writeln!(out, "% p{}", line.iter().map(|row| format!(" {}", row + 1)).collect::<String>())?;
    }
    writeln!(out, "{0} {0} {1}", order.len(), lower.values.len())?;
    for (col, ends) in lower.col_ptr.windows(2).enumerate() {
        for k in ends[0]..ends[1] {
            writeln!(out, "{} {} {:e}", lower.row_idx[k] + 1, col + 1, lower.values[k])?;
        }
    }
    Ok(())
}
