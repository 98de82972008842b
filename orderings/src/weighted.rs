//! Graphs whose vertices stand for several rows each, and the halos of their parts.

use crate::adjacency::Adjacency;

#[derive(Clone, Copy)]
pub(crate) struct Weighted<'a> {
    pub adjacency: &'a Adjacency,
    /// The rows in each vertex.
    pub weights: &'a [u32],
}

impl<'a> Weighted<'a> {
    pub fn len(&self) -> usize {
        self.weights.len()
    }

    #[inline]
    pub fn neighbours(&self, v: u32) -> &'a [u32] {
        self.adjacency.neighbours(v as usize)
    }

    #[inline]
    pub fn weight(&self, v: u32) -> u32 {
        self.weights[v as usize]
    }
}

/// The vertices that touch a graph from outside, and are eliminated after it.
#[derive(Default)]
pub(crate) struct Halo {
    /// For each vertex of the graph, its neighbours in the halo. No lists if there is no halo.
    pub contacts: Adjacency,
    pub weights: Vec<u32>,
}

impl Halo {
    #[inline]
    pub fn around(&self, v: u32) -> &[u32] {
        if self.weights.is_empty() { &[] } else { self.contacts.neighbours(v as usize) }
    }
}
