//! `tilechol batch`: a line for each file, in the order given, whatever happens to the others.

use super::factored::check_pivots;
use super::failure::{Failure, Outcome, warn};
use super::flags::{Output, Solver, Teams};
use super::input::Input;
use super::progress::with_bar;
use super::report::{Report, write_text};
use super::target::check_targets;
use crate::batch::{Batch, Job};
use crate::io::read_matrix_from;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The matrices. Those that share a pattern share one analysis
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Work on all the ranks that mpirun has started
    #[arg(long)]
    pub mpi: bool,
    #[command(flatten)]
    pub teams: Teams,
    #[command(flatten)]
    pub solver: Solver,
    #[command(flatten)]
    pub output: Output,
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    let Arguments { files, teams, solver, output, .. } = arguments;
    files.iter().try_for_each(|file| check_targets(file, [&output.output]))?;
    let mut batch = Batch::new(&solver.options()?, teams.split())?;
    let (results, _) = with_bar("factoring", Some(files.len() as u64), |done| {
        batch.run(files.len(), |job| {
            let line = factor_file(arguments, job);
            if let Some(done) = done {
                done.fetch_add(1, Relaxed);
            }
            Ok(line)
        })
    });
    let lines = results?.into_iter().map(|result| result.unwrap_or_else(|error| Err(error.into())));
    deliver(files, lines.collect(), output)
}

/// The line of a job's file, if it factors.
pub(super) fn factor_file(arguments: &Arguments, job: &mut Job<'_>) -> Outcome<String> {
    let (file, json) = (&arguments.files[job.index()], arguments.output.json);
    let loaded = read_matrix_from(file, arguments.solver.triangle).map_err(Failure::of_reading)?;
    loaded.warnings.iter().for_each(warn);
    let input =
        Input { matrix: loaded.value, file: file.into(), base: loaded.index_base, seconds: 0.0 };
    let factor = input.explain(job.factor_matrix(&input.matrix))?;
    let log_det = input.explain(factor.log_det())?;
    let mut report = Report::default();
    report.field("file", file.to_string_lossy());
    report.field("logdet", log_det);
    report.field("n", input.matrix.n());
    check_pivots(&input, factor, &mut report)?;
    Ok(if json { report.text(true) } else { format!("{}\t{log_det}", file.display()) })
}

/// Writes every line. If any file failed, the status is that of the first.
pub(super) fn deliver(files: &[PathBuf], lines: Vec<Outcome<String>>, output: &Output) -> Outcome {
    let statuses: Vec<_> =
        lines.iter().filter_map(|line| Some(line.as_ref().err()?.status)).collect();
    let text = |(file, line): (&PathBuf, Outcome<String>)| match line {
        Ok(line) => line,
        Err(Failure { status, message }) if output.json => {
            let file = file.to_string_lossy();
            serde_json::json!({"file": file, "error": message, "status": status}).to_string()
        }
        Err(failure) => format!("{}\terror: {}", file.display(), failure.message),
    };
    let lines: Vec<_> = files.iter().zip(lines).map(text).collect();
    write_text(output.output.as_deref(), &lines.join("\n"))?;
    statuses.first().map_or(Ok(()), |&status| {
        Err(Failure {
            status,
            message: format!("{} of {} files failed", statuses.len(), files.len()),
        })
    })
}
