//! Two sides of a graph, the separator between them, and what makes one better than another.

use crate::weighted::Weighted;

/// The part of the vertices in the separator. The sides are the parts 0 and 1.
pub(super) const SEPARATOR: u8 = 2;

/// No edge joins the two sides.
#[derive(Clone)]
pub(super) struct Bisection {
    pub parts: Vec<u8>,
    pub separator: Vec<u32>,
    /// The rows in each part.
    pub rows: [u32; 3],
}

impl Bisection {
    pub fn new(graph: Weighted, parts: Vec<u8>) -> Self {
        let mut rows = [0; 3];
        parts.iter().zip(graph.weights).for_each(|(&part, weight)| rows[part as usize] += weight);
        Self { separator: separator_of(&parts), parts, rows }
    }

    pub fn separator_rows(&self) -> u32 {
        self.rows[SEPARATOR as usize]
    }

    /// The same bisection of a finer graph, whose vertex v lies in `clusters[v]`.
    pub fn projected(&self, clusters: &[u32]) -> Self {
        let parts: Vec<u8> = clusters.iter().map(|&cluster| self.parts[cluster as usize]).collect();
        Self { separator: separator_of(&parts), parts, rows: self.rows }
    }
}

fn separator_of(parts: &[u8]) -> Vec<u32> {
    (0..).zip(parts).filter(|&(_, &part)| part == SEPARATOR).map(|(v, _)| v).collect()
}

/// Weighs a separator's size against the balance of its sides.
#[derive(Clone, Copy)]
pub(super) struct Objective {
    /// At 1, the cost is the separator over the product of the sides. At 0 balance is free.
    pub balance: f64,
}

impl Objective {
    #[inline]
    pub fn cost(self, rows: [u32; 3]) -> f64 {
        let [a, b, separator] = rows.map(f64::from);
        let half = (a + b + separator) / 2.0;
        (separator + 0.5) * (1.0 + self.balance * (half * half / (a * b) - 1.0))
    }

    /// The better of two bisections; of equals, the first.
    pub fn better(self, first: Bisection, second: Bisection) -> Bisection {
        if self.cost(second.rows) < self.cost(first.rows) { second } else { first }
    }
}
