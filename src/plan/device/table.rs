//! Tables of numbers for kernels, in few bits each. With plain indices, a factor of tiny panels
//! would need more memory for its tables than for its entries.
//!
//! Each field of each [`GROUP`] records has two words at the head of the table: its least value,
//! and the bit at which its list starts plus the bits of an item. An item is the excess over the
//! least. `field` in the kernels' `tables.cuh` reads one.

use crate::Result;
use crate::memory::Grow;

const GROUP: usize = 128;

/// Collects records of `FIELDS` numbers, each below 2⁶³.
#[derive(Default)]
pub(super) struct Table<const FIELDS: usize> {
    heads: Vec<u64>,
    items: Vec<u64>,
    open: Vec<[u64; FIELDS]>,
    len: usize,
}

impl<const FIELDS: usize> Table<FIELDS> {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn push(&mut self, record: [usize; FIELDS]) -> Result<()> {
        self.open.push(record.map(|number| number as u64));
        self.len += 1;
        if self.open.len() == GROUP { self.close_group() } else { Ok(()) }
    }

    fn close_group(&mut self) -> Result<()> {
        for field in 0..FIELDS {
            let numbers = self.open.iter().map(|record| record[field]);
            let Some(least) = numbers.clone().min() else { break };
            let excesses = numbers.map(|number| number - least);
            let bits = 64 - excesses.clone().fold(0, |all, one| all | one).leading_zeros() as usize;
            let start = self.items.len();
            self.heads.try_push(least)?;
            self.heads.try_push((64 * start + bits) as u64)?;
            let end = start + (bits * self.open.len()).div_ceil(64);
            self.items.make_room(end + 2 - start)?;
            self.items.resize(end + 2, 0);
            for (i, excess) in excesses.enumerate() {
                let (word, both) = (start + i * bits / 64, u128::from(excess) << (i * bits % 64));
                self.items[word] |= both as u64;
                self.items[word + 1] |= (both >> 64) as u64;
            }
            self.items.truncate(end);
        }
        self.open.clear();
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<u64>> {
        self.close_group()?;
        let (skipped, mut words) = (64 * self.heads.len() as u64, self.heads);
        words.iter_mut().skip(1).step_by(2).for_each(|start| *start += skipped);
        // A reader fetches two words, even for an item of no bits.
        words.make_room(self.items.len() + 2)?;
        words.extend(self.items.into_iter().chain([0; 2]));
        Ok(words)
    }
}
