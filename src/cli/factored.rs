//! What most subcommands start with: analyse a matrix, factor it and report on the factor.

use super::failure::Outcome;
use super::input::Input;
use super::progress::{best_time, timed, with_bar};
use super::report::Report;
use crate::matrix::try_filled;
use crate::memory::check_available;
use crate::workers::Watch;
use crate::{Analysis, Device, Factor, Options, Pattern, PivotRatio, Result, SymmetricMatrix};
use tilechol_scheduler::Trace;

/// Also plans the tasks, unless the factor is too large.
fn analyse(pattern: &Pattern, options: &Options) -> Result<Analysis> {
    let analysis = Analysis::new(pattern, options)?;
    if options.device == Device::Cpu {
        check_available(analysis.known_bytes(), options.memory_limit)?;
    }
    analysis.plans()?;
    Ok(analysis)
}

/// The report on a factor, given the seconds of the analysis and of the factorization.
pub(super) fn report_factor(
    input: &Input,
    analysis: &Analysis,
    (log_det, pivot): (f64, PivotRatio),
    [analysing, factoring]: [f64; 2],
) -> Report {
    let mut report = Report::of_analysis(analysis);
    report.plain("logdet", "log-determinant", log_det);
    report_pivots(input, analysis, pivot, &mut report);
    report.seconds("read", input.seconds);
    report.seconds("analyze", analysing);
    report.seconds("factor", factoring);
    let rate = analysis.flops() as f64 / factoring.max(1e-9) / 1e9;
    report.line("speed of factoring", format!("{rate:.1} Gflop/s"));
    report
}

/// Reports the smallest pivot ratio, and warns of a matrix that is singular to rounding.
pub(super) fn check_pivots<M>(input: &Input<M>, factor: &Factor, report: &mut Report) -> Outcome {
    report_pivots(input, factor.analysis(), input.explain(factor.pivot_ratio())?, report);
    Ok(())
}

fn report_pivots<M>(input: &Input<M>, analysis: &Analysis, pivot: PivotRatio, report: &mut Report) {
    report.small("pivot_ratio", "smallest pivot ratio", pivot.ratio);
    report.field("nearly_singular", pivot.is_nearly_singular());
    if pivot.is_nearly_singular() {
        let (ratio, row) = (pivot.ratio, pivot.row + input.base);
        let evidence = format!(": the smallest pivot ratio is {ratio:.1e}, at row {row}");
        input.warn_of_singularity(analysis.options().precision, &evidence);
    }
}

/// A factored matrix, and the report so far.
pub(super) struct Factored<M = SymmetricMatrix> {
    pub input: Input<M>,
    pub factor: Factor,
    pub report: Report,
}

impl Factored {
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
        let total = input.explain(analysis.plans())?.factor.tasks.graph.total_cost();
        let mut refactor = |trace| {
            let work = |done: Option<&_>| {
                factor.refactor_watched(input.matrix.values(), options.shift, Watch { trace, done })
            };
            let (outcome, seconds) = with_bar("factoring", Some(total as u64), work);
            input.explain(outcome).map(|()| seconds)
        };
        let factoring = best_time(repeat, || refactor(None))?;
        if trace.is_some() {
            refactor(trace)?;
        }
        let (log_det, pivot) =
            (input.explain(factor.log_det())?, input.explain(factor.pivot_ratio())?);
        let report = report_factor(&input, &analysis, (log_det, pivot), [analysing, factoring]);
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
