//! What most subcommands start with: read a matrix, analyse it and factor it.

use super::failure::{Failure, Outcome, warn};
use super::progress::{clocked, timed, with_bar};
use super::report::Report;
use crate::io::{self, Loaded};
use crate::matrix::try_filled;
use crate::memory::check_available;
use crate::workers::Watch;
use crate::{
    Analysis, Device, Factor, Options, Pattern, PivotRatio, Precision, Result, SymmetricMatrix,
};
use std::path::{Path, PathBuf};
use tilechol_scheduler::Trace;

/// Reads a file, and prints its warnings.
pub(super) fn read<T>(
    file: &Path,
    reader: impl FnOnce(&Path) -> Result<Loaded<T>>,
) -> Outcome<Loaded<T>> {
    let loaded = timed("reading", || reader(file)).0.map_err(Failure::of_reading)?;
    loaded.warnings.iter().for_each(warn);
    Ok(loaded)
}

/// A matrix, and where it came from.
pub(super) struct Input {
    pub matrix: SymmetricMatrix,
    pub file: PathBuf,
    /// The file's number for its first row.
    pub base: usize,
    pub seconds: f64,
}

impl Input {
    pub fn read(file: &Path) -> Outcome<Self> {
        let (loaded, seconds) = clocked(|| read(file, |file| io::read_matrix(file)));
        let Loaded { value: matrix, index_base: base, .. } = loaded?;
        Ok(Self { matrix, file: file.into(), base, seconds })
    }

    /// Puts an error in the terms of the file.
    pub fn explain<T>(&self, result: Result<T>) -> Outcome<T> {
        result.map_err(|error| Failure::of_matrix(error, &self.file, self.base))
    }

    /// `(A + shift·I)·1`, whose solution is known.
    pub fn product_with_ones(&self, shift: f64) -> Outcome<Vec<f64>> {
        let (ones, mut product) = (vec![1.0; self.matrix.n()], vec![0.0; self.matrix.n()]);
        self.explain(self.matrix.multiply(&ones, &mut product))?;
        product.iter_mut().for_each(|entry| *entry += shift);
        Ok(product)
    }

    /// The report on its factor, given the seconds of the analysis and of the factorization.
    pub fn report(
        &self,
        analysis: &Analysis,
        (log_det, pivot): (f64, PivotRatio),
        [analysing, factoring]: [f64; 2],
    ) -> Report {
        let mut report = Report::of_analysis(analysis);
        report.plain("logdet", "log-determinant", log_det);
        report_pivots(self, analysis, pivot, &mut report);
        report.seconds("read", self.seconds);
        report.seconds("analyze", analysing);
        report.seconds("factor", factoring);
        let rate = analysis.flops() as f64 / factoring.max(1e-9) / 1e9;
        report.line("speed of factoring", format!("{rate:.1} Gflop/s"));
        report
    }

    pub fn warn_of_singularity(&self, precision: Precision, evidence: &str) {
        let remedy = match precision {
            Precision::F64 => "if it is semidefinite, add --shift",
            Precision::F32 => "try --precision f64",
        };
        warn(format!(
            "{}: the matrix is singular to rounding, so results may have no correct \
             digit{evidence} ({remedy})",
            self.file.display()
        ));
    }

    /// The largest residual of the columns of `x`.
    pub fn residual(&self, shift: f64, x: &[f64], b: &[f64]) -> Outcome<f64> {
        let n = self.matrix.n().max(1);
        let mut residuals =
            x.chunks(n).zip(b.chunks(n)).map(|(x, b)| self.matrix.residual(shift, x, b));
        self.explain(residuals.try_fold(0.0, |most, residual| Ok(residual?.max(most))))
    }
}

/// As [`Analysis::new`], but refuses a factor that is too large before planning its tasks.
fn analyse(pattern: &Pattern, options: &Options) -> Result<Analysis> {
    let analysis = Analysis::outlined(pattern, options)?;
    if options.device == Device::Cpu {
        check_available(analysis.factor_bytes(), options.memory_limit)?;
    }
    analysis.prepared()?;
    Ok(analysis)
}

/// Reports the smallest pivot ratio, and warns of a matrix that is singular to rounding.
pub(super) fn check_pivots(input: &Input, factor: &Factor, report: &mut Report) -> Outcome {
    report_pivots(input, factor.analysis(), input.explain(factor.pivot_ratio())?, report);
    Ok(())
}

fn report_pivots(input: &Input, analysis: &Analysis, pivot: PivotRatio, report: &mut Report) {
    report.small("pivot_ratio", "smallest pivot ratio", pivot.ratio);
    report.field("nearly_singular", pivot.is_nearly_singular());
    if pivot.is_nearly_singular() {
        let (ratio, row) = (pivot.ratio, pivot.row + input.base);
        let evidence = format!(": the smallest pivot ratio is {ratio:.1e}, at row {row}");
        input.warn_of_singularity(analysis.options().precision, &evidence);
    }
}

/// A factored matrix, and the report so far.
pub(super) struct Job {
    pub input: Input,
    pub factor: Factor,
    pub report: Report,
}

impl Job {
    /// Factors once.
    pub fn new(input: Input, options: &Options) -> Outcome<Self> {
        Self::repeated(input, options, None, None)
    }

    /// Factors, and then times the best of `repeat` refactorizations. A last one fills `trace`.
    pub fn repeated(
        input: Input,
        options: &Options,
        repeat: Option<u32>,
        trace: Option<&Trace>,
    ) -> Outcome<Self> {
        let (analysis, analysing) = timed("analysing", || analyse(input.matrix.pattern(), options));
        let analysis = input.explain(analysis)?;
        let mut factor = input.explain(Factor::new(&analysis))?;
        let total = input.explain(analysis.prepared())?.skeleton.plan.routine.graph.total_cost();
        let mut refactor = |trace| {
            let work = |done: Option<&_>| {
                factor.refactor_watched(input.matrix.values(), options.shift, Watch { trace, done })
            };
            let (outcome, seconds) = with_bar("factoring", Some(total as u64), work);
            input.explain(outcome).map(|()| seconds)
        };
        let mut factoring = refactor(None)?;
        if let Some(repeat) = repeat {
            factoring = (0..repeat)
                .try_fold(f64::INFINITY, |best, _| refactor(None).map(|time| time.min(best)))?;
        }
        if trace.is_some() {
            refactor(trace)?;
        }
        let (log_det, pivot) =
            (input.explain(factor.log_det())?, input.explain(factor.pivot_ratio())?);
        let report = input.report(&analysis, (log_det, pivot), [analysing, factoring]);
        Ok(Self { input, factor, report })
    }

    /// Solves for the columns of `b`, and reports the time and the residual.
    pub fn solve(&mut self, b: &[f64], refine: bool) -> Outcome<Vec<f64>> {
        let Self { input, factor, report } = self;
        let mut x = input.explain(try_filled(0.0, b.len()))?;
        x.copy_from_slice(b);
        let (refinement, seconds) = timed("solving", || match refine {
            true => factor.solve_refined(input.matrix.values(), &mut x).map(Some),
            false => factor.solve_in_place(&mut x).map(|()| None),
        });
        let refinement = input.explain(refinement)?;
        report.solved(seconds, refinement, input.residual(factor.shift()?, &x, b)?);
        Ok(x)
    }

    /// Solves the system whose solution is all ones, and estimates the condition.
    pub fn check(&mut self, refine: bool) -> Outcome {
        self.solve(&self.input.product_with_ones(self.factor.shift()?)?, refine)?;
        self.report.condition(self.factor.condition_estimate(self.input.matrix.values()).ok());
        Ok(())
    }
}
