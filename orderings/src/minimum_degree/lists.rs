//! The lists of the quotient graph, each with room to grow unread.

use crate::weighted::{Halo, Weighted};

/// A list of up to this many entries is always read.
pub(super) const SHORT_LIST: u32 = 32;
/// A list that was read may grow unread by its length over this.
const GROWTH_DIVISOR: u32 = 4;

/// The list of a variable or an element.
#[derive(Clone, Copy, Default)]
pub(super) struct Node {
    pub start: usize,
    pub len: u32,
    /// How many of the entries are variables.
    pub variables: u32,
    /// A bound on the rows adjacent to a variable, or `NONE` since it was skipped.
    pub degree: u32,
    /// How many more times it may be skipped.
    pub room: u32,
}

/// How many elements a list of `len` entries may gain unread.
#[inline]
pub(super) fn room(len: u32) -> u32 {
    if len > SHORT_LIST { len / GROWTH_DIVISOR } else { 0 }
}

/// The lists of the graph, then empty ones for the halo, with a place for each contact.
pub(super) fn initial_lists(
    graph: Weighted,
    halo: &Halo,
    unit_weights: bool,
) -> (Vec<u32>, Vec<Node>) {
    let (inner, total) = (graph.len() as u32, graph.len() + halo.weights.len());
    let entries = graph.adjacency.targets.len() + 2 * halo.contacts.targets.len();
    let mut lists = Vec::with_capacity(entries + entries * 5 / 8 + 2 * total);
    let mut nodes = Vec::with_capacity(total);
    let mut contacts = vec![0; halo.weights.len()];
    for v in 0..inner {
        let (start, neighbours, around) = (lists.len(), graph.neighbours(v), halo.around(v));
        lists.extend_from_slice(neighbours);
        lists.extend(around.iter().map(|&h| inner + h));
        around.iter().for_each(|&h| contacts[h as usize] += 1);
        let len = (lists.len() - start) as u32;
        let degree = if unit_weights {
            len
        } else {
            let outer = around.iter().map(|&h| halo.weights[h as usize]);
            neighbours.iter().map(|&w| graph.weight(w)).chain(outer).sum()
        };
        nodes.push(Node { start, len, variables: len, degree, room: room(len) });
        lists.resize(lists.len() + room(len) as usize, 0);
    }
    for places in contacts {
        nodes.push(Node { start: lists.len(), ..Node::default() });
        lists.resize(lists.len() + (places + room(places)) as usize, 0);
    }
    // Every list is read with the place after it.
    lists.push(0);
    (lists, nodes)
}
