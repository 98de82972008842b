//! The NUMA nodes that this process may use, and the placement of teams on them.
//!
//! A topology has at least one node, and every node at least one CPU.

mod affinity;
#[cfg(feature = "hwloc")]
mod hwloc;
mod placement;
mod sysfs;

use std::cmp::Reverse;
use std::path::Path;
use std::sync::Arc;

pub use affinity::Binding;
pub(crate) use affinity::{current_cpu, leave_cpu};
pub use placement::Placement;
use placement::Seat;

use crate::{MAX_WORKERS, default_workers};

/// The source of a topology that is not this machine's.
const SYNTHETIC: &str = "synthetic";

/// CPUs that share a memory controller.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Node {
    /// The system's number for the node.
    pub id: usize,
    /// The system's numbers of its usable CPUs: one hardware thread of each core, then the rest.
    pub cpus: Vec<usize>,
}

/// The NUMA nodes of a machine, restricted to the usable CPUs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Topology {
    nodes: Vec<Node>,
    /// The position of the node that the detecting thread ran on. Placement starts there, so that
    /// several processes do not all choose node 0.
    home: usize,
    source: &'static str,
}

impl Topology {
    /// This machine, inside the calling thread's affinity mask. Asks hwloc if that feature is on,
    /// then sysfs; failing both, all CPUs form one node.
    pub fn detect() -> Self {
        let mask = affinity::allowed_cpus();
        #[cfg(feature = "hwloc")]
        if let Some(topology) = hwloc::detect(mask.as_deref()) {
            return topology;
        }
        let allowed = mask.unwrap_or_else(|| (0..default_workers()).collect());
        Self::from_nodes(sysfs::nodes(Path::new("/sys/devices/system"), &allowed), "sysfs")
            .unwrap_or_else(|| Self::of(vec![Node { id: 0, cpus: allowed }], "CPU count"))
    }

    /// An imagined machine of `nodes` nodes with `cpus_each` consecutive CPUs (at least one of
    /// each). Its placements bind no thread.
    pub fn synthetic(nodes: usize, cpus_each: usize) -> Self {
        let size = cpus_each.max(1);
        let node = |id| Node { id, cpus: (id * size..(id + 1) * size).collect() };
        Self::of((0..nodes.max(1)).map(node).collect(), SYNTHETIC)
    }

    fn from_nodes(mut nodes: Vec<Node>, source: &'static str) -> Option<Self> {
        nodes.retain(|node| !node.cpus.is_empty());
        (!nodes.is_empty()).then(|| Self::of(nodes, source))
    }

    fn of(nodes: Vec<Node>, source: &'static str) -> Self {
        let cpu = affinity::current_cpu().filter(|_| source != SYNTHETIC);
        let home = cpu.and_then(|cpu| nodes.iter().position(|node| node.cpus.contains(&cpu)));
        Self { nodes, home: home.unwrap_or(0), source }
    }

    /// The nodes that have a usable CPU.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The number of usable CPUs.
    pub fn cpus(&self) -> usize {
        self.nodes.iter().map(|node| node.cpus.len()).sum()
    }

    /// Where the description came from: `hwloc`, `sysfs`, `CPU count` or `synthetic`.
    pub fn source(&self) -> &'static str {
        self.source
    }

    /// Places `count` teams of `workers_each` workers (at least one).
    ///
    /// Each team goes to the node with the most free CPUs, which spreads the teams over the memory
    /// controllers, and spills to the next only if it does not fit. No CPU gets a second worker
    /// before all have one.
    pub fn teams(&self, count: usize, workers_each: usize) -> Vec<Placement> {
        self.teams_of(std::iter::repeat_n(workers_each, count))
    }

    /// As [`Self::teams`], for teams of these sizes.
    pub fn teams_of(&self, sizes: impl Iterator<Item = usize>) -> Vec<Placement> {
        let nodes: Vec<Arc<Node>> = self.nodes.iter().cloned().map(Arc::new).collect();
        let mut free = vec![0; nodes.len()];
        let team = |size: usize| {
            let workers = size.clamp(1, MAX_WORKERS);
            let mut seats = Vec::with_capacity(workers);
            while seats.len() < workers {
                if free.iter().all(|&cpus| cpus == 0) {
                    free = nodes.iter().map(|node| node.cpus.len()).collect();
                }
                let roomiest = (self.home..nodes.len())
                    .chain(0..self.home)
                    .min_by_key(|&k| Reverse(free[k]))
                    .unwrap_or(0);
                let node = &nodes[roomiest];
                let taken = free[roomiest].min(workers - seats.len());
                let cpus = &node.cpus[node.cpus.len() - free[roomiest]..][..taken];
                seats.extend(cpus.iter().map(|&cpu| Seat { node: Arc::clone(node), cpu }));
                free[roomiest] -= taken;
            }
            Placement::new(seats, self.source != SYNTHETIC)
        };
        sizes.map(team).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_team_goes_to_the_callers_node() {
        let teams = Topology { home: 2, ..Topology::synthetic(4, 8) }.teams(4, 8);
        assert_eq!(teams.iter().flat_map(Placement::nodes).collect::<Vec<_>>(), [2, 3, 0, 1]);
    }
}
