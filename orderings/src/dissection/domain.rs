//! A part of the graph that separators have cut off, with its halo.

use std::borrow::Cow;
use std::sync::OnceLock;

use super::bisection::{Bisection, SEPARATOR};
use super::coarsening::{Coarse, hierarchy, restrict};
use crate::adjacency::Adjacency;
use crate::minimum_degree::{Ordered, Score, minimum_degree};
use crate::weighted::{Halo, Weighted};
use crate::{NONE, identity};

pub(super) struct Domain<'a> {
    /// The number of each vertex in the whole graph, ascending.
    vertices: Vec<u32>,
    adjacency: Cow<'a, Adjacency>,
    weights: Cow<'a, [u32]>,
    pub rows: u32,
    halo: Halo,
    /// The numbers of the halo's vertices in the whole graph.
    pub outside: Vec<u32>,
    hierarchy: OnceLock<Vec<Coarse>>,
}

impl<'a> Domain<'a> {
    pub fn whole(graph: Weighted<'a>) -> Self {
        Self {
            vertices: identity(graph.len()),
            adjacency: Cow::Borrowed(graph.adjacency),
            weights: Cow::Borrowed(graph.weights),
            rows: graph.weights.iter().sum(),
            halo: Halo::default(),
            outside: Vec::new(),
            hierarchy: OnceLock::new(),
        }
    }

    pub fn is_whole(&self) -> bool {
        matches!(self.adjacency, Cow::Borrowed(_))
    }

    pub fn graph(&self) -> Weighted<'_> {
        Weighted { adjacency: &self.adjacency, weights: &self.weights }
    }

    /// Its vertices and edges.
    pub fn size(&self) -> usize {
        self.vertices.len() + self.adjacency.targets.len() / 2
    }

    pub fn halo_rows(&self) -> u32 {
        self.halo.weights.iter().sum()
    }

    /// Ever coarser copies of the graph, mostly inherited from the domain above.
    pub fn hierarchy(&self, seed: u32) -> &[Coarse] {
        self.hierarchy.get_or_init(|| hierarchy(self.graph(), seed))
    }

    /// The numbers that some of its vertices have in the whole graph.
    pub fn in_whole(&self, vertices: &[u32]) -> Vec<u32> {
        vertices.iter().map(|&v| self.vertices[v as usize]).collect()
    }

    /// Its order by minimum fill, in the numbers of the whole graph.
    pub fn greedy_order(&self) -> Ordered {
        let ordered = minimum_degree(self.graph(), &self.halo, &[], Score::Fill);
        Ordered { order: self.in_whole(&ordered.order), ..ordered }
    }

    /// One side of a bisection, and whether it is a leaf, which needs no hierarchy.
    pub fn side(&self, cut: &Bisection, side: u8, is_leaf: impl Fn(&Self) -> bool) -> (Self, bool) {
        let is_member = |&v: &u32| cut.parts[v as usize] == side;
        let members: Vec<u32> = (0..self.vertices.len() as u32).filter(is_member).collect();
        let domain = self.part(&members, &cut.parts);
        let is_leaf = is_leaf(&domain);
        if let Some(hierarchy) = self.hierarchy.get().filter(|_| !is_leaf) {
            _ = domain.hierarchy.set(restrict(hierarchy, &members, &domain.weights));
        }
        (domain, is_leaf)
    }

    /// The domain of `members`. Its halo is what it touches of this halo and of the separator.
    fn part(&self, members: &[u32], parts: &[u8]) -> Self {
        let graph = self.graph();
        let mut number = vec![NONE; graph.len()];
        (0..).zip(members).for_each(|(new, &v)| number[v as usize] = new);
        let adjacency = self.adjacency.induced(members, &number);

        // The halo is numbered as it is met.
        let mut old_number = vec![NONE; self.halo.weights.len()];
        let (mut halo, mut outside) = (Halo::default(), Vec::new());
        halo.contacts.start.reserve(members.len() + 1);
        halo.contacts.start.push(0);
        for (new, &v) in members.iter().enumerate() {
            let begin = halo.contacts.targets.len();
            let mut touch = |number: &mut u32, weight: u32, vertex: u32| {
                if *number == NONE {
                    *number = halo.weights.len() as u32;
                    halo.weights.push(weight);
                    outside.push(vertex);
                }
                halo.contacts.targets.push(*number);
            };
            for &h in self.halo.around(v) {
                touch(
                    &mut old_number[h as usize],
                    self.halo.weights[h as usize],
                    self.outside[h as usize],
                );
            }
            if adjacency.neighbours(new).len() < graph.neighbours(v).len() {
                for &w in graph.neighbours(v).iter().filter(|&&w| parts[w as usize] == SEPARATOR) {
                    touch(&mut number[w as usize], graph.weight(w), self.vertices[w as usize]);
                }
            }
            halo.contacts.targets[begin..].sort_unstable();
            halo.contacts.start.push(halo.contacts.targets.len());
        }
        let weights: Vec<u32> = members.iter().map(|&v| graph.weight(v)).collect();
        Self {
            vertices: self.in_whole(members),
            rows: weights.iter().sum(),
            hierarchy: OnceLock::new(),
            adjacency: Cow::Owned(adjacency),
            weights: Cow::Owned(weights),
            outside,
            halo,
        }
    }
}
