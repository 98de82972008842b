//! A part of the graph that separators have cut off, with its halo.

use std::borrow::Cow;

use super::bisection::{Bisection, SEPARATOR};
use super::coarsening::{Coarse, restrict};
use crate::adjacency::Adjacency;
use crate::weighted::{Halo, Weighted};
use crate::{NONE, identity};

pub(super) struct Domain<'a> {
    /// The number of each vertex in the whole graph, ascending.
    pub vertices: Vec<u32>,
    adjacency: Cow<'a, Adjacency>,
    weights: Cow<'a, [u32]>,
    pub halo: Halo,
    /// The numbers of the halo's vertices in the whole graph.
    pub outside: Vec<u32>,
    /// Ever coarser copies of the graph.
    pub hierarchy: Vec<Coarse>,
}

impl<'a> Domain<'a> {
    pub fn whole(graph: Weighted<'a>) -> Self {
        Self {
            vertices: identity(graph.len()),
            adjacency: Cow::Borrowed(graph.adjacency),
            weights: Cow::Borrowed(graph.weights),
            halo: Halo::default(),
 outside: Vec::new(), hierarchy: Vec::new(),
        }
    }

    pub fn graph(&self) -> Weighted<'_> {
        Weighted { adjacency: &self.adjacency, weights: &self.weights }
    }

    /// One side of a bisection. Its halo is what it touches of this halo and of the separator.
    pub fn side(&self, bisection: &Bisection, side: u8) -> Self {
        let (graph, parts) = (self.graph(), &bisection.parts);
        let members: Vec<u32> = (0..graph.len() as u32).filter(|&v| parts[v as usize] == side).collect();
        let mut number = vec![NONE; graph.len()];
        (0..).zip(&members).for_each(|(new, &v)| number[v as usize] = new);
        let adjacency = self.adjacency.induced(&members, &number);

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
                touch(&mut old_number[h as usize], self.halo.weights[h as usize], self.outside[h as usize]);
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
 hierarchy: if crate::tune(43,1.0)>0.0 {restrict(&self.hierarchy, &members, &weights)} else {Vec::new()},           vertices: members.iter().map(|&v| self.vertices[v as usize]).collect(),
            adjacency: Cow::Owned(adjacency),
            weights: Cow::Owned(weights), outside,
            halo,
        }
    }
}
