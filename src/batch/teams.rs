//! The running teams: a pool for each, and one more whose workers lead them.
//!
//! Worker `k` of the leaders' pool is worker 0 of team `k`, so a team has one job at a time.

use super::analyses::Analyses;
use super::shelf::Shelf;
use super::split::{self, Team};
use crate::Options;
use crate::workers::Workers;
use std::sync::Arc;
use tilechol_scheduler::{Placement, Pool, Topology};

pub(super) struct Teams {
    list: Vec<Team>,
    pub options: Options,
    pub pools: Vec<Arc<Pool>>,
    pub shelf: Shelf,
    pub analyses: Analyses,
    pub leaders: Workers,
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
}
