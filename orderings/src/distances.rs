//! Coordinates for a graph: the distances of each vertex from a few sets on its component's rim.
//!
//! Along an edge, every coordinate changes by at most 1.

use crate::{Graph, NONE};

/// The most rims tried for a component. Space-time meshes gain until about this many.
pub(crate) const AXES: usize = 16;
/// The fewest: enough for both diagonals of a plane mesh.
const MIN_ROUNDS: usize = 4;
/// With a top separator of s vertices the factor costs about 10 s³ flops. Rounds go on while s³
/// exceeds this times the list entries searched, which keeps them below one factorization's time.
const CUBES_PER_ENTRY: f64 = 100.0;

pub(crate) struct Distances<'a> {
    graph: &'a Graph,
    /// The coordinates of the vertices of the component last measured.
    pub points: Vec<[u32; AXES]>,
    /// How many of the coordinates are in use.
    pub axes: usize,
    /// The result of the last search; `NONE` in components not yet reached.
    distance: Vec<u32>,
    /// The vertices that the last search reached, by ascending distance.
    queue: Vec<u32>,
}

impl<'a> Distances<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let n = graph.len();
        let (points, distance) = (vec![[0; AXES]; n], vec![NONE; n]);
        Self { graph, points, axes: 0, distance, queue: Vec::with_capacity(n) }
    }

    /// The component of `v`, unless it was returned before.
    pub fn next_component(&mut self, v: u32) -> Option<&[u32]> {
        if self.distance[v as usize] != NONE {
            return None;
        }
        self.queue.clear();
        self.queue.push(v);
        self.search();
        Some(&self.queue)
    }

    /// Adds axes inside `domain` if its best `separator` is costly: a piece of a long mesh has
    /// rims that the whole has not. Vertices outside keep their distances, which stops the search.
    pub fn refine(&mut self, domain: &[u32], separator: usize) {
        if self.axes == AXES || self.is_cheap(separator, domain, MIN_ROUNDS) {
            return;
        }
        self.queue.clear();
        self.queue.push(domain[0]);
        self.search_again(domain);
        if self.queue.len() == domain.len() {
            self.measure(domain);
        } else {
            domain.iter().for_each(|&v| self.distance[v as usize] = 0);
        }
    }

    /// Whether factoring `domain` with this `separator` costs too little to pay for `rounds`.
    fn is_cheap(&self, separator: usize, domain: &[u32], rounds: usize) -> bool {
        let entries: usize = domain.iter().map(|&v| self.graph.neighbours(v as usize).len()).sum();
        (separator as f64).powi(3) < CUBES_PER_ENTRY * entries as f64 * rounds as f64
    }

    /// Adds axes to the `component` just searched. Each is the distance from the *rim* of
    /// a seed, all the vertices farthest from it: a face of a mesh gives flat levels where one
    /// vertex would give shells. Each seed is as far as can be from the earlier ones.
    pub fn measure(&mut self, component: &[u32]) {
        let mut to_seeds = vec![NONE; component.len()];
        let mut separator = component.len();
        for round in 1..=AXES {
            let mut seed = (0, component[0]);
            for (nearest, &v) in to_seeds.iter_mut().zip(component) {
                *nearest = self.distance[v as usize].min(*nearest);
                seed = seed.max((*nearest, v));
            }
            let depth = |v: u32| self.distance[v as usize];
            let farthest = depth(self.queue[self.queue.len() - 1]);
            let rim = self.queue.partition_point(|&v| depth(v) < farthest);
            self.queue.drain(..rim);
            self.search_again(component);
            self.add_axis(component);
            separator = separator.min(self.middle_level());
            let cheap = round >= MIN_ROUNDS && self.is_cheap(separator, component, round);
            if round == AXES || self.axes == AXES || cheap {
                break;
            }
            self.queue.clear();
            self.queue.push(seed.1);
            self.search_again(component);
        }
    }

    /// The size of the level of the last search that holds its middle vertex.
    fn middle_level(&self) -> usize {
        let depth = |v: u32| self.distance[v as usize];
        let middle = depth(self.queue[self.queue.len() / 2]);
        let up_to = self.queue.partition_point(|&v| depth(v) <= middle);
        up_to - self.queue.partition_point(|&v| depth(v) < middle)
    }

    /// Keeps the last search as an axis, unless an earlier one has the same levels.
    fn add_axis(&mut self, component: &[u32]) {
        let repeats = |axis: usize| {
            let pair = |&v: &u32| (self.points[v as usize][axis], self.distance[v as usize]);
            let (old, new) = pair(&component[0]);
            component.iter().map(pair).all(|(a, b)| a == b)
                || component.iter().map(pair).all(|(a, b)| a + b == old + new)
        };
        if !(0..self.axes).any(repeats) {
            for &v in component {
                self.points[v as usize][self.axes] = self.distance[v as usize];
            }
            self.axes += 1;
        }
    }

    fn search_again(&mut self, component: &[u32]) {
        component.iter().for_each(|&v| self.distance[v as usize] = NONE);
        self.search();
    }

    /// Breadth-first search from the vertices in the queue.
    fn search(&mut self) {
        let (distance, queue) = (&mut self.distance[..], &mut self.queue);
        queue.iter().for_each(|&v| distance[v as usize] = 0);
        let mut done = 0;
        while let Some(&v) = queue.get(done) {
            self.graph.adjacency.prefetch(&queue[done..]);
            let next = distance[v as usize] + 1;
            for &w in self.graph.neighbours(v as usize) {
                if distance[w as usize] == NONE {
                    distance[w as usize] = next;
                    queue.push(w);
                }
            }
            done += 1;
        }
    }
}
