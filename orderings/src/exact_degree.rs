//! Exact minimum degree on a small domain, with rows as bit sets.
//!
//! Degrees count the *halo*, the separator vertices around the domain, which are eliminated later.

use crate::{Graph, NONE};

/// The largest domain: its vertices fill the first word of a row.
pub(crate) const LEAF: usize = u64::BITS as usize;

pub(crate) struct ExactDegree<'a> {
    graph: &'a Graph,
    /// The bit of each vertex in `members`; `NONE` for the rest.
    bit: Vec<u32>,
    /// The domain, then its halo.
    members: Vec<u32>,
    rows: Vec<u64>,
}

impl<'a> ExactDegree<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, bit: vec![NONE; graph.len()], members: Vec::new(), rows: Vec::new() }
    }

    /// Reorders a domain of at most [`LEAF`] vertices.
    pub fn order(&mut self, domain: &mut [u32]) {
        if domain.len() <= 1 {
            return;
        }
        let words = self.load(domain);
        let ones = |row: &[u64]| row.iter().map(|word| word.count_ones()).sum::<u32>();
        let mut degrees = [NONE; LEAF];
        for (degree, row) in degrees.iter_mut().zip(self.rows.chunks(words)) {
            *degree = ones(row);
        }
        let size = domain.len();
        for slot in domain {
            let pivot = (0..size).min_by_key(|&k| degrees[k]).unwrap_or(0);
            *slot = self.members[pivot];
            degrees[pivot] = NONE;
            self.rows[pivot * words] &= !(1 << pivot);
            let mut adjacent = self.rows[pivot * words] & (u64::MAX >> (LEAF - size));
            while adjacent != 0 {
                let k = adjacent.trailing_zeros() as usize;
                adjacent &= adjacent - 1;
                for word in 0..words {
                    self.rows[k * words + word] |= self.rows[pivot * words + word];
                }
                self.rows[k * words] &= !(1 << pivot);
                degrees[k] = ones(&self.rows[k * words..][..words]);
            }
        }
    }

    /// Sets the rows of the domain, diagonal included. Returns the words in a row.
    fn load(&mut self, domain: &[u32]) -> usize {
        for v in self.members.drain(..) {
            self.bit[v as usize] = NONE;
        }
        let around = domain.iter().flat_map(|&v| self.graph.neighbours(v as usize));
        domain.iter().chain(around).for_each(|&v| {
            if self.bit[v as usize] == NONE {
                self.bit[v as usize] = self.members.len() as u32;
                self.members.push(v);
            }
        });
        let words = self.members.len().div_ceil(LEAF);
        self.rows.clear();
        self.rows.resize(domain.len() * words, 0);
        for (k, &v) in domain.iter().enumerate() {
            self.rows[k * words] = 1 << k;
            for &w in self.graph.neighbours(v as usize) {
                let bit = self.bit[w as usize] as usize;
                self.rows[k * words + bit / LEAF] |= 1 << (bit % LEAF);
            }
        }
        words
    }
}
