//! The envelope of an ordered graph: each row from its first entry to the diagonal.
//!
//! Fill never leaves the envelope, so its size bounds the factor's.

use crate::{Graph, invert};

/// Upper bounds on the factor of a graph in some order. Arrow rows are not counted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Envelope {
    /// The entries, with the diagonal.
    pub entries: u64,
    /// The sum of the squared column heights.
    pub flops: f64,
    /// The greatest distance of an entry from the diagonal.
    pub bandwidth: usize,
    /// The most columns in one diagonal block.
    pub longest_run: usize,
}

/// Measures the envelope of `graph` in `order`.
pub fn envelope(graph: &Graph, order: &[u32]) -> Envelope {
    Profile::new(graph, order).envelope()
}

/// The shape of an envelope, by position in the order.
pub(crate) struct Profile {
    /// The first column of each row.
    pub first: Vec<u32>,
    /// For each column c, its *front*: the rows from c on that begin before c.
    pub fronts: Vec<u32>,
}

impl Profile {
    pub fn new(graph: &Graph, order: &[u32]) -> Self {
        let mut first = vec![0; order.len()];
        if order.is_sorted() {
            for (v, first) in (0u32..).zip(&mut first) {
                *first = graph.neighbours(v as usize).first().map_or(v, |&w| w.min(v));
            }
        } else {
            let position = invert(order);
            for (v, &row) in position.iter().enumerate() {
                let columns = graph.neighbours(v).iter().map(|&w| position[w as usize]);
                first[row as usize] = columns.fold(row, u32::min);
            }
        }
        Self::from_first_columns(first)
    }

    pub fn from_first_columns(first: Vec<u32>) -> Self {
        let mut fronts = vec![0u32; first.len() + 1];
        for &column in &first {
            fronts[column as usize + 1] += 1;
        }
        for c in 1..fronts.len() {
            fronts[c] = fronts[c] + fronts[c - 1] - 1;
        }
        Self { first, fronts }
    }

    /// The height of each column, with the diagonal.
    pub fn heights(&self) -> impl Iterator<Item = u32> {
        self.fronts[1..].iter().map(|front| front + 1)
    }

    pub fn envelope(&self) -> Envelope {
        let widths = self.first.iter().enumerate().map(|(row, &first)| row - first as usize);
        Envelope {
            entries: self.heights().map(u64::from).sum(),
            flops: self.heights().fold(0.0, |sum, height| sum + f64::from(height).powi(2)),
            longest_run: self
                .fronts
                .split(|&front| front == 0)
                .map(|run| run.len() + 1)
                .max()
                .unwrap_or(0),
            bandwidth: widths.max().unwrap_or(0),
        }
    }
}
