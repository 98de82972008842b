//! Supernodes: runs of columns stored with one row list.
//!
//! Columns whose structures nest exactly come first. A child then joins its parent while the
//! zeros that pad it cost less than handling it alone. Counting *all* its padding, not only the
//! new, stops a band at the width where the two costs balance.

use super::{NO_PARENT, Shape};
use crate::cost;
use tilechol_orderings::Elimination;

/// A postordered forest of supernodes.
pub(super) struct Supernodes {
    /// The original index of each column.
    pub order: Vec<u32>,
    pub shapes: Vec<Shape>,
}

/// Columns that nest exactly.
struct Node {
    /// Where they end; they begin where those of the node before end.
    end: u32,
    parent: u32,
    /// With the children that have joined it; zero once it has joined its parent.
    width: u32,
}

/// A node whose parent is still to come.
struct Orphan {
    node: u32,
    parent_column: u32,
    width: u32,
    prices: Prices,
    /// The time spent on zeros in its merged columns.
    padding: f64,
}

/// A shape's cost, and the part of it that grows with its width.
#[derive(Clone, Copy)]
struct Prices {
    whole: f64,
    body: f64,
}

/// Most shapes are tiny, and are priced once.
struct PriceList([[Prices; 32]; 8]);

impl PriceList {
    fn new() -> Self {
        Self(std::array::from_fn(|width| std::array::from_fn(|below| Self::work_out(width, below))))
    }

    fn work_out(width: usize, below: usize) -> Prices {
        Prices { whole: cost::supernode(width, below), body: cost::body(width, below) }
    }

    #[inline]
    fn of(&self, width: u32, below: u32) -> Prices {
        let listed = self.0.get(width as usize).and_then(|row| row.get(below as usize));
        listed.copied().unwrap_or_else(|| Self::work_out(width as usize, below as usize))
    }
}

pub(super) fn find_supernodes(elimination: &Elimination) -> Supernodes {
    renumber(merged_nodes(elimination), elimination)
}

/// Offers each node its children, the last and heaviest first.
fn merged_nodes(Elimination { parent, counts, .. }: &Elimination) -> Vec<Node> {
    let (list, mut orphans) = (PriceList::new(), Vec::<Orphan>::new());
    let (mut nodes, mut first) = (Vec::<Node>::with_capacity(parent.len()), 0);
    for (j, end) in (0..parent.len()).zip(1..) {
        if parent[j] == end && counts[j] == counts[j + 1] + 1 {
            continue;
        }
        let (node, width, below) = (nodes.len() as u32, end - first, counts[j] - 1);
        let prices = list.of(width, below);
        let mut own = Orphan { node, parent_column: parent[j], width, prices, padding: 0.0 };
        while let Some(child) = orphans.pop_if(|child| child.parent_column < end) {
            let joined = own.adopt(&child, list.of(own.width + child.width, below));
            let child = &mut nodes[child.node as usize];
            (child.parent, child.width) = (node, if joined { 0 } else { child.width });
        }
        nodes.push(Node { end, parent: NO_PARENT, width: own.width });
        if own.parent_column != NO_PARENT {
            orphans.push(own);
        }
        first = end;
    }
    nodes
}

impl Orphan {
    /// Takes a child in, if the two are cheaper at the `merged` prices.
    #[inline]
    fn adopt(&mut self, child: &Self, merged: Prices) -> bool {
        let is_cheaper = merged.whole + child.padding <= child.prices.whole + self.prices.whole;
        if is_cheaper {
            self.padding += child.padding + merged.body - child.prices.body - self.prices.body;
            (self.width, self.prices) = (self.width + child.width, merged);
        }
        is_cheaper
    }
}

/// Moves merged columns next to their host's. Children still precede parents, so no fill is added.
fn renumber(mut nodes: Vec<Node>, elimination: &Elimination) -> Supernodes {
    let mut count = nodes.iter().filter(|node| node.width > 0).count();
    let mut shapes = vec![Shape { width: 0, below: 0, parent: NO_PARENT }; count];
    // From the last node to the first, so each supernode is filled from its end.
    let (mut order, mut unfilled) = (vec![0; elimination.order.len()], vec![0; count]);
    let mut columns = order.len() as u32;
    for i in (0..nodes.len()).rev() {
        let Node { end, parent, width } = nodes[i];
        // A node that has been visited holds its supernode in place of its parent.
        let mut supernode = nodes.get(parent as usize).map_or(NO_PARENT, |parent| parent.parent);
        if width > 0 {
            count -= 1;
            let below = elimination.counts[end as usize - 1] - 1;
            (shapes[count], unfilled[count]) = (Shape { width, below, parent: supernode }, columns);
            (supernode, columns) = (count as u32, columns - width);
        }
        nodes[i].parent = supernode;
        let first = i.checked_sub(1).map_or(0, |before| nodes[before].end);
        for &row in elimination.order[first as usize..end as usize].iter().rev() {
            unfilled[supernode as usize] -= 1;
            order[unfilled[supernode as usize] as usize] = row;
        }
    }
    Supernodes { order, shapes }
}
