//! `tilechol analyze`. It allocates no factor, and every predicted time is the cost model's.

mod device;
mod orderings;
mod scaling;

use super::failure::{Failure, Outcome};
use super::flags::{Output, Solver};
use super::input::read;
use super::progress::{clocked, timed};
use super::report::{Report, write_text};
use super::target::{check_targets, is_standard_output};
use crate::io::read_pattern_from;
use crate::{Analysis, Device, draw};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The matrix or its pattern, or - for standard input
    file: PathBuf,
    /// Draw the matrix, the permuted matrix and the tiles
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Write the task graph of a small matrix for Graphviz
    #[arg(long, value_name = "FILE")]
    dot: Option<PathBuf>,
    #[command(flatten)]
    solver: Solver,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(Arguments { file, svg, dot, solver, output }: &Arguments) -> Outcome {
    check_targets(file, [&output.output, svg, dot])?;
    let options = solver.options()?;
    let (loaded, reading) = clocked(|| read(file, |file| read_pattern_from(file, solver.triangle)));
    let loaded = loaded?;
    let explain = |error| Failure::of_matrix(error, file, loaded.index_base);
    let (analysis, analysing) = timed("analysing", || {
        // A device's figures are set beside the processor's.
        let analysis = Analysis::new(&loaded.value, &options.clone().device(Device::Cpu))?;
        if scaling::is_simulated(&analysis) {
            // The plan adds the partial sums to the memory. A factor that is too large has none.
            let _ = analysis.plans();
        }
        Ok(analysis)
    });
    let analysis = analysis.map_err(explain)?;
    if let Some(path) = dot {
        let plans = analysis.plans().map_err(explain)?;
        write_text(Some(path), &draw::dot(plans, analysis.threads()).map_err(explain)?)?;
    }
    if let Some(path) = svg {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        write_text(Some(path), &analysis.draw(&name).map_err(explain)?)?;
    }

    let mut report = Report::of_analysis(&analysis);
    report.count("dense_rows", "dense rows moved last", analysis.tree().dense_rows as u64);
    if options.device != Device::Cpu {
        let describe = || device::describe(&loaded.value, &options, &mut report);
        timed("planning for the device", describe).0.map_err(explain)?;
    }
    report.seconds("read", reading);
    report.seconds("analyze", analysing);
    let candidates = timed("trying orderings", || orderings::candidates(&analysis)).0;
    orderings::describe(&candidates, &analysis, &mut report);
    timed("simulating", || scaling::describe(&analysis, &mut report)).0.map_err(explain)?;
    // A drawing on standard output must not run into the report.
    let is_taken = [svg, dot].into_iter().flatten().any(|path| is_standard_output(path));
    if is_taken && output.output.is_none() {
        return Ok(());
    }
    write_text(output.output.as_deref(), &report.text(output.json))
}
