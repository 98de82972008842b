//! The running teams: a pool for each, and one more whose workers lead them.
//!
//! Worker `k` of the leaders' pool is worker 0 of team `k`, so a team has one job at a time.

use super::analyses::Analyses;
use super::shelf::Shelf;
use super::{Job, Team, split};
use crate::workers::Workers;
use crate::{Error, Options, Result};
use std::sync::Arc;
use tilechol_scheduler::{Placement, Pool, Topology};

pub(super) struct Teams {
    list: Vec<Team>,
    pub options: Options,
    pub pools: Vec<Arc<Pool>>,
    pub shelf: Shelf,
    pub analyses: Analyses,
    leaders: Workers,
}

impl Teams {
    pub fn new(list: Vec<Team>, topology: &Topology, options: &Options) -> Self {
        // On one node the system's own placement is as good, and binding costs system calls.
        let binds = options.pin || topology.nodes().len() > 1;
        let pool = |placement: Placement| match binds {
            true => Arc::new(Pool::with_placement(placement)),
            false => Arc::new(Pool::new(placement.workers())),
        };
        let widest = list.iter().map(|team| team.threads).max().unwrap_or(1);
        Self {
            options: Options {
                cores: Some(topology.cpus()),
                ..options.clone().threads(widest).pin(false)
            },
            pools: split::seat(&list, topology, options.pin).into_iter().map(pool).collect(),
            shelf: Shelf::new(list.len(), options.memory_limit),
            analyses: Analyses::new(list.len()),
            leaders: Workers::on_pool(Pool::new(list.len()), options),
            list,
        }
    }

    pub fn list(&self) -> &[Team] {
        &self.list
    }

    /// Calls `task` for each job until the token is set, and `failed` for each that fails or panics.
    pub fn run(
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
