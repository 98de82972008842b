//! The primal-dual interior-point method.
//!
//! A verdict rests on a check of the original equations, never on the accuracy of a step. A run
//! that breaks down is repeated on the last rung, with the bounds moved by the tolerance.

mod mehrotra;
mod newton;
mod start;

use crate::budget::Budget;
use crate::certificate::{Certificate, Proof, is_unbounded};
use crate::optimality::objective_size;
use crate::program::Program;
use crate::work::{Ending, Work};
use crate::{Result, Status};
use mehrotra::Mehrotra;
use start::{Start, start};

/// When the complementarity is this share of the tolerance, what else is wrong will stay so.
const EXHAUSTED: f64 = 1e-14;
/// So it will after this many steps with the complementarity within the tolerance.
const MOST_STALLED: usize = 15;
/// When it has grown to this many typical costs, no proof will come.
const DIVERGED: f64 = 1e60;
/// When it has grown by this factor, the iterates may be leaving for a proof of infeasibility.
const GROWTH: f64 = 1e3;

pub(crate) struct Interior {
    mehrotra: Mehrotra,
    certificate: Certificate,
}

/// How one run ends.
enum Run {
    Ended(Ending),
    /// Infeasible, but perhaps by less than the tolerance.
    Marginal,
    BrokeDown,
}

impl Interior {
    pub(crate) fn new(program: &Program) -> Result<Self> {
        Ok(Self { mehrotra: Mehrotra::new(program)?, certificate: Certificate::new(program)? })
    }

    pub(crate) fn solve(&mut self, work: &mut Work, budget: &mut Budget) -> Result<Ending> {
        let is_infeasible = match self.run(work, budget, false)? {
            Run::Ended(ending) => return Ok(ending),
            outcome => matches!(outcome, Run::Marginal),
        };
        work.judge.survey(&work.program, &work.iterate);
        work.judge.relax(&mut work.program);
        work.step.reset();
        while work.step.climb() {}
        Ok(match self.run(work, budget, true)? {
            Run::Ended(ending) if !is_infeasible || matches!(ending, Ending::Solved(_)) => ending,
            Run::BrokeDown if !is_infeasible => Ending::Unsolved(Status::Breakdown),
            _ => Ending::Unsolved(Status::Infeasible),
        })
    }

    fn run(&mut self, work: &mut Work, budget: &mut Budget, is_careful: bool) -> Result<Run> {
        match start(work)? {
            Start::Ended(ending) => return Ok(Run::Ended(ending)),
            Start::Slack(least) => self.mehrotra.enter_interior(work, least, is_careful),
        }
        let (mut least, mut stalled) = (work.iterate.complementarity, 0);
        while stalled < MOST_STALLED {
            if let Some(status) = budget.spend()? {
                return Ok(Run::Ended(Ending::Unsolved(status)));
            }
            if !self.mehrotra.advance(work)? {
                return Ok(Run::BrokeDown);
            }
            least = least.min(work.iterate.complementarity);
            if let Some(outcome) = self.judge(work, work.iterate.complementarity > GROWTH * least) {
                return Ok(outcome);
            }
            let objective = objective_size(&work.program, &work.iterate, 0.0);
            stalled += usize::from(work.iterate.complementarity < work.judge.tolerance * objective);
        }
        Ok(Run::BrokeDown)
    }

    fn judge(&mut self, work: &mut Work, diverges: bool) -> Option<Run> {
        if is_unbounded(&work.program, &work.iterate, &mut work.judge) {
            return Some(Run::Ended(Ending::Unsolved(Status::Unbounded)));
        }
        if let Some(ending) = work.solved() {
            return Some(Run::Ended(ending));
        }
        let Work { program, iterate, judge, .. } = work;
        let least = EXHAUSTED
            * judge.tolerance
            * objective_size(program, iterate, 0.0).max(1e-6 * program.sizes.cost);
        let has_room = (least..DIVERGED * program.sizes.cost).contains(&iterate.complementarity);
        match self.certificate.infeasibility(program, iterate, judge, diverges) {
            Proof::Infeasible => Some(Run::Ended(Ending::Unsolved(Status::Infeasible))),
            Proof::Marginal => Some(Run::Marginal),
            Proof::Nothing => (!has_room).then_some(Run::BrokeDown),
        }
    }
}
