//! The tree of stages over the ranks, and passes up and down it.
//!
//! A run of ranks is halved until each is alone. Every rank has a *leaf*, and every rank but 0 also
//! has the *join* of the run that is halved just before it. So no rank has more than two stages,
//! and its join is an ancestor of its leaf: ranks that take their stages in the order of a pass
//! never wait for each other in a circle.

use super::failure::{Step, attempt};
use super::wire::{Item, Wire};
use crate::Result;
use std::ops::Range;

/// The halves of a run of several ranks.
pub(super) fn halves(ranks: &Range<usize>) -> [Range<usize>; 2] {
    let middle = ranks.start + ranks.len().div_ceil(2);
    [ranks.start..middle, middle..ranks.end]
}

/// The rank that has the topmost stage of a run.
pub(super) fn leader(ranks: &Range<usize>) -> usize {
    if ranks.len() == 1 { ranks.start } else { halves(ranks)[1].start }
}

/// The runs that hold `rank`, from all the ranks down to itself.
pub(super) fn runs_above(rank: usize, ranks: usize) -> impl Iterator<Item = Range<usize>> {
    std::iter::successors(Some(0..ranks), move |run| {
        halves(run).into_iter().find(|half| run.len() > 1 && half.contains(&rank))
    })
}

/// The ranks that one stage talks to.
struct Neighbours {
    parent: Option<usize>,
    children: Vec<usize>,
}

/// Stage 0 of a rank is its leaf, and stage 1 its join.
pub(super) struct Sweeps {
    pub wire: Wire,
    stages: Vec<Neighbours>,
}

impl Sweeps {
    pub fn new(wire: Wire) -> Self {
        let (mut stages, mut parent) = (Vec::new(), None);
        for run in runs_above(wire.rank, wire.ranks) {
            if leader(&run) == wire.rank {
                let children = halves(&run).into_iter().filter(|_| run.len() > 1);
                let children = children.map(|half| leader(&half)).collect();
                stages.insert(0, Neighbours { parent, children });
            }
            parent = Some(leader(&run));
        }
        Self { wire, stages }
    }

    /// Calls `work(stage, the children's messages)` for the message to the parent.
    pub fn up<T: Item>(
        &self,
        mut work: impl FnMut(usize, Vec<Vec<T>>) -> Result<Vec<T>>,
    ) -> Result<()> {
        let mut outcome: Step = Ok(());
        for (stage, Neighbours { parent, children }) in self.stages.iter().enumerate() {
            let received: Vec<_> = children.iter().map(|&child| self.wire.receive(child)).collect();
            let received: Step<_> = received.into_iter().collect();
            let message = attempt(&mut outcome, || Ok(work(stage, received?)?));
            if let Some(parent) = parent {
                self.wire.send(*parent, message);
            }
        }
        self.wire.agree(outcome)
    }

    /// Calls `work(stage, the parent's message)` for the messages to the children.
    pub fn down<T: Item>(
        &self,
        mut work: impl FnMut(usize, Vec<T>) -> Result<Vec<Vec<T>>>,
    ) -> Result<()> {
        let mut outcome: Step = Ok(());
        for (stage, Neighbours { parent, children }) in self.stages.iter().enumerate().rev() {
            let received = parent.map_or(Ok(Vec::new()), |parent| self.wire.receive(parent));
            let messages = attempt(&mut outcome, || Ok(work(stage, received?)?));
            let mut messages = messages.into_iter().flatten();
            children.iter().for_each(|&child| self.wire.send(child, messages.next()));
        }
        self.wire.agree(outcome)
    }
}
