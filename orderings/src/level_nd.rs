//! Nested dissection along level sets: a k-d tree whose axes are breadth-first distances.
//!
//! A distance changes by at most 1 along an edge, so each of its levels separates any subgraph.
//! A few distances, computed once, thus give every separator by counting. On lattices they run
//! along the diagonals, which are shorter than the cuts that multilevel methods find.

use std::cmp::Ordering;

use crate::Graph;
use crate::distances::{AXES, Distances};
use crate::exact_degree::{ExactDegree, LEAF};

/// An order by recursive level-set separators: far quicker than METIS, and best on lattices.
pub fn level_nd(graph: &Graph) -> Vec<u32> {
    let mut dissection = Dissection {
        graph,
        distances: Distances::new(graph),
        leaves: ExactDegree::new(graph),
        side: vec![Side::Separator; graph.len()],
        histogram: Vec::new(),
        scratch: Vec::new(),
    };
    let mut order = Vec::with_capacity(graph.len());
    for v in 0..graph.len() as u32 {
        if let Some(component) = dissection.distances.next_component(v) {
            let begin = order.len();
            order.extend(component);
            dissection.order_component(&mut order[begin..]);
        }
    }
    order
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Below,
    Above,
    /// Also every vertex outside the domain being split.
    Separator,
}

#[derive(Clone, Copy)]
struct Cut {
    axis: usize,
    level: u32,
    /// The vertices on the level.
    size: usize,
}

struct Dissection<'a> {
    graph: &'a Graph,
    distances: Distances<'a>,
    leaves: ExactDegree<'a>,
    side: Vec<Side>,
    histogram: Vec<u32>,
    scratch: Vec<u32>,
}

impl Dissection<'_> {
    fn order_component(&mut self, component: &mut [u32]) {
        component.sort_unstable();
        if component.len() <= LEAF {
            return self.leaves.order(component);
        }
        self.distances.axes = 0;
        self.distances.measure(component);
        let whole = component.len();
        // Each domain has the axes of its ancestors, and may add its own.
        let mut domains = vec![(component, self.distances.axes)];
        while let Some((domain, axes)) = domains.pop() {
            if domain.len() <= LEAF {
                self.leaves.order(domain);
                continue;
            }
            self.distances.axes = axes;
            let mut cut = self.best_cut(domain);
            if let Some(Cut { size, .. }) = cut.filter(|_| domain.len() < whole) {
                self.distances.refine(domain, size);
            }
            if self.distances.axes > axes {
                cut = self.best_cut(domain);
            }
            match cut {
                Some(cut) => {
                    domains.extend(self.split(domain, cut).map(|half| (half, self.distances.axes)));
                }
                // No axis has three levels here, as in a clique.
                None => domain.sort_by_key(|&v| self.graph.neighbours(v as usize).len()),
            }
        }
    }

    /// The axis and level with the least separator for the sizes of the two sides.
    fn best_cut(&mut self, domain: &[u32]) -> Option<Cut> {
        let Distances { ref points, axes, .. } = self.distances;
        let (mut low, mut high) = ([u32::MAX; AXES], [0; AXES]);
        for &v in domain {
            let point = &points[v as usize];
            for axis in 0..AXES {
                low[axis] = low[axis].min(point[axis]);
                high[axis] = high[axis].max(point[axis]);
            }
        }
        let mut start = [0; AXES + 1];
        for axis in 0..axes {
            start[axis + 1] = start[axis] + (high[axis] - low[axis]) as usize + 1;
        }
        self.histogram.clear();
        self.histogram.resize(start[axes], 0);
        for &v in domain {
            for (axis, level) in points[v as usize][..axes].iter().enumerate() {
                self.histogram[start[axis] + (level - low[axis]) as usize] += 1;
            }
        }
        let (mut best, mut least) = (None, f64::INFINITY);
        for axis in 0..axes {
            let mut below = 0.0;
            for (level, &size) in (low[axis]..).zip(&self.histogram[start[axis]..start[axis + 1]]) {
                let size = f64::from(size);
                let above = domain.len() as f64 - below - size;
                // The half ranks empty levels by their balance.
                let cost = (size + 0.5) / (below * above);
                if cost < least {
                    (best, least) = (Some(Cut { axis, level, size: size as usize }), cost);
                }
                below += size;
            }
        }
        best
    }

    /// Rearranges `domain` as below, above, separator, and returns the first two.
    fn split<'d>(&mut self, domain: &'d mut [u32], cut: Cut) -> [&'d mut [u32]; 2] {
        self.scratch.clear();
        for &v in &*domain {
            match self.distances.points[v as usize][cut.axis].cmp(&cut.level) {
                Ordering::Less => self.side[v as usize] = Side::Below,
                Ordering::Greater => self.side[v as usize] = Side::Above,
                Ordering::Equal => self.scratch.push(v),
            }
        }
        // A vertex of the level that touches only one side joins it.
        for (side, other) in [(Side::Below, Side::Above), (Side::Above, Side::Below)] {
            self.scratch.retain(|&v| {
                let neighbours = self.graph.neighbours(v as usize);
                let needed = neighbours.iter().any(|&w| self.side[w as usize] == other);
                if !needed {
                    self.side[v as usize] = side;
                }
                needed
            });
        }
        let separator = self.scratch.len();
        let mut below = 0;
        for k in 0..domain.len() {
            let v = domain[k];
            match std::mem::replace(&mut self.side[v as usize], Side::Separator) {
                Side::Below => {
                    domain[below] = v;
                    below += 1;
                }
                Side::Above => self.scratch.push(v),
                Side::Separator => {}
            }
        }
        self.scratch.rotate_left(separator);
        domain[below..].copy_from_slice(&self.scratch);
        let (below, rest) = domain.split_at_mut(below);
        [below, &mut rest[..self.scratch.len() - separator]]
    }
}
