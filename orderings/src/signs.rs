//! Quick signs of a graph's kind, which tell what orderings are worth trying.

use crate::{Graph, scramble};

/// The vertices that are looked at.
const LATTICE_SAMPLES: u32 = 256;
const BAND_SAMPLES: u32 = 9;
/// A tight band is at most this many times as wide as its mean degree.
const WIDTH_PER_DEGREE: usize = 12;

impl Graph {
    /// Whether a third of the vertices have one degree and hardly any have more, as the inside of
    /// a regular grid has.
    pub fn is_lattice(&self) -> bool {
        let mut degrees: Vec<usize> =
            self.samples(LATTICE_SAMPLES).map(|v| self.neighbours(v).len()).collect();
        degrees.sort_unstable();
        let count = degrees.len();
        count > 0 && degrees[count * 2 / 3] == degrees[count * 49 / 50]
    }

    /// Whether two steps from most vertices reach as many as a band is wide. Its cross-sections
    /// are then nearly cliques, and no separator is much smaller than they are.
    pub fn is_tight_band(&self, width: usize) -> bool {
        if width * self.len() > WIDTH_PER_DEGREE * 2 * self.edges() {
            return false;
        }
        let mut seen_from = vec![0u8; self.len()];
        let reaches = |&(mark, v): &(u8, usize)| {
            let around = self.neighbours(v).iter().flat_map(|&w| self.neighbours(w as usize));
            let is_new = |&&w: &&u32| std::mem::replace(&mut seen_from[w as usize], mark) != mark;
            around.filter(is_new).nth(width).is_some()
        };
        2 * (1..).zip(self.samples(BAND_SAMPLES)).filter(reaches).count() > BAND_SAMPLES as usize
    }

    fn samples(&self, count: u32) -> impl Iterator<Item = usize> {
        (0..count).filter_map(|k| (scramble(scramble(k)) as usize).checked_rem(self.len()))
    }
}
