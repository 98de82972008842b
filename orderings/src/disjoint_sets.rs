//! Disjoint sets of tree nodes, each of which knows the node at its top.
//!
//! Sets unite by size and paths are compressed. A large set thus keeps its representative, and
//! nearly all of its items link straight to it.

use crate::NONE;

pub(crate) struct DisjointSets {
    /// Leads to the representative of an item's set; `NONE` until the item is added.
    link: Vec<u32>,
    /// The size and the top of each set, at its representative.
    sets: Vec<[u32; 2]>,
}

impl DisjointSets {
    /// Room for the items below `n`, none of them added.
    pub fn new(n: usize) -> Self {
        Self { link: vec![NONE; n], sets: vec![[0; 2]; n] }
    }

    /// Adds a set that holds `item` alone.
    #[inline]
    pub fn add(&mut self, item: u32, top: u32) {
        self.link[item as usize] = item;
        self.sets[item as usize] = [1, top];
    }

    /// Whether `item` is absent or links straight to `set`. One branch tests both, since callers
    /// meet the two in no predictable sequence.
    #[inline]
    pub fn absent_or_linked(&self, item: u32, set: u32) -> bool {
        let link = self.link[item as usize];
        (link ^ set).min(link ^ NONE) == 0
    }

    /// The representative of the set that holds `item`.
    #[inline]
    pub fn find(&mut self, mut item: u32) -> u32 {
        let mut set = self.link[item as usize];
        while self.link[set as usize] != set {
            let above = self.link[set as usize];
            self.link[item as usize] = above;
            (item, set) = (set, above);
        }
        set
    }

    #[inline]
    pub fn top(&self, set: u32) -> u32 {
        self.sets[set as usize][1]
    }

    /// Unites two sets under the top of `upper`, and returns the representative.
    #[inline]
    pub fn unite(&mut self, upper: u32, lower: u32) -> u32 {
        let ([upper_size, top], [lower_size, _]) =
            (self.sets[upper as usize], self.sets[lower as usize]);
        let (large, small) = if upper_size > lower_size { (upper, lower) } else { (lower, upper) };
        self.link[small as usize] = large;
        self.sets[large as usize] = [upper_size + lower_size, top];
        large
    }
}
