//! A matrix that rank 0 has read, factored across the ranks.

use super::ranks::Ranks;
use crate::cli::factored::report_factor;
use crate::cli::failure::Outcome;
use crate::cli::input::Input;
use crate::cli::progress::{best_time, clocked};
use crate::cli::report::Report;
use crate::distributed::{Factor, Usage};
use crate::error::human_bytes;
use crate::matrix::try_copied;
use crate::{Options, Result};
use serde_json::{Value, json};

pub(super) struct FactoredOnRanks<'a> {
    ranks: &'a Ranks,
    /// On rank 0 only.
    input: Option<Input>,
    factor: Factor,
    shift: f64,
    /// Complete on rank 0 only.
    pub report: Report,
}

fn values_of(input: Option<&Input>) -> &[f64] {
    input.map_or(&[], |input| input.matrix.values())
}

/// Does collective work, and returns its result and seconds, or its error in the file's terms.
fn together<T>(
    ranks: &Ranks,
    input: Option<&Input>,
    work: impl FnOnce() -> Result<T>,
) -> Outcome<(T, f64)> {
    let (outcome, seconds) = clocked(work);
    let outcome = match input {
        Some(input) => input.explain(outcome),
        None => outcome.map_err(Into::into),
    };
    Ok((ranks.agree(outcome)?, seconds))
}

impl<'a> FactoredOnRanks<'a> {
    /// Factors, and then times the best of `repeat` refactorizations.
    pub fn new(
        ranks: &'a Ranks,
        input: Option<Input>,
        options: &Options,
        repeat: Option<u32>,
    ) -> Outcome<Self> {
        let matrix = input.as_ref().map(|input| &input.matrix);
        let (pattern, values) = (matrix.map(|matrix| matrix.pattern()), values_of(input.as_ref()));
        let (mut factor, analysing) =
            together(ranks, input.as_ref(), || Factor::new(&ranks.world, pattern, options))?;
        let factoring = best_time(repeat, || {
            together(ranks, input.as_ref(), || factor.refactor(values)).map(|((), time)| time)
        })?;
        let (pivot, _) = together(ranks, input.as_ref(), || factor.pivot_ratio(values))?;
        let mut report = match (&input, factor.analysis(), pivot) {
            (Some(input), Some(analysis), Some(pivot)) => {
                report_factor(input, analysis, (factor.log_det()?, pivot), [analysing, factoring])
            }
            _ => Report::default(),
        };
        report.memory(ranks.wire.gather([factor.usage().factor_bytes]).as_flattened().iter().sum());
        Ok(Self { ranks, input, factor, shift: options.shift, report })
    }

    /// Solves for the columns of rank 0's `b`, and reports the time and the residual.
    pub fn solve(&mut self, b: &[f64], refine: bool) -> Outcome<Vec<f64>> {
        let input = self.input.as_ref();
        let mut x = self.ranks.agree(try_copied(b).map_err(Into::into))?;
        let (refinement, seconds) = together(self.ranks, input, || match refine {
            true => self.factor.solve_refined(values_of(input), &mut x),
            false => self.factor.solve_in_place(&mut x).map(|()| None),
        })?;
        let residual = input.map_or(Ok(0.0), |input| input.residual(self.shift, &x, b));
        self.report.solved(seconds, refinement, self.ranks.agree(residual)?);
        Ok(x)
    }

    /// Solves the system whose solution is all ones, and estimates the condition.
    pub fn check(&mut self, refine: bool) -> Outcome {
        let b = self.input.as_ref().map(|input| input.product_with_ones(self.shift));
        self.solve(&self.ranks.agree(b.transpose())?.unwrap_or_default(), refine)?;
        let estimate = self.factor.condition_estimate(values_of(self.input.as_ref()));
        self.report.condition(estimate.ok().flatten());
        Ok(())
    }

    /// The diagonal of the inverse on rank 0. Reports the time.
    pub fn inverse_diagonal(&mut self) -> Outcome<Vec<f64>> {
        let (diagonal, seconds) =
            together(self.ranks, self.input.as_ref(), || self.factor.inverse_diagonal())?;
        self.report.seconds("invert", seconds);
        Ok(diagonal)
    }

    /// Reports what each rank has spent so far.
    pub fn report_ranks(&mut self) {
        let Usage { threads, factor_bytes, bytes_sent } = self.factor.usage();
        let all = self.ranks.wire.gather([threads as u64, factor_bytes, bytes_sent]);
        let describe = |(rank, [threads, held, sent]): (usize, [u64; 3])| {
            let [memory, traffic] = [held, sent].map(human_bytes);
            let text = format!("threads {threads}, factor {memory}, sent {traffic}");
            self.report.line(&format!("rank {rank}"), text);
            json!({"threads": threads, "factor_bytes": held, "bytes_sent": sent})
        };
        let list: Value = all.into_iter().enumerate().map(describe).collect();
        self.report.field("ranks", list);
    }
}
