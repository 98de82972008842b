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

struct Node {
    /// Its own columns, before any merging.
    columns: std::ops::Range<u32>,
    shape: Shape,
    /// The cost of that shape.
    cost: f64,
    /// The time spent on zeros in its merged columns.
    padding: f64,
    /// The node that it was merged into, or itself.
    host: u32,
}

pub(super) fn find_supernodes(elimination: &Elimination) -> Supernodes {
    let mut nodes = exact_supernodes(elimination);
    merge_children(&mut nodes);
    renumber(&mut nodes, &elimination.order)
}

fn exact_supernodes(Elimination { parent, counts, .. }: &Elimination) -> Vec<Node> {
    let mut nodes: Vec<Node> = Vec::new();
    let mut node_of = vec![0; parent.len()];
    let mut first = 0;
    for j in 0..parent.len() {
        node_of[j] = nodes.len() as u32;
        let end = j as u32 + 1;
        if parent[j] != end || counts[j] != counts[j + 1] + 1 {
            let shape = Shape { width: end - first, below: counts[j] - 1, parent: parent[j] };
            nodes.push(Node {
                columns: first..end,
                shape,
                cost: shape.cost(),
                padding: 0.0,
                host: node_of[j],
            });
            first = end;
        }
    }
    for node in nodes.iter_mut().filter(|node| node.shape.parent != NO_PARENT) {
        node.shape.parent = node_of[node.shape.parent as usize];
    }
    nodes
}

/// Offers each node its children, the last and heaviest first.
fn merge_children(nodes: &mut [Node]) {
    let mut orphans: Vec<usize> = Vec::new();
    for parent in 0..nodes.len() {
        while let Some(child) = orphans.pop_if(|child| nodes[*child].shape.parent == parent as u32)
        {
            if let Some(merged) = merged_if_cheaper(&nodes[child], &nodes[parent]) {
                nodes[parent] = merged;
                nodes[child].host = parent as u32;
            }
        }
        orphans.push(parent);
    }
}

fn merged_if_cheaper(child: &Node, parent: &Node) -> Option<Node> {
    let shape = Shape { width: child.shape.width + parent.shape.width, ..parent.shape };
    let cost = shape.cost();
    (cost + child.padding <= child.cost + parent.cost).then(|| {
        let body = |shape: Shape| cost::body(shape.width as usize, shape.below as usize);
        let padding =
            parent.padding + child.padding + body(shape) - body(child.shape) - body(parent.shape);
        Node { columns: parent.columns.clone(), shape, cost, padding, host: parent.host }
    })
}

/// Moves merged columns next to their host's. Children still precede parents, so no fill is added.
fn renumber(nodes: &mut [Node], old_order: &[u32]) -> Supernodes {
    for i in (0..nodes.len()).rev() {
        nodes[i].host = nodes[nodes[i].host as usize].host;
    }
    let (mut shapes, mut columns) = (Vec::new(), 0);
    let (mut number, mut next) = (vec![0; nodes.len()], vec![0; nodes.len()]);
    for (i, node) in nodes.iter().enumerate().filter(|(i, node)| node.host == *i as u32) {
        (number[i], next[i]) = (shapes.len() as u32, columns);
        columns += node.shape.width as usize;
        shapes.push(node.shape);
    }
    for shape in shapes.iter_mut().filter(|shape| shape.parent != NO_PARENT) {
        shape.parent = number[nodes[shape.parent as usize].host as usize];
    }
    let mut order = vec![0; old_order.len()];
    for node in nodes.iter() {
        for column in node.columns.clone() {
            order[next[node.host as usize]] = old_order[column as usize];
            next[node.host as usize] += 1;
        }
    }
    Supernodes { order, shapes }
}
