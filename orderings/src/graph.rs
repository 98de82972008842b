//! The graph of a symmetric pattern without its arrow rows.
//!
//! Vertices keep their original relative order. Neighbour lists are symmetric, sorted and free
//! of repeats and self loops.

use crate::NONE;
use crate::adjacency::Adjacency;

/// A lower triangle by columns: rows sorted and unique, the diagonal perhaps missing.
#[derive(Clone, Copy, Debug)]
pub struct Lower<'a> {
    /// Where each column begins in `row_idx`, and where the last ends.
    pub col_ptr: &'a [usize],
    /// The rows of the entries.
    pub row_idx: &'a [u32],
}

impl<'a> Lower<'a> {
    pub(crate) fn len(&self) -> usize {
        self.col_ptr.len().saturating_sub(1)
    }

    /// The rows of column `j` below the diagonal.
    #[inline]
    pub(crate) fn below(&self, j: usize) -> &'a [u32] {
        let rows = &self.row_idx[self.col_ptr[j]..self.col_ptr[j + 1]];
        &rows[usize::from(rows.first() == Some(&(j as u32)))..]
    }
}

/// The adjacency of the rows that an ordering is free to move.
#[derive(Clone, Debug)]
pub struct Graph {
    pub(crate) adjacency: Adjacency,
    original: Vec<u32>,
    pub(crate) without: Vec<u32>,
}

impl Graph {
    /// The graph of `lower` less the distinct rows `without`.
    pub fn new(lower: Lower, without: &[u32]) -> Self {
        let mut vertex = vec![0; lower.len()];
        for &row in without {
            vertex[row as usize] = NONE;
        }
        let mut original = Vec::with_capacity(lower.len() - without.len());
        for (row, slot) in vertex.iter_mut().enumerate().filter(|(_, slot)| **slot != NONE) {
            *slot = original.len() as u32;
            original.push(row as u32);
        }
        let adjacency = match (original.first(), original.last()) {
            // With the arrow first or last, renumbering is a subtraction.
            (Some(&first), Some(&last)) if (last - first) as usize + 1 == original.len() => {
                symmetrize(lower, &original, |row| Some(row - first))
            }
            _ => symmetrize(lower, &original, |row| {
                Some(vertex[row as usize]).filter(|&v| v != NONE)
            }),
        };
        Self { adjacency, original, without: without.to_vec() }
    }

    /// The number of vertices.
    pub fn len(&self) -> usize {
        self.original.len()
    }

    /// Whether there are no vertices.
    pub fn is_empty(&self) -> bool {
        self.original.is_empty()
    }

    /// The number of undirected edges.
    pub fn edges(&self) -> usize {
        self.adjacency.targets.len() / 2
    }

    /// The neighbours of `v`, ascending.
    #[inline]
    pub fn neighbours(&self, v: usize) -> &[u32] {
        self.adjacency.neighbours(v)
    }

    /// The row of the matrix that `v` stands for.
    #[inline]
    pub fn original(&self, v: usize) -> u32 {
        self.original[v]
    }

    /// The order of the whole matrix that follows `order` and ends with the rows left out.
    pub fn complete(&self, order: &[u32]) -> Vec<u32> {
        let rows = order.iter().map(|&v| self.original[v as usize]);
        rows.chain(self.without.iter().copied()).collect()
    }
}

/// Lists each entry among the rows `kept` at both ends. A trailing arrow is never read.
fn symmetrize(lower: Lower, kept: &[u32], vertex: impl Fn(u32) -> Option<u32>) -> Adjacency {
    let last = kept.last().copied().unwrap_or(0);
    let mut degrees = vec![0u32; kept.len()];
    let mut lengths = Vec::with_capacity(kept.len());
    for (v, &j) in kept.iter().enumerate() {
        let (mut length, mut later) = (0u32, 0);
        for &row in lower.below(j as usize).iter().take_while(|&&row| row <= last) {
            length += 1;
            if let Some(w) = vertex(row) {
                degrees[w as usize] += 1;
                later += 1;
            }
        }
        degrees[v] += later;
        lengths.push(length);
    }
    let (mut adjacency, mut next) = Adjacency::with_degrees(&degrees);
    let targets = &mut adjacency.targets[..];
    for (v, (&j, &length)) in kept.iter().zip(&lengths).enumerate() {
        let rows = &lower.below(j as usize)[..length as usize];
        for (own, w) in (next[v]..).zip(rows.iter().filter_map(|&row| vertex(row))) {
            targets[own] = w;
            targets[next[w as usize]] = v as u32;
            next[w as usize] += 1;
        }
    }
    adjacency
}
