//! One job of a batch: it borrows its team's factors from the shelf, and returns them when it ends.

use super::shelf::Kept;
use super::teams::Teams;
use crate::workers::Workers;
use crate::{Analysis, Error, Factor, Result, SymmetricMatrix};
use std::sync::Arc;
use tilechol_scheduler::Placement;

/// The most factors that a team keeps, if each job uses that many patterns: a prior's, a
/// posterior's, and two to spare.
const MOST_KEPT: usize = 4;

/// A job's access to the team that runs it.
pub struct Job<'a> {
    teams: &'a Teams,
    team: usize,
    index: usize,
    /// The team's factors, in the order of their last use.
    kept: Vec<Kept>,
    /// How many of the last ones this job has used.
    used: usize,
}

impl<'a> Job<'a> {
    fn new(teams: &'a Teams, team: usize, index: usize) -> Self {
        Self { teams, team, index, kept: teams.shelf.take(team), used: 0 }
    }

    /// Ends this job, and begins the one that `next` names unless the token is set.
    #[cfg(feature = "mpi")]
    pub(crate) fn go_on_with(&mut self, next: impl FnOnce() -> Option<usize>) -> Option<usize> {
        let Teams { shelf, options, .. } = self.teams;
        shelf.put_back(self.team, std::mem::take(&mut self.kept));
        let is_cancelled = options.cancel.as_ref().is_some_and(crate::CancelToken::is_cancelled);
        let index = if is_cancelled { None } else { next() };
        (self.kept, self.used) = (shelf.take(self.team), 0);
        index.inspect(|&index| self.index = index)
    }

    /// Its number in the call, from 0.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The number of the team that runs it, from 0.
    pub fn team(&self) -> usize {
        self.team
    }

    /// Factors `values` on the team's threads and device, in the factor that the team has kept for
    /// this analysis, if any. A job may call this again, with the same analysis or another.
    ///
    /// # Errors
    /// As [`Analysis::factor`].
    pub fn factor(&mut self, analysis: &Analysis, values: &[f64]) -> Result<&Factor> {
        analysis.workers.check_cancelled()?;
        let device = self.teams.list()[self.team].device;
        match device.filter(|&device| device != analysis.options().device) {
            Some(device) => self.refactor(&self.teams.analyses.on(device, analysis)?, values),
            None => self.refactor(analysis, values),
        }
    }

    /// As [`Job::factor`], analysing the pattern with the batch's options unless a recent job has
    /// had the same one.
    ///
    /// # Errors
    /// As [`Analysis::new`] and [`Analysis::factor`].
    pub fn factor_matrix(&mut self, matrix: &SymmetricMatrix) -> Result<&Factor> {
        let Teams { options, analyses, .. } = self.teams;
        let device = self.teams.list()[self.team].device.unwrap_or(options.device);
        self.refactor(&analyses.of(matrix.pattern(), device, options)?, matrix.values())
    }

    fn refactor(&mut self, analysis: &Analysis, values: &[f64]) -> Result<&Factor> {
        let found = self.kept.iter().position(|kept| kept.factor.analysis().is_same(analysis));
        let kept = match found {
            Some(at) => {
                self.used -= usize::from(at + self.used >= self.kept.len());
                self.kept.remove(at)
            }
            None => self.allocate(analysis)?,
        };
        let at = self.kept.len();
        self.kept.push(kept);
        self.used += 1;
        self.kept[at].factor.refactor(values)?;
        Ok(&self.kept[at].factor)
    }

    /// A new factor, in place of those that this job has had no use for.
    fn allocate(&mut self, analysis: &Analysis) -> Result<Kept> {
        let Teams { shelf, pools, options, .. } = self.teams;
        let stale = self.kept.len() - self.used.min(MOST_KEPT - 1);
        self.kept.drain(..stale).for_each(|kept| shelf.discard(kept));
        let mut steering = analysis.options().clone();
        steering.cancel = options.cancel.clone().or(steering.cancel);
        let workers = Workers::on_pool(pools[self.team].clone(), &steering);
        let made = shelf.make(&analysis.with_workers(Arc::new(workers)), &mut self.kept);
        self.used = self.kept.len();
        made
    }
}

impl Teams {
    /// Calls `task` for each job until the token is set, and `failed` for each that fails or panics.
    pub(super) fn run(
        &self,
        jobs: usize,
        task: &(dyn Fn(&mut Job<'_>) -> Result<()> + Sync),
        failed: &(dyn Fn(usize, Error) + Sync),
    ) -> Result<()> {
        self.shelf.forget_machine();
        let outcome = self.leaders.for_each(jobs, &|team, index| {
            // Bound first, so that all the job's memory is first touched on the team's node.
            let _binding = self.pools[team].placement().map(Placement::bind_caller);
            // A run of one item stays on this thread, and turns a panic into an error.
            let alone = self.leaders.for_each(1, &|_, _| task(&mut Job::new(self, team, index)));
            alone.unwrap_or_else(|error| failed(index, error));
            Ok(())
        });
        match outcome {
            Err(Error::Cancelled) => Ok(()),
            other => other,
        }
    }
}

impl Drop for Job<'_> {
    fn drop(&mut self) {
        self.teams.shelf.put_back(self.team, std::mem::take(&mut self.kept));
    }
}

impl std::fmt::Debug for Job<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Job")
            .field("index", &self.index)
            .field("team", &self.team)
            .finish_non_exhaustive()
    }
}
