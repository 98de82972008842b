//! Where the interior-point method starts: at the minimum without inequalities, which is often the
//! solution itself, or nearer to the reference if that minimum is far away.

use crate::certificate::is_unbounded;
use crate::iterate::Triple;
use crate::vector::{add, greater};
use crate::work::{Ending, Work};
use crate::{Result, Status};

/// The most solves that the minimum without inequalities is refined by, at one regularization.
const FREE_SOLVES: usize = 4;
/// From more than this many sizes away, the residuals would reach rounding before the gap closes.
const FAR: f64 = 1e2;
/// The least starting slack, as a share of its size.
const LEAST_SLACK: f64 = 1e-3;

pub(super) enum Start {
    /// No iteration is needed, or none can help.
    Ended(Ending),
    /// The iterate is settled, and its slacks should be at least this share of their sizes.
    Slack(f64),
}

pub(super) fn start(work: &mut Work) -> Result<Start> {
    if let Some(ending) = minimize_freely(work)? {
        return Ok(Start::Ended(ending));
    }
    let Work { program, iterate, step, judge } = work;
    judge.survey(program, iterate);
    program.refit_sizes(&judge.extents);
    let distances = judge.extents.iter().zip(&program.sizes.of).map(|(far, size)| far / size);
    if distances.fold(0.0, greater) <= FAR || !step.factor_restrained(program)? {
        return Ok(Start::Slack(LEAST_SLACK));
    }
    iterate.reset(program);
    take_whole_step(work)?;
    Ok(Start::Slack(1.0))
}

/// Moves to the minimum without inequalities, and gives the ending if that decides it.
fn minimize_freely(work: &mut Work) -> Result<Option<Ending>> {
    loop {
        work.iterate.reset(&work.program);
        let mut is_sound = work.step.factor(&work.program, &[], false)?;
        for _ in 0..if is_sound { FREE_SOLVES } else { 0 } {
            take_whole_step(work)?;
            is_sound = work.iterate.quadratic.is_finite();
            if !is_sound {
                break;
            } else if is_unbounded(&work.program, &work.iterate, &mut work.judge) {
                return Ok(Some(Ending::Unsolved(Status::Unbounded)));
            } else if let Some(ending) = work.solved() {
                return Ok(Some(ending));
            } else if work.iterate.residual.z.iter().any(|&violation| violation > 0.0) {
                return Ok(None);
            }
        }
        // It is not accurate enough. Barriers will steady it, if there are any.
        if is_sound && !work.iterate.s.is_empty() {
            if !work.step.climb() {
                return Ok(None);
            }
        } else if !work.step.harden() {
            work.iterate.settle(&work.program);
            return Ok(Some(Ending::Unsolved(Status::Breakdown)));
        }
    }
}

fn take_whole_step(Work { program, iterate, step, .. }: &mut Work) -> Result<()> {
    let Triple { primal, dual, .. } = &mut iterate.residual;
    step.solve(&program.model, primal, dual)?;
    add(&mut iterate.point.primal[..program.model.primal_len()], -1.0, primal);
    add(&mut iterate.point.dual, -1.0, dual);
    iterate.settle(program);
    Ok(())
}
