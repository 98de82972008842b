//! Batches the work of each level's small strips: a record for each block of threads.
//!
//! A level's updates are applied as soon as it is factored. One block takes all of them for one
//! tile, in the order of their sources. A long list is cut, and its later parts go to partial sums.

use super::strips::Strips;
use super::table::Table;
use super::{SIDE, THREADS};
use crate::Result;
use crate::memory::Grow;
use crate::symbolic::find_row;
use std::ops::Range;

/// Consecutive records, of which those for the top of a strip come first.
#[derive(Clone, Debug, Default)]
pub(crate) struct Records {
    pub start: usize,
    pub tops_end: usize,
    pub end: usize,
}

impl Records {
    pub fn all(&self) -> Range<usize> {
        self.start..self.end
    }

    pub fn tops(&self) -> Range<usize> {
        self.start..self.tops_end
    }

    pub fn others(&self) -> Range<usize> {
        self.tops_end..self.end
    }
}

pub(super) struct Level {
    /// Each small strip, with each [`THREADS`] rows under its diagonal block.
    pub pieces: Records,
    /// The tiles that those strips update, and the tiles that then take partial sums.
    pub updates: Records,
    pub sums: Records,
    /// The large panels among their targets, and those of this level.
    pub large_targets: Vec<u32>,
    pub large: Vec<u32>,
}

/// A source strip updates a target strip, with its rows from the one at `top` on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Link {
    target: u32,
    source: u32,
    top: u32,
}

/// A level's links into one strip.
struct Inflow {
    strip: usize,
    /// In the table of links.
    links: Range<usize>,
    /// The numbers of the strip's tiles that they touch, with the entries of each.
    tiles: Vec<(usize, usize)>,
}

impl Inflow {
    /// The links of each part. Adding the parts is a long sum too, so the two are balanced.
    fn part_len(&self, shortest: usize) -> usize {
        shortest.max(self.links.len().isqrt())
    }

    fn sum_count(&self, shortest: usize) -> usize {
        self.links.len().div_ceil(self.part_len(shortest)) - 1
    }

    fn sums_len(&self, shortest: usize) -> usize {
        self.sum_count(shortest) * self.tiles.iter().map(|tile| tile.1).sum::<usize>()
    }
}

#[derive(Default)]
pub(super) struct Levels {
    pub all: Vec<Level>,
    /// The records that `piece_at` and `tile_at` read, and the source of each link.
    pub pieces: Table<2>,
    pub tiles: Table<5>,
    pub links: Table<1>,
    /// The most numbers that the partial sums of a level take.
    pub sums_len: usize,
}

impl Levels {
    /// The partial sums may take `room` numbers.
    pub fn new(strips: &Strips<'_>, room: usize) -> Result<Self> {
        let (mut levels, mut order) = (Self::default(), Vec::new());
        order.make_room(strips.all.len())?;
        order.extend(0..strips.all.len());
        order.sort_unstable_by_key(|&strip| (strips.all[strip].level, strip));
        for members in order.chunk_by(|&a, &b| strips.all[a].level == strips.all[b].level) {
            let small =
                members.iter().copied().filter(|&id| !strips.is_large(strips.all[id].panel));
            let pieces = levels.add_pieces(strips, small.clone())?;
            let inflows = levels.add_links(strips, small)?;
            let (updates, sums) = levels.add_tiles(&inflows, room)?;
            let large_targets = large_among(strips, inflows.iter().map(|inflow| inflow.strip));
            let large = large_among(strips, members.iter().copied());
            levels.all.try_push(Level { pieces, updates, sums, large_targets, large })?;
        }
        Ok(levels)
    }

    fn add_pieces(
        &mut self,
        strips: &Strips<'_>,
        members: impl Iterator<Item = usize> + Clone,
    ) -> Result<Records> {
        let start = self.pieces.len();
        members.clone().try_for_each(|strip| self.pieces.push([strip, 0]))?;
        let tops_end = self.pieces.len();
        for strip in members {
            let count = (strips.rows(strip).len() - strips.width(strip)).div_ceil(THREADS);
            (1..count).try_for_each(|piece| self.pieces.push([strip, piece]))?;
        }
        Ok(Records { start, tops_end, end: self.pieces.len() })
    }

    fn add_links(
        &mut self,
        strips: &Strips<'_>,
        sources: impl Iterator<Item = usize>,
    ) -> Result<Vec<Inflow>> {
        let (mut links, mut inflows) = (Vec::new(), Vec::new());
        for source in sources {
            for (target, top) in strips.targets(source) {
                let [target, source, top] = [target, source, top].map(|number| number as u32);
                links.try_push(Link { target, source, top })?;
            }
        }
        links.sort_unstable();
        for links in links.chunk_by(|a, b| a.target == b.target) {
            let start = self.links.len();
            links.iter().try_for_each(|link| self.links.push([link.source as usize]))?;
            let (strip, tiles) = (links[0].target as usize, touched_tiles(strips, links));
            inflows.try_push(Inflow { strip, links: start..self.links.len(), tiles })?;
        }
        Ok(inflows)
    }

    fn add_tiles(&mut self, inflows: &[Inflow], room: usize) -> Result<(Records, Records)> {
        let sums_len = |shortest| inflows.iter().map(|one| one.sums_len(shortest)).sum::<usize>();
        let mut shortest = THREADS;
        while sums_len(shortest) > room {
            shortest *= 2;
        }
        let (mut updates, mut sums, mut len) = (Vec::new(), Vec::new(), 0);
        for inflow @ &Inflow { strip, ref links, .. } in inflows {
            let (part_len, count) = (inflow.part_len(shortest), inflow.sum_count(shortest));
            for &(tile, entries) in &inflow.tiles {
                for (part, start) in links.clone().step_by(part_len).enumerate() {
                    let sum = if part == 0 { 0 } else { 1 + len + (part - 1) * entries };
                    updates.try_push([strip, tile, start, part_len.min(links.end - start), sum])?;
                }
                if count > 0 {
                    sums.try_push([strip, tile, links.start, count, 1 + len])?;
                }
                len += count * entries;
            }
        }
        self.sums_len = self.sums_len.max(len);
        Ok((self.add_records(&updates)?, self.add_records(&sums)?))
    }

    fn add_records(&mut self, records: &[[usize; 5]]) -> Result<Records> {
        let start = self.tiles.len();
        let mut add = |tops: bool| {
            let mut chosen = records.iter().filter(|[_, tile, ..]| (*tile == 0) == tops);
            chosen.try_for_each(|&record| self.tiles.push(record)).map(|()| self.tiles.len())
        };
        Ok(Records { start, tops_end: add(true)?, end: add(false)? })
    }
}

/// The large panels of some ascending strips.
fn large_among(strips: &Strips<'_>, some: impl Iterator<Item = usize>) -> Vec<u32> {
    let panels = some.map(|strip| strips.all[strip].panel);
    let mut large: Vec<_> = panels.filter(|&panel| strips.is_large(panel)).collect();
    large.dedup();
    large
}

/// See [`Inflow::tiles`].
fn touched_tiles(strips: &Strips<'_>, links: &[Link]) -> Vec<(usize, usize)> {
    let (among, width) = (links[0].target as usize, strips.width(links[0].target as usize));
    let among = strips.rows(among);
    let mut is_touched = vec![false; among.len().div_ceil(SIDE)];
    for link in links {
        let mut rows = &strips.rows(link.source as usize)[link.top as usize..];
        while let Some(&row) = rows.first() {
            let tile = find_row(among, row) / SIDE;
            is_touched[tile] = true;
            let Some(&next) = among.get((tile + 1) * SIDE) else { break };
            rows = &rows[rows[..rows.len().min(SIDE)].partition_point(|&row| row < next)..];
        }
    }
    let tiles = among.chunks(SIDE).map(|rows| rows.len() * width).enumerate();
    tiles.filter(|&(tile, _)| is_touched[tile]).collect()
}
