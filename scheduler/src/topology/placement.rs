//! Where the workers of one team run.

use std::collections::HashSet;
use std::sync::Arc;

use super::{Binding, Node};

/// One worker's place: a CPU of its own, as far as they go round, and the node that has it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Seat {
    pub(super) node: Arc<Node>,
    pub(super) cpu: usize,
}

/// The CPUs that each worker of a team may run on: by default, all those of its NUMA node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Placement {
    seats: Arc<[Seat]>,
    pinned: bool,
    /// False for an imagined machine, whose CPU numbers mean nothing here.
    binds: bool,
}

impl Placement {
    pub(super) fn new(seats: Vec<Seat>, binds: bool) -> Self {
        Self { seats: seats.into(), pinned: false, binds }
    }

    /// Pins each worker to a single CPU. That suits only a process that has the machine to itself:
    /// two that both pin would choose the same CPUs.
    pub fn pinned(self) -> Self {
        Self { pinned: true, ..self }
    }

    /// The number of workers, the caller included.
    pub fn workers(&self) -> usize {
        self.seats.len()
    }

    /// The ids of the NUMA nodes that the team runs on, ascending.
    pub fn nodes(&self) -> Vec<usize> {
        let mut nodes: Vec<usize> = self.seats.iter().map(|seat| seat.node.id).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// The CPUs that `worker` may run on.
    pub fn cpus_of(&self, worker: usize) -> &[usize] {
        let seat = &self.seats[worker];
        if self.pinned { std::slice::from_ref(&seat.cpu) } else { &seat.node.cpus }
    }

    /// Binds the calling thread as worker 0 until the result is dropped. Memory that it touches
    /// first in that time lands on its node.
    pub fn bind_caller(&self) -> Binding {
        self.bind(0)
    }

    pub(crate) fn bind(&self, worker: usize) -> Binding {
        if self.binds { Binding::new(self.cpus_of(worker)) } else { Binding::none() }
    }

    /// Whether the team has more workers than CPUs.
    pub(crate) fn is_crowded(&self) -> bool {
        self.seats.iter().map(|seat| seat.cpu).collect::<HashSet<_>>().len() < self.workers()
    }
}
