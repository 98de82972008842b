//! Deferred work, as a graph of operations. An operation runs after its dependencies; the seed
//! decides everything else.

use super::memory::Memory;
use super::{Id, Machine};
use crate::status::Outcome;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};
use std::sync::Arc;

pub type Work = Arc<dyn Fn(&mut Memory) -> Outcome + Send + Sync>;

/// An eager seed starts one operation in this many at once: often enough to overtake the host,
/// seldom enough to leave work to reorder.
const EAGER_ONE_IN: u64 = 4;

#[derive(Clone)]
pub struct Operation {
    pub function: &'static str,
    pub context: Id,
    /// The number of the stream it was put on.
    pub lane: u64,
    /// Earlier operations of the queue, or of the graph that holds this one.
    pub after: Vec<usize>,
    pub work: Work,
}

#[derive(Default)]
pub struct Queue {
    pub pending: BTreeMap<usize, Operation>,
    pub lanes: u64,
    issued: usize,
}

impl Queue {
    pub fn push(&mut self, operation: Operation) -> usize {
        self.issued += 1;
        self.pending.insert(self.issued, operation);
        self.issued
    }

    pub fn is_done(&self, operations: &[usize]) -> bool {
        !operations.iter().any(|id| self.pending.contains_key(id))
    }
}

/// `targets` and all that they depend on, among the operations that `find` knows.
pub fn ancestors<'a>(
    targets: &[usize],
    find: impl Fn(usize) -> Option<&'a Operation>,
) -> BTreeSet<usize> {
    let (mut found, mut stack) = (BTreeSet::new(), targets.to_vec());
    while let Some(id) = stack.pop() {
        if let Some(operation) = find(id)
            && found.insert(id)
        {
            stack.extend(&operation.after);
        }
    }
    found
}

/// The SplitMix64 output for `index` in the sequence of `seed`.
pub fn mix(seed: u64, index: u64) -> u64 {
    let mut x = (seed << 32 ^ seed >> 32 ^ index).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 31
}

/// Of the ready operations the highest runs first: the newest, that of the favoured stream, or any.
fn priority(seed: u64, id: usize, lane: u64) -> u64 {
    match seed % 3 {
        0 => id as u64,
        1 => mix(seed, lane),
        _ => mix(seed, id as u64),
    }
}

fn is_eager(seed: u64) -> bool {
    seed / 3 % 2 == 1
}

impl Machine {
    /// Lets an eager seed run the operation just queued.
    pub fn may_start(&mut self, id: usize) {
        let seed = self.ledger.settings["seed"];
        if is_eager(seed) && mix(!seed, id as u64).is_multiple_of(EAGER_ONE_IN) {
            self.complete(&[id]);
        }
    }

    /// Runs all the work of a context.
    pub fn drain(&mut self, context: Id) {
        let own = self.queue.pending.iter().filter(|(_, operation)| operation.context == context);
        self.complete(&own.map(|(id, _)| *id).collect::<Vec<_>>());
    }

    /// Runs `targets` and their ancestors, and nothing else.
    pub fn complete(&mut self, targets: &[usize]) {
        let seed = self.ledger.settings["seed"];
        let pending = &self.queue.pending;
        let mut blocked = BTreeMap::new();
        let mut successors = BTreeMap::<usize, Vec<usize>>::new();
        let mut ready = BinaryHeap::new();
        for id in ancestors(targets, |id| pending.get(&id)) {
            let before = pending[&id].after.iter().filter(|other| pending.contains_key(other));
            before.clone().for_each(|other| successors.entry(*other).or_default().push(id));
            let key = (priority(seed, id, pending[&id].lane), id);
            match before.count() {
                0 => ready.push(key),
                count => drop(blocked.insert(id, (count, key))),
            }
        }
        while let Some((_, id)) = ready.pop() {
            self.run(id);
            for next in successors.remove(&id).unwrap_or_default() {
                let (count, key) = blocked.get_mut(&next).expect("a successor is blocked");
                *count -= 1;
                if *count == 0 {
                    ready.push(*key);
                }
            }
        }
    }

    fn run(&mut self, id: usize) {
        let operation = self.queue.pending.remove(&id).expect("an operation runs once");
        let (steering, settings) = (&mut self.memory.steering, &self.ledger.settings);
        (steering.seed, steering.ignored) = (settings["seed"], settings["ignore_barrier"]);
        let context = self.contexts.0.get_mut(&operation.context);
        if let Some(context) = context.filter(|context| !context.faulted)
            && let Err(failure) = (operation.work)(&mut self.memory)
        {
            context.faulted = true;
            self.ledger.violation(operation.function, &failure.violation.unwrap_or_default());
        }
    }
}
