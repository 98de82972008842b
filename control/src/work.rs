//! What both optimization methods work on.

use crate::iterate::{Iterate, Triple};
use crate::optimality::Judge;
use crate::program::Program;
use crate::step::Step;
use crate::vector::{add, assign};
use crate::{Problem, Residuals, Result, Settings, Status};

pub(crate) struct Work {
    pub(crate) program: Program,
    pub(crate) step: Step,
    pub(crate) iterate: Iterate,
    pub(crate) judge: Judge,
}

/// How a method ends. The iterate is evaluated then.
pub(crate) enum Ending {
    Solved(Residuals),
    Unsolved(Status),
}

impl Work {
    pub(crate) fn new(problem: &Problem, settings: &Settings) -> Result<Self> {
        let program = Program::new(problem)?;
        Ok(Self {
            step: Step::new(&program.model, settings)?,
            iterate: Iterate::new(&program)?,
            judge: Judge::new(&program, settings.tolerance)?,
            program,
        })
    }

    /// Sets up the solve from x₀.
    pub(crate) fn start_from(&mut self, initial: &[f64]) -> Result<()> {
        self.step.reset();
        self.judge.reset();
        self.program.start_from(initial, self.judge.tolerance, &mut self.iterate.rows)
    }

    /// Tries the exact solutions that an iteration only approaches, and gives the ending if one is
    /// optimal. A plant at the origin stays there with inputs of zero, and not the tolerance's
    /// noise. A trajectory that costs nothing needs no multipliers.
    ///
    /// The iterate is that of a report: its primal vector includes the reference.
    pub(crate) fn polish(&mut self, is_solved: bool) -> Option<Ending> {
        let mut ending = None;
        if !is_solved || self.program.is_costless() {
            let Triple { primal, dual, z } = &mut self.iterate.point;
            add(primal, -1.0, &self.program.reference.rest);
            [dual, z].into_iter().for_each(|multipliers| multipliers.fill(0.0));
            ending = self.settled();
        }
        if ending.is_none() && self.program.initial.iter().all(|&state| state == 0.0) {
            assign(&mut self.iterate.point.primal, -1.0, &self.program.reference.rest);
            ending = self.settled();
        }
        ending
    }

    fn settled(&mut self) -> Option<Ending> {
        self.iterate.settle(&self.program);
        self.solved()
    }

    /// The ending, if the evaluated iterate is optimal.
    pub(crate) fn solved(&mut self) -> Option<Ending> {
        self.judge.accept(&self.program, &self.iterate).map(Ending::Solved)
    }
}
